//! Which files make up a project, and what its build says of how they are linked.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use ignore::WalkBuilder;
use loophead_preprocess::{Disk, normalize_path};

use crate::build::{BuildRequest, Builds};
use crate::database::{Database, real_path};
use crate::settings::ProjectFile;

/// What a project's files are taken from. Files with equal roots are of one project.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Root {
    /// A `compile_commands.json`: the files that it lists, and the others in their folders.
    Database(PathBuf),
    /// The folder of a `loophead.toml`: the `.c` files under it.
    Settings(PathBuf),
    /// A repository's root or a workspace folder: the `.c` files under it.
    Folder(PathBuf),
    /// Only the files that are named.
    Named,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Project {
    pub root: Root,
    /// In the order of their `real` paths, without repeats.
    pub members: Vec<Member>,
    /// Why some files may be missing.
    pub problems: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Member {
    /// The absolute path to open the file by.
    pub path: PathBuf,
    /// The same with its symbolic links resolved, which identifies the file.
    pub real: PathBuf,
    /// The database lists it or, with no database, it is under the `loophead.toml`.
    pub is_linked: bool,
    /// It is here only because it was named, so the other files' results must not depend on it.
    pub is_guest: bool,
    /// The programs and libraries that it is compiled for, sorted. Empty unless the database tells
    /// that of each of its entries.
    pub targets: Vec<String>,
}

impl Member {
    fn new(path: PathBuf, is_linked: bool) -> Member {
        Member {
            real: real_path(&path),
            path,
            is_linked,
            is_guest: false,
            targets: Vec::new(),
        }
    }
}

impl Project {
    /// The place in `members` of a file, however its path is spelt.
    pub fn position(&self, file: &Path) -> Option<usize> {
        let real = real_path(file);
        self.members.binary_search_by(|it| it.real.cmp(&real)).ok()
    }
}

impl Builds {
    /// The project of `file`, an absolute path. `workspace` is the editor's folder around it.
    pub fn root_of(&self, file: &Path, request: &BuildRequest, workspace: Option<&Path>) -> Root {
        let file = normalize_path(file);
        let nearest = |name: &str| file.ancestors().skip(1).find(|it| it.join(name).exists());
        let settings = nearest(ProjectFile::NAME).map(real_path);
        // `resolve` tells the user of a database that cannot be used.
        let database = self.database_for(&file, request, &mut Vec::new());
        let is_its_build = |database: &Database| {
            let reaches = |folder: &PathBuf| database.lists_any_under(folder);
            let is_concerned = request.database.is_some()
                || database.lists(&real_path(&file))
                || settings.as_ref().is_none_or(reaches);
            database.names_files() && is_concerned
        };
        if let Some(database) = database.ok().flatten().filter(|it| is_its_build(it)) {
            return Root::Database(real_path(database.path()));
        }
        let folder = || Some(Root::Folder(real_path(nearest(".git").or(workspace)?)));
        let root = settings.map(Root::Settings).or_else(folder);
        root.unwrap_or(Root::Named)
    }

    /// The files of `root` as they are on disk now, and those of `named`, which are absolute.
    pub fn project(&self, root: &Root, named: &[PathBuf]) -> Project {
        let mut problems = Vec::new();
        let mut walk = |folder: &Path, depth, is_linked| -> Vec<Member> {
            let found = sources_under(folder, depth);
            let found = found.filter_map(|it| it.map_err(|error| problems.push(error)).ok());
            found.map(|path| Member::new(path, is_linked)).collect()
        };
        let found = match root {
            Root::Database(path) => match self.databases.load(path) {
                Ok(database) => {
                    let folders = database.folders().filter(|it| it.is_dir());
                    let beside = folders.flat_map(|folder| walk(folder, Some(1), false));
                    listed(&database).chain(beside).collect()
                }
                Err(problem) => {
                    problems.push(problem);
                    Vec::new()
                }
            },
            Root::Settings(folder) => walk(folder, None, true),
            Root::Folder(folder) => walk(folder, None, false),
            Root::Named => Vec::new(),
        };
        let mut members = BTreeMap::new();
        for member in found {
            members.entry(member.real.clone()).or_insert(member);
        }
        for path in named {
            // A file that is not saved yet counts as it will once it is.
            let is_new = is_source(path) && !path.exists();
            let will_belong = match root {
                Root::Database(database) => {
                    is_new
                        && self
                            .databases
                            .load(database)
                            .is_ok_and(|it| it.is_near(path))
                }
                Root::Settings(_) | Root::Folder(_) => is_new,
                Root::Named => true,
            };
            let is_linked = matches!(root, Root::Settings(_)) && is_source(path);
            let member = Member {
                is_guest: !will_belong,
                ..Member::new(path.clone(), is_linked)
            };
            members.entry(member.real.clone()).or_insert(member).path = path.clone();
        }
        Project {
            root: root.clone(),
            members: members.into_values().collect(),
            problems,
        }
    }

    /// Whether `root` has a file on disk other than `file`. It stops at the first.
    pub fn has_other_member(&self, root: &Root, file: &Path) -> bool {
        let real = real_path(file);
        match root {
            Root::Database(path) => self.databases.load(path).is_ok_and(|database| {
                let is_other = |member: Member| member.real != real;
                listed(&database).any(is_other)
                    || self.project(root, &[]).members.into_iter().any(is_other)
            }),
            Root::Settings(folder) | Root::Folder(folder) => sources_under(folder, None)
                .flatten()
                .any(|it| real_path(&it) != real),
            Root::Named => false,
        }
    }

    /// The projects that `files`, which are absolute, belong to. Each comes with the places in
    /// `files` of its own.
    pub fn projects(
        &self,
        files: &[PathBuf],
        request: &BuildRequest,
    ) -> Vec<(Project, Vec<usize>)> {
        let mut roots: BTreeMap<Root, Vec<usize>> = BTreeMap::new();
        for (place, file) in files.iter().enumerate() {
            let root = self.root_of(file, request, None);
            roots.entry(root).or_default().push(place);
        }
        let project = |(root, places): (Root, Vec<usize>)| {
            let named = Vec::from_iter(places.iter().map(|&place| files[place].clone()));
            (self.project(&root, &named), places)
        };
        roots.into_iter().map(project).collect()
    }
}

/// The C files that the database lists and that exist. A header counts, as the build compiles it.
pub(crate) fn listed(database: &Database) -> impl Iterator<Item = Member> {
    let is_c = |path: &Path| path.extension().is_some_and(|it| it == "c" || it == "h");
    let files = database.files();
    let files = files.filter(move |entries| is_c(&entries[0].path) && entries[0].file.is_file());
    files.map(|entries| {
        let targets: Option<BTreeSet<String>> = entries.iter().map(|it| it.target()).collect();
        Member {
            path: entries[0].path.clone(),
            real: entries[0].file.clone(),
            is_linked: true,
            is_guest: false,
            targets: targets.into_iter().flatten().collect(),
        }
    })
}

pub fn is_source(path: &Path) -> bool {
    path.extension().is_some_and(|it| it == "c")
}

/// The `.c` files under `folder`, in sorted order. An error says why a part could not be searched.
pub(crate) fn sources_under(
    folder: &Path,
    depth: Option<usize>,
) -> impl Iterator<Item = Result<PathBuf, String>> + use<> {
    // Only what the project itself says counts, so that every machine checks the same files.
    let walk = WalkBuilder::new(folder)
        .max_depth(depth)
        .require_git(false)
        .git_global(false)
        .git_exclude(false)
        .ignore(false)
        .sort_by_file_name(Ord::cmp)
        .build();
    walk.filter_map(|entry| match entry {
        Ok(entry) if is_source(entry.path()) && !entry.path().is_dir() => {
            Some(Ok(entry.into_path()))
        }
        Ok(_) => None,
        Err(error) => Some(Err(error.to_string())),
    })
}

/// Whether the nearest `loophead.toml` excludes `file`, which must be absolute.
pub fn is_excluded(file: &Path) -> bool {
    matches!(ProjectFile::nearest(file, &Disk), Ok(Some(project)) if project.excludes(file))
}
