//! What keeps a structure's fields private: nothing but assignments in this file gives them values.

use loophead_c::{self as c, ExprKind, Field, Type};
use loophead_ir::{Expr, Unknown};

use super::{Builder, Operand, scan, types};
use crate::flow::*;
use crate::{AliasClass, Scalar, Uses};

/// An uninitialised object with more private fields than this spoils its type.
const MOST_FIELDS: usize = 32;
/// So does one that holds more structures than this: nesting can double them at each level.
const MOST_RECORDS: usize = 256;

pub(super) fn has_flexible_end(ty: &Type) -> bool {
    let definition = ty.as_record().and_then(|record| record.definition());
    let last = definition
        .as_ref()
        .and_then(|definition| definition.fields.last());
    last.is_some_and(|field| {
        matches!(
            field.ty.as_array(),
            Some((_, c::ArrayLength::Unspecified | c::ArrayLength::Fixed(0)))
        )
    })
}

pub(super) fn is_private(field: &Field) -> bool {
    field.ty.is_integer()
        && !field.owner.is_union
        && field.owner.definition().is_some_and(|it| it.in_main_file)
}

/// Gives up on the fields of `ty`, and of the structures inside it.
pub(super) fn spoil(uses: &mut Uses, ty: &Type) {
    if let Some(record) = types::innermost_element(ty).as_record()
        && let Some(definition) = record
            .definition()
            .filter(|definition| definition.in_main_file)
        && uses.spoiled_records.insert(record.key)
    {
        definition
            .fields
            .iter()
            .for_each(|field| spoil(uses, &field.ty));
    }
}

/// Notes a conversion of `operand` that lets memory be seen as another type.
pub(super) fn spoil_by_cast(uses: &mut Uses, operand: &c::Expr, to: &Type) {
    let record = |ty: &Type| {
        ty.pointee().and_then(|it| {
            types::innermost_element(it)
                .as_record()
                .map(|record| record.key)
        })
    };
    let is_null = matches!(
        scan::without_conversions(operand).kind,
        ExprKind::Integer(0)
    );
    if record(&operand.ty) != record(to) && !is_null && !types::is_bool(to) && !to.is_void() {
        [&operand.ty, to]
            .into_iter()
            .filter_map(Type::pointee)
            .for_each(|pointee| spoil(uses, pointee));
    }
}

impl Builder<'_> {
    pub(super) fn spoil(&mut self, ty: &Type) {
        spoil(&mut self.flow.uses, ty);
    }

    pub(super) fn spoil_field(&mut self, lvalue: &c::Expr) {
        if let ExprKind::Member { field, .. } = &lvalue.kind {
            self.flow
                .uses
                .addressed_members
                .extend(types::member(field).filter(|_| is_private(field)));
        }
    }

    pub(super) fn note_field_write(&mut self, lvalue: &c::Expr) {
        if let ExprKind::Member { field, .. } = &lvalue.kind
            && is_private(field)
        {
            self.flow.uses.private_records.insert(field.owner.key);
        }
    }

    /// A block from `calloc`, or from `malloc` for one object, may become a structure.
    pub(super) fn note_cast(&mut self, operand: &c::Expr, to: &Type, converted: &Operand) {
        if let (ExprKind::Call(call), Some(pointee), Operand::Pointer(pointer)) =
            (&operand.kind, to.pointee(), converted)
        {
            let is_size_of_one = |size: &c::Expr| matches!(scan::without_conversions(size).kind, ExprKind::Integer(bytes) if Some(bytes) == types::constant_size(pointee));
            match (self.library_function(call), &call.arguments[..]) {
                (Some("calloc"), _) => return,
                (Some("malloc"), [size]) if is_size_of_one(size) || has_flexible_end(pointee) => {
                    return self.leave_fields_uninitialised(pointer, pointee, operand.span);
                }
                _ => {}
            }
        }
        spoil_by_cast(&mut self.flow.uses, operand, to);
    }

    /// An argument without its conversion to `void *`, if the call only frees or zeroes the object.
    pub(super) fn harmless_argument<'e>(&self, call: &'e c::Call, index: usize) -> &'e c::Expr {
        let argument = &call.arguments[index];
        let is_harmless = match (self.library_function(call), &call.arguments[..]) {
            (Some("free"), _) => true,
            (Some("memset"), [_, byte, _]) => {
                matches!(scan::without_conversions(byte).kind, ExprKind::Integer(0))
            }
            _ => false,
        };
        match &argument.kind {
            ExprKind::Convert { operand, .. }
                if is_harmless && operand.ty.is_pointer() && argument.ty.is_pointer() =>
            {
                operand
            }
            _ => argument,
        }
    }

    /// Stores an arbitrary value in each private field, which counts unless the code replaces it first.
    pub(super) fn leave_fields_uninitialised(
        &mut self,
        object: &Pointer,
        ty: &Type,
        span: c::Span,
    ) {
        let Some(fields) = self.private_fields(ty) else {
            return self.spoil(ty);
        };
        for (offset, scalar, class) in fields {
            let written = &mut self.flow.uses.private_records;
            written.extend(class.member.map(|member| member.record));
            let value = Value::Number(self.unknown(scalar, Unknown::Uninitialised, span).into());
            let pointer = object.clone().plus(Expr::Const(offset));
            let place = Box::new(Place::unnamed(pointer, class));
            let site = self.site(span);
            self.emit(Instruction::Store {
                value,
                scalar,
                place,
                site,
            });
        }
    }

    /// The offset, type and class of each private field in an object. `None` if there are too many.
    fn private_fields(&mut self, ty: &Type) -> Option<Vec<(i128, Scalar, AliasClass)>> {
        let (mut found, mut parts) = (Vec::new(), vec![(ty.clone(), 0)]);
        let mut records = 0;
        while let Some((ty, start)) = parts.pop() {
            let record = ty.as_record().filter(|record| !record.is_union);
            let Some(definition) = record
                .and_then(|record| record.definition())
                .filter(|it| it.in_main_file)
            else {
                self.spoil(&ty);
                continue;
            };
            for field in &definition.fields {
                let offset = start + i128::from(field.offset?);
                let scalar = self.types.stored_scalar(&field.ty, field.bit_field);
                match scalar.filter(|_| is_private(field)) {
                    Some(scalar) => found.push((
                        offset,
                        scalar,
                        types::class(&field.ty, types::member(field)),
                    )),
                    None => parts.push((field.ty.clone(), offset)),
                }
            }
            records += 1;
            if found.len() > MOST_FIELDS || records > MOST_RECORDS {
                return None;
            }
        }
        Some(found)
    }
}
