//! The condition on a function's inputs under which a check holds.
//!
//! The states that break the check are projected onto the inputs, which never change. They are
//! certified to cover every execution, so no call outside that projection breaks the check.
//!
//! The projection may cover far more than the failing calls. A precondition that no useful call could
//! keep is dropped, which leaves its check open.

mod nonlinear;

use loophead_domains::{DomainKind, Space, State};
use loophead_ir::{CheckId, Cond, Constraint, Point, Stmt, Vars};
use loophead_memory::{Lowered, Subject};
use loophead_mir::CheckKind;

use self::nonlinear::{Scrambled, over_inputs};
use super::telling_constraints;
use crate::States;
use crate::paths::{is_check, last_test, paths_to};

const MOST_CASES: usize = 4;

/// One way in which a check fails.
struct Failure {
    /// The check's occurrence.
    point: Point,
    /// The inputs of the executions that fail so.
    inputs: State,
    /// The condition that fails the check, and the statement that evaluates it.
    test: Cond,
    statement: Stmt,
}

/// A [`loophead_contracts::FailureCase`] over the graph's variables.
pub(super) struct Case {
    pub guard: Cond,
    pub cause: Cond,
    /// The check's occurrence, and the condition that fails it there.
    pub point: Point,
    pub test: Cond,
    /// The variables that bear on the check.
    pub vars: Vars,
}

struct Inference<'a> {
    check: CheckId,
    lowered: &'a Lowered,
    states: &'a States,
    inputs: &'a Vars,
    vars: &'a Vars,
}

pub(super) fn infer(
    (check, vars): (CheckId, &Vars),
    lowered: &Lowered,
    states: &States,
    inputs: &Vars,
) -> Option<Vec<Case>> {
    let inference = Inference {
        check,
        lowered,
        states,
        inputs,
        vars,
    };
    let failures = inference.failures();
    (failures.len() <= MOST_CASES).then_some(())?;
    let reaching = inference.reaching();
    let cases = failures.iter().map(|it| inference.case(it, &reaching));
    let cases: Vec<Case> = cases.collect::<Option<_>>()?;
    let avoided = cases.iter();
    let holds = Cond::all(avoided.map(|it| !Cond::all([it.cause.clone(), it.guard.clone()])));
    (cases.is_empty() || inference.can_be_kept(&holds)).then_some(cases)
}

impl Case {
    /// A case that no projection has found, and that has no guard.
    pub fn whenever(cause: Cond, point: Point) -> Case {
        Case {
            guard: Cond::TRUE,
            cause,
            point,
            test: Cond::TRUE,
            vars: Vars::new(),
        }
    }
}

impl Inference<'_> {
    fn space(&self) -> Space {
        let space = self.states.at_entry().space();
        space.with_kind(DomainKind::Polyhedra)
    }

    fn on_inputs(&self, state: &State) -> State {
        state.project(&|var| self.inputs.contains(&var))
    }

    /// The inputs of the executions in `state` that satisfy `condition`.
    fn inputs_where(&self, state: &State, condition: &Cond) -> State {
        let mut state = state.convert(&self.space());
        state.assume(condition);
        self.on_inputs(&state)
    }

    fn reaching(&self) -> State {
        let points = self.states.graph.occurrences(self.check);
        points.fold(State::bottom(&self.space()), |all, (point, _)| {
            all.join(&self.on_inputs(self.states.at(point)))
        })
    }

    fn failures(&self) -> Vec<Failure> {
        let (check, states) = (self.check, self.states);
        let mut failures = Vec::new();
        for (point, holds) in states.graph.occurrences(check) {
            let own = |test| (states.graph.statement(point).clone(), test);
            let mut add = |inputs, (statement, test)| {
                failures.push(Failure {
                    point,
                    inputs,
                    test,
                    statement,
                })
            };
            if *holds == Cond::FALSE {
                for path in paths_to(point, states) {
                    let state = path.state(states, &is_check(check));
                    let test = last_test(&path, check, states).unwrap_or_else(|| own(Cond::TRUE));
                    add(self.inputs_where(&state, &Cond::TRUE), test);
                }
            } else {
                for test in holds.conjuncts().iter().map(|part| !part) {
                    add(self.inputs_where(states.at(point), &test), own(test));
                }
            }
        }
        failures.retain(|it| !it.inputs.is_bottom());
        failures
    }

    /// `None` if the inputs do not tell why the check fails.
    fn case(&self, failure: &Failure, reaching: &State) -> Option<Case> {
        let constraints = telling_constraints(&failure.inputs).into_iter();
        let (mut guards, mut causes): (Vec<_>, Vec<_>) =
            constraints.partition(|it| reaching.entails_constraint(it));
        let mut exact = Cond::TRUE;
        // What it takes to reach the callee's check is no more a cause here than it is there.
        let in_callee = self.callee_causes(failure);
        let is_cause = |it: &_| in_callee.iter().any(|state| state.entails_constraint(it));
        guards.extend(causes.extract_if(.., |it| !in_callee.is_empty() && !is_cause(it)));
        if !causes.is_empty() {
            exact = self.correct_nonlinear(failure, &mut guards, &mut causes)?;
        }
        if exact == Cond::TRUE && self.is_only_trivial(failure, &causes, reaching) {
            return None;
        }
        // With no cause, the precondition would only forbid reaching the check, so there is none.
        (!causes.is_empty()).then(|| Case {
            guard: Cond::all(guards.iter().map(Constraint::to_cond)),
            cause: Cond::all(causes.iter().map(Constraint::to_cond).chain([exact])),
            point: failure.point,
            test: failure.test.clone(),
            vars: self.vars.clone(),
        })
    }

    /// Where the check is a callee's precondition: the inputs that meet each of its causes that
    /// explains `failure`.
    fn callee_causes(&self, failure: &Failure) -> Vec<State> {
        let Subject::Precondition { causes, .. } = &self.lowered.obligation(self.check).subject
        else {
            return Vec::new();
        };
        let state = self.states.at(failure.point);
        let meeting = causes.iter().map(|cause| self.inputs_where(state, cause));
        meeting
            .filter(|it| failure.inputs.is_included_in(it))
            .collect()
    }

    /// All that linear constraints can say of `size % 16 != 0` is `size >= 1`, which is not why it
    /// holds. Returns the condition to add to such causes, or `None` if the inputs cannot state it.
    fn correct_nonlinear(
        &self,
        failure: &Failure,
        guards: &mut Vec<Constraint>,
        causes: &mut Vec<Constraint>,
    ) -> Option<Cond> {
        let is_access = self.lowered.obligation(self.check).kind == CheckKind::Bounds;
        let Scrambled { mut vars, moduli } = Scrambled::in_test(&failure.test, &self.states.graph);
        // A modulus is a true limit of an index, but says nothing of whether a remainder is zero.
        if !is_access {
            vars.extend(moduli);
        }
        let is_doubtful = |it: &Constraint| it.form.vars().any(|var| vars.contains(&var));
        if !causes.iter().any(is_doubtful) {
            return Some(Cond::TRUE);
        }
        let is_size = |it: &Constraint| {
            let mut inputs = self.lowered.inputs.iter();
            inputs.any(|input| input.term.is_extent() && it.form.coefficient(input.var) != 0)
        };
        // `v[k % n]` needs `n` elements, though a small `k` would do with fewer.
        let has_size = causes.iter().any(is_size);
        let is_limit = |it: &Constraint| !is_doubtful(it) && is_size(it) == has_size;
        if is_access && causes.iter().any(is_limit) {
            guards.extend(causes.extract_if(.., |it| is_doubtful(it)));
            return Some(Cond::TRUE);
        }
        let Some(exact) = over_inputs(&failure.test, &failure.statement, self.states, self.inputs)
        else {
            // In `v[i & mask]` with a local `i`, the operand that is an input is the index's limit.
            return has_size.then_some(Cond::TRUE);
        };
        Some(match failure.inputs.entails(&exact) {
            true => Cond::TRUE,
            false => exact,
        })
    }

    /// Whether avoiding the causes leaves an input just the one value for which an assertion or a
    /// division says nothing. `assert(next() >= n)` does not ask for `n == 0`.
    fn is_only_trivial(&self, failure: &Failure, causes: &[Constraint], reaching: &State) -> bool {
        let [cause] = causes else {
            return false;
        };
        let [(var, _)] = *cause.form.terms() else {
            return false;
        };
        let mut left = reaching.clone();
        left.assume(&!cause.to_cond());
        self.lowered.obligation(self.check).kind != CheckKind::Bounds
            && left.bounds_of(var).as_constant().is_some()
            && over_inputs(&failure.test, &failure.statement, self.states, self.inputs).is_none()
    }

    /// Whether a call that keeps `precondition` may pass the check, and may return.
    fn can_be_kept(&self, precondition: &Cond) -> bool {
        let (states, graph) = (self.states, &self.states.graph);
        let allows = |point: Point, holds: &Cond| {
            let mut state = self.inputs_where(states.at(point), holds);
            state.assume(precondition);
            !state.is_bottom()
        };
        // A check that is only `false`, as in `assert(0)`, is there to be avoided.
        let passes = graph.occurrences(self.check);
        let passes = Vec::from_iter(passes.filter(|it| *it.1 != Cond::FALSE));
        let exits = graph.points_of_probe(self.lowered.exit).iter();
        let exits = Vec::from_iter(exits.filter(|it| !states.at(**it).is_bottom()));
        (passes.is_empty() || passes.iter().any(|(point, holds)| allows(*point, holds)))
            && (exits.is_empty() || exits.iter().any(|it| allows(**it, &Cond::TRUE)))
    }
}
