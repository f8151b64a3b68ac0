//! Linear terms with integer coefficients.

use std::cmp::Ordering;
use std::ops::{Add, Neg, Sub};

use loophead_numbers::Int;
use smallvec::SmallVec;

/// An integer variable.
pub(crate) type Variable = u32;

/// Variables with their coefficients, sorted by variable. No coefficient is zero.
pub(crate) type Form = SmallVec<[(Variable, Int); 2]>;

/// A sum of variables with coefficients, plus a constant.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    pub(crate) form: Form,
    pub(crate) constant: Int,
}

impl Term {
    pub fn constant(value: impl Into<Int>) -> Term {
        Term {
            form: Form::new(),
            constant: value.into(),
        }
    }

    pub(crate) fn variable(variable: Variable) -> Term {
        Term::from_form(smallvec::smallvec![(variable, Int::ONE)])
    }

    pub(crate) fn from_form(form: Form) -> Term {
        Term {
            form,
            constant: Int::ZERO,
        }
    }

    pub fn as_constant(&self) -> Option<&Int> {
        self.form.is_empty().then_some(&self.constant)
    }

    pub fn plus(&self, constant: impl Into<Int>) -> Term {
        Term {
            form: self.form.clone(),
            constant: &self.constant + &constant.into(),
        }
    }

    pub fn times(&self, factor: impl Into<Int>) -> Term {
        Term::constant(Int::ZERO).plus_times(&factor.into(), self)
    }

    /// `self + factor * other`.
    pub(crate) fn plus_times(&self, factor: &Int, other: &Term) -> Term {
        if factor.is_zero() {
            return self.clone();
        }
        let mut form = Form::new();
        let mut own = self.form.iter().peekable();
        for (variable, coefficient) in &other.form {
            while let Some(earlier) = own.next_if(|entry| entry.0 < *variable) {
                form.push(earlier.clone());
            }
            let mut sum = factor * coefficient;
            if let Some(same) = own.next_if(|entry| entry.0 == *variable) {
                sum = &sum + &same.1;
            }
            if !sum.is_zero() {
                form.push((*variable, sum));
            }
        }
        form.extend(own.cloned());
        Term {
            form,
            constant: &self.constant + &(factor * &other.constant),
        }
    }

    /// The greatest common divisor of the coefficients, or zero where there are none.
    pub(crate) fn content(&self) -> Int {
        let coefficients = self.form.iter().map(|entry| &entry.1);
        coefficients.fold(Int::ZERO, |divisor, next| divisor.gcd(next))
    }

    /// The form, divided by a common divisor of its coefficients.
    pub(crate) fn form_over(&self, divisor: &Int) -> Form {
        let divided = |(variable, factor): &(Variable, Int)| (*variable, factor.div_floor(divisor));
        self.form.iter().map(divided).collect()
    }

    /// The form with coprime coefficients, the first positive, and the factor that was taken out.
    pub(crate) fn primitive(&self) -> (Form, Int) {
        let content = self.content();
        let factor = match self.form.first().map(|first| first.1.cmp(&Int::ZERO)) {
            Some(Ordering::Less) => -&content,
            _ => content,
        };
        (self.form_over(&factor), factor)
    }

    /// The summands whose entry passes `keep`, without the constant.
    pub(crate) fn filtered(&self, keep: impl Fn(&(Variable, Int)) -> bool) -> Term {
        let kept = self.form.iter().filter(|entry| keep(entry));
        Term::from_form(kept.cloned().collect())
    }
}

impl Add for &Term {
    type Output = Term;
    fn add(self, other: &Term) -> Term {
        self.plus_times(&Int::ONE, other)
    }
}

impl Sub for &Term {
    type Output = Term;
    fn sub(self, other: &Term) -> Term {
        self.plus_times(&Int::MINUS_ONE, other)
    }
}

impl Neg for &Term {
    type Output = Term;
    fn neg(self) -> Term {
        self.times(Int::MINUS_ONE)
    }
}
