//! Runs `loophead check`, and reads its report.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::run::{Run, run};
use crate::{Input, Result};

pub struct Loophead(pub PathBuf);

pub struct Report {
    pub run: Run,
    json: Value,
}

pub const STRATEGIES: [&str; 10] = [
    "standard",
    "thresholds",
    "binary-search",
    "inferred-thresholds",
    "landmarks",
    "guided",
    "restart",
    "path-focusing",
    "policy",
    "auto",
];

impl Loophead {
    pub fn at(path: &Path) -> Result<Loophead> {
        let missing = |error| {
            format!(
                "{}: {error}; `cargo build --release` makes it",
                path.display()
            )
        };
        Ok(Loophead(path.canonicalize().map_err(missing)?))
    }

    pub fn check_command(&self, input: &Input, options: &[&str]) -> Command {
        let mut command = Command::new(&self.0);
        command.args(["check", "--format", "json"]).args(options);
        command.args(&input.flags).args(&input.files);
        command
    }

    pub fn check(&self, input: &Input, options: &[&str]) -> Result<Report> {
        let run = run(&mut self.check_command(input, options))?;
        let json = serde_json::from_str(&run.output)
            .map_err(|_| format!("no report on {}: {}", input.name(), run.errors))?;
        Ok(Report { run, json })
    }
}

pub fn list<'a>(parent: &'a Value, key: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    parent[key].as_array().into_iter().flatten()
}

pub fn is_safe(check: &Value) -> bool {
    check["verdict"] == "proved" || check["verdict"] == "unreachable"
}

pub fn is_alarm(check: &Value) -> bool {
    check["verdict"] == "warning" || check["verdict"] == "error"
}

impl Report {
    pub fn files(&self) -> impl Iterator<Item = &Value> {
        list(&self.json, "files")
    }

    pub fn functions(&self) -> impl Iterator<Item = &Value> {
        self.files().flat_map(|file| list(file, "functions"))
    }

    pub fn checks(&self) -> impl Iterator<Item = &Value> {
        self.functions()
            .flat_map(|function| list(function, "checks"))
    }

    /// A function that runs out of its budget gets one such note.
    pub fn limits_met(&self) -> usize {
        let notes = self.files().flat_map(|file| list(file, "notes"));
        notes.filter(|note| note["kind"] == "limit").count()
    }

    pub fn count(&self, chosen: impl Fn(&Value) -> bool) -> usize {
        self.checks().filter(|check| chosen(check)).count()
    }

    /// To print beside a time, so that no proof is traded for speed unseen.
    pub fn verdicts(&self) -> String {
        format!(
            "{} of {} proved, {} alarms",
            self.count(is_safe),
            self.checks().count(),
            self.count(is_alarm)
        )
    }
}
