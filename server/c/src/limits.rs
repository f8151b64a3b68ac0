//! Limits that keep trees shallow enough to recurse on. docs/supported-c.md states them.

/// Statements, parentheses, prefix operators, declarators and braces inside one another.
pub const NESTING: usize = 400;
/// Operators applied one to the result of another, as in `a + b + c`.
pub const OPERATOR_CHAIN: usize = 2_000;
/// Pointers, arrays, functions and parameters in one type, with typedefs written out.
pub const TYPE_PARTS: u32 = 2_000;
/// Elements that range designators add to one initialiser before its content counts as unknown.
pub const RANGE_ELEMENTS: u64 = 65_536;

/// Why some code was left unread.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Reason {
    pub text: String,
    /// The code passes one of our limits, and may well be valid.
    pub is_limit: bool,
}

impl Reason {
    /// `excess` is the start of the message, such as "the code nests deeper".
    pub(crate) fn limit(excess: &str, limit: impl std::fmt::Display) -> Reason {
        Reason {
            text: format!("{excess} than the limit of {limit}"),
            is_limit: true,
        }
    }
}

impl<Text: Into<String>> From<Text> for Reason {
    fn from(text: Text) -> Reason {
        Reason {
            text: text.into(),
            is_limit: false,
        }
    }
}
