//! A call to a function that is known by its contract.

use loophead_contracts::{AccessPath, Assumptions, Condition, Contract, Measure, Moment, Term};
use loophead_ir::{Cond, Expr, ProbeId, Unknown};
use loophead_mir::{Call, OFFSETS};
use rustc_hash::FxHashMap;

use super::calls::Candidate;
use super::pointers::pointers_among;
use super::promises::has_promised_size;
use super::returned::Returned;
use super::{Held, Invocation, Resolved, Transfer};
use crate::emitter::Probe;
use crate::model::regions::{Kind, Region};
use crate::model::state::PointsTo;
use crate::model::validity::Accessible;
use crate::{CallInfo, Listing, Subject};

/// The values that a callee's postcondition mentions, saved so that the call's effects leave them
/// alone.
struct Pending {
    inputs: Vec<Expr>,
    /// The object of each output.
    places: Vec<Option<Resolved>>,
    is_called: Cond,
}

impl Transfer<'_, '_> {
    /// Evaluates the arguments, after reading the pointers in memory that the contracts speak of.
    ///
    /// Reading such a pointer again makes its `Outside` region stand for a new object. An argument
    /// that was evaluated before that may still lead to the region, so it is evaluated again.
    fn contract_invocation<'c>(
        &mut self,
        call: &'c Call,
        candidates: &[Candidate],
    ) -> Invocation<'c> {
        let invocation = self.invocation(call);
        let may_be_renewed = |root: &Region| matches!(root.kind, Kind::Outside(_));
        if !pointers_among(&invocation.values).any(|it| self.roots_of(it).any(may_be_renewed)) {
            return invocation;
        }
        for input in candidates.iter().flat_map(|it| &it.summary.contract.inputs) {
            if let (Measure::Address, AccessPath::Memory { .. }) = (input.measure, &input.path) {
                self.path_value(&input.path, &invocation.scope());
            }
        }
        self.invocation(call)
    }

    /// Whether the pointer may lead into what this call returned the last time that it ran.
    pub(super) fn leads_to_last_result(&self, pointer: &PointsTo, invocation: &Invocation) -> bool {
        let holder = invocation
            .result
            .map(|it| self.function.results.holder(it.0));
        let last = holder.map(Kind::Outside);
        let mut roots = pointer.targets.iter().map(|it| self.regions.root_of(*it));
        roots.any(|root| Some(&root.kind) == last.as_ref())
    }

    /// For a call that may run one of these functions, or one that is not seen.
    pub(super) fn check_preconditions(&mut self, call: &Call, candidates: &[Candidate]) {
        let invocation = &self.contract_invocation(call, candidates);
        for candidate in candidates {
            self.enter(call, invocation, candidate);
        }
    }

    /// Says whether the call may return.
    pub(super) fn call_by_contract(&mut self, call: &Call, candidates: &[Candidate]) -> bool {
        let invocation = &self.contract_invocation(call, candidates);
        let contracts = || candidates.iter().map(|it| &it.summary.contract);
        contracts().for_each(|it| self.publish_for_callee(&it.effects, &invocation.values));
        let mut inputs =
            Vec::from_iter(candidates.iter().map(|it| self.enter(call, invocation, it)));
        if call.is_inlined {
            // The callee's checks were discharged assuming that invariants hold on its entry.
            self.publish_all(&invocation.values);
            return true;
        }
        let may_stop = contracts().any(|it| it.may_stop);
        // In `f(i) + g(i)`, `g` may run first, so it must learn nothing of `i` from `f` having
        // returned.
        if call.is_overtaken && may_stop {
            for input in inputs.iter_mut().flatten() {
                *input = self.arbitrary(OFFSETS, Unknown::Call);
            }
        }
        let prepare = |(candidate, inputs)| self.before_effects(candidate, inputs, invocation);
        let pending = Vec::from_iter(candidates.iter().zip(inputs).map(prepare));
        let allocation = match candidates {
            [only] => only.summary.contract.effects.pointers.allocates.as_ref(),
            _ => None,
        };
        let size = allocation.and_then(|it| self.size_to_allocate(it, invocation));
        let is_promised = has_promised_size(call, self.function.environment);
        let has_size = allocation
            .map(|_| size.is_some())
            .or(is_promised.then_some(true));
        let around = self.argument_around_result(candidates, invocation);
        self.for_obligations(|this| this.check_written_arguments(candidates, invocation));
        let left_unset = self.left_unset_by(candidates, invocation);
        let frees = contracts().any(|it| !it.effects.pointers.frees.is_empty());
        let originals = if frees {
            self.original_pointers()
        } else {
            Vec::new()
        };
        contracts().for_each(|it| self.apply_effects(&it.effects, &invocation.values, &[]));
        contracts().for_each(|it| {
            self.apply_pointer_effects(&it.effects.pointers, invocation, &originals)
        });
        if contracts().any(|it| !it.effects.pointers.follows.is_empty()) {
            self.for_obligations(|this| this.check_fields_are_set(&invocation.values, true));
        }
        let (block, placed) = match around {
            Some(around) => Some(self.result_within(around)).unzip(),
            None => (allocation.map(|it| self.allocated(it, size)), None),
        };
        let is_made = block.is_some();
        self.take_result(invocation, block);
        if !is_made {
            self.doubt_result(invocation, candidates);
        }
        let mut returned = Returned {
            has_size,
            placed,
            renewed: Vec::new(),
        };
        self.keep_unset(left_unset, invocation);
        let outcome =
            |(contract, pending)| self.outcome(contract, pending, &mut returned, invocation);
        let (sure, strongest): (Vec<_>, Vec<_>) = contracts().zip(pending).map(outcome).unzip();
        let outcome = Cond::any(sure);
        // What follows a call that breaks a stated contract is still analysed.
        let has_stated = contracts()
            .any(|it| it.stated.is_some() && it.ensures.sure != Condition::constant(false));
        let returns = outcome != Cond::FALSE || has_stated;
        if !returns && call.is_overtaken {
            self.assume_inexact();
            return true;
        }
        let assumes = Assumptions::from_iter(contracts().flat_map(|it| it.ensures.assumes()));
        let provided = (!assumes.is_empty()).then(|| (Cond::any(strongest), assumes));
        self.assume_outcome(outcome, provided, invocation);
        if may_stop {
            self.assume_inexact();
        }
        returns
    }

    /// Limits what is assumed of a returned pointer, which the callee may not have checked.
    fn doubt_result(&mut self, invocation: &Invocation, candidates: &[Candidate]) {
        let result = invocation.result.map(|(register, _)| register);
        if let Some(result) = result.and_then(|it| self.state.pointers.get_mut(&it)) {
            let mut effects = candidates.iter().map(|it| &it.summary.contract.effects);
            result.validity.accessible = match effects.any(|it| it.pointers.may_return_the_end) {
                true => Accessible::Nothing,
                false => Accessible::Dereferences,
            };
        }
    }

    fn before_effects(
        &mut self,
        candidate: &Candidate,
        mut inputs: Vec<Expr>,
        invocation: &Invocation,
    ) -> Pending {
        let contract = &candidate.summary.contract;
        let (effects, terms) = (&contract.effects, Vec::from_iter(contract.ensures.terms()));
        let is_replaced = |(_, pointer)| self.leads_to_last_result(pointer, invocation);
        if effects.anything
            || !effects.writes.is_empty()
            || self.state.pointers.iter().any(is_replaced)
        {
            for (term, input) in contract.inputs.iter().zip(&mut inputs) {
                if terms.contains(&term) {
                    *input = self.kept(input.clone());
                }
            }
        }
        let outputs = terms.iter().filter(|it| it.moment == Moment::Return);
        let places = Vec::from_iter(outputs.map(|it| self.output_place(it, invocation)));
        let flag = Expr::select(candidate.is_called.clone(), Expr::ONE, Expr::ZERO);
        let is_called = Cond::equal(self.pinned(flag, OFFSETS), 1);
        Pending {
            inputs,
            places,
            is_called,
        }
    }

    /// What holds after the call if this is the function that ran: surely, and under assumptions.
    fn outcome(
        &mut self,
        contract: &Contract,
        pending: Pending,
        returned: &mut Returned,
        call: &Invocation,
    ) -> (Cond, Cond) {
        let (mut places, ensures) = (pending.places.into_iter(), &contract.ensures);
        let values = FxHashMap::from_iter(ensures.terms().map(|term| match term.moment {
            Moment::Entry => (term, value_of(term, contract, &pending.inputs)),
            Moment::Return => (
                term,
                self.output(term, places.next().flatten(), returned, call),
            ),
        }));
        let ensured = |it: &Condition| {
            Cond::all([
                pending.is_called.clone(),
                it.instantiate(|term| values[term].clone()),
            ])
        };
        (ensured(&ensures.sure), ensured(ensures.strongest()))
    }

    /// Evaluates the inputs of a callee's contract, observes them, and checks its preconditions.
    fn enter(&mut self, call: &Call, invocation: &Invocation, candidate: &Candidate) -> Vec<Expr> {
        let (symbol, summary) = (&candidate.symbol, &candidate.summary);
        let contract = &summary.contract;
        let (mut inputs, mut objects, mut clamped_extents) = (Vec::new(), Vec::new(), Vec::new());
        let mut origins = Vec::new();
        for term in &contract.inputs {
            let mut value = self.path_value(&term.path, &invocation.scope());
            if let (AccessPath::Parameter(index, _), Some(Held::Pointer(field))) =
                (&term.path, &value)
                && term.is_extent()
                && contract.effects.writes_before(*index)
            {
                value = Some(Held::Pointer(self.release(field.clone())));
            }
            let pointer = value.as_ref().and_then(Held::as_pointer);
            let pointer = pointer.filter(|_| term.is_extent());
            if self.out.wants_graph() {
                objects.push(pointer.and_then(|it| self.object_info(it)));
                origins.extend(pointer.and_then(|it| Some((term, self.origin_of(it)?))));
            }
            inputs.push(match pointer {
                Some(pointer) if !pointer.is_null() => {
                    self.room_for_callee(pointer, term.measure, &mut clamped_extents)
                }
                _ if term.measure == Measure::AreSeparate => {
                    self.stated_term(term.measure, &term.path, &invocation.scope())
                }
                _ => self.measured(term.measure, value),
            });
        }
        let is_own = self.site_info().callee.is_none();
        let is_listed = is_own && self.function.has_threads;
        if let Some(accesses) = self.out.accesses().filter(|_| is_listed) {
            let lockset = self.state.lockset.clone();
            accesses.calls.insert((symbol.clone(), lockset));
        }
        if !self.out.wants_graph() {
            return inputs;
        }
        let requires = match call.is_inlined {
            true => &[][..],
            false => &contract.requires,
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
            if !self.asks_for_whole_object(precondition, invocation) && !self.is_discharged(number)
            {
                let causes = precondition.cases.iter().map(|it| instantiate(&it.cause));
                let subject = Subject::Precondition {
                    causes: causes.collect(),
                    is_guessed: candidate.is_guessed(precondition),
                    clamped_extents: clamped_extents.clone(),
                    texts: precondition.texts(),
                    origin: (origins.iter())
                        .find(|it| precondition.holds.terms().contains(it.0))
                        .map(|it| it.1.clone()),
                };
                let mut obligation =
                    self.obligation(number, precondition.kind, subject, Some(symbol));
                obligation.assumes.clone_from(&precondition.assumes);
                if precondition.is_relied_on && is_own {
                    obligation.listing = Listing::IfUnproved;
                }
                let holds = Cond::any([!&candidate.is_called, instantiate(&precondition.holds)]);
                self.out.obligation(obligation, holds, false);
            }
        }
        inputs
    }

    /// Another function assumes that a pointer is inside its object or at its end, so any other counts
    /// as having no room on either side.
    pub(super) fn room_for_callee(
        &mut self,
        pointer: &Resolved,
        side: Measure,
        clamped: &mut Vec<Expr>,
    ) -> Expr {
        let after = self.whole_room(pointer);
        let before = self.room_before_origin(pointer) + pointer.offset.clone();
        let (may_be_before, may_be_past) = match pointer.offset.as_const() {
            Some(offset) => (offset < 0, offset > 0),
            None => (true, true),
        };
        let is_not_past = match may_be_past {
            true => Cond::at_most(0, after.clone()),
            false => Cond::TRUE,
        };
        let room = match side {
            Measure::Bytes => after,
            _ => before.clone(),
        };
        let is_not_before = match may_be_before {
            true => Cond::at_most(0, before),
            false => Cond::TRUE,
        };
        [is_not_past, is_not_before]
            .into_iter()
            .fold(room, |room, is_inside| {
                let is_open = !matches!(is_inside, Cond::Bool(_));
                let room = Expr::select(is_inside, room, Expr::ZERO);
                clamped.extend(is_open.then(|| room.clone()));
                room
            })
    }

    /// The room after a pointer, with whatever may follow a trailing array.
    pub(super) fn whole_room(&mut self, pointer: &Resolved) -> Expr {
        let room = self.room_after(pointer);
        let may_be_larger = self.regions_of(pointer).any(|it| it.may_be_larger);
        match may_be_larger {
            true => room + self.any_size(Unknown::Opaque),
            false => room,
        }
    }
}

/// The value of `term`, where the contract's inputs have these `values`.
fn value_of(term: &Term, contract: &Contract, values: &[Expr]) -> Expr {
    let position = contract.inputs.iter().position(|input| input == term);
    values[position.expect("a contract lists every term that it mentions on entry")].clone()
}
