//! What the oracle finds, and how much it tested.

use std::collections::BTreeMap;
use std::fmt;

use loophead_ide::Bytes;

use crate::{Events, Method};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ViolationKind {
    WrongFact,
    WrongProof,
    /// A conditional check failed, though its conditions held.
    WrongCondition,
    WrongUnreachable,
    WrongError,
    /// An operation failed for which the analysis reports no check at all.
    MissingCheck,
    /// A pointer to no whole object was used as one, and no unproved check answers for it.
    UncheckedPointer,
    /// The same for a pointer to a freed block.
    UncheckedFreed,
    /// The same for a pointer to a local that has ended.
    UncheckedEnded,
    /// A stated contract failed, and no unproved check answers for it.
    UncheckedContract,
    /// A panic, a failed re-check, or valid C that was not understood.
    Fault,
    /// The program or the oracle is at fault.
    Crash,
}

#[derive(Clone, Debug)]
pub struct Violation {
    pub kind: ViolationKind,
    /// What had gone wrong before, in the run that shows it with the least.
    pub after: Events,
    pub method: Option<Method>,
    pub range: Bytes,
    pub message: String,
}

impl Violation {
    /// Violations with one title are likely to have one cause.
    pub fn title(&self) -> String {
        format!("{:?}{}", self.kind, self.after)
    }

    /// With the line of `text` that it concerns.
    pub fn describe(&self, text: &str) -> String {
        let number = text[..self.range.start].matches('\n').count();
        let line = text.lines().nth(number).unwrap_or_default().trim();
        let quoted = text[self.range.clone()].lines().next().unwrap_or_default();
        let method = self.method.map(|it| format!(" ({it})")).unwrap_or_default();
        let (title, message) = (self.title(), &self.message);
        let number = number + 1;
        format!("{title}{method} at `{quoted}`: {message}\n{number:6} | {line}")
    }
}

/// How much was tested, by what is counted.
#[derive(Clone, Debug, Default)]
pub struct Tally(BTreeMap<String, u64>);

impl Tally {
    pub fn count(&self, what: &str) -> u64 {
        self.0.get(what).copied().unwrap_or(0)
    }

    pub(crate) fn add(&mut self, what: &str, count: u64) {
        *self.0.entry(what.to_owned()).or_default() += count;
    }

    pub fn absorb(&mut self, other: &Tally) {
        for (what, count) in &other.0 {
            self.add(what, *count);
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut rows = self.0.iter();
        rows.try_for_each(|(what, count)| writeln!(out, "{count:>12}  {what}"))
    }
}

#[derive(Debug, Default)]
pub struct Report {
    /// Each with the index of its file.
    pub violations: Vec<(usize, Violation)>,
    pub tally: Tally,
}
