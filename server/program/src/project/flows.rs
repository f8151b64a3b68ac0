//! Follows function pointers and allocators through all the files.

use loophead_mir::{Callee, Symbol};

use super::resolution::OutlinedFile;
use crate::imports::Surroundings;
use crate::link::{Targets, promises};

/// Gives each file the promises of the functions that it defines or imports, and of its hooks.
pub(super) fn share(files: &[OutlinedFile], all: &mut [Surroundings]) {
    let members = files.iter().filter(|it| !it.is_guest);
    let flows = Vec::from_iter(members.flat_map(|it| &it.outline.flows));
    let targets = Targets::new(&flows);
    let promises = promises(&flows, &targets);
    for (file, surroundings) in files.iter().zip(all) {
        let own = file.outline.flows.iter();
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
