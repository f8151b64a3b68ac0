//! Solves linear Diophantine equations by unimodular changes of variable, which preserve the
//! integer points.

use loophead_numbers::Int;
use rustc_hash::FxHashMap;

use crate::simplex::Reasons;
use crate::term::{Term, Variable, content};

/// The general integer solution of the equations so far, in terms of free parameters.
pub(crate) struct Lattice {
    /// The eliminated variables and parameters, each in terms of those still free.
    solved: FxHashMap<Variable, (Term, Reasons)>,
    first_parameter: Variable,
    /// Each parameter as a sum of the original variables.
    parameters: Vec<Term>,
    pub work: usize,
}

/// An equation that no integers satisfy.
pub(crate) struct Unsolvable {
    /// A sum of the original variables that the equations force to be a fraction.
    pub fractional: Term,
    pub reasons: Reasons,
}

fn merge(reasons: &mut Reasons, more: &Reasons) {
    for reason in more {
        if !reasons.contains(reason) {
            reasons.push(*reason);
        }
    }
}

impl Lattice {
    pub fn new(variable_count: usize) -> Lattice {
        Lattice {
            solved: FxHashMap::default(),
            first_parameter: variable_count as Variable,
            parameters: Vec::new(),
            work: 0,
        }
    }

    /// Whether [`Lattice::rewrite`] would change the variable.
    pub fn is_eliminated(&self, variable: Variable) -> bool {
        self.solved.contains_key(&variable)
    }

    /// Substitutes for the term's eliminated variables, and adds the reasons for those
    /// substitutions to `reasons`.
    pub fn rewrite(&mut self, term: &Term, reasons: &mut Reasons) -> Term {
        let mut result = term.filtered(|entry| !self.is_eliminated(entry.0));
        result.constant = term.constant.clone();
        for (variable, factor) in &term.form {
            if let Some((value, needed)) = self.solved.get(variable) {
                match value.as_constant() {
                    Some(value) => result.constant += factor * value,
                    None => result = result.plus_times(factor, value),
                }
                merge(reasons, needed);
                self.work += 1;
            }
        }
        result
    }

    /// Adds the equation `term = 0`. Euclid's algorithm shrinks the coefficients until one divides
    /// all the others, and that variable is eliminated. There is no solution if their gcd does not
    /// divide the constant.
    pub fn add(&mut self, term: &Term, mut reasons: Reasons) -> Result<(), Unsolvable> {
        let mut equation = self.rewrite(term, &mut reasons);
        while let Some(least) = equation.form.iter().min_by_key(|entry| entry.1.abs()) {
            let (variable, coefficient) = least.clone();
            let divisor = content(&equation.form);
            let reduced = Term::from_form(equation.form_over(&divisor));
            if !equation.constant.mod_floor(&divisor).is_zero() {
                let fractional = self.in_variables(&reduced);
                return Err(Unsolvable {
                    fractional,
                    reasons,
                });
            }
            if coefficient.abs() == divisor {
                let reduced = reduced.plus(equation.constant.div_floor(&divisor));
                let sign = coefficient.div_floor(&divisor);
                let value = Term::variable(variable).plus_times(&-&sign, &reduced);
                self.eliminate(variable, value, reasons);
                break;
            }
            self.shear(&equation, variable, &coefficient);
            equation = self.rewrite(&equation, &mut reasons);
        }
        Ok(())
    }

    /// One step of Euclid's algorithm: replaces `variable` by a new parameter, chosen so that each
    /// other coefficient becomes its remainder by `coefficient`.
    fn shear(&mut self, equation: &Term, variable: Variable, coefficient: &Int) {
        let half = coefficient.div_floor(&Int::from(2));
        let others = equation.form.iter().filter(|entry| entry.0 != variable);
        let nearest =
            others.map(|(other, factor)| (*other, (factor + &half).div_floor(coefficient)));
        let offset = Term::from_form(nearest.filter(|entry| !entry.1.is_zero()).collect());
        let parameter = Term::variable(self.first_parameter + self.parameters.len() as Variable);
        let meaning = self.in_variables(&(&Term::variable(variable) + &offset));
        self.parameters.push(meaning);
        self.eliminate(variable, &parameter - &offset, Reasons::new());
    }

    fn eliminate(&mut self, variable: Variable, value: Term, reasons: Reasons) {
        let change = &value - &Term::variable(variable);
        for (earlier, needed) in self.solved.values_mut() {
            if let Some((_, factor)) = earlier.form.iter().find(|entry| entry.0 == variable) {
                *earlier = earlier.plus_times(factor, &change);
                merge(needed, &reasons);
                self.work += 1;
            }
        }
        self.work += 1;
        self.solved.insert(variable, (value, reasons));
    }

    fn in_variables(&self, term: &Term) -> Term {
        let mut sum = term.filtered(|entry| entry.0 < self.first_parameter);
        for (variable, factor) in &term.form {
            if let Some(index) = variable.checked_sub(self.first_parameter) {
                sum = sum.plus_times(factor, &self.parameters[index as usize]);
            }
        }
        sum
    }

    /// The free parameters, as sums of the original variables.
    pub fn free_parameters(&self) -> impl Iterator<Item = &Term> {
        let numbered = (self.first_parameter..).zip(&self.parameters);
        let free = numbered.filter(|(parameter, _)| !self.is_eliminated(*parameter));
        free.map(|(_, meaning)| meaning)
    }
}
