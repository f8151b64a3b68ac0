//! The source's names for the values in a message.

use std::cell::OnceCell;
use std::sync::Arc;

use loophead_contracts::Measure;
use loophead_domains::State;
use loophead_ir::{BinaryOp, Expr, Linear, Stmt, Var};
use loophead_memory::{Lowered, Meaning};
use loophead_mir::Code;
use rustc_hash::FxHashMap;

use super::Sum;

/// How many temporaries may stand between a size and the names that it was computed from.
const DEEPEST_DEFINITION: u32 = 6;
const LONGEST_NAME: usize = 32;

pub struct Names<'a> {
    lowered: &'a Lowered,
    code: Code<'a>,
    names: OnceCell<FxHashMap<Var, Arc<str>>>,
    writes: OnceCell<FxHashMap<Var, Vec<&'a Stmt>>>,
}

impl<'a> Names<'a> {
    pub fn new(lowered: &'a Lowered, code: Code<'a>) -> Names<'a> {
        Names {
            lowered,
            code,
            names: OnceCell::new(),
            writes: OnceCell::new(),
        }
    }

    /// The source's name for an integer variable, if it has one.
    pub fn name(&self, var: Var) -> Option<Arc<str>> {
        self.names.get_or_init(|| self.gather()).get(&var).cloned()
    }

    fn gather(&self) -> FxHashMap<Var, Arc<str>> {
        let lowered = self.lowered;
        let mut names = FxHashMap::default();
        for reading in lowered.readings.iter().rev() {
            if let (Expr::Var(var), Meaning::Integer) = (&reading.value, &reading.meaning) {
                let text = self.code.text(reading.span);
                if is_path(&text) {
                    names.insert(*var, text.into());
                }
            }
        }
        let inputs = lowered.inputs.iter();
        let inputs = inputs.filter(|it| it.term.measure == Measure::Value && !it.name.is_empty());
        names.extend(inputs.map(|input| (input.var, input.name.clone())));
        let shown = lowered.loops.iter().flat_map(|info| &info.shown);
        let shown = shown.filter(|shown| shown.meaning == Meaning::Integer);
        names.extend(shown.map(|shown| (shown.var, shown.name.clone())));
        names
    }

    fn writes(&self, var: Var) -> &[&'a Stmt] {
        let writes = self.writes.get_or_init(|| {
            let mut writes: FxHashMap<Var, Vec<&Stmt>> = FxHashMap::default();
            for statement in self.lowered.graph.all_statements() {
                if let Some(var) = statement.written() {
                    writes.entry(var).or_default().push(statement);
                }
            }
            writes
        });
        writes.get(&var).map_or(&[], Vec::as_slice)
    }

    /// `expr / scale` as a number, or in terms of names that keep their value: `n - 1`.
    pub fn value(&self, expr: &Expr, scale: i128, state: &State) -> Option<Sum> {
        let values = state.interval(expr)?;
        if values.min == values.max {
            return Some(Sum::default().plus(values.min.div_euclid(scale)));
        }
        let form = self.form(expr, scale, DEEPEST_DEFINITION)?;
        Sum::of_value(&form, &|var| self.name(var))
    }

    fn form(&self, expr: &Expr, divisor: i128, depth: u32) -> Option<Linear> {
        let form = match expr {
            Expr::Const(value) => Linear::constant(*value),
            Expr::Wrap(inner) | Expr::Fits(inner) => self.form(&inner.1, 1, depth)?,
            Expr::Var(var) => self.definition(*var, depth)?,
            Expr::Binary(op, operands) => {
                let right = self.form(&operands.1, 1, depth)?;
                if *op == BinaryOp::Div {
                    return self.form(
                        &operands.0,
                        right.as_constant()?.checked_mul(divisor)?,
                        depth,
                    );
                }
                let left = self.form(&operands.0, 1, depth)?;
                Linear::from_expr(&Expr::binary(*op, left.to_expr(), right.to_expr()))?
            }
            _ => return None,
        };
        let exactly = |number: i128| (number.checked_rem(divisor)? == 0).then(|| number / divisor);
        let terms = form.terms().iter().map(|it| Some((it.0, exactly(it.1)?)));
        Linear::from_terms(terms.collect::<Option<Vec<_>>>()?, exactly(form.constant)?)
    }

    fn definition(&self, var: Var, depth: u32) -> Option<Linear> {
        match self.writes(var) {
            [] | [_] if self.name(var).is_some() => Some(Linear::var(var)),
            [Stmt::Assign(_, value, _)] => self.form(value, 1, depth.checked_sub(1)?),
            _ => None,
        }
    }
}

/// Whether `text` names a variable or a field, and could stand in a sum.
pub fn is_path(text: &str) -> bool {
    let is_part = |letter: char| letter.is_alphanumeric() || matches!(letter, '_' | '.');
    text.len() <= LONGEST_NAME
        && text
            .split("->")
            .all(|part| !part.is_empty() && part.chars().all(is_part))
}
