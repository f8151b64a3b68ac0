//! A contract's expression as a formula over terms.

use std::sync::Arc;

use loophead_c::{Annotation, Type, Unit};
use loophead_contracts::stated::{Binary, Expression, ExpressionKind, Function, Unary};
use loophead_contracts::{AccessPath, Measure, Moment, Term};
use loophead_ir::{BinaryOp, Comparison, Cond, Expr, Var};

use super::super::types::{self, Types};
use super::mistakes::{Mistake, Resolved};
use super::operands::{Operand, Pointer};
use crate::UnitId;

/// What a contract's names may stand for.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub unit: &'a Unit,
    pub unit_id: UnitId,
    pub types: Types,
    pub annotation: &'a Annotation,
    /// The function's type or the structure's. `None` for a variable's contract.
    pub subject: Option<&'a Type>,
    /// What `let` has named, the latest last.
    pub bindings: &'a [(&'a str, &'a Expression)],
}

/// Translates one conjunct.
pub(super) struct Translator<'a> {
    pub scope: Scope<'a>,
    /// In the formula, `Var(n)` stands for the `n`th.
    pub terms: Vec<Term>,
    pub volatile: Vec<AccessPath>,
    pub moment: Moment,
    /// The variable that `all` binds, while its condition is translated.
    pub bound: Option<&'a str>,
    /// What [`AccessPath::Index`] stands for: that variable, or the `n - 1` of `p[n - 1]`.
    pub index: Option<Expr>,
    /// The expression at hand is negated, or is a number. "For all" cannot be moved out of it.
    is_negated: bool,
    /// Keeps `let` from doubling the formula at each line.
    pub steps_left: u32,
}

impl<'a> Translator<'a> {
    pub fn new(scope: Scope<'a>, moment: Moment) -> Self {
        Translator {
            scope,
            terms: Vec::new(),
            volatile: Vec::new(),
            moment,
            bound: None,
            index: None,
            is_negated: false,
            steps_left: 2000,
        }
    }

    pub fn term(&mut self, measure: Measure, path: AccessPath, moment: Moment) -> Expr {
        let term = Term {
            measure,
            path,
            moment,
        };
        let known = self.terms.iter().position(|it| *it == term);
        Expr::Var(Var(known.unwrap_or_else(|| {
            self.terms.push(term);
            self.terms.len() - 1
        }) as u32))
    }

    pub fn index_term(&mut self) -> Expr {
        self.term(Measure::Value, AccessPath::Index, Moment::Entry)
    }

    /// The whole conjunct's formula, given that of its text.
    pub fn closed(&mut self, holds: Cond) -> Cond {
        match self.index.take() {
            Some(index) => Cond::equal(self.index_term(), index).implies(holds),
            None => holds,
        }
    }

    /// Translates an operand that does not simply have to be true.
    pub fn negated<T>(&mut self, translate: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.is_negated, true);
        let result = translate(self);
        self.is_negated = outer;
        result
    }

    pub fn truth(&mut self, expression: &'a Expression) -> Resolved<Cond> {
        use ExpressionKind as Kind;
        Ok(match &expression.kind {
            Kind::Unary(Unary::Not, operand) => !self.negated(|it| it.truth(operand))?,
            Kind::Binary(Binary::And, it) => Cond::all([self.truth(&it[0])?, self.truth(&it[1])?]),
            Kind::Binary(Binary::Or, it) => Cond::any([self.truth(&it[0])?, self.truth(&it[1])?]),
            Kind::Binary(operator, operands) if operator.arithmetic().is_none() => {
                self.comparison(*operator, operands)?
            }
            Kind::Conditional(parts) => {
                let test = self.negated(|it| it.truth(&parts[0]))?;
                let then = test.clone().implies(self.truth(&parts[1])?);
                Cond::all([then, Cond::any([test, self.truth(&parts[2])?])])
            }
            Kind::All(name, parts) => self.all(name, parts)?,
            Kind::Call(Function::String, operands) => self.string(operands)?,
            Kind::Call(Function::Separate, operands) => {
                let (first, second) = (self.pointer(&operands[0])?, self.pointer(&operands[1])?);
                let pair = AccessPath::Pair(Arc::new([first.path, second.path]));
                Cond::unequal(self.term(Measure::AreSeparate, pair, self.moment), 0)
            }
            _ => match self.value(expression)? {
                Operand::Pointer(pointer) => !self.is_null(&pointer),
                other => Cond::unequal(other.into_number(expression)?, 0),
            },
        })
    }

    fn all(&mut self, name: &'a str, [from, to, holds]: &'a [Expression; 3]) -> Resolved<Cond> {
        if self.is_negated {
            return Err(Mistake::NegatedAll);
        }
        let index = self.index_term();
        if self.index.replace(index.clone()).is_some() {
            return Err(Mistake::SecondIndex);
        }
        let before = Cond::less(index.clone(), self.number(from)?);
        let after = Cond::at_most(self.number(to)?, index);
        self.bound = Some(name);
        let holds = self.truth(holds)?;
        self.bound = None;
        Ok(Cond::any([before, after, holds]))
    }

    fn comparison(&mut self, operator: Binary, sides: &'a [Expression; 2]) -> Resolved<Cond> {
        let [left, right] = sides;
        // From here on the comparison is `left > right`, `left >= right`, `==` or `!=`.
        let (operator, left, right) = match operator {
            Binary::Less => (Binary::Greater, right, left),
            Binary::AtMost => (Binary::AtLeast, right, left),
            _ => (operator, left, right),
        };
        if let Some(holds) = self.size_comparison(operator, [left, right])? {
            return Ok(holds);
        }
        let is_equal = match (self.value(left)?, self.value(right)?) {
            (Operand::Pointer(high), Operand::Pointer(low)) if operator.is_ordering() => {
                return Ok(self.ordered(&low, &high, operator == Binary::Greater));
            }
            (Operand::Pointer(first), Operand::Pointer(second)) => Cond::all([
                Cond::equal(self.address(&first), self.address(&second)),
                self.share_an_object(
                    &first,
                    &second,
                    operator == Binary::Equal && !self.is_negated,
                ),
            ]),
            (Operand::Pointer(pointer), Operand::Number(Expr::Const(0)))
            | (Operand::Number(Expr::Const(0)), Operand::Pointer(pointer))
                if !operator.is_ordering() =>
            {
                self.is_null(&pointer)
            }
            (first, second) => {
                let (first, second) = (first.into_number(left)?, second.into_number(right)?);
                match operator {
                    Binary::Greater => return Ok(Cond::less(second, first)),
                    Binary::AtLeast => return Ok(Cond::at_most(second, first)),
                    _ => Cond::equal(first, second),
                }
            }
        };
        Ok(match operator {
            Binary::Equal => is_equal,
            _ => !is_equal,
        })
    }

    /// A comparison with `count(p)` or `bytes(p)` on one side. It needs no division, and so is linear.
    fn size_comparison(
        &mut self,
        operator: Binary,
        [left, right]: [&'a Expression; 2],
    ) -> Resolved<Option<Cond>> {
        let (is_swapped, (pointer, unit), limit) = match self.measured(left)? {
            Some(measured) => (false, measured, right),
            None if let Some(measured) = self.measured(right)? => (true, measured, left),
            None => return Ok(None),
        };
        let limit = self.number(limit)?;
        let reaches = self.has_room(&pointer, limit.clone(), unit);
        let exceeds = self.has_room(&pointer, limit + 1, unit);
        Ok(Some(match (operator, is_swapped) {
            (Binary::AtLeast, false) => reaches,
            (Binary::Greater, false) => exceeds,
            (Binary::AtLeast, true) => !exceeds,
            (Binary::Greater, true) => !reaches,
            (Binary::Equal, _) => Cond::all([reaches, !exceeds]),
            _ => Cond::any([!reaches, exceeds]),
        }))
    }

    /// For `count(p)` and `bytes(p)`: the pointer, and the size of what is counted.
    fn measured(&mut self, expression: &'a Expression) -> Resolved<Option<(Pointer, i128)>> {
        let Some((function @ (Function::Count | Function::Bytes), [operand])) =
            expression.as_call()
        else {
            return Ok(None);
        };
        let pointer = self.pointer(operand)?;
        let unit = match function {
            Function::Count => pointer.stride(operand)?,
            _ => 1,
        };
        Ok(Some((pointer, unit)))
    }

    /// `count` elements of `unit` bytes follow the pointer. A null pointer has none, and neither has
    /// one that lies before its object.
    pub fn has_room(&mut self, pointer: &Pointer, count: Expr, unit: i128) -> Cond {
        let needed = count.clone() * unit + pointer.offset.clone();
        let fits = Cond::at_most(needed, self.measure(Measure::Bytes, pointer));
        let is_inside = match self.scope.annotation.is_customary {
            true => self.is_inside(pointer),
            false => Cond::all([!self.is_null(pointer), self.is_inside(pointer)]),
        };
        let holds = Cond::all([fits, Cond::any([Cond::at_most(count, 0), is_inside])]);
        match self.scope.annotation.is_customary {
            true => Cond::any([self.is_null(pointer), holds]),
            false => holds,
        }
    }

    fn is_inside(&mut self, pointer: &Pointer) -> Cond {
        let before = self.measure(Measure::BytesBefore, pointer);
        Cond::at_most(0, before + pointer.offset.clone())
    }

    fn measure(&mut self, measure: Measure, pointer: &Pointer) -> Expr {
        match (measure, &pointer.path) {
            (
                Measure::Bytes,
                AccessPath::Address {
                    array: Some(array), ..
                },
            ) => array.bytes.into(),
            (Measure::BytesBefore, AccessPath::Address { array: Some(_), .. }) => Expr::ZERO,
            _ => self.term(measure, pointer.path.clone(), pointer.moment),
        }
    }

    fn is_null(&mut self, pointer: &Pointer) -> Cond {
        match pointer.path {
            AccessPath::Address { .. } => Cond::FALSE,
            _ => Cond::unequal(self.measure(Measure::IsNull, pointer), 0),
        }
    }

    fn address(&mut self, pointer: &Pointer) -> Expr {
        self.measure(Measure::Address, pointer) + pointer.offset.clone()
    }

    /// Two pointers into one object are as far apart as their distances to its ends differ. That is
    /// all that a proof of an access can use of their sharing it.
    fn share_an_object(&mut self, low: &Pointer, high: &Pointer, is_wanted: bool) -> Cond {
        if !is_wanted || (&low.path, low.moment) == (&high.path, high.moment) {
            return Cond::TRUE;
        }
        let [apart, before, after] = [Measure::Address, Measure::BytesBefore, Measure::Bytes]
            .map(|it| self.measure(it, high) - self.measure(it, low));
        Cond::all([
            Cond::equal(apart.clone(), before),
            Cond::equal(apart, -after),
        ])
    }

    /// `low <= high`, where both lie in one object or at its end, whole elements apart.
    fn ordered(&mut self, low: &Pointer, high: &Pointer, is_strict: bool) -> Cond {
        let (from, to) = (self.address(low), self.address(high));
        let comparison = match is_strict {
            true => Comparison::Less,
            false => Comparison::LessOrEqual,
        };
        let is_ordered = Cond::compare(comparison, from.clone(), to.clone());
        if self.is_negated {
            return is_ordered;
        }
        let stride = types::constant_size(&low.pointee).filter(|it| *it > 1);
        let stride = stride.filter(|it| types::constant_size(&high.pointee) == Some(*it));
        let is_aligned = stride.map(|it| Expr::binary(BinaryOp::Rem, to - from, it.into()));
        Cond::all([
            is_ordered,
            self.share_an_object(low, high, true),
            self.is_inside(low),
            Cond::at_most(high.offset.clone(), self.measure(Measure::Bytes, high)),
            is_aligned.map_or(Cond::TRUE, |rest| Cond::equal(rest, 0)),
        ])
    }

    fn string(&mut self, operands: &'a [Expression]) -> Resolved<Cond> {
        let pointer = self.text(&operands[0])?;
        let room = self.measure(Measure::Bytes, &pointer);
        let mut ends = Cond::less(self.measure(Measure::Strlen, &pointer), room.clone());
        if let Some(limit) = operands.get(1) {
            ends = Cond::any([ends, Cond::at_most(self.number(limit)?, room)]);
        }
        Ok(Cond::all([
            !self.is_null(&pointer),
            self.is_inside(&pointer),
            ends,
        ]))
    }

    fn text(&mut self, expression: &'a Expression) -> Resolved<Pointer> {
        let pointer = self.pointer(expression)?;
        match pointer.stride(expression)? == 1 && pointer.offset == Expr::ZERO {
            true => Ok(pointer),
            false => Err(Mistake::NotText(expression.to_string())),
        }
    }

    pub fn number(&mut self, expression: &'a Expression) -> Resolved<Expr> {
        self.value(expression)?.into_number(expression)
    }

    /// The value of an expression that is no name, place or pointer arithmetic.
    pub fn computed(&mut self, expression: &'a Expression) -> Resolved<Expr> {
        use ExpressionKind as Kind;
        if let Some((pointer, unit)) = self.measured(expression)? {
            let bytes = self.measure(Measure::Bytes, &pointer) - pointer.offset.clone();
            let count = Expr::binary(BinaryOp::Div, bytes, unit.into());
            return Ok(Expr::select(self.is_null(&pointer), Expr::ZERO, count));
        }
        Ok(match &expression.kind {
            Kind::Number(number) => Expr::Const(*number),
            Kind::Unary(Unary::Negate, operand) => -self.number(operand)?,
            Kind::Unary(Unary::Complement, operand) => -self.number(operand)? - 1,
            Kind::Call(Function::Min, it) => self.number(&it[0])?.min(self.number(&it[1])?),
            Kind::Call(Function::Max, it) => self.number(&it[0])?.max(self.number(&it[1])?),
            Kind::Call(Function::Strlen, it) => {
                let pointer = self.text(&it[0])?;
                self.measure(Measure::Strlen, &pointer)
            }
            Kind::Conditional(it) => {
                let test = self.negated(|this| this.truth(&it[0]))?;
                Expr::select(test, self.number(&it[1])?, self.number(&it[2])?)
            }
            Kind::Slice(_) | Kind::Call(Function::Extension(_), _) => {
                return Err(Mistake::NotANumber(expression.to_string()));
            }
            _ => Expr::select(
                self.negated(|it| it.truth(expression))?,
                Expr::ONE,
                Expr::ZERO,
            ),
        })
    }

    /// `left + right` and the like, where either may be a pointer.
    pub fn applied(&mut self, operator: BinaryOp, sides: &'a [Expression; 2]) -> Resolved<Operand> {
        let [left, right] = sides;
        let moved = |pointer: Pointer, text, count: Expr| {
            let offset = pointer.offset.clone() + count * pointer.stride(text)?;
            Ok(Operand::Pointer(Pointer { offset, ..pointer }))
        };
        let (first, second) = match (operator, self.value(left)?, self.value(right)?) {
            (BinaryOp::Add, Operand::Pointer(it), Operand::Number(by)) => {
                return moved(it, left, by);
            }
            (BinaryOp::Add, Operand::Number(by), Operand::Pointer(it)) => {
                return moved(it, right, by);
            }
            (BinaryOp::Sub, Operand::Pointer(it), Operand::Number(by)) => {
                return moved(it, left, -by);
            }
            (BinaryOp::Sub, Operand::Pointer(high), Operand::Pointer(low)) => {
                let bytes = self.address(&high) - self.address(&low);
                let count = Expr::binary(BinaryOp::Div, bytes, high.stride(left)?.into());
                return Ok(Operand::Number(count));
            }
            (_, first, second) => (first.into_number(left)?, second.into_number(right)?),
        };
        // The graph takes it that no execution makes an undefined operation, so here one gives 0.
        let is_defined = match operator {
            BinaryOp::Div | BinaryOp::Rem => Cond::unequal(second.clone(), 0),
            BinaryOp::Shl | BinaryOp::Shr => Cond::between(0, second.clone(), 63),
            _ => Cond::TRUE,
        };
        if is_defined == Cond::FALSE {
            return Err(Mistake::Undefined(right.to_string()));
        }
        let value = Expr::binary(operator, first, second);
        Ok(Operand::Number(Expr::select(is_defined, value, Expr::ZERO)))
    }
}
