//! The entry point, and what it keeps between translation units.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_128;

use crate::engine::{Engine, State};
use crate::reader::LexedHeader;
use crate::{Encoding, FileId, Files, Options, Source, Token, Unit, normalize_path};

const CACHED_HEADER_TOKENS: usize = 1_000_000;
const CACHED_PREAMBLES: usize = 8;

/// Holds the caches that translation units share. Use one for the whole process.
#[derive(Default)]
pub struct Preprocessor {
    headers: HeaderCache,
    /// The most recently made first.
    preambles: Mutex<VecDeque<Arc<Preamble>>>,
}

/// The state after the directives with which a file starts.
pub(crate) struct Preamble {
    pub state: State,
    /// How much of the main file the state covers.
    pub length: u32,
}

impl Preamble {
    fn is_for(&self, path: &Path) -> bool {
        *self.state.unit.file(FileId::MAIN).path == *path
    }

    fn fits(&self, source: &Source, options: &Arc<Options>, files: &dyn Files) -> bool {
        let unit = &self.state.unit;
        let old = &unit.file(FileId::MAIN).source;
        unit.options == *options
            && old.encoding() == source.encoding()
            && source
                .text()
                .starts_with(&old.text()[..self.length as usize])
            && unit.headers_are_current(files)
    }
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
            Some(preamble) => Engine::after_preamble(&preamble, source, &self.headers, files),
            None => {
                let unit = Unit::new(path.as_path().into(), source, options.clone());
                Engine::at_start(unit, &self.headers, files)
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

type HeadersByContent = FxHashMap<(u128, Encoding), Arc<LexedHeader>>;

/// Two generations: a header that is not used for a whole one is dropped.
#[derive(Default)]
struct Generations {
    young: HeadersByContent,
    young_tokens: usize,
    old: HeadersByContent,
}

#[derive(Default)]
pub(crate) struct HeaderCache(Mutex<Generations>);

impl HeaderCache {
    pub fn lexed(&self, source: &Source) -> Arc<LexedHeader> {
        let key = (xxh3_128(source.text().as_bytes()), source.encoding());
        let mut cache = lock(&self.0);
        if let Some(header) = cache.young.get(&key) {
            return header.clone();
        }
        let survivor = cache.old.remove(&key);
        drop(cache);
        let header = survivor.unwrap_or_else(|| Arc::new(LexedHeader::new(source.clone())));
        let mut cache = lock(&self.0);
        if cache.young_tokens > CACHED_HEADER_TOKENS / 2 {
            cache.old = std::mem::take(&mut cache.young);
            cache.young_tokens = 0;
        }
        cache.young_tokens += header.tokens.len() + 1;
        cache.young.insert(key, header.clone());
        header
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
