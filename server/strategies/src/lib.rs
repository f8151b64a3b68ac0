//! Internal: the fixpoint engine and the widening strategies.
//!
//! [`solve`] is the way in. A strategy only proposes states for the loop heads; `certify` checks
//! that they are inductive before anything is read from them.

mod auto;
mod binary_search;
mod budget;
mod certify;
mod engine;
mod execution;
mod forms;
mod guided;
mod inferred_thresholds;
mod invariants;
mod iterates;
mod landmarks;
mod options;
mod path_focusing;
mod paths;
mod policy;
mod problem;
mod recipe;
mod restart;
mod solution;
mod solve;
mod standard;
mod strategy;
mod thresholds;

pub use execution::{Counterexample, CounterexampleKind, find_counterexamples};
pub use invariants::{CheckResult, CheckStatus, Method};
pub use iterates::{Iterate, Step};
pub use loophead_domains::DomainKind;
pub use options::{Cancelled, DEFAULT_BUDGET, DomainChoice, Options};
pub use solution::Solution;
pub use solve::solve;
pub use strategy::Strategy;
