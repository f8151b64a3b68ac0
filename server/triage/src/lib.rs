//! Internal: which unproved checks are alarms, and why.
//!
//! All alarm policy is here. It reads what a function's analysis has proved, and never adds to that.
//! `evidence` looks for the origin of an offending value, `alarms` decides what counts, `repeats`
//! sees to it that one fault gives one alarm and hides no other, `overflows` judges what fails
//! once a value wraps, and `calls` judges a check that a function makes for its callee. [`Verdict::of`] alone turns the outcome into a verdict.

mod alarms;
mod calls;
mod evidence;
mod findings;
mod overflows;
mod repeats;
mod settling;
mod values;
mod verdict;

pub use alarms::Side;
pub use calls::{CandidateAlarm, Culprit, Violation, alarms_at_calls};
pub use evidence::{Clue, EvidenceSearch};
pub use findings::{AlarmFinding, Anchor, FailingRun, Finding, Link};
pub use repeats::Triage;
pub use values::{AccessValues, Overrun, Values};
pub use verdict::{Certainty, Verdict};
