//! How C's types are tracked.

use loophead_c::{
    ArrayLength, BitField, Field, FloatEvaluation, FloatKind, Rank, Type, TypeKind, Unit,
};
use loophead_ir::Expr;
use loophead_ir::float::Format;

use super::{Builder, Home};
use crate::Family;
use crate::body::Machine;
use crate::{AliasClass, Member, Scalar};

#[derive(Clone, Copy)]
pub(super) struct Types {
    pub machine: Machine,
    /// Whether each floating-point operation rounds as IEEE 754 says.
    exact_floats: bool,
}

impl Types {
    pub fn of(unit: &Unit) -> Types {
        let (target, dialect) = (unit.options().target, unit.options().dialect);
        Types {
            machine: Machine {
                pointer_bytes: target.pointer.size,
                int_bits: u32::from(target.int.size) * 8,
                long_bits: u32::from(target.long.size) * 8,
                double_bits: u32::from(target.double.size) * 8,
                long_double_bytes: target.long_double.size,
                wchar: Scalar::integer(
                    target.wchar_is_signed,
                    target.integer(target.wchar_rank).size * 8,
                ),
                is_bsd: super::declarers::is_bsd(unit),
                strict_aliasing: !dialect.no_strict_aliasing,
                signed_overflow_wraps: dialect.signed_overflow_wraps,
            },
            exact_floats: target.float_evaluation == FloatEvaluation::Exact && !dialect.fast_math,
        }
    }

    /// `None` for a type whose values are not tracked.
    pub fn scalar(self, ty: &Type) -> Option<Scalar> {
        match ty.kind() {
            TypeKind::Integer(integer) if integer.bits <= 64 => {
                Some(Scalar::integer(integer.signed, integer.bits as u8))
            }
            TypeKind::Float(FloatKind::Float | FloatKind::Double) if self.exact_floats => {
                Some(Scalar::Float(match ty.size() {
                    Some(4) => Format::Single,
                    _ => Format::Double,
                }))
            }
            TypeKind::Pointer(_) => Some(self.machine.pointer()),
            _ => None,
        }
    }

    pub fn stored_scalar(self, ty: &Type, bit_field: Option<BitField>) -> Option<Scalar> {
        let mut scalar = self.scalar(ty)?;
        if let (Scalar::Integer { bits, shift, .. }, Some(field)) = (&mut scalar, bit_field)
            && field.width > 0
        {
            (*bits, *shift) = (field.width as u8, field.shift as u8);
        }
        Some(scalar)
    }

    pub fn difference(self) -> Scalar {
        Scalar::integer(true, self.machine.pointer_bytes * 8)
    }
}

/// The class of an access to a scalar of type `ty`, inside the field `member`.
pub(super) fn class(ty: &Type, member: Option<Member>) -> AliasClass {
    match family(ty) {
        Family::Any => AliasClass::ANY,
        family => AliasClass { family, member },
    }
}

fn family(ty: &Type) -> Family {
    let bytes = ty.size().unwrap_or(0) as u8;
    match ty.kind() {
        _ if ty.qualifiers.may_alias => Family::Any,
        TypeKind::Integer(integer) if matches!(integer.rank, Rank::Char | Rank::PlainChar) => {
            Family::Character
        }
        TypeKind::Integer(_) => Family::Integer(bytes),
        TypeKind::Float(_) => Family::Float(bytes),
        TypeKind::Pointer(_) => Family::Pointer,
        _ => Family::Any,
    }
}

pub(super) fn member(field: &Field) -> Option<Member> {
    let shift = field.bit_field.map_or(0, |bits| bits.shift);
    Some(Member {
        record: field.owner.key,
        position: field.offset?.checked_mul(8)? + u64::from(shift),
        is_array: field.ty.as_array().is_some(),
    })
}

pub(super) fn is_volatile(ty: &Type) -> bool {
    ty.qualifiers.is_volatile || ty.qualifiers.is_atomic
}

pub(super) fn is_bool(ty: &Type) -> bool {
    ty.as_integer().is_some_and(|it| it.rank == Rank::Bool)
}

pub(super) fn constant_size(ty: &Type) -> Option<i128> {
    ty.size().map(i128::from)
}

/// The size of what `ty` points to, or 1.
pub(super) fn pointee_size(ty: &Type) -> i128 {
    ty.pointee().and_then(constant_size).unwrap_or(1).max(1)
}

pub(super) fn element_size(array: &Type) -> Option<i128> {
    constant_size(array.as_array()?.0)
}

pub(super) fn innermost_element(mut ty: &Type) -> &Type {
    while let Some((element, _)) = ty.as_array() {
        ty = element;
    }
    ty
}

impl Builder<'_> {
    pub(super) fn array_length(&self, length: ArrayLength) -> Option<Expr> {
        match length {
            ArrayLength::Fixed(length) => Some(Expr::Const(length.into())),
            ArrayLength::Variable(local) => match self.homes.get(local.0 as usize)? {
                Home::Register(register, _) => Some((*register).into()),
                Home::Object(_) => None,
            },
            ArrayLength::Unspecified | ArrayLength::Unknown => None,
        }
    }

    /// In bytes. GNU C counts 1 for `void` and for functions.
    pub(super) fn size_of(&self, ty: &Type) -> Option<Expr> {
        match (constant_size(ty), ty.kind()) {
            (Some(size), _) => Some(size.into()),
            (None, TypeKind::Void | TypeKind::Function(_)) => Some(Expr::ONE),
            (None, TypeKind::Array(element, length)) => {
                Some(self.array_length(*length)? * self.size_of(element)?)
            }
            _ => None,
        }
    }
}

/// Whether nothing follows `field` in its structure or union.
pub(super) fn ends_its_record(field: &loophead_c::Field) -> bool {
    field.is_last || field.owner.is_union
}

/// Whether `array` has whatever room its object leaves it, and not its declared length. `is_tail`
/// says that it ends what a pointer points at, as in `p->items`.
pub(super) fn is_open_ended(array: &loophead_c::Expr, is_tail: bool) -> bool {
    use loophead_c::{ArrayLength, ExprKind};
    let is_empty = matches!(array.ty.as_array(), Some((_, ArrayLength::Fixed(0))));
    match array.kind {
        ExprKind::Local(_) => false,
        ExprKind::Member { .. } => is_tail || is_empty,
        _ => is_empty,
    }
}

/// The types of the structures and unions that make up a `ty`, each once.
pub(super) fn records_in(ty: &Type) -> Vec<Type> {
    let (mut waiting, mut found) = (vec![ty.clone()], Vec::new());
    while let Some(ty) = waiting.pop() {
        let ty = innermost_element(&ty);
        let definition = ty.as_record().and_then(|it| it.definition());
        if let Some(definition) = definition.filter(|_| !found.contains(ty)) {
            waiting.extend(definition.fields.iter().map(|it| it.ty.clone()));
            found.push(ty.clone());
        }
    }
    found
}
