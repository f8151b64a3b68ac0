//! Marks the objects that may have an invariant, and that a call is given.

use loophead_c::{self as c, ExprKind, Span, Type};
use loophead_ir::Expr;

use super::super::beliefs::is_about;
use super::super::{Builder, Operand, scan, types};
use super::Lent;
use crate::body::*;

impl Builder<'_> {
    /// Builds an argument. Also gives the objects whose field it is the address of.
    pub(in crate::build) fn lending<T>(
        &mut self,
        argument: &c::Expr,
        build: impl FnOnce(&mut Self) -> T,
    ) -> (T, Lent) {
        let lvalue = match &scan::without_conversions(argument).kind {
            ExprKind::AddressOf(lvalue) | ExprKind::Decay(lvalue) => Some(lvalue.span),
            _ => None,
        };
        let outer = std::mem::replace(&mut self.invariants.lent, (lvalue, Vec::new()));
        let value = build(self);
        (value, std::mem::replace(&mut self.invariants.lent, outer).1)
    }

    /// Marks the objects that a call is given. Gives the marks that belong after it.
    pub(in crate::build) fn touch_arguments(
        &mut self,
        call: &c::Call,
        (arguments, fields): (&[Argument], &[Lent]),
        result: Option<Operand>,
        span: Span,
    ) -> Vec<Sited> {
        let (mut wholes, mut parts, mut copies) = (Vec::new(), Vec::new(), Vec::new());
        let callee = call.function().map(|it| self.function_symbol(it));
        let is_copy = self.copies_objects(call, arguments);
        let passed = call.arguments.iter().zip(arguments).zip(fields);
        for (index, ((expr, argument), fields)) in (0..).zip(passed) {
            let (Some((Value::Pointer(pointer), _)), Some(written), Some(expected)) = (
                &argument.value,
                scan::without_conversions(expr).ty.pointee(),
                expr.ty.pointee(),
            ) else {
                continue;
            };
            // In `parse((struct header *)bytes)`, only the parameter's type tells what is passed.
            let is_expected = match self.has_invariants(expected) {
                true => !self.has_invariants(written),
                false => written.as_record().is_none(),
            };
            let written = if is_expected { expected } else { written };
            let loan = |is_field: bool| Loan {
                callee: callee.clone(),
                argument: index,
                is_field,
                bytes: types::constant_size(written).filter(|_| !is_field),
            };
            let (is_typed, is_read_only) = (
                written.kind() == expected.kind(),
                expected.qualifiers.is_const,
            );
            let purpose = match (is_read_only, is_typed) {
                (true, _) if is_typed || is_copy => Purpose::Leave,
                (false, _) if is_copy => Purpose::Replace,
                (false, false) => Purpose::Lend(loan(false)),
                _ => Purpose::Read,
            };
            // An inferred invariant is not tracked merely because its object is passed, also
            // as the structure that it starts with.
            let is_raw = matches!(purpose, Purpose::Lend(_)) && expected.as_record().is_none();
            let touch = match is_copy || is_raw {
                true => Self::touch_whole,
                false => Self::touch_stated,
            };
            touch(self, pointer, written, purpose.clone(), expr.span);
            if purpose == Purpose::Replace {
                copies.push((pointer, written));
            } else if let Some(Operand::Pointer(block)) = &result
                && expected.is_void()
                && is_about(call, "realloc")
            {
                copies.push((block, written));
            }
            if let Purpose::Lend(loan) = purpose {
                wholes.push((touch, pointer, written, loan));
            }
            for (guard, extent) in fields {
                let purpose = match is_read_only {
                    true => Purpose::ReadArray,
                    false => Purpose::Lend(loan(true)),
                };
                self.mark_use(guard, Usage::Part(*extent, purpose), span);
                if !is_read_only {
                    parts.push((guard, Usage::Part(*extent, Purpose::TakeBack(loan(true)))));
                }
            }
        }
        let start = self.mir.blocks[self.current].instructions.len();
        for (touch, object, ty, loan) in wholes {
            touch(self, object, ty, Purpose::TakeBack(loan), span);
        }
        for (object, ty) in copies {
            self.touch_copy(object, ty, span);
        }
        for (guard, usage) in parts {
            self.mark_use(guard, usage, span);
        }
        self.mir
            .block_mut(self.current)
            .instructions
            .split_off(start)
    }

    /// Whether the call is like `memcpy(to, from, sizeof *to)`, between objects of one type.
    fn copies_objects(&mut self, call: &c::Call, arguments: &[Argument]) -> bool {
        let name = self.library_function(call).unwrap_or_default();
        let ("memcpy" | "memmove", [to, from, _]) =
            (name.trim_start_matches("__builtin_"), &call.arguments[..])
        else {
            return false;
        };
        let [to, from] = [to, from].map(|it| scan::without_conversions(it).ty.pointee());
        let size = to.and_then(types::constant_size).filter(|it| *it > 0);
        let is_part = matches!((&arguments[2].value, size), (Some((Value::Number(Expr::Const(bytes)), _)), Some(size)) if bytes % size != 0);
        let parts = to.map(|it| self.described_parts(it)).unwrap_or_default();
        let is_inherited = !parts
            .iter()
            .flat_map(|it| it.1.conjuncts())
            .any(|it| it.depends_on_place());
        to.map(Type::kind) == from.map(Type::kind) && !is_part && is_inherited
    }
}
