//! Internal: the analysis of a file or a whole program, in phases that each read only earlier ones.
//!
//! 1. `index` reads each file by itself: its functions' MIR, its variables, and what it exposes.
//! 2. `link` joins the files: the call graph, and which names no outside code can reach.
//! 3. `shared` finds the races, and the invariants of structures and variables.
//! 4. `bottom_up` analyses each function for any caller, callees first, and infers its contract.
//! 5. `top_down` analyses each private function in its calling contexts, callers first.
//! 6. `violations` confirms the calls that break a precondition.
//!
//! The first two make up the `database`. Each piece of work is kept in the `cache` under a digest
//! of what it was made from, so an edit repeats only the work that it affects.
//!
//! The files of a `project` are linked by their outlines. Each then goes through those phases by
//! itself, in a `session`, with its `imports`. The `store` keeps results on disk.

mod analyser;
mod bottom_up;
mod cache;
mod database;
mod environment;
mod guard;
mod imports;
mod index;
mod inference;
mod link;
mod project;
mod provisional;
mod questions;
mod replay;
mod report;
mod request;
mod session;
mod shared;
mod store;
mod top_down;
mod unproved;
mod violations;

pub use analyser::Analyser;
pub use cache::{Key, digest, locked};
pub use guard::{guarded, poll};
pub use imports::{Conflict, Difference, Exported, Import, Imports};
pub use index::{FileIndex, Index};
pub use inference::{Attempt, InferredInvariant};
pub use project::{Binding, Outline, OutlinedFile, ProjectInvariants, ProjectLinks, Trial};
pub use provisional::{OutsideNames, Provisional};
pub use replay::Replay;
pub use report::{CheckReport, Detail, FunctionReport, LoopReport, Reported, Requirements, Status};
pub use request::{Follow, FunctionPlace, Request, SettingsLookup, Sight};
pub use session::Session;
pub use store::Store;
