//! Puts what the analysis has found into words.

mod accesses;
pub(crate) mod causes;
pub(crate) mod checks;
pub(crate) mod conditions;
pub(crate) mod contracts;
pub(crate) mod facts;
pub(crate) mod invariants;
pub(crate) mod notation;
pub(crate) mod notes;
pub(crate) mod requirements;
