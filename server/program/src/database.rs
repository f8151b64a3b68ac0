//! A file or program that has been indexed and linked: all that the later phases start from.

use std::sync::{Arc, OnceLock};

use loophead_c::Name;
use loophead_c::preprocess::Doubt;
use loophead_function::FunctionSettings;
use loophead_memory::Summary;
use loophead_mir::{Mir, Symbol};
use loophead_strategies::{Cancelled, DomainChoice, Strategy};
use rustc_hash::FxHashMap;

use crate::cache::{Key, Visit, digest};
use crate::imports::Surroundings;
use crate::index::{Id, Index};
use crate::inference::InferredInvariant;
use crate::link::{Links, doubts};
use crate::questions::Digested;
use crate::replay::Recent;
use crate::report::{FunctionReport, Reported};
use crate::request::{FunctionPlace, Request};

pub(crate) struct Database<'a> {
    pub index: Arc<Index>,
    pub links: Arc<Links>,
    /// A digest of the links, and of the file's surroundings in its project.
    pub link_key: Key,
    /// By import that closes a cycle: whether each component must do without it.
    hidden: FxHashMap<Name, Vec<bool>>,
    /// For the functions whose results depend on a missing header's macros.
    pub doubts: FxHashMap<Id, Doubt>,
    /// The inferred invariants, once they are found.
    pub invariants: OnceLock<Arc<[InferredInvariant]>>,
    /// By function.
    pub settings: Vec<FunctionSettings>,
    pub request: &'a Request<'a>,
    pub visit: Visit<'a>,
    pub recent: &'a Arc<Recent>,
}

impl<'a> Database<'a> {
    pub fn new(
        index: Arc<Index>,
        request: &'a Request<'a>,
        visit: Visit<'a>,
        recent: &'a Arc<Recent>,
    ) -> Result<Database<'a>, Cancelled> {
        let surroundings = &request.imports().surroundings;
        let link_key = digest(&(index.link_key(), request.is_whole_program, surroundings));
        let settings = index.ids().map(|id| {
            let (code, is_reported) = (index.code(id), index.functions[id].is_reported);
            let mut settings = (request.settings)(&FunctionPlace {
                unit: index.unit_of(id),
                name: &code.function.name,
                range: is_reported.then(|| code.bytes(code.whole())),
            });
            // Nobody sees the results of a header's function, so the cheapest method will do.
            if !is_reported {
                (settings.strategy, settings.domain) =
                    (Strategy::Thresholds, DomainChoice::INTERVALS);
            }
            settings
        });
        let links = visit.get_or(&link_key, || {
            Ok(Links::new(
                &index,
                request.is_whole_program,
                &surroundings.value,
            ))
        })?;
        Ok(Database {
            doubts: doubts(&index, &links.visibility, &links.graph),
            hidden: hidden(&links, &surroundings.value),
            invariants: OnceLock::new(),
            links,
            settings: settings.collect(),
            link_key,
            index,
            request,
            visit,
            recent,
        })
    }

    /// A digest of all that the state shared between functions depends on.
    pub fn code_key(&self) -> Key {
        let functions = Vec::from_iter(self.index.functions.iter().map(|it| it.key));
        digest(&(self.link_key, functions, &self.request.imports().inherited))
    }

    /// A digest of all that the reports depend on.
    pub fn key(&self) -> Key {
        digest(&(
            self.code_key(),
            self.request.imports().key,
            &self.settings,
            Vec::from_iter(self.index.ids().filter(|id| self.doubts.contains_key(id))),
            self.request.detail,
        ))
    }

    pub fn surroundings(&self) -> &'a Surroundings {
        self.request.imports().surroundings()
    }

    /// The summary of another file's function, if this component may use it.
    pub fn imported(&self, function: &Symbol, component: usize) -> Option<&Digested<Summary>> {
        let is_hidden = self
            .hidden
            .get(&function.name)
            .is_some_and(|it| it[component]);
        let summary = self.request.imports().functions.get(&function.name);
        summary.filter(|_| function.unit.is_none() && !is_hidden)
    }

    /// The cache, for work on one function.
    pub fn cache(&self, id: Id) -> Visit<'a> {
        self.visit.about(self.index.subject(id))
    }

    /// The function's MIR, or the reason why the function is skipped.
    pub fn mir(&self, id: Id) -> Result<&Arc<Mir>, String> {
        match self.settings[id].off {
            true => Err("turned off by `// loophead: off`".to_owned()),
            false => self.index.functions[id].mir.as_ref().map_err(String::clone),
        }
    }

    /// Whether the function is analysed for the calls in the program, which are then all that it gets.
    pub fn has_known_callers(&self, id: Id) -> bool {
        let Links {
            visibility, graph, ..
        } = &*self.links;
        let is_later = |caller: &Id| graph.component_of[*caller] >= graph.component_of[id];
        let matters = self.index.functions[id].is_reported || visibility.is_closed;
        matters && visibility.functions[id].is_private() && graph.callers[id].iter().all(is_later)
    }

    /// The function's callers, or none unless they are all known.
    pub fn known_callers(&self, id: Id) -> &[Id] {
        let callers = self
            .has_known_callers(id)
            .then_some(&self.links.graph.callers[id]);
        callers.map_or(&[], |it| it)
    }

    pub fn reported(&self, function: Id, report: &Arc<FunctionReport>) -> Reported {
        Reported {
            invariants: self.invariants.get().cloned().unwrap_or_default(),
            index: self.index.clone(),
            function,
            report: report.clone(),
            doubt: self.doubts.get(&function).cloned(),
        }
    }

    pub fn note_work(&self, id: Id) {
        self.request
            .on_work
            .inspect(|listener| listener(&self.index.functions[id].symbol.name));
    }
}

fn hidden(links: &Links, surroundings: &Surroundings) -> FxHashMap<Name, Vec<bool>> {
    let mut roots: FxHashMap<&Name, Vec<usize>> = FxHashMap::default();
    for (export, import) in &surroundings.cuts {
        let id = links.visibility.by_symbol.get(&Symbol::external(export));
        let component = id.map(|id| links.graph.component_of[*id]);
        roots.entry(import).or_default().extend(component);
    }
    let below = |(import, roots): (&Name, _)| (import.clone(), links.graph.with_all_below(roots));
    roots.into_iter().map(below).collect()
}
