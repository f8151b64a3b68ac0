//! The facts of each loop.

use loophead_c::Span;
use loophead_ir::{Assumption, Cond, ProbeId, Stmt, Var};
use loophead_lower::{LoopInfo, Shown};

use super::reliance::Reliance;
use super::stated::Stated;
use super::{Job, iterations};
use crate::facts::{self, Named, Scene};
use crate::states::States;
use crate::{Facts, Loop, Relevance};

pub(super) fn describe(
    job: &Job,
    states: &States,
    reliance: &Reliance,
    stated: &mut Stated,
) -> Vec<Loop<Span>> {
    let tested = tested_variables(job);
    let describe_loop = |info: &LoopInfo| {
        let mut facts_at = |probe: ProbeId, is_valid: fn(&Shown) -> bool| {
            let Some(state) = states.solution.probe(probe) else {
                return Facts::default();
            };
            let is_named = |shown: &Shown| is_valid(shown) && state.entails(&shown.exists);
            let named = ranked(info, &tested, is_named);
            facts_at(probe, &named, states, reliance, stated)
        };
        let at_test = facts_at(info.head, |_| true);
        let in_body = facts_at(info.body, |shown| shown.valid_in_body);
        let at_exit = match info.exit {
            Some(exit) => facts_at(exit, |shown| shown.valid_at_exit),
            None => Facts {
                reachable: at_test.reachable,
                ..Facts::default()
            },
        };
        Loop {
            range: info.whole,
            header: info.header,
            body: info.body_span,
            in_macro: false,
            at_test,
            in_body,
            at_exit,
            most_iterations: iterations::most(info, states, stated),
            method: method(job, states, info),
            indexes: info.has_access && info.shown.iter().any(|it| it.changes && it.indexes),
        }
    };
    job.lowered.loops.iter().map(describe_loop).collect()
}

pub(super) fn facts_at(
    probe: ProbeId,
    named: &[Named],
    states: &States,
    reliance: &Reliance,
    stated: &mut Stated,
) -> Facts {
    let Some(state) = states.solution.probe(probe) else {
        return Facts::default();
    };
    let scene = Scene {
        state,
        named,
        unchecked: reliance.unchecked.probes.get(&probe),
    };
    facts::describe(&scene, &mut |form| stated.holds_by_code(probe, form))
}

fn method(job: &Job, states: &States, info: &LoopInfo) -> String {
    let method = states.solution.method(info.head);
    method.map_or(job.settings.strategy.to_string(), |method| {
        method.to_string()
    })
}

/// The variables of a loop's head, the most useful first.
pub(crate) fn named_in(job: &Job, info: &LoopInfo) -> Vec<Named> {
    ranked(info, &tested_variables(job), |shown| {
        shown.exists == Cond::TRUE
    })
}

/// Each variable that a test reads, after the test's first token. Sorted.
fn tested_variables(job: &Job) -> Vec<(u32, Var)> {
    let mut tested = Vec::new();
    for statement in job.lowered.graph.all_statements() {
        if let Stmt::Assume(holds, Assumption::Test(site)) = statement {
            holds.for_each_var(&mut |var| tested.push((job.span(*site).start, var)));
        }
    }
    tested.sort();
    tested
}

fn ranked(info: &LoopInfo, tested: &[(u32, Var)], is_valid: impl Fn(&Shown) -> bool) -> Vec<Named> {
    let [first, end] = [info.header.start, info.header.end]
        .map(|token| tested.partition_point(|test| test.0 < token));
    let is_tested = |shown: &Shown| tested[first..end].iter().any(|test| test.1 == shown.var);
    let mut shown: Vec<&Shown> = info.shown.iter().filter(|shown| is_valid(shown)).collect();
    shown.sort_by_key(|shown| (!shown.changes, !is_tested(shown), !shown.indexes));
    let named = shown.into_iter().map(|shown| Named {
        var: shown.var,
        name: shown.name.clone(),
        meaning: shown.meaning.clone(),
        relevance: match shown.changes {
            true if shown.indexes || is_tested(shown) => Relevance::Index,
            true => Relevance::Changed,
            false => Relevance::Context,
        },
    });
    named.collect()
}
