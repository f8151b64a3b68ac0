//! Internal: tests the analysis against real executions.
//!
//! The analyser reads a program, and its results become `claims`. gcc compiles an `instrument`ed copy,
//! which writes a `trace` of the values and checks that the claims speak of. `judge` compares the two.
//! The programs come from `generate`, or from the user's files through `real`.

mod campaign;
mod claims;
mod compiler;
mod events;
mod formula;
mod generate;
mod instrument;
mod judge;
mod oracle;
mod outcome;
mod project;
mod real;
mod reduce;
mod report;
mod sections;
mod trace;

pub use campaign::{Case, Failure, cases, run_cases};
pub use claims::Method;
pub use compiler::RUNTIME_HEADER;
pub use events::Events;
pub use instrument::{Evaluation, Reached, tested_for_zero, within_reach};
pub use oracle::{Oracle, Setting};
pub use real::RealProgram;
pub use reduce::reduce;
pub use report::{Report, Tally, Violation, ViolationKind};
