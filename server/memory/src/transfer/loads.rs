//! Reading memory.

use std::sync::Arc;

use loophead_ir::{Cond, Expr, Unknown, Var};
use loophead_mir::{AliasClass, OFFSETS, Place, Scalar, Selection, declare_scalar};

use super::aliasing::Located;
use super::contents::element_index;
use super::{Held, Resolved, Transfer};
use crate::model::cells::{Anchor, CellId, Content};
use crate::model::footprint::Footprint;
use crate::model::regions::RegionId;

/// An array this short has a cell for each element, whatever the index.
pub(super) const SHORT_ARRAY: i128 = 8;

/// A read of a scalar.
pub(super) struct Read<'a> {
    pub at: &'a Located,
    pub scalar: Scalar,
    pub selection: Option<&'a Arc<Selection>>,
    /// For a pointer, the size of what it points to.
    pub element_size: i128,
    /// The register that takes the value, if there is one.
    pub holder: Option<Var>,
}

impl Transfer<'_, '_> {
    pub(super) fn load(
        &mut self,
        register: Var,
        scalar: Scalar,
        element_size: i128,
        place: &Place,
    ) {
        let at = self.locate_place(place, scalar.bytes().into());
        let read = Read {
            at: &at,
            scalar,
            selection: place.selection.as_ref(),
            element_size,
            holder: Some(register),
        };
        self.note_access(&at.footprint, false);
        let mut value = match place.is_volatile {
            true => self.unknown_value(register, scalar, element_size, Unknown::Opaque),
            false => self.fetch(&read),
        };
        if let Held::Pointer(pointer) = &mut value
            && self.function.cursors.contains(&register)
        {
            pointer.points_to.validity.allow_the_end();
        }
        self.hold(register, value);
        if scalar.is_byte() && !place.is_volatile {
            self.note_character(register, &at);
        }
    }

    pub(super) fn unknown_value(
        &mut self,
        holder: Var,
        scalar: Scalar,
        element_size: i128,
        why: Unknown,
    ) -> Held {
        match scalar.is_pointer() {
            true => Held::Pointer(self.outside_pointer(holder, element_size, why)),
            false => Held::Number(self.arbitrary(scalar.range(), why)),
        }
    }

    pub(super) fn fetch(&mut self, read: &Read) -> Held {
        let Read { at, scalar, .. } = *read;
        let is_racy = self.is_racy(&at.footprint);
        let cell = at
            .anchor
            .filter(|_| !is_racy)
            .map(|anchor| self.value_cell(anchor, read));
        let holder = cell.map(|cell| self.cells[cell].var).or(read.holder);
        let holder = holder.unwrap_or_else(|| declare_scalar(self.variables, scalar));
        if !is_racy {
            self.want_elements(read);
        }
        let is_constant = at
            .root()
            .is_some_and(|root| self.regions[root].constant.is_some());
        if let Some(cell) = cell.filter(|cell| self.is_available(*cell) && !is_constant) {
            return self.cell_value(cell);
        }
        let known = (!is_racy || is_constant)
            .then(|| self.known_value(at, scalar, read.holder.unwrap_or(holder)));
        if let Some(value) = known.flatten() {
            return value;
        }
        let Some(cell) = cell else {
            let value = self.unknown_value(holder, scalar, read.element_size, Unknown::Memory);
            self.assume_invariants(&at.footprint, scalar, &value);
            return value;
        };
        self.refill(cell, read);
        let value = self.cell_value(cell);
        self.assume_invariants(&at.footprint, scalar, &value);
        // Filling it may have changed what its own address is made of, as in `p = p->next`.
        if self.cells[cell].depends_on(holder)
            || self.cells[cell].lies_in_what_it_holds(self.regions)
        {
            self.drop_cell(cell);
        }
        value
    }

    fn value_cell(&mut self, anchor: Anchor, read: &Read) -> CellId {
        let cell = self.cell(
            anchor,
            &read.at.offset,
            Content::Value(read.scalar),
            &read.at.footprint,
        );
        self.name_cell(cell, read.selection);
        self.cells[cell].element_size = self.cells[cell].element_size.max(read.element_size);
        self.want(cell);
        cell
    }

    pub(super) fn cell_value(&self, cell: CellId) -> Held {
        let cell = &self.cells[cell];
        match cell.content {
            Content::Value(Scalar::Pointer { .. }) => Held::Pointer(self.pointer_in(cell.var)),
            _ => Held::Number(cell.var.into()),
        }
    }

    /// Gives a cell the value that the memory has now, as far as that is known.
    fn refill(&mut self, cell: CellId, read: &Read) {
        let var = self.cells[cell].var;
        if read.scalar.is_pointer() {
            let pointer = match self.element_pointer(read.at) {
                Some(pointer) => pointer,
                None if self.is_choosing_cells && self.cells.is_wanted(cell) => {
                    self.entry_pointer(cell).unwrap_or_else(|| {
                        self.outside_pointer(var, read.element_size, Unknown::Memory)
                    })
                }
                None => {
                    let elements = read.at.root().and_then(|it| self.state.elements.get(&it));
                    let validity = elements.map(|it| it.validity).unwrap_or_default();
                    let mut pointer = self.outside_pointer(var, read.element_size, Unknown::Memory);
                    pointer.points_to.validity = validity;
                    pointer
                }
            };
            self.fill_cell(cell, Held::Pointer(pointer), Vec::new());
        } else if let Some([least, greatest]) = self.element_bound_cells(read.at, read.scalar) {
            let any = self.arbitrary(read.scalar.range(), Unknown::Memory);
            let raised = Expr::max(any, self.cells[least].var);
            self.assign(var, Expr::min(raised, self.cells[greatest].var));
        } else {
            self.forget(var, Unknown::Memory);
        }
        self.make_available(cell, false);
    }

    /// The value, if known content or other cells settle it.
    fn known_value(&mut self, at: &Located, scalar: Scalar, holder: Var) -> Option<Held> {
        if at.root().is_some() {
            return self
                .read_content(at, scalar, holder)
                .or_else(|| self.select_element(at, scalar).map(Held::Number));
        }
        let objects = at.pointer.objects();
        if objects.len() < 2 || scalar.is_pointer() {
            return None;
        }
        let values = objects.iter().map(|object| {
            let at = self.locate(
                at.pointer.narrowed(*object),
                at.bytes.clone(),
                at.footprint.class,
                None,
            );
            let anchor = Anchor::Region(at.root()?);
            let cell = self.cell(anchor, &at.offset, Content::Value(scalar), &at.footprint);
            self.want(cell);
            match self.is_available(cell) {
                true => Some(self.cells[cell].var.into()),
                false => self.known_value(&at, scalar, holder)?.into_number(),
            }
        });
        let values: Vec<Option<Expr>> = values.collect();
        Some(Held::Number(at.pointer.choose(
            &objects,
            values.into_iter().collect::<Option<_>>()?,
        )))
    }

    /// The cells of a short array, in order.
    fn element_cells(&mut self, at: &Located, scalar: Scalar) -> Option<(Vec<CellId>, Expr)> {
        let root = at
            .root()
            .filter(|root| self.regions[*root].is_own() && at.offset.as_const().is_none())?;
        let positions @ (first, step, count) =
            self.positions(root, at.offsets, at.footprint.extent, scalar)?;
        if count > SHORT_ARRAY || step < scalar.bytes() || !scalar.is_integer() {
            return None;
        }
        let cells = (0..count).map(|index| {
            let offset = first + index * step;
            let footprint = Footprint::in_root(
                root,
                Some((offset, offset + scalar.bytes())),
                at.footprint.class,
            );
            self.cell(
                Anchor::Region(root),
                &offset.into(),
                Content::Value(scalar),
                &footprint,
            )
        });
        Some((cells.collect(), element_index(&at.offset, positions)))
    }

    fn select_element(&mut self, at: &Located, scalar: Scalar) -> Option<Expr> {
        let (cells, index) = self.element_cells(at, scalar)?;
        let values = cells.iter().map(|cell| {
            self.is_available(*cell)
                .then(|| Expr::Var(self.cells[*cell].var))
        });
        let mut values: Vec<Expr> = values.collect::<Option<_>>()?;
        let last = values.pop()?;
        let earlier = values.into_iter().enumerate().rev();
        Some(earlier.fold(last, |rest, (position, value)| {
            Expr::select(Cond::at_most(index.clone(), position as i128), value, rest)
        }))
    }

    /// Asks for what would help a read of one of this function's own arrays at a varying index.
    fn want_elements(&mut self, read: &Read) {
        let Read { at, scalar, .. } = *read;
        let Some(root) = at
            .root()
            .filter(|root| self.is_choosing_cells && self.regions[*root].is_own())
        else {
            return;
        };
        if scalar.is_pointer() {
            self.cells.pointer_arrays.insert(root);
        } else if let Some((cells, _)) = self.element_cells(at, scalar) {
            cells.into_iter().for_each(|cell| self.want(cell));
        } else if scalar.is_integer()
            && at.offset.as_const().is_none()
            && at.footprint.class.member.is_none()
        {
            let footprint = Footprint::in_root(root, None, AliasClass::ANY);
            for content in [Content::Least(scalar), Content::Greatest(scalar)] {
                let cell = self.cell(Anchor::Region(root), &Expr::ZERO, content, &footprint);
                self.want(cell);
            }
        }
    }

    pub(super) fn element_bound_cells(&self, at: &Located, scalar: Scalar) -> Option<[CellId; 2]> {
        let anchor = Anchor::Region(
            at.root()
                .filter(|_| at.offsets.is_aligned_with(0, scalar.bytes()))?,
        );
        let least = self.available(anchor, &Expr::ZERO, Content::Least(scalar))?;
        Some([
            least,
            self.available(anchor, &Expr::ZERO, Content::Greatest(scalar))?,
        ])
    }

    /// Any of the pointers stored in an array of pointers.
    fn element_pointer(&mut self, at: &Located) -> Option<Resolved> {
        let root = at.root().filter(|_| {
            at.offsets
                .is_aligned_with(0, self.machine.pointer_bytes.into())
        })?;
        let points_to = self.state.elements.get(&root)?.clone();
        if points_to.targets.is_empty() || points_to.targets.contains(&RegionId::UNKNOWN) {
            return None;
        }
        let selector = self.arbitrary(loophead_mir::SELECTORS, Unknown::Memory);
        let offset = points_to
            .offsets
            .constant()
            .map_or_else(|| self.arbitrary(OFFSETS, Unknown::Memory), Expr::Const);
        Some(Resolved {
            points_to,
            selector,
            offset,
        })
    }
}
