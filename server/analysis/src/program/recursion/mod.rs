//! Functions that call themselves, directly or through each other.

mod entries;
mod summaries;
