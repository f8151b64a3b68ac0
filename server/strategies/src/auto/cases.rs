//! Chooses the partitions to try: which loops to peel or unroll, and what to split them on.

use std::collections::BTreeMap;

use loophead_domains::State;
use loophead_ir::{BinaryOp, Cond, Expr, Graph, Linear, Node, Stmt, Var};

use super::hints::is_bounded;
use super::loops::Loop;
use super::partition::{Cases, Partition, Question};
use super::slice::Slice;
use crate::forms;
use crate::invariants::Invariants;

/// The most iterations that are unrolled.
const SHORT_LOOP: i128 = 130;
/// A value that is doubled or halved runs out of bits in this many iterations.
const WORD_BITS: i128 = 66;
/// The most conditions tried one by one.
const MOST_SPLITS: usize = 6;
const MOST_CONDITIONS: usize = 100;

/// The loops of the slice that change something.
fn loops(slice: &Slice) -> impl Iterator<Item = Loop<'_>> {
    let loops = Loop::all(&slice.graph, &slice.graph.wto).into_iter();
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

pub(super) fn peeling(slice: &Slice, _found: &Invariants) -> Vec<Partition> {
    let cases = loops(slice).map(|each| (each.head, Cases::Iterations(1)));
    Vec::from_iter(partition(cases.collect(), 2, "peeling the first iteration"))
}

pub(super) fn unrolling(slice: &Slice, found: &Invariants) -> Vec<Partition> {
    let unrolled = |each: Loop| {
        let count = most_iterations(
            &each,
            &each.entering(&slice.graph, found),
            &found.states[each.head.index()],
        )?;
        Some((each.head, Cases::Iterations(count as usize)))
    };
    let cases = loops(slice).filter_map(unrolled);
    Vec::from_iter(partition(cases.collect(), 0, "unrolling the loop"))
}

/// A guess at how often a short loop's head is passed.
fn most_iterations(each: &Loop, entering: &State, invariant: &State) -> Option<i128> {
    let tests = each.exit_tests.iter().map(|test| test.vars());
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

/// One partition for each likely flag, phase or parity.
pub(super) fn single_splits(slice: &Slice, found: &Invariants) -> Vec<Partition> {
    splits(
        slice,
        found,
        (0..MOST_SPLITS).map(|rank| (rank..rank + 1, 1)),
    )
}

/// Partitions on the likeliest few together.
pub(super) fn joint_splits(slice: &Slice, found: &Invariants) -> Vec<Partition> {
    splits(slice, found, [(0..2, 2), (0..4, 3)].into_iter())
}

/// One partition for each choice: a range of each loop's ranked questions, and the fewest that a
/// loop must have in that range to be split.
fn splits(
    slice: &Slice,
    found: &Invariants,
    choices: impl Iterator<Item = (std::ops::Range<usize>, usize)>,
) -> Vec<Partition> {
    let live = slice.graph.live_variables();
    let elsewhere = conditions_of(&slice.graph);
    let ask = |each: Loop| {
        let (state, live) = (&found.states[each.head.index()], &live[each.head.index()]);
        (
            each.head,
            open_questions(candidates(&each, &elsewhere, state), live, state),
        )
    };
    let by_head: Vec<(Node, Vec<Question>)> = loops(slice).map(ask).collect();
    let choose = |(ranks, fewest): (std::ops::Range<usize>, usize)| {
        let chosen = by_head.iter().filter_map(|(head, questions)| {
            let questions = questions.get(ranks.start..ranks.end.min(questions.len()))?;
            (questions.len() >= fewest).then(|| (*head, Cases::Answers(questions.to_vec())))
        });
        partition(chosen.collect(), 1, "splitting the loop into cases")
    };
    choices.filter_map(choose).collect()
}

/// The conditions of the first tests and checks.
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
    conditions.take(MOST_CONDITIONS).collect()
}

/// The likeliest first: flags, the loop's own branches, its exits, and tests elsewhere.
fn candidates(each: &Loop, elsewhere: &[&Cond], state: &State) -> Vec<Question> {
    let flags = each.writes.keys().filter_map(|var| flag(*var, state));
    let mut candidates: Vec<Question> = flags.collect();
    for test in &each.inner_tests {
        add_questions(test, &mut candidates);
    }
    for value in each.writes.values().flatten().flatten() {
        value.walk(&mut |expr| match expr {
            Expr::Select(parts) => add_questions(&parts.0, &mut candidates),
            _ => add_parities(expr, &mut candidates),
        });
    }
    for test in each.exit_tests.iter().chain(elsewhere) {
        add_questions(test, &mut candidates);
    }
    candidates
}

fn add_questions(condition: &Cond, questions: &mut Vec<Question>) {
    forms::for_each_inequality(condition, &mut |form| {
        questions.push(Question::AtMostZero(form))
    });
    condition.walk(&mut |expr| add_parities(expr, questions));
}

fn add_parities(expr: &Expr, questions: &mut Vec<Question>) {
    if let Expr::Binary(op, operands) = expr
        && matches!(
            (op, operands.1.as_const()),
            (BinaryOp::Rem, Some(2)) | (BinaryOp::And, Some(1))
        )
    {
        operands
            .0
            .for_each_var(&mut |var| questions.push(Question::IsEven(var)));
    }
}

/// For a variable with two or three values, whether it has the least.
fn flag(var: Var, state: &State) -> Option<Question> {
    let values = state.interval(&Expr::Var(var))?;
    let least = forms::at_most(&Linear::var(var), values.min)?.form;
    (1..=2)
        .contains(&(values.max - values.min))
        .then_some(Question::AtMostZero(least))
}

/// The first few questions on live variables that `state` leaves open, no two alike.
fn open_questions(candidates: Vec<Question>, live: &[Var], state: &State) -> Vec<Question> {
    let mut chosen: Vec<Question> = Vec::new();
    for candidate in candidates {
        let holds = candidate.to_cond();
        if chosen.len() < MOST_SPLITS
            && holds
                .vars()
                .iter()
                .all(|var| live.binary_search(var).is_ok())
            && !chosen
                .iter()
                .any(|other| are_alike(&other.to_cond(), &holds, state))
            && !state.entails(&holds)
            && !state.entails(&!&holds)
        {
            chosen.push(candidate);
        }
    }
    chosen
}

/// Whether the two conditions divide `state` in the same way.
fn are_alike(first: &Cond, second: &Cond, state: &State) -> bool {
    let implies = |given: &Cond, wanted: &Cond| {
        let mut state = state.clone();
        state.assume(given);
        given == wanted || state.entails(wanted)
    };
    let same = |other: &Cond| implies(first, other) && implies(other, first);
    first.vars() == second.vars() && (same(second) || same(&!second))
}
