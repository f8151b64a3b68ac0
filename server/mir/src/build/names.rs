//! The source's own names for scalars and arrays.

use std::sync::Arc;

use loophead_c::{self as c, ExprKind, Span};

use super::{Builder, Home, scan, types};
use crate::Scalar;
use crate::body::{Base, LocalName, Path, Selection};

const EVERYWHERE: Span = Span {
    start: 0,
    end: u32::MAX,
};

/// An address at a constant offset from what a path leads to.
struct Prefix {
    start: Base,
    loads: Vec<(i128, Scalar)>,
    offset: i128,
    /// What the last pointer points to, if one was followed.
    within: Option<c::Type>,
    scope: Span,
    /// One of its subscripts lies outside its array's declared length.
    has_strayed: bool,
    /// It lies in the last field of what the last pointer points at.
    is_tail: bool,
}

/// The names that the function declares. Only the scopes of automatic variables are known exactly,
/// so the others are taken to last to the end.
pub(super) fn of_locals(unit: &c::Unit, body: &c::Body) -> Vec<LocalName> {
    let locals = body.locals.iter();
    let locals = locals.filter_map(|it| Some((it.name.clone()?, it.scope.start, it.scope.end)));
    let statics = body.globals.iter().filter(|it| it.defined);
    let statics = statics.map(|it| (it.source_name().into(), it.span.end, EVERYWHERE.end));
    let others = body.other_names.iter();
    let others = others.map(|name| (name.clone(), EVERYWHERE.start, EVERYWHERE.end));
    let mut scopes: Vec<(Arc<str>, u32, u32)> = locals.chain(statics).chain(others).collect();
    scopes.sort_unstable();
    let names = scopes.chunk_by(|a, b| a.0 == b.0).map(|same| LocalName {
        name: same[0].0.clone(),
        is_ambiguous: same.array_windows().any(|[outer, next]| next.1 < outer.2)
            || (same.iter().any(|it| it.2 == EVERYWHERE.end) && unit.global(&same[0].0).is_some()),
    });
    names.collect()
}

impl Builder<'_> {
    /// `s->items[i]`, for an lvalue made of names and constants alone.
    pub(super) fn name(&self, lvalue: &c::Expr) -> Option<Arc<str>> {
        match &lvalue.kind {
            ExprKind::Local(local) => self.local(*local).name.clone(),
            _ => self.spell(lvalue, None).map(Arc::from),
        }
    }

    /// `None` unless the scalar may be one of the function's inputs: in a global, or behind a
    /// pointer.
    pub(super) fn selection(&mut self, lvalue: &c::Expr) -> Option<Arc<Selection>> {
        let prefix = self.located(lvalue)?;
        if self.mir.global_at(&prefix.start).is_none() && prefix.within.is_none() {
            return None;
        }
        Some(Arc::new(Selection {
            text: self.spell(lvalue, Some(Selection::POINTER))?.into(),
            offset: prefix.offset,
            within: prefix.within,
            pointee: lvalue.ty.pointee().cloned(),
        }))
    }

    /// The expression as C text. `stand_in` replaces the last pointer that is followed.
    fn spell(&self, expr: &c::Expr, stand_in: Option<&str>) -> Option<String> {
        match &expr.kind {
            ExprKind::Integer(value) => Some(value.to_string()),
            ExprKind::Local(local) => Some(self.local(*local).name.as_ref()?.to_string()),
            ExprKind::Global(name) => {
                Some(self.unit.global_in(self.body, name)?.source_name().into())
            }
            ExprKind::Load(_) if expr.ty.is_pointer() && stand_in.is_some() => {
                stand_in.map(str::to_owned)
            }
            ExprKind::Load(inner)
            | ExprKind::Decay(inner)
            | ExprKind::Convert {
                operand: inner,
                explicit: false,
            } => self.spell(inner, stand_in),
            ExprKind::Deref(pointer) => Some(format!("*{}", self.spell(pointer, stand_in)?)),
            ExprKind::Index { base, index } => Some(format!(
                "{}[{}]",
                self.spell_tightly(base, stand_in)?,
                self.spell(index, stand_in)?
            )),
            ExprKind::Member { base, field } => {
                self.spell_member(base, field.name.as_ref()?, stand_in)
            }
            _ => None,
        }
    }

    fn spell_member(&self, base: &c::Expr, field: &str, stand_in: Option<&str>) -> Option<String> {
        match &base.kind {
            ExprKind::Member {
                base,
                field: anonymous,
            } if anonymous.name.is_none() => self.spell_member(base, field, stand_in),
            ExprKind::Deref(pointer) => Some(format!(
                "{}->{field}",
                self.spell_tightly(pointer, stand_in)?
            )),
            _ => Some(format!("{}.{field}", self.spell_tightly(base, stand_in)?)),
        }
    }

    fn spell_tightly(&self, expr: &c::Expr, stand_in: Option<&str>) -> Option<String> {
        let text = self.spell(expr, stand_in)?;
        Some(match text.starts_with('*') {
            true => format!("({text})"),
            false => text,
        })
    }

    /// The path by which a loop's head can find the scalar, and the scope of the name that it
    /// starts with.
    pub(super) fn path(&mut self, lvalue: &c::Expr) -> Option<(Path, Span)> {
        let prefix = self.loaded(lvalue).filter(|prefix| !prefix.has_strayed)?;
        let path = Path {
            name: self.name(lvalue)?,
            start: prefix.start,
            loads: prefix.loads,
            element_size: types::pointee_size(&lvalue.ty),
        };
        Some((path, prefix.scope))
    }

    fn loaded(&mut self, lvalue: &c::Expr) -> Option<Prefix> {
        if let ExprKind::Local(local) = lvalue.kind
            && let Home::Register(register, _) = self.home(local)
        {
            let scope = self.local(local).scope;
            return Some(Prefix::at(Base::Register(register), scope));
        }
        let bit_field = scan::field_of(lvalue).and_then(|field| field.bit_field);
        let scalar = self.types.stored_scalar(&lvalue.ty, bit_field)?;
        let mut prefix = self.located(lvalue)?;
        let offset = std::mem::take(&mut prefix.offset);
        prefix.loads.push((offset, scalar));
        Some(prefix)
    }

    fn located(&mut self, lvalue: &c::Expr) -> Option<Prefix> {
        match &lvalue.kind {
            ExprKind::Local(local) if let Home::Object(object) = self.home(*local) => {
                Some(Prefix::at(Base::Object(object), self.local(*local).scope))
            }
            ExprKind::Global(name) => {
                let static_local = self.body.globals.iter().find(|global| global.name == *name);
                let start = static_local.map_or(0, |global| global.span.end);
                let scope = Span {
                    start,
                    ..EVERYWHERE
                };
                Some(Prefix::at(Base::Object(self.global_object(name)?), scope))
            }
            ExprKind::Member { base, field } => {
                let mut prefix = self.located(base)?;
                prefix.is_tail &= types::ends_its_record(field);
                prefix.offset += i128::from(field.offset?);
                Some(prefix)
            }
            ExprKind::Deref(pointer) => self.pointed(pointer),
            ExprKind::Index { base, index } => {
                let ExprKind::Integer(index) = scan::without_conversions(index).kind else {
                    return None;
                };
                let mut prefix = self.pointed(base)?;
                if let ExprKind::Decay(array) = &base.kind
                    && let Some((_, c::ArrayLength::Fixed(length))) = array.ty.as_array()
                    && !types::is_open_ended(array, prefix.is_tail)
                {
                    prefix.has_strayed |= !(0..length.into()).contains(&index);
                }
                prefix.is_tail &= index == 0 && !matches!(base.kind, ExprKind::Decay(_));
                prefix.offset += index.checked_mul(types::constant_size(&lvalue.ty)?)?;
                Some(prefix)
            }
            _ => None,
        }
    }

    fn pointed(&mut self, pointer: &c::Expr) -> Option<Prefix> {
        match &pointer.kind {
            ExprKind::Load(lvalue) if pointer.ty.is_pointer() => Some(Prefix {
                within: pointer.ty.pointee().cloned(),
                is_tail: true,
                ..self.loaded(lvalue)?
            }),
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
            within: None,
            scope,
            has_strayed: false,
            is_tail: false,
        }
    }
}
