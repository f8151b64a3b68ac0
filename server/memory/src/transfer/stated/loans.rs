//! A call that writes an object without knowing of its invariant, as `fread(list, …)` or `parse(&list->cap)` does.

use std::sync::Arc;

use loophead_contracts::stated::Conjunct;
use loophead_contracts::{Destination, Write};
use loophead_ir::Expr;
use loophead_mir::{Loan, Touch};

use super::super::aliasing::Located;
use super::super::{Transfer, library};
use crate::model::cells::CellId;
use crate::model::stated::Lent;
use crate::{Occasion, Summary};

/// The callee's writes to the object, other than as a structure of its own type.
fn untyped_writes<'a>(summary: &'a Summary, loan: &'a Loan) -> impl Iterator<Item = &'a Write> {
    summary.contract.effects.writes.iter().filter(|it| {
        it.to == Destination::Parameter(loan.argument)
            && (loan.is_field || it.class.member.is_none())
    })
}

impl Transfer<'_, '_> {
    fn borrower(&self, loan: &Loan) -> Option<Arc<Summary>> {
        self.function.environment.summary(loan.callee.as_ref()?)
    }

    pub(super) fn is_written_by(&self, loan: &Loan) -> bool {
        if let Some(summary) = self.borrower(loan) {
            let effects = &summary.contract.effects;
            let is_kept = effects.anything && !effects.borrows.contains(&loan.argument);
            return untyped_writes(&summary, loan).next().is_some() || (is_kept && loan.is_field);
        }
        let external = loan.callee.as_ref().filter(|it| it.unit.is_none());
        let modelled = external.and_then(|it| library::effects(&it.name, false));
        modelled.map_or(loan.is_field, |it| !it.writes.is_empty())
    }

    /// Whether a check after the call is not enough for a field: the callee stores its address, or
    /// relies on the invariant while it writes the field.
    pub(super) fn outlasts_call(&self, loan: &Loan, conjunct: &Conjunct) -> bool {
        let summary = self.borrower(loan).filter(|_| loan.is_field);
        summary.is_some_and(|summary| {
            let effects = &summary.contract.effects;
            let mut relied_on = effects.relies_on.iter();
            effects
                .pointers
                .keeps
                .iter()
                .any(|it| it.0 == loan.argument)
                || (untyped_writes(&summary, loan).next().is_some()
                    && relied_on.any(|it| it.0 == conjunct.quote.annotation))
        })
    }

    pub(super) fn begin_loan(&mut self, cell: CellId, loan: &Loan) {
        let is_past = |it: &Write| {
            loan.bytes
                .is_some_and(|size| it.bytes.is_none_or(|it| it.1 > size))
        };
        let summary = self.borrower(loan);
        let is_exceeded = summary.is_some_and(|it| untyped_writes(&it, loan).any(is_past));
        if let Some(tracked) = self.state.stated.invariants.get_mut(&cell) {
            tracked.lent = Some(Lent {
                bytes: loan.bytes,
                written: 0,
                is_exceeded,
            });
        }
    }

    /// Notes the loans whose objects this write may go past, and says whether there are any.
    pub(in crate::transfer) fn exceed_loans(&mut self, at: &Located) -> bool {
        let mut found = false;
        for (cell, _) in self.invariants_with(|it| self.may_touch(at, it)) {
            let tracked = self.state.stated.invariants.get_mut(&cell);
            if let Some(lent) = tracked.and_then(|it| it.lent.as_mut())
                && let Some(size) = lent.bytes
                && at.bytes.as_const().is_none_or(|it| it > size)
            {
                (lent.is_exceeded, found) = (true, true);
            }
        }
        found
    }

    /// Opens the invariant if the call has written a part. `None` if the object was lost track of.
    pub(super) fn end_loan(&mut self, touch: &Touch, conjunct: &Arc<Conjunct>) -> Option<()> {
        let (cell, object) = self.invariant_cell(touch, conjunct)?;
        let lent = self
            .state
            .stated
            .invariants
            .get(&cell)?
            .lent
            .unwrap_or_default();
        if lent.written != 0 {
            let mut fetched = self.fetch_parts(conjunct, &object)?;
            fetched.extend(self.elements_cell(conjunct, &self.scope_of_invariant(cell)));
            self.helpers.stated.parts.insert(cell, fetched);
            self.open_invariant(cell, lent.written);
        }
        self.state.stated.invariants.get_mut(&cell)?.lent = None;
        let size = self.cells[cell].region().map(|it| &self.regions[it].size);
        // The other elements are not tracked, and are now just like this one.
        if lent.is_exceeded && size != lent.bytes.map(Expr::Const).as_ref() {
            self.hand_out_invariant(cell, Occasion::Unfinished);
        }
        Some(())
    }
}
