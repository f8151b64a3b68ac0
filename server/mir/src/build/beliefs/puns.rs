//! Finds the structures whose fields get values through a pointer to another type.

use loophead_c::{Expr, ExprKind, Type};

use super::super::types;
use super::Miner;
use super::values::{bare, local_in};
use crate::{Belief, Holder};

fn is_structure(ty: &Type) -> bool {
    types::innermost_element(ty).as_record().is_some()
}

/// `p + 1` and `&p[1]` lead to what follows a header.
fn is_past_header(pointer: &Expr) -> bool {
    step(pointer).is_some_and(|it| matches!(bare(it.1).kind, ExprKind::Integer(1)))
}

/// The `p` and `n` of `p + n` or `&p[n]`.
fn step(sum: &Expr) -> Option<(&Expr, &Expr)> {
    match &sum.kind {
        ExprKind::PointerOffset {
            pointer,
            offset,
            subtract: false,
        } => Some((pointer, offset)),
        ExprKind::AddressOf(element) => match &element.kind {
            ExprKind::Index { base, index } => Some((base, index)),
            _ => None,
        },
        _ => None,
    }
}

impl<'a> Miner<'a> {
    /// `unsigned char *p = (unsigned char *)list; p[9] = 1;`
    pub(super) fn note_punned_store(&mut self, target: &'a Expr) {
        let (pointer, start) = match &target.kind {
            ExprKind::Deref(pointer) => (&**pointer, 0),
            ExprKind::Index { base, index } => (&**base, self.constant_bytes(base, index)),
            _ => return,
        };
        if is_structure(&target.ty) {
            return;
        }
        for (source, offset) in self.sources(pointer) {
            let holds_it =
                |ty: &&Type| types::constant_size(ty) > Some(start.saturating_add(offset));
            let written = source
                .ty
                .pointee()
                .filter(|it| is_structure(it))
                .filter(holds_it);
            if let Some(ty) = written.filter(|_| !is_past_header(source)) {
                self.note_punned(ty, target);
            }
        }
    }

    /// `void *p = words; struct list *list = p;`
    pub(super) fn note_punned_buffer(&mut self, operand: &'a Expr, whole: &Expr) {
        let is_buffer = |it: &(&Expr, i128)| {
            it.0.ty.pointee().is_some_and(Type::is_integer)
                && matches!(it.0.kind, ExprKind::Load(_) | ExprKind::Decay(_))
        };
        if let Some(ty) = whole.ty.pointee().filter(|it| is_structure(it))
            && bare(operand).ty.pointee().is_some_and(Type::is_void)
            && self.sources(operand).iter().any(is_buffer)
        {
            self.note_punned(ty, whole);
        }
    }

    fn note_punned(&mut self, ty: &Type, at: &Expr) {
        for part in types::records_in(ty) {
            let holder = part
                .as_record()
                .and_then(|it| Holder::of_record(it, self.values.id));
            holder
                .into_iter()
                .for_each(|it| self.believe(Belief::IsPunned(it), at));
        }
    }

    /// The constant part of the bytes that `pointer + count` moves by.
    fn constant_bytes(&self, pointer: &Expr, count: &Expr) -> i128 {
        let size = pointer.ty.pointee().and_then(types::constant_size);
        self.values
            .number(count)
            .offset()
            .saturating_mul(size.unwrap_or(1))
    }

    /// The pointers that this one is made from, back to the first that leads to a structure. Each
    /// comes with the constant bytes that are added to it.
    fn sources(&self, pointer: &'a Expr) -> Vec<(&'a Expr, i128)> {
        let (mut waiting, mut found, mut seen) = (vec![(pointer, 0i128)], Vec::new(), Vec::new());
        while let Some((pointer, bytes)) = waiting.pop() {
            let pointer = bare(pointer);
            found.push((pointer, bytes));
            if pointer.ty.pointee().is_some_and(is_structure) {
                continue;
            }
            if let Some((start, count)) = step(pointer) {
                waiting.push((
                    start,
                    bytes.saturating_add(self.constant_bytes(start, count)),
                ));
            } else if let ExprKind::Conditional {
                then, otherwise, ..
            } = &pointer.kind
            {
                waiting.extend([(&**then, bytes), (otherwise, bytes)]);
            } else if let Some(local) = local_in(pointer).filter(|it| !seen.contains(it)) {
                seen.push(local);
                let values = &self.values.locals[local.0 as usize].values;
                waiting.extend(values.iter().map(|it| (*it, bytes)));
            }
        }
        found
    }
}
