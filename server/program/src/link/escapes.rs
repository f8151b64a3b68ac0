//! The functions that may run by some way other than a call in sight.

use std::collections::BTreeSet;

use loophead_mir::{Callee, Flows, Symbol};
use rustc_hash::FxHashSet;

use super::targets::Targets;

/// The functions whose address goes somewhere that the calls in sight do not account for.
///
/// A place that is neither called nor copied from is there for other code to read, as the last
/// parameter of `qsort` and the field `sa_handler` are. Any code may read a place with no name.
pub(crate) fn escaping<'a>(all: &[&'a Flows], targets: &Targets<'a>) -> BTreeSet<&'a Symbol> {
    let copies = || all.iter().flat_map(|it| &it.copies);
    let calls = FxHashSet::from_iter(all.iter().flat_map(|it| &it.calls));
    let called = calls.iter().map(|it| &it.pointer);
    let read = FxHashSet::from_iter(copies().map(|it| &it.1).chain(called));
    let ends = copies().map(|it| &it.0).filter(|it| !read.contains(it));
    let ends = ends.filter(|it| !matches!(it, Callee::Local(..)));
    let mut found = targets.functions_in(ends.chain([&Callee::Memory]));

    // `(uintptr_t)f` is stored in no place at all.
    let reached = FxHashSet::from_iter(calls.iter().flat_map(|it| targets.of(it)));
    let addressed = all.iter().flat_map(|it| &it.arities).map(|it| &it.0);
    found.extend(addressed.filter(|it| !reached.contains(it)));
    found.extend(all.iter().flat_map(|it| &it.cleanups));
    found
}
