//! The alarms as a SARIF 2.1.0 log.

use loophead_analysis::{Bytes, CheckKind, Fix, Related};
use serde_json::{Value, json};

use super::{FileReport, Finding, SourceFile};
use crate::paths;

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

const RULES: [(CheckKind, &str); 3] = [
    (CheckKind::Bounds, "An access may lie outside its object."),
    (CheckKind::Assert, "An assertion may fail."),
    (CheckKind::Division, "A divisor may be zero."),
];

pub fn render(reports: &[FileReport], failures: &[String]) -> Result<String, String> {
    let rules =
        RULES.map(|(kind, text)| json!({"id": kind.name(), "shortDescription": {"text": text}}));
    let mut results = Vec::new();
    let failure = |text: &String| json!({"level": "error", "message": message(text)});
    let mut notifications: Vec<Value> = failures.iter().map(failure).collect();
    for report in reports {
        results.extend(report.alarms().map(|alarm| result(report, alarm)));
        notifications.extend(report.remarks.iter().map(|remark| {
            let location = location(&report.file, &remark.range);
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
        let mut location = location(&report.file_of(related)?, &related.location.bytes);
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

/// Braces would start a placeholder (section 3.11.5).
fn message(text: &str) -> Value {
    json!({"text": text.replace('{', "{{").replace('}', "}}")})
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
