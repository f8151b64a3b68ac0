//! `writes` and `allocates`, and what they say that the memory then holds.

use std::sync::Arc;

use loophead_contracts::stated::{Expression, ExpressionKind};
use loophead_ir::{Cond, Expr, Range, Unknown};
use loophead_mir::{AliasClass, Gap, Scalar};

use super::context::{Buffer, Context, Use, Value};
use crate::model::cells::Content;
use crate::model::footprint::Footprint;
use crate::transfer::{Fill, Held, Resolved};

impl Context<'_, '_, '_> {
    /// A write is checked unless `requires` has checked the room of its argument. With no content,
    /// it may be shorter than its place, or may not happen.
    pub fn write(&mut self, place: &'static Expression, content: Option<&'static Expression>) {
        let Some((buffer, bytes, is_one)) = self.extent(place) else {
            self.cannot_check(self.argument_in(place), Gap::Indirect);
            return self.runs_unseen_code();
        };
        self.check_writable(&buffer, &bytes);
        let is_checked = self.claimed.contains(&buffer.argument);
        if !matches!(place.kind, ExpressionKind::Slice(_)) || (is_one && content.is_none()) {
            let value = content.map_or(Value::Unknown, |it| self.value(it));
            if !is_checked {
                self.check_object(&buffer, bytes.clone(), Use::Write);
            }
            return self.store(&buffer, bytes, value);
        }
        let content = content
            .and_then(Expression::as_call)
            .map(|it| (it.0.name(), it.1));
        let fill = content.and_then(|it| self.fill_for(&buffer, &bytes, it));
        match fill {
            _ if is_checked => {}
            Some(_) => self.check(&buffer, bytes.clone(), Use::Write, true),
            None => self.check_room(&buffer, bytes.clone(), Use::Write),
        }
        match (content, fill) {
            (Some(("text", [length])), _) if self.is_wide(&buffer) => {
                let (length, count) = (self.integer(length), self.integer(&place.operands()[2]));
                self.write_wide_text(&buffer, length, count);
            }
            (_, Some(fill)) => self.transfer.fill(&buffer.at, bytes, fill),
            (Some(("received", _)), _) => self.receive(&buffer, bytes),
            (Some(("truncated", [length])), _) => {
                let length = self.integer(length);
                self.write_truncated(&buffer, length, bytes, Fill::String);
            }
            _ => {
                self.overwrite(&buffer, bytes);
                self.leave_no_evidence(&buffer);
            }
        }
    }

    /// Writes `count` wide characters, of which the one at `length` is a NUL.
    pub fn write_wide_text(&mut self, string: &Buffer, length: Expr, count: Expr) {
        let (count, length) = match length.clone() + 1 == count {
            true => {
                let length = self.transfer.kept(length);
                (length.clone() + 1, length)
            }
            false => (self.transfer.kept(count), self.transfer.kept(length)),
        };
        let string = string.moved_to(self.transfer.kept_pointer(string.at.clone()));
        let bytes = self.bytes_of(&string, count.clone());
        self.overwrite(&string, bytes);
        self.end_wide_string(&string, length, count);
    }

    /// For a content that takes up all of its place. Only bytes have their content tracked.
    fn fill_for(
        &mut self,
        buffer: &Buffer,
        bytes: &Expr,
        content: (&str, &'static [Expression]),
    ) -> Option<Fill> {
        let is_narrow = self.element_size(buffer) == Some(1);
        Some(match content {
            ("copy", [source]) => Fill::Copy(self.pointer(source)?.at),
            ("fill", [value]) => match self.integer(value) {
                value if is_narrow => Fill::Byte(Expr::wrap(Range::unsigned(8), value)),
                Expr::Const(0) => Fill::Byte(Expr::ZERO),
                _ => Fill::Unknown,
            },
            ("text", [_]) if !is_narrow => Fill::Unknown,
            ("text", [length]) => match self.integer(length) {
                length if length.clone() + 1 == *bytes => Fill::String,
                length => Fill::FirstNul(length),
            },
            _ => return None,
        })
    }

    /// Writes anything to up to `bytes` bytes, unless the pointer is null.
    pub fn overwrite(&mut self, buffer: &Buffer, bytes: Expr) {
        if !buffer.at.is_null() {
            self.transfer.fill(&buffer.at, bytes, Fill::Unknown);
        }
    }

    /// `ctime_r` leaves a string unless it fails, which most callers rightly ignore. So what is
    /// known of the array's first NUL stays, but raises no alarm.
    fn leave_no_evidence(&mut self, array: &Buffer) {
        for &region in array.at.objects() {
            if let Some(first_nul) = self.transfer.available(region, Content::FirstNul) {
                let known = self.transfer.kept(first_nul.into());
                self.transfer.forget(first_nul, Unknown::Call);
                self.transfer.know(Cond::at_most(first_nul, known));
            }
        }
    }

    /// Stores a scalar, unless the pointer is null.
    pub fn store(&mut self, place: &Buffer, bytes: Expr, value: Value) {
        let typed = self.typed(place).filter(|_| !place.at.may_be_null());
        let (held, (scalar, class)) = match (value, typed) {
            (Value::Number(number), Some(it)) if it.0.is_integer() => (Held::Number(number), it),
            (Value::Pointer(pointer), Some(it)) => (Held::Pointer(pointer.at), it),
            (Value::Pointer(pointer), None) if !place.at.is_null() => {
                self.transfer.escape(&pointer.at);
                return self.overwrite(place, bytes);
            }
            _ => return self.overwrite(place, bytes),
        };
        self.transfer.store_through(&place.at, held, scalar, class);
    }

    /// Stores outside input, if the argument points to an integer of this size.
    pub fn store_input(&mut self, place: &Buffer, bytes: i128) -> Option<()> {
        let pointee: (Scalar, AliasClass) = self.call.arguments[place.argument].pointee?;
        let (scalar, class) =
            Some(pointee).filter(|it| it.0.is_integer() && it.0.bytes() == bytes)?;
        let value = Held::Number(self.transfer.arbitrary(scalar.range(), Unknown::Input));
        self.transfer.store_through(&place.at, value, scalar, class);
        Some(())
    }

    /// Up to `bytes` bytes of outside input arrive.
    fn receive(&mut self, buffer: &Buffer, bytes: Expr) {
        let first_nul = self.any_size(Unknown::Input);
        let fill = match self.transfer.is_of_known_size(&buffer.at) {
            true => Fill::FirstNul(first_nul),
            false => Fill::Unknown,
        };
        self.transfer.fill(&buffer.at, bytes.clone(), fill);
        // The `n` of `read(fd, &n, sizeof n)` is outside input, as a number from `scanf` is.
        if let Expr::Const(bytes @ 2..) = bytes
            && self.transfer.is_whole_object(&buffer.at, bytes)
        {
            self.store_input(buffer, bytes);
        }
    }

    /// Writes as much of a string of `length` characters as fits in `room` with its NUL.
    pub fn write_truncated(&mut self, buffer: &Buffer, length: Expr, room: Expr, fill: Fill) {
        let fill = match fill {
            Fill::String if room.as_const().is_none() => {
                Fill::FirstNul(Expr::min(length.clone(), room.clone() - 1))
            }
            other => other,
        };
        if !buffer.at.is_null() && room != Expr::ZERO {
            self.transfer
                .fill(&buffer.at, Expr::min(length + 1, room), fill);
        }
    }

    /// Makes a block, for the result or for the pointer in memory that the slice starts at.
    pub fn allocate(&mut self, place: &'static Expression, content: Option<&'static Expression>) {
        let [holder, _, count] = place.operands() else {
            return;
        };
        let (count, holder) = (self.integer(count), self.place(holder));
        let ty = holder.as_ref().and_then(|it| it.ty.pointee());
        let unplaced = Buffer {
            ty: ty.unwrap_or(self.model.prototype.result),
            at: Resolved::null(),
            argument: 0,
            is_argument: false,
        };
        let bytes = self.bytes_of(&unplaced, count);
        let content = content
            .and_then(Expression::as_call)
            .map(|it| (it.0.name(), it.1));
        let block = match content {
            Some(("resized", [old])) if let Some(old) = self.pointer(old) => {
                self.check_block(&old);
                // A size of 0 frees the block, though the result is null as if the call had failed.
                if bytes == Expr::ZERO {
                    self.transfer.deallocate(&old.at);
                    self.new_block(bytes, None)
                } else {
                    self.transfer.reallocate(&old.at, &bytes)
                }
            }
            Some(("received", _)) => self.new_block(bytes, Some(Fill::Unknown)),
            _ => {
                let fill = content.and_then(|it| self.fill_for(&unplaced, &bytes, it));
                self.new_block(bytes, fill)
            }
        };
        match holder {
            Some(holder) => self.store_block(&holder, block, Cond::TRUE),
            None => self.result = Some(Held::Pointer(block)),
        }
    }

    pub fn new_block(&mut self, bytes: Expr, fill: Option<Fill>) -> Resolved {
        let fill = match fill {
            None => return self.transfer.allocate(&bytes, None),
            Some(Fill::Byte(Expr::Const(0))) => {
                return self.transfer.allocate(&bytes, Some(Arc::default()));
            }
            Some(fill) => fill,
        };
        let bytes = match bytes {
            // The `+ 1` for a NUL stays in sight.
            Expr::Binary(operator, it) if it.1 == Expr::ONE => {
                Expr::binary(operator, self.transfer.kept(it.0.clone()), Expr::ONE)
            }
            other => self.transfer.kept(other),
        };
        let block = self.transfer.allocate(&bytes, None);
        match fill {
            Fill::Unknown => {
                let all = Footprint::all_of(block.objects(), AliasClass::ANY);
                self.transfer.forget_memory(&all);
            }
            fill => self.transfer.fill(&block, bytes, fill),
        }
        block
    }

    /// Stores a pointer to a new block where `succeeds` holds, and else leaves the old pointer.
    pub fn store_block(&mut self, holder: &Buffer, mut block: Resolved, succeeds: Cond) {
        let bytes = Expr::Const(self.transfer.machine.pointer_bytes.into());
        if !self.claimed.contains(&holder.argument) {
            self.check_object(holder, bytes.clone(), Use::Write);
        }
        if let Some(old) = self
            .earlier_pointer(holder)
            .filter(|_| succeeds != Cond::TRUE)
        {
            let (regions, escaped) = (&*self.transfer.regions, &mut self.transfer.state.escaped);
            block.points_to.join(&old.points_to, regions, escaped);
            block.selector = Expr::select(succeeds.clone(), block.selector, old.selector);
            block.offset = Expr::select(succeeds, Expr::ZERO, old.offset);
        }
        self.store(holder, bytes, Value::Pointer(holder.moved_to(block)));
    }

    /// The pointer at `holder`, if the function has put one there. An uninitialised or null one
    /// cannot be used, so a block may as well replace it.
    fn earlier_pointer(&mut self, holder: &Buffer) -> Option<Resolved> {
        let (scalar, class) = self.typed(holder)?;
        let at = self
            .transfer
            .locate(holder.at.clone(), scalar.bytes().into(), class, None);
        let cell = self
            .transfer
            .cell_at(&at, scalar)
            .filter(|it| self.transfer.is_available(*it))?;
        Some(self.transfer.pointer_in(self.transfer.cells[cell].var)).filter(|it| !it.is_null())
    }
}
