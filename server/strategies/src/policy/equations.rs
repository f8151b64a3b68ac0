//! Equations on bounds, in which each intersection is a choice between two sides.
//!
//! Every term is an upper bound: a lower bound of `x` is kept as an upper bound of `-x`.

/// No bound.
pub(super) const INFINITY: i128 = i128::MAX;
/// Minus infinity: the upper bound of the empty set.
const NOTHING: i128 = i128::MIN;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct TermId(usize);

pub(super) enum Term {
    Constant(i128),
    /// A bound at a loop head: the greatest of the terms that arrive there.
    Unknown(Vec<TermId>),
    /// `(constant + Σ factor * term) / divisor`, rounded down. All factors are positive.
    Sum {
        constant: i128,
        terms: Vec<(i128, TermId)>,
        divisor: i128,
    },
    Max(Vec<TermId>),
    /// The lesser of a bound and a test's limit. The policy takes one of them instead.
    Min {
        bound: TermId,
        limit: TermId,
        takes_limit: bool,
    },
}

/// Terms in an order in which only an unknown refers to later ones.
#[derive(Default)]
pub(super) struct Equations {
    terms: Vec<Term>,
    values: Vec<i128>,
}

impl Equations {
    pub fn add(&mut self, term: Term) -> TermId {
        self.terms.push(term);
        TermId(self.terms.len() - 1)
    }

    pub fn add_arrival(&mut self, unknown: TermId, arrival: TermId) {
        if let Term::Unknown(arrivals) = &mut self.terms[unknown.0] {
            arrivals.push(arrival);
        }
    }

    pub fn value(&self, term: TermId) -> i128 {
        self.values[term.0]
    }

    /// The least solution under the current policy, and the number of terms evaluated.
    ///
    /// With no `min` left, this is a longest-path problem. As in Bellman and Ford's method, a bound
    /// that still grows once every chain has been followed lies on a cycle of positive weight.
    pub fn solve_policy(&mut self, longest_chain: usize) -> u64 {
        self.values = vec![NOTHING; self.terms.len()];
        let mut rounds = 0;
        loop {
            rounds += 1;
            let mut changed = false;
            for index in 0..self.terms.len() {
                let mut value = self.evaluate(&self.terms[index]).max(self.values[index]);
                if value != self.values[index] {
                    let cyclic = matches!(self.terms[index], Term::Unknown(_));
                    if cyclic && rounds > longest_chain + 1 && self.values[index] != NOTHING {
                        value = INFINITY;
                    }
                    self.values[index] = value;
                    changed = true;
                }
            }
            if !changed {
                return (rounds * self.terms.len()) as u64;
            }
        }
    }

    fn evaluate(&self, term: &Term) -> i128 {
        match term {
            Term::Constant(value) => *value,
            Term::Unknown(terms) | Term::Max(terms) => {
                let values = terms.iter().map(|term| self.value(*term));
                values.max().unwrap_or(NOTHING)
            }
            Term::Min {
                limit,
                takes_limit: true,
                ..
            } => self.value(*limit),
            Term::Min { bound, .. } => self.value(*bound),
            Term::Sum { terms, .. } if terms.iter().any(|term| self.value(term.1) == NOTHING) => {
                NOTHING
            }
            Term::Sum {
                constant,
                terms,
                divisor,
            } => {
                let sum = terms.iter().try_fold(*constant, |sum, &(factor, term)| {
                    let value = Some(self.value(term)).filter(|value| *value != INFINITY)?;
                    sum.checked_add(value.checked_mul(factor)?)
                });
                sum.map_or(INFINITY, |sum| sum.div_euclid(*divisor))
            }
        }
    }

    /// Switches each `min` to the side that is smaller in the last solution, and says whether any switched.
    pub fn improve_policy(&mut self) -> bool {
        let mut improved = false;
        for term in &mut self.terms {
            if let Term::Min {
                bound,
                limit,
                takes_limit,
            } = term
            {
                let (bound, limit) = (self.values[bound.0], self.values[limit.0]);
                let (taken, other) = if *takes_limit {
                    (limit, bound)
                } else {
                    (bound, limit)
                };
                // On a tie, the limit may hold only because it was chosen, so the bound is tried instead.
                if other < taken || (other == taken && *takes_limit) {
                    *takes_limit = !*takes_limit;
                    improved = true;
                }
            }
        }
        improved
    }
}
