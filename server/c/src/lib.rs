//! Internal: typed syntax of C.
//!
//! [`Unit::parse`] reads a file's top-level items. A function's body is read on demand: `outline`
//! finds its statements, with tree-sitter, and `parser` reads the declarations and expressions in them.

mod annotation;
mod body;
mod brackets;
mod contracts;
mod declarations;
mod digests;
mod doubts;
mod file_scope;
mod fingerprint;
mod ids;
mod item;
mod items;
mod keywords;
mod layout;
mod lending;
pub mod limits;
mod literal;
mod location;
mod marks;
mod name_space;
mod openmp;
mod outline;
mod pack;
mod parser;
mod pragma;
mod redeclarations;
mod symbols;
mod translate;
mod tree;
mod trim;
mod type_table;
mod types;
mod unit;
mod update;

pub use annotation::{Annotation, AnnotationId, Annotations};
pub use body::*;
pub use ids::*;
pub use location::Location;
pub use loophead_preprocess::{
    self as preprocess, DataModel, Dialect, Disk, Files, FloatEvaluation, Note, NoteKind, Options,
    Preprocessor, Source, Target,
};
pub use symbols::*;
pub use tree::*;
pub use types::*;
pub use unit::Unit;
