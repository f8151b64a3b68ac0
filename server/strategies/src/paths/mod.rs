//! Reasoning about all the loop-free paths of a region at once, as one formula.

mod bundle;
mod candidates;
mod checks;
mod cut_points;
mod encoding;
mod induction;
mod operators;
mod region;
mod terms;

use loophead_smt::{Answer, Formula, Formulas, Solver};

use crate::budget::{Budget, Stop};
pub(crate) use bundle::{Bundle, Escape, Path, is_inductive};
pub(crate) use checks::{failing_inputs, prove_checks, sort_checks};
pub(crate) use cut_points::bundles;
pub(crate) use induction::prove_by_induction;

/// A step of the solver costs about this many of the budget's.
const SOLVER_STEP: u64 = 2;

/// What translating one statement costs, in the budget's steps.
const STATEMENT_STEPS: u64 = 8;

/// Asks the solver, for at most `limit` of its steps.
fn ask(
    solver: &mut Solver,
    formulas: &Formulas,
    question: &[Formula],
    limit: u64,
    budget: &Budget,
) -> Result<Answer, Stop> {
    let allowed = limit.min(budget.remaining() / SOLVER_STEP + 1);
    let mut left = allowed;
    let answer = solver.check(formulas, question, &mut left);
    budget.charge((allowed - left) * SOLVER_STEP)?;
    Ok(answer)
}
