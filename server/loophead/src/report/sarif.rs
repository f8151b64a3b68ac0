//! The alarms as a SARIF 2.1.0 log.

use std::path::PathBuf;

use loophead_ide::{Bytes, CheckKind, Fix, Related};
use serde_json::{Value, json};

use super::{FileReport, Finding, SourceFile};
use crate::paths;

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

/// Each with a short description and a full one.
const RULES: [(CheckKind, &str, &str); 3] = [
    (
        CheckKind::Bounds,
        "An access may lie outside its object.",
        "A subscript, a dereference or a library call may reach outside the object that it is given.",
    ),
    (
        CheckKind::Assert,
        "An assertion may fail.",
        "The condition of an assertion may be false when it is reached.",
    ),
    (
        CheckKind::Division,
        "A divisor may be zero.",
        "The right operand of a division or a remainder may be zero.",
    ),
];

const HELP: &str = "An error is certain, and a warning rests on evidence in the code. \
    If something unseen rules the failure out, state it in an assert before the line, \
    or end the line with `// loophead: ignore`.";

pub fn render(
    reports: &[FileReport],
    failures: &[String],
    left_out: &[PathBuf],
) -> Result<String, String> {
    let rules = RULES.map(|(kind, short, full)| {
        json!({
            "id": kind.name(),
            "shortDescription": {"text": short},
            "fullDescription": {"text": full},
            "help": {"text": HELP},
        })
    });
    let mut results = Vec::new();
    let failure = |text: &String| json!({"level": "error", "message": message(text)});
    let mut notifications: Vec<Value> = failures.iter().map(failure).collect();
    let note = |text: String| json!({"level": "note", "message": message(&text)});
    notifications.extend(super::left_out_note(left_out).map(note));
    for (report, remarks) in super::distinct_remarks(reports) {
        results.extend(report.alarms().map(|alarm| result(report, alarm)));
        notifications.extend(remarks.iter().map(|remark| {
            let (file, range) = remark.place(report);
            let location = location(file, range);
            json!({"level": "note", "message": message(&remark.message), "locations": [location]})
        }));
    }
    super::json::to_text(&json!({
        "$schema": SCHEMA,
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {
                "name": "Loophead",
                "semanticVersion": env!("CARGO_PKG_VERSION"),
                "rules": rules,
            }},
            "columnKind": "unicodeCodePoints",
            "newlineSequences": ["\r\n", "\n", "\r"],
            "invocations": [{
                "executionSuccessful": failures.is_empty(),
                "toolExecutionNotifications": notifications,
            }],
            "results": results,
        }],
    }))
}

fn result(report: &FileReport, alarm: &Finding) -> Value {
    let check = &alarm.check;
    let related_location = |(id, related): (usize, &Related)| {
        let mut location = location(&report.file_of(&related.location)?, &related.location.bytes);
        location["id"] = id.into();
        location["message"] = message(&related.message);
        Some(location)
    };
    let related = check.related.iter().enumerate();
    let fixes = check.fix.iter().map(|it| fix(&report.file, it));
    json!({
        "ruleId": check.kind.name(),
        "level": alarm.verdict.name(),
        "message": message(&check.message),
        "locations": [location(&report.file, &check.range)],
        "relatedLocations": related.filter_map(related_location).collect::<Value>(),
        "fixes": fixes.collect::<Value>(),
    })
}

fn fix(file: &SourceFile, fix: &Fix) -> Value {
    json!({
        "description": message(&fix.title),
        "artifactChanges": [{
            "artifactLocation": artifact(file),
            "replacements": [{
                "deletedRegion": region(file, &fix.range),
                "insertedContent": {"text": fix.replacement},
            }],
        }],
    })
}

/// Braces would start a placeholder (section 3.11.5), and `[text](target)` a link (3.11.6).
fn message(text: &str) -> Value {
    let text = text.replace('{', "{{").replace('}', "}}");
    json!({"text": text.replace("](", "] (")})
}

fn location(file: &SourceFile, range: &Bytes) -> Value {
    json!({"physicalLocation": {"artifactLocation": artifact(file), "region": region(file, range)}})
}

fn artifact(file: &SourceFile) -> Value {
    let uri = paths::uri(&file.path);
    match file.path.is_absolute() {
        true => json!({"uri": uri}),
        false => json!({"uri": uri, "uriBaseId": "%SRCROOT%"}),
    }
}

fn region(file: &SourceFile, range: &Bytes) -> Value {
    let (start, end) = (file.position(range.start), file.position(range.end));
    json!({
        "startLine": start.line,
        "startColumn": start.column,
        "endLine": end.line,
        "endColumn": end.column,
    })
}
