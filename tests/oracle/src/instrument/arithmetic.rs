//! Arithmetic that a run goes on from: overflows, divisions by zero, and pointers that stray.

use loophead_c::{BinaryOp, Expr, ExprKind, Type, Update};

use super::expressions::{has_check, unconverted};
use super::handovers::promised;
use super::places::{Reach, Use};
use super::{Piece, Writer};
use crate::claims::Point;

/// Hints may take it that adding or subtracting a constant up to this does not wrap.
const LARGEST_STEP: i128 = 4096;

impl Writer<'_> {
    pub(super) fn wrapping(
        &mut self,
        operator: BinaryOp,
        left: &Expr,
        right: &Expr,
        is_step: bool,
    ) -> String {
        wrapped(&self.value(left), operator, &self.value(right), is_step)
    }

    /// The right operand of `whole`, checked if it is a divisor.
    pub(super) fn operand(&mut self, operator: BinaryOp, operand: &Expr, whole: &Expr) -> Piece {
        let (bytes, text) = self.piece(operand);
        let is_constant = matches!(operand.kind, ExprKind::Integer(1..) | ExprKind::Float(_));
        if is_constant || !matches!(operator, BinaryOp::Divide | BinaryOp::Remainder) {
            return (bytes, text);
        }
        let site = self.check_site(Point::Division, whole.span);
        let copy = format!("lh_{site}");
        let checked = match operand.ty.is_integer() {
            true => format!("lh_divisor({site}, {copy} != 0) ? {copy} : 1"),
            false => format!("lh_note({site}, {copy} != 0), {copy}"),
        };
        let text = format!("({{ __auto_type {copy} = +({text}); {checked}; }})");
        (bytes, text)
    }

    pub(super) fn moved(&mut self, pointer: &Expr, offset: &Expr, subtract: bool) -> String {
        let original = self.original(pointer.span);
        moved(
            &self.value(pointer),
            original,
            &self.value(offset),
            subtract,
        )
    }

    /// An operand of a comparison or a difference of pointers, which need the real address.
    pub(super) fn compared(&mut self, operand: &Expr) -> Piece {
        let (bytes, text) = self.piece(operand);
        match self.pointer_type(operand) {
            Some(ty) => (bytes, format!("(({ty})lh_compared({text}))")),
            None => (bytes, text),
        }
    }

    pub(super) fn update(&mut self, update: &Update, whole: &Expr) -> String {
        let Update {
            target,
            value,
            operator,
            ..
        } = update;
        // The target has a hover for its old value and one for its new, which cannot be told apart.
        self.take_claims(Point::Hover, target.span);
        if !target.ty.is_pointer() && !may_overflow(*operator, &update.computation) {
            let mut pieces = vec![self.place(target, Use::Write)];
            if value.as_integer().is_none_or(|constant| constant == 0) {
                pieces.push(self.operand(*operator, value, whole));
            }
            return self.splice(whole.span, pieces);
        }
        // The step of `++` and `--` has no text of its own.
        let is_unwritten = [whole.span.start, whole.span.end - 1]
            .iter()
            .any(|at| matches!(self.token(*at), "++" | "--"))
            && value.as_integer() == Some(1);
        let amount = if is_unwritten {
            "1".to_owned()
        } else {
            self.value(value)
        };
        let (declaration, place) = self.evaluated_once(target);
        let new = match target.ty.is_pointer() {
            true => {
                let new = moved(
                    "lh_old",
                    "lh_old",
                    "lh_amount",
                    *operator == BinaryOp::Subtract,
                );
                self.noted(new, "__typeof__(lh_old)", promised(target), whole.span)
            }
            false => wrapped("lh_old", *operator, "lh_amount", is_step(*operator, value)),
        };
        let promotion = if target.ty.is_pointer() { "" } else { "+" };
        let result = if update.yields_old { "lh_old;" } else { "" };
        format!(
            "({{ __auto_type lh_amount = +({amount}); {declaration} \
             __auto_type lh_old = {promotion}({place}); {place} = {new}; {result} }})"
        )
    }

    /// A declaration that checks the access, and an lvalue for it that has no effects.
    fn evaluated_once(&mut self, target: &Expr) -> (String, String) {
        if !has_check(target) {
            return (String::new(), self.original(target.span).to_owned());
        }
        // A bit-field has no address, but its structure does.
        let (mut owner, mut reach) = (target, Reach::new(target, Use::Write));
        let mut fields = String::new();
        while let ExprKind::Member { base, field } = &owner.kind {
            if let Some(name) = &field.name {
                fields = format!(".{name}{fields}");
            }
            (owner, reach) = (base, reach.within(field));
        }
        let declaration = format!("__auto_type lh_owner = &({});", self.reached(owner, reach));
        (declaration, format!("(*lh_owner){fields}"))
    }
}

pub(super) fn sign(is_negative: bool) -> &'static str {
    if is_negative { "-" } else { "" }
}

fn symbol(operator: BinaryOp) -> Option<&'static str> {
    match operator {
        BinaryOp::Add => Some("+"),
        BinaryOp::Subtract => Some("-"),
        BinaryOp::Multiply => Some("*"),
        BinaryOp::ShiftLeft => Some("<<"),
        _ => None,
    }
}

/// The runtime computes in 64 bits, so the compiler traps an overflow in a wider type.
pub(super) fn may_overflow(operator: BinaryOp, ty: &Type) -> bool {
    let is_signed = ty.as_integer().is_some_and(|it| it.min() < 0);
    symbol(operator).is_some() && is_signed && ty.size() <= Some(8)
}

pub(super) fn is_step(operator: BinaryOp, amount: &Expr) -> bool {
    let amount = unconverted(amount).as_integer();
    matches!(operator, BinaryOp::Add | BinaryOp::Subtract)
        && amount.is_some_and(|it| it.abs() <= LARGEST_STEP)
}

fn wrapped(left: &str, operator: BinaryOp, right: &str, is_step: bool) -> String {
    let symbol = symbol(operator).unwrap_or_default();
    format!(
        "LH_WRAP(({left}), {symbol}, ({right}), {})",
        u8::from(is_step)
    )
}

/// `model` has the pointer's type, and is not evaluated.
fn moved(pointer: &str, model: &str, offset: &str, subtract: bool) -> String {
    let stride = format!("{}(long)sizeof *({model})", sign(subtract));
    format!("((__typeof__(({model}) + 0))lh_moved(({pointer}), ({offset}), {stride}))")
}
