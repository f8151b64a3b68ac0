//! Which cells hold their memory's present content.

use loophead_ir::Expr;
use loophead_mir::offset_var;
use smallvec::SmallVec;

use super::Transfer;
use crate::model::cells::{Anchor, CellId, Content};
use crate::model::footprint::Footprint;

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

    /// Asks that the cell be available from when its object is created, or from the function's entry.
    pub(super) fn want(&mut self, id: CellId) {
        if self.is_choosing_cells {
            self.cells.want(id, self.regions);
        }
    }

    pub(super) fn is_available(&self, cell: CellId) -> bool {
        self.state.cells.contains(&cell)
    }

    pub(super) fn available(
        &self,
        anchor: Anchor,
        offset: &Expr,
        content: Content,
    ) -> Option<CellId> {
        self.cells
            .find(anchor, offset, content)
            .filter(|cell| self.is_available(*cell))
    }

    pub(super) fn make_available(&mut self, cell: CellId, is_unpublished: bool) {
        self.state.cells.insert(cell, is_unpublished);
    }

    /// Only between instructions, as one may hold on to the cells that it has read.
    pub(super) fn drop_excess_cells(&mut self) {
        let excess = self.state.cells.len().saturating_sub(MOST_AVAILABLE);
        let oldest: Vec<CellId> = self.state.cells.keys().take(excess).collect();
        oldest.into_iter().for_each(|cell| self.drop_cell(cell));
    }

    pub(super) fn drop_cell(&mut self, cell: CellId) {
        self.publish_cell(cell);
        self.state.cells.remove(&cell);
        let var = self.cells[cell].var;
        let is_pointer = self.state.pointers.remove(&var).is_some();
        // A call may fill the cell again after it has evaluated its arguments.
        self.state.aliases.retain(|_, value| {
            !(value.mentions(var) || (is_pointer && value.mentions(offset_var(var))))
        });
    }

    pub(super) fn available_cells(
        &self,
        chosen: impl Fn(&Self, CellId) -> bool,
    ) -> SmallVec<[CellId; 8]> {
        self.state
            .cells
            .keys()
            .filter(|cell| chosen(self, *cell))
            .collect()
    }

    pub(super) fn drop_cells(&mut self, chosen: impl Fn(&Self, CellId) -> bool) {
        self.available_cells(chosen)
            .into_iter()
            .for_each(|cell| self.drop_cell(cell));
    }
}
