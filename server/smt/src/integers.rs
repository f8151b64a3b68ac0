//! Finds integer values where the simplex found rational ones.
//!
//! Equalities are eliminated exactly, and the other bounds rounded to the values that remain. What
//! is left goes to branch and bound, in which some branches are cuts (Dillig, Dillig and Aiken,
//! "Cuts from proofs").

use batsat::{Lit, Var};
use loophead_numbers::{Int, Ratio};

use crate::lattice::{Lattice, Unsolvable};
use crate::simplex::{Bound, ColumnId, NoSolution, Reasons, Side, Simplex};
use crate::term::{Term, content, make_primitive};

/// Plain branch and bound finds solutions soonest, but can follow a long edge of the polyhedron
/// that has no integer point, which one cut rules out. So the two take turns, each with a limit on
/// its steps.
const TURNS: [(Splitting, u64); 5] = [
    (Splitting::Plain, 1000),
    (Splitting::Cuts, 1000),
    (Splitting::Plain, 30_000),
    (Splitting::Cuts, 10_000),
    (Splitting::Plain, u64::MAX),
];
const DEEPEST: usize = 200;
/// Rounding bounds may expose new equalities, which allow more rounding. It repeats at most this
/// often.
const ROUNDINGS: usize = 4;
/// Cuts with larger coefficients slow the simplex more than they help.
const LARGEST_CUT_COEFFICIENT: i64 = 1 << 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Splitting {
    Plain,
    Cuts,
}

/// A dummy literal that is the reason for a branch's bound, so that a conflict shows whether it
/// depends on the branch. No real literal has so high an index.
fn branch_reason(depth: usize) -> Lit {
    Lit::new(Var::unsafe_from_idx((1 << 30) + depth as u32), true)
}

impl Simplex {
    /// Searches for integer values within all bounds. On success the columns hold those values. The
    /// bounds are always restored.
    pub fn check_integers(&mut self) -> Result<(), NoSolution> {
        for (splitting, steps) in TURNS {
            let reserve = self.steps_left.saturating_sub(steps);
            self.steps_left -= reserve;
            let outcome = self.search_within(splitting, DEEPEST, None);
            self.steps_left += reserve;
            if self.steps_left == 0 || !matches!(outcome, Err(NoSolution::GaveUp)) {
                return outcome;
            }
        }
        Err(NoSolution::GaveUp)
    }

    fn search_within(
        &mut self,
        splitting: Splitting,
        depth: usize,
        branch: Option<(ColumnId, Side, Int)>,
    ) -> Result<(), NoSolution> {
        let mark = self.mark();
        let entered = branch.map_or(Ok(()), |(id, side, value)| {
            self.restrict(id, side, Bound::new(value, branch_reason(depth)))
        });
        let outcome = entered.and_then(|()| self.search(splitting, depth));
        self.restore(mark);
        outcome
    }

    fn search(&mut self, splitting: Splitting, depth: usize) -> Result<(), NoSolution> {
        let mut roundings = 0;
        loop {
            self.check()?;
            let Some(variable) = self.first_fractional() else {
                return Ok(());
            };
            let mut lattice = self.solve_equalities()?;
            roundings += 1;
            let rounded = roundings <= ROUNDINGS && self.round_bounds(&mut lattice)?;
            let split = match splitting {
                _ if rounded => None,
                Splitting::Cuts if depth.is_multiple_of(2) => self.cut(&mut lattice),
                Splitting::Plain if depth.is_multiple_of(2) => None,
                _ => self.fractional_parameter(&lattice),
            };
            self.spend(lattice.work + 1 + self.columns.len() / 4)?;
            if !rounded {
                let depth = depth.checked_sub(1).ok_or(NoSolution::GaveUp)?;
                return self.branch(&split.unwrap_or(variable), splitting, depth);
            }
        }
    }

    fn branch(
        &mut self,
        split: &Term,
        splitting: Splitting,
        depth: usize,
    ) -> Result<(), NoSolution> {
        let mut form = split.form.clone();
        make_primitive(&mut form);
        let floor = self.value_of(&form).floor();
        let id = self.column_of(form);
        let mut sides = [(Side::Lower, &floor + &Int::ONE), (Side::Upper, floor)];
        if !sides[1].1.is_negative() {
            sides.reverse();
        }
        let own = branch_reason(depth);
        let mut conflict = Some(Reasons::new());
        for (side, value) in sides {
            match self.search_within(splitting, depth, Some((id, side, value))) {
                Ok(()) => return Ok(()),
                Err(NoSolution::GaveUp) if self.steps_left == 0 => return Err(NoSolution::GaveUp),
                Err(NoSolution::GaveUp) => conflict = None,
                Err(NoSolution::Conflict(reasons)) if !reasons.contains(&own) => {
                    return Err(NoSolution::Conflict(reasons));
                }
                Err(NoSolution::Conflict(reasons)) => {
                    if let Some(all) = &mut conflict {
                        all.extend(reasons.into_iter().filter(|reason| *reason != own));
                        all.sort_unstable();
                        all.dedup();
                    }
                }
            }
        }
        Err(conflict.map_or(NoSolution::GaveUp, NoSolution::Conflict))
    }

    fn ids(&self) -> std::ops::Range<ColumnId> {
        0..self.columns.len() as ColumnId
    }

    fn first_fractional(&self) -> Option<Term> {
        let is_fractional = |id: &ColumnId| {
            let column = self.column(*id);
            column.form.is_none() && !column.value.is_integer()
        };
        self.ids().find(is_fractional).map(Term::variable)
    }

    /// Returns a term that is zero when the column has its present value, which must be an integer.
    fn pinned(&self, id: ColumnId) -> Term {
        self.term(id).plus(-&self.column(id).value.floor())
    }

    fn solve_equalities(&self) -> Result<Lattice, NoSolution> {
        let mut lattice = Lattice::new(self.columns.len());
        for (id, column) in self.ids().zip(&self.columns) {
            if let (Some(lower), Some(upper)) =
                (column.bound(Side::Lower), column.bound(Side::Upper))
                && lower.value == upper.value
            {
                let reasons = lower.reasons.iter().chain(&upper.reasons);
                let solved = lattice.add(&self.pinned(id), reasons.copied().collect());
                solved.map_err(|unsolvable| NoSolution::Conflict(unsolvable.reasons))?;
            }
        }
        Ok(lattice)
    }

    /// Tightens each bound to the nearest value that the equalities allow: given `x = 4y`, `x <= 7`
    /// becomes `x <= 4`. Returns whether any bound changed.
    fn round_bounds(&mut self, lattice: &mut Lattice) -> Result<bool, NoSolution> {
        let mut moved = false;
        for id in self.ids() {
            let column = self.column(id);
            if column.bound(Side::Lower).is_none() && column.bound(Side::Upper).is_none() {
                continue;
            }
            // A column's form is primitive, so its stride is 1 unless an equality rewrites it.
            let is_rewritten = match &column.form {
                Some(form) => form.iter().any(|entry| lattice.is_eliminated(entry.0)),
                None => lattice.is_eliminated(id),
            };
            if !is_rewritten {
                continue;
            }
            let mut because = Reasons::new();
            let term = lattice.rewrite(&self.term(id), &mut because);
            let stride = content(&term.form);
            if stride <= Int::ONE {
                continue;
            }
            for side in [Side::Lower, Side::Upper] {
                let Some(old) = self.column(id).bound(side) else {
                    continue;
                };
                let limit = old.value.floor();
                let value = Ratio::from(match side {
                    Side::Lower => &limit + &(&term.constant - &limit).mod_floor(&stride),
                    Side::Upper => &limit - &(&limit - &term.constant).mod_floor(&stride),
                });
                if value != old.value {
                    let reasons = because.iter().chain(&old.reasons).copied().collect();
                    self.restrict(id, side, Bound { value, reasons })?;
                    moved = true;
                }
            }
        }
        Ok(moved)
    }

    /// Finds a parameter of the equalities' general solution that has a fractional value. Branching
    /// on it skips the values between one integer solution and the next.
    fn fractional_parameter(&self, lattice: &Lattice) -> Option<Term> {
        let is_fractional = |term: &&Term| !self.value_of(&term.form).is_integer();
        lattice.free_parameters().find(is_fractional).cloned()
    }

    /// Finds a linear form to branch on that excludes the present vertex. It treats the bounds that
    /// are tight there as equalities, and returns a form that they force to be a fraction.
    fn cut(&self, lattice: &mut Lattice) -> Option<Term> {
        let is_tight = |id: &ColumnId| {
            let column = self.column(*id);
            !column.is_basic() && (column.is_at(Side::Lower) || column.is_at(Side::Upper))
        };
        let Unsolvable { fractional, .. } = self
            .ids()
            .filter(is_tight)
            .find_map(|id| lattice.add(&self.pinned(id), Reasons::new()).err())?;
        let largest = Int::from(LARGEST_CUT_COEFFICIENT);
        let small = fractional.form.iter().all(|entry| entry.1.abs() <= largest);
        small.then_some(fractional)
    }
}
