//! Where a compilation database may be.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::database::{COMMANDS_NAME, FLAGS_NAME};
use crate::stamp::Stamp;

/// How the names of build folders start.
const BUILD_FOLDERS: &[&str] = &["build", "_build", "cmake-build", "out"];

/// Remembers each folder's subfolders, lest a folder of many files be listed for each of them.
#[derive(Default)]
pub(crate) struct Candidates(Mutex<HashMap<PathBuf, (Stamp, Vec<PathBuf>)>>);

impl Candidates {
    /// The databases for the files under `folder`, the likeliest first.
    pub fn of(&self, folder: &Path) -> Vec<PathBuf> {
        let is_build = |path: &PathBuf| {
            let name = path
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .to_lowercase();
            BUILD_FOLDERS.iter().any(|start| name.starts_with(start))
        };
        let builds = Vec::from_iter(self.subfolders(folder).into_iter().filter(is_build));
        let mut folders = vec![folder.to_owned()];
        folders.extend(builds.iter().cloned());
        // CMake's presets give each configuration a folder of its own.
        folders.extend(builds.iter().flat_map(|build| self.subfolders(build)));
        folders
            .into_iter()
            .map(|folder| folder.join(COMMANDS_NAME))
            .chain([folder.join(FLAGS_NAME)])
            .filter(|path| path.is_file())
            .collect()
    }

    fn subfolders(&self, folder: &Path) -> Vec<PathBuf> {
        let Ok(stamp) = Stamp::of(folder) else {
            return Vec::new();
        };
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, paths)) = known.get(folder).filter(|it| it.0.vouches_for(stamp)) {
            return paths.clone();
        }
        let entries = folder.read_dir().into_iter().flatten().flatten();
        let folders = entries.filter(|entry| entry.file_type().is_ok_and(|kind| !kind.is_file()));
        let mut paths: Vec<PathBuf> = folders.map(|entry| entry.path()).collect();
        paths.sort();
        known.insert(folder.to_owned(), (stamp, paths.clone()));
        paths
    }
}
