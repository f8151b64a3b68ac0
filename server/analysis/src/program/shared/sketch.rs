//! Summaries that need no solving: effects, and the bodies of small functions.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use loophead_ir::{Cond, Stmt};
use loophead_lower::{CallInfo, Inline, Lowered, SharedAccess, Summary, lower};

use super::SharedState;
use crate::Cancelled;
use crate::program::cache::{Cache, Key, Visit, digest};
use crate::program::guarded;
use crate::program::index::{Id, Index};
use crate::program::run::slots;
use crate::program::schedule::{Order, for_each_component};
use crate::program::world::{Published, View, only_effects};

pub(in crate::program) struct Sketch {
    published: Published,
    /// `None` if the function could not be lowered.
    accesses: Option<BTreeSet<SharedAccess>>,
    /// Only where there are threads.
    pub calls: Vec<CallInfo>,
    pub unlocks: bool,
    pub runs_unseen_code: bool,
    /// Covers all that races depend on. Most edits leave it as it is.
    digest: Key,
}

pub(super) struct Sketches {
    /// By function.
    pub summaries: Vec<OnceLock<Published>>,
    pub found: Vec<OnceLock<Arc<Sketch>>>,
}

impl Sketches {
    /// Of all that `functions` may call.
    pub fn below(
        index: &Index,
        functions: &[Id],
        shared: &SharedState,
        cache: (&Cache, Visit),
        cancel: &AtomicBool,
    ) -> Result<Sketches, Cancelled> {
        let graph = &index.links.graph;
        let below = functions
            .iter()
            .flat_map(|id| &graph.components[graph.component_of[*id]].below);
        Sketches::of(
            index,
            below.map(|component| graph.components[*component].members[0]),
            shared,
            cache,
            cancel,
        )
    }

    /// Of `functions`, and of all that they may call.
    pub fn of(
        index: &Index,
        functions: impl Iterator<Item = Id>,
        shared: &SharedState,
        cache: (&Cache, Visit),
        cancel: &AtomicBool,
    ) -> Result<Sketches, Cancelled> {
        let graph = &index.links.graph;
        let sketches = Sketches {
            summaries: slots(index.functions.len()),
            found: slots(index.functions.len()),
        };
        let is_chosen = graph.with_all_below(functions.map(|id| graph.component_of[id]));
        for_each_component(graph, Order::CalleesFirst, &is_chosen, &|component| {
            for &id in &graph.components[component].members {
                let outline = &index.functions[id].outline;
                let is_recursive = graph.components[component].is_recursive;
                let has_races = shared.has_races(component);
                let base = digest(&("sketch", outline.key, is_recursive, has_races));
                let (_, sketch) = sketches.view(index, id, shared).remember(
                    (cache.0, index.functions[id].within(cache.1)),
                    &cache.0.sketches,
                    base,
                    |world| {
                        if cancel.load(Ordering::Relaxed) {
                            return Err(Cancelled);
                        }
                        let lowered = outline
                            .flow
                            .as_ref()
                            .ok()
                            .and_then(|flow| guarded(|| lower(flow, world)).ok());
                        Ok(Arc::new(Sketch::of(lowered, is_recursive, has_races)))
                    },
                )?;
                sketches.summaries[id].get_or_init(|| sketch.published.clone());
                sketches.found[id].get_or_init(|| sketch);
            }
            Ok(())
        })?;
        Ok(sketches)
    }

    pub fn digest(&self) -> Key {
        digest(&Vec::from_iter(
            self.found.iter().map(|found| Some(found.get()?.digest)),
        ))
    }

    pub fn accesses(&self, id: Id) -> Option<&BTreeSet<SharedAccess>> {
        self.found[id].get()?.accesses.as_ref()
    }

    pub fn view<'a>(&'a self, index: &'a Index, id: Id, shared: &'a SharedState) -> View<'a> {
        let links = &index.links;
        View {
            links,
            component: links.graph.component_of[id],
            summaries: &self.summaries,
            knows_itself: false,
            shared,
        }
    }
}

impl Sketch {
    fn of(lowered: Option<Lowered>, is_recursive: bool, has_races: bool) -> Sketch {
        let Some(lowered) = lowered else {
            return Sketch {
                published: Published::opaque().clone(),
                accesses: None,
                calls: Vec::new(),
                unlocks: true,
                runs_unseen_code: true,
                digest: 0,
            };
        };
        let graph = &lowered.graph;
        let mut reached = petgraph::visit::Dfs::new(&graph.flow, graph.entry);
        let is_exit = |statement: &Stmt| matches!(statement, Stmt::Observe(probe, _) if *probe == lowered.exit);
        let returns = std::iter::from_fn(|| reached.next(&graph.flow))
            .flat_map(|node| graph.outgoing(node))
            .any(|(edge, _)| graph.statements(edge).iter().any(is_exit));
        // A copy would hide whose accesses these are. A wrapper of `lock` has none, and must be copied
        // for its callers to hold the mutex.
        let may_be_copied = !is_recursive && (!has_races || lowered.shared_accesses.is_empty());
        let inline = lowered
            .inlinable
            .filter(|_| may_be_copied)
            .map(|body| Inline {
                body,
                settled: BTreeSet::new(),
            });
        let calls = if has_races { lowered.calls } else { Vec::new() };
        let sheltered = calls
            .iter()
            .map(|it| (&it.callee, &it.locks, it.may_have_spawned));
        let effects = (lowered.effects.unlocks, lowered.effects.anything);
        Sketch {
            digest: digest(&(&lowered.shared_accesses, Vec::from_iter(sheltered), effects)),
            unlocks: lowered.effects.unlocks,
            runs_unseen_code: lowered.effects.anything,
            published: Published::new(Summary {
                ensures: Cond::Bool(returns),
                inline,
                ..only_effects(lowered.effects)
            }),
            accesses: Some(lowered.shared_accesses),
            calls,
        }
    }
}
