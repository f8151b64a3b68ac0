//! What comparisons say of fields and variables, and which of them guard an access.

use loophead_c::{BinaryOp, Expr, ExprKind};

use super::values::{Atom, Sum, are_siblings, bare, in_one_object};
use super::{Miner, Reach};
use crate::{Belief, Claim, Confidence};

/// A guard is looked for among this many comparisons before an access.
const NEAREST: usize = 48;

pub(super) struct Comparison {
    /// Of its two sides.
    difference: Sum,
    is_equality: bool,
    /// The token at which the code that it guards ends.
    end: u32,
}

/// What a comparison sets against an atom.
pub(super) enum Limit {
    /// A sum of slots, and whether the test is for equality.
    Slots(Sum, bool),
    Other,
}

impl Comparison {
    /// `None` unless it may keep the atom from growing.
    fn limit_on(&self, atom: &Atom) -> Option<Limit> {
        let sign = self.difference.coefficient(std::slice::from_ref(atom));
        let excess = Some(self.difference.scaled(sign)).filter(|_| sign.abs() == 1)?;
        let limit = excess.without_offset().scaled(-1);
        let limit = Sum::from_iter(limit.terms().filter(|it| it.1 > 0));
        match (in_one_object(&limit), atom) {
            (Some(_), Atom::Slot(..)) => Some(Limit::Slots(limit, self.is_equality)),
            _ if self.is_equality => None,
            (Some(_), _) => Some(Limit::Slots(limit, false)),
            (None, Atom::Other(_)) if limit.is_increasing() => Some(Limit::Other),
            _ => (excess.offset() < -1).then_some(Limit::Other),
        }
    }
}

impl Miner<'_> {
    pub(super) fn note_comparison(&mut self, operator: BinaryOp, sides: [&Expr; 2], reach: Reach) {
        use BinaryOp::{Equal, Greater, GreaterEqual, Less, LessEqual, NotEqual};
        let [left, right] = sides;
        if left.ty.is_pointer() {
            let is_moved = |it: &Expr| matches!(bare(it).kind, ExprKind::PointerOffset { .. });
            // Both `at < end` and `at + 2 > end` take `at` to come first.
            return match (operator, is_moved(left) || is_moved(right)) {
                (Equal | NotEqual, _) => {
                    self.note_order(left, right, Confidence::Guess);
                    self.note_order(right, left, Confidence::Guess);
                }
                (Less | GreaterEqual, _) | (_, true) => {
                    self.note_order(left, right, Confidence::Firm)
                }
                _ => self.note_order(right, left, Confidence::Firm),
            };
        }
        let difference = self.values.number(left).minus(&self.values.number(right));
        if let Some((_, sum)) = in_one_object(&difference).filter(|_| reach.is_assertion) {
            let sums = match operator {
                Less => vec![sum.scaled(-1).shifted(-1)],
                LessEqual => vec![sum.scaled(-1)],
                Greater => vec![sum.shifted(-1)],
                GreaterEqual => vec![sum],
                Equal if sum.atoms().count() > 1 => vec![sum.scaled(-1), sum],
                _ => Vec::new(),
            };
            for sum in sums {
                self.rely_on_sum(sum, Confidence::Guess, left);
            }
        }
        if let Some(Atom::Slot(_, slot)) = self.values.number(left).as_atom()
            && let Some(value) = bare(right).as_integer().filter(|_| !reach.is_assertion)
        {
            let beside = match operator {
                Less | GreaterEqual => value - 1,
                LessEqual | Greater => value + 1,
                _ => value,
            };
            for value in [value, beside] {
                self.believe(Belief::Admits(slot.clone(), value), left);
            }
        }
        let slots = |sign: i128| {
            let side = difference.terms().filter(|it| it.1.signum() == sign);
            let mut slots = side.flat_map(|it| it.0).filter_map(|it| match it {
                Atom::Slot(object, slot) => Some((object, slot)),
                Atom::Other(_) => None,
            });
            slots.next().filter(|_| slots.next().is_none())
        };
        if let Some((first, second)) = slots(1).zip(slots(-1))
            && first.0 == second.0
            && are_siblings(&first.1, &second.1)
        {
            self.believe(Belief::Compares(first.1, second.1), left);
        }
        self.comparisons.push(Comparison {
            difference,
            is_equality: matches!(operator, Equal | NotEqual),
            end: reach.end,
        });
    }

    pub(super) fn note_order(&mut self, low: &Expr, high: &Expr, confidence: Confidence) {
        if let Some((first, second)) = self.values.pointer(low).zip(self.values.pointer(high))
            && first.object == second.object
            && first.slot != second.slot
            && first.slot.shape.is_pointer()
            && first.slot.shape == second.slot.shape
            && are_siblings(&first.slot, &second.slot)
            && first.offset.is_some()
            && (second.offset.and_then(|it| it.as_constant())).is_some_and(|it| it <= 0)
        {
            self.rely_on(Claim::Ordered(first.slot, second.slot), confidence, low);
        }
    }

    fn guards(&self, at: &Expr) -> impl Iterator<Item = (&Comparison, bool)> {
        let nearest = self.comparisons.iter().rev().take(NEAREST);
        nearest.map(|it| (it, at.span.start < it.end))
    }

    /// A slot may also be tested by code that then mends it, as in `if (used == cap) grow();`.
    pub(super) fn limit_on(&self, atom: &Atom, at: &Expr) -> Option<Limit> {
        let guards = self.guards(at);
        let mut guards = guards.filter(|it| it.1 || matches!(atom, Atom::Slot(..)));
        guards.find_map(|it| it.0.limit_on(atom))
    }

    /// Whether a test of an atom in `sum` against a constant decides if the access is made.
    pub(super) fn is_bounded(&self, sum: &Sum, at: &Expr) -> bool {
        let bounds = |guard: &Comparison| {
            let is_limit = |it: &Atom| matches!(guard.limit_on(it), Some(Limit::Other));
            sum.atoms().any(is_limit)
        };
        self.guards(at).any(|it| it.1 && bounds(it.0))
    }

    pub(super) fn is_tested(&self, sum: &Sum, at: &Expr) -> bool {
        let mut tested = self.guards(at).flat_map(|it| it.0.difference.atoms());
        tested.any(|it| sum.atoms().any(|own| own == it))
    }

    /// The slots that the index stays below: `w * h` for `y * w + x`, if `y < h` and `x < w`.
    pub(super) fn limit_of(&self, index: &Sum, at: &Expr) -> Option<Sum> {
        let mut is_guarded = false;
        let greatest = index.substitute(|atom| {
            let is_factor = index.coefficient(std::slice::from_ref(atom)) == 0;
            match (self.limit_on(atom, at), atom) {
                (_, Atom::Slot(..)) if is_factor => Some(Sum::atom(atom.clone())),
                (Some(Limit::Slots(limit, _)), _) => {
                    is_guarded = true;
                    Some(limit.shifted(-1))
                }
                (None, Atom::Slot(..)) => Some(Sum::atom(atom.clone())),
                _ => None,
            }
        });
        // `items[used - 1]` is the last one.
        let limit = greatest?.without_offset();
        (index.is_increasing() && limit.is_increasing() && (is_guarded || index.offset() < 0))
            .then_some(limit)
            .filter(|it| !self.is_bounded(it, at))
    }

    pub(super) fn has_sign_test(&self, sum: &Sum, at: &Expr) -> bool {
        let is_sign_test = |it: &Comparison| {
            !it.is_equality
                && it.difference.offset() >= 0
                && it.difference.without_offset() == sum.without_offset()
        };
        self.guards(at).any(|it| it.1 && is_sign_test(it.0))
    }
}
