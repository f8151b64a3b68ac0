//! The baseline of every paper: delayed widening at each loop head, then a descending sequence.

use loophead_domains::State;
use loophead_ir::Node;

use crate::Step;
use crate::budget::Stop;
use crate::engine::{Engine, Widening};
use crate::problem::{Certificate, Problem};

pub(crate) fn propose(problem: &Problem) -> Result<Certificate, Stop> {
    widen_then_narrow(problem, &mut DelayedWidening)
}

/// An ascending and a descending sequence on each nest.
pub(crate) fn widen_then_narrow(
    problem: &Problem,
    widening: &mut dyn Widening,
) -> Result<Certificate, Stop> {
    Engine::run(problem, |engine, nest| {
        engine.ascend(nest, widening)?;
        engine.descend(nest)
    })
}

pub(crate) struct DelayedWidening;

impl Widening for DelayedWidening {
    fn widen(&mut self, engine: &Engine, head: Node, arriving: &State) -> (Step, State) {
        delay(engine, head, arriving)
            .unwrap_or_else(|| (Step::Widening, engine.iterate(head).widen(arriving)))
    }
}

/// A join, if the head has had only one iterate: relations show once there are two.
pub(crate) fn delay(engine: &Engine, head: Node, arriving: &State) -> Option<(Step, State)> {
    (engine.changes(head) < 2).then(|| join(engine, head, arriving))
}

pub(crate) fn join(engine: &Engine, head: Node, arriving: &State) -> (Step, State) {
    (Step::Join, engine.iterate(head).join(arriving))
}
