//! A call through a pointer that the function itself has not set. The stores elsewhere say what it may run.

use loophead_contracts::{Measure, Precondition};
use loophead_ir::{Cond, Expr, Range, Unknown};
use loophead_mir::Call;

use super::Transfer;
use super::calls::Candidate;
use crate::Subject;

/// The number of the check of a call whose targets are not checked.
const UNCHECKED: u32 = 1 << 20;

/// Why a call is taken to run a function.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Certainty {
    Known,
    /// It is the only one that the code in sight stores in the pointer.
    Default,
    /// It is stored in such a pointer, and may never get to this call.
    OneOfSeveral,
}

impl Candidate {
    /// Whether the callers may well know nothing of this precondition. The header that a default
    /// allocator keeps before its blocks is no part of the hook's contract.
    pub fn is_guessed(&self, precondition: &Precondition) -> bool {
        let mut terms = precondition.holds.terms().iter();
        match self.certainty {
            Certainty::Known => false,
            Certainty::Default => terms.any(|it| it.measure == Measure::BytesBefore),
            Certainty::OneOfSeveral => true,
        }
    }
}

impl Transfer<'_, '_> {
    /// The functions with a summary that the call may run, and whether it can run no other.
    pub(super) fn stored_candidates(&mut self, call: &Call) -> Option<(Vec<Candidate>, bool)> {
        let environment = self.function.environment;
        let pointees = environment.pointees(call.pointer.as_ref()?, call.arguments.len())?;
        if pointees.has_unchecked {
            self.for_obligations(|this| {
                let holds = this.unprovable();
                this.require_unlisted(UNCHECKED, Subject::UncheckedCall, holds)
            });
        }
        let known = pointees.functions.iter();
        let mut known = Vec::from_iter(known.filter_map(|it| Some((it, environment.summary(it)?))));
        let are_all = pointees.are_all && known.len() == pointees.functions.len();
        let certainty = match (pointees.functions.len(), are_all) {
            (1, true) => Certainty::Known,
            (1, false) => Certainty::Default,
            _ => Certainty::OneOfSeveral,
        };
        if !are_all {
            known.retain(|it| !it.1.contract.requires.is_empty());
        }
        let last = known.len().checked_sub(1)? as i128;
        let choice = match last {
            0 => Expr::ZERO,
            _ => self.arbitrary(Range::new(0, last), Unknown::Opaque),
        };
        let candidates = (0..)
            .zip(known)
            .map(|(place, (symbol, summary))| Candidate {
                symbol: symbol.clone(),
                summary,
                is_called: Cond::equal(choice.clone(), Expr::Const(place)),
                certainty,
            });
        Some((candidates.collect(), are_all))
    }
}
