//! The control-flow graph of one function.

use std::sync::Arc;

use petgraph::Direction;
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use petgraph::visit::EdgeRef;

use crate::{Stmt, Variables};

pub type Node = NodeIndex<u32>;
pub type Edge = EdgeIndex<u32>;

/// The place just before a statement, or at the end of its edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Point {
    pub edge: Edge,
    pub index: usize,
}

impl Point {
    pub fn next(self) -> Point {
        Point {
            index: self.index + 1,
            ..self
        }
    }
}

/// Executions start at `entry`, which no edge enters, with any values in the variables' ranges.
#[derive(Clone, Debug)]
pub struct Graph {
    pub variables: Arc<Variables>,
    pub flow: DiGraph<(), Vec<Stmt>>,
    pub entry: Node,
    /// Constants that the source states but the statements may not show, such as array lengths.
    pub constants: Vec<i128>,
}

impl Graph {
    pub fn new(variables: Arc<Variables>) -> Graph {
        let mut flow = DiGraph::new();
        let entry = flow.add_node(());
        Graph {
            variables,
            flow,
            entry,
            constants: Vec::new(),
        }
    }

    pub fn add_node(&mut self) -> Node {
        self.flow.add_node(())
    }

    pub fn add_edge(&mut self, from: Node, to: Node, statements: Vec<Stmt>) -> Edge {
        self.flow.add_edge(from, to, statements)
    }

    pub fn node_count(&self) -> usize {
        self.flow.node_count()
    }

    /// The edges into `node`, each with its source.
    pub fn incoming(&self, node: Node) -> impl Iterator<Item = (Edge, Node)> + '_ {
        let edges = self.flow.edges_directed(node, Direction::Incoming);
        edges.map(|edge| (edge.id(), edge.source()))
    }

    /// The edges out of `node`, each with its target.
    pub fn outgoing(&self, node: Node) -> impl Iterator<Item = (Edge, Node)> + '_ {
        self.flow.edges(node).map(|edge| (edge.id(), edge.target()))
    }

    pub fn source(&self, edge: Edge) -> Node {
        self.flow.raw_edges()[edge.index()].source()
    }

    pub fn target(&self, edge: Edge) -> Node {
        self.flow.raw_edges()[edge.index()].target()
    }

    pub fn statements(&self, edge: Edge) -> &[Stmt] {
        &self.flow[edge]
    }

    pub fn statement(&self, point: Point) -> &Stmt {
        &self.flow[point.edge][point.index]
    }

    pub fn end_of(&self, edge: Edge) -> Point {
        let index = self.flow[edge].len();
        Point { edge, index }
    }

    /// Every statement, with its place.
    pub fn points(&self) -> impl Iterator<Item = (Point, &Stmt)> {
        self.flow.edge_indices().flat_map(|edge| {
            let statements = self.flow[edge].iter().enumerate();
            statements.map(move |(index, statement)| (Point { edge, index }, statement))
        })
    }

    pub fn all_statements(&self) -> impl Iterator<Item = &Stmt> {
        self.flow.edge_weights().flatten()
    }
}
