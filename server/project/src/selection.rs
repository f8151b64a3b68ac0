//! The files that the paths on a command line stand for.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use crate::build::{BuildRequest, Builds};
use crate::database::{absolute, real_path};
use crate::members::{Root, is_excluded, listed, sources_under};

#[derive(Default)]
pub struct Selection {
    /// In order, without repeats. An error says why a part of a folder could not be searched.
    pub files: Vec<Result<Found, String>>,
    /// The `.c` files in folders where the build compiles nothing, such as other ports.
    pub left_out: Vec<PathBuf>,
}

pub struct Found {
    /// As the user would name it.
    pub path: PathBuf,
    /// It was not named itself, and `exclude` matches it.
    pub is_excluded: bool,
}

impl Builds {
    /// Each named file, and the project's files under each named folder.
    pub fn select(&self, paths: &[PathBuf], request: &BuildRequest) -> Selection {
        let mut selection = Selection::default();
        for path in paths {
            match path.is_dir() {
                true => self.select_under(path, request, &mut selection),
                false => selection.files.push(Ok(Found {
                    path: path.clone(),
                    is_excluded: false,
                })),
            }
        }
        let Selection { files, left_out } = &mut selection;
        // Of a file's several mentions, one that is not excluded must be the one that stays.
        files.sort_by_key(|file| file.as_ref().is_ok_and(|file| file.is_excluded));
        let mut seen = HashSet::new();
        let mut is_new = |path: &Path| seen.insert(real_path(&absolute(path)));
        files.retain(|file| file.as_ref().map_or(true, |file| is_new(&file.path)));
        left_out.retain(|path| is_new(path) && !is_excluded(&absolute(path)));
        selection
    }

    fn select_under(&self, folder: &Path, request: &BuildRequest, selection: &mut Selection) {
        let real_folder = real_path(&absolute(folder));
        // A folder where the build compiles nothing was named in spite of that, and is taken whole.
        let database_of = |file: &Path| match self.root_of(&absolute(file), request, None) {
            Root::Database(path) => self.databases.load(&path).ok(),
            _ => None,
        };
        let database_of =
            |file: &Path| database_of(file).filter(|it| it.lists_any_under(&real_folder));
        let as_named = |path: &Path| path.strip_prefix(".").unwrap_or(path).to_owned();
        let mut taken = BTreeSet::new();
        let mut databases = Vec::from_iter(database_of(&folder.join("any.c")));
        for found in sources_under(folder, None) {
            let path = match found {
                Ok(path) => as_named(&path),
                Err(problem) => {
                    selection.files.push(Err(problem));
                    continue;
                }
            };
            let database = database_of(&path);
            match database
                .as_ref()
                .is_none_or(|it| it.is_near(&absolute(&path)))
            {
                true => drop(taken.insert(path)),
                false => selection.left_out.push(path),
            }
            let is_known = |path: &Path| databases.iter().any(|it| it.path() == path);
            databases.extend(database.filter(|it| !is_known(it.path())));
        }
        // The walk misses generated files, which `.gitignore` hides, and listed headers.
        for member in databases.iter().flat_map(|it| listed(it)) {
            let inside = member.real.strip_prefix(&real_folder).ok();
            taken.extend(inside.map(|inside| as_named(&folder.join(inside))));
        }
        selection.files.extend(taken.into_iter().map(|path| {
            let is_excluded = is_excluded(&absolute(&path));
            Ok(Found { path, is_excluded })
        }));
    }
}
