//! Which cells hold their memory's present content.

use loophead_ir::{Expr, Var};
use loophead_mir::{AliasClass, Scalar, offset_var};

use super::Transfer;
use super::aliasing::Located;
use crate::model::cells::{Anchor, CellId, Content};
use crate::model::footprint::Footprint;
use crate::model::regions::RegionId;
use crate::model::state::PointsTo;

/// Past this many, the oldest available cells are dropped.
const MOST_AVAILABLE: usize = 128;

impl Transfer<'_, '_> {
    pub(super) fn cell(
        &mut self,
        anchor: Anchor,
        offset: &Expr,
        content: Content,
        footprint: &Footprint,
    ) -> CellId {
        self.cells
            .intern((anchor, offset, content), footprint, self.variables)
    }

    /// The cell for a scalar at a constant offset.
    pub(super) fn fixed_cell(
        &mut self,
        root: RegionId,
        offset: i128,
        scalar: Scalar,
        class: AliasClass,
    ) -> CellId {
        let footprint = Footprint::in_root(root, Some((offset, offset + scalar.bytes())), class);
        let (anchor, content) = (Anchor::Region(root), Content::Value(scalar));
        self.cell(anchor, &offset.into(), content, &footprint)
    }

    /// The cell for the scalar that an access reads or writes, unless nothing identifies its
    /// object.
    pub(super) fn cell_at(&mut self, at: &Located, scalar: Scalar) -> Option<CellId> {
        Some(self.cell(
            at.anchor?,
            &at.offset,
            Content::Value(scalar),
            &at.footprint,
        ))
    }

    /// Asks that the cell be available from when its object is created, or from the function's
    /// entry.
    pub(super) fn want(&mut self, id: CellId) {
        if self.is_choosing_cells {
            self.cells.want(id, self.regions);
        }
    }

    pub(super) fn is_available(&self, cell: CellId) -> bool {
        self.state.cells.contains(&cell)
    }

    /// The variable that holds this fact about a whole region, if it is up to date.
    pub(super) fn available(&self, region: RegionId, content: Content) -> Option<Var> {
        let cell = self
            .cells
            .find(Anchor::Region(region), &Expr::ZERO, content)?;
        self.is_available(cell).then(|| self.cells[cell].var)
    }

    /// Marks the cell as up to date, with no store waiting to be published.
    pub(super) fn make_available(&mut self, cell: CellId) {
        self.state.cells.insert(cell, false);
    }

    /// Call this only between instructions, since an instruction may still use the cells that it
    /// has read.
    pub(super) fn drop_excess_cells(&mut self) {
        while self.state.cells.len() > MOST_AVAILABLE {
            let oldest = self.state.cells.keys().next();
            oldest.inspect(|cell| self.drop_cell(*cell));
        }
    }

    pub(super) fn drop_cell(&mut self, cell: CellId) {
        self.release_invariants(cell);
        self.publish_cell(cell);
        self.state.cells.remove(&cell);
        let var = self.cells[cell].var;
        let pointer = self.state.pointers.remove(&var);
        if pointer.as_ref().is_some_and(PointsTo::has_ended) {
            self.state.lifetimes.stop_sparing(|it, _| it == cell);
        }
        let is_pointer = pointer.is_some();
        // A call may refill the cell after it has evaluated its arguments, so no argument may be an
        // alias of the cell's variable.
        self.state.aliases.retain(|_, value| {
            !(value.mentions(var) || (is_pointer && value.mentions(offset_var(var))))
        });
    }

    pub(super) fn available_cells(&self, chosen: impl Fn(&Self, CellId) -> bool) -> Vec<CellId> {
        let available = self.state.cells.keys();
        available.filter(|cell| chosen(self, *cell)).collect()
    }

    pub(super) fn drop_cells(&mut self, chosen: impl Fn(&Self, CellId) -> bool) {
        for cell in self.available_cells(chosen) {
            self.drop_cell(cell);
        }
    }
}
