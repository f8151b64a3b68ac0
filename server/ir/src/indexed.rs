//! A finished graph, with the indexes that every analysis of it shares.

use std::ops::Deref;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::{
    CheckId, CheckRole, Cond, Dependence, Edge, Graph, Node, Point, ProbeId, Reason, Stmt, Var, Wto,
};

#[derive(Clone, Debug)]
pub struct IndexedGraph {
    graph: Graph,
    pub wto: Wto,
    dependence: OnceLock<Dependence>,
    places: OnceLock<Places>,
    /// By loop head: the variables that its loop writes, sorted.
    loop_writes: FxHashMap<Node, OnceLock<Vec<Var>>>,
}

#[derive(Clone, Debug, Default)]
struct Places {
    checks: FxHashMap<CheckId, SmallVec<[Point; 1]>>,
    probes: FxHashMap<ProbeId, SmallVec<[Point; 1]>>,
}

impl Deref for IndexedGraph {
    type Target = Graph;

    fn deref(&self) -> &Graph {
        &self.graph
    }
}

impl From<Graph> for IndexedGraph {
    fn from(graph: Graph) -> IndexedGraph {
        let wto = Wto::new(&graph);
        IndexedGraph {
            loop_writes: wto.heads().map(|head| (head, OnceLock::new())).collect(),
            graph,
            wto,
            dependence: OnceLock::new(),
            places: OnceLock::new(),
        }
    }
}

impl IndexedGraph {
    pub fn dependence(&self) -> &Dependence {
        self.dependence.get_or_init(|| Dependence::of(self))
    }

    fn places(&self) -> &Places {
        self.places.get_or_init(|| {
            let mut places = Places::default();
            for (point, statement) in self.points() {
                match statement {
                    Stmt::Check { id, .. } => places.checks.entry(*id).or_default().push(point),
                    Stmt::Observe(id, _) => places.probes.entry(*id).or_default().push(point),
                    _ => {}
                }
            }
            places
        })
    }

    /// Each place where the check occurs, with its condition there.
    pub fn occurrences(&self, id: CheckId) -> impl Iterator<Item = (Point, &Cond)> {
        let points = self.places().checks.get(&id).into_iter().flatten();
        points.filter_map(|point| match self.statement(*point) {
            Stmt::Check { holds, .. } => Some((*point, holds)),
            _ => None,
        })
    }

    pub fn points_of_probe(&self, id: ProbeId) -> &[Point] {
        self.places().probes.get(&id).map_or(&[], |points| points)
    }

    /// A copy in which executions go on past the chosen checks, even where they fail. A callee
    /// guarantees nothing to a call that breaks its contract, and that would cut them short too.
    pub fn continuing_past(&self, chosen: impl Fn(CheckId) -> bool) -> IndexedGraph {
        let follows_passed_contract = |point: Point| {
            let earlier = self.statements(point.edge)[..point.index].iter().rev();
            let mut contracts = earlier
                .filter(|it| matches!(it, Stmt::Check { .. }))
                .map_while(|it| match it {
                    Stmt::Check {
                        id,
                        role: CheckRole::Contract | CheckRole::Interim,
                        ..
                    } => Some(*id),
                    _ => None,
                });
            contracts.any(&chosen)
        };
        self.rewritten(|point, statement| match statement {
            Stmt::Check { id, halts, .. } => *halts &= !chosen(*id),
            Stmt::Assume(
                holds,
                Reason::Guarantee | Reason::Given(_) | Reason::Contract | Reason::Invariant { .. },
            ) if follows_passed_contract(point) => *holds = Cond::TRUE,
            _ => {}
        })
    }

    /// A copy with changed statements. Each must stay the check or the probe that it is, and gain no
    /// variable, so that the indexes stay true.
    pub fn rewritten(&self, change: impl Fn(Point, &mut Stmt)) -> IndexedGraph {
        let mut copy = self.clone();
        for edge in self.flow.edge_indices() {
            for (index, statement) in copy.graph.flow[edge].iter_mut().enumerate() {
                change(Point { edge, index }, statement);
            }
        }
        copy
    }

    /// The head of the innermost loop that `edge` starts in.
    pub fn innermost_head(&self, edge: Edge) -> Option<Node> {
        self.wto.heads_around(self.source(edge)).next()
    }

    /// The edges that start and end in the loop of `head`.
    pub fn loop_edges(&self, head: Node) -> impl Iterator<Item = Edge> {
        let edges = self
            .wto
            .loop_nodes(head)
            .iter()
            .flat_map(|node| self.outgoing(*node));
        edges.filter_map(move |(edge, target)| self.wto.loop_contains(head, target).then_some(edge))
    }

    /// Whether executions enter the loop of `head` nowhere else. A `goto` may jump into its middle.
    pub fn has_single_entry(&self, head: Node) -> bool {
        let (wto, inner) = (&self.wto, &self.wto.loop_nodes(head)[1..]);
        let mut sources = inner.iter().flat_map(|node| self.incoming(*node));
        sources.all(|(_, source)| wto.loop_contains(head, source) || wto.position(source).is_none())
    }

    pub fn loop_statements(&self, head: Node) -> impl Iterator<Item = &Stmt> {
        self.loop_edges(head).flat_map(|edge| self.statements(edge))
    }

    pub fn loop_writes(&self, head: Node, var: Var) -> bool {
        let written = || {
            let mut written = Vec::from_iter(self.loop_statements(head).filter_map(Stmt::written));
            written.sort_unstable();
            written
        };
        let known = self.loop_writes.get(&head);
        known.is_some_and(|it| it.get_or_init(written).binary_search(&var).is_ok())
    }

    /// Whether the open edges of the loop of `head` lead from `start` to `goal`.
    pub fn leads_within_loop(
        &self,
        head: Node,
        (start, goal): (Node, Node),
        is_open: &dyn Fn(Edge) -> bool,
    ) -> bool {
        let mut seen = rustc_hash::FxHashSet::default();
        let mut pending = vec![start];
        while let Some(node) = pending.pop() {
            if self.wto.loop_contains(head, node) && seen.insert(node) {
                let onward = self.outgoing(node).filter(|(edge, _)| is_open(*edge));
                pending.extend(onward.map(|(_, target)| target));
            }
        }
        seen.contains(&goal)
    }
}
