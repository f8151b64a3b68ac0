//! Expressions over mathematical integers. They have no side effects.

mod condition;
mod evaluate;

use std::collections::BTreeSet;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::float::{FloatOp, Format};
use crate::{Range, Var};
pub use condition::{Comparison, Cond};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    /// Rounds toward zero. No execution divides by zero.
    Div,
    /// Takes the sign of the dividend. No execution divides by zero.
    Rem,
    /// `a * 2^b`. No execution has `b` outside `0..=63`.
    Shl,
    /// `a / 2^b`, rounded down. No execution has `b` outside `0..=63`.
    Shr,
    /// Bitwise operators see two's complement numbers of unlimited width.
    And,
    Or,
    Xor,
    Min,
    Max,
}

/// The entries of a constant array. Never empty.
pub type Table = Arc<[i128]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Expr {
    Const(i128),
    Var(Var),
    Binary(BinaryOp, Arc<(Expr, Expr)>),
    /// The value in the range that is congruent to the operand: unsigned arithmetic, conversions.
    Wrap(Arc<(Range, Expr)>),
    /// The operand itself. An execution in which it leaves the range has overflowed a signed type,
    /// and may be ignored.
    Fits(Arc<(Range, Expr)>),
    /// The first operand where the condition holds, else the second.
    Select(Arc<(Cond, Expr, Expr)>),
    /// A table's entry. An index outside the table gives the nearest entry.
    Lookup(Arc<(Table, Expr)>),
    /// A floating-point operation on ordinals. Conversions ignore the second operand.
    Float(FloatOp, Format, Arc<(Expr, Expr)>),
}

impl Expr {
    pub const ZERO: Expr = Expr::Const(0);
    pub const ONE: Expr = Expr::Const(1);

    /// Like the other constructors, this folds constants and drops neutral operands.
    pub fn binary(op: BinaryOp, left: Expr, right: Expr) -> Expr {
        use BinaryOp::*;
        if let (Expr::Const(a), Expr::Const(b)) = (&left, &right)
            && let Some(value) = op.apply(*a, *b)
        {
            return Expr::Const(value);
        }
        match (op, &left, &right) {
            (Add | Sub | Shl | Shr | Or | Xor, _, Expr::Const(0))
            | (Mul | Div, _, Expr::Const(1)) => left,
            (Add | Or | Xor, Expr::Const(0), _) | (Mul, Expr::Const(1), _) => right,
            (Mul | And, Expr::Const(0), _) | (Mul | And, _, Expr::Const(0)) => Expr::ZERO,
            _ => Expr::Binary(op, Arc::new((left, right))),
        }
    }

    pub fn min(self, other: impl Into<Expr>) -> Expr {
        Expr::binary(BinaryOp::Min, self, other.into())
    }

    pub fn max(self, other: impl Into<Expr>) -> Expr {
        Expr::binary(BinaryOp::Max, self, other.into())
    }

    pub fn wrap(range: Range, operand: Expr) -> Expr {
        match operand {
            Expr::Const(value) => Expr::Const(range.wrap(value)),
            _ => Expr::Wrap(Arc::new((range, operand))),
        }
    }

    pub fn fits(range: Range, operand: Expr) -> Expr {
        match operand {
            Expr::Const(value) if range.contains(value) => operand,
            _ => Expr::Fits(Arc::new((range, operand))),
        }
    }

    pub fn select(condition: Cond, then: Expr, otherwise: Expr) -> Expr {
        match condition {
            Cond::Bool(true) => then,
            Cond::Bool(false) => otherwise,
            _ if then == otherwise => then,
            _ => Expr::Select(Arc::new((condition, then, otherwise))),
        }
    }

    pub fn lookup(table: Table, index: Expr) -> Expr {
        match index {
            Expr::Const(index) => Expr::Const(nearest_entry(&table, index)),
            _ => Expr::Lookup(Arc::new((table, index))),
        }
    }

    pub fn float(op: FloatOp, format: Format, left: Expr, right: Expr) -> Expr {
        if let (Expr::Const(a), Expr::Const(b)) = (&left, &right)
            && let Some(value) = op.apply(format, *a, *b)
        {
            return Expr::Const(value);
        }
        Expr::Float(op, format, Arc::new((left, right)))
    }

    pub fn as_const(&self) -> Option<i128> {
        match self {
            Expr::Const(value) => Some(*value),
            _ => None,
        }
    }

    pub fn as_var(&self) -> Option<Var> {
        match self {
            Expr::Var(var) => Some(*var),
            _ => None,
        }
    }

    /// Visits this expression and every expression inside it, outermost first.
    pub fn walk(&self, visit: &mut dyn FnMut(&Expr)) {
        visit(self);
        match self {
            Expr::Const(_) | Expr::Var(_) => {}
            Expr::Binary(_, operands) | Expr::Float(_, _, operands) => {
                operands.0.walk(visit);
                operands.1.walk(visit);
            }
            Expr::Wrap(inner) | Expr::Fits(inner) => inner.1.walk(visit),
            Expr::Lookup(inner) => inner.1.walk(visit),
            Expr::Select(parts) => {
                parts.0.walk(visit);
                parts.1.walk(visit);
                parts.2.walk(visit);
            }
        }
    }

    pub fn for_each_var(&self, visit: &mut impl FnMut(Var)) {
        match self {
            Expr::Const(_) => {}
            Expr::Var(var) => visit(*var),
            Expr::Binary(_, operands) | Expr::Float(_, _, operands) => {
                operands.0.for_each_var(visit);
                operands.1.for_each_var(visit);
            }
            Expr::Wrap(inner) | Expr::Fits(inner) => inner.1.for_each_var(visit),
            Expr::Lookup(inner) => inner.1.for_each_var(visit),
            Expr::Select(parts) => {
                parts.0.for_each_var(visit);
                parts.1.for_each_var(visit);
                parts.2.for_each_var(visit);
            }
        }
    }

    pub fn vars(&self) -> BTreeSet<Var> {
        let mut vars = BTreeSet::new();
        self.for_each_var(&mut |var| _ = vars.insert(var));
        vars
    }

    pub fn any_var(&self, is_chosen: impl Fn(Var) -> bool) -> bool {
        let mut found = false;
        self.for_each_var(&mut |var| found |= is_chosen(var));
        found
    }

    pub fn mentions(&self, var: Var) -> bool {
        self.any_var(|other| other == var)
    }

    /// Replaces each variable by what `replace` gives for it.
    pub fn substitute(&self, replace: &mut dyn FnMut(Var) -> Expr) -> Expr {
        self.rewrite(&mut |expr| expr.as_var().map_or(expr, &mut *replace))
    }

    /// Replaces each expression inside this one, innermost first, by what `change` gives for it.
    pub fn rewrite(&self, change: &mut dyn FnMut(Expr) -> Expr) -> Expr {
        let rebuilt = match self {
            Expr::Const(_) => return self.clone(),
            Expr::Var(_) => return change(self.clone()),
            Expr::Binary(op, operands) => {
                Expr::binary(*op, operands.0.rewrite(change), operands.1.rewrite(change))
            }
            Expr::Float(op, format, operands) => Expr::float(
                *op,
                *format,
                operands.0.rewrite(change),
                operands.1.rewrite(change),
            ),
            Expr::Wrap(inner) => Expr::wrap(inner.0, inner.1.rewrite(change)),
            Expr::Fits(inner) => Expr::fits(inner.0, inner.1.rewrite(change)),
            Expr::Lookup(inner) => Expr::lookup(inner.0.clone(), inner.1.rewrite(change)),
            Expr::Select(parts) => Expr::select(
                parts.0.rewrite(change),
                parts.1.rewrite(change),
                parts.2.rewrite(change),
            ),
        };
        // A variable that is left after `x + 0` is folded has been changed already.
        match rebuilt {
            Expr::Var(_) => rebuilt,
            _ => change(rebuilt),
        }
    }
}

fn nearest_entry(table: &[i128], index: i128) -> i128 {
    table[index.clamp(0, table.len() as i128 - 1) as usize]
}

impl From<i128> for Expr {
    fn from(value: i128) -> Expr {
        Expr::Const(value)
    }
}

impl From<Var> for Expr {
    fn from(var: Var) -> Expr {
        Expr::Var(var)
    }
}

impl<Right: Into<Expr>> Add<Right> for Expr {
    type Output = Expr;
    fn add(self, right: Right) -> Expr {
        Expr::binary(BinaryOp::Add, self, right.into())
    }
}

impl<Right: Into<Expr>> Sub<Right> for Expr {
    type Output = Expr;
    fn sub(self, right: Right) -> Expr {
        Expr::binary(BinaryOp::Sub, self, right.into())
    }
}

impl<Right: Into<Expr>> Mul<Right> for Expr {
    type Output = Expr;
    fn mul(self, right: Right) -> Expr {
        Expr::binary(BinaryOp::Mul, self, right.into())
    }
}

impl Neg for Expr {
    type Output = Expr;
    fn neg(self) -> Expr {
        Expr::ZERO - self
    }
}
