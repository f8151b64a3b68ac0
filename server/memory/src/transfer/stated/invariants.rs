//! Tracks the invariants of the objects that a function uses.
//!
//! At an object's first use, the fields that its invariant speaks of get cells, its *parts*, and the
//! invariant is assumed of them. A store to a part *opens* it. `publication` checks an open invariant
//! before other code can rely on it, and before its parts are forgotten.

use std::sync::Arc;

use loophead_contracts::stated::{Basis, Conjunct};
use loophead_contracts::{AccessPath, Measure, Term};
use loophead_ir::{Expr, Reason, Unknown};
use loophead_mir::{Base, Duty, OFFSETS, Pointer, Purpose, Scalar, Touch};

use super::super::aliasing::{Located, distance};
use super::super::loads::Read;
use super::super::terms::Scope;
use super::super::{Held, Resolved, Transfer};
use crate::Occasion;
use crate::model::cells::{Anchor, CellId, Content};
use crate::model::regions::RegionId;
use crate::model::stated::Tracked;
use crate::model::stride::Stride;

impl Transfer<'_, '_> {
    pub(in crate::transfer) fn touch(&mut self, touch: &Touch) {
        let mut conjuncts = touch.invariant.conjuncts.iter();
        let is_inferred = conjuncts.all(|it| it.basis != Basis::Stated);
        let purpose = match &touch.purpose {
            Purpose::TakeBack(loan) if !self.is_written_by(loan) => return,
            Purpose::Lend(loan) if !self.is_written_by(loan) && loan.is_field => {
                &Purpose::ReadArray
            }
            Purpose::Lend(loan) if !self.is_written_by(loan) && is_inferred => return,
            Purpose::Lend(loan) if !self.is_written_by(loan) => &Purpose::Read,
            Purpose::Adopt if !self.is_zeroed_block(&touch.object) => return,
            other => other,
        };
        self.name_untracked_object(&touch.object);
        if *purpose == Purpose::Reinterpret {
            let object = self.resolve(&touch.object);
            for root in self.locate_bytes(&object, Expr::ONE).footprint.roots {
                self.state.stated.raw.insert(root, ());
            }
            return;
        }
        for (number, conjunct) in touch.invariant.conjuncts.iter().enumerate() {
            if self.resolve(&touch.object).is_null() {
                return;
            }
            if *purpose == Purpose::Replace {
                self.discard_invariant(touch, conjunct);
                continue;
            }
            // An inferred conjunct is not checked where its object leaves, unless it is open.
            let is_written = matches!(purpose, Purpose::Written | Purpose::TakeBack(_))
                || (*purpose == Purpose::Adopt && is_inferred);
            if matches!(purpose, Purpose::TakeBack(_)) && self.end_loan(touch, conjunct).is_some() {
                continue;
            }
            if matches!(&touch.purpose, Purpose::Lend(loan) if self.outlasts_call(loan, conjunct)) {
                self.doubt_contract(Duty::Address, &conjunct.quote);
            }
            let Some(cell) = self.track(touch, conjunct, (purpose, is_written)) else {
                if is_written
                    || matches!(purpose, Purpose::Write(bits) if bits >> number.min(63) & 1 == 1)
                {
                    self.doubt_contract(Duty::Invariant, &conjunct.quote);
                }
                continue;
            };
            if is_written {
                self.open_invariant(cell, !0 >> 1);
            } else if *purpose == Purpose::Leave {
                self.hand_out_invariant(cell, Occasion::Interim);
            } else if *purpose == Purpose::ReadArray {
                self.rely_on_parts(cell, !0);
            } else if let Purpose::Lend(loan) = purpose {
                self.begin_loan(cell, loan);
            }
        }
    }

    /// Such a block has a content from the start, which must be checked before other code sees it.
    fn is_zeroed_block(&mut self, object: &Pointer) -> bool {
        let block = self.resolve(object).only_object();
        block.is_some_and(|it| self.state.contents.contains(&it))
    }

    /// In `for (; p; p = p->next)`, `p` may lead anywhere. A region of its own gives its object a size
    /// and strings, which an invariant can then speak of.
    fn name_untracked_object(&mut self, object: &Pointer) {
        let Base::Register(register) = object.base else {
            return;
        };
        let old = self.pointer_in(register);
        if old.objects() == [RegionId::UNKNOWN]
            && old.selector == register.into()
            && old.offset == Expr::ZERO
            && !self.state.unset.contains(&register)
        {
            let mut new = self.outside_pointer(register, 1, Unknown::Memory);
            new.points_to.validity = old.points_to.validity;
            self.hold(register, Held::Pointer(new));
        }
    }

    /// Notes that the buffer which a conjunct counts does not overlap the fields that count it.
    fn keep_buffer_apart(
        &mut self,
        touch: &Touch,
        conjunct: &Conjunct,
        scope: &Scope,
    ) -> Option<()> {
        let buffer = self
            .outside_object(conjunct.buffer()?, scope)?
            .only_object()?;
        let mut owners = Vec::new();
        for term in touch
            .invariant
            .conjuncts
            .iter()
            .flat_map(|it| it.holds.terms())
        {
            if let AccessPath::Memory { root, .. } = &term.path {
                let object = self.root_pointer(root, scope)?;
                let bytes = touch.invariant.bytes.unwrap_or(OFFSETS.max);
                owners.extend(self.locate_bytes(&object, bytes.into()).fixed_bytes());
            }
        }
        for (root, start, end) in owners {
            self.state
                .stated
                .counted
                .insert((buffer, root), (start, end));
        }
        Some(())
    }

    /// The cell that stands for the conjunct of the object, and that object.
    pub(super) fn invariant_cell(
        &mut self,
        touch: &Touch,
        conjunct: &Arc<Conjunct>,
    ) -> Option<(CellId, Resolved)> {
        let object = self.resolve(&touch.object);
        let at = self.locate_bytes(&object, Expr::ONE);
        let content = Content::Invariant(self.helpers.stated.number(conjunct));
        Some((
            self.cell(at.anchor?, &at.offset, content, &at.footprint),
            object,
        ))
    }

    fn discard_invariant(&mut self, touch: &Touch, conjunct: &Arc<Conjunct>) {
        if let Some((cell, object)) = self.invariant_cell(touch, conjunct) {
            self.state.stated.invariants.remove(&cell);
            self.drop_cell(cell);
            self.note_shared(&object);
        }
    }

    /// `None` if the object's fields can have no cells, or its invariant cannot be taken to hold.
    fn track(
        &mut self,
        touch: &Touch,
        conjunct: &Arc<Conjunct>,
        (purpose, is_written): (&Purpose, bool),
    ) -> Option<CellId> {
        let (cell, object) = self.invariant_cell(touch, conjunct)?;
        if let Some(tracked) = self
            .state
            .stated
            .invariants
            .get(&cell)
            .filter(|_| !is_written)
        {
            // After a join, a pointer among the parts may lead anywhere, and so has no size.
            let has_no_size = |it: &&CellId| {
                let pointer = self.state.pointers.get(&self.cells[**it].var);
                pointer.is_some_and(|it| it.targets.contains(&RegionId::UNKNOWN))
            };
            let lost = self.helpers.stated.parts[&cell].iter().find(has_no_size);
            match lost.filter(|_| !tracked.is_open() && !tracked.is_unchecked) {
                Some(part) => self.drop_cell(*part),
                None => return Some(cell),
            }
        }
        let may_be_open = self.may_be_open_elsewhere(cell);
        if may_be_open && matches!(purpose, Purpose::Read | Purpose::ReadArray) {
            return None;
        }
        // Reading a pointer may move the object off its region, as for `p = p->next`.
        self.fetch_parts(conjunct, &object);
        let (cell, object) = self.invariant_cell(touch, conjunct)?;
        let mut parts = self.fetch_parts(conjunct, &object)?;
        let root = self.cells[cell].region();
        let is_pristine = root.is_some_and(|it| !self.state.stated.shared.contains(&it));
        let is_new = is_pristine && root.is_some_and(|it| self.regions[it].is_own());
        let is_from_entry =
            is_pristine && root.is_some_and(|it| self.regions[it].interface.is_some());
        let mut roots = self.cells[cell].footprint.roots.iter();
        let is_raw = roots.any(|it| self.state.stated.raw.contains(it));
        let is_own_size =
            |it: &Term| it.is_extent() && matches!(it.path, AccessPath::Address { .. });
        let outlasts_stores =
            conjunct.is_quantified() || conjunct.holds.terms().iter().any(is_own_size);
        let entry_bits = ((1 << parts.len().min(62)) - 1) | (u64::from(outlasts_stores) << 63);
        let tracked = Tracked {
            is_unchecked: is_written || is_new || is_raw || may_be_open,
            from_entry: if is_from_entry { entry_bits } else { 0 },
            ..Tracked::default()
        };
        if !tracked.is_unchecked
            && (!is_from_entry || self.helpers.stated.relied_on.contains(&cell))
        {
            let scope = self.scope_of_invariant(cell);
            let instance = self.instance(conjunct, &scope, |_, _| None);
            self.assume_instance(
                &instance,
                &scope,
                Reason::Invariant {
                    is_on_entry: is_from_entry,
                },
            );
            self.note_reliance(cell, is_from_entry);
        }
        // Even a constructor's `s->name = p` does not write to the string that `s->name` was.
        if !tracked.is_unchecked || (is_new && !is_written) {
            self.keep_buffer_apart(touch, conjunct, &self.scope_of_invariant(cell));
        }
        parts.extend(self.elements_cell(conjunct, &self.scope_of_invariant(cell)));
        self.helpers.stated.parts.insert(cell, parts);
        self.make_available(cell);
        self.state.stated.invariants.insert(cell, tracked);
        Some(cell)
    }

    /// Whether the object may be one whose invariant is open under another name.
    fn may_be_open_elsewhere(&self, cell: CellId) -> bool {
        let own = &self.cells[cell];
        self.state.stated.invariants.iter().any(|(other, tracked)| {
            let it = &self.cells[other];
            let is_apart = it.anchor == own.anchor && distance(&it.offset, &own.offset).is_some();
            tracked.is_open()
                && it.content == own.content
                && !is_apart
                && self.may_overlap(&it.footprint.at_any_offset(), &own.footprint)
        })
    }

    /// Gives each field that the conjunct speaks of an available cell.
    pub(super) fn fetch_parts(
        &mut self,
        conjunct: &Conjunct,
        object: &Resolved,
    ) -> Option<Vec<CellId>> {
        let scope = Scope {
            object: Some(object.clone()),
            ..Scope::default()
        };
        let (mut paths, mut parts) = (Vec::new(), Vec::new());
        for term in conjunct.holds.terms() {
            term.path
                .walk(&mut |path| paths.extend((!paths.contains(&path)).then_some(path)));
        }
        for path in paths {
            if let AccessPath::Memory { root, .. } = path {
                let object = self.root_pointer(root, &scope)?;
                let (at, scalar) = self.locate_path(path, object)?;
                let is_volatile = conjunct.volatile.contains(path) || self.is_racy(&at.footprint);
                parts.push(match is_volatile {
                    true => self.fetch_shadow(&at, scalar)?,
                    false => self.fetch_part(&at, scalar)?,
                });
            }
        }
        for term in conjunct
            .holds
            .terms()
            .iter()
            .filter(|it| it.measure == Measure::Strlen)
        {
            let string = self.path_value(&term.path, &scope)?.as_pointer()?.clone();
            if !string.is_null() {
                self.string_length(&string);
                let cell = string.only_object().and_then(|it| self.first_nul_cell(it));
                parts.extend(cell.filter(|it| self.is_available(*it)));
            }
        }
        Some(parts)
    }

    fn fetch_part(&mut self, at: &Located, scalar: Scalar) -> Option<CellId> {
        let value = self.fetch(&Read::unnamed(at, scalar));
        let cell = self.cell_at(at, scalar)?;
        if !self.is_available(cell) {
            let own = &self.cells[cell];
            (!own.depends_on(own.var) && !own.lies_in_what_it_holds(self.regions)).then_some(())?;
            self.set_cell(cell, value);
        }
        Some(cell)
    }

    /// A volatile field has no cell. Its *shadow* holds some value that it had, or was last given.
    fn fetch_shadow(&mut self, at: &Located, scalar: Scalar) -> Option<CellId> {
        let anchor = at.anchor.filter(|_| scalar.is_integer())?;
        let cell = self.cell(anchor, &at.offset, Content::Shadow(scalar), &at.footprint);
        if !self.is_available(cell) {
            let var = self.cells[cell].var;
            let is_own = at.root().is_some_and(|it| self.is_private(it));
            match is_own.then(|| self.read_content(at, scalar, var)).flatten() {
                Some(Held::Number(value)) => self.assign(var, value),
                _ => self.forget(var, Unknown::Opaque),
            }
            self.make_available(cell);
        }
        Some(cell)
    }

    /// Reads the invariant's terms from its parts as they are.
    pub(super) fn scope_of_invariant(&self, cell: CellId) -> Scope<'static> {
        let cell = &self.cells[cell];
        let mut object = match cell.anchor {
            Anchor::Region(root) => Resolved::start_of(root),
            Anchor::Pointer(holder) => Resolved {
                selector: holder.into(),
                ..self.pointer_in(holder)
            },
        };
        (object.offset, object.points_to.offsets) = (cell.offset.clone(), Stride::of(&cell.offset));
        Scope {
            object: Some(object),
            is_passive: true,
            ..Scope::default()
        }
    }

    pub(super) fn conjunct_of(&self, cell: CellId) -> Option<Arc<Conjunct>> {
        match self.cells[cell].content {
            Content::Invariant(number) | Content::Elements(number) => {
                self.helpers.stated.conjuncts.get(number as usize).cloned()
            }
            _ => None,
        }
    }

    /// The tracked invariants that have a chosen part, each with one bit for each such part.
    pub(super) fn invariants_with(&self, is_chosen: impl Fn(CellId) -> bool) -> Vec<(CellId, u64)> {
        let chosen = self.state.stated.invariants.keys().map(|cell| {
            let parts = self.helpers.stated.parts[&cell].iter().enumerate();
            let bits = parts
                .filter(|it| is_chosen(*it.1))
                .map(|it| 1 << it.0.min(62));
            (cell, bits.fold(0, |all, it| all | it))
        });
        chosen.filter(|it| it.1 != 0).collect()
    }

    /// A scalar is read. If it is a part that has its value from entry, the invariant is relied on.
    pub(in crate::transfer) fn note_read_of_part(&mut self, at: &Located, scalar: Scalar) {
        if self.state.stated.invariants.len() == 0 {
            return;
        }
        let read =
            [Content::Value(scalar), Content::Shadow(scalar)].map(|it| self.available_at(at, it));
        for (cell, parts) in self.invariants_with(|it| read.contains(&Some(it))) {
            self.rely_on_parts(cell, parts);
        }
    }

    /// One conjunct is mostly of use only with the others, as `used <= cap` is with `count(items) >= cap`.
    pub(super) fn rely_on_parts(&mut self, cell: CellId, parts: u64) {
        let (tracked, own) = (&self.state.stated.invariants, &self.cells[cell]);
        if tracked
            .get(&cell)
            .is_some_and(|it| it.from_entry & parts != 0)
        {
            let is_sibling = |it: &CellId| {
                (self.cells[*it].anchor, &self.cells[*it].offset) == (own.anchor, &own.offset)
            };
            self.helpers
                .stated
                .relied_on
                .extend(tracked.keys().filter(is_sibling));
        }
    }

    /// Tells the callers that the invariant must hold when they call.
    fn note_reliance(&mut self, cell: CellId, is_from_entry: bool) {
        let root = self.cells[cell].region().map(|it| &self.regions[it]);
        let parameter = root.filter(|_| is_from_entry).and_then(|it| it.parameter());
        if !root.is_some_and(|it| it.is_own())
            && let Some(conjunct) = self.conjunct_of(cell)
            && let Some(accesses) = self.out.accesses()
        {
            accesses
                .effects
                .relies_on
                .insert((conjunct.quote.annotation, parameter));
        }
    }

    /// What an invariant says of a volatile field holds of each value that is read from it.
    pub(in crate::transfer) fn assume_of_volatile(
        &mut self,
        at: &Located,
        scalar: Scalar,
        value: &Expr,
    ) {
        let Some(shadow) = self.available_at(at, Content::Shadow(scalar)) else {
            return;
        };
        for (cell, _) in self.invariants_with(|it| it == shadow) {
            let tracked = self.state.stated.invariants.get(&cell);
            let holds = tracked.is_some_and(|it| !it.is_open() && !it.is_unchecked);
            if let Some(conjunct) = self.conjunct_of(cell).filter(|_| holds) {
                let scope = Scope {
                    just_read: Some((shadow, value.clone())),
                    ..self.scope_of_invariant(cell)
                };
                let holds = self.instance(&conjunct, &scope, |_, _| None).holds();
                self.assume_conjunct(&conjunct, holds, Reason::Invariant { is_on_entry: false });
            }
        }
    }
}
