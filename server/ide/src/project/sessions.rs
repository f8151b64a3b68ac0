//! The files that are in memory, within a bound. One that is dropped is parsed again if it is needed.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use loophead_program::{Session, locked};
use rustc_hash::FxHashMap;

const MOST_BYTES: usize = 128 << 20;
/// A file's analysis makes its session about this many times larger.
const GROWTH: usize = 3;

/// From the cheapest to lose.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Phase {
    /// It is wanted again only to follow a call that may break one of its preconditions.
    Finished,
    Parsed,
    /// Its analysis has begun, or a call has been followed into it.
    Active,
}

impl Phase {
    fn bytes_of(self, session: &Session) -> usize {
        session.bytes() * if self == Phase::Parsed { 1 } else { GROWTH }
    }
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
    bytes: usize,
    time: u64,
}

impl Sessions {
    pub fn new(is_bounded: bool) -> Sessions {
        Sessions {
            is_bounded,
            kept: Mutex::default(),
        }
    }

    pub fn get(&self, file: usize) -> Option<Arc<Session>> {
        let kept = locked(&self.kept);
        kept.by_file.get(&file).map(|it| it.0.clone())
    }

    pub fn put(&self, file: usize, session: Arc<Session>, phase: Phase) {
        // Freeing takes a while, so what is dropped outlives the lock.
        let mut dropped = Vec::new();
        let mut kept = locked(&self.kept);
        dropped.extend(kept.remove(file));
        kept.time += 1;
        let rank = (phase, kept.time);
        kept.bytes += phase.bytes_of(&session);
        kept.ranks.insert((rank, file));
        kept.by_file.insert(file, (session, rank));
        // The largest file is not counted, or it would push out all the others and then go itself.
        let sizes = kept.by_file.values().map(|it| it.1.0.bytes_of(&it.0));
        let largest = sizes.max().unwrap_or(0);
        while self.is_bounded
            && kept.bytes > MOST_BYTES + largest
            && let Some(&(rank, other)) = kept.ranks.iter().find(|it| it.1 != file)
            && rank.0 <= phase
        {
            dropped.extend(kept.remove(other));
        }
    }

    pub fn remove(&self, file: usize) -> Option<Arc<Session>> {
        locked(&self.kept).remove(file)
    }

    pub fn clear(&self) {
        let _freed_after_the_lock = std::mem::take(&mut *locked(&self.kept));
    }
}

impl Kept {
    fn remove(&mut self, file: usize) -> Option<Arc<Session>> {
        let (session, rank) = self.by_file.remove(&file)?;
        self.ranks.remove(&(rank, file));
        self.bytes -= rank.0.bytes_of(&session);
        Some(session)
    }
}
