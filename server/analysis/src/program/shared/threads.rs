//! Whether a program shows threads or handlers, and which of them each function runs on.

use crate::program::index::{Id, Index, closure};

const THREAD_STARTS: [&str; 2] = ["pthread_create", "thrd_create"];
/// A file that uses one of these shows threads too.
const OTHER_THREAD_CALLS: &str = "CreateThread _beginthread _beginthreadex \
    pthread_mutex_lock pthread_mutex_trylock pthread_mutex_timedlock pthread_mutex_clocklock \
    pthread_spin_lock pthread_spin_trylock mtx_lock mtx_trylock mtx_timedlock \
    pthread_rwlock_rdlock pthread_rwlock_tryrdlock pthread_rwlock_timedrdlock \
    pthread_rwlock_wrlock pthread_rwlock_trywrlock pthread_rwlock_timedwrlock";
const SIGNAL_CALLS: [&str; 5] = ["signal", "sigaction", "sigset", "bsd_signal", "sysv_signal"];

pub(super) struct Concurrency {
    pub has_threads: bool,
    /// A function that is not in sight may be a thread's start, or a handler.
    pub has_unseen_start: bool,
    pub has_signals: bool,
    handlers: Vec<Id>,
}

impl Concurrency {
    pub fn of(index: &Index) -> Concurrency {
        let (links, privacy) = (&index.links, &index.links.privacy);
        let is_used = |name: &str| {
            privacy.called_outside.contains(name) || privacy.addressed_outside.contains(name)
        };
        let has_threads = THREAD_STARTS
            .into_iter()
            .chain(OTHER_THREAD_CALLS.split(' '))
            .any(is_used);
        let has_signals = SIGNAL_CALLS.into_iter().any(is_used);
        let is_handler = |id: &Id| {
            let defined = &index.functions[*id];
            defined.function.attributes.interrupt
                || (has_signals && links.privacy.addressed.contains(&defined.outline.symbol))
        };
        let is_foreign_function = |name: &str| {
            index.units.iter().any(|unit| {
                unit.function(name)
                    .is_some_and(|it| !unit.in_system_header(it.item))
            })
        };
        let mut pointed_at = privacy.addressed_outside.iter();
        Concurrency {
            has_threads,
            has_unseen_start: (has_threads || has_signals)
                && pointed_at.any(|name| is_foreign_function(name)),
            has_signals,
            handlers: (0..index.functions.len()).filter(is_handler).collect(),
        }
    }

    pub fn is_shown(&self) -> bool {
        self.has_threads || self.has_unseen_start || !self.handlers.is_empty()
    }
}

/// By function: the one thread that it runs on, named by where that starts. `None` if there may be several.
pub(super) fn only_threads(index: &Index, concurrency: &Concurrency) -> Vec<Option<Id>> {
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
    let main = privacy.first;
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

/// The functions whose address is used for nothing but to start one thread from `main`.
pub(super) fn started_once(index: &Index, main: Id) -> Vec<Id> {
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
        .passed_once_to(&THREAD_STARTS)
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
pub(super) fn in_handlers(index: &Index, concurrency: &Concurrency) -> Vec<bool> {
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
