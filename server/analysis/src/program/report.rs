//! A function's final results: its analysis for any caller, sharpened by the calls that it gets.

use std::sync::Arc;

use super::alone::Alone;
use super::contexts::Settled;
use super::guarded;
use super::index::Id;
use super::run::Run;
use crate::compare::compare;
use crate::function::{Finding, Findings};
use crate::{Cancelled, CheckKind, Comparison, Verdict};

impl Run<'_> {
    fn settled(&self, id: Id) -> &Settled {
        self.settled[id]
            .get()
            .expect("a function is settled before it is reported")
    }

    pub(super) fn findings(&self, id: Id) -> Result<Arc<Findings>, Cancelled> {
        let (alone, settled) = (&self.analysed(id).alone, self.settled(id));
        if !alone.is_finished {
            return Ok(alone.findings.clone());
        }
        let findings = settled.findings.get_or_init(|| sharpened(alone, settled));
        let mut findings = findings.clone();
        let alarms = self.call_alarms(id, &|id| settled.open.contains(&id))?;
        if !alarms.is_empty() {
            let checks = &mut Arc::make_mut(&mut findings).results.checks;
            checks.extend(alarms);
            checks.sort_by_key(|check| check.range);
        }
        Ok(findings)
    }

    pub(super) fn compare(&self, id: Id) -> Result<Option<Comparison>, Cancelled> {
        let Some(lowered) = self.lowered(id) else {
            return Ok(None);
        };
        let entry = self.analysed(id).alone.condition(&self.settled(id).entry);
        guarded(|| compare(&self.job(id, &lowered, &entry), &self.resolver(id)))
            .ok()
            .transpose()
    }
}

fn sharpened(alone: &Alone, settled: &Settled) -> Arc<Findings> {
    let merged = settled.merged.as_ref().and_then(|it| it.findings.as_ref());
    if merged.is_none() && settled.open == alone.outcome.open && !settled.never_runs() {
        return alone.findings.clone();
    }
    let mut findings = merged.unwrap_or(&alone.findings).clone();
    let general = &alone.findings.results;
    findings
        .results
        .requirements
        .clone_from(&general.requirements);
    let for_any_caller = alone.own_checks.iter().zip(&general.checks);
    for (check, (id, general)) in findings.results.checks.iter_mut().zip(for_any_caller) {
        if settled.never_runs() {
            settle(
                check,
                Verdict::Unreachable,
                "the program never calls this function",
            );
        } else if check.verdict.is_safe() {
            continue;
        } else if general.verdict.is_safe()
            || (general.verdict.is_alarm() && settled.open.contains(id))
        {
            *check = general.clone();
        } else if !settled.open.contains(id) {
            settle(check, Verdict::Proved, at_every_call(check.kind));
        }
    }
    findings.results.checks.sort_by_key(|check| check.range);
    Arc::new(findings)
}

fn at_every_call(kind: CheckKind) -> &'static str {
    match kind {
        CheckKind::Bounds => "within bounds in every call",
        CheckKind::Assert => "holds in every call",
        CheckKind::Division => "the divisor is not 0 in any call",
    }
}

fn settle(check: &mut Finding, verdict: Verdict, message: &str) {
    *check = Finding {
        verdict,
        message: message.to_owned(),
        method: (verdict == Verdict::Proved).then(|| "following each call".to_owned()),
        related: Vec::new(),
        rests_on_check: false,
        rests_on_no_overflow: false,
        missing: None,
        fix: None,
        ..check.clone()
    };
}
