//! Linking: what follows from the names that each function uses. Most edits leave it unchanged.

mod call_graph;
mod cursors;
mod doubts;
mod escapes;
mod hazards;
mod pointer_calls;
mod promises;
mod runtime;
mod schedule;
mod targets;
mod visibility;

pub(crate) use self::call_graph::{CallGraph, Component, possibly_called};
use self::cursors::Cursors;
pub(crate) use self::doubts::doubts;
pub(crate) use self::escapes::escaping;
pub(crate) use self::pointer_calls::MOST_TARGETS;
use self::pointer_calls::PointerCalls;
pub(crate) use self::promises::{Promises, promises};
pub(crate) use self::runtime::is_built_in;
pub(crate) use self::schedule::{Order, Slots};
pub(crate) use self::targets::Targets;
pub(crate) use self::visibility::Visibility;
use crate::imports::Surroundings;
use crate::index::Index;
use crate::questions::Digested;

pub(crate) struct Links {
    pub visibility: Visibility,
    pub cursors: Cursors,
    pub promises: Promises,
    pub pointer_calls: PointerCalls,
    /// By function: whether the project may run it in any way other than a call that is checked
    /// against its contract.
    pub has_unchecked_calls: Vec<bool>,
    pub library_use: Digested<loophead_memory::LibraryUse>,
    /// Some function in sight frees memory.
    pub frees: bool,
    pub graph: CallGraph,
}

impl Links {
    pub fn new(index: &Index, is_whole_program: bool, surroundings: &Surroundings) -> Links {
        let _phase = tracing::trace_span!("link").entered();
        let visibility = Visibility::new(index, is_whole_program);
        let mut named = index
            .all_uses()
            .flat_map(|it| it.called.iter().chain(&it.addressed));
        let flows = Vec::from_iter(index.all_uses().map(|it| &it.flows));
        let targets = Targets::new(&flows);
        let mut promises = promises(&flows, &targets);
        // The project sees more of what is stored in a pointer, and of what callers expect.
        for (callee, promise) in &surroundings.promises {
            match promise {
                Some(promise) => promises.insert(callee.clone(), promise.clone()),
                None => promises.remove(callee),
            };
        }
        let mut pointer_calls = PointerCalls::new(index, &visibility, &targets);
        let graph = CallGraph::new(index, &visibility, |it| {
            pointer_calls.targets_in(it).collect()
        });
        let mut has_unchecked_calls = pointer_calls.find_unchecked(
            index,
            (&visibility, &graph, &targets),
            &surroundings.listed_pointers,
        );
        for (id, callers) in graph.callers.iter().enumerate() {
            let is_earlier = |it: &usize| graph.component_of[*it] < graph.component_of[id];
            let function = visibility.functions[id];
            has_unchecked_calls[id] |= function.is_run_implicitly
                || callers
                    .iter()
                    .any(|it| function.is_replaceable || is_earlier(it));
        }
        // A pointer that leaves the file may be called in another, which only the project can tell.
        let escaping = (!surroundings.is_member).then(|| escaping(&flows, &targets));
        let exposed = index.exposures().flat_map(|it| &it.exposed);
        let unchecked = escaping.into_iter().flatten().chain(exposed);
        for function in unchecked.chain(&surroundings.unchecked) {
            visibility
                .by_symbol
                .get(function)
                .inspect(|id| has_unchecked_calls[**id] = true);
        }
        Links {
            pointer_calls,
            has_unchecked_calls,
            promises,
            frees: named.any(|it| matches!(&*it.name, "free" | "realloc" | "reallocarray")),
            cursors: Cursors::new(index, &visibility, surroundings),
            library_use: hazards::library_use(index, &visibility).into(),
            graph,
            visibility,
        }
    }
}
