//! The entry point: runs the chosen strategy, and falls back on a cheaper one if it must.

use loophead_domains::{DomainKind, Space, State};
use loophead_ir::{Cond, IndexedGraph};

use crate::budget::{Budget, Stop};
use crate::iterates::Log;
use crate::problem::{Certificate, Facts, Problem};
use crate::recipe::Recipe;
use crate::{Cancelled, Options, Solution, Strategy, auto, standard};

/// Finds what holds in the executions of `graph` that start where `entry` holds.
pub fn solve(graph: &IndexedGraph, entry: &Cond, options: &Options) -> Result<Solution, Cancelled> {
    let _phase = tracing::trace_span!("solve").entered();

    let chosen = attempt(graph, entry, options, &|problem| {
        run_chosen(problem, entry, options)
    });
    let stop = match chosen {
        Ok(solution) => return Ok(solution),
        Err(stop) => stop,
    };
    let mut solution = fall_back(graph, entry, options)?;
    solution.budget_exhausted |= stop == Stop::OutOfBudget;
    solution.recheck_failed |= stop == Stop::RecheckFailed;
    Ok(solution)
}

fn run_chosen(problem: &Problem, entry: &Cond, options: &Options) -> Result<Solution, Stop> {
    match Recipe::named(options.strategy, problem.space().kind()) {
        Some(recipe) if options.domain.is_some() => run(problem, recipe),
        _ => auto::solve(problem, entry, options),
    }
}

fn run(problem: &Problem, recipe: Recipe) -> Result<Solution, Stop> {
    recipe.run(problem, &|_| true).map(Solution::new)
}

/// `standard` on intervals; or, if even that is too much, one sweep that knows nothing at any head.
fn fall_back(graph: &IndexedGraph, entry: &Cond, options: &Options) -> Result<Solution, Cancelled> {
    let mut cheap = Options {
        domain: Some(DomainKind::Intervals),
        ..*options
    };
    let recipe = |propose| Recipe::new(Strategy::Standard, propose, DomainKind::Intervals);
    let standard = |problem: &Problem| run(problem, recipe(standard::propose));
    attempt(graph, entry, &cheap, &standard).or_else(|stop| {
        cheap.budget = u64::MAX;
        let sweep = |problem: &Problem| run(problem, recipe(Certificate::trivial));
        let mut solution = attempt(graph, entry, &cheap, &sweep).map_err(|_| Cancelled)?;
        solution.recheck_failed = stop == Stop::RecheckFailed;
        Ok(solution)
    })
}

/// Sets up the problem for `method`, and adds to its solution what was logged.
fn attempt(
    graph: &IndexedGraph,
    entry: &Cond,
    options: &Options,
    method: &dyn Fn(&Problem) -> Result<Solution, Stop>,
) -> Result<Solution, Stop> {
    let domain = options
        .domain
        .filter(|domain| options.strategy.supports(*domain));
    let space = Space::new(&graph.variables, domain.unwrap_or(DomainKind::Intervals));
    let mut start = State::top(&space);
    start.assume(entry);
    let log = Log::new(options.record_iterates);
    let budget = Budget::unlimited(&space, options.cancelled).at_most(options.budget);
    let solution = method(&Problem {
        graph,
        entry: start,
        known: &Facts::new(),
        thresholds: options.thresholds,
        budget: budget.clone(),
        log: &log,
    });
    tracing::trace!(steps = budget.spent());
    let mut solution = solution?;
    solution.iterations = log.count();
    if options.record_iterates {
        let by_head = log.into_iterates();
        let probes = auto::loop_probes(graph, options.shown);
        let recorded =
            probes.filter_map(|(probe, head, _)| Some((probe, by_head.get(&head)?.clone())));
        solution.iterates = recorded.collect();
    }
    Ok(solution)
}
