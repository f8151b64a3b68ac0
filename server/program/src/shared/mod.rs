//! State that outlives a call: who races on it, and its invariants.
//!
//! Contracts rest on both, so this comes before them, and knows each callee by its effects alone.

mod effects;
mod inferred;
mod locksets;
mod races;
mod ranges;
mod starts;
mod teams;
mod threads;
mod trials;

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_contracts::stated::Basis;
use loophead_mir::{Claim, Shared};
use loophead_strategies::Cancelled;

use self::effects::ProgramEffects;
pub(crate) use self::starts::Starts;
use self::threads::Concurrency;
use crate::database::Database;
use crate::environment::{Races, SharedState};
use crate::inference::Attempt;

/// It takes other files' functions to do anything, since their summaries may rest on its results.
pub(crate) fn find(db: &Database) -> Result<Arc<SharedState>, Cancelled> {
    let shared = db.visit.get_or(&db.code_key(), || {
        let _phase = tracing::trace_span!("invariants").entered();
        let mut shared = with_races(db)?;
        ranges::find(db, &mut shared)?;
        inferred::add(db, shared)
    })?;
    db.invariants.get_or_init(|| shared.described.clone());
    Ok(shared)
}

/// How the functions fare that may break a project's claims.
pub(crate) fn attempts(db: &Database, claims: &[&Claim]) -> Result<Vec<Attempt>, Cancelled> {
    let context = (&with_races(db)?, &trials::Resolver::new(db));
    trials::attempts(db, context, claims, Basis::Believed)
}

fn with_races(db: &Database) -> Result<SharedState, Cancelled> {
    let (mut shared, components) = (SharedState::default(), 0..db.links.graph.components.len());
    if let Some(concurrency) = Concurrency::of(db) {
        shared.races = Arc::new(Races::Everywhere);
        let effects = ProgramEffects::of(db, components.clone(), &shared)?;
        shared.races = races::find(db, &concurrency, &effects, None)?;
        // A pointer that is not racy can be followed, which shows accesses to the variables that it leads to.
        let has_pointers =
            |racy: &BTreeSet<Shared>| racy.iter().any(|it| !matches!(it, Shared::Global(..)));
        let unclear =
            Vec::from_iter(components.filter(|it| shared.races.involve(*it, has_pointers)));
        if !unclear.is_empty() {
            let closer = ProgramEffects::of(db, unclear, &shared)?;
            shared.races = races::find(db, &concurrency, &effects, Some(&closer))?;
        }
    }
    Ok(shared)
}
