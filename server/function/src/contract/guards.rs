//! The tests that decide whether a check is reached.
//!
//! A contract that ignores them asks too much: `if (has_alpha) px[3] = 0` needs four bytes only then.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use loophead_domains::State;
use loophead_ir::BinaryOp::{Div, Rem, Shl, Shr};
use loophead_ir::{
    Comparison, Cond, Edge, Expr, IndexedGraph, Node, Point, Reason, Sort, Stmt, Vars,
};
use petgraph::algo::dominators::{self, Dominators};
use rustc_hash::FxHashMap;

use super::input_values::InputValues;

/// A branch that has no more edges than this before it returns is an early exit.
const SHORTEST_WORK: usize = 12;
/// A join is not looked into if more edges than this lie between it and its dominator.
const LARGEST_DIAMOND: usize = 256;

#[derive(Clone)]
pub(super) struct Guard {
    pub test: Test,
    /// The variables that the code itself compares.
    pub vars: Vars,
    /// The function does next to nothing more if the test fails, as after `if (!p) return -1;`.
    pub is_early_exit: bool,
    /// The head of the innermost loop around the test.
    pub head: Option<Node>,
}

#[derive(Clone, PartialEq)]
pub(super) enum Test {
    /// This condition on the inputs holds.
    Exact(Cond),
    /// It depends on these inputs alone, but by arithmetic that may wrap.
    OfInputs(Vars),
    /// It asks whether something that the inputs do not tell has failed: `rc != 0`, `p == NULL`.
    Status,
    Opaque,
}

pub(super) struct Guards<'a> {
    graph: &'a IndexedGraph,
    values: InputValues<'a>,
    /// It knows the variables' types.
    top: State,
    dominators: Dominators<Node>,
    /// By node: the guards between its immediate dominator and itself.
    known: RefCell<FxHashMap<Node, Rc<[Guard]>>>,
}

impl<'a> Guards<'a> {
    pub fn of(graph: &'a IndexedGraph, inputs: &'a Vars, top: State) -> Guards<'a> {
        Guards {
            graph,
            values: InputValues::of(graph, inputs),
            top,
            dominators: dominators::simple_fast(&graph.flow, graph.entry),
            known: RefCell::default(),
        }
    }

    /// The guards of a point, the nearest first. The tests that end loops are not among them.
    pub fn before(&self, point: Point) -> Vec<Guard> {
        let mut guards = self.on_edge(point.edge, point.index);
        let nodes = self.dominators.dominators(self.graph.source(point.edge));
        for node in nodes.into_iter().flatten() {
            let mut known = self.known.borrow_mut();
            let own = known
                .entry(node)
                .or_insert_with(|| self.on_entry_to(node).into());
            guards.extend(own.iter().cloned());
        }
        guards
    }

    /// The guard that `part` of the statement at `point` is, unless it says nothing.
    pub fn guard(&self, point: Point, part: &Cond) -> Option<Guard> {
        let variables = &self.graph.variables;
        // A selector only tells which object a pointer leads to.
        let restated = self.values.restate(point, part);
        let restated = restated.weakened(&|var| variables.sort(var) != Sort::Tag);
        (!self.top.entails(&restated)).then_some(())?;
        let test = match self.values.are_inputs(&restated) {
            true => self
                .exactly(&restated)
                .map_or_else(|| Test::OfInputs(restated.vars()), Test::Exact),
            false if self.asks_for_status(&restated) => Test::Status,
            false => Test::Opaque,
        };
        Some(Guard {
            test,
            vars: part.vars(),
            is_early_exit: false,
            head: self.graph.innermost_head(point.edge),
        })
    }

    /// The same formula over mathematical integers, if there is one that a contract can spell.
    fn exactly(&self, formula: &Cond) -> Option<Cond> {
        let plain = formula.rewrite(&mut |expr| match &expr {
            Expr::Wrap(inner) | Expr::Fits(inner)
                if self
                    .top
                    .entails(&Cond::between(inner.0.min, inner.1.clone(), inner.0.max)) =>
            {
                inner.1.clone()
            }
            _ => expr,
        });
        let mut is_plain = plain.all_vars(|it| self.graph.variables.sort(it) == Sort::Integer);
        plain.walk(&mut |it| {
            is_plain &= match it {
                // A caller evaluates it even where the function would not have divided.
                Expr::Binary(Div | Rem | Shl | Shr, sides) => {
                    sides.1.as_const().is_some_and(|it| it > 0)
                }
                _ => matches!(it, Expr::Const(_) | Expr::Var(_) | Expr::Binary(..)),
            }
        });
        is_plain.then_some(plain)
    }

    fn asks_for_status(&self, formula: &Cond) -> bool {
        let mut is_status = true;
        formula.for_each_comparison(&mut |comparison, left, right| {
            let is_order = matches!(comparison, Comparison::Less | Comparison::LessOrEqual);
            is_status &= match (left, right) {
                (Expr::Var(var), Expr::Const(value)) | (Expr::Const(value), Expr::Var(var)) => {
                    let range = self.graph.variables.range(*var);
                    let is_character = range.size() == 256;
                    (-1..=0).contains(value) && !is_character && (!is_order || range.min < 0)
                }
                _ => false,
            };
        });
        is_status
    }

    /// The guards among the first statements of an edge.
    fn on_edge(&self, edge: Edge, end: usize) -> Vec<Guard> {
        let (graph, source) = (self.graph, self.graph.source(edge));
        let others = Vec::from_iter(
            graph
                .outgoing(source)
                .map(|it| it.0)
                .filter(|it| *it != edge),
        );
        let is_early_exit = others.iter().all(|it| self.exits_early(*it));
        if others.iter().all(|it| self.fails_assertion(*it))
            || self.leaves_loop(edge)
            || others.iter().all(|it| self.leaves_loop(*it))
        {
            return Vec::new();
        }
        let mut guards = self.tests_on(edge, end);
        guards
            .iter_mut()
            .for_each(|it| it.is_early_exit = is_early_exit);
        guards
    }

    fn tests_on(&self, edge: Edge, end: usize) -> Vec<Guard> {
        let statements = self.graph.statements(edge)[..end].iter().enumerate();
        let parts = statements.flat_map(|(index, statement)| {
            let parts = match statement {
                Stmt::Assume(holds, Reason::Test(_)) => holds.conjuncts(),
                _ => &[],
            };
            parts.iter().map(move |part| (Point { edge, index }, part))
        });
        parts.filter_map(|it| self.guard(it.0, it.1)).collect()
    }

    fn all_tests_on(&self, edge: Edge) -> Vec<Guard> {
        self.tests_on(edge, self.graph.statements(edge).len())
    }

    fn leaves_loop(&self, edge: Edge) -> bool {
        let head = self.graph.innermost_head(edge);
        head.is_some_and(|it| !self.graph.wto.loop_contains(it, self.graph.target(edge)))
    }

    fn fails_assertion(&self, edge: Edge) -> bool {
        let mut statements = self.graph.statements(edge).iter();
        statements.any(|it| it.broken_check().is_some_and(|it| !it.1.is_passable()))
    }

    fn exits_early(&self, edge: Edge) -> bool {
        let (mut seen, mut waiting) = (BTreeSet::new(), vec![edge]);
        while let Some(edge) = waiting.pop().filter(|_| seen.len() <= SHORTEST_WORK) {
            if seen.insert(edge) {
                waiting.extend(self.graph.outgoing(self.graph.target(edge)).map(|it| it.0));
            }
        }
        seen.len() <= SHORTEST_WORK
    }

    /// Whether each execution first gets to the node by one of its `entries`.
    fn is_regular(&self, node: Node) -> bool {
        !self.graph.wto.is_head(node) || self.graph.has_single_entry(node)
    }

    /// The edges into `node` that close no loop.
    fn entries(&self, node: Node) -> Vec<Edge> {
        let wto = &self.graph.wto;
        let is_forward = |source| {
            wto.position(source)
                .is_some_and(|it| Some(it) < wto.position(node))
        };
        let incoming = self.graph.incoming(node);
        incoming
            .filter(|it| is_forward(it.1))
            .map(|it| it.0)
            .collect()
    }

    fn on_entry_to(&self, node: Node) -> Vec<Guard> {
        let (graph, Some(dominator)) = (self.graph, self.dominators.immediate_dominator(node))
        else {
            return Vec::new();
        };
        match self.entries(node)[..] {
            [only] if graph.source(only) == dominator && self.is_regular(node) => {
                self.on_edge(only, graph.statements(only).len())
            }
            _ => self.at_join(dominator, node),
        }
    }

    /// After `if (a) x = 1;` nothing guards what follows, but `a || b` guards the body of its `if`.
    fn at_join(&self, dominator: Node, node: Node) -> Vec<Guard> {
        let graph = self.graph;
        let (mut between, mut waiting) = (BTreeSet::new(), self.entries(node));
        while let Some(edge) = waiting.pop().filter(|_| between.len() < LARGEST_DIAMOND) {
            if between.insert(edge) && graph.source(edge) != dominator {
                waiting.extend(graph.incoming(graph.source(edge)).map(|it| it.0));
            }
        }
        let sources = BTreeSet::from_iter(between.iter().map(|it| graph.source(*it)));
        let leaving = sources.into_iter().flat_map(|it| graph.outgoing(it));
        let is_bypass = |it: &Edge| {
            !between.contains(it) && !self.fails_assertion(*it) && !self.leaves_loop(*it)
        };
        let bypasses = Vec::from_iter(leaving.map(|it| it.0).filter(is_bypass));
        let is_early_exit = bypasses.iter().all(|it| self.exits_early(*it));
        let mut tests = Vec::from_iter(bypasses.iter().flat_map(|it| self.all_tests_on(*it)));
        // A step that may fail, as in `if (a) { if (grow(p) < 0) return -1; }`, changes nothing.
        let is_failure = |it: &Guard| it.test == Test::Status && is_early_exit;
        if tests.iter().all(is_failure) || between.len() == LARGEST_DIAMOND {
            return Vec::new();
        }
        let mut guard = tests.swap_remove(0);
        guard.test = (self.path_condition(dominator, node, 4)).map_or(Test::Opaque, Test::Exact);
        guard.is_early_exit = is_early_exit;
        vec![guard]
    }

    /// The condition on the inputs under which `to` is reached from its dominator `from`.
    fn path_condition(&self, from: Node, to: Node, depth: u32) -> Option<Cond> {
        if from == to {
            return Some(Cond::TRUE);
        }
        self.is_regular(to).then_some(())?;
        let paths = self.entries(to).into_iter().map(|edge| {
            let before =
                self.path_condition(from, self.graph.source(edge), depth.checked_sub(1)?)?;
            let tests = self.all_tests_on(edge).into_iter().map(|it| match it.test {
                Test::Exact(holds) => Some(holds),
                _ => None,
            });
            Some(Cond::all(
                [Some(before)]
                    .into_iter()
                    .chain(tests)
                    .collect::<Option<Vec<_>>>()?,
            ))
        });
        let paths: Vec<Cond> = paths.collect::<Option<_>>()?;
        // `a || (!a && b)` is `a || b`.
        let is_needed = |part: &&Cond| !paths.contains(&!*part);
        let shorter = paths
            .iter()
            .map(|it| Cond::all(it.conjuncts().iter().filter(is_needed).cloned()));
        Some(Cond::any(shorter))
    }
}
