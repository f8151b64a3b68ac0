//! Memory that the library lends to the program, and memory of the program's that it holds on to.
//!
//! A pointer that is known to lead to what the library takes back is marked as dangling. Any other
//! pointer from outside to the same type is put in doubt.

use std::collections::BTreeSet;

use loophead_contracts::Freed;
use loophead_contracts::stated::Expression;
use loophead_ir::{Cond, Expr, Unknown, Var};
use loophead_mir::{AliasClass, Call, Gap, Instruction, Symbol};

use super::Model;
use super::context::{Buffer, Context};
use crate::model::cells::{Anchor, CellId, Content};
use crate::model::footprint::Footprint;
use crate::model::lifetime::Dangling;
use crate::model::regions::{Kind, Region, RegionId};
use crate::transfer::{Held, Resolved, Transfer};
use crate::{End, Ending, Subject};

/// The names that tie a `lend` to the calls that end the loan. None ends a `STATIC` one.
pub(super) const FAMILIES: [&str; 6] =
    ["STATIC", "FOLDER", "TREE", "LIBRARY", "DATABASE", "LOCALE"];

impl Context<'_, '_, '_> {
    /// The result lives for as long as `owner` is open.
    pub fn lend(&mut self, owner: &Buffer) {
        let Some((register, _)) = self.call.result.filter(|it| it.1.is_pointer()) else {
            return;
        };
        let lent = self.transfer.outside_pointer(register, 1, Unknown::Call);
        if let Some(region) = lent.only_object() {
            let cell = self.transfer.owner_cell(region);
            self.transfer
                .set_cell(cell, Held::Pointer(owner.at.clone()));
        }
        self.result = Some(Held::Pointer(lent));
    }

    /// Ends the loans of `owner`, or may end any of the family's if there is none.
    pub fn recall(&mut self, family: &Expression, owner: Option<&Buffer>) {
        let transfer = &mut *self.transfer;
        let closed = owner.and_then(|it| it.at.only_object());
        let closed = closed.filter(|it| transfer.regions[*it].is_single());
        let mut sizes = BTreeSet::new();
        for lent in transfer.loans(family) {
            sizes.insert(transfer.regions[lent].element_size);
            let cell = transfer.owner_cell(lent);
            let lender = transfer.pointer_in_cell(cell);
            match lender.and_then(|it| it.only_object()).zip(closed) {
                Some((lender, closed)) if lender == closed => transfer.take_back(lent, true),
                _ => transfer.take_back(lent, false),
            }
        }
        // Only the program's headers give an entry's size, so without a loan in sight it is any.
        sizes.insert(if sizes.is_empty() { 0 } else { 1 });
        let may_be_old = !closed.is_some_and(|it| transfer.is_opened_here(it));
        transfer.put_in_doubt(sizes, may_be_old);
    }

    /// Like [`Self::recall`], for a call so common that only the results in sight are doubted.
    pub fn outdate(&mut self, family: &Expression) {
        for lent in self.transfer.loans(family) {
            self.transfer.take_back(lent, false);
        }
    }

    /// Frees what the library's pointers in `holder` lead to, and so on from there. The types that
    /// the program may see those blocks as have these sizes.
    pub fn release(&mut self, holder: &Buffer, sizes: &'static [Expression]) {
        if holder.at.is_null() {
            return;
        }
        let sizes = sizes.iter().map(|it| self.integer(it).as_const());
        let sizes = BTreeSet::from_iter(sizes.map(|it| it.unwrap_or(0)));
        let span = holder
            .at
            .offsets()
            .constant()
            .zip(self.element_size(holder));
        let transfer = &mut *self.transfer;
        let start = holder.at.only_object().zip(span);
        let start = start.filter(|it| transfer.regions[it.0].is_single());
        let mut pending = Vec::from_iter(start.map(|(it, (at, size))| (it, at..at + size)));
        let mut seen = BTreeSet::new();
        while let Some((region, bytes)) = pending.pop() {
            let is_whole = seen.contains(&region);
            for cell in transfer.available_cells(|it, cell| it.cells[cell].region() == Some(region))
            {
                let offset = transfer.cells[cell].offset.as_const();
                if (is_whole || offset.is_some_and(|it| bytes.contains(&it)))
                    && let Some(block) = transfer.loaded_from(cell)
                    && seen.insert(block)
                {
                    pending.push((block, 0..0));
                }
            }
        }
        seen.into_iter().for_each(|it| transfer.take_back(it, true));
        let may_be_old = !transfer.roots_of(&holder.at).all(Region::is_own);
        transfer.put_in_doubt(sizes, may_be_old);
    }

    /// The library uses the object in later calls that do not mention it. Only a static one is sure
    /// to be alive then.
    pub fn retain(&mut self, object: Option<&Buffer>, argument: usize) {
        let is_static = |it: &Region| matches!(it.kind, Kind::Global(_) | Kind::Text(..));
        match object {
            Some(object) if object.at.is_null() => {}
            Some(object) if self.transfer.roots_of(&object.at).all(is_static) => {}
            _ => self.cannot_check(argument, Gap::Indirect),
        }
        object.inspect(|it| self.transfer.keep(&it.at));
    }

    /// Says whether an object such as a `regex_t` now holds blocks of the library's.
    pub fn set_ready(&mut self, object: &Buffer, is_ready: bool) {
        let mut marker = object.at.clone();
        marker.points_to.validity.ending = (!is_ready).then(|| self.transfer.freed_here(true));
        if let Some(cell) = self.transfer.readiness_cell(&object.at) {
            self.transfer.set_cell(cell, Held::Pointer(marker));
        }
        if !is_ready {
            let size = self.element_size(object).unwrap_or(0);
            self.transfer.put_in_doubt([hidden_type(size)], false);
        }
    }

    /// Checks that such an object has not given up its blocks.
    pub fn check_ready(&mut self, object: &Buffer) {
        let size = hidden_type(self.element_size(object).unwrap_or(0));
        let part = self.next_part(object.argument);
        let cell = self.transfer.readiness_cell(&object.at);
        let Some(marker) = cell.and_then(|it| self.transfer.pointer_in_cell(it)) else {
            return self.transfer.check_hidden(size);
        };
        let Some(ending) = marker.points_to.validity.ending else {
            return;
        };
        self.transfer.for_obligations(|it| {
            let holds = match ending.is_sure {
                true => Cond::FALSE,
                false => it.either_way(),
            };
            it.require_unlisted(part, Subject::Lifetime(ending), holds);
        });
    }
}

/// Types go by their size. The blocks behind an object have a negative one, which none of the
/// program's types shares.
pub(super) const fn hidden_type(size: i128) -> i128 {
    -size
}

impl Transfer<'_, '_> {
    /// The library may give the pointer back after its object has ended.
    pub(super) fn keep(&mut self, pointer: &Resolved) {
        self.escape(pointer);
        if !pointer.is_null() {
            self.note_kept(pointer, None);
        }
    }

    pub(super) fn freed_here(&self, is_sure: bool) -> Ending {
        Ending {
            how: End::Freed,
            site: self.site,
            is_sure,
        }
    }

    pub(super) fn take_back(&mut self, lent: RegionId, is_sure: bool) {
        let flag = self.death_flag(lent);
        match is_sure {
            true => self.assign(flag, Expr::ONE),
            false => {
                let ends = self.either_way();
                self.assign(flag, Expr::select(ends, Expr::ONE, flag.into()));
            }
        }
        self.mark_pointers_to(lent, self.freed_here(is_sure));
    }

    /// Pointers that are not tracked may dangle if they have these types, here and in the callers.
    pub(super) fn put_in_doubt(&mut self, sizes: impl IntoIterator<Item = i128>, may_be_old: bool) {
        for element_size in sizes {
            self.add_dangling(Dangling {
                spares: None,
                only: None,
                element_size,
                may_be_old,
                site: self.site,
            });
            self.note_pointers(|it| _ = it.frees.insert(Freed::Elsewhere(element_size)));
        }
    }

    /// Checks a use of the library's own blocks, of which nothing is tracked.
    pub(super) fn check_hidden(&mut self, size: i128) {
        self.note_pointers(|it| _ = it.follows.insert((size, None)));
        self.for_obligations(|this| this.check_untracked(|it| it.element_size == size));
    }

    /// This function's calls of the library, with the register of each one's result.
    fn library_results(&self) -> impl Iterator<Item = (Var, &'static Model)> {
        let modelled = |(callee, call): (&Symbol, &Call)| {
            let model = super::model(&callee.name, call).filter(|_| callee.unit.is_none())?;
            Some((call.result?.0, model))
        };
        let calls = self
            .mir
            .instructions()
            .filter_map(Instruction::as_direct_call);
        calls.filter_map(modelled)
    }

    /// Whether the region is the result of a library call, such as `fopen`, in this function.
    pub(super) fn is_opened_here(&self, region: RegionId) -> bool {
        let kind = &self.regions[region].kind;
        self.library_results()
            .any(|it| *kind == Kind::Outside(it.0))
    }

    /// Whether the region is a result that the library only lends.
    pub(super) fn is_lent(&self, region: RegionId) -> bool {
        let kind = &self.regions[region].kind;
        let is_own_result =
            |it: (Var, &Model)| *kind == Kind::Outside(it.0) && it.1.lends().is_some();
        matches!(kind, Kind::Outside(_)) && self.library_results().any(is_own_result)
    }

    fn loans(&self, family: &Expression) -> Vec<RegionId> {
        let is_lender = |it: &(Var, &Model)| it.1.lends() == family.as_name();
        let results = self.library_results().filter(is_lender);
        Vec::from_iter(results.filter_map(|it| self.regions.find(&Kind::Outside(it.0))))
    }

    /// The object of the pointer in a cell, if that was read there and not stored by the program.
    pub(super) fn loaded_from(&self, cell: CellId) -> Option<RegionId> {
        let var = self.cells[cell].var;
        let object = self.pointer_in_cell(cell)?.only_object()?;
        matches!(self.regions[object].kind, Kind::Outside(it) | Kind::Entry(it) if it == var)
            .then_some(object)
    }

    pub(super) fn pointer_in_cell(&self, cell: CellId) -> Option<Resolved> {
        let var = self.cells[cell].var;
        (self.is_available(cell) && self.state.pointers.contains(&var))
            .then(|| self.pointer_in(var))
    }

    /// Holds the handle that lent a region. No write changes that, so it has no footprint.
    fn owner_cell(&mut self, lent: RegionId) -> CellId {
        self.private_cell("library::owners", lent.0.into(), &[])
    }

    /// Holds a pointer to the object, which dangles once its blocks are freed. It is available for
    /// as long as nothing else may have written to the object.
    fn readiness_cell(&mut self, object: &Resolved) -> Option<CellId> {
        let (root, offset, _) = self.locate_bytes(object, Expr::ONE).fixed_bytes()?;
        let key = (i128::from(root.0) << 64) + offset;
        (!self.regions[root].is_outside() || self.regions[root].is_entry())
            .then(|| self.private_cell("library::ready", key, &[root]))
    }

    /// A cell of no real object, for a pointer that only the library sees.
    fn private_cell(&mut self, table: &str, key: i128, roots: &[RegionId]) -> CellId {
        let symbol = Symbol::external(&table.into());
        let anchor = Anchor::Region(self.regions.global(&symbol, None, self.variables));
        let content = Content::Value(self.machine.pointer());
        let footprint = Footprint::all_of(roots, AliasClass::ANY);
        self.cell(anchor, &key.into(), content, &footprint)
    }
}
