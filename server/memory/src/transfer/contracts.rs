//! A call to a function that is known by its contract.

use loophead_contracts::{AccessPath, Condition, Contract, Measure, Moment, Root, Term};
use loophead_ir::{Cond, Expr, ProbeId, Reason, Unknown};
use loophead_mir::{Call, OFFSETS, Scalar};

use super::calls::Candidate;
use super::loads::Read;
use super::{Held, Invocation, Resolved, Transfer};
use crate::emitter::Probe;
use crate::model::regions::{Kind, RegionId};
use crate::model::state::PointsTo;
use crate::model::validity::Accessible;
use crate::{CallInfo, Subject};

/// What a callee's results are stated in terms of, in a form that outlasts the call's effects.
struct Pending {
    inputs: Vec<Expr>,
    /// The object of each output.
    places: Vec<Option<Resolved>>,
    is_called: Cond,
}

impl Transfer<'_, '_> {
    /// Reading a pointer afresh gives its cell's region a new meaning. If an argument still leads to
    /// such a region, that must happen before the argument is evaluated.
    pub(super) fn fetch_pointer_inputs(&mut self, call: &Call, candidates: &[Candidate]) {
        let invocation = self.invocation(call);
        let pointers = invocation
            .values
            .iter()
            .flatten()
            .filter_map(Held::as_pointer);
        let mut roots = pointers
            .flat_map(Resolved::objects)
            .map(|object| self.regions[object].root);
        if !roots.any(|root| matches!(self.regions[root].kind, Kind::Outside(_))) {
            return;
        }
        for input in candidates.iter().flat_map(|it| &it.summary.contract.inputs) {
            if input.measure == Measure::Address && matches!(input.path, AccessPath::Memory { .. })
            {
                self.path_value(&input.path, &invocation);
            }
        }
    }

    /// Whether the pointer may lead into what this call returned the last time that it ran.
    fn leads_to_last_result(&self, pointer: &PointsTo, invocation: &Invocation) -> bool {
        let last = invocation
            .result
            .map(|(register, _)| Kind::Outside(register));
        pointer
            .targets
            .iter()
            .any(|target| Some(&self.regions[self.regions[*target].root].kind) == last.as_ref())
    }

    /// Says whether the call may return.
    pub(super) fn call_by_contract(
        &mut self,
        call: &Call,
        invocation: &Invocation,
        candidates: &[Candidate],
    ) -> bool {
        let mut inputs: Vec<Vec<Expr>> = candidates
            .iter()
            .map(|candidate| self.enter(call, invocation, candidate))
            .collect();
        if call.is_inlined {
            // The callee's own results take the invariants to hold on entry.
            self.publish_all(&invocation.values);
            return true;
        }
        // That it returned must tell an operand that may have run first nothing of its arguments.
        if call.is_overtaken && candidates.iter().any(|it| it.summary.contract.may_stop) {
            for input in inputs.iter_mut().flatten() {
                *input = self.arbitrary(OFFSETS, Unknown::Call);
            }
        }
        let pending: Vec<Pending> = candidates
            .iter()
            .zip(inputs)
            .map(|(candidate, inputs)| self.before_effects(candidate, inputs, invocation))
            .collect();
        for candidate in candidates {
            self.apply_effects(&candidate.summary.contract.effects, &invocation.values);
        }
        self.take_result(invocation, None);
        self.doubt_result(invocation, candidates);
        let outcomes = candidates.iter().zip(pending).map(|(candidate, pending)| {
            self.outcome(&candidate.summary.contract, pending, invocation)
        });
        let outcome = Cond::any(outcomes.collect::<Vec<_>>());
        let returns = outcome != Cond::FALSE;
        if !returns && call.is_overtaken {
            self.assume_inexact();
            return true;
        }
        let assumes = candidates.iter().map(|it| it.summary.contract.assumes);
        self.assume(outcome, Reason::Postcondition(assumes.collect()));
        if candidates
            .iter()
            .any(|candidate| candidate.summary.contract.may_stop)
        {
            self.assume_inexact();
        }
        returns
    }

    /// A function in sight may return the end of an array. Where its contract speaks of the bytes
    /// after the result, that decides.
    fn doubt_result(&mut self, invocation: &Invocation, candidates: &[Candidate]) {
        let mut terms = candidates
            .iter()
            .flat_map(|it| it.summary.contract.ensures.terms());
        let accessible = match terms.any(|term| term.is_result(Measure::Bytes)) {
            true => Accessible::Nothing,
            false => Accessible::Dereferences,
        };
        if let Some(result) = invocation
            .result
            .and_then(|it| self.state.pointers.get_mut(&it.0))
        {
            result.validity.accessible = accessible;
        }
    }

    fn before_effects(
        &mut self,
        candidate: &Candidate,
        mut inputs: Vec<Expr>,
        invocation: &Invocation,
    ) -> Pending {
        let contract = &candidate.summary.contract;
        let Contract {
            effects, ensures, ..
        } = contract;
        let replaces_result = self
            .state
            .pointers
            .iter()
            .any(|(_, pointer)| self.leads_to_last_result(pointer, invocation));
        if replaces_result || effects.anything || !effects.writes.is_empty() {
            for (term, input) in contract.inputs.iter().zip(&mut inputs) {
                if ensures.terms().contains(term) {
                    *input = self.kept(input.clone());
                }
            }
        }
        let outputs = ensures
            .terms()
            .iter()
            .filter(|it| it.moment == Moment::Return);
        let places = outputs
            .map(|it| self.output_place(it, invocation))
            .collect();
        let flag = Expr::select(candidate.is_called.clone(), Expr::ONE, Expr::ZERO);
        let is_called = Cond::equal(self.pinned(flag, OFFSETS), 1);
        Pending {
            inputs,
            places,
            is_called,
        }
    }

    /// What holds after the call if this is the function that ran.
    fn outcome(&mut self, contract: &Contract, pending: Pending, invocation: &Invocation) -> Cond {
        let mut places = pending.places.into_iter();
        let ensured = contract.ensures.instantiate(|term| match term.moment {
            Moment::Entry => value_of(term, contract, &pending.inputs),
            Moment::Return => self.output(term, places.next().flatten(), invocation),
        });
        Cond::all([pending.is_called, ensured])
    }

    /// Evaluates a callee's inputs, observes them, and checks what it requires.
    fn enter(&mut self, call: &Call, invocation: &Invocation, candidate: &Candidate) -> Vec<Expr> {
        let Candidate {
            symbol,
            summary,
            is_called,
        } = candidate;
        let contract = &summary.contract;
        let (mut inputs, mut objects, mut clamped_extents) = (Vec::new(), Vec::new(), Vec::new());
        for term in &contract.inputs {
            let value = self.path_value(&term.path, invocation);
            let pointer = value
                .as_ref()
                .and_then(Held::as_pointer)
                .filter(|_| term.is_extent());
            objects.push(pointer.and_then(|it| self.object_info(it)));
            inputs.push(match pointer {
                Some(pointer) if term.measure == Measure::Bytes && !pointer.is_null() => {
                    self.room_for_callee(pointer, &mut clamped_extents)
                }
                _ => self.measured(term.measure, value),
            });
        }
        let is_own = self.mir.sites[self.site.0 as usize].callee.is_none();
        if let Some(accesses) = self
            .out
            .accesses()
            .filter(|_| is_own && self.function.has_threads)
        {
            accesses
                .calls
                .insert((symbol.clone(), self.state.lockset.clone()));
        }
        if !self.out.wants_graph() {
            return inputs;
        }
        let requires = if call.is_inlined {
            &[][..]
        } else {
            &contract.requires
        };
        if is_own || !requires.is_empty() {
            let info = CallInfo {
                callee: symbol.clone(),
                summary: summary.clone(),
                site: self.site,
                probe: ProbeId(0),
                inputs: inputs.clone(),
                objects,
                inlined: call.is_inlined,
            };
            self.out.probe(Probe::Call(Box::new(info)), inputs.clone());
        }
        let instantiate = |it: &Condition| it.instantiate(|term| value_of(term, contract, &inputs));
        for (number, precondition) in (0..).zip(requires) {
            if !self.is_discharged(number) {
                let subject = Subject::Precondition {
                    causes: precondition
                        .cases
                        .iter()
                        .map(|it| instantiate(&it.cause))
                        .collect(),
                    clamped_extents: clamped_extents.clone(),
                };
                let obligation = self.obligation(number, precondition.kind, subject, Some(symbol));
                let holds = is_called.clone().implies(instantiate(&precondition.holds));
                self.out.obligation(obligation, holds, false);
            }
        }
        inputs
    }

    /// A callee takes it that its pointer is inside its object, so one before the start has no room.
    fn room_for_callee(&mut self, pointer: &Resolved, clamped: &mut Vec<Expr>) -> Expr {
        let room = self.whole_room(pointer);
        if pointer.offset.as_const().is_some_and(|offset| offset >= 0) {
            return room;
        }
        let before = self.room_before_origin(pointer) + pointer.offset.clone();
        let room = Expr::select(Cond::at_most(0, before), room, Expr::ZERO);
        clamped.push(room.clone());
        room
    }

    /// The room after a pointer, with whatever may follow a trailing array.
    fn whole_room(&mut self, pointer: &Resolved) -> Expr {
        let room = self.room_after(pointer);
        let may_be_larger = |object: &RegionId| self.regions[*object].may_be_larger;
        match pointer.objects().iter().any(may_be_larger) {
            true => room + self.arbitrary(self.machine.sizes(), Unknown::Opaque),
            false => room,
        }
    }

    fn path_value(&mut self, path: &AccessPath, invocation: &Invocation) -> Option<Held> {
        match path {
            AccessPath::Parameter(index, scalar) => {
                let (_, passed) = invocation.arguments.get(*index as usize)?.value.as_ref()?;
                let value = invocation.values[*index as usize].clone()?;
                match (value, *passed, *scalar) {
                    (value, passed, expected) if passed == expected => Some(value),
                    // With no prototype, an argument is only promoted.
                    (Held::Number(number), Scalar::Integer { .. }, Scalar::Integer { .. })
                        if passed.bytes() >= scalar.bytes() =>
                    {
                        Some(Held::Number(Expr::wrap(scalar.range(), number)))
                    }
                    _ => None,
                }
            }
            AccessPath::Result(scalar) => {
                let (register, _) = invocation.result.filter(|result| result.1 == *scalar)?;
                Some(if scalar.is_pointer() {
                    Held::Pointer(self.pointer_in(register))
                } else {
                    Held::Number(register.into())
                })
            }
            AccessPath::Memory { root, .. } => {
                let object = self.root_pointer(root, invocation)?;
                self.read_path(path, &object)
            }
            AccessPath::Subject => None,
        }
    }

    fn root_pointer(&mut self, root: &Root, invocation: &Invocation) -> Option<Resolved> {
        match root {
            Root::Global(symbol) => Some(Resolved::start_of(self.regions.global(
                symbol,
                None,
                self.variables,
            ))),
            Root::Pointee(holder) => self.path_value(holder, invocation)?.as_pointer().cloned(),
        }
    }

    fn read_path(&mut self, path: &AccessPath, object: &Resolved) -> Option<Held> {
        let AccessPath::Memory {
            offset,
            scalar,
            class,
            ..
        } = path
        else {
            return None;
        };
        let at = self.locate(
            object.plus((*offset).into()),
            scalar.bytes().into(),
            *class,
            None,
        );
        Some(self.fetch(&Read {
            at: &at,
            scalar: *scalar,
            selection: None,
            element_size: 1,
            holder: None,
        }))
    }

    pub(super) fn measured(&mut self, measure: Measure, value: Option<Held>) -> Expr {
        match (measure, value) {
            (Measure::Value, Some(Held::Number(number))) => number,
            (Measure::Address, Some(Held::Pointer(pointer))) => self.address(&pointer),
            (_, Some(Held::Pointer(pointer))) if pointer.is_null() => {
                self.arbitrary(self.machine.sizes(), Unknown::Opaque)
            }
            (Measure::Bytes, Some(Held::Pointer(pointer))) => self.whole_room(&pointer),
            (Measure::BytesBefore, Some(Held::Pointer(pointer))) => {
                self.room_before_origin(&pointer) + pointer.offset
            }
            (Measure::Strlen, Some(Held::Pointer(pointer))) => self.string_length(&pointer),
            _ => self.arbitrary(OFFSETS, Unknown::Opaque),
        }
    }

    /// The object that an output lies in, found before the call changes the way to it.
    fn output_place(&mut self, output: &Term, invocation: &Invocation) -> Option<Resolved> {
        let object = match (output.measure, &output.path) {
            (Measure::Value, AccessPath::Memory { root, .. }) => {
                self.root_pointer(root, invocation)?
            }
            (Measure::Strlen, holder @ AccessPath::Parameter(..)) => {
                self.path_value(holder, invocation)?.as_pointer()?.clone()
            }
            _ => return None,
        };
        let is_steady = |value: &Expr| !self.reads_memory(value);
        let is_lost = object.is_null() || self.leads_to_last_result(&object.points_to, invocation);
        (is_steady(&object.selector) && is_steady(&object.offset) && !is_lost).then_some(object)
    }

    fn output(&mut self, output: &Term, place: Option<Resolved>, invocation: &Invocation) -> Expr {
        let value = match (&output.path, place) {
            (path @ AccessPath::Result(_), _) => self.path_value(path, invocation),
            (AccessPath::Parameter(..), place) => place.map(Held::Pointer),
            (path, place) => place.and_then(|object| self.read_path(path, &object)),
        };
        self.measured(output.measure, value)
    }
}

/// The value of `term`, where the contract's inputs have these `values`.
fn value_of(term: &Term, contract: &Contract, values: &[Expr]) -> Expr {
    let position = contract.inputs.iter().position(|input| input == term);
    values[position.expect("a contract lists every term that it mentions on entry")].clone()
}
