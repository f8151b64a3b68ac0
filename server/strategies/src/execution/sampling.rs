//! Runs the graph on sample values, to find the checks that no method could prove.
//!
//! The graph allows more than the program does, so a failure here is no alarm. It only saves work.

use std::collections::BTreeSet;

use loophead_ir::{CheckId, Cond, Edge, Expr, Graph, Node, Point, Reason, Site, Var};

use super::{Machine, execute};
use crate::invariants::Invariants;

/// How many draws are tried for a condition on variables that have no value yet.
const DRAWS: usize = 5;
const RUNS: usize = 12;
/// How many statements one run may execute, for each one in the graph.
const RUN_LENGTH: usize = 4;
/// How many times as much the long runs may do.
const LONG_RUN: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Runs {
    /// Short runs that prefer the edges taken least, and so spread over the graph.
    Short,
    /// Long runs. Every second one keeps to the branches that it has taken, which drives counters far.
    Long,
    /// One run that backtracks, so as to take each edge once.
    Covering,
}

/// Removes from `checks` those that some execution of the graph breaks.
pub(crate) fn drop_broken(
    graph: &Graph,
    entry: &Cond,
    found: &Invariants,
    checks: &mut BTreeSet<CheckId>,
    runs: Runs,
) {
    let _phase = tracing::trace_span!("sampling").entered();
    if checks.is_empty() {
        return;
    }
    let factor = if runs == Runs::Long { LONG_RUN } else { 1 };
    let mut sampler = Sampler {
        graph,
        found,
        unbroken: checks,
        values: vec![None; graph.variables.len()],
        undo: Vec::new(),
        visits: vec![0; graph.flow.edge_count()],
        random: fastrand::Rng::with_seed(factor as u64 - 1),
        repeats_branches: false,
        work: 0,
    };
    let size = graph.all_statements().count() + graph.flow.edge_count();
    let most_work = (size * RUN_LENGTH * 2).max(1500) * factor;
    if runs == Runs::Covering {
        return sampler.cover(entry, most_work);
    }
    for run in 0..RUNS * factor {
        if sampler.unbroken.is_empty() || sampler.work > most_work {
            break;
        }
        sampler.repeats_branches = runs == Runs::Long && run % 2 == 1;
        sampler.run(
            entry,
            if sampler.repeats_branches {
                most_work / 4
            } else {
                size * RUN_LENGTH
            },
        );
    }
}

struct Sampler<'a> {
    graph: &'a Graph,
    found: &'a Invariants,
    unbroken: &'a mut BTreeSet<CheckId>,
    /// An unknown value is drawn only when it is first read, to suit the statement that reads it.
    values: Vec<Option<i128>>,
    undo: Vec<(Var, Option<i128>)>,
    visits: Vec<u32>,
    random: fastrand::Rng,
    repeats_branches: bool,
    work: usize,
}

impl Sampler<'_> {
    fn run(&mut self, entry: &Cond, length: usize) {
        self.rewind(0);
        let end = self.work + length;
        let mut node = Some(self.graph.entry).filter(|_| self.satisfy(entry));
        while let Some(here) = node.filter(|_| self.work < end && !self.unbroken.is_empty()) {
            node = self.leave(here);
        }
    }

    fn cover(&mut self, entry: &Cond, most_work: usize) {
        let graph = self.graph;
        let mut path = Vec::from_iter(
            self.satisfy(entry)
                .then(|| (graph.outgoing(graph.entry), self.undo.len())),
        );
        while let Some((edges, mark)) = path
            .last_mut()
            .filter(|_| self.work < most_work && !self.unbroken.is_empty())
        {
            self.rewind(*mark);
            match edges.find(|(edge, _)| self.visits[edge.index()] == 0 && self.take(*edge)) {
                Some((_, target)) => path.push((graph.outgoing(target), self.undo.len())),
                None => drop(path.pop()),
            }
        }
    }

    /// Takes an edge that can be taken, preferring those taken least.
    fn leave(&mut self, node: Node) -> Option<Node> {
        let mut edges: smallvec::SmallVec<[_; 4]> = smallvec::SmallVec::new();
        for (edge, target) in self.graph.outgoing(node) {
            let visits = self.visits[edge.index()];
            let rank = match self.repeats_branches && self.random.u8(..) > 0 {
                true => u32::MAX - visits,
                false if self.repeats_branches => 0,
                false => visits.min(4) + self.random.u32(0..3),
            };
            edges.push((rank, edge, target));
        }
        edges.sort_unstable();
        edges
            .into_iter()
            .find(|(_, edge, _)| self.take(*edge))
            .map(|(.., target)| target)
    }

    fn take(&mut self, edge: Edge) -> bool {
        let mark = self.undo.len();
        self.work += 1;
        let taken =
            execute(self, self.graph, edge, 0).is_some() && self.found.passable[edge.index()];
        if taken {
            self.visits[edge.index()] += 1;
        } else {
            self.rewind(mark);
        }
        taken
    }

    /// Draws the missing values so that `condition` holds, if a few tries can.
    fn satisfy(&mut self, condition: &Cond) -> bool {
        let start = self.undo.len();
        for _ in 0..DRAWS {
            if self.steer(condition) {
                return true;
            }
            if self.undo.len() == start {
                break;
            }
            self.rewind(start);
        }
        false
    }

    fn steer(&mut self, condition: &Cond) -> bool {
        self.work += 1;
        match condition {
            Cond::Bool(value) => *value,
            Cond::And(parts) => parts.iter().all(|part| self.steer(part)),
            Cond::Or(parts) => {
                let first = self.random.usize(0..parts.len());
                parts[first..]
                    .iter()
                    .chain(&parts[..first])
                    .any(|part| self.satisfy(part))
            }
            Cond::Compare(comparison, operands) => {
                let (left, right) = &**operands;
                // Draw values near the comparison's boundary, so that later tests can still go either way.
                let gap = i128::from(
                    !comparison.holds(0, 0) || (comparison.holds(0, 1) && self.random.bool()),
                );
                let gap = gap * [1, 1, 7, 1000][self.random.usize(0..4)];
                let near = self.evaluate(right).map(|value| value.saturating_sub(gap));
                left.for_each_var(&mut |var| self.draw(var, near));
                let near = self.evaluate(left).map(|value| value.saturating_add(gap));
                right.for_each_var(&mut |var| self.draw(var, near));
                condition.evaluate(&|var| self.values[var.index()]) == Some(true)
            }
        }
    }

    fn draw(&mut self, var: Var, near: Option<i128>) {
        if self.values[var.index()].is_some() {
            return;
        }
        let range = self.graph.variables.range(var);
        let value = match (near, self.random.u8(0..8)) {
            (Some(near), 0..6) => near,
            (_, 0..3 | 6) => self.random.i128(0..4),
            (_, 3) => self.random.i128(-3..0),
            (_, 4) => self.random.i128(4..40),
            _ => self.random.i128(40..5000),
        };
        self.set(var, Some(value.clamp(range.min, range.max)));
    }

    fn evaluate(&self, expr: &Expr) -> Option<i128> {
        expr.evaluate(&|var| self.values[var.index()])
    }

    fn set(&mut self, var: Var, value: Option<i128>) {
        let old = std::mem::replace(&mut self.values[var.index()], value);
        self.undo.push((var, old));
    }

    fn rewind(&mut self, mark: usize) {
        for (var, old) in self.undo.drain(mark..).rev() {
            self.values[var.index()] = old;
        }
    }
}

impl Machine for Sampler<'_> {
    fn assign(&mut self, var: Var, value: &Expr) -> Option<()> {
        self.work += 1;
        value.for_each_var(&mut |read| self.draw(read, None));
        let range = self.graph.variables.range(var);
        let result = self.evaluate(value).filter(|it| range.contains(*it));
        self.set(var, result);
        result.map(drop)
    }

    fn forget(&mut self, var: Var, _: Point, _: Site) {
        self.work += 1;
        self.set(var, None);
    }

    fn assume(&mut self, holds: &Cond, _: Reason) -> Option<()> {
        self.work += 1;
        self.satisfy(holds).then_some(())
    }

    fn check(&mut self, id: CheckId, holds: &Cond, halts: bool, _: Edge) -> Option<()> {
        self.work += 1;
        let mark = self.undo.len();
        if self.unbroken.contains(&id) && self.satisfy(&!holds) {
            self.unbroken.remove(&id);
            self.rewind(mark);
        }
        (!halts || self.satisfy(holds)).then_some(())
    }

    fn pass(&mut self, _: &[Var]) {
        self.work += 1;
    }
}
