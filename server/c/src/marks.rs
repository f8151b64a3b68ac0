//! Where annotations are written, and what the parser made of them.

use crate::{
    Annotated, Annotation, AnnotationId, Annotations, ItemId, RecordDefinition, RecordKey, Span,
    Type,
};
use loophead_preprocess::Symbol;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// A piece of text that may state a contract.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Mark {
    /// An index into the preprocessor's asides. An edit that moves one to another index makes the
    /// whole file be parsed again.
    Aside(usize),
    /// An attribute's name and arguments.
    Attribute(ItemId, Span),
    /// The brackets of an array parameter.
    Brackets(ItemId, Span),
}

#[derive(Default)]
pub(crate) struct Findings {
    pub marks: Vec<(AnnotationId, Mark)>,
    /// Why a mark gave no annotation.
    pub notes: Vec<(Mark, String)>,
    /// The attributes that bear on bounds. Each needs a note unless it is among `handled`.
    pub attributes: Vec<Mark>,
    /// The marks for which a declaration has been found.
    pub handled: FxHashSet<Mark>,
    /// The annotations above a declaration of a record that does not define it.
    pub of_declared_records: Vec<(Type, Arc<Annotation>)>,
}

impl Findings {
    pub fn append(&mut self, other: Findings) {
        self.marks.extend(other.marks);
        self.notes.extend(other.notes);
        self.attributes.extend(other.attributes);
        self.handled.extend(other.handled);
        self.of_declared_records.extend(other.of_declared_records);
    }
}

/// The contracts that are stated inside a function's body.
pub(crate) struct StatedInBody {
    pub findings: Findings,
    pub annotations: Vec<(Arc<Annotation>, Annotated)>,
    /// Keeps the definitions of local structures alive.
    pub _records: Vec<Arc<RecordDefinition>>,
}

/// A declaration at file scope that gets annotations from further down, or from a contract header.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Borrower {
    /// A function, a variable or a typedef.
    Name(Symbol),
    Record(RecordKey),
    Field(RecordKey, Symbol),
}

#[derive(Default)]
pub(crate) struct Loan {
    /// Those of a variable or a record.
    pub annotations: Annotations,
    /// The types of the repeated declarations, which hold those of functions.
    pub types: Vec<Type>,
}

pub(crate) type Loans = FxHashMap<Borrower, Loan>;
