//! Bourdoncle's weak topological order: every cycle, irreducible ones included, gets a head.

use crate::{Graph, Node};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Component {
    Node(Node),
    Loop { head: Node, body: Vec<Component> },
}

impl Component {
    /// Visits the nodes in order, a loop's head first.
    pub fn for_each_node(&self, visit: &mut dyn FnMut(Node)) {
        match self {
            Component::Node(node) => visit(*node),
            Component::Loop { head, body } => {
                visit(*head);
                body.iter().for_each(|inner| inner.for_each_node(visit));
            }
        }
    }
}

/// An order of the nodes that the entry reaches, in which every backward edge goes to a head.
#[derive(Clone, Debug)]
pub struct Wto {
    pub components: Vec<Component>,
    order: Vec<Node>,
    position: Vec<u32>,
    /// For a head, the position after its loop's last node; else 0.
    loop_end: Vec<u32>,
    enclosing: Vec<Option<Node>>,
}

const UNREACHED: u32 = u32::MAX;

impl Wto {
    pub fn new(graph: &Graph) -> Wto {
        let count = graph.node_count();
        let mut search = Search {
            graph,
            number: vec![0; count],
            next_number: 1,
            members: Vec::new(),
        };
        let components = search.decompose([graph.entry]);
        let mut wto = Wto {
            components: Vec::new(),
            order: Vec::with_capacity(count),
            position: vec![UNREACHED; count],
            loop_end: vec![0; count],
            enclosing: vec![None; count],
        };
        wto.index(&components, None);
        wto.components = components;
        wto
    }

    fn index(&mut self, components: &[Component], enclosing: Option<Node>) {
        for component in components {
            let (Component::Node(node) | Component::Loop { head: node, .. }) = *component;
            self.position[node.index()] = self.order.len() as u32;
            self.enclosing[node.index()] = enclosing;
            self.order.push(node);
            if let Component::Loop { body, .. } = component {
                self.index(body, Some(node));
                self.loop_end[node.index()] = self.order.len() as u32;
            }
        }
    }

    pub fn order(&self) -> &[Node] {
        &self.order
    }

    /// The node's index in [`Wto::order`], unless the entry does not reach it.
    pub fn position(&self, node: Node) -> Option<usize> {
        let position = self.position[node.index()];
        (position != UNREACHED).then_some(position as usize)
    }

    pub fn is_head(&self, node: Node) -> bool {
        self.loop_end[node.index()] != 0
    }

    pub fn heads(&self) -> impl Iterator<Item = Node> + '_ {
        self.order
            .iter()
            .copied()
            .filter(|node| self.is_head(*node))
    }

    /// The head of the innermost loop around `node`, not counting a head's own loop.
    pub fn enclosing(&self, node: Node) -> Option<Node> {
        self.enclosing[node.index()]
    }

    /// The heads of the loops that hold `node`, innermost first.
    pub fn heads_around(&self, node: Node) -> impl Iterator<Item = Node> {
        let outward = std::iter::successors(Some(node), |inner| self.enclosing(*inner));
        outward.filter(|node| self.is_head(*node))
    }

    /// The nodes of the loop of `head`, itself first.
    pub fn loop_nodes(&self, head: Node) -> &[Node] {
        let span = self.position[head.index()] as usize..self.loop_end[head.index()] as usize;
        self.order.get(span).unwrap_or_default()
    }

    pub fn loop_contains(&self, head: Node, node: Node) -> bool {
        (self.position[head.index()]..self.loop_end[head.index()])
            .contains(&self.position[node.index()])
    }
}

/// Tarjan's search with an explicit stack. It recurses only as deep as loops nest.
struct Search<'a> {
    graph: &'a Graph,
    /// 0 before a node is visited, `PLACED` once it is in a component.
    number: Vec<u32>,
    next_number: u32,
    members: Vec<Node>,
}

const PLACED: u32 = u32::MAX;

struct Frame {
    node: Node,
    successors: petgraph::graph::WalkNeighbors<u32>,
    lowest: u32,
}

impl Search<'_> {
    fn decompose(&mut self, roots: impl IntoIterator<Item = Node>) -> Vec<Component> {
        let mut reversed = Vec::new();
        for root in roots {
            if self.number[root.index()] == 0 {
                self.visit(root, &mut reversed);
            }
        }
        reversed.reverse();
        reversed
    }

    fn enter(&mut self, node: Node) -> Frame {
        self.number[node.index()] = self.next_number;
        self.next_number += 1;
        self.members.push(node);
        Frame {
            node,
            successors: self.graph.flow.neighbors(node).detach(),
            lowest: PLACED,
        }
    }

    fn visit(&mut self, root: Node, reversed: &mut Vec<Component>) {
        let mut stack = vec![self.enter(root)];
        while let Some(frame) = stack.last_mut() {
            if let Some(next) = frame.successors.next_node(&self.graph.flow) {
                match self.number[next.index()] {
                    0 => stack.push(self.enter(next)),
                    number => frame.lowest = frame.lowest.min(number),
                }
                continue;
            }
            let (node, lowest) = (frame.node, frame.lowest);
            stack.pop();
            let number = self.number[node.index()];
            if lowest >= number {
                reversed.push(self.close(node, lowest == number));
            } else if let Some(parent) = stack.last_mut() {
                parent.lowest = parent.lowest.min(lowest);
            }
        }
    }

    /// Takes the strongly connected component of `head` off the stack, and splits it without its head.
    fn close(&mut self, head: Node, cyclic: bool) -> Component {
        while let Some(member) = self.members.pop().filter(|member| *member != head) {
            self.number[member.index()] = 0;
        }
        self.number[head.index()] = PLACED;
        if !cyclic {
            return Component::Node(head);
        }
        let body = self.decompose(self.graph.flow.neighbors(head));
        Component::Loop { head, body }
    }
}
