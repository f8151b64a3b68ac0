//! The subcommands other than `lsp`.

mod check;
mod compare;
mod show;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use clap::CommandFactory;
use loophead_ide::{Cancelled, Detail, FileResults, Finished, FunctionResults};
use loophead_ide::{Document, Host, Progress};
use loophead_preprocess::{CachedDisk, Disk, Files};
use loophead_project::settings::Settings;

pub use check::check;
pub use compare::compare;
pub use show::show;

use crate::arguments::{Arguments, Format, Options};
use crate::report::{FileReport, SourceFile};
use crate::{paths, terminal};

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

/// Analyses files on disk under the command line's options.
struct Runner {
    host: Host,
    settings: Settings,
    headers: CachedDisk,
    detail: Detail,
    format: Format,
}

impl Runner {
    fn new(options: &Options, detail: Detail, format: Format) -> Result<Runner, String> {
        Ok(Runner {
            settings: options.settings()?,
            host: Host::new(options.jobs())?,
            headers: CachedDisk::default(),
            detail,
            format,
        })
    }

    fn open(&self, path: &Path) -> Result<Document, String> {
        let source = Disk.read(path);
        let source = source.map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        let open = || {
            self.host
                .open(path, source, &self.settings, &self.headers, None)
        };
        let document = contained(path, open)??;
        let Some(error) = &document.project_file_error else {
            return Ok(document);
        };
        let file = SourceFile::new(paths::shorten(&error.path), error.source.clone());
        let place = file.place(error.mistake.range.start);
        Err(format!("{place}: {}", error.mistake.message))
    }

    fn analyse(&self, document: &Document) -> Result<FileResults, String> {
        let analyse = || Ok(self.worded(self.host.analyse(document, &self.progress())?));
        contained(&paths::shorten(&document.path), analyse)?.map_err(cancelled)
    }

    fn analyse_program(&self, documents: &[Document]) -> Result<Vec<FileResults>, String> {
        let files = || self.host.analyse_program(documents, &self.progress());
        let analyse = || Ok(files()?.into_iter().map(|it| self.worded(it)).collect());
        contained(Path::new("the program"), analyse)?.map_err(cancelled)
    }

    fn progress(&self) -> Progress<'_> {
        Progress {
            detail: self.detail,
            ..Progress::default()
        }
    }

    fn worded(&self, file: FileResults<Finished>) -> FileResults {
        let word = |function: &Finished| {
            let mut results = if self.detail == Detail::Checks {
                function.only_checks()
            } else {
                function.to_results()
            };
            // JSON has no place for a fix.
            _ = function.add_fixes(
                &mut results,
                |_| self.format != Format::Json,
                self.progress().cancel,
            );
            results
        };
        self.host.install(|| file.worded(word))
    }
}

/// A fault of ours in one file must not cost the others their report.
fn contained<T>(subject: &Path, work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|_| {
        format!(
            "cannot analyse {}: this is a bug in Loophead",
            subject.display()
        )
    })
}

fn cancelled(_: Cancelled) -> String {
    "the analysis was cancelled".to_owned()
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
