//! Limits that keep trees shallow enough to recurse on. docs/supported-c.md states them.

/// Statements, parentheses, prefix operators, declarators and braces inside one another.
pub const NESTING: usize = 400;
/// Operators applied one to the result of another, as in `a + b + c`.
pub const OPERATOR_CHAIN: usize = 2_000;
/// Pointers, arrays, functions and parameters in one type, with typedefs written out.
pub const TYPE_PARTS: u32 = 2_000;
/// Elements that range designators add to one initialiser before its content counts as unknown.
pub const RANGE_ELEMENTS: u64 = 65_536;

const REFUSAL: &str = "than the limit of";

/// The reason for refusing code, from words such as "it nests deeper".
pub(crate) fn refusal(excess: &str, limit: impl std::fmt::Display) -> String {
    format!("{excess} {REFUSAL} {limit}")
}

/// Whether code was left unread for this reason because of a limit, and may well be valid.
pub fn is_refusal(reason: &str) -> bool {
    reason.contains(REFUSAL)
}
