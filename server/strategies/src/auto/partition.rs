//! Trace partitioning: copies of a graph's loops, so that states which should not be joined are not.
//!
//! Peeling, unrolling and splitting are one construction. Each copy of a node carries, for the
//! chosen loops it is in or has just left, the *case* in which their head was last passed.

use std::collections::BTreeMap;

use loophead_ir::{
    BinaryOp, Cond, Expr, Graph, IndexedGraph, Linear, Node, Reason, Stmt, Var, Wto,
};

/// A question that has an answer in every state. A test's own condition may not: it can overflow.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Question {
    AtMostZero(Linear),
    IsEven(Var),
}

impl Question {
    pub fn to_cond(&self) -> Cond {
        match self {
            Question::AtMostZero(form) => Cond::at_most(form.to_expr(), 0),
            Question::IsEven(var) => {
                Cond::equal(Expr::binary(BinaryOp::And, Expr::Var(*var), Expr::ONE), 0)
            }
        }
    }
}

/// How the visits to one loop head are told apart.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Cases {
    /// By number. This many have a copy each, and all later ones share the last.
    Iterations(usize),
    /// By the answers to these.
    Answers(Vec<Question>),
}

impl Cases {
    /// The cases that can follow `previous`, which is `None` on entry. They leave nothing out.
    fn after(&self, previous: Option<usize>) -> Vec<(usize, Cond)> {
        match self {
            Cases::Iterations(last) => {
                vec![(previous.map_or(0, |case| (case + 1).min(*last)), Cond::TRUE)]
            }
            Cases::Answers(questions) => {
                let outcome = |case: usize| {
                    let literals = questions.iter().map(Question::to_cond).enumerate();
                    Cond::all(literals.map(
                        |(bit, holds)| {
                            if case >> bit & 1 == 1 { holds } else { !holds }
                        },
                    ))
                };
                (0..1 << questions.len())
                    .map(|case| (case, outcome(case)))
                    .collect()
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Partition {
    pub cases: BTreeMap<Node, Cases>,
    /// How many of the loops that were left last keep their cases apart.
    pub memory: usize,
    /// For [`crate::Method::refinement`].
    pub description: &'static str,
}

/// A graph with the same executions as another.
pub(super) struct Expansion {
    pub graph: IndexedGraph,
    /// By node: the node that it is a copy of.
    pub origins: Vec<Node>,
}

/// Heads with their cases, oldest first.
type History = Vec<(Node, usize)>;

impl Partition {
    /// `None` if that takes more than `most_nodes`.
    pub fn expand(&self, original: &Graph, wto: &Wto, most_nodes: usize) -> Option<Expansion> {
        let mut graph = Graph::new(original.variables.clone());
        graph.constants.clone_from(&original.constants);
        let mut keys = vec![(original.entry, History::new())];
        let mut copies = BTreeMap::from([(keys[0].clone(), graph.entry)]);
        let mut done = 0;
        while let Some((node, history)) = keys.get(done).cloned() {
            if keys.len() > most_nodes {
                return None;
            }
            // Petgraph lists the newest edge first, so this keeps the original's order.
            let edges: Vec<_> = original.outgoing(node).collect();
            for &(edge, target) in edges.iter().rev() {
                for (history, condition) in self.arrive(wto, &history, node, target) {
                    let copy = *copies.entry((target, history)).or_insert_with_key(|key| {
                        keys.push(key.clone());
                        graph.add_node()
                    });
                    let mut statements = original.statements(edge).to_vec();
                    if condition != Cond::TRUE {
                        statements.push(Stmt::Assume(condition, Reason::Model));
                    }
                    graph.add_edge(Node::new(done), copy, statements);
                }
            }
            done += 1;
        }
        let origins = keys.into_iter().map(|(node, _)| node).collect();
        Some(Expansion {
            graph: graph.into(),
            origins,
        })
    }

    /// The histories at `target`, each with the condition that leads to it.
    fn arrive(
        &self,
        wto: &Wto,
        history: &History,
        source: Node,
        target: Node,
    ) -> Vec<(History, Cond)> {
        let previous = history.iter().find(|(head, _)| *head == target);
        let previous = previous
            .filter(|_| wto.loop_contains(target, source))
            .map(|entry| entry.1);
        let mut kept = history.clone();
        // A new iteration forgets the loops inside.
        kept.retain(|(head, _)| !wto.loop_contains(target, *head));
        let is_left = |head: &Node| !wto.loop_contains(*head, target);
        let left = kept.iter().filter(|(head, _)| is_left(head)).count();
        let mut surplus = left.saturating_sub(self.memory);
        kept.retain(|(head, _)| {
            let forgotten = surplus > 0 && is_left(head);
            surplus -= usize::from(forgotten);
            !forgotten
        });
        let Some(cases) = self.cases.get(&target) else {
            return vec![(kept, Cond::TRUE)];
        };
        let with_case = |(case, condition)| ([&kept[..], &[(target, case)]].concat(), condition);
        cases.after(previous).into_iter().map(with_case).collect()
    }
}
