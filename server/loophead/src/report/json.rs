//! The JSON report, which docs/command-line.md describes.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use loophead_ide::{Bounds, Location, Loop, Number};
use serde::{Serialize, Serializer};

use super::causes::Obstacle;
use super::source_file::Position;
use super::{FileReport, Finding, FunctionReport, Remark, Silence, SourceFile};

const VERSION: u32 = 1;

#[derive(Serialize)]
struct Report<'a> {
    version: u32,
    files: Vec<File<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    left_out: Option<NonZeroUsize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    causes: Option<Vec<Obstacle<'a>>>,
}

#[derive(Serialize)]
struct File<'a> {
    path: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    notes: Vec<Note<'a>>,
    functions: Vec<Function<'a>>,
}

#[derive(Serialize)]
struct Note<'a> {
    kind: &'a str,
    /// The header that the position is in.
    #[serde(skip_serializing_if = "Option::is_none")]
    path: Option<String>,
    #[serde(flatten)]
    position: Position,
    message: &'a str,
}

#[derive(Serialize)]
struct Function<'a> {
    name: &'a str,
    line: usize,
    status: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    strategy: &'a str,
    domain: &'a str,
    iterations: u64,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    requirements: &'a [String],
    loops: Vec<Invariant<'a>>,
    checks: Vec<Check<'a>>,
}

#[derive(Serialize)]
struct Invariant<'a> {
    line: usize,
    reachable: bool,
    #[serde(serialize_with = "bounds_by_name")]
    bounds: &'a [Bounds],
    relations: &'a [String],
}

#[derive(Serialize)]
struct Check<'a> {
    kind: &'a str,
    #[serde(flatten)]
    position: Position,
    verdict: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    silenced: Option<Silence>,
    message: &'a str,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    given: Vec<Reason<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    cause: Option<Reason<'a>>,
}

/// A condition of a proof, or the cause of an open check.
#[derive(Serialize)]
struct Reason<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    kind: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    owner: Option<&'a str>,
    text: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    remedy: Option<&'a str>,
    #[serde(flatten)]
    place: Option<Place>,
}

#[derive(Serialize)]
struct Place {
    path: String,
    line: usize,
}

struct Bound(Number);

impl Serialize for Bound {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Number::Integer(value) => serializer.serialize_i128(value),
            Number::Float(value) => serializer.serialize_f64(value),
        }
    }
}

fn bounds_by_name<S: Serializer>(bounds: &[Bounds], serializer: S) -> Result<S::Ok, S::Error> {
    let pair = |bounds: &Bounds| [bounds.min.map(Bound), bounds.max.map(Bound)];
    serializer.collect_map(bounds.iter().map(|bounds| (&bounds.name, pair(bounds))))
}

pub fn render(
    reports: &[FileReport],
    left_out: &[PathBuf],
    causes: Option<Vec<Obstacle>>,
) -> Result<String, String> {
    to_text(&Report {
        version: VERSION,
        files: super::distinct_remarks(reports).map(file).collect(),
        left_out: NonZeroUsize::new(left_out.len()),
        causes,
    })
}

pub fn to_text(value: &impl Serialize) -> Result<String, String> {
    let text = serde_json::to_string_pretty(value).map_err(|error| error.to_string())?;
    Ok(text + "\n")
}

fn file<'a>((report, remarks): (&'a FileReport, Vec<&'a Remark>)) -> File<'a> {
    let source = &report.file;
    File {
        path: source.name(),
        notes: remarks.into_iter().map(|it| note(report, it)).collect(),
        functions: report
            .functions
            .iter()
            .map(|it| function(report, it))
            .collect(),
    }
}

fn note<'a>(report: &'a FileReport, remark: &'a Remark) -> Note<'a> {
    let (source, range) = remark.place(report);
    Note {
        kind: remark.code,
        path: remark.in_header.is_some().then(|| source.name()),
        position: source.position(range.start),
        message: &remark.message,
    }
}

fn function<'a>(file: &FileReport, report: &'a FunctionReport) -> Function<'a> {
    let (source, results) = (&file.file, &report.results);
    Function {
        name: &results.name,
        line: source.position(results.name_range.start).line,
        status: results.status.name(),
        reason: results.status.reason(),
        strategy: results.strategy.name(),
        domain: results.domain.name(),
        iterations: results.iterations,
        requirements: &results.requirements,
        loops: results
            .loops
            .iter()
            .map(|it| invariant(source, it))
            .collect(),
        checks: report.findings.iter().map(|it| check(file, it)).collect(),
    }
}

fn invariant<'a>(source: &SourceFile, found: &'a Loop) -> Invariant<'a> {
    Invariant {
        line: source.position(found.header.start).line,
        reachable: found.at_test.reachable,
        bounds: &found.at_test.bounds,
        relations: &found.at_test.relations,
    }
}

fn check<'a>(file: &FileReport, finding: &'a Finding) -> Check<'a> {
    let check = &finding.check;
    let place = |location: &Location| {
        let source = file.file_of(location)?;
        Some(Place {
            path: source.name(),
            line: source.position(location.bytes.start).line,
        })
    };
    let given = check.given.iter().map(|it| Reason {
        kind: Some(it.kind.name()),
        owner: it.contract.as_ref().map(|it| it.0.as_str()),
        text: it.contract.as_ref().map_or(&it.text, |it| &it.1).clone(),
        remedy: None,
        place: it.location.as_ref().and_then(place),
    });
    let cause = check.cause.as_ref().map(|it| Reason {
        kind: None,
        owner: None,
        text: it.text.clone(),
        remedy: Some(&it.remedy),
        place: it.location.as_ref().and_then(place),
    });
    Check {
        kind: check.kind.name(),
        position: file.file.position(check.range.start),
        verdict: finding.verdict.name(),
        silenced: finding.silenced,
        message: &check.message,
        given: given.collect(),
        cause,
    }
}
