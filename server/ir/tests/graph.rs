//! Seeded properties of the order, of liveness and of the concrete meaning.

use std::sync::Arc;

use loophead_ir::float::{self, FloatOp, Format};
use loophead_ir::*;

const VARIABLES: u32 = 4;

fn random_graph(random: &mut fastrand::Rng) -> Graph {
    let mut variables = Variables::default();
    for _ in 0..VARIABLES {
        variables.declare(Range::signed(8), Sort::Integer);
    }
    let mut graph = Graph::new(Arc::new(variables));
    let nodes: Vec<Node> = (0..random.usize(1..12)).map(|_| graph.add_node()).collect();
    graph.add_edge(graph.entry, nodes[0], Vec::new());
    for _ in 0..random.usize(..24) {
        let [from, to] = [(); 2].map(|()| nodes[random.usize(..nodes.len())]);
        let statements = (0..random.usize(..4))
            .map(|_| random_statement(random))
            .collect();
        graph.add_edge(from, to, statements);
    }
    graph
}

fn random_statement(random: &mut fastrand::Rng) -> Stmt {
    let [a, b, c] = [(); 3].map(|()| Var(random.u32(..VARIABLES)));
    match random.u8(..4) {
        0 => Stmt::Observe(ProbeId(0), [a.into()].into()),
        1 => Stmt::Assign(a, random.i128(-9..9).into(), Site(0)),
        _ => Stmt::Assign(a, Expr::wrap(Range::signed(8), Expr::Var(b) + c), Site(0)),
    }
}

/// What the probes see along one walk. Reading a dropped variable gives `None`.
fn observations(graph: &Graph, seed: u64) -> Vec<Option<i128>> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut values: Vec<Option<i128>> = (1..=VARIABLES).map(|value| Some(value.into())).collect();
    let (mut node, mut seen) = (graph.entry, Vec::new());
    for _ in 0..30 {
        let Some((edge, next)) = random.choice(graph.outgoing(node).collect::<Vec<_>>()) else {
            break;
        };
        for statement in graph.statements(edge) {
            match statement {
                Stmt::Assign(var, value, _) => {
                    values[var.index()] = value.evaluate(&|var| values[var.index()])
                }
                Stmt::Observe(_, shown) => seen.push(shown[0].evaluate(&|var| values[var.index()])),
                Stmt::Drop(dead) => dead.iter().for_each(|var| values[var.index()] = None),
                _ => {}
            }
        }
        node = next;
    }
    seen
}

#[test]
fn every_backward_edge_goes_to_the_head_of_a_loop_around_it() {
    for seed in 0..2000 {
        let graph = random_graph(&mut fastrand::Rng::with_seed(seed));
        let order = Wto::new(&graph);
        for &from in order.order() {
            for (_, to) in graph.outgoing(from) {
                let position = order.position(to).expect("a successor is in the order");
                let is_forward = Some(position) > order.position(from);
                assert!(
                    is_forward || order.loop_contains(to, from),
                    "seed {seed}:\n{graph}"
                );
            }
        }
    }
}

#[test]
fn dropping_dead_variables_changes_no_observation() {
    for seed in 0..2000 {
        let graph = random_graph(&mut fastrand::Rng::with_seed(seed));
        let mut pruned = graph.clone();
        pruned.drop_dead_variables();
        assert_eq!(
            observations(&pruned, seed),
            observations(&graph, seed),
            "seed {seed}:\n{pruned}"
        );
    }
}

#[test]
fn a_chain_of_dead_writes_is_removed() {
    let mut graph = random_graph(&mut fastrand::Rng::with_seed(0));
    graph.flow.clear_edges();
    let writes =
        [(0, 1), (2, 0)].map(|(to, from)| Stmt::Assign(Var(to), Var(from).into(), Site(0)));
    let edge = graph.add_edge(graph.entry, Node::new(1), writes.to_vec());
    graph.drop_dead_variables();
    assert_eq!(graph.statements(edge), []);
}

#[test]
fn tightening_keeps_exactly_the_integer_points() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..500 {
        let form = Linear::from_terms(
            [0, 1].map(|var| (Var(var), random.i128(-6..=6))),
            random.i128(-20..=20),
        )
        .unwrap();
        let constraint = if random.bool() {
            Constraint::zero(form)
        } else {
            Constraint::at_most_zero(form)
        };
        let (loose, tight) = (constraint.to_cond(), constraint.tightened().to_cond());
        for point in (-8..=8).flat_map(|x| (-8..=8).map(move |y| [x, y])) {
            let value = |var: Var| Some(point[var.index()]);
            assert_eq!(
                loose.evaluate(&value),
                tight.evaluate(&value),
                "{loose} and {tight} at {point:?}"
            );
        }
    }
}

#[test]
fn ordinals_keep_the_order_of_floats() {
    let rising = [
        f64::NEG_INFINITY,
        -1.5,
        -5e-324,
        0.0,
        5e-324,
        1.0,
        f64::MAX,
        f64::INFINITY,
    ];
    assert!(rising.map(float::ordinal).is_sorted_by(|a, b| a < b));
    assert_eq!(rising.map(float::ordinal).map(float::value), rising);
    assert_eq!([-0.0, f64::NAN].map(float::ordinal), [0, float::NAN]);
}

#[test]
fn single_precision_rounds_as_the_hardware_does() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..5000 {
        let [a, b] = [(); 2].map(|()| f32::from_bits(random.u32(..)));
        let ordinal = |value: f32| float::ordinal(value.into());
        for (op, expected) in [
            (FloatOp::Add, a + b),
            (FloatOp::Mul, a * b),
            (FloatOp::Div, a / b),
        ] {
            assert_eq!(
                op.apply(Format::Single, ordinal(a), ordinal(b)),
                Some(ordinal(expected)),
                "{a} {op:?} {b}"
            );
        }
    }
}
