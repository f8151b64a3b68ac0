//! The last few edges that lead to a point. A state for each such path says more than their join.

use loophead_domains::State;
use loophead_ir::{CheckId, Cond, Edge, Graph, Point, Site, Stmt, Vars};

use crate::States;

const MOST_JOINS: usize = 2;
const MOST_PATHS: usize = 24;

/// Consecutive edges that lead to a point, which is on the last of them.
#[derive(Clone)]
pub(crate) struct Path(Vec<Edge>);

/// Paths such that every execution that reaches `point` does so along one of them.
pub(crate) fn paths_to(point: Point, states: &States) -> Vec<Path> {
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

/// The variables that decide a check. An assertion's check is just `false`, so its variables are
/// those of the last test before it.
pub(crate) fn seeds(id: CheckId, states: &States) -> Vars {
    let mut seeds = Vars::new();
    for (point, holds) in states.graph.occurrences(id) {
        if *holds == Cond::FALSE {
            let tests = paths_to(point, states)
                .into_iter()
                .filter_map(|it| last_test(&it, id, states));
            seeds.extend(tests.flat_map(|test| test.1.vars()));
        }
        seeds.extend(holds.vars());
    }
    seeds
}

pub(crate) fn is_check(check: CheckId) -> impl Fn(&Stmt) -> bool {
    move |statement| matches!(statement, Stmt::Check { id, .. } if *id == check)
}

/// The last assumption on a path to the check, and its condition.
pub(crate) fn last_test(path: &Path, check: CheckId, states: &States) -> Option<(Stmt, Cond)> {
    let is_end = is_check(check);
    let tests = path
        .statements(&states.graph, &is_end)
        .filter_map(|statement| match statement {
            Stmt::Assume(holds, _) => Some((statement, holds)),
            _ => None,
        });
    tests.last().map(|it| (it.0.clone(), it.1.clone()))
}
