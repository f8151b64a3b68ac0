//! A second, small solution of a function, which relates a few variables to its inputs.
//!
//! The function's own solution forgets an input once it is dead, and assumes its checks. This one
//! keeps the inputs to the end and assumes no check, so what it finds is about the inputs alone.

use std::sync::atomic::AtomicBool;

use loophead_contracts::{Measure, Precondition};
use loophead_domains::DomainKind;
use loophead_ir::{CheckId, Cond, Criterion, Expr, Link, Point, Stmt, Vars};
use loophead_memory::Lowered;
use loophead_strategies::Cancelled;

use super::inputs::Constrained;
use super::{postconditions, preconditions};
use crate::States;
use crate::assumptions::{Lean, guards_of_reads};
use crate::paths::seeds;
use crate::premises::{Premises, assumptions};
use crate::states::cheap_options;

/// The most variables that are related to each other, and the most that one check or output may bring along.
const MOST_VARIABLES: usize = 40;
const MOST_FOR_ONE: usize = 20;
const MOST_RELATED_OUTPUTS: usize = 8;

#[derive(Default)]
pub(super) struct Relations {
    /// `None` where relations would add nothing.
    states: Option<States>,
    leaning: Vec<(Point, Lean)>,
    /// The checks that the solution has.
    checks: Vec<CheckId>,
    inputs: Vars,
}

impl Relations {
    pub fn states(&self) -> Option<&States> {
        self.states.as_ref()
    }

    /// `None` if the solution assumes nothing.
    pub fn without_assumptions(&self, cancel: &AtomicBool) -> Result<Option<States>, Cancelled> {
        let options = cheap_options(DomainKind::Polyhedra, cancel);
        let relaxed = self
            .states()
            .map(|it| it.without_assumptions(&self.leaning, &options));
        Ok(relaxed.transpose()?.flatten())
    }

    pub fn preconditions(&self, lowered: &Lowered) -> Vec<(CheckId, Precondition)> {
        let infer = |&id: &CheckId| {
            let states = self.states()?;
            let mut found = preconditions::infer(id, lowered, states, &self.inputs)?;
            let points = Vec::from_iter(states.graph.occurrences(id).map(|it| it.0));
            let before = |leaning: &[_]| {
                assumptions(&Premises::of(lowered, &states.graph, leaning).before(&points))
            };
            // The `k + 1` of `a[k + 1]` cannot overflow in the calls that keep the precondition.
            if !before(&self.leaning).is_empty() {
                let kept = found.holds.consequence(|term| lowered.input(term));
                found.assumes.unite(&before(&states.leaning(&kept)));
            }
            (found.assumes.is_empty() || !found.cases.is_empty()).then_some((id, found))
        };
        self.checks.iter().filter_map(infer).collect()
    }

    /// Relates the inputs to some of `checks`, and to the outputs if those are wanted. `own` is the
    /// function's solution for any caller.
    pub fn of(
        lowered: &Lowered,
        own: &States,
        constrained: &Constrained,
        (mut checks, wants_outputs): (Vec<CheckId>, bool),
        cancel: &AtomicBool,
    ) -> Result<Relations, Cancelled> {
        let graph = &lowered.graph;
        let integers = || lowered.inputs.iter().filter(|it| it.term.is_integer());
        let inputs: Vars = integers().map(|input| input.var).collect();
        let mut vars = Vars::new();
        let mut include = |seeds: Vars, needs_input: bool| {
            let more = graph
                .dependence()
                .closure(seeds, Link::DIRECT, MOST_FOR_ONE);
            let more = more.filter(|more| !needs_input || !more.is_disjoint(&inputs));
            let more = more.filter(|more| vars.union(more).count() <= MOST_VARIABLES);
            more.map(|more| vars.extend(more)).is_some()
        };
        checks.retain(|id| {
            let seeds = seeds(*id, own);
            let is_known = |var: &_| inputs.contains(var) || constrained.contains(*var);
            seeds.iter().all(is_known) && include(seeds, true)
        });
        let mut is_worth_it =
            !checks.is_empty() || (wants_outputs && postconditions::may_stop(own));
        let outputs = lowered.outputs.iter();
        let outputs = outputs.filter(|it| wants_outputs && it.0.is_integer());
        for (_, var) in outputs.take(MOST_RELATED_OUTPUTS) {
            is_worth_it |= include(Vars::from([*var]), false) && !inputs.is_empty();
        }
        if !is_worth_it {
            return Ok(Relations::default());
        }
        // The tests of parameters say when a check is reached, and when the function returns.
        for input in integers().filter(|it| it.term.is_parameter(Measure::Value)) {
            // A parameter that the function changes is tested through its copy, as in `while (n--)`.
            let mut prologue = graph
                .outgoing(graph.entry)
                .flat_map(|(edge, _)| graph.statements(edge));
            let copy = prologue.find_map(|statement| match statement {
                Stmt::Assign(copy, Expr::Var(var), _) if *var == input.var => Some(*copy),
                _ => None,
            });
            if !include(copy.into_iter().chain([input.var]).collect(), false) {
                include(Vars::from([input.var]), false);
            }
        }
        if wants_outputs {
            for tested in postconditions::tested_inputs(lowered, own) {
                include(Vars::from([tested]), false);
            }
            for results in postconditions::telling_results(lowered) {
                include(results, false);
            }
        }
        let guards = guards_of_reads(graph, &|var| vars.contains(&var));
        let slice = graph.slice(&Criterion {
            tracks: &|var| vars.contains(&var),
            outlasts: &|var| inputs.contains(&var),
            wants: &|statement| match statement {
                Stmt::Check { id, .. } => checks.contains(id) || guards.contains(id),
                _ => matches!(statement, Stmt::Observe(probe, _) if *probe == lowered.exit),
            },
            assumes: &|_| false,
        });
        let related = States::solve_cheaply(slice.into(), DomainKind::Polyhedra, cancel)?;
        Ok(Relations {
            leaning: related.leaning(&Cond::TRUE),
            states: Some(related),
            checks,
            inputs,
        })
    }
}
