//! `loophead check`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;

use super::{Outcome, Runner};
use crate::arguments::Check;
use crate::baseline::Baseline;
use crate::report::{self, FileReport};
use crate::{paths, terminal};

/// A file's report, or why there is none.
type Attempt = Result<FileReport, String>;

pub fn check(arguments: &Check) -> Result<Outcome, String> {
    let runner = Runner::new(&arguments.options)?;
    let baseline = arguments.baseline.as_deref().map(Baseline::read);
    let mut baseline = baseline.transpose()?;
    let sources = paths::sources(&arguments.paths);
    if sources.is_empty() {
        terminal::note("found no .c file to check; a header is checked when it is named");
    }

    let bar = progress_bar(sources.len());
    let attempts = runner.host.install(|| match arguments.whole_program {
        true => check_program(&runner, &sources, &bar),
        false => check_files(&runner, &sources, &bar),
    });
    bar.finish_and_clear();
    let (mut reports, failures) = separate(attempts);
    failures.iter().for_each(|failure| terminal::error(failure));

    if let Some(path) = &arguments.write_baseline {
        if !failures.is_empty() {
            return Err("the baseline was not written, as it would be incomplete".to_owned());
        }
        baseline = Some(Baseline::write(path, &mut reports)?);
    }
    if let Some(baseline) = baseline {
        baseline.silence(&mut reports);
    }
    report::print(arguments.format, &reports, &failures)?;
    match failures.is_empty() {
        true => Ok(Outcome::of(&reports)),
        false => Ok(Outcome::Trouble),
    }
}

fn check_files(
    runner: &Runner,
    sources: &[Result<PathBuf, String>],
    bar: &ProgressBar,
) -> Vec<Attempt> {
    let check_file = |path: &Path| {
        let document = runner.open(path)?;
        Ok(FileReport::new(path, &document, runner.analyse(&document)?))
    };
    let attempts = sources.par_iter().with_max_len(1);
    let attempts = attempts.map(|source| check_file(&source.clone()?));
    attempts.inspect(|_| bar.inc(1)).collect()
}

fn check_program(
    runner: &Runner,
    sources: &[Result<PathBuf, String>],
    bar: &ProgressBar,
) -> Vec<Attempt> {
    let open = |path: PathBuf| runner.open(&path).map(|document| (path, document));
    let opened = sources.par_iter().map(|source| open(source.clone()?));
    let Ok(opened) = opened.collect::<Result<Vec<_>, String>>() else {
        // The missing file's calls and writes are unseen, so nothing may be taken as private.
        let mut attempts = check_files(runner, sources, bar);
        let reason = "the program is not whole, so its files were checked one by one";
        attempts.push(Err(reason.to_owned()));
        return attempts;
    };
    let (paths, documents): (Vec<_>, Vec<_>) = opened.into_iter().unzip();
    let results = match runner.analyse_program(&documents) {
        Ok(results) => results,
        Err(failure) => return vec![Err(failure)],
    };
    let files = paths.iter().zip(&documents).zip(results);
    let report =
        |((path, document), results): ((&PathBuf, _), _)| FileReport::new(path, document, results);
    files.map(report).map(Ok).collect()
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

/// Draws on standard error, and only if that is a terminal.
fn progress_bar(files: usize) -> ProgressBar {
    let bar = ProgressBar::new(files as u64);
    if let Ok(style) =
        ProgressStyle::with_template("Checking {bar:30} {pos}/{len} files, {elapsed}")
    {
        bar.set_style(style.progress_chars("━╸─"));
    }
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(250));
    }
    bar
}
