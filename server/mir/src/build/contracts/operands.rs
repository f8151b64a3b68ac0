//! What the names and places in a contract stand for.

use std::sync::Arc;

use loophead_c::{ArrayLength, BitField, Field, Type};
use loophead_contracts::stated::{Expression, ExpressionKind, Function, Unary};
use loophead_contracts::{AccessPath, ArrayField, Measure, Moment, Root};
use loophead_ir::Expr;

use super::super::types;
use super::formulas::Translator;
use super::mistakes::{Mistake, Resolved};
use crate::{AliasClass, Member, Symbol};

pub(super) enum Operand {
    Number(Expr),
    Pointer(Pointer),
    Place(Place),
}

#[derive(Clone)]
pub(super) struct Pointer {
    pub path: AccessPath,
    pub moment: Moment,
    /// In bytes, from where `path` points.
    pub offset: Expr,
    pub pointee: Type,
}

pub(super) struct Place {
    pub within: Within,
    pub moment: Moment,
    pub offset: i128,
    pub ty: Type,
    pub member: Option<Member>,
    bit_field: Option<BitField>,
    is_in_union: bool,
    is_volatile: bool,
    /// Nothing follows it in its object.
    is_last: bool,
}

pub(super) enum Within {
    Object(Root),
    /// The element at [`AccessPath::Index`] of this array, whose elements have this size.
    Element(AccessPath, i128),
}

impl Operand {
    pub fn into_number(self, text: &Expression) -> Resolved<Expr> {
        match self {
            Operand::Number(number) => Ok(number),
            _ => Err(Mistake::NotANumber(text.to_string())),
        }
    }
}

impl Pointer {
    /// The size of its elements. As in GNU C, `void` has one byte.
    pub fn stride(&self, text: &Expression) -> Resolved<i128> {
        let size = types::constant_size(&self.pointee).or(self.pointee.is_void().then_some(1));
        size.filter(|it| *it > 0)
            .ok_or_else(|| Mistake::NoSize(text.to_string()))
    }
}

impl Place {
    fn new(within: Within, moment: Moment, offset: i128, ty: &Type) -> Place {
        Place {
            within,
            moment,
            offset,
            ty: ty.clone(),
            member: None,
            bit_field: None,
            is_in_union: false,
            is_last: true,
            is_volatile: types::is_volatile(ty),
        }
    }

    pub fn class(&self) -> AliasClass {
        match self.is_in_union {
            true => AliasClass::ANY,
            false => types::class(types::innermost_element(&self.ty), self.member),
        }
    }

    /// The field of this name, even in an anonymous member.
    fn field(mut self, name: &str) -> Option<Place> {
        for field in path_to_field(&self.ty, name)? {
            self.offset += i128::from(field.offset?);
            self.is_last &= types::ends_its_record(&field);
            self.is_in_union |= field.owner.is_union;
            self.is_volatile |= types::is_volatile(&field.ty);
            (self.member, self.bit_field) = (types::member(&field), field.bit_field);
            self.ty = field.ty.clone();
        }
        Some(self)
    }
}

pub(super) fn path_to_field(ty: &Type, name: &str) -> Option<Vec<Arc<Field>>> {
    let definition = ty.as_record()?.definition()?;
    definition.fields.iter().find_map(|field| {
        let rest = match &field.name {
            Some(own) => (**own == *name).then(Vec::new)?,
            None => path_to_field(&field.ty, name)?,
        };
        Some([field.clone()].into_iter().chain(rest).collect())
    })
}

impl<'a> Translator<'a> {
    /// A number or a pointer, or the place of a structure.
    pub fn value(&mut self, expression: &'a Expression) -> Resolved<Operand> {
        match self.operand(expression)? {
            Operand::Place(place) => self.loaded(place, expression),
            other => Ok(other),
        }
    }

    pub fn pointer(&mut self, expression: &'a Expression) -> Resolved<Pointer> {
        match self.value(expression)? {
            Operand::Pointer(pointer) => Ok(pointer),
            _ => Err(Mistake::NotAPointer(expression.to_string())),
        }
    }

    pub fn place(&mut self, expression: &'a Expression) -> Resolved<Place> {
        match self.operand(expression)? {
            Operand::Place(place) => Ok(place),
            _ => Err(Mistake::NotAPlace(expression.to_string())),
        }
    }

    fn operand(&mut self, expression: &'a Expression) -> Resolved<Operand> {
        use ExpressionKind as Kind;
        self.steps_left = self.steps_left.checked_sub(1).ok_or(Mistake::TooLong)?;
        Ok(match &expression.kind {
            Kind::Name(name) => self.named(name, expression)?,
            Kind::Result => self.result(expression)?,
            Kind::Call(Function::Old, operands) => {
                let outer = std::mem::replace(&mut self.moment, Moment::Entry);
                let value = self.value(&operands[0]);
                self.moment = outer;
                value?
            }
            Kind::Field(base, name) => {
                let field = self.place(base)?.field(name);
                Operand::Place(field.ok_or_else(|| Mistake::NoField(name.clone(), owner(base)))?)
            }
            Kind::Unary(Unary::Dereference, operand) => {
                let pointer = self.pointer(operand)?;
                Operand::Place(self.pointed_at(pointer, Expr::ZERO, operand)?)
            }
            Kind::Index(operands) => {
                let (array, index) = (self.pointer(&operands[0])?, self.number(&operands[1])?);
                Operand::Place(self.pointed_at(array, index, &operands[0])?)
            }
            Kind::Unary(Unary::AddressOf, operand) => {
                let place = self.place(operand)?;
                let pointee = place.ty.clone();
                Operand::Pointer(address(place, None, pointee, operand)?)
            }
            Kind::Unary(Unary::SizeOf, operand) => Operand::Number(self.size_of(operand)?.into()),
            Kind::SizeOfType(name) => {
                let size = self.scope.unit.type_named(name).and_then(|it| it.size());
                let size = size.ok_or_else(|| Mistake::NoSize(name.clone()))?;
                Operand::Number(Expr::Const(size.into()))
            }
            Kind::Binary(operator, sides) if let Some(operator) = operator.arithmetic() => {
                self.applied(operator, sides)?
            }
            _ => Operand::Number(self.computed(expression)?),
        })
    }

    fn size_of(&mut self, operand: &'a Expression) -> Resolved<i128> {
        // The operand is not evaluated, so it adds no term.
        let mut apart = Translator::new(self.scope, self.moment);
        let parameter = operand.as_name().and_then(|it| self.parameter(it));
        let ty = match (parameter, apart.operand(operand)) {
            (Some((_, ty)), _) => Some(ty.clone()),
            (_, Ok(Operand::Place(place))) => Some(place.ty),
            (_, Err(mistake)) => {
                let named = operand
                    .as_name()
                    .and_then(|it| self.scope.unit.type_named(it));
                Some(named.ok_or(mistake)?)
            }
            _ => None,
        };
        let size = ty.as_ref().and_then(types::constant_size);
        size.ok_or_else(|| Mistake::NoSize(operand.to_string()))
    }

    pub fn parameter(&self, name: &str) -> Option<(u32, &'a Type)> {
        let names = self.scope.annotation.parameters.iter();
        let index = names
            .map(Option::as_deref)
            .position(|it| it == Some(name))?;
        let parameter = self.scope.subject?.as_function()?.parameters.get(index)?;
        Some((index as u32, &parameter.ty))
    }

    fn named(&mut self, name: &'a str, text: &'a Expression) -> Resolved<Operand> {
        let scope = self.scope;
        if self.bound == Some(name) {
            return Ok(Operand::Number(self.index_term()));
        }
        if let Some(place) = scope.bindings.iter().rposition(|it| it.0 == name) {
            let outer = std::mem::replace(&mut self.moment, Moment::Entry);
            self.scope.bindings = &scope.bindings[..place];
            let value = self.value(scope.bindings[place].1);
            (self.scope, self.moment) = (scope, outer);
            return value;
        }
        if let Some((index, ty)) = self.parameter(name) {
            return self.passed(
                |it| AccessPath::Parameter(index, it),
                Moment::Entry,
                ty,
                text,
            );
        }
        let object = |root, ty| Place::new(Within::Object(root), self.moment, 0, ty);
        if let Some(field) = scope
            .subject
            .and_then(|it| object(Root::Object, it).field(name))
        {
            return Ok(Operand::Place(field));
        }
        if let Some(global) = scope.unit.global(name) {
            let symbol = Symbol::new(&global.name, global.linkage, scope.unit_id);
            return Ok(Operand::Place(object(Root::Global(symbol), &global.ty)));
        }
        let built_in = [("false", 0), ("true", 1), ("NULL", 0)];
        let built_in = built_in.iter().find(|it| it.0 == name).map(|it| it.1);
        let constant = scope.unit.constant(name).or(built_in);
        let constant = constant.ok_or_else(|| Mistake::UnknownName(name.into()))?;
        Ok(Operand::Number(constant.into()))
    }

    fn result(&mut self, text: &'a Expression) -> Resolved<Operand> {
        let function = self.scope.subject.and_then(Type::as_function);
        let ty = function.map(|it| &it.result).filter(|it| !it.is_void());
        let ty = ty.filter(|_| self.moment == Moment::Return);
        self.passed(
            AccessPath::Result,
            Moment::Return,
            ty.ok_or(Mistake::NoResult)?,
            text,
        )
    }

    /// A parameter or the result. A structure is spoken of through a pointer to the copy that is
    /// passed, as it is at `moment`.
    fn passed(
        &mut self,
        path: impl FnOnce(crate::Scalar) -> AccessPath,
        moment: Moment,
        ty: &Type,
        text: &Expression,
    ) -> Resolved<Operand> {
        if ty.as_record().is_some() {
            let root = Root::Pointee(Arc::new(path(self.scope.types.machine.pointer())));
            return Ok(Operand::Place(Place::new(
                Within::Object(root),
                moment,
                0,
                ty,
            )));
        }
        let scalar = self.scope.types.scalar(ty).filter(|_| !ty.is_float());
        let scalar = scalar.ok_or_else(|| Mistake::Untracked(text.to_string()))?;
        Ok(self.scalar(path(scalar), self.moment, ty))
    }

    fn scalar(&mut self, path: AccessPath, moment: Moment, ty: &Type) -> Operand {
        match ty.pointee() {
            Some(pointee) => Operand::Pointer(Pointer {
                path,
                moment,
                offset: Expr::ZERO,
                pointee: pointee.clone(),
            }),
            None => Operand::Number(self.term(Measure::Value, path, moment)),
        }
    }

    /// `pointer[index]`.
    fn pointed_at(&mut self, pointer: Pointer, index: Expr, text: &Expression) -> Resolved<Place> {
        if pointer.moment != self.moment && !matches!(pointer.path, AccessPath::Address { .. }) {
            return Err(Mistake::OldPointer);
        }
        let bytes = pointer.offset.clone() + index.clone() * pointer.stride(text)?;
        let array = match &pointer.path {
            AccessPath::Address { array, .. } => *array,
            _ => None,
        };
        let (within, offset) = match (bytes.as_const(), pointer.path.clone()) {
            (Some(bytes), AccessPath::Address { root, offset, .. }) => {
                (Within::Object(root), offset + bytes)
            }
            (Some(bytes), path) => (Within::Object(Root::Pointee(Arc::new(path))), bytes),
            (None, path) => {
                let offset = pointer.offset.as_const().ok_or(Mistake::SecondIndex)?;
                if *self.index.get_or_insert(index.clone()) != index {
                    return Err(Mistake::SecondIndex);
                }
                (Within::Element(path, pointer.stride(text)?), offset)
            }
        };
        Ok(Place {
            member: array.map(|it| it.member),
            ..Place::new(within, pointer.moment, offset, &pointer.pointee)
        })
    }

    fn loaded(&mut self, place: Place, text: &Expression) -> Resolved<Operand> {
        if let Some((element, length)) = place.ty.as_array() {
            // A field of length 1 is an old spelling of a flexible one.
            let is_bounded = matches!(length, ArrayLength::Fixed(2..));
            let bytes = types::constant_size(&place.ty).filter(|_| is_bounded);
            let array = place.member.zip(bytes).map(|(member, bytes)| ArrayField {
                member,
                bytes,
                is_last: place.is_last,
            });
            let element = element.clone();
            return Ok(Operand::Pointer(address(place, array, element, text)?));
        }
        if place.ty.as_record().is_some() {
            return Ok(Operand::Place(place));
        }
        let scalar = self.scope.types.stored_scalar(&place.ty, place.bit_field);
        let scalar = scalar.filter(|_| !place.ty.is_float());
        let scalar = scalar.ok_or_else(|| Mistake::Untracked(text.to_string()))?;
        let (offset, class) = (place.offset, place.class());
        let path = match place.within {
            Within::Object(root) => AccessPath::Memory {
                root,
                offset,
                scalar,
                class,
            },
            Within::Element(array, stride) => AccessPath::Element {
                array: Arc::new(array),
                stride,
                offset,
                scalar,
                class,
            },
        };
        self.volatile
            .extend(place.is_volatile.then(|| path.clone()));
        Ok(self.scalar(path, place.moment, &place.ty))
    }
}

fn address(
    place: Place,
    array: Option<ArrayField>,
    pointee: Type,
    text: &Expression,
) -> Resolved<Pointer> {
    let Within::Object(root) = place.within else {
        return Err(Mistake::AddressOfElement(text.to_string()));
    };
    Ok(Pointer {
        path: AccessPath::Address {
            root,
            offset: place.offset,
            array,
        },
        moment: place.moment,
        offset: Expr::ZERO,
        pointee,
    })
}

/// The `p` of `p->field`, or the `s` of `s.field`.
fn owner(base: &Expression) -> String {
    match &base.kind {
        ExpressionKind::Unary(Unary::Dereference, pointer) => pointer.to_string(),
        _ => base.to_string(),
    }
}
