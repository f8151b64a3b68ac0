//! The analysis of one function.
//!
//! [`decide`] solves the graph and gives each check its verdict. [`report`] puts that into words.
//! Both depend on the function's tokens and never on where it stands, so their results can be kept.

mod accesses;
mod calls;
mod checks;
mod decide;
mod fix;
mod iterations;
mod judge;
mod loops;
mod names;
mod occasion;
mod readings;
mod reliance;
mod stated;

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;

use loophead_c::Span;
use loophead_ir::{CheckId, Cond, Graph, ProbeId, Site, Var};
use loophead_lower::{CheckKind, Lowered, Quantity, Slot, Symbol};
use loophead_strategies::{Options, Solution};

pub(crate) use calls::{Blame, Breach, breaches};
pub(crate) use checks::{Finding, own_checks};
pub(crate) use decide::{Decided, decide, prove};
pub(crate) use loops::named_in;

use crate::code::Code;
use crate::evidence::{Search, Source};
use crate::states::States;
use crate::{Cancelled, FunctionResults, FunctionSettings, Note, NoteKind, Status};

#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub code: Code<'a>,
    pub lowered: &'a Lowered,
    /// What holds of the graph's variables on entry.
    pub entry: &'a Cond,
    /// The only checks whose verdicts matter. `None` stands for all.
    pub wanted: Option<&'a BTreeSet<CheckId>>,
    pub settings: &'a FunctionSettings,
    pub cancel: &'a AtomicBool,
    /// See [`crate::Request::variable_ranges`].
    pub for_editor: bool,
    pub record_iterates: bool,
}

/// A place that a check links to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Anchor {
    Here(Span),
    InFunction(Symbol, Span),
    Global(Symbol),
}

impl Anchor {
    pub fn at(location: &loophead_lower::Location) -> Anchor {
        match &location.copied_from {
            Some((function, span)) => Anchor::InFunction(function.clone(), *span),
            None => Anchor::Here(location.span),
        }
    }
}

/// One function's results, with tokens for positions. An alarm's message does not yet start with
/// the text of its check.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Findings {
    pub results: FunctionResults<Span, Anchor>,
    pub notes: Vec<Note<Span>>,
}

impl Findings {
    /// With no loops and no checks.
    pub fn new(code: Code, settings: &FunctionSettings, status: Status) -> Findings {
        let results = FunctionResults {
            name: code.function.name.to_string(),
            range: code.whole(),
            name_range: code.name_span(),
            status,
            strategy: settings.strategy,
            domain: settings.domain,
            iterations: 0,
            requirements: Vec::new(),
            loops: Vec::new(),
            checks: Vec::new(),
            variables: Vec::new(),
        };
        Findings {
            results,
            notes: Vec::new(),
        }
    }

    /// For a function that was lowered, but whose analysis did not finish.
    pub fn unfinished(job: &Job, reason: String) -> Findings {
        let mut findings = Findings::new(job.code, job.settings, Status::Partial(reason));
        findings.results.checks = checks::unfinished(job);
        findings
    }
}

impl Job<'_> {
    pub fn solve(&self, graph: &Graph, shown: &[ProbeId]) -> Result<Solution, Cancelled> {
        let options = Options {
            strategy: self.settings.strategy,
            domain: self.settings.domain.kind(),
            thresholds: self.settings.thresholds.as_deref(),
            cancelled: Some(self.cancel),
            record_iterates: self.record_iterates,
            shown,
            wanted: self.wanted,
            ..Options::default()
        };
        loophead_strategies::solve(graph, self.entry, &options)
    }

    fn wants(&self, id: CheckId) -> bool {
        self.wanted.is_none_or(|wanted| wanted.contains(&id))
    }

    fn span(&self, site: Site) -> Span {
        self.lowered.location(site).span
    }

    fn anchor(&self, site: Site) -> Anchor {
        Anchor::at(self.lowered.location(site))
    }

    fn text(&self, span: Span) -> String {
        self.code.text(span)
    }
}

impl Source for Job<'_> {
    fn is_content(&self, var: Var) -> bool {
        let mut inputs = self.lowered.inputs.iter();
        inputs
            .any(|it| it.var == var && matches!(it.quantity, Quantity::Value(Slot::Memory { .. })))
    }

    fn is_passed(&self, call: Site, chosen: &dyn Fn(Var) -> bool) -> bool {
        let readings = self.lowered.readings.iter();
        let mut arguments = readings.filter(|it| contains(self.span(call), it.span));
        self.lowered.location(call).copied_from.is_none()
            && arguments.any(|it| it.value.as_var().is_some_and(chosen))
    }

    fn is_in_assertion(&self, site: Site) -> bool {
        let written_at = |site| {
            let location = self.lowered.location(site);
            match &location.copied_from {
                Some((function, span)) => (Some(function), *span),
                None => (None, location.span),
            }
        };
        let (function, span) = written_at(site);
        let assertions = self
            .lowered
            .checks
            .iter()
            .filter(|check| check.kind == CheckKind::Assert);
        let mut places = assertions.map(|check| written_at(check.site));
        places.any(|(other, whole)| other == function && contains(whole, span))
    }
}

fn contains(outer: Span, inner: Span) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

pub(crate) fn report(job: &Job, decided: &Decided) -> Result<Findings, Cancelled> {
    let _phase = tracing::trace_span!("wording").entered();
    let states = States::new(&decided.graph, &decided.wto, &decided.solution);
    let mut stated = stated::Stated::new(&states, Search::new(&states, job));
    let reliance = job.for_editor.then(|| reliance::Reliance::of(&states));
    let reliance = reliance.unwrap_or_default();

    let mut findings = Findings::new(job.code, job.settings, Status::Analysed);
    let results = &mut findings.results;
    results.iterations = decided.iterations;
    results.checks = checks::describe(job, decided, &reliance, &stated)?;
    results.loops = loops::describe(job, &states, &reliance, &mut stated);
    if job.for_editor {
        results.variables = readings::describe(job, &states, &reliance, &mut stated);
    }
    findings.notes = notes(job, &decided.solution);
    Ok(findings)
}

fn notes(job: &Job, solution: &Solution) -> Vec<Note<Span>> {
    let mut notes = Vec::new();
    let mut fell_back = |kind, why: &str| {
        notes.push(Note {
            kind,
            range: job.code.name_span(),
            message: format!(
                "{why}, so `{}` has the results of a cheaper method",
                job.code.function.name
            ),
        });
    };
    if solution.budget_exhausted {
        fell_back(
            NoteKind::Limit,
            "the analysis ran out of its budget of steps",
        );
    }
    if solution.recheck_failed {
        fell_back(NoteKind::Fault, "an invariant failed its re-check");
    }
    notes
}
