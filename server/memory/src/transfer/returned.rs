//! The values of a callee's outputs, in its caller.

use loophead_contracts::{AccessPath, Assumptions, Measure, Root, Term};
use loophead_ir::{Cond, Expr, Reason, Unknown, Var};
use loophead_mir::OFFSETS;

use super::allocators::is_settled;
use super::calls::Candidate;
use super::{Held, Invocation, Resolved, Transfer};
use crate::model::cells::Content;
use crate::model::regions::RegionId;

/// What the caller has made of a call's result and outputs so far.
pub(super) struct Returned {
    /// Set if the result is a block: whether its size is known from the arguments.
    pub has_size: Option<bool>,
    pub placed: Option<Placed>,
    /// The objects of the pointers that it has read from memory. Their regions may have stood for
    /// other objects before the call.
    pub renewed: Vec<RegionId>,
}

/// A result that lies in an argument's object.
pub(super) struct Placed {
    address: Expr,
    offset: Expr,
}

/// A postcondition with several cases. A convex domain joins them, so they are assumed again once a
/// test of the result has ruled some out.
#[derive(Clone)]
pub(super) struct Cases {
    sure: Cond,
    provided: Option<(Cond, Assumptions)>,
    /// The result, or its address, and the copies of that.
    results: Vec<Var>,
}

impl Cases {
    fn conditions(&self) -> impl Iterator<Item = &Cond> {
        self.provided.iter().map(|it| &it.0).chain([&self.sure])
    }

    pub fn mention(&self, var: Var) -> bool {
        self.conditions().any(|it| it.any_var(|own| own == var))
    }

    pub fn note_copy(&mut self, var: Var, value: &Expr) {
        if value.any_var(|it| self.results.contains(&it)) {
            self.results.push(var);
        }
    }

    pub fn are_told_apart_by(&self, test: &Cond) -> bool {
        test.any_var(|it| self.results.contains(&it))
    }
}

fn is_in_result(path: &AccessPath) -> bool {
    matches!(path, AccessPath::Memory { root: Root::Pointee(holder), .. }
        if matches!(**holder, AccessPath::Result(_)))
}

impl Transfer<'_, '_> {
    /// Assumes what a call leaves true.
    pub(super) fn assume_outcome(
        &mut self,
        sure: Cond,
        provided: Option<(Cond, Assumptions)>,
        call: &Invocation,
    ) {
        let mut results = Vec::from_iter(call.result.map(|it| it.0));
        if let Some((register, _)) = call.result.filter(|it| it.1.is_pointer()) {
            let result = self.pointer_in(register);
            results.extend(self.roots_of(&result).filter_map(|it| it.address.as_var()));
            results.extend(result.selector.vars());
        }
        let cases = Cases {
            sure,
            provided,
            results,
        };
        self.assume_cases(&cases);
        // Cases that speak of the result alone have nothing more to give.
        let says_more = |it: &Cond| matches!(it, Cond::Or(_)) && it.vars().len() > 1;
        let is_worth_it = self.out.wants_graph() && cases.conditions().any(says_more);
        self.cases = is_worth_it.then_some(cases);
    }

    pub(super) fn assume_cases(&mut self, cases: &Cases) {
        self.assume(cases.sure.clone(), Reason::Guarantee);
        if let Some((holds, assumes)) = cases.provided.clone() {
            self.out.given(holds, assumes);
        }
    }

    /// The argument whose object the result lies in, in a form that the call's effects leave alone.
    pub(super) fn argument_around_result(
        &mut self,
        candidates: &[Candidate],
        invocation: &Invocation,
    ) -> Option<Resolved> {
        let [only] = candidates else { return None };
        invocation.result.filter(|it| it.1.is_pointer())?;
        let index = only.summary.contract.effects.pointers.result_lies_with?;
        let argument = invocation.pointer(index).filter(|it| !it.is_null())?;
        Some(self.kept_pointer(argument.clone()))
    }

    /// Any pointer into the object of `argument`, or a null one.
    pub(super) fn result_within(&mut self, argument: Resolved) -> (Held, Placed) {
        let address = self.arbitrary(self.machine.pointer().range(), Unknown::Call);
        let offset = self.arbitrary(OFFSETS, Unknown::Call);
        let result = argument.plus(offset.clone());
        let result = result.or_null(Cond::unequal(address.clone(), 0));
        (Held::Pointer(result), Placed { address, offset })
    }

    /// The object that an output lies in. It is found before the call, which may change the
    /// pointers that lead to it.
    pub(super) fn output_place(&mut self, output: &Term, call: &Invocation) -> Option<Resolved> {
        let object = match &output.path {
            path if is_in_result(path) => return None,
            AccessPath::Memory { root, .. } => self.root_pointer(root, &call.scope())?,
            holder @ AccessPath::Parameter(..) => {
                let value = self.path_value(holder, &call.scope())?;
                value.as_pointer()?.clone()
            }
            _ => return None,
        };
        let is_steady = |value: &Expr| !self.reads_memory(value);
        let is_lost = object.is_null() || self.leads_to_last_result(&object.points_to, call);
        (is_steady(&object.selector) && is_steady(&object.offset) && !is_lost).then_some(object)
    }

    pub(super) fn output(
        &mut self,
        output: &Term,
        place: Option<Resolved>,
        returned: &mut Returned,
        call: &Invocation,
    ) -> Expr {
        if returned.has_size.is_some_and(|it| is_settled(output, it)) {
            return self.any_size(Unknown::Opaque);
        }
        let result = call.result.map(|it| self.value_in(it.0, it.1));
        let is_renewed = |it: &Resolved| {
            self.roots_of(it)
                .any(|it| returned.renewed.contains(&it.root))
        };
        let place = place.filter(|it| !is_renewed(it));
        let value = match (&output.path, &returned.placed) {
            (AccessPath::Result(_), Some(placed)) if output.measure == Measure::Address => {
                return placed.address.clone();
            }
            (AccessPath::Result(_), Some(placed)) if output.measure == Measure::Offset => {
                return placed.offset.clone();
            }
            (AccessPath::Result(scalar), _) => {
                result.filter(|_| call.result.is_some_and(|it| it.1 == *scalar))
            }
            (AccessPath::Parameter(..), _) => place.map(Held::Pointer),
            (path, _) => {
                let made = result.as_ref().and_then(Held::as_pointer).cloned();
                let object = if is_in_result(path) { made } else { place };
                let value = object.and_then(|it| self.read_output(path, it, call));
                let pointer = value.as_ref().and_then(Held::as_pointer).into_iter();
                returned.renewed.extend(pointer.flat_map(|it| it.objects()));
                value
            }
        };
        let number = self.measured(output.measure, value.clone());
        // A wrapper leaves its own callers the strings and buffers that its callee has made.
        match (
            output.measure,
            value.and_then(|it| it.as_pointer()?.only_object()),
        ) {
            (Measure::Strlen, Some(string)) if let Some(cell) = self.first_nul_cell(string) => {
                self.cells[cell].is_written = true
            }
            (Measure::Bytes, Some(buffer)) if self.regions[buffer].element_size <= 8 => {
                self.helpers.measured.insert(buffer);
            }
            _ => {}
        }
        number
    }

    fn read_output(
        &mut self,
        path: &AccessPath,
        object: Resolved,
        call: &Invocation,
    ) -> Option<Held> {
        let (at, scalar) = self.locate_path(path, object.clone())?;
        let value = self.read_path(path, object, &call.scope())?;
        // The postcondition counts a null pointer as having any room, which no known object has.
        let is_foreign = |it: &Resolved| self.regions_of(it).all(|it| it.is_outside());
        value.as_pointer().is_none_or(is_foreign).then_some(())?;
        if let Some(cell) = self.available_at(&at, Content::Value(scalar)) {
            self.cells[cell].is_written = true;
        }
        Some(value)
    }
}
