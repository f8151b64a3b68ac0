//! Backward propagation: refines the variables of a condition, given its outcome.

use std::hash::Hash;

use loophead_ir::{BinaryOp, Comparison, Cond, Expr, Range};

use super::Bounds;
use crate::Space;
use crate::arithmetic::add_upper;
use crate::memo::{memo, memoise};
use crate::values::{Congruence, Interval, Value, floats, tables};

/// Returns the comparison that holds when this one has the given outcome. For example, `a < b`
/// being false gives `b <= a`.
pub fn oriented(
    comparison: Comparison,
    (left, right): &(Expr, Expr),
    outcome: bool,
) -> (Comparison, &Expr, &Expr) {
    match comparison {
        _ if outcome => (comparison, left, right),
        Comparison::Less => (Comparison::LessOrEqual, right, left),
        Comparison::LessOrEqual => (Comparison::Less, right, left),
        Comparison::Equal => (Comparison::NotEqual, left, right),
        Comparison::NotEqual => (Comparison::Equal, left, right),
    }
}

impl Bounds {
    pub fn assume(&mut self, condition: &Cond, outcome: bool) -> Option<()> {
        match (condition, outcome) {
            (Cond::Bool(value), _) => (*value == outcome).then_some(()),
            (Cond::Compare(comparison, operands), _) => {
                let (comparison, left, right) = oriented(*comparison, operands, outcome);
                let (a, b) = (self.evaluate(left)?, self.evaluate(right)?);
                match a.compare(comparison, b) {
                    Some(holds) => holds.then_some(()),
                    None => self.refine_comparison(comparison, (left, &a), (right, &b)),
                }
            }
            (Cond::And(parts), true) | (Cond::Or(parts), false) => {
                parts.iter().try_for_each(|part| self.assume(part, outcome))
            }
            (Cond::And(parts) | Cond::Or(parts), _) => {
                self.assume_any(parts.iter(), |case, part| case.assume(part, outcome))
            }
        }
    }

    /// Assumes a disjunction: refines a copy of the bounds for each case, and joins the copies.
    fn assume_any<Case>(
        &mut self,
        cases: impl IntoIterator<Item = Case>,
        refine: impl Fn(&mut Bounds, Case) -> Option<()>,
    ) -> Option<()> {
        let refined = cases.into_iter().filter_map(|case| {
            self.space.count_steps(1);
            let mut bounds = self.clone();
            refine(&mut bounds, case).map(|()| bounds)
        });
        *self = refined.reduce(|joined, case| joined.join(&case))?;
        Some(())
    }

    /// Assumes a comparison whose operands, with the values `a` and `b`, leave its outcome open.
    pub fn refine_comparison(
        &mut self,
        comparison: Comparison,
        (left, &a): (&Expr, &Value),
        (right, &b): (&Expr, &Value),
    ) -> Option<()> {
        match comparison {
            Comparison::Less | Comparison::LessOrEqual => {
                let gap = -i128::from(comparison == Comparison::Less);
                self.refine(
                    left,
                    a,
                    Interval::at_most(add_upper(b.interval.max, gap)).into(),
                )?;
                self.refine(
                    right,
                    b,
                    Interval::half(-1, add_upper(a.interval.upper(-1), gap)).into(),
                )?;
            }
            Comparison::Equal => {
                self.refine(left, a, b)?;
                self.refine(right, b, a)?;
            }
            Comparison::NotEqual => match (a.as_constant(), b.as_constant()) {
                (_, Some(excluded)) => self.exclude(left, a, excluded)?,
                (Some(excluded), _) => self.exclude(right, b, excluded)?,
                _ => {}
            },
        }
        Some(())
    }

    #[inline]
    fn exclude(&mut self, expr: &Expr, current: Value, excluded: i128) -> Option<()> {
        let remaining = current.without(excluded)?;
        let is_plain = matches!(
            expr,
            Expr::Var(_) | Expr::Binary(BinaryOp::Add | BinaryOp::Sub, _)
        );
        if remaining != current || is_plain {
            return self.refine(expr, current, remaining);
        }
        // An interval cannot lose an inner value, but an operand may lose an end. With `x` in
        // `1..=5`, `x % 4 != 1` leaves `2..=4`. So each side of the value is tried alone.
        let sides = [
            Interval::at_most(excluded - 1),
            Interval::at_least(excluded + 1),
        ];
        self.assume_any(sides, |case, side| case.refine(expr, current, side.into()))
    }

    fn evaluate_and_refine(&mut self, expr: &Expr, limit: Value) -> Option<()> {
        self.refine(expr, self.evaluate(expr)?, limit)
    }

    /// Assumes that `expr`, known to lie in `current`, lies in `limit`.
    #[inline(always)]
    fn refine(&mut self, expr: &Expr, current: Value, limit: Value) -> Option<()> {
        let target = current.meet(limit)?;
        if target == current {
            return Some(());
        }
        self.refine_to(expr, &target)
    }

    /// Passes a smaller value of the expression on to its operands.
    fn refine_to(&mut self, expr: &Expr, &target: &Value) -> Option<()> {
        match expr {
            Expr::Const(_) => Some(()),
            Expr::Var(var) => self.tighten(*var, target),
            Expr::Fits(inner) => self.evaluate_and_refine(&inner.1, target),
            Expr::Wrap(inner) => {
                let operand = self.evaluate(&inner.1)?;
                self.refine(&inner.1, operand, operand.unwrap(inner.0, target)?)
            }
            Expr::Lookup(inner) => {
                let index = self.evaluate(&inner.1)?;
                let trimmed = tables::trim_index(&inner.0, index, |entry| target.contains(entry))?;
                self.refine(&inner.1, index, trimmed)
            }
            Expr::Select(parts) => self.assume_any(
                [(true, &parts.1), (false, &parts.2)],
                |case, (outcome, branch)| {
                    if branch
                        .as_const()
                        .is_some_and(|value| !target.contains(value))
                    {
                        return None;
                    }
                    case.assume(&parts.0, outcome)?;
                    case.evaluate_and_refine(branch, target)
                },
            ),
            Expr::Binary(op, operands) => self.refine_both(operands, |space, left, right| {
                invert(*op, left, right, target, space)
            }),
            Expr::Float(op, format, operands) => self.refine_both(operands, |_, left, right| {
                let misses =
                    |left, right| floats::apply(*op, *format, left, right).misses(target.interval);
                let left = left.shave(|part| misses(part, right.interval))?;
                if floats::is_conversion(*op) {
                    return Some((left, right));
                }
                Some((left, right.shave(|part| misses(left.interval, part))?))
            }),
        }
    }

    fn refine_both(
        &mut self,
        (left, right): &(Expr, Expr),
        invert: impl FnOnce(&Space, Value, Value) -> Option<(Value, Value)>,
    ) -> Option<()> {
        let current = (self.evaluate(left)?, self.evaluate(right)?);
        let limits = invert(&self.space, current.0, current.1)?;
        self.refine(left, current.0, limits.0)?;
        self.refine(right, current.1, limits.1)
    }
}

/// Returns bounds on the two operands, given that the result lies in `target`.
fn invert(
    op: BinaryOp,
    left: Value,
    right: Value,
    target: Value,
    space: &Space,
) -> Option<(Value, Value)> {
    use BinaryOp::*;
    let left = match (op, left.as_constant(), right.as_constant()) {
        (Add, ..) => return Some((target.apply(Sub, right)?, target.apply(Sub, left)?)),
        (Sub, ..) => return Some((target.apply(Add, right)?, left.apply(Sub, target)?)),
        (Mul | And | Or | Xor, Some(_), None) => {
            return invert(op, right, left, target, space).map(|(right, left)| (left, right));
        }
        (Shl, _, Some(_)) => {
            return Some((
                invert(Mul, left, right.shift_factor()?, target, space)?.0,
                right,
            ));
        }
        (Mul, _, Some(factor)) if factor != 0 => {
            return Some((target.interval.unscale(factor)?.into(), right));
        }
        (Shr, _, Some(amount @ 0..64)) => {
            let dropped = Interval::new(0, (1 << amount) - 1);
            return Some(((target.interval.scale(1 << amount) + dropped).into(), right));
        }
        (Rem, _, Some(divisor)) if divisor != 0 => {
            return Some((dividend(left, divisor.abs(), target)?, right));
        }
        (And, _, Some(mask)) => {
            if let Some(range) = right.as_low_mask() {
                return Some((left.unwrap(range, target.within(range.into())?)?, right));
            }
            let result = target.congruence();
            let low_bits = Congruence::from_bits(mask & result.known_bits(), result.residue);
            left.meet(Value::new(Interval::ALL, low_bits)?)?
        }
        (Xor, _, Some(_)) => left.meet(target.apply(Xor, right)?)?,
        _ => left,
    };
    let misses = |left: Value, right: Value| {
        left.apply(op, right)
            .and_then(|result| result.meet(target))
            .is_none()
    };
    memo!(SHAVED: Option<(Value, Value)>);
    memoise(
        &SHAVED,
        space,
        |bytes| (op, left, right, target).hash(bytes),
        || {
            let left = left.shave(|part| misses(part.into(), right))?;
            Some((left, right.shave(|part| misses(left, part.into()))?))
        },
    )
}

/// The members of `value` whose remainder by a positive `divisor` lies in `target`.
fn dividend(value: Value, divisor: i128, target: Value) -> Option<Value> {
    let halves = [Range::new(0, divisor - 1), Range::new(1 - divisor, 0)];
    let signs = [Interval::at_least(0), Interval::at_most(0)];
    let part = |half: usize| {
        value
            .within(signs[half])?
            .unwrap(halves[half], target.within(halves[half].into())?)
    };
    Value::either(part(0), part(1))
}
