//! Which functions may see state change under them, by another thread or a signal handler.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use loophead_lower::{Shared, Symbol};

use super::shelters::{Locks, Shelter, shelters};
use super::sketch::Sketches;
use super::threads::{Concurrency, in_handlers, only_threads, started_once};
use crate::program::cache::{Cache, Visit, digest};
use crate::program::index::{Id, Index, Privacy};

#[derive(Default)]
pub(in crate::program) enum Races {
    #[default]
    None,
    /// While the accesses are gathered.
    Everywhere,
    Found {
        /// By component.
        racy: Vec<BTreeSet<Shared>>,
        anywhere: BTreeSet<Shared>,
    },
}

/// Where code runs. The lists are by function.
struct Threads {
    only_threads: Vec<Option<Id>>,
    is_handler: Vec<bool>,
    unseen: BTreeSet<(Party, Unseen)>,
}

/// Who makes an access, as far as that tells what may run at the same time.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Party {
    writes: bool,
    locks: Locks,
    only_thread: Option<Id>,
    is_early: bool,
    is_handler: bool,
}

/// How a write gets to some state.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    InSight,
    /// Only by way of code that is not seen, which is trusted to respect the state's mutex.
    OutOfSight,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Unseen {
    /// It writes only where a pointer leads it.
    Library,
    OtherFile,
}

impl Races {
    pub fn is_racy(&self, state: &Shared, component: usize) -> bool {
        match self {
            Races::None => false,
            Races::Everywhere => true,
            Races::Found { racy, .. } => racy[component].contains(state),
        }
    }

    pub fn involve(&self, component: usize) -> bool {
        match self {
            Races::None => false,
            Races::Everywhere => true,
            Races::Found { racy, .. } => !racy[component].is_empty(),
        }
    }

    /// Whether the component races on what it reaches through a pointer.
    pub fn involve_pointers(&self, component: usize) -> bool {
        matches!(self, Races::Found { racy, .. }
            if racy[component].iter().any(|state| !matches!(state, Shared::Global(..))))
    }

    /// Whether some function may read the state, which has an invariant, while another writes it.
    pub fn is_watched(&self, state: &Shared, privacy: &Privacy) -> bool {
        let Races::Found { anywhere, .. } = self else {
            return true;
        };
        anywhere.iter().any(|racy| match (state, racy) {
            (Shared::Global(symbol, _), Shared::Global(other, _)) => symbol == other,
            (Shared::Member(_), Shared::Global(symbol, _)) => privacy
                .globals
                .get(symbol)
                .is_none_or(|known| known.variable.record.is_some()),
            _ => state == racy,
        })
    }
}

/// `closer` has further accesses of some functions, whose pointers it has followed.
pub(super) fn find(
    index: &Index,
    concurrency: &Concurrency,
    sketches: &Sketches,
    closer: Option<&Sketches>,
    (cache, visit): (&Cache, Visit),
) -> Arc<Races> {
    let started = index
        .links
        .privacy
        .first
        .map(|main| started_once(index, main));
    let sketched = (sketches.digest(), closer.map(Sketches::digest));
    let key = digest(&(index.links_key, started, sketched));
    cache.races.get(key, visit).unwrap_or_else(|| {
        let only_threads = only_threads(index, concurrency);
        let is_handler = in_handlers(index, concurrency);
        let threads = Threads {
            unseen: unseen_writers(index, concurrency, sketches, &only_threads, &is_handler),
            is_handler,
            only_threads,
        };
        let races = compare_accesses(index, concurrency, &threads, sketches, closer);
        cache.races.insert(key, visit, Arc::new(races))
    })
}

fn compare_accesses(
    index: &Index,
    concurrency: &Concurrency,
    threads: &Threads,
    sketches: &Sketches,
    closer: Option<&Sketches>,
) -> Races {
    let graph = &index.links.graph;
    let Threads {
        only_threads,
        is_handler,
        unseen,
    } = threads;
    let shelters = shelters(index, sketches);
    let mut accesses: BTreeMap<&Shared, BTreeMap<Party, Vec<usize>>> = BTreeMap::new();
    for (id, on_entry) in shelters.iter().enumerate() {
        // One that was not read is among the `unseen` writers, and exposes all that it names.
        if index.functions[id].outline.flow.is_err() {
            continue;
        }
        let Some(own) = sketches.accesses(id) else {
            return Races::Everywhere;
        };
        let further = closer.and_then(|closer| closer.accesses(id));
        for access in own.iter().chain(further.into_iter().flatten()) {
            let Shelter {
                mut locks,
                is_early,
                ..
            } = on_entry.later(&access.locks, access.may_have_spawned);
            locks.retain(|lock| guards(lock, &access.state, index));
            let party = Party {
                writes: access.writes,
                locks,
                is_early,
                only_thread: only_threads[id],
                is_handler: is_handler[id],
            };
            accesses
                .entry(&access.state)
                .or_default()
                .entry(party)
                .or_default()
                .push(graph.component_of[id]);
        }
    }
    let mut racy = vec![BTreeSet::new(); graph.components.len()];
    // Writes through pointers come first: they are the likeliest to end the search for a rival.
    let writes = accesses.iter().rev().flat_map(|(state, parties)| {
        let writers = parties.keys().filter(|party| party.writes);
        writers.map(move |writer| (*state, writer))
    });
    let writes: Vec<(&Shared, &Party)> = writes.collect();
    let mut rivals: BTreeMap<&Party, Vec<(&Shared, &Party)>> = BTreeMap::new();
    for (state, parties) in &accesses {
        let disturbed = parties.iter().filter(|(party, _)| {
            let gets_in = |writer: &Party, reach| {
                reach == Reach::InSight || party.locks.is_empty() || writer.is_handler
            };
            let by_unseen_code = unseen.iter().any(|(writer, code)| {
                party.may_meet(writer)
                    && gets_in(writer, Reach::OutOfSight)
                    && code.may_write(state, index, concurrency)
            });
            let meeting = || {
                writes
                    .iter()
                    .copied()
                    .filter(|it| party.may_meet(it.1))
                    .collect()
            };
            by_unseen_code
                || rivals
                    .entry(party)
                    .or_insert_with(meeting)
                    .iter()
                    .any(|(other, writer)| {
                        let same_thread = party.is_handler || writer.is_handler;
                        overlap(state, other, same_thread, index)
                            .is_some_and(|reach| gets_in(writer, reach))
                    })
        });
        disturbed
            .flat_map(|(_, components)| components)
            .for_each(|component| _ = racy[*component].insert((*state).clone()));
    }
    Races::Found {
        anywhere: racy.iter().flatten().cloned().collect(),
        racy,
    }
}

/// The threads on which code that is not in sight may run.
fn unseen_writers(
    index: &Index,
    concurrency: &Concurrency,
    sketches: &Sketches,
    only_threads: &[Option<Id>],
    is_handler: &[bool],
) -> BTreeSet<(Party, Unseen)> {
    let party = |only_thread, is_handler| Party {
        writes: true,
        locks: Locks::new(),
        only_thread,
        is_early: false,
        is_handler,
    };
    let mut writers = BTreeSet::new();
    if concurrency.has_unseen_start {
        writers.insert((party(None, concurrency.has_signals), Unseen::OtherFile));
    }
    for (id, defined) in index.functions.iter().enumerate() {
        if sketches.found[id]
            .get()
            .is_some_and(|it| it.runs_unseen_code)
        {
            let (uses, unit) = (defined.outline.uses(), &index.units[defined.unit]);
            let outside = uses.called.iter().filter(|callee| {
                !index.links.by_symbol.contains_key(callee) && !only_synchronises(&callee.name)
            });
            let code = outside.map(|callee| match unit.function(&callee.name) {
                Some(declared) if unit.in_system_header(declared.item) => {
                    (Unseen::Library, fills_nothing(&callee.name))
                }
                _ => (Unseen::OtherFile, false),
            });
            let unnamed =
                (uses.calls_through_pointer || uses.has_gaps).then_some((Unseen::OtherFile, false));
            writers.extend(code.chain(unnamed).map(|(code, is_harmless)| {
                (
                    party(only_threads[id], is_handler[id] && !is_harmless),
                    code,
                )
            }));
        }
    }
    writers
}

/// Whether a handler's call of this library function leaves the interrupted code's variables alone.
fn fills_nothing(name: &str) -> bool {
    const NAMES: &str = "signal raise kill alarm abort exit _exit _Exit longjmp siglongjmp \
        write close unlink getpid free puts fputs printf fprintf perror fflush __errno_location";
    NAMES.split(' ').any(|known| known == name)
}

fn only_synchronises(name: &str) -> bool {
    ["pthread_", "thrd_", "mtx_", "cnd_", "sem_"]
        .iter()
        .any(|prefix| name.starts_with(prefix))
}

impl Unseen {
    fn may_write(self, state: &Shared, index: &Index, concurrency: &Concurrency) -> bool {
        let privacy = &index.links.privacy;
        match state {
            Shared::Global(symbol, _) => {
                privacy.hidden(symbol).is_none()
                    && (self == Unseen::OtherFile || privacy.is_pointed_at(symbol))
            }
            // A handler is given no pointer.
            _ if !concurrency.has_threads => false,
            Shared::Member(member) => !privacy.is_private_member(member),
            Shared::Memory => true,
        }
    }
}

impl Party {
    /// No mutex keeps a handler out.
    fn may_meet(&self, other: &Party) -> bool {
        let by_threads = (self.only_thread.is_none() || self.only_thread != other.only_thread)
            && !(self.is_early || other.is_early)
            && self.locks.is_disjoint(&other.locks);
        by_threads || self.is_handler || other.is_handler
    }
}

/// A mutex that is a field is taken to guard the object that it is in, and no other.
fn guards(lock: &Shared, state: &Shared, index: &Index) -> bool {
    match (lock, state) {
        (Shared::Member(mutex), Shared::Member(field)) => mutex.record == field.record,
        (Shared::Member(mutex), Shared::Global(symbol, _)) => index
            .links
            .privacy
            .globals
            .get(symbol)
            .is_some_and(|known| known.variable.record == Some(mutex.record)),
        (Shared::Global(mutex, _), _) => {
            let known = index.links.privacy.globals.get(mutex);
            !known.is_some_and(|known| known.variable.is_thread_local)
        }
        _ => false,
    }
}

/// With `same_thread`, the two accesses may come from one thread, as a handler's do.
fn overlap(one: &Shared, other: &Shared, same_thread: bool, index: &Index) -> Option<Reach> {
    let privacy = &index.links.privacy;
    let is_thread_local = |symbol: &Symbol| {
        privacy
            .hidden(symbol)
            .is_some_and(|variable| variable.is_thread_local)
    };
    let may_overlap = match (one, other) {
        (Shared::Global(one, _), Shared::Global(other, _)) => {
            one == other && (same_thread || !is_thread_local(one))
        }
        // A whole structure that is a field may be copied over the fields inside it.
        (Shared::Member(one), Shared::Member(other)) => {
            one == other || (one.record != other.record && !privacy.is_private_member(other))
        }
        (Shared::Global(symbol, _), _) | (_, Shared::Global(symbol, _)) => {
            let reach = match privacy.is_pointed_at(symbol) {
                true => Reach::InSight,
                false => Reach::OutOfSight,
            };
            return privacy.hidden(symbol).is_none().then_some(reach);
        }
        _ => true,
    };
    may_overlap.then_some(Reach::InSight)
}
