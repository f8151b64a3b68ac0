//! Miné's octagons: bounds on `±x ± y`.
//!
//! The matrix is transitively closed, but holds neither the bounds of single variables nor what
//! follows from them, so it stays sparse. This is the split normal form of Gange and others.
//! Integer tightening follows Bagnara, Hill and Zaffanella: halve, round down, then propagate once.

use std::sync::Arc;

use loophead_ir::{Sort, Var};
use smallvec::SmallVec;

use crate::arithmetic::{UNBOUNDED, add_upper, divide_upper, scale_upper};
use crate::domain::{Description, Domain, Groups, JoinBounds, Packs, same_domain};
use crate::form::{Band, Form, Term, Vars, add_vars};
use crate::intervals::Bounds;
use crate::values::Interval;

pub static DESCRIPTION: Description = Description {
    empty: || Box::new(Octagon::default()),
    largest_pack: 14,
    has_fixed_forms: true,
};

const NONE: i64 = i64::MAX;
/// Entries stay below this in magnitude, so that three can be added.
const LARGEST_ENTRY: i128 = 1 << 61;
/// A congruence can round a new bound further inward, which may tighten other bounds. Reduction
/// repeats at most this often.
const REDUCTION_ROUNDS: usize = 3;

/// `2p` stands for the variable at position `p`, and `2p + 1` for its negation.
type Literal = usize;
/// An upper bound of each literal.
type Uppers = SmallVec<[i128; 32]>;

#[derive(Clone, Debug, Default, PartialEq, Hash)]
struct Octagon {
    vars: Vars,
    /// A symmetric matrix of upper bounds on the sums of literals of different variables.
    sums: Vec<i64>,
}

fn sign(literal: Literal) -> i64 {
    1 - 2 * (literal % 2) as i64
}

fn uppers(vars: &[Var], interval: impl Fn(Var) -> Interval) -> Uppers {
    let mut uppers = Uppers::new();
    for interval in vars.iter().map(|var| interval(*var)) {
        uppers.extend_from_slice(&[interval.upper(1), interval.upper(-1)]);
    }
    uppers
}

impl Octagon {
    fn size(&self) -> usize {
        2 * self.vars.len()
    }

    fn position(&self, var: Var) -> Option<usize> {
        self.vars.iter().position(|other| *other == var)
    }

    fn literal(&self, (var, factor): Term) -> Option<Literal> {
        Some(2 * self.position(var)? + usize::from(factor < 0))
    }

    fn term(&self, literal: Literal) -> Term {
        (self.vars[literal / 2], sign(literal))
    }

    #[inline]
    fn get(&self, a: Literal, b: Literal) -> i128 {
        match self.sums[a * self.size() + b] {
            NONE => UNBOUNDED,
            bound => bound.into(),
        }
    }

    #[inline]
    fn set(&mut self, a: Literal, b: Literal, bound: i128) {
        let entry = if bound < LARGEST_ENTRY {
            bound.max(-LARGEST_ENTRY) as i64
        } else {
            NONE
        };
        let size = self.size();
        self.sums[a * size + b] = entry;
        self.sums[b * size + a] = entry;
    }

    /// The literals whose sum with `a` has a bound, and that bound.
    fn row(&self, a: Literal) -> impl Iterator<Item = (Literal, i128)> + '_ {
        let entries = self.sums[a * self.size()..][..self.size()]
            .iter()
            .enumerate();
        entries
            .filter(|(_, bound)| **bound != NONE)
            .map(|(b, bound)| (b, i128::from(*bound)))
    }

    /// Returns the octagon over `vars`, with those of this one's relations that mention only them.
    fn over(&self, vars: Vars) -> Octagon {
        let mut result = Octagon {
            sums: vec![NONE; 4 * vars.len() * vars.len()],
            vars,
        };
        result.copy_from(self);
        result
    }

    fn copy_from(&mut self, source: &Octagon) {
        let positions: SmallVec<[_; 16]> =
            source.vars.iter().map(|var| self.position(*var)).collect();
        let moved = |literal: Literal| Some(2 * positions[literal / 2]? + literal % 2);
        let size = self.size();
        for (a, new_a) in (0..source.size()).filter_map(|a| Some((a, moved(a)?))) {
            for (b, bound) in source.row(a) {
                if let Some(new_b) = moved(b) {
                    self.sums[new_a * size + new_b] = bound as i64;
                }
            }
        }
    }

    fn extend(&mut self, more: impl Iterator<Item = Var>) {
        let mut vars = self.vars.clone();
        vars.sort_unstable();
        add_vars(&mut vars, more);
        if vars.len() > self.vars.len() {
            *self = self.over(vars);
        }
    }

    /// Adds `a + b <= bound` and its consequences: the incremental closure.
    fn add(&mut self, a: Literal, b: Literal, bound: i128, bounds: &mut Bounds) -> Option<()> {
        if bound
            >= self
                .get(a, b)
                .min(bounds.maximum(&[self.term(a), self.term(b)]))
        {
            return Some(());
        }
        // Each `(p, distance)` says `p <= literal + distance`.
        let below = |literal: Literal| -> SmallVec<[_; 16]> {
            self.row(literal ^ 1).chain([(literal, 0)]).collect()
        };
        let (below_a, below_b) = (below(a), below(b));
        bounds
            .space
            .count_steps(1 + below_a.len() * below_b.len() / 16);
        for &(p, to_a) in &below_a {
            for &(q, to_b) in &below_b {
                let sum = add_upper(bound, to_a + to_b);
                if p == q {
                    bounds.tighten(
                        self.vars[p / 2],
                        Interval::half(sign(p), divide_upper(sum, 2)),
                    )?;
                } else if p == q ^ 1 {
                    (sum >= 0).then_some(())?;
                } else if sum < self.get(p, q) {
                    self.set(p, q, sum);
                }
            }
        }
        Some(())
    }

    /// Derives an octagonal constraint on two of the variables from `form <= bound`, by bounding
    /// the rest of the form.
    fn add_pair(
        &mut self,
        form: &Form,
        bound: i128,
        pair: [Term; 2],
        bounds: &mut Bounds,
    ) -> Option<()> {
        let literals = Form::from_terms(pair.map(|(var, factor)| (var, factor.signum())));
        let mut weights: SmallVec<[i64; 2]> = pair.iter().map(|term| term.1.abs()).collect();
        weights.dedup();
        let mut best = UNBOUNDED;
        for weight in weights {
            if let Some(rest) = literals.combine(weight, form, -1) {
                let rest = self.maximum(&rest, i128::MIN, bounds);
                // A bound that comes only from the limits of a type would give a useless relation.
                let rest = Interval::at_most(rest).modest().max;
                best = best.min(divide_upper(add_upper(bound, rest), weight.into()));
            }
        }
        match (self.literal(pair[0]), self.literal(pair[1])) {
            (Some(a), Some(b)) => self.add(a, b, best, bounds),
            _ => Some(()),
        }
    }
}

impl Domain for Octagon {
    fn vars(&self) -> &[Var] {
        &self.vars
    }

    fn list_bands(&self, bands: &mut Vec<Band>) {
        for a in (0..self.size()).step_by(2) {
            for b in a + 2..self.size() {
                let range = Interval::from_uppers(self.get(a ^ 1, b ^ 1), self.get(a, b));
                if range != Interval::ALL {
                    bands.extend(Band::new(
                        Form::from_terms([self.term(a), self.term(b)]),
                        range,
                    ));
                }
            }
        }
    }

    /// The result is exact for `±x ± y`. A longer form is greedily split into such pairs, starting
    /// with the pair whose relation improves most on the bounds.
    fn maximum(&self, terms: &[Term], _enough: i128, bounds: &Bounds) -> i128 {
        let mut left: SmallVec<[Term; 8]> = SmallVec::from_slice(terms);
        let mut total = 0;
        loop {
            let mut best = None;
            for (i, j) in (0..left.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
                let (Some(a), Some(b)) = (self.literal(left[i]), self.literal(left[j])) else {
                    continue;
                };
                let bound = self.get(a, b);
                if bound != UNBOUNDED {
                    let gain = add_upper(bounds.maximum(&[self.term(a), self.term(b)]), -bound);
                    best = best.max((gain > 0).then_some((gain, i, j, bound)));
                }
            }
            let Some((_, i, j, bound)) = best else {
                return add_upper(total, bounds.maximum(&left));
            };
            let weight = left[i].1.abs().min(left[j].1.abs());
            total = add_upper(total, scale_upper(bound, weight.into()));
            for index in [i, j] {
                left[index].1 -= weight * left[index].1.signum();
            }
            left.retain(|term| term.1 != 0);
        }
    }

    fn reduce(&self, bounds: &mut Bounds) -> Option<()> {
        for _ in 0..REDUCTION_ROUNDS {
            bounds.space.count_steps(1 + self.sums.len() / 64);
            let upper = uppers(&self.vars, |var| bounds.interval(var));
            let mut rounded = false;
            for a in 0..self.size() {
                let implied = self
                    .row(a)
                    .map(|(b, bound)| add_upper(bound, upper[b ^ 1]))
                    .min();
                if let Some(implied) = implied.filter(|implied| *implied < upper[a]) {
                    let (var, sign) = self.term(a);
                    bounds.tighten(var, Interval::half(sign, implied))?;
                    rounded |= bounds.interval(var).upper(sign) < implied;
                }
            }
            if !rounded {
                break;
            }
        }
        Some(())
    }

    fn absorb(&mut self, other: &dyn Domain) {
        self.extend(other.vars().iter().copied());
        self.copy_from(same_domain(other));
    }

    fn constrain(&mut self, band: &Band, bounds: &mut Bounds) -> Option<()> {
        self.extend(band.form.vars());
        for (form, bound) in band.sides() {
            for (index, &first) in form.iter().enumerate() {
                for &second in &form[index + 1..] {
                    self.add_pair(&form, bound, [first, second], bounds)?;
                }
            }
        }
        Some(())
    }

    fn forget(&mut self, var: Var, _bounds: &Bounds) {
        for a in [1, -1]
            .map(|sign| self.literal((var, sign)))
            .into_iter()
            .flatten()
        {
            (0..self.size()).for_each(|b| self.set(a, b, UNBOUNDED));
        }
    }

    fn rename(&mut self, from: Var, to: Var) {
        if let Some(position) = self.position(from) {
            self.vars[position] = to;
        }
    }

    fn translate(&mut self, var: Var, amount: i128) {
        for a in [1, -1]
            .map(|sign| self.literal((var, sign)))
            .into_iter()
            .flatten()
        {
            let shift = amount * i128::from(sign(a));
            (0..self.size()).for_each(|b| self.set(a, b, add_upper(self.get(a, b), shift)));
        }
    }

    fn join(&self, other: &dyn Domain, vars: &[Var], bounds: JoinBounds) -> Box<dyn Domain> {
        let sides =
            [(self, bounds.left), (same_domain(other), bounds.right)].map(|(octagon, bounds)| {
                let exact = uppers(vars, |var| bounds.interval(var));
                (
                    octagon.over(vars.into()),
                    exact,
                    uppers(vars, |var| bounds.modest(var)),
                )
            });
        let mut result = Octagon::default().over(vars.into());
        let is_float = bounds.joined.space.sort(vars[0]) == Sort::Float;
        bounds.joined.space.count_steps(2 + result.sums.len() / 16);
        for (a, b) in (0..result.size()).flat_map(|a| (0..a & !1).map(move |b| (a, b))) {
            let is_stated = sides.iter().any(|side| side.0.get(a, b) != UNBOUNDED);
            let [left, right] = sides.each_ref().map(|(octagon, exact, modest)| {
                let upper = if is_stated { exact } else { modest };
                octagon.get(a, b).min(add_upper(upper[a], upper[b]))
            });
            match left.max(right) {
                bound if !is_float => result.set(a, b, bound),
                bound if bound <= 0 && sign(a) != sign(b) => result.set(a, b, bound.max(-1)),
                _ => {}
            }
        }
        Box::new(result)
    }

    fn split(mut self: Box<Self>, bounds: &Bounds, side: &dyn Fn(Var) -> bool) -> Packs {
        bounds.space.count_steps(2 + self.sums.len() / 64);
        let upper = uppers(&self.vars, |var| bounds.interval(var));
        let sides: SmallVec<[bool; 16]> = self.vars.iter().map(|var| side(*var)).collect();
        let mut groups = Groups::new(self.vars.len());
        for a in 0..self.size() {
            for b in 0..a & !1 {
                match self.get(a, b) {
                    UNBOUNDED => {}
                    bound
                        if bound < add_upper(upper[a], upper[b])
                            && sides[a / 2] == sides[b / 2] =>
                    {
                        groups.link(a / 2, b / 2);
                    }
                    _ => self.set(a, b, UNBOUNDED),
                }
            }
        }
        if groups
            .members(&self.vars)
            .next()
            .is_some_and(|vars| vars == self.vars)
        {
            return Packs::from_iter([Arc::new(*self) as _]);
        }
        groups
            .members(&self.vars)
            .map(|vars| Arc::new(self.over(vars)) as _)
            .collect()
    }
}
