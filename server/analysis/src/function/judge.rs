//! The verdict of each check, given one solution.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;

use loophead_ir::{CheckId, Expr, Linear, Stmt};
use loophead_lower::{AccessInfo, Subject};
use loophead_strategies::{CheckResult, Method, Outcome, Witness, WitnessKind, find_witnesses};

use super::Job;
use crate::evidence::{Evidence, Search};
use crate::states::{Point, States};
use crate::{Cancelled, Verdict};

#[derive(Clone, Debug)]
pub(crate) enum Judgement {
    Unreachable,
    Proved {
        method: Method,
        /// The proof takes it that a check with an alarm holds.
        after_failure: bool,
    },
    Unproved,
    /// It can fail only after this other check has, and for the same cause.
    Follows(CheckId),
    Fails(Failure),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Failure {
    /// It fails whenever it is reached.
    pub always: bool,
    pub evidence: Option<Evidence>,
    /// For an access with evidence, which end of the object it passes.
    pub side: Option<Side>,
    pub witness: Option<Witness>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Start,
    End,
}

impl Judgement {
    pub fn verdict(&self) -> Verdict {
        match self {
            Judgement::Unreachable => Verdict::Unreachable,
            Judgement::Proved { .. } => Verdict::Proved,
            Judgement::Unproved | Judgement::Follows(_) => Verdict::Assumed,
            Judgement::Fails(failure) if failure.always || failure.has_certain_witness() => {
                Verdict::Error
            }
            Judgement::Fails(_) => Verdict::Warning,
        }
    }
}

impl Failure {
    /// What made a check an error stays true when less is assumed.
    pub fn keep_certainty_of(&mut self, earlier: &Failure) {
        self.always |= earlier.always;
        if earlier.has_certain_witness() || self.witness.is_none() {
            self.witness.clone_from(&earlier.witness);
        }
    }

    pub(super) fn has_certain_witness(&self) -> bool {
        self.witness
            .as_ref()
            .is_some_and(|witness| witness.kind == WitnessKind::Certain)
    }
}

impl Side {
    /// How far `access` passes this end.
    pub fn excess(self, access: &AccessInfo) -> Expr {
        match self {
            Side::Start => -access.start.clone(),
            Side::End => access.start.clone() + access.count.clone() - access.length.clone(),
        }
    }
}

pub(super) fn judge(job: &Job, states: &States) -> Result<BTreeMap<CheckId, Judgement>, Cancelled> {
    let _phase = tracing::trace_span!("triage").entered();
    let mut search = Search::new(states, job);
    let mut judgements = BTreeMap::new();
    for (id, result) in states.solution.checks() {
        if job.cancel.load(Ordering::Relaxed) {
            return Err(Cancelled);
        }
        if result.outcome == Outcome::Unknown && !job.wants(id) {
            judgements.insert(id, Judgement::Unproved);
            continue;
        }
        let subject = &job.lowered.check(id).subject;
        let judgement = match judge_one(id, subject, result, states, &mut search) {
            Judgement::Fails(failure)
                if !failure.always && is_one_case_of_sign(job, states, id) =>
            {
                Judgement::Unproved
            }
            judgement => judgement,
        };
        judgements.insert(id, judgement);
    }
    add_witnesses(job, states, &mut judgements)?;
    Ok(judgements)
}

fn add_witnesses(
    job: &Job,
    states: &States,
    judgements: &mut BTreeMap<CheckId, Judgement>,
) -> Result<(), Cancelled> {
    let subject = |id| &job.lowered.check(id).subject;
    let open = judgements.iter().filter(|(id, judgement)| {
        matches!(judgement.verdict(), Verdict::Assumed | Verdict::Warning)
            && may_alarm(subject(**id))
            && job.wants(**id)
            && !is_stub(job, states, **id)
    });
    let wanted: Vec<CheckId> = open.map(|(id, _)| *id).collect();
    let (graph, solution) = (states.graph, states.solution);
    for witness in find_witnesses(graph, solution, job.entry, &wanted, Some(job.cancel))? {
        // Every `assert(0)` fails once its branch is entered. That it is not entered is its claim.
        if witness.kind == WitnessKind::WhenEntered && marks_impossible(subject(witness.check)) {
            continue;
        }
        let id = witness.check;
        let mut failure = match judgements.remove(&id) {
            Some(Judgement::Fails(failure)) => failure,
            _ => Failure::default(),
        };
        failure.witness = Some(witness);
        judgements.insert(id, Judgement::Fails(failure));
    }
    Ok(())
}

fn judge_one(
    id: CheckId,
    subject: &Subject,
    result: &CheckResult,
    states: &States,
    search: &mut Search,
) -> Judgement {
    match result.outcome {
        Outcome::Unreachable => return Judgement::Unreachable,
        Outcome::Holds => {
            return Judgement::Proved {
                method: result.method,
                after_failure: false,
            };
        }
        _ if !may_alarm(subject) || marks_impossible(subject) => return Judgement::Unproved,
        _ => {}
    }
    let mut points = states.points_of_check(id).iter();
    let found = points.find_map(|point| find_evidence(*point, subject, states, search));
    let always = result.outcome == Outcome::Fails;
    match found {
        None if !always => Judgement::Unproved,
        _ => Judgement::Fails(Failure {
            always,
            side: found.as_ref().and_then(|found| found.1),
            evidence: found.map(|found| found.0),
            witness: None,
        }),
    }
}

/// Whether the check is a plain `assert(0)` in a function with no branch. It says that nothing calls it.
fn is_stub(job: &Job, states: &States, id: CheckId) -> bool {
    let info = job.lowered.check(id);
    let mut nodes = states.wto.order().iter();
    marks_impossible(&info.subject)
        && &*job.code.function.name != "main"
        && nodes.all(|node| states.graph.outgoing(*node).count() < 2)
        && !job.text(job.span(info.site)).contains(['<', '>', '='])
}

/// Whether a test such as `d >= 0` only picks this division from one by the same `d` of the other sign.
/// It then says nothing of 0.
fn is_one_case_of_sign(job: &Job, states: &States, id: CheckId) -> bool {
    let divisor = |id| {
        let Subject::Division { divisor, .. } = &job.lowered.check(id).subject else {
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
        let others = states
            .solution
            .checks()
            .filter_map(|(other, _)| divisor(other));
        let mut others = others.filter(|other| other.0 == var).map(|other| other.1);
        others.any(|other| {
            (own.min == 0 && other.min < 0 && other.max <= 0)
                || (own.max == 0 && other.max > 0 && other.min >= 0)
        })
    })
}

/// A requirement may ask for more than its callee needs, so its failure is yet to be confirmed.
fn may_alarm(subject: &Subject) -> bool {
    match subject {
        Subject::Access(access) => access.object.is_some(),
        Subject::Assertion { .. } | Subject::Division { .. } | Subject::Requirement { .. } => true,
    }
}

pub(super) fn marks_impossible(subject: &Subject) -> bool {
    matches!(
        subject,
        Subject::Assertion {
            marks_impossible: true
        }
    )
}

fn find_evidence(
    point: Point,
    subject: &Subject,
    states: &States,
    search: &mut Search,
) -> Option<(Evidence, Option<Side>)> {
    let Stmt::Check { holds, .. } = states.statement(point) else {
        return None;
    };
    if states.at(point).entails(holds) {
        return None;
    }
    let evidence = match subject {
        Subject::Access(access) => {
            return [Side::End, Side::Start].into_iter().find_map(|side| {
                let evidence = match side {
                    Side::End => search.overruns(point, side.excess(access), access.scale, &!holds),
                    Side::Start => search.reaches_zero(point, &(side.excess(access) - 1), &!holds),
                }?;
                Some((evidence, Some(side)))
            });
        }
        Subject::Assertion { .. } => search.fails_assertion(point, holds),
        Subject::Requirement { causes } => search.breaks_requirement(point, holds, causes),
        Subject::Division { .. } => search.satisfies(point, &!holds),
    };
    Some((evidence?, None))
}
