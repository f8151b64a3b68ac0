//! Writing memory.

use std::sync::Arc;

use loophead_contracts::{Destination, Write};
use loophead_ir::{Cond, Expr, Unknown, Var};
use loophead_mir::{AliasClass, Constants, OFFSETS, Place, Pointer, Scalar, Value, offset_var};

use super::aliasing::{Located, shifted};
use super::strings::Written;
use super::{Held, Resolved, Transfer};
use crate::model::cells::{CellId, Content};
use crate::model::footprint::Footprint;
use crate::model::regions::{Kind, Region, RegionId};
use crate::model::state::PointsTo;

/// A store at a varying offset keeps up to this many cells up to date.
const MOST_WEAK_UPDATES: usize = 16;

/// What a write of a range of bytes puts there.
pub(super) enum Fill {
    Unknown,
    Byte(Expr),
    /// The bytes at this pointer, whatever their type.
    Copy(Resolved),
    /// The structure at this pointer.
    Structure(Resolved),
    /// The first NUL is this far in; there is none if that is past the range.
    FirstNul(Expr),
    /// A string whose NUL is the last byte.
    String,
}

impl Transfer<'_, '_> {
    pub(super) fn store_place(&mut self, place: &Place, value: &Value, scalar: Scalar) {
        self.for_obligations(|this| this.check_deallocator(value));
        let is_cursor = self.function.cursors.is_stored_at(self.site);
        if let (Value::Pointer(pointer), Some(pointee), false) = (value, place.pointee, is_cursor) {
            self.for_obligations(|this| this.hand_over_stored(pointer, pointee));
        }
        let mut value = self.held(value);
        if let (Held::Pointer(pointer), Some(pointee)) = (&mut value, place.pointee) {
            pointer.element_size = pointee.element_size;
        }
        let at = self.locate_place(place, scalar.bytes().into());
        self.for_obligations(|this| this.check_store_is_not_to_literal(&at.pointer));
        if let Some(cell) = self.store(value, scalar, &at, place.is_volatile) {
            self.name_cell(cell, place.selection.as_ref());
        }
    }

    pub(super) fn store_through(
        &mut self,
        pointer: &Resolved,
        value: Held,
        scalar: Scalar,
        class: AliasClass,
    ) {
        let at = self.locate(pointer.clone(), scalar.bytes().into(), class, None);
        self.store(value, scalar, &at, false);
    }

    fn store(
        &mut self,
        value: Held,
        scalar: Scalar,
        at: &Located,
        is_volatile: bool,
    ) -> Option<CellId> {
        self.note_write(&at.footprint);
        if let Held::Pointer(pointer) = &value {
            self.escape(pointer);
            self.note_kept(pointer, Some(&at.footprint));
            self.for_obligations(|this| this.check_tracked(pointer, 0));
        }
        let is_cached = !is_volatile && !self.is_racy(&at.footprint);
        let cell = is_cached.then(|| self.cell_at(at, scalar)).flatten();
        let is_deferred = self.publish_store(at, scalar, &value, cell);

        let mut updates = Vec::new();
        let characters = self.spare_strings(&at.footprint, &mut updates);
        if let (Held::Number(number), true) = (&value, is_cached) {
            if scalar.is_byte() {
                self.update_strings(at, &Written::character(number), &mut updates);
            }
            self.update_elements(at, scalar, number, cell, &mut updates);
            self.update_conditions(at, (scalar, number), &mut updates);
        }
        let shadow = self.available_at(at, Content::Shadow(scalar));
        if let (Held::Number(number), Some(shadow)) = (&value, shadow) {
            updates.push((self.cells[shadow].var, number.clone()));
        }
        let elements = self.elements_after(at, &value).filter(|_| is_cached);
        self.drop_written_cells(at, |this, other| {
            let is_updated = Some(other) == cell || this.is_among(other, &updates);
            !is_updated && this.may_touch(at, other) && !this.is_other_bit_field(at, scalar, other)
        });
        self.forget_whole_objects(&at.footprint);
        if let Some((root, elements)) = elements {
            self.state.elements.insert(root, elements);
        }

        let Some(cell) = cell else {
            self.assign_all(updates);
            self.restore_characters(characters);
            shadow.inspect(|it| self.publish_volatile(*it));
            return None;
        };
        // The store may change its own index, as in `a[a[0]] = 1`.
        let moves = updates.iter().any(|it| self.cells[cell].depends_on(it.0));
        self.want(cell);
        self.cells[cell].is_written = true;
        self.note_buffer(cell, &value);
        self.assign_cells(&[(cell, value)], updates);
        self.restore_characters(characters);
        self.state.cells.insert(cell, is_deferred);
        if self.function.has_invariants && self.is_watched(&at.footprint) {
            self.publish_volatile(cell);
        }
        if moves {
            self.drop_cell(cell);
        }
        Some(cell)
    }

    pub(super) fn is_among(&self, cell: CellId, updates: &[(Var, Expr)]) -> bool {
        updates.iter().any(|it| it.0 == self.cells[cell].var)
    }

    /// Assigns to a cell's variables, and makes it available.
    pub(super) fn set_cell(&mut self, cell: CellId, value: Held) {
        self.assign_cells(&[(cell, value)], Vec::new());
        self.make_available(cell);
    }

    /// Assigns to all the cells' variables and to those of `updates` at once.
    fn assign_cells(&mut self, values: &[(CellId, Held)], mut updates: Vec<(Var, Expr)>) {
        for (cell, value) in values {
            let var = self.cells[*cell].var;
            match value {
                Held::Number(number) => updates.push((var, number.clone())),
                Held::Pointer(it) => updates.extend([
                    (offset_var(var), it.offset.clone()),
                    (var, it.selector.clone()),
                ]),
            }
        }
        self.assign_all(updates);
        for (cell, value) in values {
            if let Held::Pointer(Resolved { points_to, .. }) = value {
                let var = self.cells[*cell].var;
                self.state.pointers.insert(var, points_to.clone());
            }
        }
    }

    fn is_other_bit_field(&self, at: &Located, scalar: Scalar, other: CellId) -> bool {
        let other = &self.cells[other];
        let bits = |offset: i128, scalar: Scalar| shifted(scalar.bits(), Some(offset * 8));
        let ours = at.offset.as_const().and_then(|offset| bits(offset, scalar));
        let theirs = other.fixed_scalar().filter(|it| Some(it.0) == at.root());
        let both = ours.zip(theirs.and_then(|it| bits(it.1, it.2)));
        at.footprint.class.member.is_some()
            && other.footprint.class.member.is_some()
            && both.is_some_and(|(a, b)| a.1 <= b.0 || b.1 <= a.0)
    }

    /// Keeps the cells that a store may or may not hit, by making their new values conditional.
    fn update_elements(
        &mut self,
        at: &Located,
        scalar: Scalar,
        value: &Expr,
        own: Option<CellId>,
        updates: &mut Vec<(Var, Expr)>,
    ) {
        if let Some([least, greatest]) = self.element_bounds(at, scalar) {
            updates.push((least, Expr::Var(least).min(value.clone())));
            updates.push((greatest, Expr::Var(greatest).max(value.clone())));
        }
        if self.roots_of(&at.pointer).any(Region::is_outside) {
            return;
        }
        let candidates = self.available_cells(|this, cell| {
            Some(cell) != own && this.cells[cell].shared.is_empty() && this.may_touch(at, cell)
        });
        let conditional = candidates.into_iter().filter_map(|cell| {
            let fixed = self.cells[cell].fixed_scalar();
            let (root, offset, _) = fixed.filter(|it| it.2 == scalar)?;
            let objects = at.pointer.objects().iter();
            let mut in_root = objects.filter(|object| self.regions[**object].root == root);
            let object = *in_root.next().filter(|_| in_root.next().is_none())?;
            let offset = offset - self.regions[object].start.as_const()?;
            let offsets = at.pointer.offsets();
            let is_hit = Cond::all([
                Cond::Bool(offsets.contains(offset)),
                at.pointer.leads_to(object),
                Cond::equal(at.pointer.offset.clone(), offset),
            ]);
            let var = self.cells[cell].var;
            offsets
                .is_aligned_with(offset, scalar.bytes())
                .then(|| (var, Expr::select(is_hit, value.clone(), var.into())))
        });
        updates.extend(conditional.take(MOST_WEAK_UPDATES));
    }

    /// Where the elements of an array of pointers lead after this store.
    fn elements_after(&mut self, at: &Located, value: &Held) -> Option<(RegionId, PointsTo)> {
        let root = at.array_of(self.machine.pointer())?;
        let mut elements = self.state.elements.get(&root)?.clone();
        let stored = &value.as_pointer()?.points_to;
        elements.join(stored, self.regions, &mut self.state.escaped);
        Some((root, elements))
    }

    pub(super) fn overwrite(&mut self, place: &Place, bytes: Option<i128>, from: Option<&Pointer>) {
        let source = from.map(|it| self.resolve(it));
        let source = source.filter(|_| !place.is_volatile);
        let bytes = bytes.map_or_else(|| self.any_size(Unknown::Opaque), Expr::Const);
        let at = self.locate_place(place, bytes);
        self.for_obligations(|this| this.check_store_is_not_to_literal(&at.pointer));
        self.fill_located(&at, source.map_or(Fill::Unknown, Fill::Structure));
    }

    pub(super) fn fill(&mut self, destination: &Resolved, bytes: Expr, fill: Fill) {
        self.fill_located(&self.locate_bytes(destination, bytes), fill);
    }

    fn fill_located(&mut self, at: &Located, fill: Fill) {
        self.note_write(&at.footprint);
        self.copy_bytes(&fill, &at.footprint);
        let mut updates = Vec::new();
        let is_cached = !self.is_racy(&at.footprint);
        let is_past_loan = self.exceed_loans(at);
        let copies = match &fill {
            Fill::Copy(source) => self.cells_to_copy(source, at, false),
            Fill::Structure(source) => self.cells_to_copy(source, at, true),
            _ => None,
        };
        let unset = match &fill {
            Fill::Copy(source) | Fill::Structure(source) => self.unset_to_copy(source, at),
            _ => Vec::new(),
        };
        let mut copies = copies
            .filter(|_| is_cached && !is_past_loan)
            .unwrap_or_default();
        if matches!(fill, Fill::Byte(Expr::Const(0))) {
            copies.extend(self.zeroed_parts(at));
        }
        if is_cached {
            let written = self.written_by(&fill, at);
            self.update_strings(at, &written, &mut updates);
        }
        let content = self.content_after(at, &fill).filter(|_| is_cached);
        self.spare_strings(&at.footprint, &mut updates);
        self.drop_written_cells(at, |this, cell| {
            this.may_touch(at, cell) && !this.is_among(cell, &updates)
        });
        self.forget_whole_objects(&at.footprint);
        for (root, offset, site) in unset {
            self.add_unset(root, offset, site);
        }
        self.assign_cells(&copies, updates);
        copies.iter().for_each(|copy| self.make_available(copy.0));
        match (content, at.root()) {
            (Some(content), Some(root)) => self.set_content(root, Some(content)),
            _ if is_cached && matches!(fill, Fill::Byte(Expr::Const(0))) => self.zero_cells(at),
            _ => {}
        }
    }

    /// The destination's cells that a copy gives a known value.
    fn cells_to_copy(
        &mut self,
        source: &Resolved,
        at: &Located,
        is_typed: bool,
    ) -> Option<Vec<(CellId, Held)>> {
        let from = self.locate_bytes(source, at.bytes.clone());
        self.note_access(&from.footprint, false);
        self.publish_cells(|this, cell| this.may_touch(&from, cell));
        let source = from.root().filter(|_| !self.is_racy(&from.footprint))?;
        // The source's cells may be stale. A store of another type through an alias is taken to
        // leave them alone, but may change allocated memory, and a copy reads the bytes whatever
        // their type.
        let is_allocated = matches!(self.regions[source].kind, Kind::Heap(..));
        let may_be_retyped = is_allocated || !(is_typed || self.regions[source].is_variable());
        if may_be_retyped && self.is_exposed(source) {
            return None;
        }
        let ((_, start, end), (root, to, _)) = (from.fixed_bytes()?, at.fixed_bytes()?);
        let mut copies = Vec::new();
        for cell in self.available_cells(|this, cell| this.cells[cell].region() == Some(source)) {
            let original = &self.cells[cell];
            if let Some((_, offset, scalar)) = original.fixed_scalar()
                && start <= offset
                && offset + scalar.bytes() <= end
            {
                let class = match is_typed {
                    true => original.footprint.class,
                    false => AliasClass::ANY,
                };
                let value = self.value_in(original.var, scalar);
                copies.push((
                    self.fixed_cell(root, offset - start + to, scalar, class),
                    value,
                ));
            }
        }
        Some(copies)
    }

    /// The content of one of this function's objects after a write to all of it.
    fn content_after(&self, at: &Located, fill: &Fill) -> Option<Arc<Constants>> {
        let region = &self.regions[at.root()?];
        if !region.is_own() || at.offset != Expr::ZERO || at.bytes != region.size {
            return None;
        }
        match fill {
            Fill::Byte(Expr::Const(0)) => Some(Arc::default()),
            Fill::Copy(source) | Fill::Structure(source) if source.offset == Expr::ZERO => {
                let source = source.only_object()?;
                let Region { size, constant, .. } = &self.regions[source];
                let is_steady = constant.is_some() || !self.function.has_threads;
                self.content(source)
                    .filter(|_| *size == region.size && is_steady)
            }
            _ => None,
        }
    }

    fn zero_cells(&mut self, at: &Located) {
        let Some((root, start, end)) = at.fixed_bytes() else {
            return;
        };
        for cell in self.cells.wanted(root) {
            let covered = match self.cells[cell].fixed_scalar() {
                Some((_, offset, scalar)) => Some((offset, offset + scalar.bytes())),
                None => self.string_extent(cell),
            };
            if covered.is_some_and(|covered| start <= covered.0 && covered.1 <= end) {
                let zero = match self.cells[cell].content {
                    Content::Value(Scalar::Pointer { .. }) => Held::Pointer(Resolved::null()),
                    _ => Held::Number(Expr::ZERO),
                };
                self.cells[cell].is_written = true;
                self.set_cell(cell, zero);
            }
        }
    }

    pub(super) fn note_write(&mut self, footprint: &Footprint) {
        self.note_access(footprint, true);
        self.note_effect(footprint);
    }

    /// Adds a write to the function's effects.
    pub(super) fn note_effect(&mut self, footprint: &Footprint) {
        if self.out.accesses().is_none() {
            return;
        }
        for root in &footprint.roots {
            let region = &self.regions[*root];
            let (extent, class) = (footprint.extent, footprint.class);
            let (to, bytes) = match (&region.kind, region.parameter()) {
                (Kind::Global(symbol), _) => (Destination::Global(symbol.clone()), extent),
                (_, Some(index)) => {
                    // With no extent, a caller takes the write to stay in the field that it passes.
                    // After `container_of` it may not.
                    let all_around = Some((OFFSETS.min, OFFSETS.max));
                    let default = all_around.filter(|_| region.reaches_container);
                    (Destination::Parameter(index), extent.or(default))
                }
                _ if region.is_outside() => (Destination::Elsewhere, None),
                _ => continue,
            };
            let write = Write { to, bytes, class };
            self.check_frame(Some(&write));
            if let Some(accesses) = self.out.accesses() {
                if let (Destination::Global(symbol), AliasClass::ANY) = (&write.to, class) {
                    accesses.overwritten.insert(symbol.clone());
                }
                accesses.effects.writes.insert(write);
            }
        }
    }
}
