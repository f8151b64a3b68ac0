//! What a backward walk carries: the goal, and what it has passed on the way.

use loophead_domains::State;
use loophead_ir::{Cond, Expr, Linear, Node, Var};

use super::atoms::Atoms;
use super::{Clue, Evidence};

const MOST_CONDITIONS: usize = 24;
const MOST_LIMITS: usize = 16;
/// Substitution can double an expression at each step.
const LARGEST_EXPRESSION: usize = 60;
/// How many limits one bound may be put together from.
const LONGEST_CHAIN: usize = 4;

/// The check fails where `form >= 0`, by `form / scale + 1`.
#[derive(Clone, Debug)]
pub(super) struct FailureGoal {
    pub form: Linear,
    pub scale: i128,
    /// What the form has been derived with, nearest to the check first.
    pub clues: Vec<Clue>,
}

/// `form <= 0`.
#[derive(Clone, Debug)]
pub(super) struct Limit {
    pub form: Linear,
    /// The statement that sets it. A limit without one is no evidence, but can still rule a path out.
    pub clue: Option<Clue>,
}

/// Everything is in terms of the variables' values at the point that the walk has reached.
#[derive(Clone, Debug)]
pub(super) struct Path {
    pub goal: FailureGoal,
    /// What must hold here for an execution to take this path and fail.
    pub conditions: Vec<Cond>,
    /// A rough path keeps no conditions. It is cheaper to follow, but may be infeasible.
    pub is_rough: bool,
    pub limits: Vec<Limit>,
    /// The loops whose back edges the path has taken.
    pub circled: Vec<Node>,
    /// The goal's non-linear terms are not to be replaced by their extremes.
    pub keeps_terms: bool,
    /// Once there is evidence, the walk goes on a little to see whether the path can be taken.
    pub found: Option<Evidence>,
    pub edges_since_found: u32,
}

impl FailureGoal {
    pub fn new(form: Linear) -> FailureGoal {
        FailureGoal {
            form,
            scale: 1,
            clues: Vec::new(),
        }
    }

    pub fn with_clue(mut self, clue: Clue) -> FailureGoal {
        if !self.clues.contains(&clue) {
            self.clues.push(clue);
        }
        self
    }

    /// The goal where `term` is as large, or as small, as `limit` lets it be.
    fn pushed_to(&self, term: Var, limit: &Limit) -> Option<FailureGoal> {
        let (own, other) = (self.form.coefficient(term), limit.form.coefficient(term));
        if own.signum() != other.signum() {
            return None;
        }
        let scaled = self.form.times(other.abs())?;
        let goal = FailureGoal {
            form: scaled.plus_times(-own.abs(), &limit.form)?,
            scale: self.scale.checked_mul(other.abs())?,
            clues: self.clues.clone(),
        };
        Some(limit.clue.into_iter().fold(goal, FailureGoal::with_clue))
    }

    /// The goals that remain once `limits` have eliminated the terms that `unwanted` accepts, the
    /// tightest first.
    pub fn without(&self, unwanted: &dyn Fn(Var) -> bool, limits: &[&Limit]) -> Vec<FailureGoal> {
        let mut found = Vec::new();
        self.eliminate(unwanted, limits, &mut Vec::new(), &mut found);
        // Of two bounds on the same terms, executions reach only the tighter.
        found.sort_by_key(FailureGoal::excess);
        let mut tightest: Vec<FailureGoal> = Vec::new();
        for goal in found {
            if !tightest
                .iter()
                .any(|other| other.form.terms() == goal.form.terms())
            {
                tightest.push(goal);
            }
        }
        tightest
    }

    fn eliminate(
        &self,
        unwanted: &dyn Fn(Var) -> bool,
        limits: &[&Limit],
        used: &mut Vec<usize>,
        found: &mut Vec<FailureGoal>,
    ) {
        let Some(term) = self.form.vars().find(|term| unwanted(*term)) else {
            return found.push(self.clone());
        };
        for (index, limit) in limits.iter().enumerate() {
            if used.len() < LONGEST_CHAIN
                && found.len() < MOST_LIMITS
                && !used.contains(&index)
                && let Some(next) = self.pushed_to(term, limit)
            {
                used.push(index);
                next.eliminate(unwanted, limits, used, found);
                used.pop();
            }
        }
    }

    /// The goal with every term eliminated, as the least constant that `limits` bound it by.
    pub fn bounded_by(&self, limits: &[&Limit]) -> Option<FailureGoal> {
        self.without(&|_| true, limits).pop()
    }

    /// Whether the goal rests on a loop invariant and on no test or input. That is no evidence,
    /// since the invariant may come from assuming an earlier check.
    pub fn rests_on_invariant(&self) -> bool {
        let is_stated = |clue: &Clue| {
            matches!(
                clue,
                Clue::Test(_) | Clue::Promise(_) | Clue::Input(_) | Clue::Contract
            )
        };
        self.clues.contains(&Clue::Invariant) && !self.clues.iter().any(is_stated)
    }

    /// By how much the check fails, once the form is a constant.
    pub fn excess(&self) -> i128 {
        self.form.constant.div_euclid(self.scale).saturating_add(1)
    }
}

impl Path {
    /// With no `failure`, the path is rough.
    pub fn new(goal: FailureGoal, failure: Option<&Cond>) -> Path {
        Path {
            goal,
            conditions: failure.map_or(Vec::new(), |it| it.conjuncts().to_vec()),
            is_rough: failure.is_none(),
            limits: Vec::new(),
            circled: Vec::new(),
            keeps_terms: false,
            found: None,
            edges_since_found: 0,
        }
    }

    pub fn with_goal(&self, goal: FailureGoal) -> Path {
        Path {
            goal,
            ..self.clone()
        }
    }

    pub fn stated_limits(&self) -> Vec<&Limit> {
        let limits = self.limits.iter();
        limits.filter(|limit| limit.clue.is_some()).collect()
    }

    /// False if the path plainly cannot be taken.
    #[must_use]
    pub fn require(&mut self, condition: &Cond) -> bool {
        if self.is_rough {
            return *condition != Cond::FALSE;
        }
        for part in condition.conjuncts() {
            if *part == Cond::FALSE || self.conditions.contains(&!part) {
                return false;
            }
            if !self.conditions.contains(part) {
                make_room(&mut self.conditions, MOST_CONDITIONS);
                self.conditions.push(part.clone());
            }
        }
        true
    }

    /// False if another limit contradicts it.
    #[must_use]
    pub fn add_limit(&mut self, limit: Limit) -> bool {
        if let Some(constant) = limit.form.as_constant() {
            return constant <= 0;
        }
        let alike = self.limits.iter();
        let alike = alike.filter(|other| other.form.vars().eq(limit.form.vars()));
        let sums = alike.filter_map(|other| other.form.plus(&limit.form));
        if sums.filter_map(|sum| sum.as_constant()).any(|sum| sum > 0) {
            return false;
        }
        make_room(&mut self.limits, MOST_LIMITS);
        self.limits.push(limit);
        true
    }

    /// Steps back over `var = value`, leaving the goal to the caller. False if that rules the path out.
    #[must_use]
    pub fn substitute(&mut self, var: Var, value: &Expr, atoms: &mut Atoms) -> bool {
        let replace = &mut replacing(var, value);
        for condition in &mut self.conditions {
            if condition.any_var(|other| other == var) {
                *condition = condition.substitute(replace);
                let mut size = 0;
                condition.walk(&mut |_| size += 1);
                if size > LARGEST_EXPRESSION {
                    *condition = Cond::TRUE;
                }
            }
        }
        self.conditions.retain(|condition| *condition != Cond::TRUE);
        self.limits.retain_mut(|limit| {
            if !atoms.reads(&limit.form, &|other| other == var) {
                return true;
            }
            let expr = atoms.expr(&limit.form).substitute(replace);
            let form = is_small(&expr).then(|| atoms.linear(&expr)).flatten();
            form.map(|form| limit.form = form).is_some()
        });
        !self.conditions.contains(&Cond::FALSE)
    }

    /// Gives up what is known of the chosen variables.
    pub fn forget(&mut self, chosen: &dyn Fn(Var) -> bool, atoms: &Atoms) {
        self.conditions
            .retain(|condition| !condition.any_var(chosen));
        self.limits
            .retain(|limit| !atoms.reads(&limit.form, chosen));
    }

    pub fn depends_on(&self, var: Var) -> bool {
        let mut conditions = self.conditions.iter();
        conditions.any(|condition| condition.any_var(|other| other == var))
    }

    /// Whether an execution in `state` may take the path and fail.
    pub fn is_possible_in(&self, state: &State, atoms: &Atoms) -> bool {
        let form = &self.goal.form;
        if self.is_rough {
            let greatest = |sum: i128, &(var, factor): &(Var, i128)| {
                let values = state.bounds_of(Some(var).filter(|_| atoms.get(var).is_none())?);
                sum.checked_add(factor.checked_mul(if factor > 0 {
                    values.max
                } else {
                    values.min
                })?)
            };
            let most = form.terms().iter().try_fold(form.constant, greatest);
            return !state.is_bottom() && most.is_none_or(|most| most >= 0);
        }
        let mut state = state.clone();
        state.assume(&Cond::at_most(0, atoms.expr(form)));
        state.assume(&Cond::all(self.conditions.iter().cloned()));
        !state.is_bottom()
    }
}

/// Drops the middle item. The first is nearest to the check, and the last may be needed next.
fn make_room<T>(items: &mut Vec<T>, most: usize) {
    if items.len() >= most {
        items.remove(most / 2);
    }
}

pub(super) fn replacing(var: Var, value: &Expr) -> impl FnMut(Var) -> Expr {
    move |other| {
        if other == var {
            value.clone()
        } else {
            Expr::Var(other)
        }
    }
}

pub(super) fn is_small(expr: &Expr) -> bool {
    let mut size = 0;
    expr.walk(&mut |_| size += 1);
    size <= LARGEST_EXPRESSION
}
