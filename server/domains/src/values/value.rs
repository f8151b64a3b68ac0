//! The abstract value of one number: the reduced product of an interval and a congruence.

use std::num::NonZeroU64;

use loophead_ir::{BinaryOp, Comparison, Range};

use super::{Congruence, Interval, bitwise};
use crate::arithmetic::{UNBOUNDED, modulo};

const SHIFT_AMOUNTS: Interval = Interval { min: 0, max: 63 };

/// A non-empty set of integers. Both ends of the interval satisfy the congruence, and a constant is
/// stored with modulus 1, so that each set has one representation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value {
    pub interval: Interval,
    modulus: NonZeroU64,
    residue: u64,
}

impl From<Interval> for Value {
    #[inline]
    fn from(interval: Interval) -> Value {
        Value {
            interval,
            modulus: NonZeroU64::MIN,
            residue: 0,
        }
    }
}

impl Value {
    #[inline]
    pub fn constant(value: i128) -> Value {
        Interval::constant(value).into()
    }

    #[inline]
    pub fn new(interval: Interval, congruence: Congruence) -> Option<Value> {
        match congruence.modulus {
            1 => Some(interval.into()),
            0 => interval
                .meet(Interval::constant(congruence.residue))
                .map(Value::from),
            _ => Value::strided(interval, congruence),
        }
    }

    fn strided(interval: Interval, Congruence { modulus, residue }: Congruence) -> Option<Value> {
        let inward = |bound: i128, residue: i128| match bound {
            UNBOUNDED => bound,
            _ => bound.saturating_sub(modulo(modulo(bound, modulus) - residue, modulus)),
        };
        let min = inward(interval.upper(-1), -residue).saturating_neg();
        let interval = Interval::between(min, inward(interval.max, residue))?;
        if interval.min == interval.max {
            return Some(interval.into());
        }
        Some(Value {
            interval,
            modulus: NonZeroU64::new(modulus as u64)?,
            residue: residue as u64,
        })
    }

    #[inline]
    pub fn congruence(self) -> Congruence {
        match self.as_constant() {
            Some(residue) => Congruence {
                modulus: 0,
                residue,
            },
            None => Congruence {
                modulus: self.modulus.get().into(),
                residue: self.residue.into(),
            },
        }
    }

    #[inline]
    pub fn as_constant(self) -> Option<i128> {
        self.interval.as_constant()
    }

    #[inline]
    fn is_dense(self) -> bool {
        self.modulus == NonZeroU64::MIN
    }

    /// Whether two consecutive integers are members. A sum or join with such a value has no
    /// congruence, so none need be computed.
    #[inline]
    fn has_neighbours(self) -> bool {
        self.is_dense() && self.interval.min != self.interval.max
    }

    pub fn contains(self, value: i128) -> bool {
        self.interval.contains(value) && (self.is_dense() || self.congruence().contains(value))
    }

    #[inline]
    pub fn includes(self, other: Value) -> bool {
        self.interval.includes(other.interval)
            && (self.is_dense() || self.congruence().includes(other.congruence()))
    }

    #[inline]
    pub fn join(self, other: Value) -> Value {
        self.stretched(self.interval.hull(other.interval), other)
    }

    /// Joins the congruences of the two values and combines that with `interval`, which must
    /// include both.
    #[inline]
    pub fn stretched(self, interval: Interval, other: Value) -> Value {
        if self.has_neighbours() || other.has_neighbours() {
            return interval.into();
        }
        Value::new(interval, self.congruence().join(other.congruence())).unwrap_or(interval.into())
    }

    /// The join of two values that may be empty.
    pub fn either(left: Option<Value>, right: Option<Value>) -> Option<Value> {
        match (left, right) {
            (Some(left), Some(right)) => Some(left.join(right)),
            _ => left.or(right),
        }
    }

    #[inline(always)]
    pub fn meet(self, other: Value) -> Option<Value> {
        let interval = self.interval.meet(other.interval)?;
        if self.is_dense() && other.is_dense() {
            return Some(interval.into());
        }
        self.meet_congruences(other, interval)
    }

    /// `interval` is the meet of the two intervals.
    #[inline(never)]
    fn meet_congruences(self, other: Value, interval: Interval) -> Option<Value> {
        if other.is_dense() && interval == self.interval {
            return Some(self);
        }
        Value::new(interval, self.congruence().meet(other.congruence())?)
    }

    #[inline(always)]
    pub fn within(self, interval: Interval) -> Option<Value> {
        self.meet(interval.into())
    }

    /// Removes `excluded` if it is an end of the interval. An inner value cannot be removed.
    pub fn without(self, excluded: i128) -> Option<Value> {
        if self.interval.min == excluded {
            self.within(Interval::at_least(excluded + 1))
        } else if self.interval.max == excluded {
            self.within(Interval::at_most(excluded - 1))
        } else {
            Some(self)
        }
    }

    /// The comparison's outcome, if all members agree on it.
    #[inline(always)]
    pub fn compare(self, comparison: Comparison, other: Value) -> Option<bool> {
        let (left, right) = (self.interval, other.interval);
        let (always, never) = match comparison {
            Comparison::Less => (left.max < right.min, left.min >= right.max),
            Comparison::LessOrEqual => (left.max <= right.min, left.min > right.max),
            Comparison::Equal | Comparison::NotEqual => {
                let (equal, apart) = (
                    left.min == left.max && left == right,
                    self.meet(other).is_none(),
                );
                if comparison == Comparison::Equal {
                    (equal, apart)
                } else {
                    (apart, equal)
                }
            }
        };
        (always || never).then_some(always)
    }

    /// Returns the factors `2^k` by which a left shift multiplies, where `k` is this value.
    pub fn shift_factor(self) -> Option<Value> {
        let amount = self.within(SHIFT_AMOUNTS)?.interval;
        Value::new(
            Interval::new(1 << amount.min, 1 << amount.max),
            Congruence::new(1 << amount.min, 0),
        )
    }

    /// Returns `None` if the operation is undefined for every pair of members.
    #[inline(always)]
    pub fn apply(self, op: BinaryOp, other: Value) -> Option<Value> {
        let is_dense = self.has_neighbours() || other.has_neighbours();
        match op {
            BinaryOp::Add if is_dense => Some((self.interval + other.interval).into()),
            BinaryOp::Sub if is_dense => Some((self.interval - other.interval).into()),
            _ => self.apply_with_congruences(op, other),
        }
    }

    fn apply_with_congruences(self, op: BinaryOp, other: Value) -> Option<Value> {
        let (left, right) = (self.interval, other.interval);
        if let (Some(left), Some(right)) = (left.as_constant(), right.as_constant())
            && let Some(result) = op.apply(left, right)
        {
            return Some(Value::constant(result));
        }
        let (own, others) = (self.congruence(), other.congruence());
        match op {
            BinaryOp::Add => Value::new(left + right, own.plus(others)),
            BinaryOp::Sub => Value::new(left - right, own.plus(others.negated())),
            BinaryOp::Mul => Value::new(left * right, own.times(others)),
            BinaryOp::Div => Value::new(left.divide(right)?, self.quotient_congruence(other)),
            BinaryOp::Rem => Value::new(left.remainder(right)?, own.modulo(others.divisor())),
            BinaryOp::Shl => self.apply(BinaryOp::Mul, other.shift_factor()?),
            BinaryOp::Shr => {
                let amount = other.within(SHIFT_AMOUNTS)?.interval;
                let shifted = amount
                    .as_constant()
                    .map(|amount| own.floor_div(1 << amount));
                Value::new(left.shift_right(amount), shifted.unwrap_or(Congruence::ANY))
            }
            BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => self.bitwise(op, other),
            BinaryOp::Min | BinaryOp::Max => {
                let sign = if op == BinaryOp::Min { 1 } else { -1 };
                let chosen = |one: Value, rival: Interval| {
                    one.within(Interval::half(sign, rival.upper(sign)))
                };
                Value::either(chosen(self, right), chosen(other, left))
            }
        }
    }

    fn quotient_congruence(self, divisor: Value) -> Congruence {
        let own = self.congruence();
        match divisor.as_constant() {
            Some(divisor @ 1..) if self.interval.min >= 0 || modulo(own.residue, divisor) == 0 => {
                own.floor_div(divisor)
            }
            _ => Congruence::ANY,
        }
    }

    fn bitwise(self, op: BinaryOp, other: Value) -> Option<Value> {
        let interval = bitwise::interval(op, self.interval, other.interval);
        let result = Value::new(
            interval,
            bitwise::congruence(op, self.congruence(), other.congruence()),
        )?;
        match (op, self.as_low_mask(), other.as_low_mask()) {
            (BinaryOp::And, _, Some(range)) => result.meet(self.wrap(range)?),
            (BinaryOp::And, Some(range), _) => result.meet(other.wrap(range)?),
            _ => Some(result),
        }
    }

    /// For a constant `2^k - 1`, returns the range `0..2^k`, because `x & 0xff` is `x` wrapped into
    /// `0..=255`.
    pub fn as_low_mask(self) -> Option<Range> {
        let mask = self.as_constant()?;
        (mask > 0 && mask & (mask + 1) == 0).then_some(Range::new(0, mask))
    }

    #[inline]
    pub fn wrap(self, range: Range) -> Option<Value> {
        match self.interval.wrap_offset(range) {
            Some(0) => Some(self),
            Some(offset) => self.apply(BinaryOp::Add, Value::constant(offset)),
            None => Value::new(range.into(), self.congruence().modulo(range.size())),
        }
    }

    /// The backward operator of [`Value::wrap`]. It moves both ends inward to the nearest members
    /// that wrap into `target`, which must lie within `range`.
    pub fn unwrap(self, range: Range, target: Value) -> Option<Value> {
        let (mut interval, wanted, size) = (self.interval, target.interval, range.size());
        if interval.is_finite() {
            let (first, last) = (range.wrap(interval.min), range.wrap(interval.max));
            let rise = if wanted.contains(first) {
                0
            } else {
                modulo(wanted.min - first, size)
            };
            let fall = if wanted.contains(last) {
                0
            } else {
                modulo(last - wanted.max, size)
            };
            interval = Interval::between(
                interval.min.saturating_add(rise),
                interval.max.saturating_sub(fall),
            )?;
        }
        let trimmed = self.meet(Value::new(interval, target.congruence().modulo(size))?)?;
        match trimmed.interval.wrap_offset(range) {
            Some(offset) => trimmed.meet(target.apply(BinaryOp::Sub, Value::constant(offset))?),
            None => Some(trimmed),
        }
    }

    /// Cuts from each end an interval that `misses` rules out, as long as bisection can find.
    /// Constraint programming calls this shaving.
    pub fn shave(self, misses: impl Fn(Interval) -> bool) -> Option<Value> {
        let Interval { min, max } = self.interval;
        if !self.interval.is_finite() {
            return Some(self);
        }
        if misses(self.interval) {
            return None;
        }
        let min = first_kept(min, max, |end| misses(Interval::new(min, end)));
        let max = -first_kept(-max, -min, |end| misses(Interval::new(-end, max)));
        self.within(Interval::new(min, max))
    }
}

/// Bisects for a number up to `last` whose predecessor is `ruled_out`. Returns `first` if that is
/// not ruled out itself.
fn first_kept(first: i128, last: i128, ruled_out: impl Fn(i128) -> bool) -> i128 {
    if first == last || !ruled_out(first) {
        return first;
    }
    let (mut out, mut kept) = (first, last);
    while out + 1 < kept {
        let middle = out.midpoint(kept);
        if ruled_out(middle) {
            out = middle;
        } else {
            kept = middle;
        }
    }
    kept
}
