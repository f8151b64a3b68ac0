//! Shrinks a failing program, which has one statement on a line, while it fails in the same way.

use std::ops::Range;

use crate::compiler::{gcc, temporary_folder};
use crate::sections::{MARKER, sections};
use crate::{Case, Failure, Oracle, Violation};

/// Without these, taking a line away could bring undefined behaviour that the instrumented program does not notice.
const STRICT_FLAGS: [&str; 3] = [
    "-Werror=implicit-int",
    "-Werror=implicit-function-declaration",
    "-Werror=return-type",
];

/// How the lines start that stay. Without its `typedef`, gcc would read a type as a parameter's name.
const KEPT: [&str; 4] = ["}", "#include", MARKER, "typedef"];

pub fn reduce(oracle: &Oracle, mut failure: Failure) -> Failure {
    let Some(first) = failure.violations.first().cloned() else {
        return failure;
    };
    failure.violations.truncate(1);
    let mut narrowed = failure.case.clone();
    narrowed.setting.methods = first.method.into_iter().collect();
    let mut smallest = attempt(oracle, narrowed, &first).unwrap_or(failure);
    loop {
        let before = smallest.case.text.len();
        smallest = sweep(oracle, smallest, &first);
        if smallest.case.text.len() == before {
            return smallest;
        }
    }
}

/// Tries each line once, with the block that it opens.
fn sweep(oracle: &Oracle, mut smallest: Failure, wanted: &Violation) -> Failure {
    let mut line = smallest.case.text.lines().count();
    while line > 0 {
        line -= 1;
        let lines: Vec<&str> = smallest.case.text.lines().collect();
        let smaller = candidates(&lines, line).into_iter().find_map(|text| {
            let mut case = smallest.case.clone();
            case.text = text;
            attempt(oracle, case, wanted)
        });
        smallest = smaller.unwrap_or(smallest);
    }
    smallest
}

/// The program without the statement that starts on `line`, and with just the inside of it.
fn candidates(lines: &[&str], line: usize) -> Vec<String> {
    let without = |gaps: &[Range<usize>]| {
        let kept = (0..lines.len()).filter(|index| !gaps.iter().any(|gap| gap.contains(index)));
        kept.map(|index| format!("{}\n", lines[index])).collect()
    };
    let mut depth = 0;
    let end = (line..lines.len()).find(|index| {
        depth += lines[*index].matches('{').count() as isize;
        depth -= lines[*index].matches('}').count() as isize;
        depth <= 0
    });
    match end {
        _ if KEPT
            .iter()
            .any(|it| lines[line].trim_start().starts_with(it)) =>
        {
            Vec::new()
        }
        Some(end) if end > line => vec![
            without(std::slice::from_ref(&(line..end + 1))),
            without(&[line..line + 1, end..end + 1]),
        ],
        _ => vec![without(std::slice::from_ref(&(line..line + 1)))],
    }
}

fn attempt(oracle: &Oracle, case: Case, wanted: &Violation) -> Option<Failure> {
    let folder = temporary_folder().ok()?;
    let sections = sections(&case.text);
    let mut sources = Vec::new();
    for section in &sections {
        let path = section.write_into(folder.path()).ok()?;
        sources.extend((!section.is_header()).then_some(path));
    }
    gcc(|command| {
        command.current_dir(folder.path());
        command.arg("-S").args(STRICT_FLAGS).args(sources)
    })
    .ok()?;
    let report = oracle.examine(std::slice::from_ref(&case), &case.setting.flags);
    let violations = report.ok()?.violations.into_iter().map(|it| it.1);
    let is_alike = |it: &Violation| it.kind == wanted.kind && it.after.is_within(wanted.after);
    let violations: Vec<_> = violations.filter(is_alike).take(1).collect();
    (!violations.is_empty()).then_some(Failure { case, violations })
}
