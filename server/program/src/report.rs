//! What is found of a function, as plain data. Its places are tokens, so it outlasts the edits around it.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use loophead_c::Span;
use loophead_c::preprocess::Doubt;
use loophead_contracts::Precondition;
use loophead_function::facts::{Facts, LoopPlace, Observer};
use loophead_function::{FunctionSettings, Proof};
use loophead_memory::{Input, Listing, LoopInfo, Lowered};
use loophead_mir::Code;
use loophead_strategies::{Cancelled, Method};
use loophead_triage::{EvidenceSearch, Finding, Triage};
use serde::{Deserialize, Serialize};

use crate::index::Index;
use crate::inference::InferredInvariant;
use crate::replay::Replay;

/// How much a report holds. It has no bearing on any verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Detail {
    Checks,
    /// Also the invariant of each loop, and every function's preconditions.
    Hints,
    /// Also the facts after each loop. The latest analyses are kept for hovers.
    Editor,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    #[default]
    Analysed,
    /// The analysis did not finish. The checks are listed, and all are assumed.
    Partial(String),
    Skipped(String),
}

/// A function's report, with the text that it is about.
#[derive(Clone)]
pub struct Reported {
    pub index: Arc<Index>,
    /// The function's place in the index.
    pub function: usize,
    pub report: Arc<FunctionReport>,
    /// The inferred invariants of its file or program.
    pub invariants: Arc<[InferredInvariant]>,
    /// What all its results assume of missing headers' macros.
    pub doubt: Option<Doubt>,
}

#[derive(Clone, Default)]
pub struct FunctionReport {
    pub status: Status,
    pub settings: FunctionSettings,
    pub iterations: u64,
    pub budget_exhausted: bool,
    pub recheck_failed: bool,
    pub is_never_called: bool,
    pub requirements: Arc<Requirements>,
    /// In the order of the text, like the checks.
    pub loops: Vec<LoopReport>,
    pub checks: Vec<CheckReport>,
    /// The analysis that the loops' facts come from.
    pub replay: Option<Arc<Replay>>,
}

#[derive(Default)]
pub struct Requirements {
    pub preconditions: Vec<Precondition>,
    /// The source's names for their terms.
    pub inputs: Vec<Input>,
}

#[derive(Clone)]
pub struct CheckReport {
    pub finding: Finding,
    /// The analysis that it comes from, if it comes from just one.
    pub replay: Option<Arc<Replay>>,
}

#[derive(Clone)]
pub struct LoopReport {
    pub whole: Span,
    pub header: Span,
    pub body: Option<Span>,
    pub at_test: Facts,
    pub at_exit: Facts,
    pub method: Option<Method>,
    /// A variable that the loop changes takes part in an access inside it.
    pub indexes: bool,
}

impl Status {
    pub fn name(&self) -> &'static str {
        match self {
            Status::Analysed => "analysed",
            Status::Partial(_) => "partial",
            Status::Skipped(_) => "skipped",
        }
    }

    pub fn reason(&self) -> Option<&str> {
        match self {
            Status::Analysed => None,
            Status::Partial(reason) | Status::Skipped(reason) => Some(reason),
        }
    }
}

impl FunctionReport {
    pub fn of(
        triage: &Triage,
        code: Code,
        detail: Detail,
        replay: &Arc<Replay>,
        cancel: &AtomicBool,
    ) -> Result<FunctionReport, Cancelled> {
        let _phase = tracing::trace_span!("report").entered();
        let (analysis, solution) = (&triage.analysis, &triage.analysis.states.solution);
        let shown = match detail == Detail::Checks || analysis.lowered.loops.is_empty() {
            true => analysis,
            false => analysis.for_facts(cancel)?,
        };
        let (observer, mut search) = (Observer::new(shown), EvidenceSearch::new(shown));
        let mut facts = |info: &LoopInfo, place, least: Detail| match detail >= least {
            true => observer.loop_facts(info, place, &mut |point, form| {
                search.is_stated(point, form)
            }),
            false => Facts::default(),
        };
        let of_loop = |info: &LoopInfo| LoopReport {
            at_test: facts(info, LoopPlace::Test, Detail::Hints),
            at_exit: facts(info, LoopPlace::Exit, Detail::Editor),
            whole: info.whole,
            header: info.header,
            body: info.body_span,
            method: shown.states.solution.method(info.head),
            indexes: info.has_access && info.shown.iter().any(|it| it.changes && it.indexes),
        };
        let findings = triage.findings(&Observer::new(analysis), code);
        let of_check = |finding| CheckReport {
            finding,
            replay: Some(replay.clone()),
        };
        Ok(FunctionReport {
            settings: analysis.goal.settings.clone(),
            iterations: solution.iterations.into(),
            budget_exhausted: solution.budget_exhausted,
            recheck_failed: solution.recheck_failed,
            loops: analysis.lowered.loops.iter().map(of_loop).collect(),
            checks: findings.into_iter().map(of_check).collect(),
            replay: Some(replay.clone()),
            ..FunctionReport::default()
        })
    }

    /// For a function that was not analysed to the end. If it was lowered, its checks are all open.
    pub(crate) fn unfinished(
        status: Status,
        settings: &FunctionSettings,
        lowered: Option<&Lowered>,
    ) -> FunctionReport {
        let mut ids = lowered.map(Lowered::own_checks).unwrap_or_default();
        ids.retain(|id| lowered.is_some_and(|it| it.obligation(*id).listing == Listing::Always));
        let open = |id| {
            Some(CheckReport {
                finding: Finding::bare(lowered?, id, Proof::Open),
                replay: None,
            })
        };
        FunctionReport {
            status,
            settings: settings.clone(),
            checks: ids.into_iter().filter_map(open).collect(),
            ..FunctionReport::default()
        }
    }
}
