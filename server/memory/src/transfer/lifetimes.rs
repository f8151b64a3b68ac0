//! The end of an object's life, by `free`, `realloc` or the end of its scope, and its later uses.
//!
//! The pointers that are tracked are marked one by one. For those that are not, the state keeps the
//! types of the ended objects: any pointer from outside to such a type may dangle.

use std::collections::BTreeSet;

use loophead_contracts::{Freed, PointerEffects};
use loophead_ir::{Cond, Expr, Range, Site, Sort, Var};
use loophead_mir::{CheckKind, ObjectId, Value};

use super::{Invocation, Resolved, Transfer};
use crate::model::footprint::Footprint;
use crate::model::lifetime::{Dangling, Stored};
use crate::model::regions::{Kind, Region, RegionId};
use crate::model::state::{PointsTo, State};
use crate::{CheckKey, End, Ending, Listing, Subject};

/// Is added to the number of a check to give that of its object's lifetime.
const LIFETIME: u32 = 1 << 16;
/// The number of the one check of all that an untracked pointer does after a `free`.
const ANY_LATER_USE: u32 = 1 << 17;
/// The number of the check of a pointer that a library function frees.
const FREED_POINTER: u32 = 1 << 15;
/// The number of the check of a pointer that is returned.
const RETURNED: u32 = 1 << 13;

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
            is_sure: is_sure && pointer.only_object().is_some(),
        };
        let is_certain = freed.is_sure && how == End::Freed;
        for &object in pointer.objects() {
            let root = self.regions[object].root;
            let region = &self.regions[root];
            if !region.is_outside() && !region.is_heap() {
                continue;
            }
            let (is_single, parameter) = (region.is_single(), region.parameter());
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
                    .chain([pointer.element_size]);
                for size in BTreeSet::from_iter(sizes) {
                    self.leave_dangling(root, size, parameter.is_none());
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
    fn leave_dangling(&mut self, root: RegionId, element_size: i128, tells_callers: bool) {
        let (site, region) = (self.site, &self.regions[root]);
        let (may_be_old, may_be_young) = (region.is_outside(), !region.is_entry());
        self.state.lifetimes.add(Dangling {
            element_size,
            may_be_old,
            site,
        });
        if tells_callers {
            self.note_freed(Freed::Elsewhere(element_size));
        }
        if may_be_old && may_be_young {
            let escaped = self.state.escaped.keys();
            let blocks = Vec::from_iter(escaped.filter(|it| self.regions[*it].is_heap()));
            let aliased = Ending::maybe(End::Aliased, site);
            self.mark_pointers(&|region| blocks.contains(&region.root), aliased);
        }
    }

    /// Notes that `pointer` is kept in the memory `at`. A local may then end before that memory.
    pub(super) fn note_kept(&mut self, pointer: &Resolved, at: Option<&Footprint>) {
        let is_local = |root: &RegionId| matches!(self.regions[*root].kind, Kind::Local(_));
        let outlasts = at.is_none_or(|at| !at.roots.iter().all(is_local));
        for root in Vec::from_iter(self.regions_of(pointer).map(|it| it.root)) {
            let stored = Stored {
                root,
                element_size: pointer.element_size,
                outlasts,
                is_direct: at.is_some(),
            };
            match self.regions[root].parameter() {
                None if self.regions[root].is_own() => {
                    self.state.lifetimes.stored.insert(stored, ())
                }
                Some(index) if outlasts || self.mir.returns_record => {
                    self.note_pointers(|it| _ = it.keeps.insert(index))
                }
                _ => {}
            }
        }
    }

    /// A local's scope ends, or is entered anew.
    pub(super) fn end_local(&mut self, object: ObjectId) {
        let Some(root) = self.regions.find(&Kind::Local(object)) else {
            return;
        };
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
            self.leave_dangling(root, stored.element_size, stored.outlasts);
        }
    }

    /// After `setjmp`, whatever the function frees anywhere may have been freed.
    pub(super) fn resume_lifetimes(&mut self) {
        if self.helpers.frees {
            self.leave_dangling(RegionId::UNKNOWN, 0, false);
            self.mark_pointers(&Region::is_heap, Ending::maybe(End::Aliased, self.site));
        }
    }

    /// The caller of a callback is out of sight, so nothing tells it what the callback frees.
    fn note_freed(&mut self, freed: Freed) {
        self.note_pointers(|it| _ = it.frees.insert(freed));
        self.for_obligations(Self::check_as_callback);
    }

    /// Nor does anything tell the callback what was freed before it runs.
    fn note_followed(&mut self, sizes: impl IntoIterator<Item = i128>) {
        for size in sizes {
            self.note_pointers(|it| _ = it.follows.insert(size));
            self.check_as_callback();
        }
    }

    /// The same holds for `free` itself, as in `list_destroy(list, free)`.
    pub(super) fn check_deallocator(&mut self, value: &Value) {
        if matches!(value, Value::Pointer(it) if it.as_function().is_some_and(|it| &*it.name == "free"))
        {
            self.check_once(Ending::maybe(End::Callback, Site(0)));
        }
    }

    fn check_as_callback(&mut self) {
        if self
            .function
            .environment
            .is_callback_beside_free(&self.mir.symbol)
        {
            self.check_once(Ending::maybe(End::Callback, Site(0)));
        }
    }

    fn declaration_of(&self, local: RegionId) -> Option<Site> {
        match self.regions[local].kind {
            Kind::Local(object) => self.mir.object(object).declaration(),
            _ => None,
        }
    }

    /// The function returns `result`, and its locals end.
    pub(super) fn end_call(&mut self, result: Option<&Resolved>) {
        for stored in Vec::from_iter(self.state.lifetimes.stored.keys()) {
            if (stored.outlasts || self.mir.returns_record)
                && self.declaration_of(stored.root).is_some()
            {
                self.leave_dangling(stored.root, stored.element_size, true);
                // The callers may be out of sight.
                if stored.is_direct {
                    self.for_obligations(|it| it.check_once(Ending::maybe(End::Aliased, it.site)));
                }
            }
        }
        let Some(mut result) = result.cloned() else {
            return;
        };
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

    /// Ends the lives that a callee ends.
    pub(super) fn apply_pointer_effects(&mut self, effects: &PointerEffects, call: &Invocation) {
        let argument = |index: &u32| call.values.get(*index as usize)?.as_ref()?.as_pointer();
        for pointer in effects.keeps.iter().filter_map(argument) {
            self.note_kept(pointer, None);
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
                    if !pointer.is_null() {
                        self.mark_freed(pointer, (End::Freed, is_sure), ends);
                    }
                }
                Freed::Parameter(_) => {}
                Freed::Elsewhere(size) => {
                    self.helpers.frees = true;
                    self.leave_dangling(RegionId::UNKNOWN, *size, true)
                }
            }
        }
    }

    /// Checks that the object of a pointer that is used is alive. `part` is the use's own check.
    pub(super) fn check_alive(&mut self, pointer: &Resolved, part: u32) {
        if pointer.is_null() {
            return;
        }
        let (size, objects) = (pointer.element_size, pointer.objects());
        for index in Vec::from_iter(self.parameters_among(pointer, objects)) {
            self.note_pointers(|it| _ = it.accesses.insert(index));
        }
        let is_loaded = |it: &Region| it.is_outside() && it.parameter().is_none();
        if self.roots_of(pointer).any(is_loaded) {
            self.note_followed([size]);
        }
        let ending = pointer.points_to.validity.ending;
        if let Some(ending) = ending.filter(|it| it.how != End::Aliased || it.is_sure) {
            return self.check_ending(pointer, ending, part);
        }
        let is_young = |it: &Region| it.is_outside() && !it.is_entry();
        let may_be_young = ending.is_some() || self.roots_of(pointer).any(is_young);
        if may_be_young || self.roots_of(pointer).any(Region::is_entry) {
            self.check_untracked(|it| (may_be_young || it.may_be_old) && it.may_have_type(size));
        }
    }

    /// For a pointer that is handed to a callee which keeps it, and may never use it.
    pub(super) fn doubt_kept(&mut self, pointer: &Resolved) {
        if let Some(ending) = pointer
            .points_to
            .validity
            .ending
            .filter(|_| !pointer.is_null())
        {
            self.check_once(Ending::maybe(End::Aliased, ending.site));
        }
    }

    /// Checks a call that follows pointers in memory to elements of these sizes.
    pub(super) fn check_followed(&mut self, sizes: &BTreeSet<i128>) {
        self.note_followed(sizes.iter().copied());
        self.check_untracked(|it| sizes.iter().any(|size| it.may_have_type(*size)));
    }

    fn check_ending(&mut self, pointer: &Resolved, ending: Ending, part: u32) {
        if self.is_discharged(LIFETIME + part) {
            return;
        }
        let unknown = self.unprovable();
        let targets = pointer.points_to.targets.iter().map(|target| {
            let root = self.regions[*target].root;
            let is_alive = match (self.helpers.death_flags.get(&root), &self.regions[root]) {
                (Some(flag), _) => Cond::equal(*flag, 0),
                (None, _) if self.declaration_of(root) == Some(ending.site) => Cond::FALSE,
                (None, region) if matches!(region.kind, Kind::Local(_)) => unknown.clone(),
                (None, region) => Cond::Bool(region.is_single() || root == RegionId::NULL),
            };
            Cond::all([pointer.leads_to(*target), is_alive])
        });
        let holds = match Cond::any(Vec::from_iter(targets)) {
            _ if ending.is_sure => match self.helpers.moves.get(&ending.site) {
                Some(has_moved) if ending.how == End::Moved => !has_moved,
                _ if ending.how == End::Moved => unknown,
                _ => Cond::FALSE,
            },
            _ if ending.how == End::Unset => unknown,
            Cond::FALSE => unknown,
            holds => holds,
        };
        // After `closedir(dir)`, `return entry` is fine if `entry` is null.
        let holds = match part == RETURNED && pointer.may_be_null() {
            true => Cond::any([holds, Cond::equal(self.address(pointer), 0)]),
            false => holds,
        };
        let subject = Subject::Lifetime(ending);
        let mut obligation = self.obligation(LIFETIME + part, CheckKind::Bounds, subject, None);
        self.list_only_if_unproved(&mut obligation);
        self.out.obligation(obligation, holds, false);
    }

    pub(super) fn check_untracked(&mut self, is_chosen: impl Fn(&Dangling) -> bool) {
        let outermost_call = |site: Site| {
            let info = &self.mir.sites[site.0 as usize];
            info.callee.as_ref().map(|_| info.path[0])
        };
        let inside = outermost_call(self.site);
        let is_callees = |it: &Dangling| inside.is_some() && outermost_call(it.site) == inside;
        let dangling = &self.state.lifetimes.dangling;
        let found = dangling.keys().find(|it| is_chosen(it) && !is_callees(it));
        if let Some(Dangling { site, .. }) = found {
            self.check_once(Ending::maybe(End::Aliased, site));
        }
    }

    /// A condition that can be neither proved nor refuted, for a check that is not assumed afterwards.
    pub(super) fn unprovable(&mut self) -> Cond {
        let declare = || self.variables.declare(Range::BOOLEAN, Sort::Tag);
        Cond::equal(*self.helpers.unknown.get_or_insert_with(declare), 1)
    }

    /// All the doubts of one kind share one check, since none can be proved. A path needs it only once.
    pub(super) fn check_once(&mut self, ending: Ending) {
        if self.state.lifetimes.checked.contains(&ending.how) {
            return;
        }
        self.state.lifetimes.checked.insert(ending.how, ());
        let mut obligation = self.obligation(0, CheckKind::Bounds, Subject::Lifetime(ending), None);
        obligation.key = CheckKey(smallvec::smallvec![0, ANY_LATER_USE + ending.how as u32]);
        (obligation.on_behalf_of, obligation.listing) = (None, Listing::IfUnproved);
        let holds = self.unprovable();
        self.out.obligation(obligation, holds, false);
    }

    /// Like [`Self::check_alive`], for a pointer that is only handed to code that may not use it.
    pub(super) fn check_tracked(&mut self, pointer: &Resolved, part: u32) {
        let ending = pointer.points_to.validity.ending;
        if let Some(ending) = ending.filter(|it| it.how != End::Aliased && !pointer.is_null()) {
            self.check_ending(pointer, ending, part);
        }
    }

    pub(super) fn note_pointers(&mut self, note: impl FnOnce(&mut PointerEffects)) {
        if let Some(accesses) = self.out.accesses() {
            note(&mut accesses.effects.pointers);
        }
    }
}

impl Dangling {
    fn may_have_type(&self, element_size: i128) -> bool {
        self.element_size == element_size || self.element_size == 0 || element_size == 0
    }
}
