//! The bounds of bitwise operators, after Warren's Hacker's Delight, section 4-3.

use loophead_ir::BinaryOp;

use super::{Congruence, Interval};

/// An interval of two's complement bit patterns that all have the same sign.
type Span = (u128, u128);

/// Sets every bit below the highest set bit.
fn smear(bits: u128) -> u128 {
    u128::MAX.checked_shr(bits.leading_zeros()).unwrap_or(0)
}

fn not((least, greatest): Span) -> Span {
    (!greatest, !least)
}

fn or(left: Span, right: Span) -> Span {
    let (left_free, right_free) = (smear(left.0 ^ left.1), smear(right.0 ^ right.1));
    // For the minimum, an operand can rise to set a bit that the other sets anyway, and then clear
    // all its lower bits.
    let left_raise = !left.0 & right.0 & left_free;
    let right_raise = left.0 & !right.0 & right_free;
    let least = if left_raise > right_raise {
        left.0 & !smear(left_raise) | right.0
    } else {
        right.0 & !smear(right_raise) | left.0
    };
    // For the maximum, an operand can fall to clear a bit that both have, and then set all its
    // lower bits.
    (
        least,
        left.1 | right.1 | smear(left.1 & right.1 & (left_free | right_free)),
    )
}

fn and(left: Span, right: Span) -> Span {
    not(or(not(left), not(right)))
}

fn xor(left: Span, right: Span) -> Span {
    let (only_left, only_right) = (and(left, not(right)), and(not(left), right));
    (
        only_left.0 | only_right.0,
        or((0, only_left.1), (0, only_right.1)).1,
    )
}

fn spans(interval: Interval) -> impl Iterator<Item = Span> {
    [Interval::at_most(-1), Interval::at_least(0)]
        .into_iter()
        .filter_map(move |half| interval.meet(half))
        .map(|part| (part.min as u128, part.max as u128))
}

/// `op` is `And`, `Or` or `Xor`.
pub fn interval(op: BinaryOp, left: Interval, right: Interval) -> Interval {
    if !left.is_finite() || !right.is_finite() {
        let mask = [left, right]
            .into_iter()
            .find(|side| op == BinaryOp::And && side.min >= 0);
        return mask.map_or(Interval::ALL, |mask| Interval::new(0, mask.max));
    }
    let (mut min, mut max) = (i128::MAX, i128::MIN);
    for left in spans(left) {
        for right in spans(right) {
            let (least, greatest) = match op {
                BinaryOp::And => and(left, right),
                BinaryOp::Or => or(left, right),
                _ => xor(left, right),
            };
            (min, max) = (min.min(least as i128), max.max(greatest as i128));
        }
    }
    Interval::new(min, max)
}

pub fn congruence(op: BinaryOp, left: Congruence, right: Congruence) -> Congruence {
    let (a, a_known) = (left.residue, left.known_bits());
    let (b, b_known) = (right.residue, right.known_bits());
    let (decided, bits) = match op {
        BinaryOp::And => (a_known & !a | b_known & !b, a & b),
        BinaryOp::Or => (a_known & a | b_known & b, a | b),
        _ => (0, a ^ b),
    };
    Congruence::from_bits(a_known & b_known | decided, bits)
}
