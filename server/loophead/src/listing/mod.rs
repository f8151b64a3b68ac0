//! The editor's view in a terminal: the source, with its results inline.

mod code;
mod notes;

use std::ops::RangeInclusive;

use loophead_ide::Described;
use loophead_ide::Document;
use loophead_ide::FunctionResults;

use crate::report::{FileReport, summary};
use crate::terminal::{BOLD, FAINT, pad, paint, verdict_style, width};
use notes::{LineNotes, Notes, sign};

/// A longer line does not push the notes of its neighbours to the right.
const WIDEST_ALIGNED: usize = 56;
const GAP: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    File,
    /// Only the lines of the given functions.
    Functions,
}

pub fn render(
    document: &Document,
    functions: &[FunctionResults],
    described: &[Described],
    report: &FileReport,
    extent: Extent,
) -> String {
    let code = code::coloured_lines(document.text());
    let listing = Listing {
        digits: code.len().to_string().len(),
        code,
        notes: Notes::new(document, functions, described, report),
    };
    let line_of = |offset| report.file.position(offset).line;
    let mut output = listing.margin("", '╭') + &paint(BOLD, report.file.name()) + "\n";
    let mut next = 1;
    for function in functions {
        let (first, last) = (line_of(function.range.start), line_of(function.range.end));
        output += &match extent {
            Extent::File => listing.block(next..=first - 1),
            Extent::Functions => listing.remarked_lines(next..=first - 1),
        };
        output += &listing.block(first.max(next)..=last);
        next = last + 1;
    }
    if extent == Extent::File {
        output += &listing.block(next..=document.text().lines().count());
    }
    output + &listing.margin("", '╰') + &summary(std::slice::from_ref(report))
}

struct Listing<'a> {
    code: Vec<String>,
    notes: Notes<'a>,
    digits: usize,
}

impl Listing<'_> {
    /// Lines whose notes start in one column.
    fn block(&self, lines: RangeInclusive<usize>) -> String {
        let has_note = |line: &usize| {
            self.notes
                .lines
                .get(line)
                .is_some_and(|it| !it.beside.is_empty())
        };
        let widths = lines
            .clone()
            .filter(has_note)
            .map(|line| width(&self.code[line - 1]));
        let column = widths
            .filter(|&it| it <= WIDEST_ALIGNED)
            .max()
            .unwrap_or(WIDEST_ALIGNED);
        lines.map(|line| self.line(line, column)).collect()
    }

    /// A note on the text before a function, such as a missing header, bears on the function too.
    fn remarked_lines(&self, lines: RangeInclusive<usize>) -> String {
        let remarked = lines.filter(|line| self.notes.lines.contains_key(line));
        remarked.map(|line| self.line(line, 0)).collect()
    }

    fn line(&self, number: usize, column: usize) -> String {
        let empty = LineNotes::default();
        let notes = self.notes.lines.get(&number).unwrap_or(&empty);
        let mut code = self.code[number - 1].clone();
        let column = column.max(width(&code)) + GAP;
        let mut beside = notes.beside.iter();
        if let Some(note) = beside.next() {
            code = pad(&code, column) + note;
        }
        let mut margin = self.margin(&number.to_string(), '│');
        if let Some(alarm) = notes.alarm {
            margin.replace_range(..1, &paint(verdict_style(alarm), sign(alarm)));
        }
        let mut rows: Vec<String> = notes
            .above
            .iter()
            .map(|it| self.margin("", '├') + it)
            .collect();
        rows.push(margin + &code);
        rows.extend(beside.map(|note| self.margin("", '│') + &" ".repeat(column) + note));
        rows.extend(notes.below.iter().map(|note| self.margin("", '│') + note));
        rows.iter()
            .map(|row| format!("{}\n", row.trim_end()))
            .collect()
    }

    /// It starts with a blank, which an alarm's sign may replace.
    fn margin(&self, number: &str, rule: char) -> String {
        let digits = self.digits;
        format!("  {} ", paint(FAINT, format!("{number:>digits$} {rule}")))
    }
}
