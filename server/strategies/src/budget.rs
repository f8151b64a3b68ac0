//! Limits on work. They count steps, so that every machine gives the same result.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};

use loophead_domains::Space;

/// Why a method gave no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    Cancelled,
    OutOfBudget,
    /// The proposed states were not inductive: a fault in a strategy.
    RecheckFailed,
}

/// A limit on one shared count of steps. The domain counts its own work.
#[derive(Clone)]
pub(crate) struct Budget<'a> {
    space: Space,
    charged: Rc<Cell<u64>>,
    limit: u64,
    cancelled: Option<&'a AtomicBool>,
}

impl<'a> Budget<'a> {
    pub fn unlimited(space: &Space, cancelled: Option<&'a AtomicBool>) -> Budget<'a> {
        Budget {
            space: space.clone(),
            charged: Rc::default(),
            limit: u64::MAX,
            cancelled,
        }
    }

    /// A part of this budget that ends after `steps` more steps at the latest.
    pub fn at_most(&self, steps: u64) -> Budget<'a> {
        Budget {
            limit: self.limit.min(self.spent().saturating_add(steps)),
            ..self.clone()
        }
    }

    pub fn spent(&self) -> u64 {
        self.space.steps() + self.charged.get()
    }

    pub fn remaining(&self) -> u64 {
        self.limit.saturating_sub(self.spent())
    }

    /// Counts work done outside the domain. A step is about one statement applied to intervals.
    pub fn charge(&self, steps: u64) -> Result<(), Stop> {
        self.charged.set(self.charged.get() + steps);
        self.poll()
    }

    pub fn poll(&self) -> Result<(), Stop> {
        if self
            .cancelled
            .is_some_and(|flag| flag.load(Ordering::Relaxed))
        {
            Err(Stop::Cancelled)
        } else if self.remaining() == 0 {
            Err(Stop::OutOfBudget)
        } else {
            Ok(())
        }
    }
}
