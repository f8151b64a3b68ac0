//! The content that constant initialisers give.

use std::sync::Arc;

use loophead_c::{self as c, ExprKind, Initializer, InitializerPart, Type, Unit};
use loophead_ir::float;

use super::arithmetic::convert_number;
use super::types::{self, Types};
use super::{function_symbol, has_unknown_address, records, scan};
use crate::constants::{Entry, Item};
use crate::{Constants, Member, Scalar, Symbol, UnitId, Uses};

/// How a variable with static storage starts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct InitialValue {
    /// `None` if the content is not known.
    pub content: Option<Arc<Constants>>,
    /// The least and greatest integer written, for each field and for what is in none.
    /// What the initialiser leaves out is zero, and `None` is any value.
    pub integers: std::collections::BTreeMap<Option<Member>, Option<(i128, i128)>>,
    /// `None` where its type does not say, as when it ends in a flexible array.
    pub size: Option<u64>,
    pub uses: Uses,
}

impl InitialValue {
    /// `locals` are the static locals of the function that declares `global`, if one does.
    pub fn of(
        unit: &Unit,
        unit_id: UnitId,
        global: &c::Global,
        locals: &[c::Global],
    ) -> InitialValue {
        let folder = Folder {
            unit,
            unit_id,
            types: Types::of(unit),
        };
        let size = global
            .ty
            .size()
            .filter(|_| !super::records::has_flexible_end(&global.ty));
        let mut initial = InitialValue {
            size,
            ..InitialValue::default()
        };
        let Some(initializer) = &global.initializer else {
            initial.content = global.defined.then(Arc::default);
            return initial;
        };
        scan::initializer(initializer, &mut |expr| {
            folder.note_uses(expr, locals, &mut initial.uses)
        });
        let mut entries = Entries::default();
        let is_complete = match initializer {
            Initializer::Value(value) => folder
                .add_entries(0, &global.ty, None, value, &mut entries)
                .is_some(),
            Initializer::Parts(parts) => parts.iter().all(|part| {
                let first = entries.all.len();
                let added = folder.add_part(part, &mut entries);
                let member = part.field.as_deref().and_then(types::member);
                initial.note_integers(
                    member,
                    &part.ty,
                    folder.bit_field_value(part),
                    &entries.all[first..],
                );
                added.is_some()
            }),
            Initializer::Unknown(_) => false,
        };
        if let Initializer::Value(_) = initializer {
            initial.note_integers(None, &global.ty, None, &entries.all);
        }
        initial.content = is_complete
            .then(|| Constants::from_entries(entries.all))
            .flatten()
            .map(Arc::new);
        if initial.content.is_none()
            || (matches!(initializer, Initializer::Value(_)) && global.ty.as_record().is_some())
        {
            initial.content = None;
            records::spoil(&mut initial.uses, &global.ty);
        }
        initial
    }

    fn note_integers(
        &mut self,
        member: Option<Member>,
        ty: &Type,
        bit_field: Option<i128>,
        entries: &[Entry],
    ) {
        if ty.as_record().is_some() {
            records::spoil(&mut self.uses, ty);
            self.integers.insert(None, None);
        }
        for entry in entries
            .iter()
            .filter(|_| types::innermost_element(ty).is_integer())
        {
            let value = match entry.value {
                Some((_, Item::Number(number))) => Some(number),
                _ => bit_field,
            };
            let known = self
                .integers
                .entry(member)
                .or_insert(value.map(|value| (value, value)));
            *known = known
                .zip(value)
                .map(|((min, max), value)| (min.min(value), max.max(value)));
        }
    }
}

/// The most bytes of an array that are spelled out when its string comes out of order.
const LONGEST_PADDING: i128 = 4096;

/// The scalars that an initialiser has written so far.
#[derive(Default)]
pub(super) struct Entries {
    pub all: Vec<Entry>,
    /// No part reaches past this offset.
    end: i128,
}

/// Evaluates constant initialisers.
pub(super) struct Folder<'a> {
    pub unit: &'a Unit,
    pub unit_id: UnitId,
    pub types: Types,
}

impl Folder<'_> {
    pub fn item(&self, expr: &c::Expr) -> Option<Item> {
        let scalar = self.types.scalar(&expr.ty)?;
        match &expr.kind {
            ExprKind::Integer(value) => Some(Item::Number(*value)),
            ExprKind::Float(value) => Some(Item::Number(float::ordinal(*value))),
            ExprKind::Unary(c::UnaryOp::Negate, operand) if expr.ty.is_float() => {
                match self.item(operand)? {
                    Item::Number(ordinal) if ordinal != float::NAN => Some(Item::Number(-ordinal)),
                    _ => None,
                }
            }
            ExprKind::Convert { operand, .. } => {
                match (self.item(operand)?, self.types.scalar(&operand.ty)?) {
                    (Item::Number(number), _) if types::is_bool(&expr.ty) => {
                        Some(Item::Number((number != 0).into()))
                    }
                    (Item::Number(0), _) => Some(Item::Number(0)),
                    (Item::Number(number), from) if !scalar.is_pointer() => {
                        convert_number(number.into(), from, scalar)
                            .as_const()
                            .map(Item::Number)
                    }
                    (item, from) => (from.is_pointer() && scalar.is_pointer()).then_some(item),
                }
            }
            ExprKind::Decay(operand) | ExprKind::AddressOf(operand) => match &operand.kind {
                _ if has_unknown_address(self.unit, operand) => None,
                ExprKind::Function(name) => Some(Item::Function(function_symbol(
                    self.unit,
                    self.unit_id,
                    name,
                ))),
                ExprKind::String(characters) => {
                    let element = self.types.scalar(types::innermost_element(&operand.ty))?;
                    let bytes = (characters.len() as i128 + 1) * element.bytes();
                    Some(Item::Text(
                        Arc::new(Constants::from_text(characters, element)),
                        bytes,
                    ))
                }
                ExprKind::Global(_) => Some(Item::Address),
                _ => None,
            },
            _ => None,
        }
    }

    fn bit_field_value(&self, part: &InitializerPart) -> Option<i128> {
        let Item::Number(number) = self.item(&part.value)? else {
            return None;
        };
        Some(
            self.types
                .stored_scalar(&part.ty, part.bit_field)?
                .range()
                .wrap(number),
        )
    }

    pub fn add_part(&self, part: &InitializerPart, entries: &mut Entries) -> Option<()> {
        self.add_entries(
            part.offset.into(),
            &part.ty,
            part.bit_field,
            &part.value,
            entries,
        )
    }

    /// `None` if not even the bytes that the value covers are known.
    fn add_entries(
        &self,
        offset: i128,
        ty: &Type,
        bit_field: Option<c::BitField>,
        value: &c::Expr,
        entries: &mut Entries,
    ) -> Option<()> {
        let scalar = self.types.stored_scalar(ty, bit_field);
        let bytes = scalar.map(Scalar::bytes).or(types::constant_size(ty))?;
        if let (ExprKind::String(characters), Some((element, _))) = (&value.kind, ty.as_array()) {
            let scalar = self.types.scalar(element)?;
            let offsets = (offset..offset + bytes).step_by(scalar.bytes() as usize);
            // The padding is written only where it may replace an earlier part.
            let is_fresh = entries.end <= offset;
            if !is_fresh && bytes > LONGEST_PADDING {
                return None;
            }
            let padding = std::iter::repeat_n(&0, if is_fresh { 1 } else { usize::MAX });
            entries
                .all
                .extend(
                    offsets
                        .zip(characters.iter().chain(padding))
                        .map(|(offset, unit)| Entry {
                            offset,
                            bytes: scalar.bytes(),
                            value: Some((
                                scalar,
                                Item::Number(scalar.range().wrap((*unit).into())),
                            )),
                        }),
                );
        } else {
            let value = scalar.filter(|_| bit_field.is_none()).zip(self.item(value));
            entries.all.push(Entry {
                offset,
                bytes,
                value,
            });
        }
        entries.end = entries.end.max(offset + bytes);
        Some(())
    }

    fn note_uses(&self, expr: &c::Expr, locals: &[c::Global], uses: &mut Uses) {
        let variable = |name: &c::Name| {
            let global = locals
                .iter()
                .find(|global| global.name == *name)
                .or(self.unit.global(name))?;
            Some(Symbol::new(name, global.linkage, self.unit_id))
        };
        let function = |name| function_symbol(self.unit, self.unit_id, name);
        match &expr.kind {
            ExprKind::Global(name) => uses.addressed.extend(variable(name)),
            ExprKind::Function(name) => uses.addressed.extend([function(name)]),
            ExprKind::Member { field, .. } => uses.addressed_members.extend(types::member(field)),
            ExprKind::Convert { operand, .. } => records::spoil_by_cast(uses, operand, &expr.ty),
            ExprKind::CompoundLiteral(..) => records::spoil(uses, &expr.ty),
            ExprKind::Broken(broken) => {
                uses.addressed
                    .extend(broken.globals.iter().filter_map(variable));
                uses.addressed.extend(broken.functions.iter().map(function));
            }
            _ => {}
        }
    }
}
