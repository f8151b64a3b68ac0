//! Operations on `i128` that use 64-bit instructions when the operands fit, because 128-bit
//! division and checked multiplication are slow.

#[inline]
fn words(left: i128, right: i128) -> Option<(i64, i64)> {
    Some((left.try_into().ok()?, right.try_into().ok()?))
}

#[inline]
pub fn multiply(left: i128, right: i128) -> Option<i128> {
    match words(left, right) {
        Some((left, right)) => Some(i128::from(left) * i128::from(right)),
        None => left.checked_mul(right),
    }
}

/// The quotient by a positive divisor, rounded down.
#[inline]
pub fn floor_div(value: i128, divisor: i128) -> i128 {
    if divisor & (divisor - 1) == 0 {
        return value >> divisor.trailing_zeros();
    }
    match words(value, divisor) {
        Some((value, divisor)) => value.div_euclid(divisor).into(),
        None => value.div_euclid(divisor),
    }
}

/// The remainder of [`floor_div`].
#[inline]
pub fn modulo(value: i128, divisor: i128) -> i128 {
    if divisor & (divisor - 1) == 0 {
        return value & (divisor - 1);
    }
    value.wrapping_sub(floor_div(value, divisor).wrapping_mul(divisor))
}

/// The greatest common divisor of two numbers that are not negative.
#[inline]
pub fn gcd(mut left: i128, mut right: i128) -> i128 {
    if left == 1 {
        return 1;
    }
    while right != 0 {
        (left, right) = (right, modulo(left, right));
    }
    left
}

/// The upper bound that stands for +∞.
pub const UNBOUNDED: i128 = i128::MAX;

/// Adds two upper bounds. On overflow the result is still an upper bound.
#[inline]
pub fn add_upper(left: i128, right: i128) -> i128 {
    if left == UNBOUNDED || right == UNBOUNDED {
        UNBOUNDED
    } else {
        left.saturating_add(right).max(1 - UNBOUNDED)
    }
}

/// Multiplies an upper bound by a positive factor. On overflow the result is still an upper bound.
#[inline]
pub fn scale_upper(bound: i128, factor: i128) -> i128 {
    let overflowed = if bound < 0 { 1 - UNBOUNDED } else { UNBOUNDED };
    multiply(bound, factor).map_or(overflowed, |product| product.max(1 - UNBOUNDED))
}

/// Turns an upper bound of `divisor * x` into one of the integer `x`.
#[inline]
pub fn divide_upper(bound: i128, divisor: i128) -> i128 {
    if bound == UNBOUNDED {
        bound
    } else {
        floor_div(bound, divisor)
    }
}
