//! Analyses one function in its calling contexts.
//!
//! A call discharges one of its callee's checks if the caller proved the check made on its behalf,
//! or if the callee proves it in that call's context. A check is proved once every call does.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_contracts::{Condition, Conjunction, Term};
use loophead_function::{FunctionAnalysis, Goal, Proof};
use loophead_ir::{Assumptions, CheckId};
use loophead_strategies::Cancelled;
use loophead_triage::{Finding, Triage, Values};

use crate::bottom_up::{BottomUp, BottomUpResult, Solved};
use crate::cache::{Key, digest};
use crate::guard::{or_default, poll};
use crate::index::Id;
use crate::replay::Replay;
use crate::report::{CheckReport, Detail, FunctionReport};

/// How many times a function may be analysed for separate calls, and how many statements that may
/// add up to: in a file, and in a whole program.
const IN_FILE: (usize, usize) = (6, 1_500);
const IN_PROGRAM: (usize, usize) = (48, 30_000);

/// Some calls of one function.
#[derive(Clone, Hash)]
pub(super) struct CallingContext {
    /// What they all guarantee on entry.
    pub condition: Condition,
    /// The callee's checks that they have not discharged by themselves.
    pub open: BTreeSet<CheckId>,
}

/// What holds of a function in all its real calls.
#[derive(Default)]
pub(crate) struct TopDownResult {
    /// The checks that some call may break.
    pub open: BTreeSet<CheckId>,
    /// What the callers assume for their calling contexts, and for the checks that they discharge.
    pub assumes: Assumptions,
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
            condition: Condition::default(),
            open: general.solved.open.clone(),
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
        assumes: Assumptions,
    ) -> Result<TopDownResult, Cancelled> {
        let (db, general) = (self.bottom_up.db, self.bottom_up.result(self.id));
        // In a file, a function that nothing calls is waiting for its callers to be written.
        if contexts.is_empty() && !db.links.visibility.is_closed {
            contexts.push(CallingContext::any_caller(general));
        }
        let mut result = TopDownResult {
            assumes,
            report: general.report.clone(),
            ..TopDownResult::default()
        };
        let (inputs, mut merged) = (general.inputs(), Arc::default());
        if let Some(all) = CallingContext::join(&contexts, inputs) {
            let is_reported = db.index.functions[self.id].is_reported;
            merged = self.in_context(&all.condition, &all.open, is_reported)?;
            let solved = merged.solved.as_ref().unwrap_or(&general.solved);
            let open = &all.open & &solved.open;
            (result.open, result.analyses) = self.separately(&contexts, open, solved)?;
        }
        let analyses = Vec::from_iter(result.analyses.iter().map(|it| it.digest));
        result.digest = digest(&(analyses, &result.open, result.assumes, &general.calls));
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
        open: BTreeSet<CheckId>,
        merged: &Arc<Solved>,
    ) -> Result<(BTreeSet<CheckId>, Vec<Arc<Solved>>), Cancelled> {
        let (general, (_, is_closed, is_for_callees)) =
            (self.bottom_up.result(self.id), self.key());
        let (most, statements) = if is_closed { IN_PROGRAM } else { IN_FILE };
        let size = general.lowering.as_ref().map_or(1, |it| it.statements);
        let groups = (statements / size.max(1)).min(most).min(contexts.len());
        if groups < 2 {
            return Ok((open, vec![merged.clone()]));
        }
        let hopeless = general.open.iter().filter(|it| !it.depends_on_inputs);
        let mut lost = &BTreeSet::from_iter(hopeless.map(|it| it.id)) & &open;
        let inputs = general.inputs();
        let mut analyses = Vec::<Arc<Solved>>::new();
        let groups = contexts.chunks(contexts.len().div_ceil(groups));
        let mut groups = Vec::from_iter(groups.filter_map(|it| CallingContext::join(it, inputs)));
        // Try the weakest context first: a check that stays open there need not be tried in the others.
        groups.sort_by_cached_key(|it| Conjunction::of(&it.condition, inputs).inequalities.len());
        for group in groups {
            let at_stake = &(&group.open & &open) - &lost;
            let own = match is_for_callees || !at_stake.is_empty() {
                true => self.in_context(&group.condition, &at_stake, false)?,
                false => Arc::default(),
            };
            let solved = own.solved.as_ref().unwrap_or(merged);
            lost.extend(at_stake.intersection(&solved.open));
            if analyses.iter().all(|other| other.digest != solved.digest) {
                analyses.push(solved.clone());
            }
        }
        Ok((lost, analyses))
    }

    fn in_context(
        &self,
        context: &Condition,
        wanted: &BTreeSet<CheckId>,
        is_reported: bool,
    ) -> Result<Arc<InContext>, Cancelled> {
        let (db, general) = (self.bottom_up.db, self.bottom_up.result(self.id));
        let Some(lowering) = general.lowering.as_ref().filter(|_| !context.is_true()) else {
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
            let triage = Triage::without_alarms(analysis);
            let report = is_reported
                .then(|| FunctionReport::of(&triage, db.index.code(self.id), detail, &replay));
            let solved = Some(Solved::of(&triage, &general.calls, detail));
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
    /// For each check, the best of what is known for any caller, for all calls together, and for each call.
    fn sharpened(
        &self,
        general: &BottomUpResult,
        merged: Option<&FunctionReport>,
    ) -> FunctionReport {
        let mut report = merged.unwrap_or(&general.report).clone();
        report.requirements = general.report.requirements.clone();
        report.is_never_called = self.analyses.is_empty();
        let of_callers = self.assumes | Assumptions::KNOWN_CALLERS;
        for (check, for_any_caller) in report.checks.iter_mut().zip(&general.report.checks) {
            let (id, general_verdict) = (check.finding.id, for_any_caller.finding.verdict());
            let by_callers = |proof| CheckReport {
                finding: Finding {
                    proof,
                    values: Values::Unknown,
                    alarm: None,
                    links: Vec::new(),
                    ..check.finding
                },
                replay: None,
            };
            if report.is_never_called {
                *check = by_callers(Proof::Unreachable);
            } else if check.finding.proof.is_safe() {
                if let (Proof::Proved { assumes, .. }, false) =
                    (&mut check.finding.proof, general_verdict.is_safe())
                {
                    *assumes |= of_callers;
                }
            } else if general_verdict.is_safe()
                || (general_verdict.is_alarm() && self.open.contains(&id))
            {
                *check = for_any_caller.clone();
            } else if !self.open.contains(&id) {
                let own = general.open.iter().filter(|it| it.id == id);
                let assumes = own.fold(of_callers, |all, it| all | it.assumes);
                *check = by_callers(Proof::Proved {
                    method: None,
                    assumes,
                });
            }
        }
        report
    }
}
