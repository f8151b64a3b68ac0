//! A whole project: the first run, its memory, and the runs after an edit.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::ratios::{Ratio, print};
use crate::run::{Run, median, percentile, run};
use crate::{Input, Loophead, Result};

const DATABASE: &str = "compile_commands.json";
const MEGABYTES: f64 = 500.0;
/// A call of unseen code changes the function's summary, if it had a useful one.
const EDIT: &str = "{ extern void edited(void); edited(); }\n";

pub struct Plan {
    pub edits: usize,
    pub whole_program: bool,
    pub gcc: bool,
}

pub fn measure(loophead: &Loophead, folders: &[impl AsRef<Path>], plan: &Plan) -> Result<()> {
    let mut ratios = Vec::new();
    for folder in folders {
        ratios.extend(project(loophead, &folder.as_ref().canonicalize()?, plan)?);
    }
    print(&ratios);
    Ok(())
}

fn project(loophead: &Loophead, original: &Path, plan: &Plan) -> Result<Vec<Ratio>> {
    let scratch = tempfile::tempdir()?;
    let (copy, cache) = (scratch.path().join("project"), scratch.path().join("cache"));
    run(Command::new("cp").arg("-R").args([original, &copy]))?;
    let [old, new] = [original, &copy].map(|it| it.to_string_lossy());
    let database = fs::read_to_string(copy.join(DATABASE))?.replace(&*old, &new);
    fs::write(copy.join(DATABASE), &database)?;
    let check = |options: &[&str]| -> Result<Run> {
        let mut command = Command::new(&loophead.0);
        command
            .current_dir(&copy)
            .args(["check", ".", "--cache-dir"]);
        let done = run(command.arg(&cache).args(options))?;
        match done.output.contains(" checks: ") {
            true => Ok(done),
            false => Err(done.errors.into()),
        }
    };
    let (alone, first) = (check(&["--no-cache", "--scope", "file"])?, check(&[])?);
    let mut files = new.parse::<Input>()?.files;
    files.sort();
    files.dedup();
    let mut after_edit = Vec::new();
    for file in files
        .iter()
        .step_by(files.len().div_ceil(plan.edits.max(1)))
    {
        let text = fs::read(file)?;
        if let Some(edited) = edited(&String::from_utf8_lossy(&text)) {
            fs::write(file, edited)?;
            after_edit.push(check(&[])?.cpu);
            fs::write(file, text)?;
        }
    }
    let name = original.file_name().unwrap_or_default().display();
    let ratio =
        |work, values, unit, target| Ratio::new(format!("{name}: {work}"), values, unit, target);
    let summary = |it: &Run| it.output.lines().last().unwrap_or_default().to_owned();
    let mut ratios = vec![
        ratio(
            "first run, against each file alone",
            (first.cpu, alone.cpu),
            "s",
            1.5,
        )
        .noting(summary(&first)),
        ratio("memory", (first.megabytes, MEGABYTES), "MB", 1.0),
        ratio(
            "median edit, against the first run",
            (median(&after_edit), first.cpu),
            "s",
            0.05,
        ),
        ratio(
            "worst edit, against the first run",
            (percentile(&after_edit, 1.0), first.cpu),
            "s",
            0.05,
        ),
    ];
    if plan.whole_program {
        let whole = check(&["--no-cache", "--whole-program"])?;
        ratios.push(ratio(
            "memory with `--whole-program`",
            (whole.megabytes, MEGABYTES),
            "MB",
            1.0,
        ));
    }
    if plan.gcc {
        let compiling = compile(
            &serde_json::from_str::<Vec<Value>>(&database)?,
            scratch.path(),
        )?;
        ratios.push(ratio(
            "first run, against `gcc -O2`",
            (first.cpu, compiling),
            "s",
            0.25,
        ));
    }
    Ok(ratios)
}

/// The text with one more line, at the start of its middle function.
fn edited(text: &str) -> Option<String> {
    let mut lines = Vec::from_iter(text.split_inclusive('\n'));
    let opens_body = |at: &usize| {
        let (before, line) = (lines[at - 1].trim_end(), lines[*at].trim_end());
        (line == "{" && before.ends_with(')'))
            || (line.ends_with(") {") && line.starts_with(char::is_alphabetic))
    };
    let bodies = Vec::from_iter((1..lines.len()).filter(opens_body));
    lines.insert(bodies.get(bodies.len() / 2)? + 1, EDIT);
    Some(lines.concat())
}

/// The CPU time of the database's own commands, at `-O2`.
fn compile(entries: &[Value], scratch: &Path) -> Result<f64> {
    let mut seconds = 0.0;
    for entry in entries {
        let mut words: Vec<String> = match entry["command"].as_str() {
            Some(command) => shlex::split(command).ok_or("a quote is not closed")?,
            None => serde_json::from_value(entry["arguments"].clone())?,
        };
        if let Some(at) = words.iter().position(|it| it == "-o") {
            words.drain(at..(at + 2).min(words.len()));
        }
        let mut command = Command::new("gcc");
        command.current_dir(
            entry["directory"]
                .as_str()
                .ok_or("an entry has no directory")?,
        );
        command.args(words.iter().skip(1)).args(["-O2", "-c", "-o"]);
        seconds += run(command.arg(scratch.join("out.o")))?.cpu;
    }
    Ok(seconds)
}
