//! Finished work, keyed by a digest of its inputs and never by its position in a file.

use std::any::{Any, TypeId};
use std::cmp::Reverse;
use std::collections::VecDeque;
use std::hash::Hash;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dashmap::DashMap;
use rustc_hash::{FxBuildHasher, FxHashSet};
use xxhash_rust::xxh3::Xxh3Default;

/// How many files keep their results.
const RECENT_FILES: usize = 32;
/// How many versions of each piece of work are kept. Typing passes through broken code and back,
/// so callers soon need their older results again.
pub(crate) const VERSIONS: usize = 4;
/// A file whose runs are all cancelled keeps its work for this many runs.
const RUNS_TO_FINISH: u64 = 24;

pub type Key = u128;

pub fn digest(value: &impl Hash) -> Key {
    let mut hasher = Xxh3Default::new();
    value.hash(&mut hasher);
    hasher.digest128()
}

pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
pub(crate) struct Cache {
    entries: DashMap<Key, (Arc<dyn Any + Send + Sync>, Use), FxBuildHasher>,
    size_when_swept: AtomicUsize,
    runs: AtomicU64,
    /// The files whose runs were last finished, the oldest first.
    finished: Mutex<VecDeque<u64>>,
}

/// The last run that used an entry.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Use {
    file: u64,
    /// Entries that agree in this are versions of one piece of work.
    subject: (u64, TypeId),
    run: Reverse<u64>,
}

/// The cache, as one run over one file or program uses it.
#[derive(Clone, Copy)]
pub(crate) struct Visit<'a> {
    cache: &'a Cache,
    file: u64,
    run: u64,
    subject: u64,
}

impl Cache {
    pub fn begin(&self, file: &impl Hash) -> Visit<'_> {
        Visit {
            cache: self,
            file: digest(file) as u64,
            run: self.runs.fetch_add(1, Relaxed),
            subject: 0,
        }
    }

    /// Drops the work on what `begin` was given as `file`.
    pub fn forget(&self, file: &impl Hash) {
        let file = digest(file) as u64;
        self.entries.retain(|_, entry| entry.1.file != file);
        self.entries.shrink_to_fit();
        self.size_when_swept.store(self.entries.len(), Relaxed);
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }
}

impl Visit<'_> {
    /// For work on one function or variable.
    pub fn about(self, subject: u64) -> Self {
        Visit { subject, ..self }
    }

    /// The `T` that is made from `inputs`, which cover all that `compute` reads. No lock is held while it runs.
    pub fn get_or<T: Any + Send + Sync, E>(
        self,
        inputs: &impl Hash,
        compute: impl FnOnce() -> Result<T, E>,
    ) -> Result<Arc<T>, E> {
        let (kind, entries) = (TypeId::of::<T>(), &self.cache.entries);
        let key = digest(&(kind, inputs));
        let used = Use {
            file: self.file,
            subject: (self.subject, kind),
            run: Reverse(self.run),
        };
        let known = entries.get_mut(&key).and_then(|mut entry| {
            entry.1 = used;
            entry.0.clone().downcast().ok()
        });
        if let Some(value) = known {
            return Ok(value);
        }
        let value = Arc::new(compute()?);
        entries.insert(key, (value.clone(), used));
        Ok(value)
    }

    /// Lets go of outdated work. A cancelled run does not get here, so its work stays.
    pub fn finish(self) {
        let Cache {
            entries,
            size_when_swept,
            finished,
            ..
        } = self.cache;
        let mut finished = locked(finished);
        finished.retain(|file| *file != self.file);
        finished.push_back(self.file);
        if finished.len() > RECENT_FILES {
            finished.pop_front();
        }
        // A sweep reads every entry, so it waits until enough are new.
        let size = size_when_swept.load(Relaxed);
        if entries.len() <= size + size / 256 + 1 {
            return;
        }
        let mut uses: Vec<Use> = entries.iter().map(|entry| entry.1).collect();
        uses.sort_unstable();
        uses.dedup();
        let versions =
            uses.chunk_by(|one, other| (one.file, one.subject) == (other.file, other.subject));
        let outdated: FxHashSet<&Use> = versions.flat_map(|it| it.iter().skip(VERSIONS)).collect();
        entries.retain(|_, (_, used)| {
            let is_recent =
                used.run.0 + RUNS_TO_FINISH >= self.run || finished.contains(&used.file);
            is_recent && !outdated.contains(used)
        });
        size_when_swept.store(entries.len(), Relaxed);
    }
}
