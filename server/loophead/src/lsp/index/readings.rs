//! The files that a pass reads, unsaved text included.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use loophead_preprocess::{Disk, Files, Source};
use loophead_project::Stamp;

use crate::lsp::dependencies::is_same_file;
use crate::lsp::lock;

/// How each file was before it was read. `None` if it was not there.
#[derive(Default)]
pub struct Stamps(HashMap<PathBuf, Option<Stamp>>);

impl Stamps {
    /// A file that was too young to be trusted counts as changed once, when it has aged.
    pub fn may_have_changed(&self) -> bool {
        self.0
            .iter()
            .any(|(path, stamp)| Stamp::of(path).ok() != *stamp)
    }
}

pub struct Readings {
    open: Vec<(PathBuf, Source)>,
    stamps: Mutex<Stamps>,
}

impl Readings {
    pub fn new(open: Vec<(PathBuf, Source)>) -> Readings {
        Readings {
            open,
            stamps: Mutex::default(),
        }
    }

    pub fn take_stamps(&self) -> Stamps {
        std::mem::take(&mut lock(&self.stamps))
    }
}

impl Files for Readings {
    fn read(&self, path: &Path) -> io::Result<Source> {
        if let Some((_, source)) = self.open.iter().find(|it| is_same_file(&it.0, path)) {
            return Ok(source.clone());
        }
        let mut stamps = lock(&self.stamps);
        if !stamps.0.contains_key(path) {
            stamps.0.insert(path.to_owned(), Stamp::of(path).ok());
        }
        drop(stamps);
        Disk.read(path)
    }
}
