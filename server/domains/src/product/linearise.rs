//! Linearisation: encloses an expression between linear forms, using the current bounds and
//! relations.

use loophead_ir::{BinaryOp, Expr, Range, Var};
use smallvec::SmallVec;

use super::Facts;
use crate::form::{Form, coefficient};
use crate::values::{Interval, Value};

const MOST_ENCLOSURES: usize = 4;
const LARGEST_DIVISOR: i64 = 1 << 20;
/// McCormick's envelope uses the factors' bounds as coefficients, so it is applied only where those
/// are at most this large.
const LARGEST_FACTOR: i128 = 1 << 12;

/// A linear enclosure of an expression `e`: `divisor * e - form` lies in `slack`.
#[derive(Clone, Debug)]
pub struct Enclosure {
    pub form: Form,
    pub slack: Interval,
    pub divisor: i64,
}

type Enclosures = SmallVec<[Enclosure; 1]>;

/// An expression's value, and enclosures that all hold of it.
pub struct Linearised {
    pub value: Value,
    pub enclosures: Enclosures,
}

impl Enclosure {
    fn constant(slack: Interval) -> Enclosure {
        Enclosure {
            form: Form::default(),
            slack,
            divisor: 1,
        }
    }

    /// Encloses `own * e + others * f`, where `other` encloses `f`.
    #[inline]
    fn combine(&self, own: i64, other: &Enclosure, others: i64) -> Option<Enclosure> {
        let (own, others, divisor) = match self.divisor == other.divisor {
            true => (own, others, self.divisor),
            false => (
                own.checked_mul(other.divisor)?,
                others.checked_mul(self.divisor)?,
                self.divisor * other.divisor,
            ),
        };
        let slack = self.slack.scale(own.into()) + other.slack.scale(others.into());
        let form = self.form.combine(own, &other.form, others)?;
        (divisor <= LARGEST_DIVISOR && slack != Interval::ALL).then_some(Enclosure {
            form,
            slack,
            divisor,
        })
    }
}

impl Linearised {
    /// An expression of which only the value is known.
    fn opaque(value: Value) -> Linearised {
        Linearised {
            value,
            enclosures: [Enclosure::constant(value.interval)].into(),
        }
    }

    /// Collects enclosures of a non-linear expression. Its interval is the first of them, so that
    /// it survives when a sum keeps only the first few.
    fn bounded(value: Value, parts: impl IntoIterator<Item = Enclosures>) -> Linearised {
        let mut result = Linearised::opaque(value);
        let useful = parts
            .into_iter()
            .flatten()
            .filter(|enclosure| !enclosure.form.is_empty());
        result.enclosures.extend(useful.take(MOST_ENCLOSURES - 1));
        result
    }

    fn with(value: Value, enclosures: Enclosures) -> Linearised {
        if enclosures.is_empty() || value.as_constant().is_some() {
            return Linearised::opaque(value);
        }
        Linearised { value, enclosures }
    }

    fn sum(&self, own: i64, other: &Linearised, others: i64) -> Enclosures {
        let mut sums = Enclosures::new();
        for left in &self.enclosures {
            for right in &other.enclosures {
                if sums.len() < MOST_ENCLOSURES + 2
                    && let Some(sum) = left.combine(own, right, others)
                {
                    sums.push(sum);
                }
            }
        }
        sums
    }

    /// Encloses `factor * e + offset`.
    fn affine(&self, factor: i128, offset: Interval) -> Enclosures {
        let offset = Enclosure::constant(offset);
        let scaled = self
            .enclosures
            .iter()
            .map(|own| own.combine(coefficient(factor)?, &offset, 1));
        scaled.flatten().collect()
    }

    fn plus(&self, offset: Interval) -> Enclosures {
        self.affine(1, offset)
    }

    /// Encloses the `q` for which `e = divisor * q + remainder`.
    fn quotient(&self, divisor: i128, remainder: Interval) -> Enclosures {
        let mut enclosures = self.affine(divisor.signum(), remainder.scale(-divisor.signum()));
        enclosures.retain(|enclosure| {
            enclosure.divisor = enclosure
                .divisor
                .saturating_mul(divisor.abs().try_into().unwrap_or(i64::MAX));
            enclosure.divisor <= LARGEST_DIVISOR
        });
        enclosures
    }

    fn is_natural(&self) -> bool {
        self.value.interval.min >= 0
    }
}

/// Counts the occurrences of variables in the expressions, and says whether one occurs twice.
pub fn occurrences(exprs: &[&Expr]) -> (usize, bool) {
    let mut seen: SmallVec<[Var; 16]> = SmallVec::new();
    let mut repeats = false;
    for expr in exprs {
        expr.for_each_var(&mut |var| {
            repeats = repeats || seen.contains(&var);
            seen.push(var);
        });
    }
    (seen.len(), repeats)
}

impl Facts {
    /// Whether linearisation can beat interval arithmetic. It can if a variable occurs twice, as in
    /// `x - x`, or if there are two variables that may be related.
    #[inline]
    pub(super) fn gains_by_forms(&self, exprs: &[&Expr], with_relations: bool) -> bool {
        if let [Expr::Var(_)] | [Expr::Var(_), Expr::Const(_)] | [Expr::Const(_), Expr::Var(_)] =
            exprs
        {
            return false;
        }
        let (count, repeats) = occurrences(exprs);
        repeats || with_relations && count > 1
    }

    pub fn evaluate(&self, expr: &Expr) -> Option<Value> {
        let value = self.bounds.evaluate(expr)?;
        if value.as_constant().is_some() || !self.gains_by_forms(&[expr], !self.packs.is_empty()) {
            return Some(value);
        }
        self.sharpened(expr)?.value.meet(value)
    }

    /// Tightens the value by the range of each enclosure.
    pub(super) fn sharpen(&self, linearised: &mut Linearised) -> Option<()> {
        for enclosure in &linearised.enclosures {
            let form = self.value_of_form(&enclosure.form)?;
            let multiple = form.apply(BinaryOp::Add, enclosure.slack.into())?;
            linearised.value = match enclosure.divisor {
                1 => linearised.value.meet(multiple)?,
                divisor => linearised
                    .value
                    .within(multiple.interval.unscale(divisor.into())?)?,
            };
        }
        Some(())
    }

    pub(super) fn sharpened(&self, expr: &Expr) -> Option<Linearised> {
        let mut linearised = self.linearise(expr)?;
        if !matches!(expr, Expr::Const(_) | Expr::Var(_)) {
            self.sharpen(&mut linearised)?;
        }
        Some(linearised)
    }

    /// `left - right`.
    pub(super) fn difference(&self, left: &Linearised, right: &Linearised) -> Option<Linearised> {
        Some(Linearised::with(
            left.value.apply(BinaryOp::Sub, right.value)?,
            left.sum(1, right, -1),
        ))
    }

    fn range_of_difference(&self, left: &Linearised, right: &Linearised) -> Option<Interval> {
        let mut difference = self.difference(left, right)?;
        self.sharpen(&mut difference)?;
        Some(difference.value.interval)
    }

    pub(super) fn linearise(&self, expr: &Expr) -> Option<Linearised> {
        self.space().count_steps(1);
        match expr {
            Expr::Var(var) => {
                let itself = Enclosure {
                    form: Form::term(*var, 1),
                    slack: Interval::constant(0),
                    divisor: 1,
                };
                Some(Linearised::with(self.bounds.value(*var), [itself].into()))
            }
            Expr::Fits(inner) => {
                let operand = self.linearise(&inner.1)?;
                Some(Linearised::with(
                    operand.value.within(inner.0.into())?,
                    operand.enclosures,
                ))
            }
            Expr::Wrap(inner) => self.linearise_wrap(inner.0, &inner.1),
            Expr::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), operands) => {
                let (left, right) = (self.linearise(&operands.0)?, self.linearise(&operands.1)?);
                let sign = if *op == BinaryOp::Add { 1 } else { -1 };
                Some(Linearised::with(
                    left.value.apply(*op, right.value)?,
                    left.sum(1, &right, sign),
                ))
            }
            Expr::Binary(op, operands) => self.linearise_operator(
                *op,
                &self.sharpened(&operands.0)?,
                &self.sharpened(&operands.1)?,
            ),
            Expr::Lookup(inner) => self
                .space()
                .tables()
                .lookup(&inner.0, self.sharpened(&inner.1)?.value)
                .map(Linearised::opaque),
            Expr::Select(parts) => match self.decide(&parts.0) {
                Some(outcome) => self.linearise(if outcome { &parts.1 } else { &parts.2 }),
                None => self.bounds.evaluate(expr).map(Linearised::opaque),
            },
            Expr::Const(_) | Expr::Float(..) => self.bounds.evaluate(expr).map(Linearised::opaque),
        }
    }

    fn linearise_wrap(&self, range: Range, operand: &Expr) -> Option<Linearised> {
        let mut operand = self.linearise(operand)?;
        if operand.value.interval.wrap_offset(range).is_none() {
            self.sharpen(&mut operand)?;
        }
        let (interval, value) = (operand.value.interval, operand.value.wrap(range)?);
        Some(match interval.wrap_offset(range) {
            Some(0) => operand,
            Some(offset) => Linearised::with(value, operand.plus(Interval::constant(offset))),
            None if interval.min >= range.min => {
                Linearised::bounded(value, [operand.plus(Interval::at_most(0))])
            }
            None if interval.max <= range.max => {
                Linearised::bounded(value, [operand.plus(Interval::at_least(0))])
            }
            None => Linearised::opaque(value),
        })
    }

    fn linearise_operator(
        &self,
        op: BinaryOp,
        left: &Linearised,
        right: &Linearised,
    ) -> Option<Linearised> {
        use BinaryOp::*;
        let value = left.value.apply(op, right.value)?;
        let (zero, below, above) = (
            Interval::constant(0),
            Interval::at_most(0),
            Interval::at_least(0),
        );
        Some(
            match (op, left.value.as_constant(), right.value.as_constant()) {
                _ if value.as_constant().is_some() => Linearised::opaque(value),
                (Mul, _, Some(factor)) => Linearised::with(value, left.affine(factor, zero)),
                (Mul | And | Or, Some(_), None) => return self.linearise_operator(op, right, left),
                (Mul, ..) => Linearised::bounded(value, product_bounds(left, right)),
                (Shl, _, Some(amount)) => Linearised::with(value, left.affine(1 << amount, zero)),
                (Div, _, Some(divisor)) => Linearised::with(
                    value,
                    left.quotient(divisor, left.value.apply(Rem, right.value)?.interval),
                ),
                (Shr, _, Some(amount)) => {
                    let dropped = left.value.wrap(Range::unsigned(amount as u32))?;
                    Linearised::with(value, left.quotient(1 << amount, dropped.interval))
                }
                (Div | Shr, ..) if left.is_natural() && right.is_natural() => {
                    Linearised::bounded(value, [left.plus(below)])
                }
                (Shl, ..) if left.is_natural() => Linearised::bounded(value, [left.plus(above)]),
                (Rem, ..) => return self.linearise_remainder(value, left, right),
                (And, ..) => {
                    // `x & y` is `x - (x & !y)`.
                    let without = |kept: &Linearised, mask: &Linearised| {
                        let cleared = kept
                            .value
                            .apply(And, Value::constant(-1).apply(Sub, mask.value)?)?;
                        Some(kept.plus(-cleared.interval.modest()))
                    };
                    Linearised::bounded(value, [without(left, right)?, without(right, left)?])
                }
                (Or, ..) if left.is_natural() && right.is_natural() => {
                    let added =
                        |other: &Linearised| Interval::new(0, other.value.interval.max).modest();
                    Linearised::bounded(value, [left.plus(added(right)), right.plus(added(left))])
                }
                (Min | Max, ..) => {
                    let gap = self.range_of_difference(right, left)?;
                    let toward = |gap: Interval| {
                        Some(
                            Value::from(gap)
                                .apply(op, Value::constant(0))?
                                .interval
                                .modest(),
                        )
                    };
                    Linearised::bounded(value, [left.plus(toward(gap)?), right.plus(toward(-gap)?)])
                }
                _ => Linearised::opaque(value),
            },
        )
    }

    fn linearise_remainder(
        &self,
        value: Value,
        left: &Linearised,
        right: &Linearised,
    ) -> Option<Linearised> {
        if !right.is_natural() {
            return Some(Linearised::opaque(value));
        }
        let quotient = match left.value.apply(BinaryOp::Div, right.value)?.as_constant() {
            None if left.is_natural() && self.range_of_difference(left, right)?.max < 0 => Some(0),
            quotient => quotient.and_then(coefficient),
        };
        if let Some(quotient) = quotient {
            return Some(Linearised::with(value, left.sum(1, right, -quotient)));
        }
        let at_most_the_dividend = left.is_natural().then(|| left.plus(Interval::at_most(0)));
        Some(Linearised::bounded(
            value,
            [right.plus(Interval::at_most(-1))]
                .into_iter()
                .chain(at_most_the_dividend),
        ))
    }
}

/// McCormick's envelope of `x * y`. Where `a` is a bound of `x` and `b` one of `y`, the sign of
/// `(x - a) * (y - b)` is known, and expanding that gives a linear bound of the product.
fn product_bounds<'a>(
    x: &'a Linearised,
    y: &'a Linearised,
) -> impl Iterator<Item = Enclosures> + 'a {
    let (xs, ys) = (x.value.interval, y.value.interval);
    let corners = [
        (xs.min, ys.min, -1),
        (xs.min, ys.max, 1),
        (xs.max, ys.min, 1),
        (xs.max, ys.max, -1),
    ];
    let is_small = |bound: i128| (-LARGEST_FACTOR..=LARGEST_FACTOR).contains(&bound);
    corners
        .into_iter()
        .filter(move |&(a, b, _)| is_small(a) && is_small(b))
        .map(|(a, b, sign)| {
            let plane = Linearised {
                value: Interval::ALL.into(),
                enclosures: x.sum(b as i64, y, a as i64),
            };
            plane.plus(Interval::half(sign, 0) - Interval::constant(a * b))
        })
}
