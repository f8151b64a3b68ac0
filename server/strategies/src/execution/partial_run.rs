//! One run of a graph, with some values unknown. `None` from any step ends the run.

use std::collections::{BTreeMap, BTreeSet};

use loophead_domains::State;
use loophead_ir::{CheckId, Comparison, Cond, Edge, Expr, Linear, Node, Point, Reason, Site, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::acceleration::Trial;
use super::affine::{Evaluator, Guard, Values};
use super::graph_facts::{GraphFacts, is_proved, leading_tests};
use super::inputs::Inputs;
use super::relevance::constants;
use super::{Machine, execute};
use crate::budget::Budget;

/// Where a run begins, and with what values.
pub(super) struct Start {
    node: Node,
    values: Values,
}

impl Start {
    pub fn new(node: Node, state: &State) -> Start {
        let values = constants(state).map(|(var, value)| (var, Linear::constant(value)));
        Start {
            node,
            values: values.collect(),
        }
    }
}

pub(super) struct FailedCheck {
    pub check: CheckId,
    pub values: Vec<(Var, i128)>,
    pub iteration: Option<u128>,
    pub inputs: Vec<(Site, i128)>,
    /// How many iterations before it were not run one by one.
    pub skipped: u128,
}

pub(super) struct PartialRun<'a> {
    pub facts: &'a GraphFacts<'a>,
    pub budget: Budget<'a>,
    pub may_accelerate: bool,
    wanted: BTreeSet<CheckId>,
    inputs: &'a Inputs,
    /// The inputs that have been read.
    read: BTreeMap<(Site, Var), i128>,
    pub values: Values,
    /// Set while iterations are tried out symbolically. Nothing is recorded then.
    pub trial: Option<Trial>,
    pub guards: Vec<Guard>,
    /// The present iteration of each loop, where it is known.
    pub iterations: FxHashMap<Node, u128>,
    /// The last node reached from which an assertion could still have held.
    last_choice: Node,
    pub skipped: u128,
    pub visited: FxHashSet<Node>,
    pub failures: Vec<FailedCheck>,
}

impl<'a> PartialRun<'a> {
    pub fn new(
        facts: &'a GraphFacts<'a>,
        budget: Budget<'a>,
        wanted: BTreeSet<CheckId>,
        inputs: &'a Inputs,
    ) -> Self {
        PartialRun {
            facts,
            budget,
            may_accelerate: true,
            wanted,
            inputs,
            read: BTreeMap::new(),
            values: Values::default(),
            trial: None,
            guards: Vec::new(),
            iterations: FxHashMap::default(),
            last_choice: facts.graph.entry,
            skipped: 0,
            visited: FxHashSet::default(),
            failures: Vec::new(),
        }
    }

    /// Runs until no wanted check is ahead, or the region that begins at `start` is left.
    pub fn run(&mut self, start: &Start) {
        self.values.clone_from(&start.values);
        let wto = self.facts.wto;
        let region = wto.position(start.node)..=Some(self.facts.horizon(&self.wanted));
        let mut place = Some((start.node, true));
        while let Some((node, entered)) =
            place.filter(|(node, _)| region.contains(&wto.position(*node)))
        {
            place = self
                .advance(node, entered)
                .map(|next| (next, !wto.loop_contains(next, node)));
        }
    }

    /// Passes a node, or the whole loop of a head, which may have been `entered` from outside.
    fn advance(&mut self, node: Node, entered: bool) -> Option<Node> {
        if !self.facts.wto.is_head(node) {
            return self.step(node);
        }
        if self.trial.is_none() {
            self.iterations.remove(&node);
            self.iterations.extend(entered.then_some((node, 1)));
        }
        self.run_loop(node)
    }

    /// From a head back to it, or to the first node outside its loop.
    pub fn iterate(&mut self, head: Node) -> Option<Node> {
        let wto = self.facts.wto;
        let (mut previous, mut node) = (head, self.step(head)?);
        while node != head && wto.loop_contains(head, node) {
            (previous, node) = (
                node,
                self.advance(node, !wto.loop_contains(node, previous))?,
            );
        }
        Some(node)
    }

    pub fn spend(&self, steps: usize) -> Option<()> {
        self.budget.charge(steps as u64).ok()
    }

    fn step(&mut self, node: Node) -> Option<Node> {
        let graph = self.facts.graph;
        self.spend(1)?;
        self.visited.insert(node);
        let asserts = || {
            graph
                .outgoing(node)
                .any(|(edge, _)| self.facts.is_doomed(edge))
        };
        let pinning = !self.trial.is_some_and(|trial| trial.lossy) || asserts();
        let mut possible = Vec::new();
        for (edge, _) in graph.outgoing(node) {
            let mut truth = Some(true);
            for test in leading_tests(graph.statements(edge)) {
                match self.evaluate(pinning, |inner| inner.truth(test))? {
                    Some(true) => {}
                    other => truth = other,
                }
                if truth == Some(false) {
                    break;
                }
            }
            possible.extend((truth != Some(false)).then_some((edge, truth)));
        }
        if !matches!(possible[..], [(_, Some(true))]) {
            let has_siblings = possible.len() > 1;
            possible.retain(|(edge, _)| has_siblings && self.facts.is_open(*edge));
        }
        match possible[..] {
            [] => None,
            [(edge, _)] => self.follow(edge),
            _ => self.pass_over(node),
        }
    }

    fn pass_over(&mut self, branch: Node) -> Option<Node> {
        let mut steps = 0;
        let detour = self.facts.detour(branch, &mut steps);
        self.spend(steps as usize + self.values.len() / 4)?;
        let detour = detour?;
        if self.trial.is_some_and(|trial| trial.lossy)
            && detour.checks.iter().any(|id| self.wanted.contains(id))
        {
            return None;
        }
        self.values.retain(|var, _| !detour.written.contains(var));
        if self.trial.is_none() {
            self.iterations
                .retain(|head, _| !detour.heads.contains(head));
        }
        detour
            .last_edge
            .map_or(Some(detour.end), |edge| self.follow(edge))
    }

    fn follow(&mut self, edge: Edge) -> Option<Node> {
        let statements = self.facts.graph.statements(edge);
        self.spend(statements.len())?;
        if !self.facts.is_doomed(edge) {
            self.last_choice = self.facts.graph.target(edge);
        }
        execute(
            self,
            self.facts.graph,
            edge,
            leading_tests(statements).count(),
        )?;
        Some(self.facts.graph.target(edge))
    }

    fn set(&mut self, var: Var, value: Option<Linear>) {
        match value {
            Some(value) => self.values.insert(var, value),
            None => self.values.remove(&var),
        };
    }

    /// The inner `None` is an unknown result.
    fn evaluate<T>(
        &mut self,
        pinning: bool,
        work: impl FnOnce(&mut Evaluator) -> Option<T>,
    ) -> Option<Option<T>> {
        let mut evaluator = Evaluator {
            values: &self.values,
            guards: &mut self.guards,
            pinning,
            undefined: false,
        };
        let result = work(&mut evaluator);
        (!evaluator.undefined).then_some(result)
    }

    /// A promise about unknown values is taken as kept, unless it bears on an input that was chosen.
    fn trust(&mut self, promise: &Cond) -> Option<()> {
        if let Some(kept) = self.evaluate(true, |inner| inner.truth(promise))? {
            return kept.then_some(());
        }
        if let (Cond::Compare(Comparison::Equal, operands), None) = (promise, self.trial) {
            for (unknown, known) in [(&operands.0, &operands.1), (&operands.1, &operands.0)] {
                if let (Some(var), Some(value)) = (
                    unknown.as_var(),
                    self.evaluate(true, |inner| inner.value(known))?,
                ) {
                    self.facts
                        .graph
                        .variables
                        .range(var)
                        .contains(value.constant)
                        .then_some(())?;
                    self.set(var, Some(value));
                    return Some(());
                }
            }
        }
        let bears_on_input = promise.any_var(|var| self.read.keys().any(|key| key.1 == var));
        (!bears_on_input).then_some(())
    }

    /// Records the failure if the graph's own evaluator agrees that it is one.
    fn record_failure(&mut self, check: CheckId, holds: &Cond, edge: Edge) {
        if holds.evaluate(&|var| self.values.get(&var)?.as_constant()) != Some(false) {
            return;
        }
        let GraphFacts { graph, wto, .. } = self.facts;
        let mut values: Vec<(Var, i128)> = self
            .values
            .iter()
            .map(|(var, value)| (*var, value.constant))
            .collect();
        values.sort_unstable();
        // An assertion's failing branch is outside every loop of the graph, so look from the node before it.
        let is_assertion = *holds == Cond::FALSE;
        let mut loops = wto.heads_around(if is_assertion {
            self.last_choice
        } else {
            graph.source(edge)
        });
        let head = loops.find(|head| is_assertion || wto.loop_contains(*head, graph.target(edge)));
        self.failures.push(FailedCheck {
            check,
            values,
            iteration: head.and_then(|head| self.iterations.get(&head).copied()),
            inputs: self
                .read
                .iter()
                .map(|(key, value)| (key.0, *value))
                .collect(),
            skipped: self.skipped,
        });
    }
}

impl Machine for PartialRun<'_> {
    fn assign(&mut self, var: Var, value: &Expr) -> Option<()> {
        let range = self.facts.graph.variables.range(var);
        let value = self.evaluate(self.must_keep(var), |inner| inner.within(range, value))?;
        self.set(var, value);
        Some(())
    }

    fn forget(&mut self, var: Var, at: Point, site: Site) {
        let input = self.inputs.get(&at).copied();
        self.read.extend(input.map(|value| ((site, var), value)));
        self.set(var, input.map(Linear::constant));
    }

    fn assume(&mut self, holds: &Cond, why: Reason) -> Option<()> {
        match why {
            Reason::Inexact => None,
            Reason::Test(_) => self
                .evaluate(true, |inner| inner.truth(holds))??
                .then_some(()),
            _ => holds
                .conjuncts()
                .iter()
                .try_for_each(|part| self.trust(part)),
        }
    }

    fn check(&mut self, id: CheckId, holds: &Cond, halts: bool, edge: Edge) -> Option<()> {
        let wanted = self.wanted.contains(&id);
        if !wanted && (!halts || is_proved(self.facts.solution, id))
            || self.evaluate(true, |inner| inner.truth(holds))? != Some(false)
        {
            return Some(());
        }
        (wanted && self.trial.is_none()).then_some(())?;
        self.record_failure(id, holds, edge);
        self.wanted.remove(&id);
        (!halts && !self.wanted.is_empty()).then_some(())
    }

    fn pass(&mut self, dead: &[Var]) {
        dead.iter().for_each(|var| self.set(*var, None));
    }
}
