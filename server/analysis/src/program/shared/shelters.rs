//! What keeps other threads away from a function: the mutexes held, and that none has started yet.

use std::collections::BTreeSet;

use loophead_lower::Shared;

use super::sketch::Sketches;
use crate::program::index::{Id, Index, closure};

pub(super) type Locks = BTreeSet<Shared>;

/// What is certain at some place, whoever has called.
#[derive(Clone, Default)]
pub(super) struct Shelter {
    pub locks: Locks,
    /// `main` has not yet started any thread.
    pub is_early: bool,
    /// It may unlock a mutex in a call that says nothing of that.
    loses_locks: bool,
}

impl Shelter {
    /// Further on in a function that was entered under `self`.
    pub fn later(&self, locks: &Locks, may_have_spawned: bool) -> Shelter {
        Shelter {
            locks: match self.loses_locks {
                true => Locks::new(),
                false => &self.locks | locks,
            },
            loses_locks: false,
            is_early: self.is_early && !may_have_spawned,
        }
    }
}

/// By function: what all its callers provide. A mutex counts only if the function leaves it alone.
pub(super) fn shelters(index: &Index, sketches: &Sketches) -> Vec<Shelter> {
    let (graph, privacy) = (&index.links.graph, &index.links.privacy);
    let unsheltered = |loses_locks| Shelter {
        loses_locks,
        ..Shelter::default()
    };
    let mut shelters: Vec<Shelter> = losing_locks(index, sketches)
        .into_iter()
        .map(unsheltered)
        .collect();
    for id in graph
        .components
        .iter()
        .rev()
        .flat_map(|component| &component.members)
        .copied()
    {
        let symbol = &index.functions[id].outline.symbol;
        if !privacy.is_private[id] {
            shelters[id].is_early = privacy.first == Some(id);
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
            loses_locks: false,
        };
        shelters[id] = Shelter {
            loses_locks: shelters[id].loses_locks,
            ..at_calls.reduce(both).unwrap_or_default()
        };
        if sketches.found[id].get().is_none_or(|sketch| sketch.unlocks) {
            shelters[id].locks.clear();
        }
    }
    shelters
}

/// By function: it may unlock through a pointer or a recursion, where a sketch knows no callee.
fn losing_locks(index: &Index, sketches: &Sketches) -> Vec<bool> {
    let (graph, privacy) = (&index.links.graph, &index.links.privacy);
    let count = index.functions.len();
    let mut loses = vec![false; count];
    loop {
        let unlocks = |id: Id| loses[id] || sketches.found[id].get().is_none_or(|it| it.unlocks);
        let is_addressed = |id: Id| {
            privacy
                .addressed
                .contains(&index.functions[id].outline.symbol)
        };
        let by_pointer = (0..count).any(|id| unlocks(id) && is_addressed(id))
            || privacy
                .addressed_outside
                .iter()
                .any(|name| name.ends_with("_unlock"));
        let is_unaware = |caller: &Id| {
            let is_opaque = |callee: Id| {
                privacy.is_replaceable[callee]
                    || graph.component_of[callee] >= graph.component_of[*caller]
            };
            let mut callees = graph.callees[*caller].iter();
            (by_pointer
                && index.functions[*caller]
                    .outline
                    .uses()
                    .calls_through_pointer)
                || callees.any(|callee| is_opaque(*callee) && unlocks(*callee))
        };
        let found = closure(count, (0..count).filter(is_unaware), |id| {
            &graph.callers[id]
        });
        if found == loses {
            return loses;
        }
        loses = found;
    }
}
