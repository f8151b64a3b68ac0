//! What stands above, beside and below each line of a listing.

use std::collections::BTreeMap;

use anstyle::Style;
use loophead_ide::text::{counted, line_at, one_line};
use loophead_ide::{Bytes, FunctionResults, Verdict};
use loophead_ide::{Described, Document, HintKind, HintSettings, hints, invariant_hints, lens};

use super::code::columns;
use crate::report::{FileReport, Finding, SourceFile};
use crate::terminal::{BOLD, FACT, FAINT, NOTE, paint, verdict_style};

/// A terminal has more room for a hint than an editor gives it.
const HINT_WIDTH: usize = 100;
/// A line with more safe checks of one verdict than this gets their count instead.
const MOST_LISTED: usize = 2;

#[derive(Default)]
pub(super) struct LineNotes {
    pub above: Vec<String>,
    pub beside: Vec<String>,
    pub below: Vec<String>,
    /// The worst alarm on the line.
    pub alarm: Option<Verdict>,
}

pub(super) struct Notes<'a> {
    file: &'a SourceFile,
    /// By line number.
    pub lines: BTreeMap<usize, LineNotes>,
}

impl<'a> Notes<'a> {
    pub(super) fn new(
        document: &Document,
        functions: &[FunctionResults],
        described: &[Described],
        report: &'a FileReport,
    ) -> Notes<'a> {
        let file = &report.file;
        let mut notes = Notes {
            file,
            lines: BTreeMap::new(),
        };
        for function in functions {
            notes.add_function(document, function);
        }
        for hint in invariant_hints(document, described, &hint_settings()) {
            notes
                .at(hint.offset)
                .beside
                .push(paint(FACT, format!("≡ {}", hint.label)));
        }
        let findings: Vec<&Finding> = report.findings().collect();
        let line = |finding: &Finding| file.position(finding.check.range.start).line;
        for on_one_line in findings.chunk_by(|first, second| line(first) == line(second)) {
            notes.add_findings(on_one_line);
        }
        for remark in &report.remarks {
            let message = match &remark.in_header {
                Some((header, range)) => {
                    format!("{}: {}", header.place(range.start), remark.message)
                }
                None => remark.message.clone(),
            };
            notes.underline(&remark.range, NOTE, "note", &message);
        }
        notes
    }

    fn at(&mut self, offset: usize) -> &mut LineNotes {
        self.lines
            .entry(self.file.position(offset).line)
            .or_default()
    }

    fn add_function(&mut self, document: &Document, function: &FunctionResults) {
        let title = paint(FAINT, lens(document, function).title);
        let heading = format!("{}  {title}", paint(BOLD, &function.name));
        self.at(function.range.start).above.push(heading);
        for hint in hints(document, function, &hint_settings()) {
            let note = match hint.kind {
                HintKind::Requirement => paint(NOTE, format!("▸ {}", hint.label)),
                _ => paint(FACT, format!("↻ {}", hint.label)),
            };
            self.at(hint.offset).beside.push(note);
        }
    }

    fn add_findings(&mut self, on_one_line: &[&Finding]) {
        for verdict in Verdict::ALL.into_iter().rev() {
            let findings = on_one_line.iter().filter(|it| it.verdict == verdict);
            let findings: Vec<&Finding> = findings.copied().collect();
            if verdict.is_alarm() {
                findings.iter().for_each(|alarm| self.add_alarm(alarm));
            } else if let Some(first) = findings.first() {
                let (count, needs_name) = (findings.len(), on_one_line.len() > 1);
                let texts = if verdict.is_safe() && count > MOST_LISTED {
                    vec![format!("{} {}", counted(count, "check"), verdict.name())]
                } else {
                    findings
                        .iter()
                        .map(|it| self.describe(it, needs_name))
                        .collect()
                };
                let paint =
                    |text| paint(verdict_style(verdict), format!("{} {text}", sign(verdict)));
                self.at(first.check.range.start)
                    .beside
                    .extend(texts.into_iter().map(paint));
            }
        }
    }

    /// The verdict's own word leads, so that the listing reads without colour or a legend.
    fn describe(&self, finding: &Finding, needs_name: bool) -> String {
        let check = &finding.check;
        let word = finding
            .silenced
            .map_or(finding.verdict.word(), |_| "ignored");
        let code = one_line(&self.file.text()[check.range.clone()]);
        let cause = check.cause.as_ref().and_then(|it| it.news(check));
        let cause = cause.map(|it| format!(" ({it})")).unwrap_or_default();
        match finding.verdict {
            Verdict::Unreachable => format!("{word}: `{code}`"),
            _ if needs_name && !check.message.starts_with('`') => {
                format!("{word}: `{code}`: {}{cause}", check.message)
            }
            _ => format!("{word}: {}{cause}", check.message),
        }
    }

    fn add_alarm(&mut self, alarm: &Finding) {
        let (check, verdict) = (&alarm.check, alarm.verdict);
        let indent = self.underline(
            &check.range,
            verdict_style(verdict),
            verdict.name(),
            &check.message,
        );
        let help = check
            .fix
            .iter()
            .map(|fix| format!("{indent}{}", paint(NOTE, format!("help: {}", fix.title))));
        let line = self.at(check.range.start);
        line.below.extend(help);
        line.alarm = line.alarm.max(Some(verdict));
    }

    /// Marks the part of `range` on its first line. Returns the blanks that lead to the message.
    fn underline(&mut self, range: &Bytes, style: Style, word: &str, message: &str) -> String {
        let text = self.file.text();
        let line = line_at(text, range.start);
        let start = columns(&text[line.start..range.start]);
        let end = columns(&text[line.start..range.end.min(line.end)]).max(start + 1);
        let marks = format!("{}{} {word}:", " ".repeat(start), "^".repeat(end - start));
        let note = format!("{} {}", paint(style, marks), paint(BOLD, message));
        self.at(range.start).below.push(note);
        " ".repeat(end + 1)
    }
}

fn hint_settings() -> HintSettings {
    HintSettings {
        width: HINT_WIDTH,
        ..HintSettings::default()
    }
}

pub(super) fn sign(verdict: Verdict) -> char {
    match verdict {
        Verdict::Unreachable => '∅',
        Verdict::Proved => '✓',
        Verdict::Conditional => '~',
        Verdict::Assumed => '?',
        Verdict::Warning => '!',
        Verdict::Error => '✗',
    }
}
