//! What is known of objects whose life has ended.

use loophead_ir::Site;

use super::regions::RegionId;
use super::sorted_map::SortedMap;
use crate::End;

/// The ended objects that an untracked pointer may still lead to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Dangling {
    /// The size of their elements, which stands for their type. 0 stands for any type.
    pub element_size: i128,
    /// They may be older than this call, so that a parameter may lead to one.
    pub may_be_old: bool,
    pub site: Site,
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
    pub unset: SortedMap<(RegionId, i128, Site), ()>,
}

impl Lifetimes {
    pub fn join(&mut self, other: &Lifetimes) {
        self.dangling.unite(&other.dangling);
        self.freed.intersect(&other.freed);
        self.stored.unite(&other.stored);
        self.checked.intersect(&other.checked);
        self.unset.unite(&other.unset);
    }

    /// Notes `new`, unless an earlier place has left the same kind of object dangling.
    pub fn add(&mut self, new: Dangling) {
        let kind = |it: Dangling| (it.element_size, it.may_be_old);
        let is_covered = |it: Dangling| kind(it) == kind(new) && it.site <= new.site;
        if !self.dangling.keys().any(is_covered) {
            self.dangling.insert(new, ());
        }
    }
}
