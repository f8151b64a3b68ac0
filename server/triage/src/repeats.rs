//! One fault gives one alarm, and hides no other.
//!
//! No execution gets past a check that always fails, so everything after it would be unreachable.
//! The function is then analysed again, with executions going on past that check.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;

use loophead_function::{Conditions, FunctionAnalysis, Proof};
use loophead_ir::{CheckId, IndexedGraph, Stmt};
use loophead_memory::{Lowered, Subject};
use loophead_mir::Code;
use loophead_strategies::Cancelled;

use crate::Verdict;
use crate::alarms::{Alarm, Judgement, judge, marks_impossible};

/// The most re-analyses. Each gets past one more fault in a row, and the last assumes no check at all.
const ROUNDS: usize = 12;

/// A function's analysis, with a judgement of each check.
pub struct Triage {
    pub analysis: FunctionAnalysis,
    pub conditions: Conditions,
    pub(crate) judgements: Vec<Judgement>,
    /// The same where signed arithmetic wraps. It has only the alarms that need an overflow.
    pub(crate) wrapping: Option<Box<Triage>>,
}

impl Triage {
    pub fn of(
        analysis: FunctionAnalysis,
        code: Code,
        cancel: &AtomicBool,
    ) -> Result<Triage, Cancelled> {
        let mut triage = Triage::of_alarms(analysis, code, cancel)?;
        triage.find_conditions(cancel)?;
        triage.find_overflows(code, cancel)?;
        Ok(triage)
    }

    /// For an analysis of which only the alarms are read, and none that needs an overflow.
    pub(crate) fn of_alarms(
        analysis: FunctionAnalysis,
        code: Code,
        cancel: &AtomicBool,
    ) -> Result<Triage, Cancelled> {
        let _phase = tracing::trace_span!("triage").entered();
        let judgements = judge(&analysis, code, cancel)?;
        let mut triage = Triage::judged(analysis, judgements);
        for round in 1..=ROUNDS {
            let Some(later) = triage.get_past_alarms(round == ROUNDS, cancel)? else {
                break;
            };
            let judgements = merged(
                &later.lowered,
                &triage.judgements,
                judge(&later, code, cancel)?,
            );
            triage = Triage::judged(later, judgements);
        }
        triage.merge_repeats_that_never_halt();
        Ok(triage)
    }

    /// For an analysis in which no alarm is looked for.
    pub fn without_alarms(
        analysis: FunctionAnalysis,
        cancel: &AtomicBool,
    ) -> Result<Triage, Cancelled> {
        let ids = (0..analysis.lowered.obligations.len() as u32).map(CheckId);
        let judgements = ids.map(|id| Judgement::of(analysis.proof(id))).collect();
        let mut triage = Triage::judged(analysis, judgements);
        triage.find_conditions(cancel)?;
        Ok(triage)
    }

    pub(crate) fn judged(analysis: FunctionAnalysis, judgements: Vec<Judgement>) -> Triage {
        Triage {
            analysis,
            conditions: Conditions::default(),
            judgements,
            wrapping: None,
        }
    }

    /// Takes back the proofs that lean on something.
    fn find_conditions(&mut self, cancel: &AtomicBool) -> Result<(), Cancelled> {
        self.conditions = self
            .analysis
            .conditions(&self.checks(Verdict::is_safe), cancel)?;
        for (id, judgement) in (0..).map(CheckId).zip(&mut self.judgements) {
            let method = self.analysis.states.solution.check(id).map(|it| it.method);
            let method = match judgement.proof {
                Proof::Proved(own) => own,
                _ => method,
            };
            match self.conditions.given.get(&id) {
                Some(given) if given.is_empty() => judgement.proof = Proof::Open,
                Some(_) => judgement.proof = Proof::Conditional(method),
                None if self.conditions.reached.contains(&id) => {
                    judgement.proof = Proof::Proved(method)
                }
                None => {}
            }
        }
        Ok(())
    }

    pub fn proof(&self, id: CheckId) -> Proof {
        self.judgements[id.0 as usize].proof
    }

    /// The checks whose verdict `is_chosen` accepts.
    pub fn checks(&self, is_chosen: impl Fn(Verdict) -> bool) -> BTreeSet<CheckId> {
        let all = (0..).map(CheckId).zip(&self.judgements);
        all.filter_map(|(id, it)| is_chosen(it.verdict()).then_some(id))
            .collect()
    }

    /// The unproved checks with no alarm, which may become preconditions. An `assert(0)` is among them
    /// only if the function has callers, which could be required to avoid it.
    pub fn left_to_callers(&self, is_called: bool) -> BTreeSet<CheckId> {
        let mut checks = self.checks(|verdict| !verdict.is_safe() && !verdict.is_alarm());
        checks.retain(|id| is_called || !marks_impossible(&self.analysis, *id));
        let subject = |id| &self.analysis.lowered.obligation(id).subject;
        checks.retain(|id| {
            !matches!(
                subject(*id),
                Subject::Promise(_)
                    | Subject::Precondition {
                        is_guessed: true,
                        ..
                    }
            )
        });
        checks
    }

    /// A new analysis in which executions go on past the alarms. `None` if the alarms hide nothing.
    fn get_past_alarms(
        &self,
        is_last_round: bool,
        cancel: &AtomicBool,
    ) -> Result<Option<FunctionAnalysis>, Cancelled> {
        let halting = |is_chosen: &dyn Fn(Verdict) -> bool| {
            let mut checks = self.checks(is_chosen);
            checks.retain(|id| halts(&self.analysis.states.graph, *id));
            checks
        };
        let alarms = halting(&Verdict::is_alarm);
        let errors = halting(&|it| it == Verdict::Error);
        let (has_error, unreached) = (!errors.is_empty(), self.analysis.count_unreached());
        if alarms.is_empty() || (!has_error && unreached == 0) {
            return Ok(None);
        }
        let passed = match (is_last_round, has_error) {
            (true, _) => halting(&|_| true),
            (false, true) => errors,
            (false, false) => alarms,
        };
        let later = self.analysis.continuing_past(passed, cancel)?;
        Ok((has_error || later.count_unreached() < unreached).then_some(later))
    }

    /// Drops the alarms that repeat one at a check that is not assumed afterwards. Both fail in the
    /// same analysis, so `merged` does not see the second as a repeat.
    fn merge_repeats_that_never_halt(&mut self) {
        let (lowered, mut firsts) = (&self.analysis.lowered, Vec::new());
        for (id, judgement) in (0..).map(CheckId).zip(&mut self.judgements) {
            drop_if_repeat(lowered, &firsts, id, judgement);
            if let Some(alarm) = &judgement.alarm
                && !halts(&lowered.graph, id)
            {
                firsts.push((id, alarm.clone()));
            }
        }
    }
}

fn halts(graph: &IndexedGraph, id: CheckId) -> bool {
    graph
        .occurrences(id)
        .any(|(point, _)| matches!(graph.statement(point), Stmt::Check { halts: true, .. }))
}

/// Combines the judgements of two rounds. `later` comes from the analysis that assumes fewer checks.
fn merged(lowered: &Lowered, earlier: &[Judgement], mut later: Vec<Judgement>) -> Vec<Judgement> {
    let mut firsts = Vec::new();
    for ((id, before), now) in (0..).map(CheckId).zip(earlier).zip(&mut later) {
        match (&before.alarm, &mut now.alarm, before.proof) {
            // What made a check an error stays true when less is assumed.
            (Some(before), Some(now), _) => {
                now.always |= before.always;
                if before.has_certain_counterexample() || now.counterexample.is_none() {
                    now.counterexample.clone_from(&before.counterexample);
                }
            }
            _ if before.alarm.is_some() || before.repeats.is_some() => *now = before.clone(),
            (_, None, Proof::Proved(_)) if !now.proof.is_safe() => now.proof = before.proof,
            _ => {}
        }
        if let (Some(_), Some(alarm)) = (&before.alarm, &now.alarm) {
            firsts.push((id, alarm.clone()));
        }
    }
    for ((id, before), now) in (0..).map(CheckId).zip(earlier).zip(&mut later) {
        if before.proof.is_safe() {
            drop_if_repeat(lowered, &firsts, id, now);
        }
    }
    later
}

fn drop_if_repeat(
    lowered: &Lowered,
    firsts: &[(CheckId, Alarm)],
    id: CheckId,
    judgement: &mut Judgement,
) {
    if let Some(alarm) = &judgement.alarm
        && let Some(first) = firsts
            .iter()
            .find(|it| has_same_cause(lowered, it, (id, alarm)))
    {
        (judgement.alarm, judgement.repeats) = (None, Some(first.0));
    }
}

fn has_same_cause(
    lowered: &Lowered,
    (first_id, first): &(CheckId, Alarm),
    (id, alarm): (CheckId, &Alarm),
) -> bool {
    let scales = match [*first_id, id].map(|id| &lowered.obligation(id).subject) {
        [Subject::Access(one), Subject::Access(other)] => {
            if first.evidence.is_none() && alarm.evidence.is_none() {
                let is_repeated = (&one.start, &one.length) == (&other.start, &other.length);
                return is_repeated && one.start.as_const().is_none();
            }
            [one.scale, other.scale]
        }
        [Subject::Division { .. }, Subject::Division { .. }] => [1, 1],
        [Subject::Lifetime(one), Subject::Lifetime(other)] => return one.site == other.site,
        _ => return false,
    };
    let (Some(one), Some(other)) = (&first.evidence, &alarm.evidence) else {
        return false;
    };
    one.cause().is_some()
        && one.cause() == other.cause()
        && first.side == alarm.side
        && (one.excess - 1) / scales[0] == (other.excess - 1) / scales[1]
}
