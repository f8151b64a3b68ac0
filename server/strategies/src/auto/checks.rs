//! Which unproved checks are worth more effort, and the variables that they depend on.

use std::collections::{BTreeSet, VecDeque};

use loophead_ir::{CheckId, Cond, Edge, Graph, IndexedGraph, Reason, Stmt, Var};

use crate::invariants::Invariants;

/// How many edges before a check are searched for the tests that guard it.
const GUARD_DISTANCE: usize = 8;

/// The checks that need something of a variable that nothing constrains, such as the size of a
/// parameter's object. Only an earlier check of the same thing could prove one.
pub(super) fn unconstrained(
    graph: &IndexedGraph,
    entry: &Cond,
    found: &Invariants,
    checks: &BTreeSet<CheckId>,
) -> BTreeSet<CheckId> {
    let constrained = constrained_vars(graph, entry);
    let is_unconstrained = |id: &CheckId| {
        graph
            .occurrences(*id)
            .flat_map(|it| it.1.conjuncts())
            .any(|conjunct| {
                conjunct.any_var(|var| !constrained[var.index()])
                    && matches!(conjunct, Cond::Compare(..))
                    && !found.checks[id].before.entails(conjunct)
            })
    };
    checks.iter().copied().filter(is_unconstrained).collect()
}

/// By variable: whether it is assigned, tested or promised something, or flows into one that is.
fn constrained_vars(graph: &Graph, entry: &Cond) -> Vec<bool> {
    let mut constrained = vec![false; graph.variables.len()];
    let mut mark = |var: Var| constrained[var.index()] = true;
    entry.for_each_var(&mut mark);
    for statement in graph.all_statements() {
        match statement {
            Stmt::Assign(var, value, _) => {
                mark(*var);
                value.for_each_var(&mut mark);
            }
            Stmt::Assume(condition, why) => {
                for conjunct in condition.conjuncts() {
                    if matches!(
                        why,
                        Reason::Test(_)
                            | Reason::Promise(_)
                            | Reason::Contract
                            | Reason::Invariant { .. }
                    ) || conjunct.vars().len() > 1
                    {
                        conjunct.for_each_var(&mut mark);
                    }
                }
            }
            _ => {}
        }
    }
    constrained
}

/// The variables of `checks` and of the tests just before them.
pub(super) fn seeds(graph: &Graph, checks: &BTreeSet<CheckId>) -> BTreeSet<Var> {
    let mut seeds = BTreeSet::new();
    let mut waiting: VecDeque<(Edge, usize)> = VecDeque::new();
    for edge in graph.flow.edge_indices() {
        for statement in graph.statements(edge) {
            if let Stmt::Check { id, holds, .. } = statement
                && checks.contains(id)
            {
                seeds.extend(holds.vars());
                waiting.push_back((edge, 0));
            }
        }
    }
    let mut seen = vec![false; graph.flow.edge_count()];
    while let Some((edge, distance)) = waiting.pop_front() {
        if distance > GUARD_DISTANCE || std::mem::replace(&mut seen[edge.index()], true) {
            continue;
        }
        seeds.extend(
            crate::forms::first_test(graph.statements(edge))
                .into_iter()
                .flat_map(Cond::vars),
        );
        let earlier = graph.incoming(graph.source(edge));
        waiting.extend(earlier.map(|(edge, _)| (edge, distance + 1)));
    }
    seeds
}
