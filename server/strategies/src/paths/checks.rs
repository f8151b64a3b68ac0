//! Decides checks by the formula of the paths that lead to them, from certified states.
//!
//! No join stands between a test and the check, so this proves what no convex state can.

use std::collections::{BTreeMap, BTreeSet};

use loophead_domains::State;
use loophead_ir::{CheckId, IndexedGraph};
use loophead_smt::{Answer, Formula, Solver};
use rustc_hash::FxHashSet;

use super::region::CertifiedGraph;
use super::{STATEMENT_STEPS, ask};
use crate::budget::{Budget, Stop};
use crate::invariants::Invariants;
use crate::problem::Problem;
use loophead_ir::Point;

/// How many statements a region may hold. Each check has at least half of them before it.
const REGION_SIZE: usize = 400;
/// How many checks may share a formula. Each keeps its own copy of the facts before it.
const LARGEST_GROUP: usize = 100;
/// The solver's steps for one occurrence of a check.
const QUESTION_STEPS: u64 = 20_000;

/// Those of the wanted checks that hold. Where the budget ends, the rest are left out.
pub(crate) fn prove_checks(
    problem: &Problem,
    invariants: &Invariants,
    wanted: &[CheckId],
) -> Result<Vec<CheckId>, Stop> {
    Ok(sort_checks(problem, invariants, wanted, &|_| false)?.proved)
}

#[derive(Default)]
pub(crate) struct Sorted {
    pub proved: Vec<CheckId>,
    /// They may fail even if no loop repeats, so no better invariant would prove them.
    pub hopeless: BTreeSet<CheckId>,
    doubted: BTreeSet<CheckId>,
}

/// Like [`prove_checks`]. It also finds the hopeless ones among those that it `screens`.
pub(crate) fn sort_checks(
    problem: &Problem,
    invariants: &Invariants,
    wanted: &[CheckId],
    screens: &dyn Fn(CheckId) -> bool,
) -> Result<Sorted, Stop> {
    let mut sorted = Sorted::default();
    if wanted.is_empty() {
        return Ok(sorted);
    }
    let certified = CertifiedGraph::new(problem.graph, &invariants.states);
    let mut open = certified.doubtful_occurrences(wanted);
    while !open.is_empty() {
        match decide_latest(&certified, &mut open, &mut sorted, screens, &problem.budget) {
            Ok(()) => {}
            Err(Stop::OutOfBudget) => break,
            Err(stop) => return Err(stop),
        }
    }
    sorted.doubted.extend(open.iter().map(|(id, _)| id));
    let proved = wanted.iter().filter(|id| !sorted.doubted.contains(id));
    sorted.proved = proved.copied().collect();
    Ok(sorted)
}

impl CertifiedGraph<'_> {
    /// The occurrences of the wanted checks that the states do not settle, earliest first.
    pub fn doubtful_occurrences(&self, wanted: &[CheckId]) -> Vec<(CheckId, Point)> {
        let mut found = Vec::new();
        let mut progress: Option<(Point, State)> = None;
        let occurrences = |id: &CheckId| {
            let id = *id;
            self.graph
                .occurrences(id)
                .map(move |(point, holds)| (id, point, holds))
        };
        let mut all = Vec::from_iter(wanted.iter().flat_map(occurrences));
        all.sort_unstable_by_key(|(_, point, _)| *point);
        for (id, occurrence, holds) in all {
            let (applied, mut state) = match progress.take() {
                Some((last, state)) if last.edge == occurrence.edge => (last.index, state),
                _ => (0, self.state(self.graph.source(occurrence.edge)).clone()),
            };
            let between = &self.graph.statements(occurrence.edge)[applied..occurrence.index];
            between.iter().for_each(|statement| state.apply(statement));
            if !state.is_bottom() && !state.entails(holds) {
                found.push((id, occurrence));
            }
            progress = Some((occurrence, state));
        }
        found.sort_by_key(|(_, occurrence)| self.wto.position(self.graph.source(occurrence.edge)));
        found
    }
}

/// Decides the last open occurrence, and those that can share its formula.
fn decide_latest(
    certified: &CertifiedGraph,
    open: &mut Vec<(CheckId, Point)>,
    sorted: &mut Sorted,
    screens: &dyn Fn(CheckId) -> bool,
    budget: &Budget,
) -> Result<(), Stop> {
    let source = |occurrence: &Point| certified.graph.source(occurrence.edge);
    let region = certified.region_before(
        open.last().map(|last| source(&last.1)).into_iter(),
        REGION_SIZE,
    );
    let shares = |occurrence: &Point| {
        let depth = region.depth.get(&source(occurrence));
        depth.is_some_and(|depth| !region.truncated || *depth <= REGION_SIZE / 2)
    };
    let group: Vec<(CheckId, Point)> = open
        .iter()
        .rev()
        .filter(|entry| shares(&entry.1))
        .take(LARGEST_GROUP)
        .copied()
        .collect();
    let occurrences: Vec<Point> = group.iter().map(|entry| entry.1).collect();
    let mut encoding = certified.encode(&region, &occurrences, FxHashSet::default());
    budget.charge(encoding.size * STATEMENT_STEPS)?;
    let formulas = &mut encoding.terms.formulas;
    let is_screened = group.iter().any(|it| screens(it.0));
    let carried = encoding.carried.iter().filter(|_| is_screened);
    let no_repeats: Vec<Formula> = carried
        .map(|(first, later)| formulas.equal(first, later))
        .collect();
    let mut solver = Solver::default();
    let mut ask =
        |question: &[Formula]| ask(&mut solver, formulas, question, QUESTION_STEPS, budget);
    for (id, occurrence) in group {
        if let Some(failure) = encoding.failures.get(&occurrence)
            && !sorted.doubted.contains(&id)
            && let answer = ask(failure)?
            && !answer.is_unsatisfiable()
        {
            sorted.doubted.insert(id);
            let fails_at_once = || {
                matches!(&answer, Answer::Satisfiable(model)
                if no_repeats.iter().all(|it| model.holds(*it)))
            };
            if screens(id)
                && (fails_at_once()
                    || !ask(&[&failure[..], &no_repeats].concat())?.is_unsatisfiable())
            {
                sorted.hopeless.insert(id);
            }
        }
        open.retain(|entry| entry.1 != occurrence);
    }
    open.retain(|(id, _)| !sorted.doubted.contains(id));
    Ok(())
}

/// For occurrences of the wanted checks, values of outside input with which one may fail.
///
/// Loops are only approximated, so these are guesses to be tried.
pub(crate) fn failing_inputs(
    graph: &IndexedGraph,
    states: &[State],
    wanted: &[CheckId],
    budget: &Budget,
) -> Vec<BTreeMap<Point, i128>> {
    let certified = CertifiedGraph::new(graph, states);
    let guess = |(_, occurrence): (CheckId, Point)| {
        budget.poll().ok()?;
        let region =
            certified.region_before([graph.source(occurrence.edge)].into_iter(), REGION_SIZE);
        let occurrences = [occurrence];
        let encoding = certified.encode(&region, &occurrences, FxHashSet::default());
        budget.charge(encoding.size * STATEMENT_STEPS).ok()?;
        let failure = encoding
            .failures
            .get(&occurrence)
            .filter(|_| !encoding.inputs.is_empty())?;
        let answer = ask(
            &mut Solver::default(),
            &encoding.terms.formulas,
            failure,
            QUESTION_STEPS,
            budget,
        );
        let Ok(Answer::Satisfiable(model)) = answer else {
            return None;
        };
        let inputs = encoding.inputs.iter();
        inputs
            .map(|(at, term)| Some((*at, model.value(term).to_i128()?)))
            .collect()
    };
    certified
        .doubtful_occurrences(wanted)
        .into_iter()
        .filter_map(guess)
        .collect()
}
