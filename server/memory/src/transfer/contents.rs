//! Objects whose content is known: constant tables, and what an initialiser leaves.

use std::sync::Arc;

use loophead_ir::{BinaryOp, Cond, Expr, Table, Unknown, Var};
use loophead_mir::{Constants, Item, Scalar};

use super::aliasing::Located;
use super::{Held, Resolved, Transfer};
use crate::model::Positions;
use crate::model::cells::{CellId, Content};
use crate::model::regions::{Kind, RegionId, Targets};
use crate::model::state::{MOST_TARGETS, PointsTo};
use crate::model::stride::Stride;

/// The most entries that a table is built for.
const LONGEST_TABLE: i128 = 1 << 17;
/// The most strings that are measured for one read.
const MOST_ROWS: i128 = 512;

pub(super) fn offsets((first, step, count): Positions) -> impl Iterator<Item = i128> {
    (0..count).map(move |index| first + index * step)
}

impl Transfer<'_, '_> {
    pub(super) fn content(&self, root: RegionId) -> Option<Arc<Constants>> {
        let constant = self.regions[root].constant.as_ref();
        constant.or(self.state.contents.get(&root)).cloned()
    }

    /// An object is created, with this content if it is known.
    pub(super) fn begin_life(&mut self, root: RegionId, content: Option<Arc<Constants>>) {
        self.end_invariants(root);
        self.state.stated.renew(root);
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
            let (elements, null) = (&mut self.state.elements, PointsTo::start_of(RegionId::NULL));
            match &content {
                None => elements.insert(root, PointsTo::default()),
                Some(content) if content.zero_tail() == 0 => elements.insert(root, null),
                Some(_) => {}
            }
        }
        for cell in self.cells.wanted(root) {
            match (&content, self.cells[cell].content) {
                (Some(content), _) => {
                    self.cells[cell].is_prefilled = true;
                    if let Some(value) = self.initial_value(cell, root, content) {
                        self.set_cell(cell, value);
                    }
                }
                (None, Content::Value(Scalar::Pointer { .. })) => {}
                (None, Content::Value(_) | Content::FirstNul) => {
                    self.forget(self.cells[cell].var, Unknown::Uninitialised);
                    self.make_available(cell);
                }
                (None, _) => {}
            }
        }
        if let Some(content) = content {
            self.state.contents.insert(root, content);
        }
    }

    fn initial_value(
        &mut self,
        id: CellId,
        root: RegionId,
        content: &Arc<Constants>,
    ) -> Option<Held> {
        let cell = &self.cells[id];
        let start = self.regions[cell.region()?].start.as_const()?;
        let offset = cell.offset.as_const()?;
        let number = match cell.content {
            Content::Value(scalar) => {
                return self.item_at((root, content), offset, scalar);
            }
            Content::FirstNul => {
                let length = content.string_length(start)?;
                // With no NUL in the object, the first one may lie anywhere after it.
                if self.regions[root]
                    .size
                    .as_const()
                    .is_some_and(|size| start + length >= size)
                {
                    return Some(Held::Number(self.any_size(Unknown::Memory).max(length)));
                }
                length
            }
            Content::ZeroTail => (content.zero_tail() - start).max(0),
            Content::Least(_) | Content::Greatest(_) if content.zero_tail() == 0 => 0,
            Content::Least(scalar) => *self.all_elements(root, content, scalar)?.iter().min()?,
            Content::Greatest(scalar) => *self.all_elements(root, content, scalar)?.iter().max()?,
            _ => return None,
        };
        Some(Held::Number(number.into()))
    }

    fn all_elements(
        &mut self,
        root: RegionId,
        content: &Arc<Constants>,
        scalar: Scalar,
    ) -> Option<Table> {
        let positions = self.positions(root, Stride::new(0, scalar.bytes()), None, scalar)?;
        self.table(content, positions, scalar)
    }

    /// The content counts as zero past its end, which is not what a read out of bounds finds.
    fn item_at(
        &mut self,
        (root, content): (RegionId, &Constants),
        offset: i128,
        scalar: Scalar,
    ) -> Option<Held> {
        let size = self.regions[root].size.as_const();
        let is_inside = offset >= 0 && size.is_none_or(|size| offset + scalar.bytes() <= size);
        self.item_value(content.read(offset, scalar).filter(|_| is_inside)?, scalar)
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
        let key = (Arc::as_ptr(content), positions, scalar);
        let numbers = offsets(positions).map(|offset| content.number(offset, scalar));
        let known = self.helpers.tables.entry(key);
        let (_, table) = known.or_insert_with(|| (content.clone(), numbers.collect()));
        table.clone()
    }

    /// What a read finds in an object whose content is known. A pointer is for the register
    /// `holder`.
    pub(super) fn read_content(
        &mut self,
        at: &Located,
        scalar: Scalar,
        holder: Var,
    ) -> Option<Held> {
        let root = at.root()?;
        let content = self.content(root)?;
        if let Some(offset) = at.offset.as_const() {
            let value = self.item_at((root, &content), offset, scalar)?;
            return Some(self.unless_stray(at, scalar, value));
        }
        if content.zero_tail() == 0 {
            let zero = self.item_value(Item::Number(0), scalar)?;
            return Some(self.unless_stray(at, scalar, zero));
        }
        let positions = self.positions(root, at.offsets, at.footprint.extent, scalar)?;
        let index = element_index(&at.offset, positions);
        if scalar.is_pointer() {
            let items = offsets(positions).map(|offset| content.read(offset, scalar));
            let items: Vec<Item> = items.collect::<Option<_>>()?;
            return Some(Held::Pointer(
                self.pointer_from_table(&items, index, holder)?,
            ));
        }
        let table = self.table(&content, positions, scalar)?;
        Some(Held::Number(Expr::lookup(table, index)))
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
            Kind::MovingField(_, start, _) => {
                Stride::of(&self.cells[start].offset).plus(at.pointer.offsets())
            }
            _ => at.offsets,
        };
        let positions = self.positions(root, rows, None, Scalar::BYTE);
        let positions = positions.filter(|(_, step, count)| *step > 1 && *count <= MOST_ROWS)?;
        let lengths = offsets(positions).map(|offset| content.string_length(offset));
        let index = element_index(&at.offset, positions);
        Some(Expr::lookup(lengths.collect::<Option<_>>()?, index))
    }

    /// The pointer at `index` in a constant table. If the table has too many different targets, all
    /// that is kept is which entries are null and how long its strings are.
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
                let mut pointer = Resolved::null();
                pointer.points_to.targets = targets;
                pointer.selector = lookup(regions.iter().map(|region| region.0.into()).collect());
                return Some(pointer);
            }
        }
        let is_null = |item: &Item| *item == Item::Number(0);
        let is_made_from_integer = |item: &Item| matches!(item, Item::Number(_)) && !is_null(item);
        if items.iter().any(is_made_from_integer) {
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
        let selector = |item| if is_null(item) { 0 } else { region.0.into() };
        let mut pointer = pointer.or_null(Cond::TRUE);
        pointer.selector = lookup(items.iter().map(selector).collect());
        Some(pointer)
    }
}

/// The index of `offset` among the positions.
pub(super) fn element_index(offset: &Expr, (first, step, _): Positions) -> Expr {
    let distance = offset.clone() - first;
    // `(i * 4 + 8) / 4` becomes `i + 2`, so that a test of a table's entry is a test of `i`.
    match divide(&distance, step) {
        Some((quotient, rest)) if step != 1 && rest % step == 0 => quotient + rest / step,
        _ => Expr::binary(BinaryOp::Div, distance, step.into()),
    }
}

/// `value` as `quotient * divisor + remainder`, with a constant remainder.
fn divide(value: &Expr, divisor: i128) -> Option<(Expr, i128)> {
    let Expr::Binary(op, operands) = value else {
        return Some((Expr::ZERO, value.as_const()?));
    };
    match op {
        BinaryOp::Mul => {
            let factor = operands.1.as_const().filter(|it| it % divisor == 0)?;
            Some((operands.0.clone() * (factor / divisor), 0))
        }
        BinaryOp::Add | BinaryOp::Sub => {
            let (left, right) = (divide(&operands.0, divisor)?, divide(&operands.1, divisor)?);
            let remainder = op.apply(left.1, right.1)?;
            Some((Expr::binary(*op, left.0, right.0), remainder))
        }
        _ => None,
    }
}
