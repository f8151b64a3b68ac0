//! Which functions may see state change under them, by another thread or a signal handler.

use std::collections::{BTreeMap, BTreeSet};

use loophead_lower::{Shared, Symbol};

use super::sketch::Sketches;
use crate::program::index::{Id, Index, Privacy, closure, is_main};

/// A file that calls one of these shows threads. The first two start one.
const THREAD_CALLS: [&str; 9] = [
    "pthread_create",
    "thrd_create",
    "pthread_mutex_lock",
    "pthread_mutex_trylock",
    "pthread_spin_lock",
    "pthread_rwlock_rdlock",
    "pthread_rwlock_wrlock",
    "mtx_lock",
    "CreateThread",
];
const SIGNAL_CALLS: [&str; 4] = ["signal", "sigaction", "sigset", "bsd_signal"];

type Locks = BTreeSet<Shared>;

#[derive(Default)]
pub(super) enum Races {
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

pub(super) struct Concurrency {
    has_threads: bool,
    handlers: Vec<Id>,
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

impl Concurrency {
    pub fn of(index: &Index) -> Concurrency {
        let links = &index.links;
        let calls = |names: &[&str]| {
            names
                .iter()
                .any(|name| links.privacy.called_outside.contains(*name))
        };
        let has_signals = calls(&SIGNAL_CALLS);
        let is_handler = |id: &Id| {
            let defined = &index.functions[*id];
            defined.function.attributes.interrupt
                || (has_signals && links.privacy.addressed.contains(&defined.outline.symbol))
        };
        Concurrency {
            has_threads: calls(&THREAD_CALLS),
            handlers: (0..index.functions.len()).filter(is_handler).collect(),
        }
    }

    pub fn is_shown(&self) -> bool {
        self.has_threads || !self.handlers.is_empty()
    }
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

pub(super) fn find(index: &Index, concurrency: &Concurrency, sketches: &Sketches) -> Races {
    let graph = &index.links.graph;
    let (only_threads, is_handler) = (
        only_threads(index, concurrency),
        in_handlers(index, concurrency),
    );
    let shelters = shelters(index, sketches);
    let mut accesses: BTreeMap<&Shared, BTreeMap<Party, Vec<usize>>> = BTreeMap::new();
    for (id, on_entry) in shelters.iter().enumerate() {
        let Some(own) = sketches.found[id]
            .get()
            .and_then(|sketch| sketch.accesses.as_ref())
        else {
            return Races::Everywhere;
        };
        for access in own {
            let Shelter {
                mut locks,
                is_early,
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
    let written: Vec<_> = accesses
        .iter()
        .filter(|(_, parties)| parties.keys().any(|party| party.writes))
        .collect();
    for (state, parties) in &accesses {
        let overlapping = written
            .iter()
            .filter(|(other, _)| may_overlap(state, other, index));
        let writers: BTreeSet<&Party> = overlapping
            .flat_map(|(_, parties)| parties.keys())
            .filter(|party| party.writes)
            .collect();
        let disturbed = parties
            .iter()
            .filter(|(party, _)| writers.iter().any(|writer| party.may_meet(writer)));
        disturbed
            .flat_map(|(_, components)| components)
            .for_each(|component| _ = racy[*component].insert((*state).clone()));
    }
    Races::Found {
        anywhere: racy.iter().flatten().cloned().collect(),
        racy,
    }
}

/// By function: the one thread that it runs on, named by where that starts. `None` if there may be several.
fn only_threads(index: &Index, concurrency: &Concurrency) -> Vec<Option<Id>> {
    let (graph, privacy) = (&index.links.graph, &index.links.privacy);
    let ids = || 0..index.functions.len();
    if !concurrency.has_threads {
        return vec![Some(0); index.functions.len()];
    }
    let is_entry = |id: &Id| {
        let has_no_caller = graph.callers[*id]
            .iter()
            .all(|caller| graph.component_of[*caller] == graph.component_of[*id]);
        !privacy.is_private[*id] || (has_no_caller && !privacy.is_closed)
    };
    let main = ids().find(|id| runs_once_at_start(index, *id));
    let mut single: Vec<Id> = main
        .into_iter()
        .flat_map(|main| started_once(index, main))
        .collect();
    single.extend(main);
    // The address of a function that starts a thread leads to no call by the thread that takes it.
    let calls: Vec<Vec<Id>> = graph
        .callees
        .iter()
        .enumerate()
        .map(|(caller, callees)| {
            let is_start =
                |callee: &Id| single.contains(callee) && !graph.callers[*callee].contains(&caller);
            callees
                .iter()
                .copied()
                .filter(|callee| !is_start(callee))
                .collect()
        })
        .collect();
    let reached_from = |roots: &[Id]| closure(calls.len(), roots.iter().copied(), |id| &calls[id]);
    let several = reached_from(
        &ids()
            .filter(|id| is_entry(id) && !single.contains(id))
            .collect::<Vec<_>>(),
    );
    let reached: Vec<(Id, Vec<bool>)> = single
        .iter()
        .map(|root| (*root, reached_from(&[*root])))
        .collect();
    let only = |id: Id| match reached.iter().filter(|it| it.1[id]).collect::<Vec<_>>()[..] {
        [(root, _)] if !several[id] => Some(*root),
        _ => None,
    };
    ids().map(only).collect()
}

fn runs_once_at_start(index: &Index, id: Id) -> bool {
    let (links, symbol) = (&index.links, &index.functions[id].outline.symbol);
    is_main(symbol)
        && links.graph.callers[id].is_empty()
        && !links.privacy.addressed.contains(symbol)
        && !index
            .functions
            .iter()
            .any(|it| it.function.attributes.constructor)
}

/// The functions whose address is used for nothing but to start one thread from `main`.
fn started_once(index: &Index, main: Id) -> Vec<Id> {
    let Ok(flow) = &index.functions[main].outline.flow else {
        return Vec::new();
    };
    let others = index
        .functions
        .iter()
        .enumerate()
        .filter(|it| it.0 != main)
        .map(|it| it.1.outline.uses());
    let elsewhere: Vec<_> = others
        .chain(
            index
                .variables
                .iter()
                .map(|variable| &variable.initial.uses),
        )
        .collect();
    let started = flow
        .passed_once_to(&THREAD_CALLS[..2])
        .into_iter()
        .filter(|symbol| {
            !flow.uses.has_gaps
                && !flow.uses.addressed_again.contains(symbol)
                && elsewhere
                    .iter()
                    .all(|uses| !uses.addressed.contains(symbol))
        });
    let started = started.filter_map(|symbol| index.links.by_symbol.get(&symbol).copied());
    started
        .filter(|id| index.links.privacy.is_in_sight[*id])
        .collect()
}

/// By function: whether a handler may lead to it.
fn in_handlers(index: &Index, concurrency: &Concurrency) -> Vec<bool> {
    let (links, ids) = (&index.links, 0..index.functions.len());
    let handlers = concurrency.handlers.iter().copied();
    let is_reached = links.graph.reached_from(handlers.clone());
    if !ids
        .clone()
        .any(|id| is_reached[id] && index.functions[id].outline.uses().calls_through_pointer)
    {
        return is_reached;
    }
    let pointed_at = ids.filter(|id| {
        links
            .privacy
            .addressed
            .contains(&index.functions[*id].outline.symbol)
    });
    links.graph.reached_from(pointed_at.chain(handlers))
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
        (Shared::Member(_), _) => false,
        _ => true,
    }
}

fn may_overlap(one: &Shared, other: &Shared, index: &Index) -> bool {
    let privacy = &index.links.privacy;
    let is_thread_local = |symbol: &Symbol| {
        privacy
            .hidden(symbol)
            .is_some_and(|variable| variable.is_thread_local)
    };
    match (one, other) {
        (Shared::Global(one, _), Shared::Global(other, _)) => one == other && !is_thread_local(one),
        // A whole structure that is a field may be copied over the fields inside it.
        (Shared::Member(one), Shared::Member(other)) => {
            one == other || (one.record != other.record && !privacy.is_private_member(other))
        }
        (Shared::Global(symbol, _), _) | (_, Shared::Global(symbol, _)) => {
            privacy.hidden(symbol).is_none()
        }
        _ => true,
    }
}

/// What is certain at some place, whoever has called.
#[derive(Clone, Default)]
struct Shelter {
    locks: Locks,
    /// `main` has not yet started any thread.
    is_early: bool,
}

impl Shelter {
    /// Further on in a function that was entered under `self`.
    fn later(&self, locks: &Locks, may_have_spawned: bool) -> Shelter {
        Shelter {
            locks: &self.locks | locks,
            is_early: self.is_early && !may_have_spawned,
        }
    }
}

/// By function: what all its callers provide. A mutex counts only if the function leaves it alone.
fn shelters(index: &Index, sketches: &Sketches) -> Vec<Shelter> {
    let (graph, privacy) = (&index.links.graph, &index.links.privacy);
    let mut shelters = vec![Shelter::default(); index.functions.len()];
    for id in graph
        .components
        .iter()
        .rev()
        .flat_map(|component| &component.members)
        .copied()
    {
        let symbol = &index.functions[id].outline.symbol;
        if !privacy.is_private[id] {
            shelters[id].is_early = runs_once_at_start(index, id);
            continue;
        }
        let at_calls = graph.callers[id].iter().flat_map(|caller| {
            let calls = sketches.found[*caller]
                .get()
                .into_iter()
                .flat_map(|sketch| &sketch.calls);
            let calls = calls.filter(|call| call.callee == *symbol);
            let found: Vec<Shelter> = calls
                .map(|call| shelters[*caller].later(&call.locks, call.may_have_spawned))
                .collect();
            if found.is_empty() {
                vec![Shelter::default()]
            } else {
                found
            }
        });
        let both = |one: Shelter, other: Shelter| Shelter {
            locks: &one.locks & &other.locks,
            is_early: one.is_early && other.is_early,
        };
        shelters[id] = at_calls.reduce(both).unwrap_or_default();
        if sketches.found[id].get().is_none_or(|sketch| sketch.unlocks) {
            shelters[id].locks.clear();
        }
    }
    shelters
}
