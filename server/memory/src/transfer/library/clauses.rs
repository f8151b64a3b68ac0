//! Carries out a model's clauses, in their order.
//!
//! A parameter stands for its argument throughout. Memory is read as the clauses before have left
//! it, so `let` names a value from before a write.

use loophead_contracts::stated::{
    Binary, Clause, ClauseKind, Expression, ExpressionKind, Function,
};
use loophead_ir::{Cond, Expr};
use loophead_mir::Gap;

use super::context::{Buffer, Context, Use, Value};
use super::primitives::has_effect;
use crate::transfer::Held;

/// `all` checks no more elements than this one by one.
const MOST_ELEMENTS: i128 = 16;

impl Context<'_, '_, '_> {
    pub fn run(mut self) -> Option<Held> {
        self.check_handles();
        let clauses = &self.model.clauses;
        for (number, clause) in clauses.iter().enumerate() {
            self.clause = number as u32;
            self.transfer.begin_step(self.clause);
            let guard = clause
                .guard
                .as_ref()
                .map_or(Cond::TRUE, |it| self.truth(it));
            if guard == Cond::FALSE {
                continue;
            }
            let kept = has_effect(clause).then(|| self.kept_for(&clauses[number + 1..]));
            self.carry_out(clause, guard);
            if let Some((values, bound)) = kept {
                (self.values, self.bound) = (values, bound);
                self.lengths.clear();
            }
        }
        self.move_stream_text();
        if self.is_input && self.result.is_none() {
            self.result = self.any_result();
        }
        self.result
    }

    /// The arguments and the named values, with copies of those that `later` clauses mention and
    /// that a write may change.
    fn kept_for(&mut self, later: &[Clause]) -> (Vec<Option<Held>>, Vec<(&'static str, Value)>) {
        let mut names = Vec::new();
        for clause in later {
            clause.walk(&mut |it| names.extend(it.as_name()));
        }
        let (mut values, mut bound) = (self.values.clone(), self.bound.clone());
        for (parameter, value) in self.model.prototype.parameters.iter().zip(&mut values) {
            if names.contains(&parameter.name) {
                *value = value.take().map(|it| self.kept(it));
            }
        }
        for (_, value) in bound.iter_mut().filter(|it| names.contains(&it.0)) {
            match value {
                Value::Number(number) => *number = self.transfer.kept(number.clone()),
                Value::Pointer(it) => it.at = self.transfer.kept_pointer(it.at.clone()),
                Value::Unknown => {}
            }
        }
        (values, bound)
    }

    pub fn kept(&mut self, value: Held) -> Held {
        match value {
            Held::Number(number) => Held::Number(self.transfer.kept(number)),
            Held::Pointer(pointer) => Held::Pointer(self.transfer.kept_pointer(pointer)),
        }
    }

    /// Where the guard may or may not hold, checks and writes are made, and nothing is promised
    /// but under the guard.
    fn carry_out(&mut self, clause: &'static Clause, guard: Cond) {
        let is_sure = guard == Cond::TRUE;
        match &clause.kind {
            ClauseKind::Requires(condition) => self.require(condition, &Cond::TRUE),
            ClauseKind::Reads(place) => self.read(place, is_sure),
            ClauseKind::Writes(place, content) => {
                self.write(place, content.as_ref().filter(|_| is_sure))
            }
            ClauseKind::WritesAnything => self.runs_unseen_code(),
            ClauseKind::Allocates(place, content) if is_sure => {
                self.allocate(place, content.as_ref())
            }
            ClauseKind::Frees(pointer) => match self.pointer(pointer).filter(|_| is_sure) {
                Some(handle) if handle.ty.is_handle() => self.close(&handle.at),
                Some(block) => {
                    self.check_block(&block);
                    self.transfer.deallocate(&block.at)
                }
                None => {}
            },
            ClauseKind::Keeps(pointer) => {
                if let Some(pointer) = self.pointer(pointer) {
                    self.transfer.keep(&pointer.at);
                }
            }
            ClauseKind::Let(name, value) => {
                let value = self.value(value);
                self.bound.push((name, value));
            }
            ClauseKind::Does(call) => {
                if let Some((function, operands)) = call.as_call() {
                    self.do_primitive(function.name(), operands);
                }
            }
            ClauseKind::Input(_) => self.is_input = is_sure,
            ClauseKind::Ensures(condition) if is_sure => self.ensure(condition),
            ClauseKind::Ensures(condition) => self.ensure_if(guard, condition),
            ClauseKind::Allocates(..) | ClauseKind::Invariant(_) | ClauseKind::Stable(_) => {}
        }
    }

    /// Makes a check for each conjunct. They need hold only where `applies` does.
    fn require(&mut self, condition: &'static Expression, applies: &Cond) {
        for part in condition.parts(Binary::And) {
            if self.require_one(part, applies).is_none() {
                self.cannot_check(self.argument_in(part), Gap::Indirect);
            }
        }
    }

    fn require_one(&mut self, condition: &'static Expression, applies: &Cond) -> Option<()> {
        match &condition.kind {
            ExpressionKind::Call(Function::String, operands) => {
                let string = self.pointer(&operands[0])?;
                let limit = operands.get(1).map(|it| self.integer(it));
                self.scan(&string, limit, true);
            }
            ExpressionKind::Binary(Binary::AtLeast, operands) => {
                let (function, [pointer]) = operands[0].as_call()? else {
                    return None;
                };
                let (buffer, needed) = (self.pointer(pointer)?, self.integer(&operands[1]));
                self.require_room(&buffer, function, needed, applies);
            }
            ExpressionKind::All(index, operands) => self.require_all(index, operands)?,
            _ => return None,
        }
        Some(())
    }

    fn require_room(&mut self, buffer: &Buffer, measure: Function, needed: Expr, applies: &Cond) {
        let how = if buffer.ty.points_to_const {
            Use::Read
        } else {
            Use::Write
        };
        let is_one = measure == Function::Count && needed == Expr::ONE;
        let bytes = match measure {
            Function::Count => self.bytes_of(buffer, needed),
            _ => needed,
        };
        let mut applies = applies.clone();
        // A pointer in memory is often null at first, as `getline`'s is.
        if !buffer.is_argument && buffer.at.may_be_null() {
            applies = Cond::all([applies, Cond::unequal(buffer.at.selector.clone(), 0)]);
        }
        let bytes = Expr::select(applies, bytes, Expr::ZERO);
        match is_one && self.element_size(buffer) != Some(1) {
            true => self.check_object(buffer, bytes, how),
            false => self.check_room(buffer, bytes, how),
        }
        self.claimed.push(buffer.argument);
    }

    /// Checks the elements one by one, as far as the array that the condition indexes is known to
    /// go. Any further ones make an open check.
    fn require_all(
        &mut self,
        index: &'static str,
        operands: &'static [Expression; 3],
    ) -> Option<()> {
        let [from, to, condition] = operands;
        let (from, to) = (self.integer(from).as_const()?, self.integer(to));
        let mut indexed = None;
        condition.walk(&mut |it| {
            if let ExpressionKind::Index(operands) = &it.kind {
                indexed = Some(&operands[0]);
            }
        });
        let array = self.pointer(indexed?)?;
        let room = self.transfer.room_after(&array.at).as_const();
        let length = room.zip(self.element_size(&array)).map(|it| it.0 / it.1);
        let end = to.as_const().into_iter().chain(length).min();
        let end = end.unwrap_or(from + 1).min(from + MOST_ELEMENTS);
        for element in (from..end).filter(|_| !array.at.is_null()) {
            self.bound.push((index, Value::Number(element.into())));
            self.require(condition, &Cond::less(element, to.clone()));
            self.bound.pop();
        }
        // The array's own check covers the elements past its end.
        if length != Some(end) && Cond::at_most(to.clone(), end) != Cond::TRUE {
            self.cannot_check_unless(Cond::at_most(to, end), array.argument, Gap::Indirect);
        }
        Some(())
    }

    fn read(&mut self, place: &'static Expression, is_sure: bool) {
        let Some((buffer, bytes, is_one)) = self.extent(place) else {
            return self.cannot_check(self.argument_in(place), Gap::Indirect);
        };
        match is_one {
            true => self.check_object(&buffer, bytes, Use::Read),
            false => self.check(&buffer, bytes, Use::Read, is_sure),
        }
    }

    /// The start of a place, its size in bytes, and whether it is one object that is no character.
    pub fn extent(&mut self, place: &'static Expression) -> Option<(Buffer, Expr, bool)> {
        let (start, count) = match &place.kind {
            ExpressionKind::Slice(operands) => {
                let (array, from) = (self.pointer(&operands[0])?, self.integer(&operands[1]));
                let count = self.integer(&operands[2]) - from.clone();
                (self.advanced(&array, from), count)
            }
            _ => (self.place(place)?, Expr::ONE),
        };
        let is_one = count == Expr::ONE && self.element_size(&start) != Some(1);
        let bytes = self.bytes_of(&start, count);
        Some((start, bytes, is_one))
    }

    /// The first argument that an expression names.
    pub fn argument_in(&self, expression: &Expression) -> usize {
        let mut first = None;
        expression.walk(&mut |it| {
            let named = it
                .as_name()
                .and_then(|it| self.model.prototype.position(it));
            first =
                first.or(named.filter(|it| self.model.prototype.parameters[*it].ty.is_buffer()));
        });
        first.unwrap_or(0)
    }
}
