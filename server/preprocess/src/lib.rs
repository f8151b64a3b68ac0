//! The C preprocessor: text in, tokens out, each mapped back to the user's text.
//!
//! [`Preprocessor::run`] reads a whole translation unit; [`Unit::edit`] then follows changes to its
//! main file. Neither fails: what is wrong with the text becomes a [`Note`].

mod aside;
mod built_in;
mod cache;
mod comment;
mod doubt;
mod engine;
mod header;
mod history;
mod incremental;
mod lexer;
mod library;
pub mod limits;
mod macro_table;
mod macros;
mod options;
mod preprocessor;
mod reader;
mod sanitizers;
mod source;
mod symbol;
mod sync;
mod target;
mod token;
mod unit;

pub use aside::{Aside, AsideKind, ContractHeaders};
pub use comment::{contract_comment_end, contract_text, starts_clause};
pub use doubt::{Doubt, Doubted};
pub use incremental::{Edit, NeedsFullRun, Splice};
pub use library::LIBRARY_HEADERS;
pub use options::{Compiler, Dialect, MacroFlag, Options, Standard};
pub use preprocessor::Preprocessor;
pub use sanitizers::{Sanitizer, Sanitizers};
pub use source::{Disk, Encoding, Files, Kept, Source, normalize_path};
pub use symbol::{Symbol, known};
pub use target::{DataModel, FloatEvaluation, IntegerRank, Scalar, Target};
pub use token::{FileId, Flags, Span, Token, TokenKind};
pub use unit::{Note, NoteKind, SourceFile, Unit};
