//! Loops, and which variables each one is about.

use std::collections::BTreeMap;
use std::sync::Arc;

use loophead_c::{self as c, LabelId, Span};
use loophead_ir::Node;

use super::{Builder, scan};
use crate::body::*;

/// A loop shows no more than this many variables: those that it changes or indexes with first.
const MOST_MENTIONS: usize = 32;

#[derive(Default)]
pub(super) struct Loops {
    depth: u32,
    uses: Vec<Use>,
    accesses: Vec<u32>,
    /// How many subscripts and dereferences the expression being built is the operand of.
    pub index_depth: u32,
    labels: BTreeMap<LabelId, Span>,
    backward_gotos: Vec<(LabelId, BlockId, Span)>,
    /// The position of each label and `case`, and the earliest position from which a jump may reach
    /// it.
    entrances: Vec<(u32, u32)>,
}

struct Use {
    position: u32,
    /// The tokens in which the name means this variable.
    scope: Span,
    mention: Mention,
}

/// The items whose position is in `span`. They must be sorted by it.
fn within<T>(items: &[T], span: Span, position: impl Fn(&T) -> u32) -> &[T] {
    let rest = &items[items.partition_point(|it| position(it) < span.start)..];
    &rest[..rest.partition_point(|it| position(it) < span.end)]
}

impl Loops {
    pub fn label_placed(&mut self, label: LabelId, span: Span) {
        self.labels.insert(label, span);
        self.entrances.push((span.start, 0));
    }

    pub fn cases_placed(&mut self, switch: u32, cases: &[u32]) {
        self.entrances.extend(cases.iter().map(|at| (*at, switch)));
    }

    pub fn label_position(&self, label: LabelId) -> Option<u32> {
        Some(self.labels.get(&label)?.start)
    }

    pub fn goto_seen(&mut self, label: LabelId, from: BlockId, span: Span) {
        if self.labels.contains_key(&label) {
            self.backward_gotos.push((label, from, span));
        }
    }

    pub fn access_seen(&mut self, span: Span) {
        self.accesses.push(span.start);
    }

    pub fn may_be_inside(&self) -> bool {
        self.depth > 0 || !self.labels.is_empty()
    }

    fn mentions(&self, whole: Span, head: u32) -> Vec<Mention> {
        let inside = within(&self.uses, whole, |it| it.position).iter();
        let mut positions = rustc_hash::FxHashMap::default();
        let mut mentions: Vec<Mention> = Vec::new();
        for Use { mention, .. } in inside.filter(|it| it.scope.start <= head && head < it.scope.end)
        {
            let position = *positions
                .entry((&mention.path.start, &mention.path.loads))
                .or_insert_with(|| {
                    mentions.push(mention.clone());
                    mentions.len() - 1
                });
            mentions[position].changes |= mention.changes;
            mentions[position].indexes |= mention.indexes;
        }
        if mentions.len() > MOST_MENTIONS {
            mentions.sort_by_key(|mention| (!mention.indexes, !mention.changes));
            mentions.truncate(MOST_MENTIONS);
        }
        mentions
    }
}

impl Builder<'_> {
    pub(super) fn repeat(&mut self, repeat: &c::Loop, whole: Span) {
        let index = (!repeat.is_macro).then(|| {
            let header = match repeat.tests_first {
                true => repeat.header,
                false => repeat.keyword,
            };
            self.add_loop(repeat.keyword, header, whole, Some(repeat.body.span))
        });
        let [head, body, step, exit] = std::array::from_fn(|_| self.mir.add_block());
        self.loops.depth += 1;
        self.fall_into(head);
        self.mark(index, LoopPoint::Head);
        let test = repeat.test.as_ref();
        self.loop_test(test.filter(|_| repeat.tests_first), body, exit);

        self.current = body;
        self.mark(index, LoopPoint::Body);
        self.begin_iteration(repeat, step);
        self.jumps.breaks.push(exit);
        self.jumps.continues.push(step);
        self.statement(&repeat.body);
        self.jumps.breaks.pop();
        self.jumps.continues.pop();

        self.fall_into(step);
        if let Some(step) = &repeat.step {
            self.full_effects(step);
        }
        self.loop_test(test.filter(|_| !repeat.tests_first), head, exit);
        self.loops.depth -= 1;
        self.current = exit;
        self.mark(index, LoopPoint::Exit);
        // A macro with no arguments, such as `__try`, may govern a block that an exception leaves
        // at any point.
        if repeat.is_macro && repeat.header == repeat.keyword {
            self.forget_assigned(&scan::assigned_in(&repeat.body), repeat.header);
        }
    }

    fn loop_test(&mut self, test: Option<&c::Expr>, again: BlockId, exit: BlockId) {
        match test {
            Some(test) => self.full_expression(test, |this| this.branch(test, again, exit)),
            None => self.finish(Exit::Jump(again)),
        }
    }

    fn add_loop(&mut self, keyword: Span, header: Span, whole: Span, body: Option<Span>) -> usize {
        self.mir.loops.push(Loop {
            keyword,
            header,
            whole,
            body,
            has_access: false,
            may_be_jumped_into: false,
            mentions: Vec::new(),
        });
        self.mir.loops.len() - 1
    }

    fn mark(&mut self, index: Option<usize>, point: LoopPoint) {
        if let Some(index) = index {
            self.emit_at(Instruction::LoopPoint(index, point), None);
        }
    }

    /// Notes that the source reads or changes the scalar `lvalue`.
    pub(super) fn mention(&mut self, lvalue: &c::Expr, changes: bool) {
        if self.loops.may_be_inside()
            && let Some((path, scope)) = self.path(lvalue)
        {
            let mention = Mention {
                path: Arc::new(path),
                changes,
                indexes: self.loops.index_depth > 0,
            };
            self.loops.uses.push(Use {
                position: lvalue.span.start,
                scope,
                mention,
            });
        }
    }

    pub(super) fn describe_loops(&mut self) {
        self.add_goto_loops();
        self.loops.uses.sort_by_key(|it| it.position);
        self.loops.accesses.sort_unstable();
        self.loops.entrances.sort_unstable();
        for repeat in &mut self.mir.loops {
            let (whole, head) = (repeat.whole, repeat.body.unwrap_or(repeat.keyword).start);
            let mut entrances = within(&self.loops.entrances, whole, |it| it.0).iter();
            repeat.may_be_jumped_into =
                entrances.any(|it| it.1 < whole.start && whole.start < it.0);
            repeat.mentions = self.loops.mentions(whole, head);
            repeat.has_access = !within(&self.loops.accesses, whole, |it| *it).is_empty();
        }
    }

    /// A label is a loop's head if a later `goto` to it closes a cycle.
    fn add_goto_loops(&mut self) {
        if self.loops.backward_gotos.is_empty() {
            return;
        }
        let order = self.mir.order();
        let mut ends = BTreeMap::new();
        for &(label, from, goto) in &self.loops.backward_gotos {
            let target = Node::new(self.label_block(label));
            let around = order.heads_around(target).next();
            if around.is_some_and(|head| order.loop_contains(head, Node::new(from))) {
                ends.insert(label, goto.end);
            }
        }
        for (label, end) in ends {
            let keyword = self.loops.labels[&label];
            let index = self.add_loop(keyword, keyword, Span { end, ..keyword }, None);
            let points = [LoopPoint::Head, LoopPoint::Body]
                .map(|point| (Instruction::LoopPoint(index, point), None));
            let block = self.label_block(label);
            self.mir.block_mut(block).instructions.splice(..0, points);
        }
    }
}
