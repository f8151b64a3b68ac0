//! Analyses each function for any caller, callees first, so that each call meets a contract.

mod function;
mod recursion;
mod result;

use std::sync::Arc;

use loophead_memory::Summary;
use loophead_strategies::Cancelled;

pub(crate) use self::result::{BottomUpResult, Call, Outcome};
use crate::database::Database;
use crate::environment::{SharedState, View};
use crate::index::Id;
use crate::link::{Order, Slots};
use crate::questions::Digested;

pub(crate) struct BottomUp<'a> {
    pub db: &'a Database<'a>,
    shared: SharedState,
    summaries: Slots<Digested<Summary>>,
    /// Each with whether a private function below it has a check that only its callers can prove.
    results: Slots<(Arc<BottomUpResult>, bool)>,
}

impl<'a> BottomUp<'a> {
    pub fn new(db: &'a Database, shared: SharedState) -> BottomUp<'a> {
        BottomUp {
            db,
            shared,
            summaries: db.links.graph.slots(),
            results: db.links.graph.slots(),
        }
    }

    /// Analyses `components` and all that they use, as far as that is not yet done.
    pub fn run(&self, components: impl IntoIterator<Item = usize>) -> Result<(), Cancelled> {
        let (db, links, graph) = (self.db, &*self.db.links, &self.db.links.graph);
        graph.for_each_component(
            Order::CalleesFirst,
            graph.with_all_below(components),
            &self.results,
            &|component| {
                let _phase = tracing::trace_span!("bottom-up").entered();
                let (members, number) =
                    (&component.members, graph.component_of[component.members[0]]);
                let view = View {
                    links,
                    shared: &self.shared,
                    summaries: &self.summaries,
                    component: number,
                    knows_itself: true,
                };
                if component.is_recursive {
                    for (id, summary) in members
                        .iter()
                        .zip(recursion::summarise(db, members, view)?.iter())
                    {
                        self.summaries[*id].get_or_init(|| summary.clone());
                    }
                }
                for &id in members {
                    let result = function::analyse(db, id, view)?;
                    self.summaries[id].get_or_init(|| result.summary.clone());
                    let callees = graph.callees[id].iter().copied();
                    let mut private = callees.filter(|it| {
                        links.visibility.functions[*it].is_private()
                            && graph.component_of[*it] < number
                    });
                    let has_open_callee = private
                        .any(|it| !self.result(it).open.is_empty() || self.has_open_callee(it));
                    self.results[id].get_or_init(|| (result, has_open_callee));
                }
                Ok(())
            },
        )
    }

    pub fn result(&self, id: Id) -> &BottomUpResult {
        &self.results[id]
            .get()
            .expect("the schedule has callees first, and this phase before the later ones")
            .0
    }

    pub fn has_open_callee(&self, id: Id) -> bool {
        self.results[id].get().is_some_and(|it| it.1)
    }
}
