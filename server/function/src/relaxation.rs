//! A graph without the statements that lean on something unproved.
//!
//! A function is first solved as if every check held and nothing overflowed, since one fault then
//! gives one alarm. What holds regardless is found by solving a relaxed graph, in which executions go
//! on past a failed access and signed arithmetic wraps.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_ir::{Cond, Expr, Graph, Point, Reason, Stmt, Unknown};
use loophead_strategies::{Cancelled, Options};

use crate::States;
use crate::assumptions::{Lean, divisor, is_step};

/// After this many solutions that each show more overflows, every signed operation wraps.
const MOST_ROUNDS: usize = 2;

/// What a relaxed graph still assumes.
#[derive(Clone, Copy)]
pub(crate) struct Kept<'a> {
    pub checks: bool,
    pub steps: bool,
    pub given: &'a dyn Fn(u32) -> bool,
}

impl Kept<'_> {
    pub const NOTHING: Kept<'static> = Kept {
        checks: false,
        steps: false,
        given: &|_| false,
    };

    fn includes(&self, lean: Lean) -> bool {
        match lean {
            Lean::Check | Lean::AnyValue => self.checks,
            Lean::Step => self.steps,
            Lean::Overflow | Lean::SureOverflow => false,
            Lean::Given(number) => (self.given)(number),
        }
    }
}

impl States {
    /// The solution of the graph where only `kept` is assumed. `leaning` are this one's statements
    /// that lean on something. `None` if those are all kept, and `entry_differs` is not set.
    pub(crate) fn relaxed(
        &self,
        (leaning, kept): (&[(Point, Lean)], Kept),
        (entry, entry_differs): (&Cond, bool),
        options: &Options,
    ) -> Result<Option<States>, Cancelled> {
        let dropped = |all: &[(Point, Lean)]| {
            Vec::from_iter(all.iter().copied().filter(|it| !kept.includes(it.1)))
        };
        let mut dropped_here = dropped(leaning);
        if dropped_here.is_empty() && !entry_differs {
            return Ok(None);
        }
        let mut relaxation = Relaxation {
            kept,
            wrapped: BTreeSet::new(),
            overflowing: BTreeSet::new(),
            strays: BTreeSet::new(),
        };
        let is_unreached = |it: &Point| self.solution.state(self.graph.source(it.edge)).is_bottom();
        let points = || self.graph.points().map(|it| it.0);
        relaxation.wrapped.extend(points().filter(is_unreached));
        for round in 0.. {
            for (point, lean) in dropped_here {
                match lean {
                    Lean::AnyValue => relaxation.strays.insert(point),
                    Lean::SureOverflow => relaxation.overflowing.insert(point),
                    Lean::Check | Lean::Given(_) => continue,
                    _ => relaxation.wrapped.insert(point),
                };
            }
            if round == MOST_ROUNDS {
                relaxation.wrapped.extend(points());
            }
            let graph = Arc::new(
                self.graph
                    .rewritten(|point, it| relaxation.apply(point, it)),
            );
            let states = States::solve(graph, entry, options)?;
            dropped_here = dropped(&states.leaning(&Cond::TRUE));
            if dropped_here.is_empty() {
                return Ok(Some(states));
            }
        }
        Ok(None)
    }

    /// Solves `graph` where nothing unproved is assumed.
    pub fn solve_surely(graph: Graph, options: &Options) -> Result<States, Cancelled> {
        let states = States::solve(Arc::new(graph.into()), &Cond::TRUE, options)?;
        let relaxed = states.without_assumptions(&states.leaning(&Cond::TRUE), options)?;
        Ok(relaxed.unwrap_or(states))
    }

    /// [`Self::relaxed`], for a graph that is solved for any caller.
    pub(crate) fn without_assumptions(
        &self,
        leaning: &[(Point, Lean)],
        options: &Options,
    ) -> Result<Option<States>, Cancelled> {
        self.relaxed((leaning, Kept::NOTHING), (&Cond::TRUE, false), options)
    }
}

fn wrapped(expr: Expr, keeps_steps: bool) -> Expr {
    match &expr {
        Expr::Fits(inner) if !(keeps_steps && is_step(&inner.1)) => {
            Expr::wrap(inner.0, inner.1.clone())
        }
        _ => expr,
    }
}

struct Relaxation<'a> {
    kept: Kept<'a>,
    /// The statements whose signed arithmetic wraps.
    wrapped: BTreeSet<Point>,
    /// Those in which even a counter's step wraps.
    overflowing: BTreeSet<Point>,
    /// The statements that may read anything from a table.
    strays: BTreeSet<Point>,
}

impl Relaxation<'_> {
    fn apply(&self, point: Point, statement: &mut Stmt) {
        let is_stray = self.strays.contains(&point);
        match statement {
            Stmt::Assume(_, Reason::Given(number)) if !(self.kept.given)(*number) => {
                *statement = Stmt::Assume(Cond::TRUE, Reason::Model)
            }
            Stmt::Assign(var, _, site) if is_stray => {
                *statement = Stmt::Forget(*var, Unknown::Memory, *site)
            }
            Stmt::Assume(..) if is_stray => *statement = Stmt::Assume(Cond::TRUE, Reason::Model),
            Stmt::Observe(_, values) if is_stray => *values = Arc::new([]),
            Stmt::Check {
                holds, halts, role, ..
            } => {
                *halts &= self.kept.checks || !role.is_passable();
                if is_stray {
                    *holds = Cond::FALSE;
                }
            }
            _ => {}
        }
        let overflows = self.overflowing.contains(&point);
        let wraps = overflows || self.wrapped.contains(&point);
        // The graph's division takes it that the divisor is not zero.
        if wraps || !self.kept.checks {
            statement.rewrite(&mut |expr| match &expr {
                Expr::Binary(op, sides) if !self.kept.checks && divisor(&expr).is_some() => {
                    let is_zero = Cond::equal(sides.1.clone(), 0);
                    Expr::binary(
                        *op,
                        sides.0.clone(),
                        Expr::select(is_zero, Expr::ONE, sides.1.clone()),
                    )
                }
                _ if wraps => wrapped(expr, self.kept.steps && !overflows),
                _ => expr,
            });
        }
    }
}
