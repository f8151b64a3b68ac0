//! The statements of a solved graph that lean on something unproved, and the graph without that.
//!
//! A function is first solved as if every check held and nothing overflowed, since one fault then
//! gives one alarm. What holds regardless is found by solving a relaxed graph, in which executions go
//! on past a failed access and signed arithmetic wraps.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use loophead_domains::State;
use loophead_ir::{
    BinaryOp, CheckId, CheckRole, Cond, Edge, Expr, Graph, Point, Range, Reason, Stmt, Unknown,
    Var, Vars,
};
use loophead_strategies::{Cancelled, Options};

use crate::States;

/// `i + 1` and `n - 64` are steps of a counter, and `i + 65` is not.
const LARGEST_STEP: u128 = 64;
/// After this many solutions that each show more overflows, every signed operation wraps.
const MOST_ROUNDS: usize = 2;

/// How a statement leans on something unproved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lean {
    /// It is an open check, and only the executions that pass it go on.
    Check,
    /// After an open check, it reads a table or an array at an index that may lie outside it, or
    /// divides by what may be zero. It may then get any value.
    AnyValue,
    /// A counter's step may overflow.
    Step,
    Overflow,
    /// An operation overflows whenever it is reached.
    SureOverflow,
    /// It assumes what another function guarantees only under the assumptions with this number.
    Given(u32),
}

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
    /// The statements that lean on something, in the executions where `given` holds. It must speak
    /// only of variables that never change.
    ///
    /// If there are none, the states hold in every execution: they hold up to an execution's first
    /// fault, and show that it has none.
    pub(crate) fn leaning(&self, given: &Cond) -> Vec<(Point, Lean)> {
        let mut found = Vec::new();
        let mut doubted = BTreeMap::new();
        for (point, statement) in self.graph.points() {
            if let Stmt::Check {
                id,
                holds,
                role: CheckRole::Operation,
                ..
            } = statement
                && self.is_open(*id)
            {
                holds.for_each_var(&mut |var| _ = doubted.entry(var).or_insert(point));
            }
        }
        for edge in self.graph.flow.edge_indices() {
            self.leaning_on(edge, (given, &doubted), &mut found);
        }
        found
    }

    /// `doubted` has the variables of the open checks, each with the first such check.
    fn leaning_on(
        &self,
        edge: Edge,
        (given, doubted): (&Cond, &BTreeMap<Var, Point>),
        found: &mut Vec<(Point, Lean)>,
    ) {
        let statements = self.graph.statements(edge);
        let mut state = self.solution.state(self.graph.source(edge)).clone();
        if *given != Cond::TRUE {
            state.assume(given);
        }
        // The state is brought up to date only for the statements that need it.
        let (mut applied, mut is_after_open) = (0, false);
        // An open check that lets all executions go on is leant on only by a read that follows it.
        let mut passed = None;
        for (index, statement) in statements.iter().enumerate() {
            let mut note = |lean| found.push((Point { edge, index }, lean));
            // In `while (table[i])`, the read is on the edges that follow its check.
            let is_unchecked = |expr: &Expr| {
                is_after_open
                    || operand(expr).is_some_and(|it| it.any_var(|var| doubted.contains_key(&var)))
            };
            let mut needs_state = false;
            statement.walk(&mut |expr| {
                needs_state |= matches!(expr, Expr::Fits(_))
                    || divisor(expr).is_some()
                    || (matches!(expr, Expr::Lookup(_)) && is_unchecked(expr))
            });
            if needs_state {
                statements[applied..index]
                    .iter()
                    .for_each(|it| self.pass(it, &mut state));
                applied = index;
                statement.walk(&mut |expr| {
                    lean_of(expr, &state, is_unchecked(expr))
                        .into_iter()
                        .for_each(&mut note)
                });
            }
            match statement {
                _ if state.is_bottom() => return,
                Stmt::Assume(_, Reason::Given(number)) => note(Lean::Given(*number)),
                Stmt::Assume(_, Reason::Element) if is_after_open => {
                    note(Lean::AnyValue);
                    if let Some(Stmt::Assume(_, Reason::Given(_))) = statements.get(index + 1) {
                        found.push((
                            Point {
                                edge,
                                index: index + 1,
                            },
                            Lean::AnyValue,
                        ));
                    }
                }
                &Stmt::Check {
                    id,
                    halts,
                    role: CheckRole::Operation,
                    ..
                } if self.is_open(id) => {
                    is_after_open = true;
                    match halts {
                        true => note(Lean::Check),
                        false => passed = Some(index),
                    }
                }
                _ => {}
            }
            if found.last().is_some_and(|it| {
                it.0.edge == edge && it.0.index >= index && it.1 == Lean::AnyValue
            }) {
                let mut checks = Vec::from_iter(passed.take().map(|index| Point { edge, index }));
                if !is_after_open {
                    statement.for_each_read(&mut |var| checks.extend(doubted.get(&var)));
                }
                found.extend(checks.into_iter().map(|it| (it, Lean::Check)));
            }
        }
    }

    /// Like [`State::apply`], but it is the proved checks that are assumed.
    fn pass(&self, statement: &Stmt, state: &mut State) {
        match statement {
            Stmt::Check {
                id,
                holds,
                role: CheckRole::Operation,
                ..
            } => {
                if !self.is_open(*id) {
                    state.assume(holds)
                }
            }
            _ => state.apply(statement),
        }
    }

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

/// The checks before each read of a table or an array that `tracks` takes in. A slice must keep them
/// to tell whether the read may stray.
pub(crate) fn guards_of_reads(graph: &Graph, tracks: &dyn Fn(Var) -> bool) -> BTreeSet<CheckId> {
    let is_read = |statement: &Stmt| {
        let mut has_lookup = false;
        statement.walk(&mut |expr| has_lookup |= matches!(expr, Expr::Lookup(_)));
        match statement {
            Stmt::Assume(holds, Reason::Element) => holds.any_var(tracks),
            _ => has_lookup && statement.written().is_none_or(tracks),
        }
    };
    let before_reads = graph
        .flow
        .edge_weights()
        .flat_map(|statements| &statements[..statements.iter().rposition(is_read).unwrap_or(0)]);
    let guard = |statement: &Stmt| match statement {
        Stmt::Check {
            id,
            role: CheckRole::Operation,
            ..
        } => Some(*id),
        _ => None,
    };
    let mut indices = Vars::new();
    for statement in graph.all_statements().filter(|it| is_read(it)) {
        statement.walk(&mut |expr| indices.extend(operand(expr).into_iter().flat_map(Expr::vars)));
    }
    let is_of_index = |it: &&Stmt| matches!(it, Stmt::Check { holds, .. } if holds.any_var(|var| indices.contains(&var) && tracks(var)));
    let elsewhere = graph.all_statements().filter(is_of_index);
    before_reads.chain(elsewhere).filter_map(guard).collect()
}

fn lean_of(expr: &Expr, state: &State, is_after_open: bool) -> Option<Lean> {
    let leaves = |range: Range, value: &Expr| {
        let values = state.interval(value)?;
        let may_leave = values.min < range.min || values.max > range.max;
        may_leave.then_some(values.min > range.max || values.max < range.min)
    };
    match expr {
        Expr::Fits(inner) => Some(match leaves(inner.0, &inner.1)? {
            true => Lean::SureOverflow,
            false if is_step(&inner.1) => Lean::Step,
            false => Lean::Overflow,
        }),
        _ if let Some(divisor) = divisor(expr) => match state.interval(divisor)? {
            values if is_after_open && values.min <= 0 && 0 <= values.max => Some(Lean::AnyValue),
            // A slice may lack the check of a divisor, and still no execution goes on.
            values => (values == Range::new(0, 0).into()).then_some(Lean::Check),
        },
        Expr::Lookup(inner) if is_after_open => {
            leaves(Range::new(0, inner.0.len() as i128 - 1), &inner.1).map(|_| Lean::AnyValue)
        }
        _ => None,
    }
}

/// The index of a table's read, or a divisor.
fn operand(expr: &Expr) -> Option<&Expr> {
    match expr {
        Expr::Lookup(inner) => Some(&inner.1),
        _ => divisor(expr),
    }
}

/// That of a division or a remainder, unless it is a constant other than zero.
fn divisor(expr: &Expr) -> Option<&Expr> {
    match expr {
        Expr::Binary(BinaryOp::Div | BinaryOp::Rem, sides) => {
            Some(&sides.1).filter(|it| it.as_const().is_none_or(|it| it == 0))
        }
        _ => None,
    }
}

fn is_step(operation: &Expr) -> bool {
    let is_small = |it: &Expr| {
        it.as_const()
            .is_some_and(|it| it.unsigned_abs() <= LARGEST_STEP)
    };
    match operation {
        Expr::Binary(BinaryOp::Add, sides) => is_small(&sides.0) || is_small(&sides.1),
        Expr::Binary(BinaryOp::Sub, sides) => is_small(&sides.1),
        _ => false,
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
                *halts &= self.kept.checks || *role != CheckRole::Operation;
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
