//! A second, small solution of a function, which relates a few variables to its inputs.
//!
//! The function's own solution forgets an input once it is dead, and assumes its checks. This one
//! keeps the inputs to the end and assumes no check, so what it finds is about the inputs alone.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use loophead_contracts::{Assumptions, Measure};
use loophead_domains::DomainKind;
use loophead_ir::{CheckId, Cond, Criterion, Expr, Link, Point, Stmt, Var, Vars};
use loophead_memory::Lowered;
use loophead_strategies::Cancelled;
use rustc_hash::FxHashMap;

use super::preconditions::Case;
use super::slices::MOST_FOR_ONE;
use super::terms::Terms;
use super::{postconditions, preconditions};
use crate::States;
use crate::assumptions::{Lean, guards_of_reads};
use crate::premises::{Premises, assumptions};
use crate::states::cheap_options;

/// The most variables that are related to each other.
const MOST_VARIABLES: usize = 40;
const MOST_RELATED_OUTPUTS: usize = 8;

/// A check, with the variables that bear on it.
pub(super) type Wanted = (CheckId, Vars);

#[derive(Default)]
pub(super) struct Relations {
    /// `None` where relations would add nothing.
    states: Option<States>,
    leaning: Vec<(Point, Lean)>,
    /// The same, by what is given of the inputs.
    leaning_if: RefCell<FxHashMap<Cond, Vec<(Point, Lean)>>>,
    /// The checks that the solution has.
    checks: Vec<Wanted>,
    inputs: Vars,
    /// The inputs that the solution takes to be 1.
    separations: Vars,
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

    /// The ways in which each check fails, where the inputs tell them.
    pub fn cases(&self, lowered: &Lowered) -> impl Iterator<Item = (CheckId, Vec<Case>)> {
        self.checks.iter().filter_map(move |(id, vars)| {
            let states = self.states()?;
            let mut cases = preconditions::infer((*id, vars), lowered, states, &self.inputs)?;
            let (point, _) = states.graph.occurrences(*id).next()?;
            let overlaps = self.separations.iter().map(|it| Cond::equal(*it, 0));
            cases.extend(overlaps.map(|it| Case::whenever(it, point)));
            Some((*id, cases))
        })
    }

    /// What the solution takes for granted before one of its checks, in the calls that keep `kept`.
    pub fn assumes(&self, lowered: &Lowered, id: CheckId, kept: &Cond) -> Option<Assumptions> {
        let states = self
            .states()
            .filter(|_| self.checks.iter().any(|it| it.0 == id))?;
        let points = Vec::from_iter(states.graph.occurrences(id).map(|it| it.0));
        let before = |leaning: &[_]| {
            assumptions(&Premises::of(lowered, &states.graph, leaning).before(&points))
        };
        if before(&self.leaning).is_empty() {
            return Some(Assumptions::default());
        }
        // The `k + 1` of `a[k + 1]` cannot overflow in the calls that keep the precondition.
        let mut known = self.leaning_if.borrow_mut();
        let leaning = known
            .entry(kept.clone())
            .or_insert_with(|| states.leaning(kept));
        Some(before(leaning))
    }

    /// Relates the inputs to the checks that it takes from `waiting`, and to the outputs if those are
    /// wanted. `own` is the function's solution for any caller.
    pub fn of(
        lowered: &Lowered,
        own: &States,
        (waiting, wants_outputs): (&mut Vec<Wanted>, bool),
        cancel: &AtomicBool,
    ) -> Result<Relations, Cancelled> {
        let graph = &lowered.graph;
        let integers = || lowered.inputs.iter().filter(|it| it.term.is_integer());
        let inputs = related_inputs(lowered);
        let mut vars = Vars::new();
        // Each check of a solution needs all its separations, so those that bear on no string stay apart.
        // What a loop moves may keep step with a scan, as the `to` of `while ((*to++ = *from++))` does.
        let all_separations = lowered.inputs.iter().filter(|it| it.term.is_separation());
        let all_separations = Vars::from_iter(all_separations.map(|it| it.var));
        let has_strings = |vars: &Vars| {
            let is_length = |var: &_| Terms(lowered).has(*var, Measure::Strlen);
            let is_moved = |var: &Var| graph.wto.heads().any(|it| graph.loop_writes(it, *var));
            !all_separations.is_empty()
                && (vars.iter().any(|it| is_length(it) || is_moved(it))
                    || !vars.is_disjoint(&all_separations))
        };
        let fits = |(_, more): &mut Wanted| {
            let fits = vars.union(more).count() <= MOST_VARIABLES
                && (vars.is_empty() || has_strings(&vars) == has_strings(more));
            vars.extend(more.iter().filter(|_| fits));
            fits
        };
        let checks = Vec::from_iter(waiting.extract_if(.., fits));
        let mut include = |seeds: Vars| {
            let more = graph
                .dependence()
                .closure(seeds, Link::DIRECT, MOST_FOR_ONE);
            let more = more.filter(|more| vars.union(more).count() <= MOST_VARIABLES);
            more.map(|more| vars.extend(more)).is_some()
        };
        let mut is_worth_it =
            !checks.is_empty() || (wants_outputs && postconditions::may_stop(own));
        let outputs = lowered.outputs.iter();
        let outputs = outputs.filter(|it| wants_outputs && it.0.is_integer());
        for (_, var) in outputs.take(MOST_RELATED_OUTPUTS) {
            is_worth_it |= include(Vars::from([*var])) && !inputs.is_empty();
        }
        if !is_worth_it {
            return Ok(Relations::default());
        }
        // The tests of parameters say when the function returns.
        for input in integers().filter(|it| wants_outputs && it.term.is_parameter(Measure::Value)) {
            // A parameter that the function changes is tested through its copy, as in `while (n--)`.
            let mut prologue = graph
                .outgoing(graph.entry)
                .flat_map(|(edge, _)| graph.statements(edge));
            let copy = prologue.find_map(|statement| match statement {
                Stmt::Assign(copy, Expr::Var(var), _) if *var == input.var => Some(*copy),
                _ => None,
            });
            if !include(copy.into_iter().chain([input.var]).collect()) {
                include(Vars::from([input.var]));
            }
        }
        if wants_outputs {
            for tested in postconditions::tested_inputs(lowered, own) {
                include(Vars::from([tested]));
            }
            for results in postconditions::telling_results(lowered) {
                include(results);
            }
        }
        let guards = guards_of_reads(graph, &|var| vars.contains(&var));
        let slice = graph.slice(&Criterion {
            tracks: &|var| vars.contains(&var),
            outlasts: &|var| inputs.contains(&var),
            wants: &|statement| match statement {
                Stmt::Check { id, .. } => {
                    checks.iter().any(|it| it.0 == *id) || guards.contains(id)
                }
                _ => matches!(statement, Stmt::Observe(probe, _) if *probe == lowered.exit),
            },
            assumes: &|_| false,
        });
        let mut separations = &all_separations & &vars;
        separations.retain(|_| !wants_outputs);
        let entry = Cond::all(separations.iter().map(|it| Cond::equal(*it, 1)));
        let options = cheap_options(DomainKind::Polyhedra, cancel);
        let related = States::solve(Arc::new(slice.into()), &entry, &options)?;
        Ok(Relations {
            leaning: related.leaning(&Cond::TRUE),
            leaning_if: RefCell::default(),
            states: Some(related),
            checks,
            inputs,
            separations,
        })
    }
}

/// The inputs that linear constraints can speak of.
fn related_inputs(lowered: &Lowered) -> Vars {
    let inputs = lowered.inputs.iter();
    let inputs = inputs.filter(|it| !it.term.is_separation());
    let inputs = inputs.filter(|it| it.term.is_integer() || it.term.measure == Measure::Address);
    inputs.map(|it| it.var).collect()
}
