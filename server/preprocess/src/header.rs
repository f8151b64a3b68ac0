//! Headers' tokens, which all translation units share.

use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_128;

use crate::lexer::Lexer;
use crate::sync::lock;
use crate::{Encoding, Flags, Source, Symbol, Token, known, limits};

const CACHED_HEADER_TOKENS: usize = 1_000_000;

pub(crate) struct LexedHeader {
    pub tokens: Vec<Token>,
    /// The macro that, once defined, makes the whole header empty.
    pub guard: Option<Symbol>,
}

impl LexedHeader {
    pub fn new(source: Source) -> LexedHeader {
        let mut tokens: Vec<Token> = Lexer::whole(source).take(limits::UNIT_TOKENS).collect();
        tokens.shrink_to_fit();
        LexedHeader {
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

type HeadersByContent = FxHashMap<(u128, Encoding), Arc<LexedHeader>>;

/// Two generations: a header that is not used for a whole one is dropped.
#[derive(Default)]
struct Generations {
    young: HeadersByContent,
    young_tokens: usize,
    old: HeadersByContent,
}

#[derive(Default)]
pub(crate) struct HeaderCache(Mutex<Generations>);

impl HeaderCache {
    pub fn lexed(&self, source: &Source) -> Arc<LexedHeader> {
        let key = (xxh3_128(source.text().as_bytes()), source.encoding());
        let mut cache = lock(&self.0);
        if let Some(header) = cache.young.get(&key) {
            return header.clone();
        }
        let survivor = cache.old.remove(&key);
        drop(cache);
        let header = survivor.unwrap_or_else(|| Arc::new(LexedHeader::new(source.clone())));
        let mut cache = lock(&self.0);
        if cache.young_tokens > CACHED_HEADER_TOKENS / 2 {
            cache.old = std::mem::take(&mut cache.young);
            cache.young_tokens = 0;
        }
        cache.young_tokens += header.tokens.len() + 1;
        cache.young.insert(key, header.clone());
        header
    }
}
