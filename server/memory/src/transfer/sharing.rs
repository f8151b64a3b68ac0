//! State that other calls and other threads see.
//!
//! A value stored in state with an invariant must keep that invariant only once other code can see
//! it, so `if (++head == 64) head = 0;` keeps `head < 64`. Until then its cell is *unpublished*.

use std::sync::Arc;

use loophead_contracts::Guarantee;
use loophead_ir::{Expr, Reason, Stmt};
use loophead_mir::{AliasClass, Argument, Scalar, Shared};

use super::aliasing::Located;
use super::pointers::pointers_among;
use super::{Held, Resolved, Transfer};
use crate::SharedAccess;
use crate::emitter::Probe;
use crate::model::cells::CellId;
use crate::model::footprint::Footprint;
use crate::model::regions::{Kind, RegionId};

impl Transfer<'_, '_> {
    /// The invariants that cover an integer.
    fn invariants(&self, footprint: &Footprint) -> Vec<(Shared, Arc<Guarantee>)> {
        let member = footprint.class.member;
        let is_typed = footprint.class != AliasClass::ANY;
        let roots = footprint.roots.iter().map(|root| &self.regions[*root]);
        let globals = roots.filter_map(|root| match &root.kind {
            Kind::Global(symbol) if is_typed => Some(Shared::Global(symbol.clone(), member)),
            _ => None,
        });
        let field = member.filter(|member| !member.is_array).map(Shared::Member);
        let environment = self.function.environment;
        let invariant = |state| environment.invariant(&state).map(|it| (state, it));
        globals.chain(field).filter_map(invariant).collect()
    }

    /// Assumes the invariants of a value that has just been read from memory rather than from a
    /// cell.
    pub(super) fn assume_invariants(
        &mut self,
        footprint: &Footprint,
        scalar: Scalar,
        value: &Held,
        why: Reason,
    ) {
        let (Held::Number(value), true) = (value, scalar.is_integer()) else {
            return;
        };
        for (state, holds) in self.invariants(footprint) {
            if footprint.roots.len() == 1 || matches!(state, Shared::Member(_)) {
                self.publish_cells(|this, cell| {
                    this.cells[cell].shared.contains(&state)
                        && this.may_overlap(footprint, &this.cells[cell].footprint)
                });
                // Even if it says nothing, it tells why what is given after it holds.
                let sure = holds.sure.instantiate(|_| value.clone());
                match holds.provided {
                    Some(_) => self.out.statement(Stmt::Assume(sure, why)),
                    None => self.assume(sure, why),
                }
                if let Some((holds, assumes)) = &holds.provided {
                    self.out
                        .given(holds.instantiate(|_| value.clone()), assumes.clone());
                }
            }
        }
    }

    /// Publishes a stored value, unless that can wait in `cell`. Says whether it waits.
    pub(super) fn publish_store(
        &mut self,
        at: &Located,
        scalar: Scalar,
        value: &Held,
        cell: Option<CellId>,
    ) -> bool {
        let (Held::Number(value), true) = (value, scalar.is_integer()) else {
            return false;
        };
        let invariants = self.invariants(&at.footprint);
        let is_watched = |(state, _): &_| self.function.environment.is_watched(state);
        let is_watched = self.function.has_threads && invariants.iter().any(is_watched);
        let states = invariants.into_iter().map(|invariant| invariant.0);
        let Some(cell) = cell.filter(|_| at.footprint.roots.len() == 1 && !is_watched) else {
            states.for_each(|state| self.out.probe(Probe::Store(state), vec![value.clone()]));
            return false;
        };
        let shared = &mut self.cells[cell].shared;
        for state in states {
            if !shared.contains(&state) {
                shared.push(state);
            }
        }
        !shared.is_empty()
    }

    pub(super) fn publish_cell(&mut self, cell: CellId) {
        if self.state.cells.get_mut(&cell).is_some_and(std::mem::take) {
            self.observe_store(cell);
        }
    }

    pub(super) fn observe_store(&mut self, cell: CellId) {
        let cell = &self.cells[cell];
        for state in &cell.shared {
            self.out
                .probe(Probe::Store(state.clone()), vec![cell.var.into()]);
        }
    }

    pub(super) fn publish_cells(&mut self, chosen: impl Fn(&Self, CellId) -> bool) {
        let unpublished = self.state.cells.iter().filter(|entry| *entry.1);
        let chosen = unpublished.filter(|entry| chosen(self, entry.0));
        for cell in Vec::from_iter(chosen.map(|entry| entry.0)) {
            self.publish_cell(cell);
        }
    }

    /// Publishes the stores that a callee can see, if it is given `arguments`.
    pub(super) fn publish_all(&mut self, arguments: &[Option<Held>]) {
        self.publish_cells(|this, cell| this.is_visible_to_callee(cell, arguments));
    }

    pub(super) fn is_visible_to_callee(&self, cell: CellId, arguments: &[Option<Held>]) -> bool {
        let is_visible = |root: &RegionId| {
            !self.is_private(*root) || self.passed_roots(arguments).any(|it| it == *root)
        };
        self.cells[cell].footprint.roots.iter().any(is_visible)
    }

    /// The shared state that an access may touch, as the race analysis names it.
    fn shared_states(&self, footprint: &Footprint) -> impl Iterator<Item = Shared> {
        let state = |root: &RegionId| match (&self.regions[*root].kind, footprint.class.member) {
            (Kind::Global(symbol), _) => Some(Shared::Global(symbol.clone(), None)),
            _ if !self.is_exposed(*root) => None,
            (_, member) => Some(member.map_or(Shared::Memory, Shared::Member)),
        };
        footprint.roots.iter().filter_map(state)
    }

    pub(super) fn is_racy(&self, footprint: &Footprint) -> bool {
        let is_racy = |state| self.function.environment.is_racy(&state);
        self.function.has_threads
            && !self.is_stable_state(footprint)
            && self.shared_states(footprint).any(is_racy)
    }

    /// Whether a thread or a handler may read it between any two stores, even if none writes it.
    pub(super) fn is_watched(&self, footprint: &Footprint) -> bool {
        let is_watched = |state| self.function.environment.is_watched(&state);
        self.function.has_threads
            && !self.is_stable_state(footprint)
            && self.shared_states(footprint).any(is_watched)
    }

    /// Whether it is stated to be `stable`.
    fn is_stable_state(&self, footprint: &Footprint) -> bool {
        let stable = &self.mir.stable;
        let is_stable_variable = |root: &RegionId| matches!(&self.regions[*root].kind, Kind::Global(it) if stable.contains(&Shared::Global(it.clone(), None)));
        !stable.is_empty()
            && (footprint
                .class
                .member
                .is_some_and(|it| stable.contains(&Shared::Member(it)))
                || footprint.roots.iter().all(is_stable_variable))
    }

    /// The cells of `stable` state in the objects that no argument is known to lead to.
    pub(super) fn stable_cells(&self, arguments: &[Option<Held>]) -> Vec<CellId> {
        self.available_cells(|this, cell| {
            let footprint = &this.cells[cell].footprint;
            let mut passed = pointers_among(arguments).flat_map(|it| this.regions_of(it));
            this.is_stable_state(footprint) && !passed.any(|it| footprint.roots.contains(&it.root))
        })
    }

    pub(super) fn note_access(&mut self, footprint: &Footprint, writes: bool) {
        let is_wanted = self.function.has_threads && self.out.accesses().is_some();
        let states = is_wanted.then(|| Vec::from_iter(self.shared_states(footprint)));
        let in_team = is_wanted && self.mir.is_in_team(self.site_info());
        let Some(accesses) = self.out.accesses() else {
            return;
        };
        let is_changeable = |root: &RegionId| {
            !self.regions[*root].is_own() && self.regions[*root].constant.is_none()
        };
        accesses.effects.reads_memory |= !writes && footprint.roots.iter().any(is_changeable);
        for state in states.unwrap_or_default() {
            accesses.shared.insert(SharedAccess {
                state,
                writes,
                in_team,
                lockset: self.state.lockset.clone(),
            });
        }
    }

    fn mutex(&self, argument: &Argument, pointer: &Resolved) -> Option<Shared> {
        pointer.offsets().constant()?;
        match (argument.member, &self.regions[pointer.only_object()?].kind) {
            (Some(member), _) => Some(Shared::Member(member)),
            (None, Kind::Global(symbol)) if pointer.offset == Expr::ZERO => {
                Some(Shared::Global(symbol.clone(), None))
            }
            _ => None,
        }
    }

    pub(super) fn lock(&mut self, argument: &Argument, pointer: &Resolved) {
        let mutex = self.mutex(argument, pointer);
        self.state.lockset.locks.extend(mutex);
    }

    pub(super) fn unlock(&mut self, argument: &Argument, pointer: &Resolved) {
        let mutex = self.mutex(argument, pointer);
        if !mutex.is_some_and(|mutex| self.state.lockset.locks.remove(&mutex)) {
            self.state.lockset.locks.clear();
            if let Some(accesses) = self.out.accesses() {
                accesses.effects.unlocks = true;
            }
        }
    }
}
