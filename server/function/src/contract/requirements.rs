//! Turns a way in which a check fails into a requirement that a maintainer would sign.
//!
//! A precondition only has to be enough for its check. A requirement must also be true of the
//! program's intended runs, so it is made only where nothing suggests that it asks too much.

use loophead_contracts::{AccessPath, Measure};
use loophead_domains::State;
use loophead_ir::{CheckId, CheckRole, Cond, Constraint, Expr, Linear, Point, Vars};
use loophead_memory::{AccessInfo, Input, Lowered, Subject};
use loophead_mir::Operation;

use super::guards::{Guard, Guards, Test};
use super::inputs::Constrained;
use super::preconditions::Case;
use super::spelling::Speller;
use super::terms::{Terms, at_most_zero};
use crate::States;

const MOST_CAUSES: usize = 2;

/// The inputs that callers must avoid: those for which all its conditions hold.
#[derive(Clone, PartialEq)]
pub(super) struct Requirement {
    /// When it applies.
    pub guards: Vec<Cond>,
    pub causes: Vec<Cond>,
}

/// What one function's requirements are made from.
pub(super) struct Beliefs<'a> {
    pub lowered: &'a Lowered,
    /// The function's own solution.
    pub own: &'a States,
    pub guards: &'a Guards<'a>,
    pub constrained: &'a Constrained,
    /// Relational, and knows only the variables' types.
    pub top: State,
}

/// How much a requirement speaks for itself, whatever guards its check.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Shape {
    /// `count(p) >= 4`, `k < 8`.
    Constant,
    /// `count(p) >= 3 * n`.
    Symbolic,
    /// `count(p) >= n`, `p <= end`.
    Count,
    /// `string(p)`, of a parameter.
    String,
}

impl Requirement {
    pub fn atoms(&self) -> impl Iterator<Item = &Cond> + Clone {
        self.guards.iter().chain(&self.causes)
    }
}

impl Beliefs<'_> {
    pub fn terms(&self) -> Terms<'_> {
        Terms(self.lowered)
    }

    pub fn state_of<'c>(&self, atoms: impl Iterator<Item = &'c Cond>) -> State {
        let mut state = self.top.clone();
        atoms.for_each(|it| state.assume(it));
        state
    }

    /// All that is known to hold when the check fails so, and the requirement if the case earns one.
    pub fn weigh(&self, check: CheckId, case: &Case) -> (Requirement, Option<Requirement>) {
        let guards = self.guards_of(check, case);
        let exact = guards.iter().filter_map(|it| match &it.test {
            Test::Exact(holds) => Some(holds),
            _ => None,
        });
        let known = Requirement {
            guards: case
                .guard
                .conjuncts()
                .iter()
                .chain(exact)
                .cloned()
                .collect(),
            causes: case.cause.conjuncts().to_vec(),
        };
        let made = self.requirement(check, case, &guards, &known);
        (known, made)
    }

    /// Its atoms, and that the pointers which it measures are not null, since no access goes on through one.
    pub fn with_pointers_set(&self, requirement: &Requirement) -> Vec<Cond> {
        let mut atoms = Vec::from_iter(requirement.atoms().cloned());
        let sized = requirement.causes.iter().flat_map(Cond::vars);
        for extent in sized.filter_map(|it| self.terms().of(it).filter(|it| it.term.is_extent())) {
            let pointer = |path: &AccessPath| self.is_set(self.terms().at(path)?);
            extent
                .term
                .path
                .walk(&mut |path| atoms.extend(pointer(path)));
        }
        atoms
    }

    pub fn is_set(&self, pointer: &Input) -> Option<Cond> {
        let address = self
            .terms()
            .measuring(Measure::Address, &pointer.term.path)?;
        Some(Cond::unequal(address, 0))
    }

    /// Whether the function compares the pointer with null.
    pub fn is_tested(&self, pointer: &Input) -> bool {
        self.is_set(pointer)
            .is_some_and(|it| it.all_vars(|var| self.constrained.is_tested_for_zero(var)))
    }

    fn guards_of(&self, check: CheckId, case: &Case) -> Vec<Guard> {
        let subject = &self.lowered.obligation(check).subject;
        let mut guards = self
            .guards
            .before(self.cast_of(check).unwrap_or(case.point));
        if let Subject::Precondition { causes, .. } = subject {
            let is_cause = |part: &Cond| causes.iter().any(|it| it.conjuncts().contains(part));
            let parts = case.test.conjuncts().iter();
            let parts = parts.filter(|it| !is_cause(it) && !self.own.at(case.point).entails(it));
            guards.extend(parts.filter_map(|it| self.guards.guard(case.point, it)));
        }
        guards
    }

    /// A cast says what the code takes its pointer for, unless it casts that to another type too.
    fn cast_of(&self, check: CheckId) -> Option<Point> {
        fn as_cast(subject: &Subject) -> Option<&AccessInfo> {
            match subject {
                Subject::Access(it) if it.operation == Operation::Cast => Some(it),
                _ => None,
            }
        }
        let own = as_cast(&self.lowered.obligation(check).subject)?;
        let mut all = self
            .lowered
            .obligations
            .iter()
            .filter_map(|it| as_cast(&it.subject));
        all.all(|it| it.length != own.length || it.count == own.count)
            .then_some(())?;
        let cast = self
            .lowered
            .casts
            .iter()
            .find(|it| Some(it.0) == own.cast_at)?;
        self.lowered.graph.points_of_probe(cast.1).first().copied()
    }

    fn requirement(
        &self,
        check: CheckId,
        case: &Case,
        guards: &[Guard],
        known: &Requirement,
    ) -> Option<Requirement> {
        let (terms, subject) = (self.terms(), &self.lowered.obligation(check).subject);
        match subject {
            Subject::Assertion(CheckRole::Impossible) | Subject::Lifetime(_) => return None,
            Subject::Precondition { texts, .. } if texts.is_empty() => return None,
            _ => {}
        }
        if let Some(input) = terms.overlap_test(&case.cause) {
            let made = Requirement {
                guards: Vec::from_iter(self.is_set(input).filter(|_| self.is_tested(input))),
                causes: vec![case.cause.clone()],
            };
            return Speller(self.lowered).can_spell(&case.cause).then_some(made);
        }
        let mut causes = self.without_room_before(&known.causes)?;
        causes = self.as_string(subject, known).unwrap_or(causes);
        let (sizes, others): (Vec<_>, Vec<_>) = causes
            .into_iter()
            .partition(|it| terms.mentions(it, Measure::Bytes));
        let mut made = match sizes.is_empty() {
            true => Requirement {
                guards: Vec::new(),
                causes: others,
            },
            false => Requirement {
                guards: others,
                causes: sizes,
            },
        };
        // `p == 0` only avoids an access through `p`.
        let is_null_wanted = made.causes.iter().any(|it| terms.null_test(it).is_some());
        (!is_null_wanted || matches!(subject, Subject::Assertion(_))).then_some(())?;
        self.generalise(&mut made, subject, known);
        let shape = self.shape(&made);
        let is_guessed = case.test == Cond::TRUE && case.vars.is_empty();
        (shape == Shape::String || is_guessed || self.is_exact(subject, case, &made, shape))
            .then_some(())?;
        let of_causes = Vars::from_iter(made.causes.iter().flat_map(Cond::vars));
        let exact = guards.iter().filter_map(|it| match &it.test {
            Test::Exact(holds) => Some(holds),
            _ => None,
        });
        let exact = self.state_of(exact);
        let projected = case.guard.conjuncts().iter().filter(|it| {
            it.all_vars(|var| of_causes.contains(&var))
                || (it.all_vars(|var| case.vars.contains(&var)) && !exact.entails(it))
        });
        made.guards.extend(projected.cloned());
        made.guards.retain(|it| {
            !terms.mentions(it, Measure::Bytes) && !terms.mentions(it, Measure::Address)
        });
        made.guards.retain(|_| shape < Shape::Count);
        self.add_guards(&mut made, (case, guards), shape)?;
        let is_short = (1..=MOST_CAUSES).contains(&made.causes.len());
        (is_short && Speller(self.lowered).text(made.atoms()).is_some()).then_some(made)
    }

    /// No contract speaks of the room before a pointer, so `p[k]` asks for `k >= 0`. `None` where that
    /// only avoids the access, as `stride <= 0` does for `p[-stride]`.
    fn without_room_before(&self, causes: &[Cond]) -> Option<Vec<Cond>> {
        let is_room = |var| self.terms().has(var, Measure::BytesBefore);
        let restated = causes.iter().map(|cause| {
            if !cause.any_var(is_room) {
                return Some(cause.clone());
            }
            let form = at_most_zero(cause)?;
            form.terms()
                .iter()
                .all(|it| it.1 > 0 || !is_room(it.0))
                .then_some(())?;
            let rest = form.terms().iter().copied().filter(|it| !is_room(it.0));
            let rest = Linear::from_terms(rest, form.constant)?;
            let is_too_small = rest.terms().iter().any(|it| it.1 > 0);
            let rest = Constraint::at_most_zero(rest).tightened();
            is_too_small.then(|| rest.to_cond())
        });
        restated.collect()
    }

    /// The causes, if the check fails only where a pointer is no string. A limit stays, as in `strncpy`.
    fn as_string(&self, subject: &Subject, known: &Requirement) -> Option<Vec<Cond>> {
        let terms = self.terms();
        let (extent, _) = known.causes.iter().find_map(|it| terms.least_size(it))?;
        let length = terms.measuring(Measure::Strlen, &extent.term.path)?;
        let is_unended = Cond::at_most(extent.var, length);
        self.state_of(known.atoms())
            .entails(&is_unended)
            .then_some(())?;
        let is_scan = match subject {
            Subject::Access(access) => access.operation.is_call(),
            _ => true,
        };
        let is_limit = |it: &&Cond| {
            terms
                .least_size(it)
                .is_some_and(|(own, least)| own.var == extent.var && !least.mentions(length))
        };
        // In `len >= 2 && s[0] == 'a' && s[1] == 'b'`, it is the length that the code trusts.
        let is_counted = |it: &Cond| {
            let is_number = |var| {
                terms
                    .of(var)
                    .is_some_and(|it| it.term.is_parameter(Measure::Value))
            };
            at_most_zero(it).is_some_and(|it| {
                matches!(*it.terms(), [(var, -1)] if is_number(var)) && it.constant > 1
            })
        };
        if !is_scan && known.guards.iter().any(is_counted) {
            let sizes = known
                .causes
                .iter()
                .filter(|it| !it.any_var(|var| var == length));
            return Some(Vec::from_iter(sizes.cloned())).filter(|it| !it.is_empty());
        }
        let limits = known.causes.iter().filter(is_limit).cloned();
        Some([is_unended].into_iter().chain(limits).collect())
    }

    /// After `if (k >= n) return;`, `p[k]` asks for `count(p) >= n`, as `p[3]` does after `if (n < 4) return;`.
    fn generalise(
        &self,
        made: &mut Requirement,
        subject: &Subject,
        known: &Requirement,
    ) -> Option<()> {
        let (terms, [cause]) = (self.terms(), &made.causes[..]) else {
            return None;
        };
        let (extent, least) = terms.least_size(cause)?;
        let (least, unit) = (Linear::from_expr(&least)?, extent.element_size.max(1));
        // What `memcpy` reads need not be as large as the limit on its length.
        let is_limited = matches!(subject, Subject::Access(it)
            if !it.operation.is_call() || matches!(it.operation, Operation::Call { writes: true, .. }));
        let is_constant = least.as_constant().is_some();
        let count = known.guards.iter().find_map(|guard| {
            let wider = least.plus_times(-unit, &at_most_zero(guard)?)?;
            let [(count, factor)] = *wider.terms() else {
                return None;
            };
            let fits = match is_constant {
                true => wider.constant == 0,
                false => is_limited && wider.constant <= unit && least.coefficient(count) == 0,
            };
            let is_count = factor == unit && terms.has(count, Measure::Value);
            (fits && is_count).then(|| Expr::Var(count) * unit + wider.constant.max(0))
        })?;
        made.causes = vec![Cond::less(extent.var, count)];
        Some(())
    }

    fn shape(&self, made: &Requirement) -> Shape {
        let terms = self.terms();
        let shapes = made.causes.iter().filter_map(|cause| {
            let (extent, least) = terms.least_size(cause)?;
            let Some(least) = Linear::from_expr(&least) else {
                return Some(Shape::Symbolic);
            };
            let unit = extent.element_size.max(1);
            Some(match *least.terms() {
                [] => Shape::Constant,
                _ if terms.is_own_string(extent, &least) => match extent.term.path {
                    AccessPath::Parameter(..) => Shape::String,
                    _ => Shape::Count,
                },
                [(_, factor)] if factor == unit && least.constant <= 0 => Shape::Count,
                _ if terms.end_in(extent, &least).is_some() => Shape::Count,
                _ => Shape::Symbolic,
            })
        });
        shapes.fold(
            Shape::Constant,
            |best, it| if it > best { it } else { best },
        )
    }

    /// Whether some call can keep all of these, where they all apply.
    pub fn can_be_kept(&self, all: &[&Requirement]) -> bool {
        let mut state = self.state_of(all.iter().flat_map(|it| &it.guards));
        let apply_together = !state.is_bottom();
        all.iter()
            .for_each(|it| state.assume(&!Cond::all(it.causes.clone())));
        !(apply_together && state.is_bottom())
    }
}
