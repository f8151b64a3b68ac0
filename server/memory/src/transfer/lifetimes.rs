//! The end of an object's life, by `free`, `realloc` or the end of its scope.
//!
//! The pointers that are tracked are marked one by one. For those that are not, the state keeps the
//! types of the ended objects: any pointer from outside to such a type may dangle.

use std::collections::BTreeSet;

use loophead_contracts::{Freed, PointerEffects};
use loophead_ir::{Cond, Expr, Range, Site, Sort, Var};
use loophead_mir::ObjectId;

use super::uses::RETURNED;
use super::{Invocation, Resolved, Transfer};
use crate::model::cells::CellId;
use crate::model::lifetime::{Dangling, Keeper};
use crate::model::regions::{Kind, Region, RegionId};
use crate::model::state::{PointsTo, State};
use crate::{End, Ending};

/// The number of the check of a pointer that a library function frees.
const FREED_POINTER: u32 = 1 << 15;

impl Transfer<'_, '_> {
    /// For `free(pointer)`.
    pub(super) fn deallocate(&mut self, pointer: &Resolved) {
        self.end_block(pointer, End::Freed, Cond::TRUE);
    }

    /// The block of `pointer` ends its life where `ends` holds.
    pub(super) fn end_block(&mut self, pointer: &Resolved, how: End, ends: Cond) {
        if !pointer.is_null() {
            self.for_obligations(|this| this.check_alive(pointer, FREED_POINTER));
            let is_sure = how == End::Moved || ends == Cond::TRUE;
            self.mark_freed(pointer, (how, is_sure), ends);
        }
    }

    fn mark_freed(&mut self, pointer: &Resolved, (how, is_sure): (End, bool), ends: Cond) {
        let site = self.site;
        self.helpers.frees = true;
        let freed = Ending {
            how,
            site,
            is_sure: is_sure && pointer.only_object().is_some() && !pointer.may_be_null(),
        };
        let is_certain = freed.is_sure && how == End::Freed;
        for &object in pointer.objects() {
            let root = self.regions[object].root;
            let region = &self.regions[root];
            if !region.is_outside() && !region.is_heap() {
                continue;
            }
            let (is_single, parameter) = (region.is_single(), region.parameter());
            if freed.is_sure && is_single {
                self.end_invariants(root);
            }
            if is_single {
                let dead = self.death_flag(root);
                let is_ended = Cond::all([pointer.leads_to(object), ends.clone()]);
                self.assign(dead, Expr::select(is_ended, Expr::ONE, dead.into()));
            }
            let is_sure = freed.is_sure && is_single;
            self.mark_pointers_to(root, Ending { is_sure, ..freed });
            if self.is_exposed(root) {
                let stored = self
                    .state
                    .lifetimes
                    .stored
                    .keys()
                    .filter(|it| it.root == root);
                let sizes = stored
                    .map(|it| it.element_size)
                    .chain([self.type_of_freed(pointer, root)]);
                for size in BTreeSet::from_iter(sizes) {
                    self.leave_dangling(
                        root,
                        (size, self.place_that_held(root)),
                        parameter.is_none(),
                    );
                }
            }
            if let Some(index) = parameter {
                self.note_freed(Freed::Parameter(index));
                if is_certain {
                    self.state.lifetimes.freed.insert(root, ());
                }
            }
        }
        // In `free(n); n = n->next`, `n` dangles whichever node it leads to.
        let holder = pointer.selector.as_var();
        if let Some(own) = holder.and_then(|it| self.state.pointers.get_mut(&it)) {
            own.validity.ending = Some(Ending { is_sure, ..freed });
        }
    }

    /// This `realloc` runs again, so its result no longer tells whether an earlier one moved a block.
    pub(super) fn doubt_earlier_moves(&mut self) {
        let site = self.site;
        let is_from_here = |it: &PointsTo| it.validity.ending.is_some_and(|it| it.site == site);
        let doubt = |it: &mut PointsTo| it.validity.ending = Ending::join(it.validity.ending, None);
        self.state.pointers.update(is_from_here, doubt);
    }

    /// The variable that is 1 once the region's object has been freed.
    pub(super) fn death_flag(&mut self, root: RegionId) -> Var {
        let known = self.helpers.death_flags.entry(root);
        *known.or_insert_with(|| self.variables.declare(Range::BOOLEAN, Sort::Tag))
    }

    /// Says that the objects of the chosen regions are alive.
    pub(super) fn clear_death_flags(&mut self, is_chosen: impl Fn(RegionId) -> bool) {
        let flags = self.helpers.death_flags.iter();
        for flag in Vec::from_iter(flags.filter(|it| is_chosen(*it.0)).map(|it| *it.1)) {
            self.assign(flag, Expr::ZERO);
        }
    }

    pub(super) fn mark_pointers_to(&mut self, root: RegionId, ending: Ending) {
        self.mark_pointers(&|region| region.root == root, ending);
    }

    fn mark_pointers(&mut self, is_ended: &dyn Fn(&Region) -> bool, ending: Ending) {
        let (regions, state) = (&*self.regions, &mut self.state);
        let is_ended = |target: &RegionId| is_ended(&regions[*target]);
        let leads_there = |pointer: &PointsTo| pointer.targets.iter().any(is_ended);
        let mark = |pointer: &mut PointsTo, is_single: bool| {
            let mut objects = pointer.targets.iter().filter(|it| **it != RegionId::NULL);
            let is_sure = is_single && ending.is_sure && objects.all(is_ended);
            let known = pointer.validity.ending;
            pointer.validity.ending = match known {
                Some(known) if known.is_sure && known.how != End::Moved => Some(known),
                _ if is_sure => Some(ending),
                _ => Ending::join(known, Some(Ending { is_sure, ..ending })),
            };
        };
        state.pointers.update(leads_there, |it| mark(it, true));
        state.elements.update(leads_there, |it| mark(it, false));
    }

    /// Pointers that are not tracked may lead to the object of `root`, which has ended.
    fn leave_dangling(
        &mut self,
        root: RegionId,
        (element_size, spares): (i128, Option<CellId>),
        tells_callers: bool,
    ) {
        let (site, region) = (self.site, &self.regions[root]);
        let (may_be_old, may_be_young) = (region.is_outside(), !region.is_entry());
        let only = region.is_entry().then_some(root);
        self.add_dangling(Dangling {
            spares,
            only,
            element_size,
            may_be_old,
            site,
        });
        if tells_callers {
            self.note_freed(self.as_effect(element_size, spares, only));
        }
        if may_be_old && may_be_young {
            let escaped = self.state.escaped.keys();
            let blocks = Vec::from_iter(escaped.filter(|it| self.regions[*it].is_heap()));
            let aliased = Ending::maybe(End::Aliased, site);
            self.mark_pointers(&|region| blocks.contains(&region.root), aliased);
        }
    }

    /// A local's scope ends, or is entered anew.
    pub(super) fn end_local(&mut self, object: ObjectId) {
        let Some(root) = self.regions.find(&Kind::Local(object)) else {
            return;
        };
        self.end_invariants(root);
        let ending = Ending {
            how: End::OutOfScope,
            site: self.declaration_of(root).unwrap_or(self.site),
            is_sure: true,
        };
        self.mark_pointers_to(root, ending);
        for stored in Vec::from_iter(
            self.state
                .lifetimes
                .stored
                .keys()
                .filter(|it| it.root == root),
        ) {
            self.state.lifetimes.stored.remove(&stored);
            self.leave_dangling(
                root,
                (stored.element_size, None),
                stored.keeper != Keeper::Frame,
            );
        }
    }

    /// After `setjmp`, whatever the function frees anywhere may have been freed.
    pub(super) fn resume_lifetimes(&mut self) {
        if self.helpers.frees {
            self.leave_dangling(RegionId::UNKNOWN, (0, None), false);
            self.mark_pointers(&Region::is_heap, Ending::maybe(End::Aliased, self.site));
        }
    }

    pub(super) fn declaration_of(&self, local: RegionId) -> Option<Site> {
        match self.regions[local].kind {
            Kind::Local(object) => self.mir.object(object).declaration(),
            _ => None,
        }
    }

    /// The function returns `result`, and its locals end.
    pub(super) fn end_call(&mut self, result: Option<&Resolved>) {
        for stored in Vec::from_iter(self.state.lifetimes.stored.keys()) {
            if (stored.keeper != Keeper::Frame || self.mir.returns_record)
                && self.declaration_of(stored.root).is_some()
            {
                self.leave_dangling(stored.root, (stored.element_size, None), true);
                // The callers may be out of sight.
                if stored.keeper == Keeper::Memory {
                    self.for_obligations(|it| it.check_once(Ending::maybe(End::Aliased, it.site)));
                }
            }
        }
        self.report_unspared_places();
        let Some(mut result) = result.cloned() else {
            return;
        };
        self.trace_result(&result);
        let locals = Vec::from_iter(
            self.regions_of(&result)
                .map(|it| self.declaration_of(it.root)),
        );
        if let Some(&site) = locals.iter().flatten().next() {
            result.points_to.validity.ending = Some(Ending {
                how: End::OutOfScope,
                site,
                is_sure: locals.iter().all(Option::is_some),
            });
        }
        self.for_obligations(|this| this.check_alive(&result, RETURNED));
    }

    /// The parameters whose objects are freed at every return.
    pub fn freed_parameters(&self, at_returns: &[&State]) -> BTreeSet<u32> {
        let freed = at_returns.iter().take(1);
        let freed = freed.flat_map(|it| it.lifetimes.freed.keys());
        let always = freed.filter(|it| at_returns.iter().all(|at| at.lifetimes.freed.contains(it)));
        BTreeSet::from_iter(always.filter_map(|it| self.regions[it].parameter()))
    }

    /// Ends the lives that a callee ends. `originals` are those of [`Self::original_pointers`] before the call.
    pub(super) fn apply_pointer_effects(
        &mut self,
        effects: &PointerEffects,
        call: &Invocation,
        originals: &[(CellId, RegionId)],
    ) {
        let argument = |index: &u32| call.pointer(*index);
        effects
            .copies
            .iter()
            .for_each(|it| self.copy_untracked(*it));
        for (copies, keeper) in [
            (&effects.keeps, Keeper::Callee),
            (&effects.returns, Keeper::Frame),
        ] {
            for (index, size) in copies {
                argument(index).inspect(|it| self.note_copy(it, *size, keeper));
            }
        }
        for freed in &effects.frees {
            match freed {
                Freed::Parameter(index) if let Some(pointer) = argument(index) => {
                    let is_sure = effects.always_frees.contains(index);
                    let ends = if is_sure {
                        Cond::TRUE
                    } else {
                        self.either_way()
                    };
                    let others = effects.accesses.iter().filter(|it| *it != index);
                    let others = Vec::from_iter(others.filter_map(argument));
                    self.for_obligations(|it| it.check_freed_argument(pointer, &others));
                    if !pointer.is_null() {
                        self.mark_freed(pointer, (End::Freed, is_sure), ends);
                    }
                }
                Freed::Parameter(_) => {}
                Freed::Elsewhere(size) => {
                    self.helpers.frees = true;
                    self.leave_dangling(RegionId::UNKNOWN, (*size, None), true)
                }
                &Freed::Replaced {
                    size,
                    field,
                    is_original,
                } => {
                    self.helpers.frees = true;
                    let place =
                        argument(&field.parameter).and_then(|it| self.place_of_field(it, field));
                    let place = place.filter(|it| !self.is_available(*it));
                    let held = place
                        .and_then(|place| originals.iter().find(|it| is_original && it.0 == place));
                    self.leave_dangling(
                        held.map_or(RegionId::UNKNOWN, |it| it.1),
                        (size, place),
                        true,
                    )
                }
            }
        }
    }

    pub(super) fn note_pointers(&mut self, note: impl FnOnce(&mut PointerEffects)) {
        if let Some(accesses) = self.out.accesses() {
            note(&mut accesses.effects.pointers);
        }
    }
}
