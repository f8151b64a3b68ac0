//! Alarms at checks that fail once a signed operation has overflowed and wrapped.
//!
//! A proof that leans on no overflow is only conditional. It is an alarm if outside input or the
//! code's own constants and loops drive the overflow, and the wrapped value breaks the check.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;

use loophead_contracts::Assumptions;
use loophead_function::Proof;
use loophead_ir::{CheckId, Cond};
use loophead_memory::Subject;
use loophead_mir::{CheckKind, Code};
use loophead_strategies::Cancelled;

use crate::alarms::{Alarm, Judgement, Side, judge, may_alarm};
use crate::evidence::Evidence;
use crate::{Clue, Triage, Verdict};

impl Triage {
    pub(crate) fn find_overflows(
        &mut self,
        code: Code,
        cancel: &AtomicBool,
    ) -> Result<(), Cancelled> {
        if self.analysis.may_overflow() {
            for id in self.checks(|verdict| verdict == Verdict::Assumed) {
                self.find_negative_hash(id);
            }
        }
        let Some(analysis) = self.conditions.wrapping.take() else {
            return Ok(());
        };
        let mut judgements = judge(&analysis, code, cancel)?;
        let mut causes = BTreeSet::new();
        for (id, wrapped) in (0..).map(CheckId).zip(&mut judgements) {
            let alarm = wrapped.alarm.take().filter(is_driven);
            let own = &self.judgements[id.0 as usize];
            if own.verdict() != Verdict::Conditional
                || wrapped.proof.is_safe()
                || !analysis.goal.wants(id)
            {
                continue;
            }
            // An assertion states what holds of mathematical integers, and breaks no object.
            let subject = &analysis.lowered.obligation(id).subject;
            if analysis.lowered.obligation(id).kind == CheckKind::Assert {
                continue;
            }
            let driven = self.analysis.driven_overflows(id);
            let is_subject = may_alarm(subject);
            let by_itself = (is_subject && !driven.is_empty()).then(Alarm::default);
            let given = self.given(id);
            let overflows = given.iter().filter(|it| it.kind.is_overflow());
            let overflows = if driven.is_empty() {
                overflows.collect()
            } else {
                driven
            };
            // One overflow gives one alarm.
            if let Some(alarm) = alarm.or(by_itself).filter(|_| !overflows.is_empty())
                && overflows
                    .iter()
                    .fold(false, |is_new, it| causes.insert(it.clone()) | is_new)
            {
                // The walk for evidence takes it that little wraps, so a real run says it better.
                let mut alarm = Alarm { overflows, ..alarm };
                if alarm.counterexample.is_some() {
                    (alarm.evidence, alarm.side) = (None, None);
                }
                wrapped.alarm = Some(alarm);
                self.judgements[id.0 as usize] = wrapped.clone();
            }
        }
        self.wrapping = Some(Box::new(Triage::judged(analysis, judgements)));
        Ok(())
    }

    /// In `h = h * 33 + c; buckets[h % N]` with a signed `c`, the check is open even if nothing
    /// overflows. The overflow is still what makes it fail.
    fn find_negative_hash(&mut self, id: CheckId) {
        let analysis = &self.analysis;
        let (Subject::Access(access), Some(check)) = (
            &analysis.lowered.obligation(id).subject,
            analysis.states.solution.check(id),
        ) else {
            return;
        };
        let stays_within =
            |side: Side| check.before.entails(&Cond::at_most(side.excess(access), 0));
        if access.object.is_none() || stays_within(Side::Start) || !stays_within(Side::End) {
            return;
        }
        let overflows = analysis.driven_overflows(id);
        if !overflows.is_empty() {
            self.judgements[id.0 as usize] = Judgement {
                alarm: Some(Alarm {
                    side: Some(Side::Start),
                    overflows,
                    ..Alarm::default()
                }),
                ..Judgement::of(Proof::Open)
            };
        }
    }

    /// The triage of the analysis that found the check's alarm.
    pub(crate) fn source_of(&self, id: CheckId) -> &Triage {
        let has_alarm = |it: &&Triage| it.judgements[id.0 as usize].alarm.is_some();
        self.wrapping.as_deref().filter(has_alarm).unwrap_or(self)
    }

    /// What a conditional check takes for granted.
    pub fn given(&self, id: CheckId) -> Assumptions {
        let is_conditional = self.judgements[id.0 as usize].verdict() == Verdict::Conditional;
        let given = self.conditions.given.get(&id).filter(|_| is_conditional);
        given.cloned().unwrap_or_default()
    }
}

/// Other evidence may only show that a bound was lost with the assumption.
fn is_driven(alarm: &Alarm) -> bool {
    let takes_input = |it: &Evidence| it.clues.iter().any(|it| matches!(it, Clue::Input(_)));
    alarm.counterexample.is_some()
        || alarm
            .evidence
            .as_ref()
            .is_some_and(|it| it.wraps() && takes_input(it))
}
