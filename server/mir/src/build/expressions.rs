//! The values and side effects of expressions.

use loophead_c::{self as c, BinaryOp as Operator, ExprKind, Span, Type, UnaryOp};
use loophead_ir::{BinaryOp, Expr, float};

use super::places::Lvalue;
use super::{Builder, Operand, scan, types};
use crate::Scalar;
use crate::body::*;

/// Stands in for integers too wide to track.
const WIDE: Scalar = Scalar::integer(true, 66);

fn is_negated(offset: &c::Expr) -> bool {
    matches!(
        scan::without_conversions(offset).kind,
        ExprKind::Integer(..0) | ExprKind::Unary(UnaryOp::Negate, _)
    )
}

impl Builder<'_> {
    pub(super) fn effects(&mut self, expr: &c::Expr) {
        self.value(expr);
    }

    /// The result is a number or a pointer whenever the type is tracked.
    pub(super) fn value(&mut self, expr: &c::Expr) -> Operand {
        let operand = self.evaluate(expr);
        match self.types.scalar(&expr.ty) {
            Some(scalar) => self.scalar(operand, scalar, expr.span).into(),
            None if matches!(operand, Operand::Aggregate(_)) => operand,
            None => {
                self.escape(operand);
                Operand::Opaque
            }
        }
    }

    fn evaluate(&mut self, expr: &c::Expr) -> Operand {
        match &expr.kind {
            ExprKind::Integer(value) => Operand::Number(Expr::Const(*value)),
            ExprKind::Float(value) => Operand::Number(Expr::Const(float::ordinal(*value))),
            ExprKind::Load(lvalue) => self.read(lvalue),
            ExprKind::Decay(lvalue) | ExprKind::AddressOf(lvalue) => self.address_of(lvalue),
            ExprKind::Convert { operand, .. } => self.conversion(operand, expr),
            ExprKind::Unary(UnaryOp::Not, _) | ExprKind::And(..) | ExprKind::Or(..) => {
                self.logical_value(expr)
            }
            ExprKind::Binary(operator, ..) if operator.is_comparison() => self.logical_value(expr),
            ExprKind::Unary(operator, operand) => {
                let operand = self.value(operand);
                self.unary(*operator, operand, &expr.ty)
            }
            ExprKind::Binary(operator, left, right) => {
                let operands = self.unordered_values(left, right);
                self.arithmetic(*operator, operands, &expr.ty, right, expr.span)
            }
            ExprKind::PointerOffset {
                pointer,
                offset,
                subtract,
            } => {
                let (start, elements) = self.unordered_values(pointer, offset);
                self.moved(start, &pointer.ty, (elements, offset), *subtract)
            }
            ExprKind::PointerDifference(left, right) => self.difference(left, right, expr.span),
            ExprKind::Conditional {
                test,
                then,
                otherwise,
            } => self.conditional(expr, test, [then, otherwise]),
            ExprKind::OrElse { value, otherwise } => self.or_else(expr, value, otherwise),
            ExprKind::Comma(first, last) => {
                self.sequenced(|this| this.effects(first));
                self.value(last)
            }
            ExprKind::Assign { target, value } => {
                self.check_function_pointer(value, &target.ty);
                let (lvalue, operand) = self.target_and_value(target, value);
                let stored = self.store(lvalue, target, operand, expr.span);
                self.show(&stored, &target.ty, target.span);
                stored
            }
            ExprKind::Update(update) => self.update(update, expr.span),
            ExprKind::Call(call) => self.call(call, expr),
            ExprKind::Statements(statements, result) => self.scope(statements, |this| {
                result.as_ref().map_or(Operand::Opaque, |result| {
                    let operand = this.full_value(result);
                    this.pin(operand, result)
                })
            }),
            ExprKind::VaArg(list) => {
                // The list is read, whether the target's `va_list` is an array or not.
                match &list.kind {
                    ExprKind::Decay(array) => self.read(array),
                    _ if list.is_lvalue() => self.read(list),
                    _ => self.value(list),
                };
                self.expose(&expr.ty);
                // Nothing checks that the argument that was passed has this type.
                match expr.ty.is_pointer() {
                    true => self.cast_from(Operand::Opaque, 0, expr),
                    false => Operand::Opaque,
                }
            }
            ExprKind::Broken(broken) => {
                self.broken(broken, expr.span);
                Operand::Opaque
            }
            ExprKind::Function(_) => self.address_of(expr),
            ExprKind::LabelAddress(_) | ExprKind::Opaque => Operand::Opaque,
            // An lvalue where no value is wanted, or of a type that is not known.
            ExprKind::String(_)
            | ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Undeclared(_)
            | ExprKind::Deref(_)
            | ExprKind::Index { .. }
            | ExprKind::Member { .. }
            | ExprKind::UnknownMember(_)
            | ExprKind::CompoundLiteral(..) => {
                let address = self.address_of(expr);
                self.escape(address);
                Operand::Opaque
            }
        }
    }

    /// The operand as a value of this kind, or any value if it is of another.
    pub(super) fn scalar(&mut self, operand: Operand, scalar: Scalar, span: Span) -> Value {
        match operand {
            Operand::Number(number) if !scalar.is_pointer() => Value::Number(number),
            Operand::Pointer(pointer) if scalar.is_pointer() => Value::Pointer(pointer),
            other => {
                self.escape(other);
                let register = self.opaque(scalar, span);
                self.mir.value_in(register)
            }
        }
    }

    pub(super) fn scalar_or_escape(
        &mut self,
        operand: Operand,
        scalar: Option<Scalar>,
        span: Span,
    ) -> Option<Value> {
        let Some(scalar) = scalar else {
            if let Operand::Aggregate(object) = operand {
                self.emit(Instruction::CheckSet(object), span);
            }
            self.escape(operand);
            return None;
        };
        Some(self.scalar(operand, scalar, span))
    }

    pub(super) fn number_from(&mut self, operand: Operand, expr: &c::Expr) -> Expr {
        match operand {
            Operand::Number(number) => number,
            other => {
                self.escape(other);
                self.opaque(WIDE, expr.span).into()
            }
        }
    }

    pub(super) fn pointer_from(&mut self, operand: Operand, span: Span) -> Pointer {
        match operand {
            Operand::Pointer(pointer) => pointer,
            _ => {
                let register = self.opaque(self.types.machine.pointer(), span);
                Pointer::to(Base::Register(register))
            }
        }
    }

    pub(super) fn escape(&mut self, operand: Operand) {
        if let Operand::Pointer(pointer) = operand {
            self.emit_at(Instruction::Escape(pointer), None);
        }
    }

    pub(super) fn escape_object(&mut self, object: ObjectId) {
        self.escape(Operand::Pointer(Pointer::to(Base::Object(object))));
    }

    fn conversion(&mut self, operand: &c::Expr, whole: &c::Expr) -> Operand {
        let value = self.value(operand);
        let converted = self.convert(value, &operand.ty, &whole.ty, whole.span);
        self.note_cast(operand, &whole.ty, &converted);
        let converted = self.cast_pointer(converted, operand, whole);
        let Some(record) = whole.ty.pointee().and_then(Type::as_record) else {
            return converted;
        };
        if let Operand::Pointer(object) = &converted {
            self.touch_cast(object, operand, whole);
        }
        // A cast may turn a pointer to a field into one to its structure: after a subtraction, as
        // in `(struct s *)(p - offsetof(struct s, name))`, or directly if the field comes first.
        let first_array =
            || types::member(record.definition()?.fields.first()?).filter(|it| it.is_array);
        let only = match &scan::without_conversions(operand).kind {
            ExprKind::PointerOffset { subtract: true, .. } => None,
            ExprKind::Decay(_) if first_array().is_none() => return converted,
            _ if self.has_moved_back => None,
            // The callee may be inlined, and may do that subtraction.
            ExprKind::Call(call) if self.library_function(call).is_none() => None,
            _ => match first_array() {
                None => return converted,
                first => first,
            },
        };
        let Operand::Pointer(pointer) = converted else {
            return converted;
        };
        let release = |register| Instruction::Release(register, pointer, only);
        let register = self.temporary(self.types.machine.pointer(), whole.span, release);
        self.set_element_size(register, &whole.ty);
        self.operand_in(register)
    }

    /// The size of `ty`, or an unknown number.
    pub(super) fn stride(&mut self, ty: Option<&Type>, span: Span) -> Expr {
        let size = ty.and_then(|ty| self.size_of(ty));
        size.unwrap_or_else(|| self.opaque(self.types.difference(), span).into())
    }

    fn moved(
        &mut self,
        start: Operand,
        ty: &Type,
        (elements, written): (Operand, &c::Expr),
        backward: bool,
    ) -> Operand {
        let elements = self.number_from(elements, written);
        self.has_moved_back |= backward || is_negated(written);
        let bytes = elements * self.stride(ty.pointee(), written.span);
        let Pointer { base, offset } = self.pointer_from(start, written.span);
        let offset = match backward {
            true => offset - bytes,
            false => offset + bytes,
        };
        Operand::Pointer(Pointer { base, offset })
    }

    fn difference(&mut self, left: &c::Expr, right: &c::Expr, span: Span) -> Operand {
        let (Operand::Pointer(first), Operand::Pointer(second)) =
            self.unordered_values(left, right)
        else {
            return Operand::Opaque;
        };
        let subtract = |register| Instruction::Difference(register, Box::new((first, second)));
        let bytes = self.temporary(self.types.difference(), span, subtract);
        match self.stride(left.ty.pointee(), span) {
            Expr::Const(0) => Operand::Opaque,
            size => Operand::Number(Expr::binary(BinaryOp::Div, bytes.into(), size)),
        }
    }

    fn target_and_value(&mut self, target: &c::Expr, value: &c::Expr) -> (Lvalue, Operand) {
        let (mut lvalue, mut operand) = (Lvalue::Nowhere, Operand::Opaque);
        self.unordered(&[target, value], |this, index| match index {
            0 => lvalue = this.lvalue(target),
            _ => operand = this.value(value),
        });
        (lvalue, operand)
    }

    fn update(&mut self, update: &c::Update, span: Span) -> Operand {
        let (operator, target, value) = (update.operator, &update.target, &update.value);
        let (mut lvalue, operand) = self.target_and_value(target, value);
        let old = self.load(&mut lvalue, target);
        let new = if target.ty.is_pointer() {
            let backward = operator == Operator::Subtract;
            self.moved(old.clone(), &target.ty, (operand, value), backward)
        } else {
            let ty = &update.computation;
            let widened = self.convert(old.clone(), &target.ty, ty, span);
            let mut result = self.arithmetic(operator, (widened, operand), ty, value, span);
            // An atomic wraps where a plain signed integer would overflow.
            if target.ty.qualifiers.is_atomic {
                result = Operand::Opaque;
            }
            self.convert(result, ty, &target.ty, span)
        };
        match lvalue {
            Lvalue::Register(register, scalar) if update.yields_old => {
                let assignment = Instruction::Assign(register, self.scalar(new, scalar, span));
                let site = self.site(span);
                self.mention(target, true);
                self.deferred.push((assignment, Some(site)));
                old
            }
            _ => {
                let new = self.store(lvalue, target, new, span);
                if update.yields_old { old } else { new }
            }
        }
    }

    /// Lets code that is not understood write to `lvalue`.
    pub(super) fn clobber(&mut self, lvalue: &c::Expr) {
        let mut place = self.lvalue(lvalue);
        let old = self.load(&mut place, lvalue);
        self.escape(old);
        self.spoil_field(lvalue);
        self.store(place, lvalue, Operand::Opaque, lvalue.span);
    }

    pub(super) fn show(&mut self, operand: &Operand, ty: &Type, span: Span) {
        let value = match operand {
            Operand::Number(Expr::Const(_)) => return,
            Operand::Number(number) => Value::Number(number.clone()),
            Operand::Pointer(pointer) => Value::Pointer(pointer.clone()),
            Operand::Aggregate(_) | Operand::Opaque => return,
        };
        let show = Instruction::Show {
            value,
            is_float: ty.is_float(),
            element_size: types::pointee_size(ty),
        };
        self.emit(show, span);
    }
}
