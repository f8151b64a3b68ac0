//! Works through the call graph's components in parallel, each as soon as those it needs are done.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use rayon::ScopeFifo;

use super::index::CallGraph;
use crate::Cancelled;

#[derive(Clone, Copy)]
pub(super) enum Order {
    CalleesFirst,
    CallersFirst,
}

type Work<'a> = &'a (dyn Fn(usize) -> Result<(), Cancelled> + Sync);

struct Schedule<'a> {
    graph: &'a CallGraph,
    order: Order,
    is_chosen: &'a [bool],
    /// By component: how many of those that it needs are not yet done.
    awaited: Vec<AtomicUsize>,
    work: Work<'a>,
    is_cancelled: AtomicBool,
}

pub(super) fn for_each_component(
    graph: &CallGraph,
    order: Order,
    is_chosen: &[bool],
    work: Work,
) -> Result<(), Cancelled> {
    let counts = graph.components.iter().map(|component| {
        let needed = match order {
            Order::CalleesFirst => &component.below,
            Order::CallersFirst => &component.above,
        };
        needed.iter().filter(|other| is_chosen[**other]).count()
    });
    let counts: Vec<usize> = counts.collect();
    let awaited = counts.iter().copied().map(AtomicUsize::new).collect();
    let schedule = Schedule {
        graph,
        order,
        is_chosen,
        awaited,
        work,
        is_cancelled: AtomicBool::new(false),
    };
    rayon::scope_fifo(|scope| {
        let ready = (0..counts.len()).filter(|index| is_chosen[*index] && counts[*index] == 0);
        ready.for_each(|index| schedule.start(index, scope));
    });
    match schedule.is_cancelled.into_inner() {
        true => Err(Cancelled),
        false => Ok(()),
    }
}

impl Schedule<'_> {
    fn start<'scope>(&'scope self, index: usize, scope: &ScopeFifo<'scope>) {
        scope.spawn_fifo(move |scope| {
            if (self.work)(index).is_err() {
                return self.is_cancelled.store(true, Ordering::Relaxed);
            }
            let waiting = match self.order {
                Order::CalleesFirst => &self.graph.components[index].above,
                Order::CallersFirst => &self.graph.components[index].below,
            };
            for &next in waiting.iter().filter(|next| self.is_chosen[**next]) {
                if self.awaited[next].fetch_sub(1, Ordering::AcqRel) == 1 {
                    self.start(next, scope);
                }
            }
        });
    }
}
