//! Writing memory.

use std::sync::Arc;

use loophead_contracts::{Destination, Write};
use loophead_ir::{BinaryOp, Cond, Expr, Var};
use loophead_mir::{AliasClass, Place, Scalar, offset_var};

use super::aliasing::Located;
use super::strings::Written;
use super::{Held, Resolved, Transfer};
use crate::model::cells::{Anchor, CellId, Content};
use crate::model::footprint::Footprint;
use crate::model::regions::{Kind, RegionId};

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
    pub(super) fn store_place(&mut self, value: Held, scalar: Scalar, place: &Place) {
        let at = self.locate_place(place, scalar.bytes().into());
        let cell = self.store(value, scalar, &at, place.is_volatile);
        if let Some(cell) = cell {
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
        }
        let is_cached = !is_volatile && !self.is_racy(&at.footprint);
        let cell = at
            .anchor
            .filter(|_| is_cached)
            .map(|anchor| self.cell(anchor, &at.offset, Content::Value(scalar), &at.footprint));
        let is_deferred = self.publish_store(at, scalar, &value, cell);

        let mut updates = Vec::new();
        if let (Held::Number(number), true) = (&value, is_cached) {
            if scalar.is_byte() {
                self.update_strings(at, &Written::character(number), &mut updates);
            }
            self.update_elements(at, scalar, number, cell, &mut updates);
        }
        let elements = self.elements_after(at, &value).filter(|_| is_cached);
        self.drop_cells(|this, other| {
            let is_updated = Some(other) == cell
                || updates
                    .iter()
                    .any(|update| update.0 == this.cells[other].var);
            !is_updated && this.may_touch(at, other) && !this.is_other_bit_field(at, scalar, other)
        });
        self.forget_whole_objects(&at.footprint);
        if let Some((root, elements)) = elements {
            self.state.elements.insert(root, elements);
        }

        let Some(cell) = cell else {
            self.assign_all(updates);
            return None;
        };
        // The store may change its own index, as in `a[a[0]] = 1`.
        let moves = updates
            .iter()
            .any(|update| self.cells[cell].depends_on(update.0));
        self.want(cell);
        self.cells[cell].is_written = true;
        self.fill_cell(cell, value, updates);
        self.make_available(cell, is_deferred);
        if moves {
            self.drop_cell(cell);
        }
        Some(cell)
    }

    /// Assigns to a cell's variables, together with `updates`.
    pub(super) fn fill_cell(&mut self, cell: CellId, value: Held, updates: Vec<(Var, Expr)>) {
        self.fill_cells(vec![(cell, value)], updates);
    }

    /// Assigns to all the cells' variables and to those of `updates` at once.
    fn fill_cells(&mut self, values: Vec<(CellId, Held)>, mut updates: Vec<(Var, Expr)>) {
        let mut pointers = Vec::new();
        for (cell, value) in values {
            let var = self.cells[cell].var;
            match value {
                Held::Number(number) => updates.push((var, number)),
                Held::Pointer(pointer) => {
                    updates.extend([(offset_var(var), pointer.offset), (var, pointer.selector)]);
                    pointers.push((var, pointer.points_to));
                }
            }
        }
        self.assign_all(updates);
        for (var, points_to) in pointers {
            self.state.pointers.insert(var, points_to);
        }
    }

    fn is_other_bit_field(&self, at: &Located, scalar: Scalar, other: CellId) -> bool {
        let bits = |offset: i128, scalar| match scalar {
            Scalar::Integer { bits, shift, .. } => {
                Some((offset * 8 + i128::from(shift), i128::from(bits)))
            }
            _ => None,
        };
        let ours = at.offset.as_const().and_then(|offset| bits(offset, scalar));
        let theirs = self.cells[other]
            .fixed_scalar()
            .filter(|it| Some(it.0) == at.root())
            .and_then(|it| bits(it.1, it.2));
        let is_named = at.footprint.class.member.is_some()
            && self.cells[other].footprint.class.member.is_some();
        is_named
            && ours
                .zip(theirs)
                .is_some_and(|(a, b)| a.0 + a.1 <= b.0 || b.0 + b.1 <= a.0)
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
        if let Some([least, greatest]) = self.element_bound_cells(at, scalar) {
            for (cell, op) in [(least, BinaryOp::Min), (greatest, BinaryOp::Max)] {
                let var = self.cells[cell].var;
                updates.push((var, Expr::binary(op, var.into(), value.clone())));
            }
        }
        let objects = at.pointer.objects();
        let is_declared =
            |object: &RegionId| !self.regions[self.regions[*object].root].is_outside();
        if !objects.iter().all(is_declared) {
            return;
        }
        let candidates = self.available_cells(|this, cell| {
            Some(cell) != own && this.cells[cell].shared.is_empty() && this.may_touch(at, cell)
        });
        let conditional = candidates.into_iter().filter_map(|cell| {
            let (root, offset, _) = self.cells[cell]
                .fixed_scalar()
                .filter(|it| it.2 == scalar)?;
            let mut in_root = objects
                .iter()
                .filter(|object| self.regions[**object].root == root);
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
    fn elements_after(
        &mut self,
        at: &Located,
        value: &Held,
    ) -> Option<(RegionId, crate::model::state::PointsTo)> {
        let root = at.root().filter(|_| {
            at.offsets
                .is_aligned_with(0, self.machine.pointer_bytes.into())
        })?;
        let mut elements = self.state.elements.get(&root)?.clone();
        elements.join(
            &value.as_pointer()?.points_to,
            self.regions,
            &mut self.state.escaped,
        );
        Some((root, elements))
    }

    pub(super) fn overwrite(
        &mut self,
        place: &Place,
        bytes: Option<i128>,
        source: Option<Resolved>,
    ) {
        let bytes = bytes.map_or_else(
            || self.arbitrary(self.machine.sizes(), loophead_ir::Unknown::Opaque),
            Expr::Const,
        );
        let at = self.locate_place(place, bytes);
        self.fill_located(
            &at,
            source
                .filter(|_| !place.is_volatile)
                .map_or(Fill::Unknown, Fill::Structure),
        );
    }

    pub(super) fn fill(&mut self, destination: &Resolved, bytes: Expr, fill: Fill) {
        let at = self.locate(destination.clone(), bytes, AliasClass::ANY, None);
        self.fill_located(&at, fill);
    }

    fn fill_located(&mut self, at: &Located, fill: Fill) {
        self.note_write(&at.footprint);
        let mut updates = Vec::new();
        let is_cached = !self.is_racy(&at.footprint);
        let mut copies = match &fill {
            Fill::Copy(source) => self.cells_to_copy(source, at, false),
            Fill::Structure(source) => self.cells_to_copy(source, at, true),
            _ => Vec::new(),
        };
        if is_cached {
            let written = self.written_by(&fill, at);
            self.update_strings(at, &written, &mut updates);
        }
        let content = self.content_after(at, &fill).filter(|_| is_cached);
        self.drop_cells(|this, cell| {
            this.may_touch(at, cell)
                && updates
                    .iter()
                    .all(|update| update.0 != this.cells[cell].var)
        });
        self.forget_whole_objects(&at.footprint);
        copies.retain(|_| is_cached);
        let copied: Vec<CellId> = copies.iter().map(|copy| copy.0).collect();
        self.fill_cells(copies, updates);
        copied
            .into_iter()
            .for_each(|cell| self.make_available(cell, false));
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
    ) -> Vec<(CellId, Held)> {
        let from = self.locate(source.clone(), at.bytes.clone(), AliasClass::ANY, None);
        self.note_access(&from.footprint, false);
        self.publish_cells(|this, cell| this.may_touch(&from, cell));
        let (Some(source), Some(root)) = (
            from.root().filter(|_| !self.is_racy(&from.footprint)),
            at.root(),
        ) else {
            return Vec::new();
        };
        // A store of another type may have given allocated memory that type, and left its cells alone.
        let is_declared = matches!(self.regions[source].kind, Kind::Local(_) | Kind::Global(_));
        let is_allocated = matches!(self.regions[source].kind, Kind::Heap(..));
        if (is_allocated || !(is_typed || is_declared)) && self.is_exposed(source) {
            return Vec::new();
        }
        let [Some(from), Some(to), Some(bytes)] =
            [&from.offset, &at.offset, &at.bytes].map(Expr::as_const)
        else {
            return Vec::new();
        };
        let inside = |this: &Self, cell: CellId| {
            let (region, offset, scalar) = this.cells[cell].fixed_scalar()?;
            (region == source && from <= offset && offset + scalar.bytes() <= from + bytes)
                .then_some((offset - from + to, scalar))
        };
        let mut copies = Vec::new();
        for original in self.available_cells(|this, cell| inside(this, cell).is_some()) {
            let Some((offset, scalar)) = inside(self, original) else {
                continue;
            };
            let class = match is_typed {
                true => self.cells[original].footprint.class,
                false => AliasClass::ANY,
            };
            let footprint =
                Footprint::in_root(root, Some((offset, offset + scalar.bytes())), class);
            let copy = self.cell(
                Anchor::Region(root),
                &offset.into(),
                Content::Value(scalar),
                &footprint,
            );
            copies.push((copy, self.cell_value(original)));
        }
        copies
    }

    /// The content of one of this function's objects after a write to all of it.
    fn content_after(&self, at: &Located, fill: &Fill) -> Option<Arc<loophead_mir::Constants>> {
        let region = &self.regions[at.root()?];
        if !region.is_own() || at.offset != Expr::ZERO || at.bytes != region.size {
            return None;
        }
        match fill {
            Fill::Byte(Expr::Const(0)) => Some(Arc::default()),
            Fill::Copy(source) | Fill::Structure(source) if source.offset == Expr::ZERO => {
                let source = source
                    .only_object()
                    .filter(|source| self.regions[*source].size == region.size)?;
                self.content(source).filter(|_| {
                    self.regions[source].constant.is_some() || !self.function.has_threads
                })
            }
            _ => None,
        }
    }

    fn zero_cells(&mut self, at: &Located) {
        let (Some(root), Some(start), Some(bytes)) =
            (at.root(), at.offset.as_const(), at.bytes.as_const())
        else {
            return;
        };
        for cell in self.cells.wanted(root) {
            let covered = match self.cells[cell].fixed_scalar() {
                Some((_, offset, scalar)) => Some((offset, offset + scalar.bytes())),
                None => self.string_extent(cell),
            };
            if covered.is_some_and(|(first, end)| start <= first && end <= start + bytes) {
                let zero = match self.cells[cell].content {
                    Content::Value(Scalar::Pointer { .. }) => Held::Pointer(Resolved::null()),
                    _ => Held::Number(Expr::ZERO),
                };
                self.cells[cell].is_written = true;
                self.fill_cell(cell, zero, Vec::new());
                self.make_available(cell, false);
            }
        }
    }

    pub(super) fn note_write(&mut self, footprint: &Footprint) {
        self.note_access(footprint, true);
        self.note_effect(footprint);
    }

    /// Adds a write to the function's effects.
    pub(super) fn note_effect(&mut self, footprint: &Footprint) {
        let Some(accesses) = self.out.accesses() else {
            return;
        };
        for root in &footprint.roots {
            let region = &self.regions[*root];
            let (to, bytes) = match (&region.kind, region.parameter()) {
                (Kind::Global(symbol), _) => {
                    (Destination::Global(symbol.clone()), footprint.extent)
                }
                (_, Some(index)) => {
                    // With no extent, a caller takes the write to stay in the field that it passes.
                    let offsets = loophead_mir::OFFSETS;
                    let all_around = region
                        .reaches_container
                        .then_some((offsets.min, offsets.max));
                    (
                        Destination::Parameter(index),
                        footprint.extent.or(all_around),
                    )
                }
                _ if region.is_outside() => (Destination::Elsewhere, None),
                _ => continue,
            };
            if let (Destination::Global(symbol), AliasClass::ANY) = (&to, footprint.class) {
                accesses.overwritten.insert(symbol.clone());
            }
            accesses.effects.writes.insert(Write {
                to,
                bytes,
                class: footprint.class,
            });
        }
    }
}
