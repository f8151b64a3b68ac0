//! The certified result of solving one graph.

use std::collections::BTreeMap;

use loophead_domains::State;
use loophead_ir::{CheckId, Node, ProbeId};

use crate::invariants::Invariants;
use crate::{CheckResult, Iterate, Method};

/// Facts that hold in every execution that starts in the entry condition.
///
/// States may differ in their domain: only those that a relational method improved are relational.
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
