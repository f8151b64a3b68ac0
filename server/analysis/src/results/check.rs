//! Checks and their verdicts.

use loophead_c::Location;

use super::Bytes;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CheckKind {
    Bounds,
    Assert,
    Division,
}

impl CheckKind {
    pub fn name(self) -> &'static str {
        match self {
            CheckKind::Bounds => "bounds",
            CheckKind::Assert => "assert",
            CheckKind::Division => "division",
        }
    }
}

/// Ordered from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Verdict {
    Unreachable,
    Proved,
    /// Not proved, but nothing in the code suggests that it fails.
    Assumed,
    /// May fail, and the evidence is in the code.
    Warning,
    /// Fails whenever it is reached, or in an execution that was found and replayed.
    Error,
}

impl Verdict {
    pub const ALL: [Verdict; 5] = [
        Verdict::Unreachable,
        Verdict::Proved,
        Verdict::Assumed,
        Verdict::Warning,
        Verdict::Error,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Verdict::Unreachable => "unreachable",
            Verdict::Proved => "proved",
            Verdict::Assumed => "assumed",
            Verdict::Warning => "warning",
            Verdict::Error => "error",
        }
    }

    pub fn is_alarm(self) -> bool {
        self >= Verdict::Warning
    }

    /// No execution fails the check.
    pub fn is_safe(self) -> bool {
        self <= Verdict::Proved
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Check<At = Bytes, Link = Location> {
    pub kind: CheckKind,
    /// The access, assertion, division or call.
    pub range: At,
    pub verdict: Verdict,
    /// One line, with code between backticks.
    pub message: String,
    /// Where the size comes from, and where the index got its bound.
    pub related: Vec<Related<Link>>,
    /// What proved it: "thresholds with octagons".
    pub method: Option<String>,
    /// The proof takes it that a signed operation, which might overflow, does not.
    pub rests_on_no_overflow: bool,
    /// The proof takes it that an earlier check, which is not proved, holds.
    pub rests_on_check: bool,
    /// For an assumed check, what could not be shown: "`i < n`".
    pub missing: Option<String>,
    pub fix: Option<Fix<At>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Related<Link = Location> {
    pub location: Link,
    pub message: String,
}

/// An edit after which the check is proved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fix<At = Bytes> {
    /// "Change `<=` to `<`".
    pub title: String,
    pub range: At,
    pub replacement: String,
}
