//! The transfer function of assignments.

use loophead_ir::{Expr, Sort, Var};

use super::Facts;
use super::entail::Choice;
use super::linearise::{Enclosure, Linearised, occurrences};
use super::local::Operation;
use crate::form::{Band, Form};
use crate::values::Value;

/// How many nested `?:`, minimum or maximum operators an assignment splits into cases.
const DEEPEST_CHOICE: usize = 2;

impl Facts {
    pub fn assign(&mut self, var: Var, expr: &Expr) -> Option<()> {
        if self.is_relatable(var) {
            let assign = |facts: &mut Facts| facts.assign_by_cases(var, expr, DEEPEST_CHOICE);
            return match expr {
                Expr::Const(_) => assign(self),
                _ => self.change_memoised(Operation::Assign(var, expr), assign),
            };
        }
        let value = self.evaluate(expr)?.within(self.space().declared(var))?;
        self.bounds.set(var, value);
        Some(())
    }

    fn assign_by_cases(&mut self, var: Var, expr: &Expr, depth: usize) -> Option<()> {
        let value = self
            .bounds
            .evaluate(expr)?
            .within(self.space().declared(var))?;
        if value.as_constant().is_some() {
            self.overwrite(var, value);
            return Some(());
        }
        let is_worth_following =
            |choice: &Choice| depth > 0 && occurrences(&[&choice.then, &choice.otherwise]).0 > 0;
        let Some(choice) = Choice::find(expr).filter(is_worth_following) else {
            return self.assign_linearised(var, value, self.sharpened(expr)?);
        };
        if let Some(outcome) = self.bounds.decide(&choice.condition) {
            return self.assign_by_cases(
                var,
                if outcome {
                    &choice.then
                } else {
                    &choice.otherwise
                },
                depth,
            );
        }
        let cases = [(true, &choice.then), (false, &choice.otherwise)]
            .into_iter()
            .filter_map(|(outcome, branch)| {
                let mut case = self.assuming(&choice.condition, outcome)?;
                case.assign_by_cases(var, branch, depth - 1).map(|()| case)
            });
        *self = cases.reduce(|joined, case| joined.join(&case))?;
        self.bounds.tighten(var, value)
    }

    fn overwrite(&mut self, var: Var, value: Value) {
        if self.packs.get(var).is_some() {
            self.forget(&[var]);
        }
        self.bounds.set(var, value);
    }

    fn assign_linearised(&mut self, var: Var, value: Value, linearised: Linearised) -> Option<()> {
        let value = value.meet(linearised.value)?;
        let mut enclosures = linearised.enclosures;
        if let [only] = &enclosures[..]
            && let (Some(amount), 1, true) = (
                only.slack.as_constant(),
                only.divisor,
                only.form[..] == [(var, 1)],
            )
            && (amount == 0 || self.space().sort(var) == Sort::Integer)
        {
            self.translate(var, amount, value);
            return Some(());
        }
        let is_float = self.space().sort(var) == Sort::Float;
        enclosures.retain(|enclosure| {
            value.as_constant().is_none() && !(is_float && enclosure.form.factor(var) != 0)
        });
        let scratch = self.space().scratch();
        let reads_itself = enclosures
            .iter()
            .any(|enclosure| enclosure.form.factor(var) != 0);
        if reads_itself {
            self.rename(var, scratch);
        }
        self.overwrite(var, value);
        for enclosure in enclosures {
            self.relate(var, enclosure)?;
        }
        if reads_itself {
            self.forget(&[scratch]);
        }
        Some(())
    }

    fn translate(&mut self, var: Var, amount: i128, value: Value) {
        self.bounds.set(var, value);
        if let Some(old) = self.packs.get(var).filter(|_| amount != 0).cloned() {
            let mut pack = old.copy();
            pack.translate(var, amount);
            self.install(&[old], pack);
        }
    }

    fn rename(&mut self, from: Var, to: Var) {
        self.bounds.set(to, self.bounds.value(from));
        if let Some(old) = self.packs.get(from).cloned() {
            let mut pack = old.copy();
            pack.rename(from, to);
            self.replace(&[old], &[pack.into()]);
        }
    }

    /// Relates the new value of `var` to an enclosure of the assigned expression. The old value of
    /// `var`, which the enclosure may mention, is by now in the scratch variable.
    fn relate(&mut self, var: Var, enclosure: Enclosure) -> Option<()> {
        let operands = enclosure.form.renamed(var, self.space().scratch());
        let Some(form) = Form::term(var, enclosure.divisor).combine(1, &operands, -1) else {
            return Some(());
        };
        let band = Band::new(form, enclosure.slack.modest())?;
        let Some(band) = self
            .relational_part(&band)
            .filter(|part| !part.range.includes(self.bounds.range(&part.form)))
        else {
            return Some(());
        };
        self.constrain(&band).map(drop)
    }
}
