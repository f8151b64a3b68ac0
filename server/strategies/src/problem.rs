//! What a strategy is given, and what it hands back.

use std::collections::BTreeMap;

use loophead_domains::{Space, State};
use loophead_ir::{Edge, IndexedGraph, Node};

use crate::budget::{Budget, Stop};
use crate::iterates::Log;

/// States at some nodes.
pub(crate) type Facts = BTreeMap<Node, State>;

/// One graph to solve in one domain.
pub(crate) struct Problem<'a> {
    pub graph: &'a IndexedGraph,
    /// The state at the graph's entry. Every state of this problem is of its space.
    pub entry: State,
    /// Facts that are already certified.
    pub known: &'a Facts,
    /// The user's own thresholds.
    pub thresholds: Option<&'a [i128]>,
    pub budget: Budget<'a>,
    pub log: &'a Log,
}

impl Problem<'_> {
    pub fn space(&self) -> &Space {
        self.entry.space()
    }

    pub fn bottom(&self) -> State {
        State::bottom(self.space())
    }

    /// The state after `edge`.
    pub fn post(&self, edge: Edge, before: &State) -> State {
        let mut state = before.clone();
        for statement in self.graph.statements(edge) {
            if state.is_bottom() {
                break;
            }
            state.apply(statement);
        }
        state
    }

    /// `state` with what is already known at `node`.
    pub fn with_known(&self, node: Node, state: State) -> State {
        match self.known.get(&node) {
            Some(known) => state.meet(known),
            None => state,
        }
    }
}

/// A strategy's proposal. Nothing in it is believed until it is re-checked.
pub(crate) struct Certificate {
    /// A state for each loop head. A missing head is claimed to be unreachable.
    pub heads: Facts,
    /// The states are inductive only path by path, and some are at other cut points than heads.
    pub by_paths: bool,
}

impl Certificate {
    /// A claim that the states are inductive edge by edge, in the domain.
    pub fn in_domain(heads: Facts) -> Certificate {
        Certificate {
            heads,
            by_paths: false,
        }
    }

    /// A claim that the states hold on every path between cut points.
    pub fn by_paths(heads: Facts) -> Certificate {
        Certificate {
            heads,
            by_paths: true,
        }
    }

    /// Claims nothing beyond what is known already.
    pub fn trivial(problem: &Problem) -> Result<Certificate, Stop> {
        let heads = problem.graph.wto.heads();
        let anything = heads.map(|head| (head, State::top(problem.space())));
        Ok(Certificate::in_domain(anything.collect()))
    }
}
