//! Which structure types may have invariants on their fields. An integer field is *private* if this
//! file defines its structure. A type is *spoiled* if such a field may get a value other than by an
//! assignment in this file, as through a cast or a union.

use loophead_c::{self as c, ExprKind, Field, Type, TypeKind};
use loophead_ir::{Expr, Unknown};

use super::{Builder, Operand, scan, types};
use crate::body::*;
use crate::{AliasClass, Scalar, Uses};

/// An uninitialised object with more private fields than this spoils its type.
const MOST_FIELDS: usize = 32;
/// So does one that holds more structures than this: nesting can double them at each level.
const MOST_RECORDS: usize = 256;

pub(super) fn has_flexible_end(ty: &Type) -> bool {
    use c::ArrayLength::{Fixed, Unspecified};
    let definition = ty.as_record().and_then(|record| record.definition());
    let last = definition.as_ref().and_then(|it| it.fields.last());
    last.is_some_and(|field| matches!(field.ty.as_array(), Some((_, Unspecified | Fixed(0)))))
}

pub(super) fn is_private(field: &Field) -> bool {
    field.ty.is_integer()
        && !field.owner.is_union
        && field.owner.definition().is_some_and(|it| it.in_main_file)
}

/// Spoils `ty`, and the structures inside it.
pub(super) fn spoil(uses: &mut Uses, ty: &Type) {
    if let Some(record) = types::innermost_element(ty).as_record()
        && let Some(definition) = record.definition().filter(|it| it.in_main_file)
        && uses.spoiled_records.insert(record.key)
    {
        definition.fields.iter().for_each(|it| spoil(uses, &it.ty));
    }
}

/// Spoils every structure that a value of type `ty` holds or leads to.
fn expose(uses: &mut Uses, ty: &Type) {
    let (mut next, mut waiting) = (Some(ty.clone()), Vec::new());
    while let Some(ty) = next.take().or_else(|| waiting.pop()) {
        match ty.kind() {
            TypeKind::Pointer(inner) | TypeKind::Array(inner, _) => next = Some(inner.clone()),
            TypeKind::Function(function) => {
                waiting.extend(function.parameters.iter().map(|it| it.ty.clone()));
                next = Some(function.result.clone());
            }
            TypeKind::Record(record) => {
                if let Some(definition) = record.definition()
                    && (definition.in_main_file || record.is_union)
                    && uses.exposed_records.insert(record.key)
                {
                    uses.spoiled_records.insert(record.key);
                    waiting.extend(definition.fields.iter().map(|it| it.ty.clone()));
                }
            }
            _ => {}
        }
    }
}

/// Whether the two types have the same structures in the same places.
fn agree(first: &Type, second: &Type) -> bool {
    let [first, second] = [first, second].map(types::innermost_element);
    match (first.kind(), second.kind()) {
        (TypeKind::Pointer(first), TypeKind::Pointer(second)) => agree(first, second),
        (TypeKind::Record(first), TypeKind::Record(second)) => {
            let is_own = |record: &c::Record| record.definition().map(|it| it.in_main_file);
            first.key == second.key && is_own(first) == is_own(second)
        }
        (TypeKind::Function(first), TypeKind::Function(second)) => {
            let mut pairs = first.parameters.iter().zip(&second.parameters);
            first.parameters.len() == second.parameters.len()
                && agree(&first.result, &second.result)
                && pairs.all(|(first, second)| agree(&first.ty, &second.ty))
        }
        (TypeKind::Pointer(_) | TypeKind::Record(_) | TypeKind::Function(_), _)
        | (_, TypeKind::Pointer(_) | TypeKind::Record(_) | TypeKind::Function(_)) => false,
        _ => true,
    }
}

fn is_zero(expr: &c::Expr) -> bool {
    matches!(scan::without_conversions(expr).kind, ExprKind::Integer(0))
}

/// Notes a conversion of `operand` that lets memory be seen as another type.
pub(super) fn spoil_by_cast(uses: &mut Uses, operand: &c::Expr, to: &Type) {
    if !agree(&operand.ty, to) && !is_zero(operand) && !types::is_bool(to) && !to.is_void() {
        expose(uses, &operand.ty);
        expose(uses, to);
    }
}

impl Builder<'_> {
    pub(super) fn spoil(&mut self, ty: &Type) {
        spoil(&mut self.mir.uses, ty);
    }

    pub(super) fn expose(&mut self, ty: &Type) {
        expose(&mut self.mir.uses, ty);
    }

    /// With no parameter to convert it to, an argument may be received as any type.
    pub(super) fn note_unconverted_arguments(&mut self, call: &c::Call) {
        let signature = call.callee.ty.pointee().and_then(Type::as_function);
        let parameters = signature.map_or(&[][..], |it| &it.parameters);
        let is_prototyped = signature.is_some_and(|it| it.prototyped);
        let converted = if is_prototyped { parameters.len() } else { 0 };
        for (index, argument) in call.arguments.iter().enumerate().skip(converted) {
            match parameters.get(index) {
                Some(parameter) => spoil_by_cast(&mut self.mir.uses, argument, &parameter.ty),
                None if self.only_frees_or_zeroes(call) => {}
                None => self.expose(&argument.ty),
            }
        }
    }

    pub(super) fn spoil_field(&mut self, lvalue: &c::Expr) {
        if let ExprKind::Member { field, .. } = &lvalue.kind
            && (field.ty.is_arithmetic() || field.ty.is_pointer())
        {
            let addressed = &mut self.mir.uses.addressed_members;
            addressed.extend(types::member(field));
        }
    }

    pub(super) fn note_field_use(&mut self, field: &Field) {
        if field.ty.is_integer() && !field.owner.is_union && !is_private(field) {
            self.mir.uses.header_records.insert(field.owner.key);
        }
    }

    /// A function that is declared only inside this body is defined elsewhere, and may write the
    /// structures that its type mentions.
    pub(super) fn note_function_use(&mut self, name: &str, ty: &Type) {
        if self.unit.function(name).is_none() {
            self.expose(ty);
        }
    }

    pub(super) fn note_field_write(&mut self, lvalue: &c::Expr) {
        if let ExprKind::Member { field, .. } = &lvalue.kind
            && is_private(field)
        {
            self.mir.uses.private_records.insert(field.owner.key);
        }
    }

    /// Notes a cast. It spoils nothing if it makes a structure of a block from `calloc`, or from
    /// `malloc` for one object.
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
                // The fields are uninitialised, but its pointers lead to no other structure yet.
                (Some("malloc"), _) => return self.spoil(pointee),
                _ => {}
            }
        }
        self.note_typed_block(operand, to, converted);
        spoil_by_cast(&mut self.mir.uses, operand, to);
    }

    fn only_frees_or_zeroes(&self, call: &c::Call) -> bool {
        match (self.library_function(call), &call.arguments[..]) {
            (Some("free"), _) => true,
            (Some("memset"), [_, byte, _]) => is_zero(byte),
            _ => false,
        }
    }

    /// An argument without its conversion to `void *`, if the call only frees or zeroes the object.
    pub(super) fn harmless_argument<'e>(&self, call: &'e c::Call, index: usize) -> &'e c::Expr {
        let argument = &call.arguments[index];
        let is_harmless = self.only_frees_or_zeroes(call);
        match &argument.kind {
            ExprKind::Convert { operand, .. }
                if is_harmless && operand.ty.is_pointer() && argument.ty.is_pointer() =>
            {
                operand
            }
            _ => argument,
        }
    }

    /// Stores an arbitrary value in each private field. That breaks the field's invariant unless
    /// the code assigns to the field before the value is published.
    pub(super) fn leave_fields_uninitialised(
        &mut self,
        object: &Pointer,
        ty: &Type,
        span: c::Span,
    ) {
        self.leave_pointers_unset(object, ty, span);
        let Some(fields) = self.private_fields(ty) else {
            return self.spoil(ty);
        };
        for (offset, scalar, class) in fields {
            let written = &mut self.mir.uses.private_records;
            written.extend(class.member.map(|member| member.record));
            let forget = |register| Instruction::Forget(register, Unknown::Uninitialised);
            let value = Value::Number(self.temporary(scalar, span, forget).into());
            let place = Place::unnamed(object.clone().plus(Expr::Const(offset)), class);
            self.emit(Instruction::Store(Box::new(place), value, scalar), span);
        }
        self.touch_unset(object, ty, span);
    }

    /// The offset, type and class of each private field in an object. `None` if there are too many.
    fn private_fields(&mut self, ty: &Type) -> Option<Vec<(i128, Scalar, AliasClass)>> {
        let (mut found, mut parts) = (Vec::new(), vec![(ty.clone(), 0)]);
        let mut records = 0;
        while let Some((ty, start)) = parts.pop() {
            let record = ty.as_record().filter(|record| !record.is_union);
            let definition = record.and_then(|record| record.definition());
            let Some(definition) = definition.filter(|it| it.in_main_file) else {
                self.spoil(&ty);
                continue;
            };
            for field in &definition.fields {
                let offset = start + i128::from(field.offset?);
                let scalar = self.types.stored_scalar(&field.ty, field.bit_field);
                let class = || types::class(&field.ty, types::member(field));
                match scalar.filter(|_| is_private(field)) {
                    Some(scalar) => found.push((offset, scalar, class())),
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
