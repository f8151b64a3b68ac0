//! The places where a pointer is passed, stored or returned, and the checks that stand there.

use std::collections::BTreeMap;

use loophead_c::{Expr, Span, Type};
use loophead_ide::Bytes;

use super::expressions::unconverted;
use super::{Access, Piece, Site, Writer};
use crate::claims::{Claims, Point};

impl Writer<'_> {
    /// A value that is stored or returned.
    pub(super) fn handed(&mut self, value: &Expr) -> Piece {
        let (bytes, text) = self.piece(value);
        match self.pointer_type(value) {
            Some(ty) => (bytes, self.noted(text, &ty, promised(value), value.span)),
            None => (bytes, text),
        }
    }

    /// In a file that is analysed alone, each argument shows what another file was given.
    pub(super) fn argument(&mut self, value: &Expr) -> Piece {
        match self.pointer_type(value) {
            Some(ty) if self.file.is_alone && !self.is_doubted(value.span) => {
                let (bytes, text) = self.piece(value);
                (
                    bytes,
                    self.handover(&text, &ty, promised(value), value.span),
                )
            }
            _ => self.handed(value),
        }
    }

    /// The type of the text, if that is a pointer to an object and stays one.
    pub(super) fn pointer_type(&self, value: &Expr) -> Option<String> {
        let pointee = unconverted(value).ty.pointee()?;
        let is_to_object = value.ty.is_pointer() && pointee.as_function().is_none();
        is_to_object.then(|| format!("__typeof__(((void)0, {}))", self.original(value.span)))
    }

    /// Only a place with an unproved check can answer for anything, so the others cost nothing.
    pub(super) fn noted(&mut self, text: String, name: &str, bytes: u64, span: Span) -> String {
        match self.is_doubted(span) {
            true => format!("(lh_doubt(), {})", self.handover(&text, name, bytes, span)),
            false if self.lifetime_doubters.is_empty() => text,
            false => self.handover(&text, name, bytes, span),
        }
    }

    /// An unproved check stands on one of its lines.
    pub(super) fn is_doubted(&self, span: Span) -> bool {
        let lines = self.lines(span);
        self.doubts.iter().any(|it| overlap(&it.0, &lines))
    }

    /// `name` is the type of `text`, which promises so many `bytes`.
    fn handover(&mut self, text: &str, name: &str, bytes: u64, span: Span) -> String {
        let site = self.add_site(Point::Handover, span, Claims::default());
        self.sites[site].surroundings = self.lines(span);
        format!("(({name})lh_handed({site}, ({text}), {bytes}))")
    }

    pub(super) fn lines(&self, span: Span) -> Bytes {
        let (text, bytes) = (self.file.text, self.bytes(span));
        let start = text[..bytes.start].rfind('\n').map_or(0, |it| it + 1);
        let end = text[bytes.end..].find('\n');
        start..end.map_or(text.len(), |it| bytes.end + it)
    }
}

/// The size of what a pointer points at, as it is written or as it is received.
pub(super) fn promised(pointer: &Expr) -> u64 {
    let size = |it: &Expr| it.ty.pointee().and_then(Type::size).unwrap_or(1);
    size(pointer).max(size(unconverted(pointer)))
}

pub(super) fn overlap(one: &Bytes, other: &Bytes) -> bool {
    one.start < other.end && other.start < one.end
}

/// Gives each site of a file the methods that doubt it. `loose` are the unproved checks that belong
/// to no access.
pub(super) fn find_doubts(sites: &mut [Site], loose: &[(Bytes, usize)]) {
    let key = |site: &Site| (site.surroundings.start, site.surroundings.end);
    let mut by_access: BTreeMap<_, Vec<(Bytes, usize)>> = BTreeMap::new();
    for site in sites.iter().filter(|it| it.point == Point::Bounds) {
        let doubts = site.claims.doubters().map(|it| (site.range.clone(), it));
        by_access.entry(key(site)).or_default().extend(doubts);
    }
    // A contract's check at a library call has the same place as the call's own.
    let calls = sites.iter().filter(|it| it.access == Access::Call);
    let at_calls = calls.flat_map(|site| site.claims.doubters().map(|it| (site.range.clone(), it)));
    let at_calls = Vec::from_iter(at_calls);
    for site in sites {
        let around = &site.surroundings;
        let stands_for_it = |range: &Bytes| match site.point {
            Point::Handover | Point::Contract => overlap(range, around),
            _ => around.start <= range.start && range.end <= around.end && *range != site.range,
        };
        let near = match site.point {
            Point::Handover => &[][..],
            Point::Contract => &at_calls,
            Point::Bounds => &by_access[&key(site)],
            _ => continue,
        };
        let doubts = loose.iter().chain(near).filter(|it| stands_for_it(&it.0));
        site.doubted_by = doubts.map(|it| it.1).collect();
    }
}
