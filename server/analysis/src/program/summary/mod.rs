//! What a function tells its callers: what it ensures, and what it requires.

mod draft;
mod ensures;
mod requires;
mod slice;
mod ways;
mod wording;

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;

use loophead_domains::{DomainKind, State};
use loophead_ir::{CheckId, Cond, Constraint, Expr, Graph, Stmt, Var, Wto};
use loophead_lower::{Input, Lowered, Quantity, Slot};

pub(super) use draft::Draft;
pub(super) use ensures::{Return, grouped, may_stop};
pub(super) use requires::Need;
pub(super) use slice::{Dependence, Vars, slice, solve_cheaply};
pub(super) use wording::describe;

use super::entry::is_number;
use crate::Cancelled;
use crate::magnitude::is_wide_type_limit;
use crate::states::States;

/// The most variables that are related to each other, and the most that one goal may bring along.
const MOST_VARIABLES: usize = 40;
const MOST_FOR_ONE: usize = 20;
const MOST_RELATED_OUTPUTS: usize = 8;

pub(super) struct Inferred {
    pub returns: Vec<Return>,
    pub needs: Vec<Need>,
}

/// What to relate to the inputs.
pub(super) struct Goals<'a> {
    pub checks: &'a BTreeSet<CheckId>,
    pub outputs: bool,
}

/// `own` is the function's solution for any caller.
pub(super) fn infer(
    lowered: &Lowered,
    own: &States,
    dependence: &Dependence,
    goals: &Goals,
    cancel: &AtomicBool,
) -> Result<Inferred, Cancelled> {
    let _phase = tracing::trace_span!("contract").entered();
    let numbers = || {
        lowered
            .inputs
            .iter()
            .filter(|input| is_number(&input.quantity))
    };
    let inputs: Vars = numbers().map(|input| input.var).collect();
    let mut vars = Vars::new();
    let mut include = |seeds: Vars, needs_input: bool| {
        let more = dependence
            .closure(seeds, MOST_FOR_ONE)
            .filter(|more| !needs_input || !more.is_disjoint(&inputs));
        more.filter(|more| vars.union(more).count() <= MOST_VARIABLES)
            .map(|more| vars.extend(more))
            .is_some()
    };
    let mut checks = goals.checks.clone();
    checks.retain(|id| {
        requires::seeds(*id, own, dependence, &inputs).is_some_and(|seeds| include(seeds, true))
    });
    let outputs = lowered
        .outputs
        .iter()
        .filter(|output| goals.outputs && is_number(&output.0));
    let mut is_worth_it = !checks.is_empty() || (goals.outputs && may_stop(own));
    for var in outputs
        .take(MOST_RELATED_OUTPUTS)
        .filter_map(|output| output.1.as_var())
    {
        is_worth_it |= include(Vars::from([var]), false) && !inputs.is_empty();
    }
    if !is_worth_it {
        return Ok(Inferred {
            returns: ensures::returns(lowered, own, None),
            needs: Vec::new(),
        });
    }
    // The tests of parameters say when a check is reached, and when the function returns.
    let is_parameter =
        |input: &&Input| matches!(input.quantity, Quantity::Value(Slot::Parameter(..)));
    numbers().filter(is_parameter).for_each(|input| {
        // A parameter that the function changes is tested through its copy, as in `while (n--)`.
        let copies = lowered.graph.outgoing(lowered.graph.entry);
        let copies = copies.flat_map(|(edge, _)| lowered.graph.statements(edge));
        let copy = copies.filter_map(|statement| match statement {
            Stmt::Assign(copy, Expr::Var(var), _) if *var == input.var => Some(*copy),
            _ => None,
        });
        if !include(copy.take(1).chain([input.var]).collect(), false) {
            include(Vars::from([input.var]), false);
        }
    });

    let graph = slice(
        &lowered.graph,
        &vars,
        &inputs,
        &|statement| match statement {
            Stmt::Check { id, .. } => checks.contains(id),
            Stmt::Observe(probe, _) => *probe == lowered.exit,
            _ => false,
        },
    );
    let solution = solve_cheaply(&graph, DomainKind::Polyhedra, cancel)?;
    let related = States::new(&graph, own.wto, &solution);
    Ok(Inferred {
        returns: ensures::returns(lowered, own, Some(&related)),
        needs: checks
            .iter()
            .filter_map(|id| requires::need(*id, &related, &inputs))
            .collect(),
    })
}

/// The returns of a function that has no solution yet.
pub(super) fn infer_returns(
    lowered: &Lowered,
    cancel: &AtomicBool,
) -> Result<Vec<Return>, Cancelled> {
    let graph = without_assumed_accesses(lowered);
    let (wto, solution) = (
        Wto::new(&graph),
        solve_cheaply(&graph, DomainKind::Intervals, cancel)?,
    );
    let goals = Goals {
        checks: &BTreeSet::new(),
        outputs: true,
    };
    Ok(infer(
        lowered,
        &States::new(&graph, &wto, &solution),
        &Dependence::of(&graph),
        &goals,
        cancel,
    )?
    .returns)
}

/// The graph, in which only assertions stop an execution that fails them.
pub(super) fn without_assumed_accesses(lowered: &Lowered) -> Graph {
    let mut graph = lowered.graph.clone();
    graph.stop_assuming(|id| lowered.check(id).kind != loophead_lower::CheckKind::Assert);
    graph
}

/// The state's constraints, without those that stem from the limits of types.
fn telling_constraints(state: &State) -> Vec<Constraint> {
    let is_float = |var| state.space().variables().sort(var) == loophead_ir::Sort::Float;
    let mut constraints = state.constraints();
    constraints.retain(|constraint| {
        let form = &constraint.form;
        let is_small = form
            .terms()
            .iter()
            .all(|term| term.1.unsigned_abs() < 1 << 16);
        let is_value = form.terms().len() == 1
            && (constraint.relation == loophead_ir::Relation::Zero || form.vars().all(is_float));
        is_value || (is_small && !is_wide_type_limit(form.constant))
    });
    constraints
}

/// `holds` with the graph's variables numbered as in `order`, which has them all.
pub(super) fn numbered(holds: &Cond, order: &[Var]) -> Cond {
    holds.substitute(&mut |var| {
        let position = order.iter().position(|other| *other == var);
        Expr::Var(Var(
            position.expect("a summary speaks only of its inputs and outputs") as u32,
        ))
    })
}
