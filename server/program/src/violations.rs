//! Follows a call that breaks a precondition into its callee, as far as the check that fails.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use loophead_contracts::{AssumptionKind, Assumptions, CheckKind};
use loophead_function::Proof;
use loophead_ir::CheckId;
use loophead_memory::Listing;
use loophead_mir::Duty;
use loophead_mir::Symbol;
use loophead_strategies::Cancelled;
use loophead_triage::{
    Anchor, CandidateAlarm, Culprit, Finding, Values, Verdict, Violation, alarms_at_calls,
};

use crate::bottom_up::{BottomUp, OpenCheck};
use crate::database::Database;
use crate::guard::or_default;
use crate::index::Id;
use crate::report::{CheckReport, FunctionReport};
use crate::request::Sight;
use crate::top_down::{TopDownResult, is_alarm_left};

/// How many calls deep a violation is followed.
const DEEPEST: usize = 8;
/// How many calls are looked into for one candidate. The paths through them may be exponentially many.
const MOST_CALLS: usize = 256;

/// The function's report as users see it: with the alarms at its calls, and without the checks that
/// are listed only if they are not proved, or that are `needless` since no callee leans on them.
pub(crate) fn add_alarms(
    bottom_up: &BottomUp,
    id: Id,
    result: &TopDownResult,
    needless: &[CheckId],
) -> Result<Arc<FunctionReport>, Cancelled> {
    let _phase = tracing::trace_span!("violations").entered();
    let (candidates, open) = (&bottom_up.result(id).candidate_alarms, &result.open);
    let candidates = candidates
        .iter()
        .filter(|it| is_alarm_left(&it.finding, open));
    let confirm = |it: &_| follow(bottom_up, it, DEEPEST, &mut { MOST_CALLS });
    let (mut report, alarms) = (result.report.clone(), alarms_at_calls(candidates, confirm)?);
    if bottom_up.db.doubts.contains_key(&id) {
        for CheckReport { finding, .. } in &mut Arc::make_mut(&mut report).checks {
            finding.make_conditional();
        }
    }
    if report
        .checks
        .iter()
        .any(|it| it.finding.listing != Listing::Always)
    {
        let checks = &mut Arc::make_mut(&mut report).checks;
        checks.retain(|it| !needless.contains(&it.finding.id));
        keep_listed(checks, &alarms);
    }
    let unchecked = unchecked_calls(bottom_up.db, id, &report);
    for finding in alarms.into_iter().chain(unchecked) {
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
    link_to_definitions(bottom_up.db, id, &mut report);
    Ok(report)
}

/// One open check, on the function's name, for all the calls at which its requirements are not checked.
fn unchecked_calls(db: &Database, id: Id, report: &FunctionReport) -> Option<Finding> {
    db.links.has_unchecked_calls[id].then_some(())?;
    let (symbol, mut first, mut texts) = (&db.index.functions[id].symbol, None, BTreeSet::new());
    for finding in report.checks.iter().map(|it| &it.finding) {
        for assumption in finding.given.iter().filter(|it| it.function == *symbol) {
            if let (AssumptionKind::Requires(text), None) = (&assumption.kind, assumption.span) {
                texts.insert(text.clone());
                first = first.or(Some(finding));
            }
        }
    }
    Some(Finding {
        kind: CheckKind::Bounds,
        span: db.index.code(id).name_span(),
        listing: Listing::Always,
        is_on_behalf: false,
        proof: Proof::Open,
        given: Assumptions::default(),
        values: Values::UncheckedCalls(texts.into_iter().collect()),
        origin: None,
        alarm: None,
        links: Vec::new(),
        ..*first?
    })
}

/// The function's preconditions that a call in its file always breaks, with no alarm. They ask for more
/// than it needs, as `count(v) >= n` does where a loop skips the last element.
pub(crate) fn disproved(bottom_up: &BottomUp, id: Id) -> Result<BTreeSet<usize>, Cancelled> {
    let (db, mut found) = (bottom_up.db, BTreeSet::new());
    let candidates = bottom_up
        .critics(id)
        .iter()
        .flat_map(|it| &bottom_up.result(*it).candidate_alarms);
    for candidate in candidates.filter(|it| it.finding.proof == Proof::Refuted) {
        if let Culprit::Violation(violation) = &candidate.culprit
            && violation.callee == db.index.functions[id].symbol
            && follow(bottom_up, candidate, DEEPEST, &mut { MOST_CALLS })?.is_none()
        {
            found.insert(violation.precondition);
        }
    }
    Ok(found)
}

/// A variable's size and a function's contract may be written only in another file.
fn link_to_definitions(db: &Database, id: Id, report: &mut Arc<FunctionReport>) {
    let definition = |anchor: &Anchor| match anchor {
        Anchor::Global(Symbol { name, unit: None }) => {
            db.surroundings().variables.get(name)?.definition.clone()
        }
        Anchor::Contract(annotation) => {
            let location = db.request.imports().contracts.get(annotation)?;
            let own = db.index.code(id).unit.annotation_span(*annotation);
            own.is_none().then(|| location.clone())
        }
        _ => None,
    };
    let mut links = report.checks.iter().flat_map(|it| &it.finding.links);
    if links.any(|it| definition(&it.0).is_some()) {
        let checks = Arc::make_mut(report).checks.iter_mut();
        for (anchor, _) in checks.flat_map(|it| &mut it.finding.links) {
            if let Some(location) = definition(anchor) {
                *anchor = Anchor::Elsewhere(location);
            }
        }
    }
}

fn keep_listed(checks: &mut Vec<CheckReport>, alarms: &[Finding]) {
    let own_alarms = checks.iter().map(|it| &it.finding);
    let own_alarms = own_alarms.filter(|it| it.verdict().is_alarm() && !it.is_on_behalf);
    let mut places = BTreeSet::from_iter(own_alarms.chain(alarms).map(|it| it.span));
    // One check stands for all at its place, so it must be the worst.
    let open = checks.iter().map(|it| &it.finding);
    let open =
        open.filter(|it| it.listing != Listing::Always && it.verdict() > Verdict::Conditional);
    let open = BTreeSet::from_iter(open.map(|it| it.span));
    let mut given = BTreeMap::<_, Assumptions>::new();
    for finding in checks
        .iter()
        .map(|it| &it.finding)
        .filter(|it| it.listing != Listing::Always)
    {
        given.entry(finding.span).or_default().unite(&finding.given);
    }
    checks.retain_mut(|CheckReport { finding, .. }| {
        finding.alarm.take_if(|_| finding.is_on_behalf);
        match finding.listing {
            Listing::Always => true,
            _ if finding.verdict().is_safe() => false,
            _ if finding.verdict().is_alarm() => true,
            _ if is_inductive(finding) => false,
            _ if finding.verdict() == Verdict::Conditional => {
                finding.given = given[&finding.span].clone();
                !open.contains(&finding.span) && places.insert(finding.span)
            }
            Listing::IfUnproved => places.insert(finding.span),
        }
    });
}

/// Whether it keeps an invariant, given only that the inferred ones held before.
fn is_inductive(finding: &Finding) -> bool {
    let mut given = finding.given.iter();
    matches!(finding.values, Values::Contract(Duty::Invariant, _))
        && finding.verdict() == Verdict::Conditional
        && given.all(|it| matches!(it.kind, AssumptionKind::Invariant(_)))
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
    let inner = inside(bottom_up, violation, depth, calls_left)?;
    Ok(inner.and_then(|it| candidate.confirmed_by(Some(it))))
}

/// The alarm that a violation causes in its callee, if it causes one.
pub(crate) fn inside(
    bottom_up: &BottomUp,
    violation: &Violation,
    depth: usize,
    calls_left: &mut usize,
) -> Result<Option<Finding>, Cancelled> {
    let db = bottom_up.db;
    let callee = match (
        db.links.visibility.by_symbol.get(&violation.callee),
        db.request.sight,
    ) {
        _ if depth == 0 || *calls_left == 0 => return Ok(None),
        (Some(callee), _) => *callee,
        (None, Sight::Project(_, follow)) => return follow(violation, (depth, calls_left)),
        (None, _) => return Ok(None),
    };
    *calls_left -= 1;
    let inputs = (bottom_up.result(callee).key, violation);
    let confirm = || or_default(|| confirm(bottom_up, callee, violation));
    let confirmed = db.cache(callee).get_or(&inputs, confirm)?;
    for inner in confirmed.iter() {
        if let found @ Some(_) = follow(bottom_up, inner, depth - 1, calls_left)? {
            return Ok(found);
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
