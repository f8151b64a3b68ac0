//! The default: cheap intervals first, then costlier methods only where something can be gained.
//!
//! Each further method works on a slice, starts from the facts found so far, and is re-checked by
//! itself. The results intersect, so more effort never loses a proof.

mod cases;
mod checks;
mod escalation;
mod hints;
mod loops;
mod partition;
mod plan;
mod sampling;
mod slice;
mod widening;

use std::collections::BTreeSet;

use loophead_domains::DomainKind;
use loophead_ir::{Cond, Var};

use crate::budget::Stop;
use crate::problem::Problem;
use crate::{Options, Solution, Step};
use escalation::Escalation;
use hints::ShownLoop;
pub(crate) use hints::loop_probes;
use plan::{Aim, Plan, Stage};
use slice::Slice;

/// What further methods may cost: this many times the first pass, plus a sum for any function.
const EFFORT: u64 = 6;
const STEPS_FOR_HINTS: u64 = 60_000;
const STEPS_FOR_CHECKS: u64 = 2_000_000;

/// Solves `problem` where the strategy, the domain or both are left to choose.
pub(crate) fn solve(problem: &Problem, entry: &Cond, options: &Options) -> Result<Solution, Stop> {
    let plan = Plan::new(options, problem.wto.heads().next().is_some());
    let start = problem.budget.spent();
    let first = plan.first.run(problem, &|_| true)?;
    let effort = EFFORT * (problem.budget.spent() - start);

    let mut checks = checks::worth_trying(problem.graph, entry, &first);
    if !checks.is_empty() {
        sampling::drop_broken(problem.graph, entry, &first, &mut checks);
    }
    let mut driver = Driver {
        shown: ShownLoop::all(problem.graph, problem.wto, options.shown, &first),
        escalation: Escalation::new(
            problem,
            entry,
            first,
            options.domain.unwrap_or(DomainKind::Polyhedra),
        ),
        slice: None,
    };
    driver.escalation.checks = checks;
    let allowance = |steps: u64| problem.budget.at_most(steps + effort);
    let (for_hints, for_checks) = (allowance(STEPS_FOR_HINTS), allowance(STEPS_FOR_CHECKS));
    for (aim, stage) in &plan.stages {
        let has_checks = !driver.escalation.checks.is_empty();
        driver.escalation.budget = if has_checks { &for_checks } else { &for_hints }.clone();
        driver.run(*aim, stage)?;
    }
    let mut escalation = driver.escalation;
    if escalation.bounds_improved {
        // Lets the variables outside the slices gain from the new bounds too.
        escalation.budget = problem.budget.clone();
        escalation.attempt_on_whole(plan.first)?;
        for head in problem.wto.heads() {
            problem
                .log
                .record(head, Step::Restart, &escalation.best.states[head.index()]);
        }
    }
    Ok(Solution {
        recheck_failed: escalation.recheck_failed,
        ..Solution::new(escalation.best)
    })
}

struct Driver<'a> {
    escalation: Escalation<'a>,
    shown: Vec<ShownLoop>,
    /// The last slice, with the goals that it was made for.
    slice: Option<(Goals, Slice)>,
}

#[derive(PartialEq, Eq)]
struct Goals {
    checks: usize,
    shown_vars: BTreeSet<Var>,
}

impl Driver<'_> {
    fn goals(&self, aim: Aim) -> Option<Goals> {
        let mut shown_vars = BTreeSet::new();
        for shown in self.shown.iter().filter(|_| aim != Aim::Checks) {
            let mut missing = shown.missing_bounds(&self.escalation.best).peekable();
            if aim == Aim::Relations || missing.peek().is_some() {
                shown_vars.extend(missing.chain(shown.relatable.iter().copied()));
            }
        }
        let checks = self.escalation.checks.len();
        (checks + shown_vars.len() > 0).then_some(Goals { checks, shown_vars })
    }

    fn run(&mut self, aim: Aim, stage: &Stage) -> Result<(), Stop> {
        match self.escalation.budget.poll() {
            Err(Stop::OutOfBudget) => return Ok(()),
            other => other?,
        }
        let Some(goals) = self.goals(aim) else {
            return Ok(());
        };
        let slice = match self.slice.take() {
            Some((made_for, slice)) if made_for == goals => slice,
            _ => self.cut(&goals),
        };
        let best = &self.escalation.best;
        match *stage {
            Stage::OnSlice(recipe) => self.escalation.attempt(&slice, recipe, None)?,
            Stage::Alone(recipe) => self.escalation.attempt_alone(recipe)?,
            Stage::Partitioned(recipe, partitions) => {
                for partition in partitions(&slice, best) {
                    if self.goals(aim).is_some() {
                        self.escalation.attempt(&slice, recipe, Some(&partition))?;
                    }
                }
            }
        }
        self.slice = Some((goals, slice));
        Ok(())
    }

    fn cut(&self, goals: &Goals) -> Slice {
        let Escalation {
            whole,
            best,
            checks,
            ..
        } = &self.escalation;
        let mut seeds = checks::seeds(whole.graph, checks);
        seeds.extend(&goals.shown_vars);
        Slice::new(whole.graph, best, &seeds, checks)
    }
}
