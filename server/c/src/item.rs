//! A top-level item: its tokens, and what is computed from them on demand.

use crate::marks::StatedInBody;
use crate::outline::LastParse;
use crate::pack::PackState;
use crate::parser::DefinitionOffsets;
use crate::{Name, Span};
use loophead_preprocess::{self as preprocess, Flags, Symbol, Token, TokenKind};
use rustc_hash::FxHashSet;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

const TAB_WIDTH: usize = 8;

/// The snapshots of a unit share an item until an edit touches it.
pub(crate) struct Item {
    pub buffer: Arc<Vec<Token>>,
    pub range: Range<usize>,
    pub pack: Arc<PackState>,
    pub definition: Option<DefinitionOffsets>,
    /// Tree-sitter's latest tree of the body. It is kept only once the function has been edited.
    pub last_parse: Option<Arc<Mutex<LastParse>>>,
    pub caches: ItemCaches,
}

#[derive(Default)]
pub(crate) struct ItemCaches {
    pub fingerprint: OnceLock<u128>,
    pub stated_in_body: OnceLock<Option<Box<StatedInBody>>>,
    pub mentions: OnceLock<Box<[Name]>>,
}

/// An item in one snapshot.
#[derive(Clone)]
pub(crate) struct PlacedItem {
    pub item: Arc<Item>,
    /// The index of its first token among the unit's.
    pub first_token: usize,
    /// How far edits have moved its text in the main file.
    pub shift: i32,
}

impl Item {
    pub fn tokens(&self) -> &[Token] {
        &self.buffer[self.range.clone()]
    }

    /// Returns the span's tokens, of which there is always at least one. An empty span gives the
    /// token next to it.
    pub fn tokens_in(&self, span: Span) -> &[Token] {
        let tokens = self.tokens();
        let start = (span.start as usize).min(tokens.len() - 1);
        &tokens[start..(span.end as usize).clamp(start + 1, tokens.len())]
    }

    /// Returns the distinct identifiers in order of first use, without keywords.
    pub fn identifiers(&self) -> impl Iterator<Item = Symbol> {
        let mut seen = FxHashSet::default();
        let words = self
            .tokens()
            .iter()
            .filter(|token| token.kind == TokenKind::Identifier);
        words
            .map(|token| token.text)
            .filter(move |&word| crate::keywords::reserved(word).is_none() && seen.insert(word))
    }
}

impl PlacedItem {
    pub fn source_span(&self, span: Span) -> preprocess::Span {
        let tokens = self.item.tokens_in(span);
        let ends = tokens[0].span.cover(tokens[tokens.len() - 1].span);
        // A macro can reorder its arguments and put its own tokens between them. So if either end
        // is in an argument, a token in the middle may lie outside the two ends.
        let ends_in_argument = [&tokens[0], &tokens[tokens.len() - 1]]
            .iter()
            .any(|it| it.has(Flags::MACRO_ARGUMENT));
        let inner = if ends_in_argument { tokens } else { &[] };
        let whole = inner
            .iter()
            .fold(ends, |span, token| span.cover(token.span));
        whole.shifted(self.shift)
    }

    /// The column of a token that starts a line.
    pub fn indentation(&self, token: usize, sources: &preprocess::Unit) -> Option<usize> {
        self.item
            .tokens()
            .get(token)
            .filter(|it| it.has(Flags::LINE_START))?;
        let span = self.source_span(Span::of(token..token + 1));
        let before = sources
            .file(span.file)
            .source
            .text()
            .get(..span.start as usize)?;
        let line = before.rsplit('\n').next()?;
        let advance = |column: usize, it| {
            if it == '\t' {
                (column + 1).next_multiple_of(TAB_WIDTH)
            } else {
                column + 1
            }
        };
        Some(
            line.chars()
                .take_while(|it| it.is_whitespace())
                .fold(0, advance),
        )
    }
}
