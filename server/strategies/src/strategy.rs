//! The list of strategies.

use loophead_domains::DomainKind;
use serde::{Deserialize, Serialize};

/// A way to find the invariants of loops.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub enum Strategy {
    Standard,
    Thresholds,
    BinarySearch,
    InferredThresholds,
    Landmarks,
    Guided,
    Restart,
    PathFocusing,
    Policy,
    #[default]
    Auto,
}

struct Entry {
    strategy: Strategy,
    name: &'static str,
    explanation: &'static str,
}

const ENTRIES: [Entry; 10] = [
    Entry {
        strategy: Strategy::Standard,
        name: "standard",
        explanation: "Drops each bound that keeps growing, then wins back what the loop's tests allow.",
    },
    Entry {
        strategy: Strategy::Thresholds,
        name: "thresholds",
        explanation: "Tries the function's own constants as bounds, one after another.",
    },
    Entry {
        strategy: Strategy::BinarySearch,
        name: "binary-search",
        explanation: "Finds a bound among the function's constants by bisection, in fewer steps.",
    },
    Entry {
        strategy: Strategy::InferredThresholds,
        name: "inferred-thresholds",
        explanation: "Works out likely bounds and relations by carrying each test round the loop.",
    },
    Entry {
        strategy: Strategy::Landmarks,
        name: "landmarks",
        explanation: "Jumps ahead to the iteration in which a test first changes its outcome.",
    },
    Entry {
        strategy: Strategy::Guided,
        name: "guided",
        explanation: "Analyses a loop phase by phase, adding each branch once it can be taken.",
    },
    Entry {
        strategy: Strategy::Restart,
        name: "restart",
        explanation: "Analyses a loop again, starting from the branches that kept their bounds.",
    },
    Entry {
        strategy: Strategy::PathFocusing,
        name: "path-focusing",
        explanation: "Follows one path through the loop at a time, chosen by a solver.",
    },
    Entry {
        strategy: Strategy::Policy,
        name: "policy",
        explanation: "Solves for the bounds directly, choosing which test limits each. Intervals only.",
    },
    Entry {
        strategy: Strategy::Auto,
        name: "auto",
        explanation: "Starts cheap, and combines the other methods where they can prove more.",
    },
];

impl Strategy {
    /// Every strategy, in the order in which they are shown.
    pub fn all() -> impl Iterator<Item = Strategy> + Clone {
        ENTRIES.iter().map(|entry| entry.strategy)
    }

    pub fn from_name(name: &str) -> Option<Strategy> {
        Strategy::all().find(|strategy| strategy.name() == name)
    }

    pub fn name(self) -> &'static str {
        ENTRIES[self as usize].name
    }

    /// One sentence for a reader who has never heard of widening.
    pub fn explanation(self) -> &'static str {
        ENTRIES[self as usize].explanation
    }

    /// Whether the strategy can work in `domain`. Where it cannot, it uses intervals.
    pub fn supports(self, domain: DomainKind) -> bool {
        self != Strategy::Policy || domain == DomainKind::Intervals
    }
}

impl std::fmt::Display for Strategy {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(self.name())
    }
}
