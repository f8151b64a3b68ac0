//! Internal: abstract domains.
//!
//! Users see one type, [`State`]: a set of valuations of the variables of a [`Space`]. The modules
//! are layered, lowest first: `values` has the intervals and congruences of single numbers,
//! `intervals` gives one to each variable, `octagon` and `polyhedron` relate small packs of
//! variables behind the trait in `domain`, and `product` is the reduced product of them all.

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

pub use memo::forget_memos;
pub use space::{DomainKind, Space};
pub use state::{State, UnstableBound};
pub use values::{Congruence, Interval};
