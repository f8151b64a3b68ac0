//! From a file's place in a project to the options it is compiled with.

mod build;
mod compiler;
mod database;
mod flags;
mod machine;
mod macro_flags;
mod search;
pub mod settings;
mod words;

pub use build::{Build, BuildRequest, Builds};
pub use database::DATABASE_NAMES;
