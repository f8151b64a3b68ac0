//! A function's report, which gets its words and places only when someone looks at it.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use loophead_c::Unit;
use loophead_function::Proof;
use loophead_function::facts::{LoopPlace, Observer};
use loophead_mir::Code;
use loophead_preprocess::FileId;
use loophead_program::{
    Analyser, CheckReport, Detail, FunctionReport, LoopReport, Reported, Request, Sight,
};
use loophead_strategies::{Cancelled, Method};
use loophead_triage::{EvidenceSearch, Verdict};
use rayon::prelude::*;

use crate::places::{in_macro, locate, quote};
use crate::results::{
    Bytes, Check, Definition, Facts, FileResults, FunctionResults, Loop, Note, Related,
};
use crate::wording::facts::facts;
use crate::wording::notation::Notation;
use crate::wording::{causes, checks, conditions, notes, requirements};
use crate::{fixes, readings};

/// A finished function. It is worded lazily, since an edit moves every function below it and an
/// editor shows few of them.
#[derive(Clone)]
pub struct Finished {
    /// The whole definition.
    pub range: Bytes,
    pub(crate) reported: Reported,
    placed: OnceLock<Arc<FunctionResults>>,
}

/// How much a file's results say, where they are all worded at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Wording {
    pub detail: Detail,
    pub has_fixes: bool,
}

impl Wording {
    pub(crate) fn apply(
        self,
        results: FileResults<Finished>,
        cancel: &AtomicBool,
    ) -> Result<FileResults, Cancelled> {
        let results = results.worded(|function| {
            let mut results = match self.detail {
                Detail::Checks => function.only_checks(),
                _ => function.to_results(),
            };
            _ = function.add_fixes(&mut results, |_| self.has_fixes, cancel);
            results
        });
        // A fix may be missing only because the search for it was cancelled.
        (!cancel.load(Relaxed)).then_some(results).ok_or(Cancelled)
    }
}

/// The results of each unit, in their order.
pub fn analyse(
    analyser: &Analyser,
    units: &[Unit],
    request: &Request,
) -> Result<Vec<FileResults<Finished>>, Cancelled> {
    let (first, program) = match request.sight {
        Sight::Program(files, place) => (place, Vec::from_iter(files.iter().map(|it| &it.unit))),
        _ => (0, Vec::from_iter(units)),
    };
    let mut by_unit = vec![Vec::new(); units.len()];
    for reported in analyser.analyse(units, request)? {
        by_unit[reported.index.unit_of(reported.function) - first].push(reported);
    }
    let file = |(unit, reported)| of_file(unit, notes::of_file(unit), reported, &program, request);
    Ok(units.iter().zip(by_unit).map(file).collect())
}

/// `notes` are those on the file by itself. `program` has the files that it is analysed with.
pub(crate) fn of_file(
    unit: &Unit,
    mut notes: Vec<Note>,
    reported: Vec<Reported>,
    program: &[&Unit],
    request: &Request,
) -> FileResults<Finished> {
    let imported = &request.imports().surroundings().conflicts;
    notes.extend(notes::of_conflicts(unit, program, imported));
    for it in &reported {
        notes.extend(notes::of_function(it.index.code(it.function), &it.report));
    }
    notes.sort_by_key(|note| note.range.start);
    FileResults {
        path: unit.preprocessed().file(FileId::MAIN).path.clone(),
        notes,
        invariants: (reported.first()).map_or_else(Arc::default, |it| it.invariants.clone()),
        functions: reported.into_iter().map(Finished::from).collect(),
    }
}

impl FileResults<Finished> {
    /// With each function in the form that `word` gives it, such as [`Finished::to_results`].
    pub fn worded(self, word: impl Fn(&Finished) -> FunctionResults + Send + Sync) -> FileResults {
        let _phase = tracing::trace_span!("wording").entered();
        FileResults {
            functions: self.functions.par_iter().map(word).collect(),
            path: self.path,
            notes: self.notes,
            invariants: self.invariants,
        }
    }
}

impl Definition for Finished {
    fn range(&self) -> &Bytes {
        &self.range
    }
}

impl From<Reported> for Finished {
    fn from(reported: Reported) -> Finished {
        let code = reported.index.code(reported.function);
        Finished {
            range: code.bytes(code.whole()),
            reported,
            placed: OnceLock::new(),
        }
    }
}

impl Finished {
    pub(crate) fn code(&self) -> Code<'_> {
        self.reported.index.code(self.reported.function)
    }

    /// That of its file, or of its whole program.
    pub fn index(&self) -> Arc<loophead_program::Index> {
        self.reported.index.clone()
    }

    fn report(&self) -> &FunctionReport {
        &self.reported.report
    }

    pub fn name(&self) -> &str {
        &self.code().function.name
    }

    /// The verdict of each check.
    pub fn verdicts(&self) -> impl Iterator<Item = Verdict> {
        self.report().checks.iter().map(|it| it.finding.verdict())
    }

    /// The result of [`Self::to_results`], computed once.
    pub fn results(&self) -> &FunctionResults {
        self.placed.get_or_init(|| Arc::new(self.to_results()))
    }

    /// The results in words, without the parts that would need further analysis.
    pub fn to_results(&self) -> FunctionResults {
        let report = self.report();
        FunctionResults {
            requirements: requirements::describe(&report.requirements),
            loops: report.loops.iter().map(|it| self.place_loop(it)).collect(),
            ..self.only_checks()
        }
    }

    pub fn only_checks(&self) -> FunctionResults {
        let (code, report) = (self.code(), self.report());
        let checks = report.checks.iter().map(|it| self.place_check(it));
        FunctionResults {
            name: self.name().to_owned(),
            range: self.range.clone(),
            name_range: code.bytes(code.name_span()),
            status: report.status.clone(),
            strategy: report.settings.strategy,
            domain: report.settings.domain,
            iterations: report.iterations,
            checks: checks.collect(),
            requirements: Vec::new(),
            loops: Vec::new(),
            variables: Vec::new(),
        }
    }

    /// With all that hovers show at the bytes that `is_wanted` accepts. It may solve the function again.
    pub fn explained(
        &self,
        is_wanted: impl Fn(&Bytes) -> bool,
        cancel: &AtomicBool,
    ) -> Result<FunctionResults, Cancelled> {
        let (code, report, mut results) = (self.code(), self.report(), self.results().clone());
        let Some(replay) = &report.replay else {
            return Ok(results);
        };
        let analysis = replay.analysis(cancel)?;
        let analysis = analysis.for_facts(cancel)?;
        let (observer, mut search) = (Observer::new(analysis), EvidenceSearch::new(analysis));
        let is_stated = &mut |point, form: &_| search.is_stated(point, form);
        let loops = results.loops.iter_mut().zip(&analysis.lowered.loops);
        for (found, info) in loops.filter(|it| is_wanted(&it.0.header)) {
            let places = [LoopPlace::Test, LoopPlace::Body, LoopPlace::Exit];
            [found.at_test, found.in_body, found.at_exit] =
                places.map(|it| facts(&observer.loop_facts(info, it, is_stated)));
            found.method = self.method_name(analysis.states.solution.method(info.head));
            found.takes_no_wrap =
                analysis.leans_on_steps(&info.shown.iter().map(|it| it.var).collect());
            found.most_iterations = observer
                .most_iterations(info)
                .map(|it| Notation::Reader.write(&it));
        }
        let named = analysis.lowered.readings.iter();
        let named = named.filter(|it| is_wanted(&code.bytes(it.span)) && !in_macro(code, it.span));
        let mut named = Vec::from_iter(named);
        named.sort_by_key(|it| it.span);
        let describe = |it| readings::describe(it, code, &observer, is_stated);
        results.variables = named.into_iter().filter_map(describe).collect();
        Ok(results)
    }

    /// Adds a verified fix to each alarm that has one, at the bytes that `is_wanted` accepts.
    pub fn add_fixes(
        &self,
        results: &mut FunctionResults,
        is_wanted: impl Fn(&Bytes) -> bool,
        cancel: &AtomicBool,
    ) -> Result<(), Cancelled> {
        let checks = results.checks.iter_mut().zip(&self.report().checks);
        for (check, found) in checks.filter(|it| is_wanted(&it.0.range)) {
            check.fix = fixes::find(found, self.code(), cancel)?;
        }
        Ok(())
    }

    /// With all that hovers and actions show anywhere.
    pub fn in_full(&self) -> FunctionResults {
        let never = AtomicBool::new(false);
        let mut results = self
            .explained(|_| true, &never)
            .unwrap_or_else(|_| self.to_results());
        _ = self.add_fixes(&mut results, |_| true, &never);
        results
    }

    fn place_loop(&self, found: &LoopReport) -> Loop {
        let code = self.code();
        Loop {
            range: code.bytes(found.whole),
            header: code.bytes(found.header),
            body: found.body.map(|body| code.bytes(body)),
            in_macro: in_macro(code, found.header),
            at_test: facts(&found.at_test),
            in_body: Facts::default(),
            at_exit: facts(&found.at_exit),
            most_iterations: None,
            takes_no_wrap: false,
            method: self.method_name(found.method),
            indexes: found.indexes,
        }
    }

    fn method_name(&self, method: Option<Method>) -> String {
        let strategy = self.report().settings.strategy;
        method.map_or(strategy.to_string(), |it| it.to_string())
    }

    fn place_check(&self, CheckReport { finding, .. }: &CheckReport) -> Check {
        let (mut message, missing) = checks::message(finding, self.report().is_never_called);
        let related = finding.links.iter().filter_map(|(anchor, link)| {
            Some(Related {
                location: locate(&self.reported, anchor)?,
                message: checks::link(link, finding.kind),
            })
        });
        let mut related = Vec::from_iter(related);
        let given = finding
            .given
            .iter()
            .map(|it| conditions::given(it, &self.reported));
        let mut given = Vec::from_iter(given);
        // The same code in two places reads as one condition.
        let mut texts = BTreeSet::new();
        given.retain(|it| texts.insert(it.text.clone()));
        let doubt = self.reported.doubt.as_ref();
        given.extend(
            doubt
                .filter(|_| finding.verdict() == Verdict::Conditional)
                .map(conditions::header),
        );
        if !given.is_empty() {
            message += &conditions::proviso(&given);
        }
        if let Some(alarm) = &finding.alarm {
            let overflow = alarm.overflows.iter().next();
            let overflow = overflow.map(|it| conditions::overflow(it, &self.reported));
            let (words, link) = overflow.unwrap_or_default();
            let run = checks::failing_run(&alarm.run).unwrap_or_default();
            message = format!(
                "`{}`: {message}{words}{run}",
                quote(self.code(), finding.span)
            );
            related.extend(link);
        }
        let method = match finding.proof {
            Proof::Proved(method) | Proof::Conditional(method) => {
                Some(method.map_or("following each call".to_owned(), |it| it.to_string()))
            }
            _ => None,
        };
        let cause = (finding.verdict() == Verdict::Assumed)
            .then(|| causes::of(finding, missing.as_deref(), &self.reported));
        Check {
            cause,
            kind: finding.kind,
            range: self.code().bytes(finding.span),
            verdict: finding.verdict(),
            message,
            related,
            method,
            given,
            missing,
            fix: None,
        }
    }
}
