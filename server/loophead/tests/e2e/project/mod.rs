//! Each file is checked with what its project's other files define.
//!
//! A line that ends in `// proved`, `// open`, `// alarm` or `// given KIND` expects that of its worst
//! check, and `// unproved` anything but the first. No other line may have an alarm.

mod calls;
mod invariants;
mod names;
mod results;
mod threads;

use serde_json::{Value, json};

use crate::support::Project;

const LINKED: (&str, &str) = ("loophead.toml", "");

fn checks(file: &Value) -> impl Iterator<Item = &Value> {
    let functions = file["functions"].as_array().unwrap().iter();
    functions.flat_map(|it| it["checks"].as_array().unwrap())
}

fn class(check: &Value) -> (u8, String) {
    match (
        check["verdict"].as_str().unwrap(),
        check["given"][0]["kind"].as_str(),
    ) {
        ("proved" | "unreachable", _) => (0, "proved".into()),
        ("assumed", Some(kind)) => (1, format!("given {kind}")),
        ("assumed", None) => (2, "open".into()),
        _ => (3, "alarm".into()),
    }
}

#[track_caller]
fn holds(project: &Project, arguments: &str) {
    let (report, mut marks) = (project.report(arguments), 0);
    for file in report["files"].as_array().unwrap() {
        let path = file["path"].as_str().unwrap();
        for (number, line) in (1..).zip(project.read(path).lines()) {
            let here = Vec::from_iter(checks(file).filter(|it| it["line"] == number));
            let worst = here.iter().map(|it| class(it)).max().map(|it| it.1);
            let mark = line.split_once("// ").map(|it| it.1);
            let is_met = match (mark, worst.as_deref()) {
                (None, worst) => worst != Some("alarm"),
                (Some("unproved"), worst) => worst.is_some_and(|it| it != "proved"),
                (mark, worst) => mark == worst,
            };
            assert!(is_met, "{path}:{number}: {line}\n{here:#?}");
            marks += usize::from(mark.is_some());
        }
    }
    assert!(marks > 0, "no mark in {report:#}");
}

/// Writes a database that lists each file, for a target if one is given.
fn build(project: &Project, files: &[(&str, &str)]) {
    let entry = |(file, target): &(&str, &str)| {
        let output = match *target {
            "" => String::new(),
            _ => format!("-o CMakeFiles/{target}.dir/{file}.o"),
        };
        json!({"directory": project.path(""), "file": file, "command": format!("cc -c {file} {output}")})
    };
    let entries = Value::from_iter(files.iter().map(entry));
    project.write("compile_commands.json", entries.to_string());
}
