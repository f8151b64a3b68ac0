//! A top-level item: its tokens, and what is computed from them on demand.

use crate::Name;
use crate::outline::LastParse;
use crate::pack::PackState;
use crate::parser::Definition;
use loophead_preprocess::{Symbol, Token, TokenKind};
use rustc_hash::FxHashSet;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

/// Shared by the snapshots of a unit until an edit touches it.
pub(crate) struct Item {
    pub buffer: Arc<Vec<Token>>,
    pub range: Range<usize>,
    pub pack: Arc<PackState>,
    pub definition: Option<Definition>,
    /// Kept only once the function has been edited.
    pub last_parse: Option<Arc<Mutex<LastParse>>>,
    pub caches: Caches,
}

#[derive(Default)]
pub(crate) struct Caches {
    pub fingerprint: OnceLock<u128>,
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

    /// Distinct, in order, and without keywords.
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
