//! Analyses files on disk under the command line's options.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use loophead_ide::{
    Cancelled, Detail, Document, FileResults, Host, Input, Project, ProjectRequest, Stage, Step,
    Store, View, Watch, Wording,
};
use loophead_preprocess::{Disk, Files, normalize_path};
use loophead_project::Found;
use loophead_project::settings::Settings;

use super::projects::Group;
use crate::arguments::{Format, Options, Scope};
use crate::report::SourceFile;
use crate::{paths, terminal};

const NOT_WHOLE: &str = "the program is not whole, so its files were checked one by one";

pub struct Runner {
    pub host: Arc<Host>,
    pub settings: Settings,
    /// What [`Runner::check`] reads.
    pub files: Arc<dyn Files + Send>,
    store: Arc<Store>,
    scope: Scope,
    is_whole_program: bool,
    wording: Wording,
}

impl Runner {
    pub fn new(
        options: &Options,
        is_whole_program: bool,
        detail: Detail,
        format: Format,
    ) -> Result<Runner, String> {
        Ok(Runner {
            settings: options.settings()?,
            host: Arc::new(Host::new(options.jobs())?),
            store: Arc::new(Store::new(options.cache.folder())),
            files: Arc::new(Disk),
            scope: options.scope,
            is_whole_program,
            wording: Wording {
                detail,
                // JSON has no place for a fix.
                has_fixes: format != Format::Json,
            },
        })
    }

    /// Gives `take` of each file's results, or why it has none. An excluded file gets neither, but
    /// is in sight. `are_all` is false if some folder could not be searched.
    pub fn check<T: Send>(
        &self,
        files: &[Found],
        are_all: bool,
        watch: &Watch,
        take: impl Fn(usize, &Input, FileResults) -> T + Sync,
    ) -> Result<Vec<Result<T, String>>, String> {
        let (attempts, mut further) = (Mutex::new(BTreeMap::new()), Vec::new());
        let paths = Vec::from_iter(files.iter().map(|it| it.path.as_path()));
        let (groups, is_whole_program) = (self.groups(&paths), self.is_whole_program && are_all);
        let (are_several, done) = (groups.len() > 1, AtomicUsize::new(0));
        let total = files.iter().filter(|it| !it.is_excluded).count();
        let step = || Step {
            stage: Stage::Analysing,
            done: done.fetch_add(1, Relaxed) + 1,
            total,
        };
        // Several groups share one count, in place of each one's stages.
        let inner = if are_several {
            &Watch::default()
        } else {
            watch
        };
        for indexed in self.index(&paths, groups, is_whole_program, inner) {
            let (project, group) = indexed?;
            let listener = |member: usize, results: Result<(&Input, FileResults), String>| {
                let place = group.named[&member];
                let results = results.map_err(|why| as_named(&why, paths[place]));
                let attempt = results.and_then(|(input, results)| {
                    check_settings(input).map(|()| take(place, input, results))
                });
                let mut attempts = attempts.lock().unwrap_or_else(PoisonError::into_inner);
                attempts.insert(place, attempt);
                if are_several {
                    (watch.on_step)(step());
                }
            };
            let reported = group.named.iter().filter(|it| !files[*it.1].is_excluded);
            let reported = Vec::from_iter(reported.map(|it| *it.0));
            further.extend(self.unreported_failures(&project, &group, &reported));
            project
                .check(&reported, inner, &listener)
                .map_err(cancelled)?;
        }
        let attempts = attempts
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        Ok(attempts
            .into_values()
            .chain(further.into_iter().map(Err))
            .collect())
    }

    /// One file with its syntax, its results, and the rest of its project.
    pub fn open(&self, file: &Path) -> Result<(Document, FileResults, Option<View>), String> {
        let source = Disk.read(file);
        let source = source.map_err(|error| format!("cannot read {}: {error}", file.display()))?;
        let document = self.host.open(file, source, &self.settings, &Disk, None)?;
        check_settings(&document)?;
        let (watch, mut view) = (Watch::default(), None);
        let mut groups = self.groups(&[file]);
        // A file with no other in its project need not be read twice.
        groups.retain(|it| it.members.len() > 1);
        for indexed in self.index(&[file], groups, self.is_whole_program, &watch) {
            let (project, group) = indexed?;
            let named = Vec::from_iter(group.named.keys().copied());
            if let Some(failure) = self.unreported_failures(&project, &group, &named).first() {
                return Err(failure.clone());
            }
            view = project
                .views(&named, &watch)
                .map_err(cancelled)?
                .pop()
                .flatten();
        }
        let results = self.host.results(&document, view.as_ref(), self.wording);
        Ok((document, results.map_err(|why| as_named(&why, file))?, view))
    }

    fn groups(&self, files: &[&Path]) -> Vec<Group> {
        Group::all(
            self.host.builds(),
            files,
            &self.settings.build_request(),
            self.scope,
        )
    }

    /// Indexes each group when its turn comes. A whole program is one group.
    fn index(
        &self,
        files: &[&Path],
        mut groups: Vec<Group>,
        is_whole_program: bool,
        watch: &Watch,
    ) -> impl Iterator<Item = Result<(Arc<Project>, Group), String>> {
        let index = move |group: Group| {
            let request = ProjectRequest {
                host: self.host.clone(),
                store: self.store.clone(),
                members: &group.members,
                settings: self.settings.clone(),
                files: self.files.clone(),
                is_whole_program,
                wording: self.wording,
            };
            Ok((Project::index(request, watch).map_err(cancelled)?, group))
        };
        // Of a project with several programs, the command line says which one is meant.
        let program = is_whole_program.then(|| {
            let linked = Group::with_linked(std::mem::take(&mut groups)).map(index);
            let linked = linked.filter(|it| !it.as_ref().is_ok_and(|it| it.0.programs() > 1));
            linked.unwrap_or_else(|| index(Group::of_named(self.host.builds(), files)))
        });
        program.into_iter().chain(groups.into_iter().map(index))
    }

    /// A file that is only in sight, and cannot be read, fails a whole program. Otherwise it gets a note.
    fn unreported_failures(
        &self,
        project: &Project,
        group: &Group,
        reported: &[usize],
    ) -> Vec<String> {
        let mut told = BTreeSet::from_iter(reported.iter().filter_map(|it| project.failure(*it)));
        let failures = group
            .members
            .iter()
            .enumerate()
            .filter_map(|(number, member)| {
                let why = project.failure(number).filter(|it| told.insert(it))?;
                Some(as_named(why, &paths::shorten(&member.path)))
            });
        if self.is_whole_program {
            let remark = (!project.is_whole_program()).then(|| NOT_WHOLE.to_owned());
            return failures.chain(remark).collect();
        }
        failures.for_each(|why| terminal::note(&format!("{why}; what it defines is not in sight")));
        Vec::new()
    }
}

/// The files that `paths` stand for, why some could not be searched, and those that the build does without.
pub fn found_files(runner: &Runner, paths: &[PathBuf]) -> (Vec<Found>, Vec<String>, Vec<PathBuf>) {
    let selection = runner
        .host
        .builds()
        .select(paths, &runner.settings.build_request());
    let (mut found, mut failures) = (Vec::new(), Vec::new());
    for source in selection.files {
        match source {
            Ok(file) => found.push(file),
            Err(failure) => failures.push(failure),
        }
    }
    if failures.is_empty() && found.iter().all(|it| it.is_excluded) {
        terminal::note("found no .c file to check; a header is checked when it is named");
    }
    (found, failures, selection.left_out)
}

/// The message, with the file spelt as the user would.
fn as_named(message: &str, file: &Path) -> String {
    let absolute = normalize_path(&Host::absolute(file));
    message.replacen(&*absolute.to_string_lossy(), &file.to_string_lossy(), 1)
}

fn check_settings(input: &Input) -> Result<(), String> {
    let Some(error) = &input.project_file_error else {
        return Ok(());
    };
    let file = SourceFile::new(paths::shorten(&error.path), error.source.clone());
    let place = file.place(error.mistake.range.start);
    Err(format!("{place}: {}", error.mistake.message))
}

pub fn cancelled(_: Cancelled) -> String {
    "the analysis was cancelled".to_owned()
}
