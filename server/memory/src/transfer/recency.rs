//! The recency abstraction, for regions that an instruction creates each time that it runs.
//!
//! Such a region stands for the object that the instruction created last. When it runs again,
//! pointers to the earlier object are moved off the region.

use std::sync::Arc;

use loophead_ir::{Cond, Expr, Unknown, Var};
use loophead_mir::{AliasClass, Constants, Declared, OFFSETS};

use super::{Resolved, Transfer};
use crate::model::footprint::Footprint;
use crate::model::regions::{Kind, Region, RegionId};
use crate::model::state::PointsTo;
use crate::{End, ObjectInfo};

impl Transfer<'_, '_> {
    /// A pointer into some object of which nothing is known, for the register or cell `holder`.
    pub(super) fn outside_pointer(
        &mut self,
        holder: Var,
        element_size: i128,
        why: Unknown,
    ) -> Resolved {
        let declared = self.mir.registers.get(holder.index());
        let element_size = declared
            .map_or(0, |it| it.element_size.into())
            .max(element_size);
        let kind = Kind::Outside(holder);
        let block_size = self.size_of_block(&kind);
        let describe = |region: &mut Region| {
            region.element_size = element_size;
            if let Some(size) = block_size {
                (region.size, region.is_block) = (size, true);
            }
        };
        let id = self.regions.outside(kind, self.variables, describe);
        self.renew(id, None);
        let region = &self.regions[id];
        let unknowns = [&region.address, &region.size, &region.room_before].map(Expr::as_var);
        for var in unknowns.into_iter().flatten() {
            self.forget(var, why);
        }
        Resolved::start_of(id)
    }

    /// A pointer to a new block, or a null one.
    pub(super) fn allocate(&mut self, size: &Expr, content: Option<Arc<Constants>>) -> Resolved {
        // The size stays an expression, with copies for the variables that change later. Then the
        // `n * 4` of `malloc(n * 4)` must be shown not to wrap only at an access, where more may be
        // known of `n`.
        let mut copies = Vec::new();
        let size = size.substitute(&mut |var| {
            if !self.helpers.changing_sizes.contains(&var) {
                if !self.is_stable(var) {
                    self.state.sizes.insert(var, ());
                }
                return var.into();
            }
            let copy = self.scratch(self.variables.range(var));
            copies.push((copy, var.into()));
            copy.into()
        });
        let info = ObjectInfo::new(None, Declared::At(self.site));
        let kind = Kind::Heap(self.site, size.clone());
        let id = self.regions.intern(kind, |this, region| {
            region.address = this.address_variable(true, self.variables);
            (region.size, region.object) = (size.clone(), Some(info.clone()));
        });
        let earlier = copies.is_empty().then(|| {
            self.regions.intern(Kind::EarlierHeap(id), |_, region| {
                (region.size, region.object) = (size, Some(info))
            })
        });
        // The copies come first, since they may read a selector that `renew` changes.
        self.assign_all(copies);
        self.renew(id, earlier);
        if let Some(address) = self.regions[id].address.as_var() {
            self.forget(address, Unknown::Call);
        }
        if content.is_none() {
            self.leave_blank(id);
        }
        self.begin_life(id, content);
        Resolved::start_of(id)
    }

    /// A new block that starts with the bytes of `old`, of which only a string's length stays
    /// known.
    pub(super) fn reallocate(&mut self, old: &Resolved, size: &Expr) -> Resolved {
        let first_nul = (!old.may_be_null() && self.is_string(old)).then(|| {
            let (length, room) = (self.string_length(old), self.room_after(old));
            let unknown = self.any_size(Unknown::Memory);
            let first_nul = Expr::select(Cond::less(length.clone(), room), length, unknown);
            self.copied(first_nul, OFFSETS)
        });
        // `allocate` may move `old` off its region, so whether the call fails is settled first.
        self.doubt_earlier_moves();
        let address = self.arbitrary(self.machine.pointer().range(), Unknown::Call);
        let succeeds = Cond::unequal(address.clone(), 0);
        self.end_block(old, End::Moved, succeeds.clone());
        self.helpers.moves.insert(self.site, succeeds);
        let block = self.allocate(size, None);
        if let Some(own) = self.address(&block).as_var() {
            self.assign(own, address);
        }
        self.forget_memory(&Footprint::all_of(block.objects(), AliasClass::ANY));
        if let Some(root) = block.only_object().filter(|_| old.is_null()) {
            self.leave_blank(root);
        }
        if let Some(first_nul) = first_nul {
            self.set_string(&block, first_nul);
        }
        block
    }

    /// `region` is about to stand for a new object. Pointers to the old one move to `earlier`, or
    /// else to [`RegionId::UNKNOWN`].
    pub(super) fn renew(&mut self, region: RegionId, earlier: Option<RegionId>) {
        self.drop_cells(|this, cell| this.cells[cell].lies_in(region, this.regions));
        let (regions, state) = (&*self.regions, &mut self.state);
        state
            .lifetimes
            .stop_sparing(|it, _| self.cells[it].lies_in(region, regions));
        let is_stale = |target: &RegionId| regions.is_within(*target, region);
        let mut move_off = |pointer: &mut PointsTo| {
            let stale = pointer.targets.iter().copied().filter(is_stale);
            match earlier {
                Some(earlier) if stale.eq([region]) => {
                    pointer.targets.retain(|it| *it != region && *it != earlier);
                    pointer.targets.push(earlier);
                    pointer.targets.sort_unstable();
                }
                _ => pointer.lose_targets(regions, &mut state.escaped),
            }
        };
        let leads_there = |pointer: &PointsTo| pointer.targets.iter().any(is_stale);
        let moved = state.pointers.update(leads_there, &mut move_off);
        state.elements.remove(&region);
        state.elements.update(leads_there, move_off);
        state.contents.remove(&region);
        state.stated.renew(region);
        if let (Some(()), Some(earlier)) = (state.escaped.remove(&region), earlier) {
            state.escaped.insert(earlier, ());
        }
        state
            .whole
            .retain(|it, _| !it.0.region().is_some_and(|it| is_stale(&it)));
        state.lifetimes.freed.remove(&region);
        state.lifetimes.set(|root, _| root == region);
        state.lifetimes.blank.remove(&region);
        self.clear_death_flags(|it| it == region);
        for holder in moved {
            let now = earlier.unwrap_or(RegionId::UNKNOWN).selector();
            let led_there = Cond::equal(holder, region.selector());
            self.assign(holder, Expr::select(led_there, now, holder.into()));
        }
    }
}
