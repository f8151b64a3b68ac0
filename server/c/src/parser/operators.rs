//! The types of operators' results, and the conversions of their operands (C11 6.5).

use super::{Parsed, Parser};
use crate::{BinaryOp, Expr, ExprKind, Span, Type, TypeKind, UnaryOp, Update};

fn needs_integers(operator: BinaryOp) -> bool {
    use BinaryOp::*;
    matches!(
        operator,
        Remainder | ShiftLeft | ShiftRight | BitAnd | BitOr | BitXor
    )
}

fn is_null_constant(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Convert { operand, .. } => {
            let is_plain_void = |ty: &Type| ty.is_void() && ty.qualifiers == Default::default();
            operand.as_integer() == Some(0) && expr.ty.pointee().is_some_and(is_plain_void)
        }
        _ => false,
    }
}

impl Parser<'_> {
    fn mismatch(&self) -> Box<super::SyntaxError> {
        self.error("the operator does not apply to these types")
    }

    pub(super) fn require_scalar(&self, expr: Expr) -> Parsed<Expr> {
        let is_scalar = expr.ty.is_arithmetic() || expr.ty.is_pointer() || expr.ty.is_unknown();
        if is_scalar {
            Ok(expr)
        } else {
            Err(self.error("the condition is no number or pointer"))
        }
    }

    pub(super) fn unary_operation(
        &self,
        operator: UnaryOp,
        operand: Expr,
        span: Span,
    ) -> Parsed<Expr> {
        let (operand, ty) = if operator == UnaryOp::Not {
            (self.require_scalar(operand)?, self.types.int().clone())
        } else {
            let operand = self.promoted(operand);
            let ty = self.common_type(&operand.ty, &operand.ty);
            (
                operand,
                ty.filter(|ty| operator == UnaryOp::Negate || !ty.is_float())
                    .ok_or_else(|| self.mismatch())?,
            )
        };
        let folded = self.fold_unary(operator, &operand);
        Ok(Expr::new(
            folded.unwrap_or_else(|| ExprKind::Unary(operator, Box::new(operand))),
            ty,
            span,
        ))
    }

    /// The type in which an operator computes, given its promoted operands' types.
    fn computation_type(&self, operator: BinaryOp, left: &Type, right: &Type) -> Parsed<Type> {
        let common = self
            .common_type(left, right)
            .filter(|ty| !(ty.is_float() && needs_integers(operator)));
        let common = common.ok_or_else(|| self.mismatch())?;
        Ok(if operator.is_shift() && common.is_integer() {
            left.clone()
        } else {
            common
        })
    }

    /// Converts an operand to the type of a computation, unless either is unknown.
    fn operand_as(&self, operand: Expr, ty: &Type) -> Expr {
        if ty.is_unknown() {
            operand
        } else {
            self.convert(operand, ty)
        }
    }

    pub(super) fn binary(
        &self,
        operator: BinaryOp,
        left: Expr,
        right: Expr,
        span: Span,
    ) -> Parsed<Expr> {
        let (left, right) = (self.promoted(left), self.promoted(right));
        if left.ty.is_pointer() || right.ty.is_pointer() {
            return self.pointer_binary(operator, left, right, span);
        }
        let computation = self.computation_type(operator, &left.ty, &right.ty)?;
        let left = self.operand_as(left, &computation);
        let right = if operator.is_shift() {
            right
        } else {
            self.operand_as(right, &computation)
        };
        let gives_truth = operator.is_comparison() && !computation.is_vector();
        let ty = if gives_truth {
            self.types.int().clone()
        } else {
            computation
        };
        let folded = self.fold_binary(operator, &left, &right);
        Ok(Expr::new(
            folded.unwrap_or_else(|| ExprKind::Binary(operator, Box::new(left), Box::new(right))),
            ty,
            span,
        ))
    }

    fn pointer_binary(
        &self,
        operator: BinaryOp,
        left: Expr,
        right: Expr,
        span: Span,
    ) -> Parsed<Expr> {
        use {BinaryOp::*, TypeKind::*};
        let offset = |pointer: Expr, offset: Expr| {
            let ty = pointer.ty.clone();
            let kind = ExprKind::PointerOffset {
                pointer: Box::new(pointer),
                offset: Box::new(offset),
                subtract: operator == Subtract,
            };
            Expr::new(kind, ty, span)
        };
        let plain = |left, right, ty: &Type| {
            Expr::new(
                ExprKind::Binary(operator, Box::new(left), Box::new(right)),
                ty.clone(),
                span,
            )
        };
        Ok(match (operator, left.ty.kind(), right.ty.kind()) {
            (Add, Pointer(_), Integer(_) | Unknown) | (Subtract, Pointer(_), Integer(_)) => {
                offset(left, right)
            }
            (Add, Integer(_) | Unknown, Pointer(_)) => offset(right, left),
            (Subtract, Pointer(_), Pointer(_)) => {
                let folded = self.fold_difference(&left, &right);
                let kind = folded.unwrap_or_else(|| {
                    ExprKind::PointerDifference(Box::new(left), Box::new(right))
                });
                Expr::new(kind, self.types.ptrdiff().clone(), span)
            }
            // A pointer cannot be multiplied, so `(NAME) * p` must be a cast of `*p` to an unknown
            // type.
            (Multiply, Unknown, Pointer(_)) => {
                let span = right.span;
                let object = self.dereference(right, span)?;
                plain(left, self.value(object), &self.types.unknown)
            }
            (_, Unknown, _) | (_, _, Unknown) => plain(
                left,
                right,
                if operator.is_comparison() {
                    self.types.int()
                } else {
                    &self.types.unknown
                },
            ),
            (_, Pointer(_) | Integer(_), Pointer(_) | Integer(_)) if operator.is_comparison() => {
                let ty = if left.ty.is_pointer() {
                    &left.ty
                } else {
                    &right.ty
                }
                .clone();
                plain(
                    self.convert(left, &ty),
                    self.convert(right, &ty),
                    self.types.int(),
                )
            }
            _ => return Err(self.mismatch()),
        })
    }

    /// Builds `||` if `decisive` is true, and otherwise `&&`. `decisive` is the left operand's
    /// truth that settles the result.
    pub(super) fn logical(
        &self,
        decisive: bool,
        left: Expr,
        right: Expr,
        span: Span,
    ) -> Parsed<Expr> {
        let (left, right) = (self.require_scalar(left)?, self.require_scalar(right)?);
        let kind = match (left.truth(), right.truth()) {
            (Some(first), Some(second)) => {
                ExprKind::Integer(if first == decisive { first } else { second }.into())
            }
            (Some(first), _) if first == decisive && self.needs_constant => {
                ExprKind::Integer(first.into())
            }
            _ if decisive => ExprKind::Or(Box::new(left), Box::new(right)),
            _ => ExprKind::And(Box::new(left), Box::new(right)),
        };
        Ok(Expr::new(kind, self.types.int().clone(), span))
    }

    /// `test ? then : otherwise`, or `test ?: otherwise`.
    pub(super) fn choice(
        &self,
        test: Expr,
        then: Option<Expr>,
        otherwise: Expr,
        span: Span,
    ) -> Parsed<Expr> {
        let test = self.require_scalar(test)?;
        let ty = self
            .choice_type(then.as_ref().unwrap_or(&test), &otherwise)
            .ok_or_else(|| self.mismatch())?;
        let then = then.map(|then| self.convert(then, &ty));
        let otherwise = self.convert(otherwise, &ty);
        let all_constant =
            otherwise.truth().is_some() && then.as_ref().is_none_or(|it| it.truth().is_some());
        let is_constant =
            |chosen: &Expr| all_constant || (self.needs_constant && chosen.truth().is_some());
        let kind = match (test.truth(), then) {
            (Some(false), _) if is_constant(&otherwise) => otherwise.kind,
            (Some(true), Some(then)) if is_constant(&then) => then.kind,
            (Some(true), None) if is_constant(&test) => self.convert(test, &ty).kind,
            (_, Some(then)) => ExprKind::Conditional {
                test: Box::new(test),
                then: Box::new(then),
                otherwise: Box::new(otherwise),
            },
            (_, None) => ExprKind::OrElse {
                value: Box::new(test),
                otherwise: Box::new(otherwise),
            },
        };
        Ok(Expr::new(kind, ty, span))
    }

    fn choice_type(&self, left: &Expr, right: &Expr) -> Option<Type> {
        use TypeKind::*;
        Some(match (left.ty.kind(), right.ty.kind()) {
            (Void, _) | (_, Void) => self.types.void.clone(),
            (Pointer(_), Pointer(_)) if is_null_constant(left) => right.ty.clone(),
            (Pointer(_), Pointer(_)) if is_null_constant(right) => left.ty.clone(),
            (Pointer(first), Pointer(second)) => {
                let pointee = if first.involves_unknown() || second.involves_unknown() {
                    &self.types.unknown
                } else if first.is_compatible(second) {
                    crate::types::more_complete(first, second)
                } else {
                    &self.types.void
                };
                let pointee = pointee
                    .clone()
                    .qualified(first.qualifiers.union(second.qualifiers));
                let never_returns = |ty: &Type| ty.as_function().is_some_and(|it| it.noreturn);
                self.types
                    .pointer(if never_returns(first) && never_returns(second) {
                        pointee
                    } else {
                        pointee.without_noreturn()
                    })
            }
            (Pointer(_), Integer(_)) => left.ty.clone(),
            (Integer(_), Pointer(_)) => right.ty.clone(),
            (first @ (Record(_) | VaList), second) if first == second => left.ty.clone(),
            _ => self.common_type(&self.promoted_type(left), &self.promoted_type(right))?,
        })
    }

    pub(super) fn assign(&self, target: Expr, value: Expr, span: Span) -> Parsed<Expr> {
        self.require_lvalue(&target)?;
        let ty = target.ty.unqualified();
        let value = Box::new(self.assigned(value, &ty)?);
        Ok(Expr::new(
            ExprKind::Assign {
                target: Box::new(target),
                value,
            },
            ty,
            span,
        ))
    }

    /// `++` or `--`.
    pub(super) fn step(
        &self,
        operator: BinaryOp,
        target: Expr,
        yields_old: bool,
        span: Span,
    ) -> Parsed<Expr> {
        self.update(
            operator,
            target,
            self.int_constant(1, span),
            yields_old,
            span,
        )
    }

    pub(super) fn update(
        &self,
        operator: BinaryOp,
        target: Expr,
        value: Expr,
        yields_old: bool,
        span: Span,
    ) -> Parsed<Expr> {
        self.require_lvalue(&target)?;
        let (ty, mut value) = (target.ty.unqualified(), self.promoted(value));
        let is_offset = matches!(operator, BinaryOp::Add | BinaryOp::Subtract)
            && (value.ty.is_integer() || value.ty.is_unknown());
        let computation = if ty.is_pointer() && is_offset {
            ty.clone()
        } else {
            self.computation_type(operator, &self.promoted_type(&target), &value.ty)?
        };
        if !operator.is_shift() && !ty.is_pointer() {
            value = self.operand_as(value, &computation);
        }
        let update = Update {
            operator,
            target,
            value,
            computation,
            yields_old,
        };
        Ok(Expr::new(ExprKind::Update(Box::new(update)), ty, span))
    }
}
