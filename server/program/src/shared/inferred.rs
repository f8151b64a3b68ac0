//! The inferred invariants of a file or a whole program: its own, and those of its project.

use std::collections::BTreeSet;

use loophead_contracts::stated::{Basis, Conjunct};
use loophead_contracts::{AccessPath, Condition, Root, Term};
use loophead_mir::{Claim, Holder, Shared};
use loophead_strategies::Cancelled;

use super::trials::{Resolver, assuming, attempts};
use crate::database::Database;
use crate::environment::{Races, SharedState};
use crate::index::Id;
use crate::inference::{Candidate, InferredInvariant, propose, select};
use crate::link::Visibility;

/// `shared`, with the inferred invariants.
pub(super) fn add(db: &Database, shared: SharedState) -> Result<SharedState, Cancelled> {
    let inherited = &db.request.imports().inherited.value;
    let slots = inherited.claims.iter().flat_map(Claim::slots);
    let taken = BTreeSet::from_iter(slots.map(|it| &it.holder));
    let is_own =
        |it: &Holder| it.unit().is_some() || !(inherited.is_complete || taken.contains(it));
    let mut candidates = propose(db.index.beliefs(is_own));
    if candidates.is_empty() && inherited.claims.is_empty() {
        return Ok(shared);
    }
    let resolver = Resolver::new(db);
    let context = (&shared, &resolver);
    if !matches!(*shared.races, Races::None) {
        candidates.retain(|candidate| {
            let resolved = resolver.resolve([(&candidate.claim, Basis::Believed)].into_iter());
            !(resolved.iter()).any(|it| is_lost_to_races(db, &shared.races, candidate, &it.1))
        });
    }
    let kept = select(candidates, |it| attempts(db, context, it, Basis::Believed))?;
    let proved = proved(db, context, &kept)?;
    let basis = |it: &Claim| match proved.contains(&it) {
        true => Basis::Proved,
        false => Basis::Believed,
    };
    let own = kept
        .iter()
        .filter(|it| !it.needs_proof || proved.contains(&&it.claim));
    let all = inherited.claims.iter().chain(own.map(|it| &it.claim));
    let mut resolved = resolver.resolve(all.map(|it| (it, basis(it))));
    resolved.retain(|it| it.1.basis == Basis::Proved || !follows_from_range(&it.1, &shared));
    let describe = |(claim, conjunct): &(&Claim, std::sync::Arc<Conjunct>)| {
        let own = kept.binary_search_by(|it| it.claim.cmp(claim)).ok();
        let own = own.map(|it| InferredInvariant::of_candidate(&kept[it]));
        InferredInvariant {
            is_proved: conjunct.basis == Basis::Proved,
            ..own.unwrap_or_else(|| InferredInvariant::of(claim))
        }
    };
    Ok(SharedState {
        described: resolved.iter().map(describe).collect(),
        ..assuming(&shared, &resolved)
    })
}

/// The largest set of claims on private state that every writer keeps, given that set (Houdini).
fn proved<'a>(
    db: &Database,
    context: (&SharedState, &Resolver),
    kept: &'a [Candidate],
) -> Result<Vec<&'a Claim>, Cancelled> {
    let is_unbroken = |it: &&Candidate| it.holds_at_start && it.writers.values().all(|it| *it == 0);
    let unbroken = kept.iter().filter(is_unbroken);
    let resolved = context
        .1
        .resolve(unbroken.map(|it| (&it.claim, Basis::Proved)));
    let private = resolved
        .iter()
        .filter(|it| is_private(it.0, &it.1, &db.links.visibility));
    let mut claims = Vec::from_iter(private.map(|it| it.0));
    while !claims.is_empty() {
        let mut broken = attempts(db, context, &claims, Basis::Proved)?;
        broken.retain(|it| it.is_refuted || it.unproved > 0);
        if broken.is_empty() {
            break;
        }
        claims.retain(|claim| broken.iter().all(|it| it.claim != **claim));
    }
    Ok(claims)
}

/// Whether only the stores in sight can break the claim. Any copy of a pointer can change a string,
/// or the elements of a field.
fn is_private(claim: &Claim, conjunct: &Conjunct, visibility: &Visibility) -> bool {
    let is_addressed = |path: &AccessPath| match path {
        AccessPath::Memory { class, .. } => {
            (class.member).is_none_or(|it| !visibility.is_private_member(&it))
        }
        _ => false,
    };
    let is_hidden = |holder: &Holder| match (holder, claim) {
        (_, Claim::String(_)) | (Holder::Record(_), Claim::Elements(..)) => false,
        (Holder::Variable(symbol), _) => visibility.hidden(symbol).is_some(),
        (Holder::Record(record), _) => record.unit.is_some() && !conjunct.mentions(is_addressed),
    };
    conjunct.volatile.is_empty() && claim.slots().iter().all(|it| is_hidden(&it.holder))
}

fn follows_from_range(conjunct: &Conjunct, shared: &SharedState) -> bool {
    let [Term { path, .. }] = conjunct.holds.terms() else {
        return false;
    };
    let broken = Condition::over(&!conjunct.holds.formula(), &[Term::SUBJECT]);
    let range = state_of(path).and_then(|it| shared.invariants.get(&it));
    range.is_some_and(|it| !Condition::may_all_hold([it.strongest(), &broken]))
}

/// Whether threads race on the claim's slots in most of the functions that rely on it. Only what it says
/// of a single number would then hold of what they read.
fn is_lost_to_races(
    db: &Database,
    races: &Races,
    candidate: &Candidate,
    conjunct: &Conjunct,
) -> bool {
    let paths = conjunct.holds.terms().iter().map(|it| &it.path);
    let states = BTreeSet::from_iter(paths.filter_map(state_of));
    let has_pointer = (candidate.claim.slots().iter()).any(|it| it.shape.is_pointer());
    let relies =
        |id: &Id| (candidate.uses.functions).contains(&db.index.functions[*id].symbol.name);
    let is_racing = |id: &Id| {
        races.involve(db.links.graph.component_of[*id], |it| {
            !it.is_disjoint(&states)
        })
    };
    let (racing, others): (Vec<_>, Vec<_>) = db.index.ids().filter(relies).partition(is_racing);
    (has_pointer || states.len() > 1) && racing.len() > others.len()
}

/// The variable or field that a path names.
fn state_of(path: &AccessPath) -> Option<Shared> {
    match path {
        AccessPath::Memory {
            root: Root::Global(symbol),
            ..
        } => Some(Shared::Global(symbol.clone(), None)),
        AccessPath::Memory { class, .. } => class.member.map(Shared::Member),
        _ => None,
    }
}
