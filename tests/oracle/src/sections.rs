//! A program of several files as one text, in which a line `// file: NAME` begins each.

use std::io;
use std::path::{Path, PathBuf};

use loophead_c::{Files, Source};

use crate::compiler::write_file;

pub(crate) const MARKER: &str = "// file: ";

pub(crate) struct Section<'a> {
    pub name: &'a str,
    /// Where `text` starts in the whole.
    pub start: usize,
    pub text: &'a str,
}

impl Section<'_> {
    pub fn is_header(&self) -> bool {
        self.name.ends_with(".h")
    }

    /// Where the analysis takes it to be.
    pub fn path(&self) -> PathBuf {
        Path::new("/").join(self.name)
    }

    pub fn write_into(&self, folder: &Path) -> Result<PathBuf, String> {
        write_file(folder.join(self.name), self.text)
    }
}

pub(crate) struct Headers<'a>(pub &'a [&'a Section<'a>]);

impl Files for Headers<'_> {
    fn read(&self, path: &Path) -> io::Result<Source> {
        let header = self.0.iter().find(|it| it.path() == path);
        Ok(Source::new(header.ok_or(io::ErrorKind::NotFound)?.text))
    }
}

/// What comes before the first marker, if anything, is `main.c`.
pub(crate) fn sections(whole: &str) -> Vec<Section<'_>> {
    let mut starts: Vec<usize> = whole.match_indices(MARKER).map(|it| it.0).collect();
    starts.extend([0, whole.len()]);
    starts.sort_unstable();
    starts.dedup();
    let section = |ends: &[usize]| {
        let text = &whole[ends[0]..ends[1]];
        let name = text.strip_prefix(MARKER).and_then(|it| it.lines().next());
        Section {
            name: name.unwrap_or("main.c"),
            start: ends[0],
            text,
        }
    };
    starts.windows(2).map(section).collect()
}
