//! Calling contexts: what a call guarantees of its callee's inputs, as a condition on them.

use loophead_contracts::{Condition, Conjunction, Measure, Term};
use loophead_domains::{DomainKind, State};
use loophead_ir::{Expr, Linear, Relation, Var};
use loophead_memory::CallInfo;

use crate::magnitude::is_wide_type_limit;

/// Relations are looked for among at most this many inputs that are not constant.
const MOST_RELATED: usize = 10;
/// The factors that are tried between a count and the bytes of an object, the largest first.
const ELEMENT_SIZES: [i128; 4] = [8, 4, 2, 1];

/// The context of `call`, which is made in `state` with these `values` of its inputs.
pub(crate) fn at_call(state: &State, call: &CallInfo, values: &[Expr]) -> Condition {
    bounds_and_relations(state, call, values).to_condition(&call.summary.contract.inputs)
}

/// The context of `call` in `state`, with the distances between pointers into one object, such as `p` and `end`.
pub fn with_distances(state: &State, call: &CallInfo) -> Condition {
    let (terms, values) = (&call.summary.contract.inputs, &call.inputs);
    let mut facts = bounds_and_relations(state, call, values);
    let is_address = |index: &usize| terms[*index].measure == Measure::Address;
    let addresses = || (0..values.len()).filter(is_address).take(MOST_RELATED);
    for first in addresses() {
        let others = addresses().filter(|second| *second != first);
        let distances =
            others.filter_map(|second| difference(state, values, (first, 1, second), 1 << 30));
        facts.inequalities.extend(distances);
    }
    facts.to_condition(terms)
}

/// All that `state` says of `terms`, which are its variables `vars`.
pub fn of_state(state: &State, terms: &[Term], vars: &[Option<Var>]) -> Condition {
    let mut facts = Conjunction::default();
    for (index, (term, var)) in terms.iter().zip(vars).enumerate() {
        var.inspect(|var| add_bounds(&mut facts, (index, term), &Expr::Var(*var), state));
    }
    let number = |var| Some(Var(vars.iter().position(|it| *it == Some(var))? as u32));
    for constraint in state
        .project(&|var| vars.contains(&Some(var)))
        .constraints()
    {
        let form = &constraint.form;
        let numbered = form.terms().iter().map(|it| Some((number(it.0)?, it.1)));
        if let Some(numbered) = numbered.collect::<Option<Vec<_>>>()
            && numbered.len() > 1
            && !is_wide_type_limit(form.constant)
            && let Some(form) = Linear::from_terms(numbered, form.constant)
        {
            let opposite = form
                .times(-1)
                .filter(|_| constraint.relation == Relation::Zero);
            facts
                .inequalities
                .extend(opposite.into_iter().chain([form]));
        }
    }
    facts.to_condition(terms)
}

fn bounds_and_relations(state: &State, call: &CallInfo, values: &[Expr]) -> Conjunction {
    let terms = &call.summary.contract.inputs;
    let mut facts = Conjunction::default();
    for (index, (term, value)) in terms.iter().zip(values).enumerate() {
        add_bounds(&mut facts, (index, term), value, state);
    }
    let varies =
        |index: &usize| terms[*index].is_integer() && facts.constant(Var(*index as u32)).is_none();
    let varying = Vec::from_iter((0..values.len()).filter(varies).take(MOST_RELATED));
    let has_relations = state.space().kind() != DomainKind::Intervals;
    for &small in varying.iter().filter(|index| !terms[**index].is_extent()) {
        for &large in varying.iter().filter(|index| **index != small) {
            if has_relations || values[small].any_var(|var| values[large].mentions(var)) {
                let factors = if terms[large].is_extent() {
                    &ELEMENT_SIZES[..]
                } else {
                    &[1]
                };
                let mut forms = factors
                    .iter()
                    .filter_map(|it| difference(state, values, (small, *it, large), 1 << 16));
                forms.any(|form| facts.add(form));
            }
        }
    }
    facts
}

/// An upper bound on `factor * values[first] - values[second]`, if its magnitude is below `limit`.
fn difference(
    state: &State,
    values: &[Expr],
    (first, factor, second): (usize, i128, usize),
    limit: i128,
) -> Option<Linear> {
    let most = state
        .interval(&(values[first].clone() * factor - values[second].clone()))?
        .max;
    let terms = [(Var(first as u32), factor), (Var(second as u32), -1)];
    Linear::from_terms(terms, most.checked_neg().filter(|it| it.abs() < limit)?)
}

/// Adds a term's bounds and congruence. A bound that only repeats its type is left out, since it
/// would make equivalent contexts differ.
fn add_bounds(facts: &mut Conjunction, (index, term): (usize, &Term), value: &Expr, state: &State) {
    let Some(values) = state.interval(value) else {
        return;
    };
    let least = if term.is_extent() { 0 } else { i128::MIN };
    let min = values.min.max(least);
    let max = values.max.max(least);
    let var = Var(index as u32);
    let declared = term.declared_range();
    let (lowest, highest) = declared.map_or((0, i128::MAX), |range| (range.min, range.max));
    let is_float = declared.is_some() && !term.is_integer();
    for (sign, bound, is_inside) in [(-1, min, min > lowest), (1, max, max < highest)] {
        if min == max || (is_inside && (is_float || !is_wide_type_limit(bound))) {
            let constant = bound.checked_mul(-sign);
            facts
                .inequalities
                .extend(constant.and_then(|it| Linear::from_terms([(var, sign)], it)));
        }
    }
    if declared.is_some() && !is_float && min != max {
        let congruence = state.congruence(value).filter(|it| it.modulus > 1);
        facts
            .congruences
            .extend(congruence.map(|it| (var, it.modulus, it.residue)));
    }
}
