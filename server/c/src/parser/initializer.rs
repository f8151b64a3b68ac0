//! Initialisers: designators, elided braces and strings (C11 6.7.9).

use super::initializer_parts::{Parts, Subobject};
use super::postfix::find_member;
use super::{Parsed, Parser};
use crate::keywords::Keyword;
use crate::{ArrayLength, Expr, ExprKind, Initializer, Type, TypeKind};
use loophead_preprocess::{Symbol, known::*};

/// An aggregate that is being initialised, which C11 6.7.9p17 calls the current object, and the
/// index of its current element or member.
struct CurrentObject {
    slot: Subobject,
    index: u64,
}

/// The elements that `[first ... last]` designates before its last one. There are `count` of them,
/// `stride` bytes apart.
pub(super) struct DesignatedRange {
    pub count: u64,
    pub stride: u64,
    pub last_offset: Option<u64>,
}

fn is_aggregate(ty: &Type) -> bool {
    matches!(ty.kind(), TypeKind::Array(..) | TypeKind::Record(_))
}

fn holds_string(ty: &Type, value: &Expr) -> bool {
    let sizes = |ty: &Type| {
        ty.as_array()
            .and_then(|(element, _)| element.as_integer().and(element.size()))
    };
    matches!(value.kind, ExprKind::String(_))
        && sizes(ty).is_some()
        && sizes(ty) == sizes(&value.ty)
}

fn string_length(value: &Expr) -> Option<u64> {
    match value.ty.as_array() {
        Some((_, ArrayLength::Fixed(length))) => Some(length),
        _ => None,
    }
}

impl Parser<'_> {
    /// Reads an initialiser. It completes `ty` if that is an array with no length, and replaces
    /// `ty` if it is `inferred`.
    pub(super) fn initializer(&mut self, ty: &mut Type, inferred: bool) -> Parsed<Initializer> {
        let mut parts = Box::<Parts>::default();
        let length = if self.peek() == OPEN_BRACE {
            let whole = Subobject::whole(ty.clone());
            self.nested(|parser| parser.braced(whole, &mut parts))?
        } else {
            let value = self.assignment()?;
            if ty.as_array().is_none() {
                let value = self.value(value);
                if inferred {
                    *ty = value.ty.without_noreturn().qualified(ty.qualifiers);
                }
                return Ok(Initializer::Value(self.assigned(value, ty)?));
            }
            let length = string_length(&value).filter(|_| holds_string(ty, &value));
            parts.content_unknown = length.is_none();
            parts.push(Subobject::whole(ty.with_unspecified_length(length)), value);
            length
        };
        *ty = ty.with_unspecified_length(length);
        Ok(parts.finish(ty))
    }

    /// Reads `{...}` into `slot`. Returns the number of elements that it gives an array, if known.
    fn braced(&mut self, slot: Subobject, parts: &mut Parts) -> Parsed<Option<u64>> {
        self.expect(OPEN_BRACE)?;
        parts.reset(&slot);
        let mut levels = vec![CurrentObject { slot, index: 0 }];
        let mut length = Some(0);
        while !self.eat(CLOSE_BRACE) {
            if self.eat(MISSING_HEADER) {
                (length, parts.content_unknown) = (None, true);
                self.lose_place(&mut levels);
                self.eat(COMMA);
                continue;
            }
            let repeats = self.designation(&mut levels, parts)?;
            let first_part = parts.len();
            let extent = self.element(&mut levels, parts)?;
            length = length
                .zip(extent)
                .map(|(length, extent)| length.max(extent));
            parts.repeat(first_part, &repeats);
            advance(&mut levels);
            if !matches!(self.peek(), CLOSE_BRACE | MISSING_HEADER) {
                self.expect(COMMA)?;
            }
        }
        Ok(length)
    }

    /// Reads one element of a list. Returns the length that the outermost array needs to hold it,
    /// if that is known.
    fn element(
        &mut self,
        levels: &mut Vec<CurrentObject>,
        parts: &mut Parts,
    ) -> Parsed<Option<u64>> {
        let extent = levels[0]
            .index
            .checked_add(1)
            .filter(|_| !levels[0].slot.ty.is_unknown());
        let mut slot = self.current_slot(levels, parts);
        if self.peek() == OPEN_BRACE {
            self.nested(|parser| parser.braced(slot, parts))?;
            return Ok(extent);
        }
        let value = self.assignment()?;
        if let [
            CurrentObject {
                slot: whole,
                index: 0,
            },
        ] = &levels[..]
            && holds_string(&whole.ty, &value)
        {
            let length = string_length(&value);
            parts.push(
                Subobject {
                    ty: whole.ty.with_unspecified_length(length),
                    ..whole.clone()
                },
                value,
            );
            return Ok(length);
        }
        let takes_whole = |ty: &Type| {
            holds_string(ty, &value) || (ty.as_record().is_some() && ty.kind() == value.ty.kind())
        };
        // An undeclared name may be a macro for several elements, or for a braced one.
        let mut is_placed = !value.ty.is_unknown()
            || !(is_aggregate(&slot.ty)
                || matches!(value.kind, ExprKind::Undeclared(_) | ExprKind::Call(_)));
        while is_aggregate(&slot.ty)
            && !takes_whole(&slot.ty)
            && levels.len() < crate::limits::NESTING
        {
            levels.push(CurrentObject { slot, index: 0 });
            slot = self.current_slot(levels, parts);
        }
        is_placed &= !slot.ty.is_unknown() && (!slot.ty.is_vector() || value.ty.is_vector());
        parts.content_unknown |= !is_placed;
        let value = if holds_string(&slot.ty, &value) {
            value
        } else if is_placed {
            self.assigned(self.value(value), &slot.ty)?
        } else {
            self.value(value)
        };
        parts.push(slot, value);
        Ok(extent.filter(|_| is_placed))
    }

    /// The subobject that comes next. Its type is unknown where there is none.
    #[inline(never)]
    fn current_slot(&self, levels: &[CurrentObject], parts: &mut Parts) -> Subobject {
        let found = levels.last().and_then(|level| {
            let is_new_union = parts.choose_member(&level.slot, level.index);
            let child = level.slot.child(level.index)?;
            // The bytes of a union beyond its initialised member are sure to be zero only in static
            // storage.
            if is_new_union
                && !self.needs_constant
                && let Some(rest) = level.slot.rest_after(&child, self.types.char())
            {
                let anything =
                    Expr::new(ExprKind::Opaque, rest.ty.clone(), self.span_from(self.at));
                parts.push(rest, anything);
            }
            Some(child)
        });
        found.unwrap_or_else(|| Subobject::whole(self.types.unknown.clone()))
    }

    /// Moves to the subobject that the designators name, if there are any.
    fn designation(
        &mut self,
        levels: &mut Vec<CurrentObject>,
        parts: &mut Parts,
    ) -> Parsed<Vec<DesignatedRange>> {
        let mut repeats = Vec::new();
        if self.text_at(self.at + 1) == COLON
            && self.keyword() != Some(Keyword::Default)
            && let Some(name) = self.eat_name()
        {
            levels.truncate(1);
            self.designate_member(name, levels, parts);
            return self.expect(COLON).map(|()| repeats);
        }
        let start = self.at;
        while matches!(self.peek(), DOT | OPEN_BRACKET) {
            if self.at == start {
                levels.truncate(1);
            } else {
                levels.push(CurrentObject {
                    slot: self.current_slot(levels, parts),
                    index: 0,
                });
            }
            if self.eat(DOT) {
                let name = self.expect_name()?;
                self.designate_member(name, levels, parts);
            } else {
                repeats.extend(self.designate_elements(levels)?);
            }
        }
        if self.at > start {
            self.eat(ASSIGN);
        }
        Ok(repeats)
    }

    fn designate_member(&self, name: Symbol, levels: &mut Vec<CurrentObject>, parts: &mut Parts) {
        let record = levels.last().and_then(|level| level.slot.ty.as_record());
        let Some(path) = record.and_then(|record| find_member(record, name.as_str())) else {
            return self.lose_place(levels);
        };
        for (step, field) in path.iter().enumerate() {
            if step > 0 {
                levels.push(CurrentObject {
                    slot: self.current_slot(levels, parts),
                    index: 0,
                });
            }
            if let Some(level) = levels.last_mut() {
                level.index = field.index.into();
            }
        }
    }

    fn designate_elements(
        &mut self,
        levels: &mut Vec<CurrentObject>,
    ) -> Parsed<Option<DesignatedRange>> {
        self.expect(OPEN_BRACKET)?;
        let first = self.constant()?;
        let last = if self.eat(ELLIPSIS) {
            self.constant()?
        } else {
            first
        };
        self.expect(CLOSE_BRACKET)?;
        let [first, last] =
            [first, last].map(|index| index.and_then(|index| u64::try_from(index).ok()));
        if let (Some(level), Some(first), Some(last)) = (levels.last_mut(), first, last)
            && let Some((element, _)) = level.slot.ty.as_array().filter(|_| first <= last)
        {
            level.index = last;
            return Ok((first < last).then(|| DesignatedRange {
                count: last - first,
                stride: element.size().unwrap_or(0),
                last_offset: level.slot.child(last).and_then(|it| it.offset),
            }));
        }
        self.lose_place(levels);
        Ok(None)
    }

    /// Gives up on the offsets of the rest of the list, as after a designator that is not
    /// understood.
    fn lose_place(&self, levels: &mut Vec<CurrentObject>) {
        *levels = vec![CurrentObject {
            slot: Subobject::whole(self.types.unknown.clone()),
            index: 0,
        }];
    }
}

/// Steps to the next subobject. It leaves each inner aggregate that is full, as after the 2 in
/// `int a[2][2] = {1, 2, 3}`.
fn advance(levels: &mut Vec<CurrentObject>) {
    while let Some(level) = levels.last_mut() {
        let is_union = level
            .slot
            .ty
            .as_record()
            .is_some_and(|record| record.is_union);
        level.index = if is_union {
            u64::MAX
        } else {
            level.index.saturating_add(1)
        };
        if level.slot.has_child(level.index) || levels.len() == 1 {
            return;
        }
        levels.pop();
    }
}
