//! The inferred `ensures` of a result: assumed after a call, and checked at each return.

use std::sync::Arc;

use loophead_contracts::{Assumptions, Claim, Promise};
use loophead_ir::{Cond, Expr, Range, Sort, Var};
use loophead_mir::{Call, Callee, Mir};

use super::{Resolved, Transfer};
use crate::{Environment, Subject};

/// The number of the check of a promise, among those of its return.
const PROMISE: u32 = 1 << 19;
/// The sizes of promised blocks. A null result counts as having the size that was asked for, since
/// nothing is accessed through it, and that may be more than any object has.
pub(super) const BLOCK_SIZES: Range = Range::unsigned(64);

/// What a call's result is promised to be, and what that takes for granted.
fn promise_of(call: &Call, environment: &dyn Environment) -> Option<(Arc<Promise>, Assumptions)> {
    call.result
        .filter(|it| it.1.is_pointer() && !call.is_inlined)?;
    let stated = call.contract.as_ref();
    stated
        .is_none_or(|it| !it.speaks_of_result())
        .then_some(())?;
    let named = call.callee.as_function();
    if let Some(checked) = named.and_then(|it| environment.summary(it)?.contract.promise.clone()) {
        return Some(checked);
    }
    let callee = named.cloned().map(Callee::Function);
    let promise = environment.promise(callee.as_ref().or(call.pointer.as_ref())?)?;
    let assumes = promise.taken_for_granted();
    Some((promise, assumes))
}

pub(super) fn has_promised_size(call: &Call, environment: &dyn Environment) -> bool {
    promise_of(call, environment).is_some_and(|it| matches!(it.0.claim, Claim::Bytes(_)))
}

pub(super) fn own_promise(mir: &Mir, environment: &dyn Environment) -> Option<Arc<Promise>> {
    mir.result.filter(|it| it.is_pointer())?;
    environment.promise(&Callee::Function(mir.symbol.clone()))
}

/// A promise, with the size that it has for one call.
pub(super) struct Promised {
    /// `None` for a string.
    bytes: Option<Expr>,
    /// The size cannot be more than any of [`BLOCK_SIZES`].
    is_bounded: bool,
    assumes: Assumptions,
}

impl Transfer<'_, '_> {
    /// Evaluates the promise of a call that is about to be made.
    pub(super) fn promised(&mut self, call: &Call) -> Option<Promised> {
        let (promise, assumes) = promise_of(call, self.function.environment)?;
        let mut greatest = Some(1);
        let bytes = match &promise.claim {
            Claim::String => None,
            Claim::Bytes(size) => {
                greatest = Some(size.factor);
                Some(size.value(|index| {
                    let (value, scalar) = call.arguments.get(index as usize)?.value.as_ref()?;
                    let number = self
                        .held(value)
                        .into_number()
                        .filter(|_| scalar.is_integer())?;
                    greatest = greatest.and_then(|it| it.checked_mul(scalar.range().size()));
                    Some(self.pinned(number, scalar.range()))
                })?)
            }
        };
        Some(Promised {
            bytes,
            is_bounded: greatest.is_some_and(|it| it <= BLOCK_SIZES.size()),
            assumes,
        })
    }

    /// Assumes a promise of the result that the call has just given.
    pub(super) fn assume_promised(&mut self, promised: Promised, result: Var) -> Option<()> {
        let result = self.pointer_in(result);
        let region = &self.regions[result.only_object()?];
        let (room, address) = (region.size.clone(), region.address.clone());
        let holds = match promised.bytes {
            Some(bytes) if region.is_heap() => {
                Cond::any([Cond::at_most(bytes, room), Cond::equal(address, 0)])
            }
            Some(_) if !region.is_block => return None,
            Some(bytes) if promised.is_bounded => Cond::at_most(bytes, room),
            Some(bytes) => Cond::any([
                Cond::at_most(bytes.clone(), room),
                Cond::all([Cond::less(BLOCK_SIZES.max, bytes), Cond::equal(address, 0)]),
            ]),
            // A block that is known to be empty, or null, has no room to give a string.
            None if region.is_heap() => Cond::any([
                Cond::less(self.string_length(&result), room),
                Cond::equal(address, 0),
            ]),
            None if !region.is_outside() || result.offset != Expr::ZERO => return None,
            None => Cond::less(self.string_length(&result), room),
        };
        match promised.assumes.is_empty() {
            true => self.know(holds),
            false => self.out.given(holds, promised.assumes),
        }
        Some(())
    }

    /// Keeps the parameters that the function's own promise speaks of, which it may change.
    pub(super) fn keep_promised_sizes(&mut self) {
        let Some(Claim::Bytes(size)) = self.function.promise.as_ref().map(|it| &it.claim) else {
            return;
        };
        for index in &size.parameters {
            if let Some(Some(parameter)) = self.mir.parameters.get(*index as usize)
                && parameter.scalar.is_integer()
            {
                let declare = || {
                    self.variables
                        .declare(parameter.scalar.range(), Sort::Integer)
                };
                let copy = match self.function.liveness.writes(parameter.register) {
                    1 => parameter.register,
                    _ => *self.helpers.passed.entry(*index).or_insert_with(declare),
                };
                self.helpers.passed.insert(*index, copy);
                if copy != parameter.register {
                    self.assign(copy, parameter.register.into());
                }
            }
        }
    }

    pub(super) fn check_promise(&mut self, result: &Resolved) {
        let Some(promise) = self.function.promise.clone().filter(|_| !result.is_null()) else {
            return;
        };
        let needed = match &promise.claim {
            Claim::Bytes(size) => size.value(|it| Some((*self.helpers.passed.get(&it)?).into())),
            Claim::String => Some(self.string_length(result) + 1),
        };
        self.for_obligations(|this| {
            let start = -this.room_before_origin(result);
            let is_inside = Cond::at_most(start, result.offset.clone());
            let fits = match needed {
                Some(needed) => Cond::at_most(needed, this.room_after(result)),
                None => this.unprovable(),
            };
            let holds = Cond::any([Cond::all([is_inside, fits]), this.is_null(result)]);
            this.require_unlisted(PROMISE, Subject::Promise(promise), holds);
        });
    }
}
