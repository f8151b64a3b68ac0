//! Internal: the results of a file or program.

mod choices;
mod program;
mod request;
mod results;

pub use choices::{Domain, Strategy};
pub use program::Analyser;
pub use request::*;
pub use results::*;
