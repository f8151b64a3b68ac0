//! Keeps the candidates that their writers bear out, and that settle more than they leave open.

use loophead_c::Name;
use loophead_mir::{Claim, Confidence, Slot};
use loophead_strategies::Cancelled;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::candidate::Candidate;

/// How one function that may break a claim fares, where all the claims of its trial are assumed.
#[derive(Clone, Serialize, Deserialize)]
pub struct Attempt {
    pub(crate) claim: Claim,
    pub(crate) function: Name,
    /// How many places in it are not shown to keep the claim.
    pub(crate) unproved: u32,
    /// It is bound to break the claim, or cannot be checked.
    pub(crate) is_refuted: bool,
}

pub(crate) fn select(
    mut candidates: Vec<Candidate>,
    mut trial: impl FnMut(&[&Claim]) -> Result<Vec<Attempt>, Cancelled>,
) -> Result<Vec<Candidate>, Cancelled> {
    // Dropping a candidate may cost another its proofs.
    while !candidates.is_empty() {
        let attempts = trial(&Vec::from_iter(candidates.iter().map(|it| &it.claim)))?;
        let mut by_claim: FxHashMap<&Claim, Vec<&Attempt>> = FxHashMap::default();
        for attempt in &attempts {
            by_claim.entry(&attempt.claim).or_default().push(attempt);
        }
        let before = candidates.len();
        candidates.retain_mut(|candidate| {
            let own = by_claim.remove(&candidate.claim).unwrap_or_default();
            candidate.writers.clear();
            for attempt in &own {
                let known = candidate
                    .writers
                    .entry(attempt.function.clone())
                    .or_default();
                *known = attempt.unproved.max(*known);
            }
            !own.iter().any(|it| it.is_refuted) && is_borne_out(candidate)
        });
        drop_lone_signs(&mut candidates);
        if candidates.len() == before {
            break;
        }
    }
    let all = Vec::from_iter(candidates.iter().map(|it| it.claim.clone()));
    candidates.retain(|it| !all.iter().any(|other| is_stronger(other, &it.claim)));
    Ok(candidates)
}

/// That an index which nothing tests is not negative settles no access without its upper bound.
fn drop_lone_signs(candidates: &mut Vec<Candidate>) {
    let mut claims_on: FxHashMap<Slot, usize> = FxHashMap::default();
    for slot in candidates.iter().flat_map(|it| it.claim.slots()) {
        *claims_on.entry(slot.clone()).or_default() += 1;
    }
    candidates.retain(|it| match (&it.claim, it.confidence) {
        (Claim::NotNegative(sum, _), Confidence::Likely) => {
            sum.as_atom().is_none_or(|slot| claims_on[slot] > 1)
        }
        _ => true,
    });
}

fn is_borne_out(candidate: &Candidate) -> bool {
    let (mut allocating, mut passing, mut doubtful, mut trusted) = (0, 0, 0, 0);
    for (function, unproved) in &candidate.writers {
        let count = match function {
            _ if candidate.established_by.contains(function) => &mut allocating,
            _ if candidate.passed_on_by.contains(function) => &mut passing,
            _ if *unproved == 0 => &mut 0,
            _ => {
                doubtful += unproved;
                continue;
            }
        };
        *count += unproved;
        trusted += 1;
    }
    let is_credible = match (candidate.confidence, &candidate.claim) {
        (Confidence::Guess, _) => passing + doubtful == 0,
        (Confidence::Likely, _) => doubtful == 0,
        // A buffer may be a string only once it has been filled.
        (_, Claim::String(_)) => doubtful == 0 || doubtful < trusted,
        (Confidence::Firm, _) => true,
    };
    // The trial knows no callee's contract and no caller, which settle about half of the rest.
    let weight = if matches!(candidate.claim, Claim::Ordered(..)) {
        2
    } else {
        3
    };
    let copiers = candidate.copied_by.intersection(&candidate.passed_on_by);
    let copying = copiers.filter(|it| candidate.writers.get(*it).is_some_and(|it| *it > 0));
    let cost = weight * doubtful + allocating + passing + copying.count() as u32;
    let is_worthwhile = 2 * candidate.uses.lines > cost;
    is_credible && is_worthwhile && (candidate.is_initialised || !candidate.writers.is_empty())
}

fn is_stronger(first: &Claim, second: &Claim) -> bool {
    use Claim::{NotNegative, Room};
    match (first, second) {
        _ if first == second => false,
        (NotNegative(strong, guard), NotNegative(weak, other)) => {
            (guard.is_none() || guard == other)
                && weak.minus(strong).as_constant().is_some_and(|it| it >= 0)
        }
        (
            Room {
                pointer,
                bytes,
                is_nullable,
                ..
            },
            Room {
                pointer: other,
                bytes: same,
                ..
            },
        ) => !is_nullable && pointer == other && bytes == same,
        _ => false,
    }
}
