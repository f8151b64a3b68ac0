//! Analyses each function for any caller, callees first, so that each call meets a contract.

mod function;
mod recursion;
mod result;

use std::sync::Arc;

use loophead_strategies::Cancelled;

pub(crate) use self::result::{BottomUpResult, Call, OpenCheck, Solved};
use crate::database::Database;
use crate::environment::{SharedState, Summaries, View};
use crate::index::Id;
use crate::link::{Component, Order, Slots};

pub(crate) struct BottomUp<'a> {
    pub db: &'a Database<'a>,
    shared: Arc<SharedState>,
    summaries: Summaries,
    /// By function: its result, and whether a private function that it leads to has an open check.
    results: Slots<(Arc<BottomUpResult>, bool)>,
}

impl<'a> BottomUp<'a> {
    pub fn new(db: &'a Database, shared: Arc<SharedState>) -> BottomUp<'a> {
        BottomUp {
            db,
            shared,
            summaries: db.links.graph.slots(),
            results: db.links.graph.slots(),
        }
    }

    /// Analyses `components` and all that they use, as far as that is not yet done.
    pub fn run(&self, components: impl IntoIterator<Item = usize>) -> Result<(), Cancelled> {
        let graph = &self.db.links.graph;
        let (order, is_chosen) = (Order::CalleesFirst, graph.with_all_below(components));
        graph.for_each_component(order, is_chosen, &self.results, &|it| self.analyse(it))
    }

    fn analyse(&self, component: &Component) -> Result<(), Cancelled> {
        let _phase = tracing::trace_span!("bottom-up").entered();
        let (db, links, members) = (self.db, &*self.db.links, &component.members);
        let mut view = View::of(members[0], db, &self.shared, &self.summaries);
        view.sees_imports = true;
        let mut cycle = Vec::new();
        if component.is_recursive {
            let summaries = recursion::summarise(db, members, view)?;
            cycle.extend(members.iter().copied().zip(summaries.iter().cloned()));
        }
        // A recursive function is analysed twice: for its requirements, and with them checked at the cycle's calls.
        let draft = |(id, _): &(Id, _)| function::analyse(db, *id, view.in_cycle(&cycle), true);
        let drafts = cycle.iter().map(draft).collect::<Result<Vec<_>, _>>()?;
        let mut is_final = true;
        for ((_, summary), draft) in cycle.iter_mut().zip(&drafts) {
            if draft.lowering.is_some() {
                is_final &= *summary == draft.summary;
                *summary = draft.summary.clone();
            }
        }
        let view = view.in_cycle(&cycle);
        let is_open = |callee: &Id| {
            links.visibility.functions[*callee].is_private()
                && links.graph.component_of[*callee] < view.component
                && (!self.result(*callee).open.is_empty() || self.has_open_callee(*callee))
        };
        for (place, &id) in members.iter().enumerate() {
            let result = match drafts.get(place).filter(|_| is_final) {
                Some(draft) => draft.clone(),
                None => function::analyse(db, id, view, false)?,
            };
            self.summaries[id].get_or_init(|| view.of_cycle(id).unwrap_or(&result.summary).clone());
            self.results[id].get_or_init(|| (result, links.graph.callees[id].iter().any(is_open)));
        }
        Ok(())
    }

    pub fn result(&self, id: Id) -> &BottomUpResult {
        let result = self.results[id].get().map(|it| &it.0);
        result.expect("callees come first, and this phase before the later ones")
    }

    /// The callers whose calls may show that the function requires too much.
    pub fn critics(&self, id: Id) -> &[Id] {
        match self.result(id).settled.is_empty() {
            true => &[],
            false => &self.db.links.graph.callers[id],
        }
    }

    pub fn has_open_callee(&self, id: Id) -> bool {
        self.results[id].get().is_some_and(|it| it.1)
    }
}
