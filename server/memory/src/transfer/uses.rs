//! Checks that the object of a pointer is alive where the pointer is used.

use loophead_contracts::{Field, Freed};
use loophead_ir::{Cond, Range, Site, Sort};
use loophead_mir::{CheckKind, Symbol, Value};

use super::pointers::pointers_among;
use super::{Held, Resolved, Transfer};
use crate::model::lifetime::Dangling;
use crate::model::regions::{Kind, Region, RegionId};
use crate::{CheckKey, End, Ending, Listing, Obligation, Subject};

/// Is added to the number of a check to give that of its object's lifetime.
const LIFETIME: u32 = 1 << 16;
/// The number of the one check of all that an untracked pointer does after a `free`.
const ANY_LATER_USE: u32 = 1 << 17;
/// The number of the check of a pointer that is returned.
pub(super) const RETURNED: u32 = 1 << 13;

impl Obligation {
    /// Whether it is the function's one check of the pointers that it does not track.
    pub(crate) fn is_of_untracked_pointers(&self) -> bool {
        self.key.0[..] == [0, ANY_LATER_USE + End::Aliased as u32]
    }
}

impl Transfer<'_, '_> {
    /// The caller of a callback is out of sight, so nothing tells it what the callback frees.
    pub(super) fn note_freed(&mut self, freed: Freed) {
        self.note_pointers(|it| _ = it.frees.insert(freed));
        self.for_obligations(|this| this.check_callback(&this.mir.symbol));
    }

    pub(super) fn note_followed(&mut self, size: i128, field: Option<Field>) {
        self.note_pointers(|it| _ = it.follows.insert((size, field)));
    }

    /// The same holds for `free` itself, as in `list_destroy(list, free)`.
    pub(super) fn check_deallocator(&mut self, value: &Value) {
        if matches!(value, Value::Pointer(it) if it.as_function().is_some_and(|it| &*it.name == "free"))
        {
            self.check_once(Ending::maybe(End::Callback, Site(0)));
        }
    }

    /// Unseen code may run the function that it is given at any time, as after `atexit(report)`.
    pub(super) fn check_callbacks_among(&mut self, arguments: &[Option<Held>]) {
        let targets = pointers_among(arguments).flat_map(|it| self.regions_of(it));
        let functions = targets.filter_map(|it| match &it.kind {
            Kind::Function(symbol) => Some(symbol.clone()),
            _ => None,
        });
        let follows = |function: &Symbol| {
            let summary = self.function.environment.summary(function);
            let effects = summary.as_ref().map(|it| &it.contract.effects.pointers);
            effects.is_some_and(|it| it.are_unknown || !it.follows.is_empty())
        };
        for function in Vec::from_iter(functions.filter(follows)) {
            self.check_callback(&function);
        }
    }

    fn check_callback(&mut self, function: &Symbol) {
        if self.function.environment.is_callback_beside_free(function) {
            self.check_once(Ending::maybe(End::Callback, Site(0)));
        }
    }

    /// A callee takes it that what it frees is a block, and that its `other` arguments lead elsewhere.
    pub(super) fn check_freed_argument(&mut self, pointer: &Resolved, others: &[&Resolved]) {
        let roots = Vec::from_iter(self.regions_of(pointer).map(|it| it.root));
        if self
            .roots_of(pointer)
            .any(|it| !it.is_outside() && !it.is_heap())
        {
            self.check_once(Ending::maybe(End::NoBlock, self.site));
        }
        let is_freed = |it: &Region| it.root != RegionId::UNKNOWN && roots.contains(&it.root);
        if others.iter().any(|it| self.regions_of(it).any(is_freed)) {
            self.check_once(Ending::maybe(End::Aliased, self.site));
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
        for root in Vec::from_iter(
            self.roots_of(pointer)
                .filter(|it| is_loaded(it))
                .map(|it| it.root),
        ) {
            self.note_followed(size, self.field_that_held(root));
        }
        let ending = pointer.points_to.validity.ending;
        if let Some(ending) = ending.filter(|it| it.how != End::Aliased || it.is_sure) {
            return self.check_ending(pointer, ending, part);
        }
        let is_young = |it: &Region| it.is_outside() && !it.is_entry();
        let may_be_young = ending.is_some() || self.roots_of(pointer).any(is_young);
        let is_spared = pointer.points_to.validity.is_spared;
        if !is_spared && (may_be_young || self.roots_of(pointer).any(Region::is_entry)) {
            let avoided = self
                .state
                .lifetimes
                .dangling
                .keys()
                .filter(|it| self.avoids(pointer, it));
            let avoided = Vec::from_iter(avoided);
            self.check_untracked(|it| {
                (may_be_young || it.may_be_old) && it.may_have_type(size) && !avoided.contains(it)
            });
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
    pub(super) fn check_followed(&mut self, sizes: impl IntoIterator<Item = i128>) {
        for size in sizes {
            self.note_followed(size, None);
            self.check_untracked(|it| it.may_have_type(size));
        }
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
                // Elsewhere than at a return, a local's scope may have been entered again.
                (None, region) if matches!(region.kind, Kind::Local(_)) => match part {
                    RETURNED => Cond::FALSE,
                    _ => unknown.clone(),
                },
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
        self.require_unlisted(LIFETIME + part, Subject::Lifetime(ending), holds);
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
        let kind = match ending.how {
            End::Callback => End::Aliased,
            other => other,
        };
        let mut obligation = self.obligation(0, CheckKind::Bounds, Subject::Lifetime(ending), None);
        obligation.key = CheckKey(smallvec::smallvec![0, ANY_LATER_USE + kind as u32]);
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
}
