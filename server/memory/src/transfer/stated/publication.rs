//! Checks an open invariant where its object leaves the function's hands.

use loophead_c::AnnotationId;
use loophead_contracts::stated::{Basis, Conjunct};
use loophead_contracts::{AccessPath, Destination, Effects};
use loophead_ir::{Cond, Reason, Unknown};
use loophead_mir::{BlockId, Duty, OFFSETS};

use super::super::pointers::pointer_at;
use super::super::terms::Scope;
use super::super::{Held, Transfer};
use super::CONTRACT;
use crate::Occasion;
use crate::model::cells::{CellId, Content};
use crate::model::regions::{Kind, RegionId};
use crate::model::state::State;
use crate::model::stated::Tracked;

impl Transfer<'_, '_> {
    /// Checks the invariant at the last store that bears on it, or else here. It then holds.
    fn check_invariant(&mut self, cell: CellId, occasion: Occasion) {
        self.check_invariant_for(cell, occasion, false);
    }

    /// `is_relied_on` says that a callee which reads its fields is about to get the object.
    fn check_invariant_for(&mut self, cell: CellId, occasion: Occasion, is_relied_on: bool) {
        let unset = self.unset_parts(cell);
        if unset.is_empty() {
            self.rely_on_parts(cell, !0);
        }
        let tracked = self
            .state
            .stated
            .invariants
            .get_mut(&cell)
            .map(std::mem::take);
        let Some((Tracked { mut stores, .. }, conjunct)) = tracked.zip(self.conjunct_of(cell))
        else {
            return;
        };
        self.note_shared_roots(&self.cells[cell].footprint.roots.clone());
        stores.extend(stores.is_empty().then_some(self.site));
        self.for_obligations(|this| {
            let scope = this.scope_of_invariant(cell);
            let mut instance = this.instance(&conjunct, &scope, |_, _| None);
            for (term, value) in conjunct.holds.terms().iter().zip(&mut instance.values) {
                if unset.contains(&term.path) {
                    *value = this.arbitrary(OFFSETS, Unknown::Opaque);
                }
            }
            let holds = instance.holds();
            let holds = Cond::all([holds, this.buffer_is_apart(cell, &conjunct, &scope)]);
            let holds = match occasion {
                Occasion::Unfinished => Cond::any([holds, this.unprovable()]),
                _ => holds,
            };
            let is_null = scope.object.map_or(Cond::FALSE, |it| {
                match it.may_be_null() || this.roots_of(&it).any(|it| it.is_heap()) {
                    true => this.is_null(&it),
                    false => Cond::FALSE,
                }
            });
            // A function that writes an inferred invariant may be inlined, and its check must have
            // the same number there.
            let number = match conjunct.basis {
                Basis::Stated => this.helpers.stated.number(&conjunct),
                _ => conjunct.quote.annotation.0 as u32 % CONTRACT,
            };
            let is_believed = conjunct.basis == Basis::Believed;
            let is_tentative = is_believed && conjunct.size().is_none();
            let occasion = match occasion {
                Occasion::Leaving | Occasion::Interim if is_tentative && !is_relied_on => {
                    Occasion::Unvalidated
                }
                other => other,
            };
            for site in &stores {
                let is_other = match stores.len() {
                    1 => Cond::FALSE,
                    _ => Cond::unequal(this.cells[cell].var, i128::from(site.0)),
                };
                let here = std::mem::replace(&mut this.site, *site);
                let obligation = this.contract_obligation(
                    (*site, number),
                    (Duty::Invariant, occasion),
                    &conjunct.quote,
                );
                this.site = here;
                let holds = Cond::any([is_other, is_null.clone(), holds.clone()]);
                this.out.obligation(obligation, holds, !is_believed);
            }
            if is_believed {
                let holds = Cond::any([is_null, holds]);
                this.assume_conjunct(&conjunct, holds, Reason::Contract);
            }
        });
    }

    /// Whether a counted buffer that lies in the object which counts it keeps clear of the counting
    /// fields, as in `s->bytes = (char *)(s + 1)`.
    fn buffer_is_apart(&mut self, cell: CellId, conjunct: &Conjunct, scope: &Scope) -> Cond {
        let path = conjunct
            .buffer()
            .filter(|it| matches!(it, AccessPath::Memory { .. }));
        let Some(Held::Pointer(buffer)) = path.and_then(|it| self.path_value(it, scope)) else {
            return Cond::TRUE;
        };
        let parts = self.helpers.stated.parts[&cell]
            .iter()
            .map(|it| &self.cells[*it]);
        let clear = parts.filter_map(|part| {
            let (Content::Value(scalar) | Content::Shadow(scalar)) = part.content else {
                return None;
            };
            let root = part.region().filter(|it| buffer.objects().contains(it))?;
            let is_after =
                Cond::at_most(part.offset.clone() + scalar.bytes(), buffer.offset.clone());
            Some(buffer.leads_to(root).implies(is_after))
        });
        Cond::all(clear)
    }

    /// A call that never returns, such as `exit`, shows no object to code that would go on with it. Only
    /// its arguments still count, and what the callee is known to rely on. So does a proved invariant,
    /// unless the call `is_abrupt`: another may run a handler, or jump back into the program.
    /// Every invariant does, if such a handler is in sight.
    pub(in crate::transfer) fn abandon_invariants(
        &mut self,
        arguments: &[Option<Held>],
        is_relied_on: impl Fn(AnnotationId) -> bool,
        is_abrupt: bool,
    ) {
        if !is_abrupt && self.function.environment.library_use().has_exit_handlers {
            return self.publish_invariants(arguments, |_| true);
        }
        let passed = Vec::from_iter(self.passed_roots(arguments));
        let counts = |cell: &CellId| {
            self.cells[*cell]
                .footprint
                .roots
                .iter()
                .any(|it| passed.contains(it))
                || (!is_abrupt && self.is_proved(*cell))
                || self
                    .conjunct_of(*cell)
                    .is_some_and(|it| is_relied_on(it.quote.annotation))
        };
        let kept = Vec::from_iter(self.state.stated.invariants.keys().filter(counts));
        self.state
            .stated
            .invariants
            .retain(|cell, it| !it.is_open() || kept.contains(cell));
    }

    fn is_proved(&self, cell: CellId) -> bool {
        (self.conjunct_of(cell)).is_some_and(|it| it.basis == Basis::Proved)
    }

    fn is_open(&self, cell: CellId) -> bool {
        let tracked = self.state.stated.invariants.get(&cell);
        tracked.is_some_and(|it| it.is_open() && it.lent.is_none())
    }

    /// Other code is about to take the invariant to hold, even if nothing has written the object.
    pub(super) fn hand_out_invariant(&mut self, cell: CellId, occasion: Occasion) {
        match self.state.stated.invariants.get(&cell) {
            Some(it) if it.is_open() || it.is_unchecked => self.check_invariant(cell, occasion),
            _ => self.rely_on_parts(cell, !0),
        }
    }

    /// `dropped` is about to become unavailable, and so are the invariants that it is a part of.
    pub(in crate::transfer) fn release_invariants(&mut self, dropped: CellId) {
        if self.state.stated.invariants.len() == 0 {
            return;
        }
        let wholes = self.invariants_with(|it| it == dropped);
        for (cell, parts) in wholes.into_iter().chain([(dropped, 0)]) {
            if self.is_open(cell) {
                self.check_invariant(cell, Occasion::Interim);
            }
            match self.state.stated.invariants.get_mut(&cell) {
                Some(Tracked {
                    lent: Some(lent), ..
                }) if cell != dropped => lent.written |= parts,
                Some(_) => {
                    self.state.stated.invariants.remove(&cell);
                    self.state.cells.remove(&cell);
                }
                None => {}
            }
        }
    }

    /// The object's life ends, and with it what its invariants ask.
    pub(in crate::transfer) fn end_invariants(&mut self, root: RegionId) {
        let tracked = self.state.stated.invariants.keys();
        for cell in
            Vec::from_iter(tracked.filter(|it| self.cells[*it].footprint.roots[..] == [root]))
        {
            self.state.stated.invariants.remove(&cell);
            self.state.cells.remove(&cell);
        }
    }

    /// Checks the chosen open invariants that code which is given `arguments` can see.
    pub(in crate::transfer) fn publish_invariants(
        &mut self,
        arguments: &[Option<Held>],
        is_chosen: impl Fn(AnnotationId) -> bool,
    ) {
        for cell in self.open_invariants(arguments, is_chosen) {
            self.check_invariant(cell, Occasion::Leaving);
        }
    }

    fn open_invariants(
        &self,
        arguments: &[Option<Held>],
        is_chosen: impl Fn(AnnotationId) -> bool,
    ) -> Vec<CellId> {
        Vec::from_iter(self.state.stated.invariants.keys().filter(|cell| {
            self.is_open(*cell)
                && self.is_visible_to_callee(*cell, arguments)
                && (self.conjunct_of(*cell)).is_some_and(|it| is_chosen(it.quote.annotation))
        }))
    }

    /// Zeros are a content like any other, which an unseen function may take to be valid.
    pub(super) fn publish_zeroed_blocks(&mut self, arguments: &[Option<Held>]) {
        let passed = self.passed_roots(arguments);
        let zeroed = Vec::from_iter(passed.filter(|it| self.state.contents.contains(it)));
        for cell in Vec::from_iter(self.state.stated.invariants.keys()) {
            if self.cells[cell]
                .region()
                .is_some_and(|it| zeroed.contains(&it))
            {
                self.hand_out_invariant(cell, Occasion::Leaving);
            }
        }
    }

    /// Checks the invariants that a callee relies on, and relies on those that are passed on.
    pub(in crate::transfer) fn publish_for_callee(
        &mut self,
        effects: &Effects,
        arguments: &[Option<Held>],
    ) {
        let is_relied_on = |it| effects.relies_on.iter().any(|own| own.0 == it);
        for cell in self.open_invariants(arguments, is_relied_on) {
            self.check_invariant_for(cell, Occasion::Leaving, true);
        }
        for &(annotation, parameter) in &effects.relies_on {
            let argument = parameter.and_then(|it| pointer_at(arguments, it));
            let anchor = argument.and_then(|it| self.locate_bytes(it, 1.into()).anchor);
            let is_passed = |cell: &CellId| {
                Some(self.cells[*cell].anchor) == anchor
                    && self
                        .conjunct_of(*cell)
                        .is_some_and(|it| it.quote.annotation == annotation)
            };
            let passed = Vec::from_iter(self.state.stated.invariants.keys().filter(is_passed));
            if let Some(accesses) = self.out.accesses().filter(|_| passed.is_empty()) {
                accesses.effects.relies_on.insert((annotation, None));
            }
            passed
                .into_iter()
                .for_each(|cell| self.hand_out_invariant(cell, Occasion::Leaving));
        }
        let is_unseen = effects.anything || effects.anything_before_stopping;
        self.publish_invariants(arguments, |_| is_unseen);
        if self.state.stated.invariants.len() != 0 {
            self.publish_for_constructor(effects, arguments);
        }
    }

    /// A constructor may be given `struct ring r = {0}`, though those zeros are no ring.
    fn publish_for_constructor(&mut self, effects: &Effects, arguments: &[Option<Held>]) {
        let set_up = effects.writes.iter().filter_map(|write| match write.to {
            Destination::Parameter(index) if write.class.member.is_some() => {
                let argument = pointer_at(arguments, index)?;
                Some((self.locate_bytes(argument, 1.into()).anchor?, write.class))
            }
            _ => None,
        });
        let set_up = Vec::from_iter(set_up);
        let is_set = |part: CellId| {
            set_up.contains(&(self.cells[part].anchor, self.cells[part].footprint.class))
        };
        for (cell, _) in self.invariants_with(is_set) {
            if self.is_open(cell) {
                self.check_invariant(cell, Occasion::Unfinished);
            }
        }
    }

    /// Other code may read a volatile or shared field at any moment, unless its object is still being
    /// set up. No proof rests on that exception.
    pub(in crate::transfer) fn publish_volatile(&mut self, part: CellId) {
        for (cell, _) in self.invariants_with(|it| it == part) {
            let is_relied_on =
                self.helpers.stated.relied_on.contains(&cell) || self.is_proved(cell);
            let is_set_up = |it: &Tracked| !it.is_unchecked && (it.from_entry == 0 || is_relied_on);
            if self
                .state
                .stated
                .invariants
                .get(&cell)
                .is_some_and(is_set_up)
            {
                self.check_invariant(cell, Occasion::Interim);
            }
        }
    }

    pub(in crate::transfer) fn publish_on_return(&mut self) {
        let roots = self
            .state
            .stated
            .invariants
            .keys()
            .filter_map(|it| self.cells[it].region());
        let locals =
            Vec::from_iter(roots.filter(|it| matches!(self.regions[*it].kind, Kind::Local(_))));
        locals.into_iter().for_each(|it| self.end_invariants(it));
        self.publish_invariants(&[], |_| true);
    }

    /// Checks, on one edge out of `block`, the open invariants that the join at its end loses.
    pub fn publish_lost_invariants(
        &mut self,
        (block, edge): (BlockId, usize),
        leaving: &State,
        arriving: &State,
    ) {
        let tracked = leaving.stated.invariants.iter();
        for (cell, it) in tracked.filter(|it| !arriving.stated.invariants.contains(&it.0)) {
            // After the join, zeros that no code has seen would pass for an object that some has.
            let is_shown =
                |root| leaving.contents.contains(&root) && arriving.stated.shared.contains(&root);
            let zeroed = self.cells[cell]
                .region()
                .filter(|root| it.is_unchecked && is_shown(*root));
            let created = zeroed.and_then(|root| match self.regions[root].kind {
                Kind::Heap(site, _) => Some((site, Occasion::Unfinished)),
                _ => None,
            });
            let written = it.stores.last().map(|site| (*site, Occasion::Interim));
            if let Some((site, occasion)) = written.or(created) {
                self.out.move_to(block, Some(edge));
                self.state.clone_from(leaving);
                self.begin(site);
                self.check_invariant(cell, occasion);
            }
        }
    }
}
