//! Whether the inferred contracts are true: a project's own tests run with them as assertions.

mod assertions;
mod places;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use loophead_c::{Disk, Files, Source};
use loophead_ide::Host;
use loophead_project::settings::Settings;
use serde_json::Value;

use self::assertions::Assertions;
use crate::report::list;
use crate::{Input, Loophead, Result};

const RUNTIME: &str = include_str!("../../runtime/assertions.c");
const COMPILER_FLAGS: &str = "-O1 -g -w -fsanitize=address";

pub struct Plan {
    pub folder: PathBuf,
    /// Files and folders in it, to be checked.
    pub paths: Vec<PathBuf>,
    pub build: String,
    pub test: String,
    pub keep: Option<PathBuf>,
    pub lists_all: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Contract {
    owner: String,
    kind: String,
    text: String,
}

/// By function, the contracts that its checks are conditional on.
type Reliance = BTreeMap<String, BTreeSet<Contract>>;

fn reliance(file: &Value) -> Reliance {
    let contract = |given: &Value| {
        let [owner, kind, text] =
            ["owner", "kind", "text"].map(|it| given[it].as_str().map(str::to_owned));
        Some(Contract {
            owner: owner?,
            kind: kind?,
            text: text?,
        })
    };
    let of_function = |function: &Value| {
        let given = list(function, "checks").flat_map(|it| list(it, "given"));
        Some((
            function["name"].as_str()?.to_owned(),
            given.filter_map(contract).collect(),
        ))
    };
    list(file, "functions").filter_map(of_function).collect()
}

pub fn measure(loophead: &Loophead, plan: &Plan) -> Result<()> {
    let folder = plan
        .folder
        .canonicalize()
        .map_err(|error| format!("{}: {error}", plan.folder.display()))?;
    let input = match plan.paths.is_empty() {
        true => Input::file(&folder),
        false => Input {
            files: plan.paths.iter().map(|it| folder.join(it)).collect(),
            flags: Vec::new(),
        },
    };
    let report = loophead.check(&input, &[])?;
    let files = report
        .files()
        .filter_map(|it| Some((Path::new(it["path"].as_str()?), reliance(it))));
    let files = Vec::from_iter(files);
    let all = BTreeSet::from_iter(files.iter().flat_map(|it| it.1.values().flatten()));
    let (host, mut assertions) = (Host::new(None)?, Assertions::default());
    let parse = |path: &Path| -> Result<_> {
        Ok(host
            .open(path, Disk.read(path)?, &Settings::default(), &Disk, None)?
            .unit)
    };
    let units = files
        .iter()
        .map(|it| parse(it.0))
        .collect::<Result<Vec<_>>>()?;
    for (unit, (_, reliance)) in units.iter().zip(&files) {
        places::add((unit, &units), reliance, &all, &mut assertions);
    }

    let temporary = tempfile::tempdir()?;
    let work = std::path::absolute(plan.keep.as_deref().unwrap_or(temporary.path()))?;
    let (copy, log) = (work.join("project"), work.join("assertions.log"));
    fs::create_dir_all(&work)?;
    fs::create_dir(&copy).map_err(|error| format!("{}: {error}", copy.display()))?;
    // Links are followed, so that no edit of the copy reaches the original.
    let copied = Command::new("cp")
        .arg("-RLp")
        .arg(folder.join("."))
        .arg(&copy)
        .status()?;
    copied
        .success()
        .then_some(())
        .ok_or("the project could not be copied")?;
    instrument(&assertions, (&folder, &copy), &log)?;
    if !shell(&plan.build, &copy, &work.join("build.log"))? {
        return Err("the build failed".into());
    }
    let has_passed = shell(&plan.test, &copy, &work.join("test.log"))?;
    let log = fs::read_to_string(&log).unwrap_or_default();
    let broken = print(&all, &assertions, &log, plan.lists_all);
    match (has_passed, broken) {
        (true, 0) => Ok(()),
        (true, _) => Err("some contracts are broken".into()),
        (false, _) => Err("the project's tests failed".into()),
    }
}

fn instrument(assertions: &Assertions, (folder, copy): (&Path, &Path), log: &Path) -> Result<()> {
    let runtime = log.with_file_name("assertions.h");
    let (count, declarations) = (assertions.list.len() + 1, loophead_oracle::RUNTIME_HEADER);
    let settings = format!("#define LH_ASSERTIONS {count}\n#define LH_LOG {log:?}");
    fs::write(
        &runtime,
        format!("#pragma once\n{settings}\n{declarations}{RUNTIME}"),
    )?;
    let include = format!("#include {runtime:?}\n");
    for (path, additions) in &assertions.additions {
        let Ok(inside) = path
            .canonicalize()?
            .strip_prefix(folder)
            .map(|it| copy.join(it))
        else {
            continue;
        };
        let mut additions = Vec::from_iter(additions.iter().map(|it| (it.0, &*it.1)));
        additions.insert(0, (0, &include));
        additions.sort_by_key(|it| it.0);
        fs::write(
            &inside,
            Source::insert_into(&fs::read(path)?, additions.into_iter()),
        )?;
    }
    Ok(())
}

/// Returns whether the command succeeded. If not, the end of its output is shown.
fn shell(command: &str, folder: &Path, log: &Path) -> Result<bool> {
    const SHOWN_LINES: usize = 30;
    let output = fs::File::create(log)?;
    let status = Command::new("sh")
        .args(["-c", command])
        .current_dir(folder)
        .envs([
            ("CFLAGS", COMPILER_FLAGS),
            ("LDFLAGS", "-fsanitize=address"),
        ])
        .env("ASAN_OPTIONS", "detect_leaks=0:allocator_may_return_null=1")
        .stdin(std::process::Stdio::null())
        .stdout(output.try_clone()?)
        .stderr(output)
        .status()?;
    if !status.success() {
        let output = String::from_utf8_lossy(&fs::read(log)?).into_owned();
        let lines = Vec::from_iter(output.lines());
        eprintln!(
            "{}",
            lines[lines.len().saturating_sub(SHOWN_LINES)..].join("\n")
        );
    }
    Ok(status.success())
}

/// Returns how many contracts are broken.
fn print(all: &BTreeSet<&Contract>, assertions: &Assertions, log: &str, lists_all: bool) -> usize {
    const OUTCOMES: [&str; 4] = ["broken", "held", "never reached", "not placed"];
    let mut outcomes = BTreeMap::from_iter(all.iter().map(|it| (*it, (3, String::new()))));
    outcomes.extend(
        assertions
            .list
            .iter()
            .map(|it| (&it.contract, (2, String::new()))),
    );
    for line in log.lines() {
        let (number, values) = line.split_once(' ').unwrap_or((line, ""));
        let Some(assertion) = number
            .parse()
            .ok()
            .and_then(|it: usize| assertions.list.get(it))
        else {
            continue;
        };
        let outcome = match values.strip_prefix("broken ") {
            Some(values) => (0, format!("in `{}`: {values}", assertion.function)),
            None => (1, String::new()),
        };
        if let Some(known) = outcomes
            .get_mut(&assertion.contract)
            .filter(|it| outcome.0 < it.0)
        {
            *known = outcome;
        }
    }
    let count = |kind: &str, outcome| {
        let own = outcomes
            .iter()
            .filter(|it| it.0.kind == kind && it.1.0 == outcome);
        own.count()
    };
    let kinds = ["requires", "ensures", "invariant"];
    println!(
        "| contracts | {} |\n|---|---|---|---|---|",
        OUTCOMES.join(" | ")
    );
    for kind in kinds {
        let counts = [0, 1, 2, 3].map(|it| count(kind, it).to_string());
        println!("| `{kind}` | {} |", counts.join(" | "));
    }
    println!();
    let mut listed = Vec::from_iter(outcomes.iter().filter(|it| lists_all || it.1.0 == 0));
    listed.sort_by_key(|it| it.1.0);
    for (Contract { owner, kind, text }, (outcome, values)) in listed {
        let line = format!(
            "- {}: `{kind} {text}` of `{owner}` {values}",
            OUTCOMES[*outcome]
        );
        println!("{}", line.trim_end());
    }
    kinds.iter().map(|it| count(it, 0)).sum()
}
