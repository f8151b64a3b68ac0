//! Why a contract could not be read.

use std::fmt;

use super::syntax::Span;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SyntaxError {
    pub mistake: Mistake,
    /// Empty where something is missing at the end of the text.
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Mistake {
    StrayCharacter(char),
    BadNumber(String),
    /// What was needed, and the token that stood there unless the text had ended.
    Expected(&'static str, Option<String>),
    UnknownClause(String),
    UnknownFunction(String),
    /// The function, and the fewest and most arguments that it takes.
    Arguments(&'static str, usize, usize),
    /// An operator that changes a variable.
    SideEffect(String),
    Cast,
    /// `0 <= i < n`, which C would read as `(0 <= i) < n`.
    ChainedComparison,
    /// A word, and the clauses in which it means something.
    Misplaced(&'static str, &'static str),
    /// The clause, whose operand names no memory.
    NotAPlace(&'static str),
    TooLong,
}

impl Mistake {
    pub(super) fn at(self, span: Span) -> SyntaxError {
        SyntaxError {
            mistake: self,
            span,
        }
    }
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        use Mistake::*;
        match &self.mistake {
            StrayCharacter(character) => write!(out, "`{character}` has no meaning in a contract"),
            BadNumber(text) => write!(out, "`{text}` is not an integer"),
            Expected(what, Some(found)) => write!(out, "expected {what}, but found `{found}`"),
            Expected(what, None) => write!(out, "expected {what}, but the contract ends"),
            UnknownClause(word) => write!(
                out,
                "`{word}` starts no clause; try `requires`, `ensures`, `invariant`, `input`, `writes` or `frees`"
            ),
            UnknownFunction(name) => write!(
                out,
                "a contract cannot call `{name}`; it has `count`, `bytes`, `string`, `strlen`, `separate`, `old`, `all`, `min` and `max`"
            ),
            Arguments(name, 1, 1) => write!(out, "`{name}` takes 1 argument"),
            Arguments(name, fewest, most) if fewest == most => {
                write!(out, "`{name}` takes {most} arguments")
            }
            Arguments(name, fewest, most) => {
                write!(out, "`{name}` takes {fewest} to {most} arguments")
            }
            SideEffect(operator) if operator == "=" => {
                write!(out, "a contract cannot assign; `==` compares")
            }
            SideEffect(operator) => {
                write!(out, "a contract cannot change a value with `{operator}`")
            }
            Cast => write!(
                out,
                "a contract has no casts, since its integers never wrap"
            ),
            ChainedComparison => write!(out, "comparisons do not chain; join them with `&&`"),
            Misplaced(word, clauses) => write!(out, "{word} belongs only in {clauses}"),
            NotAPlace(clause) => write!(
                out,
                "`{clause}` needs a place in memory, such as `*p`, `p->field` or `p[0 .. n]`"
            ),
            TooLong => write!(
                out,
                "the contract is too long or too deeply nested; split it"
            ),
        }
    }
}

impl std::error::Error for SyntaxError {}
