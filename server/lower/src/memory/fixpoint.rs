//! Translates blocks again and again, until the state at each one's start is stable.

use std::rc::Rc;

use loophead_ir::{Component, Wto};

use super::blocks::Translated;
use super::state::State;
use super::{Lowering, Output};
use crate::Input;
use crate::flow::BlockId;

/// How often an inner loop starts afresh from a new state at its entry. After that it keeps what it
/// has, so that deep nests cost no more than flat ones.
const MOST_RESTARTS: u8 = 3;

pub(super) struct Translation {
    pub inputs: Vec<Input>,
    pub prologue: Output,
    /// Indexed by block.
    pub blocks: Vec<Translated>,
    pub is_reached: Vec<bool>,
}

struct Iteration<'a> {
    order: &'a Wto,
    predecessors: Vec<Vec<BlockId>>,
    entry: Rc<State>,
    blocks: Vec<Option<Translated>>,
    /// The cells' growth when each block was last translated.
    growth: Vec<u32>,
    /// For each loop head, the state with which it was last entered, and how often that changed.
    entered: Vec<(Option<Rc<State>>, u8)>,
}

impl Iteration<'_> {
    fn start_over(&mut self) {
        self.blocks.fill_with(|| None);
        self.entered.fill((None, 0));
    }
}

impl Lowering<'_> {
    pub(super) fn translate_all(&mut self, order: &Wto) -> Translation {
        let count = self.flow.blocks.len();
        let mut predecessors = vec![Vec::new(); count];
        for block in order.order().iter().map(|node| node.index()) {
            for next in self.flow.blocks[block].exit.successors() {
                if predecessors[next].last() != Some(&block) {
                    predecessors[next].push(block);
                }
            }
        }
        let mut iteration = Iteration {
            order,
            predecessors,
            entry: Rc::default(),
            blocks: (0..count).map(|_| None).collect(),
            growth: vec![0; count],
            entered: vec![(None, 0); count],
        };
        self.start(&mut iteration);
        for node in order.order() {
            let start = self.joined(&iteration, node.index(), |_| true);
            self.update(&mut iteration, node.index(), start);
        }
        self.is_discovering = false;
        if !self.cells.is_empty() || !self.changing_sizes.is_empty() {
            iteration.start_over();
        }
        let (inputs, prologue) = self.start(&mut iteration);
        loop {
            let (growth, changing_sizes) = (self.cells.growth, self.changing_sizes.len());
            self.stabilise(&mut iteration, &order.components);
            if changing_sizes != self.changing_sizes.len() {
                iteration.start_over();
            } else if growth == self.cells.growth {
                break;
            }
        }
        let is_reached = iteration.blocks.iter().map(Option::is_some).collect();
        let blocks = iteration.blocks.into_iter().enumerate();
        let blocks = blocks
            .map(|(id, block)| block.unwrap_or_else(|| self.translate(id, Rc::default())))
            .collect();
        Translation {
            inputs,
            prologue,
            blocks,
            is_reached,
        }
    }

    fn start(&mut self, iteration: &mut Iteration) -> (Vec<Input>, Output) {
        let inputs = self.enter_function();
        iteration.entry = Rc::new(std::mem::take(&mut self.state));
        (inputs, std::mem::take(&mut self.out))
    }

    fn stabilise(&mut self, iteration: &mut Iteration, components: &[Component]) {
        for component in components {
            match component {
                Component::Node(node) => {
                    let start = self.joined(iteration, node.index(), |_| true);
                    self.update(iteration, node.index(), start);
                }
                Component::Loop { head, body } => self.stabilise_loop(iteration, *head, body),
            }
        }
    }

    fn stabilise_loop(
        &mut self,
        iteration: &mut Iteration,
        head: loophead_ir::Node,
        body: &[Component],
    ) {
        let (id, order) = (head.index(), iteration.order);
        let entry = self.joined(iteration, id, |from| {
            !order.loop_contains(head, loophead_ir::Node::new(from))
        });
        let (last_entry, restarts) = &mut iteration.entered[id];
        let mut start = iteration.blocks[id]
            .as_ref()
            .map(|block| block.start.clone());
        if *last_entry != entry && *restarts < MOST_RESTARTS {
            *restarts += 1;
            start = None;
        }
        last_entry.clone_from(&entry);
        start = self.join(start, entry);
        loop {
            self.update(iteration, id, start.clone());
            self.stabilise(iteration, body);
            let arriving = self.joined(iteration, id, |_| true);
            let next = self.join(start.clone(), arriving);
            if next == start {
                return;
            }
            start = next;
        }
    }

    fn join(&self, first: Option<Rc<State>>, second: Option<Rc<State>>) -> Option<Rc<State>> {
        match (first, second) {
            (Some(mut first), Some(second)) if first != second => {
                Rc::make_mut(&mut first).join(&second, &self.regions, &self.cells);
                Some(first)
            }
            (first, second) => first.or(second),
        }
    }

    /// The join of the states that arrive from the chosen predecessors.
    fn joined(
        &self,
        iteration: &Iteration,
        block: BlockId,
        chosen: impl Fn(BlockId) -> bool,
    ) -> Option<Rc<State>> {
        let predecessors = iteration.predecessors[block]
            .iter()
            .filter(|from| chosen(**from));
        let ways = predecessors
            .filter_map(|from| iteration.blocks[*from].as_ref())
            .flat_map(|from| from.ways_to(block));
        let initial = (block == 0).then(|| iteration.entry.clone());
        ways.fold(initial, |joined, way| {
            self.join(joined, Some(way.state.clone()))
        })
    }

    fn update(&mut self, iteration: &mut Iteration, block: BlockId, start: Option<Rc<State>>) {
        let is_current = iteration.growth[block] == self.cells.growth
            && iteration.blocks[block].as_ref().map(|known| &known.start) == start.as_ref();
        if !is_current {
            iteration.growth[block] = self.cells.growth;
            iteration.blocks[block] = start.map(|start| self.translate(block, start));
        }
    }
}
