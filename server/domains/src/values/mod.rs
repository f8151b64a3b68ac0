//! The abstract value of one number, and the arithmetic on such values. Nothing here knows of variables.

mod bitwise;
mod congruence;
pub mod floats;
mod interval;
pub mod tables;
mod value;

pub use congruence::Congruence;
pub use interval::Interval;
pub use value::Value;
