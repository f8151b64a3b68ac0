//! Tests that run the binary as a user would.

mod baseline;
mod check;
mod compare;
mod lsp;
mod output_files;
mod sarif;
mod saved_files;
mod settings;
mod show;
mod solver;
mod support;
mod targets;
mod usage;
