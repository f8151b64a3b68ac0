//! The solver against known answers and z3.

mod differential;
mod examples;
mod random;
