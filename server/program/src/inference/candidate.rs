//! A claim with the evidence for it, and the objections that need no analysis.

use std::collections::{BTreeMap, BTreeSet};

use loophead_c::Name;
use loophead_mir::{Claim, Confidence, Holder, Initial, Provenance, Shape};

use super::evidence::{Evidence, Uses};

pub(crate) struct Candidate {
    pub claim: Claim,
    pub confidence: Confidence,
    /// It may well be a coincidence, and so is of use only if no other code can break it.
    pub needs_proof: bool,
    /// The code that it may settle.
    pub uses: Uses,
    /// The functions that allocate or store just what it describes.
    pub established_by: BTreeSet<Name>,
    /// The functions that store only values which they are given, and so leave it to other code.
    pub passed_on_by: BTreeSet<Name>,
    /// The functions that store a value from memory, which no contract of theirs will settle.
    pub copied_by: BTreeSet<Name>,
    /// Some static object gives a value to what it names.
    pub is_initialised: bool,
    /// Each static object is known to start with it true.
    pub holds_at_start: bool,
    /// After a trial, by function that may break it: how many of its checks there are not proved.
    pub writers: BTreeMap<Name, u32>,
}

impl Candidate {
    pub(super) fn new(claim: Claim) -> Candidate {
        Candidate {
            claim,
            confidence: Confidence::Guess,
            needs_proof: false,
            uses: Uses::default(),
            established_by: BTreeSet::new(),
            passed_on_by: BTreeSet::new(),
            copied_by: BTreeSet::new(),
            is_initialised: false,
            holds_at_start: false,
            writers: BTreeMap::new(),
        }
    }

    /// `None` if the syntax alone shows that the claim is false, or that no store need keep it.
    pub(super) fn screened(mut self, evidence: &Evidence) -> Option<Candidate> {
        use Provenance::{Block, Computed, Constant, Object};
        let (claim, slots) = (&self.claim, self.claim.slots());
        let known = Vec::from_iter(slots.iter().filter_map(|it| evidence.slots.get(it)));
        let stores = || known.iter().flat_map(|it| &it.stores);
        let excludes = |value: i128| {
            matches!(claim, Claim::NotNegative(..))
                && slots.len() == 1
                && claim.holds_of(|_| Initial::Numbers(value, value)) == Some(false)
        };
        // A function that tests what it has just stored only validates it.
        let mut admitted = known.iter().flat_map(|it| &it.admits);
        let is_doubted = admitted.any(|it| excludes(it.0) && stores().all(|own| own.1 != it.1));
        // An index that may be -1 is not always one, so its upper bound settles nothing.
        let has_sentinel = stores().any(|it| matches!(it.0, Constant(..0)));
        if is_doubted || (has_sentinel && self.confidence == Confidence::Likely) {
            self.confidence = Confidence::Guess;
        }
        let at_start = evidence.holds_at_start(claim);
        self.holds_at_start = at_start == Some(true);
        self.is_initialised = known.iter().any(|it| !it.starts.is_empty());
        // No check can stand on an initialiser, so one that is not understood counts against it.
        let is_false = at_start == Some(false)
            || (at_start.is_none()
                && (self.is_initialised || self.confidence == Confidence::Guess))
            || stores().any(|it| matches!(it.0, Constant(value) if excludes(*value)));
        // What no store in sight gives a value gets it from outside, as a packet's header does.
        let is_static = matches!(claim.holder(), Holder::Variable(it) if it.unit.is_some());
        let main = evidence.slots.get(slots[0]);
        let is_written = matches!(slots[0].shape, Shape::Array { .. })
            || main.is_some_and(|it| it.stores.iter().any(|it| *it.0 != Constant(0)))
            || (self.is_initialised && (!is_static || stores().next().is_some()));
        let is_overlaid = evidence.punned.contains(claim.holder())
            || (evidence.overlaid.contains(claim.holder()) && !slots[0].shape.is_pointer());
        let made = stores().filter(|it| matches!(it.0, Computed | Block | Object(_)));
        let makers = BTreeSet::from_iter(made.map(|it| it.1));
        let others = stores().map(|it| it.1).filter(|it| !makers.contains(it));
        self.passed_on_by = others.cloned().collect();
        let copies = stores().filter(|it| *it.0 == Provenance::Memory);
        self.copied_by = copies.map(|it| it.1.clone()).collect();
        (self.uses.lines > 0 && is_written && !is_false && !is_overlaid).then_some(self)
    }
}
