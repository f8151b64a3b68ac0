//! The paper's `loopiter`: all that repeating one path can reach (sections 3.5 and 4.2).

use std::collections::BTreeMap;

use loophead_domains::State;
use loophead_ir::{Constraint, Expr, Linear, Node, Relation, Stmt, Var};

use crate::budget::Stop;
use crate::paths::Path;
use crate::problem::Problem;

const NARROWING_STEPS: usize = 2;

/// A state that includes `start`, and that the path does not leave.
pub(super) fn iterate(
    problem: &Problem,
    head: Node,
    path: &Path,
    start: &State,
) -> Result<State, Stop> {
    let post = |state: &State| problem.with_known(head, path.post(state));
    let once = post(start);
    let first = start.join(&once);
    if let Some(shift) = translation(path) {
        let accelerated = first.join(&post(&extended(&once, &shift, &first)));
        if post(&accelerated).is_included_in(&accelerated) {
            return Ok(accelerated);
        }
    }
    let (mut state, mut next) = (start.clone(), first);
    while !next.is_included_in(&state) {
        problem.budget.poll()?;
        state = state.widen(&next);
        next = start.join(&post(&state));
    }
    for _ in 1..NARROWING_STEPS {
        next = next.meet(&start.join(&post(&next)));
    }
    Ok(next)
}

/// What the path adds to each variable that it changes, if it does nothing else.
///
/// Wrap-around is overlooked, so the result of accelerating must be checked.
fn translation(path: &Path) -> Option<BTreeMap<Var, i128>> {
    let mut values: BTreeMap<Var, Option<Linear>> = BTreeMap::new();
    let mut dead = Vec::new();
    for statement in &path.0 {
        match statement {
            Stmt::Assign(var, value, _) => drop(values.insert(*var, composed(value, &values))),
            Stmt::Forget(var, ..) => drop(values.insert(*var, None)),
            Stmt::Drop(vars) => dead.extend(vars.iter().copied()),
            _ => {}
        }
        dead.retain(|var| Some(*var) != statement.written());
    }
    let live = values.into_iter().filter(|(var, _)| !dead.contains(var));
    live.map(|(var, value)| Some((var, value?.minus(&Linear::var(var))?.as_constant()?)))
        .collect()
}

/// The expression in terms of the values at the start of the path.
fn composed(expr: &Expr, values: &BTreeMap<Var, Option<Linear>>) -> Option<Linear> {
    if let Expr::Wrap(inner) = expr {
        return composed(&inner.1, values);
    }
    let form = Linear::from_expr(expr)?;
    form.terms()
        .iter()
        .try_fold(Linear::constant(form.constant), |sum, (var, factor)| {
            sum.plus_times(
                *factor,
                &values
                    .get(var)
                    .cloned()
                    .unwrap_or(Some(Linear::var(*var)))?,
            )
        })
}

/// `state`, moved by any multiple of `shift`: Fourier-Motzkin elimination of that multiple.
/// It has the congruences of `sample`.
fn extended(state: &State, shift: &BTreeMap<Var, i128>, sample: &State) -> State {
    let mut result = state.project(&|var| !shift.contains_key(&var));
    let slope = |form: &Linear| {
        let mut moved = shift.iter();
        moved.try_fold(0_i128, |sum, (var, step)| {
            sum.checked_add(form.coefficient(*var).checked_mul(*step)?)
        })
    };
    let constraints = state.constraints().into_iter();
    let touched = constraints.filter(|fact| fact.form.vars().any(|var| shift.contains_key(&var)));
    let sides = touched.flat_map(|Constraint { form, relation }| {
        [
            form.times(-1).filter(|_| relation == Relation::Zero),
            Some(form),
        ]
    });
    let sloped = sides
        .flatten()
        .filter_map(|form| Some((slope(&form)?, form)));
    let (rising, kept): (Vec<_>, Vec<_>) = sloped.partition(|(slope, _)| *slope > 0);
    for (fall, falling) in kept {
        let balanced = rising
            .iter()
            .filter(|_| fall < 0)
            .filter_map(|(rise, form)| falling.times(*rise)?.plus_times(fall.checked_neg()?, form));
        for form in balanced.chain([falling.clone()]) {
            result.assume_constraint(&Constraint::at_most_zero(form));
        }
    }
    let sample = sample.to_cond();
    for fact in sample.conjuncts() {
        let mut linear = true;
        fact.walk(&mut |expr| linear &= Linear::from_expr(expr).is_some());
        if !linear {
            result.assume(fact);
        }
    }
    result
}
