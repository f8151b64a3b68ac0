//! Infers a function's contract: what it ensures, and what it requires.

mod inputs;
mod paths;
mod postconditions;
mod preconditions;
mod relations;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicBool;

use loophead_contracts::{Condition, Contract, Measure, Precondition};
use loophead_domains::{DomainKind, State};
use loophead_ir::{
    Assumptions, CheckId, Cond, Constraint, IndexedGraph, Link, Reason, Stmt, Var, Vars,
};
use loophead_memory::Lowered;
use loophead_mir::CheckKind;
use loophead_strategies::Cancelled;

pub use postconditions::Return;

use self::inputs::Constrained;
pub(crate) use self::inputs::bearing_on;
use crate::assumptions::may_overflow;
use crate::magnitude::is_wide_type_limit;
use crate::{FunctionAnalysis, States};

const MOST_PRECONDITIONS: usize = 32;

/// What the callers will want of a contract, which says how much to work out.
pub struct Demand<'a> {
    /// The checks that are not proved. `left_to_callers` are those of them that may get a precondition.
    pub open: &'a BTreeSet<CheckId>,
    pub left_to_callers: &'a BTreeSet<CheckId>,
    pub wants_postcondition: bool,
    /// The function will be analysed again for its calls, so its inputs include all that could help.
    pub wants_contexts: bool,
}

pub struct Inferred {
    pub contract: Contract,
    /// One for each check that has a precondition, even past the contract's `MOST_PRECONDITIONS`.
    pub preconditions: Vec<Precondition>,
    /// By check: the place in the contract of the precondition that is enough for it.
    pub covered: BTreeMap<CheckId, usize>,
}

impl FunctionAnalysis {
    pub fn infer_contract(
        &self,
        demand: &Demand,
        cancel: &AtomicBool,
    ) -> Result<Inferred, Cancelled> {
        let _phase = tracing::trace_span!("contract").entered();
        let (lowered, constrained) = (&*self.lowered, Constrained::of(&self.lowered.graph));
        let goals = (demand.left_to_callers, demand.wants_postcondition);
        let (returns, found) =
            relations::infer(lowered, &self.states, &constrained, goals, cancel)?;
        let (mut requires, mut covered) = (Vec::<Precondition>::new(), BTreeMap::new());
        for (check, precondition) in &found {
            let is_same = |it: &Precondition| {
                (&it.holds, it.kind, it.is_stated)
                    == (
                        &precondition.holds,
                        precondition.kind,
                        precondition.is_stated,
                    )
            };
            let place = requires.iter().position(is_same).unwrap_or(requires.len());
            if place < MOST_PRECONDITIONS {
                requires.extend((place == requires.len()).then(|| precondition.clone()));
                covered.insert(*check, place);
            }
        }
        let ensured = match demand.wants_postcondition {
            true => postconditions::grouped(lowered, returns),
            false => Cond::TRUE,
        };
        let inputs = lowered.inputs.iter().map(|it| (it.var, &it.term));
        let names = inputs.chain(lowered.outputs.iter().map(|it| (it.1, &it.0)));
        let mut calls = lowered.calls.iter();
        let mut contract = Contract {
            inputs: Vec::new(),
            requires,
            ensures: Condition::new(&ensured, names).unwrap_or_default(),
            assumes: self.assumptions_of(&ensured),
            may_stop: postconditions::may_stop(&self.states)
                || calls.any(|it| it.summary.contract.may_stop),
            effects: lowered.accesses.effects.clone(),
        };
        contract.inputs = inputs::choose(lowered, &contract, demand, &constrained);
        let preconditions = found.into_iter().map(|it| it.1).collect();
        Ok(Inferred {
            contract,
            preconditions,
            covered,
        })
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

    /// What the postcondition `ensured` may lean on.
    fn assumptions_of(&self, ensured: &Cond) -> Assumptions {
        let states = &self.states;
        let (mut found, has_open_check) = assumptions_bearing_on(states, ensured.vars());
        // Most postconditions hold without the open checks. Only the outputs' own bounds can lean on one.
        let outputs = |var: Var| self.lowered.outputs.iter().any(|it| it.1 == var);
        if has_open_check
            && ensured.any_var(outputs)
            && let Some(weaker) = self.state_without_checks(self.lowered.exit)
            && let Some(certified) = states.solution.probe(self.lowered.exit)
            && telling_constraints(&certified.project(&outputs))
                .iter()
                .any(|it| !weaker.entails_constraint(it))
        {
            found |= Assumptions::EARLIER_CHECK;
        }
        found
    }
}

/// The assumptions among the statements that bear on `vars`, and whether an open check is among them.
fn assumptions_bearing_on(states: &States, vars: Vars) -> (Assumptions, bool) {
    let mut found = Assumptions::empty();
    let slice = bearing_on(&states.graph, vars);
    if slice.is_empty() {
        return (found, false);
    }
    let bears = |holds: &Cond| holds.any_var(|var| slice.contains(&var));
    let mut has_open_check = false;
    for (point, statement) in states.graph.points() {
        match statement {
            Stmt::Assume(holds, Reason::Postcondition(assumes)) if bears(holds) => {
                found |= *assumes
            }
            Stmt::Assign(var, ..)
                if slice.contains(var) && may_overflow(statement, &|| states.at(point)) =>
            {
                found |= Assumptions::NO_OVERFLOW
            }
            Stmt::Check {
                id,
                holds,
                halts: true,
                ..
            } => has_open_check |= states.is_open(*id) && (*holds == Cond::FALSE || bears(holds)),
            _ => {}
        }
    }
    (found, has_open_check)
}

/// The function's return cases from a cheap solution, and what its results may lean on. Each round of
/// a recursion's fixpoint needs them.
pub fn infer_returns(
    lowered: &Lowered,
    cancel: &AtomicBool,
) -> Result<(Vec<Return>, Assumptions), Cancelled> {
    let graph = without_assumed_accesses(lowered);
    let own = States::solve_cheaply(graph, DomainKind::Intervals, cancel)?;
    let (constrained, goals) = (Constrained::of(&lowered.graph), (&BTreeSet::new(), true));
    let (returns, _) = relations::infer(lowered, &own, &constrained, goals, cancel)?;
    let results = lowered
        .outputs
        .iter()
        .filter(|it| it.0.is_result(Measure::Value));
    let (mut assumes, has_open_check) =
        assumptions_bearing_on(&own, results.map(|it| it.1).collect());
    assumes.extend(has_open_check.then_some(Assumptions::EARLIER_CHECK));
    Ok((returns, assumes))
}

/// The graph, in which only assertions halt an execution that fails them.
pub(crate) fn without_assumed_accesses(lowered: &Lowered) -> IndexedGraph {
    lowered
        .graph
        .continuing_past(|id| lowered.obligation(id).kind != CheckKind::Assert)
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
