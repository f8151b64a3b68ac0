//! Headers' tokens, which all translation units share.

use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_128;

use crate::cache::Cache;
use crate::lexer::Lexer;
use crate::{Encoding, Flags, Source, Symbol, Token, known, limits};

/// Identifies a header by a hash of its text, so that no change to the file can go unnoticed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ContentKey(u128, Encoding);

pub(crate) struct LexedHeader {
    pub key: ContentKey,
    pub tokens: Vec<Token>,
    /// The macro of the include guard, if `#ifndef GUARD` and its `#endif` enclose the whole
    /// header.
    pub guard: Option<Symbol>,
}

impl LexedHeader {
    fn new(key: ContentKey, source: Source) -> LexedHeader {
        let mut tokens: Vec<Token> = Lexer::whole(source).take(limits::UNIT_TOKENS).collect();
        tokens.shrink_to_fit();
        LexedHeader {
            key,
            guard: include_guard(&tokens),
            tokens,
        }
    }
}

fn include_guard(tokens: &[Token]) -> Option<Symbol> {
    let mut lines = tokens.chunk_by(|_, next| !next.has(Flags::LINE_START));
    let first: Vec<&str> = lines
        .next()?
        .iter()
        .take(8)
        .map(|token| token.text.as_str())
        .collect();
    let (["#", "ifndef", guard]
    | ["#", "if", "!", "defined", guard]
    | ["#", "if", "!", "defined", "(", guard, ")"]) = first[..]
    else {
        return None;
    };
    let mut depth = 0_usize;
    while let Some(line) = lines.next() {
        let [
            Token {
                text: known::HASH, ..
            },
            name,
            ..,
        ] = line
        else {
            continue;
        };
        match name.text.as_str() {
            "if" | "ifdef" | "ifndef" => depth += 1,
            "endif" if depth == 0 => return lines.next().is_none().then(|| Symbol::new(guard)),
            "endif" => depth -= 1,
            "else" | "elif" | "elifdef" | "elifndef" if depth == 0 => return None,
            _ => {}
        }
    }
    None
}

#[derive(Default)]
pub(crate) struct HeaderCache(Cache<ContentKey, Arc<LexedHeader>>);

impl HeaderCache {
    pub fn clear(&self) {
        self.0.clear();
    }

    pub fn lexed(&self, source: &Source) -> Arc<LexedHeader> {
        let key = ContentKey(xxh3_128(source.text().as_bytes()), source.encoding());
        self.0.get(&key).unwrap_or_else(|| {
            let header = Arc::new(LexedHeader::new(key, source.clone()));
            self.0
                .insert(key, header.clone(), size_of_val(&header.tokens[..]));
            header
        })
    }
}
