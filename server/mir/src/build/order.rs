//! Sequence points, and operands whose order C leaves open.

use loophead_c::{self as c, ExprKind};

use super::{Builder, Home, Operand, scan};
use crate::body::*;

/// What an operand does that another operand could notice.
#[derive(Default)]
struct Footprint<'a> {
    calls: Vec<(&'a c::Call, c::Span)>,
    reads_memory: bool,
    writes_memory: bool,
    /// It holds a statement that jumps, so like a call it may not complete.
    jumps: bool,
    /// It holds a call that never returns.
    stops: bool,
}

/// Beyond this, the operands' calls are treated as one unknown call.
const MOST_UNORDERED_CALLS: usize = 8;

impl Builder<'_> {
    /// Builds an expression that is not part of another, and completes its side effects.
    pub(super) fn full_expression<T>(
        &mut self,
        expr: &c::Expr,
        build: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let mut has_calls = false;
        scan::expression(expr, &mut |inner| {
            has_calls |= matches!(inner.kind, ExprKind::Call(_)) || scan::jumps(inner)
        });
        let outer = std::mem::replace(&mut self.has_calls, has_calls);
        let result = self.sequenced(build);
        self.has_calls = outer;
        result
    }

    pub(super) fn full_value(&mut self, expr: &c::Expr) -> Operand {
        self.full_expression(expr, |this| this.sequenced_value(expr))
    }

    pub(super) fn full_effects(&mut self, expr: &c::Expr) {
        self.full_expression(expr, |this| this.effects(expr));
    }

    /// Builds something that a sequence point follows.
    pub(super) fn sequenced<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.deferred.len();
        let result = build(self);
        self.complete_updates(mark);
        result
    }

    pub(super) fn complete_updates(&mut self, mark: usize) {
        let block = self.mir.block_mut(self.current);
        block.instructions.extend(self.deferred.drain(mark..));
    }

    /// The value of an expression that a sequence point follows.
    pub(super) fn sequenced_value(&mut self, expr: &c::Expr) -> Operand {
        self.sequenced(|this| {
            let mark = this.deferred.len();
            let operand = this.value(expr);
            if this.deferred.len() > mark {
                this.pin(operand, expr)
            } else {
                operand
            }
        })
    }

    /// Keeps an operand's present value, whatever then happens to the registers that it reads.
    pub(super) fn pin(&mut self, operand: Operand, expr: &c::Expr) -> Operand {
        let (value, scalar) = match (operand, self.types.scalar(&expr.ty)) {
            (Operand::Number(number), Some(scalar)) if number.as_const().is_none() => {
                (Value::Number(number), scalar)
            }
            (Operand::Pointer(pointer), Some(scalar)) => (Value::Pointer(pointer), scalar),
            (operand, _) => return operand,
        };
        let register = self.temporary(scalar, expr.span, |it| Instruction::Assign(it, value));
        self.operand_in(register)
    }

    /// Builds operands that a compiler may evaluate in any order; `build` is given their indices.
    ///
    /// Those with calls or jumps go last. Each operand starts with whatever the others may have
    /// changed forgotten, so that what is found holds for every order.
    pub(super) fn unordered(
        &mut self,
        operands: &[&c::Expr],
        mut build: impl FnMut(&mut Self, usize),
    ) {
        if !self.has_calls || operands.len() < 2 {
            return (0..operands.len()).for_each(|index| build(self, index));
        }
        let footprints = Vec::from_iter(operands.iter().map(|it| self.footprint(it)));
        let may_call =
            |index: &usize| !footprints[*index].calls.is_empty() || footprints[*index].jumps;
        let (mut calling, plain): (Vec<usize>, Vec<usize>) =
            (0..operands.len()).partition(may_call);
        // Operands that may leave go last. In `f(a[i]) + (i < n ? 0 : die())`, the test must not be
        // taken to guard `a[i]`.
        calling.sort_by_key(|index| footprints[*index].jumps || footprints[*index].stops);
        let beside_writes = footprints.iter().any(|footprint| footprint.writes_memory);
        let touches_memory =
            |it: &usize| footprints[*it].reads_memory || footprints[*it].writes_memory;
        let plain_touch_memory = !calling.is_empty() && plain.iter().any(touches_memory);
        let calls_except = |own: Option<usize>| -> Vec<_> {
            let others = calling.iter().filter(|index| Some(**index) != own);
            let calls = others.flat_map(|index| &footprints[*index].calls);
            calls.copied().take(MOST_UNORDERED_CALLS + 1).collect()
        };

        if plain_touch_memory {
            self.may_run(&calls_except(None), beside_writes);
        }
        plain.iter().for_each(|index| build(self, *index));
        if plain_touch_memory {
            self.may_run(&calls_except(None), beside_writes);
        }
        let several = u32::from(calling.len() > 1);
        self.unordered_depth += several;
        let is_overtaken = self.is_overtaken;
        for &index in &calling {
            self.is_overtaken = is_overtaken || calling.last() != Some(&index);
            // Its own calls may read memory before or after another operand's store.
            let stores = |other: &usize| *other != index && footprints[*other].writes_memory;
            let own = (!calling.iter().any(stores)).then_some(index);
            self.may_run(&calls_except(own), beside_writes);
            let outer = self.jumps.unsettled.len();
            if footprints[index].jumps {
                let others = (0..operands.len()).filter(|other| *other != index);
                let assigned = others.flat_map(|other| scan::assigned(operands[other]));
                let locals = assigned.map(scan::named_locals);
                self.jumps.unsettled.extend(locals);
            }
            build(self, index);
            self.jumps.unsettled.truncate(outer);
        }
        self.unordered_depth -= several;
        if several > 0 || (plain_touch_memory && beside_writes) {
            self.may_run(&calls_except(None), beside_writes);
        }
    }

    pub(super) fn unordered_values(
        &mut self,
        left: &c::Expr,
        right: &c::Expr,
    ) -> (Operand, Operand) {
        let (operands, mut values) = ([left, right], [Operand::Opaque, Operand::Opaque]);
        self.unordered(&operands, |this, index| {
            values[index] = this.value(operands[index])
        });
        values.into()
    }

    pub(super) fn may_run(&mut self, calls: &[(&c::Call, c::Span)], beside_writes: bool) {
        let too_many = calls.len() > MOST_UNORDERED_CALLS;
        let takes_pointers =
            |call: &c::Call| call.arguments.iter().any(|it| !it.ty.is_arithmetic());
        let beside_pointers =
            too_many || beside_writes || calls.iter().any(|it| takes_pointers(it.0));
        for (call, span) in calls.iter().take(if too_many { 1 } else { calls.len() }) {
            let name = call.function().filter(|_| !too_many);
            let call = UnorderedCall {
                callee: name.map(|name| self.function_symbol(name)),
                takes_pointers: too_many || takes_pointers(call),
                beside_pointers,
                beside_writes,
            };
            self.emit(Instruction::MayRun(Box::new(call)), *span);
        }
    }

    fn footprint<'e>(&self, operand: &'e c::Expr) -> Footprint<'e> {
        let in_memory = |lvalue: &c::Expr| !matches!(lvalue.kind, ExprKind::Local(local) if matches!(self.home(local), Home::Register(..)));
        let mut footprint = Footprint::default();
        scan::expression(operand, &mut |expr| match &expr.kind {
            ExprKind::Call(call) if self.intrinsic(call).is_none() => {
                footprint.stops |= self.never_returns(call);
                footprint.calls.push((call, expr.span))
            }
            ExprKind::Load(lvalue) => footprint.reads_memory |= in_memory(lvalue),
            ExprKind::Assign { target, .. } => footprint.writes_memory |= in_memory(target),
            ExprKind::Update(update) => footprint.writes_memory |= in_memory(&update.target),
            _ => footprint.jumps |= scan::jumps(expr),
        });
        footprint
    }
}
