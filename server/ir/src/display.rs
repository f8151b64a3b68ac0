//! A readable form of the graph, for failing tests and debugging.

use std::fmt::{Display, Formatter, Result};

use crate::{BinaryOp, Comparison, Cond, Expr, Graph, Stmt, Var};

fn separated<T: Display>(out: &mut Formatter, items: &[T], separator: &str) -> Result {
    let items: Vec<String> = items.iter().map(T::to_string).collect();
    write!(out, "({})", items.join(separator))
}

impl Display for Var {
    fn fmt(&self, out: &mut Formatter) -> Result {
        write!(out, "v{}", self.0)
    }
}

impl Display for Expr {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Expr::Const(value) => write!(out, "{value}"),
            Expr::Var(var) => write!(out, "{var}"),
            Expr::Binary(op, operands) => {
                let (left, right) = &**operands;
                match op {
                    BinaryOp::Add => write!(out, "({left} + {right})"),
                    BinaryOp::Sub => write!(out, "({left} - {right})"),
                    BinaryOp::Mul => write!(out, "({left} * {right})"),
                    _ => write!(out, "{op:?}({left}, {right})"),
                }
            }
            Expr::Wrap(inner) => write!(out, "wrap[{}..{}]({})", inner.0.min, inner.0.max, inner.1),
            Expr::Fits(inner) => write!(out, "fits({})", inner.1),
            Expr::Select(parts) => write!(out, "({} ? {} : {})", parts.0, parts.1, parts.2),
            Expr::Lookup(inner) => write!(out, "table{}[{}]", inner.0.len(), inner.1),
            Expr::Float(op, format, operands) => {
                write!(out, "{format:?}{op:?}({}, {})", operands.0, operands.1)
            }
        }
    }
}

impl Display for Cond {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Cond::Bool(value) => write!(out, "{value}"),
            Cond::Compare(comparison, operands) => {
                let symbol = match comparison {
                    Comparison::Less => "<",
                    Comparison::LessOrEqual => "<=",
                    Comparison::Equal => "==",
                    Comparison::NotEqual => "!=",
                };
                write!(out, "{} {symbol} {}", operands.0, operands.1)
            }
            Cond::And(parts) => separated(out, parts, " && "),
            Cond::Or(parts) => separated(out, parts, " || "),
        }
    }
}

impl Display for Stmt {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Stmt::Assign(var, value, _) => write!(out, "{var} = {value}"),
            Stmt::Forget(var, why, _) => write!(out, "{var} = ? ({why:?})"),
            Stmt::Assume(holds, why) => write!(out, "assume {holds} ({why:?})"),
            Stmt::Check { id, holds, .. } => write!(out, "check #{} {holds}", id.0),
            Stmt::Observe(id, values) => {
                write!(out, "observe #{} ", id.0)?;
                separated(out, values, ", ")
            }
            Stmt::Drop(vars) => {
                write!(out, "drop ")?;
                separated(out, vars, ", ")
            }
        }
    }
}

impl Display for Graph {
    fn fmt(&self, out: &mut Formatter) -> Result {
        for edge in self.flow.edge_indices() {
            writeln!(
                out,
                "{} -> {}",
                self.source(edge).index(),
                self.target(edge).index()
            )?;
            for statement in self.statements(edge) {
                writeln!(out, "    {statement}")?;
            }
        }
        Ok(())
    }
}
