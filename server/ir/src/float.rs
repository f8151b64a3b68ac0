//! Floating-point numbers as integers.
//!
//! A `float` or `double` is stored as its *ordinal*: its rank among all doubles. The order of
//! ordinals is the order of numbers, so comparisons and bounds are exact integer ones. Both zeros
//! have ordinal 0, and every NaN has [`NAN`], just above infinity.

use serde::{Deserialize, Serialize};

use crate::Range;

pub const INFINITY: i128 = f64::INFINITY.to_bits() as i128;
pub const NAN: i128 = INFINITY + 1;
/// The range of a floating-point variable.
pub const ORDINALS: Range = Range::new(-INFINITY, NAN);

pub fn ordinal(value: f64) -> i128 {
    if value.is_nan() {
        return NAN;
    }
    let magnitude = i128::from(value.abs().to_bits());
    if value < 0.0 { -magnitude } else { magnitude }
}

pub fn value(ordinal: i128) -> f64 {
    if ordinal > INFINITY {
        return f64::NAN;
    }
    let magnitude = f64::from_bits(ordinal.unsigned_abs().min(INFINITY as u128) as u64);
    if ordinal < 0 { -magnitude } else { magnitude }
}

/// The IEEE 754 format that an operation rounds to, to nearest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Format {
    Single,
    Double,
}

impl Format {
    pub fn round(self, value: f64) -> f64 {
        match self {
            Format::Single => f64::from(value as f32),
            Format::Double => value,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum FloatOp {
    Add,
    Sub,
    Mul,
    /// The sign of a zero is not known, so a non-zero number over zero is either infinity.
    Div,
    /// Rounds a floating-point number to the format.
    Round,
    /// Converts an integer.
    FromInteger,
    /// Truncates to an integer. No execution converts a NaN or a magnitude past 2^64.
    ToInteger,
}

impl FloatOp {
    /// The result, or `None` where there is not exactly one.
    ///
    /// Single precision is computed in double and then rounded, which is exact for these operations.
    pub fn apply(self, format: Format, left: i128, right: i128) -> Option<i128> {
        let (a, b) = (value(left), value(right));
        let result = match self {
            FloatOp::Add => a + b,
            FloatOp::Sub => a - b,
            FloatOp::Mul => a * b,
            FloatOp::Div if right == 0 && left != 0 && left != NAN => return None,
            FloatOp::Div => a / b,
            FloatOp::Round => a,
            FloatOp::FromInteger if format == Format::Single => f64::from(left as f32),
            FloatOp::FromInteger => left as f64,
            FloatOp::ToInteger => return (a.abs() <= u64::MAX as f64).then_some(a as i128),
        };
        Some(ordinal(format.round(result)))
    }
}
