//! Pointer fields that have not been set, as `n->next` has not after `n = malloc(sizeof *n)`.
//!
//! Other code takes a pointer in memory to point at an object. So such a field must be set before
//! that code can see it.

use loophead_ir::Var;
use loophead_mir::{AliasClass, Load, Pointer};

use super::pointers::pointers_among;
use super::{Held, Transfer};
use crate::model::footprint::Footprint;
use crate::model::regions::RegionId;
use crate::{End, Ending};

impl Transfer<'_, '_> {
    pub(super) fn leave_unset(&mut self, object: &Pointer, fields: &[i128]) {
        let object = self.resolve(object);
        let root = object.only_object().filter(|it| self.regions[*it].is_own());
        for (root, offset) in root
            .into_iter()
            .flat_map(|it| fields.iter().map(move |at| (it, *at)))
        {
            self.state
                .lifetimes
                .unset
                .insert((root, offset, self.site), ());
        }
    }

    /// A write sets the fields that it covers. Unseen code is taken to set all that it can reach.
    pub(super) fn set_fields(&mut self, written: &Footprint) {
        let is_by_unseen_code = *written == Footprint::anywhere(AliasClass::ANY);
        let escaped = &self.state.escaped;
        self.state.lifetimes.unset.retain(|&(root, offset, _), ()| {
            let is_covered = written
                .extent
                .is_none_or(|it| it.0 <= offset && offset < it.1);
            !((written.roots.contains(&root) && is_covered)
                || (is_by_unseen_code && escaped.contains(&root)))
        });
    }

    /// Marks the pointer that has just been loaded, if its field may not be set.
    pub(super) fn note_unset_load(&mut self, load: &Load) {
        if !load.scalar.is_pointer() || self.state.lifetimes.unset.len() == 0 {
            return;
        }
        let at = self.locate_place(&load.place, load.scalar.bytes().into());
        let field = at.fixed_bytes().map(|it| (it.0, it.1));
        let found = self
            .state
            .lifetimes
            .unset
            .keys()
            .find(|it| Some((it.0, it.1)) == field);
        if let Some(((_, _, site), pointer)) =
            found.zip(self.state.pointers.get_mut(&load.register))
        {
            pointer.validity.ending = Some(Ending::maybe(End::Unset, site));
        }
    }

    /// Checks that code which is given `arguments` can see no field that is not set.
    pub(super) fn check_fields_are_set(&mut self, arguments: &[Option<Held>], of_locals: bool) {
        let is_passed = |root| {
            pointers_among(arguments).any(|it| self.regions_of(it).any(|it| it.root == root))
        };
        let is_seen = |root: RegionId| {
            (of_locals || self.regions[root].is_heap())
                && (self.state.escaped.contains(&root) || is_passed(root))
        };
        let found = self.state.lifetimes.unset.keys().find(|it| is_seen(it.0));
        if let Some((.., site)) = found {
            self.check_once(Ending::maybe(End::Unset, site));
        }
    }

    /// Why the pointer in `register` may lead nowhere, if it is not set on some path.
    pub(super) fn unset_register(&self, register: Var) -> Option<Ending> {
        let site = *self.state.unset.get(&register)?;
        let is_sure = self.state.pointers.get(&register)?.targets.is_empty();
        Some(Ending {
            is_sure,
            ..Ending::maybe(End::Unset, site)
        })
    }
}
