//! Reading memory.

use std::sync::Arc;

use loophead_ir::{Cond, Expr, Reason, Unknown, Var};
use loophead_mir::{AliasClass, Load, OFFSETS, Scalar, Selection, declare_scalar};

use super::aliasing::Located;
use super::contents::{element_index, offsets};
use super::{Held, Resolved, Transfer};
use crate::model::cells::{Anchor, CellId, Content};
use crate::model::footprint::Footprint;
use crate::model::regions::RegionId;
use crate::model::validity::Accessible;

/// An array this short has a cell for each element, whatever the index.
const SHORT_ARRAY: i128 = 8;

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

impl<'a> Read<'a> {
    /// One that a contract makes, and not the source.
    pub fn unnamed(at: &'a Located, scalar: Scalar) -> Read<'a> {
        Read {
            at,
            scalar,
            selection: None,
            element_size: 1,
            holder: None,
        }
    }
}

impl Transfer<'_, '_> {
    pub(super) fn load(&mut self, load: &Load) {
        let (register, scalar, place) = (load.register, load.scalar, &load.place);
        let at = self.locate_place(place, scalar.bytes().into());
        let read = Read {
            at: &at,
            scalar,
            selection: place.selection.as_ref(),
            element_size: load.element_size,
            holder: Some(register),
        };
        self.note_access(&at.footprint, false);
        let mut value = match place.is_volatile {
            true => self.unknown_value(register, &read, Unknown::Opaque),
            false => self.fetch(&read),
        };
        self.note_read_of_part(&at, scalar);
        if let Held::Pointer(pointer) = &mut value {
            let size = self.mir.registers[register.index()].element_size.into();
            if let Some(only) = pointer
                .only_object()
                .filter(|it| self.regions[*it].is_outside())
            {
                self.note_read_as(only, size);
            }
            pointer.points_to.validity.is_spared |= self.is_spared(&at, load.element_size);
        }
        match &mut value {
            Held::Pointer(pointer) if place.is_counted => {
                pointer.points_to.validity.accessible = Accessible::Nothing
            }
            Held::Pointer(pointer) if self.function.cursors.contains(&register) => {
                pointer.points_to.validity.allow_the_end()
            }
            Held::Pointer(_) => {}
            Held::Number(number) => {
                self.assume_of_volatile(&at, scalar, number);
                if !place.is_volatile {
                    self.assume_of_element(&at, scalar, number);
                }
                *number = self.as_input(number.clone(), place.is_input, at.root());
            }
        }
        self.hold(register, value);
        if let Some(class) = self.look_up_character(load) {
            self.state.characters.insert(register, class);
        } else if scalar.is_byte() && !place.is_volatile {
            self.note_character(register, &at);
        }
    }

    fn unknown_value(&mut self, holder: Var, read: &Read, why: Unknown) -> Held {
        match read.scalar.is_pointer() {
            true => Held::Pointer(self.outside_pointer(holder, read.element_size, why)),
            false => Held::Number(self.arbitrary(read.scalar.range(), why)),
        }
    }

    pub(super) fn fetch(&mut self, read: &Read) -> Held {
        let Read { at, scalar, .. } = *read;
        let is_racy = self.is_racy(&at.footprint);
        let cell = if is_racy { None } else { self.value_cell(read) };
        let holder = cell.map(|cell| self.cells[cell].var).or(read.holder);
        let holder = holder.unwrap_or_else(|| declare_scalar(self.variables, scalar));
        if !is_racy {
            self.want_elements(read);
        }
        let is_constant = self.is_constant(at);
        if let Some(cell) = cell.filter(|it| !is_constant && self.is_available(*it)) {
            let value = self.value_in(holder, scalar);
            // A cell that was filled before any access to it may lie outside its object.
            let is_exact =
                |it: RegionId| !self.regions[it].is_outside() && !self.regions[it].may_be_larger;
            let is_unproven = self.cells[cell].is_prefilled || self.is_inside(at) == Cond::FALSE;
            return match is_unproven && at.root().is_some_and(is_exact) {
                true => self.unless_stray(at, scalar, value),
                false => value,
            };
        }
        if (!is_racy || is_constant)
            && let Some(value) = self.known_value(at, scalar, read.holder.unwrap_or(holder))
        {
            return value;
        }
        let is_fixed = at.offset.as_const().is_some()
            && (at.root().is_none() || self.is_inside(at) != Cond::FALSE);
        let why = if is_fixed {
            Reason::Guarantee
        } else {
            Reason::Element
        };
        let Some(cell) = cell else {
            let value = self.unknown_value(holder, read, Unknown::Memory);
            self.assume_invariants(&at.footprint, scalar, &value, why);
            return value;
        };
        self.refill(cell, read);
        let value = self.value_in(holder, scalar);
        self.assume_invariants(&at.footprint, scalar, &value, why);
        // Filling the cell may have changed the variables that its own address mentions, as in
        // `p = p->next`.
        if self.cells[cell].depends_on(holder)
            || self.cells[cell].lies_in_what_it_holds(self.regions)
        {
            self.drop_cell(cell);
        }
        value
    }

    pub(super) fn is_constant(&self, at: &Located) -> bool {
        at.root()
            .is_some_and(|root| self.regions[root].constant.is_some())
    }

    fn value_cell(&mut self, read: &Read) -> Option<CellId> {
        let cell = self.cell_at(read.at, read.scalar)?;
        self.name_cell(cell, read.selection);
        self.cells[cell].element_size = self.cells[cell].element_size.max(read.element_size);
        self.want(cell);
        Some(cell)
    }

    /// The scalar in a register or an available cell.
    pub(super) fn value_in(&self, holder: Var, scalar: Scalar) -> Held {
        match scalar.is_pointer() {
            true => Held::Pointer(self.pointer_in(holder)),
            false => Held::Number(holder.into()),
        }
    }

    /// Gives a cell the value that the memory has now, as far as that is known.
    fn refill(&mut self, cell: CellId, read: &Read) {
        let var = self.cells[cell].var;
        if read.scalar.is_pointer() {
            let pointer = match self.element_pointer(read.at) {
                Some(pointer) => pointer,
                None if self.is_choosing_cells && self.cells[cell].is_wanted => {
                    match self.cell_entry_region(cell) {
                        Some(region) => Resolved::start_of(region),
                        None => self.outside_pointer(var, read.element_size, Unknown::Memory),
                    }
                }
                None => {
                    let elements = read.at.root().and_then(|it| self.state.elements.get(&it));
                    let validity = elements.map(|it| it.validity).unwrap_or_default();
                    let mut pointer = self.outside_pointer(var, read.element_size, Unknown::Memory);
                    pointer.points_to.validity = validity;
                    pointer
                }
            };
            self.set_cell(cell, Held::Pointer(pointer));
        } else if self.element_bounds(read.at, read.scalar).is_some() {
            let element = self.bounded_element(read.at, read.scalar);
            self.assign(var, element);
        } else {
            self.forget(var, Unknown::Memory);
        }
        self.make_available(cell);
    }

    /// Any value that the bounds on all the elements of the array allow.
    pub(super) fn bounded_element(&mut self, at: &Located, scalar: Scalar) -> Expr {
        let any = self.arbitrary(scalar.range(), Unknown::Memory);
        let Some([least, greatest]) = self.element_bounds(at, scalar) else {
            return any;
        };
        Expr::select(
            self.is_inside(at),
            any.clone().max(least).min(greatest),
            any,
        )
    }

    /// Whether an access lies in its object. One that does not may read anything.
    fn is_inside(&self, at: &Located) -> Cond {
        at.root().map_or(Cond::FALSE, |root| {
            let last = self.regions[root].size.clone() - at.bytes.clone();
            Cond::between(Expr::ZERO, at.offset.clone(), last)
        })
    }

    /// `value`, where the read `at` stays in its object.
    pub(super) fn unless_stray(&mut self, at: &Located, scalar: Scalar, value: Held) -> Held {
        match (self.is_inside(at), value) {
            (is_inside, Held::Number(value)) if is_inside != Cond::TRUE => {
                let any = self.arbitrary(scalar.range(), Unknown::Memory);
                Held::Number(Expr::select(is_inside, value, any))
            }
            (_, value) => value,
        }
    }

    /// The value, if known content or other cells settle it.
    pub(super) fn known_value(
        &mut self,
        at: &Located,
        scalar: Scalar,
        holder: Var,
    ) -> Option<Held> {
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
            let pointer = at.pointer.narrowed(*object);
            let at = self.locate(pointer, at.bytes.clone(), at.footprint.class, None);
            let cell = at.root().and_then(|_| self.cell_at(&at, scalar))?;
            self.want(cell);
            match self.is_available(cell) {
                true => Some(self.cells[cell].var.into()),
                false => self.known_value(&at, scalar, holder)?.into_number(),
            }
        });
        // Each object's cell is asked for, even after one that has no known value.
        let values: Option<Vec<Expr>> = Vec::from_iter(values).into_iter().collect();
        Some(Held::Number(at.pointer.choose(objects, values?)))
    }

    /// The cells of a short array, in order.
    fn element_cells(&mut self, at: &Located, scalar: Scalar) -> Option<(Vec<CellId>, Expr)> {
        let varies = at.offset.as_const().is_none();
        let root = at
            .root()
            .filter(|it| varies && self.regions[*it].is_own())?;
        let positions @ (_, step, count) =
            self.positions(root, at.offsets, at.footprint.extent, scalar)?;
        if count > SHORT_ARRAY || step < scalar.bytes() || !scalar.is_integer() {
            return None;
        }
        let class = at.footprint.class;
        let cells = offsets(positions).map(|offset| self.fixed_cell(root, offset, scalar, class));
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
        let element = earlier.fold(last, |rest, (position, value)| {
            Expr::select(Cond::at_most(index.clone(), position as i128), value, rest)
        });
        let any = self.arbitrary(scalar.range(), Unknown::Memory);
        let is_inside = Cond::between(Expr::ZERO, index, Expr::Const(cells.len() as i128 - 1));
        Some(Expr::select(is_inside, element, any))
    }

    /// Asks for the cells that help with a read of `a[i]`, where this function creates `a`: one for
    /// each element if it is short, and else bounds on all of them.
    pub(super) fn want_elements(&mut self, read: &Read) {
        let Read { at, scalar, .. } = *read;
        let root = at.root().filter(|_| self.is_choosing_cells);
        let Some(root) = root.filter(|root| self.regions[*root].is_own()) else {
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

    /// The variables that bound all the elements of the array that is accessed.
    pub(super) fn element_bounds(&self, at: &Located, scalar: Scalar) -> Option<[Var; 2]> {
        let root = at.array_of(scalar)?;
        let least = self.available(root, Content::Least(scalar))?;
        Some([least, self.available(root, Content::Greatest(scalar))?])
    }

    /// Any of the pointers stored in an array of pointers.
    fn element_pointer(&mut self, at: &Located) -> Option<Resolved> {
        let root = at.array_of(self.machine.pointer())?;
        let points_to = self.state.elements.get(&root)?.clone();
        if points_to.targets.is_empty() || points_to.targets.contains(&RegionId::UNKNOWN) {
            return None;
        }
        let selector = self.arbitrary(loophead_mir::SELECTORS, Unknown::Memory);
        let offset = points_to.offsets.constant();
        let offset = offset.map_or_else(|| self.arbitrary(OFFSETS, Unknown::Memory), Expr::Const);
        Some(Resolved {
            points_to,
            selector,
            offset,
            element_size: 0,
        })
    }
}
