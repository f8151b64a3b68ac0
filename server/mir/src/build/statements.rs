//! Statements and jumps.

use std::ops::RangeInclusive;

use loophead_c::{self as c, Span, StatementKind};
use loophead_ir::{Cond, Expr};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Builder, Operand};
use crate::body::*;

#[derive(Default)]
pub(super) struct Jumps {
    pub labels: Vec<BlockId>,
    /// The labels that some jump names.
    pub targets: FxHashSet<c::LabelId>,
    /// For each label that is yet to be placed, the block and position of each `goto` to it.
    forward_gotos: FxHashMap<c::LabelId, Vec<(BlockId, u32)>>,
    pub breaks: Vec<BlockId>,
    pub continues: Vec<BlockId>,
    switches: Vec<Cases>,
    /// The block that follows the last jump.
    pub unreached: Option<BlockId>,
    /// How many variables in scope have a `cleanup` function.
    pub cleanups: usize,
    /// The assignments that may run before a jump out of the present statement expression, or not
    /// at all: `i++` in `f(i++, ({ goto out; 0; }))`. For each, the locals that its target names.
    pub unsettled: Vec<Vec<c::LocalId>>,
}

#[derive(Default)]
struct Cases {
    /// `None` stands for a value that is not known.
    cases: Vec<(Option<RangeInclusive<i128>>, BlockId)>,
    default: Option<BlockId>,
    /// Where the labels stand.
    positions: Vec<u32>,
}

impl Builder<'_> {
    pub(super) fn label_block(&self, label: c::LabelId) -> BlockId {
        self.jumps.labels[label.0 as usize]
    }

    /// The label's block, for a jump that names it.
    pub(super) fn jump_target(&mut self, label: c::LabelId) -> BlockId {
        self.jumps.targets.insert(label);
        self.label_block(label)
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
        statements.iter().for_each(|it| self.statement(it));
        let result = last(self);
        if let Some(statement) = statements.last().filter(|_| self.jumps.cleanups > outer) {
            self.run_cleanups(statement.span);
        }
        self.jumps.cleanups = outer;
        self.leave_scope(statements);
        result
    }

    fn run_cleanups(&mut self, span: Span) {
        if self.jumps.cleanups > 0 {
            self.run_unseen_code(span);
        }
    }

    fn prepare_jump(&mut self, span: Span) {
        for local in self.jumps.unsettled.concat() {
            self.hand_over_local(local, span);
        }
        if !self.jumps.unsettled.is_empty() {
            self.run_unseen_code(span);
        }
        self.run_cleanups(span);
    }

    pub(super) fn run_unseen_code(&mut self, span: Span) {
        self.emit(Instruction::Opaque, span);
    }

    pub(super) fn statement(&mut self, statement: &c::Statement) {
        let span = statement.span;
        match &statement.kind {
            StatementKind::Block(statements) => self.block(statements),
            StatementKind::Expression(expr) => {
                self.full_effects(expr);
                self.macro_may_jump(expr);
            }
            StatementKind::Declare(local, initializer) => {
                self.declare(*local, initializer.as_ref())
            }
            StatementKind::If {
                branches,
                otherwise,
            } => self.if_chain(branches, otherwise.as_deref()),
            StatementKind::Loop(repeat) => {
                let outer = std::mem::replace(&mut self.loop_body, repeat.body.span.start);
                self.repeat(repeat, span);
                self.loop_body = outer;
            }
            StatementKind::Switch { value, body } => self.switch(value, body),
            StatementKind::Case(values) => self.case(span, |cases, block| {
                cases.cases.push((values.clone(), block))
            }),
            StatementKind::Default => self.case(span, |cases, block| cases.default = Some(block)),
            StatementKind::Label(label) => {
                self.fall_into(self.label_block(*label));
                self.loops.label_placed(*label, span);
                self.end_lives(span, |scope| scope.end <= span.start);
                for (block, goto) in self.jumps.forward_gotos.remove(label).unwrap_or_default() {
                    self.skip_declarations(block, goto, &[span.start]);
                }
            }
            StatementKind::Goto(label) => {
                self.loops.goto_seen(*label, self.current, span);
                if let Some(position) = self.loops.label_position(*label) {
                    self.skip_declarations(self.current, span.start, &[position]);
                } else {
                    let gotos = self.jumps.forward_gotos.entry(*label).or_default();
                    gotos.push((self.current, span.start));
                }
                let target = self.jump_target(*label);
                self.jump(Some(target), span);
            }
            StatementKind::ComputedGoto(target) => {
                self.full_effects(target);
                self.prepare_jump(span);
                self.may_skip_any_declaration(span.start);
                let labels = self.body.labels.iter().zip(&self.jumps.labels);
                let taken = labels.filter(|(label, _)| label.address_taken);
                self.leave(Exit::Any(taken.map(|(_, block)| *block).collect()));
            }
            StatementKind::Break => self.jump(self.jumps.breaks.last().copied(), span),
            StatementKind::Continue => {
                let body = self.loop_body;
                self.end_lives(span, |scope| scope.start >= body);
                self.jump(self.jumps.continues.last().copied(), span)
            }
            StatementKind::Return(value) => self.return_from_function(value.as_ref(), span),
            StatementKind::Asm(asm) => self.assembly(asm, span),
            StatementKind::OpenMp(construct) => self.construct(construct, span),
            StatementKind::Broken(broken) => self.broken_statement(broken, span),
        }
        if let StatementKind::Loop(_) | StatementKind::Switch { .. } = statement.kind {
            self.leave_scope(std::slice::from_ref(statement));
        }
    }

    /// A `break` outside any loop is half-typed code, and is taken to fall through.
    fn jump(&mut self, target: Option<BlockId>, span: Span) {
        self.prepare_jump(span);
        if let Some(target) = target {
            self.leave(Exit::Jump(target));
        }
    }

    fn return_from_function(&mut self, value: Option<&c::Expr>, span: Span) {
        let mut result = None;
        let value = value.and_then(|expr| {
            self.check_function_pointer(expr, self.result);
            let operand = self.full_value(expr);
            result = operand.as_passed();
            if let (Operand::Pointer(object), Some(ty)) = (&operand, self.result.pointee()) {
                self.touch_stated(object, ty, Purpose::Leave, span);
            }
            self.scalar_or_escape(operand, self.mir.result, expr.span)
        });
        if value.is_none() {
            self.note_missing_result(span);
        }
        self.prepare_jump(span);
        self.leave_contract(result, span);
        let site = self.site(span);
        self.leave(Exit::Return(value, site));
    }

    fn if_chain(&mut self, branches: &[(c::Expr, c::Statement)], otherwise: Option<&c::Statement>) {
        let after = self.mir.add_block();
        for (test, statement) in branches {
            let (then, next) = (self.mir.add_block(), self.mir.add_block());
            self.full_expression(test, |this| this.branch(test, then, next));
            self.current = then;
            self.statement(statement);
            self.finish(Exit::Jump(after));
            self.current = next;
        }
        otherwise.into_iter().for_each(|it| self.statement(it));
        self.fall_into(after);
    }

    fn switch(&mut self, value: &c::Expr, body: &c::Statement) {
        let operand = self.full_value(value);
        let number = self.number_from(operand, value);
        let (dispatch, after) = (self.current, self.mir.add_block());
        self.leave(Exit::Stop);
        self.jumps.breaks.push(after);
        self.jumps.switches.push(Cases::default());
        self.statement(body);
        let mut found = self.jumps.switches.pop().unwrap_or_default();
        self.jumps.breaks.pop();
        self.fall_into(after);

        self.loops.cases_placed(value.span.start, &found.positions);
        self.skip_declarations(dispatch, value.span.start, &found.positions);
        // A value that is not tracked may match any case.
        if self.types.scalar(&value.ty).is_none() {
            found.cases.iter_mut().for_each(|case| case.0 = None);
        }
        let known = found.cases.iter().filter_map(|(values, _)| values.clone());
        let unmatched = outside_all(&number, known.collect());
        let matches = |values: RangeInclusive<_>| within(&number, *values.start(), *values.end());
        let cases = found.cases.into_iter();
        let mut edges = Vec::from_iter(cases.map(|it| (it.0.map_or(Cond::TRUE, matches), it.1)));
        edges.push((unmatched, found.default.unwrap_or(after)));
        self.mir.block_mut(dispatch).exit = Exit::Switch(edges, self.site(value.span));
    }

    fn case(&mut self, span: Span, register: impl FnOnce(&mut Cases, BlockId)) {
        let block = self.mir.add_block();
        self.fall_into(block);
        if let Some(cases) = self.jumps.switches.last_mut() {
            cases.positions.push(span.start);
            register(cases, block);
        }
    }

    /// What follows may be a `case` that was not understood.
    pub(super) fn unknown_case(&mut self, span: Span) {
        self.case(span, |cases, block| cases.cases.push((None, block)));
    }

    fn assembly(&mut self, asm: &c::Asm, span: Span) {
        for operand in asm.inputs.iter().chain(&asm.outputs) {
            self.expose(&operand.ty);
        }
        if !asm.labels.is_empty() {
            self.may_skip_any_declaration(span.start);
        }
        for input in &asm.inputs {
            let operand = self.full_value(input);
            self.escape(operand);
        }
        for output in &asm.outputs {
            self.full_expression(output, |this| this.clobber(output));
        }
        self.run_unseen_code(span);
        let targets = Vec::from_iter(asm.labels.iter().map(|label| self.jump_target(*label)));
        if !targets.is_empty() {
            self.may_jump_to(targets);
        }
    }

    pub(super) fn may_jump_to(&mut self, mut targets: Vec<BlockId>) {
        let next = self.mir.add_block();
        targets.push(next);
        self.finish(Exit::Any(targets));
        self.current = next;
    }
}

fn within(value: &Expr, first: i128, last: i128) -> Cond {
    if first == last {
        Cond::equal(value.clone(), first)
    } else {
        Cond::between(first, value.clone(), last)
    }
}

/// That `value` matches no case. It is stated as the ranges between the cases, which suits
/// intervals better than `!=` does.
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
