//! Expressions as linear forms, in which each non-linear part counts as one more variable.

use loophead_ir::{BinaryOp, Expr, Linear, Range, Var};
use rustc_hash::FxHashMap;

/// The non-linear expressions met so far. They are numbered after the graph's own variables.
pub(super) struct Atoms {
    first: usize,
    expressions: Vec<Expr>,
    numbers: FxHashMap<Expr, Var>,
}

/// A wrap-around that a linear form leaves out.
pub(super) struct IgnoredWrap {
    pub range: Range,
    pub operand: Expr,
    /// The wrapped value's coefficient in the form.
    pub factor: i128,
}

impl Atoms {
    pub fn new(variable_count: usize) -> Atoms {
        Atoms {
            first: variable_count,
            expressions: Vec::new(),
            numbers: FxHashMap::default(),
        }
    }

    /// What `var` stands for, unless it is one of the graph's variables.
    pub fn get(&self, var: Var) -> Option<&Expr> {
        self.expressions.get(var.index().checked_sub(self.first)?)
    }

    /// The form that equals `expr` in the executions where nothing wraps.
    pub fn linear(&mut self, expr: &Expr) -> Option<Linear> {
        self.linear_noting_wraps(expr, &mut Vec::new())
    }

    pub fn linear_noting_wraps(
        &mut self,
        expr: &Expr,
        wraps: &mut Vec<IgnoredWrap>,
    ) -> Option<Linear> {
        self.scaled(expr, 1, wraps)
    }

    fn scaled(
        &mut self,
        expr: &Expr,
        factor: i128,
        wraps: &mut Vec<IgnoredWrap>,
    ) -> Option<Linear> {
        match expr {
            Expr::Const(value) => Some(Linear::constant(value.checked_mul(factor)?)),
            Expr::Var(var) => Linear::var(*var).times(factor),
            Expr::Fits(inner) => self.scaled(&inner.1, factor, wraps),
            Expr::Wrap(inner) => {
                let (range, operand) = &**inner;
                wraps.push(IgnoredWrap {
                    range: *range,
                    operand: operand.clone(),
                    factor,
                });
                let inner = wraps.len();
                let mut form = self.scaled(operand, 1, wraps)?;
                for wrap in &mut wraps[inner..] {
                    wrap.factor = wrap.factor.checked_mul(factor)?;
                }
                // Adding `UINT_MAX` is how unsigned arithmetic subtracts one.
                let half = range.size() / 2;
                if form.as_constant().is_none() {
                    form.constant = Range::new(-half, range.size() - half - 1).wrap(form.constant);
                }
                form.times(factor)
            }
            Expr::Binary(op, operands) => match (op, &operands.0, &operands.1) {
                (BinaryOp::Add | BinaryOp::Sub, left, right) => {
                    let sign = if *op == BinaryOp::Add { 1 } else { -1 };
                    let left = self.scaled(left, factor, wraps)?;
                    left.plus(&self.scaled(right, factor.checked_mul(sign)?, wraps)?)
                }
                (BinaryOp::Mul, Expr::Const(by), other)
                | (BinaryOp::Mul, other, Expr::Const(by)) => {
                    self.scaled(other, factor.checked_mul(*by)?, wraps)
                }
                (BinaryOp::Mul, left, right) => match self.product(left, right) {
                    Some(product) => product.times(factor),
                    None => self.intern(expr).times(factor),
                },
                (BinaryOp::Shl, other, Expr::Const(shift)) => {
                    self.scaled(other, op.apply(factor, *shift)?, wraps)
                }
                _ => self.intern(expr).times(factor),
            },
            _ => self.intern(expr).times(factor),
        }
    }

    /// One form for `4 * w * h` and `4 * (h * w)`.
    fn product(&mut self, left: &Expr, right: &Expr) -> Option<Linear> {
        let mut single = |expr| match self.linear(expr)? {
            form if form.terms().len() == 1 && form.constant == 0 => Some(form.terms()[0]),
            _ => None,
        };
        let mut factors = [single(left)?, single(right)?];
        factors.sort();
        let [first, second] = factors.map(|factor| self.expr(&Linear::var(factor.0)));
        self.intern(&(first * second))
            .times(factors[0].1.checked_mul(factors[1].1)?)
    }

    fn intern(&mut self, expr: &Expr) -> Linear {
        Linear::var(*self.numbers.entry(expr.clone()).or_insert_with(|| {
            self.expressions.push(expr.clone());
            Var((self.first + self.expressions.len() - 1) as u32)
        }))
    }

    pub fn expr(&self, form: &Linear) -> Expr {
        let restore = &mut |var| self.get(var).cloned().unwrap_or(Expr::Var(var));
        form.to_expr().substitute(restore)
    }

    /// Whether `form` reads a variable of the graph that `chosen` accepts.
    pub fn reads(&self, form: &Linear, chosen: &dyn Fn(Var) -> bool) -> bool {
        form.vars().any(|term| self.term_reads(term, chosen))
    }

    pub fn term_reads(&self, term: Var, chosen: &dyn Fn(Var) -> bool) -> bool {
        let Some(expr) = self.get(term) else {
            return chosen(term);
        };
        expr.any_var(chosen)
    }
}
