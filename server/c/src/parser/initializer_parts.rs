//! Collects an initialiser's parts, and notices when a list of stores cannot express it.

use super::initializer::DesignatedRange;
use crate::{
    ArrayLength, BitField, Expr, Field, Initializer, InitializerPart, RecordKey, Type, TypeKind,
    limits,
};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

/// A subobject of the object being initialised.
#[derive(Clone)]
pub(super) struct Subobject {
    pub ty: Type,
    pub offset: Option<u64>,
    pub bit_field: Option<BitField>,
    pub field: Option<Arc<Field>>,
}

impl Subobject {
    pub fn whole(ty: Type) -> Self {
        Self {
            ty,
            offset: Some(0),
            bit_field: None,
            field: None,
        }
    }

    pub fn has_child(&self, index: u64) -> bool {
        match self.ty.kind() {
            TypeKind::Array(_, ArrayLength::Fixed(length)) => index < *length,
            TypeKind::Array(..) => true,
            TypeKind::Record(record) => record
                .definition()
                .is_some_and(|it| index < it.fields.len() as u64),
            TypeKind::Vector(_) => false,
            _ => index == 0,
        }
    }

    /// Returns the element or member at `index`. A scalar is its own only child, because
    /// `int x = {1}` is valid.
    pub fn child(&self, index: u64) -> Option<Subobject> {
        let moved = |by: Option<u64>| self.offset?.checked_add(by?);
        match self.ty.kind() {
            _ if !self.has_child(index) => None,
            TypeKind::Array(element, _) => Some(Subobject {
                ty: element.clone(),
                offset: moved(element.size().and_then(|size| size.checked_mul(index))),
                bit_field: None,
                field: self.field.clone(),
            }),
            TypeKind::Record(record) => {
                let field = record.definition()?.fields.get(index as usize)?.clone();
                Some(Subobject {
                    ty: field.ty.clone(),
                    offset: moved(field.offset),
                    bit_field: field.bit_field,
                    field: Some(field),
                })
            }
            _ => Some(self.clone()),
        }
    }

    /// The bytes that follow `member` in this union, as an array of `byte`, if there are any.
    pub fn rest_after(&self, member: &Subobject, byte: &Type) -> Option<Subobject> {
        let used = u64::try_from(bits(0, &member.ty, member.bit_field).end.div_ceil(8)).ok()?;
        let length = self
            .ty
            .size()?
            .checked_sub(used)
            .filter(|length| *length > 0)?;
        Some(Subobject {
            offset: self.offset?.checked_add(used),
            ..Subobject::whole(Type::array(byte.clone(), ArrayLength::Fixed(length)))
        })
    }
}

fn bits(offset: u64, ty: &Type, bit_field: Option<BitField>) -> Range<u128> {
    let start = u128::from(offset) * 8 + bit_field.map_or(0, |it| u128::from(it.shift));
    let width = bit_field.map_or(u128::from(ty.size().unwrap_or(0)) * 8, |it| it.width.into());
    start..start + width
}

#[derive(Default)]
pub(super) struct Parts {
    pub content_unknown: bool,
    parts: Vec<InitializerPart>,
    /// The end of the furthest part so far, in bits.
    furthest: u128,
    out_of_order: bool,
    /// The subobjects that braces initialise again, as in `{.a.x = 1, .a = {.y = 2}}`. Each comes
    /// with the number of parts before those braces.
    resets: Vec<(Range<u128>, usize)>,
    union_members: FxHashMap<(Option<u64>, RecordKey), u64>,
    repeated: u64,
}

impl Parts {
    pub fn len(&self) -> usize {
        self.parts.len()
    }

    pub fn push(&mut self, slot: Subobject, value: Expr) {
        self.content_unknown |= slot.offset.is_none() || slot.ty.size().is_none();
        let offset = slot.offset.unwrap_or(0);
        let bits = bits(offset, &slot.ty, slot.bit_field);
        self.out_of_order |= bits.start < self.furthest;
        self.furthest = self.furthest.max(bits.end);
        let Subobject {
            ty,
            bit_field,
            field,
            ..
        } = slot;
        self.parts.push(InitializerPart {
            offset,
            ty,
            bit_field,
            field,
            value: Arc::new(value),
        });
    }

    pub fn reset(&mut self, slot: &Subobject) {
        let bits = bits(slot.offset.unwrap_or(0), &slot.ty, slot.bit_field);
        if bits.start < self.furthest {
            self.resets.push((bits, self.parts.len()));
        }
    }

    /// Records which member of a union is initialised, since a second one discards the first.
    /// Returns whether `slot` is a union that had none yet.
    pub fn choose_member(&mut self, slot: &Subobject, index: u64) -> bool {
        let Some(record) = slot.ty.as_record().filter(|record| record.is_union) else {
            return false;
        };
        let earlier = self.union_members.insert((slot.offset, record.key), index);
        self.content_unknown |= earlier.is_some_and(|earlier| earlier != index);
        earlier.is_none()
    }

    /// Copies the parts from `first` on to the other elements of each range.
    pub fn repeat(&mut self, first: usize, repeats: &[DesignatedRange]) {
        for repeat in repeats {
            // Each copy discards what was stored in its element before, as braces do.
            let covered = u128::from(repeat.count) * u128::from(repeat.stride);
            let last = u128::from(repeat.last_offset.unwrap_or(0));
            self.content_unknown |= repeat.last_offset.is_none() || covered > last;
            self.resets
                .push((last.saturating_sub(covered) * 8..last * 8, first));
            let originals = first..self.parts.len();
            self.repeated = self
                .repeated
                .saturating_add(repeat.count.saturating_mul(originals.len().max(1) as u64));
            self.content_unknown |= self.repeated > limits::RANGE_ELEMENTS;
            if self.content_unknown {
                return;
            }
            self.out_of_order = true;
            for step in 1..=repeat.count {
                for index in originals.clone() {
                    let part = &self.parts[index];
                    self.parts.push(InitializerPart {
                        offset: part.offset.saturating_sub(step * repeat.stride),
                        ty: part.ty.clone(),
                        bit_field: part.bit_field,
                        field: part.field.clone(),
                        value: part.value.clone(),
                    });
                }
            }
        }
    }

    pub fn finish(self, ty: &Type) -> Initializer {
        let fits = ty
            .size()
            .is_some_and(|size| self.furthest <= u128::from(size) * 8);
        if (fits || self.parts.is_empty()) && !self.content_unknown && !self.discards_a_part() {
            return Initializer::Parts(self.parts);
        }
        Initializer::Unknown(
            self.parts
                .into_iter()
                .filter_map(|part| Arc::into_inner(part.value))
                .collect(),
        )
    }

    /// Whether a later initialiser discards or partly overwrites an earlier part. Overwriting
    /// exactly the same bits does not count, since a list of stores can express that.
    fn discards_a_part(&self) -> bool {
        if !self.out_of_order && self.resets.is_empty() {
            return false;
        }
        let extents = self
            .parts
            .iter()
            .map(|part| bits(part.offset, &part.ty, part.bit_field));
        let mut sorted: Vec<_> = extents.zip(0..).collect();
        sorted.sort_by_key(|(bits, _)| (bits.start, bits.end));
        let overlap = sorted
            .windows(2)
            .any(|pair| pair[0].0 != pair[1].0 && pair[1].0.start < pair[0].0.end);
        // Of the parts with one extent, only the last counts.
        sorted.reverse();
        sorted.dedup_by(|earlier, later| earlier.0 == later.0);
        sorted.reverse();
        overlap
            || self.resets.iter().any(|(reset, parts_before)| {
                let first = sorted.partition_point(|(bits, _)| bits.end <= reset.start);
                let mut inside = sorted[first..]
                    .iter()
                    .take_while(|(bits, _)| bits.start < reset.end);
                inside.any(|(_, index)| index < parts_before)
            })
    }
}
