//! The functions that one file runs as threads and handlers, for other files to learn of.

use loophead_mir::Symbol;

use super::threads::{
    Concurrency, SIGNAL_CALLS, SILENT_THREAD_CALLS, THREAD_STARTS, WINDOWS_THREAD_STARTS,
};
use crate::database::Database;
use crate::index::{FunctionEntry, Signs, Timing};

/// The symbols may be any file's.
#[derive(Default)]
pub(crate) struct Starts<'a> {
    pub threads: Vec<&'a Symbol>,
    pub handlers: Vec<&'a Symbol>,
    /// A thread's function is not named where it is started.
    pub has_unnamed_thread: bool,
}

fn starts_thread(receiver: &Symbol) -> bool {
    let others = WINDOWS_THREAD_STARTS
        .split(' ')
        .chain(SILENT_THREAD_CALLS.split(' '));
    let mut names = others.chain(THREAD_STARTS);
    names.any(|it| *it == *receiver.name)
        || Signs::of_names([&receiver.name].into_iter()).shows_threads
}

impl<'a> Starts<'a> {
    pub fn of(db: &'a Database) -> Starts<'a> {
        let (mut starts, visibility) = (Starts::default(), &db.links.visibility);
        for (receiver, callback) in db.index.signs().flat_map(|it| &it.callbacks) {
            let is_unseen = !visibility.by_symbol.contains_key(receiver);
            if starts_thread(receiver) {
                starts.threads.extend(callback);
                starts.has_unnamed_thread |= callback.is_none();
            } else if is_unseen && Timing::of(&receiver.name) == Timing::Interrupt {
                starts.handlers.extend(callback);
            } else if is_unseen && Timing::of(&receiver.name) == Timing::Background {
                starts.threads.extend(callback);
            }
        }
        let in_teams = db.index.uses().flat_map(|it| &it.team.functions);
        starts.threads.extend(in_teams);
        starts.has_unnamed_thread |= db.index.uses().any(|it| it.team.calls_through_pointer);
        let Some(concurrency) = Concurrency::of(db) else {
            return starts;
        };
        let addressed = || db.index.all_uses().flat_map(|it| &it.addressed);
        let own = concurrency.handlers.iter();
        starts
            .handlers
            .extend(own.map(|id| &db.index.functions[*id].symbol));
        starts
            .handlers
            .extend(addressed().filter(|_| concurrency.has_signals));
        starts
            .threads
            .extend(addressed().filter(|_| concurrency.has_early_threads));
        starts
    }

    /// Whether the function's own code starts a thread.
    pub fn is_in(function: &FunctionEntry) -> bool {
        let mut callbacks = function.signs.callbacks.iter();
        callbacks.any(|it| starts_thread(&it.0)) || function.uses().team.calls_through_pointer
    }

    pub fn has_handler_in(function: &FunctionEntry) -> bool {
        let mut called = function.uses().called.iter();
        called.any(|callee| SIGNAL_CALLS.split(' ').any(|it| *it == *callee.name))
    }
}
