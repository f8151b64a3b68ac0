//! The checks of one function that some analysis does not prove outright.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{BitAnd, BitOr};

use loophead_contracts::Assumptions;
use loophead_ir::CheckId;

/// By check: what its proof takes for granted, which is nothing if it has no proof at all.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Unproved(BTreeMap<CheckId, Assumptions>);

/// The worse of two results for one check. `None` stands for an outright proof.
pub(crate) fn worse(
    first: Option<Assumptions>,
    second: Option<&Assumptions>,
) -> Option<Assumptions> {
    match (first, second) {
        (Some(first), Some(second)) if first.is_empty() || second.is_empty() => {
            Some(Assumptions::default())
        }
        (Some(mut first), Some(second)) => {
            first.unite(second);
            Some(first)
        }
        (first, second) => first.or(second.cloned()),
    }
}

/// The better of two results for one check.
pub(crate) fn better<'a>(
    first: Option<&'a Assumptions>,
    second: Option<&'a Assumptions>,
) -> Option<&'a Assumptions> {
    let cost = |it: &&Assumptions| (it.is_empty(), it.iter().count());
    [first?, second?].into_iter().min_by_key(cost)
}

impl Unproved {
    pub fn get(&self, id: CheckId) -> Option<&Assumptions> {
        self.0.get(&id)
    }

    pub fn ids(&self) -> BTreeSet<CheckId> {
        self.0.keys().copied().collect()
    }

    /// Whether the check has no proof, even under assumptions.
    pub fn is_open(&self, id: CheckId) -> bool {
        self.get(id).is_some_and(Assumptions::is_empty)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn filtered(&self, is_kept: impl Fn(CheckId) -> bool) -> Unproved {
        let kept = self.0.iter().filter(|it| is_kept(*it.0));
        kept.map(|(id, given)| (*id, given.clone())).collect()
    }
}

impl FromIterator<(CheckId, Assumptions)> for Unproved {
    fn from_iter<All: IntoIterator<Item = (CheckId, Assumptions)>>(all: All) -> Unproved {
        Unproved(all.into_iter().collect())
    }
}

/// What is left where two analyses each cover some of the executions.
impl BitOr for &Unproved {
    type Output = Unproved;

    fn bitor(self, other: &Unproved) -> Unproved {
        let ids = self.0.keys().chain(other.0.keys());
        let both = |id: &CheckId| Some((*id, worse(self.get(*id).cloned(), other.get(*id))?));
        ids.filter_map(both).collect()
    }
}

/// What is left where two analyses each cover all of the executions.
impl BitAnd for &Unproved {
    type Output = Unproved;

    fn bitand(self, other: &Unproved) -> Unproved {
        let either = |id: &CheckId| Some((*id, better(self.get(*id), other.get(*id))?.clone()));
        self.0.keys().filter_map(either).collect()
    }
}
