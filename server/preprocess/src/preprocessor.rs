//! The entry point, and what it keeps between translation units.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::{Arc, Mutex};

use crate::engine::{Engine, Preamble, SharedCaches};
use crate::sync::lock;
use crate::{Files, Options, Source, Token, Unit, normalize_path};

const RECENT_FILES: usize = 8;

/// Holds the caches that translation units share. Use one for the whole process.
#[derive(Default)]
pub struct Preprocessor {
    caches: SharedCaches,
    /// The latest comes first.
    recent_files: Mutex<VecDeque<RecentFile>>,
}

#[derive(Clone)]
struct RecentFile {
    path: Arc<Path>,
    /// It is saved from the file's second run on, since a command runs each file only once.
    preamble: Option<Arc<Preamble>>,
}

impl Preprocessor {
    /// Preprocesses `source` as the file at `path`.
    pub fn run(
        &self,
        path: &Path,
        source: Source,
        options: &Arc<Options>,
        files: &dyn Files,
    ) -> (Unit, Vec<Token>) {
        let path: Arc<Path> = normalize_path(path).into();
        let earlier = lock(&self.recent_files)
            .iter()
            .find(|file| file.path == path)
            .cloned();
        let saved = earlier.as_ref().and_then(|file| file.preamble.as_ref());
        let mut engine = match saved.filter(|preamble| preamble.fits(&source, options, files)) {
            Some(preamble) => Engine::after_preamble(preamble, source, &self.caches, files),
            None => {
                let unit = Unit::new(path.clone(), source, options.clone());
                Engine::at_start(unit, &self.caches, files)
            }
        };
        if earlier.is_none() {
            self.remember(path, None);
        } else if let Some(preamble) = engine.read_preamble() {
            self.remember(path, Some(Arc::new(preamble)));
        }
        engine.finish()
    }

    /// Drops all that is kept between units.
    pub fn clear(&self) {
        self.caches.clear();
        lock(&self.recent_files).clear();
    }

    fn remember(&self, path: Arc<Path>, preamble: Option<Arc<Preamble>>) {
        let mut recent_files = lock(&self.recent_files);
        recent_files.retain(|file| file.path != path);
        recent_files.push_front(RecentFile { path, preamble });
        recent_files.truncate(RECENT_FILES);
    }
}
