//! Comparing and subtracting pointers.

use loophead_ir::{Comparison, Cond, Expr, Range, Unknown};
use loophead_mir::{Base, Pointer};

use super::{Resolved, Transfer};
use crate::model::regions::{Kind, RegionId};

/// With more pairs of targets than this, a comparison may go either way.
const MOST_PAIRS: usize = 16;

impl Transfer<'_, '_> {
    /// The conditions under which the comparison is true, and false.
    pub(super) fn compare_pointers(
        &mut self,
        comparison: Comparison,
        left: &Resolved,
        right: &Resolved,
    ) -> [Cond; 2] {
        let (lefts, rights) = (&left.points_to.targets, &right.points_to.targets);
        if lefts.len() * rights.len() > MOST_PAIRS {
            let outcome = self.either_way();
            return [outcome.clone(), !outcome];
        }
        let mut cases = [Vec::new(), Vec::new()];
        for &first in lefts {
            for &second in rights {
                let case = Cond::all([left.leads_to(first), right.leads_to(second)]);
                let holds =
                    self.compare_in(comparison, (first, &left.offset), (second, &right.offset));
                cases[1].push(Cond::all([case.clone(), !&holds]));
                cases[0].push(Cond::all([case, holds]));
            }
        }
        cases.map(Cond::any)
    }

    pub(super) fn either_way(&mut self) -> Cond {
        Cond::unequal(self.arbitrary(Range::BOOLEAN, Unknown::Opaque), 0)
    }

    fn compare_in(
        &mut self,
        comparison: Comparison,
        left: (RegionId, &Expr),
        right: (RegionId, &Expr),
    ) -> Cond {
        let [first, second] = [left, right].map(|(region, _)| self.regions[region].root);
        let [left_offset, right_offset] = [left, right]
            .map(|(region, offset)| self.regions[region].start.clone() + offset.clone());
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        if is_equality && (first == RegionId::NULL || second == RegionId::NULL) {
            return Cond::compare(comparison, self.origin(first), self.origin(second));
        }
        if first == second && self.regions[first].is_single() {
            return Cond::compare(comparison, left_offset, right_offset);
        }
        let is_named =
            |root: RegionId| matches!(self.regions[root].kind, Kind::Local(_) | Kind::Function(_));
        let are_at_starts = left_offset == Expr::ZERO && right_offset == Expr::ZERO;
        if is_equality && is_named(first) && is_named(second) && are_at_starts {
            return Cond::Bool(comparison == Comparison::NotEqual);
        }
        let left = self.origin(first) + left_offset;
        Cond::compare(comparison, left, self.origin(second) + right_offset)
    }

    /// The address of a root's origin.
    fn origin(&mut self, root: RegionId) -> Expr {
        match root == RegionId::NULL || self.regions[root].is_single() {
            true => self.regions[root].address.clone(),
            false => self.arbitrary(self.machine.pointer().range(), Unknown::Memory),
        }
    }

    pub(super) fn address(&mut self, pointer: &Resolved) -> Expr {
        let targets = &pointer.points_to.targets;
        let addresses = targets.iter().map(|target| match *target {
            RegionId::NULL => Expr::ZERO,
            _ => {
                self.origin(self.regions[*target].root)
                    + self.regions[*target].start.clone()
                    + pointer.offset.clone()
            }
        });
        pointer.choose(targets, addresses.collect())
    }

    /// `left - right`, in bytes.
    pub(super) fn difference(&mut self, left: &Resolved, right: &Resolved) -> Expr {
        let (lefts, rights) = (left.objects(), right.objects());
        let is_whole = |object: &RegionId| {
            self.regions[*object].root == *object && !self.regions[*object].is_outside()
        };
        // C allows subtraction only within one object, so both pointers lead to the same one.
        if lefts == rights && lefts.iter().all(is_whole) {
            return left.offset.clone() - right.offset.clone();
        }
        if let ([first], [second]) = (lefts, rights)
            && let (first, second) = (&self.regions[*first], &self.regions[*second])
            && first.root == second.root
            && self.regions[first.root].is_single()
        {
            let starts = match first.start == second.start {
                true => Expr::ZERO,
                false => first.start.clone() - second.start.clone(),
            };
            return left.offset.clone() - right.offset.clone() + starts;
        }
        self.address(left) - self.address(right)
    }

    /// Removes null from the targets of `pointer`, after a test has shown that it is not null.
    pub(super) fn rule_out_null(&mut self, pointer: &Pointer) {
        let Base::Register(register) = pointer.base else {
            return;
        };
        let original = self.state.aliases.get(&register).and_then(Expr::as_var);
        for holder in [register].into_iter().chain(original) {
            let known = self.state.pointers.get_mut(&holder);
            if let Some(known) = known.filter(|known| known.targets.len() > 1) {
                known.targets.retain(|target| *target != RegionId::NULL);
            }
        }
    }
}
