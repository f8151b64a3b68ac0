//! What the memory model knows at one point.

use std::sync::Arc;

use loophead_ir::{Cond, Expr, Site, Var};
use loophead_mir::Constants;

use super::cells::{Anchor, CellId, Cells};
use super::lifetime::Lifetimes;
use super::regions::{RegionId, Regions, Targets};
use super::sorted_map::SortedMap;
use super::stated::Stated;
use super::stride::Stride;
use super::validity::{Validity, either};
use crate::Lockset;

/// A pointer with more possible targets than this may lead anywhere.
pub const MOST_TARGETS: usize = 8;

#[derive(Clone, Default, PartialEq, Eq)]
pub struct State {
    /// Where each pointer register and cell may lead, by its selector. One that is absent is
    /// uninitialised.
    pub pointers: SortedMap<Var, PointsTo>,
    /// Pointer registers that are uninitialised on some path. Their entry in `pointers` covers only
    /// the other paths, so hints must not use it. Each has the site of its declaration.
    pub unset: SortedMap<Var, Site>,
    /// The cells whose variables are up to date, and whether their value is yet to be published.
    pub cells: SortedMap<CellId, bool>,
    /// Temporaries that equal an expression.
    pub aliases: SortedMap<Var, Expr>,
    /// Registers that hold a character of a string.
    pub characters: SortedMap<Var, Character>,
    /// The local objects, heap blocks and parameters' objects that an untracked pointer may lead
    /// to.
    pub escaped: SortedMap<RegionId, ()>,
    /// Objects that are as they were initialised.
    pub contents: SortedMap<RegionId, Arc<Constants>>,
    /// Arrays of pointers, with where any element may lead.
    pub elements: SortedMap<RegionId, PointsTo>,
    /// The variables that the sizes of heap blocks mention, as `n` after `malloc(n)`.
    pub sizes: SortedMap<Var, ()>,
    /// For some objects and sizes: the offset at which that many bytes were last checked, and where.
    pub whole: SortedMap<(Anchor, i128), (Expr, Site)>,
    pub lifetimes: Lifetimes,
    pub stated: Stated,
    pub lockset: Lockset,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct PointsTo {
    /// Sorted. [`RegionId::UNKNOWN`] stands alone.
    pub targets: Targets,
    pub offsets: Stride,
    pub validity: Validity,
}

/// States are copied at every block, and `SmallVec::clone` goes element by element.
impl Clone for PointsTo {
    fn clone(&self) -> PointsTo {
        PointsTo {
            targets: Targets::from_slice(&self.targets),
            ..*self
        }
    }
}

impl PointsTo {
    pub fn start_of(region: RegionId) -> PointsTo {
        PointsTo {
            targets: smallvec::smallvec![region],
            ..PointsTo::default()
        }
    }

    pub fn has_ended(&self) -> bool {
        self.validity.ending.is_some()
    }

    /// If the targets become too many, they escape and [`RegionId::UNKNOWN`] replaces them.
    pub fn join(
        &mut self,
        other: &PointsTo,
        regions: &Regions,
        escaped: &mut SortedMap<RegionId, ()>,
    ) {
        if other.targets.is_empty() || self == other {
            return;
        }
        self.offsets = match self.targets.is_empty() {
            true => other.offsets,
            false => self.offsets.join(other.offsets),
        };
        // No object's end concerns a null pointer.
        let is_spared = |it: &PointsTo| it.validity.is_spared || it.targets[..] == [RegionId::NULL];
        let is_spared = is_spared(self) && is_spared(other);
        self.validity = self.validity.join(other.validity);
        self.validity.is_spared = is_spared;
        self.targets.extend_from_slice(&other.targets);
        self.targets.sort_unstable();
        self.targets.dedup();
        let targets = || self.targets.iter().map(|target| &regions[*target]);
        // `p = p->next` would otherwise gather one target for each place that loads it.
        let walks = targets().filter(|it| it.is_outside()).count() > 1
            && targets().any(|it| it.is_outside() && !it.is_entry());
        if walks || self.targets.len() > MOST_TARGETS || self.targets.contains(&RegionId::UNKNOWN) {
            self.lose_targets(regions, escaped);
        }
    }

    pub fn lose_targets(&mut self, regions: &Regions, escaped: &mut SortedMap<RegionId, ()>) {
        regions.escape(&self.targets, escaped);
        let targets = self.targets.iter().map(|target| &regions[*target]);
        self.validity.lose(targets);
        self.targets = smallvec::smallvec![RegionId::UNKNOWN];
    }
}

impl State {
    pub fn join(&mut self, other: &State, regions: &Regions, cells: &Cells) {
        self.escaped.unite(&other.escaped);
        self.sizes.unite(&other.sizes);
        self.unset.unite(&other.unset);
        self.lifetimes.join(&other.lifetimes);
        for (var, theirs) in other.pointers.iter() {
            if self.pointers.get(&var) == Some(theirs) {
                continue;
            }
            match self.pointers.get_mut(&var) {
                Some(ours) => ours.join(theirs, regions, &mut self.escaped),
                None => self.pointers.insert(var, theirs.clone()),
            }
        }
        let mut unshared = Vec::from_iter(other.cells.keys().filter(|it| !self.cells.contains(it)));
        self.cells.retain_mut(|cell, is_unpublished| {
            let theirs = other.cells.get(cell);
            *is_unpublished |= theirs == Some(&true);
            unshared.extend(theirs.is_none().then_some(*cell));
            theirs.is_some()
        });
        for cell in unshared {
            if self
                .pointers
                .get(&cells[cell].var)
                .is_some_and(PointsTo::has_ended)
            {
                self.lifetimes.stop_sparing(|it, _| it == cell);
            }
            self.pointers.remove(&cells[cell].var);
        }
        self.elements.retain_mut(|region, ours| {
            let theirs = other.elements.get(region);
            theirs.inspect(|theirs| ours.join(theirs, regions, &mut self.escaped));
            theirs.is_some()
        });
        self.stated.join(&other.stated);
        self.aliases.intersect(&other.aliases);
        self.whole.retain_mut(|key, ours| {
            let theirs = other.whole.get(key).filter(|it| it.0 == ours.0);
            theirs.inspect(|it| ours.1 = either(ours.1, it.1)).is_some()
        });
        self.characters.intersect(&other.characters);
        self.contents.intersect(&other.contents);
        let (ours, theirs) = (&mut self.lockset, &other.lockset);
        ours.locks.retain(|lock| theirs.locks.contains(lock));
        ours.may_have_spawned |= theirs.may_have_spawned;
    }
}

/// The place in a string that a register's value was read from.
#[derive(Clone, PartialEq, Eq)]
pub struct Character {
    pub first_nul: CellId,
    pub nul_var: Var,
    pub offset: Expr,
    /// What the register holds for a NUL.
    pub for_nul: i128,
    pub form: Form,
    /// The NUL is still where it was only if this holds. It speaks of inputs alone.
    pub provided: Cond,
}

/// How a register's value is computed from a character.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Itself,
    /// By `isdigit` or a table, which only text is given to.
    Class,
    /// As in `c & 0x80`.
    Arithmetic,
}

impl Character {
    pub fn mentions(&self, var: Var) -> bool {
        self.nul_var == var || self.offset.mentions(var)
    }
}
