//! The certified result of solving one graph.

use std::collections::BTreeMap;

use loophead_domains::{DomainKind, State};
use loophead_ir::{CheckId, Node, ProbeId};

use crate::Strategy;
use crate::certify::Invariants;

/// What is known of a check, over all its occurrences.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Outcome {
    Unreachable,
    Holds,
    /// It fails whenever it is reached.
    Fails,
    Unknown,
}

impl Outcome {
    /// Whether no execution breaks the check.
    pub fn is_safe(self) -> bool {
        matches!(self, Outcome::Unreachable | Outcome::Holds)
    }

    /// The outcome over the occurrences of both.
    pub(crate) fn join(self, other: Outcome) -> Outcome {
        match (self, other) {
            (Outcome::Unreachable, outcome) | (outcome, Outcome::Unreachable) => outcome,
            _ if self == other => self,
            _ => Outcome::Unknown,
        }
    }

    /// What follows from both. A check that both holds and fails is never reached.
    pub(crate) fn meet(self, other: Outcome) -> Outcome {
        match (self, other) {
            (Outcome::Unknown, outcome) | (outcome, Outcome::Unknown) => outcome,
            _ if self == other => self,
            _ => Outcome::Unreachable,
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
    pub outcome: Outcome,
    /// The state just before the check, joined over its occurrences.
    pub before: State,
    /// The method that decided the outcome.
    pub method: Method,
}

/// How an iterate came from the one before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    /// Adds what reaches the head, and no more. The first iterate is one.
    Join,
    Widening,
    Narrowing,
    /// Goes back to a smaller state, to try a smaller threshold.
    Rollback,
    /// Begins a new sequence.
    Restart,
}

/// One of the successive states of a loop head. It need not be an invariant.
#[derive(Clone, Debug)]
pub struct Iterate {
    pub step: Step,
    pub state: State,
}

/// Facts that hold in every execution that starts in the entry condition.
///
/// Only the states that gained from a relational domain are of its space.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(crate) invariants: Invariants,
    pub(crate) iterates: BTreeMap<ProbeId, Vec<Iterate>>,
    /// How many states the loop heads went through, all together.
    pub iterations: u32,
    /// The method ran out of steps, so this is a cheaper method's result.
    pub budget_exhausted: bool,
    /// A strategy proposed states that were not inductive. They were not used.
    pub recheck_failed: bool,
}

impl Solution {
    pub(crate) fn new(invariants: Invariants) -> Solution {
        Solution {
            invariants,
            iterates: BTreeMap::new(),
            iterations: 0,
            budget_exhausted: false,
            recheck_failed: false,
        }
    }

    pub fn state(&self, node: Node) -> &State {
        &self.invariants.states[node.index()]
    }

    /// The state at a probe, or `None` if no execution reaches it.
    /// It may say nothing of variables that the probe's expressions do not mention.
    pub fn probe(&self, id: ProbeId) -> Option<&State> {
        self.invariants.probes.get(&id).map(|(state, _)| state)
    }

    /// The last method that added to the state at a probe that may be reached.
    pub fn method(&self, id: ProbeId) -> Option<Method> {
        self.invariants.probes.get(&id).map(|(_, method)| *method)
    }

    /// `None` if the graph has no such check.
    pub fn check(&self, id: CheckId) -> Option<&CheckResult> {
        self.invariants.checks.get(&id)
    }

    /// Every check of the graph, in the order of their ids.
    pub fn checks(&self) -> impl Iterator<Item = (CheckId, &CheckResult)> {
        self.invariants
            .checks
            .iter()
            .map(|(id, check)| (*id, check))
    }

    /// The iterates at the head of the innermost loop around one of [`crate::Options::shown`].
    /// Empty unless they were asked for.
    pub fn iterates(&self, probe: ProbeId) -> &[Iterate] {
        self.iterates.get(&probe).map_or(&[], Vec::as_slice)
    }
}
