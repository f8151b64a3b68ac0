//! Strings, by the position of their first NUL (Simon and King, "Widening Polyhedra with
//! Landmarks").

use loophead_contracts::{Assumption, AssumptionKind};
use loophead_ir::{Cond, Expr, Unknown, Var};
use loophead_mir::{AliasClass, Base, Family, FieldArray, OFFSETS, Pointer, Symbol};

use super::aliasing::Located;
use super::{Fill, Held, Resolved, Transfer};
use crate::model::cells::{Anchor, CellId, Content};
use crate::model::footprint::Footprint;
use crate::model::regions::{Kind, Region, RegionId};

/// Where the first NUL is among the bytes of a write.
pub(super) struct Written {
    has_nul: Cond,
    position: Expr,
    /// Every byte written is zero.
    is_zeros: Cond,
    /// It is worth tracking a string from here on.
    starts_string: bool,
}

impl Written {
    pub fn character(value: &Expr) -> Written {
        let is_nul = Cond::equal(value.clone(), 0);
        Written {
            starts_string: is_nul == Cond::TRUE,
            has_nul: is_nul.clone(),
            position: Expr::ZERO,
            is_zeros: is_nul,
        }
    }
}

impl Transfer<'_, '_> {
    fn string_cell(&mut self, region: RegionId, content: Content) -> CellId {
        let described = &self.regions[region];
        let class = AliasClass {
            family: Family::Character,
            member: described.member,
        };
        let footprint = Footprint::in_root(described.root, described.extent(), class);
        self.cell(Anchor::Region(region), &Expr::ZERO, content, &footprint)
    }

    pub(super) fn first_nul_cell(&mut self, region: RegionId) -> Option<CellId> {
        let is_single = self.regions[region].is_single();
        let cell = is_single.then(|| self.string_cell(region, Content::FirstNul))?;
        // Library functions read a string as plain memory, so a race on either view of it counts.
        let as_field = &self.cells[cell].footprint;
        let as_memory = || Footprint {
            class: AliasClass::ANY,
            ..as_field.clone()
        };
        let is_racy =
            self.function.has_threads && (self.is_racy(as_field) || self.is_racy(&as_memory()));
        (!is_racy).then_some(cell)
    }

    pub(super) fn want_string(&mut self, first_nul: CellId) {
        self.want(first_nul);
        let region = self.cells[first_nul].region();
        self.helpers
            .scanned
            .extend(region.filter(|_| self.is_choosing_cells));
        if let Anchor::Region(region) = self.cells[first_nul].anchor
            && self.is_choosing_cells
            && (self.regions.root_of(region).is_own() || self.string_extent(first_nul).is_some())
        {
            let tail = self.string_cell(region, Content::ZeroTail);
            self.want(tail);
        }
    }

    /// The bytes of its root that a string's cell speaks of, if they are constant.
    pub(super) fn string_extent(&self, cell: CellId) -> Option<(i128, i128)> {
        let (Anchor::Region(region), Content::FirstNul | Content::ZeroTail) =
            (self.cells[cell].anchor, self.cells[cell].content)
        else {
            return None;
        };
        let region = &self.regions[region];
        let (start, size) = (region.start.as_const()?, region.size.as_const()?);
        (!region.may_be_larger).then_some((start, start + size))
    }

    /// Makes a first NUL available, at an unknown position if need be.
    fn track_string(&mut self, cell: CellId) -> Var {
        let var = self.cells[cell].var;
        if !self.is_available(cell) {
            self.forget(var, Unknown::Memory);
            self.make_available(cell);
        }
        var
    }

    /// The offset of a region's first NUL.
    fn first_nul(&mut self, region: RegionId) -> Expr {
        let constant = self.regions.root_of(region).constant.as_ref();
        let start = self.regions[region].start.as_const();
        if let Some(length) = constant.and_then(|it| it.string_length(start?)) {
            return length.into();
        }
        match self.first_nul_cell(region) {
            Some(cell) => {
                self.want_string(cell);
                self.track_string(cell).into()
            }
            None => self.any_size(Unknown::Memory),
        }
    }

    /// The distance from a pointer to the next NUL, which may lie past its object's end.
    pub(super) fn string_length(&mut self, pointer: &Resolved) -> Expr {
        if let Some(text) = self.constant_text(pointer) {
            return (text.len() as i128).into();
        }
        let read = self.locate_bytes(pointer, Expr::ONE);
        self.note_access(&read.footprint, false);
        // Known content also gives the lengths of strings after the first NUL, such as the rows of
        // `char names[4][8]`.
        if read.offset != Expr::ZERO
            && let Some(length) = self.length_from_content(&read)
        {
            // In a later iteration a write may have made the content unknown, so the first NUL's
            // cell is asked for too.
            if self.is_choosing_cells {
                self.per_object(pointer, Self::first_nul);
            }
            return length;
        }
        let nul = self.per_object(pointer, Self::first_nul);
        if pointer.offset == Expr::ZERO {
            return nul;
        }
        let is_in_first_string = Cond::between(0, pointer.offset.clone(), nul.clone());
        let unknown = self.any_size(Unknown::Memory);
        Expr::select(is_in_first_string, nul - pointer.offset.clone(), unknown)
    }

    /// A callee may print a null pointer as a string, and that has none of the length of the
    /// pointer's other targets.
    pub(super) fn length_unless_null(&mut self, pointer: &Resolved) -> Expr {
        let length = self.string_length(pointer);
        if !pointer.may_be_null() {
            return length;
        }
        let is_null = Cond::equal(pointer.selector.clone(), 0);
        Expr::select(is_null, self.any_size(Unknown::Opaque), length)
    }

    /// The bytes of a string that never changes.
    pub(super) fn constant_text(&self, pointer: &Resolved) -> Option<Vec<u8>> {
        let region = &self.regions[pointer.only_object()?];
        let start =
            region.start.as_const()? + pointer.offset.as_const().filter(|offset| *offset >= 0)?;
        self.regions[region.root].constant.as_ref()?.text(start)
    }

    /// The same for a string that may also be as it was initialised.
    pub(super) fn known_text(&self, pointer: &Resolved) -> Option<Vec<u8>> {
        self.constant_text(pointer).or_else(|| {
            let at = self.locate_bytes(pointer, Expr::ONE);
            let (root, start, _) = at.fixed_bytes().filter(|it| it.1 >= 0)?;
            self.content(root)
                .filter(|_| !self.is_racy(&at.footprint))?
                .text(start)
        })
    }

    pub(super) fn is_literal(&self, pointer: &Resolved) -> bool {
        let is_text = |region: &Region| matches!(region.kind, Kind::Text(..));
        pointer.offset == Expr::ZERO && self.regions_of(pointer).all(is_text)
    }

    /// Says that a new object starts with a string of this length.
    pub(super) fn set_string(&mut self, start: &Resolved, length: Expr) {
        let Some(region) = start.only_object() else {
            return;
        };
        if self.regions[region].is_outside() {
            let size = self.regions[region].size.clone();
            self.know(Cond::less(length.clone(), size));
        }
        if let Some(cell) = self.first_nul_cell(region) {
            self.set_cell(cell, Held::Number(length));
        }
    }

    /// The code scans what the unseen `function` has returned, and so takes it to be a string.
    pub(super) fn believe_string(&mut self, function: &Symbol, result: Var) -> Option<()> {
        let region = self.regions.find(&Kind::Outside(result))?;
        let cell = self
            .helpers
            .scanned
            .contains(&region)
            .then(|| self.first_nul_cell(region))??;
        let is_ended = Cond::less(self.track_string(cell), self.regions[region].size.clone());
        let contract = Assumption {
            function: function.clone(),
            kind: AssumptionKind::Ensures("result == 0 || string(result)".into()),
            span: None,
        };
        self.out.given(is_ended, [&contract].into_iter().collect());
        Some(())
    }

    /// The array of characters that an access is in, and the offset in it.
    pub(super) fn string_around(&mut self, at: &Located) -> Option<(RegionId, Expr)> {
        let object = at.pointer.only_object()?;
        let (Some((start, end)), Some(member), Some(root)) =
            (at.field, at.footprint.class.member, at.root())
        else {
            return Some((object, at.pointer.offset.clone()));
        };
        if object != root {
            return None;
        }

        let array = FieldArray {
            start: Pointer::to(Base::Null),
            bytes: end - start,
            element_size: 1,
            member: Some(member),
            name: None,
            is_trailing: false,
            is_in_union: false,
        };
        let field = match self.regions.field_at(root, start) {
            Some(known) if self.regions[known].member == Some(member) => known,
            // A trailing array has no known size.
            _ if end == OFFSETS.max => return None,
            _ => self.regions.fixed_field(root, start, &array, self.site),
        };
        Some((field, at.offset.clone() - start))
    }

    pub(super) fn written_by(&mut self, fill: &Fill, at: &Located) -> Written {
        let position = match fill {
            Fill::Byte(value) => return Written::character(value),
            Fill::String => {
                return Written {
                    has_nul: Cond::TRUE,
                    position: at.bytes.clone() - 1,
                    is_zeros: Cond::FALSE,
                    starts_string: true,
                };
            }
            Fill::FirstNul(position) => Some(position.clone()),
            Fill::Copy(source) | Fill::Structure(source) => {
                self.is_string(source).then(|| self.string_length(source))
            }
            Fill::Unknown => None,
        };
        let starts_string = position.is_some();
        let position = position.unwrap_or_else(|| self.any_size(Unknown::Memory));
        Written {
            has_nul: Cond::less(position.clone(), at.bytes.clone()),
            position,
            is_zeros: Cond::FALSE,
            starts_string,
        }
    }

    /// Whether something is known of where the string at `pointer` ends.
    pub(super) fn is_string(&self, pointer: &Resolved) -> bool {
        pointer.objects().iter().all(|object| {
            self.regions.root_of(*object).constant.is_some()
                || self.available(*object, Content::FirstNul).is_some()
        })
    }

    /// Adds the new values of the string cells that a write certainly lies in.
    pub(super) fn update_strings(
        &mut self,
        at: &Located,
        written: &Written,
        updates: &mut Vec<(Var, Expr)>,
    ) {
        if written.starts_string
            && let Some((region, _)) = self.string_around(at)
            && let Some(cell) = self.first_nul_cell(region)
            && (self.cells[cell].is_wanted
                || at.bytes != Expr::ONE
                || self.regions[region].object.is_some()
                || self.regions[region].is_block
                || self.regions[region].parameter().is_some())
        {
            // A caller's buffer may be terminated on some paths only, as by `if (size) name[n] = 0`.
            if self.regions[region].parameter().is_some() {
                self.want(cell);
            }
            self.track_string(cell);
        }
        let strings = self.available_cells(|this, cell| {
            this.cells[cell].content == Content::FirstNul && this.may_touch(at, cell)
        });
        for cell in strings {
            let Anchor::Region(region) = self.cells[cell].anchor else {
                continue;
            };
            let offset = match self.regions[region].start.as_const() {
                _ if at.pointer.only_object() == Some(region) => at.pointer.offset.clone(),
                Some(start) if at.root() == Some(self.regions[region].root) => {
                    at.offset.clone() - start
                }
                _ => continue,
            };
            self.cells[cell].is_written = true;
            self.update_string(region, cell, (offset, at), written, updates);
        }
    }

    fn update_string(
        &mut self,
        region: RegionId,
        cell: CellId,
        (start, at): (Expr, &Located),
        written: &Written,
        updates: &mut Vec<(Var, Expr)>,
    ) {
        let (nul_var, end) = (self.cells[cell].var, start.clone() + at.bytes.clone());
        let nul = Expr::Var(nul_var);
        let unknown = self.any_size(Unknown::Memory);
        let tail = self.available(region, Content::ZeroTail);
        // If the write replaces the first NUL, the next is after the write, and by the zero tail
        // if any of that is left.
        let size = self.regions[region].size.clone();
        let by_tail = |tail: Var| {
            Expr::select(
                Cond::less(Expr::Var(tail).max(end.clone()), size),
                unknown.clone().min(tail),
                unknown.clone(),
            )
        };
        let next_nul = tail.map_or(unknown.clone(), by_tail).max(end.clone());
        let ends_before_nul = Cond::at_most(end.clone(), nul_var);
        let without_nul = Expr::select(ends_before_nul, nul.clone(), next_nul);
        let with_nul = start.clone() + written.position.clone();
        let reached = Expr::select(written.has_nul.clone(), with_nul, without_nul);
        let surely_writes = written.has_nul == Cond::TRUE && written.position != Expr::ZERO;
        let conditions = [
            (!surely_writes).then(|| Cond::less(0, at.bytes.clone())),
            (start != Expr::ZERO).then(|| Cond::at_most(start.clone(), nul_var)),
        ];
        let mut new = Expr::select(Cond::all(conditions.into_iter().flatten()), reached, nul);
        // A write may start before the region if that is only a part of what the pointer may reach,
        // or if its index strays. A block of variable size goes without that case, which would cost
        // the relation between its size and its string.
        if self.regions[region].is_outside()
            || at.pointer.only_object() != Some(region)
            || start.as_const().is_some()
            || self.regions[region].size.as_const().is_some()
        {
            new = Expr::select(Cond::less(start, 0), unknown, new);
        }
        updates.push((nul_var, new));
        if let Some(tail) = tail {
            let moved = Expr::Var(tail).max(end);
            updates.push((
                tail,
                Expr::select(written.is_zeros.clone(), tail.into(), moved),
            ));
        }
    }
}
