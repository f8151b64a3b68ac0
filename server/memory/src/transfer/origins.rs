//! Where each pointer of unknown size comes from, for the cause of an open check.

use loophead_contracts::{AccessPath, Root};
use loophead_ir::{Site, Var};
use loophead_mir::{Call, Load};

use super::{Resolved, Transfer};
use crate::model::regions::{Kind, Region};
use crate::{Origin, Source};

impl Transfer<'_, '_> {
    pub(super) fn note_loaded(&mut self, load: &Load) {
        self.note_origin(load.register, |this| {
            let variable = this.mir.global_at(&load.place.pointer.base);
            match (&load.field, variable) {
                (Some(field), _) => Source::Field(field.clone()),
                (None, Some(variable)) => Source::Variable(variable.clone()),
                (None, None) => Source::Element,
            }
        });
    }

    pub(super) fn note_returned(&mut self, call: &Call) {
        if let Some((register, _)) = call.result {
            self.note_origin(register, |_| {
                Source::Result(call.callee.as_function().cloned())
            });
        }
    }

    fn note_origin(&mut self, register: Var, source: impl FnOnce(&Self) -> Source) {
        let is_unnamed = |it: &Region| it.is_outside() && it.parameter().is_none();
        if let Some(known) = self.state.pointers.get_mut(&register)
            && known.validity.origin.is_none()
            && known
                .targets
                .iter()
                .any(|it| is_unnamed(&self.regions[*it]))
        {
            known.validity.origin = Some(self.site);
            if !self.helpers.sources.contains_key(&self.site) {
                self.helpers.sources.insert(self.site, source(self));
            }
        }
    }

    /// `None` if the size of the pointer's object is known, or nothing tells why it is not.
    pub(super) fn origin_of(&self, pointer: &Resolved) -> Option<Origin> {
        (!self.is_of_known_size(pointer)).then_some(())?;
        let validity = pointer.points_to.validity;
        if let Some(site) = validity.origin {
            let source = self.helpers.sources.get(&site)?.clone();
            return Some(Origin { source, site });
        }
        let mut parameters = self.parameters_among(pointer, pointer.objects());
        let global = self
            .roots_of(pointer)
            .find_map(|it| match (&it.kind, it.entry_path()) {
                (Kind::Global(symbol), _) => Some(symbol),
                (
                    _,
                    Some(AccessPath::Memory {
                        root: Root::Global(symbol),
                        ..
                    }),
                ) => Some(symbol),
                _ => None,
            });
        let source = match parameters.next() {
            Some(index) => {
                Source::Parameter(self.mir.parameters[index as usize].as_ref()?.name.clone())
            }
            None => Source::Variable(global?.clone()),
        };
        let site = Site(0);
        Some(Origin { source, site })
    }
}
