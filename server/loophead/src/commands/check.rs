//! `loophead check`.

use std::collections::HashSet;

use loophead_ide::Detail;

use super::runner::found_files;
use super::{Outcome, Runner, progress};
use crate::arguments::{Check, Format};
use crate::baseline::Baseline;
use crate::output_file::OutputFile;
use crate::report::{self, FileReport};
use crate::terminal;

/// A file's report, or why there is none.
type Attempt = Result<FileReport, String>;

pub fn check(arguments: &Check) -> Result<Outcome, String> {
    if arguments.causes && arguments.format == Format::Sarif {
        return Err("`--causes` needs the format `text` or `json`".to_owned());
    }
    // Only JSON prints invariants and requirements.
    let detail = if arguments.format == Format::Json {
        Detail::Hints
    } else {
        Detail::Checks
    };
    let runner = Runner::new(
        &arguments.options,
        arguments.whole_program,
        detail,
        arguments.format,
    )?;
    let baseline = arguments.baseline.as_deref().map(Baseline::read);
    let mut baseline = baseline.transpose()?;
    let claim = |path| OutputFile::claim(path, &Baseline::KIND);
    let output = arguments.write_baseline.as_deref().map(claim).transpose()?;
    let (found, failures, left_out) = found_files(&runner, &arguments.paths);
    let mut attempts = Vec::from_iter(failures.into_iter().map(Err));
    let report =
        |place: usize, input: &_, results| FileReport::new(&found[place].path, input, results);
    let are_all = attempts.is_empty();
    attempts.extend(progress::shown(|watch| {
        runner.check(&found, are_all, watch, report)
    })?);
    // The process is about to end, and freeing the caches would keep one core busy.
    std::mem::forget(runner);
    let (mut reports, failures) = separate(attempts);
    failures.iter().for_each(|failure| terminal::error(failure));

    if let Some((path, output)) = arguments.write_baseline.as_ref().zip(output) {
        if !failures.is_empty() {
            return Err("the baseline was not written, as it would be incomplete".to_owned());
        }
        output.write(
            &baseline
                .insert(Baseline::of(path, &mut reports))
                .to_text()?,
        )?;
    }
    if let Some(baseline) = baseline {
        baseline.silence(&mut reports);
    }
    report::print(
        arguments.format,
        &reports,
        &failures,
        &left_out,
        arguments.causes,
    )?;
    match failures.is_empty() {
        true => Ok(Outcome::of(&reports)),
        false => Ok(Outcome::Trouble),
    }
}

/// Many files may fail for one cause, such as their `loophead.toml`. It is told once.
fn separate(attempts: Vec<Attempt>) -> (Vec<FileReport>, Vec<String>) {
    let (mut reports, mut failures, mut told) = (Vec::new(), Vec::new(), HashSet::new());
    for attempt in attempts {
        match attempt {
            Ok(report) => reports.push(report),
            Err(failure) if told.insert(failure.clone()) => failures.push(failure),
            Err(_) => {}
        }
    }
    (reports, failures)
}
