//! Internal: the fixpoint engine and the widening strategies.
//!
//! [`solve`] is the way in. A strategy only proposes states for the loop heads; `certify` checks
//! that they are inductive before anything is read from them.

mod auto;
mod binary_search;
mod budget;
mod certify;
mod domain;
mod engine;
mod forms;
mod guided;
mod inferred_thresholds;
mod landmarks;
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
mod witness;

pub use domain::Domain;
pub use solution::{CheckResult, Iterate, Method, Outcome, Solution, Step};
pub use solve::{Cancelled, DEFAULT_BUDGET, Options, solve};
pub use strategy::Strategy;
pub use witness::{Witness, WitnessKind, find_witnesses};
