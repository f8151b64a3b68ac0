//! The successive states of loop heads.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use loophead_domains::State;
use loophead_ir::Node;

/// How an iterate came from the one before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    /// Adds what reaches the head, and no more. The first iterate is one.
    Join,
    Widening,
    Narrowing,
    /// Goes back to a smaller state, to try a smaller threshold.
    Rollback,
    /// Begins a new sequence.
    Restart,
}

/// One of the successive states of a loop head. It need not be an invariant.
#[derive(Clone, Debug)]
pub struct Iterate {
    pub step: Step,
    pub state: State,
}

/// Counts the iterates at loop heads, and keeps them if asked to.
#[derive(Default)]
pub(crate) struct Log {
    count: Cell<u32>,
    iterates: Option<RefCell<BTreeMap<Node, Vec<Iterate>>>>,
}

impl Log {
    pub fn new(keeps_iterates: bool) -> Log {
        Log {
            count: Cell::new(0),
            iterates: keeps_iterates.then(RefCell::default),
        }
    }

    pub fn record(&self, head: Node, step: Step, state: &State) {
        self.count.set(self.count.get() + 1);
        if let Some(iterates) = &self.iterates {
            let state = state.clone();
            let mut iterates = iterates.borrow_mut();
            iterates
                .entry(head)
                .or_default()
                .push(Iterate { step, state });
        }
    }

    pub fn add_count(&self, iterations: u32) {
        self.count.set(self.count.get() + iterations);
    }

    pub fn count(&self) -> u32 {
        self.count.get()
    }

    pub fn into_iterates(self) -> BTreeMap<Node, Vec<Iterate>> {
        self.iterates.unwrap_or_default().into_inner()
    }
}
