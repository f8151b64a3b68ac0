//! Infers a function's contract: what it ensures, and what it requires.

mod applicability;
mod exactness;
mod guards;
mod guesses;
mod input_values;
mod inputs;
mod merging;
mod needs;
mod postconditions;
mod preconditions;
mod relations;
mod requirements;
mod slices;
mod spelling;
mod terms;
mod usual_calls;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use loophead_contracts::{
    Assumption, AssumptionKind, Assumptions, Condition, Contract, Guarantee, Promise,
};
use loophead_domains::{DomainKind, State};
use loophead_ir::{CheckId, Cond, Constraint, IndexedGraph, Link};
use loophead_memory::{Lowered, Occasion, Subject};
use loophead_mir::CheckKind;
use loophead_strategies::Cancelled;

pub use needs::Needs;
pub use postconditions::Return;

pub(crate) use self::inputs::bearing_on;
use self::relations::Relations;
use crate::magnitude::is_wide_type_limit;
use crate::premises::Premises;
use crate::states::cheap_options;
use crate::{Conditions, FunctionAnalysis, States};

/// What the callers will want of a contract, which says how much to work out.
pub struct Demand<'a> {
    /// The checks that are not proved.
    pub open: &'a BTreeSet<CheckId>,
    pub conditions: &'a Conditions,
    pub wants_postcondition: bool,
    /// The function will be analysed again for its calls, so its inputs include all that could help.
    pub wants_contexts: bool,
}

impl FunctionAnalysis {
    pub fn infer_contract(
        &self,
        needs: &Needs,
        demand: &Demand,
        cancel: &AtomicBool,
    ) -> Result<Contract, Cancelled> {
        let _phase = tracing::trace_span!("contract").entered();
        let lowered = &*self.lowered;
        let ensures = match demand.wants_postcondition {
            true => {
                let relations =
                    Relations::of(lowered, &self.states, (&mut Vec::new(), true), cancel)?;
                self.ensures(&relations, demand.conditions, cancel)?
            }
            false => Guarantee::default(),
        };
        let mut calls = lowered.calls.iter();
        let mut contract = Contract {
            stated: lowered.stated.clone(),
            inputs: Vec::new(),
            requires: needs.requires.clone(),
            ensures,
            promise: promise(lowered, demand),
            may_stop: postconditions::may_stop(&self.states)
                || calls.any(|it| it.summary.contract.may_stop),
            effects: lowered.accesses.effects.clone(),
        };
        if postconditions::may_move_back(lowered, &self.states) {
            contract.effects.pointers.result_lies_with = None;
        }
        contract.inputs = inputs::choose(lowered, &contract, demand, &needs.constrained);
        Ok(contract)
    }

    /// Those of `open` that some input bears on. No calling context could prove the others.
    pub fn depending_on_inputs(&self, open: &BTreeSet<CheckId>) -> BTreeSet<CheckId> {
        let (graph, inputs) = (&self.lowered.graph, self.lowered.inputs.iter());
        let depends = graph
            .dependence()
            .dependants(inputs.map(|it| it.var), Link::DIRECT);
        let bears_on =
            |holds: &Cond| *holds == Cond::FALSE || holds.any_var(|var| depends[var.index()]);
        let chosen = open
            .iter()
            .filter(|id| graph.occurrences(**id).any(|it| bears_on(it.1)));
        chosen.copied().collect()
    }

    fn ensures(
        &self,
        relations: &Relations,
        conditions: &Conditions,
        cancel: &AtomicBool,
    ) -> Result<Guarantee, Cancelled> {
        let lowered = &*self.lowered;
        let sure_states = || Ok(&conditions.sure(self, cancel)?.states);
        let usual = |related| usual_calls::ensured(lowered, related, sure_states, cancel);
        let if_usual = relations.states().map_or(Ok(Cond::TRUE), usual)?;
        let ensured = |own, related| {
            let returns = postconditions::returns(lowered, own, related);
            Cond::all([postconditions::grouped(lowered, returns), if_usual.clone()])
        };
        let named = |ensured: &Cond| {
            let inputs = lowered.inputs.iter().map(|it| (it.var, &it.term));
            let names = inputs.chain(lowered.outputs.iter().map(|it| (it.1, &it.0)));
            Condition::new(ensured, names).unwrap_or_default()
        };
        let (strongest, premises) = (
            ensured(&self.states, relations.states()),
            conditions.premises(self),
        );
        if strongest == Cond::TRUE || premises.all.is_empty() {
            return Ok(named(&strongest).into());
        }
        let relaxed = relations.without_assumptions(cancel)?;
        let sure = ensured(sure_states()?, relaxed.as_ref().or(relations.states()));
        let assumes = || premises.of_values(&strongest.vars());
        Ok(Guarantee::new(named(&sure), named(&strongest), assumes))
    }
}

/// The function's promise, and what it takes for granted: itself, if some return is not proved to keep it.
fn promise(lowered: &Lowered, demand: &Demand) -> Option<(Arc<Promise>, Assumptions)> {
    let (promise, mut assumes) = (lowered.promise.clone()?, Assumptions::default());
    let is_return = |id: &&CheckId| matches!(lowered.obligation(**id).subject, Subject::Promise(_));
    for id in demand.open.iter().filter(is_return) {
        let is_ensures = |it: &Assumption| matches!(it.kind, AssumptionKind::Ensures(_));
        match demand.conditions.given.get(id) {
            Some(given) if !given.is_empty() && given.iter().all(is_ensures) => {
                assumes.unite(given)
            }
            _ => return Some((promise.clone(), promise.taken_for_granted())),
        }
    }
    Some((promise, assumes))
}

/// The function's return cases from a cheap solution, and what they take for granted, which is nothing
/// if they must be `sure`. Each round of a recursion's fixpoint needs them.
pub fn infer_returns(
    lowered: &Lowered,
    is_sure: bool,
    cancel: &AtomicBool,
) -> Result<(Vec<Return>, Assumptions), Cancelled> {
    let graph = without_assumed_accesses(lowered);
    let own = States::solve_cheaply(graph, DomainKind::Intervals, cancel)?;
    let leaning = own.leaning(&Cond::TRUE);
    let relations = Relations::of(lowered, &own, (&mut Vec::new(), true), cancel)?;
    if !is_sure || leaning.is_empty() {
        let outputs = lowered.outputs.iter().map(|it| it.1).collect();
        let assumes = Premises::of(lowered, &own.graph, &leaning).of_values(&outputs);
        return Ok((
            postconditions::returns(lowered, &own, relations.states()),
            assumes,
        ));
    }
    let relaxed =
        own.without_assumptions(&leaning, &cheap_options(DomainKind::Intervals, cancel))?;
    let related = relations.without_assumptions(cancel)?;
    let related = related.as_ref().or(relations.states());
    let returns = postconditions::returns(lowered, relaxed.as_ref().unwrap_or(&own), related);
    Ok((returns, Assumptions::default()))
}

/// The graph, in which only assertions and stated contracts halt an execution that fails them.
pub(crate) fn without_assumed_accesses(lowered: &Lowered) -> IndexedGraph {
    lowered.graph.continuing_past(|id| {
        let subject = &lowered.obligation(id).subject;
        lowered.obligation(id).kind != CheckKind::Assert
            && !matches!(
                subject,
                Subject::Contract {
                    occasion: Occasion::Leaving,
                    ..
                }
            )
    })
}

/// The state's constraints, without those that stem from a type's limits or have huge coefficients.
fn telling_constraints(state: &State) -> Vec<Constraint> {
    let is_float = |var| state.space().variables().sort(var) == loophead_ir::Sort::Float;
    let mut constraints = state.constraints();
    constraints.retain(|constraint| {
        let form = &constraint.form;
        let is_small = form.terms().iter().all(|it| it.1.unsigned_abs() < 1 << 16);
        let is_value = form.terms().len() == 1
            && (constraint.relation == loophead_ir::Relation::Zero || form.vars().all(is_float));
        is_value || (is_small && !is_wide_type_limit(form.constant))
    });
    constraints
}
