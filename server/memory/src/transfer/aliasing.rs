//! Where an access is, and which cells it may touch.

use loophead_ir::{Expr, Linear};
use loophead_mir::{AliasClass, OFFSETS, Place};

use super::{Resolved, Transfer};
use crate::model::cells::{Anchor, CellId, Content};
use crate::model::footprint::{Footprint, hull};
use crate::model::regions::{Kind, RegionId, Targets};
use crate::model::stride::Stride;

/// An access, in the terms of the memory model.
#[derive(Clone)]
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
        match self.anchor? {
            Anchor::Region(root) => Some(root),
            Anchor::Pointer(_) => None,
        }
    }
}

impl Transfer<'_, '_> {
    pub(super) fn locate_place(&mut self, place: &Place, bytes: Expr) -> Located {
        let pointer = self.resolve(&place.pointer);
        let base = self.base_offsets(&place.pointer.base).constant();
        let extent = base
            .zip(place.extent)
            .map(|(base, (start, end))| (base + start, base + end));
        Located {
            field: extent.filter(|_| place.is_extent_of_field && base == Some(0)),
            ..self.locate(pointer, bytes, place.class, extent)
        }
    }

    /// `extent` bounds the access, counted from the origin of the pointer's region.
    pub(super) fn locate(
        &self,
        pointer: Resolved,
        bytes: Expr,
        class: AliasClass,
        extent: Option<(i128, i128)>,
    ) -> Located {
        let exact = pointer.offsets().constant().map(|start| {
            (
                start,
                bytes
                    .as_const()
                    .map_or(OFFSETS.max, |bytes| start.saturating_add(bytes)),
            )
        });
        let extent = exact.filter(|_| bytes.as_const().is_some()).or(extent);
        let targets = pointer.objects();
        let extents = targets.iter().map(|target| {
            let region = &self.regions[*target];
            let shifted = |(start, end): (i128, i128)| {
                region.start.as_const().map(|at| (at + start, at + end))
            };
            extent
                .and_then(shifted)
                .or(region.extent())
                .or(exact.and_then(shifted))
        });
        let mut footprint = Footprint {
            roots: Targets::new(),
            extent: extents.reduce(hull).flatten(),
            class,
        };
        footprint
            .roots
            .extend(targets.iter().map(|target| self.regions[*target].root));
        footprint.roots.dedup();

        let single = pointer
            .only_object()
            .map(|target| &self.regions[target])
            .filter(|it| self.regions[it.root].is_single());
        let (anchor, offset, offsets) = match single {
            Some(region) => {
                let offsets = Stride::of(&region.start).plus(pointer.offsets());
                (
                    Some(Anchor::Region(region.root)),
                    region.start.clone() + pointer.offset.clone(),
                    offsets,
                )
            }
            None => (
                pointer.selector.as_var().map(Anchor::Pointer),
                pointer.offset.clone(),
                pointer.offsets(),
            ),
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

    /// Whether a pointer that is not followed may lead to `root`.
    pub(super) fn is_exposed(&self, root: RegionId) -> bool {
        let region = &self.regions[root];
        match region.kind {
            _ if region.is_own() => self.state.escaped.contains(&root),
            Kind::Global(_) => !region.is_hidden && region.constant.is_none(),
            _ => region.is_outside(),
        }
    }

    /// Whether two different roots may be one object.
    fn may_coincide(&self, first: RegionId, second: RegionId) -> bool {
        let may_be = |outside: RegionId, other: RegionId| {
            let is_too_young = self.regions[outside].is_entry() && self.regions[other].is_own();
            self.regions[outside].is_outside() && self.is_exposed(other) && !is_too_young
        };
        may_be(first, second) || may_be(second, first)
    }

    pub(super) fn may_overlap(&self, first: &Footprint, second: &Footprint) -> bool {
        if first.class.is_sibling_of(second.class) {
            return false;
        }
        let types_may_alias = !self.machine.strict_aliasing || first.class.may_alias(second.class);
        let extents_meet = first
            .extent
            .zip(second.extent)
            .is_none_or(|(a, b)| a.0 < b.1 && b.0 < a.1);
        first.roots.iter().any(|&a| {
            second
                .roots
                .iter()
                .any(|&b| match a == b && a != RegionId::UNKNOWN {
                    true => extents_meet,
                    false => types_may_alias && self.may_coincide(a, b),
                })
        })
    }

    pub(super) fn may_touch(&self, access: &Located, cell: CellId) -> bool {
        let cell = &self.cells[cell];
        // Positions count for more than types: two structures may be laid over the same bytes.
        if let Some((root, offset, scalar)) = cell.fixed_scalar()
            && access.root() == Some(root)
            && let (Some(start), Some(bytes)) = (access.offset.as_const(), access.bytes.as_const())
        {
            return start < offset + scalar.bytes() && offset < start.saturating_add(bytes);
        }
        if cell.is_field_start() || !self.may_overlap(&access.footprint, &cell.footprint) {
            return false;
        }
        let distance = || {
            Linear::from_expr(&cell.offset)?
                .minus(&Linear::from_expr(&access.offset)?)?
                .as_constant()
        };
        match cell.content {
            Content::Value(scalar) if access.anchor == Some(cell.anchor) => match distance() {
                Some(distance) => {
                    -scalar.bytes() < distance
                        && access.bytes.as_const().is_none_or(|bytes| distance < bytes)
                }
                None => true,
            },
            _ => true,
        }
    }

    /// Forgets what a write may change.
    pub(super) fn forget_memory(&mut self, written: &Footprint) {
        self.drop_cells(|this, cell| {
            let cell = &this.cells[cell];
            !cell.is_field_start() && this.may_overlap(written, &cell.footprint)
        });
        self.forget_whole_objects(written);
    }

    pub(super) fn forget_whole_objects(&mut self, written: &Footprint) {
        let known = self.state.contents.keys().chain(self.state.elements.keys());
        let changed: Targets = known
            .filter(|root| {
                self.may_overlap(written, &Footprint::in_root(*root, None, AliasClass::ANY))
            })
            .collect();
        for root in changed {
            self.state.contents.remove(&root);
            self.state.elements.remove(&root);
        }
    }

    /// Forgets what code that is not seen may change. It may call back into this file, so that
    /// includes the variables that no pointer leads to.
    pub(super) fn forget_all_but_own_memory(&mut self) {
        let is_reachable = |this: &Self, root: &RegionId| {
            !this.regions[*root].is_own() || this.state.escaped.contains(root)
        };
        self.drop_cells(|this, cell| {
            let cell = &this.cells[cell];
            !cell.is_field_start()
                && cell
                    .footprint
                    .roots
                    .iter()
                    .any(|root| is_reachable(this, root))
        });
        self.forget_whole_objects(&Footprint::anywhere(AliasClass::ANY));
        self.state
            .contents
            .retain(|root, _| self.regions[*root].is_own());
    }
}
