//! The files of one state of a project. Each is read once, so all work sees the same text.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use dashmap::DashMap;
use loophead_preprocess::{Files, Source, Unit};
use loophead_program::{Key, digest};
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

type Text = Result<Source, (io::ErrorKind, Box<str>)>;

pub(super) struct Texts {
    files: Arc<dyn Files + Send>,
    known: DashMap<OsString, (Text, Key), FxBuildHasher>,
}

/// The paths at which a file's headers were read or looked for in vain: names, by folder, in order.
#[derive(Serialize, Deserialize)]
pub(super) struct Lookups(Vec<(PathBuf, Vec<PathBuf>)>);

pub(super) fn looked_up(unit: &Unit) -> impl Iterator<Item = PathBuf> {
    let read = unit.files.iter().filter(|it| !it.is_built_in);
    read.map(|it| it.path.to_path_buf())
        .chain(unit.absent.iter().cloned())
}

impl Lookups {
    pub fn new(paths: &[PathBuf]) -> Lookups {
        let mut folders: BTreeMap<&OsStr, BTreeSet<&OsStr>> = BTreeMap::new();
        for path in paths {
            let parts = path.parent().map(Path::as_os_str).zip(path.file_name());
            let (folder, name) = parts.unwrap_or((OsStr::new(""), path.as_os_str()));
            folders.entry(folder).or_default().insert(name);
        }
        let owned = |(folder, names): (&OsStr, BTreeSet<&OsStr>)| {
            (
                folder.into(),
                names.into_iter().map(PathBuf::from).collect(),
            )
        };
        Lookups(folders.into_iter().map(owned).collect())
    }
}

impl Texts {
    pub fn new(files: Arc<dyn Files + Send>) -> Texts {
        Texts {
            files,
            known: DashMap::default(),
        }
    }

    fn with<T>(&self, path: &Path, take: impl FnOnce(&(Text, Key)) -> T) -> T {
        if let Some(known) = self.known.get(path.as_os_str()) {
            return take(&known);
        }
        let text = self.files.read(path);
        let text: Text = text.map_err(|error| (error.kind(), error.to_string().into()));
        let key = digest(&text.as_ref().map(|it| (it.text(), it.encoding())));
        take(&self.known.entry(path.into()).or_insert((text, key)))
    }

    /// A digest of what is at each of the paths now.
    pub fn digest(&self, lookups: &Lookups) -> Key {
        let (mut path, mut found) = (PathBuf::new(), Vec::new());
        for (folder, names) in &lookups.0 {
            for name in names {
                path.clone_from(folder);
                path.push(name);
                found.push((name.as_os_str(), self.with(&path, |it| it.1)));
            }
            found.push((folder.as_os_str(), 0));
        }
        digest(&found)
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        self.known.iter().map(|it| it.key().into()).collect()
    }
}

impl Files for Texts {
    fn read(&self, path: &Path) -> io::Result<Source> {
        let text = self.with(path, |it| it.0.clone());
        text.map_err(|(kind, message)| io::Error::new(kind, &*message))
    }
}
