//! Sums of products, as sizes and indices are written.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// No size or index of interest has more terms than this, or more factors in one.
const MOST_TERMS: usize = 8;
const MOST_FACTORS: usize = 3;

/// By product of atoms, which are sorted: its coefficient, which is not zero. Coefficients saturate.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Polynomial<Atom: Ord>(BTreeMap<Vec<Atom>, i128>);

impl<Atom: Ord + Clone> FromIterator<(Vec<Atom>, i128)> for Polynomial<Atom> {
    fn from_iter<All: IntoIterator<Item = (Vec<Atom>, i128)>>(terms: All) -> Self {
        let mut sum = BTreeMap::new();
        for (mut factors, coefficient) in terms {
            factors.sort();
            let known: &mut i128 = sum.entry(factors).or_default();
            *known = known.saturating_add(coefficient).max(-i128::MAX);
        }
        sum.retain(|_, it| *it != 0);
        Polynomial(sum)
    }
}

impl<Atom: Ord + Clone> Polynomial<Atom> {
    pub fn constant(value: i128) -> Self {
        Self::from_iter([(Vec::new(), value)])
    }

    pub fn atom(atom: Atom) -> Self {
        Self::from_iter([(vec![atom], 1)])
    }

    pub fn terms(&self) -> impl Iterator<Item = (Vec<Atom>, i128)> {
        self.0.iter().map(|it| (it.0.clone(), *it.1))
    }

    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.0.keys().flatten()
    }

    pub fn coefficient(&self, factors: &[Atom]) -> i128 {
        self.0.get(factors).copied().unwrap_or(0)
    }

    pub fn offset(&self) -> i128 {
        self.coefficient(&[])
    }

    pub fn as_constant(&self) -> Option<i128> {
        self.atoms().next().is_none().then(|| self.offset())
    }

    pub fn without_offset(&self) -> Self {
        self.terms().filter(|it| !it.0.is_empty()).collect()
    }

    /// The atom, if it is just that.
    pub fn as_atom(&self) -> Option<&Atom> {
        let atom = self.atoms().next()?;
        (*self == Self::atom(atom.clone())).then_some(atom)
    }

    pub fn is_linear(&self) -> bool {
        self.0.keys().all(|it| it.len() <= 1)
    }

    /// Whether it has atoms, and grows with each.
    pub fn is_increasing(&self) -> bool {
        self.atoms().next().is_some() && self.0.iter().all(|it| it.0.is_empty() || *it.1 > 0)
    }

    pub fn plus(&self, other: &Self) -> Self {
        self.terms().chain(other.terms()).collect()
    }

    pub fn shifted(&self, by: i128) -> Self {
        self.plus(&Self::constant(by))
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&other.scaled(-1))
    }

    pub fn scaled(&self, by: i128) -> Self {
        let terms = self.terms();
        terms.map(|it| (it.0, it.1.saturating_mul(by))).collect()
    }

    /// The quotient, if it divides all but the constant, which is rounded down.
    pub fn divided(&self, by: i128) -> Option<Self> {
        (by > 0).then_some(())?;
        let divide = |(factors, coefficient): (Vec<Atom>, i128)| {
            (factors.is_empty() || coefficient % by == 0)
                .then(|| (factors, coefficient.div_euclid(by)))
        };
        self.terms().map(divide).collect()
    }

    /// `None` if the product is too large.
    pub fn times(&self, other: &Self) -> Option<Self> {
        let terms = self.terms().flat_map(|(left, first)| {
            let product = move |(right, second): (Vec<Atom>, i128)| {
                ([&left[..], &right].concat(), first.saturating_mul(second))
            };
            other.terms().map(product)
        });
        Some(Self::from_iter(terms)).filter(Self::is_small)
    }

    pub fn is_small(&self) -> bool {
        self.0.len() <= MOST_TERMS && self.0.keys().all(|it| it.len() <= MOST_FACTORS)
    }

    /// With each atom replaced. `None` if one has no replacement, or the result is too large.
    pub fn substitute<Other: Ord + Clone>(
        &self,
        mut replace: impl FnMut(&Atom) -> Option<Polynomial<Other>>,
    ) -> Option<Polynomial<Other>> {
        let mut sum = Polynomial::constant(0);
        for (factors, coefficient) in &self.0 {
            let start = Polynomial::constant(*coefficient);
            let mut factors = factors.iter();
            sum = sum.plus(&factors.try_fold(start, |all, it| all.times(&replace(it)?))?);
        }
        Some(sum).filter(Polynomial::is_small)
    }
}
