//! Tries claims about structures and variables on the functions that may break them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use loophead_c::AnnotationId;
use loophead_contracts::stated::{Basis, Conjunct, Invariant};
use loophead_function::{Upkeep, upkeep};
use loophead_memory::lower;
use loophead_mir::{Claim, ClaimResolver, Holder, Inferred, Slot};
use loophead_strategies::Cancelled;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::effects::ProgramEffects;
use crate::database::Database;
use crate::environment::{SharedState, View};
use crate::guard::guarded;
use crate::index::Id;
use crate::inference::Attempt;
use crate::questions::{Answers, Digested};

/// Each of the claims that can be put to use here, with what it means.
pub(super) type Resolved<'a> = Vec<(&'a Claim, Arc<Conjunct>)>;

/// The units of a file or a whole program.
pub(super) struct Resolver<'a>(Vec<ClaimResolver<'a>>);

impl<'a> Resolver<'a> {
    pub fn new(db: &'a Database) -> Self {
        let files = db.index.files.iter();
        Resolver(
            files
                .map(|it| ClaimResolver::new(&it.unit, it.id))
                .collect(),
        )
    }

    pub fn resolve<'c>(&self, claims: impl Iterator<Item = (&'c Claim, Basis)>) -> Resolved<'c> {
        let resolve = |(claim, basis)| {
            let mut units = self.0.iter();
            Some((claim, units.find_map(|it| it.resolve(claim, basis))?))
        };
        claims.filter_map(resolve).collect()
    }
}

/// `shared`, with these claims as its inferred invariants. Those that name a common slot make up one
/// invariant, so a function pays only for the ones that bear on the fields it uses.
pub(super) fn assuming(shared: &SharedState, claims: &Resolved) -> SharedState {
    let mut groups = petgraph::unionfind::UnionFind::new(claims.len());
    let mut first_with: FxHashMap<&Slot, usize> = FxHashMap::default();
    for (place, (claim, _)) in claims.iter().enumerate() {
        for slot in claim.slots() {
            groups.union(place, *first_with.entry(slot).or_insert(place));
        }
    }
    let (mut members, mut order) = (BTreeMap::<_, Vec<_>>::new(), FxHashMap::default());
    for (place, claim) in claims.iter().enumerate() {
        let first = *order.entry(groups.find(place)).or_insert(place);
        members.entry(first).or_default().push(claim);
    }
    let mut by_holder: FxHashMap<Holder, Inferred> = FxHashMap::default();
    for group in members.values() {
        let invariant = Arc::new(Invariant {
            bytes: group[0].0.holder().as_record().map(|it| it.bytes.into()),
            conjuncts: group.iter().map(|it| it.1.clone()).collect(),
        });
        let slots = group.iter().flat_map(|it| it.0.slots());
        for holder in BTreeSet::from_iter(slots.map(|it| &it.holder)) {
            let known = by_holder.entry(holder.clone()).or_default();
            known.push(invariant.clone());
        }
    }
    let inferred = by_holder.into_iter();
    SharedState {
        races: shared.races.clone(),
        invariants: shared.invariants.clone(),
        inferred: inferred.map(|it| (it.0, Digested::from(it.1))).collect(),
        ..SharedState::default()
    }
}

/// A claim that is tried as `Proved` must be kept with nothing taken for granted.
pub(super) fn attempts(
    db: &Database,
    (shared, resolver): (&SharedState, &Resolver),
    claims: &[&Claim],
    basis: Basis,
) -> Result<Vec<Attempt>, Cancelled> {
    let _phase = tracing::trace_span!("trial").entered();
    let resolved = resolver.resolve(claims.iter().map(|it| (*it, basis)));
    let (assumed, is_sure) = (assuming(shared, &resolved), basis == Basis::Proved);
    let by_id = resolved.iter().map(|it| (it.1.quote.annotation, it.0));
    let mut claims_with: FxHashMap<AnnotationId, Vec<&Claim>> = FxHashMap::default();
    by_id.for_each(|(id, claim)| claims_with.entry(id).or_default().push(claim));
    let mir = |id: Id| db.index.functions[id].mir.as_ref().ok();
    let may_break = |id: &Id| {
        mir(*id).is_some_and(|mir| mir.may_break(|it| Some(&*assumed.inferred.get(it)?.value)))
    };
    let writers = Vec::from_iter(db.index.ids().filter(may_break));
    let below = writers
        .iter()
        .flat_map(|id| &db.links.graph.component(*id).below);
    // Only a proof needs to know which callees rely on a claim.
    let effects = ProgramEffects::of(db, below.copied(), if is_sure { &assumed } else { shared })?;
    let try_writer = |&id: &Id| {
        let view = View::of(id, db, &assumed, &effects.summaries);
        let answers = Answers(&|it| view.answer(it));
        let holders = mir(id).into_iter().flat_map(|it| &*it.holders);
        let own = Vec::from_iter(holders.filter_map(|it| assumed.inferred.get(&it.0)));
        answers.remember(db.cache(id), &(db.index.functions[id].key, own), || {
            let (transcript, found) = answers.record(|answers| {
                let lowered = guarded(|| Some(lower(mir(id)?, &answers))).ok()??;
                let is_chosen = |it| claims_with.contains_key(&it);
                guarded(|| upkeep(&lowered, is_chosen, is_sure, db.request.cancel)).ok()
            });
            Ok((transcript, found.transpose()?))
        })
    };
    let found: Vec<_> = writers
        .par_iter()
        .map(try_writer)
        .collect::<Result<_, _>>()?;
    let mut attempts = Vec::new();
    let refute = |attempts: &mut Vec<Attempt>, id: Id, claim: &Claim| {
        let mut changed = mir(id)
            .into_iter()
            .flat_map(|it| &*it.holders)
            .filter(|it| it.1);
        let slots = claim.slots();
        if changed.any(|it| slots.iter().any(|slot| slot.holder == it.0)) {
            attempts.push(attempt(db, id, claim, None));
        }
    };
    for (&id, checks) in writers.iter().zip(&found) {
        let Some(checks) = &**checks else {
            claims.iter().for_each(|it| refute(&mut attempts, id, it));
            continue;
        };
        for contract in BTreeSet::from_iter(checks.iter().map(|it| it.contract)) {
            let own = Vec::from_iter(checks.iter().filter(|it| it.contract == contract));
            let claims = claims_with.get(&contract).into_iter().flatten();
            attempts.extend(claims.map(|claim| attempt(db, id, claim, Some(&own))));
        }
    }
    let usable = BTreeSet::from_iter(resolved.iter().map(|it| it.0));
    for claim in claims.iter().filter(|it| !usable.contains(*it)) {
        db.index
            .ids()
            .for_each(|id| refute(&mut attempts, id, claim));
    }
    Ok(attempts)
}

/// `checks` is `None` if the function cannot be checked.
fn attempt(db: &Database, id: Id, claim: &Claim, checks: Option<&[&Upkeep]>) -> Attempt {
    let open = checks.into_iter().flatten().filter(|it| !it.is_proved);
    Attempt {
        claim: claim.clone(),
        function: db.index.functions[id].symbol.name.clone(),
        unproved: BTreeSet::from_iter(open.map(|it| it.place)).len() as u32,
        is_refuted: checks.is_none_or(|all| all.iter().any(|it| it.is_refuted)),
    }
}
