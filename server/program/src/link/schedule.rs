//! Works through the call graph's components in parallel, each as soon as those it needs are done.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use loophead_strategies::Cancelled;
use rayon::ScopeFifo;

use super::call_graph::{CallGraph, Component};
use crate::guard::poll;

#[derive(Clone, Copy)]
pub(crate) enum Order {
    CalleesFirst,
    CallersFirst,
}

/// A phase's result for each function, once it is there.
pub(crate) type Slots<T> = Vec<OnceLock<T>>;

type Work<'a> = &'a (dyn Fn(&Component) -> Result<(), Cancelled> + Sync);

struct Schedule<'a> {
    graph: &'a CallGraph,
    order: Order,
    is_chosen: &'a [bool],
    /// By component: how many of those that it needs are not yet done.
    awaited: Vec<AtomicUsize>,
    work: Work<'a>,
    is_cancelled: AtomicBool,
}

impl Order {
    /// The components that `component` waits for, and those that wait for it.
    fn neighbours(self, component: &Component) -> [&[usize]; 2] {
        match self {
            Order::CalleesFirst => [&component.below, &component.above],
            Order::CallersFirst => [&component.above, &component.below],
        }
    }
}

impl CallGraph {
    pub fn slots<T>(&self) -> Slots<T> {
        self.callees.iter().map(|_| OnceLock::new()).collect()
    }

    /// Works on each chosen component that has nothing in `done` yet.
    pub fn for_each_component<T>(
        &self,
        order: Order,
        mut is_chosen: Vec<bool>,
        done: &Slots<T>,
        work: Work,
    ) -> Result<(), Cancelled> {
        for (is_chosen, component) in is_chosen.iter_mut().zip(&self.components) {
            *is_chosen &= done[component.members[0]].get().is_none();
        }
        let count = |it| {
            let [needed, _] = order.neighbours(it);
            needed.iter().filter(|other| is_chosen[**other]).count()
        };
        let counts: Vec<usize> = self.components.iter().map(count).collect();
        let schedule = Schedule {
            graph: self,
            order,
            is_chosen: &is_chosen,
            awaited: counts.iter().copied().map(AtomicUsize::new).collect(),
            work,
            is_cancelled: AtomicBool::new(false),
        };
        rayon::scope_fifo(|scope| {
            let ready = (0..counts.len()).filter(|index| is_chosen[*index] && counts[*index] == 0);
            ready.for_each(|index| schedule.start(index, scope));
        });
        poll(&schedule.is_cancelled)
    }
}

impl Schedule<'_> {
    fn start<'scope>(&'scope self, index: usize, scope: &ScopeFifo<'scope>) {
        scope.spawn_fifo(move |scope| {
            let component = &self.graph.components[index];
            if (self.work)(component).is_err() {
                return self.is_cancelled.store(true, Ordering::Relaxed);
            }
            for &next in self.order.neighbours(component)[1] {
                if self.is_chosen[next] && self.awaited[next].fetch_sub(1, Ordering::AcqRel) == 1 {
                    self.start(next, scope);
                }
            }
        });
    }
}
