//! Plants off-by-one faults at proved accesses, and counts the tools that notice.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use regex_lite::Regex;
use serde_json::Value;

use crate::report::{Report, is_alarm, list};
use crate::run::{is_installed, run};
use crate::{Input, Loophead, Result};

/// A line's number and its new text, with the function whose access it puts at risk.
type Faults = BTreeMap<(usize, String), String>;

struct Planter<'a> {
    lines: Vec<&'a str>,
    range: Regex,
    name: Regex,
    strict_test: Regex,
}

impl Planter<'_> {
    /// Only a proved subscript that may reach its array's last element can be tipped over by one.
    fn array_at_its_limit(&self, check: &Value) -> Option<(usize, &str)> {
        let range = self.range.captures(
            check["message"]
                .as_str()
                .filter(|_| check["verdict"] == "proved")?,
        )?;
        (range[1].parse::<u64>().ok()? + 1 == range[2].parse::<u64>().ok()?).then_some(())?;
        let line = check["line"].as_u64()? as usize;
        let access = self
            .lines
            .get(line - 1)?
            .get(check["column"].as_u64()? as usize - 1..)?;
        Some((line, self.name.captures(access)?.get(1)?.as_str()))
    }

    fn shortened(&self, line: usize, array: &str) -> Option<(usize, String)> {
        let declaration = Regex::new(&format!(
            r"^(\s*[\w ]+[ *](?:[\w\[\]]+, *)*{array}\[)([^\]]+)\]"
        ))
        .ok()?;
        let is_declaration = |text: &&str| {
            declaration.is_match(text)
                && !text.trim_start().starts_with("return")
                && !text.trim_start().starts_with("else")
        };
        let number = self.lines[..line - 1].iter().rposition(|text| {
            is_declaration(text)
                && text
                    .trim_start()
                    .split('[')
                    .next()
                    .is_some_and(|it| it.contains(' '))
        })?;
        Some((
            number + 1,
            declaration
                .replace(self.lines[number], "$1($2)-1]")
                .into_owned(),
        ))
    }

    fn loosened(&self, line: usize, function: &Value) -> Option<(usize, String)> {
        let loops = list(function, "loops")
            .filter_map(|it| it["line"].as_u64())
            .map(|it| it as usize);
        loops
            .filter(|header| *header <= line)
            .collect::<Vec<_>>()
            .into_iter()
            .rev()
            .find_map(|header| {
                let counter = self.strict_test.captures(self.lines[header - 1])?;
                let indexes = Regex::new(&format!(r"\[[^\]]*\b{}\b", &counter[2]))
                    .ok()?
                    .is_match(self.lines[line - 1]);
                indexes.then(|| {
                    (
                        header,
                        self.strict_test
                            .replace(self.lines[header - 1], "$1$2$3<=$4")
                            .into_owned(),
                    )
                })
            })
    }

    fn faults(&self, report: &Report) -> Faults {
        let mut faults = Faults::new();
        for function in report.functions() {
            for (line, array) in
                list(function, "checks").filter_map(|check| self.array_at_its_limit(check))
            {
                for fault in self
                    .shortened(line, array)
                    .into_iter()
                    .chain(self.loosened(line, function))
                {
                    faults.entry(fault).or_insert_with(|| {
                        function["name"].as_str().unwrap_or_default().to_owned()
                    });
                }
            }
        }
        faults
    }
}

fn alarm_lines(report: &Report) -> BTreeSet<String> {
    report
        .checks()
        .filter(|check| is_alarm(check))
        .map(|check| check["line"].to_string())
        .collect()
}

/// The lines that a peer complains of. clang analyses only `function`, to save time.
fn complaints(peer: &str, input: &Input, function: &str) -> Result<BTreeSet<String>> {
    let mut command = Command::new(peer);
    match peer {
        "cppcheck" => command.args([
            "--quiet",
            "--enable=warning",
            "--language=c",
            "--max-configs=1",
            "--template=gcc",
        ]),
        _ => command
            .args([
                "--analyze",
                "--analyzer-output",
                "text",
                "-xc",
                "-Xclang",
                "-analyzer-checker=alpha.security.ArrayBoundV2",
            ])
            .args(["-Xclang", &format!("-analyze-function={function}")]),
    };
    let errors = run(command.args(&input.flags).args(&input.files))?.errors;
    let warnings = errors.lines().filter(|line| line.contains(": warning: "));
    Ok(warnings
        .filter_map(|line| line.split(':').nth(1).map(str::to_owned))
        .collect())
}

fn is_confirmed(command: &str, faulty: &Input) -> Result<bool> {
    let errors = run(Command::new("sh")
        .args(["-c", command, "confirm"])
        .args(&faulty.files))?
    .errors;
    Ok(errors.contains("out of bounds") || errors.contains("buffer-overflow"))
}

pub fn measure(
    loophead: &Loophead,
    inputs: &[Input],
    confirm: Option<&str>,
    most: usize,
) -> Result<()> {
    let peers: Vec<&str> = ["cppcheck", "clang"]
        .into_iter()
        .filter(|peer| is_installed(peer))
        .collect();
    let (mut tried, mut kept, mut found) = (0, 0, BTreeMap::<&str, usize>::new());
    for input in inputs.iter().flat_map(Input::each_file) {
        let (text, folder, report) = (
            input.text()?,
            tempfile::tempdir()?,
            loophead.check(&input, &[])?,
        );
        let planter = Planter {
            lines: text.lines().collect(),
            range: Regex::new(r"index (?:-?\d+\.\.)?(\d+), length (\d+)")?,
            name: Regex::new(r"^(?:[\w.]|->)*?(\w+)\[")?,
            strict_test: Regex::new(r"((?:;|while *\() *)(\w+)( *)<([^<=])")?,
        };
        let faults = planter.faults(&report);
        let mut before = BTreeMap::new();
        for ((line, new_text), function) in faults
            .iter()
            .step_by(faults.len().div_ceil(most.max(1)).max(1))
        {
            let mut lines = planter.lines.clone();
            lines[line - 1] = new_text;
            let faulty = input.copied(folder.path(), &(lines.join("\n") + "\n"))?;
            tried += 1;
            if !confirm.map_or(Ok(true), |command| is_confirmed(command, &faulty))? {
                continue;
            }
            kept += 1;
            let is_found =
                !alarm_lines(&loophead.check(&faulty, &[])?).is_subset(&alarm_lines(&report));
            *found.entry("Loophead").or_default() += usize::from(is_found);
            if !is_found {
                eprintln!("missed: {}:{line}: {}", input.name(), new_text.trim());
            }
            for &peer in &peers {
                let key = (
                    peer,
                    if peer == "clang" {
                        function.as_str()
                    } else {
                        ""
                    },
                );
                if let std::collections::btree_map::Entry::Vacant(entry) = before.entry(key) {
                    entry.insert(complaints(peer, &input, function)?);
                }
                *found.entry(peer).or_default() +=
                    usize::from(!complaints(peer, &faulty, function)?.is_subset(&before[&key]));
            }
        }
    }
    let how = if confirm.is_some() {
        "confirmed by a run"
    } else {
        "kept unconfirmed"
    };
    println!("{tried} faults planted, {kept} {how}\n\n| tool | found | share |\n|---|---|---|");
    for (tool, count) in found {
        println!(
            "| {tool} | {count} | {:.0}% |",
            100.0 * count as f64 / f64::from(kept)
        );
    }
    Ok(())
}
