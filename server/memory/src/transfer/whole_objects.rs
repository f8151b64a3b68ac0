//! One check answers for all the fields of a structure in an object of unknown size.
//!
//! After `item = &list->items[i]`, the first of `item->key` and `item->value` checks the whole item.

use loophead_ir::Site;
use loophead_mir::{Base, PointerCheck};

use super::aliasing::distance;
use super::{Resolved, Transfer};
use crate::model::cells::Anchor;
use crate::model::validity::{Attempt, Checked};

impl Transfer<'_, '_> {
    /// The site of an earlier check that answers on every path for the `bytes` bytes at `pointer`.
    pub(super) fn earlier_check(&self, pointer: &Resolved, bytes: i128) -> Option<Site> {
        let own = pointer.points_to.validity.checked;
        let own = own.filter(|it| bytes <= it.bytes.into());
        own.map(|it| it.site).or_else(|| {
            let anchor = self.identity(pointer)?;
            let mut known = self.state.whole.iter().filter(|it| it.0.0 == anchor);
            known.find_map(|((_, checked), (start, site))| {
                let inside = distance(start, &pointer.offset)?;
                (0 <= inside && inside + bytes <= checked).then_some(*site)
            })
        })
    }

    /// An object whose size is known keeps all its checks, since any of them may be an alarm.
    pub(super) fn note_whole(&mut self, pointer: &Resolved, bytes: i128) {
        if let Some(anchor) = self.identity(pointer)
            && !self.is_of_known_size(pointer)
        {
            let checked = (pointer.offset.clone(), self.site);
            self.state.whole.insert((anchor, bytes), checked);
        }
    }

    fn identity(&self, pointer: &Resolved) -> Option<Anchor> {
        match pointer.only_object() {
            Some(only) if self.regions.root_of(only).is_single() => Some(Anchor::Region(only)),
            _ => pointer.selector.as_var().map(Anchor::Pointer),
        }
    }

    /// If the check is to cover the whole element: how far into that the access starts, and its size.
    pub(super) fn whole_element(
        &self,
        check: &PointerCheck,
        pointer: &Resolved,
        attempt: &Attempt,
    ) -> Option<(i128, i128)> {
        let (inside, size) = check.inside.zip(check.element_size)?;
        let validity = pointer.points_to.validity;
        let is_unvouched = |it: &_| check.trailing.is_some() || !validity.covers(attempt, it);
        let is_wanted = (0..=size - check.bytes.as_const()?).contains(&inside)
            && self.regions_of(pointer).all(is_unvouched)
            && !self.is_of_known_size(pointer);
        is_wanted.then_some((inside, size))
    }

    /// Marks the register of `p->field`. Unlike [`Self::note_whole`], that lasts through loops and calls.
    pub(super) fn note_checked_element(&mut self, check: &PointerCheck) {
        let (Base::Register(register), true) = (&check.pointer.base, check.is_first_element) else {
            return;
        };
        let pointer = self.resolve(&check.pointer);
        let element = self.whole_element(check, &pointer, &self.attempt(check, &pointer));
        if let Some((_, size)) = element
            && let Some(known) = self.state.pointers.get_mut(register)
            && known
                .validity
                .checked
                .is_none_or(|it| size > it.bytes.into())
        {
            known.validity.checked = Some(Checked::new(size, self.site));
        }
    }
}
