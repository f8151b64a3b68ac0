//! Lvalues: where they are, and what accessing them will check.

use std::sync::Arc;

use loophead_c::{self as c, ArrayLength, ExprKind, Name, Span, Type};
use loophead_ir::{Expr, Site, Var};

use super::address::{Address, EnclosingArray};
use super::{Builder, Home, Operand, records, types};
use crate::body::*;
use crate::{Constants, Declared, Operation, Scalar, Symbol};

pub(super) enum Lvalue {
    Register(Var, Scalar),
    Memory(Box<Address>),
    /// An undeclared name, which may stand for any memory.
    Nowhere,
}

impl Builder<'_> {
    pub(super) fn lvalue(&mut self, expr: &c::Expr) -> Lvalue {
        let mut address = match &expr.kind {
            ExprKind::Local(local) => return self.local_lvalue(*local),
            ExprKind::CompoundLiteral(Some(local), initializer) => {
                self.declare(*local, Some(initializer));
                return self.local_lvalue(*local);
            }
            ExprKind::Global(name) => match self.global_object(name) {
                Some(object) => {
                    let mut address = self.object_address(object);
                    self.guard_variable(&mut address);
                    address
                }
                None => return Lvalue::Nowhere,
            },
            ExprKind::Undeclared(_) => return Lvalue::Nowhere,
            ExprKind::String(characters) => self.literal(characters, expr),
            ExprKind::Deref(pointer) => self.dereference(pointer, expr),
            ExprKind::Index { base, index } => self.subscript(base, index, expr),
            ExprKind::Member { base, field } => self.member(base, field, expr),
            ExprKind::UnknownMember(base) => {
                let mut address = self.address(base);
                address.fix_pointer_check(Expr::Const(types::constant_size(&base.ty).unwrap_or(1)));
                self.lose_track(&mut address, expr.span);
                address
            }
            _ => match self.value(expr) {
                Operand::Aggregate(object) => self.object_address(object),
                _ => {
                    let object = self.temporary_object(expr, None);
                    self.object_address(object)
                }
            },
        };
        address.is_volatile |= types::is_volatile(&expr.ty);
        Lvalue::Memory(Box::new(address))
    }

    fn local_lvalue(&self, local: c::LocalId) -> Lvalue {
        match self.home(local) {
            Home::Register(register, scalar) => Lvalue::Register(register, scalar),
            Home::Object(object) => Lvalue::Memory(Box::new(self.object_address(object))),
        }
    }

    pub(super) fn address(&mut self, expr: &c::Expr) -> Address {
        match self.lvalue(expr) {
            Lvalue::Memory(address) => *address,
            _ => Address::at(self.pointer_from(Operand::Opaque, expr.span), None),
        }
    }

    fn object_address(&self, object: ObjectId) -> Address {
        let declared = match &self.mir.object(object).storage {
            Storage::Local(site) | Storage::Literal(_, site) => Declared::At(*site),
            Storage::Global(symbol) => Declared::Global(symbol.clone()),
        };
        let mut address = Address::at(Pointer::to(Base::Object(object)), Some(declared));
        // A library call sets `errno` without naming it.
        address.is_volatile = self.mir.object(object).name.as_deref() == Some("errno");
        address
    }

    pub(super) fn whole_object(&self, object: ObjectId, ty: &Type) -> Box<Place> {
        self.object_address(object).place(ty, None)
    }

    pub(super) fn temporary_object(&mut self, expr: &c::Expr, source: Option<Pointer>) -> ObjectId {
        let object = self.local_object(None, &expr.ty, expr.span);
        self.declare_filled(object, &expr.ty, source, expr.span);
        object
    }

    /// An object begins its life as a copy of `source`, or else with content that is not known.
    /// Unlike those of an uninitialised object, its pointers may then lead anywhere.
    pub(super) fn declare_filled(
        &mut self,
        object: ObjectId,
        ty: &Type,
        source: Option<Pointer>,
        span: Span,
    ) {
        let site = self.site(span);
        self.emit_at(Instruction::Declare(object, None), site);
        self.touch_whole(
            &Pointer::to(Base::Object(object)),
            ty,
            Purpose::Replace,
            span,
        );
        self.overwrite(object, ty, source, site);
    }

    pub(super) fn overwrite(&mut self, id: ObjectId, ty: &Type, from: Option<Pointer>, site: Site) {
        let (place, bytes) = (self.whole_object(id, ty), types::constant_size(ty));
        self.emit_at(Instruction::Overwrite(place, bytes, from), site);
    }

    pub(super) fn global_symbol(&self, global: &c::Global) -> Symbol {
        Symbol::new(&global.name, global.linkage, self.unit_id)
    }

    /// `None` for a variable that has another name too or may be absent, and so may be any memory.
    pub(super) fn global_object(&mut self, name: &Name) -> Option<ObjectId> {
        if let Some(object) = self.globals.get(name) {
            return Some(*object);
        }
        let global = self.unit.global_in(self.body, name)?;
        if !global.defined && self.unit.global(name).is_none() {
            self.expose(&global.ty);
        }
        if global.attributes.is_renamed() || (global.attributes.weak && !global.defined) {
            self.mir.uses.addressed.insert(self.global_symbol(global));
            return None;
        }
        let size = types::constant_size(&global.ty).filter(|size| *size > 0 || global.defined);
        let size = size.filter(|_| !records::has_flexible_end(&global.ty));
        let object = self.mir.add_object(Object {
            storage: Storage::Global(self.global_symbol(global)),
            name: Some(global.source_name().into()),
            size: size.map(Expr::Const),
            element_size: types::element_size(&global.ty),
            is_addressed: false,
        });
        self.globals.insert(name.clone(), object);
        Some(object)
    }

    fn literal(&mut self, characters: &[u32], expr: &c::Expr) -> Address {
        let element = types::innermost_element(&expr.ty);
        let scalar = self.types.scalar(element).unwrap_or(Scalar::BYTE);
        let text = Arc::new(Constants::from_text(characters, scalar));
        let storage = Storage::Literal(text, self.site(expr.span));
        let size = Some(Expr::Const((characters.len() as i128 + 1) * scalar.bytes()));
        let object = self.mir.add_object(Object {
            storage,
            name: None,
            size,
            element_size: Some(scalar.bytes()),
            is_addressed: false,
        });
        self.object_address(object)
    }

    fn indexing<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> T {
        self.loops.index_depth += 1;
        let result = build(self);
        self.loops.index_depth -= 1;
        result
    }

    fn through_pointer(
        &mut self,
        pointer: Pointer,
        operation: Operation,
        whole: &c::Expr,
    ) -> Address {
        let check = pointer_check(&pointer, operation, whole);
        let mut address = Address::at(pointer, None);
        address.is_tail = check.is_first_element;
        address.check_as_pointer(check, self.site(whole.span));
        address
    }

    fn dereference(&mut self, pointer: &c::Expr, whole: &c::Expr) -> Address {
        // A loop's hint favours variables that index, and the `p` of `p->field` is not one.
        let operand = match whole.ty.as_record() {
            Some(_) => self.value(pointer),
            None => self.indexing(|this| this.value(pointer)),
        };
        let pointer = self.pointer_from(operand, pointer.span);
        self.through_pointer(pointer, Operation::Dereference, whole)
    }

    fn subscript(&mut self, base: &c::Expr, index: &c::Expr, whole: &c::Expr) -> Address {
        let array = match &base.kind {
            ExprKind::Decay(array) => Some(&**array),
            _ if matches!(base.ty.kind(), c::TypeKind::Vector(_)) => Some(base),
            _ => None,
        };
        let (mut array_address, mut start, mut position) = (None, Operand::Opaque, Operand::Opaque);
        self.unordered(&[base, index], |this, operand| match (operand, array) {
            (0, Some(array)) => array_address = Some(this.address(array)),
            // A base of unknown type may be an array or a pointer. Reading it checks the path to it
            // in both cases.
            (0, None) if base.ty.is_unknown() && base.is_lvalue() => start = this.read(base),
            (0, None) => start = this.indexing(|this| this.value(base)),
            _ => position = this.indexing(|this| this.value(index)),
        });
        self.show(&position, &index.ty, index.span);
        self.loops.access_seen(whole.span);
        let position = self.number_from(position, index);
        self.has_moved_back |= position.as_const().is_some_and(|it| it < 0);
        let bytes = position.clone() * self.stride(Some(&whole.ty), whole.span);
        let Some((mut address, array)) = array_address.zip(array) else {
            let pointer = self.pointer_from(start, base.span).plus(bytes);
            return self.through_pointer(pointer, Operation::Subscript, whole);
        };
        self.enter_array(&mut address, array, position, whole);
        address.advance(bytes);
        address.begin_element();
        address
    }

    fn enter_array(
        &mut self,
        address: &mut Address,
        array: &c::Expr,
        index: Expr,
        whole: &c::Expr,
    ) {
        let length = array.ty.as_array().and_then(|it| self.array_length(it.1));
        let size = self.size_of(&array.ty);
        let is_field = matches!(array.kind, ExprKind::Member { .. });
        let is_trailing = std::mem::take(&mut address.is_tail) && is_field;
        let name = self.name(array);
        let start = address.pointer.offset.as_const();
        let site = self.site(whole.span);
        if let Some(length) = length.filter(|_| !types::is_open_ended(array, is_trailing)) {
            if let (None, Some(start), Some(Expr::Const(size))) = (address.extent, start, &size) {
                address.extent = Some((start, start + size));
                address.is_extent_of_field = is_field;
            }
            address.fix_pointer_check(size.unwrap_or(Expr::ONE));
            let check = IndexCheck {
                index,
                length,
                name,
                declared: address.declared.clone(),
            };
            return address.index_checks.push((check, site));
        }
        let mut check = pointer_check(&address.pointer, Operation::Subscript, whole);
        check.is_first_element = false;
        check.trailing = is_field.then(|| FieldArray {
            start: address.pointer.clone(),
            bytes: types::constant_size(&array.ty).unwrap_or(0),
            element_size: check.element_size.unwrap_or(1),
            member: address.member,
            name,
            is_trailing,
            is_in_union: address.is_in_union,
        });
        address.extent = start.filter(|_| is_field).map(|start| (start, OFFSETS.max));
        address.is_extent_of_field = is_field;
        address.check_as_pointer(check, site);
        address.is_punned |= array.ty.as_array().is_none();
    }

    fn member(&mut self, base: &c::Expr, field: &c::Field, whole: &c::Expr) -> Address {
        let mut address = self.address(base);
        self.guard_field(&mut address, &base.ty, field);
        match field.offset {
            Some(offset) => address.advance(Expr::Const(offset.into())),
            None => {
                address.fix_pointer_check(Expr::ONE);
                self.lose_track(&mut address, whole.span);
            }
        }
        if field.owner.is_union {
            (address.is_punned, address.is_in_union) = (true, true);
            self.expose(&base.ty);
        }
        self.note_field_use(field);
        address.member = types::member(field);
        address.is_extent_of_field = false;
        address.bit_field = field.bit_field;
        address.is_tail &= types::ends_its_record(field);
        if let Some((element, length)) = field.ty.as_array() {
            // Before C99, a flexible member was written with a length of 0 or 1.
            let least = if address.is_tail { 2 } else { 1 };
            let bytes = types::constant_size(element).zip(match length {
                ArrayLength::Fixed(length) if length >= least => Some(i128::from(length)),
                _ => None,
            });
            let (start, checks_before) = (address.pointer.clone(), address.index_checks.len());
            address.field_array = bytes.map(|(size, length)| EnclosingArray {
                array: FieldArray {
                    start,
                    bytes: size * length,
                    element_size: size,
                    member: address.member,
                    name: self.name(whole),
                    is_trailing: address.is_tail,
                    is_in_union: address.is_in_union,
                },
                offset_within: Expr::ZERO,
                checks_before,
            });
        }
        address
    }

    /// Moves the address by an unknown offset, for a field whose position is not known.
    fn lose_track(&mut self, address: &mut Address, span: Span) {
        address.advance(self.opaque(self.types.difference(), span).into());
        address.is_punned = true;
        address.field_array = None;
    }
}

fn pointer_check(pointer: &Pointer, operation: Operation, whole: &c::Expr) -> PointerCheck {
    PointerCheck {
        pointer: pointer.clone(),
        bytes: Expr::ONE,
        operation,
        element_size: types::constant_size(&whole.ty),
        inside: Some(0),
        is_first_element: pointer.offset == Expr::ZERO,
        trailing: None,
    }
}
