//! The values of a contract's expressions at a call.
//!
//! What cannot be evaluated is `Unknown`. As a number or a condition that is any value, so a
//! requirement that mentions it is not proved, and a promise that does says nothing.

use loophead_contracts::stated::{Binary, Expression, ExpressionKind, Function, Unary};
use loophead_ir::{BinaryOp, Comparison, Cond, Expr, Range, Unknown};
use loophead_mir::{AliasClass, Family, OFFSETS, Scalar};

use super::catalogue;
use super::context::{Buffer, Context, Value};
use super::prototype::{self, Declaration, Type};
use crate::transfer::Held;
use crate::transfer::loads::Read;

pub(super) const CONSTANTS: &str =
    "INT_MIN INT_MAX SIZE_MAX RAND_MAX PATH_MAX BUFSIZ L_tmpnam L_ctermid MB_CUR_MAX MSG_TRUNC";

impl Context<'_, '_, '_> {
    pub fn value(&mut self, expression: &'static Expression) -> Value {
        self.evaluate(expression).unwrap_or(Value::Unknown)
    }

    pub fn integer(&mut self, expression: &'static Expression) -> Expr {
        match self.value(expression) {
            Value::Number(number) => number,
            _ => self.transfer.arbitrary(OFFSETS, Unknown::Opaque),
        }
    }

    pub fn pointer(&mut self, expression: &'static Expression) -> Option<Buffer> {
        match self.value(expression) {
            Value::Pointer(buffer) => Some(buffer),
            _ => None,
        }
    }

    fn evaluate(&mut self, expression: &'static Expression) -> Option<Value> {
        use ExpressionKind as Kind;
        let number = match &expression.kind {
            Kind::Number(number) => Expr::Const(*number),
            Kind::Name(name) => return self.named(name),
            Kind::Result => return self.result_value(),
            Kind::SizeOfType(name) => Type::named(name).size(self.transfer.machine)?.into(),
            Kind::Unary(Unary::Negate, operand) => -self.integer(operand),
            Kind::Unary(Unary::Dereference, _) | Kind::Index(_) | Kind::Field(..) => {
                let place = self.place(expression)?;
                return self.load(&place);
            }
            Kind::Binary(operator, operands) if let Some(operator) = operator.arithmetic() => {
                let (left, right) = (self.value(&operands[0]), self.integer(&operands[1]));
                match (left, operator) {
                    (Value::Number(left), _) => Expr::binary(operator, left, right),
                    (Value::Pointer(start), BinaryOp::Add) => {
                        return Some(Value::Pointer(self.advanced(&start, right)));
                    }
                    _ => return None,
                }
            }
            Kind::Conditional(parts) => {
                let holds = self.truth(&parts[0]);
                let (then, otherwise) = (self.value(&parts[1]), self.value(&parts[2]));
                return chosen(holds, then, otherwise);
            }
            Kind::Call(function, operands) if *function != Function::String => {
                return self.applied(*function, operands);
            }
            Kind::Binary(..) | Kind::Unary(Unary::Not, _) | Kind::Call(..) => {
                Expr::select(self.truth(expression), Expr::ONE, Expr::ZERO)
            }
            Kind::Unary(..) | Kind::Slice(_) | Kind::All(..) => return None,
        };
        Some(Value::Number(number))
    }

    fn named(&mut self, name: &str) -> Option<Value> {
        if let Some((_, value)) = self.bound.iter().rfind(|it| it.0 == name) {
            return Some(value.clone());
        }
        let Some(index) = self.model.prototype.position(name) else {
            return Some(Value::Number(self.constant(name)?.into()));
        };
        match self.values[index].clone()? {
            Held::Number(number) => Some(Value::Number(number)),
            Held::Pointer(_) => {
                let ty = self.model.prototype.parameters[index].ty;
                self.buffer(index, ty).map(Value::Pointer)
            }
        }
    }

    fn constant(&self, name: &str) -> Option<i128> {
        let machine = self.transfer.machine;
        let is_windows = machine.pointer_bytes == 8 && machine.long_bits == 32;
        Some(match name {
            "INT_MIN" => Range::signed(machine.int_bits).min,
            "RAND_MAX" if is_windows => 0x7fff,
            "INT_MAX" | "RAND_MAX" => Range::signed(machine.int_bits).max,
            "SIZE_MAX" => machine.pointer().range().max,
            "PATH_MAX" | "BUFSIZ" | "L_tmpnam" | "L_ctermid" if machine.is_bsd => 1024,
            "PATH_MAX" => 4096,
            "BUFSIZ" if is_windows => 512,
            // That of newlib, which small machines use.
            "BUFSIZ" if machine.pointer_bytes < 8 => 1024,
            "BUFSIZ" => 8192,
            "L_tmpnam" => 20,
            "L_ctermid" => 9,
            // The most in any locale.
            "MB_CUR_MAX" => 6,
            "MSG_TRUNC" if machine.is_bsd => 0x10,
            "MSG_TRUNC" => 0x20,
            _ => return None,
        })
    }

    fn result_value(&mut self) -> Option<Value> {
        match self.result.clone()? {
            Held::Number(number) => Some(Value::Number(number)),
            Held::Pointer(at) => Some(Value::Pointer(Buffer {
                at,
                ty: self.model.prototype.result,
                argument: 0,
                is_argument: false,
            })),
        }
    }

    fn applied(&mut self, function: Function, operands: &'static [Expression]) -> Option<Value> {
        let number = match (function, operands) {
            (Function::Min, [left, right]) => self.integer(left).min(self.integer(right)),
            (Function::Max, [left, right]) => self.integer(left).max(self.integer(right)),
            (Function::Strlen, [string]) => {
                let string = self.pointer(string)?;
                self.length(&string)
            }
            (Function::Bytes, [pointer]) => {
                let pointer = self.pointer(pointer)?;
                self.transfer.room_after(&pointer.at)
            }
            (Function::Extension(name), _) => return self.primitive_value(name, operands),
            _ => return None,
        };
        Some(Value::Number(number))
    }

    pub fn truth(&mut self, expression: &'static Expression) -> Cond {
        use ExpressionKind as Kind;
        let known = match &expression.kind {
            Kind::Unary(Unary::Not, operand) => Some(!self.truth(operand)),
            Kind::Binary(Binary::And, it) => {
                Some(Cond::all([self.truth(&it[0]), self.truth(&it[1])]))
            }
            Kind::Binary(Binary::Or, it) => {
                Some(Cond::any([self.truth(&it[0]), self.truth(&it[1])]))
            }
            Kind::Binary(operator, operands) if operator.arithmetic().is_none() => {
                let (left, right) = (self.value(&operands[0]), self.value(&operands[1]));
                self.compared(*operator, left, right)
            }
            Kind::Call(Function::String, operands) => self.pointer(&operands[0]).map(|string| {
                let length = self.length(&string);
                let bytes = self.bytes_of(&string, length + 1);
                Cond::at_most(bytes, self.transfer.room_after(&string.at))
            }),
            _ => {
                let value = self.value(expression);
                self.compared(Binary::Unequal, value, Value::Number(Expr::ZERO))
            }
        };
        known.unwrap_or_else(|| self.transfer.either_way())
    }

    fn compared(&mut self, operator: Binary, left: Value, right: Value) -> Option<Cond> {
        let (left, right) = match (left, right) {
            (Value::Number(left), Value::Number(right)) => (left, right),
            (Value::Pointer(pointer), Value::Number(zero @ Expr::Const(0))) => {
                match self.is_null(&pointer.at) {
                    Some(is_null) => (Expr::Const((!is_null).into()), zero),
                    None => (self.transfer.address(&pointer.at), zero),
                }
            }
            _ => return None,
        };
        Some(match (operator, left, right) {
            // A condition that `let` has named is tested as itself.
            (Binary::Unequal, Expr::Select(it), Expr::Const(0))
                if (&it.1, &it.2) == (&Expr::ONE, &Expr::ZERO) =>
            {
                it.0.clone()
            }
            (Binary::Less, a, b) | (Binary::Greater, b, a) => Cond::less(a, b),
            (Binary::AtMost, a, b) | (Binary::AtLeast, b, a) => Cond::at_most(a, b),
            (Binary::Equal, a, b) => Cond::equal(a, b),
            (_, a, b) => Cond::compare(Comparison::NotEqual, a, b),
        })
    }

    /// `start + count`.
    pub fn advanced(&mut self, start: &Buffer, count: Expr) -> Buffer {
        if count == Expr::ZERO {
            return start.clone();
        }
        let bytes = self.bytes_of(start, count);
        start.moved_to(start.at.clone().plus(bytes))
    }

    /// A pointer to `*p`, `p[k]` or a field of one.
    pub fn place(&mut self, place: &'static Expression) -> Option<Buffer> {
        match &place.kind {
            ExpressionKind::Unary(Unary::Dereference, pointer) => self.pointer(pointer),
            ExpressionKind::Index(operands) => {
                let (start, index) = (self.pointer(&operands[0])?, self.integer(&operands[1]));
                Some(self.advanced(&start, index))
            }
            ExpressionKind::Field(base, name) => {
                let whole = self.place(base)?;
                let (fields, size) = self.layout(whole.ty.pointee()?)?;
                // The program's headers may lay the structure out in another way.
                self.element_size(&whole).filter(|it| *it == size)?;
                let (offset, field) = fields.into_iter().find(|it| it.1.name == name)?;
                let mut pointer = whole.moved_to(whole.at.clone().plus(offset.into()));
                pointer.ty = field.ty;
                pointer.ty.stars += 1;
                Some(pointer)
            }
            _ => None,
        }
    }

    pub fn layout(&self, ty: Type) -> Option<(Vec<(i128, Declaration)>, i128)> {
        prototype::layout(catalogue::structure(ty)?, self.transfer.machine)
    }

    /// The scalar at `place`, and the class of an access to it.
    pub fn typed(&self, place: &Buffer) -> Option<(Scalar, AliasClass)> {
        let scalar = place.ty.pointee()?.scalar(self.transfer.machine)?;
        let written = self.call.arguments[place.argument].pointee;
        let family = match scalar.is_pointer() {
            true => Family::Pointer,
            false => Family::Integer(scalar.bytes() as u8),
        };
        let is_as_written = !place.is_argument || written.is_some_and(|it| it.1.family == family);
        let class = AliasClass {
            family,
            member: None,
        };
        Some((
            scalar,
            if is_as_written {
                class
            } else {
                AliasClass::ANY
            },
        ))
    }

    pub fn load(&mut self, place: &Buffer) -> Option<Value> {
        let (scalar, class) = self.typed(place).filter(|_| !place.at.is_null())?;
        let at = self
            .transfer
            .locate(place.at.clone(), scalar.bytes().into(), class, None);
        self.transfer.note_access(&at.footprint, false);
        let read = Read::unnamed(&at, scalar);
        Some(match self.transfer.fetch(&read) {
            Held::Number(number) => Value::Number(number),
            Held::Pointer(at) => Value::Pointer(Buffer {
                ty: place.ty.pointee()?,
                ..place.moved_to(at)
            }),
        })
    }
}

/// `holds ? then : otherwise`. Of two pointers, the second must be null.
pub(super) fn chosen(holds: Cond, then: Value, otherwise: Value) -> Option<Value> {
    match (then, otherwise) {
        (then, _) if holds == Cond::TRUE => Some(then),
        (_, otherwise) if holds == Cond::FALSE => Some(otherwise),
        (Value::Number(then), Value::Number(otherwise)) => {
            Some(Value::Number(Expr::select(holds, then, otherwise)))
        }
        (Value::Pointer(then), Value::Number(Expr::Const(0))) => Some(Value::Pointer(
            then.moved_to(then.at.clone().or_null(holds)),
        )),
        _ => None,
    }
}
