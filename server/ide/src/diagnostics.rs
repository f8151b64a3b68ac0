//! Alarms, and notes on what limits the results.

use loophead_c::Location;
use loophead_project::settings::{FunctionComment, ProjectFile, ProjectFileError};
use loophead_triage::Verdict;

use crate::Input;
use crate::results::{
    Bytes, Check, Definition, FileResults, FunctionResults, Note, NoteKind, Related,
};
use crate::text::line_at;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
    Note,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub range: Bytes,
    pub severity: Severity,
    /// A check's kind, `missing-header`, `limit`, `contract`, `build` or `settings`.
    pub code: &'static str,
    pub message: String,
    pub related: Vec<Related>,
}

impl Diagnostic {
    fn new(range: Bytes, severity: Severity, code: &'static str, message: String) -> Diagnostic {
        Diagnostic {
            range,
            severity,
            code,
            message,
            related: Vec::new(),
        }
    }
}

/// The function's alarms.
pub fn diagnostics(document: &Input, function: &FunctionResults) -> Vec<Diagnostic> {
    let checks = function.checks.iter();
    let mut alarms: Vec<_> = checks.filter_map(|check| alarm(document, check)).collect();
    alarms.dedup();
    alarms
}

fn alarm(document: &Input, check: &Check) -> Option<Diagnostic> {
    let severity = match document.standing(check).verdict {
        Verdict::Error => Severity::Error,
        Verdict::Warning => Severity::Warning,
        _ => return None,
    };
    Some(Diagnostic {
        range: check.range.clone(),
        severity,
        code: check.kind.name(),
        message: check.message.clone(),
        related: check.related.clone(),
    })
}

/// What concerns the file as a whole. Syntax errors are left to the compiler's own tools.
pub fn file_diagnostics<F: Definition>(
    document: &Input,
    results: &FileResults<F>,
) -> Vec<Diagnostic> {
    let first_line = line_at(document.text(), 0);
    let mut found = Vec::new();
    if let Some(error) = &document.project_file_error {
        found.push(project_file_diagnostic(error, first_line.clone()));
    }
    for problem in document.build.notes() {
        let range = first_line.clone();
        found.push(Diagnostic::new(
            range,
            Severity::Note,
            "build",
            problem.clone(),
        ));
    }
    for note in results.notes.iter().filter_map(note_diagnostic) {
        // A limit or a contract is reported at each of its places, and any other note only once.
        let repeats = |other: &Diagnostic| match note.code {
            "limit" | "contract" => *other == note,
            _ => other.message == note.message,
        };
        if !found.iter().any(repeats) {
            found.push(note);
        }
    }
    found.extend(comment_diagnostics(document, &results.functions));
    found.sort_by_key(|diagnostic| diagnostic.range.start);
    found
}

fn note_diagnostic(note: &Note) -> Option<Diagnostic> {
    let code = match note.kind {
        NoteKind::MissingHeader => "missing-header",
        NoteKind::Limit | NoteKind::Fault => "limit",
        NoteKind::Contract => "contract",
        NoteKind::BrokenCode => return None,
    };
    let (range, message) = (note.range.clone(), note.message.clone());
    let related = note.in_header.iter().map(|location| Related {
        location: location.clone(),
        message: "the contract is here".to_owned(),
    });
    Some(Diagnostic {
        related: related.collect(),
        ..Diagnostic::new(range, Severity::Note, code, message)
    })
}

fn project_file_diagnostic(error: &ProjectFileError, range: Bytes) -> Diagnostic {
    let message = format!(
        "{} is not used: {}",
        ProjectFile::NAME,
        error.mistake.message
    );
    let location = Location {
        path: error.path.as_path().into(),
        in_main_file: false,
        bytes: error.mistake.range.clone(),
    };
    let mut diagnostic = Diagnostic::new(range, Severity::Warning, "settings", message);
    let message = "the mistake is here".to_owned();
    diagnostic.related.push(Related { location, message });
    diagnostic
}

fn comment_diagnostics(document: &Input, functions: &[impl Definition]) -> Vec<Diagnostic> {
    let warn = |range: &Bytes, message: &str| {
        Diagnostic::new(range.clone(), Severity::Warning, "settings", message.into())
    };
    let is_inside_function = |comment: &&FunctionComment| {
        let mut ranges = functions.iter().map(Definition::range);
        ranges.any(|range| range.contains(&comment.range.start))
    };
    let comments = &document.comments;
    let mistakes = comments.mistakes().iter();
    let mistakes = mistakes.map(|mistake| warn(&mistake.range, &mistake.message));
    let misplaced = comments.function_comments().iter();
    let misplaced = misplaced.filter(is_inside_function);
    let advice = "this setting has no effect here; put the comment above the function";
    let misplaced = misplaced.map(|comment| warn(&comment.range, advice));
    mistakes.chain(misplaced).collect()
}
