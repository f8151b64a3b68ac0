//! The fields and variables that an invariant can be inferred for.

use std::sync::Arc;

use loophead_c::{ArrayLength, Field, Global, Name, Rank, Record, RecordKey, Type, Unit};
use loophead_contracts::{Root, Symbol, UnitId};
use serde::{Deserialize, Serialize};

/// A structure type or a variable, named alike in every file of a project.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Holder {
    Record(Arc<RecordName>),
    Variable(Symbol),
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct RecordName {
    pub key: RecordKey,
    /// `struct list`.
    pub name: Name,
    /// It tells apart most types that share a tag.
    pub bytes: u64,
    /// The unit whose own file defines it, unless a header does.
    pub unit: Option<UnitId>,
}

/// A field of a structure, or a variable.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Slot {
    pub holder: Holder,
    pub name: Name,
    pub shape: Shape,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Shape {
    Number {
        is_signed: bool,
        is_enumeration: bool,
        greatest: u64,
    },
    /// The size of its elements is 0 for `void`.
    Pointer { element: u32, is_text: bool },
    /// It has no length if it is a flexible last field.
    Array {
        element: u32,
        is_text: bool,
        length: Option<u64>,
    },
}

impl Holder {
    /// `None` for a union, and for a type that no comment of the project can stand above.
    pub(crate) fn of_record(record: &Record, unit: UnitId) -> Option<Holder> {
        let definition = record.definition();
        let definition = definition.filter(|it| !record.is_union && !it.in_system_header)?;
        Some(Holder::Record(Arc::new(RecordName {
            key: record.key,
            name: definition.name.clone()?,
            bytes: record.size()?,
            unit: definition.in_main_file.then_some(unit),
        })))
    }

    pub fn name(&self) -> &Name {
        match self {
            Holder::Record(record) => &record.name,
            Holder::Variable(symbol) => &symbol.name,
        }
    }

    /// The only unit that can name it, if there is just one.
    pub fn unit(&self) -> Option<UnitId> {
        match self {
            Holder::Record(record) => record.unit,
            Holder::Variable(symbol) => symbol.unit,
        }
    }

    pub fn as_record(&self) -> Option<&RecordName> {
        match self {
            Holder::Record(record) => Some(record),
            Holder::Variable(_) => None,
        }
    }

    /// What its invariants call it.
    pub(crate) fn root(&self) -> Root {
        match self {
            Holder::Record(_) => Root::Object,
            Holder::Variable(symbol) => Root::Global(symbol.clone()),
        }
    }
}

impl Shape {
    /// `may_be_flexible` is for the last field of a structure.
    fn of(ty: &Type, may_be_flexible: bool) -> Option<Shape> {
        let size = |it: &Type| match it.is_void() {
            true => Some(0),
            false => u32::try_from(it.size().filter(|it| *it > 0)?).ok(),
        };
        let is_text = |it: &Type| it.as_integer().is_some_and(|it| it.rank == Rank::PlainChar);
        if let Some(pointee) = ty.pointee() {
            return Some(Shape::Pointer {
                element: size(pointee)?,
                is_text: is_text(pointee),
            });
        }
        if let Some((element, length)) = ty.as_array() {
            let length = match length {
                ArrayLength::Fixed(length @ 2..) => Some(length),
                _ => may_be_flexible.then_some(None)?,
            };
            return Some(Shape::Array {
                element: size(element)?,
                is_text: is_text(element),
                length,
            });
        }
        let integer = ty.as_integer().filter(|it| it.bits <= 64)?;
        Some(Shape::Number {
            is_signed: integer.signed,
            is_enumeration: ty.is_enumeration(),
            greatest: u64::try_from(integer.max()).ok()?,
        })
    }

    /// The size of what it points at or holds.
    pub fn element(self) -> Option<i128> {
        match self {
            Shape::Pointer { element, .. } | Shape::Array { element, .. } => Some(element.into()),
            Shape::Number { .. } => None,
        }
    }

    pub fn is_pointer(self) -> bool {
        matches!(self, Shape::Pointer { .. })
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Shape::Number { is_signed, .. } if is_signed)
    }

    pub(crate) fn is_text(self) -> bool {
        matches!(self, Shape::Pointer { is_text, .. } | Shape::Array { is_text, .. } if is_text)
    }
}

impl Slot {
    pub(crate) fn of_field(field: &Field, unit: UnitId) -> Option<Slot> {
        Some(Slot {
            shape: Shape::of(&field.ty, field.is_last)?,
            name: field.name.clone()?,
            holder: Holder::of_record(&field.owner, unit)?,
        })
    }

    /// `global` is declared at file scope.
    pub(crate) fn of_variable(global: &Global, unit: &Unit, id: UnitId) -> Option<Slot> {
        let is_own = !unit.in_system_header(global.item) && !global.ty.qualifiers.is_const;
        let element = global.ty.as_array().map(|it| it.0);
        (is_own && element.is_none_or(|it| it.is_integer() && !it.qualifiers.is_const))
            .then_some(())?;
        Some(Slot {
            shape: Shape::of(&global.ty, false)?,
            name: global.name.clone(),
            holder: Holder::Variable(Symbol::new(&global.name, global.linkage, id)),
        })
    }
}
