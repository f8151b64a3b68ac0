//! The points-to analysis: a fixpoint of the transfer function, by Bourdoncle's recursive
//! iteration.

use std::collections::BTreeMap;
use std::rc::Rc;

use loophead_ir::{Component, Node, Wto, reachable};
use loophead_mir::BlockId;
use smallvec::SmallVec;

use crate::Input;
use crate::emitter::Silent;
use crate::model::Layout;
use crate::model::state::State;
use crate::transfer::{Prepared, Successors, Transfer};

/// How often an inner loop's iteration restarts when the state at its entry changes. After that the
/// new state is joined in, so that the cost is not exponential in the depth of the nest.
const MOST_RESTARTS: u8 = 3;

/// The state at each loop head that is reached. Every other state follows from these in one sweep.
#[derive(Default)]
pub(super) struct PointsToResult {
    heads: BTreeMap<BlockId, Rc<State>>,
}

/// The states around the blocks that have been transferred.
pub(super) struct Sweep {
    pub inputs: Vec<Input>,
    entry: Rc<State>,
    /// The state at each block's start, or `None` where it is not reached.
    pub starts: Vec<Option<Rc<State>>>,
    pub successors: Vec<Successors>,
    /// The edges into each block, sorted. Each is its source's position in the order, and its index
    /// among the source's successors.
    incoming: Vec<SmallVec<[(usize, usize); 2]>>,
}

impl PointsToResult {
    pub fn of<'a>(function: &'a Prepared<'a>, layout: &mut Layout<'a>) -> PointsToResult {
        let order = &function.order;
        let is_loop = |component: &Component| matches!(component, Component::Loop { .. });
        let Some(last_loop) = order.components.iter().rposition(is_loop) else {
            return PointsToResult::default();
        };
        loop {
            let (version, mut silent) = (layout.version(), Silent);
            let mut transfer = Transfer::new(function, layout, &mut silent);
            let mut iteration = Iteration {
                order,
                sweep: Sweep::at_entry(function, &mut transfer),
                entered: vec![(None, 0); function.mir.blocks.len()],
                transfer,
            };
            iteration.stabilise(&order.components[..=last_loop]);
            let mut starts = iteration.sweep.starts;
            if layout.version() == version {
                let heads = order.heads().map(|head| head.index());
                let heads =
                    BTreeMap::from_iter(heads.filter_map(|it| Some((it, starts[it].take()?))));
                return PointsToResult { heads };
            }
        }
    }

    fn at(&self, block: BlockId) -> Option<Rc<State>> {
        self.heads.get(&block).cloned()
    }

    /// Joins in what `sweep` brings to the loop heads, and says whether that adds anything.
    pub fn absorb(&mut self, sweep: &Sweep, transfer: &Transfer) -> bool {
        let heads = transfer.order().heads().map(|head| head.index());
        let heads = BTreeMap::from_iter(heads.filter_map(|head| {
            let arriving = sweep.arriving(head, transfer, |_| true);
            Some((head, join(self.at(head), arriving, transfer)?))
        }));
        std::mem::replace(&mut self.heads, heads) != self.heads
    }
}

impl Sweep {
    fn at_entry(function: &Prepared, transfer: &mut Transfer) -> Sweep {
        let (inputs, entry) = transfer.enter_function();
        let count = function.mir.blocks.len();
        Sweep {
            inputs,
            entry: Rc::new(entry),
            starts: vec![None; count],
            successors: (0..count).map(|_| SmallVec::new()).collect(),
            incoming: vec![SmallVec::new(); count],
        }
    }

    /// Transfers each block once. With no `points_to`, a loop is taken to run once.
    pub fn new(
        function: &Prepared,
        transfer: &mut Transfer,
        points_to: Option<&PointsToResult>,
    ) -> Sweep {
        let mut sweep = Sweep::at_entry(function, transfer);
        for &node in function.order.order() {
            let start = match points_to.filter(|_| function.order.is_head(node)) {
                Some(points_to) => points_to.at(node.index()),
                None => sweep.arriving(node.index(), transfer, |_| true),
            };
            sweep.update(node, start, transfer);
        }
        sweep
    }

    pub fn returns(&self) -> Vec<&State> {
        let edges = self.successors.iter().flatten();
        Vec::from_iter(edges.filter(|it| it.to.is_none()).map(|it| &*it.state))
    }

    /// By block: whether a return may follow it.
    pub fn returning(&self) -> Vec<bool> {
        let (mut last, mut before) = (Vec::new(), vec![Vec::new(); self.successors.len()]);
        for (block, successors) in self.successors.iter().enumerate() {
            for successor in successors {
                successor
                    .to
                    .map_or(&mut last, |to| &mut before[to])
                    .push(block);
            }
        }
        reachable(before.len(), last, |it| &before[it])
    }

    /// The join of the states that arrive from the chosen predecessors.
    fn arriving(
        &self,
        block: BlockId,
        transfer: &Transfer,
        is_chosen: impl Fn(Node) -> bool,
    ) -> Option<Rc<State>> {
        let (order, edges) = (transfer.order().order(), self.incoming[block].iter());
        let edges = edges.map(|&(from, edge)| (order[from], edge));
        let edges = edges.filter(|(from, _)| is_chosen(*from));
        let states = edges.map(|(from, edge)| self.successors[from.index()][edge].state.clone());
        let initial = (block == 0).then(|| self.entry.clone());
        states.fold(initial, |joined, state| join(joined, Some(state), transfer))
    }

    /// Transfers the block from `start`, unless that is where it was last transferred from.
    fn update(&mut self, node: Node, start: Option<Rc<State>>, transfer: &mut Transfer) {
        let (block, position) = (node.index(), transfer.order().position(node).unwrap_or(0));
        if self.starts[block] == start {
            return;
        }
        self.starts[block].clone_from(&start);
        let new = start.map_or_else(SmallVec::new, |start| transfer.block(block, start));
        let old = std::mem::replace(&mut self.successors[block], new);
        let targets = self.successors[block].iter().map(|it| it.to);
        if targets.clone().eq(old.iter().map(|it| it.to)) {
            return;
        }
        for target in old.iter().filter_map(|it| it.to) {
            self.incoming[target].retain(|it| it.0 != position);
        }
        for (edge, target) in targets.enumerate() {
            let Some(target) = target else { continue };
            let (edges, new) = (&mut self.incoming[target], (position, edge));
            edges.insert(edges.partition_point(|it| *it < new), new);
        }
    }
}

fn join(
    first: Option<Rc<State>>,
    second: Option<Rc<State>>,
    transfer: &Transfer,
) -> Option<Rc<State>> {
    match (first, second) {
        (Some(mut first), Some(second)) if first != second => {
            transfer.join(Rc::make_mut(&mut first), &second);
            Some(first)
        }
        (first, second) => first.or(second),
    }
}

struct Iteration<'a, 'mir> {
    order: &'a Wto,
    transfer: Transfer<'a, 'mir>,
    sweep: Sweep,
    /// For each loop head, the state with which it was last entered, and how often that changed.
    entered: Vec<(Option<Rc<State>>, u8)>,
}

impl Iteration<'_, '_> {
    fn stabilise(&mut self, components: &[Component]) {
        for component in components {
            match component {
                Component::Node(node) => {
                    let start = self.sweep.arriving(node.index(), &self.transfer, |_| true);
                    self.sweep.update(*node, start, &mut self.transfer);
                }
                Component::Loop { head, body } => self.stabilise_loop(*head, body),
            }
        }
    }

    fn stabilise_loop(&mut self, head: Node, body: &[Component]) {
        let block = head.index();
        let is_outside = |from| !self.order.loop_contains(head, from);
        let entry = self.sweep.arriving(block, &self.transfer, is_outside);
        let (last_entry, restarts) = &mut self.entered[block];
        let mut start = self.sweep.starts[block].clone();
        if *last_entry != entry && *restarts < MOST_RESTARTS {
            *restarts += 1;
            start = None;
        }
        last_entry.clone_from(&entry);
        start = join(start, entry, &self.transfer);
        loop {
            self.sweep.update(head, start.clone(), &mut self.transfer);
            self.stabilise(body);
            let arriving = self.sweep.arriving(block, &self.transfer, |_| true);
            let next = join(start.clone(), arriving, &self.transfer);
            if next == start {
                return;
            }
            start = next;
        }
    }
}
