//! What accesses and casts say of fields and variables.

use loophead_c::{ArrayLength, BinaryOp, Call, Expr, ExprKind};

use super::super::{scan, types};
use super::guards::Limit;
use super::values::{Derived, Sum, bare, in_one_object};
use super::{Miner, is_about};
use crate::{Belief, Claim, Confidence, Holder, Polynomial, Shape, Slot};

fn has_update(index: &Expr) -> bool {
    !scan::assigned(index).is_empty()
}

fn may_be_negative(sum: &Polynomial<Slot>) -> bool {
    !sum.is_increasing() || sum.atoms().any(|it| it.shape.is_signed())
}

impl Miner<'_> {
    pub(super) fn rely_on(&mut self, claim: Claim, confidence: Confidence, at: &Expr) {
        self.believe(Belief::ReliesOn(claim, confidence), at);
    }

    pub(super) fn rely_on_sum(&mut self, sum: Polynomial<Slot>, confidence: Confidence, at: &Expr) {
        let is_trivial = !may_be_negative(&sum) && sum.offset() >= 0;
        let is_within_type = match sum.without_offset().scaled(-1).as_atom().map(|it| it.shape) {
            Some(Shape::Number { greatest, .. }) => i128::from(greatest) <= sum.offset(),
            _ => false,
        };
        if sum.is_linear() && sum.as_constant().is_none() && !is_trivial && !is_within_type {
            self.rely_on(Claim::NotNegative(sum, None), confidence, at);
        }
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
        if own.offset() >= 0 && !self.has_sign_test(&sum, at) {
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
