//! Follows function pointers and allocators through all the files.

use loophead_mir::{Callee, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use super::resolution::OutlinedFile;
use crate::imports::Surroundings;
use crate::link::{MOST_TARGETS, Targets, escaping, promises};

/// Gives each file the promises of the functions that it defines or imports, and of its hooks.
pub(super) fn share(files: &[OutlinedFile], all: &mut [Surroundings]) {
    let members = files.iter().filter(|it| !it.is_guest);
    let flows = Vec::from_iter(members.clone().flat_map(|it| &it.outline.flows));
    let targets = Targets::new(&flows);
    let promises = promises(&flows, &targets);
    let mut unchecked = unchecked(files, &targets, all);
    unchecked.extend(escaping(&flows, &targets));
    unchecked.extend(members.flat_map(|it| &it.outline.run_unbound));
    for (file, surroundings) in files.iter().zip(all) {
        let own = file.outline.flows.iter();
        let addressed = own.clone().flat_map(|it| &it.arities).map(|it| &it.0);
        let external = file
            .outline
            .definitions
            .iter()
            .map(|it| Symbol::external(&it.name));
        let internal = addressed
            .chain(own.clone().flat_map(|it| &it.cleanups))
            .filter(|it| it.unit.is_some())
            .cloned();
        let functions = external.chain(internal).filter(|it| unchecked.contains(it));
        surroundings.unchecked = functions.collect();
        surroundings.is_member = !file.is_guest;
        let defined = own.clone().filter_map(|it| it.returns.as_ref());
        let imported = file.outline.imports.iter();
        let functions = defined.map(|it| it.signature.name.clone());
        let functions = functions.chain(imported.map(|it| Symbol::external(&it.name)));
        let hooks = own.flat_map(|it| &it.calls).filter(|it| it.hook.is_some());
        let used = functions.map(Callee::Function);
        for callee in used.chain(hooks.map(|it| it.pointer.clone())) {
            let promise = promises.get(&callee).cloned();
            // Another file may store a function in a hook that gives the lie to this file's belief.
            if promise.is_some() || !(file.is_guest || matches!(callee, Callee::Function(_))) {
                surroundings.promises.insert(callee, promise);
            }
        }
    }
}

/// The functions that a call through a pointer may run, though its own file does not show that.
/// Where they are many, the call is listed instead.
fn unchecked<'a>(
    files: &[OutlinedFile<'a>],
    targets: &Targets<'a>,
    all: &mut [Surroundings],
) -> FxHashSet<&'a Symbol> {
    let (mut found, mut known) = (FxHashSet::default(), FxHashMap::default());
    for (file, surroundings) in files.iter().zip(all).filter(|it| !it.0.is_guest) {
        let flows = Vec::from_iter(&file.outline.flows);
        let own = Targets::new(&flows);
        for call in flows.iter().flat_map(|it| &it.calls) {
            let mut checked = own.of(call);
            if checked.len() > MOST_TARGETS {
                checked.clear();
            }
            let possible = known.entry(call).or_insert_with(|| targets.of(call));
            let unchecked = Vec::from_iter(possible.difference(&checked).copied());
            match targets.lists_call(call, &unchecked) {
                true => _ = surroundings.listed_pointers.insert(call.pointer.clone()),
                false => found.extend(unchecked),
            }
        }
    }
    found
}
