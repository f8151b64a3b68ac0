//! Calls: which function runs, and what it may do to memory.

use std::sync::Arc;

use loophead_contracts::{Condition, Destination, Effects, Write};
use loophead_ir::{Cond, Expr, Reason, Stmt, Unknown, Var};
use loophead_mir::{
    AliasClass, Argument, Call, Declarer, Gap, ObjectId, Scalar, Symbol, UnorderedCall, Value,
};

use super::aliasing::shifted;
use super::indirect::Certainty;
use super::pointers::pointer_at;
use super::{Held, Resolved, Transfer, library};
use crate::model::cells::{CellId, Content};
use crate::model::footprint::Footprint;
use crate::model::regions::{Kind, Region, RegionId, Targets};
use crate::model::validity::Accessible;
use crate::{Accesses, Summary};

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

    pub(super) fn run_unseen_code(&mut self, arguments: &[Option<Held>]) {
        self.publish_invariants(arguments, |_| true);
        self.apply_effects(&Effects::unknown(), arguments, &[]);
    }

    /// For a library function that writes through a pointer kept from an earlier call, as `strtok`
    /// does.
    pub(super) fn write_to_what_has_escaped(&mut self) {
        let written = Footprint::anywhere(AliasClass::ANY);
        self.note_write(&written);
        self.forget_memory(&written);
    }

    /// Code that is not seen leaves the `stable` cells alone.
    pub(super) fn apply_effects(
        &mut self,
        effects: &Effects,
        arguments: &[Option<Held>],
        stable: &[CellId],
    ) {
        let pointer = |index: u32| pointer_at(arguments, index);
        let kept = (0..arguments.len() as u32).filter(|index| !effects.borrows.contains(index));
        kept.filter_map(pointer).for_each(|it| self.escape(it));
        self.publish_all(arguments);
        let written = effects.writes.iter().map(|write| match write.to {
            Destination::Parameter(index) if let Some(pointer) = pointer(index) => {
                self.footprint_through(pointer, write)
            }
            _ => self.footprint_elsewhere(write),
        });
        for footprint in written.collect::<Vec<_>>() {
            self.note_effect(&footprint);
            self.note_written_by_callee(&footprint);
            self.forget_memory(&footprint);
        }
        if effects.anything {
            self.check_frame(None);
            let kept = (0..arguments.len() as u32).filter(|it| !effects.borrows.contains(it));
            kept.filter_map(pointer).for_each(|it| self.note_shared(it));
            let escaped = self
                .state
                .escaped
                .keys()
                .filter(|it| self.regions[*it].is_own());
            self.note_shared_roots(&Vec::from_iter(escaped));
            self.forget_all_but_own_memory(stable);
        }
        self.state.lockset.may_have_spawned |= self.function.has_threads && effects.anything;
        if effects.unlocks {
            self.state.lockset.locks.clear();
        }
        if let Some(Accesses {
            effects: own,
            runs_unseen_code,
            unseen_blocks,
            ..
        }) = self.out.accesses()
        {
            *runs_unseen_code |= effects.anything || effects.anything_before_stopping;
            unseen_blocks.extend(effects.anything.then_some(self.block));
            own.anything_before_stopping |= effects.anything_before_stopping;
            own.unlocks |= effects.unlocks;
            own.reads_memory |= effects.reads_memory;
        }
    }

    fn footprint_through(&mut self, pointer: &Resolved, write: &Write) -> Footprint {
        // A callee may reach the whole object from a field, as `container_of` does.
        let whole = match write.bytes {
            Some((start, _)) if start < 0 => {
                self.regions.mark_reaching_container(pointer.objects());
                self.release(pointer.clone())
            }
            _ => pointer.clone(),
        };
        let extent = shifted(write.bytes, whole.offsets().constant());
        let mut at = self.locate(whole.at_any_offset(), Expr::ONE, write.class, extent);
        if extent.is_none() && write.class.member.is_some() {
            at.footprint.extent = None;
        }
        at.footprint
    }

    fn footprint_elsewhere(&mut self, write: &Write) -> Footprint {
        let Destination::Global(symbol) = &write.to else {
            return Footprint::anywhere(write.class);
        };
        let root = self.regions.global(symbol, None, self.variables);
        Footprint::in_root(root, write.bytes, write.class)
    }

    /// Forgets what a call of the same expression may change, whenever it runs.
    pub(super) fn may_run(&mut self, call: &UnorderedCall) {
        let (function, callee) = (self.function, call.callee.as_ref());
        let summary = callee.and_then(|callee| function.environment.summary(callee));
        let modelled =
            callee.filter(|it| it.unit.is_none() && !function.namesakes.contains(&it.name));
        let has_stream_hazard =
            function.hazards.stream_buffers || function.hazards.stream_callbacks;
        let effects = match &summary {
            Some(summary) => &summary.contract.effects,
            None => &modelled
                .and_then(|it| library::effects(&it.name, has_stream_hazard))
                .unwrap_or_else(Effects::unknown),
        };
        let forgets_all = effects.anything || (call.beside_writes && effects.reads_memory);
        if forgets_all {
            self.forget_all_but_own_memory(&[]);
        }
        if call.beside_writes && call.takes_pointers {
            self.drop_cells(|this, cell| this.cells[cell].content == Content::FirstNul);
        }
        let mut class = forgets_all.then_some(AliasClass::ANY);
        for write in &effects.writes {
            let footprint = self.footprint_elsewhere(write);
            self.forget_memory(&footprint);
            if !matches!(write.to, Destination::Global(_)) {
                class = Some(class.map_or(write.class, |class| class.generalised(write.class)));
            }
        }
        if let Some(class) = class.filter(|_| call.beside_pointers) {
            self.forget_memory(&Footprint::all_of(&self.addressed_roots(), class));
        }
    }

    /// This function's own objects that some pointer or call may be given.
    fn addressed_roots(&self) -> Targets {
        let cells = self.state.cells.keys().map(|cell| &self.cells[cell]);
        let whole = self.state.contents.keys().chain(self.state.elements.keys());
        let known = cells
            .flat_map(|it| &it.footprint.roots)
            .copied()
            .chain(whole);
        let is_addressed = |root: &RegionId| match self.regions[*root].kind {
            Kind::Local(object) => self.mir.object(object).is_addressed,
            _ => self.regions[*root].is_own(),
        };
        let mut roots: Targets = known.filter(is_addressed).collect();
        roots.sort_unstable();
        roots.dedup();
        roots
    }

    /// After `setjmp`: any of the function's code may have run, up to a `longjmp`.
    pub(super) fn resume(&mut self) {
        self.assume_inexact();
        // That includes what a callee did on its way to the `longjmp`.
        let block = self.block;
        self.out
            .accesses()
            .into_iter()
            .for_each(|it| _ = it.unseen_blocks.insert(block));
        self.drop_cells(|_, _| true);
        self.state.contents.retain(|_, _| false);
        self.state.elements.retain(|_, _| false);
        for id in 0..self.mir.objects.len() as u32 {
            let region = self.regions.object(ObjectId(id), self.variables);
            self.escape(&Resolved::start_of(region));
        }
        for register in self.mir.variables.iter() {
            if let Some(pointer) = self.state.pointers.get(&register) {
                self.regions
                    .escape(&pointer.targets, &mut self.state.escaped);
            }
            if self.function.liveness.writes(register) > 1 {
                self.forget_register(register, Unknown::Opaque);
            }
        }
    }

    pub(super) fn assume_inexact(&mut self) {
        self.out
            .statement(Stmt::Assume(Cond::TRUE, Reason::Inexact));
    }
}
