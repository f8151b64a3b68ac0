//! Tells numbers that may stem from a type's range from ordinary ones.

/// From here on, a bound is more often a type's limit, shifted or divided, than the code's own.
pub const LARGE: u128 = 1 << 24;
/// How far tests and steps usually move a limit.
pub const NEARBY: u128 = 2;

pub fn resembles_type_limit(value: i128) -> bool {
    let size = value.unsigned_abs();
    let is_near = |bits: u32| size.abs_diff(1 << bits) <= NEARBY;
    let is_scaled = |limit: u128| size >= limit && size.is_multiple_of(limit);
    size >= LARGE
        || [7, 8, 15, 16].into_iter().any(is_near)
        || [255, 32_767].into_iter().any(is_scaled)
}

/// Close to the limit of a 32-bit or 64-bit type, or to a 64-bit limit over an element's size.
pub fn is_wide_type_limit(value: i128) -> bool {
    let size = value.unsigned_abs();
    let is_near = |bits: u32| size.abs_diff(1 << bits) <= 1 << 16;
    is_near(31) || is_near(32) || size >= 1 << 52
}
