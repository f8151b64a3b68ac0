//! The words for failing checks that a function makes on behalf of others, or that others ask about.

use loophead_ir::CheckId;

use super::checks::{Finding, describe_one};
use super::judge::Judgement;
use super::stated::Stated;
use super::{Decided, Job};
use crate::evidence::Search;
use crate::states::{Point, States};
use loophead_domains::State;
use loophead_ir::Stmt;

pub(crate) struct Breach {
    pub id: CheckId,
    /// For a requirement, only the verdict and the links mean anything.
    pub finding: Finding,
    /// The executions in which it fails.
    pub state: State,
}

/// Those of the chosen checks that have an alarm.
pub(crate) fn breaches(
    job: &Job,
    decided: &Decided,
    is_chosen: &dyn Fn(CheckId) -> bool,
) -> Vec<Breach> {
    let is_failing = |(id, judgement): &(&CheckId, &Judgement)| {
        judgement.verdict().is_alarm() && is_chosen(**id)
    };
    let failing: Vec<_> = decided.judgements.iter().filter(is_failing).collect();
    if failing.is_empty() {
        return Vec::new();
    }
    let states = States::new(&decided.graph, &decided.wto, &decided.solution);
    let stated = Stated::new(&states, Search::new(&states, job));
    let breach = |(&id, judgement): (&CheckId, &Judgement)| {
        let before = &decided.solution.check(id)?.before;
        let mut state = before.clone();
        let only: Option<Point> = states.points_of_check(id).first().copied();
        if let Some(Stmt::Check { holds, .. }) = only.map(|point| states.statement(point)) {
            state.assume(&!holds);
        }
        Some(Breach {
            id,
            finding: describe_one(job, id, judgement, before, &stated),
            state,
        })
    };
    failing.into_iter().filter_map(breach).collect()
}
