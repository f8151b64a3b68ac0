//! Monniaux and Gonnord, "Using bounded model checking to focus fixpoint iterations".
//!
//! Only cut points have states. The solver picks a path between two that leaves the present state,
//! and that path alone is applied, so no join blurs it.

mod self_loop;

use std::collections::BTreeSet;

use loophead_domains::State;
use loophead_ir::Node;

use crate::Step;
use crate::budget::Stop;
use crate::paths::{Bundle, Escape, Path, bundles};
use crate::problem::{Certificate, Facts, Problem};

/// The set `U` of Algorithm 3 may grow this large. Without a limit it could hold every path.
const MOST_SELF_LOOPS: usize = 16;
/// After this many paths of one bundle have been joined, the rest are taken together.
const MOST_JOINS: usize = 40;
const NARROWING_PASSES: usize = 2;

pub(crate) fn propose(problem: &Problem) -> Result<Certificate, Stop> {
    let bundles = bundles(problem.graph, problem.wto);
    let outermost = |bundle: &Bundle| {
        std::iter::successors(Some(bundle.target), |node| problem.wto.enclosing(*node)).last()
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
        if self.problem.wto.is_head(node) {
            self.problem.log.record(node, step, &state);
        }
        self.states.insert(node, state);
    }

    /// Algorithms 2 and 3. Says whether a state grew.
    fn ascend(&mut self, nest: &[Bundle]) -> Result<bool, Stop> {
        let position = |node| self.problem.wto.position(node);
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
        let mut seen: Vec<Path> = Vec::new();
        let mut changed = false;
        loop {
            let old = self.state(bundle.target);
            let Some(Escape { path, mut arriving }) =
                bundle.escape(self.problem, &self.state(bundle.source), &old)?
            else {
                return Ok(changed);
            };
            let mut step = Step::Widening;
            if let Some(path) = path.filter(|_| bundle.source == bundle.target) {
                arriving =
                    self_loop::iterate(self.problem, bundle.target, &path, &old.join(&arriving))?;
                if seen.len() < MOST_SELF_LOOPS && !seen.contains(&path) {
                    seen.push(path);
                    step = Step::Join;
                }
            }
            let joined = old.join(&arriving);
            let next = if step == Step::Join {
                joined
            } else {
                old.widen(&joined)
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
