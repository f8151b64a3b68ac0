//! The ranges that hovers show for variables.

use loophead_c::Span;
use loophead_ir::Expr;
use loophead_lower::{Meaning, Reading};

use super::accesses::{ends, range_text};
use super::loops::facts_at;
use super::names::is_path;
use super::reliance::Reliance;
use super::stated::Stated;
use super::{Job, contains};
use crate::facts::Named;
use crate::states::States;
use crate::{FactKind, Relevance, VariableRange};

pub(super) fn describe(
    job: &Job,
    states: &States,
    reliance: &Reliance,
    stated: &mut Stated,
) -> Vec<VariableRange<Span>> {
    let readings = job.lowered.readings.iter();
    let ranges =
        readings.filter_map(|reading| describe_one(job, reading, states, reliance, stated));
    let mut ranges: Vec<_> = ranges.collect();
    ranges.sort_by_key(|variable| variable.range);
    ranges
}

fn describe_one(
    job: &Job,
    reading: &Reading,
    states: &States,
    reliance: &Reliance,
    stated: &mut Stated,
) -> Option<VariableRange<Span>> {
    let state = states.solution.probe(reading.probe)?;
    let name = job.text(reading.span);
    let (text, rests_on_check) = match reading.value {
        Expr::Var(var) if is_path(&name) => {
            let own = Named {
                var,
                name: name.into(),
                meaning: reading.meaning.clone(),
                relevance: Relevance::Index,
            };
            let named = with_loop_limits(job, reading, own);
            let mut facts = facts_at(reading.probe, &named, states, reliance, stated).facts;
            facts.retain(|fact| fact.relevance == Relevance::Index);
            facts.sort_by_key(|fact| fact.kind == FactKind::Congruence);
            let texts: Vec<&str> = facts.iter().map(|fact| fact.text.as_str()).collect();
            (
                texts.join(", "),
                facts.iter().any(|fact| fact.rests_on_check),
            )
        }
        _ if reading.meaning == Meaning::Integer => {
            let range = range_text(ends(&reading.value, 1, state, stated))?;
            let unchecked = reliance.unchecked.probes.get(&reading.probe);
            let differs = unchecked
                .is_some_and(|it| it.interval(&reading.value) != state.interval(&reading.value));
            (format!("value {range}"), differs)
        }
        _ => return None,
    };
    (!text.is_empty()).then_some(VariableRange {
        range: reading.span,
        text,
        rests_on_check,
    })
}

/// `own`, and the plain variables that the innermost loop around it leaves alone, such as its `n`.
fn with_loop_limits(job: &Job, reading: &Reading, own: Named) -> Vec<Named> {
    let mut loops = job.lowered.loops.iter().rev();
    let around = loops.find(|info| contains(info.whole, reading.span));
    let limits = around.iter().flat_map(|info| &info.shown).filter(|shown| {
        let is_plain = shown
            .name
            .chars()
            .all(|letter| letter.is_alphanumeric() || letter == '_');
        !shown.changes
            && shown.valid_in_body
            && !shown.may_be_hidden
            && is_plain
            && shown.var != own.var
            && shown.name != own.name
    });
    let limits = limits.map(|shown| Named {
        var: shown.var,
        name: shown.name.clone(),
        meaning: shown.meaning.clone(),
        relevance: Relevance::Context,
    });
    let limits: Vec<Named> = limits.collect();
    [own].into_iter().chain(limits).collect()
}
