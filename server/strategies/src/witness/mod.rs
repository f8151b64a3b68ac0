//! Searches for executions that break a check.
//!
//! The graph is run with the values that the code fixes, and every other value left unknown. A
//! branch on an unknown is passed over, with all that it may write, to where its arms meet again.
//! So what fails in such a run fails whatever the unknown values are.

mod acceleration;
mod affine;
mod course;
mod execution;
mod inputs;
mod relevance;

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;

use loophead_domains::State;
use loophead_ir::{CheckId, Cond, Graph, Node, Site, Var, Wto};
use petgraph::algo::dominators;
use rustc_hash::FxHashSet;

use crate::budget::Budget;
use crate::paths::Occurrence;
use crate::{Cancelled, Solution};
use course::Course;
use execution::{Execution, Failure, Start};
use inputs::Inputs;

/// Steps for one function.
const SEARCH_STEPS: u64 = 1_000_000;
/// Steps for one run.
const RUN_STEPS: u64 = 400_000;
/// A run that leapt no more iterations than this is done again without a leap.
const LONGEST_PLAIN_REPLAY: u128 = 2000;

/// How many nodes before a check are tried as the start of its region.
const NEAREST_GATEWAYS: usize = 24;

/// What a failing execution needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum WitnessKind {
    /// No particular value of anything unseen.
    Certain,
    /// Particular values of outside input, and of nothing else.
    Input,
    /// To enter a region around the check, which depends on something unseen. It then always fails.
    WhenEntered,
}

/// An execution that breaks a check.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    pub check: CheckId,
    pub kind: WitnessKind,
    /// The variables that have a definite value at the failure, in order.
    pub values: Vec<(Var, i128)>,
    /// The iteration of the innermost loop around the check, counted from 1.
    pub iteration: Option<u128>,
    /// What each place must read, every time that it does.
    pub inputs: Vec<(Site, i128)>,
}

/// At most one witness for each wanted check, of the strongest kind found.
///
/// `solution` must be that of `graph` and `entry`.
pub fn find_witnesses(
    graph: &Graph,
    solution: &Solution,
    entry: &Cond,
    wanted: &[CheckId],
    cancelled: Option<&AtomicBool>,
) -> Result<Vec<Witness>, Cancelled> {
    let _phase = tracing::trace_span!("counterexamples").entered();
    if wanted.is_empty() {
        return Ok(Vec::new());
    }
    let mut start = solution.state(graph.entry).clone();
    start.assume(entry);
    let wto = Wto::new(graph);
    let open = relevance::computable_checks(graph, &wto, solution, &start, wanted);
    if open.is_empty() {
        return Ok(Vec::new());
    }
    let unlimited = Budget::unlimited(start.space(), cancelled);
    let before = unlimited.spent();
    let mut search = Search {
        course: &Course::new(graph, &wto, solution, &open),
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
        WitnessKind::Certain,
    );
    search.enter_regions();
    search.choose_inputs(&at_entry);
    tracing::trace!(steps = search.budget.spent() - before);
    unlimited.poll().map_err(|_| Cancelled)?;
    search.found.sort_by_key(|witness| witness.check);
    Ok(search.found)
}

struct Search<'a> {
    course: &'a Course<'a>,
    budget: Budget<'a>,
    /// The checks without a witness.
    open: BTreeSet<CheckId>,
    /// The nodes that a run without input has passed. A run from one of them would know less.
    visited: FxHashSet<Node>,
    found: Vec<Witness>,
}

impl Search<'_> {
    fn attempt(
        &mut self,
        start: &Start,
        wanted: BTreeSet<CheckId>,
        inputs: &Inputs,
        kind: WitnessKind,
    ) {
        let run = |leaps| {
            let mut execution = Execution::new(
                self.course,
                self.budget.at_most(RUN_STEPS),
                wanted.clone(),
                inputs,
            );
            execution.may_leap = leaps;
            execution.run(start);
            execution
        };
        let first = run(true);
        let is_short = |failure: &Failure| (1..=LONGEST_PLAIN_REPLAY).contains(&failure.leapt);
        let replay = first.failures.iter().any(is_short).then(|| run(false));
        for failure in &first.failures {
            let confirmed = match &replay {
                Some(replay) if is_short(failure) && replay.budget.remaining() > 0 => replay
                    .failures
                    .iter()
                    .find(|again| again.check == failure.check),
                _ => Some(failure),
            };
            if let Some(failure) = confirmed.filter(|failure| self.course.admits(failure)) {
                self.open.remove(&failure.check);
                self.found.push(Witness {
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

    fn choose_inputs(&mut self, start: &Start) {
        for inputs in inputs::guesses(self.course, &self.open, &self.budget) {
            if !self.open.is_empty() {
                self.attempt(start, self.open.clone(), &inputs, WitnessKind::Input);
            }
        }
    }

    /// Runs from the nodes that every way to a check passes, and that no run has reached.
    fn enter_regions(&mut self) {
        for (node, checks) in self.gateways() {
            let wanted: BTreeSet<CheckId> = checks
                .into_iter()
                .filter(|id| self.open.contains(id))
                .collect();
            if !wanted.is_empty() && !self.visited.contains(&node) && self.budget.poll().is_ok() {
                let start = Start::new(node, &self.entering(node));
                self.attempt(&start, wanted, &Inputs::new(), WitnessKind::WhenEntered);
            }
        }
    }

    /// In order, the nodes that dominate every occurrence of a check, with a loop in between.
    /// Without a loop, a run could find nothing that the certified states do not show.
    fn gateways(&self) -> Vec<(Node, Vec<CheckId>)> {
        let Course { graph, wto, .. } = self.course;
        if self.open.is_empty() || wto.heads().next().is_none() {
            return Vec::new();
        }
        let tree = dominators::simple_fast(&graph.flow, graph.entry);
        let mut gateways = std::collections::BTreeMap::<usize, Vec<CheckId>>::new();
        for &id in &self.open {
            let sources = self
                .course
                .occurrences(id)
                .iter()
                .map(|at: &Occurrence| graph.source(at.edge));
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
                .take(NEAREST_GATEWAYS)
            {
                gateways
                    .entry(wto.position(node).unwrap_or(0))
                    .or_default()
                    .push(id);
            }
        }
        gateways
            .into_iter()
            .map(|(position, checks)| (wto.order()[position], checks))
            .collect()
    }

    /// What holds when `node` is reached from before it.
    fn entering(&self, node: Node) -> State {
        let Course {
            graph,
            wto,
            solution,
            ..
        } = self.course;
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
