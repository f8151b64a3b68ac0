//! What one function's analysis for any caller leaves to the later phases.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use loophead_contracts::{Assumptions, Guarantee, Term};
use loophead_ir::CheckId;
use loophead_memory::{CallInfo, CheckKey, Lowered, Summary};
use loophead_mir::Symbol;
use loophead_strategies::Cancelled;
use loophead_triage::{CandidateAlarm, Finding, Triage};

use crate::cache::{Key, digest};
use crate::environment::opaque_summary;
use crate::questions::Digested;
use crate::replay::Lowering;
use crate::report::FunctionReport;
use crate::unproved::{Unproved, better, worse};

pub(crate) struct BottomUpResult {
    /// A digest of all that the result was computed from.
    pub key: Key,
    pub report: Arc<FunctionReport>,
    pub summary: Digested<Summary>,
    /// `None` if the analysis did not finish. The lists that follow are then empty.
    pub lowering: Option<Arc<Lowering>>,
    /// The checks that are not proved, in order.
    pub open: Vec<OpenCheck>,
    pub calls: Vec<Call>,
    pub solved: Arc<Solved>,
    /// The checks that are conditional on its requirements.
    pub settled: BTreeMap<CheckId, Assumptions>,
    /// Their findings, should it not leave them to its callers.
    pub unsettled: Vec<Finding>,
    pub candidate_alarms: Vec<CandidateAlarm>,
}

pub(crate) struct OpenCheck {
    pub id: CheckId,
    pub key: CheckKey,
    /// The place in the contract of the precondition that is enough for it.
    pub precondition: Option<usize>,
    pub depends_on_inputs: bool,
}

#[derive(Hash)]
pub(crate) struct Call {
    pub callee: Symbol,
    /// The obligations of this call, each with the key of the callee's check or precondition. Sorted.
    obligations: Vec<(CheckKey, CheckId)>,
}

/// What one analysis of a function leaves open, and what it knows at its calls.
#[derive(Default)]
pub(crate) struct Solved {
    pub open: Unproved,
    /// By call: its calling context, or `None` if the call is unreachable.
    pub contexts: Vec<Option<Guarantee>>,
    pub digest: Key,
}

impl BottomUpResult {
    /// The inputs of the function's contract.
    pub fn inputs(&self) -> &[Term] {
        &self.summary.value.contract.inputs
    }

    pub fn unfinished(key: Key, report: FunctionReport) -> BottomUpResult {
        BottomUpResult {
            key,
            report: Arc::new(report),
            summary: opaque_summary(),
            lowering: None,
            open: Vec::new(),
            calls: Vec::new(),
            solved: Arc::default(),
            settled: BTreeMap::new(),
            unsettled: Vec::new(),
            candidate_alarms: Vec::new(),
        }
    }
}

impl OpenCheck {
    /// Whether a call's obligation with this key stands for it.
    pub fn is_checked_by(&self, key: &CheckKey) -> bool {
        self.key == *key || self.precondition.map(CheckKey::of_precondition).as_ref() == Some(key)
    }
}

impl Solved {
    pub fn of(triage: &Triage, cancel: &AtomicBool) -> Result<Arc<Solved>, Cancelled> {
        let context = |call: &CallInfo| match call.summary.wants_contexts {
            true => triage.conditions.context(&triage.analysis, call, cancel),
            false => Ok(Some(Guarantee::default())),
        };
        let contexts = triage.analysis.lowered.calls.iter().map(context);
        let contexts = contexts.collect::<Result<_, _>>()?;
        let open = triage.checks(|it| !it.is_safe()).into_iter();
        let open = open.map(|id| (id, triage.given(id))).collect();
        Ok(Arc::new(Solved {
            digest: digest(&(&open, &contexts)),
            open,
            contexts,
        }))
    }
}

impl Call {
    pub fn all_in(lowered: &Lowered) -> Vec<Call> {
        let all = (0..).map(CheckId).zip(&lowered.obligations);
        let mut made = Vec::from_iter(
            all.filter_map(|(id, it)| Some((it.key.call(), it.on_behalf_of.as_ref()?, id))),
        );
        made.sort();
        let call = |call: &CallInfo| {
            let here = made[made.partition_point(|it| it.0 < call.site)..]
                .iter()
                .take_while(|it| it.0 == call.site);
            let here = here.filter(|it| it.1.0 == call.callee);
            Call {
                callee: call.callee.clone(),
                obligations: here.map(|it| (it.1.1.clone(), it.2)).collect(),
            }
        };
        lowered.calls.iter().map(call).collect()
    }

    /// The key of the callee's check or precondition, if this call makes the obligation.
    pub fn key_of(&self, obligation: CheckId) -> Option<&CheckKey> {
        Some(&self.obligations.iter().find(|it| it.1 == obligation)?.0)
    }

    /// What this call leaves of the callee's check, given the caller's result for each of its own
    /// obligations. `None` if the caller has proved it: inlined, or through its precondition.
    pub fn leaves<'a>(
        &self,
        check: &OpenCheck,
        result_of: impl Fn(CheckId) -> Option<&'a Assumptions>,
    ) -> Option<Assumptions> {
        let through = |key: &CheckKey| {
            let later = &self.obligations[self.obligations.partition_point(|it| it.0 < *key)..];
            let made = &later[..later.partition_point(|it| it.0 == *key)];
            let none = made.is_empty().then(Assumptions::default);
            made.iter()
                .fold(none, |left, it| worse(left, result_of(it.1)))
        };
        let precondition = check.precondition.map(CheckKey::of_precondition);
        let by_precondition = precondition.map_or(Some(Assumptions::default()), |it| through(&it));
        better(through(&check.key).as_ref(), by_precondition.as_ref()).cloned()
    }
}
