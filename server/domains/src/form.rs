//! Linear forms and two-sided constraints, compact enough to stay off the heap.

use std::ops::{Deref, Neg};

use loophead_ir::{Constraint, Linear, Relation, Var};
use smallvec::SmallVec;

use crate::arithmetic::{UNBOUNDED, gcd};

use crate::values::Interval;

/// Code treats both ends of a range alike, as upper bounds of `sign * x` for these two signs.
pub const SIGNS: [i64; 2] = [-1, 1];

/// A variable and its coefficient.
pub type Term = (Var, i64);
pub type Vars = SmallVec<[Var; 16]>;

/// A linear form without a constant. Its terms are sorted by variable, and no coefficient is zero.
/// Arithmetic returns `None` on overflow.
#[derive(Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Form(SmallVec<[Term; 4]>);

/// Narrows a value to a coefficient. `i64::MIN` is refused because it cannot be negated.
pub fn coefficient(value: i128) -> Option<i64> {
    i64::try_from(value).ok().filter(|value| *value != i64::MIN)
}

impl Form {
    pub fn term(var: Var, factor: i64) -> Form {
        Form(SmallVec::from_buf_and_len([(var, factor); 4], 1))
    }

    /// The terms must have distinct variables. Those with a zero coefficient are left out.
    pub fn from_terms(terms: impl IntoIterator<Item = Term>) -> Form {
        let mut form = Form(terms.into_iter().filter(|term| term.1 != 0).collect());
        form.0.sort_unstable();
        form
    }

    /// Drops the constant. Returns `None` if a coefficient is too large.
    pub fn from_linear(linear: &Linear) -> Option<Form> {
        let terms = linear
            .terms()
            .iter()
            .map(|&(var, factor)| Some((var, coefficient(factor)?)));
        terms.collect::<Option<_>>().map(Form)
    }

    pub fn to_linear(&self, constant: i128) -> Linear {
        let terms = self.iter().map(|&(var, factor)| (var, factor.into()));
        Linear::from_terms(terms, constant).expect("distinct variables add nothing up")
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.iter().map(|term| term.0)
    }

    pub fn factor(&self, var: Var) -> i64 {
        self.iter()
            .find(|term| term.0 == var)
            .map_or(0, |term| term.1)
    }

    /// The sum of the coefficients' magnitudes.
    pub fn weight(&self) -> i64 {
        self.iter()
            .fold(0, |sum, term| sum.saturating_add(term.1.abs()))
    }

    /// This form times 1 or -1.
    #[inline]
    pub fn signed(&self, sign: i64) -> Form {
        let mut form = self.clone();
        form.0.iter_mut().for_each(|term| term.1 *= sign);
        form
    }

    /// `own * self + others * other`.
    pub fn combine(&self, own: i64, other: &Form, others: i64) -> Option<Form> {
        let mut sum = SmallVec::new();
        let (mut left, mut right) = (&self[..], &other[..]);
        loop {
            let var = match (left.first(), right.first()) {
                (Some(own), Some(other)) => own.0.min(other.0),
                (Some(only), None) | (None, Some(only)) => only.0,
                (None, None) => return Some(Form(sum)),
            };
            let take = |terms: &mut &[Term], scale: i64| match terms.split_first() {
                Some((term, rest)) if term.0 == var => {
                    *terms = rest;
                    i128::from(term.1) * i128::from(scale)
                }
                _ => 0,
            };
            match coefficient(take(&mut left, own) + take(&mut right, others))? {
                0 => {}
                factor => sum.push((var, factor)),
            }
        }
    }

    pub fn renamed(&self, from: Var, to: Var) -> Form {
        Form::from_terms(
            self.iter()
                .map(|&(var, factor)| (if var == from { to } else { var }, factor)),
        )
    }

    pub fn retain(&mut self, mut keep: impl FnMut(Term) -> bool) {
        self.0.retain(|term| keep(*term));
    }

    /// Makes the form *primitive*: its coefficients coprime, and the first one positive. Returns
    /// the number that it divided by.
    pub fn make_primitive(&mut self) -> i64 {
        let content =
            self.iter()
                .fold(0, |content, term| gcd(content, term.1.abs().into())) as i64;
        let divisor = self.first().map_or(1, |term| content * term.1.signum());
        if divisor != 1 {
            self.0.iter_mut().for_each(|term| term.1 /= divisor);
        }
        divisor
    }
}

impl Clone for Form {
    fn clone(&self) -> Form {
        Form(SmallVec::from_slice(self))
    }
}

impl Deref for Form {
    type Target = [Term];
    fn deref(&self) -> &[Term] {
        &self.0
    }
}

impl Neg for &Form {
    type Output = Form;
    fn neg(self) -> Form {
        self.signed(-1)
    }
}

/// A two-sided linear constraint: `range.min <= form <= range.max`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Band {
    pub form: Form,
    pub range: Interval,
}

impl Band {
    /// Makes the form primitive and rounds the range inward, so `2x - 2y <= 5` becomes
    /// `x - y <= 2`. Returns `None` if no integers satisfy the constraint.
    pub fn new(mut form: Form, range: Interval) -> Option<Band> {
        let range = match form.make_primitive() {
            _ if form.is_empty() => range.contains(0).then_some(Interval::ALL)?,
            1 => range,
            divisor => range.unscale(divisor.into())?,
        };
        Some(Band { form, range })
    }

    pub fn of_var(var: Var, range: Interval) -> Band {
        Band {
            form: Form::term(var, 1),
            range,
        }
    }

    /// Returns `None` if no integers satisfy the constraint, or if its coefficients are too large.
    pub fn from_constraint(constraint: &Constraint) -> Option<Band> {
        let range = match constraint.relation {
            Relation::AtMostZero => Interval::at_most(0),
            Relation::Zero => Interval::constant(0),
        };
        Band::new(
            Form::from_linear(&constraint.form)?,
            range - Interval::constant(constraint.form.constant),
        )
    }

    pub fn to_constraints(&self) -> Vec<Constraint> {
        match self.range.as_constant() {
            Some(value) => vec![Constraint::zero(self.form.to_linear(-value))],
            None => self
                .sides()
                .map(|(form, bound)| Constraint::at_most_zero(form.to_linear(-bound)))
                .collect(),
        }
    }

    pub fn is_equality(&self) -> bool {
        self.range.min == self.range.max
    }

    /// The band's inequalities, each as a form and its upper bound.
    pub fn sides(&self) -> impl Iterator<Item = (Form, i128)> + '_ {
        let signs = SIGNS
            .into_iter()
            .filter(|sign| self.range.upper(*sign) != UNBOUNDED);
        signs.map(|sign| (self.form.signed(sign), self.range.upper(sign)))
    }

    /// Combines two bands so that `var` cancels, which is one step of Fourier–Motzkin elimination.
    /// The resulting form need not be primitive.
    pub fn eliminate(&self, var: Var, other: &Band) -> Option<Band> {
        let (own, others) = (other.form.factor(var), -self.form.factor(var));
        let common = gcd(own.abs().into(), others.abs().into()) as i64;
        let (own, others) = (own / common, others / common);
        Some(Band {
            form: self.form.combine(own, &other.form, others)?,
            range: self.range.scale(own.into()) + other.range.scale(others.into()),
        })
    }

    pub fn tightened(self) -> Option<Band> {
        Band::new(self.form, self.range)
    }

    /// A sort key that puts first the bands that a programmer most likely had in mind: equalities,
    /// then small coefficients, then small constants.
    pub fn complexity(&self) -> (bool, i64, u128) {
        let constant = self
            .range
            .min
            .unsigned_abs()
            .min(self.range.max.unsigned_abs());
        (!self.is_equality(), self.form.weight(), constant)
    }
}

/// The variables of the bands, in order.
pub fn vars_of<'a>(bands: impl IntoIterator<Item = &'a Band>) -> Vars {
    let mut vars = Vars::new();
    for band in bands {
        add_vars(&mut vars, band.form.vars());
    }
    vars
}

/// Inserts variables into a sorted list, leaving out duplicates.
pub fn add_vars(vars: &mut Vars, more: impl IntoIterator<Item = Var>) {
    for var in more {
        if let Err(position) = vars.binary_search(&var) {
            vars.insert(position, var);
        }
    }
}
