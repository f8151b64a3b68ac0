//! The solver's proofs against every execution of graphs whose variables have few values.

use std::collections::BTreeSet;

use fastrand::Rng;
use loophead_domains::DomainKind::{Intervals, Polyhedra};
use loophead_ir::{
    BinaryOp, CheckId, Comparison, Cond, Expr, Graph, Node, ProbeId, Range, Stmt, Var,
};
use loophead_strategies::{Options, Solution, Strategy};

use crate::build::*;

const RANGES: [Range; 3] = [Range::signed(3), Range::unsigned(3), Range::unsigned(2)];
type Values = [i128; 3];

struct Maker {
    random: Rng,
    /// Keeps to the operators that are encoded exactly, and makes no loop.
    exact: bool,
    checks: u32,
}

impl Maker {
    fn var(&mut self) -> Var {
        Var(self.random.u32(..3))
    }

    fn expr(&mut self, depth: u32) -> Expr {
        use BinaryOp::*;
        if depth == 0 {
            return match self.random.u8(..3) {
                0 => self.random.i128(-2..6).into(),
                _ => self.var().into(),
            };
        }
        let operand = self.expr(depth - 1);
        match self.random.u8(..12) {
            0 => Expr::wrap(RANGES[self.var().index()], operand * 3),
            1 => Expr::select(self.condition(0), operand, self.expr(depth - 1)),
            2 => Expr::lookup((0..5).map(|_| self.random.i128(-1..4)).collect(), operand),
            3 if !self.exact => Expr::fits(RANGES[0], operand + self.expr(0)),
            3..7 => Expr::binary(
                [Add, Sub, Min, Max][self.random.usize(..4)],
                operand,
                self.expr(0),
            ),
            7..10 => {
                let op = [Mul, Div, Rem, Shl, Shr, And, Or, Xor][self.random.usize(..8)];
                let right = if self.exact {
                    self.random.i128(1..5).into()
                } else {
                    self.expr(0)
                };
                Expr::binary(op, operand, right)
            }
            _ => operand,
        }
    }

    fn condition(&mut self, depth: u32) -> Cond {
        use Comparison::*;
        let comparison = [Less, LessOrEqual, Equal, NotEqual][self.random.usize(..4)];
        let holds = Cond::compare(comparison, self.expr(depth), self.expr(0));
        match self.random.u8(..8) {
            0 => Cond::any([holds, self.condition(depth)]),
            1 => Cond::all([holds, self.condition(depth)]),
            _ => holds,
        }
    }

    fn check(&mut self) -> Code {
        self.checks += 1;
        let holds = Cond::any([self.condition(1), self.condition(0)]);
        Code::Do(Stmt::Check {
            id: CheckId(self.checks),
            holds,
            halts: false,
            role: loophead_ir::CheckRole::Operation,
        })
    }

    fn block(&mut self, depth: u32) -> Vec<Code> {
        let mut code: Vec<Code> = (0..self.random.usize(1..4))
            .map(|_| self.code(depth))
            .collect();
        code.push(self.check());
        code
    }

    fn code(&mut self, depth: u32) -> Code {
        let var = self.var();
        match self.random.u8(..if depth == 0 { 6 } else { 12 }) {
            0..3 => assign(var, Expr::wrap(RANGES[var.index()], self.expr(2))),
            3 => assign(var, self.random.i128(0..3)),
            4 => assign(var, Expr::Var(var) + 1),
            5 => forget(var),
            6..9 if !self.exact => {
                Code::While(ProbeId(0), Some(self.condition(0)), self.block(depth - 1))
            }
            _ => when(
                self.condition(1),
                self.block(depth - 1),
                self.block(depth - 1),
            ),
        }
    }
}

fn tiny_graph(seed: u64, exact: bool) -> Graph {
    let mut maker = Maker {
        random: Rng::with_seed(seed),
        exact,
        checks: 0,
    };
    let mut graph = graph(
        &RANGES,
        [0, 2, 1]
            .into_iter()
            .flat_map(|depth| maker.block(depth))
            .collect(),
    );
    if !exact && seed.is_multiple_of(4) {
        let [from, to] = [0; 2].map(|_| Node::new(maker.random.usize(1..graph.node_count())));
        graph.add_edge(from, to, Vec::new());
    }
    if seed.is_multiple_of(3) {
        graph.drop_dead_variables();
    }
    graph
}

fn with_any(values: Values, var: Var) -> impl Iterator<Item = Values> {
    (RANGES[var.index()].min..=RANGES[var.index()].max).map(move |value| {
        let mut changed = values;
        changed[var.index()] = value;
        changed
    })
}

fn successors(statement: &Stmt, values: Values, failed: &mut BTreeSet<CheckId>) -> Vec<Values> {
    let value_of = |var: Var| Some(values[var.index()]);
    match statement {
        Stmt::Assign(var, value, _) => {
            let value = value.evaluate(&value_of);
            with_any(values, *var)
                .filter(|next| Some(next[var.index()]) == value)
                .collect()
        }
        Stmt::Forget(var, ..) => with_any(values, *var).collect(),
        Stmt::Assume(holds, _) if holds.evaluate(&value_of) != Some(true) => Vec::new(),
        Stmt::Check { id, holds, .. } if holds.evaluate(&value_of) == Some(false) => {
            failed.insert(*id);
            vec![values]
        }
        _ => vec![values],
    }
}

/// The checks that some execution breaks.
fn failing(graph: &Graph) -> BTreeSet<CheckId> {
    let starts = (0..3).fold(vec![[0; 3]], |starts, var| {
        starts
            .into_iter()
            .flat_map(|values| with_any(values, Var(var)))
            .collect()
    });
    let mut pending: Vec<(Node, Values)> = starts
        .into_iter()
        .map(|values| (graph.entry, values))
        .collect();
    let (mut seen, mut failed) = (BTreeSet::new(), BTreeSet::new());
    while let Some((node, values)) = pending.pop() {
        for (edge, target) in graph.outgoing(node) {
            let ends = graph
                .statements(edge)
                .iter()
                .fold(vec![values], |states, statement| {
                    states
                        .into_iter()
                        .flat_map(|values| successors(statement, values, &mut failed))
                        .collect()
                });
            pending.extend(
                ends.into_iter()
                    .map(|end| (target, end))
                    .filter(|next| seen.insert(*next)),
            );
        }
    }
    failed
}

fn unproved(solution: &Solution) -> BTreeSet<CheckId> {
    let open = solution
        .checks()
        .filter(|(_, check)| !check.status.is_safe());
    open.map(|(id, _)| id).collect()
}

#[test]
fn without_loops_or_approximated_operators_the_formula_is_exact() {
    for seed in 0..300 {
        let graph = tiny_graph(seed, true);
        let solution = solved(&graph, &named(Strategy::PathFocusing, Intervals));
        assert_eq!(unproved(&solution), failing(&graph), "seed {seed}\n{graph}");
    }
}

#[test]
fn no_failing_check_is_proved() {
    let (mut beyond_standard, mut by_induction) = (0, 0);
    for seed in 0..200 {
        let graph = tiny_graph(seed, false);
        let failing = failing(&graph);
        let standard = unproved(&solved(&graph, &named(Strategy::Standard, Intervals)));
        let focused = [Intervals, Polyhedra].map(|domain| named(Strategy::PathFocusing, domain));
        for options in focused.into_iter().chain([Options::default()]) {
            let solution = solved(&graph, &options);
            assert!(
                failing.is_subset(&unproved(&solution)),
                "seed {seed}, {options:?}\n{graph}"
            );
            beyond_standard += standard.difference(&unproved(&solution)).count();
            let refinements = solution
                .checks()
                .filter_map(|(_, check)| check.method.refinement);
            by_induction += refinements
                .filter(|words| words.contains("induction"))
                .count();
        }
    }
    assert!(
        beyond_standard > 100 && by_induction > 0,
        "{beyond_standard}, {by_induction}"
    );
}
