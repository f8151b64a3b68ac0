//! The certified state at every statement, which a solution gives only for nodes.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use loophead_domains::State;
use loophead_ir::{CheckId, Edge, Graph, Node, ProbeId, Stmt, Var, Wto};
use loophead_strategies::Solution;

/// Just before a statement, or at the edge's end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Point {
    pub edge: Edge,
    pub index: usize,
}

pub(crate) struct States<'a> {
    pub graph: &'a Graph,
    pub solution: &'a Solution,
    pub wto: &'a Wto,
    along_edge: Vec<OnceCell<Vec<State>>>,
    written_in_loop: Vec<OnceCell<Vec<Var>>>,
    checks: BTreeMap<CheckId, Vec<Point>>,
    probes: BTreeMap<ProbeId, Vec<Point>>,
}

impl<'a> States<'a> {
    pub fn new(graph: &'a Graph, wto: &'a Wto, solution: &'a Solution) -> States<'a> {
        let mut checks: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let mut probes: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for edge in graph.flow.edge_indices() {
            for (index, statement) in graph.statements(edge).iter().enumerate() {
                let point = Point { edge, index };
                match statement {
                    Stmt::Check { id, .. } => checks.entry(*id).or_default().push(point),
                    Stmt::Observe(id, _) => probes.entry(*id).or_default().push(point),
                    _ => {}
                }
            }
        }
        States {
            graph,
            solution,
            wto,
            along_edge: vec![OnceCell::new(); graph.flow.edge_count()],
            written_in_loop: vec![OnceCell::new(); graph.node_count()],
            checks,
            probes,
        }
    }

    pub fn at(&self, point: Point) -> &State {
        let start = self.solution.state(self.graph.source(point.edge));
        if point.index == 0 {
            return start;
        }
        let after_each = self.along_edge[point.edge.index()].get_or_init(|| {
            let mut state = start.clone();
            let statements = self.graph.statements(point.edge).iter();
            let advance = |statement| {
                state.apply(statement);
                state.clone()
            };
            statements.map(advance).collect()
        });
        &after_each[point.index - 1]
    }

    pub fn statement(&self, point: Point) -> &'a Stmt {
        &self.graph.statements(point.edge)[point.index]
    }

    pub fn end_of(&self, edge: Edge) -> Point {
        let index = self.graph.statements(edge).len();
        Point { edge, index }
    }

    pub fn points_of_check(&self, id: CheckId) -> &[Point] {
        self.checks.get(&id).map_or(&[], Vec::as_slice)
    }

    pub fn points_of_probe(&self, id: ProbeId) -> &[Point] {
        self.probes.get(&id).map_or(&[], Vec::as_slice)
    }

    /// The head of the innermost loop that `edge` starts in.
    pub fn innermost_head(&self, edge: Edge) -> Option<Node> {
        let source = self.graph.source(edge);
        self.wto
            .is_head(source)
            .then_some(source)
            .or_else(|| self.wto.enclosing(source))
    }

    pub fn leaves_loop(&self, edge: Edge) -> bool {
        let head = self.innermost_head(edge);
        head.is_some_and(|head| !self.wto.loop_contains(head, self.graph.target(edge)))
    }

    /// Whether `edge` leaves a loop from the first branch after its head.
    pub fn ends_loop_at_top(&self, edge: Edge) -> bool {
        let mut node = self.graph.source(edge);
        while !self.wto.is_head(node) {
            let mut sources = self.graph.incoming(node).map(|(_, source)| source);
            match (sources.next(), sources.next()) {
                (Some(only), None) if self.graph.outgoing(only).count() == 1 => node = only,
                _ => return false,
            }
        }
        self.leaves_loop(edge)
    }

    /// The edges that start and end in the loop of `head`.
    pub fn loop_edges(&self, head: Node) -> impl Iterator<Item = Edge> + '_ {
        let nodes = self.wto.loop_nodes(head).iter();
        let edges = nodes.flat_map(|node| self.graph.outgoing(*node));
        edges.filter_map(move |(edge, target)| self.wto.loop_contains(head, target).then_some(edge))
    }

    /// The nodes of the loop of `head` that `start` leads to along open edges, itself included.
    pub fn reached_in_loop(
        &self,
        head: Node,
        start: Node,
        is_open: &dyn Fn(Edge) -> bool,
    ) -> BTreeSet<Node> {
        let mut seen = BTreeSet::new();
        let mut pending = vec![start];
        while let Some(node) = pending.pop() {
            if self.wto.loop_contains(head, node) && seen.insert(node) {
                let onward = self.graph.outgoing(node).filter(|(edge, _)| is_open(*edge));
                pending.extend(onward.map(|(_, target)| target));
            }
        }
        seen
    }

    /// Whether some round of the loop of `head` writes none of the chosen variables.
    pub fn may_leave_alone(&self, head: Node, chosen: &dyn Fn(Var) -> bool) -> bool {
        let is_open = |edge| {
            !self
                .graph
                .statements(edge)
                .iter()
                .filter_map(Stmt::written)
                .any(chosen)
        };
        let reached = self.reached_in_loop(head, head, &is_open);
        self.graph
            .incoming(head)
            .any(|(edge, source)| reached.contains(&source) && is_open(edge))
    }

    /// Whether the loop of `head` computes `var` from its own old value.
    pub fn loop_steps(&self, head: Node, var: Var) -> bool {
        let mut statements = self
            .loop_edges(head)
            .flat_map(|edge| self.graph.statements(edge));
        statements.any(|statement| matches!(statement, Stmt::Assign(own, value, _) if *own == var && value.mentions(var)))
    }

    pub fn loop_writes(&self, head: Node, var: Var) -> bool {
        let written = self.written_in_loop[head.index()].get_or_init(|| {
            let edges = self.loop_edges(head);
            let statements = edges.flat_map(|edge| self.graph.statements(edge));
            let mut written: Vec<Var> = statements.filter_map(Stmt::written).collect();
            written.sort();
            written.dedup();
            written
        });
        written.binary_search(&var).is_ok()
    }
}
