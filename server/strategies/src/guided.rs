//! Gopan and Reps, "Guided Static Analysis": a loop is solved phase by phase, each time with only
//! the edges that the states found so far can take.

use loophead_ir::Edge;

use crate::budget::Stop;
use crate::engine::{Engine, Nest, Widening};
use crate::problem::{Certificate, Problem};
use crate::standard::DelayedWidening;

/// After this many phases, every edge is let in.
const MOST_PHASES: usize = 12;

pub(crate) fn propose(problem: &Problem) -> Result<Certificate, Stop> {
    Engine::run(problem, |engine, nest| {
        solve_in_phases(engine, nest, &mut DelayedWidening)
    })
}

pub(crate) fn solve_in_phases(
    engine: &mut Engine,
    nest: Nest,
    widening: &mut dyn Widening,
) -> Result<(), Stop> {
    let (graph, wto) = (engine.problem.graph, &engine.problem.graph.wto);
    let edges = wto
        .loop_nodes(nest.head)
        .iter()
        .flat_map(|node| graph.outgoing(*node));
    let inside = edges.filter(|(_, target)| wto.loop_contains(nest.head, *target));
    let mut masked: Vec<Edge> = inside.map(|(edge, _)| edge).collect();
    for &edge in &masked {
        engine.pin(edge, engine.problem.bottom());
    }
    for phase in 0..MOST_PHASES {
        if !unmask_feasible(engine, nest, &mut masked)? && phase > 0 {
            break;
        }
        engine.begin_sequence(nest);
        engine.ascend(nest, widening)?;
        engine.descend(nest)?;
    }
    masked.into_iter().for_each(|edge| engine.unpin(edge));
    let last_phase = engine.snapshot(nest.head);
    engine.ascend(nest, widening)?;
    let grew = |(head, before)| !engine.iterate(head).is_included_in(&before);
    if last_phase.into_iter().any(grew) {
        engine.descend(nest)?;
    }
    Ok(())
}

/// Carries the states once through the nest, along no backward edge, and unmasks each edge that
/// they can take. `masked` is in the order of the edges' sources.
fn unmask_feasible(engine: &mut Engine, nest: Nest, masked: &mut Vec<Edge>) -> Result<bool, Stop> {
    let problem = engine.problem;
    let count = masked.len();
    let mut waiting = std::mem::take(masked).into_iter().peekable();
    for &node in engine.loop_nodes(nest.head) {
        if !problem.graph.wto.is_head(node) {
            engine.update(node)?;
        } else if node != nest.head || engine.iterate(node).is_bottom() {
            engine.admit_entries(node);
        }
        while let Some(edge) = waiting.next_if(|edge| problem.graph.source(*edge) == node) {
            if problem.post(edge, engine.state(node)).is_bottom() {
                masked.push(edge);
            } else {
                engine.unpin(edge);
            }
        }
    }
    Ok(masked.len() < count)
}
