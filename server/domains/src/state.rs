//! The state's interface.
#![allow(unused_variables)]

use loophead_ir::{Cond, Constraint, Expr, Linear, Stmt, Var};

use crate::Space;

/// The integers from `min` to `max`, never empty. `i128::MIN` and `i128::MAX` stand for no bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Interval {
    pub min: i128,
    pub max: i128,
}

/// The integers `residue + k * modulus`. Modulus 1 says nothing; modulus 0 is the constant `residue`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Congruence {
    pub modulus: i128,
    pub residue: i128,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Down,
    Up,
}

/// A bound `form <= old` that a widening's second argument breaks: there `form <= new` holds.
#[derive(Clone, Debug)]
pub struct UnstableBound {
    /// Has no constant, and coprime coefficients. A lower bound of `x` is a bound of `-x`.
    pub form: Linear,
    pub old: i128,
    pub new: i128,
}

/// A set of valuations. Cheap to clone. Both operands of an operation must be of one space.
#[derive(Clone, Debug)]
pub struct State {
    space: Space,
}

impl State {
    pub fn top(space: &Space) -> State {
        todo!()
    }
    pub fn bottom(space: &Space) -> State {
        todo!()
    }
    pub fn space(&self) -> &Space {
        &self.space
    }
    pub fn is_bottom(&self) -> bool {
        todo!()
    }
    pub fn is_included_in(&self, other: &State) -> bool {
        todo!()
    }
    pub fn join(&self, other: &State) -> State {
        todo!()
    }
    pub fn meet(&self, other: &State) -> State {
        todo!()
    }
    /// Includes both states: `next` need not include `self`. Pass the result back as `self` unchanged.
    pub fn widen(&self, next: &State) -> State {
        todo!()
    }
    /// Widens, keeping each of `limits` that both states satisfy.
    pub fn widen_up_to(&self, next: &State, limits: &[Constraint]) -> State {
        todo!()
    }
    /// Widens, asking `choose` for each unstable bound's next value (at least `new`; `None` drops it).
    pub fn widen_with(
        &self,
        next: &State,
        choose: &mut dyn FnMut(&UnstableBound) -> Option<i128>,
    ) -> State {
        todo!()
    }
    /// Refines only the bounds that `self` lacks. A bounded number of `meet`s is stronger.
    pub fn narrow(&self, next: &State) -> State {
        todo!()
    }
    /// A check that is `assumed` is assumed; other checks and probes do nothing.
    pub fn apply(&mut self, statement: &Stmt) {
        todo!()
    }
    pub fn assign(&mut self, var: Var, value: &Expr) {
        todo!()
    }
    pub fn forget(&mut self, var: Var) {
        todo!()
    }
    pub fn assume(&mut self, condition: &Cond) {
        todo!()
    }
    pub fn assume_constraint(&mut self, constraint: &Constraint) {
        todo!()
    }
    pub fn entails(&self, condition: &Cond) -> bool {
        todo!()
    }
    pub fn entails_constraint(&self, constraint: &Constraint) -> bool {
        todo!()
    }
    /// `None` where no execution gives the expression a value, as in bottom.
    pub fn interval(&self, expr: &Expr) -> Option<Interval> {
        todo!()
    }
    pub fn interval_of_linear(&self, form: &Linear) -> Option<Interval> {
        todo!()
    }
    pub fn congruence(&self, expr: &Expr) -> Option<Congruence> {
        todo!()
    }
    /// Forgets every variable that `keep` rejects.
    pub fn project(&self, keep: &dyn Fn(Var) -> bool) -> State {
        todo!()
    }
    /// The variables of which more is known than their declared range, in order.
    pub fn constrained_vars(&self) -> Vec<Var> {
        todo!()
    }
    /// Bounds and relations, without those that the others or the declared ranges imply. Bottom gives `1 <= 0`.
    pub fn constraints(&self) -> Vec<Constraint> {
        todo!()
    }
    /// Those with a modulus of 2 or more.
    pub fn congruences(&self) -> Vec<(Var, Congruence)> {
        todo!()
    }
    /// The constraints and congruences as one condition.
    pub fn to_cond(&self) -> Cond {
        todo!()
    }
    /// This state in another space, whose variables include these.
    pub fn convert(&self, space: &Space) -> State {
        todo!()
    }
    /// Whether nothing but declared ranges bounds `var` on that side.
    pub fn is_unbounded(&self, var: Var, direction: Direction) -> bool {
        todo!()
    }
}
