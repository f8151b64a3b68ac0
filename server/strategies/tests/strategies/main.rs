//! Tests on graphs built by hand or at random. The papers' programs are C fixtures.

mod build;
mod counterexamples;
mod engine;
mod execute;
mod exhaustive;
mod papers;
mod paths;
mod random;
mod soundness;
