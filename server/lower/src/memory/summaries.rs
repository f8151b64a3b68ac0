//! A call to a function that is known by its summary.

use loophead_ir::{Cond, Expr, Unknown, Var};

use super::calls::Candidate;
use super::loads::Read;
use super::probes::Probe;
use super::regions::{Kind, RegionId};
use super::state::PointsTo;
use super::{Held, Invocation, Lowering, Resolved};
use crate::flow::{Call, OFFSETS};
use crate::{CallInfo, Quantity, Root, Scalar, Slot, Subject, Summary};

/// What a callee's results are stated in terms of, in a form that outlasts the call's effects.
struct Pending {
    inputs: Vec<Expr>,
    /// The object of each output.
    places: Vec<Option<Resolved>>,
    is_called: Cond,
}

/// Which variables of a summary's conditions `holds` mentions.
impl Lowering<'_> {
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
        for input in candidates.iter().flat_map(|it| &it.summary.inputs) {
            if let Quantity::Address(slot @ Slot::Memory { .. }) = input {
                self.slot_value(slot, &invocation);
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
    pub(super) fn call_summarised(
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
        if call.is_overtaken && candidates.iter().any(|it| it.summary.may_stop) {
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
            self.apply_effects(&candidate.summary.effects, &invocation.values);
        }
        self.take_result(invocation, None);
        let outcomes = candidates
            .iter()
            .zip(pending)
            .map(|(candidate, pending)| self.outcome(&candidate.summary, pending, invocation));
        let outcome = Cond::any(outcomes.collect::<Vec<_>>());
        let returns = outcome != Cond::FALSE;
        if !returns && call.is_overtaken {
            self.assume_inexact();
            return true;
        }
        self.know(outcome);
        if candidates
            .iter()
            .any(|candidate| candidate.summary.may_stop)
        {
            self.assume_inexact();
        }
        returns
    }

    fn before_effects(
        &mut self,
        candidate: &Candidate,
        mut inputs: Vec<Expr>,
        invocation: &Invocation,
    ) -> Pending {
        let Summary {
            effects,
            ensures,
            outputs,
            ..
        } = &*candidate.summary;
        let replaces_result = self
            .state
            .pointers
            .iter()
            .any(|(_, pointer)| self.leads_to_last_result(pointer, invocation));
        if replaces_result || effects.anything || !effects.writes.is_empty() {
            for var in ensures.vars() {
                if let Some(input) = inputs.get_mut(var.index()) {
                    *input = self.kept(input.clone());
                }
            }
        }
        let places = outputs
            .iter()
            .map(|output| self.output_place(output, invocation))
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
    fn outcome(&mut self, summary: &Summary, pending: Pending, invocation: &Invocation) -> Cond {
        let (mut values, wanted) = (pending.inputs, summary.ensures.vars());
        for (output, place) in summary.outputs.iter().zip(pending.places) {
            values.push(match wanted.contains(&Var(values.len() as u32)) {
                true => self.output(output, place, invocation),
                false => Expr::ZERO,
            });
        }
        Cond::all([pending.is_called, instantiate(&summary.ensures, &values)])
    }

    /// Evaluates a callee's inputs, observes them, and checks what it requires.
    fn enter(&mut self, call: &Call, invocation: &Invocation, candidate: &Candidate) -> Vec<Expr> {
        let Candidate {
            symbol,
            summary,
            is_called,
        } = candidate;
        let mut inputs = Vec::new();
        let mut objects = Vec::new();
        for quantity in &summary.inputs {
            let value = self.slot_value(quantity.slot(), invocation);
            let is_room = matches!(quantity, Quantity::RoomAfter(_) | Quantity::RoomBefore(_));
            objects.push(
                value
                    .as_ref()
                    .and_then(Held::as_pointer)
                    .filter(|_| is_room)
                    .and_then(|it| self.object_info(it)),
            );
            inputs.push(match (quantity, value) {
                (Quantity::RoomAfter(_), Some(Held::Pointer(pointer))) if !pointer.is_null() => {
                    self.room_for_callee(&pointer)
                }
                (_, value) => self.quantity(quantity, value),
            });
        }
        let is_own = self.flow.sites[self.site.0 as usize].callee.is_none();
        if is_own || !(call.is_inlined || summary.requires.is_empty()) {
            let info = CallInfo {
                callee: symbol.clone(),
                site: self.site,
                probe: loophead_ir::ProbeId(0),
                inputs: inputs.clone(),
                objects,
                inlined: call.is_inlined,
                locks: self.state.locks.clone(),
                may_have_spawned: self.state.may_have_spawned,
            };
            self.observe(Probe::Call(Box::new(info)), inputs.clone());
        }
        for requirement in summary.requires.iter().filter(|_| !call.is_inlined) {
            if let Some(identity) = self.identity(self.site, &requirement.check.0, Some(symbol)) {
                let holds = is_called
                    .clone()
                    .implies(instantiate(&requirement.holds, &inputs));
                let causes = requirement.causes.iter();
                let causes = causes.map(|cause| instantiate(cause, &inputs)).collect();
                self.add_check(
                    identity,
                    requirement.kind,
                    Subject::Requirement { causes },
                    holds,
                    false,
                );
            }
        }
        inputs
    }

    /// A callee takes it that its pointer is inside its object, so one before the start has no room.
    fn room_for_callee(&mut self, pointer: &Resolved) -> Expr {
        let room = self.whole_room(pointer);
        if pointer.offset.as_const().is_some_and(|offset| offset >= 0) {
            return room;
        }
        let before = self.room_before_origin(pointer) + pointer.offset.clone();
        Expr::select(Cond::at_most(0, before), room, Expr::ZERO)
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

    fn slot_value(&mut self, slot: &Slot, invocation: &Invocation) -> Option<Held> {
        match slot {
            Slot::Parameter(index, scalar) => {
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
            Slot::Result(scalar) => {
                let (register, _) = invocation.result.filter(|result| result.1 == *scalar)?;
                Some(if scalar.is_pointer() {
                    Held::Pointer(self.pointer_in(register))
                } else {
                    Held::Number(register.into())
                })
            }
            Slot::Memory { root, .. } => {
                let object = self.root_pointer(root, invocation)?;
                self.read_slot(slot, &object)
            }
        }
    }

    fn root_pointer(&mut self, root: &Root, invocation: &Invocation) -> Option<Resolved> {
        match root {
            Root::Global(symbol) => Some(Resolved::start_of(
                self.global_region(symbol, None, None, None),
            )),
            Root::Pointee(holder) => self.slot_value(holder, invocation)?.as_pointer().cloned(),
        }
    }

    fn read_slot(&mut self, slot: &Slot, object: &Resolved) -> Option<Held> {
        let Slot::Memory {
            offset,
            scalar,
            class,
            ..
        } = slot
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

    pub(super) fn quantity(&mut self, quantity: &Quantity, value: Option<Held>) -> Expr {
        match (quantity, value) {
            (Quantity::Value(_), Some(Held::Number(number))) => number,
            (Quantity::Address(_), Some(Held::Pointer(pointer))) => self.address(&pointer),
            (_, Some(Held::Pointer(pointer))) if pointer.is_null() => {
                self.arbitrary(self.machine.sizes(), Unknown::Opaque)
            }
            (Quantity::RoomAfter(_), Some(Held::Pointer(pointer))) => self.whole_room(&pointer),
            (Quantity::RoomBefore(_), Some(Held::Pointer(pointer))) => {
                self.room_before_origin(&pointer) + pointer.offset
            }
            (Quantity::StringLength(_), Some(Held::Pointer(pointer))) => {
                self.string_length(&pointer)
            }
            _ => self.arbitrary(OFFSETS, Unknown::Opaque),
        }
    }

    /// The object that an output lies in, found before the call changes the way to it.
    fn output_place(&mut self, output: &Quantity, invocation: &Invocation) -> Option<Resolved> {
        let object = match output {
            Quantity::Value(Slot::Memory { root, .. }) => self.root_pointer(root, invocation)?,
            Quantity::StringLength(holder @ Slot::Parameter(..)) => {
                self.slot_value(holder, invocation)?.as_pointer()?.clone()
            }
            _ => return None,
        };
        let is_steady = |value: &Expr| !self.reads_memory(value);
        let is_lost = object.is_null() || self.leads_to_last_result(&object.points_to, invocation);
        (is_steady(&object.selector) && is_steady(&object.offset) && !is_lost).then_some(object)
    }

    fn output(
        &mut self,
        output: &Quantity,
        place: Option<Resolved>,
        invocation: &Invocation,
    ) -> Expr {
        let value = match (output.slot(), place) {
            (slot @ Slot::Result(_), _) => self.slot_value(slot, invocation),
            (Slot::Parameter(..), place) => place.map(Held::Pointer),
            (slot, place) => place.and_then(|object| self.read_slot(slot, &object)),
        };
        self.quantity(output, value)
    }
}

fn instantiate(holds: &Cond, values: &[Expr]) -> Cond {
    holds.substitute(&mut |var| values[var.index()].clone())
}
