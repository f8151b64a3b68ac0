//! Compilation databases: finding one, reading it, and choosing a file's entry.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use loophead_preprocess::{Source, normalize_path};
use serde::Deserialize;

use crate::flags::Invocation;
use crate::targets::target_of;
use crate::words::Quoting;

pub(crate) const COMMANDS_NAME: &str = "compile_commands.json";
/// This file has one argument on each line, and applies to every source file.
pub(crate) const FLAGS_NAME: &str = "compile_flags.txt";
/// The files that can describe a build. Where a folder has both, the first is used.
pub const DATABASE_NAMES: [&str; 2] = [COMMANDS_NAME, FLAGS_NAME];
const LARGEST_BYTES: u64 = 1 << 30;

#[derive(Deserialize)]
#[serde(expecting = "an object with `directory`, `file`, and `command` or `arguments`")]
struct WrittenEntry {
    #[serde(default)]
    directory: String,
    file: String,
    arguments: Option<Vec<String>>,
    command: Option<String>,
    output: Option<String>,
}

impl WrittenEntry {
    fn of_flag_list(text: &str) -> WrittenEntry {
        let flags = text.lines().map(str::trim).filter(|line| !line.is_empty());
        WrittenEntry {
            directory: String::new(),
            file: String::new(),
            arguments: Some(
                std::iter::once("cc")
                    .chain(flags)
                    .map(str::to_owned)
                    .collect(),
            ),
            command: None,
            output: None,
        }
    }
}

pub(crate) struct Entry {
    /// The file as the build names it, made absolute.
    pub path: PathBuf,
    /// The same with its symbolic links resolved.
    pub file: PathBuf,
    folder: PathBuf,
    quoting: Quoting,
    written: WrittenEntry,
}

impl Entry {
    fn new(written: WrittenEntry, database_folder: &Path) -> Entry {
        let has_drive = |text: &str| {
            matches!(
                text.trim_start_matches('"').as_bytes(),
                [_, b':', b'\\' | b'/', ..]
            )
        };
        let command = written.command.as_deref().unwrap_or_default();
        let runs_exe = command
            .split(' ')
            .next()
            .is_some_and(|program| program.ends_with(".exe"));
        let is_windows = has_drive(&written.directory) || has_drive(command) || runs_exe;
        let quoting = if is_windows {
            Quoting::Windows
        } else {
            Quoting::HOST
        };
        let folder = quoting.path(database_folder, &written.directory);
        let path = quoting.path(&folder, &written.file);
        Entry {
            file: real_path(&path),
            path,
            folder,
            quoting,
            written,
        }
    }

    fn command(&self) -> Result<Cow<'_, [String]>, &'static str> {
        match (&self.written.arguments, &self.written.command) {
            (Some(arguments), _) => Ok(arguments.into()),
            (None, Some(command)) => Ok(self.quoting.split(command)?.into()),
            (None, None) => Err("it has neither `command` nor `arguments`"),
        }
    }

    fn invocation(&self) -> Result<Invocation, &'static str> {
        let command = self.command()?;
        Ok(Invocation::from_command(
            &command,
            &self.folder,
            self.quoting,
        ))
    }

    /// The program or library that the file is compiled for, if the entry tells.
    pub fn target(&self) -> Option<String> {
        let from_command = || {
            let command = self.command().ok()?;
            let after_flag = command.iter().skip_while(|it| *it != "-o").nth(1);
            let joined = || {
                let mut words = command.iter();
                words.find_map(|it| it.strip_prefix("/Fo").or(it.strip_prefix("-Fo")))
            };
            after_flag.cloned().or_else(|| joined().map(str::to_owned))
        };
        let object = from_command().or_else(|| self.written.output.clone())?;
        let object = self.quoting.path(&self.folder, &object);
        target_of(&object, &self.path, &self.folder)
    }
}

/// A path whose ancestors are the folders that really hold the file.
pub fn absolute(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    if !path.components().any(|part| part == Component::ParentDir) {
        return path;
    }
    let folder = path.parent().and_then(|folder| folder.canonicalize().ok());
    match folder.zip(path.file_name()) {
        Some((folder, name)) => folder.join(name),
        None => path,
    }
}

/// The path with its symbolic links resolved.
pub fn real_path(path: &Path) -> PathBuf {
    let real = path.canonicalize().ok().or_else(|| {
        // A file that has not been saved yet does not exist, but its folder may.
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    });
    real.unwrap_or_else(|| normalize_path(path))
}

pub(crate) struct Database {
    path: PathBuf,
    /// The entries are sorted by file. Those of one file keep their written order.
    entries: Vec<Entry>,
    /// The folders of the entries' files, with their symbolic links resolved.
    folders: BTreeSet<PathBuf>,
    /// The database is a `compile_flags.txt`, whose one entry applies to every file.
    is_flag_list: bool,
}

impl Database {
    fn read(path: &Path) -> Result<Database, String> {
        let source = Source::decode(&std::fs::read(path).map_err(|error| error.to_string())?);
        let is_flag_list = path.ends_with(FLAGS_NAME);
        let written: Vec<WrittenEntry> = match is_flag_list {
            true => vec![WrittenEntry::of_flag_list(source.text())],
            false => serde_json::from_str(source.text()).map_err(|error| error.to_string())?,
        };
        // Relative paths in a linked `compile_commands.json` start at the link's target, which is
        // the build folder. Those in a linked `compile_flags.txt` start at the link, so that
        // folders can share one.
        let folder = match is_flag_list {
            true => real_path(path.parent().unwrap_or(path)),
            false => real_path(path).parent().unwrap_or(path).to_owned(),
        };
        let mut entries: Vec<Entry> = written
            .into_iter()
            .map(|entry| Entry::new(entry, &folder))
            .collect();
        entries.sort_by(|left, right| left.file.cmp(&right.file));
        let folders: BTreeSet<&Path> = entries.iter().filter_map(|it| it.path.parent()).collect();
        Ok(Database {
            path: path.to_owned(),
            folders: folders.into_iter().map(real_path).collect(),
            entries,
            is_flag_list,
        })
    }

    fn entries_of(&self, file: &Path) -> &[Entry] {
        let start = self.entries.partition_point(|entry| *entry.file < *file);
        let rest = &self.entries[start..];
        &rest[..rest.partition_point(|entry| entry.file == file)]
    }

    pub fn lists(&self, file: &Path) -> bool {
        self.is_flag_list || !self.entries_of(file).is_empty()
    }

    pub fn lists_any_under(&self, folder: &Path) -> bool {
        let first = self.entries.partition_point(|entry| *entry.file < *folder);
        self.entries
            .get(first)
            .is_some_and(|it| it.file.starts_with(folder))
    }

    /// Whether it lists `file`, which is absolute, or another file in the same folder.
    pub fn is_near(&self, file: &Path) -> bool {
        let folder = file.parent().map(real_path);
        folder.is_some_and(|it| self.folders.contains(&it)) || self.lists(&real_path(file))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn names_files(&self) -> bool {
        !self.is_flag_list && !self.entries.is_empty()
    }

    /// The entries of each file.
    pub fn files(&self) -> impl Iterator<Item = &[Entry]> {
        self.entries.chunk_by(|left, right| left.file == right.file)
    }

    pub fn folders(&self) -> impl Iterator<Item = &Path> {
        self.folders.iter().map(PathBuf::as_path)
    }

    /// Returns the entry whose flags most likely suit an unlisted file. It prefers a C file, then
    /// the closest folder, then the same name.
    fn nearest(&self, file: &Path) -> Option<&Entry> {
        self.entries.iter().min_by_key(|entry| {
            let shared = entry
                .file
                .components()
                .zip(file.components())
                .take_while(|(left, right)| left == right);
            let is_c = entry
                .file
                .extension()
                .is_some_and(|extension| extension == "c");
            let has_same_name = entry.file.file_stem() == file.file_stem();
            (
                Reverse((is_c, shared.count(), has_same_name)),
                entry.file.components().count(),
            )
        })
    }

    /// Returns the flags for `file`, whose symbolic links must be resolved.
    pub fn listing(&self, file: &Path) -> Listing {
        let own = self.entries_of(file);
        let Some(entry) = own.first().or_else(|| self.nearest(file)) else {
            return Listing::default();
        };
        let (database, name) = (self.path.display(), &entry.written.file);
        let first = entry.invocation().unwrap_or_else(|reason| Invocation {
            problems: vec![format!(
                "{database}: the entry for {name} is not used: {reason}"
            )],
            ..Invocation::default()
        });
        let mut others = Vec::new();
        for mut other in own.iter().skip(1).filter_map(|it| it.invocation().ok()) {
            // Flags such as `-fPIC` do not count: a library's static and shared builds differ by them.
            other.harmless_flags.clone_from(&first.harmless_flags);
            if other != first && !others.contains(&other) {
                others.push(other);
            }
        }
        let count = own.len();
        let note = format!(
            "{database} lists {name} {count} times with different flags; the first entry is used"
        );
        Listing {
            first,
            others,
            note,
        }
    }
}

/// How a database compiles one file.
#[derive(Default)]
pub(crate) struct Listing {
    pub first: Invocation,
    /// The later entries that have other flags.
    pub others: Vec<Invocation>,
    /// What to tell the user if those give the file another meaning.
    pub note: String,
}

/// The database that the user means by `path`, which may be its folder.
pub(crate) fn named(path: &Path) -> PathBuf {
    if !path.is_dir() {
        return path.to_owned();
    }
    let mut inside = DATABASE_NAMES.iter().map(|name| path.join(name));
    inside
        .find(|it| it.is_file())
        .unwrap_or_else(|| path.join(COMMANDS_NAME))
}

struct CachedDatabase {
    stamp: (Option<SystemTime>, u64),
    database: Result<Arc<Database>, String>,
}

#[derive(Default)]
pub(crate) struct Databases(Mutex<HashMap<PathBuf, CachedDatabase>>);

impl Databases {
    /// Reads the file again only if it has changed.
    pub fn load(&self, path: &Path) -> Result<Arc<Database>, String> {
        let explain = |reason: String| format!("{} cannot be used: {reason}", path.display());
        let metadata = path
            .metadata()
            .map_err(|error| explain(error.to_string()))?;
        if !metadata.is_file() || metadata.len() > LARGEST_BYTES {
            return Err(explain(
                "it is not a regular file of at most 1 GiB".to_owned(),
            ));
        }
        let stamp = (metadata.modified().ok(), metadata.len());
        let mut cache = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(loaded) = cache.get(path).filter(|loaded| loaded.stamp == stamp) {
            return loaded.database.clone();
        }
        let database = Database::read(path).map(Arc::new).map_err(explain);
        cache.insert(
            path.to_owned(),
            CachedDatabase {
                stamp,
                database: database.clone(),
            },
        );
        database
    }
}
