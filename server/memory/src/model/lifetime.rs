//! What is known of objects whose life has ended.

use std::collections::BTreeSet;

use loophead_ir::{Site, Var};

use super::cells::CellId;
use super::regions::RegionId;
use super::sorted_map::SortedMap;
use crate::End;

/// A loop's counter would otherwise add a value to its guard in each round.
const MOST_GUARD_VALUES: usize = 16;

/// The ended objects that an untracked pointer may still lead to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Dangling {
    /// The size of their elements, which stands for their type. 0 stands for any type.
    pub element_size: i128,
    /// They may be older than this call, so that a parameter may lead to one.
    pub may_be_old: bool,
    pub site: Site,
    /// The place that they were held in, if it is known to hold no such pointer now, as `l->items`
    /// does not after `l->items = realloc(l->items, n)`.
    pub spares: Option<CellId>,
    /// The one object that has ended, if it is known to be one that a pointer led to on entry.
    pub only: Option<RegionId>,
}

/// A pointer into a tracked object, of which there may be an untracked copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stored {
    pub root: RegionId,
    /// It may point at a field, and so have another type than the object.
    pub element_size: i128,
    pub keeper: Keeper,
}

/// Where the copy of a pointer is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Keeper {
    /// In a local variable, or in the result of a call.
    Frame,
    /// In memory that outlasts the function, where a callee has put it.
    Callee,
    /// In such memory, where the function itself has put it.
    Memory,
}

impl Dangling {
    pub fn may_have_type(&self, element_size: i128) -> bool {
        may_be_same_type(self.element_size, element_size)
    }
}

pub fn may_be_same_type(one: i128, other: i128) -> bool {
    one == other || one == 0 || other == 0
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Lifetimes {
    pub dangling: SortedMap<Dangling, ()>,
    /// The parameters' objects that are freed on every path.
    pub freed: SortedMap<RegionId, ()>,
    pub stored: SortedMap<Stored, ()>,
    /// The kinds of doubt that have had their check on every path.
    pub checked: SortedMap<End, ()>,
    /// The pointer fields that may not be set: their object, their offset, and where it was made.
    /// What a parameter such as `char **out` points at is here too, until it is stored to.
    pub unset: SortedMap<(RegionId, i128, Site), ()>,
    /// The object is unset only where the register has one of these values, as `p` is after
    /// `status = load(&p)`.
    pub unset_only_if: SortedMap<(RegionId, Var), BTreeSet<i128>>,
    /// The blocks that nothing may have written to, each with where it was allocated.
    pub blank: SortedMap<RegionId, Site>,
}

impl Lifetimes {
    pub fn join(&mut self, other: &Lifetimes) {
        self.dangling.unite(&other.dangling);
        self.freed.intersect(&other.freed);
        self.stored.unite(&other.stored);
        self.checked.intersect(&other.checked);
        self.join_guards(other);
        self.unset.unite(&other.unset);
        self.blank.unite(&other.blank);
    }

    pub fn has_unset(&self, root: RegionId) -> bool {
        self.unset.keys().any(|it| it.0 == root)
    }

    /// A path on which an object is set agrees with any guard.
    fn join_guards(&mut self, other: &Lifetimes) {
        self.unset_only_if.retain_mut(|key, ours| {
            let theirs = other.unset_only_if.get(key);
            ours.extend(theirs.into_iter().flatten());
            (theirs.is_some() || !other.has_unset(key.0)) && ours.len() <= MOST_GUARD_VALUES
        });
        for (key, theirs) in other.unset_only_if.iter() {
            if !self.has_unset(key.0) {
                self.unset_only_if.insert(key, theirs.clone());
            }
        }
    }

    /// Drops the pointers that `is_set`, and the guards of objects that have no others.
    pub fn set(&mut self, is_set: impl Fn(RegionId, i128) -> bool) {
        self.unset.retain(|it, ()| !is_set(it.0, it.1));
        let unset = &self.unset;
        self.unset_only_if
            .retain(|guard, _| unset.keys().any(|it| it.0 == guard.0));
    }

    /// The chosen places may hold a dangling pointer after all.
    pub fn stop_sparing(&mut self, is_chosen: impl Fn(CellId, &Dangling) -> bool) {
        let all = self.dangling.keys();
        for old in
            Vec::from_iter(all.filter(|it| it.spares.is_some_and(|cell| is_chosen(cell, it))))
        {
            self.add(Dangling {
                spares: None,
                ..old
            });
        }
    }

    /// Notes `new`, unless an earlier place has left the same kind of object dangling.
    pub fn add(&mut self, new: Dangling) {
        let kind = |it: Dangling| (it.element_size, it.may_be_old, it.spares, it.only);
        let is_covered = |it: Dangling| kind(it) == kind(new) && it.site <= new.site;
        if !self.dangling.keys().any(is_covered) {
            self.dangling.insert(new, ());
        }
    }
}
