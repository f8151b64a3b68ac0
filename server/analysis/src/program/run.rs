//! One analysis of a file or program, and what it has found so far.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, OnceLock};

use loophead_c::Unit;
use loophead_ir::Cond;
use loophead_lower::{Lowered, lower};
use loophead_preprocess::FileId;

use super::alone::Alone;
use super::cache::{Cache, Key, Visit, locked};
use super::contexts::Settled;
use super::index::{Id, Index, closure};
use super::schedule::{Order, for_each_component};
use super::shared::{self, SharedState};
use super::world::{Published, View};
use crate::function::Job;
use crate::resolve::Resolver;
use crate::{
    Bytes, Cancelled, Domain, FileResults, FunctionPlace, FunctionSettings, Request, Strategy,
    notes,
};

pub(super) struct Run<'a> {
    pub index: Index<'a>,
    pub request: &'a Request<'a>,
    pub cache: &'a Cache,
    pub visit: Visit,
    pub shared: SharedState,
    /// By function, like the lists that follow.
    pub summaries: Vec<OnceLock<Published>>,
    pub settings: Vec<OnceLock<FunctionSettings>>,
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
    pub fn new(
        units: &'a [Unit],
        is_whole: bool,
        request: &'a Request<'a>,
        cache: &'a Cache,
    ) -> Result<Run<'a>, Cancelled> {
        let paths: Vec<_> = units
            .iter()
            .map(|unit| &unit.preprocessed().file(FileId::MAIN).path)
            .collect();
        let visit = cache.begin(&paths);
        let index = Index::new(units, is_whole, cache, visit, request.cancel)?;
        let shared = shared::find(&index, (cache, visit), request.cancel)?;
        let count = index.functions.len();
        Ok(Run {
            index,
            request,
            cache,
            visit,
            shared,
            summaries: slots(count),
            settings: slots(count),
            alone: slots(count),
            settled: slots(count),
        })
    }

    pub fn own_functions(&self) -> impl Iterator<Item = Id> {
        (0..self.index.functions.len()).filter(|id| self.index.functions[*id].outline.is_own)
    }

    pub fn results(&self) -> Result<Vec<FileResults>, Cancelled> {
        let finished = Mutex::new(Vec::new());
        let finish = |id: Id| {
            let (results, notes) = self.report(id)?;
            self.request
                .on_function
                .inspect(|listener| listener(self.index.functions[id].unit, &results));
            locked(&finished).push((id, results, notes));
            Ok(())
        };
        let own: Vec<Id> = self.own_functions().collect();
        let urgent: Vec<Id> = own
            .iter()
            .copied()
            .filter(|id| self.is_urgent(*id))
            .collect();
        if !urgent.is_empty() {
            self.settle(&urgent, &finish)?;
        }
        self.settle(&own, &finish)?;

        let file = |unit: &Unit| FileResults {
            path: unit.preprocessed().file(FileId::MAIN).path.clone(),
            notes: notes::of_file(unit),
            functions: Vec::new(),
        };
        let mut files: Vec<FileResults> = self.index.units.iter().map(file).collect();
        let mut finished = std::mem::take(&mut *locked(&finished));
        finished.sort_unstable_by_key(|found| found.0);
        for (id, results, notes) in finished {
            let file = &mut files[self.index.functions[id].unit];
            file.functions.push(results);
            file.notes.extend(notes);
        }
        files
            .iter_mut()
            .for_each(|file| file.notes.sort_by_key(|note| note.range.start));
        self.cache.finish(self.visit);
        Ok(files)
    }

    fn is_urgent(&self, id: Id) -> bool {
        let overlaps = |part: &Bytes| {
            let range = self.range(id);
            part.start <= range.end && range.start <= part.end
        };
        self.index.functions[id].unit == 0 && self.request.first.iter().any(overlaps)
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
        let defined = &self.index.functions[id];
        Resolver {
            units: self.index.units,
            unit: &self.index.units[defined.unit],
            function: defined.function,
        }
    }

    fn range(&self, id: Id) -> Bytes {
        let resolver = self.resolver(id);
        resolver.bytes(resolver.unit.item_span(resolver.function.item))
    }

    pub fn settings(&self, id: Id) -> &FunctionSettings {
        self.settings[id].get_or_init(|| {
            let defined = &self.index.functions[id];
            let range = defined.outline.is_own.then(|| self.range(id));
            let mut settings = (self.request.settings)(&FunctionPlace {
                unit: defined.unit,
                name: &defined.function.name,
                range,
            });
            // Nobody sees the results of a header's function, so the cheapest method will do.
            if !defined.outline.is_own {
                (settings.strategy, settings.domain) = (Strategy::Thresholds, Domain::Intervals);
            }
            settings
        })
    }

    pub fn job<'b>(&'b self, id: Id, lowered: &'b Lowered, entry: &'b Cond) -> Job<'b> {
        let Resolver { unit, function, .. } = self.resolver(id);
        Job {
            unit,
            function,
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
        self.cache.graph(analysed.key).or_else(|| {
            let lowered = Arc::new(lower(flow, &self.view(id)));
            self.cache.keep_graph(analysed.key, lowered.clone());
            Some(lowered)
        })
    }
}
