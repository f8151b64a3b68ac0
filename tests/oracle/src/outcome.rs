//! A check's verdict, and what in a run would excuse its failure.

use loophead_ide::{Check, Given, GivenKind, Verdict};

use crate::Events;

/// What one method's checks at one place say together.
pub(crate) struct Outcome {
    /// The worst of them.
    pub verdict: Verdict,
    pub message: String,
    /// The events that break a condition of theirs.
    pub excuses: Events,
    /// They are conditional, and a run shows whether all their conditions hold.
    pub is_watched: bool,
    /// An inferred contract is among them, so an open duty that the run has passed excuses them too.
    pub leans_on_contracts: bool,
}

impl Outcome {
    pub fn of(check: &Check, of_function: &[Check], sees_all_code: bool) -> Outcome {
        // A run does not see a writer's check fail until the function's next boundary.
        let is_contract = |given: &Given| {
            let is_there = |it: &&Check| {
                given
                    .location
                    .as_ref()
                    .is_some_and(|at| at.bytes == it.range)
            };
            given.contract.is_some() || of_function.iter().filter(is_there).any(is_of_writer)
        };
        let is_conditional = check.verdict == Verdict::Conditional;
        let given = check.given.iter().filter(|_| is_conditional);
        let excuses: Vec<_> = given.map(|it| breaches(it, sees_all_code)).collect();
        // The message of an unproved check gives the indices up to a run's first fault.
        let is_open = check.verdict == Verdict::Assumed;
        let faults = Events::OVERFLOW | Events::FAILED_ACCESS;
        let first = if is_open { faults } else { Events::NONE };
        Outcome {
            verdict: check.verdict,
            message: check.message.clone(),
            excuses: excuses.iter().flatten().fold(first, |all, it| all | *it),
            is_watched: is_conditional && excuses.iter().all(Option::is_some),
            leans_on_contracts: check.given.iter().any(is_contract),
        }
    }

    pub fn join(&mut self, other: Outcome) {
        if self.verdict < other.verdict {
            *self = other;
        } else if self.verdict == other.verdict {
            self.excuses |= other.excuses;
            self.is_watched &= other.is_watched;
            self.leans_on_contracts |= other.leans_on_contracts;
        }
    }

    pub fn name(&self) -> String {
        match self.is_watched {
            true if self.leans_on_contracts => "given a contract".to_owned(),
            true => "given an overflow or a check".to_owned(),
            false => format!("`{}`", self.verdict.name()),
        }
    }
}

/// The events that may break a condition. `None` if a run does not show that.
fn breaches(given: &Given, sees_all_code: bool) -> Option<Events> {
    // The check that keeps a contract may itself be conditional on any of these.
    let faults =
        Events::OVERFLOW | Events::FAILED_ACCESS | Events::FAILED_DIVISION | Events::BAD_POINTER;
    match given.kind {
        _ if given.contract.is_some() => sees_all_code.then_some(faults),
        GivenKind::Overflow => Some(Events::OVERFLOW),
        GivenKind::Check => Some(Events::FAILED_ACCESS | Events::FAILED_DIVISION | Events::DOUBT),
        _ => None,
    }
}

/// Whether the check is that a store or a return keeps a contract.
pub(crate) fn is_of_writer(check: &Check) -> bool {
    ["invariant", "ensures"]
        .iter()
        .any(|it| check.message.contains(it))
}
