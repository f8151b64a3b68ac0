//! Reading an lvalue, writing it, and taking its address.

use loophead_c::{self as c, ExprKind, Span, Type};
use loophead_ir::{Expr, Var};

use super::address::Address;
use super::arithmetic::convert_number;
use super::places::Lvalue;
use super::{Builder, Operand, has_unknown_address, pointees, types};
use crate::body::*;
use crate::{Scalar, Symbol};

impl Builder<'_> {
    pub(super) fn address_of(&mut self, expr: &c::Expr) -> Operand {
        if let ExprKind::Function(name) = &expr.kind {
            self.note_function_use(name, &expr.ty);
            let symbol = self.function_symbol(name);
            if !self.mir.uses.addressed.insert(symbol.clone()) {
                self.mir.uses.addressed_again.insert(symbol.clone());
            }
            return if has_unknown_address(self.unit, expr) {
                Operand::Opaque
            } else {
                Operand::Pointer(Pointer::to(Base::Function(symbol)))
            };
        }
        let mut address = self.address(expr);
        self.note_addressed(&address.pointer);
        self.spoil_field(expr);
        self.touch_addressed(&address, expr);
        if self.may_mark_a_section(expr) {
            return Operand::Opaque;
        }
        if let Base::Object(object) = address.pointer.base {
            self.note_addressed_object(object);
        }
        let Some(enclosing) = address.field_array.take() else {
            return Operand::Pointer(address.pointer);
        };
        // Accesses through the result are checked only against the array, so the path to it is
        // checked now: in `p = all[i].name`, that `all[i]` exists.
        let array = Box::new(enclosing.array);
        address.index_checks.truncate(enclosing.checks_before);
        address.pointer = array.start.clone();
        address.pointer_check.take_if(|_| array.is_trailing);
        self.check(&mut address, Expr::Const(array.bytes));
        let confine = |register| Instruction::Confine(register, array);
        let register = self.temporary(self.types.machine.pointer(), expr.span, confine);
        Operand::Pointer(Pointer::to(Base::Register(register)).plus(enclosing.offset_within))
    }

    /// Symbols such as `extern char _end;` come from the linker. Only their addresses are meant,
    /// and their types say nothing of what lies there.
    fn may_mark_a_section(&self, lvalue: &c::Expr) -> bool {
        let ExprKind::Global(name) = &lvalue.kind else {
            return false;
        };
        let is_reserved = name.starts_with('_') || matches!(&**name, "end" | "etext" | "edata");
        let global = || self.unit.global_in(self.body, name);
        is_reserved && lvalue.ty.is_integer() && global().is_some_and(|it| !it.defined)
    }

    fn global_at(&self, pointer: &Pointer) -> Option<Symbol> {
        self.mir.global_at(&pointer.base).cloned()
    }

    fn note_addressed(&mut self, pointer: &Pointer) {
        self.mir.uses.addressed.extend(self.global_at(pointer));
    }

    /// Emits the pending checks of an access to `bytes` bytes. In `a[i]++`, the load takes them and
    /// leaves none for the store.
    fn check(&mut self, address: &mut Address, bytes: Expr) {
        address.fix_pointer_check(bytes);
        if let Some((check, site)) = address.pointer_check.take() {
            self.emit_at(Instruction::CheckPointer(Box::new(check)), site);
        }
        for (check, site) in address.index_checks.drain(..) {
            self.emit_at(Instruction::CheckIndex(Box::new(check)), site);
        }
    }

    /// Checks an access, and says what it accesses.
    fn access(
        &mut self,
        address: &mut Address,
        expr: &c::Expr,
        writes: bool,
    ) -> (Box<Place>, Option<Scalar>) {
        let scalar = self.types.stored_scalar(&expr.ty, address.bit_field);
        let bytes = scalar.map(Scalar::bytes).or(types::constant_size(&expr.ty));
        self.touch_around(address, expr, writes);
        self.check(address, Expr::Const(bytes.unwrap_or(1)));
        let selection = scalar.and_then(|_| self.selection(expr));
        let mut place = address.place(&expr.ty, selection);
        Self::describe_place(address, &expr.ty, &mut place);
        (place, scalar)
    }

    pub(super) fn read(&mut self, expr: &c::Expr) -> Operand {
        let mut lvalue = self.lvalue(expr);
        self.load(&mut lvalue, expr)
    }

    pub(super) fn load(&mut self, lvalue: &mut Lvalue, expr: &c::Expr) -> Operand {
        let operand = match lvalue {
            Lvalue::Register(register, _) => self.operand_in(*register),
            Lvalue::Memory(address) => self.load_memory(address, expr),
            Lvalue::Nowhere => return Operand::Opaque,
        };
        self.mention(expr, false);
        self.show(&operand, &expr.ty, expr.span);
        operand
    }

    fn load_memory(&mut self, address: &mut Address, expr: &c::Expr) -> Operand {
        let (place, scalar) = self.access(address, expr, false);
        self.mir.uses.read.extend(self.global_at(&place.pointer));
        let site = self.site(expr.span);
        if let Some(scalar) = scalar {
            let register = self.mir.add_register(scalar, true);
            self.set_element_size(register, &expr.ty);
            let load = Load {
                register,
                scalar,
                element_size: types::pointee_size(&expr.ty),
                field: match &expr.kind {
                    ExprKind::Member { field, .. } if scalar.is_pointer() => Some(field.clone()),
                    _ => None,
                },
                place: *place,
            };
            self.emit_at(Instruction::Load(Box::new(load)), site);
            // Nothing checks that a union's member is the one that was written last.
            return match address.is_in_union && scalar.is_pointer() {
                true => self.cast_from(self.operand_in(register), 0, expr),
                false => self.operand_in(register),
            };
        }
        if expr.ty.is_unknown() {
            // A value of unknown type may be an array, which decays to its address.
            self.note_addressed(&place.pointer);
            self.escape(Operand::Pointer(place.pointer));
            return Operand::Opaque;
        }
        if expr.ty.as_record().is_none() {
            return Operand::Opaque;
        }
        self.touch_whole(&place.pointer, &expr.ty, Purpose::Leave, expr.span);
        let source = (!place.is_volatile).then_some(place.pointer);
        Operand::Aggregate(self.temporary_object(expr, source))
    }

    /// Assigns, and gives the value that the target then has.
    pub(super) fn store(
        &mut self,
        lvalue: Lvalue,
        target: &c::Expr,
        operand: Operand,
        span: Span,
    ) -> Operand {
        self.mention(target, true);
        match lvalue {
            Lvalue::Register(register, scalar) => {
                self.assign(register, scalar, operand, span);
                self.operand_in(register)
            }
            Lvalue::Memory(mut address) => {
                let (place, scalar) = self.access(&mut address, target, true);
                self.mir.uses.written.extend(self.global_at(&place.pointer));
                self.note_field_write(target);
                let stored = self.store_at(place, scalar, &target.ty, operand, span);
                self.touch_after_store(&address, target);
                stored
            }
            Lvalue::Nowhere => {
                self.escape(operand);
                self.run_unseen_code(span);
                Operand::Opaque
            }
        }
    }

    pub(super) fn assign(&mut self, register: Var, scalar: Scalar, operand: Operand, span: Span) {
        let value = self.scalar(operand, scalar, span);
        self.emit(Instruction::Assign(register, value), span);
    }

    pub(super) fn store_at(
        &mut self,
        mut place: Box<Place>,
        scalar: Option<Scalar>,
        ty: &Type,
        operand: Operand,
        span: Span,
    ) -> Operand {
        let site = self.site(span);
        let Some((scalar, declared)) = scalar.zip(self.types.scalar(ty)) else {
            let source = match operand {
                Operand::Aggregate(object) => Some(Pointer::to(Base::Object(object))),
                _ => None,
            };
            self.escape(operand.clone());
            self.touch_whole(&place.pointer, ty, Purpose::Replace, span);
            let (bytes, copy) = (types::constant_size(ty), place.pointer.clone());
            self.emit_at(Instruction::Overwrite(place, bytes, source), site);
            self.touch_copy(&copy, ty, span);
            return operand;
        };
        let value = match self.scalar(operand, declared, span) {
            Value::Number(number) => Value::Number(convert_number(number, declared, scalar)),
            pointer => pointer,
        };
        place.pointee = pointees::pointee(ty).filter(|_| !place.is_counted);
        self.emit_at(Instruction::Store(place, value.clone(), scalar), site);
        value.into()
    }
}
