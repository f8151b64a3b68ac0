//! What one function's analysis for any caller leaves to the later phases.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_contracts::{Condition, Term};
use loophead_function::{Proof, contexts};
use loophead_ir::{Assumptions, CheckId};
use loophead_memory::{CallInfo, CheckKey, Lowered, Summary};
use loophead_mir::Symbol;
use loophead_triage::{CandidateAlarm, Triage};

use crate::cache::{Key, digest};
use crate::environment::opaque_summary;
use crate::questions::Digested;
use crate::replay::Lowering;
use crate::report::{Detail, FunctionReport};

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
    pub candidate_alarms: Vec<CandidateAlarm>,
}

pub(crate) struct OpenCheck {
    pub id: CheckId,
    pub key: CheckKey,
    pub assumes: Assumptions,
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
    pub open: BTreeSet<CheckId>,
    /// By call: its calling context, or `None` if the call is unreachable.
    pub contexts: Vec<Option<Condition>>,
    /// By call: what its context, and the proofs of its obligations, assume.
    pub assumes: Vec<Assumptions>,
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
            candidate_alarms: Vec::new(),
        }
    }
}

impl Solved {
    pub fn of(triage: &Triage, calls: &[Call], detail: Detail) -> Arc<Solved> {
        let (analysis, mut solved) = (&triage.analysis, Solved::default());
        for (call, info) in calls.iter().zip(&analysis.lowered.calls) {
            let state = analysis.states.solution.probe(info.probe);
            let mut context = state.map(|_| Condition::default());
            let mut assumes = Assumptions::empty();
            if info.summary.wants_contexts {
                context = state.map(|state| contexts::at_call(state, info));
                for id in call.obligations() {
                    if let Proof::Proved { assumes: own, .. } = triage.proof(id) {
                        assumes |= own;
                    }
                }
                // The other assumptions take work to find, and only hovers show them.
                if detail == Detail::Editor {
                    let proved = call.obligations().filter(|id| triage.proof(*id).is_safe());
                    assumes.extend(proved.map(|id| analysis.assumptions(id)));
                    assumes |= analysis.context_assumptions(info, context.as_ref());
                }
            }
            solved.contexts.push(context);
            solved.assumes.push(assumes);
        }
        solved.open = triage.checks(|it| !it.is_safe());
        solved.digest = digest(&(&solved.open, &solved.contexts, &solved.assumes));
        Arc::new(solved)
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

    pub fn obligations(&self) -> impl Iterator<Item = CheckId> {
        self.obligations.iter().map(|it| it.1)
    }

    /// Whether the caller has proved the callee's check for this call: inlined, or through its precondition.
    pub fn discharges(&self, check: &OpenCheck, is_open: impl Fn(CheckId) -> bool) -> bool {
        let precondition = check.precondition.map(CheckKey::of_precondition);
        [&check.key].into_iter().chain(&precondition).any(|key| {
            let later = &self.obligations[self.obligations.partition_point(|it| it.0 < *key)..];
            let made = &later[..later.partition_point(|it| it.0 == *key)];
            !made.is_empty() && made.iter().all(|it| !is_open(it.1))
        })
    }
}
