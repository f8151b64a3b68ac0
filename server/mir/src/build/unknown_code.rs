//! Code that is not understood: broken parts, and what may be a macro from a missing header.

use loophead_c::{self as c, ExprKind, Span};
use loophead_ir::Unknown;
use rustc_hash::FxHashSet;

use super::{Builder, Home, Operand, scan};
use crate::body::*;

/// A place that may hide a jump.
pub(super) struct HiddenJump {
    /// It ends in `Exit::Any`.
    from: BlockId,
    /// Where `break` would lead.
    way_out: Option<BlockId>,
}

impl Builder<'_> {
    pub(super) fn broken_statement(&mut self, broken: &c::Broken, span: Span) {
        // After a jump, it may be a half-typed `case`. It may also hold a label.
        if self.jumps.unreached == Some(self.current) {
            self.unknown_case(span);
        }
        self.may_hold_labels(&broken.labels);
        self.broken(broken, span);
    }

    pub(super) fn broken(&mut self, broken: &c::Broken, span: Span) {
        self.gaps.push((span, broken.reason.clone()));
        self.mir.uses.has_gaps = true;
        for &local in &broken.locals {
            self.hand_over_local(local, span);
        }
        for name in &broken.globals {
            if let Some(global) = self.unit.global_in(self.body, name) {
                self.mir.uses.addressed.insert(self.global_symbol(global));
            }
        }
        for name in &broken.functions {
            self.mir.uses.addressed.insert(self.function_symbol(name));
        }
        self.run_unseen_code(span);
        let mut targets = Vec::new();
        if broken.may_jump {
            targets.extend(self.jumps.breaks.last());
            targets.extend(self.jumps.continues.last());
            targets.push(self.returning_block(span));
        }
        self.may_jump_unseen(&broken.labels, targets);
    }

    /// Lets code that is not understood do what it likes with a local.
    pub(super) fn hand_over_local(&mut self, local: c::LocalId, span: Span) {
        match self.home(local) {
            Home::Object(object) => self.escape_object(object),
            Home::Register(register, _) => {
                self.escape(self.operand_in(register));
                let local = self.local(local);
                if !local.ty.qualifiers.is_const || local.span.start >= span.start {
                    self.emit(Instruction::Forget(register, Unknown::Opaque), span);
                }
            }
        }
    }

    /// A label that is used but not defined may be inside the code that is not understood here.
    fn may_hold_labels(&mut self, labels: &[c::LabelId]) {
        for &label in labels {
            let block = self.label_block(label);
            if !self.body.labels[label.0 as usize].defined
                && self.mir.blocks[block].exit == Exit::Stop
            {
                self.fall_into(block);
            }
        }
    }

    /// Goes on, or to one of `labels` or `targets`, or to what [`Self::place_hidden_jumps`] adds.
    fn may_jump_unseen(&mut self, labels: &[c::LabelId], mut targets: Vec<BlockId>) {
        let (from, way_out) = (self.current, self.jumps.breaks.last().copied());
        self.hidden_jumps.push(HiddenJump { from, way_out });
        targets.extend(labels.iter().map(|label| self.jump_target(*label)));
        self.may_jump_to(targets);
    }

    fn returning_block(&mut self, span: Span) -> BlockId {
        let (block, site) = (self.mir.add_block(), self.site(span));
        self.mir.block_mut(block).exit = Exit::Return(None, site);
        block
    }

    /// Adds edges to the hidden jumps. If nothing else leads to a label or out of a loop, the code
    /// that is not understood probably does.
    pub(super) fn place_hidden_jumps(&mut self) {
        if self.hidden_jumps.is_empty() {
            return;
        }
        let unused = (0..)
            .map(c::LabelId)
            .zip(&self.body.labels)
            .filter(|(id, label)| !label.address_taken && !self.jumps.targets.contains(id));
        let unused: Vec<BlockId> = unused.map(|(id, _)| self.label_block(id)).collect();
        let exits = self.mir.blocks.iter().map(|block| &block.exit);
        let reached = FxHashSet::from_iter(exits.flat_map(Exit::successors));
        for HiddenJump { from, way_out } in &self.hidden_jumps {
            let exit = &mut self.mir.block_mut(*from).exit;
            if let Exit::Any(targets) = exit {
                targets.extend(&unused);
                targets.extend(way_out.filter(|block| !reached.contains(block)));
                if let [only] = targets[..] {
                    *exit = Exit::Jump(only);
                }
            }
        }
    }

    /// A statement that may be a macro may return, or jump to a label that it names.
    pub(super) fn macro_may_jump(&mut self, statement: &c::Expr) {
        let arguments = match &statement.kind {
            ExprKind::Call(call) if call.maybe_macro => &call.arguments[..],
            ExprKind::Load(name) if matches!(name.kind, ExprKind::Undeclared(_)) => {
                self.run_unseen_code(statement.span);
                &[]
            }
            _ => return,
        };
        let labels = arguments.iter().filter_map(|it| self.label_named_by(it));
        let (hidden, defined): (Vec<_>, Vec<_>) =
            labels.partition(|label| !self.body.labels[label.0 as usize].defined);
        self.may_hold_labels(&hidden);
        let returns = self.returning_block(statement.span);
        self.may_jump_unseen(&defined, vec![returns]);
    }

    fn label_named_by(&self, argument: &c::Expr) -> Option<c::LabelId> {
        let (ExprKind::Load(word) | ExprKind::Decay(word) | ExprKind::AddressOf(word)) =
            &argument.kind
        else {
            return None;
        };
        let name = match &word.kind {
            ExprKind::Undeclared(name) | ExprKind::Global(name) | ExprKind::Function(name) => name,
            ExprKind::Local(local) => self.local(*local).name.as_ref()?,
            _ => return None,
        };
        let mut labels = (0..).map(c::LabelId).zip(&self.body.labels);
        Some(labels.find(|(_, label)| label.name == *name)?.0)
    }

    /// A macro may evaluate its arguments any number of times.
    pub(super) fn macro_call(&mut self, call: &c::Call, whole: &c::Expr) -> Operand {
        let assigned = scan::assigned(whole);
        let mut calls = Vec::new();
        scan::expression(whole, &mut |expr| match &expr.kind {
            ExprKind::Call(inner) if !inner.maybe_macro => calls.push((&**inner, expr.span)),
            _ => {}
        });
        let after = (!assigned.is_empty() || !calls.is_empty()).then(|| self.mir.add_block());
        after.inspect(|after| self.may_jump_to(vec![*after]));
        let result = self.ordinary_call(call, whole);
        if let Some(after) = after {
            self.fall_into(after);
            self.may_run(&calls, true);
            self.forget_assigned(&assigned, whole.span);
            self.run_unseen_code(whole.span);
        }
        self.clobber_arguments(call);
        result
    }

    /// Forgets the targets of assignments that may have run any number of times.
    pub(super) fn forget_assigned(&mut self, lvalues: &[&c::Expr], span: Span) {
        for lvalue in lvalues {
            self.spoil_field(lvalue);
            self.clobber_variable(lvalue);
        }
        if lvalues.iter().any(|it| scan::local_of(it).is_none()) {
            self.run_unseen_code(span);
        }
    }

    /// What may be a macro may assign to the variables that it is given.
    fn clobber_arguments(&mut self, call: &c::Call) {
        for argument in &call.arguments {
            if let ExprKind::Load(lvalue) = &scan::without_conversions(argument).kind
                && !lvalue.ty.qualifiers.is_const
            {
                self.spoil_field(lvalue);
                self.expose(&lvalue.ty);
                self.clobber_variable(lvalue);
            }
        }
    }

    /// Forgets the variable that `lvalue` lies in. For memory behind a pointer, the caller must
    /// also emit [`Instruction::Opaque`].
    fn clobber_variable(&mut self, lvalue: &c::Expr) {
        match &lvalue.kind {
            ExprKind::Local(_) | ExprKind::Global(_) => {
                self.spoil(&lvalue.ty);
                self.clobber(lvalue);
            }
            ExprKind::Member { base, .. } | ExprKind::UnknownMember(base) => {
                self.clobber_variable(base)
            }
            ExprKind::Index { base, .. } | ExprKind::Deref(base) => {
                let mut base = scan::without_conversions(base);
                while let ExprKind::PointerOffset { pointer, .. } = &base.kind {
                    base = scan::without_conversions(pointer);
                }
                match &base.kind {
                    ExprKind::Decay(inner) | ExprKind::AddressOf(inner) => {
                        self.clobber_variable(inner)
                    }
                    ExprKind::Load(pointer) if matches!(pointer.kind, ExprKind::Local(_)) => {
                        let pointer = self.read(pointer);
                        self.escape(pointer);
                        self.run_unseen_code(lvalue.span);
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }
}
