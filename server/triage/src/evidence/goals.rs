//! From conditions and expressions to the linear goals that the walk pursues.

use loophead_domains::State;
use loophead_ir::{Comparison, Cond, Expr, Linear, Point, Reason, Site, Sort, Stmt, Var};

use super::atoms::IgnoredWrap;
use super::path::{FailureGoal, Path, is_small};
use super::unfold::{Case, extremes, top_bits};
use super::{Clue, Evidence, EvidenceSearch, limits};

/// How many edges may lie between an assertion's last test and its failure.
const EDGES_TO_TEST: u32 = 6;

impl<'a> EvidenceSearch<'a> {
    /// Evidence that an access passes the end of its object by `excess`, in the units of `element_size`.
    pub(crate) fn overruns(
        &mut self,
        point: Point,
        excess: Expr,
        element_size: i128,
        failure: &Cond,
    ) -> Option<Evidence> {
        let possible = self.states.at(point).interval(&excess)?;
        self.near_miss = if possible.max <= element_size {
            element_size
        } else {
            0
        };
        let evidence = self.reaches_zero(point, &(excess - 1), failure);
        self.near_miss = 0;
        evidence
    }

    /// Evidence that `failure` holds at `point`.
    pub(crate) fn satisfies(&mut self, point: Point, failure: &Cond) -> Option<Evidence> {
        self.satisfies_part(point, failure, failure)
    }

    /// Evidence that a call breaks a precondition, by one of its `causes`. The guards, which only
    /// lead the callee to its check, need no evidence of their own.
    pub(crate) fn breaks_precondition(
        &mut self,
        point: Point,
        holds: &Cond,
        causes: &[Cond],
        clamped_extents: &'a [Expr],
    ) -> Option<Evidence> {
        self.of_precondition = Some(clamped_extents);
        let evidence = causes
            .iter()
            .find_map(|cause| self.brings_about(point, cause, holds));
        self.of_precondition = None;
        evidence
    }

    /// Evidence that a stated contract is broken. `as_stated` is its condition where each object has
    /// just the size that is stated of it.
    pub(crate) fn breaks_contract(
        &mut self,
        point: Point,
        holds: &Cond,
        as_stated: Option<&Cond>,
    ) -> Option<Evidence> {
        let variables = &self.states.graph.variables;
        // Which store came last, or which object a pointer leads to, only says which path is meant.
        let is_cause = |it: &&Cond| it.any_var(|var| variables.sort(var) != Sort::Tag);
        let failure = !as_stated.unwrap_or(holds);
        let mut causes = disjuncts(&failure)
            .into_iter()
            .map(|it| Cond::all(it.conjuncts().iter().filter(is_cause).cloned()));
        let causes = Vec::from_iter(causes.by_ref().filter(|it| *it != Cond::TRUE));
        self.breaks_precondition(point, holds, &causes, &[])
    }

    /// Each part of the cause must be certain or have evidence, and one must have evidence.
    fn brings_about(&mut self, point: Point, cause: &Cond, holds: &Cond) -> Option<Evidence> {
        let failure = Cond::all([cause.clone(), !holds]);
        if *cause == Cond::TRUE {
            return Some(Evidence {
                excess: 1,
                clues: vec![Clue::Derived],
            });
        }
        let state = self.states.at(point);
        let parts = cause.conjuncts().iter();
        let (certain, open): (Vec<_>, Vec<_>) = parts.partition(|part| state.entails(part));
        let mut satisfy = |part| self.satisfies_part(point, part, &failure);
        let found: Vec<Evidence> = open.into_iter().map(&mut satisfy).collect::<Option<_>>()?;
        let first = found.into_iter().next();
        first.or_else(|| certain.into_iter().find_map(satisfy))
    }

    fn satisfies_part(&mut self, point: Point, part: &Cond, failure: &Cond) -> Option<Evidence> {
        let mut comparisons = Vec::new();
        part.for_each_comparison(&mut |comparison, left, right| {
            let has_constant = left.as_const().or(right.as_const()).is_some();
            comparisons.push((comparison, left.clone() - right.clone(), has_constant));
        });
        comparisons
            .into_iter()
            .find_map(|(comparison, difference, has_constant)| {
                let mut reaches = |amount: Expr| self.reaches_zero(point, &amount, failure);
                match comparison {
                    Comparison::Less => reaches(-difference - 1),
                    Comparison::LessOrEqual => reaches(-difference),
                    Comparison::NotEqual => {
                        reaches(difference.clone() - 1).or_else(|| reaches(-difference - 1))
                    }
                    // `d == 0` has evidence if the code brings `d` to both sides of 0, or to exactly 0 from one.
                    Comparison::Equal => {
                        match [reaches(-difference.clone()), reaches(difference)] {
                            [Some(below), Some(_)] => Some(below),
                            sides => sides
                                .into_iter()
                                .flatten()
                                .find(|side| has_constant && side.excess == 1 && side.tests() <= 1),
                        }
                    }
                }
            })
    }

    /// Evidence against the assertion at `point`. If its test has already failed there, `holds` is false.
    pub(crate) fn fails_assertion(&mut self, point: Point, holds: &Cond) -> Option<Evidence> {
        self.of_assertion = true;
        let evidence = match *holds == Cond::FALSE {
            true => self.fails_last_test(point, EDGES_TO_TEST),
            false => self.satisfies(point, &!holds),
        };
        self.of_assertion = false;
        evidence
    }

    fn fails_last_test(&mut self, point: Point, edges_left: u32) -> Option<Evidence> {
        let states = self.states;
        for index in (0..point.index).rev() {
            let test = Point { index, ..point };
            if let Stmt::Assume(failure, Reason::Test(site)) = states.graph.statement(test) {
                let is_own = self.source.is_in_assertion(*site);
                return is_own.then(|| self.satisfies(test, failure)).flatten();
            }
        }
        let edges_left = edges_left.checked_sub(1)?;
        let mut edges = states.graph.incoming(states.graph.source(point.edge));
        edges.find_map(|(edge, _)| self.fails_last_test(states.graph.end_of(edge), edges_left))
    }

    /// The paths on which the goal of `path` has become `amount >= 0`, by the assignment at `site`.
    pub(super) fn aim(
        &mut self,
        path: &Path,
        amount: &Expr,
        site: Option<Site>,
        state: &State,
    ) -> Vec<Path> {
        let mut wraps = Vec::new();
        let form = is_small(amount).then(|| self.atoms.linear_noting_wraps(amount, &mut wraps));
        let Some(form) = form.flatten().filter(|form| !self.reads_tag(form)) else {
            return Vec::new();
        };
        let mut direct = path.clone();
        direct.goal.form = form;
        direct.goal = direct
            .goal
            .with_clue(site.map_or(Clue::Derived, Clue::Assignment));
        let mut paths = self.unfold(&direct, site, state);
        for wrap in &wraps {
            paths.extend(self.wrap_round(&direct, wrap, site));
            paths.extend(self.at_top_of_type(&direct, wrap, state));
        }
        paths
    }

    fn reads_tag(&self, form: &Linear) -> bool {
        let variables = &self.states.graph.variables;
        let is_tag = |var| self.atoms.get(var).is_none() && variables.sort(var) == Sort::Tag;
        form.vars().any(is_tag)
    }

    /// The path on which a narrowing conversion, such as `(unsigned char)x`, gives its type's maximum.
    fn at_top_of_type(&mut self, path: &Path, wrap: &IgnoredWrap, state: &State) -> Option<Path> {
        let cuts = state.interval(&wrap.operand)?.max > wrap.range.max;
        (wrap.factor > 0 && cuts && self.may_nearly_miss(wrap.range)).then_some(())?;
        let gain = Linear::constant(wrap.range.max).minus(&self.atoms.linear(&wrap.operand)?)?;
        let goal = FailureGoal {
            form: path.goal.form.plus_times(wrap.factor, &gain)?,
            ..path.goal.clone()
        };
        Some(path.with_goal(goal.with_clue(Clue::Type)))
    }

    /// The path on which the operand wraps round to an offending value, as an unsigned `n - 1` does
    /// for `n == 0`.
    fn wrap_round(&mut self, path: &Path, wrap: &IgnoredWrap, site: Option<Site>) -> Option<Path> {
        let operand = self.atoms.linear(&wrap.operand)?;
        let stands_alone = path.goal.form.vars().eq(operand.vars());
        let overshoot = match wrap.factor > 0 {
            true => Linear::constant(wrap.range.min - 1).minus(&operand)?,
            false if stands_alone => operand.minus(&Linear::constant(wrap.range.max + 1))?,
            false => return None,
        };
        let goal = FailureGoal {
            clues: path.goal.clues.clone(),
            ..FailureGoal::new(overshoot)
        };
        let mut wrapped = path.with_goal(goal.with_clue(Clue::Wrap(site)));
        // The limits met so far were linearised as if nothing wrapped, so they do not apply.
        wrapped.limits.clear();
        Some(wrapped)
    }

    fn unfold(&mut self, path: &Path, site: Option<Site>, state: &State) -> Vec<Path> {
        let mut terms = path.goal.form.terms().iter();
        let atom =
            terms.find_map(|&(var, factor)| Some((var, factor, self.atoms.get(var)?.clone())));
        let Some((var, factor, term)) = atom else {
            return vec![path.clone()];
        };
        let mut paths = Vec::new();
        // `assert(n % 4 == 0)` is a claim about `n`. That some remainder can be 3 is no evidence against it.
        let is_question = self.of_assertion
            && site.is_none_or(|site| self.source.is_in_assertion(site))
            && !is_truth_value(&term);
        if is_question || path.keeps_terms {
            return vec![Path {
                keeps_terms: true,
                ..path.clone()
            }];
        }
        // A call passes an extent of 0 where its pointer lies outside the object, as `f(buf - 1)` does.
        // That 0 and the test for it are the model's own, and so are no evidence.
        let is_extent = self
            .of_precondition
            .is_some_and(|clamped| clamped.contains(&term));
        let rests_on_condition = is_extent || is_truth_value(&term);
        for case in extremes(&term, factor > 0, state) {
            let rests_on_condition = rests_on_condition && case.value.as_const().is_some();
            if self.spend(1)
                && let Some(next) =
                    self.in_case(path, var, &case, (rests_on_condition, is_extent), state)
            {
                let next = Path {
                    goal: next
                        .goal
                        .with_clue(site.map_or(Clue::Derived, Clue::Assignment)),
                    ..next
                };
                paths.extend(self.unfold(&next, site, state));
            }
        }
        if let Some(case) = top_bits(&term, state).filter(|_| factor > 0 && self.near_miss > 0)
            && let Some(next) = self.in_case(path, var, &case, (false, false), state)
        {
            paths.push(next.with_goal(next.goal.clone().with_clue(Clue::Type)));
        }
        // Also try the term unexpanded: `w * h` may cancel against an earlier `malloc(w * h)`.
        paths.push(path.clone());
        paths
    }

    fn in_case(
        &mut self,
        path: &Path,
        term: Var,
        case: &Case,
        (rests_on_condition, is_extent): (bool, bool),
        state: &State,
    ) -> Option<Path> {
        let mut next = path.clone();
        let factor = path.goal.form.coefficient(term);
        let rest = path.goal.form.plus_times(-factor, &Linear::var(term))?;
        let mut value = self.atoms.linear(&case.value)?;
        if factor < 0 {
            value = value.minus(&Linear::constant(case.divisor - 1))?;
        }
        next.goal.form = rest.times(case.divisor)?.plus_times(factor, &value)?;
        next.goal.scale = next.goal.scale.checked_mul(case.divisor)?;
        next.require(&case.when).then_some(())?;
        let clue = (!rests_on_condition && !is_extent).then_some(Clue::Derived);
        let mut narrowed = state.clone();
        narrowed.assume(&case.when);
        let limits = limits::of_condition(&case.when, clue, [state, &narrowed], &mut self.atoms);
        let amount = next.goal.form.as_constant();
        if rests_on_condition && amount.map_or(self.of_precondition.is_some(), |amount| amount >= 0)
        {
            // In `a[x > 5]`, the index 1 has evidence only if `x > 5` has, so that becomes the goal.
            next.goal.form = limits.first()?.form.times(-1)?;
            next.goal.scale = 1;
        }
        let mut limits = limits.into_iter();
        limits.all(|limit| next.add_limit(limit)).then_some(next)
    }
}

/// Conjunctions of which one holds wherever `condition` does. Only its first disjunction is split.
fn disjuncts(condition: &Cond) -> Vec<Cond> {
    let parts = condition.conjuncts();
    let split = parts
        .iter()
        .enumerate()
        .find_map(|(index, part)| match part {
            Cond::Or(cases) => Some((index, cases)),
            _ => None,
        });
    let Some((index, cases)) = split else {
        return vec![condition.clone()];
    };
    let others = || parts[..index].iter().chain(&parts[index + 1..]).cloned();
    Vec::from_iter(
        cases
            .iter()
            .map(|it| Cond::all(others().chain([it.clone()]))),
    )
}

fn is_truth_value(term: &Expr) -> bool {
    let is_bit = |arm: &Expr| matches!(arm, Expr::Const(0 | 1));
    matches!(term, Expr::Select(parts) if is_bit(&parts.1) && is_bit(&parts.2))
}
