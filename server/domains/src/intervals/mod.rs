//! The non-relational part of every state: an interval and a congruence for each variable.

mod backward;
mod forward;

use std::hash::Hash;

use loophead_ir::{Sort, Var, float};

pub use backward::oriented;

use crate::Space;
use crate::arithmetic::{UNBOUNDED, add_upper, scale_upper};
use crate::form::{Band, Form, SIGNS, Term};
use crate::memo::Bytes;
use crate::values::{Interval, Value};
use crate::var_map::VarMap;

/// Picks the widened upper bound of a form, given its old and new bounds. Returning `None` drops
/// the bound.
pub type Chooser<'a> = dyn FnMut(&Form, i128, i128) -> Option<i128> + 'a;

/// An abstract value for each variable. An operation returns `None` if its result is empty.
#[derive(Clone, Debug)]
pub struct Bounds {
    pub space: Space,
    /// A variable without an entry has its declared range.
    values: VarMap<Value>,
}

impl Bounds {
    pub fn top(space: &Space) -> Bounds {
        Bounds {
            space: space.clone(),
            values: VarMap::new(),
        }
    }

    /// The same bounds in a space with the same variables.
    pub fn moved_to(&self, space: &Space) -> Bounds {
        Bounds {
            space: space.clone(),
            values: self.values.clone(),
        }
    }

    #[inline(always)]
    fn or_declared(&self, var: Var, entry: Option<&Value>) -> Value {
        match entry {
            Some(value) => *value,
            None => self.space.declared(var).into(),
        }
    }

    #[inline(always)]
    pub fn value(&self, var: Var) -> Value {
        self.or_declared(var, self.values.get(var))
    }

    #[inline]
    pub fn interval(&self, var: Var) -> Interval {
        self.values
            .get(var)
            .map_or_else(|| self.space.declared(var), |value| value.interval)
    }

    /// `value` must lie within the variable's declared range.
    #[inline]
    pub fn set(&mut self, var: Var, mut value: Value) {
        // A float is represented by its rank among all doubles, whose congruence means nothing.
        if self.space.sort(var) == Sort::Float {
            value = value.interval.into();
        }
        if value == self.space.declared(var).into() {
            self.values.remove(var);
        } else if self.values.get(var) != Some(&value) {
            self.values.insert(var, value);
        }
    }

    /// Hashes all that these bounds and their space say about `vars`.
    pub fn hash_vars(&self, vars: &[Var], bytes: &mut Bytes) {
        let Bounds { space, values } = self;
        vars.hash(bytes);
        for &var in vars {
            let kinds = (space.sort(var) as u8, space.kind_of(var) as u8);
            (kinds, space.declared(var), values.get(var)).hash(bytes);
        }
    }

    #[inline]
    pub fn forget(&mut self, var: Var) {
        self.values.remove(var);
    }

    #[inline]
    pub fn tighten(&mut self, var: Var, limit: impl Into<Value>) -> Option<()> {
        let old = self.value(var);
        let new = old.meet(limit.into())?;
        if new != old {
            self.set(var, new);
        }
        Some(())
    }

    pub fn for_each(&self, mut visit: impl FnMut(Var, Value)) {
        self.values.for_each(|var, value| visit(var, *value));
    }

    /// Visits the variables whose values differ, until `visit` gives `None`.
    pub fn try_for_each_difference(
        &self,
        other: &Bounds,
        mut visit: impl FnMut(Var, Value, Value) -> Option<()>,
    ) -> Option<()> {
        self.values
            .try_for_each_unshared(&other.values, |var, own, others| {
                if own == others {
                    return Some(());
                }
                self.space.count_steps(1);
                visit(
                    var,
                    self.or_declared(var, own),
                    self.or_declared(var, others),
                )
            })
    }

    pub fn for_each_difference(&self, other: &Bounds, mut visit: impl FnMut(Var, Value, Value)) {
        self.try_for_each_difference(other, |var, own, others| {
            visit(var, own, others);
            Some(())
        });
    }

    fn merge(&self, other: &Bounds, mut combine: impl FnMut(Var, Value, Value) -> Value) -> Bounds {
        let mut result = self.clone();
        self.for_each_difference(other, |var, own, others| {
            let combined = combine(var, own, others);
            if combined != own {
                result.set(var, combined);
            }
        });
        result
    }

    pub fn is_included_in(&self, other: &Bounds) -> bool {
        self.try_for_each_difference(other, |_, own, others| others.includes(own).then_some(()))
            .is_some()
    }

    pub fn join(&self, other: &Bounds) -> Bounds {
        self.merge(other, |_, own, others| own.join(others))
    }

    pub fn meet(&self, other: &Bounds) -> Option<Bounds> {
        let mut result = self.clone();
        self.try_for_each_difference(other, |var, _, others| result.tighten(var, others))?;
        Some(result)
    }

    pub fn widen(&self, next: &Bounds, choose: &mut Chooser) -> Bounds {
        self.merge(next, |var, old, new| {
            let mut interval = old.interval;
            for sign in SIGNS {
                let (from, to) = (old.interval.upper(sign), new.interval.upper(sign));
                if to > from {
                    let chosen = choose(&Form::term(var, sign), from, to);
                    let end = self.space.declared(var).upper(sign);
                    // NaN ranks above +∞. A float that only grows cannot become NaN, so it is
                    // widened to ∞.
                    let is_number = self.space.sort(var) == Sort::Float && to <= float::INFINITY;
                    let fallback = if is_number { float::INFINITY } else { end };
                    interval =
                        interval.with_upper(sign, chosen.unwrap_or(fallback).max(to).min(end));
                }
            }
            old.stretched(interval, new)
        })
    }

    pub fn narrow(&self, next: &Bounds) -> Option<Bounds> {
        let mut result = self.clone();
        self.try_for_each_difference(next, |var, old, new| {
            for sign in SIGNS {
                let at_end = old.interval.upper(sign) == self.declared_members(var).upper(sign);
                if at_end || self.is_unbounded(var, sign) && !next.is_unbounded(var, sign) {
                    result.tighten(var, Interval::half(sign, new.interval.upper(sign)))?;
                }
            }
            Some(())
        })?;
        Some(result)
    }

    /// The widest interval that the variable's type and congruence allow: `0..=254` for an even
    /// `unsigned char`. The congruence of a constant is ignored.
    pub fn declared_members(&self, var: Var) -> Interval {
        let (declared, congruence) = (self.space.declared(var), self.value(var).congruence());
        let members = Value::new(declared, congruence).filter(|_| congruence.modulus > 1);
        members.map_or(declared, |members| members.interval)
    }

    /// Whether the upper bound of `sign * var` says no more than its type does. A bound just short
    /// of a wide type's limit counts too: `i < n` gives `i <= INT_MAX - 1` for any `int n`.
    pub fn is_unbounded(&self, var: Var, sign: i64) -> bool {
        let (bound, end) = (
            self.interval(var).upper(sign),
            self.space.declared(var).upper(sign),
        );
        bound == end || is_next_to_far_end(bound, end)
    }

    /// The variable's interval, with the bounds that merely come from a wide type made infinite.
    /// Relations derived from such bounds have huge coefficients and are of no use.
    pub fn modest(&self, var: Var) -> Interval {
        let interval = self.interval(var);
        if interval.min == interval.max || self.space.sort(var) == Sort::Float {
            return interval;
        }
        let (declared, modest) = (self.space.declared(var), interval.modest());
        let [below, above] = SIGNS.map(|sign| match modest.upper(sign) {
            bound if is_next_to_far_end(bound, declared.upper(sign)) => UNBOUNDED,
            bound => bound,
        });
        Interval::from_uppers(below, above)
    }

    pub fn maximum(&self, terms: &[Term]) -> i128 {
        terms.iter().fold(0, |sum, &(var, factor)| {
            add_upper(
                sum,
                scale_upper(self.interval(var).upper(factor), factor.abs().into()),
            )
        })
    }

    pub fn range(&self, terms: &[Term]) -> Interval {
        let scaled = terms
            .iter()
            .map(|&(var, factor)| self.interval(var).scale(factor.into()));
        scaled.fold(Interval::constant(0), |sum, term| sum + term)
    }

    /// Removes the terms that `fold` picks from the form, and returns the range of their sum.
    pub fn fold_out(&self, form: &mut Form, fold: impl Fn(Var) -> bool) -> Interval {
        let mut sum = Interval::constant(0);
        form.retain(|term| {
            let folded = fold(term.0);
            if folded {
                sum = sum + self.range(&[term]);
            }
            !folded
        });
        sum
    }

    /// Tightens each variable of the band, using the bounds of the others.
    pub fn assume_band(&mut self, band: &Band) -> Option<()> {
        for (index, &(var, factor)) in band.form.iter().enumerate() {
            let rest = self.range(&band.form[..index]) + self.range(&band.form[index + 1..]);
            self.tighten(var, (band.range - rest).unscale(factor.into())?)?;
        }
        Some(())
    }
}

fn is_next_to_far_end(bound: i128, end: i128) -> bool {
    end >= i16::MAX.into() && bound >= end - end / 256
}
