//! The incremental interface.

use std::rc::Rc;

use batsat::{Lit, SolverInterface, lbool};

use crate::clauses::Clauses;
use crate::theory::{Halt, Meter, Running};
use crate::{Answer, Formula, Formulas, Model};

/// Answers questions about one store of [`Formulas`], which may grow, and learns from each.
pub struct Solver {
    clauses: Clauses,
    meter: Rc<Meter>,
}

impl Default for Solver {
    fn default() -> Solver {
        let meter = Rc::new(Meter::default());
        Solver {
            clauses: Clauses::new(meter.clone()),
            meter,
        }
    }
}

impl Solver {
    /// Can all the formulas hold together? Takes the work done, a fraction of a microsecond a step,
    /// from `steps`.
    pub fn check(&mut self, formulas: &Formulas, question: &[Formula], steps: &mut u64) -> Answer {
        if question.contains(&Formula::FALSE) {
            return Answer::Unsatisfiable;
        }
        let size_before = self.clauses.search.num_vars();
        let encode = |formula: &Formula| self.clauses.encode(formulas, *formula);
        let assumed: Vec<Lit> = question.iter().map(encode).collect();
        let size = self.clauses.search.num_vars();
        let setup = u64::from(size - size_before + size / 4) + formulas.nodes.len() as u64 / 8;
        self.clauses.arithmetic.simplex.steps_left = steps.saturating_sub(setup);
        let answer = self.search(formulas, &assumed);
        *steps = self.clauses.arithmetic.simplex.steps_left;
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

    fn search(&mut self, formulas: &Formulas, assumed: &[Lit]) -> Answer {
        let Clauses {
            search,
            arithmetic,
            choices,
            columns,
            ..
        } = &mut self.clauses;
        self.meter.stopped.set(false);
        let mut theory = Running {
            arithmetic,
            meter: &self.meter,
        };
        let status = search.solve_limited_preserving_trail_th(&mut theory, assumed);
        let answer = match theory.arithmetic.halt.take() {
            Some(Halt::Refuted) => Answer::Unsatisfiable,
            None if status == lbool::FALSE => Answer::Unsatisfiable,
            None if status == lbool::TRUE => {
                let simplex = &theory.arithmetic.simplex;
                let is_true = |literal: &Lit| search.value_lit(*literal) == lbool::TRUE;
                Answer::Satisfiable(Model::evaluate(
                    formulas,
                    |node| choices.get(&node).is_some_and(is_true),
                    |variable| Some(simplex.column(*columns.get(&variable)?).value.floor()),
                ))
            }
            _ => Answer::Unknown,
        };
        search.pop_model(&mut theory);
        answer
    }
}
