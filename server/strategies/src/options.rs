//! What a caller asks of the solver.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;

use loophead_domains::DomainKind;
use loophead_ir::{CheckId, ProbeId};
use serde::{Deserialize, Serialize};

use crate::Strategy;

/// A domain as users choose it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum DomainChoice {
    Only(DomainKind),
    /// Starts with intervals, and adds relations where they can help.
    #[default]
    Auto,
}

impl DomainChoice {
    pub const INTERVALS: DomainChoice = DomainChoice::Only(DomainKind::Intervals);

    pub fn all() -> impl Iterator<Item = DomainChoice> + Clone {
        DomainKind::ALL
            .map(DomainChoice::Only)
            .into_iter()
            .chain([DomainChoice::Auto])
    }

    pub fn from_name(name: &str) -> Option<DomainChoice> {
        DomainChoice::all().find(|domain| domain.name() == name)
    }

    pub fn name(self) -> &'static str {
        self.kind().map_or("auto", DomainKind::name)
    }

    pub fn kind(self) -> Option<DomainKind> {
        match self {
            DomainChoice::Only(kind) => Some(kind),
            DomainChoice::Auto => None,
        }
    }
}

/// Steps for one function: a second or two of work.
pub const DEFAULT_BUDGET: u64 = 10_000_000;

#[derive(Clone, Copy, Debug)]
pub struct Options<'a> {
    pub strategy: Strategy,
    /// `None` starts with intervals, and adds relations where they can help.
    pub domain: Option<DomainKind>,
    /// Replaces the function's own constants as thresholds.
    pub thresholds: Option<&'a [i128]>,
    /// A step is about one statement applied to intervals.
    pub budget: u64,
    pub cancelled: Option<&'a AtomicBool>,
    pub record_iterates: bool,
    /// The probes at loop heads whose facts are shown. Empty when only checks matter.
    pub shown: &'a [ProbeId],
    /// The only checks that are worth further methods. `None` stands for all.
    pub wanted: Option<&'a BTreeSet<CheckId>>,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Options {
            strategy: Strategy::Auto,
            domain: None,
            thresholds: None,
            budget: DEFAULT_BUDGET,
            cancelled: None,
            record_iterates: false,
            shown: &[],
            wanted: None,
        }
    }
}

/// [`Options::cancelled`] was set before the solution was ready.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cancelled;
