//! All that one build says of one project, and what saying it cost.

use std::collections::BTreeMap;
use std::process::Command;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::report::{Loophead, list};
use crate::run::run;
use crate::{Input, Result};

#[derive(Default, Serialize)]
pub struct Record {
    /// By `file:line:column kind`. A macro may put several checks in one place.
    pub checks: BTreeMap<String, Vec<Check>>,
    /// By `file:line`: the hints as `show` prints them, and all that the JSON report says there.
    pub hints: BTreeMap<String, Vec<String>>,
    /// Empty for a build that cannot tell.
    pub phases: BTreeMap<String, Cost>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Check {
    pub verdict: String,
    pub message: String,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Cost {
    pub seconds: f64,
    pub steps: u64,
}

impl Record {
    /// On one thread, where a phase's time is CPU time and no step is taken twice.
    pub fn of(loophead: &Loophead, input: &Input) -> Result<Record> {
        let mut command = loophead.check_command(input, &["--jobs", "1"]);
        let run = run(command.env("LOOPHEAD_PROFILE", "1"))?;
        let report: Value = serde_json::from_str(&run.output)
            .map_err(|_| format!("no report on {}: {}", input.name(), run.errors))?;
        let mut record = Record::default();
        for file in list(&report, "files") {
            let path = input.shortened(file["path"].as_str().unwrap_or_default());
            for function in list(file, "functions") {
                record.add_function(&path, function)?;
            }
        }
        if let Some(Ok(mut profile)) = run.errors.lines().last().map(str::parse::<Value>) {
            record.phases = serde_json::from_value(profile["phases"].take())?;
        }
        Ok(record)
    }

    fn add_function(&mut self, path: &str, function: &Value) -> Result<()> {
        for check in list(function, "checks") {
            let kind = check["kind"].as_str().unwrap_or_default();
            let place = format!("{path}:{}:{} {kind}", check["line"], check["column"]);
            let here = self.checks.entry(place).or_default();
            here.push(Check::deserialize(check)?);
            here.sort();
        }
        for found in list(function, "loops") {
            let facts = ["reachable", "bounds", "relations"].map(|key| found[key].to_string());
            self.add_hint(path, &found["line"], facts.join(" "));
        }
        for requirement in list(function, "requirements") {
            self.add_hint(path, &function["line"], requirement.to_string());
        }
        Ok(())
    }

    fn add_hint(&mut self, path: &str, line: impl std::fmt::Display, text: String) {
        let place = format!("{path}:{line}");
        self.hints.entry(place).or_default().push(text);
    }

    /// Adds each loop's hint in the words that a user sees.
    pub fn with_shown_hints(mut self, loophead: &Loophead, input: &Input) -> Result<Record> {
        let hint = regex_lite::Regex::new(r"(?m)^[^│\d]*(\d+) │.*↻ (.*?)(?:  |$)")?;
        for file in &input.files {
            let mut command = Command::new(&loophead.0);
            let listing = run(command.arg("show").args(&input.flags).arg(file))?.output;
            let path = input.shortened(&file.to_string_lossy());
            for (_, [line, text]) in hint.captures_iter(&listing).map(|it| it.extract()) {
                self.add_hint(&path, line, text.to_owned());
            }
        }
        Ok(self)
    }

    pub fn count(&self, verdicts: &[&str]) -> usize {
        count(self.checks.values().flatten(), verdicts)
    }
}

pub fn count<'a>(checks: impl IntoIterator<Item = &'a Check>, verdicts: &[&str]) -> usize {
    let chosen = |check: &&Check| verdicts.contains(&&*check.verdict);
    checks.into_iter().filter(chosen).count()
}
