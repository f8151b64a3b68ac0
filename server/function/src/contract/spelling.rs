//! Writes a requirement in the language of contracts: `p == 0 || count(p) >= n`.

use loophead_c::{Name, Type};
use loophead_contracts::stated::{Binary, Expression, ExpressionKind, Function, Unary};
use loophead_contracts::{AccessPath, Measure, Root};
use loophead_ir::{BinaryOp, Comparison, Cond, Expr, Linear, Var};
use loophead_memory::{Input, Lowered};

use super::terms::{Terms, at_most_zero};

fn of_kind(kind: ExpressionKind) -> Expression {
    Expression { kind, span: 0..0 }
}

fn number(value: i128) -> Expression {
    let size = of_kind(ExpressionKind::Number(value.abs()));
    match value {
        ..0 => of_kind(ExpressionKind::Unary(Unary::Negate, Box::new(size))),
        _ => size,
    }
}

fn binary(operator: Binary, left: Expression, right: Expression) -> Expression {
    of_kind(ExpressionKind::Binary(operator, Box::new([left, right])))
}

fn call(function: Function, arguments: impl Into<Vec<Expression>>) -> Expression {
    of_kind(ExpressionKind::Call(function, arguments.into()))
}

/// `string(s) || count(s) >= n` is `string(s, n)`.
fn join_limited_string(parts: &mut Vec<Expression>) -> Option<()> {
    let [string, size] = parts.last_chunk()?;
    let ((Function::String, [pointer]), ExpressionKind::Binary(Binary::AtLeast, sides)) =
        (string.as_call()?, &size.kind)
    else {
        return None;
    };
    (sides[0] == call(Function::Count, [pointer.clone()])).then_some(())?;
    let joined = call(Function::String, [pointer.clone(), sides[1].clone()]);
    parts.splice(parts.len() - 2.., [joined]);
    Some(())
}

#[derive(Clone, Copy)]
pub(super) struct Speller<'a>(pub &'a Lowered);

impl Speller<'_> {
    /// The text that rules out all of `atoms` holding together. `None` if one has no words.
    pub fn text<'c>(self, atoms: impl Iterator<Item = &'c Cond>) -> Option<Name> {
        let mut parts: Vec<Expression> = atoms
            .map(|it| self.condition(&!it))
            .collect::<Option<_>>()?;
        join_limited_string(&mut parts);
        let whole = parts
            .into_iter()
            .reduce(|all, it| binary(Binary::Or, all, it))?;
        Some(whole.to_string().into())
    }

    pub fn can_spell(self, atom: &Cond) -> bool {
        self.condition(&!atom).is_some()
    }

    fn condition(self, formula: &Cond) -> Option<Expression> {
        let joined = |operator, parts: &[Cond]| {
            let parts = parts.iter().map(|it| self.condition(it));
            parts.reduce(|all, it| Some(binary(operator, all?, it?)))?
        };
        let (comparison, (left, right)) = match formula {
            Cond::Bool(_) => return None,
            Cond::And(parts) => return joined(Binary::And, parts),
            Cond::Or(parts) => return joined(Binary::Or, parts),
            Cond::Compare(comparison, sides) => (*comparison, &**sides),
        };
        let terms = Terms(self.0);
        if let Some(pointer) = terms.null_test(formula).or(terms.null_test(&!formula)) {
            let is_set = terms.null_test(formula).is_some();
            let operator = if is_set {
                Binary::Unequal
            } else {
                Binary::Equal
            };
            return Some(binary(operator, self.name(pointer)?, number(0)));
        }
        if let Some(input) = terms.overlap_test(&!formula) {
            let name = |path| self.name(terms.at(path)?);
            return Some(match &input.term.path {
                AccessPath::Pair(pair) => {
                    call(Function::Separate, [name(&pair[0])?, name(&pair[1])?])
                }
                string => call(Function::String, [name(string)?]),
            });
        }
        if let Some((extent, least)) = terms.least_size(&!formula) {
            return self.size(extent, &least);
        }
        if let Some(form) = at_most_zero(formula) {
            return self.inequality(&form);
        }
        let operator = match comparison {
            Comparison::Less => Binary::Less,
            Comparison::LessOrEqual => Binary::AtMost,
            Comparison::Equal => Binary::Equal,
            Comparison::NotEqual => Binary::Unequal,
        };
        let difference = Linear::from_expr(&(left.clone() - right.clone()));
        let [left, right] = match difference.as_ref().map(|it| (it.terms(), it.constant)) {
            Some((&[(var, sign @ (1 | -1))], rest)) => [var.into(), Expr::Const(-sign * rest)],
            _ => [left.clone(), right.clone()],
        };
        Some(binary(operator, self.value(&left)?, self.value(&right)?))
    }

    /// That the pointer of `extent` has `least` bytes.
    fn size(self, extent: &Input, least: &Expr) -> Option<Expression> {
        let (terms, pointer) = (Terms(self.0), self.name(extent)?);
        let unit = extent.pointee.as_ref().filter(|it| !it.is_void());
        let unit = unit
            .and_then(Type::size)
            .map(i128::from)
            .filter(|it| *it > 0);
        let at_least =
            |function, least| binary(Binary::AtLeast, call(function, [pointer.clone()]), least);
        let Some(form) = Linear::from_expr(least) else {
            return Some(match (least, unit) {
                (Expr::Binary(BinaryOp::Mul, sides), Some(unit)) if sides.1 == unit.into() => {
                    at_least(Function::Count, self.value(&sides.0)?)
                }
                (_, Some(1)) => at_least(Function::Count, self.value(least)?),
                _ => at_least(Function::Bytes, self.value(least)?),
            });
        };
        if terms.is_own_string(extent, &form) {
            return Some(call(Function::String, [pointer]));
        }
        if let Some(end) = terms.end_in(extent, &form) {
            return Some(binary(Binary::AtMost, pointer, self.name(end)?));
        }
        let cast_to = form.as_constant().and_then(|it| self.0.cast_types.get(&it));
        if let Some(name) = cast_to.filter(|_| unit != form.as_constant()) {
            let size = of_kind(ExpressionKind::SizeOfType(name.to_string()));
            return Some(at_least(Function::Bytes, size));
        }
        // The elements of a structure's trailing array are not counted in structures.
        let is_record = extent
            .pointee
            .as_ref()
            .is_some_and(|it| it.as_record().is_some());
        let numbers = || {
            form.terms()
                .iter()
                .map(|it| it.1)
                .chain(is_record.then_some(form.constant))
        };
        let unit = unit.filter(|unit| numbers().all(|it| it % unit == 0));
        let (function, unit) = unit.map_or((Function::Bytes, 1), |it| (Function::Count, it));
        let count = form.terms().iter().map(|it| (it.0, it.1 / unit));
        let mut count = Linear::from_terms(count, (form.constant + unit - 1).div_euclid(unit))?;
        if count.constant == 1 && count.as_constant().is_none() {
            count.constant = 0;
            return Some(binary(
                Binary::Greater,
                call(function, [pointer]),
                self.sum(&count)?,
            ));
        }
        Some(at_least(function, self.sum(&count)?))
    }

    /// `form <= 0`, with each term on the side where it is positive.
    fn inequality(self, form: &Linear) -> Option<Expression> {
        let side = |sign: i128| {
            let terms = form.terms().iter().filter(|it| it.1.signum() == sign);
            Linear::from_terms(terms.map(|it| (it.0, it.1.abs())), 0)
        };
        let (mut small, mut large) = (side(1)?, side(-1)?);
        if small.terms().is_empty() {
            return Some(binary(
                Binary::AtLeast,
                self.sum(&large)?,
                number(form.constant),
            ));
        }
        // `k < 8`, but `n <= 8`.
        let is_strict = match large.terms().is_empty() {
            true => form.constant % 2 != 0,
            false => form.constant == 1,
        };
        match form.constant - i128::from(is_strict) {
            rest @ 1.. if !large.terms().is_empty() => small.constant = rest,
            rest => large.constant = -rest,
        }
        let operator = if is_strict {
            Binary::Less
        } else {
            Binary::AtMost
        };
        Some(binary(operator, self.sum(&small)?, self.sum(&large)?))
    }

    fn sum(self, form: &Linear) -> Option<Expression> {
        let mut parts = Vec::new();
        for &(var, factor) in form.terms() {
            let product = match factor.abs() {
                1 => self.variable(var)?,
                size => binary(Binary::Multiply, number(size), self.variable(var)?),
            };
            parts.push((factor < 0, product));
        }
        parts
            .extend((form.constant != 0).then(|| (form.constant < 0, number(form.constant.abs()))));
        parts.sort_by_key(|it| it.0);
        let first = match parts.first() {
            Some((false, _)) => parts.remove(0).1,
            Some(_) if form.terms().is_empty() => return Some(number(form.constant)),
            _ => number(0),
        };
        Some(parts.into_iter().fold(first, |all, (is_taken, it)| {
            binary(
                if is_taken {
                    Binary::Subtract
                } else {
                    Binary::Add
                },
                all,
                it,
            )
        }))
    }

    fn value(self, value: &Expr) -> Option<Expression> {
        match value {
            Expr::Const(value) => Some(number(*value)),
            Expr::Var(var) => self.variable(*var),
            Expr::Binary(op, sides) => {
                let (left, right) = (self.value(&sides.0)?, self.value(&sides.1)?);
                Some(match op {
                    BinaryOp::Min => call(Function::Min, [left, right]),
                    BinaryOp::Max => call(Function::Max, [left, right]),
                    _ => binary(Binary::of_arithmetic(*op)?, left, right),
                })
            }
            _ => None,
        }
    }

    fn variable(self, var: Var) -> Option<Expression> {
        let input = Terms(self.0).of(var)?;
        match input.term.measure {
            Measure::Value => self.name(input),
            Measure::Strlen => Some(call(Function::Strlen, [self.name(input)?])),
            _ => None,
        }
    }

    /// The input's name, if it means the same above the function and to its callers.
    fn name(self, input: &Input) -> Option<Expression> {
        let mut is_visible = !input.name.is_empty();
        input.term.path.walk(&mut |path| match path {
            AccessPath::Memory {
                root: Root::Global(symbol),
                ..
            } => {
                is_visible &= !symbol.name.contains("::")
                    && (symbol.unit.is_none() || self.0.symbol.unit.is_some())
            }
            AccessPath::Memory {
                root: Root::Pointee(pointer),
                ..
            } => {
                let pointee = Terms(self.0).at(pointer).and_then(|it| it.pointee.as_ref());
                is_visible &= pointee.is_some_and(|it| !it.is_void())
            }
            _ => {}
        });
        is_visible.then(|| of_kind(ExpressionKind::Name(input.name.to_string())))
    }
}
