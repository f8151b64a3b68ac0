//! What the source says of an instruction, for the messages about it.

use std::sync::Arc;

use loophead_c::Span;
use loophead_contracts::stated::Quote;
use loophead_ir::Site;

use crate::Symbol;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    /// A span in this function. For code inlined from a callee, it is that of the call.
    pub span: Span,
    /// For inlined code, the function that holds it and its span there.
    pub inlined_from: Option<(Symbol, Span)>,
}

impl Location {
    /// The function that it was written in, unless that is this one, and its span there.
    pub fn written_at(&self) -> (Option<&Symbol>, Span) {
        match &self.inlined_from {
            Some((function, span)) => (Some(function), *span),
            None => (None, self.span),
        }
    }
}

pub fn contains(outer: Span, inner: Span) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Subscript,
    Dereference,
    /// A library function reads or writes the memory behind the argument at this site.
    Call {
        function: Arc<str>,
        argument: Site,
        writes: bool,
    },
    /// A library function looks for the end of a string. The bytes that it reads include the NUL.
    Scan {
        function: Arc<str>,
        argument: Site,
    },
    /// A library function that has no model is given the memory behind the argument at this site.
    Unmodelled {
        function: Arc<str>,
        argument: Site,
        gap: Gap,
    },
    /// A pointer is passed, stored or returned, to be used as one whole object.
    Handover,
    /// A pointer is used as one to a larger type than it had.
    Cast,
}

/// Why a library call's accesses cannot be followed, or are wrong whatever their size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gap {
    NoModel,
    /// Its format is not constant, or is not understood.
    Format,
    /// Its format wants a pointer that the call does not show.
    Conversion,
    /// It follows pointers that are kept elsewhere, or its argument has no one meaning.
    Indirect,
    /// It may write to a string literal.
    Literal,
    /// What it frees may not be the start of an allocated block.
    NoBlock,
}

impl Operation {
    pub fn is_call(&self) -> bool {
        use Operation::{Call, Scan, Unmodelled};
        matches!(self, Call { .. } | Scan { .. } | Unmodelled { .. })
    }
}

/// Where an object gets its size.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Declared {
    /// A local declaration, an allocation or a literal.
    At(Site),
    Global(Symbol),
    /// A contract states the least that it is.
    Stated(Arc<Quote>),
}
