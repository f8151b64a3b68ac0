//! Interval arithmetic that rounds outward on overflow.

use std::ops::{Add, Mul, Neg, Sub};

use loophead_ir::Range;

use crate::arithmetic::{UNBOUNDED, add_upper, divide_upper, multiply};

/// A bound this large is taken to come from a type's limit. The threshold is under 2^30, which is
/// `INT_MAX / 2`, and over 10^9, which programs do write.
const HUGE: i128 = 1_050_000_000;

/// The integers from `min` to `max`, never empty. `i128::MIN` and `i128::MAX` stand for no bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Interval {
    pub min: i128,
    pub max: i128,
}

impl Interval {
    pub const ALL: Interval = Interval {
        min: i128::MIN,
        max: UNBOUNDED,
    };

    /// Keeps finite bounds within `±(i128::MAX - 1)`, so that they can be negated.
    #[inline]
    pub(crate) fn new(min: i128, max: i128) -> Interval {
        Interval {
            min: if min <= -UNBOUNDED {
                i128::MIN
            } else {
                min.min(UNBOUNDED - 1)
            },
            max: max.max(1 - UNBOUNDED),
        }
    }

    #[inline]
    pub(crate) fn between(min: i128, max: i128) -> Option<Interval> {
        (min <= max).then(|| Interval::new(min, max))
    }

    /// Builds the interval of `x` from upper bounds of `-x` and of `x`.
    #[inline]
    pub(crate) fn from_uppers(of_negation: i128, max: i128) -> Interval {
        Interval::new(of_negation.saturating_neg(), max)
    }

    #[inline]
    pub(crate) fn constant(value: i128) -> Interval {
        Range::new(value, value).into()
    }

    /// Whether both bounds lie within ±2^125, where sums and negations need no care for overflow.
    #[inline]
    fn is_far_from_overflow(self) -> bool {
        let high_word = |bound: i128| ((bound >> 64) as i64).wrapping_add(1 << 61) as u64;
        high_word(self.min) | high_word(self.max) < 1 << 62
    }

    pub(crate) fn at_most(max: i128) -> Interval {
        Interval::new(i128::MIN, max)
    }

    pub(crate) fn at_least(min: i128) -> Interval {
        Interval::new(min, UNBOUNDED)
    }

    /// The interval in which `sign * x <= bound`.
    pub(crate) fn half(sign: i64, bound: i128) -> Interval {
        let interval = Interval::at_most(bound);
        if sign > 0 { interval } else { -interval }
    }

    /// The upper bound of `sign * x`.
    #[inline]
    pub(crate) fn upper(self, sign: i64) -> i128 {
        if sign > 0 {
            self.max
        } else {
            self.min.saturating_neg()
        }
    }

    /// This interval with another upper bound of `sign * x`.
    pub(crate) fn with_upper(self, sign: i64, bound: i128) -> Interval {
        if sign > 0 {
            Interval::new(self.min, bound)
        } else {
            Interval::from_uppers(bound, self.max)
        }
    }

    #[inline]
    pub fn as_constant(self) -> Option<i128> {
        (self.min == self.max).then_some(self.min)
    }

    #[inline]
    pub fn contains(self, value: i128) -> bool {
        self.min <= value && value <= self.max
    }

    #[inline]
    pub fn includes(self, other: Interval) -> bool {
        self.min <= other.min && other.max <= self.max
    }

    pub(crate) fn is_finite(self) -> bool {
        self.min != i128::MIN && self.max != UNBOUNDED
    }

    #[inline]
    pub fn hull(self, other: Interval) -> Interval {
        Interval {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
        }
    }

    #[inline]
    pub fn meet(self, other: Interval) -> Option<Interval> {
        let (min, max) = (self.min.max(other.min), self.max.min(other.max));
        (min <= max).then_some(Interval { min, max })
    }

    /// The hull of two intervals that may be empty.
    pub(crate) fn either(left: Option<Interval>, right: Option<Interval>) -> Option<Interval> {
        left.into_iter().chain(right).reduce(Interval::hull)
    }

    /// Makes infinite each bound that is so large that it must come from a type. A constant is kept
    /// whatever its size.
    pub(crate) fn modest(self) -> Interval {
        let keep = |bound: i128| {
            if bound < HUGE || self.min == self.max {
                bound
            } else {
                UNBOUNDED
            }
        };
        Interval::from_uppers(keep(self.upper(-1)), keep(self.max))
    }

    #[inline]
    pub(crate) fn scale(self, factor: i128) -> Interval {
        match factor {
            1 => self,
            -1 => -self,
            _ => self * Interval::constant(factor),
        }
    }

    /// The integers whose product with `divisor`, which is not zero, lies in this interval.
    #[inline]
    pub(crate) fn unscale(self, divisor: i128) -> Option<Interval> {
        let oriented = if divisor < 0 { -self } else { self };
        let [below, above] = [-1, 1].map(|sign| divide_upper(oriented.upper(sign), divisor.abs()));
        Interval::between(-below, above)
    }

    /// Division that rounds toward zero.
    pub(crate) fn divide(self, divisor: Interval) -> Option<Interval> {
        let by_positive = |divisor: Interval| {
            let divisor = divisor.meet(Interval::at_least(1))?;
            let [below, above] = [-1, 1].map(|sign| match self.upper(sign) {
                bound if bound >= 0 => divide_upper(bound, divisor.min),
                bound => -divide_upper(-bound, divisor.max),
            });
            Some(Interval::from_uppers(below, above))
        };
        Interval::either(by_positive(divisor), by_positive(-divisor).map(Neg::neg))
    }

    /// The remainder with the dividend's sign.
    pub(crate) fn remainder(self, divisor: Interval) -> Option<Interval> {
        let quotient = self.divide(divisor)?;
        let limit = add_upper(divisor.max.max(divisor.upper(-1)), -1);
        let loose = Interval::new(self.min.clamp(-limit, 0), self.max.clamp(0, limit));
        match quotient.as_constant() {
            Some(quotient) => loose.meet(self - divisor.scale(quotient)),
            None => Some(loose),
        }
    }

    /// `amount` must lie in `0..=63`.
    pub(crate) fn shift_right(self, amount: Interval) -> Interval {
        let shift = |bound: i128, least: bool| match bound {
            i128::MIN | UNBOUNDED => bound,
            _ => bound >> if least { amount.min } else { amount.max },
        };
        Interval::new(
            shift(self.min, self.min < 0),
            shift(self.max, self.max >= 0),
        )
    }

    /// Returns the offset that wrapping into `range` adds to the members, if it is the same for all
    /// of them. Wrapping `256..=300` into `unsigned char` adds -256.
    pub(crate) fn wrap_offset(self, range: Range) -> Option<i128> {
        if Interval::from(range).includes(self) {
            return Some(0);
        }
        if !self.is_finite() || self.max.checked_sub(self.min)? >= range.size() {
            return None;
        }
        let offset = range.wrap(self.min).checked_sub(self.min)?;
        (self.max.checked_add(offset)? <= range.max).then_some(offset)
    }
}

impl From<Range> for Interval {
    #[inline]
    fn from(range: Range) -> Interval {
        let Range { min, max } = range;
        if (Interval { min, max }).is_far_from_overflow() {
            return Interval { min, max };
        }
        std::hint::cold_path();
        Interval::new(min, max)
    }
}

impl Neg for Interval {
    type Output = Interval;
    #[inline(always)]
    fn neg(self) -> Interval {
        if self.is_far_from_overflow() {
            return Interval {
                min: -self.max,
                max: -self.min,
            };
        }
        Interval::from_uppers(self.max, self.upper(-1))
    }
}

impl Add for Interval {
    type Output = Interval;
    #[inline(always)]
    fn add(self, other: Interval) -> Interval {
        if self.is_far_from_overflow() && other.is_far_from_overflow() {
            return Interval {
                min: self.min + other.min,
                max: self.max + other.max,
            };
        }
        Interval::from_uppers(
            add_upper(self.upper(-1), other.upper(-1)),
            add_upper(self.max, other.max),
        )
    }
}

impl Sub for Interval {
    type Output = Interval;
    #[inline(always)]
    fn sub(self, other: Interval) -> Interval {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Interval;
    fn mul(self, other: Interval) -> Interval {
        // An infinite bound times -1 gives `-UNBOUNDED` or overflows. Either way `new` makes it
        // infinite again.
        let corner = |a: i128, b: i128| {
            multiply(a, b).unwrap_or(if (a < 0) == (b < 0) {
                UNBOUNDED
            } else {
                i128::MIN
            })
        };
        let [a, b] = [corner(self.min, other.min), corner(self.min, other.max)];
        let [c, d] = [corner(self.max, other.min), corner(self.max, other.max)];
        Interval::new(a.min(b).min(c).min(d), a.max(b).max(c).max(d))
    }
}
