//! One analysis of a file or program, and what it has found so far.

use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};

use loophead_ir::Cond;
use loophead_lower::{Lowered, lower};

use super::alone::Alone;
use super::cache::{Cache, Key, Visit};
use super::contexts::Settled;
use super::index::{Id, Index, closure};
use super::opened::Opened;
use super::schedule::{Order, for_each_component};
use super::shared::{self, SharedState};
use super::world::{Published, View};
use crate::function::{Findings, Job};
use crate::resolve::Resolver;
use crate::{Cancelled, FunctionSettings, Request};

pub(super) struct Run<'a> {
    opened: &'a Opened<'a>,
    pub index: &'a Index<'a>,
    pub request: &'a Request<'a>,
    pub cache: &'a Cache,
    pub shared: SharedState,
    /// By function, like the lists that follow.
    pub summaries: Vec<OnceLock<Published>>,
    pub alone: Vec<OnceLock<Analysed>>,
    pub settled: Vec<OnceLock<Arc<Settled>>>,
}

/// A function's analysis for any caller, as this run uses it.
pub(super) struct Analysed {
    pub key: Key,
    pub alone: Arc<Alone>,
    /// It, or a private function below it, has a check that only its callers can settle.
    pub needs_context: bool,
}

pub(super) fn slots<T>(count: usize) -> Vec<OnceLock<T>> {
    (0..count).map(|_| OnceLock::new()).collect()
}

impl<'a> Run<'a> {
    pub fn new(opened: &'a Opened<'a>) -> Result<Run<'a>, Cancelled> {
        let Opened {
            request,
            cache,
            visit,
            ..
        } = *opened;
        let count = opened.index.functions.len();
        Ok(Run {
            opened,
            index: &opened.index,
            request,
            cache,
            shared: shared::find(&opened.index, (cache, visit), request.cancel)?,
            summaries: slots(count),
            alone: slots(count),
            settled: slots(count),
        })
    }

    /// Of the opened files' functions, in order.
    pub fn all_findings(&self) -> Result<Arc<[Arc<Findings>]>, Cancelled> {
        let found = slots(self.alone.len());
        let finish = |id: Id| {
            let findings = self.findings(id)?;
            self.opened
                .announce(id, &self.opened.finished(id, findings.clone()));
            found[id].get_or_init(|| findings);
            Ok(())
        };
        let own: Vec<Id> = self.index.own_functions().collect();
        let urgent = own.iter().copied().filter(|id| self.opened.is_urgent(*id));
        let urgent: Vec<Id> = urgent.collect();
        if !urgent.is_empty() {
            self.settle(&urgent, &finish)?;
        }
        self.settle(&own, &finish)?;
        Ok(found.into_iter().filter_map(OnceLock::into_inner).collect())
    }

    /// Does all that the results of `wanted` depend on. Tells `finish` of each of the opened files'
    /// functions whose results become final.
    pub fn settle(
        &self,
        wanted: &[Id],
        finish: &(dyn Fn(Id) -> Result<(), Cancelled> + Sync),
    ) -> Result<(), Cancelled> {
        let graph = &self.index.links.graph;
        let callers = |id: Id| {
            if self.has_known_callers(id) {
                &graph.callers[id][..]
            } else {
                &[]
            }
        };
        let together = wanted
            .iter()
            .flat_map(|id| &graph.components[graph.component_of[*id]].members);
        let is_involved = closure(self.alone.len(), together.copied(), callers);
        let mut is_settled = vec![false; graph.components.len()];
        (0..is_involved.len())
            .filter(|id| is_involved[*id])
            .for_each(|id| is_settled[graph.component_of[id]] = true);
        let is_analysed =
            graph.with_all_below((0..is_settled.len()).filter(|index| is_settled[*index]));

        let is_new =
            |index: usize, done: &dyn Fn(Id) -> bool| !done(graph.components[index].members[0]);
        let chosen = |among: &[bool], done: &dyn Fn(Id) -> bool| -> Vec<bool> {
            (0..among.len())
                .map(|index| among[index] && is_new(index, done))
                .collect()
        };
        let to_analyse = chosen(&is_analysed, &|id| self.alone[id].get().is_some());
        for_each_component(graph, Order::CalleesFirst, &to_analyse, &|index| {
            self.analyse_component(index)
        })?;
        let to_settle = chosen(&is_settled, &|id| self.settled[id].get().is_some());
        for_each_component(graph, Order::CallersFirst, &to_settle, &|index| {
            self.settle_component(index)?;
            let members = graph.components[index].members.iter().copied();
            members
                .filter(|id| self.index.functions[*id].outline.is_own)
                .try_for_each(finish)
        })
    }

    /// Whether the function is analysed for the calls in sight, which are then all that it gets.
    pub fn has_known_callers(&self, id: Id) -> bool {
        let links = &self.index.links;
        let is_later =
            |caller: &Id| links.graph.component_of[*caller] >= links.graph.component_of[id];
        let matters = self.index.functions[id].outline.is_own || links.privacy.is_closed;
        matters && links.privacy.is_private[id] && links.graph.callers[id].iter().all(is_later)
    }

    pub fn poll(&self) -> Result<(), Cancelled> {
        match self.request.cancel.load(Ordering::Relaxed) {
            true => Err(Cancelled),
            false => Ok(()),
        }
    }

    pub fn view(&self, id: Id) -> View<'_> {
        let graph = &self.index.links.graph;
        let component = graph.component_of[id];
        View {
            links: &self.index.links,
            component,
            summaries: &self.summaries,
            knows_itself: true,
            shared: &self.shared,
        }
    }

    pub fn resolver(&self, id: Id) -> Resolver<'_> {
        self.opened.resolver(id)
    }

    pub fn settings(&self, id: Id) -> &FunctionSettings {
        &self.opened.settings[id]
    }

    pub fn visit_to(&self, id: Id) -> Visit {
        self.index.functions[id].within(self.opened.visit)
    }

    pub fn job<'b>(&'b self, id: Id, lowered: &'b Lowered, entry: &'b Cond) -> Job<'b> {
        Job {
            code: self.resolver(id).code,
            lowered,
            entry,
            wanted: None,
            settings: self.settings(id),
            cancel: self.request.cancel,
            for_editor: self.request.variable_ranges,
            record_iterates: false,
        }
    }

    pub fn analysed(&self, id: Id) -> &Analysed {
        self.alone[id]
            .get()
            .expect("callees are analysed before their callers, and both before contexts")
    }

    /// The graph that the function was analysed on. `None` if its analysis did not finish.
    pub fn lowered(&self, id: Id) -> Option<Arc<Lowered>> {
        let analysed = self.analysed(id);
        let flow = self.index.functions[id]
            .outline
            .flow
            .as_ref()
            .ok()
            .filter(|_| analysed.alone.is_finished)?;
        self.cache
            .graph(analysed.key, self.visit_to(id))
            .or_else(|| {
                let lowered = Arc::new(lower(flow, &self.view(id)));
                self.cache
                    .keep_graph(analysed.key, self.visit_to(id), lowered.clone());
                Some(lowered)
            })
    }
}
