//! Solves a function until no failing check hides what comes after it.

use std::collections::BTreeMap;

use loophead_ir::{CheckId, Graph, ProbeId, Stmt, Wto};
use loophead_lower::Subject;
use loophead_strategies::{Outcome, Solution};

use super::Job;
use super::judge::{Failure, Judgement, judge};
use crate::states::States;
use crate::{Cancelled, Verdict};

/// Each round gets past one more fault in a row. The last one gets past them all.
const ROUNDS: usize = 12;

pub(crate) struct Decided {
    /// The lowered graph, in which executions go on past the checks that are known to fail.
    pub graph: Graph,
    pub wto: Wto,
    /// Of `graph`.
    pub solution: Solution,
    /// For each check in the graph.
    pub judgements: BTreeMap<CheckId, Judgement>,
    pub iterations: u64,
}

pub(crate) fn decide(job: &Job) -> Result<Decided, Cancelled> {
    let heads: Vec<ProbeId> = job.lowered.loops.iter().map(|info| info.head).collect();
    let graph = job.lowered.graph.clone();
    let wto = Wto::new(&graph);
    let solution = job.solve(&graph, &heads)?;
    let mut decided = Decided {
        judgements: judge(job, &States::new(&graph, &wto, &solution))?,
        iterations: solution.iterations.into(),
        graph,
        wto,
        solution,
    };
    for round in 1..=ROUNDS {
        let alarms = decided.assumed_alarms();
        let has_error = alarms
            .iter()
            .any(|id| decided.judgements[id].verdict() == Verdict::Error);
        let unreached = count_unreached(job, &decided.solution);
        if alarms.is_empty() || (!has_error && unreached == 0) {
            break;
        }
        let mut graph = decided.graph.clone();
        let is_released = |id| !has_error || decided.judgements[&id].verdict() == Verdict::Error;
        graph.stop_assuming(|id| round == ROUNDS || (alarms.contains(&id) && is_released(id)));
        let solution = job.solve(&graph, &heads)?;
        if !has_error && count_unreached(job, &solution) >= unreached {
            break;
        }
        let later = judge(job, &States::new(&graph, &decided.wto, &solution))?;
        decided.judgements = merged(job, &decided.judgements, later);
        decided.iterations = solution.iterations.into();
        (decided.graph, decided.solution) = (graph, solution);
    }
    decided.merge_unassumed_repeats(job);
    Ok(decided)
}

/// Like [`decide`], but looks for no alarms: what is not proved is assumed.
pub(crate) fn prove(job: &Job, shown: &[ProbeId]) -> Result<Decided, Cancelled> {
    let mut graph = job.lowered.graph.clone();
    let mut solution = job.solve(&graph, shown)?;
    let is_open = |id| solution.check(id).is_some_and(|it| !it.outcome.is_safe());
    let has_failure = solution
        .checks()
        .any(|(_, it)| it.outcome == Outcome::Fails);
    let may_be_cut_short =
        solution.probe(job.lowered.exit).is_none() && solution.checks().any(|(id, _)| is_open(id));
    if has_failure || may_be_cut_short {
        let mut released = graph.clone();
        released.stop_assuming(is_open);
        let other = job.solve(&released, shown)?;
        if count_unreached(job, &other) < count_unreached(job, &solution) {
            (graph, solution) = (released, other);
        }
    }
    let judgements = solution.checks().map(|(id, result)| {
        let judgement = match result.outcome {
            Outcome::Unreachable => Judgement::Unreachable,
            Outcome::Holds => Judgement::Proved {
                method: result.method,
                after_failure: false,
            },
            Outcome::Fails | Outcome::Unknown => Judgement::Unproved,
        };
        (id, judgement)
    });
    Ok(Decided {
        judgements: judgements.collect(),
        iterations: solution.iterations.into(),
        wto: Wto::new(&graph),
        graph,
        solution,
    })
}

impl Decided {
    /// Lowering never assumes some checks, so there the first failure does not cover the next.
    fn merge_unassumed_repeats(&mut self, job: &Job) {
        let mut firsts: Vec<(CheckId, Failure)> = Vec::new();
        for (id, judgement) in &mut self.judgements {
            let Judgement::Fails(failure) = judgement else {
                continue;
            };
            let is_assumed = |statement: &Stmt| matches!(statement, Stmt::Check { id: other, assumed: true, .. } if other == id);
            match firsts
                .iter()
                .find(|first| has_same_cause(job, first, *id, failure))
            {
                Some(first) => *judgement = Judgement::Follows(first.0),
                None if job.lowered.graph.all_statements().any(is_assumed) => {}
                None => firsts.push((*id, failure.clone())),
            }
        }
    }

    /// The checks whose verdicts are chosen.
    pub fn checks(&self, is_chosen: fn(Verdict) -> bool) -> impl Iterator<Item = CheckId> {
        let judgements = self.judgements.iter();
        judgements.filter_map(move |(id, it)| is_chosen(it.verdict()).then_some(*id))
    }

    fn assumed_alarms(&self) -> Vec<CheckId> {
        let assumed = self
            .graph
            .all_statements()
            .filter_map(|statement| match statement {
                Stmt::Check {
                    id, assumed: true, ..
                } => Some(*id),
                _ => None,
            });
        let is_alarm = |id: &CheckId| {
            self.judgements
                .get(id)
                .is_some_and(|it| it.verdict().is_alarm())
        };
        assumed.filter(is_alarm).collect()
    }
}

fn count_unreached(job: &Job, solution: &Solution) -> usize {
    let checks = solution
        .checks()
        .filter(|(_, check)| check.outcome == Outcome::Unreachable);
    let loops = job.lowered.loops.iter();
    let probes = loops
        .flat_map(|info| [Some(info.head), Some(info.body), info.exit])
        .flatten();
    let probes = probes.chain([job.lowered.exit]);
    checks.count()
        + probes
            .filter(|probe| solution.probe(*probe).is_none())
            .count()
}

/// `later` comes from a graph that assumes less than the one behind `earlier`.
fn merged(
    job: &Job,
    earlier: &BTreeMap<CheckId, Judgement>,
    mut later: BTreeMap<CheckId, Judgement>,
) -> BTreeMap<CheckId, Judgement> {
    let mut alarms: Vec<(CheckId, Failure)> = Vec::new();
    for (id, judgement) in &mut later {
        match (&earlier[id], &mut *judgement) {
            (Judgement::Fails(before), Judgement::Fails(now)) => now.keep_certainty_of(before),
            (before @ (Judgement::Fails(_) | Judgement::Follows(_)), _) => {
                *judgement = before.clone()
            }
            (Judgement::Proved { method, .. }, Judgement::Unproved) => {
                *judgement = Judgement::Proved {
                    method: *method,
                    after_failure: true,
                };
            }
            _ => {}
        }
        if let (Judgement::Fails(_), Judgement::Fails(failure)) = (&earlier[id], &*judgement) {
            alarms.push((*id, failure.clone()));
        }
    }
    for (id, judgement) in &mut later {
        if let Judgement::Fails(failure) = judgement
            && earlier[id].verdict().is_safe()
            && let Some((first, _)) = alarms
                .iter()
                .find(|first| has_same_cause(job, first, *id, failure))
        {
            *judgement = Judgement::Follows(*first);
        }
    }
    later
}

fn has_same_cause(job: &Job, first: &(CheckId, Failure), id: CheckId, failure: &Failure) -> bool {
    let subjects = [first.0, id].map(|id| &job.lowered.check(id).subject);
    let scales = match subjects {
        [Subject::Access(one), Subject::Access(other)] => {
            let is_repeated = (&one.start, &one.length) == (&other.start, &other.length);
            if first.1.evidence.is_none() && failure.evidence.is_none() {
                return is_repeated && one.start.as_const().is_none();
            }
            [one.scale, other.scale]
        }
        [Subject::Division { .. }, Subject::Division { .. }] => [1, 1],
        _ => return false,
    };
    let (Some(one), Some(other)) = (&first.1.evidence, &failure.evidence) else {
        return false;
    };
    one.cause().is_some()
        && one.cause() == other.cause()
        && first.1.side == failure.side
        && (one.excess - 1) / scales[0] == (other.excess - 1) / scales[1]
}
