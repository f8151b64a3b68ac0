//! The other files that a document's results rest on, unsaved text included.
//!
//! They are polled, because not every editor watches files, and none outside its workspace.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use loophead_preprocess::{Disk, Files, Source};
use loophead_project::Stamp;

use super::document::OpenDocument;
use super::lock;

#[derive(Default)]
pub struct Dependencies(Mutex<HashMap<PathBuf, Reading>>);

#[derive(Clone, Default)]
struct Reading {
    /// `None` if the file could not be read.
    source: Option<Source>,
    /// `None` if `source` is not from the disk.
    stamp: Option<Stamp>,
}

impl Reading {
    fn holds_at(&self, stamp: Stamp) -> bool {
        self.stamp.is_some_and(|it| it.vouches_for(stamp))
    }
}

impl Dependencies {
    /// Forgets the dependencies, and gathers them anew from what is read through the result.
    pub fn record<'a>(&'a self, open: &'a [Arc<OpenDocument>]) -> Recorder<'a> {
        let earlier = std::mem::take(&mut *lock(&self.0));
        Recorder {
            dependencies: self,
            earlier,
            open,
        }
    }

    /// A file's text as it was read, or as it is now if the document does not include it.
    pub fn source(&self, path: &Path, open: &[Arc<OpenDocument>]) -> Option<Source> {
        let known = lock(&self.0).get(path).cloned();
        known.or_else(|| read(path, None, open).ok())?.source
    }

    /// Goes by the last part alone, as links give one file many paths.
    pub fn may_include(&self, path: &Path) -> bool {
        lock(&self.0)
            .keys()
            .any(|known| have_same_name(known, path))
    }

    pub fn have_changed(&self, poll: &mut Poll) -> bool {
        let known = lock(&self.0).clone();
        known.into_iter().any(|(path, earlier)| {
            let first_look = || read(&path, Some(&earlier), poll.open).unwrap_or_default();
            let now = poll.seen.entry(path.clone()).or_insert_with(first_look);
            if now.stamp.is_some_and(|it| earlier.holds_at(it)) {
                return false;
            }
            let has_changed = now.source != earlier.source;
            if !has_changed && now.stamp != earlier.stamp {
                lock(&self.0).entry(path).and_modify(|it| *it = now.clone());
            }
            has_changed
        })
    }
}

/// One look at the disk. Documents share most of their headers, and each is looked at once.
pub struct Poll<'a> {
    open: &'a [Arc<OpenDocument>],
    seen: HashMap<PathBuf, Reading>,
}

impl Poll<'_> {
    pub fn new(open: &[Arc<OpenDocument>]) -> Poll<'_> {
        Poll {
            open,
            seen: HashMap::new(),
        }
    }
}

pub struct Recorder<'a> {
    dependencies: &'a Dependencies,
    earlier: HashMap<PathBuf, Reading>,
    open: &'a [Arc<OpenDocument>],
}

impl Files for Recorder<'_> {
    fn read(&self, path: &Path) -> io::Result<Source> {
        // Noted first, so that an edit to the file is either read here or invalidates the results.
        lock(&self.dependencies.0).insert(path.to_owned(), Reading::default());
        let reading = read(path, self.earlier.get(path), self.open)?;
        lock(&self.dependencies.0).insert(path.to_owned(), reading.clone());
        Ok(reading.source.unwrap_or_default())
    }
}

fn read(path: &Path, earlier: Option<&Reading>, open: &[Arc<OpenDocument>]) -> io::Result<Reading> {
    if let Some(document) = open
        .iter()
        .find(|it| it.is_file && is_same_file(&it.path, path))
    {
        return Ok(Reading {
            source: Some(document.source()),
            stamp: None,
        });
    }
    let stamp = Stamp::of(path)?;
    let source = match earlier.filter(|it| it.holds_at(stamp)) {
        Some(earlier) => earlier.source.clone(),
        None => Some(Disk.read(path)?),
    };
    let stamp = Some(stamp);
    Ok(Reading { source, stamp })
}

fn have_same_name(first: &Path, second: &Path) -> bool {
    let names = first.file_name().zip(second.file_name());
    names.is_some_and(|(first, second)| first.eq_ignore_ascii_case(second))
}

pub fn is_same_file(first: &Path, second: &Path) -> bool {
    let resolve_alike = || {
        first
            .canonicalize()
            .is_ok_and(|first| second.canonicalize().is_ok_and(|second| first == second))
    };
    have_same_name(first, second) && (first == second || resolve_alike())
}
