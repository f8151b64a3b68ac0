//! Reading an lvalue, writing it, and taking its address.

use loophead_c::{self as c, ExprKind, Span, Type};
use loophead_ir::Expr;

use super::address::{Address, EnclosingArray};
use super::arithmetic::convert_number;
use super::places::Lvalue;
use super::{Builder, Operand, has_unknown_address, types};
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
        self.mir
            .uses
            .addressed
            .extend(self.global_at(&address.pointer));
        self.spoil_field(expr);
        if self.may_mark_a_section(expr) {
            return Operand::Opaque;
        }
        if let Base::Object(object) = address.pointer.base {
            self.mir.objects[object.0 as usize].is_addressed = true;
        }
        let Some(EnclosingArray {
            array,
            offset_within,
            checks_before,
        }) = address.field_array.take()
        else {
            return Operand::Pointer(address.pointer);
        };
        // The pointer is trusted to have the whole array behind it, so the way there is checked now.
        address.index_checks.truncate(checks_before);
        address.pointer = array.start.clone();
        address.pointer_check.take_if(|_| array.is_trailing);
        self.check(&mut address, Expr::Const(array.bytes));
        let (register, site) = (
            self.mir.add_register(self.types.machine.pointer(), true),
            self.site(expr.span),
        );
        self.emit(Instruction::Confine(register, Box::new(array), site));
        Operand::Pointer(Pointer {
            base: Base::Register(register),
            offset: offset_within,
        })
    }

    /// `extern char _end;` and its kin come from the linker. Their addresses are meant, and their
    /// types say nothing of what lies there.
    fn may_mark_a_section(&self, lvalue: &c::Expr) -> bool {
        let ExprKind::Global(name) = &lvalue.kind else {
            return false;
        };
        let is_reserved = name.starts_with('_') || matches!(&**name, "end" | "etext" | "edata");
        is_reserved
            && lvalue.ty.is_integer()
            && self
                .unit
                .global_in(self.body, name)
                .is_some_and(|it| !it.defined)
    }

    fn global_at(&self, pointer: &Pointer) -> Option<Symbol> {
        let Base::Object(object) = pointer.base else {
            return None;
        };
        match &self.mir.object(object).storage {
            Storage::Global(symbol) => Some(symbol.clone()),
            _ => None,
        }
    }

    /// Makes the checks of an access to `bytes` bytes, once.
    fn check(&mut self, address: &mut Address, bytes: Expr) {
        address.fix_pointer_check(bytes);
        if let Some(pending) = address.pointer_check.take() {
            self.emit(Instruction::CheckPointer(Box::new(pending.check)));
        }
        for check in address.index_checks.drain(..) {
            self.emit(Instruction::CheckIndex(Box::new(check)));
        }
    }

    /// Checks an access, and says what it accesses.
    fn access(&mut self, address: &mut Address, expr: &c::Expr) -> (Box<Place>, Option<Scalar>) {
        let scalar = self.types.stored_scalar(&expr.ty, address.bit_field);
        let bytes = scalar.map(Scalar::bytes).or(types::constant_size(&expr.ty));
        self.check(address, Expr::Const(bytes.unwrap_or(1)));
        (
            address.place(&expr.ty, scalar.and_then(|_| self.selection(expr))),
            scalar,
        )
    }

    pub(super) fn read(&mut self, expr: &c::Expr) -> Operand {
        let mut lvalue = self.lvalue(expr);
        self.load(&mut lvalue, expr)
    }

    pub(super) fn load(&mut self, lvalue: &mut Lvalue, expr: &c::Expr) -> Operand {
        let operand = match lvalue {
            Lvalue::Register(register, _) => self.value_in(*register).into(),
            Lvalue::Memory(address) => self.load_memory(address, expr),
            Lvalue::Nowhere => return Operand::Opaque,
        };
        self.mention(expr, false);
        self.show(&operand, &expr.ty, expr.span);
        operand
    }

    fn load_memory(&mut self, address: &mut Address, expr: &c::Expr) -> Operand {
        let (place, scalar) = self.access(address, expr);
        self.mir.uses.read.extend(self.global_at(&place.pointer));
        let site = self.site(expr.span);
        if let Some(scalar) = scalar {
            let (register, element_size) = (
                self.mir.add_register(scalar, true),
                types::pointee_size(&expr.ty),
            );
            self.emit(Instruction::Load {
                register,
                scalar,
                element_size,
                place,
                site,
            });
            return self.value_in(register).into();
        }
        if expr.ty.is_unknown() {
            // It may be an array, whose value is its address.
            self.mir
                .uses
                .addressed
                .extend(self.global_at(&place.pointer));
            self.emit(Instruction::Escape(place.pointer));
            return Operand::Opaque;
        }
        if expr.ty.as_record().is_none() {
            return Operand::Opaque;
        }
        let source = (!place.is_volatile).then_some(place.pointer);
        Operand::Aggregate(self.temporary_object(expr, source))
    }

    /// Assigns, and gives the value that the target then has.
    pub(super) fn write(&mut self, lvalue: Lvalue, target: &c::Expr, operand: Operand) -> Operand {
        let stored = self.store(lvalue, target, operand, target.span);
        self.show(&stored, &target.ty, target.span);
        stored
    }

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
                let (value, site) = (self.scalar(operand, scalar, span), self.site(span));
                self.emit(Instruction::Assign(register, value, site));
                self.value_in(register).into()
            }
            Lvalue::Memory(mut address) => {
                let (place, scalar) = self.access(&mut address, target);
                self.mir.uses.written.extend(self.global_at(&place.pointer));
                self.note_field_write(target);
                self.store_at(place, scalar, &target.ty, operand, span)
            }
            Lvalue::Nowhere => {
                self.escape(operand);
                self.run_unseen_code(span);
                Operand::Opaque
            }
        }
    }

    pub(super) fn store_at(
        &mut self,
        place: Box<Place>,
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
            self.emit(Instruction::Overwrite {
                place,
                bytes: types::constant_size(ty),
                source,
                site,
            });
            return operand;
        };
        let value = match self.scalar(operand, declared, span) {
            Value::Number(number) => Value::Number(convert_number(number, declared, scalar)),
            pointer => pointer,
        };
        self.emit(Instruction::Store {
            value: value.clone(),
            scalar,
            place,
            site,
        });
        value.into()
    }
}
