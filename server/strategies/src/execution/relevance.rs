//! Which checks a run could decide at all, and which variables it must not lose.

use std::collections::BTreeSet;

use loophead_domains::State;
use loophead_ir::{CheckId, Comparison, Cond, IndexedGraph, Link, Stmt, Unknown, Var, Vars};
use rustc_hash::FxHashSet;

use crate::Solution;

/// The variables that have one value in the state.
pub(super) fn constants(state: &State) -> impl Iterator<Item = (Var, i128)> {
    state.constrained_vars().into_iter().filter_map(|var| {
        let values = state.interval(&var.into())?;
        (values.min == values.max).then_some((var, values.min))
    })
}

/// The wanted checks that have an unproved conjunct whose variables can come from constants and
/// outside input alone.
pub(super) fn computable_checks(
    graph: &IndexedGraph,
    solution: &Solution,
    start: &State,
    wanted: &[CheckId],
) -> BTreeSet<CheckId> {
    let mut known: FxHashSet<Var> = constants(start).map(|(var, _)| var).collect();
    let edges = graph
        .wto
        .order()
        .iter()
        .flat_map(|node| graph.outgoing(*node));
    for statement in edges.flat_map(|(edge, _)| graph.statements(edge)) {
        let mut unknown = Vec::new();
        statement.for_each_read(&mut |var| unknown.extend((!known.contains(&var)).then_some(var)));
        match (statement, &unknown[..]) {
            (Stmt::Assign(var, ..) | Stmt::Forget(var, Unknown::Input, _), [])
            | (Stmt::Assume(Cond::Compare(Comparison::Equal, _), _), [var]) => {
                known.insert(*var);
            }
            _ => {}
        }
    }
    let is_computable = |id: &CheckId| {
        let doubted = solution.check(*id).filter(|check| !check.status.is_safe());
        let mut parts = graph
            .occurrences(*id)
            .flat_map(|(_, holds)| holds.conjuncts());
        doubted.is_some_and(|check| {
            parts.any(|part| {
                part.all_vars(|var| known.contains(&var)) && !check.before.entails(part)
            })
        })
    };
    wanted.iter().copied().filter(is_computable).collect()
}

/// The variables that the chosen statements read, and those that flow into them.
pub(super) fn feeding(graph: &IndexedGraph, chosen: impl Fn(&Stmt) -> bool) -> Vars {
    let mut seeds = Vec::new();
    for statement in graph.all_statements().filter(|it| chosen(it)) {
        statement.for_each_read(&mut |read| seeds.push(read));
    }
    let found = graph
        .dependence()
        .closure(seeds, Link::ASSIGNMENTS, usize::MAX);
    found.unwrap_or_default()
}
