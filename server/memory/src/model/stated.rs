//! What stated contracts add to the state, and to the layout.

use std::sync::Arc;

use loophead_contracts::Term;
use loophead_contracts::stated::{Conjunct, Quote};
use loophead_ir::{Expr, Site, Var};
use loophead_mir::AliasClass;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::cells::CellId;
use super::footprint::Footprint;
use super::regions::RegionId;
use super::sorted_map::SortedMap;

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Stated {
    /// The invariants that are tracked, each by the cell that stands for one conjunct of one object.
    pub invariants: SortedMap<CellId, Tracked>,
    /// The objects that other code has written or been shown. Any other is as it was created, or as
    /// it was on entry.
    pub shared: SortedMap<RegionId, ()>,
    /// The buffers that have been cast to a structure. No code has made their bytes keep its invariant.
    pub raw: SortedMap<RegionId, ()>,
    /// For objects from outside, the least size that a contract states.
    pub sizes: SortedMap<RegionId, LeastSize>,
    /// The objects that a contract describes only if the pointer to them is not null.
    pub nullable: SortedMap<RegionId, ()>,
    /// Each counted buffer with the object that counts it, and the bytes of that which it does not
    /// overlap.
    pub counted: SortedMap<(RegionId, RegionId), (i128, i128)>,
    /// The pairs of objects from outside that are stated to differ, the lower number first.
    pub separate: SortedMap<(RegionId, RegionId), ()>,
    /// The objects whose content is outside input.
    pub inputs: SortedMap<RegionId, ()>,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Tracked {
    /// The stores that may have been the last to bear on it since it held, sorted.
    pub stores: SmallVec<[Site; 2]>,
    /// It has been neither assumed nor checked, as in a new object.
    pub is_unchecked: bool,
    /// One bit for each part that may still have the value that it had on entry, and a last one for
    /// what no store replaces: the object's size, or its other elements.
    pub from_entry: u64,
    pub lent: Option<Lent>,
}

/// A call is writing the object, after which its parts are read again.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Lent {
    /// The size of what the call was given a pointer to. `None` for a field.
    pub bytes: Option<i128>,
    /// One bit for each part that it may have written.
    pub written: u64,
    /// It may have gone on to the next elements of an array.
    pub is_exceeded: bool,
}

#[derive(Clone, PartialEq, Eq)]
pub struct LeastSize {
    /// From the object's origin.
    pub bytes: Expr,
    pub quote: Arc<Quote>,
}

#[derive(Default)]
pub struct StatedLayout {
    /// Indexed by the numbers in the contents of cells.
    pub conjuncts: Vec<Arc<Conjunct>>,
    /// For the cell of an invariant: the cells that its terms are read from.
    pub parts: FxHashMap<CellId, Vec<CellId>>,
    /// The invariants whose truth on entry the function needs. A constructor needs none.
    pub relied_on: FxHashSet<CellId>,
    /// The value of a term at the boundary where a call began.
    pub old: FxHashMap<(Site, Term), Var>,
    /// For the cell of an `all`: the values that its terms had when it was assumed.
    pub operands: FxHashMap<CellId, Vec<Var>>,
}

impl Stated {
    pub fn join(&mut self, other: &Stated) {
        self.invariants.retain_mut(|cell, ours| {
            let theirs = other.invariants.get(cell);
            theirs.inspect(|it| ours.join(it)).is_some()
        });
        self.shared.unite(&other.shared);
        self.raw.unite(&other.raw);
        self.sizes.intersect(&other.sizes);
        self.nullable.unite(&other.nullable);
        self.counted.intersect(&other.counted);
        self.separate.intersect(&other.separate);
        self.inputs.intersect(&other.inputs);
    }

    /// The region is about to stand for another object.
    pub fn renew(&mut self, region: RegionId) {
        self.shared.remove(&region);
        self.raw.remove(&region);
        self.sizes.remove(&region);
        self.inputs.remove(&region);
        self.nullable.remove(&region);
        self.counted
            .retain(|it, _| it.0 != region && it.1 != region);
        self.separate
            .retain(|it, _| it.0 != region && it.1 != region);
    }

    /// Whether `buffer` is counted by `owner`, and `fields` are among those that it cannot overlap.
    pub fn is_beside(&self, buffer: RegionId, (owner, fields): (RegionId, &Footprint)) -> bool {
        let both = self.counted.get(&(buffer, owner)).zip(fields.extent);
        // The buffer may be an array in the structure.
        let is_scalar =
            fields.class != AliasClass::ANY && fields.class.member.is_none_or(|it| !it.is_array);
        is_scalar && both.is_some_and(|(whole, it)| whole.0 <= it.0 && it.1 <= whole.1)
    }

    pub fn are_separate(&self, first: RegionId, second: RegionId) -> bool {
        self.separate
            .contains(&(first.min(second), first.max(second)))
    }
}

impl Tracked {
    /// A store may have broken it.
    pub fn is_open(&self) -> bool {
        !self.stores.is_empty()
    }

    fn join(&mut self, other: &Tracked) {
        self.stores.extend_from_slice(&other.stores);
        self.stores.sort_unstable();
        self.stores.dedup();
        self.is_unchecked |= other.is_unchecked;
        self.from_entry |= other.from_entry;
        if let Some((ours, theirs)) = self.lent.as_mut().zip(other.lent) {
            ours.written |= theirs.written;
            ours.is_exceeded |= theirs.is_exceeded;
        }
    }
}

impl StatedLayout {
    pub fn number(&mut self, conjunct: &Arc<Conjunct>) -> u32 {
        let known = self.conjuncts.iter().position(|it| it == conjunct);
        known.unwrap_or_else(|| {
            self.conjuncts.push(conjunct.clone());
            self.conjuncts.len() - 1
        }) as u32
    }
}
