//! The concrete meaning of expressions and conditions.

use crate::expr::nearest_entry;
use crate::{BinaryOp, Cond, Expr, Var};

impl BinaryOp {
    /// The result, or `None` where it is undefined or does not fit.
    pub fn apply(self, left: i128, right: i128) -> Option<i128> {
        let shift = || (0..64).contains(&right).then_some(right as u32);
        match self {
            BinaryOp::Add => left.checked_add(right),
            BinaryOp::Sub => left.checked_sub(right),
            BinaryOp::Mul => left.checked_mul(right),
            BinaryOp::Div => left.checked_div(right),
            BinaryOp::Rem => left.checked_rem(right),
            BinaryOp::Shl => left.checked_mul(1 << shift()?),
            BinaryOp::Shr => Some(left >> shift()?),
            BinaryOp::And => Some(left & right),
            BinaryOp::Or => Some(left | right),
            BinaryOp::Xor => Some(left ^ right),
            BinaryOp::Min => Some(left.min(right)),
            BinaryOp::Max => Some(left.max(right)),
        }
    }
}

impl Expr {
    /// The value, or `None` where a variable has none or an operation is undefined.
    pub fn evaluate(&self, values: &dyn Fn(Var) -> Option<i128>) -> Option<i128> {
        match self {
            Expr::Const(value) => Some(*value),
            Expr::Var(var) => values(*var),
            Expr::Binary(op, operands) => {
                op.apply(operands.0.evaluate(values)?, operands.1.evaluate(values)?)
            }
            Expr::Float(op, format, operands) => op.apply(
                *format,
                operands.0.evaluate(values)?,
                operands.1.evaluate(values)?,
            ),
            Expr::Wrap(inner) => Some(inner.0.wrap(inner.1.evaluate_low_bits(values)?)),
            Expr::Fits(inner) => inner
                .1
                .evaluate(values)
                .filter(|value| inner.0.contains(*value)),
            Expr::Lookup(inner) => Some(nearest_entry(&inner.0, inner.1.evaluate(values)?)),
            Expr::Select(parts) if parts.0.evaluate(values)? => parts.1.evaluate(values),
            Expr::Select(parts) => parts.2.evaluate(values),
        }
    }

    /// The value modulo 2^128: the product of two 64-bit words may not fit before it wraps.
    fn evaluate_low_bits(&self, values: &dyn Fn(Var) -> Option<i128>) -> Option<i128> {
        match self {
            Expr::Binary(BinaryOp::Mul, operands) => {
                let left = operands.0.evaluate(values)?;
                Some(left.wrapping_mul(operands.1.evaluate(values)?))
            }
            _ => self.evaluate(values),
        }
    }
}

impl Cond {
    /// The truth value, or `None` where it depends on an expression that has no value.
    pub fn evaluate(&self, values: &dyn Fn(Var) -> Option<i128>) -> Option<bool> {
        let (parts, decisive) = match self {
            Cond::Bool(value) => return Some(*value),
            Cond::Compare(comparison, operands) => {
                let left = operands.0.evaluate(values)?;
                return Some(comparison.holds(left, operands.1.evaluate(values)?));
            }
            Cond::And(parts) => (parts, false),
            Cond::Or(parts) => (parts, true),
        };
        let mut result = Some(!decisive);
        for part in parts.iter() {
            match part.evaluate(values) {
                Some(value) if value == decisive => return Some(decisive),
                Some(_) => {}
                None => result = None,
            }
        }
        result
    }
}
