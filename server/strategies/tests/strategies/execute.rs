//! Runs a graph on concrete values.

use std::collections::BTreeSet;

use fastrand::Rng;
use loophead_ir::{CheckId, Edge, Graph, ProbeId, Stmt, Var};

/// What some executions of a graph went through.
#[derive(Default)]
pub struct Seen {
    pub probes: BTreeSet<(ProbeId, Vec<i128>)>,
    /// Each check with whether it held.
    pub checks: BTreeSet<(CheckId, bool)>,
}

pub fn execute(graph: &Graph, runs: u64, length: usize) -> Seen {
    let mut seen = Seen::default();
    for seed in 0..runs {
        let mut random = Rng::with_seed(seed);
        let mut values: Vec<i128> = graph
            .variables
            .iter()
            .map(|var| any_value(graph, var, &mut random))
            .collect();
        let mut node = graph.entry;
        for _ in 0..length {
            let mut edges: Vec<_> = graph.outgoing(node).collect();
            random.shuffle(&mut edges);
            let mut taken = edges.into_iter().filter_map(|(edge, target)| {
                Some((
                    target,
                    follow(graph, edge, values.clone(), &mut random, &mut seen)?,
                ))
            });
            let Some(next) = taken.next() else { break };
            (node, values) = next;
        }
    }
    seen
}

fn any_value(graph: &Graph, var: Var, random: &mut Rng) -> i128 {
    let range = graph.variables.range(var);
    match random.u8(0..10) {
        0 => range.max,
        1 => range.min,
        _ => range.wrap(random.i128(-8..25)),
    }
}

fn follow(
    graph: &Graph,
    edge: Edge,
    mut values: Vec<i128>,
    random: &mut Rng,
    seen: &mut Seen,
) -> Option<Vec<i128>> {
    for statement in graph.statements(edge) {
        let value_of = |var: Var| Some(values[var.index()]);
        match statement {
            Stmt::Assign(var, value, _) => values[var.index()] = value.evaluate(&value_of)?,
            Stmt::Forget(var, ..) => values[var.index()] = any_value(graph, *var, random),
            Stmt::Assume(holds, _) => holds.evaluate(&value_of)?.then_some(())?,
            Stmt::Check {
                id, holds, halts, ..
            } => {
                let held = holds.evaluate(&value_of)?;
                seen.checks.insert((*id, held));
                (held || !halts).then_some(())?;
            }
            Stmt::Observe(id, _) => drop(seen.probes.insert((*id, values.clone()))),
            Stmt::Drop(_) => {}
        }
    }
    Some(values)
}
