//! What `ensures` says of a call's result.
//!
//! Where a condition settles the result, the result is *computed* from it and not merely assumed to
//! satisfy it. A test of the result then tells the cheapest domain which case holds.

use loophead_contracts::stated::{Binary, Expression, ExpressionKind, Function};
use loophead_ir::{Cond, Expr, Unknown};
use loophead_mir::Scalar;

use super::context::{Buffer, Context, Value};
use super::values::chosen;
use crate::transfer::{Held, Resolved};

/// The other side of `result == e`, or of a like comparison.
fn right_of_result(condition: &Expression, operator: Binary) -> Option<&Expression> {
    match &condition.kind {
        ExpressionKind::Binary(own, operands) if *own == operator => {
            (operands[0].kind == ExpressionKind::Result).then_some(&operands[1])
        }
        _ => None,
    }
}

fn mentions_result(expression: &Expression) -> bool {
    let mut mentions = false;
    expression.walk(&mut |it| mentions |= it.kind == ExpressionKind::Result);
    mentions
}

impl Context<'_, '_, '_> {
    pub fn ensure(&mut self, condition: &'static Expression) {
        if self.result.is_none() && mentions_result(condition) {
            if self.call.result.is_none() || self.compute_result(condition).is_some() {
                return;
            }
            self.result = self.any_result();
        }
        // A program that declares the result unsigned sees -1 as any number.
        let (ours, theirs) = (
            self.model.prototype.result.scalar(self.transfer.machine),
            self.result_range(),
        );
        if ours
            .zip(theirs)
            .is_none_or(|it| it.0.range().min == 0 || it.1.min < 0)
        {
            let holds = self.truth(condition);
            match self.is_input {
                true => self.transfer.promise(holds),
                false => self.transfer.know(holds),
            }
        }
    }

    /// Nothing is then known of the result, which may be any of the arguments.
    pub fn ensure_if(&mut self, guard: Cond, condition: &'static Expression) {
        if self.model.prototype.result.is_buffer() {
            let values = self.values.clone();
            let pointers = values.iter().flatten().filter_map(Held::as_pointer);
            return pointers.for_each(|it| self.transfer.escape(it));
        }
        self.result = self.result.take().or_else(|| self.any_result());
        let holds = self.truth(condition);
        self.transfer.know(guard.implies(holds));
    }

    pub fn any_result(&mut self) -> Option<Held> {
        let why = if self.is_input {
            Unknown::Input
        } else {
            Unknown::Call
        };
        Some(Held::Number(
            self.transfer.arbitrary(self.result_range()?, why),
        ))
    }

    /// Handles one case, or `result == c || case`, where the first is how the call fails.
    fn compute_result(&mut self, condition: &'static Expression) -> Option<()> {
        let (failure, case) = match condition.parts(Binary::Or)[..] {
            [case] => (None, case),
            [failure, case] => (Some(right_of_result(failure, Binary::Equal)?), case),
            _ => return None,
        };
        let parts = case.parts(Binary::And);
        let is_string = |it: &Expression| it.as_call().is_some_and(|it| it.0 == Function::String);
        if is_string(parts[0]) && mentions_result(parts[0]) {
            self.result = self.some_string();
            parts[1..].iter().for_each(|it| self.ensure(it));
            return Some(());
        }
        let (mut value, mut facts) = match right_of_result(parts[0], Binary::Equal) {
            Some(value) => (
                self.value(value),
                Vec::from_iter(parts[1..].iter().map(|it| self.truth(it))),
            ),
            None => self.pointer_between(&parts)?,
        };
        match failure {
            Some(failure) => {
                facts.insert(0, self.transfer.either_way());
                let failed = self.value(failure);
                value = chosen(Cond::all(facts), value, failed)?;
            }
            None => self.transfer.know(Cond::all(facts)),
        }
        self.result = self.as_result(value);
        Some(())
    }

    /// For `p <= result && result < p + n`, or `<=`: such a pointer, and that it exists.
    fn pointer_between(&mut self, parts: &[&'static Expression]) -> Option<(Value, Vec<Cond>)> {
        let [lower, upper] = parts else {
            return None;
        };
        let start: Buffer = self.pointer(lower.operands().first()?)?;
        let count = |end: &'static Expression| end.operands().get(1);
        let last = match right_of_result(upper, Binary::Less) {
            Some(end) => self.integer(count(end)?) - 1,
            None => self.integer(count(right_of_result(upper, Binary::AtMost)?)?),
        };
        let position = self.any_size(Unknown::Call);
        let is_inside = Cond::at_most(position.clone(), last.clone());
        // The bounds are repeated in the offset, so that they hold with no test of the result.
        let offset = self.transfer.kept(position.min(last).max(0));
        Some((
            Value::Pointer(self.advanced(&start, offset)),
            vec![is_inside],
        ))
    }

    /// A number is converted to the type that the caller takes it as, which differs from the
    /// library's where the function is not declared.
    pub fn as_result(&self, value: Value) -> Option<Held> {
        let own = self.model.prototype.result.scalar(self.transfer.machine);
        match value {
            Value::Pointer(pointer) => Some(Held::Pointer(pointer.at)),
            Value::Number(Expr::Const(0)) if self.call.result?.1.is_pointer() => {
                Some(Held::Pointer(Resolved::null()))
            }
            Value::Number(number) if matches!(self.call.result?.1, Scalar::Float(_)) => {
                Some(Held::Number(number))
            }
            Value::Number(number) => {
                let range = self.result_range()?;
                let fits = own.is_some_and(|it| range.includes(it.range()));
                Some(Held::Number(if fits {
                    number
                } else {
                    Expr::wrap(range, number)
                }))
            }
            Value::Unknown => None,
        }
    }

    /// A string of any length that the library owns, or null.
    fn some_string(&mut self) -> Option<Held> {
        let (register, _) = self.call.result.filter(|it| it.1.is_pointer())?;
        let string = self.transfer.outside_pointer(register, 1, Unknown::Call);
        let length = self.any_size(Unknown::Call);
        self.transfer.set_string(&string, length);
        Some(Held::Pointer(string))
    }
}
