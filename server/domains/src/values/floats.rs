//! Floating-point operations on intervals of ordinals. A float's ordinal is its rank among all
//! doubles.
//!
//! Rounding is monotone, so each operation is monotone in each operand on either side of zero. Its
//! extremes are therefore among its results at the operands' ends and at zero.

use loophead_ir::float::{FloatOp, Format, INFINITY, NAN, ordinal};

use super::Interval;
use crate::arithmetic::UNBOUNDED;

const NUMBERS: Interval = Interval {
    min: -INFINITY,
    max: INFINITY,
};
const NOT_A_NUMBER: Interval = Interval { min: NAN, max: NAN };

/// The results of an operation, with NaN kept apart from the numbers.
#[derive(Default)]
pub struct Image {
    numbers: Option<Interval>,
    nan: bool,
}

impl Image {
    pub fn hull(&self) -> Option<Interval> {
        Interval::either(self.numbers, self.nan.then_some(NOT_A_NUMBER))
    }

    pub fn misses(&self, target: Interval) -> bool {
        !(self.nan && target.contains(NAN))
            && self
                .numbers
                .and_then(|numbers| numbers.meet(target))
                .is_none()
    }

    fn add(&mut self, numbers: Interval) {
        self.numbers = Interval::either(self.numbers, Some(numbers));
    }
}

pub fn is_conversion(op: FloatOp) -> bool {
    matches!(
        op,
        FloatOp::Round | FloatOp::FromInteger | FloatOp::ToInteger
    )
}

/// Returns the operand values at which an extreme can occur: both ends, leaving out NaN, and zero
/// if it lies between them.
fn turning_points(operand: Interval) -> impl Iterator<Item = i128> {
    let (min, max) = (
        operand.min.max(-INFINITY),
        operand.max.clamp(-INFINITY, INFINITY),
    );
    [
        (min, min <= INFINITY),
        (max, min < max),
        (0, min < 0 && 0 < max),
    ]
    .into_iter()
    .filter_map(|(point, present)| present.then_some(point))
}

pub fn apply(op: FloatOp, format: Format, left: Interval, right: Interval) -> Image {
    match op {
        FloatOp::FromInteger | FloatOp::ToInteger => Image {
            numbers: convert(op, format, left),
            nan: false,
        },
        FloatOp::Round => arithmetic(op, format, left, Interval::constant(0)),
        _ => arithmetic(op, format, left, right),
    }
}

fn arithmetic(op: FloatOp, format: Format, left: Interval, right: Interval) -> Image {
    let mut image = Image {
        numbers: None,
        nan: left.max >= NAN || right.max >= NAN,
    };
    for left in turning_points(left) {
        for right in turning_points(right) {
            match op.apply(format, left, right) {
                Some(NAN) => image.nan = true,
                Some(result) => image.add(Interval::constant(result)),
                None => image.add(NUMBERS),
            }
        }
    }
    image
}

fn convert(op: FloatOp, format: Format, mut operand: Interval) -> Option<Interval> {
    if op == FloatOp::ToInteger {
        let limit = ordinal(u64::MAX as f64);
        operand = operand.meet(Interval::new(-limit, limit))?;
    }
    let image = |end: i128| match end {
        i128::MIN => Some(-INFINITY),
        UNBOUNDED => Some(INFINITY),
        _ => op.apply(format, end, 0),
    };
    Interval::between(image(operand.min)?, image(operand.max)?)
}
