//! The store of states: what a solution certifies at every statement of its graph.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use loophead_domains::{DomainKind, State};
use loophead_ir::{CheckId, Cond, Expr, IndexedGraph, Point, ProbeId, Stmt};
use loophead_strategies::{Cancelled, Options, Solution, Strategy, solve};

/// Beyond this many steps, a cheap relational solution gives way to intervals.
const CHEAP_BUDGET: u64 = 60_000;

/// One fixed strategy, and so none of the further methods of `auto`.
pub(crate) fn cheap_options(domain: DomainKind, cancel: &AtomicBool) -> Options<'_> {
    let mut options = Options {
        strategy: Strategy::Thresholds,
        domain: Some(domain),
        cancelled: Some(cancel),
        ..Options::default()
    };
    if domain != DomainKind::Intervals {
        (options.strategy, options.budget) = (Strategy::Standard, CHEAP_BUDGET);
    }
    options
}

pub struct States {
    pub graph: Arc<IndexedGraph>,
    pub solution: Solution,
    /// By edge, once someone asks: the state after each statement.
    along_edge: Vec<OnceLock<Vec<State>>>,
}

impl States {
    pub fn solve(
        graph: Arc<IndexedGraph>,
        entry: &Cond,
        options: &Options,
    ) -> Result<States, Cancelled> {
        Ok(States {
            solution: solve(&graph, entry, options)?,
            along_edge: vec![OnceLock::new(); graph.flow.edge_count()],
            graph,
        })
    }

    /// Solves for any caller, with [`cheap_options`].
    pub(crate) fn solve_cheaply(
        graph: IndexedGraph,
        domain: DomainKind,
        cancel: &AtomicBool,
    ) -> Result<States, Cancelled> {
        States::solve(Arc::new(graph), &Cond::TRUE, &cheap_options(domain, cancel))
    }

    /// The values that a probe observes, as this graph computes them. A relaxed graph has none where
    /// they may come from a stray read.
    pub fn observed(&self, probe: ProbeId) -> &[Expr] {
        let point = self.graph.points_of_probe(probe).first();
        match point.map(|it| self.graph.statement(*it)) {
            Some(Stmt::Observe(_, values)) => values,
            _ => &[],
        }
    }

    pub fn at_entry(&self) -> &State {
        self.solution.state(self.graph.entry)
    }

    pub fn at(&self, point: Point) -> &State {
        let start = self.solution.state(self.graph.source(point.edge));
        if point.index == 0 {
            return start;
        }
        let after_each = self.along_edge[point.edge.index()].get_or_init(|| {
            let mut state = start.clone();
            let advance = |statement| {
                state.apply(statement);
                state.clone()
            };
            let statements = self.graph.statements(point.edge);
            statements.iter().map(advance).collect()
        });
        &after_each[point.index - 1]
    }

    /// Whether the check is in the graph, and some execution may break it.
    pub fn is_open(&self, id: CheckId) -> bool {
        self.solution
            .check(id)
            .is_some_and(|it| !it.status.is_safe())
    }
}
