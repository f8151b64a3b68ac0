//! The way from a file's text to its results, shared by the command line and the server.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

use loophead_c::Unit;
use loophead_function::FunctionSettings;
use loophead_preprocess::{Files, Preprocessor, Source};
use loophead_program::{Analyser, Detail, FunctionPlace, Reported, Request};
use loophead_project::Builds;
use loophead_project::settings::{Choice, Comments, ProjectFile, Settings};
use loophead_strategies::{Cancelled, DomainChoice, Strategy};

use crate::comparison::{Comparison, compare};
use crate::finished::{Finished, analyse};
use crate::results::{Bytes, Check, FileResults, FunctionResults};
use crate::{Action, Document};

/// How a caller steers an analysis and follows it. Most fields are those of [`Request`].
#[derive(Clone, Copy)]
pub struct Progress<'a> {
    /// The switch made in the editor for the function of this name.
    pub switches: &'a (dyn Fn(&str) -> Choice + Sync),
    pub cancel: &'a AtomicBool,
    pub detail: Detail,
    pub first: &'a [Bytes],
    pub on_function: Option<&'a (dyn Fn(Finished) + Sync)>,
}

impl Default for Progress<'_> {
    fn default() -> Self {
        static NEVER: AtomicBool = AtomicBool::new(false);
        Progress {
            switches: &|_| Choice::default(),
            cancel: &NEVER,
            detail: Detail::Hints,
            first: &[],
            on_function: None,
        }
    }
}

impl Progress<'_> {
    fn run<T>(&self, documents: &[Document], work: impl FnOnce(&Request) -> T) -> T {
        let settings = |place: &FunctionPlace| {
            let switch = (self.switches)(place.name);
            documents[place.unit].function_settings(place.range.as_ref(), &switch)
        };
        let listener = self
            .on_function
            .map(|listener| move |it: &Reported| listener(it.clone().into()));
        work(&Request {
            cancel: self.cancel,
            detail: self.detail,
            first: self.first,
            on_function: listener.as_ref().map(|it| it as _),
            ..Request::new(&settings)
        })
    }

    fn run_on<T>(&self, document: &Document, work: impl FnOnce(&Request) -> T) -> T {
        self.run(std::slice::from_ref(document), work)
    }
}

/// Holds the threads and every cache. Use one for the whole process.
pub struct Host {
    preprocessor: Preprocessor,
    builds: Builds,
    analyser: Analyser,
}

impl Host {
    /// `jobs` is the number of threads; `None` gives one for each core.
    pub fn new(jobs: Option<usize>) -> Result<Host, String> {
        Ok(Host {
            preprocessor: Preprocessor::default(),
            builds: Builds::default(),
            analyser: Analyser::new(jobs)?,
        })
    }

    /// Runs `work` on the host's threads, which its parallel iterators then use.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.analyser.install(work)
    }

    /// Finds the file's settings and build flags, and parses it. `previous` is the same file
    /// before an edit. Fails only if `settings` name a compilation database that cannot be used.
    pub fn open(
        &self,
        path: &Path,
        source: Source,
        settings: &Settings,
        files: &dyn Files,
        previous: Option<&Document>,
    ) -> Result<Document, String> {
        let _phase = tracing::trace_span!("parse").entered();
        let path = Host::absolute(path);
        let (project, project_file_error) = match ProjectFile::nearest(&path, files) {
            Ok(project) => (project, None),
            Err(error) => (None, Some(error)),
        };
        let settings = match &project {
            Some(project) => settings.or(&project.settings),
            None => settings.clone(),
        };
        let mut build = self.builds.resolve(&path, &settings.build_request())?;
        let previous = previous.filter(|it| it.path == path && it.build.options == build.options);
        let (preprocessor, text) = (&self.preprocessor, source.clone());
        let tokens = |options: &_| preprocessor.run(&path, source.clone(), options, files).1;
        self.install(|| build.weigh_rivals(previous.map(|it| &it.build), tokens));
        let unit = self.install(|| match previous {
            Some(previous) => previous.unit.update(preprocessor, text, files),
            None => Unit::parse(preprocessor, &path, text, &build.options, files),
        });
        let comments = match previous {
            Some(it) => it
                .comments
                .rescan(source.text(), source.kept_from(&it.source)),
            None => Comments::scan(source.text()),
        };
        Ok(Document {
            comments,
            excluded: project.is_some_and(|project| project.excludes(&path)),
            path,
            source,
            unit,
            build,
            settings,
            project_file_error,
        })
    }

    /// Whether opening the document again would find other build flags.
    pub fn build_has_changed(&self, document: &Document) -> bool {
        let (request, old) = (document.settings.build_request(), &document.build);
        let new = self.builds.resolve(&document.path, &request);
        !new.is_ok_and(|new| new.is_like(old))
    }

    /// A path whose ancestors are the folders that really hold the file.
    pub fn absolute(path: &Path) -> PathBuf {
        loophead_project::absolute(path)
    }

    pub fn builds(&self) -> &Builds {
        &self.builds
    }

    pub fn analyse(
        &self,
        document: &Document,
        progress: &Progress,
    ) -> Result<FileResults<Finished>, Cancelled> {
        let units = std::slice::from_ref(&document.unit);
        Ok(progress
            .run_on(document, |it| analyse(&self.analyser, units, it))?
            .remove(0))
    }

    /// Takes the documents as one whole program. The results are in their order.
    pub fn analyse_program(
        &self,
        documents: &[Document],
        progress: &Progress,
    ) -> Result<Vec<FileResults<Finished>>, Cancelled> {
        let units: Vec<Unit> = documents.iter().map(|it| it.unit.clone()).collect();
        progress.run(documents, |it| {
            analyse(
                &self.analyser,
                &units,
                &Request {
                    is_whole_program: true,
                    ..*it
                },
            )
        })
    }

    /// Runs every strategy on one function. `None` if the file does not define it.
    pub fn compare(
        &self,
        document: &Document,
        function: &str,
        progress: &Progress,
    ) -> Result<Option<Comparison>, Cancelled> {
        progress.run_on(document, |request| {
            compare(&self.analyser, &document.unit, function, request)
        })
    }

    /// A switch that proves `alarm`, found by trying them.
    pub fn remedy(
        &self,
        document: &Document,
        function: &FunctionResults,
        alarm: &Check,
        progress: &Progress,
    ) -> Result<Option<Action>, Cancelled> {
        let switch = (progress.switches)(&function.name);
        let current = document.function_settings(Some(&function.range), &switch);
        for settings in alternatives(&current) {
            let tried = progress.run_on(document, |request| {
                let switched = |place: &FunctionPlace| {
                    if place.name == function.name {
                        settings.clone()
                    } else {
                        (request.settings)(place)
                    }
                };
                self.analyser.analyse_function(
                    &document.unit,
                    &function.name,
                    &Request {
                        settings: &switched,
                        ..*request
                    },
                )
            })?;
            if tried.is_some_and(|it| proves(&Finished::from(it).only_checks(), alarm)) {
                return Ok(Some(Action::remedy(alarm, &current, &settings)));
            }
        }
        Ok(None)
    }
}

/// Other strategies, then other domains, then both left to `auto`.
fn alternatives(current: &FunctionSettings) -> impl Iterator<Item = FunctionSettings> {
    let strategies = Strategy::all().map(|strategy| (strategy, current.domain));
    let domains = DomainChoice::all().map(|domain| (current.strategy, domain));
    let pairs = strategies.chain(domains);
    pairs
        .chain([Default::default()])
        .filter(|&(strategy, domain)| Choice::of(strategy, domain).validate().is_ok())
        .map(|(strategy, domain)| FunctionSettings {
            strategy,
            domain,
            ..current.clone()
        })
        .filter(move |settings| settings != current)
}

/// A macro can put several checks in one place, and all of them must hold.
fn proves(results: &FunctionResults, alarm: &Check) -> bool {
    let is_same = |check: &&Check| check.range == alarm.range && check.kind == alarm.kind;
    let worst = results.checks.iter().filter(is_same).map(|it| it.verdict);
    worst.max().is_some_and(|verdict| verdict.is_safe())
}
