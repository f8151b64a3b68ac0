//! Lvalues, and the checks of their accesses.

use loophead_c::{ArrayLength, Expr, ExprKind};

use super::expressions::sign;
use super::{Piece, Writer};
use crate::claims::Point;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    Access,
    /// An access whose operands are computed ahead, so that its checks can come later.
    LateAccess,
    Address,
}

impl Writer<'_> {
    pub(super) fn place(&mut self, place: &Expr, purpose: Use) -> Piece {
        let text = match &place.kind {
            ExprKind::Member { base, field } => {
                let base = self.place(base, purpose).1;
                let name = field.name.as_ref();
                name.map_or(base.clone(), |name| format!("({base}).{name}"))
            }
            ExprKind::Index { base, index } => match &base.kind {
                ExprKind::Decay(array) if has_own_length(array) => {
                    self.array_element(array, index, place, purpose)
                }
                _ if base.ty.is_pointer() => {
                    self.element(base, Some((index, false)), place, purpose)
                }
                _ => self.original(place.span).to_owned(),
            },
            ExprKind::Deref(pointer) => match &pointer.kind {
                ExprKind::PointerOffset {
                    pointer,
                    offset,
                    subtract,
                } => self.element(pointer, Some((offset, *subtract)), place, purpose),
                _ => self.element(pointer, None, place, purpose),
            },
            ExprKind::CompoundLiteral(_, initializer) => {
                let pieces = self.initializer(initializer);
                self.splice(place.span, pieces)
            }
            _ if place.is_lvalue() => self.original(place.span).to_owned(),
            _ => self.value(place),
        };
        (self.bytes(place.span), text)
    }

    /// An operand of an access.
    pub(super) fn part(&mut self, operand: &Expr, purpose: Use) -> String {
        let text = self.value(operand);
        if purpose != Use::LateAccess {
            return text;
        }
        let name = format!("lh_ahead_{}_{}", operand.span.start, operand.span.end);
        // `__auto_type` takes a bit-field only after a comma.
        self.ahead
            .push(format!("__auto_type {name} = ((void)0, {text});"));
        name
    }

    fn array_element(&mut self, array: &Expr, index: &Expr, whole: &Expr, purpose: Use) -> String {
        let original = self.original(array.span);
        let length = format!("sizeof({original}) / sizeof({original})[0]");
        let (array, index) = (self.place(array, purpose).1, self.part(index, purpose));
        if purpose == Use::Address {
            return format!("({array})[lh_position(({index}), {length})]");
        }
        let claims = self.take_claims(Point::Bounds, whole.span);
        let site = self.add_site(Point::Bounds, whole.span, claims.unwrap_or_default());
        format!("({array})[lh_index({site}, ({index}), {length})]")
    }

    /// `offset` comes with whether it is subtracted.
    fn element(
        &mut self,
        pointer: &Expr,
        offset: Option<(&Expr, bool)>,
        whole: &Expr,
        purpose: Use,
    ) -> String {
        let original = self.original(pointer.span);
        let base = self.part(pointer, purpose);
        let is_sized = whole.ty.size().is_some() || whole.ty.as_array().is_some();
        if offset.is_none() && (purpose == Use::Address || !is_sized) {
            return format!("(*({base}))");
        }
        let (index, sign) = offset.map_or(("0".to_owned(), ""), |(offset, subtract)| {
            (self.part(offset, purpose), sign(subtract))
        });
        let size = format!("(long)sizeof *({original})");
        let address = match purpose {
            Use::Address => format!("lh_moved(({base}), ({index}), {sign}{size})"),
            Use::Access | Use::LateAccess => {
                // Real code allocates just the part of a structure that it uses.
                let bytes = if whole.ty.as_record().is_some() {
                    "1"
                } else {
                    &size
                };
                let site = self.check_site(Point::Bounds, whole.span);
                // A plain `*p` through a static pointer is taken on trust.
                self.sites[site].needs_check &= offset.is_some()
                    || !matches!(&pointer.kind, ExprKind::Load(held) if matches!(held.kind, ExprKind::Global(_)));
                format!("lh_element({site}, ({base}), ({index}), {sign}{size}, {bytes})")
            }
        };
        format!("(*(__typeof__(({original}) + 0)){address})")
    }
}

/// An array that ends a structure behind a pointer has whatever room its object leaves it.
fn has_own_length(array: &Expr) -> bool {
    let is_field = matches!(array.kind, ExprKind::Member { .. });
    let length = array.ty.as_array().map(|(_, length)| length);
    let is_known = match length {
        Some(ArrayLength::Fixed(length)) => length > 0,
        _ => matches!(array.kind, ExprKind::Local(_)),
    };
    is_known && !(is_field && is_tail(array))
}

fn is_tail(place: &Expr) -> bool {
    match &place.kind {
        ExprKind::Member { base, field } => {
            (field.is_last || field.owner.is_union) && is_tail(base)
        }
        ExprKind::Deref(_) => true,
        _ => false,
    }
}
