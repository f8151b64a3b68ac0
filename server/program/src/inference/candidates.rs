//! The claims that the code's beliefs suggest.

use std::collections::{BTreeMap, BTreeSet};

use loophead_c::Name;
use loophead_mir::{Claim, Confidence, Holder, Initial, Polynomial, Provenance, Shape, Slot};

use super::evidence::{Evidence, OfSlot, Shown, Uses};

/// A pointer whose blocks are sized in more ways than this gets claims for the commonest.
const MOST_SIZES: usize = 3;

#[derive(Clone)]
pub(crate) struct Candidate {
    pub claim: Claim,
    pub confidence: Confidence,
    /// The code that it may settle.
    pub uses: Uses,
    /// The functions that allocate or store just what it describes.
    pub established_by: BTreeSet<Name>,
    /// The functions that store only values which they are given, and so leave it to other code.
    pub passed_on_by: BTreeSet<Name>,
    /// Some static object gives a value to what it names.
    pub is_initialised: bool,
    /// Each static object is known to start with it true.
    pub holds_at_start: bool,
    /// After a trial, by function that may break it: how many of its checks there are not proved.
    pub writers: BTreeMap<Name, u32>,
}

struct Proposals<'a> {
    evidence: &'a Evidence<'a>,
    found: BTreeMap<Claim, (Confidence, Uses, BTreeSet<Name>)>,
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
    let found = proposals.found.into_iter();
    Vec::from_iter(found.filter_map(|(claim, it)| candidate(&evidence, claim, it)))
}

/// `None` if the syntax alone shows that the claim is false, or that no store need keep it.
fn candidate(
    evidence: &Evidence,
    claim: Claim,
    (confidence, uses, established_by): (Confidence, Uses, BTreeSet<Name>),
) -> Option<Candidate> {
    let slots = claim.slots();
    // The numbers in a packet's header are whatever the sender chose.
    if evidence.overlaid.contains(claim.holder()) && !slots[0].shape.is_pointer() {
        return None;
    }
    let known = Vec::from_iter(slots.iter().filter_map(|it| evidence.slots.get(it)));
    let stores = || known.iter().flat_map(|it| &it.stores);
    let is_broken_by = |value: i128| {
        matches!(claim, Claim::NotNegative(..))
            && slots.len() == 1
            && claim.holds_of(|_| Initial::Numbers(value, value)) == Some(false)
    };
    // A function that tests what it has just stored only validates it.
    let mut admitted = known.iter().flat_map(|it| &it.admits);
    let is_doubted = admitted.any(|it| is_broken_by(it.0) && stores().all(|own| own.1 != it.1));
    // An index that may be -1 is not always one, so its upper bound settles nothing.
    let has_sentinel = |it: &&(&Provenance, &Name)| matches!(it.0, Provenance::Constant(..0));
    let is_doubted =
        is_doubted || (confidence == Confidence::Likely && stores().any(|it| has_sentinel(&it)));
    let confidence = if is_doubted {
        Confidence::Guess
    } else {
        confidence
    };
    let is_initialised = known.iter().any(|it| !it.starts.is_empty());
    let is_constant = matches!(claim.holder(), Holder::Variable(it) if it.unit.is_some());
    let mut main = evidence
        .slots
        .get(slots[0])
        .into_iter()
        .flat_map(|it| &it.stores);
    // What no store in sight gives a value gets it from outside, where nothing checks it.
    let is_written = matches!(slots[0].shape, Shape::Array { .. })
        || main.any(|it| *it.0 != Provenance::Constant(0))
        || (is_initialised && (!is_constant || stores().next().is_some()));
    let holds_at_start = evidence.holds_at_start(&claim);
    if holds_at_start == Some(false)
        || (holds_at_start.is_none() && confidence == Confidence::Guess)
        || stores().any(|it| matches!(it.0, Provenance::Constant(value) if is_broken_by(*value)))
        || uses.lines == 0
        || !is_written
    {
        return None;
    }
    let is_made = |it: &Provenance| {
        matches!(
            it,
            Provenance::Computed | Provenance::Block | Provenance::Object(_)
        )
    };
    let makers = BTreeSet::from_iter(stores().filter(|it| is_made(it.0)).map(|it| it.1));
    let others = stores().map(|it| it.1).filter(|it| !makers.contains(it));
    Some(Candidate {
        passed_on_by: others.cloned().collect(),
        is_initialised,
        holds_at_start: holds_at_start.is_some(),
        writers: BTreeMap::new(),
        claim,
        confidence,
        uses,
        established_by,
    })
}

impl Proposals<'_> {
    /// Gives the functions that establish the claim.
    fn add(&mut self, claim: Claim, confidence: Confidence, uses: &Uses) -> &mut BTreeSet<Name> {
        let known = self.found.entry(claim).or_default();
        known.0 = known.0.max(confidence);
        known.1.absorb(uses);
        &mut known.2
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
        let against = evidence.relied_on.get(&opposite).map_or(0, |it| it.1.lines);
        let known = |slot: &Slot| evidence.slots.get(slot);
        let writers = |slot: &Slot| {
            let stores = known(slot).into_iter().flat_map(|it| &it.stores);
            BTreeSet::from_iter(stores.map(|it| it.1.clone()))
        };
        // The one that is moved is the cursor.
        let cursor = [high, low].into_iter().max_by_key(|it| writers(it).len());
        if let Some(cursor) = cursor.and_then(known).filter(|_| uses.lines > against) {
            // Each test of the two guards a few accesses.
            let uses = cursor.offsets.at_most(3 * uses.lines);
            *self.add(claim.clone(), confidence, &uses) = &writers(low) & &writers(high);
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
        let mut found = Vec::new();
        for (bytes, allocators) in common_sizes(known) {
            let count = bytes.divided(element);
            let cap = count.as_ref().map(Polynomial::without_offset);
            let limits = known.stays_below.iter();
            let limits =
                limits.filter(|it| cap.iter().any(|cap| *it.0 == cap || is_compared(it.0, cap)));
            found.push((bytes, allocators, count, Vec::from_iter(limits)));
        }
        for (bytes, allocators, count, limits) in found {
            let confidence = match limits.is_empty() {
                true => Confidence::Guess,
                false => Confidence::Firm,
            };
            let claim = Claim::Room(slot.clone(), bytes, None);
            // Few of the accesses with no guard in sight will be proved.
            let guarded: u32 = limits.iter().map(|it| it.1.lines).sum();
            let uses = known.offsets.at_most(guarded + 1 + known.offsets.lines / 4);
            self.add(claim, confidence, &uses).extend(allocators);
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
            let claim = Claim::Room(slot.clone(), limit.scaled(element), None);
            self.add(claim, Confidence::Firm, &uses);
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
        let claim = Claim::Room(slot.clone(), Polynomial::constant(bytes), name);
        let establishers = stored.into_iter().map(|it| it.1.clone());
        self.add(claim, confidence, &uses).extend(establishers);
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
        *offset = bytes.offset().min(*offset);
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
