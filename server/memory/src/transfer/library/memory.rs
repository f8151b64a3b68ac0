//! Functions of blocks of memory: allocation, copying, and unformatted input and output.

use std::sync::Arc;

use loophead_ir::{Cond, Expr, Range, Unknown};

use super::Context;
use crate::transfer::{Fill, Held, Resolved};

pub(super) fn malloc<const SIZE: usize>(call: &mut Context) -> Option<Held> {
    let size = call.number(SIZE);
    Some(Held::Pointer(call.transfer.allocate(&size, None)))
}

/// It fails if the product would wrap, so the size is exact.
pub(super) fn calloc(call: &mut Context) -> Option<Held> {
    let (size, zeros) = (call.number(0) * call.number(1), Arc::default());
    Some(Held::Pointer(call.transfer.allocate(&size, Some(zeros))))
}

pub(super) fn free(call: &mut Context) -> Option<Held> {
    call.transfer.deallocate(&call.pointer(0));
    None
}

pub(super) fn realloc(call: &mut Context) -> Option<Held> {
    resized(call, call.number(1))
}

pub(super) fn reallocarray(call: &mut Context) -> Option<Held> {
    resized(call, call.number(1) * call.number(2))
}

fn resized(call: &mut Context, size: Expr) -> Option<Held> {
    let old = call.pointer(0);
    Some(Held::Pointer(call.transfer.reallocate(&old, &size)))
}

/// Copies to the argument at `to`, and gives that pointer and the count as they were.
fn copy(call: &mut Context, to: usize, from: usize) -> (Resolved, Expr) {
    let (destination, count) = (call.kept_pointer(to), call.kept(call.number(2)));
    call.writes(to, call.number(2), Fill::Copy(call.pointer(from)));
    (destination, count)
}

pub(super) fn memcpy(call: &mut Context) -> Option<Held> {
    Some(Held::Pointer(copy(call, 0, 1).0))
}

pub(super) fn mempcpy(call: &mut Context) -> Option<Held> {
    let (destination, count) = copy(call, 0, 1);
    Some(Held::Pointer(destination.plus(count)))
}

pub(super) fn bcopy(call: &mut Context) -> Option<Held> {
    copy(call, 1, 0);
    None
}

pub(super) fn memset(call: &mut Context) -> Option<Held> {
    let destination = call.first_argument();
    let byte = Expr::wrap(Range::unsigned(8), call.number(1));
    call.writes(0, call.number(2), Fill::Byte(byte));
    destination
}

pub(super) fn bzero(call: &mut Context) -> Option<Held> {
    call.writes(0, call.number(1), Fill::Byte(Expr::ZERO));
    None
}

/// It stops at the first match, so a count past the end is not yet a fault.
pub(super) fn memchr(call: &mut Context) -> Option<Held> {
    let (start, count) = (call.pointer(0), call.number(2));
    let position = call.any_size(Unknown::Call);
    let is_found = call.transfer.either_way();
    let read = Expr::select(is_found.clone(), position.clone() + 1, count.clone());
    let is_inside = Cond::less(position.clone(), count);
    call.transfer.know(is_found.clone().implies(is_inside));
    call.reads(0, read);
    Some(Held::Pointer(start.plus(position).or_null(is_found)))
}

pub(super) fn qsort(call: &mut Context) -> Option<Held> {
    call.writes(0, call.number(1) * call.number(2), Fill::Unknown);
    call.runs_unseen_code()
}

/// Up to `bytes` bytes of outside input arrive at the argument `to`.
fn receive(call: &mut Context, to: usize, bytes: Expr) {
    call.has_room(to, bytes.clone());
    let (pointer, first_nul) = (call.pointer(to), call.any_size(Unknown::Input));
    let fill = match call.transfer.is_of_known_size(&pointer) {
        true => Fill::FirstNul(first_nul),
        false => Fill::Unknown,
    };
    call.fill(to, bytes, fill);
    // The `n` of `read(fd, &n, sizeof n)` is outside input, as a number from `scanf` is.
    if let Some((scalar, class)) = call.call.arguments[to].pointee
        && scalar.is_integer()
        && !scalar.is_byte()
        && call.number(to + 1).as_const() == Some(scalar.bytes())
        && call.transfer.is_whole_object(&pointer, scalar.bytes())
    {
        call.store_input(to, scalar, class);
    }
}

pub(super) fn fread(call: &mut Context) -> Option<Held> {
    let count = call.kept(call.number(2));
    receive(call, 0, call.number(1) * call.number(2));
    call.result_between(Expr::ZERO, count, Unknown::Input)
}

pub(super) fn fwrite(call: &mut Context) -> Option<Held> {
    call.reads(0, call.number(1) * call.number(2));
    call.result_between(Expr::ZERO, call.number(2), Unknown::Call)
}

pub(super) fn read(call: &mut Context) -> Option<Held> {
    let count = call.kept(call.number(2));
    receive(call, 1, call.number(2));
    call.result_between((-1).into(), count, Unknown::Input)
}

/// With `MSG_TRUNC`, it gives the length of the whole datagram.
pub(super) fn recv(call: &mut Context) -> Option<Held> {
    const MSG_TRUNC: i128 = 0x20;
    let flags = call.number(3).as_const();
    read(call).filter(|_| flags.is_some_and(|flags| flags & MSG_TRUNC == 0))
}

pub(super) fn recvfrom(call: &mut Context) -> Option<Held> {
    const SOCKLEN_BYTES: i128 = 4;
    call.keep_pointer(4);
    call.keep_pointer(5);
    let result = recv(call);
    // The address may be longer than the `sockaddr` that it is passed as.
    let address = call.any_size(Unknown::Opaque);
    call.overwrites(4, address);
    call.overwrites(5, SOCKLEN_BYTES.into());
    result
}

pub(super) fn write(call: &mut Context) -> Option<Held> {
    call.result_between((-1).into(), call.number(2), Unknown::Call)
}

pub(super) fn lock(call: &mut Context) -> Option<Held> {
    call.runs_unseen_code();
    call.transfer
        .lock(&call.call.arguments[0], &call.pointer(0));
    None
}

pub(super) fn unlock(call: &mut Context) -> Option<Held> {
    call.transfer
        .unlock(&call.call.arguments[0], &call.pointer(0));
    call.runs_unseen_code()
}
