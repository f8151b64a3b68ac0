//! Lvalues, and the checks of their accesses.

use loophead_c::{ArrayLength, Expr, ExprKind, Field, Span, Type};

use super::arithmetic::sign;
use super::expressions::has_check;
use super::{Access, Piece, Writer};
use crate::claims::Point;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    Read,
    Write,
    /// A write whose operands are computed ahead, so that its checks can come later.
    LateWrite,
    Address,
}

/// What is done with a part of the lvalue being written.
#[derive(Clone, Copy)]
pub(super) struct Reach<'e> {
    purpose: Use,
    /// The outermost lvalue.
    whole: &'e Expr,
    /// Where the part starts. Behind a further subscript, that is where the first element's does.
    start: u64,
    /// `None` for all that `whole` holds.
    bytes: Option<u64>,
}

impl<'e> Reach<'e> {
    pub fn new(whole: &'e Expr, purpose: Use) -> Reach<'e> {
        Reach {
            purpose,
            whole,
            start: 0,
            bytes: None,
        }
    }

    pub fn within(self, field: &Field) -> Reach<'e> {
        let bits = field.bit_field.map(|it| u64::from(it.shift + it.width));
        Reach {
            start: self.start + field.offset.unwrap_or(0),
            bytes: bits.map(|bits| bits.div_ceil(8)).or(self.bytes),
            ..self
        }
    }

    /// The last arguments of `lh_element`.
    fn arguments(self) -> String {
        let ty = &self.whole.ty;
        let is_number = ty.is_float() || ty.as_integer().is_some_and(|it| it.max() > 1);
        let usage = match self.purpose {
            Use::Read if is_number => "LH_READ_NUMBER",
            Use::Read => "LH_READ_OTHER",
            _ => "LH_WRITE",
        };
        let bytes = self.bytes.or(ty.size()).unwrap_or(1);
        format!("{}, {bytes}, {usage}", self.start)
    }
}

impl Writer<'_> {
    pub(super) fn place(&mut self, place: &Expr, purpose: Use) -> Piece {
        let text = self.reached(place, Reach::new(place, purpose));
        (self.bytes(place.span), text)
    }

    pub(super) fn reached(&mut self, place: &Expr, reach: Reach) -> String {
        match &place.kind {
            ExprKind::Member { .. } if reach.purpose == Use::Address && has_check(place) => {
                self.field_address(place)
            }
            ExprKind::Member { base, field } => {
                let base = self.reached(base, reach.within(field));
                let name = field.name.as_ref();
                name.map_or(base.clone(), |name| format!("({base}).{name}"))
            }
            ExprKind::Index { base, index } => match &base.kind {
                ExprKind::Decay(array) if has_own_length(array) => {
                    self.array_element(array, index, place, reach)
                }
                _ if base.ty.is_pointer() => self.element(base, Some((index, false)), place, reach),
                _ => self.original(place.span).to_owned(),
            },
            ExprKind::Deref(pointer) => match &pointer.kind {
                ExprKind::PointerOffset {
                    pointer,
                    offset,
                    subtract,
                } => self.element(pointer, Some((offset, *subtract)), place, reach),
                _ => self.element(pointer, None, place, reach),
            },
            ExprKind::CompoundLiteral(_, initializer) => {
                let pieces = self.initializer(initializer);
                self.splice(place.span, pieces)
            }
            _ if place.is_lvalue() => self.original(place.span).to_owned(),
            _ => self.value(place),
        }
    }

    /// In a block that is too short, a field lies outside the object.
    fn field_address(&mut self, place: &Expr) -> String {
        let (mut owner, mut reach) = (place, Reach::new(place, Use::Address));
        while let ExprKind::Member { base, field } = &owner.kind {
            (owner, reach) = (base, reach.within(field));
        }
        let (original, owner) = (self.original(place.span), self.place(owner, Use::Address).1);
        format!(
            "(*(__typeof__(&({original})))lh_moved(&({owner}), {}, 1))",
            reach.start
        )
    }

    /// An operand of an access.
    fn part(&mut self, operand: &Expr, purpose: Use) -> String {
        let text = self.value(operand);
        match purpose {
            Use::LateWrite => self.computed_ahead(text, operand.span),
            _ => text,
        }
    }

    pub(super) fn computed_ahead(&mut self, text: String, span: Span) -> String {
        let name = format!("lh_ahead_{}_{}", span.start, span.end);
        // `__auto_type` takes a bit-field only after a comma.
        self.ahead
            .push(format!("__auto_type {name} = ((void)0, {text});"));
        name
    }

    fn array_element(&mut self, array: &Expr, index: &Expr, place: &Expr, reach: Reach) -> String {
        let original = self.original(array.span);
        let size = format!("(long)sizeof({original})[0]");
        let length = format!("sizeof({original}) / {size}");
        let (text, index) = (self.reached(array, reach), self.part(index, reach.purpose));
        let address = match reach.purpose {
            Use::Address if is_whole_object(array) => {
                format!("lh_moved(({text}), ({index}), {size})")
            }
            Use::Address => format!("lh_moved(({text}), lh_position(({index}), {length}), {size})"),
            _ => {
                let claims = self.take_claims(Point::Bounds, place.span);
                let site = self.add_site(Point::Bounds, place.span, claims.unwrap_or_default());
                let arguments = self.describe_access(site, Access::Plain, reach);
                format!("lh_element({site}, ({text}), ({index}), {size}, {length}, {arguments})")
            }
        };
        format!("(*(__typeof__(({original}) + 0)){address})")
    }

    /// `offset` comes with whether it is subtracted.
    fn element(
        &mut self,
        pointer: &Expr,
        offset: Option<(&Expr, bool)>,
        place: &Expr,
        reach: Reach,
    ) -> String {
        let original = self.original(pointer.span);
        let base = self.part(pointer, reach.purpose);
        if offset.is_none() && (reach.purpose == Use::Address || !is_sized(&place.ty)) {
            return format!("(*({base}))");
        }
        let (index, sign) = offset.map_or(("0".to_owned(), ""), |(offset, subtract)| {
            (self.part(offset, reach.purpose), sign(subtract))
        });
        let size = format!("{sign}(long)sizeof *({original})");
        let address = match reach.purpose {
            Use::Address => format!("lh_moved(({base}), ({index}), {size})"),
            _ => {
                let site = self.check_site(Point::Bounds, place.span);
                let is_first = offset.is_none_or(|it| it.0.as_integer() == Some(0));
                let access = match is_first {
                    true => Access::Plain,
                    false => Access::Other,
                };
                let arguments = self.describe_access(site, access, reach);
                format!("lh_element({site}, ({base}), ({index}), {size}, -1, {arguments})")
            }
        };
        format!("(*(__typeof__(({original}) + 0)){address})")
    }

    /// Gives the last arguments of `lh_element`.
    fn describe_access(&mut self, site: usize, access: Access, reach: Reach) -> String {
        self.sites[site].access = access;
        self.sites[site].surroundings = self.bytes(reach.whole.span);
        reach.arguments()
    }
}

fn is_sized(ty: &Type) -> bool {
    ty.size().is_some() || ty.as_array().is_some()
}

/// A gap lies on each side of it.
fn is_whole_object(array: &Expr) -> bool {
    matches!(array.kind, ExprKind::Local(_) | ExprKind::Global(_))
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
