//! What the search needs to know of the source, and the graph does not record.

use loophead_contracts::{AccessPath, Measure};
use loophead_ir::{Site, Var};
use loophead_memory::Lowered;
use loophead_mir::{CheckKind, Location, contains};

pub(super) struct Source<'a> {
    lowered: &'a Lowered,
    assertions: Vec<&'a Location>,
}

impl<'a> Source<'a> {
    pub fn of(lowered: &'a Lowered) -> Source<'a> {
        let obligations = lowered.obligations.iter();
        let assertions = obligations.filter(|it| it.kind == CheckKind::Assert);
        Source {
            lowered,
            assertions: assertions.map(|it| lowered.location(it.site)).collect(),
        }
    }

    /// An assertion's tests are checks, and state no bound.
    pub fn is_in_assertion(&self, site: Site) -> bool {
        let (function, span) = self.lowered.location(site).written_at();
        let mut places = self.assertions.iter().map(|it| it.written_at());
        places.any(|(other, whole)| contains(whole, span) && other == function)
    }

    /// Whether the variable holds, on entry, a value in memory and not a parameter.
    pub fn is_content(&self, var: Var) -> bool {
        let mut inputs = self.lowered.inputs.iter().filter(|it| it.var == var);
        inputs.any(|it| {
            it.term.measure == Measure::Value && matches!(it.term.path, AccessPath::Memory { .. })
        })
    }

    /// Whether the arguments of the call read a variable that `chosen` accepts.
    pub fn is_passed(&self, call: Site, chosen: &dyn Fn(Var) -> bool) -> bool {
        let (call, readings) = (self.lowered.location(call), self.lowered.readings.iter());
        let mut arguments = readings.filter(|it| contains(call.span, it.span));
        call.inlined_from.is_none() && arguments.any(|it| it.value.as_var().is_some_and(chosen))
    }
}
