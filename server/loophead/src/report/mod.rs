//! A file's results, ready to print, and the forms that they are printed in.

mod causes;
pub mod json;
mod sarif;
mod source_file;
mod summary;
mod text;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use loophead_ide::text::counted;
use loophead_ide::{
    Bytes, Check, FileResults, FunctionResults, Location, NoteKind, Status, Verdict,
};
use loophead_ide::{Input, file_diagnostics};
use loophead_preprocess::{Disk, Files};
use serde::Serialize;

pub use source_file::SourceFile;
pub use summary::summary;

use crate::arguments::Format;
use crate::{paths, terminal};

/// It keeps no syntax, so a large project's reports fit in memory together.
pub struct FileReport {
    pub file: SourceFile,
    pub remarks: Vec<Remark>,
    pub functions: Vec<FunctionReport>,
    /// Under `--strict`: how many pieces of its code were not checked, though nothing exempts them.
    pub unchecked: usize,
}

pub struct FunctionReport {
    /// Its checks have moved to `findings`.
    pub results: FunctionResults,
    pub findings: Vec<Finding>,
}

pub struct Finding {
    pub check: Check,
    /// After `--strict` and silencing.
    pub verdict: Verdict,
    pub silenced: Option<Silence>,
}

/// Why an alarm counts as assumed.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Silence {
    Comment,
    Baseline,
}

/// Something that limits the results. Never an alarm.
pub struct Remark {
    pub code: &'static str,
    pub range: Bytes,
    /// The header that holds the contract which it is about, and the place there.
    pub in_header: Option<(SourceFile, Bytes)>,
    pub message: String,
}

impl Remark {
    fn place<'a>(&'a self, report: &'a FileReport) -> (&'a SourceFile, &'a Bytes) {
        match &self.in_header {
            Some((header, range)) => (header, range),
            None => (&report.file, &self.range),
        }
    }
}

/// Each file's remarks. One about a header is left to the first file that has it.
fn distinct_remarks(reports: &[FileReport]) -> impl Iterator<Item = (&FileReport, Vec<&Remark>)> {
    let mut told = HashSet::new();
    reports.iter().map(move |report| {
        let remarks = report.remarks.iter().filter(|remark| {
            let place = remark.in_header.as_ref();
            place.is_none_or(|(header, range)| {
                told.insert((header.place(range.start), &remark.message))
            })
        });
        (report, remarks.collect())
    })
}

impl FileReport {
    /// `path` is the file as the user named it.
    pub fn new(path: &Path, document: &Input, results: FileResults) -> FileReport {
        let remarks = remarks(document, &results);
        let unchecked = count_unchecked(document, &results);
        let finding = |check| {
            let standing = document.standing(&check);
            Finding {
                check,
                verdict: standing.verdict,
                silenced: standing.ignored.then_some(Silence::Comment),
            }
        };
        let function = |mut results: FunctionResults| FunctionReport {
            findings: results.checks.drain(..).map(finding).collect(),
            results,
        };
        FileReport {
            file: SourceFile::new(path.to_owned(), document.source.clone()),
            remarks,
            unchecked,
            functions: results.functions.into_iter().map(function).collect(),
        }
    }

    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.functions.iter().flat_map(|it| &it.findings)
    }

    fn alarms(&self) -> impl Iterator<Item = &Finding> {
        self.findings().filter(|it| it.verdict.is_alarm())
    }

    /// The file that a related location is in. A built-in header is not on disk, and has none.
    fn file_of(&self, location: &Location) -> Option<SourceFile> {
        if location.in_main_file {
            return Some(self.file.clone());
        }
        header_of(location)
    }
}

fn header_of(location: &Location) -> Option<SourceFile> {
    let source = Disk.read(&location.path).ok()?;
    source.text().get(location.bytes.clone())?;
    Some(SourceFile::new(paths::shorten(&location.path), source))
}

fn count_unchecked(document: &Input, results: &FileResults) -> usize {
    let notes = results.notes.iter().filter(|it| it.leaves_code_out);
    let functions = results.functions.iter();
    let functions = functions.filter(|it| it.status != Status::Analysed && !is_off(document, it));
    let places = notes
        .map(|it| &it.range)
        .chain(functions.map(|it| &it.name_range));
    let is_strict = document.settings.strict == Some(true);
    places
        .filter(|it| is_strict && !document.comments.ignores(it))
        .count()
}

fn is_off(document: &Input, function: &FunctionResults) -> bool {
    document.comments.above(&function.range).any(|it| it.off)
}

/// An editor leaves syntax errors to other tools. Here there is no other tool.
fn remarks(document: &Input, results: &FileResults) -> Vec<Remark> {
    let remark = |code, range, message| Remark {
        code,
        range,
        in_header: None,
        message,
    };
    let diagnostics = file_diagnostics(document, results).into_iter();
    let mut remarks: Vec<_> = diagnostics
        .map(|it| {
            let contract = it.related.first().filter(|_| it.code == "contract");
            Remark {
                in_header: contract
                    .and_then(|it| Some((header_of(&it.location)?, it.location.bytes.clone()))),
                ..remark(it.code, it.range, it.message)
            }
        })
        .collect();
    for note in results
        .notes
        .iter()
        .filter(|it| it.kind == NoteKind::BrokenCode)
    {
        remarks.push(remark("syntax", note.range.clone(), note.message.clone()));
    }
    for function in &results.functions {
        let name = &function.name;
        let message = match &function.status {
            Status::Partial(reason) => format!("`{name}` is analysed in part: {reason}"),
            Status::Skipped(reason) if !is_off(document, function) => {
                format!("`{name}` is skipped: {reason}")
            }
            _ => continue,
        };
        remarks.push(remark(
            function.status.name(),
            function.name_range.clone(),
            message,
        ));
    }
    remarks.sort_by_key(|remark| remark.range.start);
    remarks
}

/// `failures` say why other files have no report. `left_out` are those that the build does without.
pub fn print(
    format: Format,
    reports: &[FileReport],
    failures: &[String],
    left_out: &[PathBuf],
    has_causes: bool,
) -> Result<(), String> {
    let causes = has_causes.then(|| causes::ranked(reports));
    match format {
        // A summary of nothing would read like a pass.
        Format::Text if reports.is_empty() && !failures.is_empty() => Ok(()),
        Format::Text => terminal::print(&text::render(reports, left_out, causes)),
        Format::Json => terminal::print_bytes(json::render(reports, left_out, causes)?.as_bytes()),
        Format::Sarif => {
            terminal::print_bytes(sarif::render(reports, failures, left_out)?.as_bytes())
        }
    }
}

fn left_out_note(left_out: &[PathBuf]) -> Option<String> {
    let (count, example) = (counted(left_out.len(), "file"), left_out.first()?.display());
    Some(format!(
        "left out {count} in folders where the compilation database lists none, such as {example}; name a file or its folder to check it"
    ))
}

/// For the outputs that have no room for remarks: they go to standard error.
pub fn tell_remarks(reports: &[FileReport]) {
    let mut told = HashSet::new();
    for report in reports {
        for remark in report.remarks.iter().filter(|it| told.insert(&it.message)) {
            let (file, range) = remark.place(report);
            let place = file.place(range.start);
            terminal::note(&format!("{place}: {}", remark.message));
        }
    }
}
