//! Functions of strings.

use loophead_ir::{Cond, Expr, Range, Unknown};
use loophead_mir::{AliasClass, Family};

use super::Context;
use crate::transfer::{Fill, Held};

pub(super) fn strlen(call: &mut Context) -> Option<Held> {
    let length = call.string(0);
    call.size(length)
}

pub(super) fn strnlen(call: &mut Context) -> Option<Held> {
    let length = call.string_up_to(0, Some(call.number(1)));
    call.size(length)
}

pub(super) fn strcpy(call: &mut Context) -> Option<Held> {
    let (destination, length) = (call.first_argument(), call.string(1));
    call.writes(0, length + 1, Fill::String);
    destination
}

pub(super) fn stpcpy(call: &mut Context) -> Option<Held> {
    let length = call.string(1);
    let end = call.pointer(0).plus(length.clone());
    let end = call.transfer.kept_pointer(end);
    call.writes(0, length + 1, Fill::String);
    Some(Held::Pointer(end))
}

/// It pads with NULs, and writes none if the source fills the room.
pub(super) fn strncpy(call: &mut Context) -> Option<Held> {
    let destination = call.first_argument();
    call.string_up_to(1, Some(call.number(2)));
    let length = call.transfer.string_length(&call.pointer(1));
    call.writes(0, call.number(2), Fill::FirstNul(length));
    destination
}

pub(super) fn strlcpy(call: &mut Context) -> Option<Held> {
    let length = call.string(1);
    let result = call.kept(length.clone());
    call.writes_truncated(0, length, call.number(2), Fill::String);
    call.size(result)
}

fn append(call: &mut Context, limit: Option<Expr>) -> Option<Held> {
    let destination = call.first_argument();
    let (present, added) = (call.string(0), call.string_up_to(1, limit));
    // Checked as one string from the start, so that the message counts all of it.
    call.writes(0, present + added + 1, Fill::String);
    destination
}

pub(super) fn strcat(call: &mut Context) -> Option<Held> {
    append(call, None)
}

/// It adds a NUL after as many as `n` characters.
pub(super) fn strncat(call: &mut Context) -> Option<Held> {
    append(call, Some(call.number(2)))
}

fn duplicate(call: &mut Context, limit: Option<Expr>) -> Option<Held> {
    let length = call.string_up_to(0, limit);
    let length = call.kept(length);
    let copy = call.transfer.allocate(&(length.clone() + 1), None);
    call.transfer.fill(&copy, length + 1, Fill::String);
    Some(Held::Pointer(copy))
}

pub(super) fn strdup(call: &mut Context) -> Option<Held> {
    duplicate(call, None)
}

pub(super) fn strndup(call: &mut Context) -> Option<Held> {
    duplicate(call, Some(call.number(1)))
}

/// A pointer into the first argument, no further than `last`; or a null one.
fn found_up_to(call: &mut Context, last: Expr) -> Option<Held> {
    let position = call.any_size(Unknown::Call);
    let is_inside = Cond::at_most(position.clone(), last.clone());
    let is_found = Cond::all([call.transfer.either_way(), is_inside]);
    let found = call.pointer(0).plus(call.kept(position.min(last).max(0)));
    Some(Held::Pointer(found.or_null(is_found)))
}

/// `strchr(s, 0)` finds the NUL, and any other search ends before it.
pub(super) fn strchr(call: &mut Context) -> Option<Held> {
    let length = call.string(0);
    let is_nul = Cond::equal(Expr::wrap(Range::unsigned(8), call.number(1)), 0);
    found_up_to(call, Expr::select(is_nul, length.clone(), length - 1))
}

pub(super) fn strstr(call: &mut Context) -> Option<Held> {
    let (length, sought) = (call.string(0), call.string(1));
    found_up_to(call, length - sought)
}

pub(super) fn strpbrk(call: &mut Context) -> Option<Held> {
    let length = call.string(0);
    found_up_to(call, length - 1)
}

pub(super) fn strspn(call: &mut Context) -> Option<Held> {
    let length = call.string(0);
    call.result_between(Expr::ZERO, length, Unknown::Call)
}

/// A comparison stops at the end of the shorter string, so only a literal bounds how far it reads
/// the other.
pub(super) fn strncmp(call: &mut Context) -> Option<Held> {
    let literals = [0, 1].map(|index| call.transfer.constant_text(&call.pointer(index)));
    let length_of_other = |index: usize| Some(literals[1 - index].as_ref()?.len() as i128);
    for index in [0, 1] {
        let other = length_of_other(index).map(|length| length + 1);
        let limit = other.into_iter().fold(call.number(2), Expr::min);
        call.scans_at_most(index, Some(limit));
    }
    // A string that starts with a literal is at least as long. That helps only where a size is
    // known.
    let (string, prefix) = (0..2).find_map(|it| Some((call.pointer(it), length_of_other(it)?)))?;
    let compared = call.number(2).as_const()?.min(prefix);
    if !call.transfer.is_of_known_size(&string) {
        return None;
    }
    let is_too_short = Cond::less(call.transfer.string_length(&string), compared);
    let any = call.transfer.arbitrary(call.result_range()?, Unknown::Call);
    let nonzero = Expr::select(Cond::less(any.clone(), 0), any.clone(), any.clone().max(1));
    Some(Held::Number(Expr::select(is_too_short, nonzero, any)))
}

/// It reads only as far as the number goes, and stores a pointer to there.
pub(super) fn strtol(call: &mut Context) -> Option<Held> {
    let length = call.scans_at_most(0, None);
    if !call.pointer(1).may_be_null() {
        let read = call.any_size(Unknown::Call);
        let end = Held::Pointer(call.pointer(0).plus(Expr::min(read, length)));
        let class = AliasClass {
            family: Family::Pointer,
            member: None,
        };
        let (place, scalar) = (call.pointer(1), call.transfer.machine.pointer());
        call.transfer.store_through(&place, end, scalar, class);
    } else if !call.pointer(1).is_null() {
        call.transfer.escape(&call.pointer(0));
        call.overwrites(1, call.transfer.machine.pointer().bytes().into());
    }
    call.result_between(i128::MIN.into(), i128::MAX.into(), Unknown::Input)
}

/// It keeps its string, and a later call with a null pointer writes to that again.
fn next_token(call: &mut Context) -> Option<Held> {
    call.transfer.escape(&call.pointer(0));
    call.transfer.write_to_what_has_escaped();
    call.some_string()
}

pub(super) fn strtok(call: &mut Context) -> Option<Held> {
    call.scans_at_most(0, None);
    next_token(call)
}

pub(super) fn strtok_r(call: &mut Context) -> Option<Held> {
    let bytes = call.transfer.machine.pointer().bytes();
    call.scans_at_most(0, None);
    call.overwrites(2, bytes.into());
    next_token(call)
}

/// A line of input is stored as a string, or else nothing is and the result is null.
fn read_line(call: &mut Context, room: Option<Expr>) -> Option<Held> {
    let destination = call.kept_pointer(0);
    let outcome = call.transfer.arbitrary(Range::BOOLEAN, Unknown::Input);
    let (succeeds, length) = (Cond::unequal(outcome, 0), call.any_size(Unknown::Input));
    match room {
        Some(room) => {
            call.has_room(0, room.clone());
            let holds = Cond::less(length.clone(), Expr::max(room.clone(), Expr::ONE));
            call.transfer.promise(holds);
            // An embedded NUL ends the string before the line ends, so all the room may be written.
            let written = Expr::select(succeeds.clone(), room, Expr::ZERO);
            call.transfer
                .fill(&destination, written, Fill::FirstNul(length));
        }
        None => call.writes(0, length + 1, Fill::Unknown),
    }
    Some(Held::Pointer(destination.or_null(succeeds)))
}

/// With a null pointer it allocates, and otherwise it gives its argument or fails.
pub(super) fn getcwd(call: &mut Context) -> Option<Held> {
    let (pointer, room) = (call.pointer(0), call.number(1));
    if !pointer.is_null() {
        call.has_room(0, room.clone());
        call.transfer.escape(&pointer);
        call.overwrites(0, room);
    }
    None
}

pub(super) fn fgets(call: &mut Context) -> Option<Held> {
    read_line(call, Some(call.number(1)))
}

pub(super) fn gets(call: &mut Context) -> Option<Held> {
    read_line(call, None)
}
