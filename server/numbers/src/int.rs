//! Integers of any size.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Rem, Sub};

use dashu_int::IBig;
use dashu_int::ops::{BitTest, Gcd, UnsignedAbs};

use crate::derive_operator;

/// An exact integer. `/` and `%` round toward zero, and panic on a zero divisor.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Int(Repr);

#[derive(PartialEq, Eq, Hash)]
enum Repr {
    Small(i64),
    /// This never holds a value that fits `Small`, so equal numbers have equal representations.
    Big(Box<IBig>),
}
use Repr::{Big, Small};

impl Clone for Repr {
    /// Keeps the allocation out of line, so that callers can inline the copy of a word.
    #[inline(always)]
    fn clone(&self) -> Repr {
        #[cold]
        #[inline(never)]
        fn boxed(value: &IBig) -> Box<IBig> {
            Box::new(value.clone())
        }
        match self {
            Small(value) => Small(*value),
            Big(value) => Big(boxed(value)),
        }
    }
}

impl Int {
    pub const ZERO: Int = Int(Small(0));
    pub const ONE: Int = Int(Small(1));
    pub const MINUS_ONE: Int = Int(Small(-1));

    fn from_big(value: IBig) -> Int {
        Int(i64::try_from(&value).map_or_else(|_| Big(Box::new(value)), Small))
    }

    fn to_big(&self) -> IBig {
        match &self.0 {
            Small(value) => IBig::from(*value),
            Big(value) => (**value).clone(),
        }
    }

    #[cold]
    #[inline(never)]
    fn compute_big(&self, other: &Int, operation: fn(IBig, IBig) -> IBig) -> Int {
        Int::from_big(operation(self.to_big(), other.to_big()))
    }

    /// At least one of the two is big, and a big value lies beyond every small one.
    #[inline(never)]
    fn compare_big(&self, other: &Int) -> Ordering {
        match (&self.0, &other.0) {
            (Big(a), Big(b)) => a.cmp(b),
            (Big(_), _) => self.signum().cmp(&0),
            _ => 0.cmp(&other.signum()),
        }
    }

    #[inline]
    pub fn to_i128(&self) -> Option<i128> {
        match &self.0 {
            Small(value) => Some(i128::from(*value)),
            Big(value) => i128::try_from(&**value).ok(),
        }
    }

    /// -1, 0 or 1.
    #[inline]
    pub fn signum(&self) -> i32 {
        match &self.0 {
            Small(value) => value.signum() as i32,
            Big(value) if **value < IBig::ZERO => -1,
            Big(_) => 1,
        }
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Small(0))
    }

    #[inline]
    pub fn is_one(&self) -> bool {
        matches!(self.0, Small(1))
    }

    #[inline]
    pub fn is_negative(&self) -> bool {
        self.signum() < 0
    }

    #[inline]
    pub fn is_positive(&self) -> bool {
        self.signum() > 0
    }

    #[inline]
    pub fn abs(&self) -> Int {
        if self.is_negative() {
            -self
        } else {
            self.clone()
        }
    }

    /// The number of bits in the magnitude.
    #[inline]
    pub fn bits(&self) -> usize {
        match &self.0 {
            Small(value) => 64 - value.unsigned_abs().leading_zeros() as usize,
            Big(value) => (&**value).unsigned_abs().bit_len(),
        }
    }

    /// The greatest common divisor: never negative, and 0 only for two zeros.
    #[inline]
    pub fn gcd(&self, other: &Int) -> Int {
        match (&self.0, &other.0) {
            (Small(a), Small(b)) => {
                Int::from(i128::from(word_gcd(a.unsigned_abs(), b.unsigned_abs())))
            }
            _ => self.compute_big(other, |a, b| a.gcd(b).into()),
        }
    }

    #[inline]
    pub fn div_floor(&self, divisor: &Int) -> Int {
        if divisor.is_one() {
            return self.clone();
        }
        let quotient = self / divisor;
        if (self % divisor).signum() * divisor.signum() < 0 {
            quotient - Int::ONE
        } else {
            quotient
        }
    }

    pub fn div_ceil(&self, divisor: &Int) -> Int {
        -(-self).div_floor(divisor)
    }

    /// The remainder of [`Int::div_floor`], which has the divisor's sign.
    pub fn mod_floor(&self, divisor: &Int) -> Int {
        self - self.div_floor(divisor) * divisor
    }
}

#[inline]
fn word_gcd(a: u64, b: u64) -> u64 {
    let (mut small, large) = (a.min(b), a.max(b));
    if small <= 1 {
        return if small == 0 { large } else { 1 };
    }
    let mut rest = large % small;
    while rest != 0 {
        (small, rest) = (rest, small % rest);
    }
    small
}

macro_rules! operator {
    ($trait:ident, $method:ident, $assign_trait:ident, $assign:ident, $checked:ident) => {
        impl $trait<&Int> for &Int {
            type Output = Int;
            #[inline]
            fn $method(self, other: &Int) -> Int {
                if let (Small(a), Small(b)) = (&self.0, &other.0)
                    && let Some(result) = a.$checked(*b)
                {
                    return Int(Small(result));
                }
                self.compute_big(other, $trait::$method)
            }
        }
        derive_operator!(Int, $trait, $method, $assign_trait, $assign);
    };
}
operator!(Add, add, AddAssign, add_assign, checked_add);
operator!(Sub, sub, SubAssign, sub_assign, checked_sub);
operator!(Mul, mul, MulAssign, mul_assign, checked_mul);
operator!(Div, div, DivAssign, div_assign, checked_div);
operator!(Rem, rem, RemAssign, rem_assign, checked_rem);

impl Neg for &Int {
    type Output = Int;
    #[inline]
    fn neg(self) -> Int {
        Int::ZERO - self
    }
}

impl Neg for Int {
    type Output = Int;
    #[inline]
    fn neg(self) -> Int {
        -&self
    }
}

impl Ord for Int {
    #[inline(always)]
    fn cmp(&self, other: &Int) -> Ordering {
        match (&self.0, &other.0) {
            (Small(a), Small(b)) => a.cmp(b),
            _ => self.compare_big(other),
        }
    }
}

impl PartialOrd for Int {
    #[inline]
    fn partial_cmp(&self, other: &Int) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Default for Int {
    fn default() -> Int {
        Int::ZERO
    }
}

impl From<i32> for Int {
    #[inline]
    fn from(value: i32) -> Int {
        Int(Small(value.into()))
    }
}

impl From<i64> for Int {
    #[inline]
    fn from(value: i64) -> Int {
        Int(Small(value))
    }
}

impl From<i128> for Int {
    #[inline]
    fn from(value: i128) -> Int {
        i64::try_from(value).map_or_else(|_| Int::from_big(value.into()), Int::from)
    }
}

impl fmt::Display for Int {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(&self.to_big(), out)
    }
}

impl fmt::Debug for Int {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
