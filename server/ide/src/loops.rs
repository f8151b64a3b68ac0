//! Which loops a line of the text can speak for.

use std::collections::HashMap;

use crate::results::{FunctionResults, Loop};

/// Leaves out a loop in a macro's body, whose facts use names that the reader cannot see, and one
/// in an argument that its macro repeats, whose copies each have other facts.
pub(crate) fn written_loops(function: &FunctionResults) -> impl Iterator<Item = &Loop> {
    let mut copies: HashMap<usize, usize> = HashMap::new();
    for found in &function.loops {
        *copies.entry(found.header.start).or_default() += 1;
    }
    let loops = function.loops.iter();
    loops.filter(move |found| !found.in_macro && copies[&found.header.start] == 1)
}
