//! A function's contract, at its entry and its returns, and around a call.

use std::sync::Arc;

use loophead_contracts::stated::{Conjunct, FunctionContract};
use loophead_contracts::{AccessPath, Destination, Effects, Freed, Measure, Moment, Term, Write};
use loophead_ir::{Cond, Expr, Reason, Sort, Unknown, Var};
use loophead_mir::{AliasClass, Base, Boundary, Crossing, Duty, OFFSETS, Pointer, Value};

use super::super::terms::Scope;
use super::super::{Held, Invocation, Transfer};
use super::{CONTRACT, Instance};
use crate::model::footprint::Footprint;
use crate::model::validity::Accessible;
use crate::{Occasion, Subject};

fn register_of(value: &Value) -> Option<Var> {
    match value {
        Value::Number(number) => number.as_var(),
        Value::Pointer(Pointer {
            base: Base::Register(register),
            ..
        }) => Some(*register),
        Value::Pointer(_) => None,
    }
}

impl Transfer<'_, '_> {
    pub(in crate::transfer) fn cross(&mut self, boundary: &Boundary) {
        let contract = &*boundary.contract;
        match boundary.crossing {
            Crossing::Entry => {
                self.take_inputs(boundary, false);
                self.assume_all(&contract.requires, boundary, Reason::Contract);
                self.take_old_values(boundary);
                for (index, value) in (0..).zip(&boundary.parameters) {
                    let counted = value.as_ref().filter(|_| contract.counts(index));
                    self.grant_at_most(counted, Accessible::Nothing);
                }
            }
            Crossing::Call => {
                self.check_all(&contract.requires, boundary, Duty::Requires);
                self.take_old_values(boundary);
            }
            Crossing::Return => self.check_all(&contract.ensures, boundary, Duty::Ensures),
            Crossing::AfterCall { is_seen } => {
                if let Some(size) = contract.allocates.as_ref().filter(|_| !is_seen) {
                    self.allocate_result(size, boundary);
                }
                self.place_result(boundary);
                self.take_inputs(boundary, is_seen);
                let why = match contract.inputs.contains(&None) {
                    true => Reason::Promise(self.site),
                    false => Reason::Contract,
                };
                self.assume_all(&contract.ensures, boundary, why);
                let mut sizes = contract.ensures.iter().filter_map(|it| it.size());
                let is_counted = sizes.any(|it| matches!(it.pointer, AccessPath::Result(_)));
                let counted = boundary.result.as_ref().filter(|_| is_counted);
                self.grant_at_most(counted, Accessible::Dereferences);
            }
        }
    }

    /// A stated size replaces what C's custom grants of a pointer.
    fn grant_at_most(&mut self, pointer: Option<&Value>, most: Accessible) {
        let register = pointer.and_then(register_of);
        if let Some(known) = register.and_then(|it| self.state.pointers.get_mut(&it)) {
            known.validity.accessible = known.validity.accessible.min(most);
        }
    }

    /// Runs `work` with the boundary's values. Reading a pointer in memory may make its region stand
    /// for a new object, so all that `conjunct` reads is read once before.
    fn at_boundary<'c, T>(
        &mut self,
        conjunct: &'c Arc<Conjunct>,
        (boundary, is_at_start): (&Boundary, bool),
        work: impl FnOnce(&mut Self, Instance<'c>, &Scope) -> T,
    ) -> T {
        let scoped = |this: &mut Self| {
            let parameters = boundary
                .parameters
                .iter()
                .map(|it| Some(this.held(it.as_ref()?)));
            (
                Vec::from_iter(parameters),
                boundary.result.as_ref().map(|it| this.held(it)),
            )
        };
        let is_old = |term: &Term| !is_at_start && term.moment == Moment::Entry;
        let (parameters, result) = scoped(self);
        let scope = Scope {
            parameters: &parameters,
            result,
            volatile: &conjunct.volatile,
            ..Scope::default()
        };
        for term in conjunct.holds.terms().iter().filter(|it| !is_old(it)) {
            term.path
                .walk(&mut |path| self.read_for_contract(path, &scope));
        }
        let (parameters, result) = scoped(self);
        let scope = Scope {
            parameters: &parameters,
            result,
            ..scope
        };
        let instance = self.instance(conjunct, &scope, |this, term| {
            let key = is_old(term).then(|| (boundary.start, term.clone()))?;
            Some((*this.helpers.stated.old.get(&key)?).into())
        });
        work(self, instance, &scope)
    }

    fn read_for_contract(&mut self, path: &AccessPath, scope: &Scope) {
        if let AccessPath::Memory { root, .. } = path
            && let Some(object) = self.root_pointer(root, scope)
            && let Some((at, scalar)) = self.locate_path(path, object.clone())
        {
            self.read_path(path, object, scope);
            self.note_read_of_part(&at, scalar);
        }
    }

    /// A parameter whose string a contract speaks of is text, as `separation` defines it.
    fn are_text(&mut self, conjunct: &Conjunct, scope: &Scope) -> Cond {
        let terms = conjunct.holds.terms().iter();
        let strings = terms.filter(|it| it.is_parameter(Measure::Strlen));
        let is_text = |term: &Term| {
            let string = self.path_value(&term.path, scope)?;
            Some(self.is_text(string.as_pointer()?))
        };
        Cond::all(Vec::from_iter(strings.filter_map(is_text)))
    }

    fn assume_all(&mut self, conjuncts: &[Arc<Conjunct>], boundary: &Boundary, why: Reason) {
        for conjunct in conjuncts {
            let is_at_start = boundary.crossing == Crossing::Entry;
            self.at_boundary(
                conjunct,
                (boundary, is_at_start),
                |this, instance, scope| {
                    this.assume_instance(&instance, scope, why);
                    if is_at_start {
                        let is_text = this.are_text(conjunct, scope);
                        this.assume(is_text, why);
                    }
                },
            );
        }
    }

    fn check_all(&mut self, conjuncts: &[Arc<Conjunct>], boundary: &Boundary, duty: Duty) {
        for (number, conjunct) in (0..).zip(conjuncts) {
            let at = (boundary, duty == Duty::Requires);
            let holds = self.at_boundary(conjunct, at, |this, instance, scope| {
                let is_text = (duty == Duty::Requires).then(|| this.are_text(conjunct, scope));
                Cond::all([instance.holds()].into_iter().chain(is_text))
            });
            if !self.out.wants_graph() || self.is_discharged(CONTRACT + number) {
                continue;
            }
            let mut obligation = self.contract_obligation(
                (self.site, number),
                (duty, Occasion::Leaving),
                &conjunct.quote,
            );
            if let Subject::Contract { as_stated, .. } = &mut obligation.subject {
                *as_stated = Some(self.with_least_sizes(&holds));
            }
            self.out
                .obligation(obligation, holds, !conjunct.is_customary);
        }
    }

    fn take_old_values(&mut self, boundary: &Boundary) {
        for conjunct in &boundary.contract.ensures {
            let terms = conjunct.holds.terms().iter().enumerate();
            let is_old = |it: &Term| it.moment == Moment::Entry && it.path != AccessPath::Index;
            let old = Vec::from_iter(terms.filter(|it| is_old(it.1)));
            if old.is_empty() {
                continue;
            }
            let values = self.at_boundary(conjunct, (boundary, true), |_, it, _| it.values);
            for (place, term) in old {
                let known = self
                    .helpers
                    .stated
                    .old
                    .entry((boundary.start, term.clone()));
                let var = *known.or_insert_with(|| self.variables.declare(OFFSETS, Sort::Integer));
                self.assign(var, values[place].clone());
            }
        }
    }

    /// `is_known` says that the result has a value already, which must be kept.
    fn take_inputs(&mut self, boundary: &Boundary, is_known: bool) {
        for input in &boundary.contract.inputs {
            let value = match input {
                Some(index) => boundary
                    .parameters
                    .get(*index as usize)
                    .and_then(Option::as_ref),
                None => boundary.result.as_ref(),
            };
            match value.map(|it| (self.held(it), register_of(it))) {
                Some((Held::Pointer(pointer), _)) => {
                    let roots = Vec::from_iter(self.regions_of(&pointer).map(|it| it.root));
                    for root in roots.into_iter().filter(|it| self.regions[*it].is_single()) {
                        self.state.stated.inputs.insert(root, ());
                    }
                }
                Some((Held::Number(_), Some(register))) if input.is_none() && !is_known => {
                    self.forget(register, Unknown::Input)
                }
                Some((Held::Number(number), Some(register))) => {
                    let input = self.taken_as_input(number);
                    self.assign(register, input);
                }
                _ => {}
            }
        }
    }

    /// After `ensures result <= end`, the result leads into the object of the argument `end`.
    fn place_result(&mut self, boundary: &Boundary) -> Option<()> {
        let partner = boundary.contract.result_lies_with()?;
        let partner = boundary.parameters.get(partner as usize)?.as_ref()?;
        let result = boundary.result.as_ref()?;
        let (Held::Pointer(partner), Held::Pointer(old)) = (self.held(partner), self.held(result))
        else {
            return None;
        };
        let distance = self.address(&old) - self.address(&partner);
        let (distance, is_null) = (self.copied(distance, OFFSETS), self.is_null(&old));
        let mut placed = partner.plus(distance).or_null(!is_null);
        placed.points_to.validity.allow_the_end();
        self.hold(register_of(result)?, Held::Pointer(placed));
        Some(())
    }

    /// The result of an unseen allocator is a block of its own, whose content is not known.
    fn allocate_result(&mut self, conjunct: &Arc<Conjunct>, boundary: &Boundary) -> Option<()> {
        let (size, register) = (conjunct.size()?, register_of(boundary.result.as_ref()?)?);
        let values = self.at_boundary(conjunct, (boundary, false), |_, it, _| it.values);
        let bytes = size
            .bytes
            .substitute(&mut |var| values[var.index()].clone());
        let block = self.allocate(&bytes, None);
        self.forget_memory(&Footprint::all_of(block.objects(), AliasClass::ANY));
        self.note_shared(&block);
        self.hold(register, Held::Pointer(block));
        Some(())
    }

    /// A call of a function whose body is not in sight, and whose effects may be stated.
    pub(in crate::transfer) fn call_unseen(
        &mut self,
        contract: Option<&FunctionContract>,
        call: &Invocation,
    ) {
        let mut effects = Effects::unknown();
        self.publish_zeroed_blocks(&call.values);
        self.publish_invariants(&call.values, |_| true);
        if let Some((writes, _)) = contract.and_then(|it| it.writes.as_ref()) {
            (effects.anything, effects.writes) = (false, writes.clone());
        }
        let stable = self.stable_cells(&call.values);
        self.apply_effects(&effects, &call.values, &stable);
        for &(parameter, is_sure) in contract.iter().flat_map(|it| &it.frees) {
            effects.pointers.frees.insert(Freed::Parameter(parameter));
            effects
                .pointers
                .always_frees
                .extend(is_sure.then_some(parameter));
        }
        self.apply_pointer_effects(&effects.pointers, call, &[]);
    }

    /// Checks a write against the function's own `writes` clauses. `None` stands for any write.
    pub(in crate::transfer) fn check_frame(&mut self, write: Option<&Write>) {
        let Some((allowed, quote)) = self.mir.contract.as_ref().and_then(|it| it.writes.as_ref())
        else {
            return;
        };
        let covers = |outer: &Write, inner: &Write| {
            let is_inside = match (outer.bytes, inner.bytes) {
                (Some(outer), Some(inner)) => outer.0 <= inner.0 && inner.1 <= outer.1,
                (outer, _) => outer.is_none(),
            };
            let has_its_type =
                outer.class == AliasClass::ANY || outer.class.family == inner.class.family;
            outer.to == inner.to
                && is_inside
                && (has_its_type || outer.to != Destination::Elsewhere)
        };
        if !write.is_some_and(|write| allowed.iter().any(|it| covers(it, write))) {
            self.doubt_contract(Duty::Writes, quote);
        }
    }

    /// `value`, which has been read at a place that may be stated to be outside input.
    pub(in crate::transfer) fn as_input(
        &mut self,
        value: Expr,
        is_input: bool,
        root: Option<crate::model::regions::RegionId>,
    ) -> Expr {
        match is_input || root.is_some_and(|it| self.state.stated.inputs.contains(&it)) {
            true => self.taken_as_input(value),
            false => value,
        }
    }
}
