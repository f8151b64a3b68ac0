//! Functions of numbers.

use loophead_ir::{Cond, Expr, Range, Unknown};
use loophead_mir::Scalar;

use super::Context;
use crate::transfer::Held;

pub(super) fn rand(call: &mut Context) -> Option<Held> {
    let machine = call.transfer.machine;
    let is_windows = machine.pointer_bytes == 8 && machine.long_bits == 32;
    let greatest = Range::signed(if is_windows { 16 } else { machine.int_bits }).max;
    call.result_between(Expr::ZERO, greatest.into(), Unknown::Input)
}

fn magnitude(value: Expr) -> Expr {
    Expr::select(Cond::less(value.clone(), 0), -value.clone(), value)
}

pub(super) fn abs(call: &mut Context) -> Option<Held> {
    let range = call.result_range()?;
    let exact = magnitude(Expr::wrap(range, call.number(0)));
    match call.transfer.machine.signed_overflow_wraps {
        true => call.integer(exact),
        false => Some(Held::Number(Expr::fits(range, exact))),
    }
}

/// The ordinal of a float's magnitude is the magnitude of its ordinal.
pub(super) fn fabs(call: &mut Context) -> Option<Held> {
    let (_, scalar @ Scalar::Float(_)) = call.call.arguments[0].value.as_ref()? else {
        return None;
    };
    (call.call.result?.1 == *scalar).then(|| Held::Number(magnitude(call.number(0))))
}

/// The result for 0 is undefined, and some processors then give the width.
pub(super) fn count_zeros(call: &mut Context) -> Option<Held> {
    let int_bits = i128::from(call.transfer.machine.int_bits);
    let (is_long, is_zero) = (call.name.ends_with('l'), Cond::equal(call.number(0), 0));
    let width = if is_long { 64 } else { int_bits };
    let greatest = Expr::select(is_zero, width.into(), (width - 1).into());
    call.result_between(Expr::ZERO, greatest, Unknown::Call)
}

/// A test that only the characters from `first` to `last` may pass.
pub(super) fn zero_outside(call: &mut Context, first: u8, last: u8) -> Option<Held> {
    let is_inside = Cond::between(i128::from(first), call.number(0), i128::from(last));
    let any = call.transfer.arbitrary(call.result_range()?, Unknown::Call);
    Some(Held::Number(Expr::select(is_inside, any, Expr::ZERO)))
}

pub(super) fn isascii(call: &mut Context) -> Option<Held> {
    zero_outside(call, 0, 127)
}

/// In any locale, a character maps to a character. Any other argument comes back unchanged, or is
/// undefined.
pub(super) fn change_case(call: &mut Context) -> Option<Held> {
    let given = call.number(0);
    let any = call.transfer.arbitrary(call.result_range()?, Unknown::Call);
    let character = call.transfer.arbitrary(Range::unsigned(8), Unknown::Call);
    call.integer(Expr::select(Cond::between(0, given, 255), character, any))
}
