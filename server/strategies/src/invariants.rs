//! What has been certified of a graph: its states, and what they say of each check.

use std::collections::BTreeMap;

use loophead_domains::{DomainKind, State};
use loophead_ir::{CheckId, ProbeId};

use crate::Strategy;

/// Certified facts about one graph.
#[derive(Clone, Debug)]
pub(crate) struct Invariants {
    /// By node.
    pub states: Vec<State>,
    /// By edge: whether some execution may get to its end.
    pub passable: Vec<bool>,
    /// The probes that may be reached, each with the last method that added to its state.
    pub probes: BTreeMap<ProbeId, (State, Method)>,
    pub checks: BTreeMap<CheckId, CheckResult>,
    pub method: Method,
}

impl Invariants {
    /// Records that the solver found no path on which the check fails.
    pub fn mark_proved(&mut self, id: CheckId, method: Method) {
        self.checks.entry(id).and_modify(|check| {
            check.status = check.status.meet(CheckStatus::Holds);
            check.method = method;
        });
    }
}

/// What is known of a check, over all its occurrences.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CheckStatus {
    Unreachable,
    Holds,
    /// It fails whenever it is reached.
    Fails,
    Unknown,
}

impl CheckStatus {
    /// Whether no execution breaks the check.
    pub fn is_safe(self) -> bool {
        matches!(self, CheckStatus::Unreachable | CheckStatus::Holds)
    }

    /// The outcome over the occurrences of both.
    pub(crate) fn join(self, other: CheckStatus) -> CheckStatus {
        match (self, other) {
            (CheckStatus::Unreachable, outcome) | (outcome, CheckStatus::Unreachable) => outcome,
            _ if self == other => self,
            _ => CheckStatus::Unknown,
        }
    }

    /// What follows from both. A check that both holds and fails is never reached.
    pub(crate) fn meet(self, other: CheckStatus) -> CheckStatus {
        match (self, other) {
            (CheckStatus::Unknown, outcome) | (outcome, CheckStatus::Unknown) => outcome,
            _ if self == other => self,
            _ => CheckStatus::Unreachable,
        }
    }
}

/// How a result was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Method {
    pub strategy: Strategy,
    pub domain: DomainKind,
    /// What `auto` added, as words to follow a comma: "unrolling the loop".
    pub refinement: Option<&'static str>,
}

impl Method {
    pub(crate) const fn new(strategy: Strategy, domain: DomainKind) -> Method {
        Method {
            strategy,
            domain,
            refinement: None,
        }
    }
}

impl std::fmt::Display for Method {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{} with {}", self.strategy, self.domain.name())?;
        self.refinement
            .map_or(Ok(()), |refinement| write!(out, ", {refinement}"))
    }
}

#[derive(Clone, Debug)]
pub struct CheckResult {
    pub status: CheckStatus,
    /// The state just before the check, joined over its occurrences.
    pub before: State,
    /// The method that decided the outcome.
    pub method: Method,
}
