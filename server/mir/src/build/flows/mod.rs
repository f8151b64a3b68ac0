//! Gathers the [`Flows`] of a function or an initialiser.

mod function_pointers;
mod results;

use loophead_c::{self as c, ExprKind, Initializer, LocalId, Name, Statement, StatementKind, Unit};
use rustc_hash::FxHashMap;

use super::{function_symbol, scan};
use crate::{Callee, Flows, Symbol, UnitId};

/// Says what the names in some code stand for.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub unit: &'a Unit,
    pub unit_id: UnitId,
    /// The variables with static storage that the function declares.
    pub statics: &'a [c::Global],
    pub function: Option<(&'a Symbol, &'a c::Body)>,
}

/// What a function gives its locals and its callers, in whatever order.
#[derive(Default)]
struct Values<'a> {
    assigned: FxHashMap<LocalId, Vec<&'a c::Expr>>,
    updates: FxHashMap<LocalId, Vec<&'a c::Update>>,
    declared: Vec<(LocalId, &'a Initializer)>,
    returned: Vec<&'a c::Expr>,
    calls: Vec<&'a c::Call>,
    /// The `p` of `p[i] = c` and `*p = c`.
    written_through: Vec<&'a c::Expr>,
    /// The operands that `asm` writes.
    clobbered: Vec<&'a c::Expr>,
}

impl Scope<'_> {
    pub fn flows_of_initialiser(&self, global: &c::Global) -> Flows {
        let mut flows = Flows::default();
        if let Some(content) = &global.initializer {
            let variable = Symbol::new(&global.name, global.linkage, self.unit_id);
            self.initialise(Callee::Variable(variable), content, &mut flows);
            let mut indexed = None;
            scan::initializer(content, &mut |it| self.follow(it, &mut indexed, &mut flows));
        }
        flows
    }

    pub fn flows_of_function(&self, function: &c::Function, is_stated: bool) -> Flows {
        let (mut flows, mut values) = (Flows::default(), Values::default());
        let Some((symbol, body)) = self.function else {
            return flows;
        };
        let mut indexed = None;
        values.add_statement(&body.root);
        scan::statement(&body.root, &mut |expr| {
            self.follow(expr, &mut indexed, &mut flows);
            values.add_expression(expr);
            if self.trusts_parameter(expr) {
                flows.demanding = Some(symbol.clone());
            }
            flows.sized.extend(self.sized_call(expr));
        });
        for (local, content) in &values.declared {
            self.initialise(self.local(*local), content, &mut flows);
        }
        let cleanups = body.locals.iter().filter_map(|it| it.cleanup.as_ref());
        flows.cleanups = cleanups.map(|it| self.function_named(it)).collect();
        for value in &values.returned {
            self.copy(Callee::Result(symbol.clone()), value, &mut flows);
        }
        for lvalue in &values.clobbered {
            self.lose_sight_of(lvalue, &mut flows);
        }
        [flows.strings, flows.buffers] = self.strings_and_buffers(&values);
        flows.returns = self.returns(function, is_stated, &values).map(Box::new);
        if flows.returns.is_none() {
            flows.buffers.clear();
        }
        flows
    }

    fn function_named(&self, name: &Name) -> Symbol {
        function_symbol(self.unit, self.unit_id, name)
    }

    fn parameter(&self, local: LocalId) -> Option<u32> {
        let parameters = &self.function?.1.parameters;
        Some(parameters.iter().position(|it| *it == local)? as u32)
    }
}

impl<'a> Values<'a> {
    fn add_expression(&mut self, expr: &'a c::Expr) {
        match &expr.kind {
            ExprKind::Assign { target, value } if let ExprKind::Local(local) = target.kind => {
                self.assigned.entry(local).or_default().push(value)
            }
            ExprKind::Assign { target, .. }
                if let ExprKind::Index { base, .. } | ExprKind::Deref(base) = &target.kind =>
            {
                self.written_through.push(base)
            }
            ExprKind::Call(call) => self.calls.push(call),
            ExprKind::Update(update) if let ExprKind::Local(local) = update.target.kind => {
                self.updates.entry(local).or_default().push(update)
            }
            // Whoever gets the address may store anything.
            ExprKind::AddressOf(lvalue) if let ExprKind::Local(local) = lvalue.kind => {
                self.assigned.entry(local).or_default().push(lvalue)
            }
            ExprKind::Statements(statements, _) => {
                statements.iter().for_each(|it| self.add_statement(it))
            }
            _ => {}
        }
    }

    fn add_statement(&mut self, statement: &'a Statement) {
        match &statement.kind {
            StatementKind::Block(inner) => inner.iter().for_each(|it| self.add_statement(it)),
            StatementKind::If {
                branches,
                otherwise,
            } => {
                let arms = branches.iter().map(|it| &it.1).chain(otherwise.as_deref());
                arms.for_each(|it| self.add_statement(it))
            }
            StatementKind::Loop(repeat) => self.add_statement(&repeat.body),
            StatementKind::Switch { body, .. } => self.add_statement(body),
            StatementKind::OpenMp(construct) => self.add_statement(&construct.body),
            StatementKind::Declare(local, Some(content)) => {
                self.declared.push((*local, content));
                if let Initializer::Value(value) = content {
                    self.assigned.entry(*local).or_default().push(value);
                }
            }
            StatementKind::Return(Some(value)) => self.returned.push(value),
            StatementKind::Asm(asm) => self.clobbered.extend(&asm.outputs),
            _ => {}
        }
    }
}

/// Visits the expressions whose value `expr` may take, through conversions and choices.
fn alternatives<'a>(expr: &'a c::Expr, visit: &mut dyn FnMut(&'a c::Expr)) {
    match &expr.kind {
        ExprKind::Convert { operand: last, .. }
        | ExprKind::Comma(_, last)
        | ExprKind::Assign { value: last, .. }
        | ExprKind::Statements(_, Some(last)) => alternatives(last, visit),
        ExprKind::Conditional {
            then, otherwise, ..
        }
        | ExprKind::OrElse {
            value: then,
            otherwise,
        } => {
            alternatives(then, visit);
            alternatives(otherwise, visit);
        }
        _ => visit(expr),
    }
}
