//! Internal: one function's analysis.
//!
//! A [`FunctionAnalysis`] solves the function's graph for one [`Goal`]. It then answers on demand: what is
//! proved of each obligation and under which assumptions, the facts at a point, the function's
//! contract, and the contexts of its calls. It decides no alarm and words nothing.

mod analysis;
mod assumptions;
mod conditions;
pub mod contexts;
pub mod contract;
pub mod facts;
pub mod magnitude;
mod paths;
mod premises;
mod relaxation;
mod states;
mod stores;
mod writers;

pub use analysis::{FunctionAnalysis, FunctionSettings, Goal, Proof};
pub use conditions::Conditions;
pub use states::States;
pub use stores::{Store, stored_values};
pub use writers::{Upkeep, upkeep};
