//! Tests, and the operators that branch.

use loophead_c::{self as c, BinaryOp as Operator, ExprKind, Span, UnaryOp};
use loophead_ir::{Comparison, Cond, Expr, Var, float};

use super::arithmetic::truth;
use super::{Builder, Operand, types};
use crate::Scalar;
use crate::body::*;

const BOOLEAN: Scalar = Scalar::integer(false, 1);

impl Builder<'_> {
    /// Ends the current block by going to `then` or `otherwise`.
    pub(super) fn branch(&mut self, expr: &c::Expr, then: BlockId, otherwise: BlockId) {
        match &expr.kind {
            ExprKind::Unary(UnaryOp::Not, operand) => self.branch(operand, otherwise, then),
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                let next = self.mir.add_block();
                match expr.kind {
                    ExprKind::And(..) => self.branch(left, next, otherwise),
                    _ => self.branch(left, then, next),
                }
                self.current = next;
                self.branch(right, then, otherwise);
            }
            ExprKind::Comma(first, last) => {
                self.sequenced(|this| this.effects(first));
                self.branch(last, then, otherwise);
            }
            ExprKind::Conditional {
                test,
                then: first,
                otherwise: second,
            } => {
                let arms = self.fork(test);
                for (block, arm) in arms.into_iter().zip([first, second]) {
                    self.current = block;
                    self.branch(arm, then, otherwise);
                }
            }
            _ => match self.same_truth(expr) {
                Some((inner, true)) => self.branch(inner, then, otherwise),
                Some((inner, false)) => self.branch(inner, otherwise, then),
                None => {
                    let mark = self.deferred.len();
                    let test = self.test(expr);
                    self.end_with(test, [then, otherwise], mark, expr.span);
                }
            },
        }
    }

    /// Branches on `test` to two new blocks.
    pub(super) fn fork(&mut self, test: &c::Expr) -> [BlockId; 2] {
        let arms = [self.mir.add_block(), self.mir.add_block()];
        self.branch(test, arms[0], arms[1]);
        arms
    }

    /// An operand that is true exactly when `expr` is (or, with `false`, is not).
    fn same_truth<'e>(&self, expr: &'e c::Expr) -> Option<(&'e c::Expr, bool)> {
        match &expr.kind {
            ExprKind::Convert { operand, .. } => {
                let sizes = operand.ty.as_integer().zip(expr.ty.as_integer());
                let widens = sizes.is_some_and(|(from, to)| from.bits <= to.bits);
                (widens || types::is_bool(&expr.ty)).then_some((operand, true))
            }
            ExprKind::Binary(operator @ (Operator::Equal | Operator::NotEqual), left, right)
                if matches!(right.kind, ExprKind::Integer(0)) && left.ty.is_integer() =>
            {
                Some((left, *operator == Operator::NotEqual))
            }
            ExprKind::Call(call) => Some((self.expected_value(call)?, true)),
            _ => None,
        }
    }

    /// The updates deferred since `mark` happen on both edges, as the `i++` of `if (i++ < n)` does.
    fn end_with(&mut self, test: Test, mut targets: [BlockId; 2], mark: usize, span: Span) {
        let updates = self.deferred.split_off(mark);
        for target in targets.iter_mut().filter(|_| !updates.is_empty()) {
            let (instructions, exit) = (updates.clone(), Exit::Jump(*target));
            *target = self.mir.push_block(Block { instructions, exit });
        }
        let exit = match test {
            Test::Numbers(Cond::Bool(true)) => Exit::Jump(targets[0]),
            Test::Numbers(Cond::Bool(false)) => Exit::Jump(targets[1]),
            test => Exit::Branch(test, targets, self.site(span)),
        };
        self.finish(exit);
    }

    /// Like [`Self::fork`], for a test whose operands are already evaluated.
    fn fork_on(&mut self, test: Test, span: Span) -> [BlockId; 2] {
        let arms = [self.mir.add_block(), self.mir.add_block()];
        self.end_with(test, arms, self.deferred.len(), span);
        arms
    }

    fn test(&mut self, expr: &c::Expr) -> Test {
        let (operator, left, right) = match &expr.kind {
            ExprKind::Binary(operator, left, right) if operator.is_comparison() => {
                (operator, left, right)
            }
            _ => {
                let operand = self.value(expr);
                return self.is_nonzero(operand, expr.span);
            }
        };
        let is_float = left.ty.is_float();
        let (mut first, mut second) = self.unordered_values(left, right);
        if is_float {
            (first, second) = (self.repeatable(first, left), self.repeatable(second, right));
        }
        let (comparison, left, right) = match operator {
            Operator::Less => (Comparison::Less, first, second),
            Operator::LessEqual => (Comparison::LessOrEqual, first, second),
            Operator::Greater => (Comparison::Less, second, first),
            Operator::GreaterEqual => (Comparison::LessOrEqual, second, first),
            Operator::Equal => (Comparison::Equal, first, second),
            _ => (Comparison::NotEqual, first, second),
        };
        match (left, right) {
            (Operand::Number(left), Operand::Number(right)) => Test::Numbers(match is_float {
                true => compare_floats(comparison, left, right),
                false => Cond::compare(comparison, left, right),
            }),
            (Operand::Pointer(left), Operand::Pointer(right)) => {
                Test::Pointers(comparison, left, right)
            }
            _ => self.is_nonzero(Operand::Opaque, expr.span),
        }
    }

    /// A comparison of floats mentions an operand twice, to test for NaN. An operand that holds a
    /// test goes in a temporary, or nested comparisons would double in size at each level.
    fn repeatable(&mut self, operand: Operand, expr: &c::Expr) -> Operand {
        let mut has_test = false;
        if let Operand::Number(number) = &operand {
            number.walk(&mut |part| has_test |= matches!(part, Expr::Select(_)));
        }
        if has_test {
            self.pin(operand, expr)
        } else {
            operand
        }
    }

    fn is_nonzero(&mut self, operand: Operand, span: Span) -> Test {
        match operand {
            Operand::Number(value) => Test::Numbers(truth(value)),
            Operand::Pointer(pointer) => {
                Test::Pointers(Comparison::NotEqual, pointer, Pointer::to(Base::Null))
            }
            _ => Test::Numbers(Cond::unequal(self.opaque(BOOLEAN, span), 0)),
        }
    }

    /// 1 if the operand is not zero, else 0.
    pub(super) fn truth_value(&mut self, operand: Operand, span: Span) -> Operand {
        let test = self.is_nonzero(operand, span);
        self.outcome(test, span)
    }

    /// The value of a comparison or of a logical operator.
    pub(super) fn logical_value(&mut self, expr: &c::Expr) -> Operand {
        match &expr.kind {
            ExprKind::Binary(..) => {
                let test = self.test(expr);
                self.outcome(test, expr.span)
            }
            ExprKind::Unary(_, operand) => {
                let operand = self.value(operand);
                match self.truth_value(operand, expr.span) {
                    Operand::Number(value) => self.outcome(Test::Numbers(!truth(value)), expr.span),
                    other => other,
                }
            }
            _ => {
                let arms = self.fork(expr);
                self.one_or_zero(arms, expr.span)
            }
        }
    }

    fn outcome(&mut self, test: Test, span: Span) -> Operand {
        if let Test::Numbers(condition) = test {
            return Operand::Number(Expr::select(condition, Expr::ONE, Expr::ZERO));
        }
        let arms = self.fork_on(test, span);
        self.one_or_zero(arms, span)
    }

    fn one_or_zero(&mut self, arms: [BlockId; 2], span: Span) -> Operand {
        let result = self.mir.add_register(BOOLEAN, true);
        self.merge(arms, Some((result, BOOLEAN)), span, |_, arm| {
            Operand::Number(Expr::Const((arm == 0).into()))
        })
    }

    pub(super) fn conditional(
        &mut self,
        whole: &c::Expr,
        test: &c::Expr,
        values: [&c::Expr; 2],
    ) -> Operand {
        let arms = self.fork(test);
        let result = self.result_register(whole);
        self.merge(arms, result, whole.span, |this, arm| {
            this.value(values[arm])
        })
    }

    /// `value ?: otherwise`.
    pub(super) fn or_else(
        &mut self,
        whole: &c::Expr,
        value: &c::Expr,
        otherwise: &c::Expr,
    ) -> Operand {
        let first = self.sequenced_value(value);
        let test = self.is_nonzero(first.clone(), value.span);
        let arms = self.fork_on(test, value.span);
        let result = self.result_register(whole);
        self.merge(arms, result, whole.span, |this, arm| match arm {
            0 => this.convert(first.clone(), &value.ty, &whole.ty, value.span),
            _ => this.value(otherwise),
        })
    }

    pub(super) fn result_register(&mut self, expr: &c::Expr) -> Option<(Var, Scalar)> {
        let scalar = self.types.scalar(&expr.ty)?;
        let register = self.mir.add_register(scalar, true);
        self.set_element_size(register, &expr.ty);
        Some((register, scalar))
    }

    /// Computes `result` in each arm, and joins them.
    pub(super) fn merge(
        &mut self,
        arms: [BlockId; 2],
        result: Option<(Var, Scalar)>,
        span: Span,
        mut build: impl FnMut(&mut Self, usize) -> Operand,
    ) -> Operand {
        let after = self.mir.add_block();
        for (index, block) in arms.into_iter().enumerate() {
            self.current = block;
            self.sequenced(|this| {
                let operand = build(this, index);
                match result {
                    Some((register, scalar)) => this.assign(register, scalar, operand, span),
                    None => this.escape(operand),
                }
            });
            self.fall_into(after);
        }
        result.map_or(Operand::Opaque, |(register, _)| self.operand_in(register))
    }
}

/// NaN has the greatest ordinal, and compares as unequal to everything.
fn compare_floats(comparison: Comparison, left: Expr, right: Expr) -> Cond {
    if comparison == Comparison::NotEqual {
        return !compare_floats(Comparison::Equal, left, right);
    }
    let is_left_enough = comparison == Comparison::Equal && left.as_const().is_some();
    let greater = if is_left_enough { &left } else { &right };
    let is_number = Cond::at_most(greater.clone(), float::INFINITY);
    Cond::all([is_number, Cond::compare(comparison, left, right)])
}
