//! Alarms with source excerpts, for people.

use std::collections::HashSet;
use std::path::PathBuf;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Patch, Renderer, Snippet};
use anstyle::Style;
use loophead_ide::text::line_at;
use loophead_ide::{Bytes, Fix, Verdict};

use super::causes::{self, Obstacle};
use super::{FileReport, Finding, SourceFile, left_out_note, summary};
use crate::terminal::{NOTE, paint};

/// `causes` take the place of the alarms.
pub fn render(
    reports: &[FileReport],
    left_out: &[PathBuf],
    causes: Option<Vec<Obstacle>>,
) -> String {
    let mut output = String::new();
    // One missing header or bad flag touches many files, and is told once.
    let mut told = HashSet::new();
    for (report, remarks) in super::distinct_remarks(reports) {
        for remark in remarks {
            let is_shared = matches!(remark.code, "missing-header" | "build");
            if !is_shared || told.insert(&remark.message) {
                let (file, range) = remark.place(report);
                let place = file.place(range.start);
                let text = paint(Style::new(), format!("{place}: {}", remark.message));
                output += &format!("{}: {text}\n", paint(NOTE, "note"));
            }
        }
    }
    if !output.is_empty() {
        output.push('\n');
    }
    if let Some(causes) = causes {
        output += &causes::render(&causes);
    } else {
        for report in reports {
            output.extend(report.alarms().map(|finding| alarm(report, finding)));
        }
    }
    if let Some(text) = left_out_note(left_out) {
        output += &format!("{}: {}\n", paint(NOTE, "note"), paint(Style::new(), text));
    }
    output + &summary(reports)
}

fn alarm(report: &FileReport, finding: &Finding) -> String {
    let check = &finding.check;
    let level = match finding.verdict {
        Verdict::Error => Level::ERROR,
        _ => Level::WARNING,
    };
    let related = check.related.iter();
    let related: Vec<_> = related
        .filter_map(|it| Some((report.file_of(&it.location)?, it)))
        .collect();
    let mut here = vec![(check.range.clone(), None)];
    let mut elsewhere = Vec::new();
    for (file, related) in &related {
        let range = related.location.bytes.clone();
        let first_line = range.start..range.end.min(line_at(file.text(), range.start).end);
        let mark = (first_line, Some(related.message.as_str()));
        match related.location.in_main_file {
            true => here.push(mark),
            false => elsewhere.push(excerpt(file, vec![mark])),
        }
    }
    let title = level.primary_title(&check.message).id(check.kind.name());
    let mut groups = vec![
        title
            .element(excerpt(&report.file, here))
            .elements(elsewhere),
    ];
    groups.extend(check.fix.iter().map(|fix| help(&report.file, fix)));
    Renderer::styled().render(&groups) + "\n\n"
}

/// The mark with no label is the alarm's own.
fn excerpt<'a>(
    file: &'a SourceFile,
    marks: Vec<(Bytes, Option<&'a str>)>,
) -> Snippet<'a, Annotation<'a>> {
    let start = marks.iter().map(|(range, _)| range.start).min();
    let end = marks.iter().map(|(range, _)| range.end).max();
    let (snippet, base) = lines_around(file, &(start.unwrap_or(0)..end.unwrap_or(0)));
    let annotation = |(range, label): (Bytes, Option<&'a str>)| {
        let kind = label.map_or(AnnotationKind::Primary, |_| AnnotationKind::Context);
        kind.span(range.start - base..range.end - base).label(label)
    };
    snippet.annotations(marks.into_iter().map(annotation))
}

fn help<'a>(file: &'a SourceFile, fix: &'a Fix) -> Group<'a> {
    let (snippet, base) = lines_around(file, &fix.range);
    let range = fix.range.start - base..fix.range.end - base;
    let title = Level::HELP.primary_title(&fix.title);
    title.element(snippet.patch(Patch::new(range, &fix.replacement)))
}

/// Only the lines needed, and their offset: the renderer reads all that it is given.
fn lines_around<'a, T: Clone>(file: &'a SourceFile, range: &Bytes) -> (Snippet<'a, T>, usize) {
    let start = line_at(file.text(), range.start).start;
    let end = line_at(file.text(), range.end).end.max(range.end);
    let snippet = Snippet::source(&file.text()[start..end]).path(file.name());
    (snippet.line_start(file.position(start).line), start)
}
