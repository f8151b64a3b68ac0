//! The names, numbers and spans by which one part of the syntax refers to another.

use serde::{Deserialize, Serialize};

/// An identifier. It is compared by its text, so it means the same across units and edits.
pub type Name = std::sync::Arc<str>;

/// A top-level declaration or definition, numbered in order. An edit inside a function keeps the
/// numbers; any other edit may change them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ItemId(pub u32);

impl ItemId {
    /// The place from which all of the file's scope can be seen.
    pub(crate) const END: ItemId = ItemId(u32::MAX);
}

/// An index into `Unit::functions`. An edit inside a function keeps these numbers too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FunctionId(pub u32);

/// An index into `Body::locals`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocalId(pub u32);

/// An index into `Body::labels`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LabelId(pub u32);

/// Tokens `start..end`, counted from the first token of the top-level item.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub(crate) fn of(tokens: std::ops::Range<usize>) -> Span {
        Span {
            start: tokens.start as u32,
            end: tokens.end as u32,
        }
    }
}
