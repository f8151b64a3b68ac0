//! Which of one analysis's open checks are alarms.

use std::sync::atomic::{AtomicBool, Ordering};

use loophead_contracts::Assumptions;
use loophead_function::{FunctionAnalysis, Proof};
use loophead_ir::{CheckId, CheckRole, Cond, Expr, Linear, Node, Point};
use loophead_memory::{AccessInfo, End, Occasion, Subject};
use loophead_mir::Code;
use loophead_strategies::{Cancelled, Counterexample, CounterexampleKind};

use crate::evidence::{Evidence, EvidenceSearch};
use crate::{Certainty, Verdict};

#[derive(Clone, Debug)]
pub(crate) struct Judgement {
    pub proof: Proof,
    pub alarm: Option<Alarm>,
    /// It has no alarm, since it can fail only after this other check has, and for the same cause.
    pub repeats: Option<CheckId>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Alarm {
    /// It fails whenever it is reached.
    pub always: bool,
    pub evidence: Option<Evidence>,
    /// For an access with evidence, which end of the object it passes.
    pub side: Option<Side>,
    pub counterexample: Option<Counterexample>,
    /// The signed operations that must overflow for it to fail.
    pub overflows: Assumptions,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Start,
    End,
}

impl Side {
    /// How far `access` passes this end.
    pub(crate) fn excess(self, access: &AccessInfo) -> Expr {
        match self {
            Side::Start => -access.start.clone(),
            Side::End => access.start.clone() + access.count.clone() - access.length.clone(),
        }
    }
}

impl Judgement {
    pub fn of(proof: Proof) -> Judgement {
        Judgement {
            proof,
            alarm: None,
            repeats: None,
        }
    }

    pub fn verdict(&self) -> Verdict {
        Verdict::of(self.proof, self.alarm.as_ref().map(Alarm::certainty))
    }
}

impl Alarm {
    pub fn certainty(&self) -> Certainty {
        match self.always || self.has_certain_counterexample() {
            true => Certainty::Certain,
            false => Certainty::Possible,
        }
    }

    pub fn has_certain_counterexample(&self) -> bool {
        self.counterexample
            .as_ref()
            .is_some_and(|it| it.kind == CounterexampleKind::Certain)
    }
}

/// A judgement for each of the function's checks, indexed by check.
pub(crate) fn judge(
    analysis: &FunctionAnalysis,
    code: Code,
    cancel: &AtomicBool,
) -> Result<Vec<Judgement>, Cancelled> {
    let mut search = EvidenceSearch::new(analysis);
    let (mut judgements, mut wanted) = (Vec::new(), Vec::new());
    for (id, obligation) in (0..).map(CheckId).zip(&analysis.lowered.obligations) {
        if cancel.load(Ordering::Relaxed) {
            return Err(Cancelled);
        }
        let mut judgement = Judgement::of(analysis.proof(id));
        let always = judgement.proof == Proof::Refuted;
        let is_wanted = analysis.goal.wants(id);
        if !judgement.proof.is_safe() && may_alarm(&obligation.subject) && (is_wanted || always) {
            judgement.alarm = alarm_by_evidence(analysis, id, always, &mut search);
            let is_open = judgement.verdict() != Verdict::Error;
            wanted.extend((is_wanted && is_open && !is_stub(analysis, id, code)).then_some(id));
        }
        judgements.push(judgement);
    }
    for found in analysis.counterexamples(&wanted, cancel)? {
        // `assert(0)` claims that its branch is never entered, so failing once it is entered is no evidence.
        if found.kind != CounterexampleKind::WhenEntered || !marks_impossible(analysis, found.check)
        {
            let alarm = judgements[found.check.0 as usize]
                .alarm
                .get_or_insert_default();
            alarm.counterexample = Some(found);
        }
    }
    Ok(judgements)
}

fn alarm_by_evidence<'a>(
    analysis: &'a FunctionAnalysis,
    id: CheckId,
    always: bool,
    search: &mut EvidenceSearch<'a>,
) -> Option<Alarm> {
    if marks_impossible(analysis, id) {
        return None;
    }
    let (states, subject) = (&analysis.states, &analysis.lowered.obligation(id).subject);
    let occurrences = states.graph.occurrences(id);
    let mut doubtful = occurrences.filter(|(point, holds)| !states.at(*point).entails(holds));
    let (evidence, side) = doubtful
        .find_map(|it| find_evidence(it, subject, search))
        .unzip();
    // `realloc` may leave its block in place, but nothing may rely on that.
    let is_moved = matches!(subject, Subject::Lifetime(it) if it.how == End::Moved && it.is_sure);
    let is_alarm = always || is_moved || (evidence.is_some() && !is_one_case_of_sign(analysis, id));
    is_alarm.then(|| Alarm {
        always,
        evidence,
        side: side.flatten(),
        ..Alarm::default()
    })
}

fn find_evidence<'a>(
    (point, holds): (Point, &Cond),
    subject: &'a Subject,
    search: &mut EvidenceSearch<'a>,
) -> Option<(Evidence, Option<Side>)> {
    let evidence = match subject {
        Subject::Access(access) => {
            return [Side::End, Side::Start].into_iter().find_map(|side| {
                let evidence = match side {
                    Side::End => search.overruns(point, side.excess(access), access.scale, &!holds),
                    Side::Start => search.reaches_zero(point, &(side.excess(access) - 1), &!holds),
                }?;
                let is_end = side == Side::End && access.count == evidence.excess.into();
                (!(is_end && access.may_be_end)).then_some((evidence, Some(side)))
            });
        }
        Subject::Lifetime(_) | Subject::Promise(_) | Subject::UncheckedCall => None,
        Subject::Assertion(_) => search.fails_assertion(point, holds),
        Subject::Precondition {
            causes,
            clamped_extents,
            ..
        } => search.breaks_precondition(point, holds, causes, clamped_extents),
        Subject::Contract { as_stated, .. } => {
            search.breaks_contract(point, holds, as_stated.as_ref())
        }
        Subject::Division { .. } => search.satisfies(point, &!holds),
    };
    Some((evidence?, None))
}

/// An access to an object of unknown size is never an alarm, nor is an object that is still being set up.
pub(crate) fn may_alarm(subject: &Subject) -> bool {
    match subject {
        Subject::Access(access) => access.object.is_some(),
        Subject::Promise(_) | Subject::UncheckedCall => false,
        Subject::Precondition { is_guessed, .. } => !is_guessed,
        Subject::Contract { occasion, .. } => {
            matches!(occasion, Occasion::Leaving | Occasion::Interim)
        }
        _ => true,
    }
}

pub(crate) fn marks_impossible(analysis: &FunctionAnalysis, id: CheckId) -> bool {
    matches!(
        analysis.lowered.obligation(id).subject,
        Subject::Assertion(CheckRole::Impossible)
    )
}

/// Whether the check is a plain `assert(0)` in a function with no branch, which marks the function as unused.
fn is_stub(analysis: &FunctionAnalysis, id: CheckId, code: Code) -> bool {
    let (lowered, graph) = (&analysis.lowered, &analysis.states.graph);
    let branches = |node: &Node| graph.outgoing(*node).count() > 1;
    marks_impossible(analysis, id)
        && &*lowered.symbol.name != "main"
        && !graph.wto.order().iter().any(branches)
        && !code
            .text(lowered.span(lowered.obligation(id).site))
            .contains(['<', '>', '='])
}

/// Whether the function also divides by the same `d` with the other sign, as in
/// `d >= 0 ? x / d : x / -d`. That test only picks a sign, so it is no evidence that `d` can be 0.
fn is_one_case_of_sign(analysis: &FunctionAnalysis, id: CheckId) -> bool {
    let states = &analysis.states;
    let divisor = |id| {
        let Subject::Division { divisor, .. } = &analysis.lowered.obligation(id).subject else {
            return None;
        };
        let form = Linear::from_expr(divisor).filter(|form| form.constant == 0)?;
        let [(var, _)] = *form.terms() else {
            return None;
        };
        Some((
            var,
            states.solution.check(id)?.before.interval(&var.into())?,
        ))
    };
    divisor(id).is_some_and(|(var, own)| {
        let others = states.solution.checks().filter_map(|it| divisor(it.0));
        let mut others = others.filter(|other| other.0 == var).map(|other| other.1);
        others.any(|other| {
            (own.min == 0 && other.min < 0 && other.max <= 0)
                || (own.max == 0 && other.max > 0 && other.min >= 0)
        })
    })
}
