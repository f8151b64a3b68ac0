//! Functions of blocks of memory: allocation, copying, and unformatted input and output.

use std::sync::Arc;

use loophead_ir::{Cond, Expr, Range, Unknown};

use super::Context;
use crate::transfer::{Fill, Held, Resolved};

fn allocated(call: &mut Context, size: Expr, is_zeroed: bool) -> Option<Held> {
    Some(Held::Pointer(
        call.transfer.allocate(&size, is_zeroed.then(Arc::default)),
    ))
}

pub(super) fn malloc(call: &mut Context) -> Option<Held> {
    allocated(call, call.number(0), false)
}

pub(super) fn aligned_alloc(call: &mut Context) -> Option<Held> {
    allocated(call, call.number(1), false)
}

/// It fails rather than let the product wrap.
pub(super) fn calloc(call: &mut Context) -> Option<Held> {
    allocated(call, call.number(0) * call.number(1), true)
}

pub(super) fn realloc(call: &mut Context) -> Option<Held> {
    resized(call, call.number(1))
}

pub(super) fn reallocarray(call: &mut Context) -> Option<Held> {
    resized(call, call.number(1) * call.number(2))
}

fn resized(call: &mut Context, size: Expr) -> Option<Held> {
    Some(Held::Pointer(
        call.transfer.reallocate(&call.pointer(0), &size),
    ))
}

/// Copies to the argument at `to`, and gives that pointer and the count as they were.
fn copy(call: &mut Context, to: usize, from: usize) -> (Resolved, Expr) {
    let (destination, count) = (
        call.transfer.kept_pointer(call.pointer(to)),
        call.kept(call.number(2)),
    );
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
    call.writes(
        0,
        call.number(2),
        Fill::Byte(Expr::wrap(Range::unsigned(8), call.number(1))),
    );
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
    call.transfer.know(
        is_found
            .clone()
            .implies(Cond::less(position.clone(), count)),
    );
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
    let fill = if call.transfer.is_of_known_size(&pointer) {
        Fill::FirstNul(first_nul)
    } else {
        Fill::Unknown
    };
    call.transfer.fill(&pointer, bytes, fill);
    // A number read whole is input, as one from `scanf` is.
    if let Some((scalar, class)) = call.call.arguments[to]
        .pointee
        .filter(|it| it.0.is_integer() && !it.0.is_byte())
    {
        let size = call.number(to + 1).as_const();
        if size == Some(scalar.bytes()) && call.transfer.is_whole_object(&pointer, scalar.bytes()) {
            let value = call.transfer.arbitrary(scalar.range(), Unknown::Input);
            call.transfer
                .store_through(&pointer, Held::Number(value), scalar, class);
        }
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
    let may_truncate = call
        .number(3)
        .as_const()
        .is_none_or(|flags| flags & MSG_TRUNC != 0);
    read(call).filter(|_| !may_truncate)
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
