//! Analyses one function in its calling contexts.
//!
//! A call discharges one of its callee's checks if the caller proved the check made on its behalf,
//! or if the callee proves it in that call's context. A check is proved once every call does.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_contracts::{AssumptionKind, Assumptions, Conjunction, Guarantee, Term};
use loophead_function::{FunctionAnalysis, Goal, Proof};
use loophead_ir::CheckId;
use loophead_mir::Symbol;
use loophead_strategies::Cancelled;
use loophead_triage::{Finding, Triage, Values};

use crate::bottom_up::{BottomUp, BottomUpResult, Solved};
use crate::cache::{Key, digest};
use crate::guard::{or_default, poll};
use crate::index::Id;
use crate::replay::Replay;
use crate::report::{CheckReport, Detail, FunctionReport};
use crate::unproved::Unproved;

/// How many times a function may be analysed for separate calls, and how many statements that may
/// add up to: in a file, and in a whole program.
const IN_FILE: (usize, usize) = (6, 1_500);
const IN_PROGRAM: (usize, usize) = (48, 30_000);

/// So many calls may be left open for any requirement.
const FEW_CALLS: usize = 2;

/// Some calls of one function.
#[derive(Clone, Hash)]
pub(super) struct CallingContext {
    /// What they all guarantee on entry.
    pub condition: Guarantee,
    /// The callee's checks that they have not discharged by themselves.
    pub open: Unproved,
    /// Those of them that are not shown to keep the callee's requirements, by caller and place.
    pub unproved_calls: BTreeSet<(Symbol, usize)>,
}

/// What holds of a function in all its real calls.
#[derive(Default)]
pub(crate) struct TopDownResult {
    /// The checks that some call may break.
    pub open: Unproved,
    /// Those of them that are conditional on its requirements, which are then checked at its calls.
    pub left_to_callers: BTreeSet<CheckId>,
    /// Together these cover every real call. The list is empty if the function never runs.
    pub analyses: Vec<Arc<Solved>>,
    pub report: Arc<FunctionReport>,
    /// A digest of all that its callees' results depend on.
    pub digest: Key,
}

/// One analysis in one context. It is empty where that would add nothing, or does not finish.
#[derive(Default)]
struct InContext {
    solved: Option<Arc<Solved>>,
    /// Made only for the join of all the contexts. It has no alarms.
    report: Option<FunctionReport>,
}

impl CallingContext {
    pub fn any_caller(general: &BottomUpResult) -> CallingContext {
        CallingContext {
            condition: Guarantee::default(),
            open: general.solved.open.clone(),
            unproved_calls: BTreeSet::new(),
        }
    }

    /// `inputs` are those of the callee's contract.
    pub fn join(contexts: &[CallingContext], inputs: &[Term]) -> Option<CallingContext> {
        let (first, others) = contexts.split_first()?;
        Some(
            others
                .iter()
                .fold(first.clone(), |one, other| CallingContext {
                    condition: one.condition.hull(&other.condition, inputs),
                    open: &one.open | &other.open,
                    unproved_calls: &one.unproved_calls | &other.unproved_calls,
                }),
        )
    }
}

pub(super) struct Callee<'a> {
    pub bottom_up: &'a BottomUp<'a>,
    pub id: Id,
}

impl Callee<'_> {
    /// All that `analyse` depends on, other than the contexts.
    pub fn key(&self) -> (Key, bool, bool) {
        let is_closed = self.bottom_up.db.links.visibility.is_closed;
        (
            self.bottom_up.result(self.id).key,
            is_closed,
            is_closed && self.bottom_up.has_open_callee(self.id),
        )
    }

    pub fn analyse(
        &self,
        mut contexts: Vec<CallingContext>,
        disproved: &BTreeSet<usize>,
    ) -> Result<TopDownResult, Cancelled> {
        let (db, general) = (self.bottom_up.db, self.bottom_up.result(self.id));
        // In a file, a function that nothing calls is waiting for its callers to be written.
        if contexts.is_empty() && !db.links.visibility.is_closed {
            contexts.push(CallingContext::any_caller(general));
        }
        let mut result = TopDownResult {
            report: general.report.clone(),
            ..TopDownResult::default()
        };
        let (inputs, mut merged) = (general.inputs(), Arc::default());
        if let Some(all) = CallingContext::join(&contexts, inputs) {
            let is_reported = db.index.functions[self.id].is_reported;
            merged = self.in_context(&all.condition, &all.open.ids(), is_reported)?;
            let solved = merged.solved.as_ref().unwrap_or(&general.solved);
            let open = &all.open & &solved.open;
            (result.open, result.analyses) = self.separately(&contexts, open, solved)?;
            result.leave_to_callers(general, all.unproved_calls.len(), disproved);
        }
        let analyses = Vec::from_iter(result.analyses.iter().map(|it| it.digest));
        result.digest = digest(&(analyses, &result.open, &general.calls));
        let merged = merged.report.as_ref();
        let has_news =
            merged.is_some() || result.open != general.solved.open || result.analyses.is_empty();
        if has_news && general.lowering.is_some() {
            result.report = Arc::new(result.sharpened(general, merged));
        }
        Ok(result)
    }

    /// Analyses calls apart where joining their contexts may have lost a proof. Gives what is left of `open`.
    fn separately(
        &self,
        contexts: &[CallingContext],
        open: Unproved,
        merged: &Arc<Solved>,
    ) -> Result<(Unproved, Vec<Arc<Solved>>), Cancelled> {
        let (general, (_, is_closed, is_for_callees)) =
            (self.bottom_up.result(self.id), self.key());
        let (most, statements) = if is_closed { IN_PROGRAM } else { IN_FILE };
        let size = general.lowering.as_ref().map_or(1, |it| it.statements);
        let groups = (statements / size.max(1)).min(most).min(contexts.len());
        if groups < 2 {
            return Ok((open, vec![merged.clone()]));
        }
        let hopeless = general.open.iter().filter(|it| !it.depends_on_inputs);
        let hopeless = BTreeSet::from_iter(hopeless.map(|it| it.id));
        let mut lost = open.filtered(|id| hopeless.contains(&id));
        let inputs = general.inputs();
        let mut analyses = Vec::<Arc<Solved>>::new();
        let groups = contexts.chunks(contexts.len().div_ceil(groups));
        let mut groups = Vec::from_iter(groups.filter_map(|it| CallingContext::join(it, inputs)));
        // Try the weakest context first: a check that stays open there need not be tried in the others.
        groups.sort_by_cached_key(|it| {
            Conjunction::of(it.condition.strongest(), inputs)
                .inequalities
                .len()
        });
        for group in groups {
            // A check that one group leaves as badly off as all of them together is given up.
            let is_lost = |id| {
                lost.get(id)
                    .is_some_and(|it| it.is_empty() || !open.is_open(id))
            };
            let at_stake = (&group.open & &open).filtered(|id| !is_lost(id));
            let own = match is_for_callees || !at_stake.is_empty() {
                true => self.in_context(&group.condition, &at_stake.ids(), false)?,
                false => Arc::default(),
            };
            let solved = own.solved.as_ref().unwrap_or(merged);
            let given_up = open.filtered(|id| is_lost(id) && group.open.get(id).is_some());
            lost = &(&lost | &given_up) | &(&at_stake & &solved.open);
            if analyses.iter().all(|other| other.digest != solved.digest) {
                analyses.push(solved.clone());
            }
        }
        Ok((lost, analyses))
    }

    fn in_context(
        &self,
        context: &Guarantee,
        wanted: &BTreeSet<CheckId>,
        is_reported: bool,
    ) -> Result<Arc<InContext>, Cancelled> {
        let (db, general) = (self.bottom_up.db, self.bottom_up.result(self.id));
        let Some(lowering) = general
            .lowering
            .as_ref()
            .filter(|_| !context.strongest().is_true())
        else {
            return Ok(Arc::default());
        };
        let analyse = || {
            poll(db.request.cancel)?;
            db.note_work(self.id);
            let goal = Goal {
                settings: db.settings[self.id].clone(),
                context: context.clone(),
                wanted: Some(wanted.clone()),
                shows_loops: is_reported,
                ..Goal::default()
            };
            let (cancel, detail) = (db.request.cancel, db.request.detail);
            let analysis = FunctionAnalysis::new(lowering.lowered(), goal, cancel)?
                .unless_cut_short(cancel)?;
            // A real call's inputs lie within their ranges. A context that says otherwise would
            // prove everything.
            if analysis.states.at_entry().is_bottom() {
                return Ok(InContext::default());
            }
            let replay = Replay::new(lowering, &analysis.goal);
            let (mut triage, code) = (
                Triage::without_alarms(analysis, cancel)?,
                db.index.code(self.id),
            );
            triage.settle(&general.settled);
            let report =
                is_reported.then(|| FunctionReport::of(&triage, code, detail, &replay, cancel));
            let (report, solved) = (report.transpose()?, Some(Solved::of(&triage, cancel)?));
            if is_reported && detail == Detail::Editor {
                replay.keep(triage.analysis);
            }
            Ok(InContext { solved, report })
        };
        let inputs = (general.key, context, wanted, is_reported);
        db.cache(self.id).get_or(&inputs, || or_default(analyse))
    }
}

impl TopDownResult {
    /// Each call that is not shown to keep a requirement becomes an open check. If those would be
    /// more than the checks that lean on the requirements, these stay open instead. So do those whose
    /// precondition is `disproved`.
    fn leave_to_callers(
        &mut self,
        general: &BottomUpResult,
        unproved_calls: usize,
        disproved: &BTreeSet<usize>,
    ) {
        let leans_on_callers = |id: &&CheckId| {
            let (own, left) = (&general.settled[*id], self.open.get(**id));
            let mut own = own
                .iter()
                .filter(|it| matches!(it.kind, AssumptionKind::Requires(_)));
            left.is_some_and(|left| own.any(|own| left.iter().any(|it| it == own)))
        };
        let left = BTreeSet::from_iter(general.settled.keys().filter(leans_on_callers).copied());
        let is_too_many = unproved_calls > left.len().max(FEW_CALLS);
        let is_withdrawn = |id: &CheckId| {
            let mut checks = general.open.iter().filter(|it| it.id == *id);
            is_too_many
                || checks.any(|it| it.precondition.is_some_and(|it| disproved.contains(&it)))
        };
        let (open, left): (BTreeSet<_>, _) = left.into_iter().partition(is_withdrawn);
        let open = Unproved::from_iter(open.into_iter().map(|it| (it, Assumptions::default())));
        (self.open, self.left_to_callers) = (&self.open | &open, left);
    }

    /// For each check, the best of what is known for any caller, for all calls together, and for each call.
    fn sharpened(
        &self,
        general: &BottomUpResult,
        merged: Option<&FunctionReport>,
    ) -> FunctionReport {
        let mut report = merged.unwrap_or(&general.report).clone();
        report.requirements = general.report.requirements.clone();
        report.is_never_called = self.analyses.is_empty();
        let unsettled = |id| general.unsettled.iter().find(|it| it.id == id);
        for (check, for_any_caller) in report.checks.iter_mut().zip(&general.report.checks) {
            let (general, left) = (&for_any_caller.finding, self.open.get(check.finding.id));
            let by_callers = |proof| CheckReport {
                finding: Finding {
                    proof,
                    given: left.cloned().unwrap_or_default(),
                    values: Values::Unknown,
                    origin: None,
                    alarm: None,
                    links: Vec::new(),
                    ..check.finding
                },
                replay: None,
            };
            let is_best = |it: &Finding| left.is_some_and(|left| *left == it.given);
            *check = match left {
                _ if report.is_never_called => by_callers(Proof::Unreachable),
                _ if check.finding.proof.is_safe() => continue,
                _ if general.proof.is_safe() || is_alarm_left(general, &self.open) => {
                    for_any_caller.clone()
                }
                Some(given)
                    if given.is_empty()
                        && let Some(open) = unsettled(general.id) =>
                {
                    CheckReport {
                        finding: open.clone(),
                        ..for_any_caller.clone()
                    }
                }
                _ if is_best(&check.finding) => continue,
                Some(_) if is_best(general) && !general.verdict().is_alarm() => {
                    for_any_caller.clone()
                }
                Some(given) if given.is_empty() => continue,
                Some(_) => by_callers(Proof::Conditional(None)),
                None => by_callers(Proof::Proved(None)),
            };
        }
        report
    }
}

/// Whether a finding for any caller is an alarm that stands, where the real calls leave `open`. A
/// conditional proof answers an alarm, unless its condition is what the alarm doubts.
pub(crate) fn is_alarm_left(general: &Finding, open: &Unproved) -> bool {
    let alarm = general.alarm.as_ref().zip(open.get(general.id));
    alarm.is_some_and(|(alarm, given)| given.is_empty() || !alarm.overflows.is_empty())
}
