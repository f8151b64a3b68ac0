//! The one fixpoint engine: Bourdoncle's recursive iteration over the weak topological order.
//!
//! A strategy drives it one *nest* (an outermost loop) at a time. An inner loop keeps its state
//! between visits, and only what changed is recomputed, so deep nests cost no more than the
//! number of changes at their heads.

use loophead_domains::State;
use loophead_ir::{Component, Edge, Node};

use crate::Step;
use crate::budget::Stop;
use crate::problem::{Certificate, Facts, Problem};

/// The most passes of a descending sequence.
const DESCENDING_PASSES: usize = 3;

/// How a head's state moves in an ascending sequence.
pub(crate) trait Widening {
    /// The next iterate. It must include the current one and `arriving`.
    fn widen(&mut self, engine: &Engine, head: Node, arriving: &State) -> (Step, State);

    /// The same, where the new states come from outside an inner loop that was stable.
    fn reenter(&mut self, engine: &Engine, head: Node, arriving: &State) -> (Step, State) {
        self.widen(engine, head, arriving)
    }

    /// The head is stable. Returns a smaller state from which to search on, if any.
    fn roll_back(&mut self, _engine: &mut Engine, _head: Node) -> Option<State> {
        None
    }

    /// After this many changes at one head, the engine forces convergence by plain widening.
    fn patience(&self) -> u32 {
        48
    }
}

/// A loop, with the loops inside it.
#[derive(Clone, Copy)]
pub(crate) struct Nest<'a> {
    pub head: Node,
    body: &'a [Component],
}

#[derive(Clone)]
struct NodeSlot {
    state: State,
    /// At a head, the widening's own last result, before any meet.
    iterate: State,
    /// An edge into the node has changed since its state was computed.
    stale: bool,
    changes: u32,
}

#[derive(Clone)]
struct EdgeSlot {
    after: State,
    stale: bool,
    pinned: bool,
}

pub(crate) struct Engine<'a> {
    pub problem: &'a Problem<'a>,
    /// States that the heads are cut down to, for as long as a strategy leaves them here.
    pub ceilings: Facts,
    nodes: Vec<NodeSlot>,
    edges: Vec<EdgeSlot>,
}

impl<'a> Engine<'a> {
    /// Goes through the graph, and has `solve_nest` make each nest inductive.
    pub fn run(
        problem: &'a Problem<'a>,
        mut solve_nest: impl FnMut(&mut Engine<'a>, Nest<'a>) -> Result<(), Stop>,
    ) -> Result<Certificate, Stop> {
        let components = &problem.graph.wto.components;
        let is_loop = |component: &Component| matches!(component, Component::Loop { .. });
        let Some(last_loop) = components.iter().rposition(is_loop) else {
            return Ok(Certificate::in_domain(Facts::new()));
        };
        let mut engine = Engine::new(problem);
        for component in &components[..=last_loop] {
            match component {
                Component::Node(node) => engine.update(*node)?,
                Component::Loop { head, body } => {
                    solve_nest(&mut engine, Nest { head: *head, body })?;
                }
            }
        }
        let heads = problem.graph.wto.heads();
        let heads = heads.map(|head| (head, engine.iterate(head).clone()));
        Ok(Certificate::in_domain(heads.collect()))
    }

    fn new(problem: &'a Problem<'a>) -> Engine<'a> {
        let node = NodeSlot {
            state: problem.bottom(),
            iterate: problem.bottom(),
            stale: false,
            changes: 0,
        };
        let edge = EdgeSlot {
            after: problem.bottom(),
            stale: false,
            pinned: false,
        };
        let mut engine = Engine {
            problem,
            ceilings: Facts::new(),
            nodes: vec![node; problem.graph.node_count()],
            edges: vec![edge; problem.graph.flow.edge_count()],
        };
        engine.set_state(problem.graph.entry, problem.entry.clone());
        engine
    }

    pub fn state(&self, node: Node) -> &State {
        &self.nodes[node.index()].state
    }

    /// The head's current iterate: the left operand of its next widening.
    pub fn iterate(&self, head: Node) -> &State {
        &self.nodes[head.index()].iterate
    }

    /// How often the head's iterate has changed since [`Engine::begin_sequence`].
    pub fn changes(&self, head: Node) -> u32 {
        self.nodes[head.index()].changes
    }

    /// The nodes of the loop of `head`, itself first.
    pub fn loop_nodes(&self, head: Node) -> &'a [Node] {
        self.problem.graph.wto.loop_nodes(head)
    }

    /// `head` and the heads inside its loop.
    pub fn heads(&self, head: Node) -> impl Iterator<Item = Node> + use<'a> {
        let wto = &self.problem.graph.wto;
        let nodes = self.loop_nodes(head).iter().copied();
        nodes.filter(|node| wto.is_head(*node))
    }

    /// The state at the end of `edge`, before any join.
    pub fn after(&mut self, edge: Edge) -> &State {
        let slot = &mut self.edges[edge.index()];
        if std::mem::take(&mut slot.stale) {
            let source = &self.nodes[self.problem.graph.source(edge).index()];
            slot.after = self.problem.post(edge, &source.state);
        }
        &slot.after
    }

    /// Makes `edge` yield `state`, whatever its source holds. Bottom masks the edge.
    pub fn pin(&mut self, edge: Edge, state: State) {
        self.edges[edge.index()] = EdgeSlot {
            after: state,
            stale: false,
            pinned: true,
        };
        self.nodes[self.problem.graph.target(edge).index()].stale = true;
    }

    pub fn unpin(&mut self, edge: Edge) {
        self.edges[edge.index()].pinned = false;
        self.invalidate(edge, self.problem.graph.target(edge));
    }

    fn invalidate(&mut self, edge: Edge, target: Node) {
        let slot = &mut self.edges[edge.index()];
        if !slot.pinned {
            slot.stale = true;
            self.nodes[target.index()].stale = true;
        }
    }

    /// The join of the edges into `node`.
    pub fn arriving(&mut self, node: Node) -> State {
        let problem = self.problem;
        let mut joined: Option<State> = None;
        for (edge, _) in problem.graph.incoming(node) {
            let after = self.after(edge);
            if !after.is_bottom() {
                joined = Some(joined.map_or_else(|| after.clone(), |joined| joined.join(after)));
            }
        }
        problem.with_known(node, joined.unwrap_or_else(|| problem.bottom()))
    }

    fn set_state(&mut self, node: Node, state: State) {
        let slot = &mut self.nodes[node.index()];
        if state.is_bottom() && slot.state.is_bottom() {
            return;
        }
        slot.state = state;
        for (edge, target) in self.problem.graph.outgoing(node) {
            self.invalidate(edge, target);
        }
    }

    /// Sets a head's iterate, without counting or recording it.
    pub fn place(&mut self, head: Node, iterate: State) {
        let mut state = self.problem.with_known(head, iterate.clone());
        if let Some(ceiling) = self.ceilings.get(&head) {
            state = state.meet(ceiling);
        }
        self.set_state(head, state);
        let slot = &mut self.nodes[head.index()];
        slot.iterate = iterate;
        slot.stale = true;
    }

    /// Moves a head to its next iterate.
    pub fn advance(&mut self, head: Node, step: Step, iterate: State) {
        self.place(head, iterate);
        self.nodes[head.index()].changes += 1;
        self.problem.log.record(head, step, self.state(head));
    }

    /// Recomputes a node that is no head.
    pub fn update(&mut self, node: Node) -> Result<(), Stop> {
        if std::mem::take(&mut self.nodes[node.index()].stale) {
            self.problem.budget.poll()?;
            let state = self.arriving(node);
            self.set_state(node, state);
        }
        Ok(())
    }

    /// Joins into a head what reaches it from outside its own loop.
    pub fn admit_entries(&mut self, head: Node) {
        let problem = self.problem;
        for (edge, source) in problem.graph.incoming(head) {
            if !problem.graph.wto.loop_contains(head, source) {
                let entering = problem.with_known(head, self.after(edge).clone());
                if !entering.is_included_in(self.iterate(head)) {
                    self.advance(head, Step::Join, self.iterate(head).join(&entering));
                }
            }
        }
    }

    /// What arrives at `head`, unless its iterate includes that already.
    fn escaping(&mut self, head: Node) -> Option<State> {
        if !std::mem::take(&mut self.nodes[head.index()].stale) {
            return None;
        }
        Some(self.arriving(head)).filter(|arriving| !arriving.is_included_in(self.iterate(head)))
    }

    /// Starts the delays and the patience of the nest's heads afresh.
    pub fn begin_sequence(&mut self, nest: Nest) {
        for head in self.heads(nest.head) {
            let started = !self.iterate(head).is_bottom();
            self.nodes[head.index()].changes = u32::from(started);
        }
    }

    /// Iterates upward until the nest is inductive.
    pub fn ascend(&mut self, nest: Nest, widening: &mut dyn Widening) -> Result<(), Stop> {
        let head = nest.head;
        if let Some(arriving) = self.escaping(head) {
            self.grow(head, arriving, widening, true);
        }
        loop {
            self.problem.budget.poll()?;
            for component in nest.body {
                match component {
                    Component::Node(node) => self.update(*node)?,
                    Component::Loop { head, body } => {
                        self.ascend(Nest { head: *head, body }, widening)?;
                    }
                }
            }
            if let Some(arriving) = self.escaping(head) {
                self.grow(head, arriving, widening, false);
            } else if let Some(smaller) = widening.roll_back(self, head) {
                self.advance(head, Step::Rollback, smaller);
            } else {
                return Ok(());
            }
        }
    }

    fn grow(&mut self, head: Node, arriving: State, widening: &mut dyn Widening, entering: bool) {
        let (step, iterate) = if self.iterate(head).is_bottom() {
            (Step::Join, arriving)
        } else if self.changes(head) >= widening.patience() {
            (Step::Widening, self.iterate(head).widen(&arriving))
        } else if entering {
            widening.reenter(self, head, &arriving)
        } else {
            widening.widen(self, head, &arriving)
        };
        self.advance(head, step, iterate);
    }

    /// Runs a descending sequence on an inductive nest, which stays inductive.
    pub fn descend(&mut self, nest: Nest) -> Result<(), Stop> {
        for _ in 0..DESCENDING_PASSES {
            let before = self.snapshot(nest.head);
            if !self.narrow_once(nest)? || !self.keep_if_inductive(nest, &before)? {
                break;
            }
        }
        Ok(())
    }

    fn narrow_once(&mut self, nest: Nest) -> Result<bool, Stop> {
        let mut narrowed = false;
        for &node in self.loop_nodes(nest.head) {
            if !self.problem.graph.wto.is_head(node) {
                self.update(node)?;
                continue;
            }
            let arriving = self.arriving(node);
            if !self.state(node).is_included_in(&arriving) {
                self.advance(node, Step::Narrowing, self.iterate(node).meet(&arriving));
                narrowed = true;
            }
        }
        Ok(narrowed)
    }

    /// Keeps the heads' iterates if they are inductive, and else goes back to `fallback`.
    /// Transfer functions are not quite monotone, so a smaller state may fail the test.
    pub fn keep_if_inductive(&mut self, nest: Nest, fallback: &Facts) -> Result<bool, Stop> {
        self.propagate(nest)?;
        let mut heads = self.heads(nest.head);
        let inductive = heads.all(|head| self.escaping(head).is_none());
        if !inductive {
            for (head, iterate) in fallback {
                self.advance(*head, Step::Rollback, iterate.clone());
            }
            self.propagate(nest)?;
        }
        Ok(inductive)
    }

    /// Carries the heads' iterates through the nest, leaving them as they are.
    pub fn propagate(&mut self, nest: Nest) -> Result<(), Stop> {
        let wto = &self.problem.graph.wto;
        let nodes = self.loop_nodes(nest.head).iter();
        nodes
            .filter(|node| !wto.is_head(**node))
            .try_for_each(|node| self.update(*node))
    }

    /// The iterates of `head` and of the heads inside its loop.
    pub fn snapshot(&self, head: Node) -> Facts {
        let heads = self.heads(head);
        heads
            .map(|head| (head, self.iterate(head).clone()))
            .collect()
    }

    /// Forgets what was computed in the loop of `head`. Heads in `iterates` start from there.
    pub fn rewind(&mut self, head: Node, iterates: &Facts) {
        for &node in self.loop_nodes(head) {
            let iterate = iterates.get(&node).cloned();
            self.place(node, iterate.unwrap_or_else(|| self.problem.bottom()));
        }
    }
}
