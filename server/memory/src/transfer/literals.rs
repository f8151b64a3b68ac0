//! The program's own stores into string literals.

use loophead_contracts::Destination;
use loophead_ir::Cond;
use loophead_mir::{Gap, Operation};

use super::calls::Candidate;
use super::{Invocation, Resolved, Transfer};
use crate::model::regions::{Kind, RegionId};

/// The number of this check among those of its site.
const NOT_TO_LITERAL: u32 = 1 << 11;

impl Transfer<'_, '_> {
    pub(super) fn check_store_is_not_to_literal(&mut self, pointer: &Resolved) {
        // A callee may store only for some texts, as one that trims a newline does.
        let is_own = self.site_info().callee.is_none();
        self.check_not_literal(pointer, "=", is_own, 0);
    }

    /// Checks that a callee writes to no literal that it is passed.
    pub(super) fn check_written_arguments(&mut self, candidates: &[Candidate], call: &Invocation) {
        for index in 0..call.values.len() as u32 {
            let writer = candidates.iter().find(|it| {
                let mut writes = it.summary.contract.effects.writes.iter();
                writes.any(|it| it.to == Destination::Parameter(index))
            });
            if let Some((writer, pointer)) = writer.zip(call.pointer(index)) {
                self.check_not_literal(pointer, &writer.symbol.name, false, index);
            }
        }
    }

    /// `writer` may write through `pointer`, or does if that `is_sure`. `part` tells apart the
    /// checks of one call.
    fn check_not_literal(&mut self, pointer: &Resolved, writer: &str, is_sure: bool, part: u32) {
        let cases = self.literal_cases(pointer);
        let holds = match cases.len() {
            0 => return,
            count if is_sure && count == pointer.objects().len() => Cond::FALSE,
            _ => Cond::any([!Cond::any(cases), self.unprovable()]),
        };
        let operation = Operation::Unmodelled {
            function: writer.into(),
            argument: self.site,
            gap: Gap::Literal,
        };
        self.require_kind(NOT_TO_LITERAL + part, operation, holds);
    }

    /// For each literal among the objects of `pointer`, the condition that it leads there.
    pub(super) fn literal_cases(&self, pointer: &Resolved) -> Vec<Cond> {
        let is_text = |it: &&RegionId| matches!(self.regions[**it].kind, Kind::Text(..));
        let literals = pointer.objects().iter().filter(is_text);
        Vec::from_iter(literals.map(|it| pointer.leads_to(*it)))
    }
}
