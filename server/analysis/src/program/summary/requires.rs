//! The condition on a function's inputs under which a check holds.
//!
//! The states that break the check are projected onto the inputs, which never change. They are
//! certified to cover every execution, so no call outside that projection breaks the check.

use loophead_domains::{DomainKind, State};
use loophead_ir::{CheckId, Cond, Constraint, Stmt};

use super::ways::{Way, ways_to};
use super::{Dependence, Vars, telling_constraints};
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
    pub fn causes(&self) -> Vec<Cond> {
        let together = |fault: &Fault| Cond::all(fault.causes.iter().map(Constraint::to_cond));
        self.faults.iter().map(together).collect()
    }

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
        if states.statement(*point).broken_check().is_some() {
            for way in ways_to(*point, states) {
                seeds.extend(
                    last_test(&way, id, states)
                        .map(|test| test.vars())
                        .unwrap_or_default(),
                );
            }
        }
        seeds.extend(holds.vars());
    }
    seeds
        .iter()
        .all(|var| inputs.contains(var) || dependence.is_constrained(*var))
        .then_some(seeds)
}

fn is_check(check: CheckId) -> impl Fn(&Stmt) -> bool {
    move |statement| matches!(statement, Stmt::Check { id, .. } if *id == check)
}

fn last_test(way: &Way, check: CheckId, states: &States) -> Option<Cond> {
    let is_end = is_check(check);
    let tests = way
        .statements(states.graph, &is_end)
        .filter_map(|statement| match statement {
            Stmt::Assume(holds, _) => Some(holds),
            _ => None,
        });
    tests.last().cloned()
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
        let before = match holds {
            Cond::Bool(false) => ways_to(point, states)
                .iter()
                .map(|way| way.state(states, &is_check(check)))
                .collect(),
            _ => vec![states.at(point).clone()],
        };
        for (before, part) in before
            .iter()
            .flat_map(|state| holds.conjuncts().iter().map(move |part| (state, part)))
        {
            let mut state = before.convert(&space);
            state.assume(&!part);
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
