//! Marks each use of an object that may have an invariant.

use loophead_c::{self as c, ExprKind, Span, Type};
use loophead_contracts::Root;
use loophead_ir::Expr;

use super::super::address::Address;
use super::super::{Builder, scan, types};
use super::Guard;
use crate::body::*;

impl Builder<'_> {
    pub(super) fn mark_use(&mut self, guard: &Guard, usage: Usage, span: Span) {
        let (object, description) = (&guard.object, &guard.description);
        let stated = description.invariant.as_ref();
        if let Some(needed) = stated.and_then(|it| usage.instruction(object, &guard.root.0, it)) {
            self.emit(needed, span);
        }
        if let Some(holder) = description.holder.clone() {
            let mark = Mark {
                object: object.clone(),
                holder,
                usage,
            };
            self.emit(Instruction::Mark(Box::new(mark)), span);
        }
    }

    /// Marks a use of each structure that makes up a `ty`.
    fn mark_parts(&mut self, object: &Pointer, ty: &Type, usage: Usage, span: Span) {
        if types::innermost_element(ty).as_record().is_none() {
            return;
        }
        let guard = |offset: i128, description| Guard {
            object: object.clone().plus(offset.into()),
            description,
            root: (Root::Object, Expr::ZERO),
            within: (0, i128::MAX),
        };
        for (offset, description) in self.described_parts(ty) {
            self.mark_use(&guard(offset, description), usage.clone(), span);
        }
        let (parts, unlisted) = self.parts(ty, |it| it.holder.is_some());
        for (offset, description) in parts.into_iter().filter(|it| it.1.invariant.is_none()) {
            self.mark_use(&guard(offset, description), usage.clone(), span);
        }
        if let Usage::Whole(Purpose::Written | Purpose::Leave | Purpose::Lend(_)) | Usage::Unset =
            usage
        {
            for description in unlisted {
                self.mark_use(&guard(0, description), Usage::Unfollowed, span);
            }
        }
    }

    /// Marks a use of all of a `ty`.
    pub(in crate::build) fn touch_whole(
        &mut self,
        object: &Pointer,
        ty: &Type,
        purpose: Purpose,
        span: Span,
    ) {
        self.mark_parts(object, ty, Usage::Whole(purpose), span);
    }

    /// The same for its stated invariants alone. An inferred one is checked only after a store.
    pub(in crate::build) fn touch_stated(
        &mut self,
        object: &Pointer,
        ty: &Type,
        purpose: Purpose,
        span: Span,
    ) {
        let usage = Usage::Whole(purpose);
        for (offset, description) in self.described_parts(ty) {
            let part = object.clone().plus(offset.into());
            let stated = description.invariant.as_ref();
            if let Some(touch) = stated.and_then(|it| usage.instruction(&part, &Root::Object, it)) {
                self.emit(touch, span);
            }
        }
    }

    /// Marks what a new copy of a `ty` does not inherit from the original.
    pub(in crate::build) fn touch_copy(&mut self, object: &Pointer, ty: &Type, span: Span) {
        self.mark_parts(object, ty, Usage::Copy, span);
    }

    pub(in crate::build) fn touch_unset(&mut self, object: &Pointer, ty: &Type, span: Span) {
        self.mark_parts(object, ty, Usage::Unset, span);
    }

    /// Marks an access to the lvalue, before it is made.
    pub(in crate::build) fn touch_around(
        &mut self,
        address: &Address,
        lvalue: &c::Expr,
        writes: bool,
    ) {
        let is_element = address
            .member
            .map_or(!address.index_checks.is_empty(), |it| it.is_array);
        for guard in &address.guards {
            let usage = Usage::Access {
                extent: guard.extent(address, &lvalue.ty),
                writes,
                is_element,
                is_lent: !writes && self.invariants.lent.0 == Some(lvalue.span),
            };
            self.mark_use(guard, usage, lvalue.span);
        }
    }

    /// Marks a store that may have changed other fields than one that it names.
    pub(in crate::build) fn touch_after_store(&mut self, address: &Address, lvalue: &c::Expr) {
        let is_structure = lvalue.ty.as_record().is_some();
        let is_named = matches!(lvalue.kind, ExprKind::Member { .. } | ExprKind::Global(_));
        for guard in &address.guards {
            let extent = guard.extent(address, &lvalue.ty);
            let is_exact =
                is_named && Some(extent.1 - extent.0) == types::constant_size(&lvalue.ty);
            if is_structure || address.is_punned || !is_exact {
                let usage = Usage::Overlay {
                    extent,
                    is_structure,
                    is_punned: address.is_punned,
                    is_bit_field: address.bit_field.is_some(),
                };
                self.mark_use(guard, usage, lvalue.span);
            }
        }
    }

    /// Marks a new block or a buffer of numbers that is cast to a structure. `container_of` only finds one again.
    pub(in crate::build) fn touch_cast(
        &mut self,
        object: &Pointer,
        operand: &c::Expr,
        whole: &c::Expr,
    ) {
        let source = scan::without_conversions(operand);
        let moves_back = matches!(source.kind, ExprKind::PointerOffset { subtract: true, .. });
        let Some((from, to)) = source.ty.pointee().zip(whole.ty.pointee()) else {
            return;
        };
        if from.is_void() && matches!(source.kind, ExprKind::Call(_)) {
            self.mark_parts(object, to, Usage::Adopt, whole.span);
        } else if types::innermost_element(from).is_integer()
            && !(moves_back || self.has_moved_back)
        {
            self.touch_whole(object, to, Purpose::Reinterpret, whole.span);
        }
    }

    /// Marks the invariants that speak of an lvalue whose address is taken.
    pub(in crate::build) fn touch_addressed(&mut self, address: &Address, lvalue: &c::Expr) {
        for guard in &address.guards {
            let extent = guard.extent(address, &lvalue.ty);
            if self.invariants.lent.0 == Some(lvalue.span) {
                self.invariants.lent.1.push((guard.clone(), extent));
            } else if lvalue.ty.as_array().is_none() {
                self.mark_use(guard, Usage::Escape(extent), lvalue.span);
            }
        }
        self.touch_around(address, lvalue, false);
    }
}
