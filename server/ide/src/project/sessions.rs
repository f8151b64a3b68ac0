//! The files that are in memory, within a bound. One that is dropped is parsed again if it is needed.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use loophead_program::{Session, locked};
use rustc_hash::FxHashMap;

const MOST_BYTES: usize = 240 << 20;
/// A finished file is wanted again only to follow a call that may break one of its preconditions.
const MOST_FINISHED_BYTES: usize = 24 << 20;

/// From the cheapest to lose.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Phase {
    Finished,
    Parsed,
    Begun,
}

/// A session's phase, and when it was last used.
type Rank = (Phase, u64);

pub(super) struct Sessions {
    is_bounded: bool,
    kept: Mutex<Kept>,
}

#[derive(Default)]
struct Kept {
    by_file: FxHashMap<usize, (Arc<Session>, Rank)>,
    ranks: BTreeSet<(Rank, usize)>,
    /// By phase.
    bytes: [usize; 3],
    time: u64,
}

impl Sessions {
    pub fn new(is_bounded: bool) -> Sessions {
        Sessions {
            is_bounded,
            kept: Mutex::default(),
        }
    }

    pub fn get(&self, file: usize) -> Option<(Arc<Session>, Phase)> {
        let kept = locked(&self.kept);
        kept.by_file.get(&file).map(|it| (it.0.clone(), it.1.0))
    }

    pub fn put(&self, file: usize, session: Arc<Session>, phase: Phase) {
        // Freeing takes a while, so what is dropped outlives the lock.
        let mut dropped = Vec::new();
        let mut kept = locked(&self.kept);
        dropped.extend(kept.remove(file));
        kept.time += 1;
        let rank = (phase, kept.time);
        kept.bytes[phase as usize] += session.bytes();
        kept.ranks.insert((rank, file));
        kept.by_file.insert(file, (session, rank));
        // One file is always kept, however large, so that it is not parsed twice in a row.
        while self.is_bounded
            && kept.is_full()
            && let Some(&(rank, other)) = kept.ranks.iter().find(|it| it.1 != file)
            && rank.0 <= phase
        {
            dropped.extend(kept.remove(other));
        }
    }

    pub fn clear(&self) {
        let _freed_after_the_lock = std::mem::take(&mut *locked(&self.kept));
    }
}

impl Kept {
    fn is_full(&self) -> bool {
        let has_finished = || {
            self.ranks
                .iter()
                .nth(1)
                .is_some_and(|it| it.0.0 == Phase::Finished)
        };
        self.bytes.iter().sum::<usize>() > MOST_BYTES
            || (self.bytes[Phase::Finished as usize] > MOST_FINISHED_BYTES && has_finished())
    }

    fn remove(&mut self, file: usize) -> Option<Arc<Session>> {
        let (session, rank) = self.by_file.remove(&file)?;
        self.ranks.remove(&(rank, file));
        self.bytes[rank.0 as usize] -= session.bytes();
        Some(session)
    }
}
