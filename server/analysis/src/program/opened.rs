//! A file or program that has been read, with its functions' settings: all that its results depend on.

use std::sync::Arc;

use loophead_c::Unit;
use loophead_preprocess::FileId;

use super::cache::{Cache, Visit, digest};
use super::index::{Defined, Id, Index};
use super::run::Run;
use crate::function::Findings;
use crate::resolve::{Resolver, Texts};
use crate::{
    Bytes, Cancelled, Domain, FileResults, Finished, FunctionPlace, FunctionSettings, Request,
    Strategy, notes,
};

pub(super) struct Opened<'a> {
    pub index: Index<'a>,
    pub request: &'a Request<'a>,
    pub cache: &'a Cache,
    pub visit: Visit,
    /// By function.
    pub settings: Vec<FunctionSettings>,
    texts: Arc<Texts>,
}

impl<'a> Opened<'a> {
    pub fn new(
        units: &'a [Unit],
        is_whole: bool,
        request: &'a Request<'a>,
        cache: &'a Cache,
    ) -> Result<Opened<'a>, Cancelled> {
        let paths = units
            .iter()
            .map(|it| &it.preprocessed().file(FileId::MAIN).path);
        let visit = cache.begin(&Vec::from_iter(paths));
        let index = Index::new(units, is_whole, cache, visit, request.cancel)?;
        let texts = Arc::new(index.texts());
        let settings = index
            .functions
            .iter()
            .map(|it| settings_of(it, &texts, request));
        Ok(Opened {
            settings: settings.collect(),
            index,
            request,
            cache,
            visit,
            texts,
        })
    }

    /// An edit that changes no function's meaning costs no walk through the call graph.
    pub fn results(&self) -> Result<Vec<FileResults<Finished>>, Cancelled> {
        let wants_more = self.request.variable_ranges;
        let key = digest(&(self.index.digest(), &self.settings, wants_more));
        let known = self.cache.programs.get(key, self.visit);
        let findings = match &known {
            Some(findings) => findings.clone(),
            None => Run::new(self)?.all_findings()?,
        };
        let file = |unit: &Unit| FileResults {
            path: unit.preprocessed().file(FileId::MAIN).path.clone(),
            notes: notes::of_file(unit, self.index.units),
            functions: Vec::new(),
        };
        let mut files: Vec<_> = self.index.units.iter().map(file).collect();
        for (id, findings) in self.index.own_functions().zip(findings.iter()) {
            let finished = self.finished(id, findings.clone());
            if known.is_some() {
                self.announce(id, &finished);
            }
            let file = &mut files[self.index.functions[id].unit];
            file.notes.extend(finished.notes());
            file.functions.push(finished);
        }
        for file in &mut files {
            file.notes.sort_by_key(|note| note.range.start);
        }
        self.cache.programs.insert(key, self.visit, findings);
        self.cache.finish(self.visit);
        Ok(files)
    }

    pub fn finished(&self, id: Id, findings: Arc<Findings>) -> Finished {
        Finished::new(&self.texts, self.index.functions[id].place(), findings)
    }

    pub fn announce(&self, id: Id, finished: &Finished) {
        if let Some(listener) = self.request.on_function {
            listener(self.index.functions[id].unit, finished);
        }
    }

    pub fn resolver(&self, id: Id) -> Resolver<'_> {
        let (unit, function) = self.index.functions[id].place();
        self.texts.resolver(unit, function)
    }

    pub fn is_urgent(&self, id: Id) -> bool {
        let defined = &self.index.functions[id];
        let overlaps = |part: &Bytes| {
            let range = range_of(defined, &self.texts);
            part.start <= range.end && range.start <= part.end
        };
        defined.unit == 0 && self.request.first.iter().any(overlaps)
    }
}

fn range_of(defined: &Defined, texts: &Texts) -> Bytes {
    let resolver = texts.resolver(defined.unit, defined.function.id);
    resolver.bytes(resolver.code.whole())
}

fn settings_of(defined: &Defined, texts: &Texts, request: &Request) -> FunctionSettings {
    let is_own = defined.outline.is_own;
    let mut settings = (request.settings)(&FunctionPlace {
        unit: defined.unit,
        name: &defined.function.name,
        range: is_own.then(|| range_of(defined, texts)),
    });
    // Nobody sees the results of a header's function, so the cheapest method will do.
    if !is_own {
        (settings.strategy, settings.domain) = (Strategy::Thresholds, Domain::Intervals);
    }
    settings
}
