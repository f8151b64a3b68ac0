//! Linear terms with integer coefficients.

use std::ops::{Add, Neg, Sub};

use loophead_numbers::Int;
use smallvec::SmallVec;

/// An integer variable.
pub(crate) type Variable = u32;

/// Variables with their coefficients, sorted by variable. No coefficient is zero.
pub(crate) type Form = SmallVec<[(Variable, Int); 2]>;

/// The greatest common divisor of the coefficients, or zero where there are none.
pub(crate) fn content(form: &Form) -> Int {
    form.iter()
        .fold(Int::ZERO, |divisor, entry| divisor.gcd(&entry.1))
}

/// Makes the coefficients coprime and the first one positive. Returns the factor that was taken out.
pub(crate) fn make_primitive(form: &mut Form) -> Int {
    let factor = match form.first() {
        Some((_, first)) if first.is_negative() => -content(form),
        _ => content(form),
    };
    if !factor.is_one() {
        form.iter_mut().for_each(|entry| entry.1 /= &factor);
    }
    factor
}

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
        let mut form = Form::new();
        form.push((variable, Int::ONE));
        Term::from_form(form)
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

    /// The greatest factor of all its numbers, and what is left: `3x + 6` gives 3 and `x + 2`.
    pub fn factored(&self) -> (Int, Term) {
        let factor = content(&self.form).gcd(&self.constant).max(Int::ONE);
        let mut rest = self.clone();
        rest.form.iter_mut().for_each(|entry| entry.1 /= &factor);
        rest.constant /= &factor;
        (factor, rest)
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
        let mut own = &self.form[..];
        for (variable, coefficient) in &other.form {
            let mut sum = factor * coefficient;
            while let [entry, rest @ ..] = own
                && entry.0 <= *variable
            {
                match entry.0 == *variable {
                    true => sum += &entry.1,
                    false => form.push(entry.clone()),
                }
                own = rest;
            }
            if !sum.is_zero() {
                form.push((*variable, sum));
            }
        }
        own.iter().for_each(|entry| form.push(entry.clone()));
        Term {
            form,
            constant: &self.constant + &(factor * &other.constant),
        }
    }

    /// The form, divided by a common divisor of its coefficients.
    pub(crate) fn form_over(&self, divisor: &Int) -> Form {
        let divided = |(variable, factor): &(Variable, Int)| (*variable, factor.div_floor(divisor));
        self.form.iter().map(divided).collect()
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
