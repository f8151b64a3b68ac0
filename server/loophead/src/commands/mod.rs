//! The subcommands other than `lsp`.

mod annotate;
mod check;
mod compare;
mod progress;
mod projects;
mod runner;
mod show;

use std::path::Path;

use clap::CommandFactory;
use loophead_ide::FunctionResults;

pub use annotate::annotate;
pub use check::check;
pub use compare::compare;
pub use show::show;

use self::runner::{Runner, cancelled};
use crate::arguments::Arguments;
use crate::report::FileReport;
use crate::terminal;

/// The exit status.
#[derive(Clone, Copy)]
pub enum Outcome {
    NoAlarm = 0,
    Alarms = 1,
    Trouble = 2,
}

impl Outcome {
    fn of(reports: &[FileReport]) -> Outcome {
        let mut findings = reports.iter().flat_map(FileReport::findings);
        let has_unchecked = reports.iter().any(|it| it.unchecked > 0);
        match has_unchecked || findings.any(|finding| finding.verdict.is_alarm()) {
            true => Outcome::Alarms,
            false => Outcome::NoAlarm,
        }
    }
}

pub fn completions(shell: clap_complete::Shell) -> Result<Outcome, String> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "loophead", &mut script);
    terminal::print_bytes(&script)?;
    Ok(Outcome::NoAlarm)
}

/// Keeps only the function that `--function` names, if it names one.
fn select(
    functions: &mut Vec<FunctionResults>,
    name: Option<&str>,
    file: &Path,
) -> Result<(), String> {
    const MOST_LISTED: usize = 30;
    let Some(name) = name else { return Ok(()) };
    if functions.iter().any(|function| function.name == name) {
        functions.retain(|function| function.name == name);
        return Ok(());
    }
    let mut names: Vec<&str> = functions.iter().map(|it| it.name.as_str()).collect();
    if names.len() > MOST_LISTED {
        names.splice(MOST_LISTED.., ["…"]);
    }
    let defined = if names.is_empty() {
        "none".to_owned()
    } else {
        names.join(", ")
    };
    Err(format!(
        "{} has no function `{name}`; it defines {defined}",
        file.display()
    ))
}
