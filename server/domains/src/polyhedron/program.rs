//! Linear programs over bands and the bounds of their variables.

use loophead_ir::Var;
use loophead_numbers::Int;
use smallvec::SmallVec;

use super::tableau::{INFEASIBLE, Number, Points, Tableau, Weight};
use crate::arithmetic::UNBOUNDED;
use crate::form::{Band, Form, SIGNS, Term};
use crate::intervals::Bounds;
use crate::values::Interval;

/// The number of tableau entries whose update counts as one step.
const ENTRIES_PER_STEP: usize = 24;

/// A linear program that is solved for many objectives, each warm-started from the last basis.
pub struct Program<'a> {
    vars: &'a [Var],
    bands: &'a [Band],
    /// The range of each variable, followed by the range of each band's form.
    limits: Vec<Interval>,
    is_empty: bool,
    points: Points,
    tableau: Tableau<i128>,
}

fn weights<'a>(vars: &'a [Var], terms: &'a [Term]) -> impl Iterator<Item = Weight> + 'a {
    terms
        .iter()
        .filter_map(|term| Some((vars.iter().position(|var| *var == term.0)?, term.1)))
}

/// A band whose form may overflow `i128` has no finite limits. It is left out, as a row of zeros.
fn tableau<N: Number>(vars: &[Var], bands: &[Band], limits: &[Interval]) -> Tableau<N> {
    let rows = bands
        .iter()
        .enumerate()
        .filter(|(row, _)| limits[vars.len() + row].is_finite());
    let entries =
        rows.flat_map(|(row, band)| weights(vars, &band.form).map(move |weight| (row, weight)));
    Tableau::new(vars.len(), bands.len(), entries)
}

impl<'a> Program<'a> {
    /// `vars` must include the variables of the bands and of every objective.
    pub fn new(vars: &'a [Var], bands: &'a [Band], bounds: &Bounds) -> Program<'a> {
        let mut limits = Vec::with_capacity(vars.len() + bands.len());
        limits.extend(vars.iter().map(|var| bounds.interval(*var)));
        let mut is_empty = false;
        for band in bands {
            let limit = band.range.meet(bounds.range(&band.form));
            is_empty |= limit.is_none();
            limits.push(
                limit
                    .filter(|limit| limit.is_finite())
                    .unwrap_or(Interval::ALL),
            );
        }
        Program {
            vars,
            bands,
            tableau: tableau(vars, bands, &limits),
            limits,
            is_empty,
            points: Points::Integer,
        }
    }

    pub fn over(self, points: Points) -> Program<'a> {
        Program { points, ..self }
    }

    fn solve(&mut self, objective: &[Weight], enough: i128, bounds: &Bounds) -> i128 {
        if self.is_empty {
            return INFEASIBLE;
        }
        let result = self
            .tableau
            .maximum(objective, &self.limits, enough, self.points);
        bounds
            .space
            .count_steps(1 + std::mem::take(&mut self.tableau.work) / ENTRIES_PER_STEP);
        result.unwrap_or_else(|| {
            self.tableau = tableau(self.vars, self.bands, &self.limits);
            let mut big = tableau::<Int>(self.vars, self.bands, &self.limits);
            let result = big.maximum(objective, &self.limits, enough, self.points);
            bounds.space.count_steps(big.work);
            result.unwrap_or(UNBOUNDED)
        })
    }

    /// Returns the rounded maximum. The search stops early at any upper bound that is at most
    /// `enough`.
    pub fn maximum(&mut self, terms: &[Term], enough: i128, bounds: &Bounds) -> i128 {
        let objective: SmallVec<[Weight; 8]> = weights(self.vars, terms).collect();
        self.solve(&objective, enough, bounds)
    }

    pub fn range(&mut self, form: &Form, bounds: &Bounds) -> Option<Interval> {
        let [below, above] = SIGNS.map(|sign| self.maximum(&form.signed(sign), INFEASIBLE, bounds));
        Interval::between(-below, above)
    }

    /// Tightens each variable's bounds to its minimum and maximum. Returns whether any changed.
    pub fn tighten(&mut self, bounds: &mut Bounds) -> Option<bool> {
        let mut changed = false;
        // A bound that an earlier optimal vertex attains cannot be improved, so it is skipped.
        let mut reached: SmallVec<[[bool; 2]; 16]> =
            smallvec::smallvec![[false; 2]; self.vars.len()];
        for sign in SIGNS {
            for (index, &var) in self.vars.iter().enumerate() {
                if reached[index][usize::from(sign > 0)] {
                    continue;
                }
                let bound = self.solve(&[(index, sign)], INFEASIBLE, bounds);
                for (unknown, at_max) in self
                    .tableau
                    .resting()
                    .filter(|rest| rest.0 < self.vars.len())
                {
                    reached[unknown][usize::from(at_max)] = true;
                }
                if bound < self.limits[index].upper(sign) {
                    bounds.tighten(var, Interval::half(sign, bound))?;
                    self.limits[index] = bounds.interval(var);
                    changed = true;
                }
            }
        }
        Some(changed)
    }

    /// Returns a band's range without the sides that the other constraints imply. An equality is
    /// kept whole unless both its sides are redundant.
    fn loosen(&mut self, row: usize, bounds: &Bounds) -> Interval {
        let (band, unknown) = (&self.bands[row], self.vars.len() + row);
        let (stated, by_bounds) = (self.limits[unknown], bounds.range(&band.form));
        if self.is_empty || !stated.is_finite() || !by_bounds.is_finite() {
            return band.range;
        }
        let mut needed = Interval::ALL;
        for sign in SIGNS {
            let (bound, before) = (band.range.upper(sign), self.limits[unknown]);
            if bound >= by_bounds.upper(sign) {
                continue;
            }
            self.limits[unknown] = before.with_upper(sign, by_bounds.upper(sign));
            if self.solve(&[(unknown, sign)], bound, bounds) > bound {
                self.limits[unknown] = before;
                needed = needed.with_upper(sign, bound);
            }
        }
        if band.is_equality() && needed != Interval::ALL {
            self.limits[unknown] = stated;
            return band.range;
        }
        needed
    }
}

/// Removes the constraints that the bounds and the other bands imply, trying the last band first.
/// The bands before index `first` are not tested.
pub fn remove_redundant(
    bands: &mut Vec<Band>,
    first: usize,
    vars: &[Var],
    bounds: &Bounds,
    points: Points,
) {
    if first >= bands.len() {
        return;
    }
    let mut program = Program::new(vars, bands, bounds).over(points);
    let ranges: SmallVec<[Interval; 16]> = (first..bands.len())
        .rev()
        .map(|row| program.loosen(row, bounds))
        .collect();
    drop(program);
    for (band, range) in bands.iter_mut().rev().zip(ranges) {
        band.range = range;
    }
    bands.retain(|band| band.range != Interval::ALL);
}
