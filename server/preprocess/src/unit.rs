//! What preprocessing tells about a translation unit, beside its tokens.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::{FileId, Options, Source, Span};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceFile {
    pub path: Arc<Path>,
    pub source: Source,
    /// Found in a system folder, or built in.
    pub is_system: bool,
    /// Not on disk: a built-in header, or the predefined macros.
    pub is_built_in: bool,
    /// The directive that first included it.
    pub included_at: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NoteKind {
    MissingHeader,
    /// `#error`.
    ErrorDirective,
    /// `#warning`.
    WarningDirective,
    /// Text that a compiler would reject.
    Malformed,
    /// A part was refused for passing one of the [`crate::limits`].
    Limit,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    pub kind: NoteKind,
    pub span: Span,
    pub message: String,
}

#[derive(Clone)]
pub struct Unit {
    pub options: Arc<Options>,
    /// Every file that was read, the main one first.
    pub files: Vec<SourceFile>,
    /// Paths that were tried in vain: creating one changes the result.
    pub absent: Arc<Vec<PathBuf>>,
    pub notes: Vec<Note>,
    /// The main file's text that conditionals left out, in order.
    pub skipped: Vec<Span>,
    /// The index of the first token after the first header that could not be read.
    pub missing_header_from: Option<usize>,
}

impl Unit {
    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id.0 as usize]
    }

    /// `span` itself if it is in the main file, or else the `#include` there that leads to it.
    /// A forced include leads to the file's start.
    pub fn in_main_file(&self, mut span: Span) -> Span {
        while span.file != FileId::MAIN {
            span = self.file(span.file).included_at.unwrap_or_default();
        }
        span
    }
}
