//! Which checks a run could decide at all, and which variables it must not lose.

use std::collections::BTreeSet;

use loophead_domains::State;
use loophead_ir::{CheckId, Comparison, Cond, Graph, Stmt, Unknown, Var, Wto};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Solution;
use crate::paths::Occurrence;

/// The variables that have one value in the state.
pub(super) fn constants(state: &State) -> impl Iterator<Item = (Var, i128)> {
    state.constrained_vars().into_iter().filter_map(|var| {
        let values = state.interval(&var.into())?;
        (values.min == values.max).then_some((var, values.min))
    })
}

/// The wanted checks with a doubtful part that only constants and outside input may feed.
pub(super) fn computable_checks(
    graph: &Graph,
    wto: &Wto,
    solution: &Solution,
    start: &State,
    wanted: &[CheckId],
) -> BTreeSet<CheckId> {
    let mut known: FxHashSet<Var> = constants(start).map(|(var, _)| var).collect();
    let edges = wto.order().iter().flat_map(|node| graph.outgoing(*node));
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
    let occurrences = Occurrence::of_checks(graph, wanted).into_iter();
    let computable = occurrences.filter(|(id, _, holds)| {
        let doubted = solution.check(*id).filter(|check| !check.outcome.is_safe());
        doubted.is_some_and(|check| {
            holds.conjuncts().iter().any(|part| {
                part.all_vars(|var| known.contains(&var)) && !check.before.entails(part)
            })
        })
    });
    computable.map(|(id, ..)| id).collect()
}

/// The variables that the chosen statements read, and those that flow into them.
pub(super) fn feeding(graph: &Graph, chosen: impl Fn(&Stmt) -> bool) -> FxHashSet<Var> {
    let mut sources: FxHashMap<Var, Vec<Var>> = FxHashMap::default();
    let mut pending = Vec::new();
    for statement in graph.all_statements() {
        if let Stmt::Assign(var, value, _) = statement {
            let sources = sources.entry(*var).or_default();
            value.for_each_var(&mut |read| sources.push(read));
        } else if chosen(statement) {
            statement.for_each_read(&mut |read| pending.push(read));
        }
    }
    let mut found = FxHashSet::default();
    while let Some(var) = pending.pop() {
        found.insert(var);
        pending.extend(sources.remove(&var).into_iter().flatten());
    }
    found
}
