//! Objects whose content is known: constant tables, and what an initialiser leaves.

use std::sync::Arc;

use loophead_ir::{BinaryOp, Cond, Expr, Table, Unknown, Var};
use loophead_mir::{Constants, Item, Scalar};

use super::aliasing::Located;
use super::{Held, Resolved, Transfer};
use crate::model::Positions;
use crate::model::cells::{Anchor, CellId, Content};
use crate::model::regions::{Kind, RegionId, Targets};
use crate::model::state::{MOST_TARGETS, PointsTo};
use crate::model::stride::Stride;

/// The most entries that a table is built for.
const LONGEST_TABLE: i128 = 1 << 17;
/// The most strings that are measured for one read.
const MOST_ROWS: i128 = 512;

fn offsets((first, step, count): Positions) -> impl Iterator<Item = i128> {
    (0..count).map(move |index| first + index * step)
}

impl Transfer<'_, '_> {
    pub(super) fn content(&self, root: RegionId) -> Option<Arc<Constants>> {
        self.regions[root]
            .constant
            .as_ref()
            .or(self.state.contents.get(&root))
            .cloned()
    }

    /// An object is created, with this content if it is known.
    pub(super) fn begin_life(&mut self, root: RegionId, content: Option<Arc<Constants>>) {
        let earlier =
            self.available_cells(|this, cell| this.cells[cell].lies_in(root, this.regions));
        for cell in earlier {
            self.state.cells.insert(cell, false);
            self.drop_cell(cell);
        }
        self.set_content(root, content);
    }

    /// All of `root` now has this content, or is uninitialised.
    pub(super) fn set_content(&mut self, root: RegionId, content: Option<Arc<Constants>>) {
        self.state.contents.remove(&root);
        self.state.elements.remove(&root);
        if self.cells.pointer_arrays.contains(&root) && self.regions[root].is_own() {
            match &content {
                None => self.state.elements.insert(root, PointsTo::default()),
                Some(content) if content.zero_tail() == 0 => self
                    .state
                    .elements
                    .insert(root, PointsTo::start_of(RegionId::NULL)),
                Some(_) => {}
            }
        }
        for cell in self.cells.wanted(root) {
            match &content {
                Some(content) => self.initialise_cell(cell, root, content),
                None if matches!(self.cells[cell].content, Content::FirstNul)
                    || self.holds_number(cell) =>
                {
                    self.forget(self.cells[cell].var, Unknown::Uninitialised);
                    self.make_available(cell, false);
                }
                None => {}
            }
        }
        if let Some(content) = content {
            self.state.contents.insert(root, content);
        }
    }

    fn holds_number(&self, cell: CellId) -> bool {
        matches!(self.cells[cell].content, Content::Value(scalar) if !scalar.is_pointer())
    }

    fn initialise_cell(&mut self, id: CellId, root: RegionId, content: &Arc<Constants>) {
        self.cells[id].is_prefilled = true;
        let cell = &self.cells[id];
        let Anchor::Region(region) = cell.anchor else {
            return;
        };
        let (Some(start), Some(offset)) = (
            self.regions[region].start.as_const(),
            cell.offset.as_const(),
        ) else {
            return;
        };
        let value = match cell.content {
            Content::Value(scalar) => content
                .read(offset, scalar)
                .and_then(|item| self.item_value(item, scalar)),
            Content::FirstNul => content
                .string_length(start)
                .map(|length| Held::Number(length.into())),
            Content::ZeroTail => Some(Held::Number((content.zero_tail() - start).max(0).into())),
            Content::Least(scalar) => self
                .element_bounds(root, content, scalar)
                .map(|it| Held::Number(it.0.into())),
            Content::Greatest(scalar) => self
                .element_bounds(root, content, scalar)
                .map(|it| Held::Number(it.1.into())),
            Content::FieldStart { .. } => None,
        };
        if let Some(value) = value {
            self.fill_cell(id, value, Vec::new());
            self.make_available(id, false);
        }
    }

    fn element_bounds(
        &mut self,
        root: RegionId,
        content: &Arc<Constants>,
        scalar: Scalar,
    ) -> Option<(i128, i128)> {
        if content.zero_tail() == 0 {
            return Some((0, 0));
        }
        let table = self.table(
            content,
            self.positions(root, Stride::new(0, scalar.bytes()), None, scalar)?,
            scalar,
        )?;
        Some((*table.iter().min()?, *table.iter().max()?))
    }

    fn item_value(&mut self, item: Item, scalar: Scalar) -> Option<Held> {
        match item {
            Item::Number(number) if !scalar.is_pointer() => Some(Held::Number(number.into())),
            _ => Some(Held::Pointer(Resolved::start_of(self.item_region(&item)?))),
        }
    }

    fn item_region(&mut self, item: &Item) -> Option<RegionId> {
        match item {
            Item::Number(0) => Some(RegionId::NULL),
            Item::Function(function) => Some(self.regions.function(function, self.variables)),
            Item::Text(text, bytes) => {
                Some(self.regions.text((text, *bytes), None, self.variables))
            }
            Item::Number(_) | Item::Address => None,
        }
    }

    pub(super) fn positions(
        &self,
        root: RegionId,
        offsets: Stride,
        extent: Option<(i128, i128)>,
        scalar: Scalar,
    ) -> Option<Positions> {
        let size = self.regions[root].size.as_const()?;
        let (start, end) = extent.map_or((0, size), |(start, end)| (start.max(0), end.min(size)));
        let step = offsets.parts().1.max(1);
        let first = start + (offsets.parts().0 - start).rem_euclid(step);
        let count = (end - scalar.bytes() - first).div_euclid(step) + 1;
        (1..=LONGEST_TABLE)
            .contains(&count)
            .then_some((first, step, count))
    }

    fn table(
        &mut self,
        content: &Arc<Constants>,
        positions: Positions,
        scalar: Scalar,
    ) -> Option<Table> {
        let entry = self
            .helpers
            .tables
            .entry((Arc::as_ptr(content), positions, scalar));
        entry
            .or_insert_with(|| {
                (
                    content.clone(),
                    offsets(positions)
                        .map(|offset| content.number(offset, scalar))
                        .collect(),
                )
            })
            .1
            .clone()
    }

    /// What a read finds in an object whose content is known. A pointer is for the register `holder`.
    pub(super) fn read_content(
        &mut self,
        at: &Located,
        scalar: Scalar,
        holder: Var,
    ) -> Option<Held> {
        let root = at.root()?;
        let content = self.content(root)?;
        if let Some(offset) = at.offset.as_const() {
            // A read out of bounds finds something else than zeros.
            let size = self.regions[root].size.as_const();
            let is_inside = offset >= 0 && size.is_none_or(|size| offset + scalar.bytes() <= size);
            return self.item_value(content.read(offset, scalar).filter(|_| is_inside)?, scalar);
        }
        if content.zero_tail() == 0 {
            return self.item_value(Item::Number(0), scalar);
        }
        let positions = self.positions(root, at.offsets, at.footprint.extent, scalar)?;
        let index = element_index(&at.offset, positions);
        if scalar.is_pointer() {
            let items: Vec<Item> = offsets(positions)
                .map(|offset| content.read(offset, scalar))
                .collect::<Option<_>>()?;
            return self
                .pointer_from_table(&items, index, holder)
                .map(Held::Pointer);
        }
        Some(Held::Number(Expr::lookup(
            self.table(&content, positions, scalar)?,
            index,
        )))
    }

    /// The length of the string in a row of an object whose content is known.
    pub(super) fn length_from_content(&self, at: &Located) -> Option<Expr> {
        let root = at.root()?;
        let content = self.content(root)?;
        if self.regions[root].constant.is_none() && self.is_racy(&at.footprint) {
            return None;
        }
        if let Some(offset) = at.offset.as_const() {
            return Some(content.string_length(offset)?.into());
        }
        let rows = match self.regions[at.pointer.only_object()?].kind {
            Kind::MovingField { start, .. } => {
                Stride::of(&self.cells[start].offset).plus(at.pointer.offsets())
            }
            _ => at.offsets,
        };
        let positions = self
            .positions(root, rows, None, Scalar::BYTE)
            .filter(|(_, step, count)| *step > 1 && *count <= MOST_ROWS)?;
        let lengths = offsets(positions).map(|offset| content.string_length(offset));
        Some(Expr::lookup(
            lengths.collect::<Option<_>>()?,
            element_index(&at.offset, positions),
        ))
    }

    /// With too many different targets, a table is known only by its null entries and its strings' lengths.
    fn pointer_from_table(&mut self, items: &[Item], index: Expr, holder: Var) -> Option<Resolved> {
        let lookup = |entries: Table| Expr::lookup(entries, index.clone());
        let is_function = |item: &Item| matches!(item, Item::Function(_) | Item::Number(0));
        if items.len() <= MOST_TARGETS || items.iter().all(is_function) {
            let regions: Option<Vec<RegionId>> =
                items.iter().map(|item| self.item_region(item)).collect();
            let mut targets: Targets = regions.iter().flatten().copied().collect();
            targets.sort_unstable();
            targets.dedup();
            if let Some(regions) = regions.filter(|_| targets.len() <= MOST_TARGETS) {
                let selector = lookup(regions.iter().map(|region| region.0.into()).collect());
                return Some(Resolved {
                    points_to: PointsTo {
                        targets,
                        ..PointsTo::default()
                    },
                    selector,
                    offset: Expr::ZERO,
                });
            }
        }
        if items
            .iter()
            .any(|item| matches!(item, Item::Number(address) if *address != 0))
        {
            return None;
        }
        let pointer = self.outside_pointer(holder, 1, Unknown::Memory);
        let region = pointer.only_object()?;
        let address = self.regions[region].address.clone();
        self.know(Cond::unequal(address, 0));
        let lengths = items.iter().map(|item| match item {
            Item::Text(text, _) => text.string_length(0),
            Item::Number(_) => Some(0),
            _ => None,
        });
        if let Some(lengths) = lengths.collect::<Option<Table>>() {
            self.set_string(&pointer, lookup(lengths));
        }
        let selector = lookup(
            items
                .iter()
                .map(|item| {
                    if *item == Item::Number(0) {
                        0
                    } else {
                        region.0.into()
                    }
                })
                .collect(),
        );
        let mut pointer = pointer.or_null(Cond::TRUE);
        pointer.selector = selector;
        Some(pointer)
    }
}

/// Which of the positions `offset` is.
pub(super) fn element_index(offset: &Expr, (first, step, _): Positions) -> Expr {
    exact_quotient(&(offset.clone() - first), step)
        .unwrap_or_else(|| Expr::binary(BinaryOp::Div, offset.clone() - first, step.into()))
}

/// `(i * 4 + 8) / 4` as `i + 2`, so that a test of a table's entry is a test of `i`.
fn exact_quotient(value: &Expr, divisor: i128) -> Option<Expr> {
    if divisor == 1 {
        return Some(value.clone());
    }
    let (quotient, remainder) = divide(value, divisor)?;
    (remainder % divisor == 0).then(|| quotient + remainder / divisor)
}

/// `value` as `quotient * divisor + remainder`, with a constant remainder.
fn divide(value: &Expr, divisor: i128) -> Option<(Expr, i128)> {
    let Expr::Binary(op, operands) = value else {
        return Some((Expr::ZERO, value.as_const()?));
    };
    match op {
        BinaryOp::Mul => {
            let factor = operands
                .1
                .as_const()
                .filter(|factor| factor % divisor == 0)?;
            Some((operands.0.clone() * (factor / divisor), 0))
        }
        BinaryOp::Add | BinaryOp::Sub => {
            let (left, right) = (divide(&operands.0, divisor)?, divide(&operands.1, divisor)?);
            Some((
                Expr::binary(*op, left.0, right.0),
                op.apply(left.1, right.1)?,
            ))
        }
        _ => None,
    }
}
