//! The C preprocessor: text in, tokens out, each mapped back to the user's text.

pub mod limits;
mod options;
mod source;
mod symbol;
mod target;
mod token;
mod unit;

pub use options::{Compiler, Dialect, MacroFlag, Options, Standard};
pub use source::{Disk, Encoding, Files, Source};
pub use symbol::{Symbol, known};
pub use target::{DataModel, FloatEvaluation, IntegerRank, Scalar, Target};
pub use token::{FileId, Flags, Span, Token, TokenKind};
pub use unit::{Note, NoteKind, SourceFile, Unit};

use std::{ops::Range, path::Path, sync::Arc};

/// Holds the caches that translation units share. Use one for the whole process.
#[derive(Default)]
pub struct Preprocessor {}

impl Preprocessor {
    pub fn run(
        &self,
        _path: &Path,
        _source: Source,
        _options: &Arc<Options>,
        _files: &dyn Files,
    ) -> (Unit, Vec<Token>) {
        todo!()
    }
}

/// One run of old tokens, and what replaces it.
pub struct Splice {
    /// Indices into the tokens as they were before the edit.
    pub removed: Range<usize>,
    /// With spans in the new text.
    pub inserted: Vec<Token>,
}

pub struct Edit {
    /// In order, disjoint. The first is the edit; others are later uses of `__LINE__` that moved.
    pub splices: Vec<Splice>,
    /// What to add to the main-file spans of old tokens that follow the first splice.
    pub shift: i32,
}

impl Edit {
    pub fn apply(&self, _tokens: &mut Vec<Token>) {
        todo!()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NeedsFullRun;

impl Unit {
    /// Takes the main file's new text and preprocesses only around what changed.
    pub fn edit(&mut self, _source: Source, _files: &dyn Files) -> Result<Edit, NeedsFullRun> {
        todo!()
    }

    /// Whether every header still reads as it did, and every absent one is still absent.
    pub fn headers_are_current(&self, _files: &dyn Files) -> bool {
        todo!()
    }
}
