//! Evaluates many iterations at once.
//!
//! A value is a linear form of *counters*, one for each loop that is being accelerated. Each branch goes
//! as it does when all counters are zero, and leaves a guard on the counters for which it still goes so.

use loophead_ir::{BinaryOp, Comparison, Cond, Expr, Linear, Range, Var};
use rustc_hash::FxHashMap;

/// The variables whose values are known.
pub(super) type Values = FxHashMap<Var, Linear>;

/// A form of the counters that must not be positive.
pub(super) struct Guard {
    pub form: Linear,
    /// A *pinning* guard stands for no branch. It keeps a non-linear value, such as a quotient, constant.
    pub pins: bool,
}

pub(super) struct Evaluator<'a> {
    pub values: &'a Values,
    pub guards: &'a mut Vec<Guard>,
    /// Whether non-linear values are kept constant by pinning guards, rather than left unknown.
    pub pinning: bool,
    /// Set where an operation overflows or has no result.
    pub undefined: bool,
}

impl Evaluator<'_> {
    fn guard(&mut self, form: Linear, pins: bool) {
        if form.as_constant().is_none() {
            self.guards.push(Guard { form, pins });
        }
    }

    fn keep_within(&mut self, value: &Linear, range: Range, pins: bool) -> Option<()> {
        self.guard(Linear::constant(range.min).minus(value)?, pins);
        self.guard(value.minus(&Linear::constant(range.max))?, pins);
        Some(())
    }

    fn pin_within(&mut self, value: &Linear, range: Range) -> Option<()> {
        (self.pinning || value.as_constant().is_some()).then_some(())?;
        self.keep_within(value, range, true)
    }

    fn pin(&mut self, value: &Linear) -> Option<i128> {
        self.pin_within(value, Range::new(value.constant, value.constant))?;
        Some(value.constant)
    }

    fn defined(&mut self, result: Option<i128>) -> Option<Linear> {
        self.undefined |= result.is_none();
        result.map(Linear::constant)
    }

    /// The value of an expression that must not leave the range.
    pub fn within(&mut self, range: Range, expr: &Expr) -> Option<Linear> {
        let value = self.value(expr)?;
        self.defined(range.contains(value.constant).then_some(0))?;
        self.keep_within(&value, range, false)?;
        Some(value)
    }

    pub fn value(&mut self, expr: &Expr) -> Option<Linear> {
        match expr {
            Expr::Const(value) => Some(Linear::constant(*value)),
            Expr::Var(var) => self.values.get(var).cloned(),
            Expr::Fits(inner) => self.within(inner.0, &inner.1),
            Expr::Binary(op, operands) => {
                let (left, right) = (self.value(&operands.0), self.value(&operands.1));
                self.binary(*op, &left?, &right?)
            }
            Expr::Wrap(inner) => {
                let value = self.value(&inner.1)?;
                let shift = inner.0.wrap(value.constant).checked_sub(value.constant)?;
                let wrapped = value.plus(&Linear::constant(shift))?;
                self.keep_within(&wrapped, inner.0, false)?;
                Some(wrapped)
            }
            Expr::Select(parts) => match self.truth(&parts.0)? {
                true => self.value(&parts.1),
                false => self.value(&parts.2),
            },
            Expr::Lookup(inner) => {
                let index = self.value(&inner.1)?;
                let entry = Expr::lookup(inner.0.clone(), self.pin(&index)?.into());
                entry.as_const().map(Linear::constant)
            }
            Expr::Float(op, format, operands) => {
                let (left, right) = (self.value(&operands.0)?, self.value(&operands.1)?);
                let result = op.apply(*format, self.pin(&left)?, self.pin(&right)?);
                self.defined(result)
            }
        }
    }

    fn binary(&mut self, op: BinaryOp, left: &Linear, right: &Linear) -> Option<Linear> {
        let (a, b) = (left.as_constant(), right.as_constant());
        let power = b.and_then(|count| BinaryOp::Shl.apply(1, count));
        let is_low_mask = |mask: i128| mask > 0 && (mask as u128 + 1).is_power_of_two();
        match (op, a, b, power) {
            (BinaryOp::Add, ..) => left.plus(right),
            (BinaryOp::Sub, ..) => left.minus(right),
            (BinaryOp::Mul, Some(factor), ..) => right.times(factor),
            (BinaryOp::Mul, _, Some(factor), _) | (BinaryOp::Shl, _, _, Some(factor)) => {
                left.times(factor)
            }
            (BinaryOp::Shr, None, _, Some(divisor)) => self.quotient(left, divisor),
            (BinaryOp::And, None, Some(mask), _) if is_low_mask(mask) => {
                let modulus = mask.checked_add(1)?;
                left.plus_times(-modulus, &self.quotient(left, modulus)?)
            }
            (BinaryOp::Div | BinaryOp::Rem, None, Some(divisor @ 1..), _) => {
                let sign = if self.is_at_most(&Linear::constant(0), left)? {
                    1
                } else {
                    -1
                };
                let quotient = self.quotient(&left.times(sign)?, divisor)?.times(sign)?;
                if op == BinaryOp::Div {
                    Some(quotient)
                } else {
                    left.plus_times(-divisor, &quotient)
                }
            }
            (BinaryOp::Min | BinaryOp::Max, ..) => {
                let first = self.is_at_most(left, right)? == (op == BinaryOp::Min);
                Some(if first { left } else { right }.clone())
            }
            _ => {
                let result = op.apply(self.pin(left)?, self.pin(right)?);
                self.defined(result)
            }
        }
    }

    /// Division by a positive constant, rounded down.
    fn quotient(&mut self, dividend: &Linear, divisor: i128) -> Option<Linear> {
        let whole = dividend.terms().iter().filter(|term| term.1 % divisor == 0);
        let whole = whole.map(|(counter, factor)| (*counter, factor / divisor));
        let quotient = Linear::from_terms(whole, dividend.constant.div_euclid(divisor))?;
        self.pin_within(
            &dividend.plus_times(-divisor, &quotient)?,
            Range::new(0, divisor - 1),
        )?;
        Some(quotient)
    }

    fn is_at_most(&mut self, left: &Linear, right: &Linear) -> Option<bool> {
        let excess = left.minus(right)?;
        let holds = excess.constant <= 0;
        self.guard(
            if holds {
                excess
            } else {
                Linear::constant(1).minus(&excess)?
            },
            false,
        );
        Some(holds)
    }

    pub fn truth(&mut self, condition: &Cond) -> Option<bool> {
        match condition {
            Cond::Bool(value) => Some(*value),
            Cond::And(parts) => self.some_part_is(false, parts).map(|found| !found),
            Cond::Or(parts) => self.some_part_is(true, parts),
            Cond::Compare(comparison, operands) => {
                let (left, right) = (self.value(&operands.0)?, self.value(&operands.1)?);
                match comparison {
                    Comparison::Less => Some(!self.is_at_most(&right, &left)?),
                    Comparison::LessOrEqual => self.is_at_most(&left, &right),
                    Comparison::Equal | Comparison::NotEqual => {
                        let equal =
                            self.is_at_most(&left, &right)? && self.is_at_most(&right, &left)?;
                        Some(equal == (*comparison == Comparison::Equal))
                    }
                }
            }
        }
    }

    fn some_part_is(&mut self, decisive: bool, parts: &[Cond]) -> Option<bool> {
        let mut found = Some(false);
        for part in parts {
            match self.truth(part) {
                Some(value) if value == decisive => return Some(true),
                Some(_) => {}
                None => found = None,
            }
        }
        found
    }
}
