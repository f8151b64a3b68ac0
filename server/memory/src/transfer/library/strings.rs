//! Reading strings, narrow and wide.

use loophead_ir::{Cond, Expr, Unknown};
use loophead_mir::{AliasClass, Gap, Symbol};

use super::context::{Buffer, Context, Use};
use crate::model::cells::{Anchor, CellId, Content, canonical};
use crate::model::footprint::Footprint;
use crate::model::regions::RegionId;
use crate::model::stride::Stride;
use crate::transfer::contents::element_index;
use crate::transfer::{Held, Resolved};

impl Context<'_, '_, '_> {
    pub fn is_wide(&self, string: &Buffer) -> bool {
        string.ty.is_pointer_to("wchar_t")
    }

    /// The elements of a wide string whose content is known. They may run past its object's end.
    pub fn wide_text(&self, string: &Resolved) -> Option<Vec<i128>> {
        let at = self.transfer.locate_bytes(string, Expr::ONE);
        let (root, start, _) = at.fixed_bytes().filter(|it| it.1 >= 0)?;
        let is_steady = self.transfer.is_constant(&at) || !self.transfer.is_racy(&at.footprint);
        let content = self.transfer.content(root).filter(|_| is_steady)?;
        let wchar = self.transfer.machine.wchar;
        let elements = (0..).map(|index| content.number(start + index * wchar.bytes(), wchar));
        elements.take_while(|it| *it != Some(0)).collect()
    }

    /// A wide string's length has no cell. It is only known to end by any element that is zero.
    fn wide_length(&mut self, string: &Resolved) -> Expr {
        let (wchar, length) = (self.transfer.machine.wchar, self.any_size(Unknown::Memory));
        let at = self.transfer.locate_bytes(string, Expr::ONE);
        self.transfer.note_access(&at.footprint, false);
        let elements = self.transfer.available_cells(|this, cell| {
            let cell = &this.cells[cell];
            Some(cell.anchor) == at.anchor && cell.content == Content::Value(wchar)
        });
        elements.into_iter().fold(length, |length, cell| {
            let cell = &self.transfer.cells[cell];
            let distance = canonical(&(cell.offset.clone() - at.offset.clone()));
            if !Stride::of(&distance).is_aligned_with(0, wchar.bytes()) {
                return length;
            }
            let index = element_index(&distance, (0, wchar.bytes(), 0));
            let is_end = Cond::all([Cond::equal(cell.var, 0), Cond::at_most(0, index.clone())]);
            Expr::select(is_end, length.clone().min(index), length)
        })
    }

    /// Says that a wide string of which `count` elements have just been written has a NUL at
    /// `length`, if that is among them.
    pub fn end_wide_string(&mut self, string: &Buffer, length: Expr, count: Expr) {
        let Some((scalar, class)) = self.typed(string).filter(|_| !string.at.may_be_null()) else {
            return;
        };
        let (position, value) = match length.clone() + 1 == count {
            true => (length, Expr::ZERO),
            false => {
                let any = self.transfer.arbitrary(scalar.range(), Unknown::Memory);
                let is_among = Cond::less(length.clone(), count.clone());
                (
                    length.min(count - 1).max(0),
                    Expr::select(is_among, Expr::ZERO, any),
                )
            }
        };
        let position = self.transfer.named(position, self.transfer.machine.sizes());
        let end = self.advanced(string, position);
        self.transfer
            .store_through(&end.at, Held::Number(value), scalar, class);
    }

    /// How many elements come before the NUL, which may lie past the object's end.
    pub fn length(&mut self, string: &Buffer) -> Expr {
        let known = self
            .lengths
            .iter()
            .find(|it| string.is_argument && it.0 == string.argument);
        if let Some((_, length)) = known {
            return length.clone();
        }
        let length = match self.is_wide(string) {
            false => self.transfer.string_length(&string.at),
            true => match self.wide_text(&string.at) {
                Some(text) => Expr::Const(text.len() as i128),
                None => self.wide_length(&string.at),
            },
        };
        self.lengths.extend(
            string
                .is_argument
                .then(|| (string.argument, length.clone())),
        );
        length
    }

    /// Checks that a string ends inside its object, or has `limit` elements there, and gives how
    /// many characters are read. Unless it `is_exact`, the function may stop before the end.
    pub fn scan(&mut self, string: &Buffer, limit: Option<Expr>, is_exact: bool) -> Expr {
        let length = self.length(string);
        let capped = |value: Expr| limit.iter().cloned().fold(value, Expr::min);
        // A narrow literal has no wide NUL.
        let is_literal = self.transfer.is_literal(&string.at) && !self.is_wide(string);
        if !is_literal && !string.at.is_null() {
            let mut bytes = self.bytes_of(string, capped(length.clone() + 1));
            // A wide string is seldom measured, so a limit past its end is no sign of a fault.
            if self.is_wide(string) && length.as_const().is_none() && limit.is_some() {
                let fits = Cond::at_most(bytes.clone(), self.transfer.room_after(&string.at));
                bytes = Expr::select(fits, Expr::ZERO, self.any_size(Unknown::Opaque));
            }
            // Where the pointer is null, its array need not hold a string, as after a call that failed.
            if string.at.may_be_null() {
                bytes = Expr::select(
                    Cond::equal(string.at.selector.clone(), 0),
                    Expr::ZERO,
                    bytes,
                );
            }
            self.check(string, bytes, Use::Scan, is_exact);
        }
        capped(length)
    }

    /// A comparison stops at the end of the shorter string, so only a literal bounds how far it
    /// reads the other.
    pub fn compare(&mut self, strings: &[Buffer; 2], limit: Expr) -> Option<Expr> {
        let literals = [0, 1].map(|index| self.transfer.constant_text(&strings[index].at));
        let length_of_other = |index: usize| Some(literals[1 - index].as_ref()?.len() as i128);
        for index in [0, 1] {
            let other = length_of_other(index).map(|length| length + 1);
            self.scan(
                &strings[index],
                Some(other.into_iter().fold(limit.clone(), Expr::min)),
                false,
            );
        }
        // A string that starts with a literal is at least as long. That helps only where a size is
        // known.
        let (string, prefix) = (0..2).find_map(|it| Some((&strings[it], length_of_other(it)?)))?;
        let compared = limit.as_const()?.min(prefix);
        if !self.transfer.is_of_known_size(&string.at) {
            return None;
        }
        let is_too_short = Cond::less(self.length(string), compared);
        let any = self.transfer.arbitrary(self.result_range()?, Unknown::Call);
        let nonzero = Expr::select(Cond::less(any.clone(), 0), any.clone(), any.clone().max(1));
        Some(Expr::select(is_too_short, nonzero, any))
    }

    /// `strtok` and its kin. With a null pointer they go on in the string of an earlier call, which
    /// the library remembers, or else the pointer at `state` does.
    ///
    /// A cell of no real object holds that string. Its footprint is the string's object, so it is
    /// available for as long as nothing else may have written over the string's end.
    pub fn tokenise(&mut self, string: &Buffer, state: Option<&Buffer>) {
        let mut rest = Some(string.at.clone());
        self.scan(string, None, false);
        if string.at.may_be_null() {
            let cell = self
                .tokenised(state, &[])
                .filter(|it| self.transfer.is_available(*it));
            let earlier = cell.map(|it| self.transfer.pointer_in(self.transfer.cells[it].var));
            match &earlier {
                Some(earlier) => self.check(
                    &string.moved_to(earlier.clone()),
                    Expr::ZERO,
                    Use::Read,
                    false,
                ),
                None => self.cannot_check(string.argument, Gap::Indirect),
            }
            rest = earlier.filter(|_| string.at.is_null());
        }
        // Writing a NUL leaves every string with an end.
        let anchor = Anchor::Region(self.tokeniser());
        let others = self
            .transfer
            .available_cells(|it, cell| it.cells[cell].anchor == anchor);
        let held = |cell: &CellId| {
            (
                *cell,
                self.transfer.pointer_in(self.transfer.cells[*cell].var),
            )
        };
        let others = Vec::from_iter(others.iter().map(held));
        self.transfer.keep(&string.at);
        if let Some(state) = state {
            self.overwrite(
                state,
                Expr::Const(self.transfer.machine.pointer_bytes.into()),
            );
        }
        self.transfer.write_to_what_has_escaped();
        let own = self.tokenised(state, &[]);
        let others = others
            .into_iter()
            .filter(|it| own.is_some_and(|own| own != it.0));
        for (cell, pointer) in others {
            self.transfer.set_cell(cell, Held::Pointer(pointer));
        }
        if let Some(rest) = rest
            && let Some(cell) = self.tokenised(state, &[&rest])
        {
            self.transfer.set_cell(cell, Held::Pointer(rest));
        }
    }

    fn tokeniser(&mut self) -> RegionId {
        let symbol = Symbol::external(&"strtok::rest".into());
        self.transfer
            .regions
            .global(&symbol, None, self.transfer.variables)
    }

    /// The cell for the string that `state` is in, with a footprint that covers `strings`.
    fn tokenised(&mut self, state: Option<&Buffer>, strings: &[&Resolved]) -> Option<CellId> {
        let place = match state {
            Some(state) => {
                let at = self.transfer.locate_bytes(&state.at, Expr::ONE);
                let (root, offset, _) = at.fixed_bytes()?;
                (i128::from(root.0) << 64) + offset
            }
            None => 0,
        };
        let pointers = strings.iter().copied().chain(state.map(|it| &it.at));
        let roots = Vec::from_iter(
            pointers
                .flat_map(|it| self.transfer.regions_of(it))
                .map(|it| it.root),
        );
        let footprint = Footprint::all_of(&roots, AliasClass::ANY);
        let (anchor, content) = (
            Anchor::Region(self.tokeniser()),
            Content::Value(self.transfer.machine.pointer()),
        );
        Some(
            self.transfer
                .cell(anchor, &place.into(), content, &footprint),
        )
    }
}
