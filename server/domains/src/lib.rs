//! Internal: abstract domains.
//!
//! Users see one type, [`State`]: a set of valuations of the variables of a [`Space`].

mod space;
mod state;

pub use space::{DomainKind, Space};
pub use state::{Congruence, Direction, Interval, State, UnstableBound};
