//! What indices, and the tests that guard them, say of fields and variables.

use loophead_c::{ArrayLength, BinaryOp, Call, Expr, ExprKind};

use super::super::{scan, types};
use super::values::{Atom, Derived, Sum, are_siblings, bare, in_one_object};
use super::{Miner, Reach, is_about};
use crate::{Belief, Claim, Confidence, Holder, Polynomial, Shape, Slot};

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
enum Limit {
    /// A sum of slots, and whether the test is for equality.
    Slots(Sum, bool),
    Other,
}

fn has_update(index: &Expr) -> bool {
    !scan::assigned(index).is_empty()
}

fn may_be_negative(sum: &Polynomial<Slot>) -> bool {
    !sum.is_increasing() || sum.atoms().any(|it| it.shape.is_signed())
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
    pub(super) fn rely_on(&mut self, claim: Claim, confidence: Confidence, at: &Expr) {
        self.believe(Belief::ReliesOn(claim, confidence), at);
    }

    fn rely_on_sum(&mut self, sum: Polynomial<Slot>, confidence: Confidence, at: &Expr) {
        let is_trivial = !may_be_negative(&sum) && sum.offset() >= 0;
        let is_within_type = match sum.without_offset().scaled(-1).as_atom().map(|it| it.shape) {
            Some(Shape::Number { greatest, .. }) => i128::from(greatest) <= sum.offset(),
            _ => false,
        };
        if sum.is_linear() && sum.as_constant().is_none() && !is_trivial && !is_within_type {
            self.rely_on(Claim::NotNegative(sum, None), confidence, at);
        }
    }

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
    fn limit_on(&self, atom: &Atom, at: &Expr) -> Option<Limit> {
        let guards = self.guards(at);
        let mut guards = guards.filter(|it| it.1 || matches!(atom, Atom::Slot(..)));
        guards.find_map(|it| it.0.limit_on(atom))
    }

    /// Whether a test of an atom in `sum` against a constant decides if the access is made.
    fn is_bounded(&self, sum: &Sum, at: &Expr) -> bool {
        let bounds = |guard: &Comparison| {
            let is_limit = |it: &Atom| matches!(guard.limit_on(it), Some(Limit::Other));
            sum.atoms().any(is_limit)
        };
        self.guards(at).any(|it| it.1 && bounds(it.0))
    }

    fn is_tested(&self, sum: &Sum, at: &Expr) -> bool {
        let mut tested = self.guards(at).flat_map(|it| it.0.difference.atoms());
        tested.any(|it| sum.atoms().any(|own| own == it))
    }

    /// The slots that the index stays below: `w * h` for `y * w + x`, if `y < h` and `x < w`.
    fn limit_of(&self, index: &Sum, at: &Expr) -> Option<Sum> {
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

    pub(super) fn note_offset(&mut self, pointer: &Expr) {
        if let Some(derived) = self.values.pointer(pointer) {
            self.believe(Belief::Offsets(derived.slot), pointer);
        }
    }

    /// `base[index]`, or `*base` where there is no index.
    pub(super) fn note_access(&mut self, base: &Expr, index: Option<&Expr>, whole: &Expr) {
        if let (ExprKind::Decay(array), Some(index)) = (&bare(base).kind, index)
            && let Some((_, ArrayLength::Fixed(length @ 2..))) = array.ty.as_array()
        {
            return self.note_element(length.into(), index, whole);
        }
        let Some(derived) = self.values.pointer(base) else {
            return;
        };
        let is_first = derived.offset == Some(Sum::constant(0)) && index.is_none();
        if derived.slot.shape.element() != types::constant_size(&whole.ty)
            || (is_first && whole.ty.as_record().is_some())
        {
            return;
        }
        self.believe(Belief::Offsets(derived.slot.clone()), whole);
        let Some(offset) = &derived.offset else {
            return;
        };
        let sum = index.map_or(offset.clone(), |it| self.values.number(it).plus(offset));
        let limit = match index.map(|it| &bare(it).kind) {
            Some(ExprKind::Binary(BinaryOp::Remainder, _, by)) => Some(self.values.number(by)),
            _ => self.limit_of(&sum, whole),
        };
        let (slot, own) = (&derived.slot, derived.beside(&sum));
        let limit = limit.and_then(|it| derived.beside(&it));
        let is_updated = index.is_some_and(has_update);
        if let Some(own) = own {
            let is_guarded = limit.is_some() && (is_updated || own.offset() < 0);
            if own.is_linear() && !is_guarded && !self.is_bounded(&sum, whole) {
                let belief = Belief::IsIndexedBy(slot.clone(), own.without_offset());
                self.believe(belief, whole);
            }
            self.note_counter(&derived, &sum, is_updated, whole);
        }
        let integer = index.and_then(|it| bare(it).ty.as_integer());
        let is_byte = integer.is_some_and(|it| it.bits == 8 && !it.signed);
        if let Some(limit) = limit {
            self.believe(Belief::StaysBelow(slot.clone(), limit), whole);
        } else if is_byte && !self.is_tested(&sum, whole) && offset.as_constant() == Some(0) {
            self.believe(Belief::Needs(slot.clone(), 256), whole);
        }
    }

    /// `s->items[s->used++]` takes `used` to lie between 0 and what it is tested against.
    fn note_counter(&mut self, derived: &Derived, index: &Sum, is_updated: bool, at: &Expr) {
        let index = index.without_offset();
        let Some((counter, own)) = index.as_atom().zip(derived.beside(&index)) else {
            return;
        };
        let confidence = |is_firm| match is_firm {
            true => Confidence::Firm,
            false => Confidence::Likely,
        };
        if let Some(Limit::Slots(limit, is_equality)) = self.limit_on(counter, at)
            && let Some(limit) = derived.beside(&limit)
        {
            self.rely_on_sum(limit.minus(&own), confidence(is_equality), at);
        }
        let is_guarded = self.limit_on(counter, at).is_some();
        self.rely_on_sum(own, confidence(is_updated || is_guarded), at);
    }

    /// An access to an array of this length.
    fn note_element(&mut self, length: i128, index: &Expr, at: &Expr) {
        if let ExprKind::Load(element) = &bare(index).kind
            && let ExprKind::Index { base, .. } = &element.kind
            && let Some(Derived { slot, .. }) = self.values.pointer(base)
            && matches!(
                slot.shape,
                Shape::Array {
                    length: Some(_),
                    ..
                }
            )
            && (element.ty.as_integer()).is_some_and(|it| it.signed || it.max() >= length)
        {
            self.rely_on(Claim::Elements(slot, length), Confidence::Guess, at);
        }
        let sum = self.values.number(index);
        let room = |used: &Polynomial<Slot>| used.scaled(-1).shifted(length);
        let Some((_, own)) = in_one_object(&sum) else {
            if let Some((_, limit)) = self.limit_of(&sum, at).as_ref().and_then(in_one_object) {
                self.rely_on_sum(room(&limit), Confidence::Firm, at);
            }
            return;
        };
        let (varying, is_tested) = (own.without_offset(), self.is_tested(&sum, at));
        let is_enumeration =
            |it: &Slot| matches!(it.shape, Shape::Number { is_enumeration, .. } if is_enumeration);
        let confidence = match is_tested || has_update(index) {
            true => Confidence::Guess,
            false if own.as_atom().is_some_and(is_enumeration) => Confidence::Firm,
            false => Confidence::Likely,
        };
        if !self.is_bounded(&sum, at) {
            match own.offset() < 0 {
                true => self.rely_on_sum(room(&varying), Confidence::Likely, at),
                false => self.rely_on_sum(room(&own).shifted(-1), confidence, at),
            }
            if confidence == Confidence::Guess {
                self.rely_on_sum(room(&varying), confidence, at);
            }
        }
        let is_sign_test = |it: &Comparison| {
            !it.is_equality
                && it.difference.offset() >= 0
                && it.difference.without_offset() == sum.without_offset()
        };
        if own.offset() >= 0 && !self.guards(at).any(|it| it.1 && is_sign_test(it.0)) {
            self.rely_on_sum(varying, confidence, at);
        }
    }

    /// `write(fd, s->bytes, s->used)` and `memcpy(to, s->bytes, s->used)`.
    pub(super) fn note_buffers(&mut self, call: &Call) {
        let is_copy = call.arguments.len() == 3 && is_about(call, "mem");
        let is_transfer =
            call.arguments.len() == 3 && ["read", "write"].iter().any(|it| is_about(call, it));
        for (place, argument) in call.arguments.iter().enumerate() {
            let Some(derived) = self.values.pointer(argument) else {
                continue;
            };
            let element = derived.slot.shape.element().unwrap_or(0).max(1);
            let size = call.arguments.get(if is_copy { 2 } else { place + 1 });
            let size = size.filter(|it| bare(it).ty.is_integer() && bare(it).ty.size() > Some(1));
            let Some(size) = size.filter(|_| is_copy || (element == 1 && is_transfer)) else {
                continue;
            };
            self.believe(Belief::Offsets(derived.slot.clone()), argument);
            let count = self.values.number(size).divided(element);
            let count = count.filter(|it| it.is_increasing() && !self.is_bounded(it, argument));
            let count = count.filter(|_| derived.offset == Some(Sum::constant(0)));
            let Some(count) = count.and_then(|it| derived.beside(&it.without_offset())) else {
                continue;
            };
            match derived.slot.shape {
                Shape::Array {
                    length: Some(length),
                    ..
                } => {
                    let room = count.scaled(-1).shifted(length.into());
                    self.rely_on_sum(room, Confidence::Guess, argument)
                }
                _ => self.believe(Belief::StaysBelow(derived.slot, count), argument),
            }
        }
    }

    pub(super) fn note_cast(&mut self, operand: &Expr, whole: &Expr) {
        let Some((from, to)) = operand.ty.pointee().zip(whole.ty.pointee()) else {
            return;
        };
        let Some((record, bytes)) = to.as_record().zip(types::constant_size(to)) else {
            return;
        };
        let source = bare(operand);
        let is_found_again = matches!(source.kind, ExprKind::PointerOffset { subtract: true, .. });
        let is_buffer = source.ty.pointee().unwrap_or(from).is_integer();
        if is_buffer && !is_found_again && !matches!(source.kind, ExprKind::Call(_)) {
            if let Some(holder) = Holder::of_record(record, self.values.id) {
                self.believe(Belief::IsOverlaid(holder), whole);
            }
        } else if let Some(derived) = self.values.pointer(operand)
            && derived.slot.shape.element() == Some(0)
            && derived.offset == Some(Sum::constant(0))
        {
            let home = record.definition().filter(|it| it.in_main_file);
            let name = home.and_then(|it| it.name.clone());
            let name = name.filter(|_| derived.slot.holder.unit().is_some());
            self.believe(Belief::IsCast(derived.slot, bytes, name), whole);
        }
    }
}
