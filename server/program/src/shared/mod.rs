//! State that outlives a call: who races on it, and the invariants of what is private.
//!
//! Contracts rest on both, so this comes before them, and knows each callee by its effects alone.

mod effects;
mod invariants;
mod locksets;
mod races;
mod starts;
mod teams;
mod threads;

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_mir::Shared;
use loophead_strategies::Cancelled;

use self::effects::ProgramEffects;
pub(crate) use self::starts::Starts;
use self::threads::Concurrency;
use crate::database::Database;
use crate::environment::{Races, SharedState};

/// It takes other files' functions to do anything, since their summaries may rest on its results.
pub(crate) fn find(db: &Database) -> Result<Arc<SharedState>, Cancelled> {
    db.visit.get_or(&db.code_key(), || search(db))
}

fn search(db: &Database) -> Result<SharedState, Cancelled> {
    let _phase = tracing::trace_span!("invariants").entered();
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
    invariants::find(db, &mut shared)?;
    Ok(shared)
}
