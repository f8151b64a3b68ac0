//! Finished work, keyed by what it means and never by where it stands.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::hash::Hash;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dashmap::DashMap;
use loophead_c::ItemId;
use loophead_lower::Lowered;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use xxhash_rust::xxh3::Xxh3Default;

use super::alarms::Confirmed;
use super::alone::Alone;
use super::contexts::{Arrival, InContext, Settled};
use super::index::{Links, Outline, Variable};
use super::shared::{Races, Sketch, Stores};
use super::world::{Published, Questions};
use crate::function::Findings;

/// How many files keep their results.
const RECENT_FILES: usize = 32;
/// How many versions of the work on each function are kept. Typing passes through broken code and
/// back, so callers soon need their older results again.
const VERSIONS: usize = 4;
/// For how many runs the work on a file is kept before the first of its own is finished.
const RUNS_TO_FINISH: u64 = 24;
/// Graphs are large and quick to make again. This many statements of them are kept, twice over.
const KEPT_STATEMENTS: usize = 60_000;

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
    /// The function or variable that some work is about, by unit and item.
    subject: Option<(u32, ItemId)>,
}

type Subject = (u64, Option<(u32, ItemId)>);

impl Visit {
    pub fn about(self, unit: usize, item: ItemId) -> Visit {
        let subject = Some((unit as u32, item));
        Visit { subject, ..self }
    }

    fn subject(self) -> Subject {
        (self.file, self.subject)
    }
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

    /// Keeps the last few versions of each subject in the files that `is_recent` names.
    fn sweep(&self, is_recent: &dyn Fn(Visit) -> bool) {
        // An edit seldom pays for this.
        let size = self.size_when_swept.load(Relaxed);
        if self.entries.len() as u64 <= size + size / 256 + 1 {
            return;
        }
        let uses = self.entries.iter().map(|entry| entry.1);
        let mut uses: Vec<_> = uses.map(|it| (it.subject(), Reverse(it.run))).collect();
        uses.sort_unstable();
        uses.dedup();
        let versions = uses.chunk_by(|one, other| one.0 == other.0);
        let outdated: FxHashSet<_> = versions.flat_map(|it| it.iter().skip(VERSIONS)).collect();
        self.entries.retain(|_, (_, used)| {
            is_recent(*used) && !outdated.contains(&(used.subject(), Reverse(used.run)))
        });
        self.size_when_swept
            .store(self.entries.len() as u64, Relaxed);
    }
}

macro_rules! tables {
    ($($name:ident: $value:ty,)*) => {
        #[derive(Default)]
        pub(super) struct Cache {
            $(pub $name: Table<$value>,)*
            graphs: Mutex<Graphs>,
            runs: AtomicU64,
            /// The files whose runs were last finished, the oldest first.
            finished: Mutex<VecDeque<u64>>,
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
    programs: Arc<[Arc<Findings>]>,
}

/// The latest of each function.
#[derive(Default)]
struct Graphs {
    young: FxHashMap<Subject, (Key, Arc<Lowered>)>,
    old: FxHashMap<Subject, (Key, Arc<Lowered>)>,
    young_statements: usize,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Cache {
    pub fn begin(&self, file: &impl Hash) -> Visit {
        Visit {
            file: digest(file) as u64,
            run: self.runs.fetch_add(1, Relaxed),
            subject: None,
        }
    }

    /// Lets go of outdated work. A cancelled run does not get here, so its work stays.
    pub fn finish(&self, visit: Visit) {
        let mut finished = locked(&self.finished);
        finished.retain(|file| *file != visit.file);
        finished.push_back(visit.file);
        if finished.len() > RECENT_FILES {
            finished.pop_front();
        }
        self.sweep(&|used| used.run + RUNS_TO_FINISH >= visit.run || finished.contains(&used.file));
    }

    pub fn graph(&self, key: Key, visit: Visit) -> Option<Arc<Lowered>> {
        let (graphs, subject) = (locked(&self.graphs), visit.subject());
        let latest = graphs.young.get(&subject).or(graphs.old.get(&subject))?;
        (latest.0 == key).then(|| latest.1.clone())
    }

    pub fn keep_graph(&self, key: Key, visit: Visit, lowered: Arc<Lowered>) {
        let statements = lowered.graph.all_statements().count();
        let mut graphs = locked(&self.graphs);
        let earlier = graphs.old.remove(&visit.subject());
        let replaced = graphs.young.insert(visit.subject(), (key, lowered));
        if replaced.is_none() {
            graphs.young_statements += statements;
        }
        let mut oldest = FxHashMap::default();
        if graphs.young_statements > KEPT_STATEMENTS {
            graphs.young_statements = 0;
            let young = std::mem::take(&mut graphs.young);
            oldest = std::mem::replace(&mut graphs.old, young);
        }
        // Freeing graphs takes a while, and other threads want the lock.
        drop(graphs);
        drop((earlier, replaced, oldest));
    }
}
