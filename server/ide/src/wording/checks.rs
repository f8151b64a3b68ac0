//! The words for a check's verdict.

use loophead_function::Proof;
use loophead_ir::CheckRole;
use loophead_memory::End;
use loophead_mir::CheckKind;
use loophead_triage::{AlarmFinding, Clue, FailingRun, Finding, Link, Values};

use super::accesses::{Access, object_name};
use super::contracts;
use super::facts::range;

/// The message, and for an assumed check what could not be shown.
pub(crate) fn message(finding: &Finding, is_never_called: bool) -> (String, Option<String>) {
    let message = match (finding.proof, &finding.alarm, &finding.values) {
        (Proof::Unreachable, ..) if is_never_called => "the program never calls this function",
        (Proof::Unreachable, ..) => "no execution gets here",
        (Proof::Proved(None) | Proof::Conditional(None), ..) => match finding.kind {
            CheckKind::Bounds => "within bounds in every call",
            CheckKind::Assert => "holds in every call",
            CheckKind::Division => "the divisor is not 0 in any call",
        },
        (Proof::Proved(_), _, Values::Unknown) => "always holds",
        (Proof::Conditional(_), _, Values::Unknown) => "no execution gets here",
        (Proof::Proved(_) | Proof::Conditional(_), _, values) => {
            return (summary(values, true).unwrap_or_default(), None);
        }
        (_, Some(found), values) => return (alarm(values, found), None),
        _ if is_repeat(finding) => "fails only after an earlier alarm with the same cause",
        (_, _, Values::Unknown) => "the analysis of this function did not finish",
        (_, _, values) => {
            let (summary, missing) = (summary(values, false).map(|it| it + ": "), missing(values));
            return (
                format!("{}not shown {missing}", summary.unwrap_or_default()),
                Some(missing),
            );
        }
    };
    (message.to_owned(), None)
}

fn is_repeat(finding: &Finding) -> bool {
    finding.links.iter().any(|it| it.1 == Link::EarlierAlarm)
}

fn summary(values: &Values, is_proved: bool) -> Option<String> {
    match (values, is_proved) {
        (Values::Access(access), _) => Some(Access(access).summary(is_proved)),
        (Values::Division(ends), false) => Some(format!("divisor {}", range(*ends)?)),
        (Values::Division(ends), true) => Some(
            range(*ends).map_or("the divisor is never 0".to_owned(), |it| {
                format!("divisor {it}, never 0")
            }),
        ),
        (Values::Precondition(_), true) => {
            Some("the call gives the callee what it needs".to_owned())
        }
        _ => is_proved.then(|| "always holds".to_owned()),
    }
}

fn missing(values: &Values) -> String {
    match values {
        Values::Access(access) => Access(access).missing(),
        Values::Lifetime(End::Aliased) => {
            "that no pointer leads to an object whose life has ended".to_owned()
        }
        Values::Lifetime(End::NoBlock) => {
            "that what the callee frees is an allocated block".to_owned()
        }
        Values::Lifetime(End::Callback) => {
            "that no pointer leads to an object whose life has ended, before or after a call through a function pointer"
                .to_owned()
        }
        Values::Lifetime(End::Unset) => "that each pointer is set before it is used".to_owned(),
        Values::Lifetime(End::OutOfScope) => "that the local variable is still in scope".to_owned(),
        Values::Lifetime(_) => "that the block has not been freed".to_owned(),
        Values::Contract(duty, quote) => contracts::missing(*duty, quote),
        Values::UncheckedCalls(texts) if texts.is_empty() => {
            "that the call gives each function that the pointer may lead to what it needs"
                .to_owned()
        }
        Values::UncheckedCalls(texts) => format!(
            "that `{}` holds where the function is run with no checked call",
            texts.join(" && ")
        ),
        Values::Promise(it) => format!(
            "that `{}` holds on return, which the callers of `{}` rely on",
            it.text, it.owner.name
        ),
        Values::Precondition(texts) if texts.is_empty() => {
            "that the call gives the callee what it needs".to_owned()
        }
        Values::Precondition(texts) => {
            format!(
                "that the call keeps `{}`, which the callee needs",
                texts.join("` and `")
            )
        }
        Values::Division(_) => "that the divisor is never 0".to_owned(),
        Values::Assertion(CheckRole::Impossible) => "that no execution gets here".to_owned(),
        _ => "that it always holds".to_owned(),
    }
}

fn alarm(values: &Values, alarm: &AlarmFinding) -> String {
    let fault = match values {
        Values::Access(access) if let Some(overrun) = &access.overrun => {
            &Access(access).alarm(overrun, alarm.always)
        }
        Values::Contract(duty, quote) => &contracts::alarm(*duty, quote, alarm.always),
        Values::Lifetime(End::OutOfScope) => {
            "the pointer outlives the local variable that it points to"
        }
        Values::Lifetime(End::Unset) => "the pointer has not been set",
        Values::Lifetime(End::Moved) => "`realloc` may have moved the block, and freed the old one",
        Values::Lifetime(_) if alarm.always => "the block has been freed",
        Values::Lifetime(_) => "the block may have been freed",
        Values::Division(_) if alarm.always => "the divisor is 0",
        Values::Division(_) => "the divisor can be 0",
        Values::Assertion(CheckRole::Impossible) => "this place can be reached",
        _ if alarm.always => "the assertion fails whenever it is reached",
        _ => "the assertion can fail",
    };
    let inside = (alarm.inside.as_ref()).map(|it| format!("in `{}`, ", it.name));
    inside.unwrap_or_default() + fault
}

/// "; fails when i = 12, in the 13th iteration".
pub(crate) fn failing_run(run: &FailingRun) -> Option<String> {
    let values = run.values.iter().map(|it| format!("{} = {}", it.0, it.1));
    let mut values: Vec<String> = values.collect();
    values.extend(
        run.input
            .filter(|_| values.is_empty())
            .map(|it| format!("the input is {it}")),
    );
    let values = (!values.is_empty()).then(|| format!("when {}", values.join(" and ")));
    let iteration = run
        .iteration
        .map(|it| format!("in the {} iteration", ordinal(it)));
    let parts: Vec<String> = values.into_iter().chain(iteration).collect();
    (!parts.is_empty()).then(|| format!("; fails {}", parts.join(", ")))
}

fn ordinal(number: u128) -> String {
    let suffix = match (number % 10, number % 100) {
        (_, 11..=13) => "th",
        (1, _) => "st",
        (2, _) => "nd",
        (3, _) => "rd",
        _ => "th",
    };
    format!("{number}{suffix}")
}

/// What is at a linked place.
pub(crate) fn link(link: &Link, kind: CheckKind) -> String {
    let text = match (link, kind) {
        (Link::Size(name), _) => {
            return format!("{} gets its size here", object_name(name.as_deref()));
        }
        (Link::End(End::OutOfScope), _) => "the variable is declared here",
        (Link::End(End::Moved), _) => "the block is resized here",
        (Link::End(End::Freed), _) => "the block is freed here",
        (Link::End(End::Unset), _) => "a pointer starts without a value here",
        (Link::End(End::Aliased | End::Callback | End::NoBlock), _) => {
            "an object that other pointers may lead to ends here"
        }
        (Link::Contract, _) => "the contract is stated here",
        (Link::EarlierAlarm, _) => "the earlier alarm",
        (Link::BrokenCheck, CheckKind::Bounds) => "the access is here",
        (Link::BrokenCheck, CheckKind::Assert) => "the assertion is here",
        (Link::BrokenCheck, CheckKind::Division) => "the division is here",
        (Link::Clue(Clue::Test(_)), _) => "this test lets the value through",
        (Link::Clue(Clue::Promise(_)), _) => "the bound comes from here",
        (Link::Clue(Clue::Input(_)), _) => "the value comes from outside the program here",
        (Link::Clue(Clue::Wrap(_)), _) => "the value wraps round here",
        (Link::Clue(_), _) => "the value is set here",
    };
    text.to_owned()
}
