//! Internal: typed syntax of C.
//!
//! [`Unit::parse`] reads a file's top-level items. A function's body is read on demand: `outline`
//! finds its statements, with tree-sitter, and `parser` reads the declarations and expressions in them.

mod brackets;
mod file_scope;
mod fingerprint;
mod item;
mod keywords;
mod layout;
pub mod limits;
mod literal;
mod location;
mod outline;
mod pack;
mod parser;
mod pragma;
mod record;
mod symbols;
mod tree;
mod type_table;
mod types;
mod unit;
mod update;

pub use location::Location;
pub use loophead_preprocess::{
    self as preprocess, DataModel, Dialect, Disk, Files, FloatEvaluation, Note, NoteKind, Options,
    Preprocessor, Source, Target,
};
pub use record::*;
pub use symbols::*;
pub use tree::*;
pub use types::*;
pub use unit::Unit;

/// An identifier. Equal by content, so it means the same across units and edits.
pub type Name = std::sync::Arc<str>;
