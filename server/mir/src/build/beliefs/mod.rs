//! Reads the beliefs off a function or an initialiser.
//!
//! `values` puts expressions in terms of fields and variables. `stores` then looks at what these are
//! given, `accesses` and `guards` at what indexes them, `strings` at where they are scanned, and
//! `puns` at where they are written as another type.

mod accesses;
mod guards;
mod initialisers;
mod puns;
mod stores;
mod strings;
mod values;

use std::collections::BTreeMap;

use loophead_c::{Body, Expr, ExprKind, Initializer, Statement, StatementKind, Unit};

use self::guards::Comparison;
pub(super) use self::initialisers::of_variable;
use self::stores::Store;
use self::values::Values;
use super::scan;
use crate::{Belief, Beliefs, Confidence, UnitId};

/// A belief that is shown again within this many tokens is taken to be on the same line.
const LINE: u32 = 12;

struct Miner<'a> {
    values: Values<'a>,
    /// Those before the expression at hand.
    comparisons: Vec<Comparison>,
    stores: Vec<Store<'a>>,
    /// How often each is shown, and the token at which it last was.
    found: BTreeMap<Belief, (u32, u32)>,
}

/// What the comparisons in an expression decide.
#[derive(Clone, Copy)]
struct Reach {
    /// The code up to this token.
    end: u32,
    is_assertion: bool,
}

pub(super) fn of_function(unit: &Unit, id: UnitId, body: &Body) -> Beliefs {
    let mut miner = Miner {
        values: Values::new(unit, id, body),
        comparisons: Vec::new(),
        stores: Vec::new(),
        found: BTreeMap::new(),
    };
    scan::statements(&body.root, &mut |it| miner.statement(it));
    miner.note_stores();
    let found = miner.found.into_iter();
    found.map(|(belief, it)| (belief, it.0)).collect()
}

fn leaves(statement: &Statement) -> bool {
    use StatementKind::*;
    match &statement.kind {
        Block(statements) => statements.last().is_some_and(leaves),
        Return(_) | Goto(_) | Break | Continue => true,
        // `if (i >= n) fail("…");`
        Expression(value) => matches!(&value.kind, ExprKind::Call(call) if is_about(call, "err")),
        _ => false,
    }
}

/// Whether the name of the callee, or of the field that points at it, holds this word.
pub(super) fn is_about(call: &loophead_c::Call, word: &str) -> bool {
    let mut found = false;
    scan::expression(&call.callee, &mut |it| {
        let name = match &it.kind {
            ExprKind::Function(name) | ExprKind::Global(name) => Some(name),
            ExprKind::Member { field, .. } => field.name.as_ref(),
            _ => None,
        };
        found |= name.is_some_and(|it| it.to_ascii_lowercase().contains(word));
    });
    found
}

impl<'a> Miner<'a> {
    fn believe(&mut self, belief: Belief, at: &Expr) {
        let (count, last) = self.found.entry(belief).or_default();
        if *count == 0 || at.span.start.abs_diff(*last) > LINE {
            (*count, *last) = (*count + 1, at.span.start);
        }
    }

    /// Looks at the statement's own expressions, and not at the statements inside it.
    fn statement(&mut self, statement: &'a Statement) {
        let end = statement.span.end;
        match &statement.kind {
            StatementKind::If { branches, .. } => {
                for (test, then) in branches {
                    self.expression(test, if leaves(then) { u32::MAX } else { end });
                }
            }
            StatementKind::Loop(repeat) => {
                repeat.test.iter().for_each(|it| self.note_scan(it));
                for part in repeat.test.iter().chain(&repeat.step) {
                    self.expression(part, end);
                }
            }
            StatementKind::Expression(value)
            | StatementKind::Return(Some(value))
            | StatementKind::Switch { value, .. }
            | StatementKind::Declare(_, Some(Initializer::Value(value))) => {
                self.expression(value, end)
            }
            StatementKind::Declare(_, Some(Initializer::Parts(parts))) => {
                self.note_parts(parts, statement.span);
                parts.iter().for_each(|it| self.expression(&it.value, end));
            }
            _ => {}
        }
    }

    fn expression(&mut self, root: &'a Expr, end: u32) {
        let mut all = Vec::new();
        scan::expression(root, &mut |it| all.push(it));
        let asserts =
            |it: &&Expr| matches!(&it.kind, ExprKind::Call(call) if is_about(call, "assert"));
        let is_assertion = all.iter().any(asserts);
        let reach = Reach {
            end: if is_assertion { u32::MAX } else { end },
            is_assertion,
        };
        for expr in all {
            match &expr.kind {
                ExprKind::Binary(operator, left, right) if operator.is_comparison() => {
                    self.note_comparison(*operator, [left, right], reach)
                }
                ExprKind::PointerDifference(high, low) => {
                    self.note_order(low, high, Confidence::Firm)
                }
                ExprKind::Index { base, index } => self.note_access(base, Some(index), expr),
                ExprKind::Deref(pointer) => self.note_access(pointer, None, expr),
                ExprKind::PointerOffset { pointer, .. } => self.note_offset(pointer),
                ExprKind::Convert { operand, .. } => {
                    self.note_cast(operand, expr);
                    self.note_punned_buffer(operand, expr);
                }
                ExprKind::Assign { target, value } => {
                    self.note_store(target, Some(value), expr);
                    self.note_punned_store(target);
                }
                ExprKind::Update(update) => {
                    self.note_store(&update.target, None, expr);
                    self.note_punned_store(&update.target);
                }
                // `make_table(&s->table)`.
                ExprKind::AddressOf(target) => self.note_store(target, None, expr),
                ExprKind::CompoundLiteral(_, content) => {
                    if let Initializer::Parts(parts) = &**content {
                        self.note_parts(parts, expr.span);
                    }
                }
                ExprKind::Call(call) => {
                    self.note_strings(call);
                    self.note_buffers(call);
                }
                _ => {}
            }
        }
    }
}
