//! Conditions that are conjunctions of linear facts, as calling contexts are: their bounds and their join.

use loophead_ir::{BinaryOp, Comparison, Cond, Expr, Linear, Relation, Var};

use crate::{Condition, Term};

/// The largest alignment that a join keeps, as a power of two.
const MOST_ALIGNMENT_BITS: u32 = 6;

/// Facts in which `Var(n)` is the `n`th of some terms.
#[derive(Default)]
pub struct Conjunction {
    /// Each form is at most zero. The bounds of single variables come first.
    pub inequalities: Vec<Linear>,
    /// A variable, a modulus above 1, and its residue.
    pub congruences: Vec<(Var, i128, i128)>,
}

impl Conjunction {
    /// The facts of this form among the conjuncts of `condition`.
    pub fn of(condition: &Condition, terms: &[Term]) -> Conjunction {
        let constraints = condition.constraints(terms).into_iter();
        let inequalities = constraints.filter(|it| it.relation == Relation::AtMostZero);
        let congruence = |part: &Cond| {
            let Cond::Compare(Comparison::Equal, sides) = part else {
                return None;
            };
            let (Expr::Binary(BinaryOp::Rem, operands), Expr::Const(0)) = &**sides else {
                return None;
            };
            let form = Linear::from_expr(&operands.0)?;
            let [(var, 1)] = *form.terms() else {
                return None;
            };
            Some((var, operands.1.as_const()?, -form.constant))
        };
        let whole = condition.numbered_by(terms);
        Conjunction {
            inequalities: inequalities.map(|it| it.form).collect(),
            congruences: whole.conjuncts().iter().filter_map(congruence).collect(),
        }
    }

    pub fn to_condition(&self, terms: &[Term]) -> Condition {
        let inequalities = self.inequalities.iter().map(|form| match *form.terms() {
            [(var, 1)] => Cond::at_most(var, -form.constant),
            [(var, -1)] => Cond::at_most(form.constant, var),
            _ => Cond::at_most(form.to_expr(), 0),
        });
        let congruences = self.congruences.iter().map(|&(var, modulus, residue)| {
            Cond::equal(
                Expr::binary(BinaryOp::Rem, Expr::Var(var) - residue, modulus.into()),
                0,
            )
        });
        Condition::over(&Cond::all(inequalities.chain(congruences)), terms)
    }

    /// The least bound that one inequality puts on the sum of `terms`.
    fn bound(&self, terms: &[(Var, i128)]) -> Option<i128> {
        let alike = self.inequalities.iter().filter(|it| it.terms() == terms);
        alike.map(|it| -it.constant).min()
    }

    pub fn constant(&self, var: Var) -> Option<i128> {
        let max = self.bound(&[(var, 1)])?;
        (self.bound(&[(var, -1)])? == -max).then_some(max)
    }

    /// A bound on `form`, by its variables' own bounds or by an inequality with the same terms.
    fn maximum(&self, form: &Linear) -> Option<i128> {
        let by_ranges = form.terms().iter().try_fold(0, |sum: i128, &(var, k)| {
            let bound = self.bound(&[(var, k.signum())])?;
            sum.checked_add(bound.checked_mul(k.abs())?)
        });
        let stated = self.bound(form.terms());
        let least = stated.into_iter().chain(by_ranges).min()?;
        least.checked_add(form.constant)
    }

    /// Adds `form <= 0` unless it is already implied, and says whether it was added.
    pub fn add(&mut self, form: Linear) -> bool {
        let is_news = self.maximum(&form).is_none_or(|maximum| maximum > 0);
        self.inequalities.extend(is_news.then_some(form));
        is_news
    }

    /// The modulus and the residue of `var`. A constant has the modulus 0.
    fn congruence(&self, var: Var) -> Option<(i128, i128)> {
        let stated = self.congruences.iter().find(|it| it.0 == var);
        let constant = self.constant(var).map(|value| (0, value));
        constant.or(stated.map(|it| (it.1, it.2)))
    }

    fn join(&self, other: &Conjunction, term_count: usize) -> Conjunction {
        let mut joined = Conjunction::default();
        for form in self.inequalities.iter().chain(&other.inequalities) {
            if let Some((one, other)) = self.maximum(form).zip(other.maximum(form))
                && let Some(relaxed) = form.minus(&Linear::constant(one.max(other)))
            {
                joined.add(relaxed);
            }
        }
        for var in (0..term_count as u32).map(Var) {
            let Some((one, other)) = self.congruence(var).zip(other.congruence(var)) else {
                continue;
            };
            // Any two constants share some congruence by chance, so only their alignment is kept.
            let zeros = (one.0 | one.1 | other.0 | other.1).trailing_zeros();
            let (modulus, residue) = match one == other {
                true => one,
                false => (1 << zeros.min(MOST_ALIGNMENT_BITS), 0),
            };
            joined
                .congruences
                .extend((modulus > 1).then_some((var, modulus, residue)));
        }
        joined
    }
}

impl Condition {
    /// What both conditions imply of `terms`, as far as their bounds, relations and congruences show.
    pub fn hull(&self, other: &Condition, terms: &[Term]) -> Condition {
        let [one, other] = [self, other].map(|it| Conjunction::of(it, terms));
        one.join(&other, terms.len()).to_condition(terms)
    }
}

#[cfg(test)]
mod tests {
    use crate::Scalar;

    use super::*;
    use crate::{AccessPath, Measure};

    #[test]
    fn a_hull_keeps_the_shared_relation_and_alignment_and_admits_both_sides() {
        let terms = [0, 1]
            .map(|it| Term::on_entry(Measure::Value, AccessPath::Parameter(it, Scalar::BYTE)));
        let (n, size) = (Var(0), Var(1));
        let exact = Cond::all([Cond::between(8, n, 8), Cond::between(12, size, 12)]);
        let related = Cond::all([Cond::between(4, n, 4), Cond::at_most(n, size)]);
        let hull = Condition::over(&exact, &terms).hull(&Condition::over(&related, &terms), &terms);
        let admits = |values: [i128; 2]| {
            hull.numbered_by(&terms)
                .evaluate(&|var| Some(values[var.index()]))
        };
        for inside in [[8, 12], [4, 4], [4, 200]] {
            assert_eq!(admits(inside), Some(true), "{inside:?}");
        }
        for outside in [[8, 7], [6, 12], [12, 12], [0, 12]] {
            assert_eq!(admits(outside), Some(false), "{outside:?}");
        }
    }
}
