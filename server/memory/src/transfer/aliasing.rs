//! Where an access is, and which cells it may touch.

use loophead_ir::{Expr, Linear};
use loophead_mir::{AliasClass, OFFSETS, Place, Scalar, hull};

use super::{Resolved, Transfer};
use crate::model::cells::{Anchor, CellId, Content};
use crate::model::footprint::Footprint;
use crate::model::regions::{Kind, Region, RegionId};
use crate::model::stride::Stride;

/// An access, in the terms of the memory model.
pub(super) struct Located {
    pub pointer: Resolved,
    pub bytes: Expr,
    /// `None` if nothing identifies the object, so that no cell can stand for the memory.
    pub anchor: Option<Anchor>,
    /// Counted from the start of the root, if the anchor is a region.
    pub offset: Expr,
    pub offsets: Stride,
    pub footprint: Footprint,
    /// For `s.name[i]`: the bytes of the array, counted from the origin of the pointer's region.
    pub field: Option<(i128, i128)>,
}

impl Located {
    pub fn root(&self) -> Option<RegionId> {
        self.anchor?.region()
    }

    /// The root, if the access is at a whole element when that is seen as an array of `scalar`.
    pub fn array_of(&self, scalar: Scalar) -> Option<RegionId> {
        let is_aligned = self.offsets.is_aligned_with(0, scalar.bytes());
        self.root().filter(|_| is_aligned)
    }

    /// The root and the bytes of it that are accessed, if those are constant.
    pub fn fixed_bytes(&self) -> Option<(RegionId, i128, i128)> {
        let (start, bytes) = (self.offset.as_const()?, self.bytes.as_const()?);
        Some((self.root()?, start, start.saturating_add(bytes)))
    }
}

/// `to - from`, if its syntax shows it to be a constant.
pub(super) fn distance(from: &Expr, to: &Expr) -> Option<i128> {
    let difference = Linear::from_expr(to)?.minus(&Linear::from_expr(from)?)?;
    difference.as_constant()
}

pub(super) fn shifted(extent: Option<(i128, i128)>, by: Option<i128>) -> Option<(i128, i128)> {
    let ((start, end), by) = extent.zip(by)?;
    Some((start + by, end + by))
}

impl Transfer<'_, '_> {
    pub(super) fn locate_place(&mut self, place: &Place, bytes: Expr) -> Located {
        let pointer = self.resolve(&place.pointer);
        let base = self.base_offsets(&place.pointer.base).constant();
        let extent = shifted(place.extent, base);
        Located {
            field: extent.filter(|_| place.is_extent_of_field && base == Some(0)),
            ..self.locate(pointer, bytes, place.class, extent)
        }
    }

    /// An access to `bytes` bytes of any type.
    pub(super) fn locate_bytes(&self, pointer: &Resolved, bytes: Expr) -> Located {
        self.locate(pointer.clone(), bytes, AliasClass::ANY, None)
    }

    /// `extent` bounds the access, counted from the origin of the pointer's region.
    pub(super) fn locate(
        &self,
        pointer: Resolved,
        bytes: Expr,
        class: AliasClass,
        extent: Option<(i128, i128)>,
    ) -> Located {
        let end = |start: i128| {
            bytes
                .as_const()
                .map_or(OFFSETS.max, |it| start.saturating_add(it))
        };
        let exact = pointer.offsets().constant().map(|at| (at, end(at)));
        let extent = exact.filter(|_| bytes.as_const().is_some()).or(extent);
        let extents = self.regions_of(&pointer).map(|region| {
            let in_root = |extent| shifted(extent, region.start.as_const());
            in_root(extent).or(region.extent()).or(in_root(exact))
        });
        let mut footprint = Footprint {
            roots: self.regions_of(&pointer).map(|it| it.root).collect(),
            extent: extents.reduce(hull).flatten(),
            class,
        };
        footprint.roots.dedup();

        let (mut offset, mut offsets) = (pointer.offset.clone(), pointer.offsets());
        let anchor = match pointer.only_object() {
            Some(only) if self.regions.root_of(only).is_single() => {
                let Region { root, start, .. } = &self.regions[only];
                (offset, offsets) = (start.clone() + offset, Stride::of(start).plus(offsets));
                Some(Anchor::Region(*root))
            }
            _ => pointer.selector.as_var().map(Anchor::Pointer),
        };
        Located {
            pointer,
            bytes,
            anchor,
            offset,
            offsets,
            footprint,
            field: None,
        }
    }

    /// Whether an untracked pointer may lead to `root`.
    pub(super) fn is_exposed(&self, root: RegionId) -> bool {
        let region = &self.regions[root];
        match region.kind {
            _ if region.is_own() => self.state.escaped.contains(&root),
            Kind::Global(_) => !region.is_hidden && region.constant.is_none(),
            _ => region.is_outside(),
        }
    }

    /// Whether two different roots may be one object.
    pub(super) fn may_coincide(&self, first: RegionId, second: RegionId) -> bool {
        let may_be = |outside: RegionId, other: RegionId| {
            let is_too_young = self.regions[outside].is_entry() && self.regions[other].is_own();
            self.regions[outside].is_outside() && self.is_exposed(other) && !is_too_young
        };
        (may_be(first, second) || may_be(second, first))
            && !self.state.stated.are_separate(first, second)
    }

    pub(super) fn may_overlap(&self, first: &Footprint, second: &Footprint) -> bool {
        if first.class.is_sibling_of(second.class) {
            return false;
        }
        let types_may_alias = !self.machine.strict_aliasing || first.class.may_alias(second.class);
        let extents = first.extent.zip(second.extent);
        let may_meet = |a: RegionId, b| match a == b && a != RegionId::UNKNOWN {
            true => extents.is_none_or(|(a, b)| a.0 < b.1 && b.0 < a.1),
            false => {
                let stated = &self.state.stated;
                let is_apart = stated.is_beside(a, (b, second)) || stated.is_beside(b, (a, first));
                types_may_alias && !is_apart && self.may_coincide(a, b)
            }
        };
        let meets_second = |a: &RegionId| second.roots.iter().any(|b| may_meet(*a, *b));
        first.roots.iter().any(meets_second)
    }

    pub(super) fn may_touch(&self, access: &Located, cell: CellId) -> bool {
        let cell = &self.cells[cell];
        // Where both offsets are known they decide, whatever the types: two structures may be laid
        // over the same bytes.
        if let Some((root, offset, scalar)) = cell.fixed_scalar()
            && let Some((accessed, start, end)) = access.fixed_bytes()
            && accessed == root
        {
            return start < offset + scalar.bytes() && offset < end;
        }
        if cell.is_ghost() || !self.may_overlap(&access.footprint, &cell.footprint) {
            return false;
        }
        match cell.content {
            Content::Value(scalar) | Content::Shadow(scalar)
                if access.anchor == Some(cell.anchor) =>
            {
                distance(&access.offset, &cell.offset).is_none_or(|distance| {
                    -scalar.bytes() < distance
                        && access.bytes.as_const().is_none_or(|bytes| distance < bytes)
                })
            }
            _ => true,
        }
    }

    /// Forgets what a write may change.
    pub(super) fn forget_memory(&mut self, written: &Footprint) {
        let mut updates = Vec::new();
        self.spare_strings(written, &mut updates);
        self.drop_cells(|this, id| {
            let cell = &this.cells[id];
            !cell.is_ghost()
                && !this.is_among(id, &updates)
                && this.may_overlap(written, &cell.footprint)
        });
        self.assign_all(updates);
        self.forget_whole_objects(written);
    }

    pub(super) fn forget_whole_objects(&mut self, written: &Footprint) {
        self.set_fields(written);
        let known = self.state.contents.keys().chain(self.state.elements.keys());
        let is_changed =
            |root: &_| self.may_overlap(written, &Footprint::all_of(&[*root], AliasClass::ANY));
        for root in Vec::from_iter(known.filter(is_changed)) {
            self.state.contents.remove(&root);
            self.state.elements.remove(&root);
        }
    }

    /// Forgets what code that is not seen may change. It may call back into this file, so that
    /// includes the variables that no pointer leads to.
    pub(super) fn forget_all_but_own_memory(&mut self, stable: &[CellId]) {
        self.drop_cells(|this, id| {
            let cell = &this.cells[id];
            let is_reachable = |root: &RegionId| !this.is_private(*root);
            !cell.is_ghost()
                && !stable.contains(&id)
                && cell.footprint.roots.iter().any(is_reachable)
        });
        self.forget_whole_objects(&Footprint::anywhere(AliasClass::ANY));
        let contents = &mut self.state.contents;
        contents.retain(|root, _| self.regions[*root].is_own());
    }

    /// Whether this call made `root`, and has not let it escape.
    pub(super) fn is_private(&self, root: RegionId) -> bool {
        self.regions[root].is_own() && !self.state.escaped.contains(&root)
    }
}
