//! Calls: which function runs, and what it may do to memory.

use std::sync::Arc;

use loophead_contracts::{Destination, Effects, Write};
use loophead_ir::{Cond, Expr, Reason, Unknown, Var};
use loophead_mir::{AliasClass, Argument, Call, Scalar, Symbol, UnorderedCall, Value};

use super::{Held, Resolved, Transfer, library};
use crate::model::cells::Content;
use crate::model::footprint::Footprint;
use crate::model::regions::{Kind, RegionId};
use crate::model::validity::Accessible;
use crate::{Accesses, Summary};

/// A call, with its arguments evaluated.
pub(super) struct Invocation<'a> {
    pub arguments: &'a [Argument],
    pub values: Vec<Option<Held>>,
    /// The register that takes the result.
    pub result: Option<(Var, Scalar)>,
}

/// One of the functions that a call may run.
pub(super) struct Candidate {
    pub symbol: Symbol,
    pub summary: Arc<Summary>,
    pub is_called: Cond,
}

impl Transfer<'_, '_> {
    /// Says whether the call may return.
    pub(super) fn call(&mut self, call: &Call) -> bool {
        let callee = self.resolve(&call.callee);
        if let Some(candidates) = self.candidates(&callee) {
            self.fetch_pointer_inputs(call, &candidates);
            let invocation = self.invocation(call);
            return self.call_by_contract(call, &invocation, &candidates);
        }
        let invocation = self.invocation(call);
        let function = callee
            .only_object()
            .and_then(|object| match &self.regions[object].kind {
                Kind::Function(symbol) if symbol.unit.is_none() => Some(symbol.name.clone()),
                _ => None,
            });
        let Some((model, name)) =
            function.and_then(|name| Some((library::model(&name, &call.arguments)?, name)))
        else {
            self.run_unseen_code(&invocation.values);
            self.take_result(&invocation, None);
            return true;
        };
        self.call_library(model, &name, &invocation);
        model.returns()
    }

    fn call_library(&mut self, model: &library::Model, name: &Arc<str>, invocation: &Invocation) {
        let first = invocation
            .arguments
            .first()
            .and_then(|it| it.value.as_ref());
        let classified = match first {
            Some((Value::Number(number), _)) if model.rejects_nul() => self.character_in(number),
            _ => None,
        };
        let result = model.apply(self, name, invocation);
        self.take_result(invocation, result);
        if self.function.opens_memory_stream && model.takes_a_stream() {
            self.run_unseen_code(&[]);
        }
        if let Some(((register, _), character)) = invocation.result.zip(classified) {
            self.classify_character(register, character);
        }
    }

    pub(super) fn invocation<'c>(&mut self, call: &'c Call) -> Invocation<'c> {
        let values = call
            .arguments
            .iter()
            .map(|argument| argument.value.as_ref().map(|(value, _)| self.held(value)));
        Invocation {
            arguments: &call.arguments,
            values: values.collect(),
            result: call.result,
        }
    }

    /// `None` unless every function that the pointer may lead to has a summary.
    fn candidates(&self, callee: &Resolved) -> Option<Vec<Candidate>> {
        let candidates = callee.objects().into_iter().map(|object| {
            let Kind::Function(symbol) = &self.regions[object].kind else {
                return None;
            };
            let is_called = if callee.only_object().is_some() {
                Cond::TRUE
            } else {
                callee.leads_to(object)
            };
            Some(Candidate {
                symbol: symbol.clone(),
                summary: self.function.environment.summary(symbol)?,
                is_called,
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
            Some(Held::Pointer(pointer)) if scalar.is_pointer() => {
                self.hold(register, Held::Pointer(pointer))
            }
            Some(Held::Number(number)) if !scalar.is_pointer() => {
                self.set_register(register, number)
            }
            other => {
                other
                    .iter()
                    .filter_map(Held::as_pointer)
                    .for_each(|lost| self.escape(lost));
                self.forget_register(register, Unknown::Call);
            }
        }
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

    /// A pointer to an object that the library owns, as the result of this call.
    pub(super) fn library_pointer(&mut self, invocation: &Invocation) -> Option<Resolved> {
        let (register, _) = invocation.result.filter(|result| result.1.is_pointer())?;
        Some(self.outside_pointer(register, 1, Unknown::Call))
    }

    pub(super) fn run_unseen_code(&mut self, arguments: &[Option<Held>]) {
        self.apply_effects(&Effects::unknown(), arguments);
    }

    /// A library function writes through a pointer that it has kept.
    pub(super) fn write_to_what_has_escaped(&mut self) {
        let written = Footprint::anywhere(AliasClass::ANY);
        self.note_write(&written);
        self.forget_memory(&written);
    }

    pub(super) fn apply_effects(&mut self, effects: &Effects, arguments: &[Option<Held>]) {
        let pointer = |index: u32| arguments.get(index as usize)?.as_ref()?.as_pointer();
        for index in (0..arguments.len() as u32).filter(|index| !effects.borrows.contains(index)) {
            pointer(index)
                .into_iter()
                .for_each(|kept| self.escape(kept));
        }
        self.publish_all(arguments);
        let written = effects.writes.iter().map(|write| match write.to {
            Destination::Parameter(index) => match pointer(index) {
                Some(pointer) => self.footprint_through(pointer, write),
                None => Footprint::anywhere(write.class),
            },
            _ => self.footprint_elsewhere(write),
        });
        for footprint in written.collect::<Vec<_>>() {
            self.note_effect(&footprint);
            self.forget_memory(&footprint);
        }
        if effects.anything {
            self.forget_all_but_own_memory();
        }
        self.state.lockset.may_have_spawned |= self.function.has_threads && effects.anything;
        if effects.unlocks {
            self.state.lockset.locks.clear();
        }
        if let Some(Accesses { effects: own, .. }) = self.out.accesses() {
            own.anything |= effects.anything;
            own.unlocks |= effects.unlocks;
            own.reads_memory |= effects.reads_memory;
        }
    }

    fn footprint_through(&mut self, pointer: &Resolved, write: &Write) -> Footprint {
        // A callee may reach the whole object from a field, as `container_of` does.
        let whole = match write.bytes {
            Some((start, _)) if start < 0 => {
                self.regions.mark_reaching_container(&pointer.objects());
                self.release(pointer.clone())
            }
            _ => pointer.clone(),
        };
        let base = whole.offsets().constant();
        let extent = base
            .zip(write.bytes)
            .map(|(base, (start, end))| (base + start, base + end));
        let mut footprint = self
            .locate(whole.at_any_offset(), Expr::ONE, write.class, extent)
            .footprint;
        if extent.is_none() && write.class.member.is_some() {
            footprint.extent = None;
        }
        footprint
    }

    fn footprint_elsewhere(&mut self, write: &Write) -> Footprint {
        match &write.to {
            Destination::Global(symbol) => Footprint::in_root(
                self.regions.global(symbol, None, self.variables),
                write.bytes,
                write.class,
            ),
            _ => Footprint::anywhere(write.class),
        }
    }

    /// Forgets what a call of the same expression may change, whenever it runs.
    pub(super) fn may_run(&mut self, call: &UnorderedCall) {
        let summary = call
            .callee
            .as_ref()
            .and_then(|callee| self.function.environment.summary(callee));
        let library = || {
            call.callee
                .as_ref()
                .filter(|it| it.unit.is_none() && !self.function.opens_memory_stream)
                .filter(|it| !self.function.namesakes.contains(&it.name))
                .and_then(|it| library::effects(&it.name))
        };
        let effects = summary
            .map(|summary| summary.contract.effects.clone())
            .or_else(library)
            .unwrap_or_else(Effects::unknown);
        let forgets_all = effects.anything || (call.beside_writes && effects.reads_memory);
        if forgets_all {
            self.forget_all_but_own_memory();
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
            let roots = self.addressed_roots();
            self.forget_memory(&Footprint {
                roots,
                extent: None,
                class,
            });
        }
    }

    /// This function's own objects that some pointer or call may be given.
    fn addressed_roots(&self) -> crate::model::regions::Targets {
        let cells = self
            .state
            .cells
            .keys()
            .flat_map(|cell| self.cells[cell].footprint.roots.iter().copied());
        let known = cells
            .chain(self.state.contents.keys())
            .chain(self.state.elements.keys());
        let is_addressed = |root: &RegionId| match self.regions[*root].kind {
            Kind::Local(object) => self.mir.object(object).is_addressed,
            _ => self.regions[*root].is_own(),
        };
        let mut roots: crate::model::regions::Targets = known.filter(is_addressed).collect();
        roots.sort_unstable();
        roots.dedup();
        roots
    }

    /// After `setjmp`: any of the function's code may have run, up to a `longjmp`.
    pub(super) fn resume(&mut self) {
        self.assume_inexact();
        self.drop_cells(|_, _| true);
        self.state.contents.retain(|_, _| false);
        self.state.elements.retain(|_, _| false);
        for id in 0..self.mir.objects.len() as u32 {
            let region = self
                .regions
                .object(loophead_mir::ObjectId(id), self.variables);
            self.escape(&Resolved::start_of(region));
        }
        for register in self.mir.variables.iter() {
            if let Some(pointer) = self.state.pointers.get(&register).cloned() {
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
            .statement(loophead_ir::Stmt::Assume(Cond::TRUE, Reason::Inexact));
    }
}
