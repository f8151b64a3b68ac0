//! The way from a file's text to its results, shared by the command line and the server.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

use loophead_c::Unit;
use loophead_function::FunctionSettings;
use loophead_preprocess::{Files, Preprocessor, Source, normalize_path};
use loophead_program::{Analyser, Detail, FunctionPlace, Reported, Request, Sight, guarded};
use loophead_project::Builds;
use loophead_project::settings::{Choice, Comments, ProjectFile, Settings};
use loophead_strategies::{Cancelled, DomainChoice, Strategy};
use loophead_triage::Violation;

use crate::comparison::{Comparison, compare};
use crate::finished::{Finished, Wording, analyse};
use crate::results::{Bytes, Check, FileResults, FunctionResults};
use crate::view::{Others, View};
use crate::{Action, Document, Input};

/// How a caller steers an analysis and follows it. Most fields are those of [`Request`].
#[derive(Clone, Copy)]
pub struct Progress<'a> {
    /// The switch made in the editor for the function of this name.
    pub switches: &'a (dyn Fn(&str) -> Choice + Sync),
    pub cancel: &'a AtomicBool,
    pub detail: Detail,
    pub first: &'a [Bytes],
    pub on_function: Option<&'a (dyn Fn(Finished) + Sync)>,
    /// The rest of the document's project. Without it, the file is analysed alone.
    pub view: Option<&'a View>,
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
            view: None,
        }
    }
}

impl Progress<'_> {
    fn run_on<T>(&self, document: &Document, work: impl FnOnce(&Request) -> T) -> T {
        let others = self.view.map(|it| &it.others);
        let settings = |place: &FunctionPlace| match others {
            Some(Others::Program {
                inputs, place: own, ..
            }) if place.unit != *own => {
                inputs[place.unit].function_settings(place.range.as_ref(), &Choice::default())
            }
            _ => document.function_settings(place.range.as_ref(), &(self.switches)(place.name)),
        };
        let listener = self
            .on_function
            .map(|listener| move |it: &Reported| listener(it.clone().into()));
        let follow;
        let sight = match others {
            None => Sight::Nothing,
            Some(Others::Program { files, place, .. }) => Sight::Program(files, *place),
            Some(Others::Project(imports, follower)) => {
                follow = |it: &Violation, allowance: (usize, &mut usize)| {
                    follower(it, allowance, self.cancel)
                };
                Sight::Project(imports, &follow)
            }
        };
        work(&Request {
            sight,
            is_whole_program: matches!(sight, Sight::Program(..)),
            cancel: self.cancel,
            detail: self.detail,
            first: self.first,
            on_function: listener.as_ref().map(|it| it as _),
            ..Request::new(&settings)
        })
    }
}

/// Holds the threads and every cache. Use one for the whole process.
pub struct Host {
    preprocessor: Preprocessor,
    builds: Builds,
    pub(crate) analyser: Analyser,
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
        let mut input = self.input(path, source, settings, files, previous)?;
        let previous =
            previous.filter(|it| it.path == input.path && it.build.options == input.build.options);
        let unit = self.install(|| {
            self.weigh_rivals(&mut input, previous, files, |_| {});
            match previous {
                Some(it) => it
                    .unit
                    .update(&self.preprocessor, input.source.clone(), files),
                None => self.parse(&input, files),
            }
        });
        Ok(Document { input, unit })
    }

    pub fn parse(&self, input: &Input, files: &dyn Files) -> Unit {
        let _phase = tracing::trace_span!("parse").entered();
        let (source, options) = (input.source.clone(), &input.build.options);
        Unit::parse(&self.preprocessor, &input.path, source, options, files)
    }

    /// `on_read` is told what each way to build the file reads.
    pub(crate) fn weigh_rivals(
        &self,
        input: &mut Input,
        previous: Option<&Document>,
        files: &dyn Files,
        on_read: impl Fn(&loophead_preprocess::Unit),
    ) {
        let _phase = tracing::trace_span!("parse").entered();
        let tokens = |options: &_| {
            let (unit, tokens) =
                (self.preprocessor).run(&input.path, input.source.clone(), options, files);
            on_read(&unit);
            tokens
        };
        input
            .build
            .weigh_rivals(previous.map(|it| &it.build), tokens);
    }

    pub(crate) fn input(
        &self,
        path: &Path,
        source: Source,
        settings: &Settings,
        files: &dyn Files,
        previous: Option<&Document>,
    ) -> Result<Input, String> {
        let _phase = tracing::trace_span!("settings").entered();
        let path = Host::absolute(path);
        let (project, project_file_error) = match ProjectFile::nearest(&path, files) {
            Ok(project) => (project, None),
            Err(error) => (None, Some(error)),
        };
        let settings = match &project {
            Some(project) => settings.or(&project.settings),
            None => settings.clone(),
        };
        let build = self.builds.resolve(&path, &settings.build_request())?;
        let comments = match previous.filter(|it| it.path == path) {
            Some(it) => it
                .comments
                .rescan(source.text(), source.kept_from(&it.source)),
            None => Comments::scan(source.text()),
        };
        Ok(Input {
            comments,
            excluded: project.is_some_and(|project| project.excludes(&path)),
            path,
            source,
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

    /// The document's results in words, as [`crate::Project::check`] gives them.
    pub fn results(
        &self,
        document: &Document,
        view: Option<&View>,
        wording: Wording,
    ) -> Result<FileResults, String> {
        let progress = Progress {
            detail: wording.detail,
            view,
            ..Progress::default()
        };
        let analyse = || wording.apply(self.analyse(document, &progress)?, progress.cancel);
        let results = contained(&document.path, || self.install(analyse))?;
        results.map_err(|Cancelled| "the analysis was cancelled".to_owned())
    }

    /// Drops the work on a file that has been closed.
    pub fn forget(&self, path: &Path) {
        self.analyser.forget(&normalize_path(path));
    }

    /// Drops what is kept for no file in particular.
    pub fn release(&self) {
        self.preprocessor.clear();
        self.analyser.forget_graphs();
        self.install(|| rayon::broadcast(|_| loophead_domains::forget_memos()));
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

/// A fault of ours in one file must not cost the others their results.
pub(crate) fn contained<T>(path: &Path, work: impl FnOnce() -> T) -> Result<T, String> {
    guarded(work).map_err(|_| {
        format!(
            "cannot analyse {}: this is a bug in Loophead",
            path.display()
        )
    })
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
