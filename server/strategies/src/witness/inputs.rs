//! Guesses outside input with which a check may fail. Only a run can tell.

use std::collections::{BTreeMap, BTreeSet};

use loophead_domains::Interval;
use loophead_ir::{Assumption, CheckId, Stmt, Unknown};

use super::course::{Course, is_silent};
use crate::budget::Budget;
use crate::paths::{Occurrence, failing_inputs};

/// Steps for the solver's guesses in one function.
const GUESSING_STEPS: u64 = 200_000;

/// The value that each of some statements reads, every time. The others read an unknown value.
pub(super) type Inputs = BTreeMap<Occurrence, i128>;

/// The solver's guesses, which tend to be small, and then the extremes.
pub(super) fn guesses(course: &Course, wanted: &BTreeSet<CheckId>, budget: &Budget) -> Vec<Inputs> {
    let ranges = input_ranges(course);
    if wanted.is_empty() || ranges.is_empty() {
        return Vec::new();
    }
    let wanted = Vec::from_iter(wanted.iter().copied());
    let states = &course.solution.invariants.states;
    let mut guesses = failing_inputs(
        course.graph,
        course.wto,
        states,
        &wanted,
        &budget.at_most(GUESSING_STEPS),
    );
    guesses.push(ranges.iter().map(|(at, range)| (*at, range.max)).collect());
    guesses.push(ranges.iter().map(|(at, range)| (*at, range.min)).collect());
    let mut seen = BTreeSet::new();
    guesses.retain(|guess| seen.insert(guess.clone()));
    guesses
}

/// What the contract after each input allows, for the inputs that matter.
fn input_ranges(course: &Course) -> Vec<(Occurrence, Interval)> {
    let graph = course.graph;
    let mut ranges = Vec::new();
    for edge in graph.flow.edge_indices() {
        let statements = graph.statements(edge);
        for (index, statement) in statements.iter().enumerate() {
            let Stmt::Forget(var, Unknown::Input, _) = statement else {
                continue;
            };
            if !course.tested.contains(var) {
                continue;
            }
            let is_contract =
                |next: &&Stmt| matches!(next, Stmt::Assume(_, Assumption::Contract(_)));
            let following = statements[index + 1..]
                .iter()
                .filter(|next| !is_silent(next));
            let mut state = course.solution.state(graph.source(edge)).clone();
            let applied = statements[..=index]
                .iter()
                .chain(following.take_while(is_contract));
            applied.for_each(|statement| state.apply(statement));
            ranges.extend(
                state
                    .interval(&(*var).into())
                    .map(|range| (Occurrence { edge, index }, range)),
            );
        }
    }
    ranges
}
