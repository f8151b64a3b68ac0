//! Internal: the results of a file or program.
//!
//! `program` drives the work. `function` turns one lowered function into findings, with `evidence`
//! to tell alarms from assumptions and `facts` to word the invariants. `resolve` gives them bytes.

mod code;
mod compare;
mod evidence;
mod facts;
mod finished;
mod function;
mod magnitude;
mod notes;
mod plot;
mod program;
mod request;
mod resolve;
mod results;
mod states;

pub use finished::Finished;
pub use loophead_strategies::{Cancelled, Domain, Strategy};
pub use program::Analyser;
pub use request::*;
pub use results::*;
