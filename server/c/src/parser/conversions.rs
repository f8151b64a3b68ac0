//! The implicit conversions (C11 6.3), and casts.

use super::{Parsed, Parser};
use crate::{Expr, ExprKind, Initializer, IntegerType, Rank, Span, Type, TypeKind};

fn wrap(operand: Expr, ty: Type, kind: impl FnOnce(Box<Expr>) -> ExprKind) -> Expr {
    let span = operand.span;
    Expr::new(kind(Box::new(operand)), ty, span)
}

impl Parser<'_> {
    /// Converts an lvalue to its value, and an array or a function to a pointer (C11 6.3.2.1).
    pub(super) fn value(&self, expr: Expr) -> Expr {
        match (expr.ty.kind(), expr.kind) {
            (TypeKind::Function(_), ExprKind::Deref(pointer)) => *pointer,
            (TypeKind::Void, ExprKind::Deref(pointer)) => self.convert(*pointer, &self.types.void),
            (_, kind) => {
                let expr = Expr { kind, ..expr };
                let (ty, kind): (_, fn(_) -> _) = match expr.ty.kind() {
                    TypeKind::Array(element, _) => {
                        (self.types.pointer(element.clone()), ExprKind::Decay)
                    }
                    TypeKind::Function(_) => {
                        (self.types.pointer(expr.ty.clone()), ExprKind::AddressOf)
                    }
                    _ if expr.designates_object() => (expr.ty.unqualified(), ExprKind::Load),
                    _ => return expr,
                };
                wrap(expr, ty, kind)
            }
        }
    }

    pub(super) fn convert(&self, operand: Expr, ty: &Type) -> Expr {
        if operand.ty.kind() == ty.kind() {
            return operand;
        }
        match self.fold_conversion(&operand, ty) {
            Some(kind) => Expr::new(kind, ty.unqualified(), operand.span),
            None => wrap(operand, ty.unqualified(), |operand| ExprKind::Convert {
                operand,
                explicit: false,
            }),
        }
    }

    fn is_convertible(from: &Type, to: &Type) -> bool {
        use TypeKind::*;
        match (from.kind(), to.kind()) {
            (_, Array(..) | Function(_)) | (Void, _) => false,
            (Unknown, _) | (_, Unknown) => true,
            (Pointer(_), Pointer(_) | Integer(_)) | (Integer(_), Pointer(_)) => true,
            (Vector(_), Vector(_) | Integer(_)) | (Integer(_), Vector(_)) => true,
            (left, right) => left == right || (from.is_arithmetic() && to.is_arithmetic()),
        }
    }

    /// Converts as assignment does.
    pub(super) fn assigned(&self, value: Expr, ty: &Type) -> Parsed<Expr> {
        if !Self::is_convertible(&value.ty, ty) {
            return Err(self.error("the value's type does not fit here"));
        }
        Ok(self.convert(value, ty))
    }

    #[inline(never)]
    pub(super) fn explicit_conversion(
        &mut self,
        operand: Expr,
        ty: &Type,
        span: Span,
    ) -> Parsed<Expr> {
        let ty = ty.unqualified();
        let kind = if ty.is_void() || Self::is_convertible(&operand.ty, &ty) {
            let folded = self.fold_conversion(&operand, &ty);
            folded.unwrap_or_else(|| ExprKind::Convert {
                operand: Box::new(operand),
                explicit: true,
            })
        } else if ty.as_record().is_some_and(|record| record.is_union) {
            let local = self
                .function
                .is_some()
                .then(|| self.add_local(None, ty.clone(), span));
            ExprKind::CompoundLiteral(local, Box::new(Initializer::Unknown(vec![operand])))
        } else {
            return Err(self.error("the cast is not possible"));
        };
        Ok(Expr::new(kind, ty, span))
    }

    pub(super) fn promoted_type(&self, expr: &Expr) -> Type {
        let Some(integer) = expr.ty.as_integer() else {
            return expr.ty.unqualified();
        };
        let (width, int_bits) = (
            expr.bit_width().unwrap_or(integer.bits),
            self.types.int_bits(),
        );
        let is_narrowed = width < integer.bits;
        if width < int_bits {
            self.types.int().clone()
        } else if width == int_bits && (is_narrowed || integer.rank < Rank::Int) {
            self.types.integer(Rank::Int, integer.signed).clone()
        } else if is_narrowed && !integer.signed {
            // For `unsigned long x : 40`, GCC wraps arithmetic at 40 bits and Clang at 64.
            self.types.unknown.clone()
        } else {
            expr.ty.unqualified()
        }
    }

    pub(super) fn promoted(&self, expr: Expr) -> Expr {
        let ty = self.promoted_type(&expr);
        self.convert(expr, &ty)
    }

    /// The usual arithmetic conversions, for two promoted types.
    pub(super) fn common_type(&self, left: &Type, right: &Type) -> Option<Type> {
        use TypeKind::*;
        Some(match (left.kind(), right.kind()) {
            (Unknown, _) | (_, Unknown) => self.types.unknown.clone(),
            (Vector(_), _) => left.clone(),
            (_, Vector(_)) => right.clone(),
            (Complex(left), Complex(right)) => Type::complex(self.common_type(left, right)?),
            (Complex(part), _) => Type::complex(self.common_type(part, right)?),
            (_, Complex(part)) => Type::complex(self.common_type(left, part)?),
            (Float(first), Float(second)) => {
                let is_left =
                    (first, left.float_preference()) >= (second, right.float_preference());
                if is_left { left } else { right }.clone()
            }
            (Float(_), Integer(_)) => left.clone(),
            (Integer(_), Float(_)) => right.clone(),
            (Integer(left), Integer(right)) => self.common_integer(*left, *right).clone(),
            _ => return None,
        })
    }

    fn common_integer(&self, left: IntegerType, right: IntegerType) -> &Type {
        let (lesser, greater) = if left.rank <= right.rank {
            (left, right)
        } else {
            (right, left)
        };
        self.types.integer(
            greater.rank,
            greater.signed && (lesser.signed || greater.bits > lesser.bits),
        )
    }
}
