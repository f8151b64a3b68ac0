//! Tests.

use loophead_ir::{Comparison, Cond, Expr};

use super::Facts;
use crate::form::Band;
use crate::intervals::oriented;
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

    /// A later part can let an earlier one say more, so the comparisons that are still in doubt go round again.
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
        let before = self.space().is_relational().then(|| self.bounds.clone());
        if !self.bounds.assume_comparison(comparison, left, right)? {
            return Some(());
        }
        let mut touched = Vec::new();
        if self.gains_by_forms(&[left, right], before.is_some()) {
            let mut difference =
                self.difference(&self.linearise(left)?, &self.linearise(right)?)?;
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
        }
        before.map_or(Some(()), |before| self.reduce(&before, touched))
    }

    pub fn assume_band(&mut self, band: Band) -> Option<()> {
        self.add_bands(vec![band], &self.bounds.clone())
    }
}

/// What a number in `interval` gains by not being zero.
fn nonzero(interval: Interval) -> Interval {
    match interval {
        Interval { min: 0, .. } => Interval::at_least(1),
        Interval { max: 0, .. } => Interval::at_most(-1),
        _ => Interval::ALL,
    }
}
