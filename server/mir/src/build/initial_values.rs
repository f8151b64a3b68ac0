//! The content that constant initialisers give.

use std::sync::Arc;

use loophead_c::{self as c, ExprKind, Initializer, InitializerPart, Type, Unit};
use loophead_ir::float;

use super::arithmetic::convert_number;
use super::flows::Scope;
use super::types::{self, Types};
use super::{beliefs, function_symbol, has_unknown_address, pointees, records, scan};
use crate::constants::{Entry, Item};
use crate::{
    Beliefs, Constants, Member, PointerUses, Scalar, Shared, StoredPointer, Symbol, UnitId, Uses,
    hull,
};

/// How a variable with static storage starts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct InitialValue {
    /// `None` if the content is not known.
    pub content: Option<Arc<Constants>>,
    /// The least and greatest integer written to each field, and under `None` to what is in no
    /// field. A range of `None` is any value. What the initialiser leaves out is zero, and is not
    /// counted.
    pub integers: std::collections::BTreeMap<Option<Member>, Option<(i128, i128)>>,
    /// `None` where its type does not say, as when it ends in a flexible array.
    pub size: Option<u64>,
    pub uses: Uses,
    pub beliefs: Beliefs,
}

impl InitialValue {
    /// `locals` are the static locals of the function that declares `global`, if one does.
    pub fn of(
        unit: &Unit,
        unit_id: UnitId,
        global: &c::Global,
        locals: &[c::Global],
    ) -> InitialValue {
        let (mut folder, ty) = (Folder::new(unit, unit_id), &global.ty);
        let mut initial = InitialValue {
            size: ty.size().filter(|_| !records::has_flexible_end(ty)),
            beliefs: beliefs::of_variable(unit, unit_id, global),
            ..InitialValue::default()
        };
        let Some(initializer) = &global.initializer else {
            initial.content = global.defined.then(Arc::default);
            return initial;
        };
        scan::initializer(initializer, &mut |expr| {
            folder.note_uses(expr, locals, &mut initial.uses)
        });
        let scope = Scope {
            unit,
            unit_id,
            statics: locals,
            function: None,
        };
        initial.uses.flows = scope.flows_of_initialiser(global);
        let symbol = Symbol::new(&global.name, global.linkage, unit_id);
        initial.note_partial_pointers(initializer, &symbol);
        let is_known = match initializer {
            Initializer::Value(value) => {
                let added = folder.add_entries(0, ty, None, value);
                initial.note_integers(None, ty, None, &folder.entries);
                added.is_some() && ty.as_record().is_none()
            }
            Initializer::Parts(parts) => parts.iter().all(|part| {
                let first = folder.entries.len();
                let added = folder.add_part(part);
                let member = part.field.as_deref().and_then(types::member);
                let bit_field = folder.bit_field_value(part);
                initial.note_integers(member, &part.ty, bit_field, &folder.entries[first..]);
                added.is_some()
            }),
            Initializer::Unknown(_) => false,
        };
        initial.content = folder.into_content().filter(|_| is_known);
        if initial.content.is_none() {
            records::spoil(&mut initial.uses, ty);
        }
        initial
    }

    /// No code stores `&a[N]` in `static int *end = &a[N]`, so nothing checks it. It counts as a cursor.
    fn note_partial_pointers(&mut self, initializer: &Initializer, variable: &Symbol) {
        let values = match initializer {
            Initializer::Value(value) => vec![(None, value)],
            Initializer::Parts(parts) => {
                Vec::from_iter(parts.iter().map(|it| (it.field.as_deref(), &*it.value)))
            }
            Initializer::Unknown(_) => Vec::new(),
        };
        for (field, value) in values {
            if value.ty.is_pointer() && !pointees::is_constantly_whole(value) {
                let member = field.and_then(types::member);
                let pointer = StoredPointer {
                    state: member.map_or(Shared::Global(variable.clone(), None), Shared::Member),
                    element_size: types::pointee_size(&value.ty),
                };
                self.uses.pointers.insert(pointer, PointerUses::MOVED);
            }
        }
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
        let is_integer = types::innermost_element(ty).is_integer();
        for entry in entries.iter().filter(|_| is_integer) {
            let value = match entry.value {
                Some((_, Item::Number(number))) => Some(number),
                _ => bit_field,
            };
            let range = value.map(|value| (value, value));
            let known = self.integers.entry(member).or_insert(range);
            *known = hull(*known, range);
        }
    }
}

/// The largest array whose padding is written out, where its string may override an earlier part.
const LONGEST_PADDING: i128 = 4096;

/// Evaluates a constant initialiser.
pub(super) struct Folder<'a> {
    unit: &'a Unit,
    unit_id: UnitId,
    types: Types,
    /// The scalars written so far.
    entries: Vec<Entry>,
    /// No part reaches past this offset.
    end: i128,
}

impl<'a> Folder<'a> {
    pub fn new(unit: &'a Unit, unit_id: UnitId) -> Folder<'a> {
        Folder {
            unit,
            unit_id,
            types: Types::of(unit),
            entries: Vec::new(),
            end: 0,
        }
    }

    pub fn into_content(self) -> Option<Arc<Constants>> {
        Constants::from_entries(self.entries).map(Arc::new)
    }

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
                        let converted = convert_number(number.into(), from, scalar);
                        converted.as_const().map(Item::Number)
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
                    let text = Constants::from_text(characters, element);
                    Some(Item::Text(Arc::new(text), bytes))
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
        let scalar = self.types.stored_scalar(&part.ty, part.bit_field)?;
        Some(scalar.range().wrap(number))
    }

    pub fn add_part(&mut self, part: &InitializerPart) -> Option<()> {
        self.add_entries(part.offset.into(), &part.ty, part.bit_field, &part.value)
    }

    /// `None` if not even the bytes that the value covers are known.
    fn add_entries(
        &mut self,
        offset: i128,
        ty: &Type,
        bit_field: Option<c::BitField>,
        value: &c::Expr,
    ) -> Option<()> {
        let scalar = self.types.stored_scalar(ty, bit_field);
        let bytes = scalar.map(Scalar::bytes).or(types::constant_size(ty))?;
        if let (ExprKind::String(characters), Some((element, _))) = (&value.kind, ty.as_array()) {
            let scalar = self.types.scalar(element)?;
            let offsets = (offset..offset + bytes).step_by(scalar.bytes() as usize);
            // The padding is written only where it may replace an earlier part.
            let is_fresh = self.end <= offset;
            if !is_fresh && bytes > LONGEST_PADDING {
                return None;
            }
            let padding = std::iter::repeat_n(&0, if is_fresh { 1 } else { usize::MAX });
            let units = offsets.zip(characters.iter().chain(padding));
            self.entries.extend(units.map(|(offset, unit)| Entry {
                offset,
                bytes: scalar.bytes(),
                value: Some((scalar, Item::Number(scalar.range().wrap((*unit).into())))),
            }));
        } else {
            let value = scalar.filter(|_| bit_field.is_none()).zip(self.item(value));
            self.entries.push(Entry {
                offset,
                bytes,
                value,
            });
        }
        self.end = self.end.max(offset + bytes);
        Some(())
    }

    fn note_uses(&self, expr: &c::Expr, locals: &[c::Global], uses: &mut Uses) {
        let variable = |name: &c::Name| {
            let local = locals.iter().find(|global| global.name == *name);
            let global = local.or(self.unit.global(name))?;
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
