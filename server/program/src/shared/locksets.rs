//! Entry locksets: the mutexes that every caller of a function holds, and whether a thread has started.

use std::collections::BTreeSet;

use loophead_ir::reachable;
use loophead_memory::Lockset;

use super::effects::ProgramEffects;
use crate::database::Database;
use crate::index::Id;

/// What is certain where nothing is known of the callers.
const UNPROTECTED: Lockset = Lockset {
    locks: BTreeSet::new(),
    may_have_spawned: true,
};

/// By function.
pub(super) struct EntryLocksets {
    on_entry: Vec<Lockset>,
    /// It may unlock a mutex in a call whose effects do not say so.
    loses_locks: Vec<bool>,
}

impl EntryLocksets {
    pub fn new(db: &Database, effects: &ProgramEffects) -> EntryLocksets {
        let (graph, visibility) = (&db.links.graph, &db.links.visibility);
        let mut all = EntryLocksets {
            on_entry: vec![UNPROTECTED; graph.callees.len()],
            loses_locks: losing_locks(db, effects),
        };
        for &id in graph.components.iter().rev().flat_map(|it| &it.members) {
            if !visibility.functions[id].is_private() {
                all.on_entry[id].may_have_spawned = visibility.first != Some(id);
                continue;
            }
            let at_calls = graph.callers[id].iter().flat_map(|caller| {
                let calls = effects
                    .accesses(*caller)
                    .map(|it| &it.calls)
                    .into_iter()
                    .flatten();
                let calls = calls.filter(|call| call.0 == db.index.functions[id].symbol);
                let found: Vec<Lockset> = calls.map(|call| all.inside(*caller, &call.1)).collect();
                if found.is_empty() {
                    vec![UNPROTECTED]
                } else {
                    found
                }
            });
            let common = at_calls.reduce(|one, other| Lockset {
                locks: &one.locks & &other.locks,
                may_have_spawned: one.may_have_spawned || other.may_have_spawned,
            });
            all.on_entry[id] = common.unwrap_or(UNPROTECTED);
            if may_unlock(effects, id) {
                all.on_entry[id].locks.clear();
            }
        }
        all
    }

    /// The lockset at a place in the function: its entry lockset, with `own`, which its own code has acquired.
    pub fn inside(&self, id: Id, own: &Lockset) -> Lockset {
        let on_entry = &self.on_entry[id];
        Lockset {
            locks: if self.loses_locks[id] {
                BTreeSet::new()
            } else {
                &on_entry.locks | &own.locks
            },
            may_have_spawned: on_entry.may_have_spawned || own.may_have_spawned,
        }
    }
}

fn may_unlock(effects: &ProgramEffects, id: Id) -> bool {
    effects.accesses(id).is_none_or(|it| it.effects.unlocks)
}

/// The functions that may unlock through a pointer or a recursion, where no callee's effects are known.
fn losing_locks(db: &Database, effects: &ProgramEffects) -> Vec<bool> {
    let (graph, visibility, ids) = (&db.links.graph, &db.links.visibility, db.index.ids());
    let mut loses = vec![false; ids.len()];
    loop {
        let unlocks = |id: Id| loses[id] || may_unlock(effects, id);
        let is_pointed_at = |id: Id| unlocks(id) && visibility.functions[id].is_addressed;
        let mut outside = visibility.addressed_outside.iter();
        let by_pointer =
            ids.clone().any(is_pointed_at) || outside.any(|it| it.ends_with("_unlock"));
        let is_unaware = |caller: &Id| {
            let is_opaque = |callee: Id| {
                visibility.functions[callee].is_replaceable
                    || graph.component_of[callee] >= graph.component_of[*caller]
            };
            (by_pointer && db.index.functions[*caller].uses().calls_through_pointer)
                || graph.callees[*caller]
                    .iter()
                    .any(|callee| is_opaque(*callee) && unlocks(*callee))
        };
        let found = reachable(ids.len(), ids.clone().filter(is_unaware), |id| {
            &graph.callers[id]
        });
        if found == loses {
            return loses;
        }
        loses = found;
    }
}
