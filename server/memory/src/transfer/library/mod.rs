//! Calls of the C library. Its functions are declared in `headers/`, each below its contract, and
//! this module carries those contracts out.

mod catalogue;
mod clauses;
mod context;
mod formats;
mod handles;
mod lists;
mod loans;
mod misuse;
mod numbers;
mod primitives;
mod printing;
mod prototype;
mod results;
mod scanning;
mod strings;
mod values;
mod writes;

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_contracts::{Destination, Effects, Write};
use loophead_ir::Cond;
use loophead_mir::{AliasClass, Call, Declarer, Gap, Mir, Operation, Symbol};

use crate::model::regions::Kind;
use crate::transfer::{Held, Invocation, Transfer};
pub(super) use catalogue::Model;
pub use catalogue::{check_library_models, has_library_model};
use context::Context;

/// The model of a function, if the call's arguments are of the kinds that it expects. A program may
/// well have a `close` or an `unlink` of its own in another file.
pub(super) fn model(name: &str, call: &Call) -> Option<&'static Model> {
    let gives_pointer = call.result.map(|it| it.1.is_pointer());
    catalogue::find(name, call.declarer).find(|model| {
        let prototype = &model.prototype;
        prototype.accepts(&call.arguments, call.declarer)
            && prototype
                .result
                .is_pointer()
                .zip(gives_pointer)
                .is_none_or(|it| it.0 == it.1)
    })
}

/// Whether a model makes all the checks of this call. It makes none for the program's function
/// that a pointer is passed on to, as by `pthread_create`.
pub(super) fn is_modelled(name: &str, call: &Call) -> bool {
    model(name, call).is_some_and(|it| !it.prototype.passes_on())
}

/// The library's names that `mir` calls, where the function may not be the library's.
pub(super) fn namesakes(mir: &Mir) -> BTreeSet<Arc<str>> {
    let names = mir.instructions().filter_map(|instruction| {
        let (Symbol { name, .. }, call) = instruction.as_direct_call()?;
        catalogue::find(name, Declarer::Nobody).next()?;
        model(name, call)
            .is_none_or(|it| it.may_be_the_programs(call))
            .then(|| name.clone())
    });
    names.collect()
}

/// What a modelled function may change, whatever its arguments. `None` if that is anything.
pub(super) fn effects(name: &str, has_stream_hazard: bool) -> Option<Effects> {
    let models = Vec::from_iter(catalogue::find(name, Declarer::Nobody));
    let reaches_further = |it: &&Model| it.writes_anything || (has_stream_hazard && it.uses_stream);
    if models.is_empty() || models.iter().any(reaches_further) {
        return None;
    }
    let write = Write {
        to: Destination::Parameter(0),
        bytes: None,
        class: AliasClass::ANY,
    };
    let writes = models.iter().any(|it| it.may_write()).then_some(write);
    Some(Effects {
        writes: writes.into_iter().collect(),
        ..Effects::default()
    })
}

impl Model {
    /// Only C's own names are reserved. With the right arguments, a `link` or a `warn` that the
    /// program declares for itself may still be its own.
    pub fn may_be_the_programs(&self, call: &Call) -> bool {
        call.declarer == Declarer::Program && !self.is_reserved
    }

    /// Makes the call's checks and effects, and gives its result if something is known of it.
    pub fn apply(
        &'static self,
        transfer: &mut Transfer,
        name: &Arc<str>,
        call: &Invocation,
    ) -> Option<Held> {
        Context::new(transfer, self, name, call).run()
    }
}

impl Transfer<'_, '_> {
    /// An open check for each buffer that is passed to a library function whose model is missing, or cannot be applied.
    pub(super) fn check_unmodelled_call(&mut self, name: &Arc<str>, gap: Gap, call: &Invocation) {
        for (index, (argument, value)) in (0..).zip(call.arguments.iter().zip(&call.values)) {
            let is_function = |it: &_| {
                self.regions_of(it)
                    .all(|it| matches!(it.kind, Kind::Function(_)))
            };
            let pointer = value.as_ref().and_then(Held::as_pointer);
            if !argument.is_handle
                && pointer
                    .is_some_and(|it| !it.is_null() && !is_function(it) && !self.is_literal(it))
            {
                let operation = Operation::Unmodelled {
                    function: name.clone(),
                    argument: argument.site,
                    gap,
                };
                self.check_unmodelled(operation, index, Cond::FALSE);
            }
        }
    }
}
