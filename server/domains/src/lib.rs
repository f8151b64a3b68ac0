//! Internal: abstract domains.
//!
//! Users see one type, [`State`]: a set of valuations of the variables of a [`Space`].
//! It has an interval and a congruence for each variable (`intervals`), and small packs of
//! relations in the chosen `domain`; `product` makes the two work together.

mod arithmetic;
mod domain;
mod form;
mod intervals;
mod memo;
mod octagon;
mod polyhedron;
mod product;
mod space;
mod state;
mod values;
mod var_map;

pub use space::{DomainKind, Space};
pub use state::{State, UnstableBound};
pub use values::{Congruence, Interval};
