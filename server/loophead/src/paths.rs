//! Finds the files to check, and spells their paths for reports.

use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};

use ignore::WalkBuilder;
use loophead_ide::Host;
use loophead_preprocess::Disk;
use loophead_project::settings::ProjectFile;

pub struct Found {
    pub path: PathBuf,
    /// It was not named itself, and `exclude` matches it.
    pub is_excluded: bool,
}

/// Each named file, and the `.c` files under each named folder in sorted order, without repeats.
/// An error says why a part of a folder could not be searched.
pub fn sources(paths: &[PathBuf]) -> Vec<Result<Found, String>> {
    let mut found = Vec::new();
    for path in paths {
        match path.is_dir() {
            true => found.extend(sources_under(path)),
            false => found.push(Ok(Found {
                path: path.clone(),
                is_excluded: false,
            })),
        }
    }
    // Of a file's several mentions, one that is not excluded must be the one that stays.
    found.sort_by_key(|file| file.as_ref().is_ok_and(|file| file.is_excluded));
    let mut seen = HashSet::new();
    found.retain(|file| match file {
        Ok(Found { path, .. }) => seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone())),
        Err(_) => true,
    });
    found
}

fn sources_under(folder: &Path) -> impl Iterator<Item = Result<Found, String>> {
    // Only what the project itself says counts, so that every machine checks the same files.
    let walk = WalkBuilder::new(folder)
        .require_git(false)
        .git_global(false)
        .git_exclude(false)
        .ignore(false)
        .sort_by_file_name(Ord::cmp)
        .build();
    walk.filter_map(|entry| match entry {
        Ok(entry) => {
            let path = entry.path().strip_prefix(".").unwrap_or(entry.path());
            let is_source = path.extension().is_some_and(|it| it == "c") && !path.is_dir();
            is_source.then(|| {
                Ok(Found {
                    path: path.to_owned(),
                    is_excluded: is_excluded(path),
                })
            })
        }
        Err(error) => Some(Err(error.to_string())),
    })
}

fn is_excluded(file: &Path) -> bool {
    let file = Host::absolute(file);
    matches!(ProjectFile::nearest(&file, &Disk), Ok(Some(project)) if project.excludes(&file))
}

/// An absolute path as the user would name it from the current folder.
pub fn shorten(path: &Path) -> PathBuf {
    let current = std::env::current_dir().unwrap_or_default();
    path.strip_prefix(current).unwrap_or(path).to_owned()
}

/// The way from `folder` to `file`, with `/` on every system. Both are absolute.
pub fn relative(folder: &Path, file: &Path) -> String {
    let pairs = folder.components().zip(file.components());
    let shared = pairs.take_while(|(first, second)| first == second).count();
    let up = folder
        .components()
        .skip(shared)
        .map(|_| Component::ParentDir);
    let parts = up.chain(file.components().skip(shared));
    let parts: Vec<_> = parts.map(|it| it.as_os_str().to_string_lossy()).collect();
    parts.join("/")
}

/// A URI reference: `file:` for an absolute path, and relative otherwise.
pub fn uri(path: &Path) -> String {
    if let Ok(url) = tower_lsp::lsp_types::Url::from_file_path(path) {
        return String::from(url).replace('[', "%5B").replace(']', "%5D");
    }
    let encode = |&byte: &u8| match char::from(byte) {
        letter if std::path::is_separator(letter) => "/".to_owned(),
        letter if letter.is_ascii_alphanumeric() || "-._~".contains(letter) => letter.to_string(),
        _ => format!("%{byte:02X}"),
    };
    // Services match a result to a file by its text, which `./` would spoil.
    let path: PathBuf = path
        .components()
        .filter(|&it| it != Component::CurDir)
        .collect();
    path.as_os_str()
        .as_encoded_bytes()
        .iter()
        .map(encode)
        .collect()
}
