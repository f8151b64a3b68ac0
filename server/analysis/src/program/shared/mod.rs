//! State that outlives a call: who races on it, and the invariants of what is private.
//!
//! This comes before the summaries, which depend on it. It knows callees by their `sketch`es.

mod invariants;
mod races;
mod shelters;
mod sketch;
mod threads;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use loophead_ir::Range;
use loophead_lower::Shared;

pub(super) use invariants::Stores;
pub(super) use races::Races;
pub(super) use sketch::Sketch;

use super::cache::{Cache, Visit};
use super::index::{Index, Privacy};
use crate::Cancelled;

/// As an invariant: any value. The stores are still listed.
const ANY_VALUE: Range = Range::signed(96);

#[derive(Default)]
pub(super) struct SharedState {
    races: Arc<Races>,
    invariants: BTreeMap<Shared, Range>,
    /// While the invariants are first looked for: all private state has `ANY_VALUE`.
    lists_all_stores: bool,
}

pub(super) fn find(
    index: &Index,
    cache: (&Cache, Visit),
    cancel: &AtomicBool,
) -> Result<SharedState, Cancelled> {
    let _phase = tracing::trace_span!("invariants").entered();
    let mut shared = SharedState::default();
    let writers = invariants::writers(index);
    let concurrency = threads::Concurrency::of(index);
    if concurrency.is_shown() {
        shared.races = Arc::new(Races::Everywhere);
        let sketches =
            sketch::Sketches::of(index, 0..index.functions.len(), &shared, cache, cancel)?;
        shared.races = races::find(index, &concurrency, &sketches, None, cache);
        // With fewer races, lowering follows more pointers, and asks about the variables they lead to.
        let component_of = &index.links.graph.component_of;
        let mut unclear = (0..index.functions.len())
            .filter(|id| shared.races.involve_pointers(component_of[*id]))
            .peekable();
        if unclear.peek().is_some() {
            let closer = sketch::Sketches::of(index, unclear, &shared, cache, cancel)?;
            shared.races = races::find(index, &concurrency, &sketches, Some(&closer), cache);
        }
    }
    if !writers.is_empty() {
        let sketches = sketch::Sketches::below(index, &writers, &shared, cache, cancel)?;
        invariants::Search {
            index,
            sketches: &sketches,
            cache,
            cancel,
        }
        .find(&writers, &mut shared)?;
    }
    Ok(shared)
}

impl SharedState {
    pub fn invariant(&self, state: &Shared, privacy: &Privacy) -> Option<Range> {
        match self.lists_all_stores {
            true => invariants::is_private(state, privacy).then_some(ANY_VALUE),
            false => self.invariants.get(state).copied(),
        }
    }

    pub fn is_watched(&self, state: &Shared, privacy: &Privacy) -> bool {
        self.races.is_watched(state, privacy)
    }

    pub fn has_threads(&self) -> bool {
        !matches!(*self.races, Races::None)
    }

    pub fn is_racy(&self, state: &Shared, component: usize) -> bool {
        self.races.is_racy(state, component)
    }

    pub fn has_races(&self, component: usize) -> bool {
        self.races.involve(component)
    }
}
