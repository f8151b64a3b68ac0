//! The condition on a function's inputs under which a check holds.
//!
//! The states that break the check are projected onto the inputs, which never change. They are
//! certified to cover every execution, so no call outside that projection breaks the check.

use loophead_domains::{DomainKind, State};
use loophead_ir::{CheckId, Cond, Constraint, Stmt};

use super::{Dependence, Vars, telling_constraints, vars_of, ways_to};
use crate::states::States;

const MOST_FAULTS: usize = 4;

pub(in crate::program) struct Need {
    pub check: CheckId,
    pub faults: Vec<Fault>,
}

/// Inputs that may break a check: those that satisfy all of these constraints.
pub(in crate::program) struct Fault {
    /// What it takes to get there.
    pub guards: Vec<Constraint>,
    /// What it then takes to fail. Never empty.
    pub causes: Vec<Constraint>,
}

impl Need {
    pub fn condition(&self) -> Cond {
        let avoided = |fault: &Fault| {
            !Cond::all(
                fault
                    .causes
                    .iter()
                    .chain(&fault.guards)
                    .map(Constraint::to_cond),
            )
        };
        Cond::all(self.faults.iter().map(avoided))
    }
}

/// The variables that decide a check. `None` if one is beyond any caller's control.
pub(super) fn seeds(
    id: CheckId,
    states: &States,
    dependence: &Dependence,
    inputs: &Vars,
) -> Option<Vars> {
    let mut seeds = Vars::new();
    for point in states.points_of_check(id) {
        let Stmt::Check { holds, .. } = states.statement(*point) else {
            continue;
        };
        if *holds == Cond::FALSE {
            seeds.extend(
                ways_to(*point, states)
                    .iter()
                    .flat_map(|way| last_test(states.graph.statements(way.edge))),
            );
        }
        seeds.extend(vars_of(holds));
    }
    seeds
        .iter()
        .all(|var| inputs.contains(var) || dependence.is_constrained(*var))
        .then_some(seeds)
}

fn last_test(statements: &[Stmt]) -> Vars {
    let test = statements
        .iter()
        .rev()
        .find_map(|statement| match statement {
            Stmt::Assume(holds, _) => Some(vars_of(holds)),
            _ => None,
        });
    test.unwrap_or_default()
}

pub(super) fn need(check: CheckId, states: &States, inputs: &Vars) -> Option<Need> {
    let on_inputs = |state: &State| state.project(&|var| inputs.contains(&var));
    let space = states
        .solution
        .state(states.graph.entry)
        .space()
        .with_kind(DomainKind::Polyhedra);
    let mut reaching = State::bottom(&space);
    let mut breaking = Vec::new();
    for &point in states.points_of_check(check) {
        let Stmt::Check { holds, .. } = states.statement(point) else {
            continue;
        };
        reaching = reaching.join(&on_inputs(states.at(point)));
        let (ways, parts) = match holds {
            Cond::Bool(false) => (ways_to(point, states), alternatives_before(point, states)),
            _ => (
                vec![point],
                holds.conjuncts().iter().map(|part| !part).collect(),
            ),
        };
        for (way, part) in ways
            .iter()
            .flat_map(|way| parts.iter().map(move |part| (way, part)))
        {
            let mut state = states.at(*way).convert(&space);
            state.assume(part);
            breaking.extend((!state.is_bottom()).then(|| on_inputs(&state)));
        }
    }
    let faults = breaking.iter().map(|state| {
        let constraints = telling_constraints(state).into_iter();
        let (guards, causes): (Vec<_>, Vec<_>) =
            constraints.partition(|it| reaching.entails_constraint(it));
        (!causes.is_empty()).then_some(Fault { guards, causes })
    });
    let faults: Vec<Fault> = faults.collect::<Option<_>>()?;
    (faults.len() <= MOST_FAULTS).then_some(Need { check, faults })
}

/// The cases of the test that leads straight to `point`, which no convex state tells apart.
fn alternatives_before(point: crate::states::Point, states: &States) -> Vec<Cond> {
    match states.graph.statements(point.edge)[..point.index].last() {
        Some(Stmt::Assume(Cond::Or(parts), _)) => parts.to_vec(),
        _ => vec![Cond::TRUE],
    }
}
