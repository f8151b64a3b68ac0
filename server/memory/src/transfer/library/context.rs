//! What a model can do with a call: read its arguments, check and write memory, give a result.

use std::sync::Arc;

use loophead_ir::{Cond, Expr, Range, Unknown};
use loophead_mir::Operation;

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

    /// An integer argument. With no prototype it may be an `int` where a size is meant, and is taken as it is.
    pub fn number(&self, index: usize) -> Expr {
        self.values[index]
            .clone()
            .and_then(Held::into_number)
            .unwrap_or(Expr::ZERO)
    }

    pub fn pointer(&self, index: usize) -> Resolved {
        self.values[index]
            .as_ref()
            .and_then(Held::as_pointer)
            .cloned()
            .unwrap_or_else(Resolved::null)
    }

    /// For a function that returns its destination.
    pub fn first_argument(&mut self) -> Option<Held> {
        Some(Held::Pointer(self.transfer.kept_pointer(self.pointer(0))))
    }

    pub fn any_size(&mut self, why: Unknown) -> Expr {
        self.transfer.arbitrary(self.transfer.machine.sizes(), why)
    }

    /// Keeps a value across the call's own writes.
    pub fn kept(&mut self, value: Expr) -> Expr {
        self.transfer.kept(value)
    }

    pub fn result_range(&self) -> Option<Range> {
        self.call
            .result
            .filter(|result| result.1.is_integer())
            .map(|result| result.1.range())
    }

    /// The result, converted to the type that the caller takes it as.
    pub fn integer(&self, value: Expr) -> Option<Held> {
        Some(Held::Number(Expr::wrap(self.result_range()?, value)))
    }

    /// A size as the result. It cannot wrap, unless the function is not declared.
    pub fn size(&self, value: Expr) -> Option<Held> {
        let fits = self.result_range()?.includes(self.transfer.machine.sizes());
        if fits {
            Some(Held::Number(value))
        } else {
            self.integer(value)
        }
    }

    /// As the result: a string of any length in an object that is not followed, or null.
    pub fn some_string(&mut self) -> Option<Held> {
        let string = self.transfer.library_pointer(self.call)?;
        let length = self.any_size(Unknown::Call);
        self.transfer.set_string(&string, length);
        Some(Held::Pointer(string))
    }

    pub fn result_between(&mut self, least: Expr, greatest: Expr, why: Unknown) -> Option<Held> {
        let range = self.result_range()?;
        // Declared with another sign than the library's, the result could be anything.
        if range.min == 0
            && least
                .as_const()
                .is_some_and(|least| (-0xffff..0).contains(&least))
        {
            return None;
        }
        let result = self.transfer.arbitrary(range, why);
        let at_least = (least.as_const().is_none_or(|least| least > range.min))
            .then(|| Cond::at_most(least, result.clone()));
        let at_most = (greatest.as_const().is_none_or(|most| most < range.max))
            .then(|| Cond::at_most(result.clone(), greatest));
        let holds = Cond::all(at_least.into_iter().chain(at_most));
        if why == Unknown::Input {
            self.transfer.promise(holds)
        } else {
            self.transfer.know(holds)
        }
        Some(Held::Number(result))
    }

    pub fn check(
        &mut self,
        index: usize,
        pointer: &Resolved,
        bytes: Expr,
        operation: Operation,
        is_exact: bool,
    ) {
        // A size in bytes is reported in elements only if those are bytes too.
        let element_size = self.call.arguments[index]
            .element_size
            .filter(|size| *size == 1);
        let access = Access {
            pointer,
            bytes,
            operation,
            element_size,
            is_exact,
            part: self.checks,
        };
        self.transfer.for_obligations(|it| it.check_access(access));
        self.checks += 1;
    }

    pub fn transfer(&self, index: usize, writes: bool) -> Operation {
        Operation::Call {
            function: self.name.clone(),
            argument: self.call.arguments[index].site,
            writes,
        }
    }

    pub fn reads(&mut self, index: usize, bytes: Expr) {
        self.check(
            index,
            &self.pointer(index),
            bytes,
            self.transfer(index, false),
            true,
        );
    }

    pub fn writes(&mut self, index: usize, bytes: Expr, fill: Fill) {
        let pointer = self.pointer(index);
        self.check(
            index,
            &pointer,
            bytes.clone(),
            self.transfer(index, true),
            true,
        );
        self.transfer.fill(&pointer, bytes, fill);
    }

    /// Writes as much of a string of `length` characters as fits in `room` with its NUL.
    pub fn writes_truncated(&mut self, index: usize, length: Expr, room: Expr, fill: Fill) {
        self.has_room(index, room.clone());
        let pointer = self.pointer(index);
        let fill = match fill {
            Fill::String if room.as_const().is_none() => {
                Fill::FirstNul(Expr::min(length.clone(), room.clone() - 1))
            }
            other => other,
        };
        if !pointer.is_null() && room != Expr::ZERO {
            self.transfer
                .fill(&pointer, Expr::min(length + 1, room), fill);
        }
    }

    /// The caller says that there is this much room, though the function may not need it all.
    pub fn has_room(&mut self, index: usize, bytes: Expr) {
        if !self.pointer(index).is_null() {
            self.check(
                index,
                &self.pointer(index),
                bytes,
                self.transfer(index, true),
                false,
            );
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
        let capped = |value: Expr| {
            limit
                .clone()
                .map_or(value.clone(), |limit| Expr::min(value, limit))
        };
        if !self.transfer.is_literal(&pointer) && !pointer.is_null() {
            let operation = Operation::Scan {
                function: self.name.clone(),
                argument: self.call.arguments[index].site,
            };
            self.check(
                index,
                &pointer,
                capped(length.clone() + 1),
                operation,
                is_exact,
            );
        }
        capped(length)
    }

    /// Writes anything to up to `bytes` bytes, unless the pointer is null.
    pub fn overwrites(&mut self, index: usize, bytes: Expr) {
        let pointer = self.pointer(index);
        if !pointer.is_null() {
            self.transfer.fill(&pointer, bytes, Fill::Unknown);
        }
    }

    pub fn fills_object(&mut self, index: usize) {
        let argument = &self.call.arguments[index];
        // A pointer to scalars may have been cast, and then says nothing of the structure's size.
        let size = argument.element_size.filter(|_| argument.pointee.is_none());
        let size = size.map_or_else(|| self.any_size(Unknown::Opaque), Expr::Const);
        self.overwrites(index, size);
    }

    /// Keeps the pointer at `index` across the call's own writes.
    pub fn keep_pointer(&mut self, index: usize) {
        let pointer = self.transfer.kept_pointer(self.pointer(index));
        self.values[index] = Some(Held::Pointer(pointer));
    }

    pub fn runs_unseen_code(&mut self) -> Option<Held> {
        self.transfer.run_unseen_code(&self.values);
        None
    }
}
