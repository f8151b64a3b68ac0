//! Operators and conversions on numbers.

use loophead_c::{self as c, BinaryOp as Operator, Span, Type, UnaryOp};
use loophead_ir::float::{FloatOp, Format};
use loophead_ir::{BinaryOp, Cond, Expr, Range, Sort};
use rustc_hash::FxHashSet;

use super::{Builder, Operand, scan, types};
use crate::Scalar;
use crate::body::*;

impl Builder<'_> {
    /// `left operator right` in the type `ty`. `divisor` is the right operand as written.
    pub(super) fn arithmetic(
        &mut self,
        operator: Operator,
        (left, right): (Operand, Operand),
        ty: &Type,
        divisor: &c::Expr,
        span: Span,
    ) -> Operand {
        if matches!(operator, Operator::Divide | Operator::Remainder) {
            self.check_divisor(&right, divisor, span);
        }
        let result = match (left, right, self.types.scalar(ty)) {
            (Operand::Number(left), Operand::Number(right), Some(Scalar::Float(format))) => {
                float_operation(operator).map(|op| Expr::float(op, format, left, right))
            }
            (Operand::Number(left), Operand::Number(right), Some(ty @ Scalar::Integer { .. })) => {
                self.integer_arithmetic(operator, left, right, ty.range())
            }
            (left, right, _) => {
                self.escape(left);
                self.escape(right);
                None
            }
        };
        result.map_or(Operand::Opaque, Operand::Number)
    }

    fn integer_arithmetic(
        &self,
        operator: Operator,
        left: Expr,
        right: Expr,
        range: Range,
    ) -> Option<Expr> {
        let op = match operator {
            Operator::Add => BinaryOp::Add,
            Operator::Subtract => BinaryOp::Sub,
            Operator::Multiply => BinaryOp::Mul,
            Operator::Divide => BinaryOp::Div,
            Operator::Remainder => BinaryOp::Rem,
            Operator::ShiftLeft => BinaryOp::Shl,
            Operator::ShiftRight => BinaryOp::Shr,
            Operator::BitAnd => BinaryOp::And,
            Operator::BitOr => BinaryOp::Or,
            Operator::BitXor => BinaryOp::Xor,
            _ => return None,
        };
        let counts = Range::new(0, i128::from(range.size().ilog2()) - 1);
        let is_undefined = match (op, right.as_const()) {
            (BinaryOp::Div | BinaryOp::Rem, Some(divisor)) => divisor == 0,
            (BinaryOp::Shl | BinaryOp::Shr, Some(count)) => !counts.contains(count),
            _ => false,
        };
        let may_negate = range.min < 0 && right.as_const().is_none_or(|divisor| divisor == -1);
        let exact = |left, right| Expr::binary(op, left, right);
        Some(match op {
            // `x / 0` and `x << 64` give any value, so that the code after them is still analysed.
            _ if is_undefined => return None,
            BinaryOp::Add | BinaryOp::Sub if self.wraps(range) => Expr::wrap(
                range,
                exact(unwrapped(left, range), unwrapped(right, range)),
            ),
            BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul => {
                self.in_range(range, exact(left, right))
            }
            BinaryOp::Div if may_negate => self.in_range(range, exact(left, right)),
            // Compilers define `1 << 31`, and code relies on it.
            BinaryOp::Shl => Expr::wrap(range, exact(left, Expr::fits(counts, right))),
            // A count out of range is an overflow too, and most processors take its low bits.
            BinaryOp::Shr => exact(left, Expr::fits(counts, right)),
            _ => exact(left, right),
        })
    }

    fn wraps(&self, range: Range) -> bool {
        range.min == 0 || self.types.machine.signed_overflow_wraps
    }

    /// The result of an operation that may overflow. Compilers fold constants by wrapping.
    fn in_range(&self, range: Range, exact: Expr) -> Expr {
        if self.wraps(range) || exact.as_const().is_some() {
            Expr::wrap(range, exact)
        } else {
            Expr::fits(range, exact)
        }
    }

    pub(super) fn unary(&mut self, operator: UnaryOp, operand: Operand, ty: &Type) -> Operand {
        let (Operand::Number(value), Some(scalar)) = (operand, self.types.scalar(ty)) else {
            return Operand::Opaque;
        };
        let range = scalar.range();
        Operand::Number(match (operator, scalar) {
            (UnaryOp::Negate, Scalar::Float(format)) => {
                Expr::float(FloatOp::Sub, format, Expr::ZERO, value)
            }
            (UnaryOp::Negate, _) => self.in_range(range, -value),
            (UnaryOp::Complement, Scalar::Integer { .. }) => {
                Expr::Const(range.min + range.max) - value
            }
            _ => return Operand::Opaque,
        })
    }

    pub(super) fn convert(
        &mut self,
        operand: Operand,
        from: &Type,
        to: &Type,
        span: Span,
    ) -> Operand {
        if to.is_void() {
            return Operand::Opaque;
        }
        if types::is_bool(to) {
            return self.truth_value(operand, span);
        }
        match (operand, self.types.scalar(from), self.types.scalar(to)) {
            (pointer @ Operand::Pointer(_), _, Some(Scalar::Pointer { .. })) => pointer,
            (Operand::Number(Expr::Const(0)), _, Some(Scalar::Pointer { .. })) => {
                Operand::Pointer(Pointer::to(Base::Null))
            }
            (Operand::Number(value), Some(from), Some(to)) if !to.is_pointer() => {
                Operand::Number(convert_number(value, from, to))
            }
            (aggregate @ Operand::Aggregate(_), ..) if from.as_record() == to.as_record() => {
                aggregate
            }
            (operand, ..) => {
                self.escape(operand);
                Operand::Opaque
            }
        }
    }

    fn check_divisor(&mut self, operand: &Operand, written: &c::Expr, span: Span) {
        let is_literal = |value: &c::Expr| match value.kind {
            c::ExprKind::Integer(value) => value != 0,
            c::ExprKind::Float(_) => true,
            _ => false,
        };
        let is_float = written.ty.is_float();
        let is_number = matches!(operand, Operand::Number(_));
        if is_literal(scan::without_conversions(written)) || !(is_number || written.ty.is_integer())
        {
            return;
        }
        let divisor = self.number_from(operand.clone(), written);
        self.emit(Instruction::CheckDivisor { divisor, is_float }, span);
    }

    /// Dividing by a floating zero is defined, so it is checked only where the code tests the
    /// divisor.
    pub(super) fn drop_untested_float_divisions(&mut self) {
        let mut tested = FxHashSet::default();
        for block in &self.mir.blocks {
            if let Exit::Branch(Test::Numbers(condition), ..) = &block.exit {
                condition.for_each_comparison(&mut |_, left, right| {
                    tested.extend([left, right].into_iter().filter_map(Expr::as_var));
                });
            }
        }
        tested.retain(|var| self.mir.variables.sort(*var) == Sort::Float);
        for block in self.mir.blocks.iter_mut().map(std::sync::Arc::make_mut) {
            block.instructions.retain(|it| match &it.0 {
                Instruction::CheckDivisor { divisor, is_float } if *is_float => {
                    divisor.as_var().is_some_and(|var| tested.contains(&var))
                }
                _ => true,
            });
        }
    }
}

fn float_operation(operator: Operator) -> Option<FloatOp> {
    match operator {
        Operator::Add => Some(FloatOp::Add),
        Operator::Subtract => Some(FloatOp::Sub),
        Operator::Multiply => Some(FloatOp::Mul),
        Operator::Divide => Some(FloatOp::Div),
        _ => None,
    }
}

pub(super) fn convert_number(value: Expr, from: Scalar, to: Scalar) -> Expr {
    let float = |op, format, value| Expr::float(op, format, value, Expr::ZERO);
    match (from, to) {
        (Scalar::Float(Format::Double), Scalar::Float(Format::Single)) => {
            float(FloatOp::Round, Format::Single, value)
        }
        (Scalar::Float(_), Scalar::Float(_)) => value,
        (_, Scalar::Float(format)) => float(FloatOp::FromInteger, format, value),
        (Scalar::Float(from), _) => Expr::wrap(to.range(), float(FloatOp::ToInteger, from, value)),
        _ if to.range().includes(from.range()) => value,
        _ => Expr::wrap(to.range(), value),
    }
}

/// A sum that wraps need not wrap its operands first: `(i - 1) + 1` is `i`, even for an unsigned 0.
fn unwrapped(operand: Expr, range: Range) -> Expr {
    match &operand {
        Expr::Wrap(inner)
            if inner.0 == range
                && !matches!(inner.1, Expr::Binary(BinaryOp::Mul | BinaryOp::Shl, _)) =>
        {
            inner.1.clone()
        }
        _ => operand,
    }
}

pub(super) fn truth(value: Expr) -> Cond {
    match &value {
        Expr::Select(parts) if (&parts.1, &parts.2) == (&Expr::ONE, &Expr::ZERO) => parts.0.clone(),
        _ => Cond::unequal(value, 0),
    }
}
