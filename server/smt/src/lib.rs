//! Internal: a solver for linear integer arithmetic.
//!
//! Build terms and conditions in [`Formulas`], then put them to a [`Solver`]. `batsat` searches the
//! Boolean structure, an exact simplex decides the arithmetic, and a model is believed only after
//! the question has been evaluated in it.

mod clauses;
mod formulas;
mod integers;
mod lattice;
mod model;
mod simplex;
mod smtlib;
mod solver;
mod term;
mod theory;
#[cfg(debug_assertions)]
mod transcript;

pub use formulas::{Formula, Formulas};
pub use model::{Answer, Model};
pub use solver::Solver;
pub use term::Term;
