//! The source's own names for scalars and arrays.

use std::sync::Arc;

use loophead_c::{self as c, ExprKind, Span};

use super::{Builder, Home, scan, types};
use crate::Scalar;
use crate::flow::{Base, Path};

const EVERYWHERE: Span = Span {
    start: 0,
    end: u32::MAX,
};

/// An address at a constant offset from what a path leads to.
struct Prefix {
    start: Base,
    loads: Vec<(i128, Scalar)>,
    offset: i128,
    scope: Span,
}

impl Builder<'_> {
    /// `s->items[i]`, for an lvalue made of names and constants alone.
    pub(super) fn name(&self, lvalue: &c::Expr) -> Option<Arc<str>> {
        match &lvalue.kind {
            ExprKind::Local(local) => self.local(*local).name.clone(),
            _ => self.spell(lvalue).map(Arc::from),
        }
    }

    fn spell(&self, expr: &c::Expr) -> Option<String> {
        match &expr.kind {
            ExprKind::Integer(value) => Some(value.to_string()),
            ExprKind::Local(local) => Some(self.local(*local).name.as_ref()?.to_string()),
            ExprKind::Global(name) => Some(
                self.unit
                    .global_in(self.body, name)?
                    .source_name()
                    .to_owned(),
            ),
            ExprKind::Load(inner)
            | ExprKind::Decay(inner)
            | ExprKind::Convert {
                operand: inner,
                explicit: false,
            } => self.spell(inner),
            ExprKind::Deref(pointer) => Some(format!("*{}", self.spell(pointer)?)),
            ExprKind::Index { base, index } => Some(format!(
                "{}[{}]",
                self.spell_tightly(base)?,
                self.spell(index)?
            )),
            ExprKind::Member { base, field } => self.spell_member(base, field.name.as_ref()?),
            _ => None,
        }
    }

    fn spell_member(&self, base: &c::Expr, field: &str) -> Option<String> {
        match &base.kind {
            ExprKind::Member {
                base,
                field: anonymous,
            } if anonymous.name.is_none() => self.spell_member(base, field),
            ExprKind::Deref(pointer) => Some(format!("{}->{field}", self.spell_tightly(pointer)?)),
            _ => Some(format!("{}.{field}", self.spell_tightly(base)?)),
        }
    }

    fn spell_tightly(&self, expr: &c::Expr) -> Option<String> {
        let text = self.spell(expr)?;
        Some(if text.starts_with('*') {
            format!("({text})")
        } else {
            text
        })
    }

    /// How to find a scalar again elsewhere, and the tokens in which its name means it.
    pub(super) fn path(&mut self, lvalue: &c::Expr) -> Option<(Path, Span)> {
        let Prefix {
            start,
            loads,
            scope,
            ..
        } = self.loaded(lvalue)?;
        let path = Path {
            name: self.name(lvalue)?,
            start,
            loads,
            element_size: types::pointee_size(&lvalue.ty),
        };
        Some((path, scope))
    }

    fn loaded(&mut self, lvalue: &c::Expr) -> Option<Prefix> {
        if let ExprKind::Local(local) = lvalue.kind
            && let Home::Register(register, _) = self.home(local)
        {
            return Some(Prefix::at(
                Base::Register(register),
                self.local(local).scope,
            ));
        }
        let bit_field = match &lvalue.kind {
            ExprKind::Member { field, .. } => field.bit_field,
            _ => None,
        };
        let scalar = self.types.stored_scalar(&lvalue.ty, bit_field)?;
        let mut prefix = self.located(lvalue)?;
        prefix
            .loads
            .push((std::mem::take(&mut prefix.offset), scalar));
        Some(prefix)
    }

    fn located(&mut self, lvalue: &c::Expr) -> Option<Prefix> {
        let (mut prefix, offset) = match &lvalue.kind {
            ExprKind::Local(local) => {
                let Home::Object(object) = self.home(*local) else {
                    return None;
                };
                (
                    Prefix::at(Base::Object(object), self.local(*local).scope),
                    0,
                )
            }
            ExprKind::Global(name) => {
                let is_static_local = self.body.globals.iter().find(|global| global.name == *name);
                let scope = is_static_local.map_or(EVERYWHERE, |global| Span {
                    start: global.span.end,
                    ..EVERYWHERE
                });
                (
                    Prefix::at(Base::Object(self.global_object(name)?), scope),
                    0,
                )
            }
            ExprKind::Member { base, field } => (self.located(base)?, field.offset?.into()),
            ExprKind::Deref(pointer) => (self.pointed(pointer)?, 0),
            ExprKind::Index { base, index } => {
                let ExprKind::Integer(index) = scan::without_conversions(index).kind else {
                    return None;
                };
                (
                    self.pointed(base)?,
                    index.checked_mul(types::constant_size(&lvalue.ty)?)?,
                )
            }
            _ => return None,
        };
        prefix.offset += offset;
        Some(prefix)
    }

    fn pointed(&mut self, pointer: &c::Expr) -> Option<Prefix> {
        match &pointer.kind {
            ExprKind::Load(lvalue) if pointer.ty.is_pointer() => self.loaded(lvalue),
            ExprKind::Decay(array) => self.located(array),
            _ => None,
        }
    }
}

impl Prefix {
    fn at(start: Base, scope: Span) -> Prefix {
        Prefix {
            start,
            loads: Vec::new(),
            offset: 0,
            scope,
        }
    }
}
