//! Forward evaluation of expressions and conditions.

use loophead_ir::{Cond, Expr};

use super::Bounds;
use crate::values::{Value, floats};

impl Bounds {
    /// Returns `None` if no execution gives the expression a value, as in a division by zero.
    #[inline(always)]
    pub fn evaluate(&self, expr: &Expr) -> Option<Value> {
        // Most expressions are leaves, which cost less than a call.
        match expr {
            Expr::Const(value) => Some(Value::constant(*value)),
            Expr::Var(var) => Some(self.value(*var)),
            _ => self.evaluate_operator(expr),
        }
    }

    fn evaluate_operator(&self, expr: &Expr) -> Option<Value> {
        match expr {
            Expr::Const(_) | Expr::Var(_) => unreachable!("`evaluate` handles the leaves"),
            Expr::Binary(op, operands) => self
                .evaluate(&operands.0)?
                .apply(*op, self.evaluate(&operands.1)?),
            Expr::Wrap(inner) => self.evaluate(&inner.1)?.wrap(inner.0),
            Expr::Fits(inner) => self.evaluate(&inner.1)?.within(inner.0.into()),
            Expr::Lookup(inner) => self
                .space
                .tables()
                .lookup(&inner.0, self.evaluate(&inner.1)?),
            Expr::Float(op, format, operands) => {
                let (left, right) = (self.evaluate(&operands.0)?, self.evaluate(&operands.1)?);
                floats::apply(*op, *format, left.interval, right.interval)
                    .hull()
                    .map(Value::from)
            }
            Expr::Select(parts) => match self.decide(&parts.0) {
                Some(true) => self.evaluate(&parts.1),
                Some(false) => self.evaluate(&parts.2),
                None => Value::either(
                    self.evaluate_where(&parts.0, true, &parts.1),
                    self.evaluate_where(&parts.0, false, &parts.2),
                ),
            },
        }
    }

    fn evaluate_where(&self, condition: &Cond, outcome: bool, expr: &Expr) -> Option<Value> {
        let mut bears_on_it = false;
        expr.for_each_var(&mut |var| {
            condition.for_each_var(&mut |other| bears_on_it |= var == other)
        });
        if !bears_on_it {
            return self.evaluate(expr);
        }
        self.space.count_steps(1);
        let mut refined = self.clone();
        refined.assume(condition, outcome)?;
        refined.evaluate(expr)
    }

    /// The condition's outcome, if evaluating its operands shows it.
    pub fn decide(&self, condition: &Cond) -> Option<bool> {
        let (parts, decisive) = match condition {
            Cond::Bool(outcome) => return Some(*outcome),
            Cond::Compare(comparison, operands) => {
                return self
                    .evaluate(&operands.0)?
                    .compare(*comparison, self.evaluate(&operands.1)?);
            }
            Cond::And(parts) => (parts, false),
            Cond::Or(parts) => (parts, true),
        };
        let mut all_decided = true;
        for outcome in parts.iter().map(|part| self.decide(part)) {
            if outcome == Some(decisive) {
                return outcome;
            }
            all_decided &= outcome.is_some();
        }
        all_decided.then_some(!decisive)
    }
}
