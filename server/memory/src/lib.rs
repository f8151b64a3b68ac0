//! Internal: the memory model. It turns MIR into a graph over integers alone.
//!
//! `model` holds what is known of memory: *regions* that pointers may lead to, and *cells*, which
//! are variables that stand for pieces of them. `transfer` says what each instruction does to that.
//! The `passes` all run that one transfer function, each with its own `emitter`.

mod emitter;
mod ending;
mod environment;
mod lowered;
mod model;
mod passes;
mod summary;
mod transfer;

pub use ending::{End, Ending};
pub use environment::{Environment, GlobalFacts, LibraryUse, Pointees};
pub use lowered::*;
pub use passes::{accesses, lower};
pub use summary::{CheckKey, Inline, Summary};
pub use transfer::{check_library_models, has_library_model};
