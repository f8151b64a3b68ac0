//! Linear readings of expressions and states, for heuristics.

use loophead_domains::State;
use loophead_ir::{Comparison, Cond, Constraint, Expr, Linear, Range, Relation, Stmt, Variables};

/// The linear form of `expr` in `state`. A wrap-around that cannot happen there is ignored.
pub(crate) fn linearise(expr: &Expr, state: &State) -> Option<Linear> {
    Linear::ignoring_wraps(expr, &|range, operand| {
        let values = state.interval(operand);
        values.is_some_and(|values| range.includes(Range::new(values.min, values.max)))
    })
}

/// The linear form that `expr` has as long as nothing wraps.
pub(crate) fn linear_unless_wrapping(expr: &Expr) -> Option<Linear> {
    Linear::ignoring_wraps(expr, &|_, _| true)
}

/// The inequalities `form <= 0` of a comparison of `difference` with zero.
/// `==` needs both of its two, and `!=` either.
pub(crate) fn inequalities(comparison: Comparison, difference: &Linear) -> Vec<Linear> {
    let sides: &[(i128, i128)] = match comparison {
        Comparison::Less => &[(1, 1)],
        Comparison::LessOrEqual => &[(1, 0)],
        Comparison::Equal => &[(1, 0), (-1, 0)],
        Comparison::NotEqual => &[(1, 1), (-1, 1)],
    };
    let sides = sides.iter();
    sides
        .filter_map(|&(sign, gap)| Linear::constant(gap).plus_times(sign, difference))
        .collect()
}

/// Visits the inequalities of each comparison in `condition` that is linear unless it wraps.
pub(crate) fn for_each_inequality(condition: &Cond, visit: &mut dyn FnMut(Linear)) {
    condition.for_each_comparison(&mut |comparison, left, right| {
        if let Some(difference) = difference(left, right) {
            for form in inequalities(comparison, &difference) {
                visit(Constraint::at_most_zero(form).tightened().form);
            }
        }
    });
}

/// `left - right`, as long as nothing wraps.
pub(crate) fn difference(left: &Expr, right: &Expr) -> Option<Linear> {
    linear_unless_wrapping(left)?.minus(&linear_unless_wrapping(right)?)
}

/// The test that decides whether an edge is taken.
pub(crate) fn first_test(statements: &[Stmt]) -> Option<&Cond> {
    statements.iter().find_map(|statement| match statement {
        Stmt::Assume(test, loophead_ir::Reason::Test(_)) => Some(test),
        _ => None,
    })
}

/// `constraint` as one or two inequalities `form <= 0`.
pub(crate) fn halves(constraint: &Constraint) -> Vec<Linear> {
    let comparison = match constraint.relation {
        Relation::AtMostZero => Comparison::LessOrEqual,
        Relation::Zero => Comparison::Equal,
    };
    inequalities(comparison, &constraint.form)
}

pub(crate) fn without_constant(form: &Linear) -> Linear {
    let mut terms = form.clone();
    terms.constant = 0;
    terms
}

/// The constraint `form <= bound`.
pub(crate) fn at_most(form: &Linear, bound: i128) -> Option<Constraint> {
    form.minus(&Linear::constant(bound))
        .map(Constraint::at_most_zero)
}

/// The greatest value of `form` that the declared ranges allow.
pub(crate) fn declared_maximum(form: &Linear, variables: &Variables) -> i128 {
    form.terms()
        .iter()
        .fold(form.constant, |sum, &(var, factor)| {
            let range = variables.range(var);
            let end = if factor > 0 { range.max } else { range.min };
            sum.saturating_add(end.saturating_mul(factor))
        })
}

/// Whether `bound` is so large that it can only be the end of a type, moved by some arithmetic.
pub(crate) fn echoes_a_type(bound: i128, range: Range) -> bool {
    let slack = (range.size() >> 12).min(1 << 16);
    let near = |end: i128| end != 0 && bound.abs_diff(end) <= slack.unsigned_abs().max(1);
    range.size() > 4 && (near(range.min) || near(range.max))
}

/// Whether `form <= 0` says no more than "nothing overflowed".
pub(crate) fn restates_types(form: &Linear, variables: &Variables) -> bool {
    let magnitude = form.constant.saturating_abs();
    declared_maximum(form, variables) <= 0
        || form.vars().any(|var| {
            let range = variables.range(var);
            let wide = range.size() > 1 << 16;
            wide && (echoes_a_type(magnitude, range) || magnitude > range.max)
        })
}

/// The state without the bounds that only come from types. `restart` compares these for its criterion C1.
pub(crate) fn stated_part(state: &State) -> State {
    let variables = state.space().variables();
    let mut stated = State::top(state.space());
    for form in state.constraints().iter().flat_map(halves) {
        if !restates_types(&form, variables) {
            stated.assume_constraint(&Constraint::at_most_zero(form));
        }
    }
    stated
}
