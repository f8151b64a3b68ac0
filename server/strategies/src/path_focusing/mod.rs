//! Monniaux and Gonnord, "Using bounded model checking to focus fixpoint iterations".
//!
//! Only cut points have states. The solver picks a path between two that leaves the present state,
//! and that path alone is applied, so no join blurs it.

mod self_loop;

use std::collections::{BTreeMap, BTreeSet};

use loophead_domains::State;
use loophead_ir::{Linear, Node};

use crate::Step;
use crate::budget::Stop;
use crate::paths::{Bundle, Escape, Path, bundles};
use crate::problem::{Certificate, Facts, Problem};

/// How many self-loops are joined outright. Without a limit, Algorithm 3 could visit every path.
const JOINED_SELF_LOOPS: usize = 16;
/// Up to this many self-loops in all, the later ones may still move a bound without widening it.
const MOST_SELF_LOOPS: usize = 200;
/// How often those later self-loops may move any one bound.
const MOVES_OF_A_BOUND: u32 = 2;
/// After this many paths of one bundle have been joined, the rest are taken together.
const MOST_JOINS: usize = 40;
const NARROWING_PASSES: usize = 2;

pub(crate) fn propose(problem: &Problem) -> Result<Certificate, Stop> {
    let bundles = bundles(problem.graph, &problem.graph.wto);
    let outermost = |bundle: &Bundle| {
        std::iter::successors(Some(bundle.target), |node| {
            problem.graph.wto.enclosing(*node)
        })
        .last()
    };
    let mut focus = Focus {
        problem,
        states: Facts::from([(problem.graph.entry, problem.entry.clone())]),
    };
    // Each nest is narrowed before the next one starts from it.
    for nest in bundles.chunk_by(|first, second| outermost(first) == outermost(second)) {
        focus.ascend(nest)?;
        for _ in 0..NARROWING_PASSES {
            if !focus.narrow(nest)? {
                break;
            }
        }
        // The solver's answers are not monotone, so only a pass without change shows that the
        // re-check will succeed.
        while focus.ascend(nest)? {}
    }
    Ok(Certificate::by_paths(focus.states))
}

/// The set `U` of Algorithm 3: a self-loop is widened only when it is met again.
#[derive(Default)]
struct SelfLoops {
    paths: Vec<Path>,
    moves: BTreeMap<Linear, u32>,
}

impl SelfLoops {
    fn next_iterate(&mut self, path: Path, old: &State, larger: State) -> (Step, State) {
        if self.paths.len() >= MOST_SELF_LOOPS || self.paths.contains(&path) {
            return (Step::Widening, old.widen(&larger));
        }
        self.paths.push(path);
        if self.paths.len() <= JOINED_SELF_LOOPS {
            return (Step::Join, larger);
        }
        let widened = old.widen_with(&larger, &mut |bound| {
            let moves = self.moves.entry(bound.form.clone()).or_default();
            *moves += 1;
            (*moves <= MOVES_OF_A_BOUND).then_some(bound.new)
        });
        (Step::Widening, widened)
    }
}

struct Focus<'a> {
    problem: &'a Problem<'a>,
    states: Facts,
}

impl Focus<'_> {
    fn state(&self, node: Node) -> State {
        self.states
            .get(&node)
            .cloned()
            .unwrap_or_else(|| self.problem.bottom())
    }

    fn set(&mut self, node: Node, step: Step, state: State) {
        if self.problem.graph.wto.is_head(node) {
            self.problem.log.record(node, step, &state);
        }
        self.states.insert(node, state);
    }

    /// Algorithms 2 and 3. Says whether a state grew.
    fn ascend(&mut self, nest: &[Bundle]) -> Result<bool, Stop> {
        let position = |node| self.problem.graph.wto.position(node);
        let entry = |index: usize| {
            let Bundle { source, target, .. } = nest[index];
            (position(source), source != target, index)
        };
        let mut active: BTreeSet<_> = (0..nest.len()).map(entry).collect();
        let mut grew = false;
        while let Some((.., index)) = active.pop_first() {
            let bundle = &nest[index];
            let changed = match position(bundle.source) < position(bundle.target) {
                true => self.enter(bundle)?,
                false => self.go_round(bundle)?,
            };
            if changed {
                let follows =
                    |other: &usize| *other != index && nest[*other].source == bundle.target;
                active.extend((0..nest.len()).filter(follows).map(entry));
                grew = true;
            }
        }
        Ok(grew)
    }

    /// A bundle that closes no cycle needs no widening.
    fn enter(&mut self, bundle: &Bundle) -> Result<bool, Stop> {
        let larger = self.cover(bundle, &self.state(bundle.target))?;
        let changed = larger.is_some();
        if let Some(state) = larger {
            self.set(bundle.target, Step::Join, state);
        }
        Ok(changed)
    }

    /// `claim`, joined with each path that ends outside what has been joined so far, if one does.
    fn cover(&self, bundle: &Bundle, claim: &State) -> Result<Option<State>, Stop> {
        let start = self.state(bundle.source);
        let mut larger: Option<State> = None;
        for _ in 0..MOST_JOINS {
            let claim = larger.as_ref().unwrap_or(claim);
            match bundle.escape(self.problem, &start, claim)? {
                Some(escape) => larger = Some(claim.join(&escape.arriving)),
                None => return Ok(larger),
            }
        }
        let rest = bundle.post(self.problem, &start)?;
        Ok(larger.map(|state| state.join(&rest)))
    }

    /// Lines 12 to 29 of Algorithm 3, for a bundle that ends at the head of a loop around it.
    fn go_round(&mut self, bundle: &Bundle) -> Result<bool, Stop> {
        let mut seen = SelfLoops::default();
        let mut changed = false;
        loop {
            let (start, old) = (self.state(bundle.source), self.state(bundle.target));
            let Some(Escape { path, arriving }) = bundle.escape(self.problem, &start, &old)? else {
                return Ok(changed);
            };
            let joined = old.join(&arriving);
            let (step, next) = match path.filter(|_| bundle.source == bundle.target) {
                Some(path) => {
                    let closed = self_loop::iterate(self.problem, bundle.target, &path, &joined)?;
                    seen.next_iterate(path, &old, joined.join(&closed))
                }
                None => (Step::Widening, old.widen(&joined)),
            };
            self.set(bundle.target, step, next);
            changed = true;
        }
    }

    /// One pass of section 4.1. Says whether a state shrank.
    fn narrow(&mut self, nest: &[Bundle]) -> Result<bool, Stop> {
        let mut shrank = false;
        for arrivals in nest.chunk_by(|first, second| first.target == second.target) {
            let (target, mut reached) = (arrivals[0].target, self.problem.bottom());
            let old = self.state(target);
            for bundle in arrivals {
                reached = self.cover(bundle, &reached)?.unwrap_or(reached);
            }
            if !old.is_included_in(&reached) {
                self.set(target, Step::Narrowing, old.meet(&reached));
                shrank = true;
            }
        }
        Ok(shrank)
    }
}
