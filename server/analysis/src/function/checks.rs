//! Turns verdicts into checks that explain themselves.

use loophead_c::Span;
use loophead_domains::State;
use loophead_ir::CheckId;
use loophead_lower::{CheckInfo, Declared, Subject};

use super::accesses::{Access, ends, range_text};
use super::judge::{Failure, Judgement, marks_impossible};
use super::names::Names;
use super::reliance::Reliance;
use super::stated::Stated;
use super::{Anchor, Decided, Job, fix, occasion};
use crate::evidence::Clue;
use crate::{Cancelled, Check, CheckKind, Related, Verdict};

const MOST_CLUES: usize = 4;

pub(crate) type Finding = Check<Span, Anchor>;

struct Writer<'a> {
    job: &'a Job<'a>,
    names: Names<'a>,
    stated: &'a Stated<'a>,
}

/// The function's own checks, in the order of its text.
fn own<'a>(job: &Job<'a>) -> Vec<(CheckId, &'a CheckInfo)> {
    let all = (0..).map(CheckId).zip(&job.lowered.checks);
    let mut own: Vec<_> = all
        .filter(|(_, info)| info.on_behalf_of.is_none())
        .collect();
    own.sort_by_key(|(_, info)| job.span(info.site));
    own
}

/// The checks that a function's findings list, in their order.
pub(crate) fn own_checks(job: &Job) -> Vec<CheckId> {
    own(job).into_iter().map(|(id, _)| id).collect()
}

/// The words for any one check, be it the function's own or made for a callee.
pub(super) fn describe_one<'a>(
    job: &'a Job,
    id: CheckId,
    judgement: &Judgement,
    state: &State,
    stated: &'a Stated<'a>,
) -> Finding {
    let names = Names::new(job);
    Writer { job, names, stated }.check(job.lowered.check(id), judgement, state)
}

pub(super) fn describe<'a>(
    job: &'a Job,
    decided: &Decided,
    reliance: &Reliance,
    stated: &'a Stated<'a>,
) -> Result<Vec<Finding>, Cancelled> {
    let writer = Writer {
        job,
        names: Names::new(job),
        stated,
    };
    let mut checks = Vec::new();
    for (id, info) in own(job) {
        let (Some(judgement), Some(result)) =
            (decided.judgements.get(&id), decided.solution.check(id))
        else {
            checks.push(unreachable(job, info));
            continue;
        };
        let mut check = writer.check(info, judgement, &result.before);
        if check.verdict.is_safe() {
            check.rests_on_check |= reliance.unchecked.lost.contains(&id);
            check.rests_on_no_overflow = reliance.wrapping.lost.contains(&id);
        }
        if let Judgement::Fails(failure) = judgement
            && job.for_editor
        {
            check.fix = fix::find(job, &decided.graph, id, failure)?;
        }
        checks.push(check);
    }
    Ok(checks)
}

pub(super) fn unfinished(job: &Job) -> Vec<Finding> {
    let message = "the analysis of this function did not finish";
    let check = |(_, info)| bare(job, info, Verdict::Assumed, message.to_owned());
    own(job).into_iter().map(check).collect()
}

fn unreachable(job: &Job, info: &CheckInfo) -> Finding {
    bare(
        job,
        info,
        Verdict::Unreachable,
        "no execution gets here".to_owned(),
    )
}

fn bare(job: &Job, info: &CheckInfo, verdict: Verdict, message: String) -> Finding {
    Check {
        kind: match info.kind {
            loophead_lower::CheckKind::Bounds => CheckKind::Bounds,
            loophead_lower::CheckKind::Assert => CheckKind::Assert,
            loophead_lower::CheckKind::Division => CheckKind::Division,
        },
        range: job.span(info.site),
        verdict,
        message,
        related: Vec::new(),
        method: None,
        rests_on_no_overflow: false,
        rests_on_check: false,
        missing: None,
        fix: None,
    }
}

impl<'a> Writer<'a> {
    fn check(&self, info: &CheckInfo, judgement: &Judgement, state: &State) -> Finding {
        let with_message = |message| bare(self.job, info, judgement.verdict(), message);
        match judgement {
            Judgement::Unreachable => unreachable(self.job, info),
            Judgement::Proved {
                method,
                after_failure,
            } => Check {
                method: Some(method.to_string()),
                rests_on_check: *after_failure,
                ..with_message(self.summary(&info.subject, state, true))
            },
            Judgement::Unproved => {
                let missing = self.missing(&info.subject, state);
                let message = match self.summary(&info.subject, state, false) {
                    summary if summary.is_empty() => format!("not shown {missing}"),
                    summary => format!("{summary}: not shown {missing}"),
                };
                Check {
                    missing: Some(missing),
                    ..with_message(message)
                }
            }
            Judgement::Follows(first) => Check {
                related: vec![Related {
                    location: self.job.anchor(self.job.lowered.check(*first).site),
                    message: "the earlier alarm".to_owned(),
                }],
                rests_on_check: true,
                ..with_message("fails only after an earlier alarm with the same cause".to_owned())
            },
            Judgement::Fails(failure) => {
                let is_apt = match &info.subject {
                    Subject::Access(access) => !self.access(access, state).witness_differs(failure),
                    _ => true,
                };
                let occasion = failure
                    .witness
                    .as_ref()
                    .filter(|_| is_apt)
                    .and_then(|witness| occasion::describe(self.job, witness, &self.names));
                let occasion = occasion
                    .map(|occasion| format!("; {occasion}"))
                    .unwrap_or_default();
                Check {
                    related: self.related(&info.subject, failure, state),
                    ..with_message(self.alarm(&info.subject, failure, state) + &occasion)
                }
            }
        }
    }

    fn access<'b>(
        &'b self,
        info: &'b loophead_lower::AccessInfo,
        state: &'b State,
    ) -> Access<'b, 'a> {
        Access {
            info,
            state,
            names: &self.names,
            stated: self.stated,
        }
    }

    fn summary(&self, subject: &Subject, state: &State, is_proved: bool) -> String {
        match subject {
            Subject::Access(info) => self.access(info, state).summary(is_proved),
            Subject::Division { divisor, is_float } => {
                let range = (!is_float).then(|| range_text(ends(divisor, 1, state, self.stated)));
                match (range.flatten(), is_proved) {
                    (Some(range), true) => format!("divisor {range}, never 0"),
                    (Some(range), false) => format!("divisor {range}"),
                    (None, true) => "the divisor is never 0".to_owned(),
                    (None, false) => String::new(),
                }
            }
            _ if is_proved => "always holds".to_owned(),
            _ => String::new(),
        }
    }

    fn missing(&self, subject: &Subject, state: &State) -> String {
        match subject {
            Subject::Access(info) => self.access(info, state).missing(),
            Subject::Division { .. } => "that the divisor is never 0".to_owned(),
            _ if marks_impossible(subject) => "that no execution gets here".to_owned(),
            _ => "that it always holds".to_owned(),
        }
    }

    fn alarm(&self, subject: &Subject, failure: &Failure, state: &State) -> String {
        match subject {
            Subject::Access(info) => self.access(info, state).alarm(failure),
            Subject::Division { .. } if failure.always => "the divisor is 0".to_owned(),
            Subject::Division { .. } => "the divisor can be 0".to_owned(),
            _ if marks_impossible(subject) => "this place can be reached".to_owned(),
            _ if failure.always => "the assertion fails whenever it is reached".to_owned(),
            _ => "the assertion can fail".to_owned(),
        }
    }

    fn related(&self, subject: &Subject, failure: &Failure, state: &State) -> Vec<Related<Anchor>> {
        let mut related = Vec::new();
        if let Subject::Access(info) = subject
            && let Some(declared) = info
                .object
                .as_ref()
                .and_then(|object| object.declared.as_ref())
        {
            related.push(Related {
                location: match declared {
                    Declared::At(site) => self.job.anchor(*site),
                    Declared::Global(symbol) => Anchor::Global(symbol.clone()),
                },
                message: format!("{} gets its size here", self.access(info, state).object()),
            });
        }
        let clues = failure.evidence.iter().flat_map(|evidence| &evidence.clues);
        let mut links: Vec<_> = clues
            .filter_map(|clue| Some((clue.site()?, *clue)))
            .collect();
        // The steps in between matter less than what settles the bound.
        let cause = links.last().copied();
        links.retain(|link| !matches!(link.1, Clue::Assignment(_)) || Some(*link) == cause);
        for (site, clue) in links.into_iter().rev().take(MOST_CLUES) {
            let location = self.job.anchor(site);
            if related.iter().all(|other| other.location != location) {
                let message = explain(clue).to_owned();
                related.push(Related { location, message });
            }
        }
        related
    }
}

fn explain(clue: Clue) -> &'static str {
    match clue {
        Clue::Test(_) => "this test lets the value through",
        Clue::Contract(_) => "the bound comes from here",
        Clue::Input(_) => "the value comes from outside the program here",
        Clue::Wrap(_) => "the value wraps round here",
        _ => "the value is set here",
    }
}
