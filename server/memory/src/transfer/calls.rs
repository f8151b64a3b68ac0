//! Calls: which function runs, and what it gives back.

use std::sync::Arc;

use loophead_contracts::Condition;
use loophead_ir::{Cond, Unknown, Var};
use loophead_mir::{AliasClass, Argument, Call, Declarer, Gap, Scalar, Symbol, Value};

use super::indirect::Certainty;
use super::pointers::pointer_at;
use super::{Held, Resolved, Transfer, library};
use crate::Summary;
use crate::model::footprint::Footprint;
use crate::model::regions::{Kind, Region, Targets};
use crate::model::validity::Accessible;

/// A call, with its arguments evaluated.
pub(super) struct Invocation<'a> {
    pub arguments: &'a [Argument],
    pub values: Vec<Option<Held>>,
    /// The register that takes the result.
    pub result: Option<(Var, Scalar)>,
}

impl Invocation<'_> {
    pub fn pointer(&self, index: u32) -> Option<&Resolved> {
        pointer_at(&self.values, index)
    }
}

/// One of the functions that a call may run.
pub(super) struct Candidate {
    pub symbol: Symbol,
    pub summary: Arc<Summary>,
    pub is_called: Cond,
    pub certainty: Certainty,
}

impl Transfer<'_, '_> {
    /// Says whether the call may return.
    pub(super) fn call(&mut self, call: &Call) -> bool {
        let block = self.block;
        let before = self.out.accesses().map(|it| {
            (
                it.unseen_blocks.contains(&block),
                it.effects.anything_before_stopping,
            )
        });
        let promised = self.promised(call);
        let returns = self.dispatch(call);
        if let Some((promised, (result, _))) = promised.zip(call.result) {
            self.assume_promised(promised, result);
        }
        if let Some((own, before)) = self.out.accesses().zip(before) {
            // No caller goes on after `abort()`, to see what its handlers have changed.
            if call.ends_program && !returns {
                own.unseen_blocks.retain(|it| *it != block || before.0);
                own.effects.anything_before_stopping = before.1;
            }
        }
        returns
    }

    fn dispatch(&mut self, call: &Call) -> bool {
        let callee = self.resolve(&call.callee);
        let mut candidates = self.candidates(&callee);
        let is_set_elsewhere = self.regions_of(&callee).any(Region::is_outside);
        match is_set_elsewhere
            .then(|| self.stored_candidates(call))
            .flatten()
        {
            Some((stored, true)) => candidates = Some(stored),
            Some((stored, false)) => self.check_preconditions(call, &stored),
            None => {}
        }
        let stops = |it: &Candidate| it.summary.contract.ensures.sure == Condition::constant(false);
        if self.function.has_invariants
            && (call.ends_program || candidates.as_ref().is_some_and(|it| it.iter().all(stops)))
        {
            let arguments = self.invocation(call).values;
            let effects = || {
                candidates
                    .iter()
                    .flatten()
                    .map(|it| &it.summary.contract.effects)
            };
            let is_relied_on = |id| effects().flat_map(|it| &it.relies_on).any(|it| it.0 == id);
            let name = call.callee.as_function().filter(|_| candidates.is_none());
            let is_abrupt = name.is_some_and(|it| matches!(&*it.name, "abort" | "_exit" | "_Exit"));
            self.abandon_invariants(&arguments, is_relied_on, is_abrupt);
        }
        if let Some(candidates) = candidates {
            return self.call_by_contract(call, &candidates);
        }
        let invocation = self.invocation(call);
        let name = match callee.only_object().map(|it| &self.regions[it].kind) {
            Some(Kind::Function(Symbol { name, unit: None })) => Some(name.clone()),
            _ => None,
        };
        let model = name.as_ref().and_then(|it| library::model(it, call));
        let Some((model, name)) = model.zip(name.as_ref()) else {
            match name {
                Some(name) if call.declarer == Declarer::Library => {
                    self.check_unmodelled_call(&name, Gap::NoModel, &invocation)
                }
                None if let Some(name) = self.library_function_among(&callee, call) => {
                    self.check_unmodelled_call(&name, Gap::Indirect, &invocation)
                }
                _ => {}
            }
            self.call_unseen(call.contract.as_deref(), &invocation);
            self.take_result(&invocation, None);
            if let Some((function, result)) = call.callee.as_function().zip(call.result) {
                self.believe_string(function, result.0);
            }
            return !call.ends_program;
        };
        self.call_library(model, name, &invocation);
        if model.may_be_the_programs(call) {
            self.run_unseen_code(&[]);
        }
        model.returns
    }

    /// A model is applied only where a pointer leads to one function.
    fn library_function_among(&self, callee: &Resolved, call: &Call) -> Option<Arc<str>> {
        self.regions_of(callee)
            .find_map(|region| match &region.kind {
                Kind::Function(symbol @ Symbol { name, unit: None })
                    if self.function.environment.summary(symbol).is_none() =>
                {
                    library::model(name, call).map(|_| name.clone())
                }
                _ => None,
            })
    }

    fn call_library(
        &mut self,
        model: &'static library::Model,
        name: &Arc<str>,
        invocation: &Invocation,
    ) {
        let first = invocation.arguments.first();
        let classified = match first.and_then(|it| it.value.as_ref()) {
            Some((Value::Number(number), _)) if model.rejects_nul => self.character_in(number),
            _ => None,
        };
        self.forget_volatile_arguments(invocation);
        let result = model.apply(self, name, invocation);
        self.take_result(invocation, result);
        if model.uses_stream && self.function.hazards.stream_callbacks {
            self.run_unseen_code(&[]);
        } else if model.uses_stream && self.function.hazards.stream_buffers {
            // A buffer is an array of characters, and `open_memstream` also keeps a size.
            let sizes = [1, self.machine.pointer().bytes()];
            self.for_obligations(|this| this.check_followed(sizes));
            self.write_to_what_has_escaped();
        }
        if let Some(((register, _), character)) = invocation.result.zip(classified) {
            self.classify_character(register, character);
        }
    }

    /// A string in a shared mapping may have changed since it was last measured.
    fn forget_volatile_arguments(&mut self, invocation: &Invocation) {
        for (argument, value) in invocation.arguments.iter().zip(&invocation.values) {
            if let (Some((Value::Pointer(written), _)), Some(Held::Pointer(pointer))) =
                (&argument.value, value)
                && self.function.volatile.contains(self.mir, written)
            {
                let roots = Targets::from_iter(self.regions_of(pointer).map(|it| it.root));
                self.forget_memory(&Footprint::all_of(&roots, AliasClass::ANY));
            }
        }
    }

    pub(super) fn invocation<'c>(&mut self, call: &'c Call) -> Invocation<'c> {
        let held = |argument: &Argument| Some(self.held(&argument.value.as_ref()?.0));
        Invocation {
            arguments: &call.arguments,
            values: call.arguments.iter().map(held).collect(),
            result: call.result,
        }
    }

    /// `None` unless every function that the pointer may lead to has a summary.
    fn candidates(&self, callee: &Resolved) -> Option<Vec<Candidate>> {
        let candidates = callee.objects().iter().map(|&object| {
            let Kind::Function(symbol) = &self.regions[object].kind else {
                return None;
            };
            let is_called = match callee.only_object() {
                Some(_) => Cond::TRUE,
                None => callee.leads_to(object),
            };
            Some(Candidate {
                symbol: symbol.clone(),
                summary: self.function.environment.summary(symbol)?,
                is_called,
                certainty: Certainty::Known,
            })
        });
        candidates.collect()
    }

    /// Puts `value` in the result's register, or else any value.
    pub(super) fn take_result(&mut self, invocation: &Invocation, value: Option<Held>) {
        let Some((register, scalar)) = invocation.result else {
            return;
        };
        match value {
            Some(value) if value.as_pointer().is_some() == scalar.is_pointer() => {
                return self.hold(register, value);
            }
            Some(Held::Pointer(lost)) => self.escape(&lost),
            _ => {}
        }
        if !scalar.is_pointer() {
            return self.forget(register, Unknown::Call);
        }
        let pointer = self.unknown_result(register);
        self.hold(register, Held::Pointer(pointer));
    }

    pub(super) fn forget_register(&mut self, register: Var, why: Unknown) {
        if self.mir.registers[register.index()].is_pointer {
            let mut pointer = self.outside_pointer(register, 1, why);
            if why == Unknown::Opaque {
                pointer.points_to.validity.accessible = Accessible::Dereferences;
            }
            self.hold(register, Held::Pointer(pointer));
        } else {
            self.forget(register, why);
        }
    }
}
