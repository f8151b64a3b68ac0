//! The words for failing checks that a function makes on behalf of others, or that others ask about.

use std::collections::BTreeSet;

use loophead_domains::State;
use loophead_ir::{Assumption, CheckId, Cond, Edge, Stmt};
use loophead_strategies::{WitnessKind, find_witnesses};

use super::checks::{Finding, describe_one};
use super::judge::Judgement;
use super::stated::Stated;
use super::{Decided, Job};
use crate::evidence::Search;
use crate::states::{Point, States};
use crate::{Cancelled, Verdict};

pub(crate) struct Breach {
    pub id: CheckId,
    /// For a requirement, only the verdict and the links mean anything.
    pub finding: Finding,
    /// The executions in which it fails.
    pub state: State,
}

/// The call at which a breach will be shown.
#[derive(Clone, Copy)]
pub(crate) enum Blame {
    /// The one in this function that the check was made for.
    OwnCall,
    /// The one that entered this function.
    Caller,
}

/// Those of the chosen checks that have an alarm.
pub(crate) fn breaches(
    job: &Job,
    decided: &Decided,
    blame: Blame,
    is_chosen: &dyn Fn(CheckId) -> bool,
) -> Result<Vec<Breach>, Cancelled> {
    let is_failing = |(id, judgement): &(&CheckId, &Judgement)| {
        judgement.verdict().is_alarm() && is_chosen(**id)
    };
    let failing: Vec<_> = decided.judgements.iter().filter(is_failing).collect();
    if failing.is_empty() {
        return Ok(Vec::new());
    }
    let states = States::new(&decided.graph, &decided.wto, &decided.solution);
    let stated = Stated::new(&states, Search::new(&states, job));
    // A check that fails whenever it is reached makes the call an error only if the call reaches it.
    let is_unsure = |(id, judgement): &&(&CheckId, &Judgement)| {
        matches!(judgement, Judgement::Fails(it) if it.always && !it.has_certain_witness())
            && may_be_skipped(job, &states, blame, **id)
    };
    let mut unsure: Vec<CheckId> = failing.iter().filter(is_unsure).map(|it| *it.0).collect();
    let (graph, solution) = (states.graph, states.solution);
    for witness in find_witnesses(graph, solution, job.entry, &unsure, Some(job.cancel))? {
        unsure.retain(|id| *id != witness.check || witness.kind != WitnessKind::Certain);
    }
    let breach = |(&id, judgement): (&CheckId, &Judgement)| {
        let before = &decided.solution.check(id)?.before;
        let mut state = before.clone();
        let only: Option<Point> = states.points_of_check(id).first().copied();
        if let Some(Stmt::Check { holds, .. }) = only.map(|point| states.statement(point)) {
            state.assume(&!holds);
        }
        let mut finding = describe_one(job, id, judgement, before, &stated);
        if unsure.contains(&id) {
            finding.verdict = Verdict::Warning;
        }
        Some(Breach { id, finding, state })
    };
    Ok(failing.into_iter().filter_map(breach).collect())
}

/// Whether some way from the blamed call goes round the check.
fn may_be_skipped(job: &Job, states: &States, blame: Blame, id: CheckId) -> bool {
    let (graph, info) = (states.graph, job.lowered.check(id));
    let starts: Vec<Edge> = match blame {
        Blame::Caller => Vec::new(),
        Blame::OwnCall if job.lowered.location(info.site).copied_from.is_none() => return false,
        Blame::OwnCall => {
            let calls = job.lowered.calls.iter();
            let calls = calls.filter(|call| call.site == info.key.call());
            let points = calls.flat_map(|call| states.points_of_probe(call.probe));
            points.map(|point| point.edge).collect()
        }
    };
    let points = states.points_of_check(id);
    // To wait for a later round of a loop around the check is to go round it.
    let repeats_around = |head, from| {
        let contains = |node| states.wto.is_head(head) && states.wto.loop_contains(head, node);
        contains(from) && points.iter().any(|it| contains(graph.target(it.edge)))
    };
    let mut waiting: Vec<Edge> = points.iter().map(|point| point.edge).collect();
    let mut leading = BTreeSet::new();
    while let Some(edge) = waiting.pop() {
        if leading.insert(edge) && !starts.contains(&edge) {
            let node = graph.source(edge);
            let earlier = graph
                .incoming(node)
                .filter(|it| !repeats_around(node, it.1));
            waiting.extend(earlier.map(|it| it.0));
        }
    }
    let after_start = leading.iter().filter(|edge| !starts.contains(edge));
    let mut choices = after_start.flat_map(|edge| graph.outgoing(graph.source(*edge)));
    choices.any(|(edge, _)| !leading.contains(&edge) && may_be_taken(edge, states))
}

/// An edge that ends in a call such as `exit` counts up to that call.
fn may_be_taken(edge: Edge, states: &States) -> bool {
    let stops = |it: &&Stmt| **it == Stmt::Assume(Cond::FALSE, Assumption::Model);
    let statements = states.graph.statements(edge).iter();
    let index = statements.take_while(|it| !stops(it)).count();
    !states.at(Point { edge, index }).is_bottom()
}
