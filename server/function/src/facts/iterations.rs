//! How often a loop can run, from a counter that moves the same way in every round.

use std::collections::BTreeSet;

use loophead_domains::State;
use loophead_ir::{Expr, Linear, Node, Point, Stmt, Var};
use loophead_memory::{LoopInfo, Meaning, Shown};

use super::{Observer, Sum};
use crate::States;

/// Each round adds at least `step` to `sign * var`, and nothing takes any away.
struct Counter {
    var: Var,
    sign: i128,
    step: i128,
}

pub(super) fn most(info: &LoopInfo, states: &States, observer: &Observer) -> Option<Sum> {
    let Some(state) = states.solution.probe(info.body) else {
        return Some(Sum::default());
    };
    let (&[test], &[body]) = (
        states.graph.points_of_probe(info.head),
        states.graph.points_of_probe(info.body),
    ) else {
        return None;
    };
    let head = states.graph.innermost_head(test.edge);
    let head = head.filter(|it| states.graph.has_single_entry(*it))?;
    // After a jump into the body, the cycle around the test may be only a part of the loop.
    if info.may_be_jumped_into && states.graph.wto.enclosing(head).is_some() {
        return None;
    }
    let is_usable = |it: &&Shown| it.valid_in_body && it.meaning != Meaning::Float;
    let usable = info.shown.iter().filter(is_usable);
    let counters = usable.clone().filter(|shown| shown.changes);
    let counters: Vec<Counter> = counters
        .filter_map(|it| counter(it.var, head, body, states))
        .collect();
    let counts = counters
        .iter()
        .filter_map(|counter| constant_count(counter, state, observer));
    let limits = usable.filter(|it| {
        it.meaning == Meaning::Integer
            && !states.graph.loop_writes(head, it.var)
            && state.entails(&it.exists)
    });
    let symbolic = counters.iter().find_map(|counter| {
        limits
            .clone()
            .find_map(|limit| symbolic_count(counter, limit, state))
    });
    symbolic.or(counts.min().map(|count| Sum::default().plus(count)))
}

fn counter(var: Var, head: Node, body: Point, states: &States) -> Option<Counter> {
    let mut steps = Vec::new();
    let mut stepping = BTreeSet::new();
    for edge in states.graph.loop_edges(head) {
        for (index, statement) in states.graph.statements(edge).iter().enumerate() {
            if statement.written() == Some(var) {
                steps.push(step_at(var, Point { edge, index }, states)?);
                stepping.insert(edge);
            }
        }
    }
    let sign = steps.first()?.signum();
    let least = steps.iter().map(|step| step * sign).min();
    let step = least.filter(|step| *step > 0)?;
    let round = (
        states.graph.target(body.edge),
        states.graph.source(body.edge),
    );
    let always_steps = stepping.contains(&body.edge)
        || !states
            .graph
            .leads_within_loop(head, round, &|edge| !stepping.contains(&edge));
    always_steps.then_some(Counter { var, sign, step })
}

/// The constant that the statement at `point` adds to `var`.
fn step_at(var: Var, point: Point, states: &States) -> Option<i128> {
    let Stmt::Assign(_, value, _) = states.graph.statement(point) else {
        return None;
    };
    let mut form = Linear::from_expr(&without_idle_wraps(value, states.at(point)))?;
    // `i++` may pass through a copy of the old value.
    for earlier in states.graph.statements(point.edge)[..point.index]
        .iter()
        .rev()
    {
        match earlier {
            Stmt::Assign(copy, Expr::Var(original), _)
                if *original == var && form.vars().eq([*copy]) =>
            {
                form = Linear::from_terms([(var, form.coefficient(*copy))], form.constant)?;
            }
            _ if earlier
                .written()
                .is_some_and(|it| it == var || form.coefficient(it) != 0) =>
            {
                break;
            }
            _ => {}
        }
    }
    form.minus(&Linear::var(var))?.as_constant()
}

fn without_idle_wraps(expr: &Expr, state: &State) -> Expr {
    match expr {
        Expr::Wrap(inner)
            if state
                .interval(&inner.1)
                .is_none_or(|it| inner.0.min <= it.min && it.max <= inner.0.max) =>
        {
            without_idle_wraps(&inner.1, state)
        }
        _ => expr.clone(),
    }
}

fn constant_count(counter: &Counter, state: &State, observer: &Observer) -> Option<i128> {
    let values = state.interval(&counter.var.into())?;
    let is_plain = observer.is_plain(values.min) && observer.is_plain(values.max);
    is_plain.then(|| (values.max - values.min) / counter.step + 1)
}

/// The iteration count in terms of `limit`: `n` for `for (i = 0; i < n; i++)`. The step must be 1.
fn symbolic_count(counter: &Counter, limit: &Shown, state: &State) -> Option<Sum> {
    const LARGEST_OFFSET: u128 = 16;
    let values = state.interval(&counter.var.into())?;
    let limits = state.interval(&limit.var.into())?;
    let difference = Linear::from_terms([(counter.var, 1), (limit.var, -1)], 0)?;
    let gap = state.interval_of_linear(&difference)?.max;
    let offset = gap.checked_sub(values.min)?.checked_add(1)?;
    let is_relation = gap < values.max - limits.min;
    let is_plain =
        (counter.step * counter.sign).abs() == 1 && offset.unsigned_abs() <= LARGEST_OFFSET;
    let count = Linear::from_terms([(limit.var, 1)], offset).filter(|_| is_relation && is_plain)?;
    Sum::of_value(&count, &|_| Some(limit.name.clone()))
}
