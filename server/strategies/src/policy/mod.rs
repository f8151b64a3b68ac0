//! Costan, Gaubert, Goubault, Martel and Putot, "A Policy Iteration Algorithm for Computing Fixed
//! Points in Static Analysis of Programs", on intervals.
//!
//! A policy takes one side of each intersection. What remains has a least solution that needs no
//! widening, and that solution shows a better policy, until there is none.

mod equations;
mod translate;

use std::collections::BTreeSet;

use loophead_domains::State;
use loophead_ir::{Linear, Stmt, Var};

use crate::budget::Stop;
use crate::engine::{Engine, Nest};
use crate::problem::{Certificate, Facts, Problem};
use crate::{Step, forms};
use translate::{Bounds, System};

/// How often the equations are written, each time with tighter constants for what is not linear.
const TRANSLATIONS: usize = 3;
const MOST_POLICIES: usize = 16;
/// A bound that is passed along a longer chain of unknowns than this is taken to be infinite.
const LONGEST_CHAIN: usize = 32;
/// How many terms are evaluated in the time of one step.
const TERMS_PER_STEP: u64 = 16;

pub(crate) fn propose(problem: &Problem) -> Result<Certificate, Stop> {
    let live = problem.graph.live_variables();
    Engine::run(problem, |engine, nest| {
        let used = start_from_above(engine, nest)?;
        for _ in 0..TRANSLATIONS {
            let system = System::of(engine, nest, &used, &live)?;
            if !iterate_policies(engine, nest, system)? {
                break;
            }
        }
        engine.descend(nest)
    })
}

/// Starts every head from the state that enters the nest, with all that the nest writes forgotten,
/// which is trivially inductive. Returns the variables that the nest reads, in order.
fn start_from_above(engine: &mut Engine, nest: Nest) -> Result<Vec<Var>, Stop> {
    let (graph, wto) = (engine.problem.graph, &engine.problem.graph.wto);
    let (mut changed, mut used) = (BTreeSet::new(), BTreeSet::new());
    let mut start = engine.problem.bottom();
    for &node in engine.loop_nodes(nest.head) {
        for (edge, source) in graph.incoming(node) {
            if !wto.loop_contains(nest.head, source) {
                start = start.join(engine.after(edge));
                continue;
            }
            for statement in graph.statements(edge) {
                changed.extend(statement.written());
                statement.for_each_read(&mut |var| used.extend([var]));
                if let Stmt::Drop(vars) = statement {
                    changed.extend(vars.iter());
                }
            }
        }
    }
    let start = start.project(&|var| !changed.contains(&var));
    for head in engine.heads(nest.head) {
        engine.advance(head, Step::Join, start.clone());
    }
    let top = State::top(engine.problem.space());
    let anything: Facts = engine
        .heads(nest.head)
        .map(|head| (head, top.clone()))
        .collect();
    engine.keep_if_inductive(nest, &anything)?;
    Ok(used.into_iter().collect())
}

/// Tells whether any head became smaller.
fn iterate_policies(engine: &mut Engine, nest: Nest, mut system: System) -> Result<bool, Stop> {
    let before = engine.snapshot(nest.head);
    let unknowns: usize = system.unknowns.values().map(Bounds::len).sum();
    let mut improved = false;
    for _ in 0..MOST_POLICIES {
        let work = system.equations.solve_policy(unknowns.min(LONGEST_CHAIN));
        engine.problem.budget.charge(work / TERMS_PER_STEP)?;
        for (head, bounds) in &system.unknowns {
            let solution = restrict(engine.iterate(*head), bounds, &system);
            if !engine.iterate(*head).is_included_in(&solution) {
                engine.advance(*head, Step::Narrowing, solution);
                improved = true;
            }
        }
        if !system.equations.improve_policy() {
            break;
        }
    }
    Ok(improved && engine.keep_if_inductive(nest, &before)?)
}

fn restrict(state: &State, bounds: &Bounds, system: &System) -> State {
    let mut restricted = state.clone();
    for (&(var, sign), &term) in bounds {
        let value = system.equations.value(term);
        let form = Linear::var(var)
            .times(sign)
            .filter(|_| value != equations::INFINITY);
        if let Some(limit) = form.and_then(|form| forms::at_most(&form, value)) {
            restricted.assume_constraint(&limit);
        }
    }
    restricted
}
