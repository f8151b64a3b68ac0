//! Linear forms and constraints: the language in which facts pass between layers.

use smallvec::SmallVec;

use crate::{BinaryOp, Cond, Expr, Range, Var};

/// A sum of variables with coefficients, plus a constant. Arithmetic gives `None` on overflow.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Linear {
    /// Sorted by variable, with no zero coefficient.
    terms: SmallVec<[(Var, i128); 2]>,
    pub constant: i128,
}

impl Linear {
    pub fn constant(constant: i128) -> Linear {
        Linear {
            terms: SmallVec::new(),
            constant,
        }
    }

    pub fn var(var: Var) -> Linear {
        Linear {
            terms: smallvec::smallvec![(var, 1)],
            constant: 0,
        }
    }

    pub fn from_terms(
        terms: impl IntoIterator<Item = (Var, i128)>,
        constant: i128,
    ) -> Option<Linear> {
        let mut sum = Linear::constant(constant);
        for (var, coefficient) in terms {
            sum.add_term(var, coefficient)?;
        }
        Some(sum)
    }

    /// The linear form that equals `expr` in every execution, if its syntax shows one.
    pub fn from_expr(expr: &Expr) -> Option<Linear> {
        Linear::ignoring_wraps(expr, &|_, _| false)
    }

    /// Like [`Self::from_expr`], but looks through each wrap-around whose range and operand `fits` accepts.
    pub fn ignoring_wraps(expr: &Expr, fits: &impl Fn(Range, &Expr) -> bool) -> Option<Linear> {
        match expr {
            Expr::Const(value) => Some(Linear::constant(*value)),
            Expr::Var(var) => Some(Linear::var(*var)),
            Expr::Fits(inner) => Linear::ignoring_wraps(&inner.1, fits),
            Expr::Wrap(inner) if fits(inner.0, &inner.1) => Linear::ignoring_wraps(&inner.1, fits),
            Expr::Binary(
                op @ (BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Shl),
                operands,
            ) => {
                let left = Linear::ignoring_wraps(&operands.0, fits)?;
                let right = Linear::ignoring_wraps(&operands.1, fits)?;
                match op {
                    BinaryOp::Add => left.plus(&right),
                    BinaryOp::Sub => left.minus(&right),
                    BinaryOp::Shl => left.times(op.apply(1, right.as_constant()?)?),
                    _ => match right.as_constant() {
                        Some(factor) => left.times(factor),
                        None => right.times(left.as_constant()?),
                    },
                }
            }
            _ => None,
        }
    }

    pub fn terms(&self) -> &[(Var, i128)] {
        &self.terms
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.terms.iter().map(|term| term.0)
    }

    pub fn coefficient(&self, var: Var) -> i128 {
        self.terms
            .iter()
            .find(|term| term.0 == var)
            .map_or(0, |term| term.1)
    }

    pub fn as_constant(&self) -> Option<i128> {
        self.terms.is_empty().then_some(self.constant)
    }

    /// The greatest common divisor of the coefficients, or 0 where there are none.
    pub fn content(&self) -> u128 {
        self.terms.iter().fold(0, |mut divisor, term| {
            let mut rest = term.1.unsigned_abs();
            while rest != 0 {
                (divisor, rest) = (rest, divisor % rest);
            }
            divisor
        })
    }

    pub fn add_term(&mut self, var: Var, coefficient: i128) -> Option<()> {
        match self.terms.binary_search_by_key(&var, |term| term.0) {
            Ok(position) => match self.terms[position].1.checked_add(coefficient)? {
                0 => drop(self.terms.remove(position)),
                sum => self.terms[position].1 = sum,
            },
            Err(_) if coefficient == 0 => {}
            Err(position) => self.terms.insert(position, (var, coefficient)),
        }
        Some(())
    }

    /// `self + factor * other`.
    pub fn plus_times(&self, factor: i128, other: &Linear) -> Option<Linear> {
        let mut sum = self.clone();
        sum.constant = sum
            .constant
            .checked_add(other.constant.checked_mul(factor)?)?;
        for &(var, coefficient) in &other.terms {
            sum.add_term(var, coefficient.checked_mul(factor)?)?;
        }
        Some(sum)
    }

    pub fn plus(&self, other: &Linear) -> Option<Linear> {
        self.plus_times(1, other)
    }

    pub fn minus(&self, other: &Linear) -> Option<Linear> {
        self.plus_times(-1, other)
    }

    pub fn times(&self, factor: i128) -> Option<Linear> {
        Linear::default().plus_times(factor, self)
    }

    pub fn to_expr(&self) -> Expr {
        let sum =
            self.terms
                .iter()
                .fold(Expr::ZERO, |sum, &(var, coefficient)| match coefficient {
                    -1 => sum - var,
                    _ => sum + Expr::Var(var) * coefficient,
                });
        sum + self.constant
    }
}

/// How a [`Constraint`]'s form compares with zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Relation {
    AtMostZero,
    Zero,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Constraint {
    pub form: Linear,
    pub relation: Relation,
}

impl Constraint {
    pub fn at_most_zero(form: Linear) -> Constraint {
        Constraint {
            form,
            relation: Relation::AtMostZero,
        }
    }

    pub fn zero(form: Linear) -> Constraint {
        Constraint {
            form,
            relation: Relation::Zero,
        }
    }

    /// The same integer points with the smallest coefficients: `3i <= 26` becomes `i <= 8`.
    pub fn tightened(mut self) -> Constraint {
        let divisor = i128::try_from(self.form.content()).unwrap_or(1);
        if divisor <= 1 {
            return self;
        }
        let inexact = self.form.constant % divisor != 0;
        if inexact && self.relation == Relation::Zero {
            return Constraint::at_most_zero(Linear::constant(1));
        }
        for term in &mut self.form.terms {
            term.1 /= divisor;
        }
        self.form.constant = self.form.constant.div_euclid(divisor) + i128::from(inexact);
        self
    }

    pub fn to_cond(&self) -> Cond {
        match self.relation {
            Relation::AtMostZero => Cond::at_most(self.form.to_expr(), 0),
            Relation::Zero => Cond::equal(self.form.to_expr(), 0),
        }
    }
}
