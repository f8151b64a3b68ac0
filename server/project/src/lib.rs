//! Which files make up a project, and the options that each is compiled with.

mod build;
mod candidates;
mod compiler;
mod database;
mod flags;
mod machine;
mod macro_flags;
mod members;
mod search;
mod selection;
pub mod settings;
mod stamp;
mod targets;
mod words;

pub use build::{Build, BuildRequest, Builds};
pub use database::{DATABASE_NAMES, absolute, real_path};
pub use members::{Member, Project, Root, is_excluded, is_source};
pub use selection::{Found, Selection};
pub use stamp::Stamp;
