//! Whether a function keeps the inferred invariants of what it writes.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use loophead_c::AnnotationId;
use loophead_ir::{CheckId, Cond, Criterion, Stmt};
use loophead_memory::{Lowered, Subject};
use loophead_mir::CheckKind;
use loophead_strategies::{Cancelled, CheckStatus, Options};

use crate::States;
use crate::assumptions::guards_of_reads;
use crate::contract::bearing_on;

/// One check of a contract.
pub struct Upkeep {
    pub contract: AnnotationId,
    /// The first token of the code that it is listed at.
    pub place: u32,
    pub is_proved: bool,
    pub is_refuted: bool,
}

/// Decides the checks of the chosen contracts. If they must be `sure`, no proof takes anything for granted.
pub fn upkeep(
    lowered: &Lowered,
    is_chosen: impl Fn(AnnotationId) -> bool,
    is_sure: bool,
    cancel: &AtomicBool,
) -> Result<Vec<Upkeep>, Cancelled> {
    let obligations = (0..).map(CheckId).zip(&lowered.obligations);
    let chosen = Vec::from_iter(obligations.filter_map(|(id, it)| match &it.subject {
        Subject::Contract { quote, .. } if is_chosen(quote.annotation) => {
            Some((id, quote.annotation, lowered.span(it.site).start))
        }
        _ => None,
    }));
    if chosen.is_empty() {
        return Ok(Vec::new());
    }
    let (graph, wanted) = (
        &lowered.graph,
        BTreeSet::from_iter(chosen.iter().map(|it| it.0)),
    );
    let conditions = wanted.iter().flat_map(|id| graph.occurrences(*id));
    let bearing = bearing_on(graph, conditions.flat_map(|it| it.1.vars()));
    let guards = match is_sure {
        true => guards_of_reads(graph, &|var| bearing.contains(&var)),
        false => BTreeSet::new(),
    };
    let slice = graph.slice(&Criterion {
        tracks: &|var| bearing.contains(&var),
        outlasts: &|_| false,
        wants: &|it| matches!(it, Stmt::Check { id, .. } if wanted.contains(id) || guards.contains(id)),
        assumes: &|id| lowered.obligation(id).kind == CheckKind::Assert,
    });
    let options = Options {
        cancelled: Some(cancel),
        wanted: Some(&wanted),
        ..Options::default()
    };
    let states = match is_sure {
        true => States::solve_surely(slice, &options)?,
        false => States::solve(Arc::new(slice.into()), &Cond::TRUE, &options)?,
    };
    let outcome = |(id, contract, place)| Upkeep {
        contract,
        place,
        is_proved: !states.is_open(id),
        is_refuted: (states.solution.check(id)).is_some_and(|it| it.status == CheckStatus::Fails),
    };
    Ok(chosen.into_iter().map(outcome).collect())
}
