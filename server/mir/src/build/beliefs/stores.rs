//! What fields and variables are given, and how a new block's size relates to the slots beside it.

use loophead_c::{Call, Expr, ExprKind, InitializerPart, LocalId, Span, Type};

use super::super::{scan, types};
use super::values::{Atom, Identity, Sum, are_siblings, bare, identify, local_in};
use super::{Miner, is_about};
use crate::{Belief, Polynomial, Provenance, Shape, Slot};

/// A stored value is followed back through this many locals and choices.
const MOST_STEPS: usize = 16;
/// A block's size is put in terms of this many of the nearest stores to its object.
const MOST_SIBLINGS: usize = 24;

pub(super) struct Store<'a> {
    object: Identity,
    slot: Slot,
    /// `None` for an update, or for a store through its address.
    value: Option<&'a Expr>,
    whole: &'a Expr,
}

/// The size of the whole object that a pointer leads to, if its syntax or its type tells.
fn object_size(pointer: &Expr) -> Option<i128> {
    match &pointer.kind {
        ExprKind::Decay(array) => types::constant_size(&array.ty),
        _ => types::constant_size(pointer.ty.pointee().filter(|it| it.as_record().is_some())?),
    }
}

impl<'a> Miner<'a> {
    pub(super) fn note_store(&mut self, target: &Expr, value: Option<&'a Expr>, whole: &'a Expr) {
        let store = self.values.slot(target).map(|(object, slot)| Store {
            object,
            slot,
            value,
            whole,
        });
        self.stores.extend(store);
    }

    pub(super) fn note_parts(&mut self, parts: &'a [InitializerPart], span: Span) {
        for part in parts {
            if let Some(field) = part
                .field
                .as_deref()
                .filter(|it| it.ty.as_array().is_none())
                && let Some(slot) = Slot::of_field(field, self.values.id)
            {
                self.stores.push(Store {
                    object: identify((span, field.offset.map(|it| part.offset.wrapping_sub(it)))),
                    slot,
                    value: Some(&part.value),
                    whole: &part.value,
                });
            }
        }
    }

    /// The expressions that a value may come from. `None` stands for a local that is changed.
    fn origins(&self, value: &'a Expr) -> Vec<Option<&'a Expr>> {
        let (mut waiting, mut found, mut steps) = (vec![value], Vec::new(), 0..MOST_STEPS);
        while let Some(value) = waiting.pop().map(bare) {
            let local = local_in(value).map(|it| &self.values.locals[it.0 as usize]);
            match (&value.kind, local) {
                _ if steps.next().is_none() => found.push(None),
                (
                    ExprKind::Conditional {
                        then, otherwise, ..
                    },
                    _,
                ) => waiting.extend([&**then, otherwise]),
                (ExprKind::Load(_), Some(local)) => {
                    found.extend(local.is_parameter.then_some(Some(value)));
                    found.extend(local.is_changed.then_some(None));
                    waiting.extend(&local.values);
                }
                _ => found.push(Some(value)),
            }
        }
        found
    }

    /// The bytes that the call asks for, if it looks like an allocation.
    fn allocated(&self, call: &Call, result: &Type) -> Option<Sum> {
        let is_raw = result.pointee().is_some_and(|it| it.as_record().is_none());
        (is_raw && is_about(call, "alloc")).then_some(())?;
        let mut numbers = call.arguments.iter().rev().filter(|it| it.ty.is_integer());
        let last = self.values.number(numbers.next()?);
        // `realloc_sized(p, old, new)` multiplies nothing.
        let multiplies = !is_about(call, "realloc") || is_about(call, "array");
        match numbers.next().filter(|_| multiplies) {
            Some(count) => self.values.number(count).times(&last),
            None => Some(last),
        }
    }

    pub(super) fn note_stores(&mut self) {
        let stores = std::mem::take(&mut self.stores);
        for store in &stores {
            for origin in store.value.map_or(vec![None], |it| self.origins(it)) {
                let source = origin.map_or(Provenance::Computed, |it| self.source(it, &store.slot));
                if let (Provenance::Block, Some(block)) = (&source, origin) {
                    self.note_block((store.object, &store.slot), 0, block, &stores);
                }
                self.believe(Belief::Stores(store.slot.clone(), source), store.whole);
            }
        }
        for (local, declared) in (0..).map(LocalId).zip(&self.values.body.locals) {
            self.note_trailing_array(local, &declared.ty, &stores);
        }
    }

    fn source(&self, origin: &Expr, slot: &Slot) -> Provenance {
        let size = match &origin.kind {
            ExprKind::Integer(value) => return Provenance::Constant(*value),
            ExprKind::Decay(it) if matches!(it.kind, ExprKind::String(_)) => {
                return Provenance::Literal;
            }
            ExprKind::Call(call) if let Some(bytes) = self.allocated(call, &origin.ty) => {
                return bytes
                    .as_constant()
                    .map_or(Provenance::Block, Provenance::Object);
            }
            ExprKind::Decay(_) => object_size(origin),
            _ => object_size(origin).filter(|_| slot.shape.element() == Some(0)),
        };
        match (size, &origin.kind) {
            (Some(bytes), _) => Provenance::Object(bytes),
            (_, ExprKind::Load(_)) if local_in(origin).is_none() => Provenance::Memory,
            (_, ExprKind::Load(_) | ExprKind::Call(_) | ExprKind::VaArg(_)) => Provenance::Given,
            _ => Provenance::Computed,
        }
    }

    /// `p = malloc(sizeof *p + n); p->length = n;`
    fn note_trailing_array(&mut self, local: LocalId, ty: &Type, stores: &[Store]) -> Option<()> {
        let definition = ty.pointee()?.as_record()?.definition()?;
        let field = definition.fields.last()?;
        let slot = Slot::of_field(field, self.values.id)?;
        matches!(slot.shape, Shape::Array { length: None, .. }).then_some(())?;
        let object = self.values.identity_of_local(local);
        for value in self.values.locals[local.0 as usize].values.clone() {
            self.note_block((object, &slot), field.offset?.into(), bare(value), stores);
        }
        Some(())
    }

    /// The array or pointer in `slot` has the bytes of `block` from `start` on.
    fn note_block(
        &mut self,
        (object, slot): (Identity, &Slot),
        start: i128,
        block: &Expr,
        stores: &[Store],
    ) -> Option<()> {
        let ExprKind::Call(call) = &block.kind else {
            return None;
        };
        let bytes = self.allocated(call, &block.ty)?.shifted(-start);
        let mut beside = Vec::from_iter(stores.iter().filter(|it| {
            it.object == object && it.slot.shape.element().is_none() && are_siblings(&it.slot, slot)
        }));
        beside.sort_by_key(|it| it.whole.span.start.abs_diff(block.span.start));
        let mut values = Vec::new();
        for store in beside.into_iter().take(MOST_SIBLINGS) {
            let is_later = store.whole.span.start > block.span.start;
            let stored = self.stored_sums(store).into_iter();
            // After `s->cap *= 2`, a size that names `cap` already has the new value.
            let own = Atom::Slot(object, store.slot.clone());
            let stored = stored.filter(|sum| is_later || sum.atoms().all(|it| *it != own));
            values.extend(stored.map(|it| (&store.slot, it)));
        }
        let is_beside = |it: &Atom| matches!(it, Atom::Slot(own, other) if *own == object && are_siblings(other, slot));
        for mut size in in_slots(&bytes, &values, is_beside) {
            if let (Shape::Array { element, .. }, offset) = (slot.shape, size.offset()) {
                // The rest is padding.
                size = size.shifted(offset.min(element.into()) - offset);
            }
            if size.is_increasing() {
                self.believe(Belief::Allocates(slot.clone(), size), block);
            }
        }
        Some(())
    }

    /// The values that a store may give, other than constants.
    fn stored_sums(&self, store: &Store) -> Vec<Sum> {
        let mut sums = match (store.value.map(bare), &store.whole.kind) {
            (Some(value), _) => match &value.kind {
                ExprKind::Conditional {
                    then, otherwise, ..
                } => Vec::from_iter([value, then, otherwise].map(|it| self.values.number(it))),
                _ => vec![self.values.number(scan::without_conversions(value))],
            },
            (_, ExprKind::Update(it)) => {
                Vec::from_iter(self.values.combined(it.operator, &it.target, &it.value))
            }
            _ => Vec::new(),
        };
        sums.retain(Sum::is_increasing);
        sums
    }
}

/// The ways to write `bytes` in terms of slots that are given these `values`, or that it names.
fn in_slots(
    bytes: &Sum,
    values: &[(&Slot, Sum)],
    is_beside: impl Fn(&Atom) -> bool,
) -> Vec<Polynomial<Slot>> {
    let varying = bytes.without_offset();
    let as_multiple = |(slot, value): &(&Slot, Sum)| {
        let (factors, coefficient) = value.without_offset().terms().next()?;
        let times = varying.coefficient(&factors) / coefficient;
        let rest = bytes.minus(&value.scaled(times)).as_constant()?;
        Some(
            Polynomial::atom((*slot).clone())
                .scaled(times)
                .shifted(rest),
        )
    };
    let multiples = Vec::from_iter(values.iter().filter_map(as_multiple));
    let by_parts = bytes.substitute(|atom| {
        let mut given = values.iter();
        match (
            given.find(|it| it.1.without_offset().as_atom() == Some(atom)),
            atom,
        ) {
            (Some((slot, value)), _) => {
                Some(Polynomial::atom((*slot).clone()).shifted(-value.offset()))
            }
            (None, Atom::Slot(_, slot)) if is_beside(atom) => Some(Polynomial::atom(slot.clone())),
            _ => None,
        }
    });
    let names_new_value = values.iter().any(|(slot, value)| {
        let is_it = |it: &Atom| matches!(it, Atom::Slot(_, own) if own == *slot);
        value.atoms().any(is_it) && bytes.atoms().any(is_it)
    });
    let by_parts = by_parts.filter(|_| !names_new_value || multiples.is_empty());
    multiples.into_iter().chain(by_parts).collect()
}
