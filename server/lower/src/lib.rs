//! Internal: typed C to the numeric graph, in two steps.
//!
//! 1. [`Flow::of`] settles what C means: control flow, conversions, order of evaluation. It gives
//!    blocks of loads, stores and calls, and depends on nothing but the function itself.
//! 2. [`lower`] settles what memory and calls mean, given what the [`World`] knows of the rest of
//!    the program. It gives a graph over integers alone, and the tables that explain it.

mod access;
mod constants;
mod interface;
mod output;
mod uses;

pub use access::{AliasClass, Member, Scalar};
pub use constants::Constants;
pub use interface::*;
pub use output::*;
pub use uses::Uses;

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Flow {
    pub uses: Uses,
}
impl Flow {
    /// `None` if the function has no body. `unit_number` tells apart the `static` names of units.
    pub fn of(
        _unit: &loophead_c::Unit,
        _unit_number: u32,
        _function: loophead_c::FunctionId,
    ) -> Option<Flow> {
        None
    }
}
pub fn lower(_flow: &Flow, _world: &dyn World) -> Lowered {
    todo!()
}
