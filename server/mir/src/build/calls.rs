//! Calls, and the names that have a meaning of their own.

use loophead_c::{self as c, ExprKind};
use loophead_ir::{CheckRole, Cond, Unknown};

use super::contracts::Lent;
use super::declarers::{declarer, is_handle};
use super::{Builder, Operand, scan, types};
use crate::body::*;

/// The library's functions that do not return, even where they are not declared so.
const NEVER_RETURNING: &str = "abort exit _exit _Exit quick_exit __builtin_trap longjmp _longjmp siglongjmp pthread_exit thrd_exit";

#[derive(Clone, Copy)]
pub(super) enum Intrinsic {
    Assert,
    Assume,
    /// Reaching it is a failed assertion.
    Fail,
    /// It is assumed not to be reached.
    Unreachable,
    /// Gives its first argument.
    Expect,
    Nondeterministic,
    /// Asks about its arguments, and does not evaluate them.
    Unevaluated,
}

impl Intrinsic {
    /// The meaning that a name keeps even where the file defines it.
    fn reserved(name: &str, has_argument: bool) -> Option<Intrinsic> {
        Some(match name {
            "__loophead_assert" | "__VERIFIER_assert" if has_argument => Intrinsic::Assert,
            "__VERIFIER_assume" | "assume_abort_if_not" | "__builtin_assume" if has_argument => {
                Intrinsic::Assume
            }
            "reach_error" | "__VERIFIER_error" => Intrinsic::Fail,
            name if name.starts_with("__VERIFIER_nondet_") && !has_argument => {
                Intrinsic::Nondeterministic
            }
            _ => return None,
        })
    }
}

impl Mir {
    /// Whether calls to this function are intrinsics, as those to `reach_error` are, and so do not
    /// run this definition.
    pub fn is_overridden(&self) -> bool {
        Intrinsic::reserved(&self.symbol.name, !self.parameters.is_empty()).is_some()
    }
}

impl Builder<'_> {
    pub(super) fn intrinsic(&self, call: &c::Call) -> Option<Intrinsic> {
        let has_argument = !call.arguments.is_empty();
        Intrinsic::reserved(call.function()?, has_argument).or_else(|| {
            Some(match self.library_function(call)? {
                "assert" if has_argument => Intrinsic::Assert,
                "assume" if has_argument => Intrinsic::Assume,
                "__assert_fail" => Intrinsic::Fail,
                "__builtin_unreachable" => Intrinsic::Unreachable,
                "__builtin_object_size"
                | "__builtin_dynamic_object_size"
                | "__builtin_classify_type" => Intrinsic::Unevaluated,
                "__builtin_expect" | "__builtin_expect_with_probability" if has_argument => {
                    Intrinsic::Expect
                }
                _ => return None,
            })
        })
    }

    /// The name of the function called, unless the file defines it.
    pub(super) fn library_function<'e>(&self, call: &'e c::Call) -> Option<&'e str> {
        let name = call.function()?;
        let is_defined = self.unit.function(name).is_some_and(|it| it.defined);
        (!is_defined).then_some(name)
    }

    pub(super) fn expected_value<'e>(&self, call: &'e c::Call) -> Option<&'e c::Expr> {
        let (value, hints) = call.arguments.split_first()?;
        let mut hints = hints.iter().map(scan::without_conversions);
        let is_plain = matches!(self.intrinsic(call), Some(Intrinsic::Expect))
            && hints.all(|it| matches!(it.kind, ExprKind::Integer(_) | ExprKind::Float(_)));
        is_plain.then_some(value)
    }

    pub(super) fn call(&mut self, call: &c::Call, whole: &c::Expr) -> Operand {
        let Some(intrinsic) = self.intrinsic(call) else {
            return if call.maybe_macro {
                self.macro_call(call, whole)
            } else {
                self.ordinary_call(call, whole)
            };
        };
        let site = self.site(whole.span);
        let assertion = |holds, role| Instruction::Assert { holds, role };
        if let Intrinsic::Assert | Intrinsic::Expect = intrinsic {
            call.arguments[1..].iter().for_each(|it| self.effects(it));
        }
        match intrinsic {
            Intrinsic::Assert => {
                let condition = &call.arguments[0];
                let role = match is_false_constant(condition) {
                    true => CheckRole::Impossible,
                    false => CheckRole::Assertion,
                };
                let arms = self.fork(condition);
                self.merge(arms, None, whole.span, |this, arm| {
                    this.emit_at(assertion(arm == 0, role), site);
                    Operand::Opaque
                });
            }
            Intrinsic::Assume => [self.current, _] = self.fork(&call.arguments[0]),
            Intrinsic::Fail => {
                self.emit_at(assertion(false, CheckRole::Impossible), site);
                self.leave(Exit::Stop);
            }
            Intrinsic::Unreachable => self.leave(Exit::Stop),
            Intrinsic::Unevaluated => {}
            Intrinsic::Expect => {
                let value = self.sequenced_value(&call.arguments[0]);
                return self.convert(value, &call.arguments[0].ty, &whole.ty, whole.span);
            }
            Intrinsic::Nondeterministic => return self.nondeterministic(call, whole),
        }
        Operand::Opaque
    }

    fn nondeterministic(&mut self, call: &c::Call, whole: &c::Expr) -> Operand {
        let Some(scalar) = self.types.scalar(&whole.ty) else {
            return Operand::Opaque;
        };
        let forget = |register| Instruction::Forget(register, Unknown::Input);
        let register = self.temporary(scalar, whole.span, forget);
        // `__VERIFIER_nondet_bool` is often declared to return an `int`, or not declared at all.
        if call.function().is_some_and(|name| name.ends_with("_bool")) && scalar.is_integer() {
            let is_boolean = Cond::between(0, register, 1);
            self.emit(Instruction::Assume(is_boolean), whole.span);
        }
        self.operand_in(register)
    }

    pub(super) fn ordinary_call(&mut self, call: &c::Call, whole: &c::Expr) -> Operand {
        let (callee, mut arguments, fields) = self.callee_and_arguments(call);
        let contract = self.contract_of_callee(call);
        let record = self.returned_record(contract.as_deref(), whole);
        let result = self.result_register(whole);
        match callee.as_function() {
            Some(callee) => _ = self.mir.uses.called.insert(callee.clone()),
            None => self.mir.uses.calls_through_pointer = true,
        }
        if let Some(name) = call.function() {
            self.note_function_use(name, &call.callee.ty);
        }
        self.note_unconverted_arguments(call);
        let signature = call.callee.ty.pointee().and_then(|it| it.as_function());
        for (index, (argument, written)) in (0..).zip(arguments.iter_mut().zip(&call.arguments)) {
            let is_counted = contract.as_ref().is_some_and(|it| it.counts(index));
            argument.expected.take_if(|_| is_counted);
            let parameter = signature.and_then(|it| it.parameters.get(index as usize));
            self.check_function_pointer(written, parameter.map_or(&written.ty, |it| &it.ty));
        }
        let returned = result.map(|it| self.operand_in(it.0));
        let afterwards = self.touch_arguments(call, (&arguments, &fields), returned, whole.span);
        let variadic = signature.filter(|it| it.variadic);
        let instruction = Instruction::Call(Box::new(Call {
            callee,
            pointer: call
                .function()
                .is_none()
                .then(|| self.flow_scope().callee(call)),
            declarer: call
                .function()
                .map_or(Declarer::Nobody, |it| declarer(self.unit, it)),
            named_arguments: variadic.map_or(arguments.len(), |it| it.parameters.len()),
            arguments,
            result,
            record,
            contract,
            is_unordered: self.unordered_depth > 0,
            is_overtaken: self.is_overtaken,
            ends_program: self.never_returns(call)
                && !call.function().is_some_and(|it| it.contains("longjmp")),
            is_inlined: false,
        }));
        let site = self.site(whole.span);
        self.emit_at(instruction, site);
        self.mir
            .block_mut(self.current)
            .instructions
            .extend(afterwards);

        let declaration = call.function().and_then(|name| self.unit.function(name));
        if declaration.is_some_and(|it| it.attributes.returns_twice)
            || self.library_function(call).is_some_and(returns_twice)
        {
            self.emit_at(Instruction::Resume, site);
        }
        if self.is_declared_noreturn(call) {
            self.leave(Exit::Stop);
        }
        let otherwise = record.map_or(Operand::Opaque, Operand::Aggregate);
        result.map_or(otherwise, |(register, _)| self.operand_in(register))
    }

    fn is_declared_noreturn(&self, call: &c::Call) -> bool {
        let signature = call.callee.ty.pointee().and_then(|it| it.as_function());
        let declaration = call.function().and_then(|name| self.unit.function(name));
        signature.is_some_and(|it| it.noreturn)
            || declaration.is_some_and(|it| it.attributes.noreturn)
    }

    /// Whether the declaration or the name shows that the call does not return.
    pub(super) fn never_returns(&self, call: &c::Call) -> bool {
        self.is_declared_noreturn(call)
            || self.library_function(call).is_some_and(|name| {
                let names = [name, name.strip_prefix("__builtin_").unwrap_or(name)];
                NEVER_RETURNING.split(' ').any(|it| names.contains(&it))
            })
    }

    /// Also gives, for each argument, the objects with an invariant that it points at a field of.
    fn callee_and_arguments(&mut self, call: &c::Call) -> (Pointer, Vec<Argument>, Vec<Lent>) {
        let mut operands: Vec<&c::Expr> = (0..call.arguments.len())
            .map(|index| self.harmless_argument(call, index))
            .collect();
        let direct = call.function().map(|name| self.function_symbol(name));
        operands.extend(direct.is_none().then_some(&call.callee));

        let mark = self.deferred.len();
        let mut values = vec![Operand::Opaque; operands.len()];
        let mut fields = vec![Vec::new(); operands.len()];
        self.unordered(&operands, |this, index| {
            (values[index], fields[index]) =
                this.lending(operands[index], |it| it.value(operands[index]))
        });
        if self.deferred.len() > mark {
            let unpinned = values.into_iter().zip(&operands);
            values = unpinned.map(|(it, expr)| self.pin(it, expr)).collect();
            self.complete_updates(mark);
        }
        let callee = match direct {
            Some(symbol) => Pointer::to(Base::Function(symbol)),
            None => self.pointer_from(values.pop().unwrap_or(Operand::Opaque), call.callee.span),
        };
        let arguments = values.into_iter().zip(operands);
        let arguments = arguments
            .enumerate()
            .map(|(index, (value, expr))| Argument {
                expected: super::pointees::expected(call, index),
                ..self.argument(value, expr)
            });
        (callee, arguments.collect(), fields)
    }

    fn argument(&mut self, operand: Operand, expr: &c::Expr) -> Argument {
        let scalar = self.types.scalar(&expr.ty);
        let written = scan::without_conversions(expr);
        let element = written.ty.pointee().map(types::innermost_element);
        let record = match operand {
            Operand::Aggregate(object) => Some(object),
            _ => None,
        };
        let value = self.scalar_or_escape(operand, scalar, expr.span);
        let field = match &written.kind {
            ExprKind::AddressOf(lvalue) => scan::field_of(lvalue).map(|field| (field, lvalue)),
            _ => None,
        };
        Argument {
            value: value.zip(scalar),
            pointee: element.and_then(|ty| Some((self.types.scalar(ty)?, types::class(ty, None)))),
            element_size: element.and_then(types::constant_size),
            member: field.and_then(|it| types::member(it.0)),
            member_name: field.and_then(|it| self.name(it.1).or_else(|| it.0.name.clone())),
            expected_size: expr.ty.pointee().and_then(types::constant_size),
            points_to_const: element.is_some_and(|it| it.qualifiers.is_const),
            is_handle: expr.ty.pointee().is_some_and(is_handle),
            is_first_element: is_first_element(written),
            expected: None,
            record,
            site: self.site(expr.span),
        }
    }
}

fn is_first_element(pointer: &c::Expr) -> bool {
    match &scan::without_conversions(pointer).kind {
        ExprKind::AddressOf(inner)
        | ExprKind::Decay(inner)
        | ExprKind::Deref(inner)
        | ExprKind::Member { base: inner, .. } => is_first_element(inner),
        ExprKind::Index { .. } | ExprKind::PointerOffset { .. } => false,
        _ => true,
    }
}

fn returns_twice(name: &str) -> bool {
    matches!(
        name.trim_start_matches('_'),
        "setjmp" | "sigsetjmp" | "builtin_setjmp" | "vfork" | "getcontext" | "savectx"
    )
}

/// Whether it has the form `0`, `!"why"` or `0 && "why"`.
fn is_false_constant(condition: &c::Expr) -> bool {
    match &scan::without_conversions(condition).kind {
        ExprKind::Integer(value) => *value == 0,
        ExprKind::Unary(c::UnaryOp::Not, operand) => matches!(operand.kind, ExprKind::Decay(_)),
        ExprKind::And(left, right) => is_false_constant(left) || is_false_constant(right),
        _ => false,
    }
}
