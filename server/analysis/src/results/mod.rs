//! What an analysis finds, as plain data.
//!
//! The types take their positions as parameters. Users of this crate see the defaults, which are
//! bytes; inside it, a function's results name tokens, so that they survive edits around it.

mod check;
mod comparison;
mod facts;

use std::path::Path;
use std::sync::Arc;

pub use check::{Check, CheckKind, Fix, Related, Verdict};
pub use comparison::{Comparison, Iterate, Plane, Plot, Run};
pub use facts::{Bounds, Fact, FactKind, Facts, Number, Relevance};
use loophead_c::Location;

use crate::{Domain, Strategy};

/// Offsets into the analysed file's text.
pub type Bytes = std::ops::Range<usize>;

#[derive(Clone, Debug, PartialEq)]
pub struct FileResults<Function = FunctionResults> {
    pub path: Arc<Path>,
    /// In the order of the text.
    pub notes: Vec<Note>,
    /// The functions that the file itself defines, in the order of the text.
    pub functions: Vec<Function>,
}

/// A function's results, in whatever form.
pub trait Definition {
    fn range(&self) -> &Bytes;
}

impl Definition for FunctionResults {
    fn range(&self) -> &Bytes {
        &self.range
    }
}

impl FileResults {
    pub fn checks(&self) -> impl Iterator<Item = &Check> {
        self.functions.iter().flat_map(|function| &function.checks)
    }
}

/// Something about the text that limits the results. Never an alarm.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note<At = Bytes> {
    pub kind: NoteKind,
    pub range: At,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoteKind {
    MissingHeader,
    /// Text that a compiler would report too.
    BrokenCode,
    /// A part was refused for its size, or got a cheaper method.
    Limit,
    /// A fault in Loophead itself. It has cost precision, and no truth.
    Fault,
}

#[derive(Clone, Debug, PartialEq)]
pub struct FunctionResults<At = Bytes, Link = Location> {
    pub name: String,
    /// The whole definition.
    pub range: At,
    pub name_range: At,
    pub status: Status,
    /// As asked for, so perhaps `auto`.
    pub strategy: Strategy,
    pub domain: Domain,
    pub iterations: u64,
    /// What callers must see to: "`v` holds at least `n` elements".
    pub requirements: Vec<String>,
    /// In the order of the text, like the two lists that follow.
    pub loops: Vec<Loop<At>>,
    pub checks: Vec<Check<At, Link>>,
    /// Empty unless the request asked for them.
    pub variables: Vec<VariableRange<At>>,
}

impl<At, Link> FunctionResults<At, Link> {
    pub fn count(&self, verdict: Verdict) -> usize {
        let checks = self.checks.iter();
        checks.filter(|check| check.verdict == verdict).count()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Status {
    Analysed,
    /// The analysis did not finish. The checks are listed, and all are assumed.
    Partial(String),
    Skipped(String),
}

impl Status {
    pub fn name(&self) -> &'static str {
        match self {
            Status::Analysed => "analysed",
            Status::Partial(_) => "partial",
            Status::Skipped(_) => "skipped",
        }
    }

    pub fn reason(&self) -> Option<&str> {
        match self {
            Status::Analysed => None,
            Status::Partial(reason) | Status::Skipped(reason) => Some(reason),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Loop<At = Bytes> {
    /// The whole statement.
    pub range: At,
    /// From the keyword to the closing parenthesis; `do`, or the label, in loops that have those.
    pub header: At,
    /// The statement that is repeated. A loop made of `goto` has none.
    pub body: Option<At>,
    /// The loop is written in a macro's body, so the positions are those of the macro's use.
    pub in_macro: bool,
    /// The invariant: what holds before each test, or at the top of the body if none comes first.
    pub at_test: Facts,
    pub in_body: Facts,
    pub at_exit: Facts,
    /// How often the body can run each time the loop is entered: `10`, or `n`.
    pub most_iterations: Option<String>,
    /// What found the invariant: "thresholds with octagons".
    pub method: String,
    /// A variable that the loop changes takes part in an access inside it.
    pub indexes: bool,
}

/// What is known of a variable or an index where the text names it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VariableRange<At = Bytes> {
    pub range: At,
    /// `0 ≤ i ≤ 9`.
    pub text: String,
    pub rests_on_check: bool,
}
