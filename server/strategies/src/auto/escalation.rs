//! Runs further methods on a slice, and intersects what they certify with what is known.

use std::collections::BTreeSet;

use loophead_domains::{DomainKind, Space, State};
use loophead_ir::{CheckId, Cond, Graph, IndexedGraph, Node};

use super::partition::Partition;
use super::slice::Slice;
use crate::budget::{Budget, Stop};
use crate::invariants::Invariants;
use crate::iterates::Log;
use crate::paths;
use crate::problem::{Facts, Problem};
use crate::recipe::Recipe;

/// A partitioned graph may have this many nodes, or four times those of the original.
const MOST_NODES: usize = 3000;
/// The least that solving costs for each node of a partitioned graph.
const STEPS_PER_COPY: u64 = 16;
const MOST_TOTAL_WIDTH: usize = 150_000;

pub(super) struct Escalation<'a> {
    pub whole: &'a Problem<'a>,
    entry: &'a Cond,
    /// The intersection of all results so far.
    pub best: Invariants,
    /// The checks that are still worth trying.
    pub checks: BTreeSet<CheckId>,
    pub budget: Budget<'a>,
    /// The space of `best`, which can hold any method's result.
    space: Space,
    /// The states are so large that intersecting them all would cost the square of the function's
    /// size. Further methods then start from nothing, and only the checks that they prove are kept.
    pub is_wide: bool,
    /// The bounds at some loop head have become tighter than the first pass found.
    pub bounds_improved: bool,
    pub recheck_failed: bool,
}

impl<'a> Escalation<'a> {
    pub fn new(
        whole: &'a Problem<'a>,
        entry: &'a Cond,
        first: Invariants,
        strongest: DomainKind,
    ) -> Escalation<'a> {
        Escalation {
            whole,
            entry,
            is_wide: total_width(&first) > MOST_TOTAL_WIDTH,
            best: first,
            checks: BTreeSet::new(),
            budget: whole.budget.clone(),
            space: whole.space().with_kind(strongest),
            bounds_improved: false,
            recheck_failed: false,
        }
    }

    /// Runs one method. Only cancellation is an error: a method that gives up just adds nothing.
    pub fn attempt(&mut self, slice: &Slice, recipe: Recipe) -> Result<(), Stop> {
        let found = self.run(&slice.graph, &|node| node, Some(slice), recipe);
        self.take(found, &|node| node)
    }

    pub fn attempt_partitioned(
        &mut self,
        slice: &Slice,
        mut recipe: Recipe,
        partition: &Partition,
    ) -> Result<(), Stop> {
        let affordable =
            usize::try_from(self.budget.remaining() / STEPS_PER_COPY).unwrap_or(usize::MAX);
        let most_nodes = MOST_NODES.max(4 * slice.graph.node_count()).min(affordable);
        let Some(expansion) = partition.expand(&slice.graph, &slice.graph.wto, most_nodes) else {
            return self.shrug_off(self.budget.charge(most_nodes as u64));
        };
        recipe.method.refinement = Some(partition.description);
        let origin = |node: Node| expansion.origins[node.index()];
        let found = self.run(&expansion.graph, &origin, Some(slice), recipe);
        self.take(found, &origin)
    }

    /// Runs one method on the whole graph, from the facts found so far.
    pub fn attempt_on_whole(&mut self, recipe: Recipe) -> Result<(), Stop> {
        let found = self.run(self.whole.graph, &|node| node, None, recipe);
        self.take(found, &|node| node)
    }

    /// Has the SMT solver try the open checks from the present states. A check that `screens`
    /// accepts is given up if it seems to fail before any loop repeats.
    pub fn ask_solver(&mut self, screens: &dyn Fn(CheckId) -> bool) -> Result<(), Stop> {
        let _phase = tracing::trace_span!("paths").entered();
        let problem = Problem {
            entry: self.whole.entry.clone(),
            budget: self.share(),
            ..*self.whole
        };
        let wanted: Vec<CheckId> = self.checks.iter().copied().collect();
        let sorted = paths::sort_checks(&problem, &self.best, &wanted, screens)?;
        self.checks.retain(|id| !sorted.hopeless.contains(id));
        for id in sorted.proved {
            let mut method = self.best.checks[&id].method;
            method.refinement = Some(super::plan::FOLLOWING_PATHS);
            self.best.mark_proved(id, method);
            self.checks.remove(&id);
        }
        Ok(())
    }

    /// Gives up the checks that `recipe` cannot prove even if no loop ever repeats.
    pub fn screen(&mut self, slice: &Slice, recipe: Recipe) -> Result<(), Stop> {
        let mut graph = Graph::clone(&slice.graph);
        let goes_forward = |edge| {
            let position = |node| slice.graph.wto.position(node);
            position(slice.graph.source(edge)) < position(slice.graph.target(edge))
        };
        graph.flow = graph.flow.filter_map(
            |_, _| Some(()),
            |edge, statements| goes_forward(edge).then(|| statements.clone()),
        );
        let found = self.run(&graph.into(), &|node| node, Some(slice), recipe);
        let screened = found.map(|found| {
            self.checks.retain(|id| {
                found
                    .checks
                    .get(id)
                    .is_none_or(|check| check.status.is_safe())
            });
        });
        self.shrug_off(screened)
    }

    fn shrug_off(&mut self, result: Result<(), Stop>) -> Result<(), Stop> {
        self.recheck_failed |= result == Err(Stop::RecheckFailed);
        result.or_else(|stop| {
            if stop == Stop::Cancelled {
                Err(stop)
            } else {
                Ok(())
            }
        })
    }

    /// One method may take half of what is left.
    fn share(&self) -> Budget<'a> {
        self.budget.at_most(self.budget.remaining() / 2)
    }

    /// Solves a graph whose nodes copy those of the whole one, from the facts at its loop heads.
    fn run(
        &self,
        graph: &IndexedGraph,
        origin: &dyn Fn(Node) -> Node,
        slice: Option<&Slice>,
        recipe: Recipe,
    ) -> Result<Invariants, Stop> {
        let mut space = self.space.with_kind(recipe.method.domain);
        if let Some(slice) = slice {
            space = space.relating_only(slice.related.iter().copied());
        }
        let (space, tracked) = (&space, &|var| slice.is_none_or(|slice| slice.tracks(var)));
        let known_at = |node: Node| {
            self.best.states[origin(node).index()]
                .project(tracked)
                .convert(space)
        };
        let informed = graph
            .wto
            .order()
            .iter()
            .filter(|node| !self.is_wide && self.whole.graph.wto.is_head(origin(**node)));
        let known: Facts = informed.map(|node| (*node, known_at(*node))).collect();
        let mut entry = State::top(space);
        entry.assume(self.entry);
        let problem = Problem {
            graph,
            entry: entry.project(tracked),
            known: &known,
            thresholds: self.whole.thresholds,
            budget: self.share(),
            log: &Log::default(),
        };
        let found = recipe.run(&problem, &|id| self.checks.contains(&id));
        self.whole.log.add_count(problem.log.count());
        found
    }

    fn take(
        &mut self,
        found: Result<Invariants, Stop>,
        origin: &dyn Fn(Node) -> Node,
    ) -> Result<(), Stop> {
        let absorbed = found.map(|found| {
            if !self.is_wide {
                self.absorb_states(&found, origin);
            }
            self.absorb_checks(&found);
        });
        self.shrug_off(absorbed)
    }

    /// Intersects `best` with what holds of a graph whose nodes copy its own.
    fn absorb_states(&mut self, found: &Invariants, origin: &dyn Fn(Node) -> Node) {
        let bottom = State::bottom(&self.space);
        let mut joined: Vec<Option<State>> = vec![None; self.best.states.len()];
        for (index, state) in found.states.iter().enumerate() {
            let copies = &mut joined[origin(Node::new(index)).index()];
            *copies = Some(
                copies
                    .as_ref()
                    .map_or_else(|| state.clone(), |copies| copies.join(state)),
            );
        }
        for (index, state) in joined.iter().enumerate() {
            let (best, state) = (
                &mut self.best.states[index],
                state.as_ref().unwrap_or(&bottom),
            );
            if self.whole.graph.wto.is_head(Node::new(index)) {
                self.bounds_improved |= !best.is_included_in(&state.convert(self.whole.space()));
            }
            tighten(best, state, &self.space);
        }
        self.best.probes.retain(|id, (best, method)| {
            let found = found.probes.get(id);
            if tighten(best, found.map_or(&bottom, |found| &found.0), &self.space) {
                *method = found.map_or(*method, |found| found.1);
            }
            !best.is_bottom()
        });
    }

    /// Takes over the results of the checks being tried. The slice may lack occurrences of the others.
    fn absorb_checks(&mut self, found: &Invariants) {
        self.checks.retain(|id| {
            let (Some(best), Some(check)) = (self.best.checks.get_mut(id), found.checks.get(id))
            else {
                return true;
            };
            if !self.is_wide {
                tighten(&mut best.before, &check.before, &self.space);
            } else if check.status.is_safe() {
                best.before = check.before.clone();
            }
            let outcome = best.status.meet(check.status);
            if outcome != best.status {
                (best.status, best.method) = (outcome, check.method);
            }
            !outcome.is_safe()
        });
    }
}

/// Estimates, from about eight states, the number of bounded variables summed over all nodes and probes.
fn total_width(found: &Invariants) -> usize {
    let stride = (found.states.len() + found.probes.len()).div_ceil(8);
    let at_probes = found.probes.values().map(|(state, _)| state);
    let sampled = found.states.iter().chain(at_probes).step_by(stride);
    sampled
        .map(|state| state.constrained_vars().len() * stride)
        .sum()
}

/// Intersects `best` with `state` in `space`, and tells whether that added anything.
fn tighten(best: &mut State, state: &State, space: &Space) -> bool {
    let adds = !best.is_included_in(state);
    if adds {
        *best = best.convert(space).meet(state);
    }
    adds
}
