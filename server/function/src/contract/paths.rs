//! The last few edges that lead to a point. A state for each such path says more than their join.

use loophead_domains::State;
use loophead_ir::{Edge, Graph, Point, Site, Stmt};

use crate::States;

const MOST_JOINS: usize = 2;
const MOST_PATHS: usize = 24;

/// Consecutive edges that lead to a point, which is on the last of them.
#[derive(Clone)]
pub(super) struct Path(Vec<Edge>);

/// Paths such that every execution that reaches `point` does so along one of them.
pub(super) fn paths_to(point: Point, states: &States) -> Vec<Path> {
    let graph = &states.graph;
    let mut paths = vec![Path(vec![point.edge])];
    for _ in 0..MOST_JOINS {
        let longer = paths.iter().flat_map(|path| {
            let start = graph.source(path.0[0]);
            let incoming: Vec<Edge> = graph.incoming(start).map(|(edge, _)| edge).collect();
            match incoming.len() > 1 && !states.graph.wto.is_head(start) {
                true => incoming
                    .into_iter()
                    .map(|edge| Path([&[edge], &path.0[..]].concat()))
                    .collect(),
                false => vec![path.clone()],
            }
        });
        let longer: Vec<Path> = longer.collect();
        if longer.len() > MOST_PATHS {
            break;
        }
        paths = longer;
    }
    paths
}

impl Path {
    /// Its statements, up to the first on the last edge that `is_end` accepts.
    pub fn statements<'a>(
        &'a self,
        graph: &'a Graph,
        is_end: &'a dyn Fn(&Stmt) -> bool,
    ) -> impl Iterator<Item = &'a Stmt> {
        let (earlier, last) = self.0.split_at(self.0.len() - 1);
        let earlier = earlier.iter().flat_map(|edge| graph.statements(*edge));
        earlier.chain(
            graph
                .statements(last[0])
                .iter()
                .take_while(move |statement| !is_end(statement)),
        )
    }

    pub fn state(&self, states: &States, is_end: &dyn Fn(&Stmt) -> bool) -> State {
        let start = states.graph.source(self.0[0]);
        let mut state = states.solution.state(start).clone();
        self.statements(&states.graph, is_end)
            .for_each(|statement| state.apply(statement));
        state
    }

    /// A site that identifies the path among its siblings, and stays the same when the function is
    /// lowered again.
    pub fn site(&self, graph: &Graph) -> Option<Site> {
        let mut statements = graph.statements(self.0[0]).iter().rev();
        statements.find_map(|statement| match statement {
            Stmt::Assign(.., site) | Stmt::Forget(.., site) => Some(*site),
            _ => None,
        })
    }
}
