//! The dual simplex method over bounded unknowns, with Bareiss's fraction-free pivots.
//!
//! Every unknown has two bounds, so any basis can be made dual feasible by choosing at which bound
//! each non-basic unknown lies. So no phase one is needed, and the objective's value after each
//! pivot is already an upper bound of the maximum.

use loophead_numbers::Int;
use smallvec::SmallVec;

use crate::arithmetic::{UNBOUNDED, floor_div, multiply};
use crate::values::Interval;

/// The maximum of an infeasible program, which stands for -∞.
pub const INFEASIBLE: i128 = 1 - UNBOUNDED;
const MOST_PIVOTS: usize = 200;

/// Exact integers. An operation gives `None` on overflow.
pub trait Number: Clone + Ord + From<i128> {
    fn sign(&self) -> i32;
    fn times(&self, other: &Self) -> Option<Self>;
    fn plus(&self, other: &Self) -> Option<Self>;
    fn negated(&self) -> Option<Self>;
    /// The divisor must be positive.
    fn floor_div(&self, divisor: &Self) -> Self;
    fn to_upper_bound(&self) -> i128;
}

impl Number for i128 {
    #[inline]
    fn sign(&self) -> i32 {
        self.signum() as i32
    }
    #[inline]
    fn times(&self, other: &i128) -> Option<i128> {
        // This is the common case: a small entry times a bound that may pass 64 bits.
        match (i32::try_from(*self), i32::try_from(*other >> 64)) {
            (Ok(small), Ok(_)) => Some(i128::from(small) * *other),
            _ => multiply(*self, *other),
        }
    }
    #[inline]
    fn plus(&self, other: &i128) -> Option<i128> {
        self.checked_add(*other)
    }
    #[inline]
    fn negated(&self) -> Option<i128> {
        self.checked_neg()
    }
    #[inline]
    fn floor_div(&self, divisor: &i128) -> i128 {
        if *divisor == 1 {
            *self
        } else {
            floor_div(*self, *divisor)
        }
    }
    fn to_upper_bound(&self) -> i128 {
        INFEASIBLE.max(*self)
    }
}

impl Number for Int {
    fn sign(&self) -> i32 {
        self.signum()
    }
    fn times(&self, other: &Int) -> Option<Int> {
        Some(self * other)
    }
    fn plus(&self, other: &Int) -> Option<Int> {
        Some(self + other)
    }
    fn negated(&self) -> Option<Int> {
        Some(-self)
    }
    fn floor_div(&self, divisor: &Int) -> Int {
        self.div_floor(divisor)
    }
    fn to_upper_bound(&self) -> i128 {
        let overflowed = if self.is_negative() {
            INFEASIBLE
        } else {
            UNBOUNDED
        };
        self.to_i128()
            .map_or(overflowed, |bound| bound.max(INFEASIBLE))
    }
}

/// Whether a maximum must bound the integer points, and is rounded down, or all rational points,
/// and is rounded up.
#[derive(Clone, Copy)]
pub enum Points {
    Integer,
    Rational,
}

/// An unknown and its coefficient in the objective.
pub type Weight = (usize, i64);

/// Row `r` says `denominator * basic[r] = Σ entries[r][c] * columns[c]`. The objective is the last row.
pub struct Tableau<N> {
    entries: Vec<N>,
    denominator: N,
    basic: Vec<usize>,
    columns: Vec<Column<N>>,
    /// The number of entries visited, from which steps are counted.
    pub work: usize,
}

/// An unknown that is not basic. It rests at one of its two bounds.
struct Column<N> {
    unknown: usize,
    at_max: bool,
    /// That bound, during a call of [`Tableau::maximum`].
    value: N,
}

impl<N: Number> Column<N> {
    fn new(unknown: usize, at_max: bool, limits: &[Interval]) -> Column<N> {
        let Interval { min, max } = limits[unknown];
        Column {
            unknown,
            at_max,
            value: N::from(if at_max { max } else { min }),
        }
    }
}

impl<N: Number> Tableau<N> {
    /// Unknowns `0..width` are the problem's variables. Each of the next `height` unknowns is a
    /// linear form of them, whose coefficients `entries` gives by row.
    pub fn new(
        width: usize,
        height: usize,
        entries: impl Iterator<Item = (usize, Weight)>,
    ) -> Tableau<N> {
        let mut tableau = Tableau {
            entries: vec![N::from(0); (height + 1) * width],
            denominator: N::from(1),
            basic: (width..width + height).collect(),
            columns: (0..width)
                .map(|unknown| Column {
                    unknown,
                    at_max: false,
                    value: N::from(0),
                })
                .collect(),
            work: 0,
        };
        entries.for_each(|(row, (column, factor))| {
            tableau.entries[row * width + column] = N::from(factor.into())
        });
        tableau
    }

    fn row(&self, row: usize) -> &[N] {
        &self.entries[row * self.columns.len()..][..self.columns.len()]
    }

    /// The row's value, times the denominator.
    #[inline]
    fn evaluate(&self, row: usize) -> Option<N> {
        let mut terms = self.row(row).iter().zip(&self.columns);
        terms.try_fold(N::from(0), |sum, (entry, column)| {
            sum.plus(&entry.times(&column.value)?)
        })
    }

    /// Returns each non-basic unknown, and whether it lies at its upper bound.
    pub fn resting(&self) -> impl Iterator<Item = (usize, bool)> + '_ {
        self.columns
            .iter()
            .map(|column| (column.unknown, column.at_max))
    }

    fn aim_at(&mut self, objective: &[Weight], limits: &[Interval]) -> Option<()> {
        let (width, start) = (self.columns.len(), self.basic.len() * self.columns.len());
        let (rows, costs) = self.entries.split_at_mut(start);
        costs.fill(N::from(0));
        for &(unknown, factor) in objective {
            let factor = N::from(factor.into());
            if let Some(row) = self.basic.iter().position(|basic| *basic == unknown) {
                for (cost, entry) in costs.iter_mut().zip(&rows[row * width..]) {
                    *cost = cost.plus(&entry.times(&factor)?)?;
                }
            } else if let Some(column) = self
                .columns
                .iter()
                .position(|column| column.unknown == unknown)
            {
                costs[column] = costs[column].plus(&self.denominator.times(&factor)?)?;
            }
        }
        for (column, cost) in self.columns.iter_mut().zip(costs) {
            let at_max = cost.sign() > 0 || cost.sign() == 0 && column.at_max;
            *column = Column::new(column.unknown, at_max, limits);
        }
        Some(())
    }

    /// Returns the rounded maximum, or `None` on overflow. The search stops early at any upper
    /// bound that is at most `enough`.
    pub fn maximum(
        &mut self,
        objective: &[Weight],
        limits: &[Interval],
        enough: i128,
        points: Points,
    ) -> Option<i128> {
        self.aim_at(objective, limits)?;
        let mut bound = UNBOUNDED;
        for _ in 0..MOST_PIVOTS {
            self.work += self.entries.len();
            let value = self.evaluate(self.basic.len())?;
            bound = match points {
                Points::Integer => value.floor_div(&self.denominator),
                Points::Rational => value.negated()?.floor_div(&self.denominator).negated()?,
            }
            .to_upper_bound();
            if bound <= enough {
                break;
            }
            let Some((row, too_large)) = self.violated_row(limits)? else {
                break;
            };
            let Some(column) = self.entering_column(row, too_large, limits)? else {
                return Some(INFEASIBLE);
            };
            self.pivot(row, column)?;
            let leaving = std::mem::replace(&mut self.basic[row], self.columns[column].unknown);
            self.columns[column] = Column::new(leaving, too_large, limits);
        }
        Some(bound)
    }

    /// Finds a row that is out of bounds, and whether it is too large. Bland's rule picks the least
    /// unknown, so the method cannot cycle. The outer `None` means overflow.
    fn violated_row(&self, limits: &[Interval]) -> Option<Option<(usize, bool)>> {
        let mut found: Option<(usize, bool)> = None;
        for (row, &unknown) in self.basic.iter().enumerate() {
            if found.is_some_and(|(other, _)| self.basic[other] < unknown) {
                continue;
            }
            let value = self.evaluate(row)?;
            if value > self.denominator.times(&limits[unknown].max.into())? {
                found = Some((row, true));
            } else if value < self.denominator.times(&limits[unknown].min.into())? {
                found = Some((row, false));
            }
        }
        Some(found)
    }

    /// The dual ratio test: of the columns that can move the row toward its bound, picks the one
    /// that changes the objective least. The outer `None` means overflow.
    fn entering_column(
        &self,
        row: usize,
        too_large: bool,
        limits: &[Interval],
    ) -> Option<Option<usize>> {
        let magnitude = |number: &N| {
            if number.sign() < 0 {
                number.negated()
            } else {
                Some(number.clone())
            }
        };
        let mut best: Option<(usize, N, N)> = None;
        for (index, (entry, column)) in self.row(row).iter().zip(&self.columns).enumerate() {
            let lowers_the_row = (entry.sign() > 0) == column.at_max;
            if entry.sign() == 0
                || lowers_the_row != too_large
                || limits[column.unknown].as_constant().is_some()
            {
                continue;
            }
            let (cost, gain) = (
                magnitude(&self.row(self.basic.len())[index])?,
                magnitude(entry)?,
            );
            if let Some((other, other_cost, other_gain)) = &best
                && (cost.times(other_gain)?, column.unknown)
                    > (other_cost.times(&gain)?, self.columns[*other].unknown)
            {
                continue;
            }
            best = Some((index, cost, gain));
        }
        Some(best.map(|best| best.0))
    }

    fn pivot(&mut self, row: usize, column: usize) -> Option<()> {
        let width = self.columns.len();
        // Solve the row for the entering column, over a positive denominator.
        let mut solved: SmallVec<[N; 16]> = self.row(row).iter().cloned().collect();
        let mut pivot = std::mem::replace(&mut solved[column], self.denominator.negated()?);
        if pivot.sign() < 0 {
            pivot = pivot.negated()?;
        } else {
            for entry in &mut solved {
                *entry = entry.negated()?;
            }
        }
        for (index, entries) in self.entries.chunks_exact_mut(width).enumerate() {
            if index == row {
                entries.clone_from_slice(&solved);
            } else if entries[column].sign() != 0 || pivot != self.denominator {
                let factor = std::mem::replace(&mut entries[column], N::from(0));
                for (entry, replacement) in entries.iter_mut().zip(&solved) {
                    *entry = entry
                        .times(&pivot)?
                        .plus(&replacement.times(&factor)?)?
                        .floor_div(&self.denominator);
                }
            }
        }
        self.denominator = pivot;
        Some(())
    }
}
