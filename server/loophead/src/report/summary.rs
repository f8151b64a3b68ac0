//! The last line of a text report.

use anstyle::Style;
use loophead_ide::Verdict;
use loophead_ide::text::counted;

use super::{FileReport, Silence};
use crate::terminal::{paint, verdict_style};

/// `1 file, 4 functions, 13 checks: 10 proved, 1 conditional, 1 open, 0 warnings, 1 error`.
pub fn summary(reports: &[FileReport]) -> String {
    let findings = || reports.iter().flat_map(FileReport::findings);
    let functions = || reports.iter().flat_map(|report| &report.functions);
    let tally = |verdict: Verdict| {
        let count = findings().filter(|it| it.verdict == verdict).count();
        let text = match verdict.is_alarm() {
            true => counted(count, verdict.name()),
            false => format!("{count} {}", verdict.word()),
        };
        let style = if count == 0 {
            Style::new()
        } else {
            verdict_style(verdict)
        };
        (count > 0 || verdict != Verdict::Unreachable).then(|| paint(style, text))
    };
    let silenced = |by| findings().filter(|it| it.silenced == Some(by)).count();
    let with_status = |name| {
        functions()
            .filter(|it| it.results.status.name() == name)
            .count()
    };
    let asides = [
        (silenced(Silence::Comment), "alarm", "ignored"),
        (silenced(Silence::Baseline), "alarm", "in the baseline"),
        (with_status("partial"), "function", "analysed in part"),
        (with_status("skipped"), "function", "skipped"),
        (
            reports.iter().map(|it| it.unchecked).sum(),
            "piece",
            "of code not checked, which `--strict` does not allow",
        ),
    ];
    let asides = asides.into_iter().filter(|&(count, ..)| count > 0);
    let asides = asides.map(|(count, noun, state)| format!("; {} {state}", counted(count, noun)));

    let mut order = Verdict::ALL;
    order.sort_by_key(|&verdict| verdict != Verdict::Proved);
    let tallies: Vec<String> = order.into_iter().filter_map(tally).collect();
    format!(
        "{}, {}, {}: {}{}\n",
        counted(reports.len(), "file"),
        counted(functions().count(), "function"),
        counted(findings().count(), "check"),
        tallies.join(", "),
        asides.collect::<String>(),
    )
}
