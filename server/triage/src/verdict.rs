//! The one place where a check gets its verdict.

use loophead_function::Proof;
use serde::{Deserialize, Serialize};

/// How sure an alarm is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certainty {
    Possible,
    Certain,
}

/// Ordered from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Verdict {
    Unreachable,
    Proved,
    /// Proved, provided that some conditions hold.
    Conditional,
    /// Open: not proved, but nothing in the code suggests that it fails.
    Assumed,
    /// May fail, and the evidence is in the code.
    Warning,
    /// Fails whenever it is reached, or in an execution that was found and replayed.
    Error,
}

impl Verdict {
    pub const ALL: [Verdict; 6] = [
        Verdict::Unreachable,
        Verdict::Proved,
        Verdict::Conditional,
        Verdict::Assumed,
        Verdict::Warning,
        Verdict::Error,
    ];

    /// A proof wins over any alarm.
    pub fn of(proof: Proof, alarm: Option<Certainty>) -> Verdict {
        match (proof, alarm) {
            (Proof::Unreachable, _) => Verdict::Unreachable,
            (Proof::Proved(_), _) => Verdict::Proved,
            (Proof::Conditional(_), _) => Verdict::Conditional,
            (Proof::Open | Proof::Refuted, None) => Verdict::Assumed,
            (Proof::Open | Proof::Refuted, Some(Certainty::Possible)) => Verdict::Warning,
            (Proof::Open | Proof::Refuted, Some(Certainty::Certain)) => Verdict::Error,
        }
    }

    /// As it is reported with the setting `strict`.
    pub fn strict(self) -> Verdict {
        if !self.is_safe() && !self.is_alarm() {
            Verdict::Warning
        } else {
            self
        }
    }

    /// As it is reported where a comment or the baseline covers it.
    pub fn silenced(self) -> Verdict {
        self.min(Verdict::Assumed)
    }

    /// The word for people, which tells a conditional check from an open one.
    pub fn word(self) -> &'static str {
        match self {
            Verdict::Conditional => "conditional",
            Verdict::Assumed => "open",
            _ => self.name(),
        }
    }

    /// The name for programs.
    pub fn name(self) -> &'static str {
        match self {
            Verdict::Unreachable => "unreachable",
            Verdict::Proved => "proved",
            Verdict::Conditional | Verdict::Assumed => "assumed",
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
