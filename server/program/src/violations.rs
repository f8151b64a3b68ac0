//! Follows a call that breaks a precondition into its callee, as far as the check that fails.

use std::sync::Arc;

use loophead_strategies::Cancelled;
use loophead_triage::{CandidateAlarm, Culprit, Finding, Violation, alarms_at_calls};

use crate::bottom_up::{BottomUp, OpenCheck};
use crate::guard::or_default;
use crate::index::Id;
use crate::report::{CheckReport, FunctionReport};
use crate::top_down::TopDownResult;

/// How many calls deep a violation is followed.
const DEEPEST: usize = 8;
/// How many calls are looked into for one candidate. The paths through them may be exponentially many.
const MOST_CALLS: usize = 256;

/// The function's report with the alarms at its calls.
pub(crate) fn add_alarms(
    bottom_up: &BottomUp,
    id: Id,
    result: &TopDownResult,
) -> Result<Arc<FunctionReport>, Cancelled> {
    let _phase = tracing::trace_span!("violations").entered();
    let (candidates, open) = (&bottom_up.result(id).candidate_alarms, &result.open);
    let candidates = candidates.iter().filter(|it| open.contains(&it.finding.id));
    let confirm = |it: &_| follow(bottom_up, it, DEEPEST, &mut { MOST_CALLS });
    let (mut report, alarms) = (result.report.clone(), alarms_at_calls(candidates, confirm)?);
    for finding in alarms {
        let checks = &mut Arc::make_mut(&mut report).checks;
        let place = checks.partition_point(|it| it.finding.span <= finding.span);
        checks.insert(
            place,
            CheckReport {
                finding,
                replay: None,
            },
        );
    }
    Ok(report)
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
    let db = bottom_up.db;
    let callee = db.links.visibility.by_symbol.get(&violation.callee);
    let Some(&callee) = callee.filter(|_| depth > 0 && *calls_left > 0) else {
        return Ok(None);
    };
    *calls_left -= 1;
    let inputs = (bottom_up.result(callee).key, violation);
    let confirm = || or_default(|| confirm(bottom_up, callee, violation));
    let confirmed = db.cache(callee).get_or(&inputs, confirm)?;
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
    let is_covered = |it: &&OpenCheck| it.precondition == Some(violation.precondition);
    let checks = general.open.iter().filter(is_covered).map(|it| it.id);
    let function = (&*lowering.lowered(), &general.summary.value.contract);
    violation.confirm(
        function,
        checks.collect(),
        (&db.settings[callee], db.index.code(callee)),
        db.request.cancel,
    )
}
