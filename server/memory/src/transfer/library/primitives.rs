//! What the library's headers may say beyond the contract language.

use loophead_contracts::stated::{Clause, ClauseKind, Expression, Extension};
use loophead_ir::{Cond, Expr, Range, Unknown};
use loophead_mir::{Gap, OFFSETS};

use super::context::{Context, Value};
use crate::End;

/// `docs/library.md` says what each means.
pub(super) const EXTENSIONS: &[Extension] = &[
    // Values.
    ("any", 0, 2),
    ("chosen", 0, 2),
    ("maybe", 0, 0),
    ("magnitude", 1, 1),
    ("compare", 3, 3),
    // Contents.
    ("copy", 1, 1),
    ("fill", 1, 1),
    ("text", 1, 1),
    ("truncated", 1, 1),
    ("received", 0, 0),
    ("resized", 1, 1),
    // Checks.
    ("scan", 1, 2),
    ("scan_list", 1, 1),
    ("scan_arguments", 1, 2),
    ("unchecked", 1, 1),
    ("cut", 1, 2),
    ("check_ready", 1, 1),
    // Lifetimes.
    ("lend", 1, 2),
    ("recall", 1, 2),
    ("outdate", 1, 1),
    ("release", 2, 8),
    ("retain", 1, 1),
    ("set_ready", 2, 2),
    // Effects.
    ("print", 1, 3),
    ("print_new", 2, 2),
    ("scan_format", 1, 2),
    ("tokenise", 1, 2),
    ("allocate_if", 3, 3),
    ("expose", 1, 1),
    ("write_escaped", 0, 0),
    ("unmap", 2, 2),
    ("lock", 1, 1),
    ("unlock", 1, 1),
    // Marks on the function.
    ("use_stream", 0, 0),
    ("reject_nul", 0, 0),
];

/// Whether a clause may change memory.
pub(super) fn has_effect(clause: &Clause) -> bool {
    use ClauseKind::*;
    const WRITERS: [&str; 6] = [
        "print",
        "print_new",
        "scan_format",
        "tokenise",
        "allocate_if",
        "write_escaped",
    ];
    match &clause.kind {
        Writes(..) | WritesAnything | Allocates(..) | Frees(_) => true,
        Does(call) => call
            .as_call()
            .is_some_and(|it| WRITERS.contains(&it.0.name())),
        _ => false,
    }
}

impl Context<'_, '_, '_> {
    pub fn primitive_value(
        &mut self,
        name: &str,
        operands: &'static [Expression],
    ) -> Option<Value> {
        let why = if name == "chosen" {
            Unknown::Input
        } else {
            Unknown::Call
        };
        let number = match (name, operands) {
            ("any" | "chosen", []) => self.any_size(why),
            ("any" | "chosen", [least, greatest]) => {
                let (least, greatest) = (self.integer(least), self.integer(greatest));
                self.between(least, greatest, why)
            }
            ("maybe", []) => Expr::select(self.transfer.either_way(), Expr::ONE, Expr::ZERO),
            ("magnitude", [number]) => self.magnitude(self.argument_named(number)?)?,
            ("compare", [left, right, limit]) => {
                let strings = [self.pointer(left)?, self.pointer(right)?];
                let limit = self.integer(limit);
                self.compare(&strings, limit)?
            }
            _ => return None,
        };
        Some(Value::Number(number))
    }

    /// A number in a range, which must not be empty.
    pub fn between(&mut self, least: Expr, greatest: Expr, why: Unknown) -> Expr {
        let range = match (least.as_const(), greatest.as_const()) {
            (Some(least), Some(greatest)) if why != Unknown::Input || greatest == 1 => {
                return self.transfer.arbitrary(Range::new(least, greatest), why);
            }
            (Some(0..), _) => self.transfer.machine.sizes(),
            _ => OFFSETS,
        };
        let number = self.transfer.arbitrary(range, why);
        let at_least =
            (least != Expr::Const(range.min)).then(|| Cond::at_most(least, number.clone()));
        let holds = Cond::all(
            at_least
                .into_iter()
                .chain([Cond::at_most(number.clone(), greatest)]),
        );
        match why {
            Unknown::Input => self.transfer.promise(holds),
            _ => self.transfer.know(holds),
        }
        number
    }

    pub fn do_primitive(&mut self, name: &str, operands: &'static [Expression]) {
        let [first, second] =
            [0, 1].map(|index| operands.get(index).and_then(|it| self.pointer(it)));
        let mut integer = |index| operands.get(index).map(|it| self.integer(it));
        match (name, first) {
            ("scan", Some(string)) => {
                let limit = integer(1);
                self.scan(&string, limit, false);
            }
            ("scan_list", Some(list)) => self.scan_list(&list),
            ("scan_arguments", _) => self.scan_arguments(operands.len() > 1),
            ("unchecked", Some(buffer)) if buffer.at.is_null() => {}
            ("unchecked", _) => self.cannot_check(self.argument_in(&operands[0]), Gap::Indirect),
            ("print", Some(format)) => {
                let room = integer(2);
                self.print(&format, second.as_ref(), room);
            }
            ("print_new", Some(format)) if let Some(holder) = second => {
                self.print_new(&format, &holder)
            }
            ("scan_format", Some(format)) => self.scan_format(&format, second.as_ref()),
            ("tokenise", Some(string)) => self.tokenise(&string, second.as_ref()),
            ("allocate_if", Some(holder)) => {
                let (bytes, succeeds) = (self.integer(&operands[1]), self.truth(&operands[2]));
                let block = self.new_block(bytes, None);
                self.store_block(&holder, block, succeeds);
            }
            // It may unmap only a part of the mapping, and the rest stays.
            ("unmap", Some(mapping)) => {
                let bytes = self.integer(&operands[1]);
                let is_whole = Cond::at_most(self.transfer.object_size(&mapping.at), bytes);
                let is_whole = Cond::all([Cond::equal(mapping.at.offset.clone(), 0), is_whole]);
                let ends = Cond::any([is_whole, self.transfer.either_way()]);
                self.transfer.end_block(&mapping.at, End::Freed, ends);
            }
            ("cut", Some(string)) => self.cut(&string, second.as_ref()),
            ("check_ready", Some(object)) => self.check_ready(&object),
            ("set_ready", Some(object)) => {
                let is_ready = integer(1) != Some(Expr::ZERO);
                self.set_ready(&object, is_ready);
            }
            ("lend", _) if let Some(owner) = second => self.lend(&owner),
            ("recall", _) => self.recall(&operands[0], second.as_ref()),
            ("outdate", _) => self.outdate(&operands[0]),
            ("release", Some(holder)) => self.release(&holder, &operands[1..]),
            ("retain", object) => self.retain(object.as_ref(), self.argument_in(&operands[0])),
            ("expose", Some(pointer)) => self.transfer.escape(&pointer.at),
            ("write_escaped", _) => self.transfer.write_to_what_has_escaped(),
            ("lock", Some(it)) => self
                .transfer
                .lock(&self.call.arguments[it.argument], &it.at),
            ("unlock", Some(it)) => self
                .transfer
                .unlock(&self.call.arguments[it.argument], &it.at),
            _ => {}
        }
    }

    fn argument_named(&self, name: &Expression) -> Option<usize> {
        self.model.prototype.position(name.as_name()?)
    }
}
