//! Which projects the editor has to do with, and which of their files it reports on.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use loophead_project::{Builds, Member, Project, Root, Stamp};

use crate::lsp::document::OpenDocument;
use crate::lsp::lock;
use crate::lsp::settings::{Configuration, ProjectSettings};
use crate::lsp::workspace::Workspace;

/// All that a plan depends on, but for the disk.
#[derive(PartialEq)]
pub struct Inputs {
    configuration: Configuration,
    open: Vec<PathBuf>,
}

#[derive(PartialEq)]
pub struct Plan {
    /// Those of open files come first.
    pub projects: Vec<Planned>,
    /// A database can change a file's flags and leave the projects as they are.
    databases: BTreeMap<PathBuf, Option<Stamp>>,
}

#[derive(PartialEq)]
pub struct Planned {
    pub project: Project,
    pub settings: ProjectSettings,
    /// The open files whose project this is, with their places among its members.
    pub open: Vec<(PathBuf, usize)>,
    /// The same for the files that are reported on while they are closed.
    pub reported: Vec<(PathBuf, usize)>,
}

/// Files that are analysed together.
struct Group {
    /// `None` for files that are each checked alone.
    root: Option<Root>,
    settings: ProjectSettings,
    open: Vec<PathBuf>,
    reported: Vec<PathBuf>,
}

impl Inputs {
    pub fn of(workspace: &Workspace, documents: &[Arc<OpenDocument>]) -> Inputs {
        let mut open = Vec::from_iter(documents.iter().map(|it| it.path.clone()));
        open.sort();
        let configuration = lock(&workspace.configuration).clone();
        Inputs {
            configuration,
            open,
        }
    }

    /// The files that `check` would report on in the workspace folders.
    fn reported(&self, builds: &Builds) -> Vec<PathBuf> {
        let mut reported = Vec::new();
        for folder in self.configuration.folders().filter(|it| it.is_dir()) {
            let settings = self.configuration.for_file(folder);
            if settings.hides_closed_files {
                continue;
            }
            let request = settings.project.analysis.build_request();
            let found = builds.select(&[folder.to_owned()], &request).files;
            let found = found.into_iter().flatten().filter(|it| !it.is_excluded);
            let is_own = |path: &PathBuf| self.configuration.folder_of(path) == Some(folder);
            reported.extend(found.map(|it| it.path).filter(is_own));
        }
        reported
    }
}

impl Plan {
    pub fn new(builds: &Builds, inputs: &Inputs) -> Plan {
        let open = inputs.open.iter().map(|it| (it.clone(), true));
        let reported = inputs.reported(builds).into_iter().map(|it| (it, false));
        let mut groups: Vec<Group> = Vec::new();
        for (file, is_open) in open.chain(reported) {
            let settings = &inputs.configuration.for_file(&file).project;
            let root = settings.root_of(builds, &file, inputs.configuration.folder_of(&file));
            let is_its = |it: &Group| it.root == root && it.settings == *settings;
            let place = groups.iter().position(is_its).unwrap_or_else(|| {
                let (settings, open, reported) = (settings.clone(), Vec::new(), Vec::new());
                groups.push(Group {
                    root,
                    settings,
                    open,
                    reported,
                });
                groups.len() - 1
            });
            let Group { open, reported, .. } = &mut groups[place];
            if is_open { open } else { reported }.push(file);
        }
        let projects = Vec::from_iter(groups.into_iter().flat_map(|it| it.plan(builds)));
        let mut databases = BTreeMap::new();
        for Planned {
            project, settings, ..
        } in &projects
        {
            let request = settings.analysis.build_request();
            let paths = project
                .members
                .iter()
                .filter_map(|it| builds.database_of(&it.path, &request));
            for path in paths {
                databases
                    .entry(path)
                    .or_insert_with_key(|path| Stamp::of(path).ok());
            }
        }
        Plan {
            projects,
            databases,
        }
    }

    pub fn has_work(&self) -> bool {
        self.projects
            .iter()
            .any(|it| it.has_views() || it.has_closed())
    }
}

impl Group {
    fn plan(self, builds: &Builds) -> Vec<Planned> {
        // Of two spellings of a path the later stays, which is the editor's.
        let named = [&self.reported[..], &self.open].concat();
        let mut project = builds.project(self.root.as_ref().unwrap_or(&Root::Named), &named);
        if self.root.is_none() {
            project.members.iter_mut().for_each(|it| it.is_guest = true);
        }
        if !self.settings.is_whole_program {
            return vec![self.planned(project, |_| true)];
        }
        // A header or another port that is merely open is no part of the program.
        let mut guests = self.planned(project.clone(), |it| it.is_guest);
        guests.settings.is_whole_program = false;
        project.members.retain(|it| !it.is_guest);
        vec![self.planned(project, |_| true), guests]
    }

    fn planned(&self, project: Project, is_own: impl Fn(&Member) -> bool) -> Planned {
        let placed = |paths: &[PathBuf]| {
            let places = paths
                .iter()
                .filter_map(|it| Some((it.clone(), project.position(it)?)));
            places.filter(|it| is_own(&project.members[it.1])).collect()
        };
        Planned {
            open: placed(&self.open),
            reported: placed(&self.reported),
            settings: self.settings.clone(),
            project,
        }
    }
}

impl Planned {
    /// Whether the member's results depend on the index.
    pub fn needs_view(&self, member: usize) -> bool {
        let mut members = self.project.members.iter().enumerate();
        self.settings.is_whole_program || members.any(|it| it.0 != member && !it.1.is_guest)
    }

    pub fn has_views(&self) -> bool {
        self.open.iter().any(|it| self.needs_view(it.1))
    }

    fn has_closed(&self) -> bool {
        let is_open = |member| self.open.iter().any(|it| it.1 == member);
        self.reported.iter().any(|it| !is_open(it.1))
    }

    pub fn real(&self, member: usize) -> &Path {
        &self.project.members[member].real
    }
}
