//! One suite that every domain runs. `LOOPHEAD_SEEDS=20000` makes the random tests longer.

mod exactness;
mod examples;
mod laws;
mod relations;
mod soundness;
mod world;
