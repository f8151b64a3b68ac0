//! Halbwachs and Henry, "When the Decreasing Sequence Fails": the classical solution is projected
//! on the edges that kept a bound, and new sequences start from there.

use std::collections::{BTreeMap, BTreeSet};

use loophead_domains::State;
use loophead_ir::{Edge, Node};

use crate::budget::Stop;
use crate::engine::{Engine, Nest, Widening};
use crate::problem::{Certificate, Facts, Problem};
use crate::{Step, forms, standard};

/// The most candidates of one nest whose paths are followed. Those nearest its end come first.
const MOST_CANDIDATES: usize = 48;
/// The most restarts of one nest.
const MOST_RESTARTS: usize = 4;

pub(crate) fn propose(problem: &Problem) -> Result<Certificate, Stop> {
    Engine::run(problem, |engine, nest| {
        let mut widening = FewestWidenings::new(engine, nest);
        engine.ascend(nest, &mut widening)?;
        engine.descend(nest)?;
        improve(engine, nest, &mut widening)
    })
}

/// Delayed widening at the nodes of Note 1, which also remembers each one's first value.
struct FewestWidenings {
    widening_nodes: BTreeSet<Node>,
    /// The paper's `Y⁰`.
    first_values: Facts,
}

impl FewestWidenings {
    /// Note 1: a head needs no widening if those of its inner loops cut all its cycles.
    fn new(engine: &Engine, nest: Nest) -> FewestWidenings {
        let heads: Vec<Node> = engine.heads(nest.head).collect();
        let mut widening_nodes = BTreeSet::new();
        for &head in heads.iter().rev() {
            if has_uncut_cycle(engine.problem, head, &widening_nodes) {
                widening_nodes.insert(head);
            }
        }
        FewestWidenings {
            widening_nodes,
            first_values: Facts::new(),
        }
    }
}

fn has_uncut_cycle(problem: &Problem, head: Node, cut: &BTreeSet<Node>) -> bool {
    let mut seen = BTreeSet::new();
    let mut waiting = vec![head];
    while let Some(node) = waiting.pop() {
        for (_, next) in problem.graph.outgoing(node) {
            if next == head {
                return true;
            }
            if problem.graph.wto.loop_contains(head, next)
                && !cut.contains(&next)
                && seen.insert(next)
            {
                waiting.push(next);
            }
        }
    }
    false
}

impl Widening for FewestWidenings {
    fn widen(&mut self, engine: &Engine, head: Node, arriving: &State) -> (Step, State) {
        if !self.widening_nodes.contains(&head) {
            return standard::join(engine, head, arriving);
        }
        let first_value = self.first_values.entry(head);
        first_value.or_insert_with(|| engine.state(head).clone());
        standard::DelayedWidening.widen(engine, head, arriving)
    }
}

/// An edge that meets criteria C0 to C2.
struct Component {
    edge: Edge,
    /// The widening nodes that it may improve, each with the state that it promises there: `Y⁰ ⊔ F(Z)`.
    promises: Vec<(Node, State)>,
}

/// Restarts from all the selected components, as in the paper. Joined, they may hide each other's
/// bounds, so any whose promise is still unkept is then tried alone.
fn improve(engine: &mut Engine, nest: Nest, widening: &mut FewestWidenings) -> Result<(), Stop> {
    let selected = select(engine, nest, widening)?;
    if selected.is_empty() {
        return Ok(());
    }
    let all: Vec<Edge> = selected.iter().map(|component| component.edge).collect();
    restart_from(engine, nest, widening, &all)?;
    let mut restarts = 1;
    for Component { edge, promises } in selected.iter().filter(|_| all.len() > 1) {
        let unkept = |(head, promise): &(Node, State)| !engine.state(*head).is_included_in(promise);
        if restarts < MOST_RESTARTS && promises.iter().any(unkept) {
            restart_from(engine, nest, widening, &[*edge])?;
            restarts += 1;
        }
    }
    Ok(())
}

fn select(
    engine: &mut Engine,
    nest: Nest,
    widening: &FewestWidenings,
) -> Result<Vec<Component>, Stop> {
    let mut selected = Vec::new();
    for edge in candidates(engine, nest) {
        let mut promises = Vec::new();
        for (head, arriving) in along_paths(engine, nest, edge, &widening.widening_nodes)? {
            let Some(first_value) = widening.first_values.get(&head) else {
                continue;
            };
            let promise = forms::stated_part(&first_value.join(&arriving));
            let truncated = !engine.state(head).is_included_in(&promise); // C1
            let new = !arriving.is_included_in(first_value); // C2
            if truncated && new {
                promises.push((head, promise));
            }
        }
        if !promises.is_empty() {
            selected.push(Component { edge, promises });
        }
    }
    Ok(selected)
}

/// C0: the edges into junctions, but for those that lose nothing there.
fn candidates(engine: &mut Engine, nest: Nest) -> Vec<Edge> {
    let (graph, wto) = (engine.problem.graph, &engine.problem.graph.wto);
    let nodes = engine.loop_nodes(nest.head);
    let junctions = nodes[..1].iter().chain(nodes[1..].iter().rev());
    let junctions = junctions.filter(|node| graph.incoming(**node).nth(1).is_some());
    let edges = junctions.flat_map(|node| graph.incoming(*node));
    let inside = edges.filter(|(_, source)| wto.loop_contains(nest.head, *source));
    let loses = |edge: &Edge| {
        let after = engine.after(*edge).clone();
        !after.is_bottom() && !engine.state(graph.target(*edge)).is_included_in(&after)
    };
    inside
        .map(|(edge, _)| edge)
        .filter(loses)
        .take(MOST_CANDIDATES)
        .collect()
}

/// The path transformers of section 3.4: what `edge` alone brings to each widening node.
fn along_paths(
    engine: &mut Engine,
    nest: Nest,
    edge: Edge,
    widening_nodes: &BTreeSet<Node>,
) -> Result<Facts, Stop> {
    let problem = engine.problem;
    let (graph, wto) = (problem.graph, &problem.graph.wto);
    let mut arrived = Facts::new();
    // Keyed by the number of backward edges taken, then by position, so that joins come first.
    let mut waiting = BTreeMap::new();
    let mut passed = BTreeSet::new();
    let mut deliveries = vec![(0, graph.target(edge), engine.after(edge).clone())];
    loop {
        for (lap, node, state) in deliveries.drain(..) {
            if widening_nodes.contains(&node) {
                join_into(&mut arrived, node, state);
            } else {
                join_into(&mut waiting, (lap, wto.position(node), node), state);
            }
        }
        let Some(((lap, position, node), state)) = waiting.pop_first() else {
            return Ok(arrived);
        };
        problem.budget.poll()?;
        if !passed.insert(node) {
            continue;
        }
        for (edge, next) in graph.outgoing(node) {
            if wto.loop_contains(nest.head, next) {
                let lap = lap + usize::from(wto.position(next) <= position);
                deliveries.push((lap, next, problem.post(edge, &state)));
            }
        }
    }
}

fn join_into<Key: Ord>(states: &mut BTreeMap<Key, State>, key: Key, state: State) {
    if !state.is_bottom() {
        let entry = states.entry(key);
        entry
            .and_modify(|joined| *joined = joined.join(&state))
            .or_insert(state);
    }
}

/// `Z ⊓ F^∇Δ(Z ⇓ S)`, with both improvements of section 5.
fn restart_from(
    engine: &mut Engine,
    nest: Nest,
    widening: &mut FewestWidenings,
    selected: &[Edge],
) -> Result<(), Stop> {
    let classical = engine.snapshot(nest.head);
    let fixed = fixed_edges(engine, nest, selected, &widening.widening_nodes);
    for &edge in &fixed {
        let after = engine.after(edge).clone();
        engine.pin(edge, after);
    }
    engine.ceilings = classical.clone();
    engine.rewind(nest.head, &Facts::new());
    for head in engine.heads(nest.head) {
        let start = engine.arriving(head);
        engine.problem.log.record(head, Step::Restart, &start);
    }
    engine.begin_sequence(nest);
    engine.ascend(nest, widening)?;

    engine.ceilings.clear();
    fixed.into_iter().for_each(|edge| engine.unpin(edge));
    for (head, ceiling) in &classical {
        engine.place(*head, engine.iterate(*head).meet(ceiling));
    }
    if engine.keep_if_inductive(nest, &classical)? {
        engine.descend(nest)?;
    }
    Ok(())
}

/// The selected edges, and the edges into nodes that reach a widening node only through them.
fn fixed_edges(
    engine: &Engine,
    nest: Nest,
    selected: &[Edge],
    widening_nodes: &BTreeSet<Node>,
) -> Vec<Edge> {
    let (graph, wto) = (engine.problem.graph, &engine.problem.graph.wto);
    let mut recomputed = widening_nodes.clone();
    let mut waiting: Vec<Node> = widening_nodes.iter().copied().collect();
    while let Some(node) = waiting.pop() {
        for (edge, source) in graph.incoming(node) {
            let free = wto.loop_contains(nest.head, source) && !selected.contains(&edge);
            if free && recomputed.insert(source) {
                waiting.push(source);
            }
        }
    }
    let idle = engine
        .loop_nodes(nest.head)
        .iter()
        .filter(|node| !recomputed.contains(node));
    let into_idle = idle
        .flat_map(|node| graph.incoming(*node))
        .map(|(edge, _)| edge);
    into_idle.chain(selected.iter().copied()).collect()
}
