//! Subscripts, members and the other postfix operators.

use super::{Parsed, Parser};
use crate::{BinaryOp, Expr, ExprKind, Field, Qualifiers, Record, Span, TypeKind, limits};
use loophead_preprocess::{Symbol, known::*};
use smallvec::SmallVec;
use std::sync::Arc;

type MemberPath = SmallVec<[Arc<Field>; 2]>;

/// The fields that lead to `name`, through anonymous members.
pub(super) fn find_member(record: &Record, name: &str) -> Option<MemberPath> {
    let mut budget = limits::NESTING;
    find_member_within(record, name, &mut budget)
}

/// `budget` bounds the number of anonymous members that are entered.
fn find_member_within(record: &Record, name: &str, budget: &mut usize) -> Option<MemberPath> {
    *budget = budget.checked_sub(1)?;
    let definition = record.definition()?;
    definition.fields.iter().find_map(|field| {
        let mut path = match &field.name {
            Some(own) => (**own == *name).then(SmallVec::new)?,
            None => find_member_within(field.ty.as_record()?, name, budget)?,
        };
        path.insert(0, field.clone());
        Some(path)
    })
}

impl Parser<'_> {
    #[inline(never)]
    pub(super) fn postfix(&mut self, mut operand: Expr, start: usize) -> Parsed<Expr> {
        loop {
            operand = match self.peek() {
                OPEN_PAREN => self.call(operand, start)?,
                OPEN_BRACKET => self.subscript(operand, start)?,
                DOT | ARROW | INCREMENT | DECREMENT => self.suffix(operand, start)?,
                _ => return Ok(operand),
            };
            self.lengthen_chain(&operand)?;
        }
    }

    #[inline(never)]
    fn suffix(&mut self, mut operand: Expr, start: usize) -> Parsed<Expr> {
        let operator = self.peek();
        self.at += 1;
        match operator {
            INCREMENT => return self.step(BinaryOp::Add, operand, true, self.span_from(start)),
            DECREMENT => {
                return self.step(BinaryOp::Subtract, operand, true, self.span_from(start));
            }
            ARROW => {
                operand = self.dereference(self.value(operand), Span::of(start..self.at - 1))?
            }
            _ => {}
        }
        let name = self.expect_name()?;
        self.member(operand, name, self.span_from(start))
    }

    #[inline(never)]
    pub(super) fn subscript(&mut self, base: Expr, start: usize) -> Parsed<Expr> {
        self.expect(OPEN_BRACKET)?;
        let index = self.nested(Self::expression_value)?;
        self.expect(CLOSE_BRACKET)?;
        self.indexed(base, index, self.span_from(start))
    }

    #[inline(never)]
    fn indexed(&self, base: Expr, index: Expr, span: Span) -> Parsed<Expr> {
        let base = if base.ty.is_vector() || base.ty.is_unknown() {
            base
        } else {
            self.value(base)
        };
        let (base, index) = if index.ty.is_pointer() {
            (index, self.value(base))
        } else {
            (base, index)
        };
        let ty = match base.ty.kind() {
            _ if !index.ty.is_integer() && !index.ty.is_unknown() => {
                return Err(self.error("the index is no integer"));
            }
            TypeKind::Pointer(element) | TypeKind::Vector(element) => element.clone(),
            TypeKind::Unknown => base.ty.clone(),
            _ => return Err(self.error("what is indexed is no array or pointer")),
        };
        Ok(Expr::new(
            ExprKind::Index {
                base: Box::new(base),
                index: Box::new(self.promoted(index)),
            },
            ty,
            span,
        ))
    }

    pub(super) fn member(&self, base: Expr, name: Symbol, span: Span) -> Parsed<Expr> {
        let path = match base.ty.kind() {
            TypeKind::Record(record) => match find_member(record, name.as_str()) {
                None if record.size().is_some() => {
                    return Err(self.error(format!("there is no member `{name}`")));
                }
                path => path,
            },
            TypeKind::Unknown | TypeKind::VaList => None,
            _ => return Err(self.error(format!("`{name}` is asked of what is no structure"))),
        };
        let Some(path) = path else {
            return Ok(Expr::new(
                ExprKind::UnknownMember(Box::new(base)),
                self.types.unknown.clone(),
                span,
            ));
        };
        Ok(path.into_iter().fold(base, |base, field| {
            let ty = field.ty.clone().qualified(Qualifiers {
                is_atomic: false,
                ..base.ty.qualifiers
            });
            Expr::new(
                ExprKind::Member {
                    base: Box::new(base),
                    field,
                },
                ty,
                span,
            )
        }))
    }

    pub(super) fn dereference(&self, pointer: Expr, span: Span) -> Parsed<Expr> {
        let ty = match pointer.ty.kind() {
            TypeKind::Pointer(pointee) => pointee.clone(),
            TypeKind::Unknown => pointer.ty.clone(),
            _ => return Err(self.error("what is dereferenced is no pointer")),
        };
        Ok(Expr::new(ExprKind::Deref(Box::new(pointer)), ty, span))
    }

    pub(super) fn address_of(&self, operand: Expr, span: Span) -> Parsed<Expr> {
        if operand.ty.as_function().is_some() {
            return Ok(Expr {
                span,
                ..self.value(operand)
            });
        }
        self.require_lvalue(&operand)?;
        let ty = self.within_type_limit(self.types.pointer(operand.ty.clone()))?;
        Ok(Expr::new(ExprKind::AddressOf(Box::new(operand)), ty, span))
    }

    pub(super) fn require_lvalue(&self, operand: &Expr) -> Parsed<()> {
        if operand.is_lvalue() {
            Ok(())
        } else {
            Err(self.error("the operand is no variable or other lvalue"))
        }
    }
}
