//! The solver's answers, and the model that comes with a satisfiable one.

use loophead_numbers::Int;

use crate::formulas::{Definition, Formula, Formulas, Node};
use crate::term::{Form, Term, Variable};

#[derive(Clone, Debug)]
pub enum Answer {
    /// The question was evaluated in this model, and holds.
    Satisfiable(Model),
    Unsatisfiable,
    /// The steps ran out. This is no evidence either way.
    Unknown,
}

impl Answer {
    pub fn is_unsatisfiable(&self) -> bool {
        matches!(self, Answer::Unsatisfiable)
    }
}

/// A value for each formula and term that existed when the question was asked.
#[derive(Clone, Debug)]
pub struct Model {
    truths: Vec<bool>,
    values: Vec<Int>,
}

impl Model {
    /// Takes only the free variables from the search and computes everything else, so that a bug in
    /// the search cannot produce a false model.
    pub(crate) fn evaluate(
        formulas: &Formulas,
        chosen: impl Fn(Formula) -> bool,
        found: impl Fn(Variable) -> Option<Int>,
    ) -> Model {
        let mut model = Model {
            truths: Vec::with_capacity(formulas.nodes.len()),
            values: Vec::with_capacity(formulas.variables.len()),
        };
        for (index, node) in formulas.nodes.iter().enumerate() {
            let truth = match node {
                Node::Choice => chosen(Formula::of_node(index)),
                Node::AtMost(form, bound) => model.sum(form) <= *bound,
                Node::All(parts) => parts.iter().all(|part| model.holds(*part)),
                Node::Integer(variable) => {
                    let declared = &formulas.variables[*variable as usize];
                    let value = match &declared.definition {
                        Some((definition, _)) => model.compute(definition),
                        None => Ord::clamp(
                            &found(*variable).unwrap_or(Int::ZERO),
                            &declared.min,
                            &declared.max,
                        )
                        .clone(),
                    };
                    model.values.push(value);
                    true
                }
            };
            model.truths.push(truth);
        }
        model
    }

    pub fn holds(&self, formula: Formula) -> bool {
        self.truths[formula.node()] != formula.is_negated()
    }

    pub fn value(&self, term: &Term) -> Int {
        &self.sum(&term.form) + &term.constant
    }

    fn sum(&self, form: &Form) -> Int {
        form.iter().fold(Int::ZERO, |sum, (variable, factor)| {
            &sum + &(factor * &self.values[*variable as usize])
        })
    }

    fn compute(&self, definition: &Definition) -> Int {
        match definition {
            Definition::Select(condition, then, _) if self.holds(*condition) => self.value(then),
            Definition::Select(_, _, otherwise) => self.value(otherwise),
            Definition::Quotient(dividend, divisor) => self.value(dividend).div_floor(divisor),
        }
    }
}
