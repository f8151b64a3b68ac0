//! A call being modelled, and the checks that it makes.

use std::sync::Arc;

use loophead_ir::{Cond, Expr, Range, Unknown};
use loophead_mir::{Base, Gap, Operation, Scalar, Value as Operand};

use super::Model;
use super::prototype::Type;
use crate::model::regions::{Kind, RegionId};
use crate::model::stride::Stride;
use crate::model::validity::Attempt;
use crate::transfer::{Access, Held, Invocation, Resolved, Transfer};
use crate::{AccessInfo, ObjectInfo};

pub(super) struct Context<'a, 'b, 'mir> {
    pub transfer: &'a mut Transfer<'b, 'mir>,
    pub model: &'static Model,
    pub name: &'a Arc<str>,
    pub call: &'a Invocation<'a>,
    /// The arguments' values, which are kept across the call's own writes where need be.
    pub values: Vec<Option<Held>>,
    /// What `let` and `all` have named.
    pub bound: Vec<(&'static str, Value)>,
    /// The lengths of the arguments that have been measured since the last write.
    pub lengths: Vec<(usize, Expr)>,
    /// The arguments whose room has been checked.
    pub claimed: Vec<usize>,
    pub result: Option<Held>,
    pub is_input: bool,
    /// The number of the present clause.
    pub clause: u32,
    /// The clause and the argument of each check so far.
    checks: Vec<(u32, usize)>,
}

#[derive(Clone)]
#[expect(clippy::large_enum_variant, reason = "a call has only a few")]
pub(super) enum Value {
    Number(Expr),
    Pointer(Buffer),
    Unknown,
}

/// A pointer, with its type in the library's header.
#[derive(Clone)]
pub(super) struct Buffer {
    pub at: Resolved,
    pub ty: Type,
    /// The argument that messages name for it.
    pub argument: usize,
    /// It is that argument itself, and not a pointer that is computed or loaded from it.
    pub is_argument: bool,
}

impl Buffer {
    pub fn moved_to(&self, at: Resolved) -> Buffer {
        Buffer {
            at,
            is_argument: false,
            ..*self
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Use {
    Read,
    Write,
    /// It looks for the end of a string.
    Scan,
}

impl<'a, 'b, 'mir> Context<'a, 'b, 'mir> {
    pub fn new(
        transfer: &'a mut Transfer<'b, 'mir>,
        model: &'static Model,
        name: &'a Arc<str>,
        call: &'a Invocation<'a>,
    ) -> Self {
        let mut values = call.values.clone();
        for (parameter, value) in model.prototype.parameters.iter().zip(&mut values) {
            if parameter.ty.is_buffer() && matches!(value, Some(Held::Number(_))) {
                *value = Some(Held::Pointer(Resolved::null()));
            }
        }
        Context {
            transfer,
            model,
            name,
            call,
            values,
            bound: Vec::new(),
            lengths: Vec::new(),
            claimed: Vec::new(),
            result: None,
            is_input: false,
            clause: 0,
            checks: Vec::new(),
        }
    }

    /// An integer argument. With no prototype it may be an `int` where a size is meant, and is
    /// taken as it is.
    pub fn number(&self, index: usize) -> Expr {
        let number = self.values[index].clone().and_then(Held::into_number);
        number.unwrap_or(Expr::ZERO)
    }

    pub fn scalar(&self, index: usize) -> Option<Scalar> {
        Some(self.call.arguments.get(index)?.value.as_ref()?.1)
    }

    /// An argument as a pointer of this type, if it is a pointer.
    pub fn buffer(&self, argument: usize, ty: Type) -> Option<Buffer> {
        Some(Buffer {
            at: self.values.get(argument)?.as_ref()?.as_pointer()?.clone(),
            ty,
            argument,
            is_argument: true,
        })
    }

    pub fn any_size(&mut self, why: Unknown) -> Expr {
        self.transfer.any_size(why)
    }

    pub fn result_range(&self) -> Option<Range> {
        let (_, scalar) = self.call.result?;
        scalar.is_integer().then(|| scalar.range())
    }

    /// The size of what a pointer points to. The program's own headers give that of a structure.
    pub fn element_size(&self, buffer: &Buffer) -> Option<i128> {
        let declared = self.call.arguments[buffer.argument].expected_size;
        let declared = declared.filter(|size| buffer.is_argument && *size > 1);
        let pointee = buffer.ty.pointee()?;
        let laid_out = || Some(self.layout(pointee)?.1);
        pointee
            .size(self.transfer.machine)
            .or(declared)
            .or_else(laid_out)
    }

    /// The bytes that `count` elements take.
    pub fn bytes_of(&mut self, buffer: &Buffer, count: Expr) -> Expr {
        let size = self.element_size(buffer).map(Expr::Const);
        count * size.unwrap_or_else(|| self.any_size(Unknown::Opaque))
    }

    /// Numbers a check by its clause and its argument. It then has the same number where its
    /// function is inlined, though a literal or a null argument may take others away there.
    pub fn next_part(&mut self, argument: usize) -> u32 {
        let key = (self.clause, argument);
        let earlier = self.checks.iter().filter(|it| **it == key).count();
        self.checks.push(key);
        (self.clause << 11) | ((argument.min(31) as u32) << 6) | earlier.min(63) as u32
    }

    fn operation(&self, buffer: &Buffer, how: Use) -> Operation {
        let (function, argument) = (self.name.clone(), self.call.arguments[buffer.argument].site);
        match how {
            Use::Scan => Operation::Scan { function, argument },
            _ => Operation::Call {
                function,
                argument,
                writes: how == Use::Write,
            },
        }
    }

    /// Checks an access. If it `is_exact`, every call makes all of it.
    pub fn check(&mut self, buffer: &Buffer, bytes: Expr, how: Use, is_exact: bool) {
        // A size in bytes is reported in elements only if those are bytes too.
        let element_size = self.call.arguments[buffer.argument].element_size;
        let access = Access {
            pointer: &buffer.at,
            bytes,
            operation: self.operation(buffer, how),
            element_size: element_size.filter(|size| *size == 1),
            is_exact,
            part: self.next_part(buffer.argument),
        };
        match self.customary_room(buffer, &access.bytes) {
            Some(attempt) => self
                .transfer
                .for_obligations(|it| it.check_within_object(access, &attempt)),
            None => self.transfer.for_obligations(|it| it.check_access(access)),
        }
    }

    /// The part of its object that C's custom grants a call which takes `bytes` bytes at `buffer`.
    /// For a count of bytes that varies, that is the rest of a structure.
    fn customary_room(&self, buffer: &Buffer, bytes: &Expr) -> Option<Attempt<'static>> {
        let argument = &self.call.arguments[buffer.argument];
        let (size, is_scalar) = (argument.element_size?, argument.pointee.is_some());
        let room = match bytes.as_const() {
            Some(bytes) => Some(bytes).filter(|it| *it > 0 && (size > 1 || is_scalar))?,
            // A multiple of the size counts the elements of an array.
            None if size <= 1 || is_scalar || Stride::of(bytes).is_aligned_with(0, size) => {
                return None;
            }
            None => size,
        };
        self.customary(buffer, room)
    }

    /// Checks the room that the caller claims, as in `fgets(s, n, f)`, though the function may not
    /// use it all.
    pub fn check_room(&mut self, buffer: &Buffer, bytes: Expr, how: Use) {
        if !buffer.at.is_null() {
            self.check(buffer, bytes, how, false);
        }
    }

    /// Checks an access to one object, unless C's custom or the argument's syntax vouches for it.
    pub fn check_object(&mut self, buffer: &Buffer, bytes: Expr, how: Use) {
        match bytes.as_const() {
            Some(size) if self.check_field(buffer, size, how) => {}
            Some(size) if self.is_variable(buffer, size) || self.is_customary(buffer, size) => {}
            _ => self.check_room(buffer, bytes, how),
        }
    }

    /// Whether the argument is `&x` or the like, where `x` has room for `bytes` bytes.
    pub fn is_variable(&self, buffer: &Buffer, bytes: i128) -> bool {
        let value = &self.call.arguments[buffer.argument].value;
        let Some((Operand::Pointer(pointer), _)) = value.as_ref().filter(|_| buffer.is_argument)
        else {
            return false;
        };
        let Base::Object(object) = pointer.base else {
            return false;
        };
        let size = self
            .transfer
            .mir
            .object(object)
            .size
            .as_ref()
            .and_then(Expr::as_const);
        let span = pointer.offset.as_const().zip(size);
        span.is_some_and(|(start, size)| start >= 0 && start + bytes <= size)
    }

    /// The access to `bytes` bytes, if the pointer comes from outside and they lie in the one whole
    /// object that it then points at. That object is checked where the pointer is made.
    fn customary(&self, buffer: &Buffer, bytes: i128) -> Option<Attempt<'static>> {
        let argument = &self.call.arguments[buffer.argument];
        let Some((Operand::Pointer(pointer), _)) =
            argument.value.as_ref().filter(|_| buffer.is_argument)
        else {
            return None;
        };
        let has_that_type = argument.element_size.is_some_and(|size| size >= bytes);
        let is_unmoved = self.transfer.base_offsets(&pointer.base).constant() == Some(0);
        let attempt = Attempt {
            operation: &Operation::Dereference,
            is_unmoved: is_unmoved && argument.is_first_element && has_that_type,
            span: buffer.at.offsets().constant().map(|start| (start, bytes)),
            element_size: self.transfer.element_at(&pointer.base),
        };
        let validity = buffer.at.points_to.validity;
        let is_covered = !buffer.at.is_null()
            && self
                .transfer
                .regions_of(&buffer.at)
                .all(|it| validity.covers(&attempt, it));
        is_covered.then_some(attempt)
    }

    /// Takes the object for granted if C's custom allows that, and says whether it does.
    fn is_customary(&mut self, buffer: &Buffer, bytes: i128) -> bool {
        let Some(attempt) = self.customary(buffer, bytes) else {
            return false;
        };
        let part = self.next_part(buffer.argument);
        self.transfer.for_obligations(|it| {
            it.check_alive(&buffer.at, part);
            it.take_for_granted(&buffer.at, &attempt, true);
        });
        true
    }

    /// Makes a check that fails if the argument is the address of a field that is too small, though
    /// its structure may have the room. Says whether it is.
    fn check_field(&mut self, buffer: &Buffer, bytes: i128, how: Use) -> bool {
        let argument = &self.call.arguments[buffer.argument];
        let is_field = buffer.is_argument && argument.member.is_some_and(|it| !it.is_array);
        let Some(size) = argument
            .element_size
            .filter(|size| is_field && *size < bytes)
        else {
            return false;
        };
        let info = AccessInfo {
            operation: self.operation(buffer, how),
            start: Expr::ZERO,
            count: bytes.into(),
            length: size.into(),
            scale: 1,
            counts_bytes: true,
            may_be_end: false,
            object: Some(ObjectInfo::new(argument.member_name.clone(), None)),
            origin: None,
            cast_at: None,
        };
        let part = self.next_part(buffer.argument);
        self.transfer
            .for_obligations(|it| it.require_room(part, info, Cond::FALSE));
        true
    }

    /// An open check, for what the function does through an argument and no model can follow.
    pub fn cannot_check(&mut self, argument: usize, gap: Gap) {
        self.cannot_check_unless(Cond::FALSE, argument, gap);
    }

    pub fn cannot_check_unless(&mut self, holds: Cond, argument: usize, gap: Gap) {
        let operation = Operation::Unmodelled {
            function: self.name.clone(),
            argument: self.call.arguments[argument].site,
            gap,
        };
        let part = self.next_part(argument);
        self.transfer.check_unmodelled(operation, part, holds);
    }

    pub fn runs_unseen_code(&mut self) {
        self.transfer.run_unseen_code(&self.values);
    }

    /// Whether the pointer is null, where its targets settle that.
    pub fn is_null(&self, pointer: &Resolved) -> Option<bool> {
        let is_named = |target: &RegionId| {
            let root = self.transfer.regions.root_of(*target);
            root.is_variable() || matches!(root.kind, Kind::Text(..) | Kind::Function(_))
        };
        let targets = &pointer.points_to.targets;
        (pointer.is_null() || targets.iter().all(is_named)).then(|| pointer.is_null())
    }
}

impl Transfer<'_, '_> {
    /// A check that nothing but `holds` can prove.
    pub(super) fn check_unmodelled(&mut self, operation: Operation, part: u32, holds: Cond) {
        self.for_obligations(|it| {
            let info = it.unknown_access(operation);
            let fits = Cond::at_most(info.count.clone(), info.length.clone());
            it.require_room(part, info, Cond::any([holds, fits]));
        });
    }
}
