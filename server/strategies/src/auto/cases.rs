//! Chooses the partitions to try: which loops to peel or unroll, and what to split them on.

use std::collections::{BTreeMap, BTreeSet};

use loophead_domains::State;
use loophead_ir::{BinaryOp, Comparison, Cond, Expr, Graph, Node, Sort, Stmt, Var};

use super::hints::is_bounded;
use super::loops::{Loop, vars_of};
use super::partition::{Cases, Partition};
use super::slice::Slice;
use crate::certify::Invariants;
use crate::forms;

/// The most iterations that are unrolled.
const SHORT_LOOP: i128 = 130;
/// A value that is doubled or halved runs out of bits in this many iterations.
const WORD_BITS: i128 = 66;
/// The most conditions tried one by one.
const MOST_SPLITS: usize = 6;

/// The loops of the slice that change something.
fn loops(slice: &Slice) -> impl Iterator<Item = Loop<'_>> {
    let loops = Loop::all(&slice.graph, &slice.wto).into_iter();
    loops.filter(|each| !each.writes.is_empty())
}

fn partition(
    cases: BTreeMap<Node, Cases>,
    memory: usize,
    description: &'static str,
) -> Option<Partition> {
    (!cases.is_empty()).then_some(Partition {
        cases,
        memory,
        description,
    })
}

pub(super) fn peeling(slice: &Slice, iterations: usize) -> Option<Partition> {
    let cases = loops(slice).map(|each| (each.head, Cases::Iterations(iterations)));
    partition(cases.collect(), 2, "peeling the first iteration")
}

pub(super) fn unrolling(slice: &Slice, found: &Invariants) -> Option<Partition> {
    let unrolled = |each: Loop| {
        let count = most_iterations(
            &each,
            &each.entering(&slice.graph, found),
            &found.states[each.head.index()],
        )?;
        Some((each.head, Cases::Iterations(count as usize)))
    };
    partition(
        loops(slice).filter_map(unrolled).collect(),
        0,
        "unrolling the loop",
    )
}

/// A guess at how often a short loop's head is passed.
fn most_iterations(each: &Loop, entering: &State, invariant: &State) -> Option<i128> {
    let tests = each.exit_tests.iter().map(|test| vars_of(test));
    let decided = tests.filter(|vars| {
        vars.iter()
            .all(|var| each.changes(*var) || is_bounded(entering, *var))
    });
    let counters = decided.flatten().filter(|var| each.changes(*var));
    let guesses = counters.filter_map(|var| {
        let values = invariant.interval(&Expr::Var(var))?;
        let stride = invariant.congruence(&Expr::Var(var))?.modulus.max(1);
        let count = (values.max - values.min) / stride + 1;
        let scales = each.writes[&var]
            .iter()
            .flatten()
            .any(|value| scales(value, var));
        Some(if scales { count.min(WORD_BITS) } else { count })
    });
    guesses
        .filter(|count| (2..=SHORT_LOOP).contains(count))
        .min()
}

/// Whether `value` multiplies or divides `var`.
fn scales(value: &Expr, var: Var) -> bool {
    match forms::linear_unless_wrapping(value) {
        Some(form) => form.coefficient(var).abs() > 1,
        None => value.mentions(var),
    }
}

/// One partition for each likely flag, phase or parity, then one for several together.
pub(super) fn splits(slice: &Slice, found: &Invariants) -> Vec<Partition> {
    let live = slice.graph.live_variables();
    let elsewhere = conditions_of(&slice.graph);
    let candidates = |each: Loop| {
        let state = &found.states[each.head.index()];
        (
            each.head,
            conditions_at(&each, &elsewhere, &live[each.head.index()], state),
        )
    };
    let by_head: Vec<(Node, Vec<Cond>)> = loops(slice).map(candidates).collect();
    let choose = |ranks: std::ops::Range<usize>| {
        let chosen = by_head.iter().filter_map(|(head, conditions)| {
            let conditions = conditions.get(ranks.start..ranks.end.min(conditions.len()))?;
            (conditions.len() >= ranks.len().min(2))
                .then(|| (*head, Cases::Outcomes(conditions.to_vec())))
        });
        partition(chosen.collect(), 1, "splitting the loop into cases")
    };
    let singly = (0..MOST_SPLITS).map(|rank| rank..rank + 1);
    singly.chain([0..2, 0..4]).filter_map(choose).collect()
}

/// The conditions of all tests and checks.
fn conditions_of(graph: &Graph) -> Vec<&Cond> {
    let conditions = graph
        .all_statements()
        .filter_map(|statement| match statement {
            Stmt::Assume(condition, _)
            | Stmt::Check {
                holds: condition, ..
            } => Some(condition),
            _ => None,
        });
    conditions.take(200).collect()
}

/// Conditions on the head's variables that can go both ways there, the likeliest first.
fn conditions_at(each: &Loop, elsewhere: &[&Cond], live: &[Var], state: &State) -> Vec<Cond> {
    let mut candidates = Vec::new();
    let mut add_atoms = |condition: &Cond| {
        condition.for_each_comparison(&mut |comparison, left, right| {
            candidates.extend(atoms(comparison, left, right, state));
        });
    };
    each.inner_tests.iter().for_each(|test| add_atoms(test));
    for value in each.writes.values().flatten().flatten() {
        value.walk(&mut |expr| {
            if let Expr::Select(parts) = expr {
                add_atoms(&parts.0);
            }
        });
    }
    each.exit_tests
        .iter()
        .chain(elsewhere)
        .for_each(|test| add_atoms(test));
    let changing = live.iter().filter(|var| each.changes(**var));
    let flags: Vec<Cond> = changing.filter_map(|var| flag(*var, state)).collect();
    candidates.splice(0..0, flags);

    let mut chosen: Vec<Cond> = Vec::new();
    for candidate in candidates {
        let vars: BTreeSet<Var> = vars_of(&candidate);
        let is_new = |chosen: &[Cond]| {
            !chosen
                .iter()
                .any(|other| are_alike(other, &candidate, state))
        };
        if chosen.len() < MOST_SPLITS
            && vars.iter().all(|var| live.binary_search(var).is_ok())
            && !state.entails(&candidate)
            && !state.entails(&!&candidate)
            && is_new(&chosen)
        {
            chosen.push(candidate);
        }
    }
    chosen
}

/// Convex conditions that together decide a comparison. For a remainder, its being zero.
fn atoms(comparison: Comparison, left: &Expr, right: &Expr, state: &State) -> Vec<Cond> {
    let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
    if is_equality && forms::difference(left, right).is_some() {
        return vec![
            Cond::less(left.clone(), right.clone()),
            Cond::at_most(left.clone(), right.clone()),
        ];
    }
    let mut parities = Vec::new();
    for side in [left, right] {
        side.walk(&mut |expr| {
            if let Expr::Binary(BinaryOp::Rem | BinaryOp::And, operands) = expr
                && state.interval(expr).is_some_and(|values| values.max == 1)
            {
                operands.0.for_each_var(&mut |var| {
                    parities.push(Cond::equal(
                        Expr::binary(BinaryOp::And, var.into(), Expr::ONE),
                        0,
                    ));
                });
            }
        });
    }
    if parities.is_empty() {
        parities.push(Cond::compare(comparison, left.clone(), right.clone()));
    }
    parities
}

/// For a variable with two or three values, whether it has the least.
fn flag(var: Var, state: &State) -> Option<Cond> {
    let values = state.interval(&Expr::Var(var))?;
    let is_float = state.space().variables().sort(var) == Sort::Float;
    (!is_float && (1..=2).contains(&(values.max - values.min)))
        .then(|| Cond::at_most(var, values.min))
}

/// Whether the two conditions divide `state` in the same way.
fn are_alike(first: &Cond, second: &Cond, state: &State) -> bool {
    let implies = |given: &Cond, wanted: &Cond| {
        let mut state = state.clone();
        state.assume(given);
        given == wanted || state.entails(wanted)
    };
    let same = |other: &Cond| implies(first, other) && implies(other, first);
    vars_of(first) == vars_of(second) && (same(second) || same(&!second))
}
