//! Formulas over terms, and how they pass to and from a graph's variables.

use std::collections::HashMap;

use loophead_domains::{DomainKind, Space, State};
use loophead_ir::{Comparison, Cond, Constraint, Expr, Linear, Range, Sort, Var, Variables};
use serde::{Deserialize, Serialize};

use crate::{Measure, Term};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Condition {
    /// The terms that the formula mentions. In the formula, `Var(n)` stands for the `n`th.
    terms: Vec<Term>,
    formula: Cond,
}

impl Default for Condition {
    fn default() -> Condition {
        Condition::constant(true)
    }
}

impl Condition {
    pub fn constant(holds: bool) -> Condition {
        Condition {
            terms: Vec::new(),
            formula: Cond::Bool(holds),
        }
    }

    /// Restates a graph's `formula` over the terms that `names` gives. `None` if a variable has no term.
    pub fn new<'a>(
        formula: &Cond,
        names: impl IntoIterator<Item = (Var, &'a Term)>,
    ) -> Option<Condition> {
        let mut unnamed = formula.vars();
        let named = names.into_iter().filter(|(var, _)| unnamed.remove(var));
        let (vars, terms): (Vec<Var>, Vec<Term>) =
            named.map(|(var, term)| (var, term.clone())).unzip();
        let number = |var| Var(vars.iter().take_while(|it| **it != var).count() as u32);
        let formula = formula.substitute(&mut |var| number(var).into());
        unnamed.is_empty().then_some(Condition { terms, formula })
    }

    /// The condition `formula`, in which `Var(n)` stands for `terms[n]`. It is true if a variable has no term.
    pub fn over(formula: &Cond, terms: &[Term]) -> Condition {
        Condition::new(formula, (0..).map(Var).zip(terms)).unwrap_or_default()
    }

    /// The invariant that its subject lies in `range`.
    pub fn subject_within(range: Range) -> Condition {
        Condition::over(
            &Cond::between(range.min, Var(0), range.max),
            &[Term::SUBJECT],
        )
    }

    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// In it, `Var(n)` stands for the `n`th of [`Self::terms`].
    pub fn formula(&self) -> &Cond {
        &self.formula
    }

    /// False if no values of their types satisfy all the conditions. True may also mean "not known".
    pub fn may_all_hold<'a>(conditions: impl IntoIterator<Item = &'a Condition>) -> bool {
        let (mut variables, mut vars) = (Variables::default(), HashMap::new());
        let mut declare = |term: &Term| {
            let range = match term.measure {
                Measure::IsNull | Measure::AreSeparate | Measure::IsText => Range::BOOLEAN,
                Measure::Value => term.declared_range().unwrap_or(Range::signed(96)),
                _ => Range::unsigned(64),
            };
            let known = vars.entry(term.clone());
            Expr::Var(*known.or_insert_with(|| variables.declare(range, Sort::Integer)))
        };
        let all = Cond::all(
            conditions
                .into_iter()
                .map(|it| it.instantiate(&mut declare)),
        );
        !State::top(&Space::new(&variables, DomainKind::Polyhedra)).entails(&!all)
    }

    pub fn is_true(&self) -> bool {
        self.formula == Cond::TRUE
    }

    /// The formula with a value for each term. `value_of` is asked once for each, in order.
    pub fn instantiate(&self, value_of: impl FnMut(&Term) -> Expr) -> Cond {
        let values: Vec<Expr> = self.terms.iter().map(value_of).collect();
        self.formula
            .substitute(&mut |var| values[var.index()].clone())
    }

    /// The formula over a graph's variables, without the parts that mention a term with no variable. The
    /// result may be weaker than the condition, so it can be assumed but must not be checked.
    pub fn consequence(&self, var_of: impl FnMut(&Term) -> Option<Var>) -> Cond {
        let vars: Vec<Option<Var>> = self.terms.iter().map(var_of).collect();
        let known = self.formula.weakened(&|var| vars[var.index()].is_some());
        known.substitute(&mut |var| vars[var.index()].unwrap_or(var).into())
    }

    /// Its consequence for `terms`, of which `Var(n)` is the `n`th.
    pub(crate) fn numbered_by(&self, terms: &[Term]) -> Cond {
        self.consequence(|term| Some(Var(terms.iter().position(|it| it == term)? as u32)))
    }

    /// Its linear conjuncts, in which `Var(n)` is the `n`th of `terms`.
    pub fn constraints(&self, terms: &[Term]) -> Vec<Constraint> {
        let constraint = |part: &Cond| {
            let Cond::Compare(comparison, operands) = part else {
                return None;
            };
            let form = Linear::from_expr(&operands.0)?.minus(&Linear::from_expr(&operands.1)?)?;
            match comparison {
                Comparison::LessOrEqual => Some(Constraint::at_most_zero(form)),
                Comparison::Equal => Some(Constraint::zero(form)),
                Comparison::Less | Comparison::NotEqual => None,
            }
        };
        let whole = self.numbered_by(terms);
        whole.conjuncts().iter().filter_map(constraint).collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::Scalar;

    use super::*;
    use crate::{AccessPath, Measure};

    #[test]
    fn a_term_with_no_variable_is_left_out_of_a_consequence_and_no_formula_goes_unnamed() {
        let terms = [0, 1]
            .map(|it| Term::on_entry(Measure::Value, AccessPath::Parameter(it, Scalar::BYTE)));
        let (a, b) = (Var(7), Var(3));
        let formula = Cond::all([
            Cond::less(a, 5),
            Cond::any([Cond::less(a, 0), Cond::less(b, 0)]),
        ]);
        assert_eq!(Condition::new(&formula, [(a, &terms[0])]), None);
        let condition = Condition::new(&formula, [a, b].into_iter().zip(&terms)).unwrap();
        let var_of = |term: &Term| if *term == terms[0] { a } else { b };
        assert_eq!(condition.instantiate(|term| var_of(term).into()), formula);
        let weaker = condition.consequence(|term| (*term == terms[0]).then_some(a));
        assert_eq!(weaker, Cond::less(a, 5));
    }
}
