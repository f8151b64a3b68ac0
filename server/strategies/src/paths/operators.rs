//! The operators beyond addition: exact where an operand is constant, else shared unknowns with lemmas.

use loophead_domains::Interval;
use loophead_ir::float::{self, FloatOp, Format};
use loophead_ir::{BinaryOp, Expr, Range, Table};
use loophead_numbers::Int;
use loophead_smt::{Formula, Term};
use rustc_hash::FxHashMap;

use super::terms::Translator;

/// A table is exact up to this many changes of value.
const TABLE_STEPS: usize = 16;
/// A mask is exact up to this many changes from one bit to the next.
const MASK_EDGES: u32 = 4;
/// A product is compared with this many of those before it.
const RELATED_PRODUCTS: usize = 4;
/// Larger bounds of a factor make lemmas that slow the solver and prove nothing.
const LARGEST_FACTOR_BOUND: u128 = 1 << 20;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Function {
    Integer(BinaryOp),
    Float(FloatOp, Format),
    Table(Table),
}

/// The results that the solver cannot compute. Equal operands give one result.
#[derive(Default)]
pub(super) struct Applications {
    results: FxHashMap<(Function, Term, Term), Term>,
    /// Factor, other factor and product, in both orders.
    products: Vec<[Term; 3]>,
}

fn constant(term: &Term) -> Option<i128> {
    term.as_constant()?.to_i128()
}

fn zero() -> Term {
    Term::constant(0)
}

impl Translator<'_> {
    pub fn binary(&mut self, op: BinaryOp, left: &Expr, right: &Expr, whole: &Expr) -> Term {
        let (a, b) = (self.term(left), self.term(right));
        let shift = constant(&b).and_then(|count| BinaryOp::Shl.apply(1, count));
        let result = match (op, constant(&a), constant(&b), shift) {
            (BinaryOp::Add, ..) => return &a + &b,
            (BinaryOp::Sub, ..) => return &a - &b,
            (BinaryOp::Mul, Some(factor), ..) => return b.times(factor),
            (BinaryOp::Mul, _, Some(factor), _) | (BinaryOp::Shl, _, _, Some(factor)) => {
                return a.times(factor);
            }
            (BinaryOp::Shr, _, _, Some(divisor)) => return self.formulas().quotient(&a, divisor),
            (BinaryOp::Div | BinaryOp::Rem, _, Some(divisor), _) if divisor != 0 => {
                let quotient = self.truncated(&a, divisor, left);
                let remainder = &a - &quotient.times(divisor);
                return if op == BinaryOp::Div {
                    quotient
                } else {
                    remainder
                };
            }
            (BinaryOp::Min | BinaryOp::Max, ..) => {
                let ordered = self.formulas().at_most(&a, &b);
                let first = if op == BinaryOp::Min {
                    ordered
                } else {
                    !ordered
                };
                return self.formulas().select(first, &a, &b);
            }
            (BinaryOp::Mul, ..) => self.product([&a, &b], [left, right]),
            (BinaryOp::And, ..) => self.bitwise_and(&a, &b),
            (BinaryOp::Or, ..) => &(&a + &b) - &self.bitwise_and(&a, &b),
            (BinaryOp::Xor, ..) => &(&a + &b) - &self.bitwise_and(&a, &b).times(2),
            (BinaryOp::Div | BinaryOp::Rem | BinaryOp::Shl | BinaryOp::Shr, ..) => {
                self.scaled(op, &a, &b)
            }
        };
        self.bound_by_state(&result, whole);
        result
    }

    fn bound_by_state(&mut self, term: &Term, expr: &Expr) {
        let Interval { min, max } = self.interval(expr);
        if min > i128::MIN {
            self.lemma(&[], &[(&Term::constant(min), term)]);
        }
        if max < i128::MAX {
            self.lemma(&[], &[(term, &Term::constant(max))]);
        }
    }

    /// Adds the lemma: if `low <= high` for each pair of `premises`, then also for each pair of `consequences`.
    fn lemma(&mut self, premises: &[(&Term, &Term)], consequences: &[(&Term, &Term)]) {
        let formulas = self.formulas();
        let [premise, consequence] = [premises, consequences].map(|pairs| {
            let ordered = pairs.iter().map(|(low, high)| formulas.at_most(low, high));
            let ordered: Vec<Formula> = ordered.collect();
            formulas.all(ordered)
        });
        let lemma = formulas.implies(premise, consequence);
        self.frame.require(lemma);
    }

    fn apply(&mut self, function: Function, a: &Term, b: &Term, bounds: (Int, Int)) -> Term {
        let results = &mut self.terms.applications.results;
        let result = results.entry((function, a.clone(), b.clone()));
        let declare = || self.terms.formulas.integer(bounds.0, bounds.1);
        result.or_insert_with(declare).clone()
    }

    fn apply_commutative(&mut self, op: BinaryOp, a: &Term, b: &Term, magnitude: Int) -> Term {
        let swapped = (Function::Integer(op), b.clone(), a.clone());
        match self.terms.applications.results.get(&swapped) {
            Some(result) => result.clone(),
            None => self.apply(swapped.0, a, b, (-&magnitude, magnitude)),
        }
    }

    fn magnitude(&mut self, term: &Term) -> Int {
        let (min, max) = self.formulas().bounds(term);
        min.abs().max(max.abs())
    }

    /// Division by a constant, rounded toward zero.
    fn truncated(&mut self, dividend: &Term, divisor: i128, source: &Expr) -> Term {
        let size = Int::from(divisor).abs();
        let natural = match self.interval(source).min >= 0 {
            true => Formula::TRUE,
            false => self.formulas().at_most(&zero(), dividend),
        };
        let rounding = self
            .formulas()
            .select(natural, &zero(), &Term::constant(&size - &Int::ONE));
        let quotient = self.formulas().quotient(&(dividend + &rounding), size);
        quotient.times(divisor.signum())
    }

    /// Constant factors are taken out first, so that `3 * w * h` and `y * 3 * w` share the factor `w`.
    fn product(&mut self, factors: [&Term; 2], sources: [&Expr; 2]) -> Term {
        let [(first, a), (second, b)] = factors.map(Term::factored);
        let ranges = [(&first, sources[0]), (&second, sources[1])].map(|(factor, source)| {
            let (Interval { min, max }, factor) = (self.interval(source), factor.to_i128());
            [min, max].map(|end| end / factor.unwrap_or(1))
        });
        self.primitive_product([&a, &b], ranges)
            .times(first * second)
    }

    /// `ranges` only choose the lemmas, each of which holds whatever they are.
    fn primitive_product(&mut self, [a, b]: [&Term; 2], ranges: [[i128; 2]; 2]) -> Term {
        let magnitude = self.magnitude(a) * self.magnitude(b);
        let product = self.apply_commutative(BinaryOp::Mul, a, b, magnitude);
        let [first, second] = ranges.map(|[min, max]| {
            let mut sides = vec![(1, min.max(0)), (-1, if max > 0 { max } else { 0 })];
            sides.retain(|side| side.1.unsigned_abs() <= LARGEST_FACTOR_BOUND);
            sides.extend((min <= 0 && max > 0).then_some((1, 1)));
            sides
        });
        // McCormick's envelope: the product of two differences whose signs are known.
        for (sign_a, bound_a) in first {
            for &(sign_b, bound_b) in &second {
                let gaps = [
                    a.plus(-bound_a).times(sign_a),
                    b.plus(-bound_b).times(sign_b),
                ];
                let expanded = &(&product - &a.times(bound_b)) - &b.times(bound_a);
                let signed = expanded.plus(bound_a * bound_b).times(sign_a * sign_b);
                self.lemma(
                    &[(&zero(), &gaps[0]), (&zero(), &gaps[1])],
                    &[(&zero(), &signed)],
                );
            }
        }
        self.order_products([a, b, &product]);
        self.order_products([b, a, &product]);
        product
    }

    /// `y < h` gives `y * w + w <= h * w` for `w >= 0`, which proves `m[y * w + x]` in bounds.
    fn order_products(&mut self, new: [&Term; 3]) {
        let earlier = self.terms.applications.products.iter().rev();
        let related = earlier.filter(|old| old[0] == *new[0] && old[1] != *new[1]);
        let related: Vec<[Term; 3]> = related.take(RELATED_PRODUCTS).cloned().collect();
        for old in &related {
            for (low, high) in [(old.each_ref(), new), (new, old.each_ref())] {
                let natural = (&zero(), new[0]);
                self.lemma(&[natural, (low[1], high[1])], &[(low[2], high[2])]);
                self.lemma(
                    &[natural, (&low[1].plus(1), high[1])],
                    &[(&(low[2] + new[0]), high[2])],
                );
            }
        }
        self.terms.applications.products.push(new.map(Term::clone));
    }

    fn bitwise_and(&mut self, a: &Term, b: &Term) -> Term {
        let edges = |mask: i128| mask ^ (mask << 1);
        let simple = |term| {
            constant(term).filter(|mask| {
                mask.unsigned_abs() < 1 << 126 && edges(*mask).count_ones() <= MASK_EDGES
            })
        };
        if let Some((value, mask)) = simple(b)
            .map(|mask| (a, mask))
            .or(simple(a).map(|mask| (b, mask)))
        {
            // Each run of ones is the difference of two roundings down.
            let changes = (0..127).filter(|bit| edges(mask) >> bit & 1 == 1);
            return changes.fold(zero(), |sum, bit| {
                let rounded = self
                    .formulas()
                    .quotient(value, 1_i128 << bit)
                    .times(1_i128 << bit);
                if mask >> bit & 1 == 1 {
                    &sum + &rounded
                } else {
                    &sum - &rounded
                }
            });
        }
        let magnitude = self.magnitude(a) + self.magnitude(b);
        let result = self.apply_commutative(BinaryOp::And, a, b, magnitude);
        let (zero, one, sum) = (zero(), Term::constant(1), a + b);
        for operand in [a, b] {
            self.lemma(&[(&zero, operand)], &[(&zero, &result), (&result, operand)]);
        }
        self.lemma(
            &[(a, &zero), (b, &zero)],
            &[(&sum, &result), (&result, &zero)],
        );
        self.lemma(&[(a, &one), (b, &one)], &[(&sum, &result.plus(1))]);
        result
    }

    /// A division, remainder or shift by a variable.
    fn scaled(&mut self, op: BinaryOp, a: &Term, b: &Term) -> Term {
        let growth = Int::from(if op == BinaryOp::Shl { 1_i128 << 63 } else { 1 });
        let magnitude = self.magnitude(a) * growth;
        let result = self.apply(Function::Integer(op), a, b, (-&magnitude, magnitude));
        let (zero, one) = (zero(), Term::constant(1));
        let (natural, positive) = ((&zero, a), (&one, b));
        let shrinks = [(&zero, &result), (&result, a)];
        match op {
            BinaryOp::Shl => self.lemma(&[natural], &[(a, &result)]),
            BinaryOp::Shr => self.lemma(&[natural], &shrinks),
            BinaryOp::Div => self.lemma(&[natural, positive], &shrinks),
            _ => {
                self.lemma(&[natural], &shrinks);
                self.lemma(&[positive], &[(&result.plus(1), b), (&one, &(&result + b))]);
                self.lemma(&[natural, (&a.plus(1), b)], &[(a, &result)]);
            }
        }
        result
    }

    pub fn lookup(&mut self, table: &Table, index: &Expr) -> Term {
        let position = self.term(index);
        let Interval { min, max } = self.interval(index);
        let [first, last] = [min, max].map(|end| end.clamp(0, table.len() as i128 - 1) as usize);
        let changes = (first..last).filter(|at| table[*at] != table[at + 1]);
        if changes.clone().nth(TABLE_STEPS).is_none() {
            return changes.fold(Term::constant(table[first]), |sum, at| {
                let before = self
                    .formulas()
                    .at_most(&position, &Term::constant(at as i128));
                let change = Term::constant(Int::from(table[at + 1]) - Int::from(table[at]));
                &sum + &self.formulas().select(before, &zero(), &change)
            });
        }
        let hull = |entries: &[i128]| {
            let start = Range::new(entries[0], entries[0]);
            entries
                .iter()
                .fold(start, |hull, entry| hull.hull(Range::new(*entry, *entry)))
        };
        let (all, reached) = (hull(table), hull(&table[first..=last]));
        let bounds = (all.min.into(), all.max.into());
        let result = self.apply(Function::Table(table.clone()), &position, &zero(), bounds);
        let within = self.formulas().between(reached.min, &result, reached.max);
        self.frame.require(within);
        result
    }

    pub fn float(
        &mut self,
        op: FloatOp,
        format: Format,
        operands: &(Expr, Expr),
        whole: &Expr,
    ) -> Term {
        let (a, b) = (self.term(&operands.0), self.term(&operands.1));
        if let Some(exact) = constant(&a)
            .zip(constant(&b))
            .and_then(|(a, b)| op.apply(format, a, b))
        {
            return Term::constant(exact);
        }
        let range = match op {
            FloatOp::ToInteger => Range::signed(66),
            _ => float::ORDINALS,
        };
        let bounds = (range.min.into(), range.max.into());
        let mut result = self.apply(Function::Float(op, format), &a, &b, bounds);
        // Both zeros have one ordinal, but they give opposite infinities.
        if op == FloatOp::Div && self.interval(&operands.1).contains(0) {
            let formulas = self.formulas();
            let is_zero = formulas.equal(&b, &zero());
            let any = formulas.integer(range.min, range.max);
            result = formulas.select(is_zero, &any, &result);
        }
        self.bound_by_state(&result, whole);
        let zero = zero();
        // An ordinal has the sign of its number, and NaN counts as positive.
        let (lowest, highest) = (
            Term::constant(1 - float::INFINITY),
            Term::constant(float::INFINITY - 1),
        );
        let subtrahend = match op {
            FloatOp::Mul | FloatOp::Div => return result,
            FloatOp::Add => -&b,
            FloatOp::Sub => b,
            FloatOp::Round | FloatOp::FromInteger | FloatOp::ToInteger => zero.clone(),
        };
        let [above, below] = [(&lowest, &subtrahend), (&subtrahend, &highest)];
        self.lemma(&[above, below, (&a, &subtrahend)], &[(&result, &zero)]);
        self.lemma(&[above, below, (&subtrahend, &a)], &[(&zero, &result)]);
        result
    }
}
