//! What a call may do to memory.

use loophead_contracts::{Destination, Effects, Write};
use loophead_ir::{Cond, Expr, Reason, Stmt, Unknown};
use loophead_mir::{AliasClass, ObjectId, UnorderedCall};

use super::aliasing::shifted;
use super::pointers::pointer_at;
use super::{Held, Resolved, Transfer, library};
use crate::Accesses;
use crate::model::cells::{CellId, Content};
use crate::model::footprint::Footprint;
use crate::model::regions::{Kind, RegionId, Targets};

impl Transfer<'_, '_> {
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
