//! Tests that run the binary as a user would.

mod annotate;
mod baseline;
mod cache;
mod causes;
mod check;
mod compare;
mod lsp;
mod output_files;
mod project;
mod sarif;
mod saved_files;
mod settings;
mod show;
mod solver;
mod support;
mod targets;
mod usage;
