//! Why a contract cannot be used.

use std::fmt;

use loophead_contracts::stated::SyntaxError;

pub(super) type Resolved<T> = Result<T, Mistake>;

/// A string is the text of the expression at fault.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mistake {
    Syntax(SyntaxError),
    UnknownName(String),
    /// The field, and what it is selected from.
    NoField(String, String),
    NoResult,
    NoSize(String),
    NotANumber(String),
    NotAPointer(String),
    NotAPlace(String),
    NotAParameter(String),
    NotText(String),
    /// Its type is neither an integer's nor a pointer's.
    Untracked(String),
    /// A divisor of zero, or a shift by too much.
    Undefined(String),
    AddressOfElement(String),
    NotABlock,
    OldPointer,
    NegatedAll,
    SecondIndex,
    TooLong,
    /// The clause, and what it can stand above.
    Misplaced(&'static str, &'static str),
    /// An invariant speaks of memory whose writers could not all be checked.
    BeyondItsObject,
    OfUnion,
    CannotHold,
    BrokenAtStart,
}

impl fmt::Display for Mistake {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        use Mistake::*;
        match self {
            Syntax(error) => error.fmt(out),
            UnknownName(name) => write!(
                out,
                "`{name}` is no parameter, field, global variable or constant here"
            ),
            NoField(name, base) => write!(out, "`{base}` has no field `{name}`"),
            NoResult => write!(out, "there is no `result` to speak of here"),
            NoSize(text) => write!(
                out,
                "`{text}` involves a type whose size is not known; `bytes` needs none"
            ),
            NotANumber(text) => write!(out, "`{text}` is not a number"),
            NotAPointer(text) => write!(out, "`{text}` is not a pointer"),
            NotAPlace(text) => write!(out, "`{text}` is no structure or place in memory"),
            NotAParameter(text) => write!(out, "`{text}` is not a parameter"),
            NotText(text) => write!(
                out,
                "`{text}` is not a plain pointer to characters, as `string` and `strlen` need"
            ),
            Untracked(text) => write!(out, "`{text}` is neither an integer nor a pointer"),
            Undefined(text) => write!(out, "nothing can be divided or shifted by `{text}`"),
            AddressOfElement(text) => write!(
                out,
                "`{text}` is an array or an address inside an element, which a contract cannot follow"
            ),
            NotABlock => write!(out, "`allocates` takes a slice such as `result[0 .. n]`"),
            OldPointer => write!(
                out,
                "a pointer from `old` cannot be followed; put the whole expression in `old`"
            ),
            NegatedAll => write!(out, "`all` can stand only under `&&` and `||`"),
            SecondIndex => write!(
                out,
                "a condition can have one `all` or one computed index, which each subscript must be"
            ),
            TooLong => write!(out, "it is too long; split it"),
            Misplaced(clause, place) => write!(out, "{clause} belongs above {place}"),
            BeyondItsObject => write!(
                out,
                "an invariant can speak only of its own fields or variables, and of the sizes, strings and elements behind their pointers"
            ),
            OfUnion => write!(
                out,
                "a union can have no invariant; state it on the structure that holds its tag"
            ),
            CannotHold => write!(out, "no values can satisfy it"),
            BrokenAtStart => write!(out, "the variables' initial values break it"),
        }
    }
}
