//! Pointers that have the room, but lead to the wrong kind of memory: a string literal that is
//! written to, or something that is freed and is not the start of a block.

use loophead_ir::{Cond, Expr};
use loophead_mir::{Gap, Operation};

use super::context::{Buffer, Context};
use crate::model::regions::Kind;

impl Context<'_, '_, '_> {
    /// Checks that a pointer that is freed or resized is null, or is one that an allocator gave.
    pub fn check_block(&mut self, block: &Buffer) {
        let pointer = &block.at;
        let cases = pointer.points_to.targets.iter().map(|&target| {
            let region = &self.transfer.regions[target];
            let root = self.transfer.regions.root_of(target);
            let offset = region.start.clone() + pointer.offset.clone();
            let is_start = match root.kind {
                Kind::Null | Kind::Unknown => Cond::TRUE,
                Kind::Heap(..) | Kind::EarlierHeap(_) => Cond::equal(offset, 0),
                _ if self.transfer.is_lent(region.root) => Cond::FALSE,
                // A pointer from outside may follow a header that starts its block.
                _ if root.is_outside() => match Cond::at_most(offset, 0) {
                    Cond::TRUE => Cond::TRUE,
                    is_before => Cond::any([is_before, self.transfer.either_way()]),
                },
                _ => Cond::FALSE,
            };
            pointer.leads_to(target).implies(is_start)
        });
        let holds = Cond::all(Vec::from_iter(cases));
        self.check_kind(block, holds, Gap::NoBlock);
    }

    /// Checks that a write of `bytes` bytes goes to no string literal.
    pub fn check_writable(&mut self, buffer: &Buffer, bytes: &Expr) {
        let holds = Cond::any([!self.is_in_literal(buffer), Cond::at_most(bytes.clone(), 0)]);
        self.check_kind(buffer, holds, Gap::Literal);
    }

    /// The same for a function that writes a NUL over a delimiter, if it finds one.
    pub fn cut(&mut self, string: &Buffer, delimiters: Option<&Buffer>) {
        let is_in_literal = self.is_in_literal(string);
        if is_in_literal == Cond::FALSE {
            return;
        }
        let text = self.transfer.constant_text(&string.at);
        let delimiters = delimiters.and_then(|it| self.transfer.constant_text(&it.at));
        let is_spared = match text.zip(delimiters) {
            Some((text, set)) if !text.iter().any(|it| set.contains(it)) => Cond::TRUE,
            // `strtok` passes over the delimiters before the first token.
            Some((text, set)) => {
                let mut rest = text.iter().skip_while(|it| set.contains(it));
                match rest.any(|it| set.contains(it)) {
                    true => Cond::FALSE,
                    false => self.transfer.either_way(),
                }
            }
            None => self.transfer.either_way(),
        };
        self.check_kind(string, Cond::any([!is_in_literal, is_spared]), Gap::Literal);
    }

    fn is_in_literal(&self, buffer: &Buffer) -> Cond {
        Cond::any(self.transfer.literal_cases(&buffer.at))
    }

    fn check_kind(&mut self, buffer: &Buffer, holds: Cond, gap: Gap) {
        let part = self.next_part(buffer.argument);
        if holds == Cond::TRUE {
            return;
        }
        let operation = Operation::Unmodelled {
            function: self.name.clone(),
            argument: self.call.arguments[buffer.argument].site,
            gap,
        };
        self.transfer
            .for_obligations(|it| it.require_kind(part, operation, holds));
    }
}
