//! Searches for executions that break a check.
//!
//! The graph is run with the values that the code fixes, and every other value left unknown. A
//! branch on an unknown is passed over, with all that it may write, to where its arms meet again.
//! So what fails in such a run fails whatever the unknown values are.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;

use loophead_domains::State;
use loophead_ir::{CheckId, Cond, IndexedGraph, Node, Site, Var};
use petgraph::algo::dominators;
use rustc_hash::FxHashSet;

use super::{inputs, relevance};
use crate::budget::Budget;

use super::graph_facts::GraphFacts;
use super::inputs::Inputs;
use super::partial_run::{FailedCheck, PartialRun, Start};
use crate::{Cancelled, Solution};

/// Steps for one function.
const SEARCH_STEPS: u64 = 1_000_000;
/// Steps for one run.
const RUN_STEPS: u64 = 400_000;
/// A run that skipped no more iterations than this is confirmed by a replay without acceleration.
const LONGEST_PLAIN_REPLAY: u128 = 2000;

/// How many nodes before a check are tried as the start of its region.
const NEAREST_DOMINATORS: usize = 24;

/// What a failing execution needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CounterexampleKind {
    /// No particular value of anything unseen.
    Certain,
    /// Particular values of outside input, and of nothing else.
    Input,
    /// To enter a region around the check, which depends on something unseen. It then always fails.
    WhenEntered,
}

/// An execution that breaks a check.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counterexample {
    pub check: CheckId,
    pub kind: CounterexampleKind,
    /// The variables that have a definite value at the failure, in order.
    pub values: Vec<(Var, i128)>,
    /// The iteration of the innermost loop around the check, counted from 1.
    pub iteration: Option<u128>,
    /// The value that each input site must read, every time that it is reached.
    pub inputs: Vec<(Site, i128)>,
}

/// At most one counterexample for each wanted check, of the strongest kind found.
///
/// `solution` must be that of `graph` and `entry`.
pub fn find_counterexamples(
    graph: &IndexedGraph,
    solution: &Solution,
    entry: &Cond,
    wanted: &[CheckId],
    cancelled: Option<&AtomicBool>,
) -> Result<Vec<Counterexample>, Cancelled> {
    let _phase = tracing::trace_span!("counterexamples").entered();
    if wanted.is_empty() {
        return Ok(Vec::new());
    }
    let mut start = solution.state(graph.entry).clone();
    start.assume(entry);

    let open = relevance::computable_checks(graph, solution, &start, wanted);
    if open.is_empty() {
        return Ok(Vec::new());
    }
    let unlimited = Budget::unlimited(start.space(), cancelled);
    let before = unlimited.spent();
    let mut search = CounterexampleSearch {
        facts: &GraphFacts::new(graph, solution, &open),
        budget: unlimited.at_most(SEARCH_STEPS),
        open,
        visited: FxHashSet::default(),
        found: Vec::new(),
    };
    let at_entry = Start::new(graph.entry, &start);
    search.attempt(
        &at_entry,
        search.open.clone(),
        &Inputs::new(),
        CounterexampleKind::Certain,
    );
    search.enter_regions();
    search.choose_inputs(&at_entry);
    tracing::trace!(steps = search.budget.spent() - before);
    unlimited.poll().map_err(|_| Cancelled)?;
    search
        .found
        .sort_by_key(|counterexample| counterexample.check);
    Ok(search.found)
}

struct CounterexampleSearch<'a> {
    facts: &'a GraphFacts<'a>,
    budget: Budget<'a>,
    /// The checks without a counterexample.
    open: BTreeSet<CheckId>,
    /// The nodes that a run without input has passed. A run from one of them would know less.
    visited: FxHashSet<Node>,
    found: Vec<Counterexample>,
}

impl CounterexampleSearch<'_> {
    fn attempt(
        &mut self,
        start: &Start,
        wanted: BTreeSet<CheckId>,
        inputs: &Inputs,
        kind: CounterexampleKind,
    ) {
        let run = |accelerates| {
            let mut execution = PartialRun::new(
                self.facts,
                self.budget.at_most(RUN_STEPS),
                wanted.clone(),
                inputs,
            );
            execution.may_accelerate = accelerates;
            execution.run(start);
            execution
        };
        let first = run(true);
        let is_short =
            |failure: &FailedCheck| (1..=LONGEST_PLAIN_REPLAY).contains(&failure.skipped);
        let replay = first.failures.iter().any(is_short).then(|| run(false));
        for failure in &first.failures {
            let confirmed = match &replay {
                Some(replay) if is_short(failure) && replay.budget.remaining() > 0 => replay
                    .failures
                    .iter()
                    .find(|again| again.check == failure.check),
                _ => Some(failure),
            };
            if let Some(failure) = confirmed.filter(|failure| self.admits(failure)) {
                self.open.remove(&failure.check);
                self.found.push(Counterexample {
                    check: failure.check,
                    kind,
                    values: failure.values.clone(),
                    iteration: failure.iteration,
                    inputs: failure.inputs.clone(),
                });
            }
        }
        if inputs.is_empty() {
            self.visited.extend(first.visited);
        }
    }

    /// Whether the certified state before the check has room for the failure.
    fn admits(&self, failure: &FailedCheck) -> bool {
        self.facts
            .solution
            .check(failure.check)
            .is_some_and(|check| {
                let mut state = check.before.clone();
                failure
                    .values
                    .iter()
                    .for_each(|(var, value)| state.assume(&Cond::equal(*var, *value)));
                !state.is_bottom()
            })
    }

    fn choose_inputs(&mut self, start: &Start) {
        for inputs in inputs::guesses(self.facts, &self.open, &self.budget) {
            if !self.open.is_empty() {
                self.attempt(start, self.open.clone(), &inputs, CounterexampleKind::Input);
            }
        }
    }

    /// Starts a run at each dominator of an open check that no earlier run has reached.
    fn enter_regions(&mut self) {
        for (node, checks) in self.dominators_of_checks() {
            let wanted: BTreeSet<CheckId> = checks
                .into_iter()
                .filter(|id| self.open.contains(id))
                .collect();
            if !wanted.is_empty() && !self.visited.contains(&node) && self.budget.poll().is_ok() {
                let start = Start::new(node, &self.entering(node));
                self.attempt(
                    &start,
                    wanted,
                    &Inputs::new(),
                    CounterexampleKind::WhenEntered,
                );
            }
        }
    }

    /// In order, the nodes that dominate every occurrence of a check, with a loop in between.
    /// Without a loop, a run could find nothing that the certified states do not show.
    fn dominators_of_checks(&self) -> Vec<(Node, Vec<CheckId>)> {
        let GraphFacts { graph, wto, .. } = self.facts;
        if self.open.is_empty() || wto.heads().next().is_none() {
            return Vec::new();
        }
        let tree = dominators::simple_fast(&graph.flow, graph.entry);
        let mut dominators_of_checks = std::collections::BTreeMap::<usize, Vec<CheckId>>::new();
        for &id in &self.open {
            let sources = graph.occurrences(id).map(|(at, _)| graph.source(at.edge));
            let chains =
                sources.filter_map(|source| Some(Vec::from_iter(tree.dominators(source)?)));
            let common = chains.reduce(|mut chain, other| {
                let shared = chain
                    .iter()
                    .rev()
                    .zip(other.iter().rev())
                    .take_while(|(a, b)| a == b)
                    .count();
                chain.split_off(chain.len() - shared)
            });
            let above_a_loop = common
                .into_iter()
                .flatten()
                .skip_while(|node| !wto.is_head(*node));
            for node in above_a_loop
                .filter(|node| !self.visited.contains(node))
                .take(NEAREST_DOMINATORS)
            {
                dominators_of_checks
                    .entry(wto.position(node).unwrap_or(0))
                    .or_default()
                    .push(id);
            }
        }
        dominators_of_checks
            .into_iter()
            .map(|(position, checks)| (wto.order()[position], checks))
            .collect()
    }

    /// What holds when `node` is reached from before it.
    fn entering(&self, node: Node) -> State {
        let GraphFacts {
            graph,
            wto,
            solution,
            ..
        } = self.facts;
        let forward = graph
            .incoming(node)
            .filter(|(_, source)| wto.position(*source) < wto.position(node));
        forward.fold(
            State::bottom(solution.state(node).space()),
            |joined, (edge, source)| {
                let mut state = solution.state(source).clone();
                graph
                    .statements(edge)
                    .iter()
                    .for_each(|statement| state.apply(statement));
                joined.join(&state)
            },
        )
    }
}
