//! A block that is freed and replaced, as by `l->items = realloc(l->items, n)`.
//!
//! Any pointer in memory of that type may dangle afterwards, but for the one in the place that held
//! the block: that place is *spared*, until a pointer that may dangle is put there.

use loophead_contracts::{Field, Freed};

use super::aliasing::Located;
use super::pointers::pointer_at;
use super::{Held, Resolved, Transfer};
use crate::End;
use crate::model::cells::{CellId, Content};
use crate::model::lifetime::Dangling;
use crate::model::regions::{Kind, RegionId};
use crate::model::state::PointsTo;

impl Transfer<'_, '_> {
    pub(super) fn add_dangling(&mut self, new: Dangling) {
        self.state.lifetimes.add(new);
        let (is_spared, doubt) = (
            |it: &PointsTo| it.validity.is_spared,
            |it: &mut PointsTo| it.validity.is_spared = false,
        );
        self.state.pointers.update(is_spared, doubt);
        self.state.elements.update(is_spared, doubt);
    }

    /// The place that a pointer to the object was read from, if the end of the object is tracked there.
    pub(super) fn place_that_held(&self, root: RegionId) -> Option<CellId> {
        let (Kind::Entry(holder) | Kind::Outside(holder)) = self.regions[root].kind else {
            return None;
        };
        let mut targets = self.state.pointers.get(&holder)?.targets.iter();
        let is_tracked = targets.all(|it| *it == root || !self.regions.root_of(*it).is_outside());
        let mut cells = self.state.cells.keys();
        cells.find(|it| {
            is_tracked && self.cells[*it].var == holder && self.cells[*it].fixed_scalar().is_some()
        })
    }

    /// An object that is read as two types counts as having any.
    pub(super) fn note_read_as(&mut self, object: RegionId, size: i128) {
        if self.is_choosing_cells && self.regions[object].is_single() {
            let known = self.helpers.read_as.entry(object).or_insert(size);
            *known = if *known == size { size } else { 0 };
        }
    }

    /// The size of the pointer's type, even if a wrapper such as `xrealloc` takes it as a `void *`.
    pub(super) fn type_of_freed(&self, pointer: &Resolved, root: RegionId) -> i128 {
        match pointer.element_size {
            0 => self.helpers.read_as.get(&root).copied().unwrap_or(0),
            size => size,
        }
    }

    /// The parameter and the offset from it at which a pointer to the object was read.
    pub(super) fn field_that_held(&self, root: RegionId) -> Option<Field> {
        let (Kind::Entry(holder) | Kind::Outside(holder)) = self.regions[root].kind else {
            return None;
        };
        self.as_field(self.cells.holding(holder)?)
    }

    fn as_field(&self, cell: CellId) -> Option<Field> {
        let (region, offset, _) = self.cells[cell].fixed_scalar()?;
        Some(Field {
            parameter: self.regions[region].parameter()?,
            offset,
            class: self.cells[cell].footprint.class,
        })
    }

    /// Checks a callee that follows the pointer in a field of what it is given.
    pub(super) fn check_followed_field(&mut self, size: i128, field: Field, call: &[Option<Held>]) {
        let object = pointer_at(call, field.parameter);
        let cell = object.and_then(|it| self.place_of_field(it, field));
        let has_ended = |it: CellId| {
            self.state
                .pointers
                .get(&self.cells[it].var)
                .is_some_and(PointsTo::has_ended)
        };
        let spared = cell.filter(|it| !has_ended(*it));
        self.note_followed(size, spared.and_then(|it| self.as_field(it)));
        self.check_untracked(|it| {
            it.may_have_type(size) && (spared.is_none() || it.spares != spared)
        });
    }

    /// The places whose pointers lead where some pointer did on entry, each with that object.
    pub(super) fn original_pointers(&self) -> Vec<(CellId, RegionId)> {
        let original =
            |cell: CellId| match self.state.pointers.get(&self.cells[cell].var)?.targets[..] {
                [only] if self.regions[only].is_entry() => Some((cell, only)),
                _ => None,
            };
        self.state.cells.keys().filter_map(original).collect()
    }

    /// Whether the pointer is stated to lead elsewhere than to the object that has ended.
    pub(super) fn avoids(&self, pointer: &Resolved, ended: &Dangling) -> bool {
        let is_apart = |only| {
            self.regions_of(pointer)
                .all(|it| self.state.stated.are_separate(it.root, only))
        };
        ended.only.is_some_and(is_apart)
    }

    /// The cell for a field of `object`, if that has a fixed place.
    pub(super) fn place_of_field(&mut self, object: &Resolved, field: Field) -> Option<CellId> {
        let (scalar, pointer) = (
            self.machine.pointer(),
            object.clone().plus(field.offset.into()),
        );
        let at = self.locate(pointer, scalar.bytes().into(), field.class, None);
        at.fixed_bytes()?;
        self.cell_at(&at, scalar)
    }

    /// What callers are told of objects that have ended.
    pub(super) fn as_effect(
        &self,
        size: i128,
        spares: Option<CellId>,
        only: Option<RegionId>,
    ) -> Freed {
        let replaced = spares.and_then(|cell| {
            Some(Freed::Replaced {
                size,
                field: self.as_field(cell)?,
                is_original: only
                    .is_some_and(|it| self.regions[it].kind == Kind::Entry(self.cells[cell].var)),
            })
        });
        replaced.unwrap_or(Freed::Elsewhere(size))
    }

    /// At a return, tells the callers of the places that still hold what was freed.
    pub(super) fn report_unspared_places(&mut self) {
        for dangling in Vec::from_iter(self.state.lifetimes.dangling.keys()) {
            let held = |it: CellId| self.state.pointers.get(&self.cells[it].var);
            let is_spared = dangling
                .spares
                .is_some_and(|it| !held(it).is_some_and(PointsTo::has_ended));
            let size = dangling.element_size;
            let is_replaced =
                |it: &Freed| matches!(it, Freed::Replaced { size: own, .. } if *own == size);
            self.note_pointers(|effects| {
                if !is_spared && effects.frees.iter().any(is_replaced) {
                    effects.frees.insert(Freed::Elsewhere(size));
                }
            });
        }
    }

    /// Whether objects of this type have ended, and the pointer at `at` leads to none of them.
    pub(super) fn is_spared(&self, at: &Located, element_size: i128) -> bool {
        let all = self.state.lifetimes.dangling.keys();
        let mut ended = all.filter(|it| it.may_have_type(element_size)).peekable();
        let content = Content::Value(self.machine.pointer());
        let cell = ended
            .peek()
            .and_then(|_| self.cells.find(at.anchor?, &at.offset, content));
        cell.is_some() && ended.all(|it| it.spares == cell)
    }

    /// One of the pointers is null. If that is the result of `realloc`, the old block is still there.
    pub(super) fn note_failed_move(&mut self, pointers: [&Resolved; 2]) {
        let only = pointers
            .iter()
            .find(|it| it.points_to.targets.len() == 1 && !it.is_null());
        let Some(&Kind::Heap(site, _)) = only.map(|it| &self.regions[it.objects()[0]].kind) else {
            return;
        };
        let is_moved = |it: &PointsTo| {
            let ending = it.validity.ending;
            ending.is_some_and(|it| it.how == End::Moved && it.is_sure && it.site == site)
        };
        self.state
            .pointers
            .update(is_moved, |it| it.validity.ending = None);
    }
}
