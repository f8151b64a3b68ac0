//! What a pointer's type says of its object, and the casts and scopes that take that away.

use std::collections::VecDeque;

use loophead_c::StatementKind::{Loop, Switch};
use loophead_c::{self as c, ArrayLength, ExprKind, Span, Type};

use super::{Builder, Home, Operand, scan, types};
use crate::body::*;

/// The search for pointer fields ends after this many fields: nesting can double them at each level.
const MOST_PARTS: usize = 1024;

/// Where an object holds pointers, outside its arrays and unions.
fn pointer_offsets(ty: &Type) -> Box<[i128]> {
    let (mut offsets, mut parts) = (Vec::new(), VecDeque::from([(ty.clone(), 0)]));
    for _ in 0..MOST_PARTS {
        let Some((ty, start)) = parts.pop_front() else {
            break;
        };
        offsets.extend(ty.is_pointer().then_some(start));
        let record = ty.as_record().filter(|it| !it.is_union);
        let definition = record.and_then(|it| it.definition());
        let fields = definition.iter().flat_map(|it| &it.fields);
        parts.extend(fields.filter_map(|it| Some((it.ty.clone(), start + i128::from(it.offset?)))));
    }
    offsets.into()
}

/// `None` unless `ty` points at an object of a constant size.
pub(super) fn pointee(ty: &Type) -> Option<Pointee> {
    let pointee = ty.pointee().filter(|it| !it.is_void())?;
    let bytes = old_flexible_member(pointee).or(types::constant_size(pointee));
    Some(Pointee {
        bytes: bytes.filter(|it| *it > 0 && pointee.as_function().is_none())?,
        element_size: types::pointee_size(ty),
        is_scalar: pointee.as_record().is_none() && pointee.as_array().is_none(),
    })
}

/// The offset of a last field such as `char name[1]`, for which a block need not have room.
fn old_flexible_member(ty: &Type) -> Option<i128> {
    let definition = ty.as_record().filter(|it| !it.is_union)?.definition()?;
    let last = definition.fields.last()?;
    let is_flexible = matches!(last.ty.as_array(), Some((_, ArrayLength::Fixed(1))));
    last.offset.filter(|_| is_flexible).map(i128::from)
}

/// What an unseen function would take the argument at `index` to point at. For a `void *` that is
/// what the argument pointed at before it was converted.
pub(super) fn expected(call: &c::Call, index: usize) -> Option<Pointee> {
    let argument = &call.arguments[index];
    let written = || pointee(&scan::without_conversions(argument).ty);
    let one = pointee(&argument.ty).or_else(written)?;
    let signature = call.callee.ty.pointee().and_then(Type::as_function);
    // `va_arg` takes nothing for granted.
    signature
        .is_none_or(|it| !it.variadic || index < it.parameters.len())
        .then_some(one)
}

/// Whether a constant pointer points at a whole object of its type, or is no address of a variable.
pub(super) fn is_constantly_whole(value: &c::Expr) -> bool {
    let needed = pointee(&value.ty).map_or(0, |it| it.bytes);
    room(value).is_some_and(|it| it >= needed)
}

/// How many bytes certainly follow a constant pointer.
fn room(value: &c::Expr) -> Option<i128> {
    let constant = |it: &c::Expr| match scan::without_conversions(it).kind {
        ExprKind::Integer(value @ 0..) => Some(value),
        _ => None,
    };
    let value = scan::without_conversions(value);
    let moved = |pointer: &c::Expr, by| {
        Some(room(pointer)? - constant(by)?.checked_mul(types::pointee_size(&pointer.ty))?)
    };
    match &value.kind {
        ExprKind::Decay(lvalue) | ExprKind::AddressOf(lvalue) => match &lvalue.kind {
            ExprKind::Index { base, index } => moved(base, index),
            ExprKind::Member { base, .. }
                if let ExprKind::Index { base: array, index } = &base.kind =>
            {
                types::constant_size(&lvalue.ty)
                    .filter(|_| moved(array, index).is_some_and(|it| it > 0))
            }
            _ => types::constant_size(&lvalue.ty).or(Some(i128::MAX)),
        },
        ExprKind::PointerOffset {
            pointer,
            offset,
            subtract: false,
        } => moved(pointer, offset),
        ExprKind::Integer(_) | ExprKind::Function(_) => Some(i128::MAX),
        _ => None,
    }
}

impl Builder<'_> {
    /// `converted` is `operand` as a `to`. A cast to a larger type does not make the object larger.
    pub(super) fn cast_pointer(
        &mut self,
        converted: Operand,
        operand: &c::Expr,
        to: &c::Expr,
    ) -> Operand {
        let written = scan::without_conversions(operand);
        let bytes = match (&written.kind, written.ty.is_pointer()) {
            // A constant address is that of a device, which the program has no other way to name.
            (ExprKind::Integer(_), _) => return converted,
            (_, false) if !written.ty.is_integer() => return converted,
            _ => pointee(&written.ty).map_or(0, |it| it.element_size),
        };
        self.cast_from(converted, bytes, to)
    }

    /// `converted` as a `to`, where it is only known to point at `bytes` bytes.
    pub(super) fn cast_from(&mut self, converted: Operand, bytes: i128, to: &c::Expr) -> Operand {
        if pointee(&to.ty).is_none_or(|it| it.element_size <= bytes) {
            return converted;
        }
        let record = to.ty.pointee().and_then(Type::as_record);
        if let Some((record, size)) = record.and_then(|it| Some((it, it.size()?.into())))
            && !self.mir.cast_types.contains_key(&size)
            && let Some(name) = self.unit.name_of_record(record)
        {
            self.mir.cast_types.insert(size, name);
        }
        let pointer = self.pointer_from(converted, to.span);
        let cast = |register| Instruction::Cast(register, pointer, bytes);
        let register = self.temporary(self.types.machine.pointer(), to.span, cast);
        self.set_element_size(register, &to.ty);
        self.operand_in(register)
    }

    pub(super) fn leave_pointers_unset(&mut self, object: &Pointer, ty: &Type, span: Span) {
        let offsets = pointer_offsets(ty);
        if !offsets.is_empty() {
            self.emit(Instruction::Unset(object.clone(), offsets), span);
        }
    }

    /// A block gets its fields where it gets its type, which may be long after `malloc`.
    pub(super) fn note_typed_block(&mut self, operand: &c::Expr, to: &Type, converted: &Operand) {
        if let (Some(record), Operand::Pointer(pointer)) = (to.pointee(), converted)
            && operand.ty.pointee().is_some_and(Type::is_void)
            && pointer.base != Base::Null
            && let Some(bytes) = record.as_record().and(types::constant_size(record))
        {
            let offsets = pointer_offsets(record);
            if !offsets.is_empty() {
                let unset = Instruction::UnsetIfBlank(pointer.clone(), offsets, bytes);
                self.emit(unset, operand.span);
            }
        }
    }

    /// For a return with no value. A thread's function often ends so, and its result is not used.
    pub(super) fn note_missing_result(&mut self, span: Span) {
        let takes_any_pointer = |it: &Parameter| it.pointee.as_ref().is_some_and(Type::is_void);
        let may_be_thread = self.mir.result_pointee.is_none()
            && match &self.mir.parameters[..] {
                [Some(only)] => takes_any_pointer(only),
                others => others.is_empty(),
            };
        if self.mir.result.is_some_and(|it| it.is_pointer()) && !may_be_thread {
            self.emit(Instruction::NoResult, span);
        }
    }

    pub(super) fn set_element_size(&mut self, register: loophead_ir::Var, ty: &Type) {
        let bytes = pointee(ty).and_then(|it| u32::try_from(it.element_size).ok());
        self.mir.registers[register.index()].element_size = bytes.unwrap_or(0);
    }

    /// Ends the lives of the locals that `statements` declare, even in an inner block that a `break`
    /// has left. Those of the outermost block end with the call.
    pub(super) fn leave_scope(&mut self, statements: &[c::Statement]) {
        let Some((first, last)) = statements.first().zip(statements.last()) else {
            return;
        };
        let (inside, end) = (first.span.start..=last.span.end, self.body.root.span.end);
        let is_block = statements.len() > 1 || !matches!(first.kind, Loop(_) | Switch { .. });
        self.end_lives(last.span, |scope| {
            inside.contains(&scope.start)
                && scope.end < end
                && (is_block || scope.end <= last.span.end)
        });
    }

    /// Ends the lives of the `ending_locals` whose scope `is_over`.
    pub(super) fn end_lives(&mut self, span: Span, is_over: impl Fn(Span) -> bool) {
        for id in self.ending_locals.clone() {
            if let (Home::Object(object), true) = (self.home(id), is_over(self.local(id).scope)) {
                self.emit(Instruction::End(object), span);
            }
        }
    }

    pub(super) fn note_addressed_object(&mut self, object: ObjectId) {
        if !std::mem::replace(&mut self.mir.objects[object.0 as usize].is_addressed, true) {
            let is_its_home = |it: &Home| matches!(it, Home::Object(own) if *own == object);
            let local = self.homes.iter().position(is_its_home);
            self.ending_locals
                .extend(local.map(|it| c::LocalId(it as u32)));
        }
    }
}
