//! Whether a program shows threads or signal handlers, and which of them each function runs on.

use loophead_ir::reachable;
use loophead_mir::Symbol;

use crate::database::Database;
use crate::index::{Id, Timing};

pub(super) const THREAD_STARTS: [&str; 2] = ["pthread_create", "thrd_create"];
pub(super) const WINDOWS_THREAD_STARTS: &str = "CreateThread _beginthread _beginthreadex";
/// A file that uses one of these shows threads too.
const LOCK_CALLS: &str = "\
    pthread_mutex_lock pthread_mutex_trylock pthread_mutex_timedlock pthread_mutex_clocklock \
    pthread_spin_lock pthread_spin_trylock mtx_lock mtx_trylock mtx_timedlock \
    pthread_rwlock_rdlock pthread_rwlock_tryrdlock pthread_rwlock_timedrdlock \
    pthread_rwlock_wrlock pthread_rwlock_trywrlock pthread_rwlock_timedwrlock";
/// These start a thread too, though their models need not say so.
pub(super) const SILENT_THREAD_CALLS: &str = "clone __clone __clone2";
pub(super) const SIGNAL_CALLS: &str = "signal sigaction sigset sigvec bsd_signal sysv_signal __sysv_signal \
    SetConsoleCtrlHandler";

pub(super) struct Concurrency {
    pub has_threads: bool,
    /// A function of another file may be a thread's start, or a handler.
    pub has_unseen_start: bool,
    pub has_signals: bool,
    /// Even the start of `main` may race with another thread.
    pub has_early_threads: bool,
    /// Only other files' threads and handlers call into this one. Each object that they pass is
    /// taken to be used by one at a time, so only variables race.
    pub spares_objects: bool,
    pub handlers: Vec<Id>,
}

impl Concurrency {
    /// `None` if nothing in the program runs at the same time as anything else.
    pub fn of(db: &Database) -> Option<Concurrency> {
        let visibility = &db.links.visibility;
        let is_used = |name: &str| {
            visibility.called_outside.contains(name) || visibility.addressed_outside.contains(name)
        };
        // A program's own `clone` is given no function to run.
        let mut receivers = db
            .index
            .signs()
            .flat_map(|it| &it.callbacks)
            .map(|it| &*it.0.name);
        let has_early_threads = db.index.signs().any(|it| it.starts_silently)
            || receivers
                .any(|name| SILENT_THREAD_CALLS.split(' ').any(|it| it == name) && is_used(name));
        let has_threads = has_early_threads
            || THREAD_STARTS.into_iter().any(is_used)
            || WINDOWS_THREAD_STARTS.split(' ').any(is_used)
            || LOCK_CALLS.split(' ').any(is_used)
            || db.index.signs().any(|it| it.shows_threads);
        let has_signals = SIGNAL_CALLS.split(' ').any(is_used);
        let has_teams = db
            .index
            .uses()
            .any(|it| it.team.has_region || it.team.is_orphaned);
        let is_handler = |id: &Id| {
            visibility.functions[*id].is_interrupt
                || (has_signals && visibility.functions[*id].is_addressed)
        };
        let mut imports = db.index.exposures().flat_map(|it| &it.imports);
        let has_unseen_start = (has_threads || has_signals)
            && imports.any(|(name, is_library)| {
                !is_library && visibility.addressed_outside.contains(name)
            });
        let mut handlers: Vec<Id> = db.index.ids().filter(is_handler).collect();
        handlers.extend(installed_handlers(db, has_threads));
        handlers.extend(in_vector_tables(db));
        let is_own = has_threads || has_teams || has_unseen_start || !handlers.is_empty();
        let rivals = &db.surroundings().rivals;
        let is_entered = |id: &Id| {
            rivals
                .handlers
                .contains(&db.index.functions[*id].symbol.name)
        };
        handlers.extend(db.index.ids().filter(is_entered));
        let has_rivals = rivals.has_threads || !handlers.is_empty() || !rivals.written.is_empty();
        (is_own || has_rivals).then_some(Concurrency {
            has_threads: has_threads || rivals.has_threads,
            has_unseen_start,
            has_signals,
            has_early_threads,
            spares_objects: !is_own && !rivals.starts_here,
            handlers,
        })
    }

    /// By function: the one thread that it runs on, named by where that starts. `None` if there may be several.
    pub fn only_threads(&self, db: &Database, single_starts: &[Id]) -> Vec<Option<Id>> {
        let (graph, visibility, ids) = (&db.links.graph, &db.links.visibility, db.index.ids());
        if !self.has_threads {
            return vec![Some(0); ids.len()];
        }
        let is_entry = |id: &Id| {
            let is_uncalled = graph.callers[*id]
                .iter()
                .all(|it| graph.component_of[*it] == graph.component_of[*id]);
            !visibility.functions[*id].is_private() || (is_uncalled && !visibility.is_closed)
        };
        // `pthread_create(&t, 0, work, 0)` takes the address of `work`, but its own thread never calls that.
        let mut calls = graph.callees.clone();
        for (caller, callees) in calls.iter_mut().enumerate() {
            callees
                .retain(|it| !single_starts.contains(it) || graph.callers[*it].contains(&caller));
        }
        let others = ids
            .clone()
            .filter(|id| is_entry(id) && !single_starts.contains(id));
        let on_several = reachable(calls.len(), others, |id| &calls[id]);
        let reached = Vec::from_iter(
            single_starts
                .iter()
                .map(|it| (*it, reachable(calls.len(), [*it], |id| &calls[id]))),
        );
        let only = |id: Id| match Vec::from_iter(reached.iter().filter(|it| it.1[id]))[..] {
            [(start, _)] if !on_several[id] => Some(*start),
            _ => None,
        };
        ids.map(only).collect()
    }

    /// By function: whether a handler may lead to it.
    pub fn in_handlers(&self, db: &Database) -> Vec<bool> {
        let (ids, mut roots) = (db.index.ids(), self.handlers.clone());
        let reached_from = |roots: &[Id]| {
            reachable(ids.len(), roots.iter().copied(), |id| {
                &db.links.graph.callees[id]
            })
        };
        let is_reached = reached_from(&roots);
        if ids
            .clone()
            .any(|id| is_reached[id] && db.index.functions[id].uses().calls_through_pointer)
        {
            roots.extend(
                ids.clone()
                    .filter(|id| db.links.visibility.functions[*id].is_addressed),
            );
        }
        reached_from(&roots)
    }
}

/// The callbacks that unseen code may run at any time, by its name or because they never return.
/// In a program that shows threads, any callback may already run on one.
fn installed_handlers(db: &Database, has_threads: bool) -> Vec<Id> {
    let visibility = &db.links.visibility;
    let is_library = |receiver: &Symbol| {
        let mut imports = db.index.exposures().flat_map(|it| &it.imports);
        imports.any(|it| it.1 && it.0 == receiver.name)
    };
    let mut handlers = Vec::new();
    for (receiver, callback) in db.index.signs().flat_map(|it| &it.callbacks) {
        if visibility.by_symbol.contains_key(receiver) {
            continue;
        }
        let is_candidate = |id: &Id| match callback {
            Some(callback) => db.index.functions[*id].symbol == *callback,
            None => visibility.functions[*id].is_addressed,
        };
        let timing = Timing::of(&receiver.name);
        let runs_at_any_time = |id: &Id| match timing {
            Timing::Interrupt => true,
            Timing::Background => !has_threads,
            Timing::Plain => {
                !has_threads && db.index.functions[*id].signs.is_endless && !is_library(receiver)
            }
        };
        handlers.extend(db.index.ids().filter(is_candidate).filter(runs_at_any_time));
    }
    handlers
}

/// The functions that a table in a section of its own lists, but for the one that runs `main`.
fn in_vector_tables(db: &Database) -> Vec<Id> {
    let (graph, by_symbol) = (&db.links.graph, &db.links.visibility.by_symbol);
    let tables = db.index.variables.iter().filter(|it| it.has_section);
    let listed = tables.flat_map(|it| &it.initial.uses.addressed);
    let mut listed = Vec::from_iter(listed.filter_map(|it| by_symbol.get(it).copied()));
    if !listed.is_empty() {
        let main = Symbol::external(&"main".into());
        let starts = db.index.ids().filter(|id| {
            let function = &db.index.functions[*id];
            function.symbol == main || function.uses().called.contains(&main)
        });
        let runs_main = reachable(graph.callers.len(), starts, |id| &graph.callers[id]);
        listed.retain(|id| !runs_main[*id]);
    }
    listed
}

/// Whether the library function is there for threads, and writes none of the program's variables.
pub(super) fn only_synchronises(name: &str) -> bool {
    ["pthread_", "thrd_", "mtx_", "cnd_", "sem_", "omp_"]
        .iter()
        .any(|prefix| name.starts_with(prefix))
}

/// `main`, and the functions whose address is used for nothing but to start one thread from it.
pub(super) fn single_starts(db: &Database) -> Vec<Id> {
    let visibility = &db.links.visibility;
    let main = visibility
        .first
        .and_then(|id| db.index.functions[id].mir.as_ref().ok());
    let main = main.filter(|it| !it.uses.has_gaps);
    let started = main.iter().flat_map(|it| it.passed_once_to(&THREAD_STARTS));
    let started = started.filter(|symbol| {
        let takers = db
            .index
            .all_uses()
            .filter(|it| it.addressed.contains(symbol));
        takers
            .map(|it| it.addressed_again.contains(symbol))
            .eq([false])
    });
    let started = started.filter_map(|symbol| visibility.by_symbol.get(&symbol).copied());
    let internal = started.filter(|id| visibility.functions[*id].is_internal);
    internal.chain(visibility.first).collect()
}
