//! What an analysis finds, in words and at bytes of the text.

use std::path::Path;
use std::sync::Arc;

use loophead_c::Location;
use loophead_function::facts::{Bounds, Relevance};
use loophead_mir::CheckKind;
use loophead_program::InferredInvariant;
use loophead_program::Status;
use loophead_strategies::{DomainChoice, Strategy};
use loophead_triage::Verdict;
use serde::{Deserialize, Serialize};

/// Offsets into the analysed file's text.
pub type Bytes = std::ops::Range<usize>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FileResults<Function = FunctionResults> {
    pub path: Arc<Path>,
    /// In the order of the text.
    pub notes: Vec<Note>,
    /// The inferred invariants that its functions are analysed with. Those that the whole project
    /// shares list their functions only in [`crate::Project::invariants`].
    pub invariants: Arc<[InferredInvariant]>,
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
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Note {
    pub kind: NoteKind,
    /// The code that it is about is not checked.
    pub leaves_code_out: bool,
    pub range: Bytes,
    /// The place of a contract that is in a header. `range` is then the `#include` that leads there.
    pub in_header: Option<Location>,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum NoteKind {
    /// A contract or an annotation is not used.
    Contract,
    MissingHeader,
    /// Text that a compiler would report too.
    BrokenCode,
    /// A part was refused for its size, or got a cheaper method.
    Limit,
    /// A fault in Loophead itself. The results are less precise, but still sound.
    Fault,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FunctionResults {
    pub name: String,
    /// The whole definition.
    pub range: Bytes,
    pub name_range: Bytes,
    pub status: Status,
    /// As asked for, so perhaps `auto`.
    pub strategy: Strategy,
    pub domain: DomainChoice,
    pub iterations: u64,
    /// What callers must see to: "`v` holds at least `n` elements".
    pub requirements: Vec<String>,
    /// In the order of the text, like the two lists that follow.
    pub loops: Vec<Loop>,
    pub checks: Vec<Check>,
    /// Like all else that is marked "for hovers", only [`crate::Finished::explained`] fills it in.
    pub variables: Vec<VariableRange>,
}

impl FunctionResults {
    pub fn count(&self, verdict: Verdict) -> usize {
        let checks = self.checks.iter();
        checks.filter(|check| check.verdict == verdict).count()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Loop {
    /// The whole statement.
    pub range: Bytes,
    /// From the keyword to the closing parenthesis; `do`, or the label, in loops that have those.
    pub header: Bytes,
    /// The statement that is repeated. A loop made of `goto` has none.
    pub body: Option<Bytes>,
    /// The loop is written in a macro's body, so the positions are those of the macro's use.
    pub in_macro: bool,
    /// The invariant: what holds before each test, or at the top of the body if none comes first.
    pub at_test: Facts,
    /// For hovers.
    pub in_body: Facts,
    pub at_exit: Facts,
    /// For hovers: how often the body can run each time the loop is entered, as `10` or `n`.
    pub most_iterations: Option<String>,
    /// For hovers: its facts may take it that a signed counter does not wrap.
    pub takes_no_wrap: bool,
    /// What found the invariant: "thresholds with octagons".
    pub method: String,
    /// A variable that the loop changes takes part in an access inside it.
    pub indexes: bool,
}

/// What is known of a variable or an index where the text names it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct VariableRange {
    pub range: Bytes,
    /// `0 ≤ i ≤ 9`.
    pub text: String,
    pub takes_no_wrap: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Check {
    pub kind: CheckKind,
    /// The access, assertion, division or call.
    pub range: Bytes,
    pub verdict: Verdict,
    /// One line, with code between backticks.
    pub message: String,
    /// Where the size comes from, and where the index got its bound.
    pub related: Vec<Related>,
    /// What proved it: "thresholds with octagons".
    pub method: Option<String>,
    /// What a conditional check takes for granted.
    pub given: Vec<Given>,
    /// For an open check, what could not be shown: "`i < n`".
    pub missing: Option<String>,
    /// Each open check has one.
    pub cause: Option<Cause>,
    /// Only [`crate::Finished::add_fixes`] looks for it.
    pub fix: Option<Fix>,
}

/// Why a check is open. Checks with equal causes are settled together.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cause {
    /// "the size of what `pool_get` returns is not known".
    pub text: String,
    /// "state `ensures count(result) >= …` on `pool_get`".
    pub remedy: String,
    pub location: Option<Location>,
}

impl Cause {
    /// Its text, unless the check's own words say the same.
    pub fn news(&self, check: &Check) -> Option<&str> {
        let is_missing = check
            .missing
            .as_ref()
            .is_some_and(|it| self.text.ends_with(it));
        (!is_missing && !check.message.contains(&self.text)).then_some(&self.text)
    }
}

/// A condition of a proof.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Given {
    pub kind: GivenKind,
    /// For a contract: what it describes, and its condition.
    pub contract: Option<(String, String)>,
    /// The contract's owner is `static` in another file.
    pub is_out_of_scope: bool,
    /// "`h * 33` does not overflow".
    pub text: String,
    pub location: Option<Location>,
}

impl Given {
    /// What would remove the condition.
    pub fn remedy(&self) -> &'static str {
        match (self.kind, &self.contract) {
            (_, Some(_)) => "state the contract, which `loophead annotate` does",
            (GivenKind::Overflow, _) => {
                "bound the operands, or compute in a wider or unsigned type"
            }
            (GivenKind::Header, _) => {
                "let the header be found, with `-I` or a compilation database"
            }
            (GivenKind::Ensures, _) => {
                "list both files in a compilation database, or put them under a `loophead.toml`"
            }
            _ => "settle that check",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum GivenKind {
    /// An earlier access or division, which is not proved, is safe.
    Check,
    Overflow,
    /// A missing header does not define a macro that an `#if` tested.
    Header,
    /// An inferred contract on a function's result, or that another file's definition is linked.
    Ensures,
    /// An inferred contract on a function's callers.
    Requires,
    /// An inferred contract of a structure or a variable.
    Invariant,
}

impl GivenKind {
    pub fn name(self) -> &'static str {
        match self {
            GivenKind::Check => "check",
            GivenKind::Overflow => "overflow",
            GivenKind::Header => "header",
            GivenKind::Ensures => "ensures",
            GivenKind::Requires => "requires",
            GivenKind::Invariant => "invariant",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Related {
    pub location: Location,
    pub message: String,
}

/// An edit after which the check is proved.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fix {
    /// "Change `<=` to `<`".
    pub title: String,
    pub range: Bytes,
    pub replacement: String,
}

/// The default is a point that no execution reaches.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Facts {
    pub reachable: bool,
    /// For people: the most useful first, and none that follows from the others.
    pub facts: Vec<Fact>,
    /// For programs: each number that has a bound beyond its type's, in the order of `facts`.
    pub bounds: Vec<Bounds>,
    /// For programs: single comparisons between several variables, as in `i + 2*j == 20`.
    pub relations: Vec<String>,
}

impl Facts {
    /// `0 ≤ i ≤ 10, i + 2j = 20`. Empty if nothing is known.
    pub fn text(&self) -> String {
        if !self.reachable {
            return "unreachable".to_owned();
        }
        let texts: Vec<&str> = self.facts.iter().map(|fact| fact.text.as_str()).collect();
        texts.join(", ")
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fact {
    /// `0 ≤ j ≤ i ≤ 10`.
    pub text: String,
    /// The same for C and ACSL, over mathematical integers: `0 <= j && j <= i && i <= 10`.
    /// `None` where they cannot say it.
    pub code: Option<String>,
    pub relevance: Relevance,
}
