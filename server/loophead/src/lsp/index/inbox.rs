//! Where the other threads tell the indexer of changes.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use loophead_ide::Cancelled;

use crate::lsp::lock;

/// A pause in typing that is this long starts a pass.
const QUIET: Duration = Duration::from_millis(300);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Change {
    /// The text of a file, which may soon change again.
    Text,
    /// Which files there are on disk, or how they are built.
    Layout,
    /// Which documents are open.
    Documents,
    Settings,
}

#[derive(Default)]
pub struct Inbox {
    pending: Mutex<Pending>,
    has_news: Condvar,
}

#[derive(Default)]
struct Pending {
    /// When the next pass is due.
    due: Option<Instant>,
    has_new_layout: bool,
    /// Stops the pass that is running.
    cancel: Arc<AtomicBool>,
    /// That pass gives way to any change.
    is_yielding: bool,
}

/// The go-ahead for one pass.
pub struct Ticket {
    pub cancel: Arc<AtomicBool>,
    pub has_new_layout: bool,
}

impl Ticket {
    pub fn poll(&self) -> Result<(), Cancelled> {
        loophead_ide::poll(&self.cancel)
    }
}

impl Inbox {
    pub fn post(&self, change: Change) {
        let mut pending = lock(&self.pending);
        if pending.is_yielding || change == Change::Settings {
            pending.cancel.store(true, Ordering::Relaxed);
        }
        pending.has_new_layout |= change == Change::Layout;
        let now = Instant::now();
        pending.due = Some(match change {
            // A pass that is due already is not put off.
            Change::Text | Change::Layout => {
                pending.due.filter(|it| *it <= now).unwrap_or(now + QUIET)
            }
            Change::Documents | Change::Settings => now,
        });
        self.has_news.notify_one();
    }

    /// A pass works on until the open documents have their views, or steady typing would keep those
    /// from them for ever. After that, newer changes come first.
    pub(super) fn yield_from_now(&self) {
        let mut pending = lock(&self.pending);
        pending.is_yielding = true;
        pending
            .cancel
            .fetch_or(pending.due.is_some(), Ordering::Relaxed);
    }

    /// Waits until a pass is due. False if nothing is posted within `patience`.
    pub(super) fn wait(&self, patience: Duration) -> bool {
        let (mut pending, limit) = (lock(&self.pending), Instant::now() + patience);
        while let Some(rest) = pending
            .due
            .unwrap_or(limit)
            .checked_duration_since(Instant::now())
        {
            let woken = self.has_news.wait_timeout(pending, rest);
            pending = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        pending.due.is_some()
    }

    /// Starts a pass, which sees all that has been posted.
    pub(super) fn take(&self) -> Ticket {
        let mut pending = lock(&self.pending);
        let has_new_layout = std::mem::take(&mut *pending).has_new_layout;
        Ticket {
            cancel: pending.cancel.clone(),
            has_new_layout,
        }
    }
}
