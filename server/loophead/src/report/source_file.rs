//! Lines and columns as reports give them.

use std::path::PathBuf;
use std::sync::Arc;

use line_index::{LineIndex, TextSize};
use loophead_preprocess::Source;

/// Cheap to clone.
#[derive(Clone)]
pub struct SourceFile {
    pub path: PathBuf,
    source: Source,
    lines: Arc<LineIndex>,
}

/// Both count from 1, and the column counts characters.
#[derive(Clone, Copy, serde::Serialize)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

impl SourceFile {
    pub fn new(path: PathBuf, source: Source) -> SourceFile {
        let lines = Arc::new(LineIndex::new(source.text()));
        SourceFile {
            path,
            source,
            lines,
        }
    }

    pub fn text(&self) -> &str {
        self.source.text()
    }

    pub fn name(&self) -> String {
        self.path.display().to_string()
    }

    pub fn position(&self, offset: usize) -> Position {
        let offset = self.text().floor_char_boundary(offset);
        let found = self.lines.line_col(TextSize::new(offset as u32));
        let before = &self.text()[offset - found.col as usize..offset];
        Position {
            line: found.line as usize + 1,
            column: before.chars().count() + 1,
        }
    }

    /// `ring.c:6:5`.
    pub fn place(&self, offset: usize) -> String {
        let Position { line, column } = self.position(offset);
        format!("{}:{line}:{column}", self.name())
    }
}
