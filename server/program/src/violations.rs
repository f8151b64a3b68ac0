//! Follows a call that breaks a precondition into its callee, as far as the check that fails.

use std::collections::BTreeSet;

use loophead_ir::CheckId;
use loophead_strategies::Cancelled;
use loophead_triage::{CandidateAlarm, Culprit, Finding, Violation};

use crate::bottom_up::BottomUp;
use crate::guard::guarded;
use crate::index::Id;

/// How many calls deep a violation is followed.
const DEEPEST: usize = 8;
/// How many calls are looked into for one candidate. The paths through them may be exponentially many.
const MOST_CALLS: usize = 256;

/// The alarms at the function's calls, among its `open` checks: for each call, at most the worst.
pub(crate) fn alarms(
    bottom_up: &BottomUp,
    id: Id,
    open: &BTreeSet<CheckId>,
) -> Result<Vec<Finding>, Cancelled> {
    let _phase = tracing::trace_span!("violations").entered();
    let (candidates, mut alarms) = (
        &bottom_up.result(id).candidate_alarms,
        Vec::<Finding>::new(),
    );
    for candidate in candidates.iter().filter(|it| open.contains(&it.finding.id)) {
        let is_worse = |new: &Finding| {
            alarms
                .iter()
                .all(|it| it.span != new.span || it.verdict() < new.verdict())
        };
        if is_worse(&candidate.finding)
            && let Some(alarm) =
                follow(bottom_up, candidate, DEEPEST, &mut { MOST_CALLS })?.filter(is_worse)
        {
            alarms.retain(|it| it.span != alarm.span);
            alarms.push(alarm);
        }
    }
    Ok(alarms)
}

fn follow(
    bottom_up: &BottomUp,
    candidate: &CandidateAlarm,
    depth: usize,
    calls_left: &mut usize,
) -> Result<Option<Finding>, Cancelled> {
    let Culprit::Violation(violation) = &candidate.culprit else {
        return Ok(candidate.confirmed_by(None));
    };
    let callee = bottom_up
        .db
        .links
        .visibility
        .by_symbol
        .get(&violation.callee);
    let Some(&callee) = callee.filter(|_| depth > 0 && *calls_left > 0) else {
        return Ok(None);
    };
    *calls_left -= 1;
    let confirmed = bottom_up
        .db
        .cache(callee)
        .get_or(&(bottom_up.result(callee).key, violation), || {
            guarded(|| confirm(bottom_up, callee, violation)).unwrap_or(Ok(Vec::new()))
        })?;
    for inner in confirmed.iter() {
        if let Some(inner) = follow(bottom_up, inner, depth - 1, calls_left)? {
            return Ok(candidate.confirmed_by(Some(inner)));
        }
    }
    Ok(None)
}

fn confirm(
    bottom_up: &BottomUp,
    callee: Id,
    violation: &Violation,
) -> Result<Vec<CandidateAlarm>, Cancelled> {
    let (db, general) = (bottom_up.db, bottom_up.result(callee));
    let Some(lowering) = &general.lowering else {
        return Ok(Vec::new());
    };
    db.note_work(callee);
    let checks = general
        .open
        .iter()
        .filter(|it| it.precondition == Some(violation.precondition))
        .map(|it| it.id);
    let function = (&*lowering.lowered(), &general.summary.value.contract);
    violation.confirm(
        function,
        checks.collect(),
        (&db.settings[callee], db.index.code(callee)),
        db.request.cancel,
    )
}
