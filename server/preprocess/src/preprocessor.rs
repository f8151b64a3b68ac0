//! The entry point, and what it keeps between translation units.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::{Arc, Mutex};

use crate::engine::{Caches, Engine, Preamble};
use crate::sync::lock;
use crate::{Files, Options, Source, Token, Unit, normalize_path};

const CACHED_PREAMBLES: usize = 8;

/// Holds the caches that translation units share. Use one for the whole process.
#[derive(Default)]
pub struct Preprocessor {
    caches: Caches,
    /// The most recently made first.
    preambles: Mutex<VecDeque<Arc<Preamble>>>,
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
        let path = normalize_path(path);
        let cached = lock(&self.preambles)
            .iter()
            .find(|preamble| preamble.is_for(&path))
            .cloned();
        let mut engine = match cached.filter(|preamble| preamble.fits(&source, options, files)) {
            Some(preamble) => Engine::after_preamble(&preamble, source, &self.caches, files),
            None => {
                let unit = Unit::new(path.as_path().into(), source, options.clone());
                Engine::at_start(unit, &self.caches, files)
            }
        };
        if let Some(preamble) = engine.read_preamble() {
            let mut preambles = lock(&self.preambles);
            preambles.retain(|other| !other.is_for(&path));
            preambles.push_front(Arc::new(preamble));
            preambles.truncate(CACHED_PREAMBLES);
        }
        engine.finish()
    }
}
