//! `loophead check`.

use std::collections::HashSet;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use loophead_ide::{Detail, Stage, Step, Watch};
use loophead_project::Selection;

use super::{Outcome, Runner};
use crate::arguments::{Check, Format};
use crate::baseline::Baseline;
use crate::output_file::OutputFile;
use crate::report::{self, FileReport};
use crate::terminal;

/// A file's report, or why there is none.
type Attempt = Result<FileReport, String>;

pub fn check(arguments: &Check) -> Result<Outcome, String> {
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
    let request = runner.settings.build_request();
    let Selection {
        files: sources,
        left_out,
    } = runner.host.builds().select(&arguments.paths, &request);
    let (mut found, mut attempts) = (Vec::new(), Vec::new());
    for source in sources {
        match source {
            Ok(file) => found.push(file),
            Err(failure) => attempts.push(Err(failure)),
        }
    }
    if attempts.is_empty() && found.iter().all(|it| it.is_excluded) {
        terminal::note("found no .c file to check; a header is checked when it is named");
    }

    let bar = progress_bar();
    let watch = Watch {
        on_step: &|step| show_step(&bar, step),
        ..Watch::default()
    };
    let report =
        |place: usize, input: &_, results| FileReport::new(&found[place].path, input, results);
    attempts.extend(runner.check(&found, attempts.is_empty(), &watch, report)?);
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
fn progress_bar() -> ProgressBar {
    let bar = ProgressBar::new(0).with_message("Reading");
    if let Ok(style) = ProgressStyle::with_template("{msg:8} {bar:30} {pos}/{len} files, {elapsed}")
    {
        bar.set_style(style.progress_chars("━╸─"));
    }
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(250));
    }
    bar
}

fn show_step(bar: &ProgressBar, step: Step) {
    bar.set_message(match step.stage {
        Stage::Reading => "Reading",
        Stage::Analysing => "Checking",
    });
    bar.set_length(step.total as u64);
    bar.set_position(step.done as u64);
}
