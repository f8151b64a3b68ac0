//! All that is reported of a check, as plain data that outlasts the analysis.

use std::sync::Arc;

use loophead_c::{AnnotationId, Span};
use loophead_contracts::Assumptions;
use loophead_function::Proof;
use loophead_function::facts::{Names, Observer};
use loophead_ir::{CheckId, Var};
use loophead_memory::{End, Listing, Lowered, ObjectInfo, Source, Subject};
use loophead_mir::{CheckKind, Code, Declared, Location, Symbol, contains};
use loophead_strategies::{CheckStatus, Counterexample};

use crate::alarms::Alarm;
use crate::{Certainty, Clue, Triage, Values, Verdict, values};

const MOST_CLUES: usize = 4;
const MOST_VALUES: usize = 3;

#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub id: CheckId,
    pub kind: CheckKind,
    /// The access, assertion, division or call.
    pub span: Span,
    pub listing: Listing,
    /// It is made for a callee, so its alarm is only a candidate.
    pub is_on_behalf: bool,
    pub proof: Proof,
    /// What a conditional proof takes for granted.
    pub given: Assumptions,
    pub values: Values,
    /// For an open check: where its pointer of unknown size comes from.
    pub origin: Option<(Source, Anchor)>,
    pub alarm: Option<Box<AlarmFinding>>,
    pub links: Vec<(Anchor, Link)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct AlarmFinding {
    pub certainty: Certainty,
    /// It fails whenever it is reached.
    pub always: bool,
    pub run: FailingRun,
    /// For an alarm at a call: the function that holds the check, of which the values speak.
    pub inside: Option<Symbol>,
    /// The function's own tests that let the value through, nearest to the check first.
    pub tests: Vec<Span>,
    /// The signed operations that must overflow for it to fail.
    pub overflows: Assumptions,
}

/// What a counterexample tells a reader. All is empty where there is none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FailingRun {
    pub values: Vec<(Arc<str>, i128)>,
    /// The outside input that the run reads, if that is a single value.
    pub input: Option<i128>,
    /// The iteration of the innermost loop around the check, counted from 1.
    pub iteration: Option<u128>,
}

/// A place that a check links to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Anchor {
    Here(Span),
    InFunction(Symbol, Span),
    Global(Symbol),
    Contract(AnnotationId),
    /// In another file of the project.
    Elsewhere(loophead_c::Location),
}

/// What is at a linked place.
#[derive(Clone, Debug, PartialEq)]
pub enum Link {
    /// The object of this name gets its size.
    Size(Option<Arc<str>>),
    Clue(Clue),
    /// An object's life ends, or a local is declared.
    End(End),
    /// The alarm that this check only repeats.
    EarlierAlarm,
    Contract,
    /// The callee's check that a call breaks.
    BrokenCheck,
}

impl Anchor {
    fn at(location: &Location) -> Anchor {
        match location.written_at() {
            (Some(function), span) => Anchor::InFunction(function.clone(), span),
            (None, span) => Anchor::Here(span),
        }
    }
}

impl Finding {
    /// A finding with a proof, and no values, alarm or links.
    pub fn bare(lowered: &Lowered, id: CheckId, proof: Proof) -> Finding {
        let obligation = lowered.obligation(id);
        Finding {
            id,
            kind: obligation.kind,
            span: lowered.span(obligation.site),
            listing: obligation.listing,
            is_on_behalf: obligation.on_behalf_of.is_some(),
            proof,
            given: Assumptions::default(),
            values: Values::Unknown,
            origin: None,
            alarm: None,
            links: Vec::new(),
        }
    }

    /// For a check in code that a missing header may change.
    pub fn make_conditional(&mut self) {
        self.proof = match self.proof {
            Proof::Proved(method) => Proof::Conditional(method),
            Proof::Unreachable => Proof::Conditional(None),
            other => other,
        };
    }

    pub fn verdict(&self) -> Verdict {
        Verdict::of(self.proof, self.alarm.as_ref().map(|it| it.certainty))
    }
}

impl Triage {
    /// The findings of the function's own checks, in the order of its text.
    pub fn findings(&self, observer: &Observer, code: Code) -> Vec<Finding> {
        let lowered = &self.analysis.lowered;
        let names = Names::new(&self.analysis.lowered, code);
        let own = lowered.own_checks().into_iter();
        own.map(|id| self.finding(id, (observer, &names))).collect()
    }

    pub fn findings_of(&self, checks: impl Iterator<Item = CheckId>, code: Code) -> Vec<Finding> {
        let readers = (
            &Observer::new(&self.analysis),
            &Names::new(&self.analysis.lowered, code),
        );
        checks.map(|id| self.finding(id, readers)).collect()
    }

    pub(crate) fn finding(&self, id: CheckId, readers: (&Observer, &Names)) -> Finding {
        let source = self.source_of(id);
        if !std::ptr::eq(source, self) {
            return source.finding(id, (&Observer::new(&source.analysis), readers.1));
        }
        let (lowered, judgement) = (&*self.analysis.lowered, &self.judgements[id.0 as usize]);
        let mut finding = Finding::bare(lowered, id, judgement.proof);
        finding.given = self.given(id);
        let sure = self.conditions.sure_solution(id);
        let sure = sure.filter(|_| matches!(judgement.proof, Proof::Proved(_)));
        let check = sure.or(self.analysis.states.solution.check(id));
        let Some(check) = check.filter(|it| it.status != CheckStatus::Unreachable) else {
            return finding;
        };
        let subject = &lowered.obligation(id).subject;
        finding.values = values::of(subject, judgement, &check.before, readers);
        let origin = match subject {
            Subject::Access(access) if access.object.is_none() => access.origin.as_ref(),
            Subject::Precondition { origin, .. } => origin.as_ref(),
            _ => None,
        };
        let origin = origin.filter(|_| judgement.verdict() > Verdict::Conditional);
        finding.origin =
            origin.map(|it| (it.source.clone(), Anchor::at(lowered.location(it.site))));
        let earlier = judgement
            .repeats
            .map(|first| lowered.location(lowered.obligation(first).site));
        finding
            .links
            .extend(earlier.map(|it| (Anchor::at(it), Link::EarlierAlarm)));
        if let Some(alarm) = &judgement.alarm {
            let is_apt = !values::counterexample_differs(subject, alarm, &check.before);
            let run = alarm.counterexample.as_ref().filter(|_| is_apt);
            let clues = alarm.evidence.iter().flat_map(|it| &it.clues);
            let tests = clues.filter_map(|clue| match clue {
                Clue::Test(site) if lowered.location(*site).inlined_from.is_none() => {
                    Some(lowered.span(*site))
                }
                _ => None,
            });
            finding.links = links(lowered, subject, alarm);
            finding.alarm = Some(Box::new(AlarmFinding {
                certainty: alarm.certainty(),
                always: alarm.always,
                run: run
                    .map(|it| failing_run(lowered, it, readers.1))
                    .unwrap_or_default(),
                inside: None,
                tests: tests.collect(),
                overflows: alarm.overflows.clone(),
            }));
        }
        if let Subject::Contract { quote, .. } = subject {
            finding
                .links
                .insert(0, (Anchor::Contract(quote.annotation), Link::Contract));
        }
        if let Subject::Lifetime(ending) = subject
            && !matches!(ending.how, End::Callback | End::NoBlock)
        {
            let place = Anchor::at(lowered.location(ending.site));
            finding.links.push((place, Link::End(ending.how)));
        }
        finding
    }
}

pub(crate) fn size_link(object: &ObjectInfo, lowered: &Lowered) -> Option<(Anchor, Link)> {
    let anchor = match object.declared.as_ref()? {
        Declared::At(site) => Anchor::at(lowered.location(*site)),
        Declared::Global(symbol) => Anchor::Global(symbol.clone()),
        Declared::Stated(quote) => {
            return Some((Anchor::Contract(quote.annotation), Link::Contract));
        }
    };
    Some((anchor, Link::Size(object.name.clone())))
}

fn links(lowered: &Lowered, subject: &Subject, alarm: &Alarm) -> Vec<(Anchor, Link)> {
    let mut links = Vec::new();
    if let Subject::Access(info) = subject {
        links.extend(info.object.as_ref().and_then(|it| size_link(it, lowered)));
    }
    let Some(evidence) = &alarm.evidence else {
        return links;
    };
    // The assignments in between matter less than the one that settles the bound.
    let matters =
        |clue: &&Clue| !matches!(clue, Clue::Assignment(_)) || Some(**clue) == evidence.cause();
    let clues = evidence.clues.iter().rev().filter(matters);
    for (site, clue) in clues
        .filter_map(|it| Some((it.site()?, *it)))
        .take(MOST_CLUES)
    {
        let anchor = Anchor::at(lowered.location(site));
        if links.iter().all(|other| other.0 != anchor) {
            links.push((anchor, Link::Clue(clue)));
        }
    }
    links
}

fn failing_run(lowered: &Lowered, run: &Counterexample, names: &Names) -> FailingRun {
    let value = |var| Some(run.values.iter().find(|it| it.0 == var)?.1);
    let vars = telling_variables(lowered, run.check).into_iter();
    let values = vars.filter_map(|var| names.name(var).zip(value(var)));
    FailingRun {
        values: values.take(MOST_VALUES).collect(),
        input: (run.inputs.len() == 1).then(|| run.inputs[0].1),
        iteration: run.iteration,
    }
}

/// The variables to show of a counterexample: those that the check reads, or else those that its loop changes.
fn telling_variables(lowered: &Lowered, id: CheckId) -> Vec<Var> {
    let (whole, mut vars) = (lowered.span(lowered.obligation(id).site), Vec::new());
    let readings = lowered.readings.iter();
    let readings = readings.filter(|it| contains(whole, it.span));
    vars.extend(readings.filter_map(|it| it.value.as_var()));
    for (_, holds) in lowered.graph.occurrences(id) {
        holds.for_each_var(&mut |var| vars.push(var));
    }
    if vars.is_empty() {
        let around = lowered.loop_around(whole);
        let shown = around.iter().flat_map(|it| &it.shown);
        vars.extend(shown.filter(|it| it.changes).map(|it| it.var));
    }
    let mut seen = loophead_ir::Vars::new();
    vars.retain(|var| seen.insert(*var));
    vars
}
