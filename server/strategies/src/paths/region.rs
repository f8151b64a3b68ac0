//! The part of a graph that leads to a check, and the variables that matter in it.

use std::collections::{BTreeSet, BinaryHeap};

use loophead_domains::State;
use loophead_ir::{Edge, Graph, IndexedGraph, Node, Point, Reason, Stmt, Var, Wto};
use rustc_hash::{FxHashMap, FxHashSet};

use super::encoding::{Encoding, Purpose};
use super::terms::Frame;

/// Adds to `tracked` what it and the tests depend on. `edges` must come latest first.
pub(super) fn track_dependences(
    graph: &Graph,
    edges: impl Iterator<Item = Edge>,
    tracked: &mut FxHashSet<Var>,
) {
    for statement in edges.flat_map(|edge| graph.statements(edge).iter().rev()) {
        let mut matters = matches!(statement, Stmt::Assume(_, Reason::Test(_)));
        match statement {
            Stmt::Assign(var, ..) => matters = tracked.contains(var),
            Stmt::Assume(..) => {
                statement.for_each_read(&mut |var| matters |= tracked.contains(&var))
            }
            _ => {}
        }
        if matters {
            statement.for_each_read(&mut |var| {
                tracked.insert(var);
            });
        }
    }
}

/// Nodes with all the forward edges into them, except at the sources, where paths begin.
pub(super) struct Region {
    /// In the weak topological order.
    nodes: Vec<Node>,
    sources: FxHashSet<Node>,
    /// For each node, how many statements of the region come after it.
    pub depth: FxHashMap<Node, usize>,
    /// Whether the size limit cut it short.
    pub truncated: bool,
}

/// A graph with its certified states, from which regions are cut.
pub(super) struct CertifiedGraph<'a> {
    pub graph: &'a IndexedGraph,
    pub wto: &'a Wto,
    pub states: &'a [State],
    /// What each loop writes, or `None` if it has a second way in.
    loops: FxHashMap<Node, Option<BTreeSet<Var>>>,
}

impl<'a> CertifiedGraph<'a> {
    pub fn new(graph: &'a IndexedGraph, states: &'a [State]) -> CertifiedGraph<'a> {
        let wto = &graph.wto;
        let loops = wto.heads().map(|head| {
            let written = || {
                graph
                    .loop_statements(head)
                    .filter_map(Stmt::written)
                    .collect()
            };
            (head, graph.has_single_entry(head).then(written))
        });
        CertifiedGraph {
            graph,
            wto,
            states,
            loops: loops.collect(),
        }
    }

    pub fn state(&self, node: Node) -> &'a State {
        &self.states[node.index()]
    }

    pub fn writes(&self, head: Node, var: Var) -> bool {
        matches!(self.loops.get(&head), Some(Some(written)) if written.contains(&var))
    }

    fn forward_edges(&self, node: Node) -> impl Iterator<Item = Edge> + '_ {
        let incoming = self.graph.incoming(node);
        incoming
            .filter(move |(_, source)| {
                !self.state(*source).is_bottom()
                    && self.wto.position(*source) < self.wto.position(node)
            })
            .map(|(edge, _)| edge)
    }

    /// The nodes that lead to `ends`, as far back as `limit` statements go.
    pub fn region_before(&self, ends: impl Iterator<Item = Node>, limit: usize) -> Region {
        let mut region = Region {
            nodes: Vec::new(),
            sources: FxHashSet::default(),
            depth: FxHashMap::default(),
            truncated: false,
        };
        let mut frontier: BinaryHeap<usize> =
            ends.filter_map(|end| self.wto.position(end)).collect();
        let mut size = 0;
        while let Some(position) = frontier.pop() {
            let node = self.wto.order()[position];
            if region.nodes.last() == Some(&node) {
                continue;
            }
            region.nodes.push(node);
            region.depth.insert(node, size);
            region.truncated |= size >= limit;
            if size >= limit || node == self.graph.entry || self.loops.get(&node) == Some(&None) {
                region.sources.insert(node);
                continue;
            }
            for edge in self.forward_edges(node) {
                size += 1 + self.graph.statements(edge).len();
                frontier.extend(self.wto.position(self.graph.source(edge)));
            }
        }
        region.nodes.reverse();
        region
    }

    /// Encodes the region's paths up to each of `checks`. After a loop on the way, the variables
    /// that it writes have any values that its head's state allows.
    pub fn encode<'c>(
        &self,
        region: &Region,
        checks: &'c [Point],
        mut tracked: FxHashSet<Var>,
    ) -> Encoding<'c>
    where
        'a: 'c,
    {
        for check in checks {
            self.graph.statements(check.edge)[check.index].for_each_read(&mut |var| {
                tracked.insert(var);
            });
        }
        let inner = region
            .nodes
            .iter()
            .rev()
            .filter(|node| !region.sources.contains(node));
        let edges = inner.flat_map(|node| self.forward_edges(*node));
        track_dependences(
            self.graph,
            checks.iter().map(|check| check.edge).chain(edges),
            &mut tracked,
        );
        let mut encoding = Encoding::new(self.graph, tracked, Purpose::Checks(checks));
        for &node in &region.nodes {
            let frame = if region.sources.contains(&node) {
                let mut frame = Frame::default();
                encoding.assume_state(&mut frame, self.state(node));
                Some(frame)
            } else {
                let arriving =
                    encoding.arrive(node, self.forward_edges(node), |source| self.state(source));
                arriving.map(|frame| self.after_iterations(&mut encoding, node, frame))
            };
            encoding.frames.extend(frame.map(|frame| (node, frame)));
        }
        for check in checks {
            if !encoding.failures.contains_key(check) {
                encoding.follow(check.edge, self.state(self.graph.source(check.edge)));
            }
        }
        encoding
    }

    fn after_iterations(&self, encoding: &mut Encoding, node: Node, mut frame: Frame) -> Frame {
        if let Some(Some(written)) = self.loops.get(&node) {
            let passed = encoding.terms.formulas.choice();
            encoding.loops.push((node, frame.clone(), passed));
            frame.require(passed);
            for &var in written {
                if encoding.terms.tracked.contains(&var) {
                    let later = encoding.terms.any_value(var);
                    let first = frame.values.insert(var, Some(later.clone()));
                    let first = first.unwrap_or_else(|| Some(encoding.terms.initial_value(var)));
                    encoding.carried.extend(first.map(|first| (first, later)));
                }
            }
            encoding.assume_state(&mut frame, self.state(node));
        }
        frame
    }
}
