//! The condition on a function's inputs under which a check holds.
//!
//! The states that break the check are projected onto the inputs, which never change. They are
//! certified to cover every execution, so no call outside that projection breaks the check.

use loophead_contracts::{Condition, FailureCase, Precondition};
use loophead_domains::{DomainKind, State};
use loophead_ir::{CheckId, Cond, Constraint, Stmt, Vars};
use loophead_memory::{Listing, Lowered};

use super::paths::{Path, paths_to};
use super::telling_constraints;
use crate::States;

const MOST_CASES: usize = 4;

/// The variables that decide a check. An assertion's check is just `false`, so its variables are
/// those of the last test before it.
pub(crate) fn seeds(id: CheckId, states: &States) -> Vars {
    let mut seeds = Vars::new();
    for (point, holds) in states.graph.occurrences(id) {
        if *holds == Cond::FALSE {
            let tests = paths_to(point, states)
                .into_iter()
                .filter_map(|it| last_test(&it, id, states));
            seeds.extend(tests.flat_map(|test| test.vars()));
        }
        seeds.extend(holds.vars());
    }
    seeds
}

fn is_check(check: CheckId) -> impl Fn(&Stmt) -> bool {
    move |statement| matches!(statement, Stmt::Check { id, .. } if *id == check)
}

fn last_test(path: &Path, check: CheckId, states: &States) -> Option<Cond> {
    let is_end = is_check(check);
    let tests = path
        .statements(&states.graph, &is_end)
        .filter_map(|statement| match statement {
            Stmt::Assume(holds, _) => Some(holds),
            _ => None,
        });
    tests.last().cloned()
}

pub(super) fn infer(
    check: CheckId,
    lowered: &Lowered,
    states: &States,
    inputs: &Vars,
) -> Option<Precondition> {
    let on_inputs = |state: &State| state.project(&|var| inputs.contains(&var));
    let space = states.at_entry().space().with_kind(DomainKind::Polyhedra);
    let mut reaching = State::bottom(&space);
    let mut breaking = Vec::new();
    for (point, holds) in states.graph.occurrences(check) {
        reaching = reaching.join(&on_inputs(states.at(point)));
        let before = match holds {
            Cond::Bool(false) => paths_to(point, states)
                .iter()
                .map(|path| path.state(states, &is_check(check)))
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
    (breaking.len() <= MOST_CASES).then_some(())?;
    let mut names = Vec::from_iter(lowered.inputs.iter().map(|it| (it.var, &it.term)));
    names.sort_by_key(|it| it.0);
    let condition = |formula: &Cond| Condition::new(formula, names.iter().copied());
    let all = |constraints: &[Constraint]| Cond::all(constraints.iter().map(Constraint::to_cond));
    let (mut avoided, mut cases) = (Vec::new(), Vec::new());
    for state in &breaking {
        let constraints = telling_constraints(state).into_iter();
        let (guards, causes): (Vec<_>, Vec<_>) =
            constraints.partition(|it| reaching.entails_constraint(it));
        // With no cause, the precondition would only forbid reaching the check, so there is none.
        (!causes.is_empty()).then_some(())?;
        let (guard, cause) = (all(&guards), all(&causes));
        cases.push(FailureCase {
            guard: condition(&guard)?,
            cause: condition(&cause)?,
        });
        avoided.push(!Cond::all([cause, guard]));
    }
    Some(Precondition {
        kind: lowered.obligation(check).kind,
        is_stated: lowered.obligation(check).listing == Listing::AtCalls,
        holds: condition(&Cond::all(avoided))?,
        cases,
        assumes: lowered.obligation(check).assumes.clone(),
    })
}
