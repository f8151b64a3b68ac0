//! Conditions, kept in negation normal form.

use std::collections::BTreeSet;
use std::ops::Not;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Expr, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Comparison {
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
}

impl Comparison {
    pub fn holds(self, left: i128, right: i128) -> bool {
        match self {
            Comparison::Less => left < right,
            Comparison::LessOrEqual => left <= right,
            Comparison::Equal => left == right,
            Comparison::NotEqual => left != right,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Cond {
    Bool(bool),
    Compare(Comparison, Arc<(Expr, Expr)>),
    And(Arc<[Cond]>),
    Or(Arc<[Cond]>),
}

impl Cond {
    pub const TRUE: Cond = Cond::Bool(true);
    pub const FALSE: Cond = Cond::Bool(false);

    pub fn compare(comparison: Comparison, left: impl Into<Expr>, right: impl Into<Expr>) -> Cond {
        match (left.into(), right.into()) {
            (Expr::Const(a), Expr::Const(b)) => Cond::Bool(comparison.holds(a, b)),
            (Expr::Var(a), Expr::Var(b)) if a == b => Cond::Bool(comparison.holds(0, 0)),
            operands => Cond::Compare(comparison, Arc::new(operands)),
        }
    }

    pub fn less(left: impl Into<Expr>, right: impl Into<Expr>) -> Cond {
        Cond::compare(Comparison::Less, left, right)
    }

    pub fn at_most(left: impl Into<Expr>, right: impl Into<Expr>) -> Cond {
        Cond::compare(Comparison::LessOrEqual, left, right)
    }

    pub fn equal(left: impl Into<Expr>, right: impl Into<Expr>) -> Cond {
        Cond::compare(Comparison::Equal, left, right)
    }

    pub fn unequal(left: impl Into<Expr>, right: impl Into<Expr>) -> Cond {
        Cond::compare(Comparison::NotEqual, left, right)
    }

    /// `min <= value <= max`.
    pub fn between(min: impl Into<Expr>, value: impl Into<Expr>, max: impl Into<Expr>) -> Cond {
        let value = value.into();
        Cond::all([Cond::at_most(min, value.clone()), Cond::at_most(value, max)])
    }

    pub fn all(parts: impl IntoIterator<Item = Cond>) -> Cond {
        Cond::connect(true, parts)
    }

    pub fn any(parts: impl IntoIterator<Item = Cond>) -> Cond {
        Cond::connect(false, parts)
    }

    pub fn implies(self, consequence: Cond) -> Cond {
        Cond::any([!self, consequence])
    }

    /// A flat conjunction (whose neutral element is true) or disjunction.
    fn connect(neutral: bool, parts: impl IntoIterator<Item = Cond>) -> Cond {
        let mut kept = Vec::new();
        for part in parts {
            match part {
                Cond::Bool(value) if value == neutral => {}
                Cond::Bool(_) => return part,
                Cond::And(inner) if neutral => kept.extend(inner.iter().cloned()),
                Cond::Or(inner) if !neutral => kept.extend(inner.iter().cloned()),
                _ => kept.push(part),
            }
        }
        match kept.len() {
            0 | 1 => kept.pop().unwrap_or(Cond::Bool(neutral)),
            _ if neutral => Cond::And(kept.into()),
            _ => Cond::Or(kept.into()),
        }
    }

    /// The conditions that must all hold for this one to hold.
    pub fn conjuncts(&self) -> &[Cond] {
        match self {
            Cond::And(parts) => parts,
            Cond::Bool(true) => &[],
            _ => std::slice::from_ref(self),
        }
    }

    pub fn for_each_comparison(&self, visit: &mut dyn FnMut(Comparison, &Expr, &Expr)) {
        match self {
            Cond::Bool(_) => {}
            Cond::Compare(comparison, operands) => visit(*comparison, &operands.0, &operands.1),
            Cond::And(parts) | Cond::Or(parts) => {
                for part in parts.iter() {
                    part.for_each_comparison(visit);
                }
            }
        }
    }

    /// Visits every expression inside this condition.
    pub fn walk(&self, visit: &mut dyn FnMut(&Expr)) {
        self.for_each_comparison(&mut |_, left, right| {
            left.walk(visit);
            right.walk(visit);
        });
    }

    pub fn for_each_var(&self, visit: &mut impl FnMut(Var)) {
        match self {
            Cond::Bool(_) => {}
            Cond::Compare(_, operands) => {
                operands.0.for_each_var(visit);
                operands.1.for_each_var(visit);
            }
            Cond::And(parts) | Cond::Or(parts) => {
                parts.iter().for_each(|it| it.for_each_var(visit))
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

    pub fn all_vars(&self, is_chosen: impl Fn(Var) -> bool) -> bool {
        !self.any_var(|var| !is_chosen(var))
    }

    /// A consequence that speaks of the chosen variables alone.
    pub fn weakened(&self, is_chosen: &dyn Fn(Var) -> bool) -> Cond {
        match self {
            _ if self.all_vars(is_chosen) => self.clone(),
            Cond::And(parts) => Cond::all(parts.iter().map(|part| part.weakened(is_chosen))),
            Cond::Or(parts) => Cond::any(parts.iter().map(|part| part.weakened(is_chosen))),
            _ => Cond::TRUE,
        }
    }

    pub fn substitute(&self, replace: &mut dyn FnMut(Var) -> Expr) -> Cond {
        self.rewrite(&mut |expr| expr.as_var().map_or(expr, &mut *replace))
    }

    /// Applies [`Expr::rewrite`] to every operand.
    pub fn rewrite(&self, change: &mut dyn FnMut(Expr) -> Expr) -> Cond {
        match self {
            Cond::Bool(_) => self.clone(),
            Cond::Compare(comparison, operands) => Cond::compare(
                *comparison,
                operands.0.rewrite(change),
                operands.1.rewrite(change),
            ),
            Cond::And(parts) => Cond::all(parts.iter().map(|part| part.rewrite(change))),
            Cond::Or(parts) => Cond::any(parts.iter().map(|part| part.rewrite(change))),
        }
    }
}

impl Not for &Cond {
    type Output = Cond;

    fn not(self) -> Cond {
        match self {
            Cond::Bool(value) => Cond::Bool(!value),
            Cond::Compare(comparison, operands) => {
                let swapped = || Arc::new((operands.1.clone(), operands.0.clone()));
                match comparison {
                    Comparison::Less => Cond::Compare(Comparison::LessOrEqual, swapped()),
                    Comparison::LessOrEqual => Cond::Compare(Comparison::Less, swapped()),
                    Comparison::Equal => Cond::Compare(Comparison::NotEqual, operands.clone()),
                    Comparison::NotEqual => Cond::Compare(Comparison::Equal, operands.clone()),
                }
            }
            Cond::And(parts) => Cond::any(parts.iter().map(Not::not)),
            Cond::Or(parts) => Cond::all(parts.iter().map(Not::not)),
        }
    }
}

impl Not for Cond {
    type Output = Cond;

    fn not(self) -> Cond {
        !&self
    }
}
