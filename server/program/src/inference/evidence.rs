//! The beliefs of many functions, sorted by what they are about.

use std::collections::{BTreeMap, BTreeSet};

use loophead_c::Name;
use loophead_mir::{Belief, Claim, Confidence, Holder, Initial, Polynomial, Provenance, Slot};
use rustc_hash::{FxHashMap, FxHashSet};

/// A belief, the function or variable that shows it, and on how many lines.
pub(crate) type Shown<'a> = (&'a Belief, &'a Name, u32);

/// Where one belief is shown.
#[derive(Clone, Default)]
pub(crate) struct Uses {
    pub lines: u32,
    pub functions: BTreeSet<Name>,
}

/// What is believed of one field or variable. Each is named after its kind of [`Belief`].
#[derive(Default)]
pub(super) struct OfSlot<'a> {
    pub stores: Vec<(&'a Provenance, &'a Name)>,
    pub allocates: BTreeMap<&'a Polynomial<Slot>, Uses>,
    pub offsets: Uses,
    pub stays_below: BTreeMap<&'a Polynomial<Slot>, Uses>,
    pub is_indexed_by: BTreeMap<&'a Polynomial<Slot>, Uses>,
    pub needs: BTreeMap<i128, Uses>,
    pub is_cast: BTreeMap<(i128, &'a Option<Name>), Uses>,
    pub compares: BTreeSet<&'a Slot>,
    pub admits: Vec<(i128, &'a Name)>,
    /// All the values of each static object that gives this slot one.
    pub starts: Vec<&'a [(Slot, Initial)]>,
}

#[derive(Default)]
pub(super) struct Evidence<'a> {
    pub slots: FxHashMap<&'a Slot, OfSlot<'a>>,
    pub relied_on: FxHashMap<&'a Claim, (Confidence, Uses)>,
    pub overlaid: FxHashSet<&'a Holder>,
    pub punned: FxHashSet<&'a Holder>,
}

impl Uses {
    pub(super) fn at_most(&self, lines: u32) -> Uses {
        Uses {
            lines: self.lines.min(lines),
            functions: self.functions.clone(),
        }
    }

    pub(super) fn absorb(&mut self, other: &Uses) {
        self.lines += other.lines;
        self.functions.extend(other.functions.iter().cloned());
    }
}

impl<'a> Evidence<'a> {
    pub fn new(beliefs: impl Iterator<Item = Shown<'a>>) -> Self {
        let mut evidence = Evidence::default();
        for (belief, function, lines) in beliefs {
            if let Some(uses) = evidence.add(belief, function) {
                uses.lines += lines;
                uses.functions.insert(function.clone());
            }
        }
        evidence
    }

    fn slot(&mut self, slot: &'a Slot) -> &mut OfSlot<'a> {
        self.slots.entry(slot).or_default()
    }

    /// Gives the count that the belief adds to, if it is counted.
    fn add(&mut self, belief: &'a Belief, function: &'a Name) -> Option<&mut Uses> {
        match belief {
            Belief::Stores(slot, source) => self.slot(slot).stores.push((source, function)),
            Belief::Starts(values) => {
                for (slot, _) in values {
                    self.slot(slot).starts.push(values);
                }
            }
            Belief::Compares(first, second) => {
                self.slot(first).compares.insert(second);
                self.slot(second).compares.insert(first);
            }
            Belief::Admits(slot, value) => self.slot(slot).admits.push((*value, function)),
            Belief::IsOverlaid(holder) => _ = self.overlaid.insert(holder),
            Belief::IsPunned(holder) => _ = self.punned.insert(holder),
            Belief::Offsets(slot) => return Some(&mut self.slot(slot).offsets),
            Belief::Allocates(slot, it) => {
                return Some(self.slot(slot).allocates.entry(it).or_default());
            }
            Belief::StaysBelow(slot, it) => {
                return Some(self.slot(slot).stays_below.entry(it).or_default());
            }
            Belief::IsIndexedBy(slot, it) => {
                return Some(self.slot(slot).is_indexed_by.entry(it).or_default());
            }
            Belief::Needs(slot, it) => return Some(self.slot(slot).needs.entry(*it).or_default()),
            Belief::IsCast(slot, bytes, name) => {
                return Some(self.slot(slot).is_cast.entry((*bytes, name)).or_default());
            }
            Belief::ReliesOn(claim, confidence) => {
                let known = self.relied_on.entry(claim).or_default();
                known.0 = known.0.max(*confidence);
                return Some(&mut known.1);
            }
        }
        None
    }

    /// Whether a store or an initialiser gives the slot this constant.
    pub fn is_given(&self, slot: &Slot, value: i128) -> bool {
        self.slots.get(slot).is_some_and(|known| {
            let mut initial = known.starts.iter().flat_map(|it| *it);
            known
                .stores
                .iter()
                .any(|it| *it.0 == Provenance::Constant(value))
                || initial.any(|it| it.0 == *slot && it.1 == Initial::Numbers(value, value))
        })
    }

    /// Whether the claim holds of the static objects, and of a structure that is all zeros. `None`
    /// if that is not known.
    pub fn holds_at_start(&self, claim: &Claim) -> Option<bool> {
        let starts = |slot: &Slot| self.slots.get(slot).into_iter().flat_map(|it| &it.starts);
        let value_in = |values: &[(Slot, Initial)], slot: &Slot| {
            let given = values.iter().find(|it| it.0 == *slot);
            given.map_or(Initial::ZERO, |it| it.1)
        };
        if claim.holder().as_record().is_none() {
            return claim.holds_of(|slot| {
                let mut values = starts(slot).map(|it| value_in(it, slot));
                let first = values.next().unwrap_or(Initial::ZERO);
                // The programs of one project may each define the variable.
                match values.all(|it| it == first) {
                    true => first,
                    false => Initial::Unknown,
                }
            });
        }
        let objects = claim.slots().into_iter().flat_map(starts);
        let objects = objects.copied().chain([&[][..]]);
        let outcomes = Vec::from_iter(objects.map(|it| claim.holds_of(|slot| value_in(it, slot))));
        match outcomes.contains(&Some(false)) {
            true => Some(false),
            false => (!outcomes.contains(&None)).then_some(true),
        }
    }
}
