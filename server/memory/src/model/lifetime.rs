//! What is known of objects whose life has ended.

use loophead_ir::Site;

use super::regions::RegionId;
use super::sorted_map::SortedMap;

/// Why a pointer may dangle. A join keeps the least, which allows the fewest proofs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum End {
    /// A block was freed through another pointer, which may have led to the same one.
    Aliased,
    /// `realloc` has moved its block, unless that failed.
    Moved,
    Freed,
    /// Its object was a local variable.
    OutOfScope,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ending {
    pub how: End,
    pub site: Site,
    /// It has happened on every path that leads here.
    pub is_sure: bool,
}

impl Ending {
    pub fn join(first: Option<Ending>, second: Option<Ending>) -> Option<Ending> {
        let is_sure = [first, second].map(|it| it.is_some_and(|it| it.is_sure)) == [true; 2];
        let least = first.into_iter().chain(second).min()?;
        Some(Ending { is_sure, ..least })
    }
}

/// The ended objects that an untracked pointer may still lead to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Dangling {
    /// The size of their elements, which stands for their type. 0 stands for any type.
    pub element_size: i128,
    /// They may be older than this call, so that a parameter may lead to one.
    pub may_be_old: bool,
    pub site: Site,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Lifetimes {
    pub dangling: SortedMap<Dangling, ()>,
    /// The parameters' objects that are freed on every path.
    pub freed: SortedMap<RegionId, ()>,
    /// The locals whose address has been stored, and whether that was outside the locals.
    pub stored: SortedMap<(RegionId, bool), ()>,
}

impl Lifetimes {
    pub fn join(&mut self, other: &Lifetimes) {
        self.dangling.unite(&other.dangling);
        self.freed.intersect(&other.freed);
        self.stored.unite(&other.stored);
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
