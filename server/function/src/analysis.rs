//! A function's solution, and what it proves.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use loophead_c::Span;
use loophead_contracts::{Condition, Guarantee};
use loophead_domains::DomainKind;
use loophead_ir::{CheckId, Comparison, Cond, Graph, IndexedGraph, Point, ProbeId, Reason, Stmt};
use loophead_memory::Lowered;
use loophead_strategies::{
    Cancelled, CheckStatus, Counterexample, DomainChoice, Method, Options, Strategy,
    find_counterexamples,
};

use crate::States;
use crate::assumptions::Lean;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct FunctionSettings {
    pub strategy: Strategy,
    pub domain: DomainChoice,
    /// The user's thresholds, which replace those gathered from the function.
    pub thresholds: Option<Vec<i128>>,
    /// The function is reported as skipped.
    pub off: bool,
}

/// What to solve a graph for. The same goal always gives the same analysis.
#[derive(Clone, Debug, Default, Hash)]
pub struct Goal {
    pub settings: FunctionSettings,
    /// What holds on entry.
    pub context: Guarantee,
    /// Some code calls the function, and may see to more than a stated invariant does.
    pub is_called: bool,
    /// The only checks that are worth effort. `None` stands for all.
    pub wanted: Option<BTreeSet<CheckId>>,
    /// Whether the facts of loops are worth effort too.
    pub shows_loops: bool,
    /// The checks that executions go on past, even where they fail.
    pub passed: BTreeSet<CheckId>,
    pub records_iterates: bool,
}

/// What is known of an obligation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Proof {
    Unreachable,
    /// The method is `None` if the function's callers have proved it, each for its own call.
    Proved(Option<Method>),
    /// Proved, but only under assumptions. An analysis itself says `Proved`, and its
    /// [`crate::Conditions`] tell the two apart.
    Conditional(Option<Method>),
    Open,
    /// It fails whenever it is reached.
    Refuted,
}

impl Proof {
    /// Whether no execution breaks the obligation.
    pub fn is_safe(self) -> bool {
        matches!(self, Proof::Unreachable | Proof::Proved(_))
    }
}

pub struct FunctionAnalysis {
    pub lowered: Arc<Lowered>,
    pub goal: Goal,
    pub states: States,
    leaning: OnceLock<Vec<(Point, Lean)>>,
    /// Holds `None` where this analysis will do.
    pub(crate) for_facts: OnceLock<Option<Box<FunctionAnalysis>>>,
}

impl Goal {
    pub fn wants(&self, id: CheckId) -> bool {
        self.wanted.as_ref().is_none_or(|it| it.contains(&id))
    }

    pub fn options<'a>(&'a self, shown: &'a [ProbeId], cancel: &'a AtomicBool) -> Options<'a> {
        Options {
            strategy: self.settings.strategy,
            domain: self.settings.domain.kind(),
            thresholds: self.settings.thresholds.as_deref(),
            cancelled: Some(cancel),
            record_iterates: self.records_iterates,
            shown,
            wanted: self.wanted.as_ref(),
            ..Options::default()
        }
    }

    pub(crate) fn shown(&self, lowered: &Lowered) -> Vec<ProbeId> {
        let shown = lowered.loops.iter().filter(|_| self.shows_loops);
        shown.map(|info| info.head).collect()
    }

    fn entry(&self, lowered: &Lowered) -> Cond {
        on_entry(lowered, self.context.strongest())
    }
}

fn on_entry(lowered: &Lowered, condition: &Condition) -> Cond {
    condition.consequence(|term| lowered.input(term))
}

impl FunctionAnalysis {
    pub fn new(
        lowered: Arc<Lowered>,
        goal: Goal,
        cancel: &AtomicBool,
    ) -> Result<FunctionAnalysis, Cancelled> {
        let graph = match goal.passed.is_empty() {
            true => lowered.graph.clone(),
            false => Arc::new(
                lowered
                    .graph
                    .continuing_past(|id| goal.passed.contains(&id)),
            ),
        };
        let shown = goal.shown(&lowered);
        let states = States::solve(graph, &goal.entry(&lowered), &goal.options(&shown, cancel))?;
        Ok(FunctionAnalysis::of(lowered, goal, states))
    }

    pub(crate) fn of(lowered: Arc<Lowered>, goal: Goal, states: States) -> FunctionAnalysis {
        FunctionAnalysis {
            lowered,
            goal,
            states,
            leaning: OnceLock::new(),
            for_facts: OnceLock::new(),
        }
    }

    pub(crate) fn on_entry(&self, condition: &Condition) -> Cond {
        on_entry(&self.lowered, condition)
    }

    pub(crate) fn leaning(&self) -> &[(Point, Lean)] {
        self.leaning
            .get_or_init(|| self.states.leaning(&Cond::TRUE))
    }

    /// The same function, where executions go on past these checks too.
    pub fn continuing_past(
        &self,
        checks: impl IntoIterator<Item = CheckId>,
        cancel: &AtomicBool,
    ) -> Result<FunctionAnalysis, Cancelled> {
        let mut goal = self.goal.clone();
        goal.passed.extend(checks);
        FunctionAnalysis::new(self.lowered.clone(), goal, cancel)
    }

    /// Solves the function again without assuming its open checks, if that makes more of it reachable.
    /// Assuming a check that always fails would make all that follows it look unreachable.
    pub fn unless_cut_short(self, cancel: &AtomicBool) -> Result<FunctionAnalysis, Cancelled> {
        let (solution, open) = (&self.states.solution, self.open());
        let is_refuted = |id: &CheckId| self.proof(*id) == Proof::Refuted;
        let never_returns = solution.probe(self.lowered.exit).is_none();
        if !open.iter().any(|id| never_returns || is_refuted(id)) {
            return Ok(self);
        }
        let other = self.continuing_past(open, cancel)?;
        match other.count_unreached() < self.count_unreached() {
            // What has become reachable may hold another check that always fails.
            true => other.unless_cut_short(cancel),
            false => Ok(self),
        }
    }

    /// Whether a relational solution finds a way to a return, where only the `passed` checks may fail.
    pub fn may_return(
        &self,
        passed: &BTreeSet<CheckId>,
        cancel: &AtomicBool,
    ) -> Result<bool, Cancelled> {
        let graph = self.states.graph.continuing_past(|id| passed.contains(&id));
        let states = States::solve_cheaply(graph, DomainKind::Polyhedra, cancel)?;
        Ok(states.solution.probe(self.lowered.exit).is_some())
    }

    pub fn proof(&self, id: CheckId) -> Proof {
        let Some(check) = self.states.solution.check(id) else {
            return Proof::Unreachable;
        };
        match check.status {
            CheckStatus::Unreachable => Proof::Unreachable,
            CheckStatus::Holds => Proof::Proved(Some(check.method)),
            CheckStatus::Unknown => Proof::Open,
            CheckStatus::Fails => Proof::Refuted,
        }
    }

    /// The checks that some execution may break.
    pub fn open(&self) -> BTreeSet<CheckId> {
        let checks = self.states.solution.checks();
        checks
            .filter_map(|(id, it)| (!it.status.is_safe()).then_some(id))
            .collect()
    }

    /// How many checks, loops and returns no execution gets to.
    pub fn count_unreached(&self) -> usize {
        let solution = &self.states.solution;
        let checks = solution
            .checks()
            .filter(|it| it.1.status == CheckStatus::Unreachable);
        let loops = self.lowered.loops.iter();
        let probes = loops
            .flat_map(|it| [Some(it.head), Some(it.body), it.exit])
            .flatten();
        let probes = probes.chain([self.lowered.exit]);
        checks.count() + probes.filter(|it| solution.probe(*it).is_none()).count()
    }

    pub fn counterexamples(
        &self,
        wanted: &[CheckId],
        cancel: &AtomicBool,
    ) -> Result<Vec<Counterexample>, Cancelled> {
        let (
            States {
                graph, solution, ..
            },
            entry,
        ) = (&self.states, self.goal.entry(&self.lowered));
        find_counterexamples(graph, solution, &entry, wanted, Some(cancel))
    }

    /// Whether the check is proved after swapping `<` and `<=` (or `>` and `>=`) in the test at `test`.
    pub fn is_fixed_by_other_strictness(
        &self,
        id: CheckId,
        test: Span,
        cancel: &AtomicBool,
    ) -> Result<bool, Cancelled> {
        let mut changed = Graph::clone(&self.states.graph);
        for statement in changed.flow.edge_weights_mut().flatten() {
            match statement {
                // Both outcomes change alike: the negation of `a <= b` is `b < a`.
                Stmt::Assume(holds, Reason::Test(site)) if self.lowered.span(*site) == test => {
                    match holds {
                        Cond::Compare(it @ Comparison::Less, _) => *it = Comparison::LessOrEqual,
                        Cond::Compare(it @ Comparison::LessOrEqual, _) => *it = Comparison::Less,
                        _ => return Ok(false),
                    }
                }
                Stmt::Check { id: own, halts, .. } => *halts &= *own != id,
                _ => {}
            }
        }
        let graph = Arc::new(IndexedGraph::from(changed));
        let entry = self.goal.entry(&self.lowered);
        let states = States::solve(graph, &entry, &self.goal.options(&[], cancel))?;
        let check = states.solution.check(id);
        Ok(check.is_some_and(|it| it.status == CheckStatus::Holds))
    }
}
