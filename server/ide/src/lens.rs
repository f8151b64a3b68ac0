//! The line above each function.

use loophead_program::Status;
use loophead_strategies::DomainChoice;
use loophead_triage::Verdict;

use crate::Document;
use crate::results::{Bytes, FunctionResults};
use crate::text::counted;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lens {
    pub range: Bytes,
    /// `11 of 13 proved · 1 conditional · 1 open · auto`.
    pub title: String,
}

pub fn lens(document: &Document, function: &FunctionResults) -> Lens {
    let alarms = document.count_alarms(function);
    let mut parts = match (&function.status, function.checks.len()) {
        (Status::Skipped(_), _) => vec!["skipped".to_owned()],
        (_, 0) => vec!["no checks".to_owned()],
        (_, total) => vec![format!("{} of {total} proved", proved(function))],
    };
    for class in [Verdict::Conditional, Verdict::Assumed] {
        let checks = function.checks.iter();
        let count = checks
            .filter(|it| document.standing(it).verdict == class)
            .count();
        parts.extend((count > 0).then(|| format!("{count} {}", class.word())));
    }
    if alarms > 0 {
        parts.push(counted(alarms, "alarm"));
    }
    if matches!(function.status, Status::Partial(_)) {
        parts.push("partial".to_owned());
    }
    with_settings(parts, function)
}

/// For a function whose counts the project's index may yet change.
pub fn waiting_lens(function: &FunctionResults) -> Lens {
    with_settings(vec!["indexing".to_owned()], function)
}

fn with_settings(mut parts: Vec<String>, function: &FunctionResults) -> Lens {
    parts.push(function.strategy.name().to_owned());
    if function.domain != DomainChoice::Auto {
        parts.push(function.domain.name().to_owned());
    }
    Lens {
        range: function.name_range.clone(),
        title: parts.join(" · "),
    }
}

/// Counts the proved checks, and the unreachable ones, which cannot fail either.
pub(crate) fn proved(function: &FunctionResults) -> usize {
    let checks = function.checks.iter();
    checks.filter(|check| check.verdict.is_safe()).count()
}
