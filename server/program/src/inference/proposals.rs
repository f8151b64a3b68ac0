//! The claims that the code's beliefs suggest.

use std::collections::{BTreeMap, BTreeSet};

use loophead_c::Name;
use loophead_mir::{Claim, Confidence, Initial, Polynomial, Provenance, Shape, Slot};

use super::candidate::Candidate;
use super::evidence::{Evidence, OfSlot, Shown, Uses};

/// A pointer whose blocks are sized in more ways than this gets claims for the commonest.
const MOST_SIZES: usize = 3;

struct Proposals<'a> {
    evidence: &'a Evidence<'a>,
    found: BTreeMap<Claim, Candidate>,
}

/// In the order of their claims.
pub(crate) fn propose<'a>(beliefs: impl Iterator<Item = Shown<'a>>) -> Vec<Candidate> {
    let evidence = Evidence::new(beliefs);
    let mut proposals = Proposals {
        evidence: &evidence,
        found: BTreeMap::new(),
    };
    for (claim, (confidence, uses)) in &evidence.relied_on {
        proposals.add_relied_on(claim, *confidence, uses);
    }
    for (slot, known) in &evidence.slots {
        if let Shape::Pointer { .. } | Shape::Array { length: None, .. } = slot.shape {
            proposals.add_sizes(slot, known);
            proposals.add_constant_size(slot, known);
        }
    }
    let found = proposals.found.into_values();
    Vec::from_iter(found.filter_map(|it| it.screened(&evidence)))
}

impl Proposals<'_> {
    fn add(&mut self, claim: Claim, confidence: Confidence, uses: &Uses) -> &mut Candidate {
        let known = self.found.entry(claim);
        let known = known.or_insert_with_key(|it| Candidate::new(it.clone()));
        known.confidence = known.confidence.max(confidence);
        known.uses.absorb(uses);
        known
    }

    /// `p == 0 || count(p) >= n`, and the guess that `n` is 0 wherever `p` is null.
    fn add_size(
        &mut self,
        (slot, bytes): (&Slot, Polynomial<Slot>),
        confidence: Confidence,
        uses: &Uses,
    ) -> &mut Candidate {
        let room = |is_nullable| Claim::Room {
            pointer: slot.clone(),
            bytes: bytes.clone(),
            type_name: None,
            is_nullable,
        };
        if slot.shape.is_pointer() && bytes.offset() == 0 {
            self.add(room(false), Confidence::Guess, uses);
        }
        self.add(room(true), confidence, uses)
    }

    fn add_relation(
        &mut self,
        (sum, unless_null): (Polynomial<Slot>, Option<&Slot>),
        confidence: Confidence,
        uses: &Uses,
    ) {
        if sum.is_linear() && sum.as_constant().is_none() {
            let pointer = unless_null.filter(|it| it.shape.is_pointer());
            self.add(Claim::NotNegative(sum, pointer.cloned()), confidence, uses);
        }
    }

    fn add_relied_on(&mut self, claim: &Claim, confidence: Confidence, uses: &Uses) {
        let Claim::Ordered(low, high) = claim else {
            self.add(claim.clone(), confidence, uses);
            return;
        };
        let evidence = self.evidence;
        let opposite = Claim::Ordered(high.clone(), low.clone());
        let is_outweighed = evidence.relied_on.get(&opposite).is_some_and(|it| {
            it.0 == Confidence::Firm && (confidence < it.0 || uses.lines <= it.1.lines)
        });
        let known = |slot: &Slot| evidence.slots.get(slot);
        let writers = |slot: &Slot| {
            let stores = known(slot).into_iter().flat_map(|it| &it.stores);
            BTreeSet::from_iter(stores.map(|it| it.1.clone()))
        };
        // The one that is moved is the cursor.
        let cursor = [high, low].into_iter().max_by_key(|it| writers(it).len());
        if let Some(cursor) = cursor.and_then(known).filter(|_| !is_outweighed) {
            // Each test of the two guards a few accesses.
            let uses = cursor.offsets.at_most(3 * uses.lines);
            let candidate = self.add(claim.clone(), confidence, &uses);
            if confidence == Confidence::Firm {
                candidate.established_by = &writers(low) & &writers(high);
            }
        }
    }

    /// The sizes that other slots give: `count(items) >= cap`, and then `used <= cap`.
    fn add_sizes(&mut self, slot: &Slot, known: &OfSlot) {
        let element = slot.shape.element().unwrap_or(0).max(1);
        let is_compared = |used: &Polynomial<Slot>, cap: &Polynomial<Slot>| {
            let both = used.as_atom().zip(cap.as_atom());
            let compares = |it: &Slot| Some(&self.evidence.slots.get(it)?.compares);
            both.is_some_and(|(used, cap)| compares(cap).is_some_and(|it| it.contains(used)))
        };
        let mut unexplained = known.stays_below.clone();
        for (bytes, allocators) in common_sizes(known) {
            let count = bytes.divided(element);
            let cap = count.as_ref().map(Polynomial::without_offset);
            let limits = known.stays_below.iter();
            let limits =
                limits.filter(|it| cap.iter().any(|cap| *it.0 == cap || is_compared(it.0, cap)));
            let limits = Vec::from_iter(limits);
            let confidence = match limits.is_empty() {
                true => Confidence::Guess,
                false => Confidence::Firm,
            };
            // Few of the accesses with no guard in sight will be proved.
            let guarded: u32 = limits.iter().map(|it| it.1.lines).sum();
            let uses = known.offsets.at_most(guarded + 1 + known.offsets.lines / 4);
            self.add_size((slot, bytes), confidence, &uses)
                .established_by = allocators;
            let Some(count) = count else {
                continue;
            };
            let cap = count.without_offset();
            for (limit, uses) in limits {
                self.add_relation((cap.minus(limit), None), Confidence::Firm, uses);
                unexplained.remove(limit);
            }
            for (index, uses) in &known.is_indexed_by {
                let room = count.minus(index).shifted(-1);
                self.add_relation((room, Some(slot)), Confidence::Guess, uses);
            }
            let of_cap = cap.as_atom().and_then(|it| self.evidence.slots.get(it));
            for used in of_cap.into_iter().flat_map(|it| &it.compares) {
                let room = cap.minus(&Polynomial::atom((*used).clone()));
                self.add_relation((room, None), Confidence::Guess, &known.offsets.at_most(1));
            }
        }
        // Where the code has `2 * width` and `4 * width`, something else decides which applies.
        let is_excessive = |limit: &Polynomial<Slot>| {
            let limits = known.stays_below.keys().map(|it| it.scaled(element));
            let mut sizes = known.allocates.keys().map(|&it| it.clone()).chain(limits);
            sizes.any(|it| limit.scaled(element).minus(&it).is_increasing())
        };
        for (limit, uses) in unexplained.into_iter().filter(|it| !is_excessive(it.0)) {
            self.add_size((slot, limit.scaled(element)), Confidence::Firm, &uses);
        }
    }

    /// `count(table) >= 256`, or `bytes(context) >= sizeof(struct job)`.
    fn add_constant_size(&mut self, slot: &Slot, known: &OfSlot) -> Option<()> {
        let element = slot.shape.element().filter(|_| slot.shape.is_pointer())?;
        let stored = Vec::from_iter(known.stores.iter().filter_map(|it| match it.0 {
            Provenance::Object(bytes) => Some((*bytes, it.1)),
            _ => None,
        }));
        let initial = known
            .starts
            .iter()
            .flat_map(|it| *it)
            .filter_map(|it| match it.1 {
                Initial::Object {
                    bytes,
                    is_string: false,
                } if it.0 == *slot => Some(bytes),
                _ => None,
            });
        let least = stored.iter().map(|it| it.0).chain(initial).min();
        let needs = known
            .needs
            .last_key_value()
            .map(|it| (it.0 * element, it.1));
        let is_sized = known.stores.iter().any(|it| *it.0 == Provenance::Block);
        (!is_sized).then_some(())?;
        let (mut uses, mut name) = (known.offsets.clone(), None);
        let (bytes, confidence) = match (least, needs) {
            (Some(least), Some((needed, _))) if needed <= least => (needed, Confidence::Firm),
            (Some(least), _) => (least, Confidence::Guess),
            (None, Some((needed, _))) if known.stays_below.is_empty() => (needed, Confidence::Firm),
            (None, _) => return None,
        };
        for (&(size, type_name), casts) in known.is_cast.iter().filter(|it| it.0.0 <= bytes) {
            uses.absorb(casts);
            name = name.or(type_name.clone().filter(|_| size == bytes));
        }
        (bytes > element).then_some(())?;
        let claim = Claim::Room {
            pointer: slot.clone(),
            bytes: Polynomial::constant(bytes),
            type_name: name,
            is_nullable: true,
        };
        // In `struct view v = {three, 3}`, the 3 is what says how much there is.
        let mut counts = known.stays_below.keys().filter_map(|it| it.as_atom());
        let is_counted = counts.any(|it| self.evidence.is_given(it, bytes / element.max(1)));
        let candidate = self.add(claim, confidence, &uses);
        candidate.established_by = stored.into_iter().map(|it| it.1.clone()).collect();
        candidate.needs_proof = is_counted && confidence == Confidence::Guess;
        for (index, uses) in &known.is_indexed_by {
            let room = index.scaled(-1).shifted(bytes / element.max(1) - 1);
            self.add_relation((room, None), Confidence::Guess, uses);
        }
        Some(())
    }
}

/// The sizes of the slot's blocks, each with the functions that allocate at least that much.
fn common_sizes(known: &OfSlot) -> Vec<(Polynomial<Slot>, BTreeSet<Name>)> {
    let mut sizes: BTreeMap<_, (i128, BTreeSet<Name>)> = BTreeMap::new();
    for (bytes, uses) in &known.allocates {
        let alike = sizes.entry(bytes.without_offset());
        let (offset, functions) = alike.or_insert((bytes.offset(), BTreeSet::new()));
        // A size below the count comes from pairing a block with the wrong store.
        *offset = match bytes.offset().min(*offset) {
            ..0 => bytes.offset().max(*offset).min(0),
            least => least,
        };
        functions.extend(uses.functions.iter().cloned());
    }
    let mut sizes = Vec::from_iter(sizes.into_iter().map(|it| (it.0.shifted(it.1.0), it.1.1)));
    // Of `size` and `2 * size`, only the first holds of every block.
    let all = Vec::from_iter(sizes.iter().map(|it| it.0.clone()));
    sizes.retain(|it| !all.iter().any(|other| it.0.minus(other).is_increasing()));
    sizes.sort_by_key(|it| std::cmp::Reverse(it.1.len()));
    sizes.truncate(MOST_SIZES);
    sizes
}
