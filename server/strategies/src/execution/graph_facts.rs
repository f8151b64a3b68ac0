//! What all runs of one graph share: the edges worth taking, and where branches meet again.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;

use loophead_ir::{
    CheckId, Cond, Edge, Graph, IndexedGraph, Node, Point, Reason, Stmt, Var, Vars, Wto,
};
use petgraph::algo::dominators::{self, Dominators};
use petgraph::graph::DiGraph;
use rustc_hash::{FxHashMap, FxHashSet};

use super::relevance::feeding;
use crate::Solution;

/// All that may happen between a branch and the node where its arms meet.
#[derive(Default)]
pub(super) struct Detour {
    pub end: Node,
    /// The edge into `end`, if there is only one. It is certain, so it is run and not summarised.
    pub last_edge: Option<Edge>,
    pub written: BTreeSet<Var>,
    pub heads: Vec<Node>,
    pub checks: Vec<CheckId>,
}

pub(super) struct GraphFacts<'a> {
    pub graph: &'a IndexedGraph,
    pub wto: &'a Wto,
    pub solution: &'a Solution,
    /// The variables that flow into a wanted check.
    pub checked: Vars,
    /// Those, and the variables that flow into a test or another unproved check.
    pub tested: Vars,

    /// By edge: whether it may be taken without breaking an assertion.
    open: Vec<bool>,
    doomed: Vec<Option<CheckId>>,
    meeting_points: OnceCell<Dominators<Node>>,
    detours: RefCell<FxHashMap<Node, Option<Rc<Detour>>>>,
}

/// The conditions at the start of an edge, which decide whether it is taken.
pub(super) fn leading_tests(statements: &[Stmt]) -> impl Iterator<Item = &Cond> {
    let effective = statements.iter().filter(|statement| !is_silent(statement));
    effective.map_while(|statement| match statement {
        Stmt::Assume(holds, Reason::Test(_)) => Some(holds),
        _ => None,
    })
}

pub(super) fn is_silent(statement: &Stmt) -> bool {
    matches!(statement, Stmt::Drop(_) | Stmt::Observe(..))
}

/// By edge: the assertion that every execution which takes it goes on to break, if there is one.
fn doomed_edges(graph: &Graph, wto: &Wto) -> Vec<Option<CheckId>> {
    let mut doomed = vec![None; graph.flow.edge_count()];
    for (edge, target) in wto
        .order()
        .iter()
        .rev()
        .flat_map(|node| graph.outgoing(*node))
    {
        let broken = graph.statements(edge).iter().find_map(Stmt::broken_check);
        let broken = broken.map(|(id, _)| id);
        let onward = graph.outgoing(target).map(|(next, _)| doomed[next.index()]);
        doomed[edge.index()] = broken.or(onward.reduce(Option::and).flatten());
    }
    doomed
}

/// The doomed edges that are a loop's only ways out, and break an assertion that no branch passes.
/// A run that avoided them would take the loop to be endless.
fn only_exits(graph: &IndexedGraph, doomed: &[Option<CheckId>]) -> FxHashSet<Edge> {
    let wto = &graph.wto;
    let is_passable = |id| {
        let is_reached = |point: Point| wto.position(graph.source(point.edge)).is_some();
        let mut occurrences = graph.occurrences(id);
        occurrences.any(|(point, holds)| *holds == Cond::TRUE && is_reached(point))
    };
    let mut only_exits = FxHashSet::default();
    for head in wto.heads() {
        let edges = wto
            .loop_nodes(head)
            .iter()
            .flat_map(|node| graph.outgoing(*node));
        let exits = edges.filter(|(_, target)| !wto.loop_contains(head, *target));
        let exits: Vec<_> = exits
            .map(|(edge, _)| (edge, doomed[edge.index()]))
            .collect();
        if exits.iter().all(|exit| exit.1.is_some()) {
            let unasked = exits
                .iter()
                .filter(|exit| exit.1.is_some_and(|id| !is_passable(id)));
            only_exits.extend(unasked.map(|exit| exit.0));
        }
    }
    only_exits
}

impl<'a> GraphFacts<'a> {
    pub fn new(
        graph: &'a IndexedGraph,
        solution: &'a Solution,
        wanted: &BTreeSet<CheckId>,
    ) -> GraphFacts<'a> {
        let wto = &graph.wto;
        let doomed = doomed_edges(graph, wto);
        let only_exits = only_exits(graph, &doomed);
        let is_open = |edge: Edge| {
            let statements = graph.statements(edge);
            let may_be_entered = || {
                let mut state = solution.state(graph.source(edge)).clone();
                leading_tests(statements).for_each(|test| state.assume(test));
                !state.is_bottom()
            };
            (doomed[edge.index()].is_none() || only_exits.contains(&edge))
                && (solution.invariants.passable[edge.index()] || may_be_entered())
        };
        let is_wanted =
            |statement: &Stmt| matches!(statement, Stmt::Check { id, .. } if wanted.contains(id));
        // The condition of an assertion stands in the tests of the edges that break it.
        let breaks_wanted =
            |edge: &Edge| doomed[edge.index()].is_some_and(|id| wanted.contains(&id));
        let breaking = graph.flow.edge_indices().filter(breaks_wanted);
        let asserted: FxHashSet<&Cond> = breaking
            .flat_map(|edge| leading_tests(graph.statements(edge)))
            .collect();
        let is_asserted = |statement: &Stmt| matches!(statement, Stmt::Assume(test, _) if asserted.contains(test));
        GraphFacts {
            graph,
            wto,
            solution,
            checked: feeding(graph, |statement| {
                is_wanted(statement) || is_asserted(statement)
            }),
            tested: feeding(graph, |statement| match statement {
                Stmt::Check { id, .. } => !is_proved(solution, *id),
                _ => matches!(statement, Stmt::Assume(..)),
            }),
            open: graph.flow.edge_indices().map(is_open).collect(),
            doomed,
            meeting_points: OnceCell::new(),
            detours: RefCell::default(),
        }
    }

    pub fn is_open(&self, edge: Edge) -> bool {
        self.open[edge.index()]
    }

    pub fn is_doomed(&self, edge: Edge) -> bool {
        self.doomed[edge.index()].is_some()
    }

    /// The position after which none of the checks can be reached.
    pub fn horizon(&self, checks: &BTreeSet<CheckId>) -> usize {
        let last_position = |(at, _): (Point, _)| {
            let source = self.graph.source(at.edge);
            let nest = self
                .wto
                .heads_around(source)
                .last()
                .map(|head| self.wto.loop_nodes(head));
            self.wto
                .position(*nest.and_then(<[Node]>::last).unwrap_or(&source))
        };
        let occurrences = checks.iter().flat_map(|id| self.graph.occurrences(*id));
        occurrences.filter_map(last_position).max().unwrap_or(0)
    }

    /// `None` where the arms never meet, or one is not modelled exactly. Adds the work to `steps`.
    pub fn detour(&self, branch: Node, steps: &mut u64) -> Option<Rc<Detour>> {
        let mut detours = self.detours.borrow_mut();
        let detour = detours
            .entry(branch)
            .or_insert_with(|| self.explore(branch, steps).map(Rc::new));
        detour.clone()
    }

    fn explore(&self, branch: Node, steps: &mut u64) -> Option<Detour> {
        let meeting_points = self.meeting_points.get_or_init(|| self.post_dominators());
        let end = meeting_points
            .immediate_dominator(branch)
            .filter(|end| *end != meeting_points.root())?;
        let mut seen = FxHashSet::from_iter([branch, end]);
        let (mut pending, mut edges) = (vec![branch], Vec::new());
        while let Some(node) = pending.pop() {
            for (edge, target) in self.graph.outgoing(node) {
                edges.push(edge);
                pending.extend((self.is_open(edge) && seen.insert(target)).then_some(target));
            }
        }
        *steps += edges.len() as u64;
        self.summarise(edges, end)
    }

    fn summarise(&self, mut edges: Vec<Edge>, end: Node) -> Option<Detour> {
        let mut detour = Detour {
            end,
            ..Detour::default()
        };
        let arrives = |edge: &&Edge| self.is_open(**edge) && self.graph.target(**edge) == end;
        if let [&only] = Vec::from_iter(edges.iter().filter(arrives))[..] {
            detour.last_edge = Some(only);
            edges.retain(|edge| *edge != only);
        }
        for edge in edges {
            let target = self.graph.target(edge);
            detour
                .heads
                .extend((self.wto.is_head(target) && target != end).then_some(target));
            detour.checks.extend(self.doomed[edge.index()]);
            for statement in self.graph.statements(edge) {
                match statement {
                    Stmt::Assume(_, Reason::Inexact) if self.is_open(edge) => return None,
                    Stmt::Check { id, .. } => detour.checks.push(*id),
                    _ => detour.written.extend(statement.written()),
                }
            }
        }
        Some(detour)
    }

    /// Executions end at dead ends, and are taken to end at the head of a loop with no way out.
    fn post_dominators(&self) -> Dominators<Node> {
        let mut reversed: DiGraph<(), ()> = DiGraph::new();
        let end = (0..=self.graph.node_count()).fold(Node::end(), |_, _| reversed.add_node(()));
        let successors = |node: &Node| {
            let open = self
                .graph
                .outgoing(*node)
                .filter(|(edge, _)| self.is_open(*edge));
            open.map(|(_, target)| target)
        };
        for node in self.wto.order() {
            let mut inside = self.wto.loop_nodes(*node).iter().flat_map(successors);
            let is_endless =
                self.wto.is_head(*node) && inside.all(|next| self.wto.loop_contains(*node, next));
            let ends = is_endless || successors(node).next().is_none();
            reversed.extend_with_edges(
                successors(node)
                    .chain(ends.then_some(end))
                    .map(|next| (next, *node)),
            );
        }
        dominators::simple_fast(&reversed, end)
    }
}

pub(super) fn is_proved(solution: &Solution, id: CheckId) -> bool {
    solution
        .check(id)
        .is_some_and(|check| check.status.is_safe())
}
