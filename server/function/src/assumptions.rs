//! The statements of a solved graph that lean on something unproved.

use std::collections::{BTreeMap, BTreeSet};

use loophead_domains::State;
use loophead_ir::{
    BinaryOp, CheckId, CheckRole, Cond, Edge, Expr, Graph, IndexedGraph, Point, Range, Reason,
    Stmt, Var, Vars,
};

use crate::States;

/// `i + 1` and `n - 64` are steps of a counter, and `i + 65` is not.
const LARGEST_STEP: u128 = 64;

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
                role: CheckRole::Operation | CheckRole::Interim,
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
        let is_doubted =
            |it: &(Point, &Stmt)| interim_check(it.1).is_some_and(|id| self.is_open(id));
        let interim = Vec::from_iter(self.graph.points().filter(is_doubted).map(|it| it.0));
        for (point, statement) in self.graph.points().take_while(|_| !interim.is_empty()) {
            if matches!(statement, Stmt::Assume(holds, Reason::Invariant { .. }) if *holds != Cond::TRUE)
            {
                let earlier = interim
                    .iter()
                    .filter(|it| may_precede(&self.graph, **it, point));
                found.extend(earlier.flat_map(|it| [(*it, Lean::Check), (point, Lean::AnyValue)]));
            }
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
                    role: CheckRole::Operation | CheckRole::Interim,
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
                role: CheckRole::Operation | CheckRole::Interim,
                ..
            } => {
                if !self.is_open(*id) {
                    state.assume(holds)
                }
            }
            _ => state.apply(statement),
        }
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
            role: CheckRole::Operation | CheckRole::Interim,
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
    let interim = graph.all_statements().filter_map(interim_check);
    before_reads
        .chain(elsewhere)
        .filter_map(guard)
        .chain(interim)
        .collect()
}

fn interim_check(statement: &Stmt) -> Option<CheckId> {
    match statement {
        Stmt::Check {
            id,
            role: CheckRole::Interim,
            ..
        } => Some(*id),
        _ => None,
    }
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
pub(crate) fn divisor(expr: &Expr) -> Option<&Expr> {
    match expr {
        Expr::Binary(BinaryOp::Div | BinaryOp::Rem, sides) => {
            Some(&sides.1).filter(|it| it.as_const().is_none_or(|it| it == 0))
        }
        _ => None,
    }
}

pub(crate) fn is_step(operation: &Expr) -> bool {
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

pub(crate) fn may_precede(graph: &IndexedGraph, first: Point, second: Point) -> bool {
    let (wto, start) = (&graph.wto, graph.source(second.edge));
    let outermost = wto.heads_around(start).last();
    let end = graph.target(first.edge);
    (first.edge == second.edge && first.index <= second.index)
        || wto.position(end) <= wto.position(start)
        || outermost.is_some_and(|head| wto.loop_contains(head, end))
}
