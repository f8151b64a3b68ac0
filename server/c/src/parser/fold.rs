//! Constant folding. An operation with undefined behaviour, such as `INT_MAX + 1`, is not folded,
//! so that the analysis can report it. Where C demands a constant, signed overflow wraps.

use super::Parser;
use crate::{BinaryOp, Expr, ExprKind, FloatKind, IntegerType, Rank, Type, TypeKind, UnaryOp};
use loophead_preprocess::FloatEvaluation;
use std::cmp::Ordering;

fn compare(operator: BinaryOp, order: Option<Ordering>) -> Option<ExprKind> {
    let order = order?;
    let holds = match operator {
        BinaryOp::Less => order.is_lt(),
        BinaryOp::LessEqual => order.is_le(),
        BinaryOp::Greater => order.is_gt(),
        BinaryOp::GreaterEqual => order.is_ge(),
        BinaryOp::Equal => order.is_eq(),
        BinaryOp::NotEqual => order.is_ne(),
        _ => return None,
    };
    Some(ExprKind::Integer(holds.into()))
}

/// Returns the address in a pointer that is made from an integer, such as
/// `&((struct s *)0)->member`.
fn constant_address(pointer: &Expr) -> Option<i128> {
    match &pointer.kind {
        ExprKind::Convert { operand, .. } if operand.ty.is_pointer() => constant_address(operand),
        ExprKind::Convert { operand, .. } => operand.as_integer().filter(|&address| address >= 0),
        ExprKind::AddressOf(place) | ExprKind::Decay(place) => constant_place(place),
        ExprKind::PointerOffset {
            pointer,
            offset,
            subtract: false,
        } => constant_element(pointer, offset),
        _ => None,
    }
}

fn constant_place(place: &Expr) -> Option<i128> {
    match &place.kind {
        ExprKind::Deref(pointer) => constant_address(pointer),
        ExprKind::Member { base, field } => constant_place(base)?.checked_add(field.offset?.into()),
        ExprKind::Index { base, index } => constant_element(base, index),
        _ => None,
    }
}

fn constant_element(pointer: &Expr, index: &Expr) -> Option<i128> {
    let distance = index
        .as_integer()?
        .checked_mul(pointer.ty.pointee()?.size()?.into())?;
    constant_address(pointer)?.checked_add(distance)
}

impl Parser<'_> {
    pub(super) fn fold_conversion(&self, operand: &Expr, ty: &Type) -> Option<ExprKind> {
        match (&operand.kind, ty.kind()) {
            (&ExprKind::Integer(value), TypeKind::Integer(to)) => {
                to.convert(value).map(ExprKind::Integer)
            }
            (&ExprKind::Integer(value), TypeKind::Float(FloatKind::Float)) => {
                Some(ExprKind::Float((value as f32).into()))
            }
            (&ExprKind::Integer(value), TypeKind::Float(kind)) => self.rounded(value as f64, *kind),
            (ExprKind::Float(_), TypeKind::Float(kind)) => {
                self.rounded(self.float_value(operand)?, *kind)
            }
            (ExprKind::Float(_), TypeKind::Integer(to)) => {
                let value = self.float_value(operand)?;
                let whole = if to.rank == Rank::Bool {
                    i128::from(value != 0.0)
                } else {
                    value as i128
                };
                (value.abs() < 1e30 && to.contains(whole)).then_some(ExprKind::Integer(whole))
            }
            (_, TypeKind::Integer(to)) if operand.ty.is_pointer() => {
                let address =
                    constant_address(operand).filter(|&address| self.is_small_address(address))?;
                to.convert(address).map(ExprKind::Integer)
            }
            _ => None,
        }
    }

    /// Whether the address fits in `ptrdiff_t`. Converting a larger one depends on whether the
    /// target sign-extends pointers.
    fn is_small_address(&self, address: i128) -> bool {
        address >= 0
            && self
                .types
                .ptrdiff()
                .as_integer()
                .is_some_and(|it| it.contains(address))
    }

    /// Returns a floating constant's exact value. One of a type wider than `double` gives `None`,
    /// because it is only approximated.
    fn float_value(&self, expr: &Expr) -> Option<f64> {
        match (&expr.kind, expr.ty.kind()) {
            (ExprKind::Float(value), TypeKind::Float(kind)) if *kind <= FloatKind::Double => {
                Some(*value)
            }

            _ => None,
        }
    }

    fn rounded(&self, value: f64, kind: FloatKind) -> Option<ExprKind> {
        let value = match kind {
            FloatKind::Half => return None,
            FloatKind::Float => (value as f32).into(),
            _ => value,
        };
        value.is_finite().then_some(ExprKind::Float(value))
    }

    fn integer_result(&self, exact: i128, ty: IntegerType) -> Option<ExprKind> {
        let wraps = !ty.signed || self.needs_constant || self.dialect().signed_overflow_wraps;
        ty.convert(exact)
            .filter(|&value| wraps || value == exact)
            .map(ExprKind::Integer)
    }

    pub(super) fn fold_unary(&self, operator: UnaryOp, operand: &Expr) -> Option<ExprKind> {
        match (operator, &operand.kind) {
            (UnaryOp::Not, _) => Some(ExprKind::Integer((!operand.truth()?).into())),
            (UnaryOp::Negate, ExprKind::Float(value)) => Some(ExprKind::Float(-value)),
            (UnaryOp::Negate, ExprKind::Integer(value)) => {
                self.integer_result(value.checked_neg()?, operand.ty.as_integer()?)
            }
            (UnaryOp::Complement, ExprKind::Integer(value)) => {
                self.integer_result(!value, operand.ty.as_integer()?)
            }
            _ => None,
        }
    }

    pub(super) fn fold_binary(
        &self,
        operator: BinaryOp,
        left: &Expr,
        right: &Expr,
    ) -> Option<ExprKind> {
        match left.ty.kind() {
            TypeKind::Integer(ty) => {
                self.fold_integers(operator, left.as_integer()?, right.as_integer()?, *ty)
            }
            TypeKind::Float(kind) => self.fold_floats(
                operator,
                self.float_value(left)?,
                self.float_value(right)?,
                *kind,
            ),
            _ => None,
        }
    }

    fn fold_integers(
        &self,
        operator: BinaryOp,
        left: i128,
        right: i128,
        ty: IntegerType,
    ) -> Option<ExprKind> {
        let shift = || u32::try_from(right).ok().filter(|&shift| shift < ty.bits);
        let exact = match operator {
            BinaryOp::Add => left.checked_add(right)?,
            BinaryOp::Subtract => left.checked_sub(right)?,
            BinaryOp::Multiply if ty.signed => left.checked_mul(right)?,
            BinaryOp::Multiply => left.wrapping_mul(right),
            BinaryOp::Divide => left.checked_div(right)?,
            BinaryOp::Remainder => left.checked_rem(right)?,
            // Compilers define a signed left shift to wrap.
            BinaryOp::ShiftLeft => ty.convert(left << shift()?)?,
            BinaryOp::ShiftRight => left >> shift()?,
            BinaryOp::BitAnd => left & right,
            BinaryOp::BitOr => left | right,
            BinaryOp::BitXor => left ^ right,
            _ => return compare(operator, Some(left.cmp(&right))),
        };
        self.integer_result(exact, ty)
    }

    fn fold_floats(
        &self,
        operator: BinaryOp,
        left: f64,
        right: f64,
        kind: FloatKind,
    ) -> Option<ExprKind> {
        let is_exact = self.types.target.float_evaluation == FloatEvaluation::Exact;
        if kind > FloatKind::Double || !(is_exact || self.needs_constant) {
            return None;
        }
        // For these four operations, computing in `double` and then rounding gives the exact
        // `float` result.
        let value = match operator {
            BinaryOp::Add => left + right,
            BinaryOp::Subtract => left - right,
            BinaryOp::Multiply => left * right,
            BinaryOp::Divide => left / right,
            _ => return compare(operator, left.partial_cmp(&right)),
        };
        self.rounded(value, kind)
    }

    pub(super) fn fold_difference(&self, left: &Expr, right: &Expr) -> Option<ExprKind> {
        let bytes = constant_address(left)?.checked_sub(constant_address(right)?)?;
        let count = bytes.checked_div(left.ty.pointee()?.size()?.into())?;
        self.is_small_address(bytes)
            .then_some(ExprKind::Integer(count))
    }
}
