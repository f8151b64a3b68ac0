//! Guesses outside input with which a check may fail. Only a run can tell.

use std::collections::{BTreeMap, BTreeSet};

use loophead_domains::Interval;
use loophead_ir::{CheckId, Reason, Stmt, Unknown};

use super::graph_facts::{GraphFacts, is_silent};
use crate::budget::Budget;
use crate::paths::failing_inputs;
use loophead_ir::Point;

/// Steps for the solver's guesses in one function.
const GUESSING_STEPS: u64 = 200_000;

/// The value that each of some statements reads, every time. The others read an unknown value.
pub(super) type Inputs = BTreeMap<Point, i128>;

/// The solver's guesses, which tend to be small, and then the extremes.
pub(super) fn guesses(
    facts: &GraphFacts,
    wanted: &BTreeSet<CheckId>,
    budget: &Budget,
) -> Vec<Inputs> {
    let ranges = input_ranges(facts);
    if wanted.is_empty() || ranges.is_empty() {
        return Vec::new();
    }
    let wanted = Vec::from_iter(wanted.iter().copied());
    let states = &facts.solution.invariants.states;
    let mut guesses = failing_inputs(
        facts.graph,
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

/// The range that the library promises for each outside input that a test or a check depends on.
fn input_ranges(facts: &GraphFacts) -> Vec<(Point, Interval)> {
    let graph = facts.graph;
    let mut ranges = Vec::new();
    for edge in graph.flow.edge_indices() {
        let statements = graph.statements(edge);
        for (index, statement) in statements.iter().enumerate() {
            let Stmt::Forget(var, Unknown::Input, _) = statement else {
                continue;
            };
            if !facts.tested.contains(var) {
                continue;
            }
            let is_contract = |next: &&Stmt| matches!(next, Stmt::Assume(_, Reason::Promise(_)));
            let following = statements[index + 1..]
                .iter()
                .filter(|next| !is_silent(next));
            let mut state = facts.solution.state(graph.source(edge)).clone();
            let applied = statements[..=index]
                .iter()
                .chain(following.take_while(is_contract));
            applied.for_each(|statement| state.apply(statement));
            ranges.extend(
                state
                    .interval(&(*var).into())
                    .map(|range| (Point { edge, index }, range)),
            );
        }
    }
    ranges
}
