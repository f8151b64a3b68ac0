//! The copies of pointers that are no longer tracked, and that may outlive their objects.

use std::collections::BTreeSet;

use super::stores::Fill;
use super::{Resolved, Transfer};
use crate::model::footprint::Footprint;
use crate::model::lifetime::{Keeper, Stored, may_be_same_type};
use crate::model::regions::{Kind, RegionId};
use crate::{End, Ending};

impl Transfer<'_, '_> {
    /// Notes that `pointer` is kept in the memory `at`, or by the library.
    pub(super) fn note_kept(&mut self, pointer: &Resolved, at: Option<&Footprint>) {
        let keeper = at.map_or(Keeper::Callee, |at| self.keeper_of(at));
        self.note_copy(pointer, pointer.element_size, keeper);
    }

    /// A copy of a structure takes along the pointers in it, as in `saved = options`.
    pub(super) fn copy_bytes(&mut self, fill: &Fill, to: &Footprint) {
        let may_hold_pointers = match fill {
            Fill::Structure(_) => true,
            Fill::Copy(from) => self
                .roots_of(from)
                .any(|it| matches!(it.kind, Kind::Local(_))),
            _ => false,
        };
        if may_hold_pointers && self.keeper_of(to) == Keeper::Memory {
            self.copy_untracked(0);
        }
    }

    fn keeper_of(&self, at: &Footprint) -> Keeper {
        let is_local = |root: &RegionId| matches!(self.regions[*root].kind, Kind::Local(_));
        match at.roots.iter().all(is_local) {
            true => Keeper::Frame,
            false => Keeper::Memory,
        }
    }

    /// Notes an untracked copy of `pointer`. Its object may then end before the copy does.
    pub(super) fn note_copy(&mut self, pointer: &Resolved, element_size: i128, keeper: Keeper) {
        let outlasts = keeper != Keeper::Frame;
        if !pointer.is_null()
            && !pointer.points_to.validity.is_spared
            && self.roots_of(pointer).any(|it| it.is_outside())
        {
            self.state
                .lifetimes
                .stop_sparing(|_, it| it.may_have_type(element_size));
        }
        for root in Vec::from_iter(self.regions_of(pointer).map(|it| it.root)) {
            let region = &self.regions[root];
            let (parameter, is_outside) = (region.parameter(), region.is_outside());
            if region.is_own() || parameter.is_some() {
                let stored = Stored {
                    root,
                    element_size,
                    keeper,
                };
                self.state.lifetimes.stored.insert(stored, ());
            }
            match parameter {
                Some(index) if outlasts || self.mir.returns_record => {
                    self.note_pointers(|it| _ = it.keeps.insert((index, element_size)))
                }
                None if outlasts && is_outside => self.copy_untracked(element_size),
                _ => {}
            }
        }
    }

    /// Untracked pointers of this type are copied to memory that outlasts the function.
    pub(super) fn copy_untracked(&mut self, element_size: i128) {
        self.note_pointers(|it| _ = it.copies.insert(element_size));
        self.state
            .lifetimes
            .stop_sparing(|_, it| it.may_have_type(element_size));
        for stored in self.copies_in_frame(element_size) {
            let keeper = Keeper::Callee;
            self.state
                .lifetimes
                .stored
                .insert(Stored { keeper, ..stored }, ());
            if let Some(index) = self.regions[stored.root].parameter() {
                self.note_pointers(|it| _ = it.keeps.insert((index, stored.element_size)));
            }
        }
    }

    fn copies_in_frame(&self, element_size: i128) -> Vec<Stored> {
        let is_chosen = |it: &Stored| {
            it.keeper == Keeper::Frame && may_be_same_type(it.element_size, element_size)
        };
        self.state
            .lifetimes
            .stored
            .keys()
            .filter(is_chosen)
            .collect()
    }

    /// Finds the locals and the parameters' objects that a result may lead into unseen, as in
    /// `return find(&node, key)`.
    pub(super) fn trace_result(&mut self, result: &Resolved) {
        let size = self.mir.result_pointee.map_or(0, |it| it.bytes);
        let mut roots = BTreeSet::new();
        if self
            .roots_of(result)
            .any(|it| it.is_outside() && !it.is_entry())
        {
            roots.extend(self.copies_in_frame(size).iter().map(|it| it.root));
        }
        if result.objects().contains(&RegionId::UNKNOWN) {
            let escaped = self.state.escaped.keys();
            roots.extend(escaped.filter(|it| {
                let whole = self.regions[*it].size.as_const();
                size == 0 || whole.is_none_or(|it| it % size == 0)
            }));
        }
        let mut parameters = Vec::from_iter(self.parameters_among(result, result.objects()));
        parameters.extend(roots.iter().filter_map(|it| self.regions[*it].parameter()));
        self.note_pointers(|it| it.returns.extend(parameters.iter().map(|it| (*it, size))));
        if let Some(site) = roots.iter().find_map(|it| self.declaration_of(*it)) {
            self.for_obligations(|it| it.check_once(Ending::maybe(End::Aliased, site)));
        }
    }
}
