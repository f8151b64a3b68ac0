//! The incremental interface.

use batsat::{Lit, SolverInterface, lbool};

use crate::clauses::Clauses;
use crate::theory::{Halt, Running};
use crate::{Answer, Formula, Formulas, Model};

/// Answers questions about one store of [`Formulas`], which may grow, and learns from each.
#[derive(Default)]
pub struct Solver {
    /// Made for the first question that needs a search, because `batsat` starts by allocating megabytes.
    clauses: Option<Clauses>,
}

impl Solver {
    /// Decides whether the formulas of `question` can all hold together. The work done is
    /// subtracted from `steps`, and a step takes a fraction of a microsecond.
    pub fn check(&mut self, formulas: &Formulas, question: &[Formula], steps: &mut u64) -> Answer {
        if question.contains(&Formula::FALSE) {
            return Answer::Unsatisfiable;
        }
        let clauses = self.clauses.get_or_insert_with(Clauses::new);
        let size_before = clauses.search.num_vars();
        let encode = |formula: &Formula| clauses.encode(formulas, *formula);
        let assumed: Vec<Lit> = question.iter().map(encode).collect();
        let size = clauses.search.num_vars();
        let setup = u64::from(size - size_before + size / 4) + formulas.nodes.len() as u64 / 8;
        clauses.arithmetic.simplex.steps_left = steps.saturating_sub(setup);
        let answer = search(clauses, formulas, &assumed);
        *steps = clauses.arithmetic.simplex.steps_left;
        #[cfg(debug_assertions)]
        crate::transcript::record(formulas, question, &answer);
        match &answer {
            Answer::Satisfiable(model) if !question.iter().all(|part| model.holds(*part)) => {
                debug_assert!(false, "a wrong model of\n{}", formulas.to_smtlib(question));
                Answer::Unknown
            }
            _ => answer,
        }
    }
}

fn search(clauses: &mut Clauses, formulas: &Formulas, assumed: &[Lit]) -> Answer {
    let Clauses {
        search,
        arithmetic,
        meter,
        literals,
        columns,
        ..
    } = clauses;
    meter.stopped.set(false);
    let mut theory = Running { arithmetic, meter };
    let status = search.solve_limited_preserving_trail_th(&mut theory, assumed);
    let answer = match theory.arithmetic.halt.take() {
        Some(Halt::Refuted) => Answer::Unsatisfiable,
        None if status == lbool::FALSE => Answer::Unsatisfiable,
        None if status == lbool::TRUE => {
            let simplex = &theory.arithmetic.simplex;
            let is_true = |literal: &Lit| search.value_lit(*literal) == lbool::TRUE;
            Answer::Satisfiable(Model::evaluate(
                formulas,
                |choice| matches!(literals.get(choice.index()), Some(Some(literal)) if is_true(literal)),
                |variable| {
                    Some(
                        simplex
                            .column((*columns.get(variable as usize)?)?)
                            .value
                            .floor(),
                    )
                },
            ))
        }
        _ => Answer::Unknown,
    };
    search.pop_model(&mut theory);
    answer
}
