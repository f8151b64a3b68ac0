//! Text that states a contract, and that a compiler does not see.

use std::sync::Arc;

use crate::{Span, Token};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AsideKind {
    /// A `// loophead:` comment that holds clauses.
    Comment,
    /// One clause of an ACSL contract. `\valid`, `..` and `==>` are each one token.
    Acsl,
    /// A use of a macro such as `__counted_by` or `_In_reads_`, whatever its definition.
    Macro,
}

/// It is kept beside the unit's tokens, so that it cannot change how the code is read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Aside {
    pub kind: AsideKind,
    /// How many of the unit's tokens come before it.
    pub position: usize,
    /// It is a comment that ends a line of code.
    pub is_trailing: bool,
    pub span: Span,
    /// As the user wrote it, on one line.
    pub quote: Arc<str>,
    /// With macros expanded, but for an annotation's own name. Their spans are empty.
    pub tokens: Arc<[Token]>,
}

impl Aside {
    /// The index of the token that it stands next to.
    pub fn anchor(&self) -> usize {
        self.position.saturating_sub(self.is_trailing.into())
    }
}

/// What the contract headers give when they are read after the main file.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct ContractHeaders {
    pub tokens: Vec<Token>,
    pub asides: Vec<Aside>,
}

impl ContractHeaders {
    pub fn is_empty(&self) -> bool {
        self.tokens.is_empty() && self.asides.is_empty()
    }
}

/// SAL's macros whose name is one word.
const SAL_WORDS: &str = "In Out Inout Outptr Reserved When At Success Always";
/// The first words of its other macros, as in `_In_reads_`.
const SAL_FAMILIES: &str = "In Out Inout Outptr Ret Field Struct Deref Pre Post At On Return \
    Null NullNull Readable Writable Check Must Use Printf Reserved Frees COM Result";

/// Whether the name is one of SAL's macros, or of the `__counted_by` family.
pub(crate) fn is_annotation_macro(name: &str) -> bool {
    if let Some(rest) = name.strip_prefix("__") {
        let has_stem = |stem: &&str| rest.starts_with(stem);
        let is_old_sal = ["in_", "out_", "inout_", "field_"].iter().any(has_stem)
            && (rest.contains("_ecount") || rest.contains("_bcount"));
        let stem = rest.strip_suffix("_or_null").unwrap_or(rest);
        return is_old_sal
            || matches!(stem, "counted_by" | "sized_by" | "ended_by")
            || matches!(rest, "counted_by_le" | "counted_by_be" | "counted_by_ptr")
            || matches!(rest, "null_terminated" | "terminated_by");
    }
    let inner = name.strip_prefix('_').and_then(|it| it.strip_suffix('_'));
    inner.is_some_and(|inner| match inner.split_once('_') {
        Some((family, _)) => SAL_FAMILIES.split(' ').any(|it| it == family),
        None => SAL_WORDS.split(' ').any(|it| it == inner),
    })
}
