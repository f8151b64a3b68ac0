//! What a write does to the invariants that are tracked.

use loophead_contracts::stated::Basis;
use loophead_contracts::{AccessPath, Root, Term};
use loophead_ir::{Expr, Var};
use loophead_mir::{AliasClass, Duty};

use super::super::aliasing::{Located, distance};
use super::super::{Held, Resolved, Transfer};
use crate::model::cells::{CellId, Content};
use crate::model::footprint::Footprint;
use crate::model::regions::RegionId;
use crate::model::stated::Tracked;

impl Transfer<'_, '_> {
    /// The variables are about to get new values.
    pub(in crate::transfer) fn note_writes_of_parts(&mut self, assignments: &[(Var, Expr)]) {
        let is_assigned = |part: CellId| assignments.iter().any(|it| it.0 == self.cells[part].var);
        for (cell, parts) in self.invariants_with(is_assigned) {
            self.open_invariant(cell, parts);
        }
    }

    /// The present instruction writes these parts.
    pub(super) fn open_invariant(&mut self, cell: CellId, parts: u64) {
        let own = &self.cells[cell];
        // Once one field of a new object is set, all that its invariant says must be made true.
        let is_new = own.region().is_some_and(|it| self.regions[it].is_own());
        let is_unset_sibling = |(other, tracked): &(CellId, &Tracked)| {
            let it = &self.cells[*other];
            is_new
                && tracked.is_unchecked
                && !tracked.is_open()
                && (it.anchor, &it.offset) == (own.anchor, &own.offset)
        };
        let siblings = self.state.stated.invariants.iter().filter(is_unset_sibling);
        for opened in Vec::from_iter(siblings.map(|it| it.0).chain([cell])) {
            self.assign(self.cells[opened].var, Expr::Const(self.site.0.into()));
            if let Some(tracked) = self.state.stated.invariants.get_mut(&opened) {
                tracked.stores = smallvec::smallvec![self.site];
                tracked.from_entry &= if opened == cell { !parts } else { !0 };
            }
        }
    }

    /// The fields that a constructor has not yet set. It stores to all that a believed conjunct names
    /// and reads none before, so their values on entry are garbage, of which nothing may be required.
    pub(super) fn unset_parts(&self, cell: CellId) -> Vec<AccessPath> {
        let conjunct = self
            .conjunct_of(cell)
            .filter(|it| it.basis == Basis::Believed);
        let Some((conjunct, tracked)) = conjunct.zip(self.state.stated.invariants.get(&cell))
        else {
            return Vec::new();
        };
        let mut fields: Vec<&AccessPath> = Vec::new();
        for Term { path, .. } in conjunct.holds.terms() {
            let is_field = matches!(
                path,
                AccessPath::Memory {
                    root: Root::Object,
                    ..
                }
            );
            fields.extend((is_field && !fields.contains(&path)).then_some(path));
        }
        let mut parts = self.helpers.stated.parts[&cell].iter().take(fields.len());
        // The first sweep has not yet seen the later stores.
        let sets_all = self.is_choosing_cells || parts.all(|it| self.cells[*it].is_written);
        let is_constructor = sets_all && !self.helpers.stated.relied_on.contains(&cell);
        let is_unset = |it: &(usize, &AccessPath)| tracked.from_entry >> it.0.min(62) & 1 == 1;
        let unset = fields.into_iter().enumerate().filter(is_unset);
        unset
            .filter(|_| is_constructor)
            .map(|it| it.1.clone())
            .collect()
    }

    /// The parts that lie within a write of zeros.
    pub(in crate::transfer) fn zeroed_parts(&self, at: &Located) -> Vec<(CellId, Held)> {
        let tracked = self.state.stated.invariants.keys();
        let zero = |id: &CellId| {
            let part = Some(&self.cells[*id]).filter(|it| Some(it.anchor) == at.anchor)?;
            let (Content::Value(scalar) | Content::Shadow(scalar)) = part.content else {
                return None;
            };
            let start = distance(&at.offset, &part.offset).filter(|it| *it >= 0)?;
            (start + scalar.bytes() <= at.bytes.as_const()?).then_some(match scalar.is_pointer() {
                true => (*id, Held::Pointer(Resolved::null())),
                false => (*id, Held::Number(Expr::ZERO)),
            })
        };
        Vec::from_iter(
            tracked
                .flat_map(|it| &self.helpers.stated.parts[&it])
                .filter_map(zero),
        )
    }

    /// Drops the cells that a write outdates. Where it goes to a field, a string or an array that an
    /// invariant speaks of, and also ends the tracking of that invariant, nothing shows that it is kept.
    pub(in crate::transfer) fn drop_written_cells(
        &mut self,
        at: &Located,
        is_outdated: impl Fn(&Self, CellId) -> bool,
    ) {
        let is_its_content = |part: CellId| {
            let cell = &self.cells[part];
            matches!(cell.content, Content::FirstNul | Content::Elements(_))
                && at
                    .footprint
                    .roots
                    .iter()
                    .any(|it| cell.footprint.roots.contains(it))
                && self.may_touch(at, part)
        };
        let is_updated = |part: CellId| self.may_touch(at, part) && !is_outdated(self, part);
        let hit = self.invariants_with(|it| is_its_content(it) || is_updated(it));
        self.drop_cells(is_outdated);
        for (cell, _) in hit {
            let is_lost = !self.state.stated.invariants.contains(&cell);
            if let Some(conjunct) = self.conjunct_of(cell).filter(|_| is_lost) {
                self.doubt_contract(Duty::Invariant, &conjunct.quote);
            }
        }
    }

    /// A callee has written this memory. That sets up no object whose parts all lie elsewhere.
    pub(in crate::transfer) fn note_written_by_callee(&mut self, written: &Footprint) {
        let is_in_root = |part: CellId| {
            let root = self.cells[part].region();
            root.is_some_and(|it| written.roots[..] == [it])
        };
        let is_hit = |part: CellId| self.may_overlap(written, &self.cells[part].footprint);
        if self.invariants_with(is_in_root).is_empty() || !self.invariants_with(is_hit).is_empty() {
            self.note_shared_roots(&written.roots);
        }
    }

    /// Other code has written the object, or has been shown it.
    pub(in crate::transfer) fn note_shared(&mut self, object: &Resolved) {
        let at = self.locate(object.clone(), Expr::ONE, AliasClass::ANY, None);
        self.note_shared_roots(&at.footprint.roots);
    }

    pub(in crate::transfer) fn note_shared_roots(&mut self, roots: &[RegionId]) {
        for root in roots.iter().filter(|_| self.function.has_invariants) {
            self.state.stated.shared.insert(*root, ());
        }
    }
}
