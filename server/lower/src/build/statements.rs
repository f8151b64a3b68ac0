//! Statements and jumps.

use std::ops::RangeInclusive;

use loophead_c::{self as c, Span, StatementKind};
use loophead_ir::{Cond, Expr, Unknown};

use super::{Builder, Home};
use crate::flow::*;

#[derive(Default)]
pub(super) struct Jumps {
    pub labels: Vec<BlockId>,
    pub breaks: Vec<BlockId>,
    pub continues: Vec<BlockId>,
    switches: Vec<Cases>,
    /// The block that follows the last jump.
    pub unreached: Option<BlockId>,
    /// How many variables in scope have a `cleanup` function.
    pub cleanups: usize,
}

#[derive(Default)]
struct Cases {
    /// `None` stands for a value that is not known.
    cases: Vec<(Option<RangeInclusive<i128>>, BlockId)>,
    default: Option<BlockId>,
}

impl Builder<'_> {
    pub(super) fn place_labels(&mut self) {
        self.jumps.labels = self
            .body
            .labels
            .iter()
            .map(|_| self.flow.add_block())
            .collect();
    }

    pub(super) fn label_block(&self, label: c::LabelId) -> BlockId {
        self.jumps.labels[label.0 as usize]
    }

    pub(super) fn block(&mut self, statements: &[c::Statement]) {
        self.scope(statements, |_| ());
    }

    /// Builds the statements, then `last`, and then leaves their scope.
    pub(super) fn scope<T>(
        &mut self,
        statements: &[c::Statement],
        last: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.jumps.cleanups;
        statements
            .iter()
            .for_each(|statement| self.statement(statement));
        let result = last(self);
        if let Some(statement) = statements.last().filter(|_| self.jumps.cleanups > outer) {
            self.run_cleanups(statement.span);
        }
        self.jumps.cleanups = outer;
        result
    }

    fn run_cleanups(&mut self, span: Span) {
        if self.jumps.cleanups > 0 {
            self.run_unseen_code(span);
        }
    }

    pub(super) fn run_unseen_code(&mut self, span: Span) {
        let site = self.site(span);
        self.emit(Instruction::Opaque(site));
    }

    pub(super) fn statement(&mut self, statement: &c::Statement) {
        let span = statement.span;
        match &statement.kind {
            StatementKind::Block(statements) => self.block(statements),
            StatementKind::Expression(expr) => {
                self.full_expression(expr, |this| this.effects(expr))
            }
            StatementKind::Declare(local, initializer) => {
                self.declare(*local, initializer.as_ref())
            }
            StatementKind::If {
                branches,
                otherwise,
            } => self.if_chain(branches, otherwise.as_deref()),
            StatementKind::Loop(repeat) => self.repeat(repeat, span),
            StatementKind::Switch { value, body } => self.switch(value, body),
            StatementKind::Case(values) => {
                self.case(|cases, block| cases.cases.push((values.clone(), block)))
            }
            StatementKind::Default => self.case(|cases, block| cases.default = Some(block)),
            StatementKind::Label(label) => {
                self.fall_into(self.label_block(*label));
                self.loops.label_placed(*label, span);
            }
            StatementKind::Goto(label) => {
                self.loops.goto_seen(*label, self.current, span);
                self.jump(Some(self.label_block(*label)), span);
            }
            StatementKind::ComputedGoto(target) => {
                self.full_expression(target, |this| this.effects(target));
                let labels = self.body.labels.iter().zip(&self.jumps.labels);
                let ways = labels
                    .filter(|(label, _)| label.address_taken)
                    .map(|(_, block)| *block);
                self.leave(Exit::Any(ways.collect()));
            }
            StatementKind::Break => self.jump(self.jumps.breaks.last().copied(), span),
            StatementKind::Continue => self.jump(self.jumps.continues.last().copied(), span),
            StatementKind::Return(value) => self.return_from_function(value.as_ref(), span),
            StatementKind::Asm(asm) => self.assembly(asm, span),
            StatementKind::Broken(broken) => self.broken_statement(broken, span),
        }
    }

    /// A `break` with nothing to leave is half-typed code, and goes on.
    fn jump(&mut self, target: Option<BlockId>, span: Span) {
        self.run_cleanups(span);
        if let Some(target) = target {
            self.leave(Exit::Jump(target));
        }
    }

    fn return_from_function(&mut self, value: Option<&c::Expr>, span: Span) {
        let value = value.and_then(|expr| {
            let operand = self.full_expression(expr, |this| this.sequenced_value(expr));
            self.scalar_or_escape(operand, self.flow.result, expr.span)
        });
        self.run_cleanups(span);
        let site = self.site(span);
        self.leave(Exit::Return(value, site));
    }

    fn if_chain(&mut self, branches: &[(c::Expr, c::Statement)], otherwise: Option<&c::Statement>) {
        let after = self.flow.add_block();
        for (test, statement) in branches {
            let (then, next) = (self.flow.add_block(), self.flow.add_block());
            self.full_expression(test, |this| this.branch(test, then, next));
            self.current = then;
            self.statement(statement);
            self.finish(Exit::Jump(after));
            self.current = next;
        }
        otherwise
            .into_iter()
            .for_each(|statement| self.statement(statement));
        self.fall_into(after);
    }

    fn switch(&mut self, value: &c::Expr, body: &c::Statement) {
        let operand = self.full_expression(value, |this| this.sequenced_value(value));
        let number = self.number_from(operand, value);
        let (dispatch, after) = (self.current, self.flow.add_block());
        self.leave(Exit::Stop);
        self.jumps.breaks.push(after);
        self.jumps.switches.push(Cases::default());
        self.statement(body);
        let Cases { cases, default } = self.jumps.switches.pop().unwrap_or_default();
        self.jumps.breaks.pop();
        self.fall_into(after);

        let known = cases.iter().filter_map(|(values, _)| values.clone());
        let unmatched = (
            outside_all(&number, known.collect()),
            default.unwrap_or(after),
        );
        let matched = cases.into_iter().map(|(values, block)| {
            (
                values.map_or(Cond::TRUE, |values| {
                    within(&number, *values.start(), *values.end())
                }),
                block,
            )
        });
        let site = self.site(value.span);
        self.flow.blocks[dispatch].exit = Exit::Switch(matched.chain([unmatched]).collect(), site);
    }

    fn case(&mut self, register: impl FnOnce(&mut Cases, BlockId)) {
        let block = self.flow.add_block();
        self.fall_into(block);
        if let Some(cases) = self.jumps.switches.last_mut() {
            register(cases, block);
        }
    }

    fn assembly(&mut self, asm: &c::Asm, span: Span) {
        for input in &asm.inputs {
            let operand = self.full_expression(input, |this| this.sequenced_value(input));
            self.escape(operand);
        }
        for output in &asm.outputs {
            self.full_expression(output, |this| this.clobber(output));
        }
        self.run_unseen_code(span);
        self.may_jump_to(
            asm.labels
                .iter()
                .map(|label| self.label_block(*label))
                .collect(),
        );
    }

    fn may_jump_to(&mut self, mut ways: Vec<BlockId>) {
        if !ways.is_empty() {
            let next = self.flow.add_block();
            ways.push(next);
            self.finish(Exit::Any(ways));
            self.current = next;
        }
    }

    fn broken_statement(&mut self, broken: &c::Broken, span: Span) {
        // After a jump, it may be a half-typed `case`. It may also hold a label.
        if self.jumps.unreached == Some(self.current) {
            self.case(|cases, block| cases.cases.push((None, block)));
        }
        for &label in &broken.labels {
            let block = self.label_block(label);
            if !self.body.labels[label.0 as usize].defined
                && self.flow.blocks[block].exit == Exit::Stop
            {
                self.fall_into(block);
            }
        }
        self.broken(broken, span);
    }

    pub(super) fn broken(&mut self, broken: &c::Broken, span: Span) {
        self.flow.gaps.push((span, broken.reason.clone()));
        self.flow.uses.has_gaps = true;
        for &local in &broken.locals {
            self.hand_over_local(local, span);
        }
        for name in &broken.globals {
            if let Some(global) = self.unit.global_in(self.body, name) {
                self.flow.uses.addressed.insert(self.global_symbol(global));
            }
        }
        for name in &broken.functions {
            self.flow.uses.addressed.insert(self.function_symbol(name));
        }
        self.run_unseen_code(span);
        let mut ways: Vec<BlockId> = broken
            .labels
            .iter()
            .map(|label| self.label_block(*label))
            .collect();
        if broken.may_jump {
            let (returns, site) = (self.flow.add_block(), self.site(span));
            self.flow.blocks[returns].exit = Exit::Return(None, site);
            ways.extend(
                self.jumps
                    .breaks
                    .last()
                    .into_iter()
                    .chain(self.jumps.continues.last()),
            );
            ways.push(returns);
        }
        self.may_jump_to(ways);
    }

    /// Lets code that is not understood do what it likes with a local.
    fn hand_over_local(&mut self, local: c::LocalId, span: Span) {
        match self.home(local) {
            Home::Object(object) => {
                self.emit(Instruction::Escape(Pointer::to(Base::Object(object))))
            }
            Home::Register(register, _) => {
                self.escape(self.value_in(register).into());
                if !self.local(local).ty.qualifiers.is_const
                    || self.local(local).span.start >= span.start
                {
                    let site = self.site(span);
                    self.emit(Instruction::Forget(register, Unknown::Opaque, site));
                }
            }
        }
    }
}

fn within(value: &Expr, first: i128, last: i128) -> Cond {
    if first == last {
        Cond::equal(value.clone(), first)
    } else {
        Cond::between(first, value.clone(), last)
    }
}

/// Stated as the gaps between the cases, which intervals can use.
fn outside_all(value: &Expr, mut cases: Vec<RangeInclusive<i128>>) -> Cond {
    cases.retain(|values| !values.is_empty());
    cases.sort_by_key(|values| *values.start());
    let Some(first) = cases.first() else {
        return Cond::TRUE;
    };
    let mut gaps = vec![Cond::less(value.clone(), *first.start())];
    let mut covered = *first.end();
    for values in &cases[1..] {
        if *values.start() > covered.saturating_add(1) {
            gaps.push(within(value, covered + 1, values.start() - 1));
        }
        covered = covered.max(*values.end());
    }
    gaps.push(Cond::less(covered, value.clone()));
    Cond::any(gaps)
}
