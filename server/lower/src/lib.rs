//! Internal: typed C to the numeric graph, in two steps.
//!
//! 1. [`Flow::of`] settles what C means: control flow, conversions, order of evaluation. It gives
//!    blocks of loads, stores and calls, and depends on nothing but the function itself.
//! 2. [`lower`] settles what memory and calls mean, given what the [`World`] knows of the rest of
//!    the program. It gives a graph over integers alone, and the tables that explain it.

mod access;
mod build;
mod constants;
mod flow;
mod interface;
mod library;
mod memory;
mod output;
mod uses;

pub use access::{AliasClass, Member, Scalar};
pub use build::InitialValue;
pub use constants::Constants;
pub use flow::{Flow, Gaps};
pub use interface::*;
pub use memory::lower;
pub use output::*;
pub use uses::Uses;
