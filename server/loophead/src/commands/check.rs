//! `loophead check`.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::sync::Mutex;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use loophead_ide::{Detail, Document};
use loophead_project::{Found, Selection};
use rayon::prelude::*;

use super::{Outcome, Runner};
use crate::arguments::{Check, Format};
use crate::baseline::Baseline;
use crate::output_file::OutputFile;
use crate::report::{self, FileReport};
use crate::terminal;

/// A file to check, or why a folder could not be searched.
type Source = Result<Found, String>;
/// A file's report, or why there is none.
type Attempt = Result<FileReport, String>;

pub fn check(arguments: &Check) -> Result<Outcome, String> {
    // Only JSON prints invariants and requirements.
    let detail = if arguments.format == Format::Json {
        Detail::Hints
    } else {
        Detail::Checks
    };
    let runner = Runner::new(&arguments.options, detail, arguments.format)?;
    let baseline = arguments.baseline.as_deref().map(Baseline::read);
    let mut baseline = baseline.transpose()?;
    let claim = |path| OutputFile::claim(path, &Baseline::KIND);
    let output = arguments.write_baseline.as_deref().map(claim).transpose()?;
    let request = runner.settings.build_request();
    let Selection {
        files: sources,
        left_out,
    } = runner.host.builds().select(&arguments.paths, &request);
    let count = sources.iter().filter(is_reported).count();
    if count == 0 {
        terminal::note("found no .c file to check; a header is checked when it is named");
    }

    let bar = progress_bar(count);
    let attempts = runner.host.install(|| match arguments.whole_program {
        true => check_program(&runner, &sources, &bar),
        false => check_files(&runner, &sources, &bar),
    });
    bar.finish_and_clear();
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
    report::print(arguments.format, &reports, &failures, &left_out)?;
    match failures.is_empty() {
        true => Ok(Outcome::of(&reports)),
        false => Ok(Outcome::Trouble),
    }
}

fn is_reported(source: &&Source) -> bool {
    !source.as_ref().is_ok_and(|file| file.is_excluded)
}

fn check_files(runner: &Runner, sources: &[Source], bar: &ProgressBar) -> Vec<Attempt> {
    let check_file = |source: &Source| {
        let path = &source.as_ref()?.path;
        let document = runner.open(path)?;
        Ok(FileReport::new(path, &document, runner.analyse(&document)?))
    };
    // The largest first, so that no core is left alone with one at the end.
    let mut reported = Vec::from_iter(sources.iter().filter(is_reported).enumerate());
    let size = |source: &Source| Some(source.as_ref().ok()?.path.metadata().ok()?.len());
    reported.sort_by_cached_key(|(_, source)| Reverse(size(source)));
    let queue = Mutex::new(reported.iter());
    let check_next = |_| {
        let (place, source) = queue.lock().ok()?.next()?;
        Some((*place, check_file(source)))
    };
    let turns = (0..reported.len()).into_par_iter().with_max_len(1);
    let attempts = turns.filter_map(check_next).inspect(|_| bar.inc(1));
    attempts.collect::<BTreeMap<_, _>>().into_values().collect()
}

/// Excluded files get no report, but their calls and writes are part of the program.
fn check_program(runner: &Runner, sources: &[Source], bar: &ProgressBar) -> Vec<Attempt> {
    let opened = sources.par_iter().map(|it| runner.open(&it.as_ref()?.path));
    let opened: Vec<Result<Document, String>> = opened.collect();
    let documents = match opened.into_iter().collect::<Result<Vec<_>, _>>() {
        Ok(documents) => documents,
        Err(failure) => {
            let mut attempts = check_files(runner, sources, bar);
            let remark = "the program is not whole, so its files were checked one by one";
            attempts.extend([Err(failure), Err(remark.to_owned())]);
            return attempts;
        }
    };
    let results = match runner.analyse_program(&documents) {
        Ok(results) => results,
        Err(failure) => return vec![Err(failure)],
    };
    let mut attempts = Vec::new();
    for ((file, document), results) in sources.iter().flatten().zip(&documents).zip(results) {
        if !file.is_excluded {
            attempts.push(Ok(FileReport::new(&file.path, document, results)));
        }
    }
    attempts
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
