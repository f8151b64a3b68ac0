//! Exact fractions.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::{Int, derive_operator};

/// A fraction in lowest terms, with a positive denominator. Dividing by zero panics.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Ratio {
    numerator: Int,
    denominator: Int,
}

impl Ratio {
    pub const ZERO: Ratio = Ratio::whole(Int::ZERO);
    pub const ONE: Ratio = Ratio::whole(Int::ONE);

    const fn whole(numerator: Int) -> Ratio {
        Ratio {
            numerator,
            denominator: Int::ONE,
        }
    }

    #[inline]
    pub fn new(numerator: Int, denominator: Int) -> Ratio {
        if denominator.is_one() {
            return Ratio::whole(numerator);
        }
        assert!(!denominator.is_zero(), "a fraction over zero");
        let divisor = numerator.gcd(&denominator) * Int::from(denominator.signum());
        if divisor.is_one() {
            return Ratio {
                numerator,
                denominator,
            };
        }
        Ratio {
            numerator: numerator / &divisor,
            denominator: denominator / &divisor,
        }
    }

    #[inline]
    pub fn is_integer(&self) -> bool {
        self.denominator.is_one()
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        self.numerator.is_zero()
    }

    #[inline]
    pub fn is_negative(&self) -> bool {
        self.numerator.is_negative()
    }

    #[inline]
    pub fn is_positive(&self) -> bool {
        self.numerator.is_positive()
    }

    pub fn abs(&self) -> Ratio {
        if self.is_negative() {
            -self
        } else {
            self.clone()
        }
    }

    pub fn reciprocal(&self) -> Ratio {
        Ratio::new(self.denominator.clone(), self.numerator.clone())
    }

    pub fn floor(&self) -> Int {
        self.numerator.div_floor(&self.denominator)
    }

    pub fn ceil(&self) -> Int {
        self.numerator.div_ceil(&self.denominator)
    }

    #[inline]
    fn are_integers(&self, other: &Ratio) -> bool {
        self.is_integer() && other.is_integer()
    }

    #[inline(never)]
    fn compare_fractions(&self, other: &Ratio) -> Ordering {
        let (left, right) = self.cross(other);
        left.cmp(&right)
    }

    /// Returns both numerators after bringing the fractions to the product of their denominators.
    #[inline]
    fn cross(&self, other: &Ratio) -> (Int, Int) {
        (
            &self.numerator * &other.denominator,
            &other.numerator * &self.denominator,
        )
    }
}

impl Add<&Ratio> for &Ratio {
    type Output = Ratio;
    #[inline]
    fn add(self, other: &Ratio) -> Ratio {
        if self.are_integers(other) {
            return Ratio::whole(&self.numerator + &other.numerator);
        }
        let (left, right) = self.cross(other);
        Ratio::new(left + right, &self.denominator * &other.denominator)
    }
}

impl Sub<&Ratio> for &Ratio {
    type Output = Ratio;
    #[inline]
    fn sub(self, other: &Ratio) -> Ratio {
        if self.are_integers(other) {
            return Ratio::whole(&self.numerator - &other.numerator);
        }
        let (left, right) = self.cross(other);
        Ratio::new(left - right, &self.denominator * &other.denominator)
    }
}

impl Mul<&Ratio> for &Ratio {
    type Output = Ratio;
    #[inline]
    fn mul(self, other: &Ratio) -> Ratio {
        if self.are_integers(other) {
            return Ratio::whole(&self.numerator * &other.numerator);
        }
        Ratio::new(
            &self.numerator * &other.numerator,
            &self.denominator * &other.denominator,
        )
    }
}

impl Div<&Ratio> for &Ratio {
    type Output = Ratio;
    #[inline]
    fn div(self, other: &Ratio) -> Ratio {
        let (left, right) = self.cross(other);
        Ratio::new(left, right)
    }
}

derive_operator!(Ratio, Add, add, AddAssign, add_assign);
derive_operator!(Ratio, Sub, sub, SubAssign, sub_assign);
derive_operator!(Ratio, Mul, mul, MulAssign, mul_assign);
derive_operator!(Ratio, Div, div, DivAssign, div_assign);

impl Neg for &Ratio {
    type Output = Ratio;
    #[inline]
    fn neg(self) -> Ratio {
        Ratio {
            numerator: -&self.numerator,
            denominator: self.denominator.clone(),
        }
    }
}

impl Neg for Ratio {
    type Output = Ratio;
    #[inline]
    fn neg(self) -> Ratio {
        -&self
    }
}

impl Ord for Ratio {
    #[inline(always)]
    fn cmp(&self, other: &Ratio) -> Ordering {
        if self.are_integers(other) {
            return self.numerator.cmp(&other.numerator);
        }
        self.compare_fractions(other)
    }
}

impl PartialOrd for Ratio {
    #[inline]
    fn partial_cmp(&self, other: &Ratio) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Default for Ratio {
    fn default() -> Ratio {
        Ratio::ZERO
    }
}

impl<Whole: Into<Int>> From<Whole> for Ratio {
    #[inline]
    fn from(value: Whole) -> Ratio {
        Ratio::whole(value.into())
    }
}

impl fmt::Display for Ratio {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if self.is_integer() {
            write!(out, "{}", self.numerator)
        } else {
            write!(out, "{}/{}", self.numerator, self.denominator)
        }
    }
}

impl fmt::Debug for Ratio {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
