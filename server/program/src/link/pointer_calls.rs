//! What each call through a pointer may run, as far as the code in sight shows.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_memory::Pointees;
use loophead_mir::{Callee, PointerCall, Symbol, Uses};
use rustc_hash::FxHashMap;

use super::call_graph::CallGraph;
use super::targets::Targets;
use super::visibility::Visibility;
use crate::index::{Id, Index};

/// A call that may run more functions than this is checked against none of them.
pub(crate) const MOST_TARGETS: usize = 12;

pub(crate) struct PointerCalls {
    /// By pointer and number of arguments.
    known: FxHashMap<(Callee, usize), Arc<Pointees>>,
}

impl PointerCalls {
    pub fn new<'a>(index: &'a Index, visibility: &Visibility, targets: &Targets<'a>) -> Self {
        let is_all_read = index.all_uses().all(|it| !it.has_gaps);
        let mut known = FxHashMap::default();
        for call in index.uses().flat_map(|it| &it.flows.calls) {
            known.entry(key(call)).or_insert_with(|| {
                let mut functions = Vec::from_iter(targets.of(call).into_iter().cloned());
                if functions.len() > MOST_TARGETS {
                    functions.clear();
                }
                let mut origins = targets.origins([&call.pointer]).into_iter();
                let are_all = is_all_read && origins.all(|it| is_private(it, visibility));
                Arc::new(Pointees {
                    are_all: are_all && !functions.is_empty(),
                    functions,
                    has_unchecked: false,
                })
            });
        }
        PointerCalls { known }
    }

    pub fn get(&self, pointer: &Callee, arity: usize) -> Option<&Arc<Pointees>> {
        self.known.get(&(pointer.clone(), arity))
    }

    /// The functions that a function's calls through pointers may run.
    pub fn targets_in<'a>(&'a self, uses: &'a Uses) -> impl Iterator<Item = &'a Symbol> {
        let calls = uses.flows.calls.iter();
        calls.flat_map(|it| &self.known[&key(it)].functions)
    }

    /// Finds the targets that a call is analysed without. It marks the call, or else says, by function,
    /// that the target has such a call. The project has chosen to mark those in `listed`.
    pub fn find_unchecked<'a>(
        &mut self,
        index: &'a Index,
        (visibility, graph, targets): (&Visibility, &CallGraph, &Targets<'a>),
        listed: &BTreeSet<Callee>,
    ) -> Vec<bool> {
        let id_of = |symbol: &Symbol| visibility.by_symbol.get(symbol).copied();
        let mut has_unchecked_calls = vec![false; index.functions.len()];
        for (caller, uses) in index.uses().enumerate() {
            for call in &uses.flows.calls {
                let Some(known) = self.known.get_mut(&key(call)) else {
                    continue;
                };
                let awaits = |target: Id| {
                    graph.callees[caller].contains(&target)
                        && graph.component_of[target] <= graph.component_of[caller]
                };
                let mut unchecked = Vec::from_iter(targets.of(call));
                unchecked.retain(|it| {
                    !known.functions.contains(it) || id_of(it).is_some_and(|it| !awaits(it))
                });
                if listed.contains(&call.pointer) || targets.lists_call(call, &unchecked) {
                    Arc::make_mut(known).has_unchecked = true;
                } else {
                    let ids = unchecked.into_iter().filter_map(id_of);
                    ids.for_each(|it| has_unchecked_calls[it] = true);
                }
            }
        }
        has_unchecked_calls
    }
}

fn key(call: &PointerCall) -> (Callee, usize) {
    (call.pointer.clone(), call.arity)
}

/// Whether only the code in sight stores to the place, and by its name.
fn is_private(place: &Callee, visibility: &Visibility) -> bool {
    let function = |it: &Symbol| Some(visibility.functions[*visibility.by_symbol.get(it)?]);
    match place {
        Callee::Function(_) | Callee::Local(..) => true,
        Callee::Variable(variable) => visibility.hidden(variable).is_some(),
        Callee::Field(member) => visibility.is_private_member(member),
        Callee::Parameter(owner, _) => function(owner).is_some_and(|it| it.is_private()),
        Callee::Result(owner) => function(owner).is_some_and(|it| !it.is_replaceable),
        Callee::Memory => false,
    }
}
