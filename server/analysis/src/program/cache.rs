//! Finished work, keyed by what it means and never by where it stands.

use std::collections::VecDeque;
use std::hash::Hash;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dashmap::DashMap;
use loophead_lower::Lowered;
use rustc_hash::{FxBuildHasher, FxHashMap};
use xxhash_rust::xxh3::Xxh3Default;

use super::alarms::Confirmed;
use super::alone::Alone;
use super::contexts::{Arrival, InContext, Settled};
use super::index::{Links, Outline, Variable};
use super::shared::{Races, Sketch, Stores};
use super::world::{Published, Questions};

/// How many files keep their results, and for how many runs beyond the last one of each.
const RECENT_FILES: usize = 32;
const RECENT_RUNS: u64 = 24;
/// Graphs are large and quick to make again. This many statements of them are kept, twice over.
const KEPT_STATEMENTS: usize = 150_000;

pub(super) type Key = u128;

pub(super) fn digest(value: &impl Hash) -> Key {
    let mut hasher = Xxh3Default::new();
    value.hash(&mut hasher);
    hasher.digest128()
}

/// One run over one file or program.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    file: u64,
    run: u64,
}

pub(super) struct Table<T> {
    /// Each value with the last visit that used it.
    entries: DashMap<Key, (T, Visit), FxBuildHasher>,
    size_when_swept: AtomicU64,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Table {
            entries: DashMap::default(),
            size_when_swept: AtomicU64::new(0),
        }
    }
}

impl<T: Clone> Table<T> {
    pub fn get(&self, key: Key, visit: Visit) -> Option<T> {
        let mut entry = self.entries.get_mut(&key)?;
        entry.1 = visit;
        Some(entry.0.clone())
    }

    pub fn insert(&self, key: Key, visit: Visit, value: T) -> T {
        self.entries.insert(key, (value.clone(), visit));
        value
    }

    /// No lock is held while `compute` runs.
    pub fn get_or<E>(
        &self,
        key: Key,
        visit: Visit,
        compute: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        match self.get(key, visit) {
            Some(value) => Ok(value),
            None => Ok(self.insert(key, visit, compute()?)),
        }
    }

    /// Sweeps only once the table has grown by a quarter, so that an edit seldom pays for it.
    fn sweep(&self, is_recent: &dyn Fn(Visit) -> bool) {
        let size = self.size_when_swept.load(Relaxed);
        if self.entries.len() as u64 > size + size / 4 + 16 {
            self.entries.retain(|_, entry| is_recent(entry.1));
            self.size_when_swept
                .store(self.entries.len() as u64, Relaxed);
        }
    }
}

macro_rules! tables {
    ($($name:ident: $value:ty,)*) => {
        #[derive(Default)]
        pub(super) struct Cache {
            $(pub $name: Table<$value>,)*
            graphs: Mutex<Graphs>,
            runs: AtomicU64,
            /// The last finished visit of each recent file, the oldest first.
            finished: Mutex<VecDeque<Visit>>,
        }

        impl Cache {
            fn sweep(&self, is_recent: &dyn Fn(Visit) -> bool) {
                $(self.$name.sweep(is_recent);)*
            }

            pub fn len(&self) -> usize {
                0 $(+ self.$name.entries.len())*
            }
        }
    };
}

tables! {
    outlines: Arc<Outline>,
    variables: Arc<Variable>,
    links: Arc<Links>,
    questions: Arc<[Questions]>,
    sketches: Arc<Sketch>,
    races: Arc<Races>,
    stores: Arc<Stores>,
    alone: Arc<Alone>,
    cycle_summaries: Arc<[Published]>,
    cycle_entries: Arc<[Option<Arrival>]>,
    contexts: Option<Arc<InContext>>,
    settled: Arc<Settled>,
    confirmed: Option<Arc<Confirmed>>,
}

#[derive(Default)]
struct Graphs {
    young: FxHashMap<Key, Arc<Lowered>>,
    old: FxHashMap<Key, Arc<Lowered>>,
    young_statements: usize,
}

pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Cache {
    pub fn begin(&self, file: &impl Hash) -> Visit {
        Visit {
            file: digest(file) as u64,
            run: self.runs.fetch_add(1, Relaxed),
        }
    }

    /// Lets go of what no recent run has used. A cancelled run does not get here, so its work stays.
    pub fn finish(&self, visit: Visit) {
        let mut finished = locked(&self.finished);
        finished.retain(|earlier| earlier.file != visit.file);
        finished.push_back(visit);
        if finished.len() > RECENT_FILES {
            finished.pop_front();
        }
        self.sweep(&|used| {
            let last = finished.iter().find(|last| last.file == used.file);
            used.run + RECENT_RUNS >= last.unwrap_or(&visit).run
        });
    }

    pub fn graph(&self, key: Key) -> Option<Arc<Lowered>> {
        let graphs = locked(&self.graphs);
        graphs
            .young
            .get(&key)
            .or_else(|| graphs.old.get(&key))
            .cloned()
    }

    pub fn keep_graph(&self, key: Key, lowered: Arc<Lowered>) {
        let statements = lowered.graph.all_statements().count();
        let mut graphs = locked(&self.graphs);
        graphs.young_statements += statements;
        graphs.young.insert(key, lowered);
        if graphs.young_statements > KEPT_STATEMENTS {
            graphs.young_statements = 0;
            graphs.old = std::mem::take(&mut graphs.young);
        }
    }
}
