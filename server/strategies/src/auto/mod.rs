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
mod slice;
mod widening;

use std::collections::BTreeSet;

use loophead_domains::DomainKind;
use loophead_ir::{CheckId, CheckRole, Cond, Graph, Reason, Stmt, Unknown, Var};

use crate::budget::Stop;
use crate::execution::sampling::{self, Runs};
use crate::problem::Problem;
use crate::recipe::Recipe;
use crate::{Options, Solution, Step};
use escalation::Escalation;
use hints::ShownLoop;
pub(crate) use hints::loop_probes;
use plan::{Aim, Plan, Stage};
use slice::Slice;

// The allowances below keep `auto` within three times `standard` on real code. One method takes at
// most half of what is left.

/// The quick stages get `QUICK_EFFORT` times the steps of the first pass, plus `QUICK_STEPS`.
const QUICK_EFFORT: u64 = 30;
const QUICK_STEPS: u64 = 30_000;
/// The solver's first try proves the most for its cost, so it gets this many times the quick stages' steps.
const SOLVER_EFFORT: u64 = 3;
/// The thorough stages run only if the quick ones took fewer steps than this.
const SMALL_PROBLEM: u64 = 8_000;
const THOROUGH_STEPS_FOR_HINTS: u64 = 24_000;
const THOROUGH_STEPS_FOR_CHECKS: u64 = 60_000;
/// For a function that loads nothing from untracked memory. Its graph says all that it does, so a
/// check that is true can be proved from it, and effort is likely to pay.
const STEPS_FOR_EXACT_GRAPH: u64 = 150_000;
/// The same, where an assertion is open: its author expects it to follow from the code.
const STEPS_FOR_ASSERTIONS: u64 = 2_000_000;
/// For a function under a stated contract, whose author wants all of it proved.
const STEPS_FOR_CONTRACTS: u64 = 600_000;
/// Up to this many statements, an inferred contract with cases gets the same effort.
const GRAPH_FOR_CASES: usize = 300;
/// Up to this many statements, the domains try even a check that the solver takes to be hopeless.
const SMALL_GRAPH: usize = 150;
/// Up to this many statements, even checks that only an earlier check could prove are pursued.
const TINY_GRAPH: usize = 60;

/// Solves `problem` where the strategy, the domain or both are left to choose.
pub(crate) fn solve(problem: &Problem, entry: &Cond, options: &Options) -> Result<Solution, Stop> {
    let mut plan = Plan::new(options, problem.graph.wto.heads().next().is_some());
    let first = plan.first.run(problem, &|_| true)?;
    let quick_steps = QUICK_STEPS + QUICK_EFFORT * problem.budget.spent();
    let strongest = options.domain.unwrap_or(DomainKind::Polyhedra);
    let mut driver = Driver {
        shown: ShownLoop::all(problem.graph, options.shown, &first),
        escalation: Escalation::new(problem, entry, first, strongest),
        slice: None,
    };
    driver.escalation.budget = problem.budget.at_most(SOLVER_EFFORT * quick_steps);
    driver.choose_checks(entry, options.wanted, plan.asks_solver)?;
    let is_exact = !driver.escalation.checks.is_empty() && is_exact(problem.graph);

    let has_contract = !driver.escalation.checks.is_empty() && has_contract(problem.graph);
    if has_contract {
        plan.favour_paths(strongest);
    }

    let start = problem.budget.spent();
    let steps = match is_exact {
        true if has_assertion(problem.graph, &driver.escalation.checks) => STEPS_FOR_ASSERTIONS,
        _ if has_contract => STEPS_FOR_CONTRACTS,
        true => STEPS_FOR_EXACT_GRAPH,
        false => 0,
    };
    let quick = quick_steps.max(steps);
    driver.run_all(&plan.quick, quick_steps, quick)?;
    if steps > 0 || problem.budget.spent() - start < SMALL_PROBLEM {
        driver.run_all(
            &plan.thorough,
            THOROUGH_STEPS_FOR_HINTS,
            THOROUGH_STEPS_FOR_CHECKS.max(steps),
        )?;
    }
    finish(driver.escalation, plan.first)
}

fn is_exact(graph: &Graph) -> bool {
    let loads = |statement: &Stmt| matches!(statement, Stmt::Forget(_, Unknown::Memory, _));
    !graph.all_statements().any(loads)
}

fn has_contract(graph: &Graph) -> bool {
    // An inferred `p == 0 || count(p) >= n` needs a case split, but nobody asked for its proof.
    let has_cases = |it: &Stmt| matches!(it, Stmt::Assume(Cond::Or(_), Reason::Given(_)));
    let is_small = graph.all_statements().nth(GRAPH_FOR_CASES).is_none();
    graph.all_statements().any(|it| {
        (is_small && has_cases(it))
            || matches!(
                it,
                Stmt::Assume(_, Reason::Contract | Reason::Invariant { .. })
                    | Stmt::Check {
                        role: CheckRole::Contract,
                        ..
                    }
            )
    })
}

fn has_assertion(graph: &Graph, checks: &BTreeSet<CheckId>) -> bool {
    let mut broken = graph.all_statements().filter_map(Stmt::broken_check);
    broken.any(|(id, role)| {
        matches!(role, CheckRole::Assertion | CheckRole::Impossible) && checks.contains(&id)
    })
}

/// Repeats the first pass if bounds improved, so that variables outside the slices gain too.
fn finish(mut escalation: Escalation, first: Recipe) -> Result<Solution, Stop> {
    let problem = escalation.whole;
    if escalation.bounds_improved {
        escalation.budget = problem.budget.clone();
        escalation.attempt_on_whole(first)?;
        for head in problem.graph.wto.heads() {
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
    /// Leaves in the escalation the unproved checks that further methods might prove.
    fn choose_checks(
        &mut self,
        entry: &Cond,
        wanted: Option<&BTreeSet<CheckId>>,
        asks_solver: bool,
    ) -> Result<(), Stop> {
        let escalation = &mut self.escalation;
        let graph = escalation.whole.graph;
        let unproved = escalation.best.checks.iter().filter(|(id, check)| {
            !check.status.is_safe() && wanted.is_none_or(|it| it.contains(id))
        });
        escalation.checks = unproved.map(|(id, _)| *id).collect();
        if escalation.checks.is_empty() {
            return Ok(());
        }
        sampling::drop_broken(
            graph,
            entry,
            &escalation.best,
            &mut escalation.checks,
            Runs::Short,
        );
        let size = graph.all_statements().count();
        let mut unconstrained = BTreeSet::new();
        if size > TINY_GRAPH && !escalation.checks.is_empty() {
            unconstrained =
                checks::unconstrained(graph, entry, &escalation.best, &escalation.checks);
        }
        if asks_solver {
            // Most unconstrained checks are the first access through some pointer, which nothing
            // can prove. A sampled run shows that far sooner than the solver.
            let mut unbroken = unconstrained.clone();
            sampling::drop_broken(
                graph,
                entry,
                &escalation.best,
                &mut unbroken,
                Runs::Covering,
            );
            escalation
                .checks
                .retain(|id| unbroken.contains(id) || !unconstrained.contains(id));
            escalation.ask_solver(&|id| size > SMALL_GRAPH && !unconstrained.contains(&id))?;
        }
        escalation.checks.retain(|id| !unconstrained.contains(id));
        sampling::drop_broken(
            graph,
            entry,
            &escalation.best,
            &mut escalation.checks,
            Runs::Long,
        );
        Ok(())
    }

    /// Runs the stages within one allowance while a check is open, and another once none is.
    fn run_all(
        &mut self,
        stages: &[(Aim, Stage)],
        for_hints: u64,
        for_checks: u64,
    ) -> Result<(), Stop> {
        let _phase = tracing::trace_span!("escalation").entered();
        let budgets =
            [for_hints, for_checks].map(|steps| self.escalation.whole.budget.at_most(steps));
        for (aim, stage) in stages {
            let has_checks = !self.escalation.checks.is_empty();
            self.escalation.budget = budgets[usize::from(has_checks)].clone();
            self.run(*aim, stage)?;
        }
        Ok(())
    }

    fn goals(&self, aim: Aim) -> Option<Goals> {
        let mut shown_vars = BTreeSet::new();
        let serves_hints = aim != Aim::Checks && !self.escalation.is_wide;
        for shown in self.shown.iter().filter(|_| serves_hints) {
            let mut missing = shown.missing_bounds(&self.escalation.best).peekable();
            if aim == Aim::Bounds && missing.peek().is_some() {
                shown_vars.extend(&shown.deciding);
            }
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
            Stage::OnSlice(recipe) => self.escalation.attempt(&slice, recipe)?,
            Stage::OnWhole(recipe) => self.escalation.attempt_on_whole(recipe)?,
            Stage::Screen(recipe) => self.escalation.screen(&slice, recipe)?,
            Stage::Partitioned(recipe, partitions) => {
                for partition in partitions(&slice, best) {
                    if self.escalation.budget.remaining() > 0 && self.goals(aim).is_some() {
                        self.escalation
                            .attempt_partitioned(&slice, recipe, &partition)?;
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
