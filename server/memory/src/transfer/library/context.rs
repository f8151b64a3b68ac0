//! What a model can do with a call: read its arguments, check and write memory, give a result.

use std::sync::Arc;

use loophead_ir::{Cond, Expr, Range, Unknown};
use loophead_mir::{AliasClass, Operation, Scalar};

use crate::transfer::{Access, Fill, Held, Invocation, Resolved, Transfer};

/// A call being modelled.
pub(super) struct Context<'a, 'b, 'mir> {
    pub transfer: &'a mut Transfer<'b, 'mir>,
    pub name: &'a Arc<str>,
    pub call: &'a Invocation<'a>,
    /// The arguments' values, which a model may keep across its own writes.
    values: Vec<Option<Held>>,
    checks: u32,
}

impl<'a, 'b, 'mir> Context<'a, 'b, 'mir> {
    pub fn new(
        transfer: &'a mut Transfer<'b, 'mir>,
        name: &'a Arc<str>,
        call: &'a Invocation<'a>,
    ) -> Self {
        Context {
            transfer,
            name,
            call,
            values: call.values.clone(),
            checks: 0,
        }
    }

    /// An integer argument. With no prototype it may be an `int` where a size is meant, and is
    /// taken as it is.
    pub fn number(&self, index: usize) -> Expr {
        let number = self.values[index].clone().and_then(Held::into_number);
        number.unwrap_or(Expr::ZERO)
    }

    pub fn pointer(&self, index: usize) -> Resolved {
        let pointer = self.values[index].as_ref().and_then(Held::as_pointer);
        pointer.cloned().unwrap_or_else(Resolved::null)
    }

    /// A pointer argument, in a form that the call's own writes leave as it is.
    pub fn kept_pointer(&mut self, index: usize) -> Resolved {
        self.transfer.kept_pointer(self.pointer(index))
    }

    /// For a function that returns its destination.
    pub fn first_argument(&mut self) -> Option<Held> {
        Some(Held::Pointer(self.kept_pointer(0)))
    }

    pub fn any_size(&mut self, why: Unknown) -> Expr {
        self.transfer.any_size(why)
    }

    /// Keeps a value across the call's own writes.
    pub fn kept(&mut self, value: Expr) -> Expr {
        self.transfer.kept(value)
    }

    pub fn result_range(&self) -> Option<Range> {
        let (_, scalar) = self.call.result?;
        scalar.is_integer().then(|| scalar.range())
    }

    /// The result, converted to the type that the caller takes it as.
    pub fn integer(&self, value: Expr) -> Option<Held> {
        Some(Held::Number(Expr::wrap(self.result_range()?, value)))
    }

    /// A size as the result. It wraps only if the function is not declared, and so returns an
    /// `int`.
    pub fn size(&self, value: Expr) -> Option<Held> {
        match self.result_range()?.includes(self.transfer.machine.sizes()) {
            true => Some(Held::Number(value)),
            false => self.integer(value),
        }
    }

    /// As the result: a string of any length that the library owns, or null.
    pub fn some_string(&mut self) -> Option<Held> {
        let (register, _) = self.call.result.filter(|it| it.1.is_pointer())?;
        let string = self.transfer.outside_pointer(register, 1, Unknown::Call);
        let length = self.any_size(Unknown::Call);
        self.transfer.set_string(&string, length);
        Some(Held::Pointer(string))
    }

    pub fn result_between(&mut self, least: Expr, greatest: Expr, why: Unknown) -> Option<Held> {
        let range = self.result_range()?;
        // If the program declares the result unsigned where the library may give -1, it could be
        // anything.
        if range.min == 0 && matches!(least, Expr::Const(-0xffff..0)) {
            return None;
        }
        let result = self.transfer.arbitrary(range, why);
        let at_least = (least.as_const().is_none_or(|least| least > range.min))
            .then(|| Cond::at_most(least, result.clone()));
        let at_most = (greatest.as_const().is_none_or(|most| most < range.max))
            .then(|| Cond::at_most(result.clone(), greatest));
        let holds = Cond::all(at_least.into_iter().chain(at_most));
        match why {
            Unknown::Input => self.transfer.promise(holds),
            _ => self.transfer.know(holds),
        }
        Some(Held::Number(result))
    }

    fn check(&mut self, index: usize, bytes: Expr, operation: Operation, is_exact: bool) {
        // A size in bytes is reported in elements only if those are bytes too.
        let element_size = self.call.arguments[index].element_size;
        let access = Access {
            pointer: &self.pointer(index),
            bytes,
            operation,
            element_size: element_size.filter(|size| *size == 1),
            is_exact,
            part: self.checks,
        };
        self.transfer.for_obligations(|it| it.check_access(access));
        self.checks += 1;
    }

    /// The operation that messages name for an access through the argument at `index`.
    fn operation(&self, index: usize, writes: bool) -> Operation {
        Operation::Call {
            function: self.name.clone(),
            argument: self.call.arguments[index].site,
            writes,
        }
    }

    pub fn reads(&mut self, index: usize, bytes: Expr) {
        self.check(index, bytes, self.operation(index, false), true);
    }

    pub fn writes(&mut self, index: usize, bytes: Expr, fill: Fill) {
        self.check(index, bytes.clone(), self.operation(index, true), true);
        self.fill(index, bytes, fill);
    }

    /// Checks a write that may be shorter than `bytes`, or may not happen.
    pub fn may_write(&mut self, index: usize, bytes: Expr) {
        self.check(index, bytes, self.operation(index, true), false);
    }

    /// Writes, with no check.
    pub fn fill(&mut self, index: usize, bytes: Expr, fill: Fill) {
        self.transfer.fill(&self.pointer(index), bytes, fill);
    }

    /// Stores a number that is outside input, with no check.
    pub fn store_input(&mut self, index: usize, scalar: Scalar, class: AliasClass) {
        let value = Held::Number(self.transfer.arbitrary(scalar.range(), Unknown::Input));
        self.transfer
            .store_through(&self.pointer(index), value, scalar, class);
    }

    /// Writes as much of a string of `length` characters as fits in `room` with its NUL.
    pub fn writes_truncated(&mut self, index: usize, length: Expr, room: Expr, fill: Fill) {
        self.has_room(index, room.clone());
        let fill = match fill {
            Fill::String if room.as_const().is_none() => {
                Fill::FirstNul(Expr::min(length.clone(), room.clone() - 1))
            }
            other => other,
        };
        if !self.pointer(index).is_null() && room != Expr::ZERO {
            self.fill(index, Expr::min(length + 1, room), fill);
        }
    }

    /// Checks the room that the caller claims, as in `fgets(s, n, f)`, though the function may not
    /// use it all.
    pub fn has_room(&mut self, index: usize, bytes: Expr) {
        if !self.pointer(index).is_null() {
            self.may_write(index, bytes);
        }
    }

    /// Checks that an argument is a string, and gives its length.
    pub fn string(&mut self, index: usize) -> Expr {
        self.string_up_to(index, None)
    }

    /// The same for a function that reads no more than `limit` characters.
    pub fn string_up_to(&mut self, index: usize, limit: Option<Expr>) -> Expr {
        self.scan_string(index, limit, true)
    }

    /// The same for a function that may stop before the end.
    pub fn scans_at_most(&mut self, index: usize, limit: Option<Expr>) -> Expr {
        self.scan_string(index, limit, false)
    }

    fn scan_string(&mut self, index: usize, limit: Option<Expr>, is_exact: bool) -> Expr {
        let pointer = self.pointer(index);
        let length = self.transfer.string_length(&pointer);
        let capped = |value: Expr| limit.iter().cloned().fold(value, Expr::min);
        if !self.transfer.is_literal(&pointer) && !pointer.is_null() {
            let operation = Operation::Scan {
                function: self.name.clone(),
                argument: self.call.arguments[index].site,
            };
            self.check(index, capped(length.clone() + 1), operation, is_exact);
        }
        capped(length)
    }

    /// Writes anything to up to `bytes` bytes, unless the pointer is null.
    pub fn overwrites(&mut self, index: usize, bytes: Expr) {
        if !self.pointer(index).is_null() {
            self.fill(index, bytes, Fill::Unknown);
        }
    }

    pub fn fills_object(&mut self, index: usize) {
        let argument = &self.call.arguments[index];
        // A pointer to scalars, such as `(struct stat *)bytes`, says nothing of the structure's
        // size.
        let size = argument.element_size.filter(|_| argument.pointee.is_none());
        let size = size.map_or_else(|| self.any_size(Unknown::Opaque), Expr::Const);
        self.overwrites(index, size);
    }

    /// Keeps the pointer at `index` across the call's own writes.
    pub fn keep_pointer(&mut self, index: usize) {
        self.values[index] = Some(Held::Pointer(self.kept_pointer(index)));
    }

    pub fn runs_unseen_code(&mut self) -> Option<Held> {
        self.transfer.run_unseen_code(&self.values);
        None
    }
}
