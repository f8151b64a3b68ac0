//! The one type of abstract state that strategies work with.

use std::borrow::Cow;
use std::sync::Arc;

use loophead_ir::{BinaryOp, Cond, Constraint, Expr, Linear, Stmt, Var};

use crate::form::{Band, Form};
use crate::intervals::Chooser;
use crate::product::{Facts, Widening};
use crate::values::Value;
use crate::{Congruence, Interval, Space};

/// A bound `form <= old` that a widening's second argument breaks: there `form <= new` holds.
#[derive(Clone, Debug)]
pub struct UnstableBound {
    /// The form has no constant, and its coefficients are coprime. A lower bound of `x` is given as
    /// an upper bound of `-x`.
    pub form: Linear,
    pub old: i128,
    pub new: i128,
}

/// A set of valuations. Cheap to clone.
///
/// An operation on two states of different spaces converts the second to the space of the first.
#[derive(Clone, Debug)]
pub struct State {
    facts: Facts,
    is_bottom: bool,
    /// The unreduced form of this state, kept for as long as it is the unchanged result of a
    /// widening.
    widening: Option<Arc<Widening>>,
}

impl State {
    pub fn top(space: &Space) -> State {
        State::new(space, Some(Facts::top(space)))
    }

    pub fn bottom(space: &Space) -> State {
        State::new(space, None)
    }

    fn new(space: &Space, facts: Option<Facts>) -> State {
        space.count_steps(1);
        State {
            is_bottom: facts.is_none(),
            facts: facts.unwrap_or_else(|| Facts::top(space)),
            widening: None,
        }
    }

    fn facts(&self) -> Option<&Facts> {
        (!self.is_bottom).then_some(&self.facts)
    }

    fn update(&mut self, change: impl FnOnce(&mut Facts) -> Option<()>) {
        self.space().count_steps(1);
        self.widening = None;
        if !self.is_bottom && change(&mut self.facts).is_none() {
            *self = State::bottom(self.space());
        }
    }

    fn in_space(&self, space: &Space) -> Cow<'_, State> {
        if self.space().is_like(space) {
            Cow::Borrowed(self)
        } else {
            Cow::Owned(self.convert(space))
        }
    }

    pub fn space(&self) -> &Space {
        self.facts.space()
    }

    pub fn is_bottom(&self) -> bool {
        self.is_bottom
    }

    /// Tests each constraint of `other` in `self`, so the two may be of different domains without
    /// any loss from converting one.
    pub fn is_included_in(&self, other: &State) -> bool {
        self.space().count_steps(1);
        let (Some(own), Some(others)) = (self.facts(), other.facts()) else {
            return self.is_bottom;
        };
        if self.space().variables().len() < other.space().variables().len() {
            return self.convert(other.space()).is_included_in(other);
        }
        own.is_included_in(others)
            || other
                .widening
                .as_ref()
                .is_some_and(|widening| widening.includes(own))
    }

    pub fn join(&self, other: &State) -> State {
        let other = other.in_space(self.space());
        match (self.facts(), other.facts()) {
            (Some(own), Some(others)) => State::new(self.space(), Some(own.join(others))),
            (Some(_), None) => self.clone(),
            (None, _) => other.into_owned(),
        }
    }

    pub fn meet(&self, other: &State) -> State {
        self.descend(other, Facts::meet)
    }

    /// The standard narrowing, which refines only the bounds that `self` does not have. A bounded
    /// number of `meet`s is more precise.
    pub fn narrow(&self, next: &State) -> State {
        self.descend(next, Facts::narrow)
    }

    fn descend(&self, other: &State, combine: fn(&Facts, &Facts) -> Option<Facts>) -> State {
        let other = other.in_space(self.space());
        State::new(
            self.space(),
            self.facts()
                .zip(other.facts())
                .and_then(|(own, others)| combine(own, others)),
        )
    }

    /// The result includes both states, and `next` need not include `self`. For the iteration to
    /// terminate, pass the result back unchanged as the next `self`.
    pub fn widen(&self, next: &State) -> State {
        self.widen_up_to(next, &[])
    }

    /// Widens, keeping each of `limits` that both states satisfy.
    pub fn widen_up_to(&self, next: &State, limits: &[Constraint]) -> State {
        self.extrapolate(next, limits, &mut |_, _, _| None)
    }

    /// Widens, asking `choose` for each unstable bound's next value (at least `new`; `None` drops it).
    pub fn widen_with(
        &self,
        next: &State,
        choose: &mut dyn FnMut(&UnstableBound) -> Option<i128>,
    ) -> State {
        self.widen_up_to_with(next, &[], choose)
    }

    /// Both [`State::widen_up_to`] and [`State::widen_with`].
    pub fn widen_up_to_with(
        &self,
        next: &State,
        limits: &[Constraint],
        choose: &mut dyn FnMut(&UnstableBound) -> Option<i128>,
    ) -> State {
        self.extrapolate(next, limits, &mut |form, old, new| {
            choose(&UnstableBound {
                form: form.to_linear(0),
                old,
                new,
            })
        })
    }

    fn extrapolate(&self, next: &State, limits: &[Constraint], choose: &mut Chooser) -> State {
        let next = next.in_space(self.space());
        let (Some(old), Some(new)) = (self.facts(), next.facts()) else {
            return self.join(&next);
        };
        let limits: Vec<Band> = limits.iter().filter_map(Band::from_constraint).collect();
        let (facts, widening) = old.widen(self.widening.as_deref(), new, &limits, choose);
        State {
            widening: widening.map(Arc::new),
            ..State::new(self.space(), Some(facts))
        }
    }

    /// Applies a statement. A check constrains the state only if it is marked `assumed`, and an
    /// observation never does.
    pub fn apply(&mut self, statement: &Stmt) {
        match statement {
            Stmt::Assign(var, value, _) => self.assign(*var, value),
            Stmt::Forget(var, ..) => self.forget(*var),
            Stmt::Assume(holds, _)
            | Stmt::Check {
                holds, halts: true, ..
            } => self.assume(holds),
            Stmt::Drop(vars) => self.forget_all(vars),
            Stmt::Check { .. } | Stmt::Observe(..) => {}
        }
    }

    pub fn assign(&mut self, var: Var, value: &Expr) {
        self.update(|facts| facts.assign(var, value));
    }

    pub fn forget(&mut self, var: Var) {
        self.forget_all(&[var]);
    }

    pub fn forget_all(&mut self, vars: &[Var]) {
        self.update(|facts| {
            facts.forget(vars);
            Some(())
        });
    }

    pub fn assume(&mut self, condition: &Cond) {
        self.update(|facts| facts.assume(condition, true));
    }

    pub fn assume_constraint(&mut self, constraint: &Constraint) {
        match Band::from_constraint(constraint) {
            Some(band) => self.update(|facts| facts.assume_band(band)),
            None => self.assume(&constraint.clone().tightened().to_cond()),
        }
    }

    pub fn entails(&self, condition: &Cond) -> bool {
        self.facts().is_none_or(|facts| facts.entails(condition))
    }

    pub fn entails_constraint(&self, constraint: &Constraint) -> bool {
        self.space().count_steps(1);
        match Band::from_constraint(constraint) {
            Some(band) => self.facts().is_none_or(|facts| facts.entails_band(&band)),
            None => self.entails(&constraint.to_cond()),
        }
    }

    fn value(&self, expr: &Expr) -> Option<Value> {
        self.space().count_steps(1);
        self.facts()?.evaluate(expr)
    }

    /// Returns `None` if no execution gives the expression a value, as in bottom.
    pub fn interval(&self, expr: &Expr) -> Option<Interval> {
        self.value(expr).map(|value| value.interval)
    }

    /// Returns the variable's stored interval, without consulting the relations. The result is
    /// meaningless for bottom.
    pub fn bounds_of(&self, var: Var) -> Interval {
        self.facts.bounds.interval(var)
    }

    pub fn interval_of_linear(&self, form: &Linear) -> Option<Interval> {
        match Form::from_linear(form) {
            Some(terms) => Some(
                self.facts()?.value_of_form(&terms)?.interval + Interval::constant(form.constant),
            ),
            None => self.interval(&form.to_expr()),
        }
    }

    pub fn congruence(&self, expr: &Expr) -> Option<Congruence> {
        self.value(expr).map(Value::congruence)
    }

    /// Forgets every variable that `keep` rejects.
    pub fn project(&self, keep: &dyn Fn(Var) -> bool) -> State {
        let mut dropped = self.constrained_vars();
        dropped.retain(|var| !keep(*var));
        let mut result = self.clone();
        result.forget_all(&dropped);
        result
    }

    /// The variables of which more is known than their declared range, in order.
    pub fn constrained_vars(&self) -> Vec<Var> {
        self.facts.constrained_vars()
    }

    /// Bounds and relations, without those that the others or the declared ranges imply. Bottom gives `1 <= 0`.
    pub fn constraints(&self) -> Vec<Constraint> {
        match self.facts() {
            Some(facts) => facts
                .minimal_bands()
                .iter()
                .flat_map(Band::to_constraints)
                .collect(),
            None => vec![Constraint::at_most_zero(Linear::constant(1))],
        }
    }

    /// Returns the variables' congruences that have a modulus of 2 or more.
    pub fn congruences(&self) -> Vec<(Var, Congruence)> {
        let mut congruences = Vec::new();
        self.facts
            .bounds
            .for_each(|var, value| congruences.push((var, value.congruence())));
        congruences.retain(|(_, congruence)| congruence.modulus > 1);
        congruences
    }

    /// The constraints and congruences as one condition.
    pub fn to_cond(&self) -> Cond {
        let congruences =
            self.congruences()
                .into_iter()
                .map(|(var, Congruence { modulus, residue })| {
                    Cond::equal(
                        Expr::binary(BinaryOp::Rem, Expr::Var(var) - residue, modulus.into()),
                        0,
                    )
                });
        Cond::all(
            self.constraints()
                .iter()
                .map(Constraint::to_cond)
                .chain(congruences),
        )
    }

    /// Converts this state to another space. Variables that both spaces have must be declared
    /// alike, and the others are forgotten.
    pub fn convert(&self, space: &Space) -> State {
        let visible = match space.has_variables_of(self.space()) {
            true => self.clone(),
            false => self.project(&|var| var.index() < space.variables().len()),
        };
        State::new(
            space,
            visible.facts().and_then(|facts| facts.convert(space)),
        )
    }
}
