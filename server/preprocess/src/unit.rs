//! What preprocessing tells about a translation unit, beside its tokens.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::history::History;
use crate::{Aside, ContractHeaders, Doubted, FileId, Files, Options, Source, Span};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceFile {
    pub path: Arc<Path>,
    pub source: Source,
    /// It was found in a system folder, or it is built in.
    pub is_system: bool,
    /// It is a built-in header or the text of the predefined macros, and so is not on disk.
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
    /// Valid text whose meaning the results do not take into account.
    Unsupported,
    /// A part was refused for passing one of the [`crate::limits`].
    Limit,
    /// A contract could not be read.
    Contract,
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
    /// The paths at which a header was looked for and not read. Creating a file at one of them
    /// changes the result.
    pub absent: Arc<Vec<PathBuf>>,
    /// The notes are sorted by their position in the main file. One in a header sorts with its
    /// `#include`.
    pub notes: Vec<Note>,
    /// The main file's text that conditionals left out, in order.
    pub skipped: Vec<Span>,
    /// Some header could not be read. A `known::MISSING_HEADER` token stands in its place.
    pub has_missing_header: bool,
    /// The tokens that depend on a missing header leaving some macro undefined.
    pub doubted: Arc<Vec<Doubted>>,
    /// Some `#pragma omp` has been passed on to the parser.
    pub has_openmp: bool,
    /// The comments and macros that state contracts, in order.
    pub asides: Arc<[Aside]>,
    pub contract_headers: Arc<ContractHeaders>,
    pub(crate) history: History,
}

impl Unit {
    pub(crate) fn new(path: Arc<Path>, source: Source, options: Arc<Options>) -> Unit {
        let main = SourceFile {
            path,
            source,
            is_system: false,
            is_built_in: false,
            included_at: None,
        };
        Unit {
            options,
            files: vec![main],
            absent: Arc::default(),
            notes: Vec::new(),
            skipped: Vec::new(),
            has_missing_header: false,
            doubted: Arc::default(),
            has_openmp: false,
            asides: Arc::default(),
            contract_headers: Arc::default(),
            history: History::default(),
        }
    }

    /// Whether every header still reads as it did, and every absent one is still absent.
    pub fn headers_are_current(&self, files: &dyn Files) -> bool {
        let main = &self.file(FileId::MAIN).path;
        let is_current = |file: &SourceFile| {
            file.is_built_in
                || file.path == *main
                || files
                    .read(&file.path)
                    .is_ok_and(|source| source == file.source)
        };
        self.files.iter().all(is_current)
            && self.absent.iter().all(|path| files.read(path).is_err())
    }

    /// Frees what only following an edit or a change to a header needs.
    pub fn forget_history(&mut self) {
        (self.history, self.absent) = Default::default();
    }

    pub(crate) fn sort_notes(&mut self) {
        let mut notes = std::mem::take(&mut self.notes);
        notes.sort_by_key(|note| (self.in_main_file(note.span), note.span));
        self.notes = notes;
    }

    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id.0 as usize]
    }

    /// Whether the file is built in, or lies in one of the compiler's standard folders.
    pub fn is_standard(&self, id: FileId) -> bool {
        let file = self.file(id);
        let mut folders = self
            .options
            .compiler
            .iter()
            .flat_map(|it| &it.include_paths);
        file.is_system && (file.is_built_in || folders.any(|it| file.path.starts_with(it)))
    }

    /// Whether the file is a header of the C library.
    pub fn is_library(&self, id: FileId) -> bool {
        let file = self.file(id);
        file.is_system && crate::library::is_library_header(&file.path)
    }

    /// Returns `span` if it is in the main file, and otherwise the main file's `#include` that
    /// leads to it. A span in a header named by `-include` gives the start of the main file.
    pub fn in_main_file(&self, mut span: Span) -> Span {
        while span.file != FileId::MAIN {
            span = self.file(span.file).included_at.unwrap_or_default();
        }
        span
    }
}
