//! The transfer function of conditions.

use loophead_ir::{Comparison, Cond, Expr, Var};

use super::Facts;
use super::local::Operation;
use crate::form::Band;
use crate::intervals::{Bounds, oriented};
use crate::values::Interval;

impl Facts {
    pub fn assume(&mut self, condition: &Cond, outcome: bool) -> Option<()> {
        match (condition, outcome) {
            (Cond::Bool(value), _) => (*value == outcome).then_some(()),
            (Cond::Compare(comparison, operands), _) => {
                let (comparison, left, right) = oriented(*comparison, operands, outcome);
                self.assume_comparison(comparison, left, right)
            }
            (Cond::And(parts), true) | (Cond::Or(parts), false) => self.assume_all(parts, outcome),
            (Cond::And(parts) | Cond::Or(parts), _) => {
                if self.bounds.decide(condition) == Some(outcome) {
                    return Some(());
                }
                let cases = parts.iter().filter_map(|part| self.assuming(part, outcome));
                *self = cases.reduce(|joined, case| joined.join(&case))?;
                Some(())
            }
        }
    }

    pub(super) fn assuming(&self, condition: &Cond, outcome: bool) -> Option<Facts> {
        let mut case = self.clone();
        case.assume(condition, outcome).map(|()| case)
    }

    /// Assumes a conjunction. In `i < n && n < 10` the second comparison lets the first bound `i`,
    /// so all comparisons but the last part are assumed a second time.
    fn assume_all(&mut self, parts: &[Cond], outcome: bool) -> Option<()> {
        parts
            .iter()
            .try_for_each(|part| self.assume(part, outcome))?;
        let earlier = parts.split_last().map_or(parts, |(_, earlier)| earlier);
        let mut comparisons = earlier
            .iter()
            .filter(|part| matches!(part, Cond::Compare(..)));
        comparisons.try_for_each(|part| self.assume(part, outcome))
    }

    fn assume_comparison(
        &mut self,
        comparison: Comparison,
        left: &Expr,
        right: &Expr,
    ) -> Option<()> {
        self.space().count_steps(1);
        let (a, b) = (self.bounds.evaluate(left)?, self.bounds.evaluate(right)?);
        if let Some(holds) = a.compare(comparison, b) {
            return holds.then_some(());
        }
        let refine =
            |bounds: &mut Bounds| bounds.refine_comparison(comparison, (left, &a), (right, &b));
        if !self.gains_by_forms(&[left, right], self.space().is_relational()) {
            let before = (!self.packs.is_empty()).then(|| self.bounds.clone());
            refine(&mut self.bounds)?;
            return before.map_or(Some(()), |before| self.reduce(&before, Vec::new()));
        }
        self.change_memoised(Operation::Assume(comparison, left, right), |facts| {
            let before = facts.bounds.clone();
            refine(&mut facts.bounds)?;
            let touched = facts.assume_by_forms(comparison, left, right)?;
            facts.reduce(&before, touched)
        })
    }

    /// Adds the linear constraints that the comparison implies. Returns the variables whose packs need reducing.
    fn assume_by_forms(
        &mut self,
        comparison: Comparison,
        left: &Expr,
        right: &Expr,
    ) -> Option<Vec<Var>> {
        let mut touched = Vec::new();
        let mut difference = self.difference(&self.linearise(left)?, &self.linearise(right)?)?;
        let target = match comparison {
            Comparison::Less => Interval::at_most(-1),
            Comparison::LessOrEqual => Interval::at_most(0),
            Comparison::Equal => Interval::constant(0),
            Comparison::NotEqual => {
                self.sharpen(&mut difference)?;
                nonzero(difference.value.interval)
            }
        };
        difference.value.within(target)?;
        for enclosure in difference.enclosures {
            let band = Band::new(
                enclosure.form,
                target.scale(enclosure.divisor.into()) - enclosure.slack,
            )?;
            if !self.entails_band(&band) {
                self.add_band(&band, &mut touched)?;
            }
        }
        Some(touched)
    }

    pub fn assume_band(&mut self, band: Band) -> Option<()> {
        self.add_bands(vec![band], &self.bounds.clone())
    }
}

/// Returns the bound that `x != 0` adds to an `x` in `interval`. There is one only if zero is an
/// end.
fn nonzero(interval: Interval) -> Interval {
    match interval {
        Interval { min: 0, .. } => Interval::at_least(1),
        Interval { max: 0, .. } => Interval::at_most(-1),
        _ => Interval::ALL,
    }
}
