//! Granger's arithmetic congruences.

use crate::arithmetic::{floor_div, gcd, modulo, multiply};

/// Moduli stay at or below this, so that the product of two fits an `i128`.
const LARGEST_MODULUS: i128 = 1 << 62;

/// The integers `residue + k * modulus`. Modulus 1 says nothing; modulus 0 is the constant `residue`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Congruence {
    pub modulus: i128,
    pub residue: i128,
}

impl Congruence {
    pub const ANY: Congruence = Congruence {
        modulus: 1,
        residue: 0,
    };

    /// `modulus` must not be negative. If it is too large it is replaced by one of its divisors,
    /// which is sound.
    #[inline]
    pub(crate) fn new(modulus: i128, residue: i128) -> Congruence {
        let modulus = match modulus {
            0 => return Congruence { modulus, residue },
            1 => return Congruence::ANY,
            2..=LARGEST_MODULUS => modulus,
            _ => gcd(modulus, LARGEST_MODULUS),
        };
        Congruence {
            modulus,
            residue: modulo(residue, modulus),
        }
    }

    pub fn contains(self, value: i128) -> bool {
        Congruence::new(self.modulus, value).residue == self.residue
    }

    pub(crate) fn includes(self, other: Congruence) -> bool {
        gcd(self.modulus, other.modulus) == self.modulus && self.contains(other.residue)
    }

    /// Returns the congruence that still holds after adding any multiple of `period`.
    pub(crate) fn modulo(self, period: i128) -> Congruence {
        Congruence::new(gcd(self.modulus, period), self.residue)
    }

    /// The largest number that divides every member.
    pub(crate) fn divisor(self) -> i128 {
        self.residue
            .checked_abs()
            .map_or(1, |residue| gcd(self.modulus, residue))
    }

    pub(crate) fn join(self, other: Congruence) -> Congruence {
        let distance = i128::try_from(self.residue.abs_diff(other.residue)).unwrap_or(1);
        self.modulo(gcd(other.modulus, distance))
    }

    pub(crate) fn meet(self, other: Congruence) -> Option<Congruence> {
        if other.includes(self) {
            return Some(self);
        }
        if self.includes(other) {
            return Some(other);
        }
        if self.modulus == 0 || other.modulus == 0 {
            return None;
        }
        // The intersection follows from the Chinese remainder theorem.
        let (common, inverse) = extended_gcd(self.modulus, other.modulus);
        let distance = other.residue - self.residue;
        if distance % common != 0 {
            return None;
        }
        let period = other.modulus / common;
        if self.modulus * period > LARGEST_MODULUS {
            return Some(self);
        }
        let steps = modulo(distance / common * inverse, period);
        Some(Congruence::new(
            self.modulus * period,
            self.residue + steps * self.modulus,
        ))
    }

    #[inline]
    pub(crate) fn plus(self, other: Congruence) -> Congruence {
        let sum = self.residue.checked_add(other.residue);
        sum.map_or(Congruence::ANY, |sum| {
            Congruence::new(gcd(self.modulus, other.modulus), sum)
        })
    }

    #[inline]
    pub(crate) fn negated(self) -> Congruence {
        Congruence::new(self.modulus, -self.residue)
    }

    pub(crate) fn times(self, other: Congruence) -> Congruence {
        let product = || {
            let own = multiply(self.modulus, other.divisor())?;
            let modulus = gcd(own, multiply(other.modulus, self.residue.abs())?);
            Some(Congruence::new(
                modulus,
                multiply(self.residue, other.residue)?,
            ))
        };
        product().unwrap_or(Congruence::ANY)
    }

    /// The quotient by a positive divisor, rounded down.
    pub(crate) fn floor_div(self, divisor: i128) -> Congruence {
        if modulo(self.modulus, divisor) != 0 {
            return Congruence::ANY;
        }
        Congruence::new(
            floor_div(self.modulus, divisor),
            floor_div(self.residue, divisor),
        )
    }

    /// A mask of the bits of `residue` that all members share.
    pub(crate) fn known_bits(self) -> i128 {
        (self.modulus & -self.modulus) - 1
    }

    /// Returns the congruence given by the lowest bits of `bits`, up to the first that the mask
    /// `known` lacks.
    pub(crate) fn from_bits(known: i128, bits: i128) -> Congruence {
        Congruence::new(1 << known.trailing_ones().min(62), bits)
    }
}

/// The greatest common divisor, and the factor of `left` in Bézout's identity.
fn extended_gcd(mut left: i128, mut right: i128) -> (i128, i128) {
    let (mut factor, mut next) = (1, 0);
    while right != 0 {
        (factor, next) = (next, factor - left / right * next);
        (left, right) = (right, left % right);
    }
    (left, factor)
}
