//! The contracts that have been added to some files, in memory.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use loophead_ide::{Inferred, TextEdit, text};
use loophead_preprocess::{Disk, Files, Source};
use loophead_project::real_path;
use similar::TextDiff;

use crate::{output_file, paths};

#[derive(Clone, Default)]
pub struct Draft {
    /// By real path, so that a header with two names is edited once.
    files: BTreeMap<PathBuf, DraftFile>,
}

#[derive(Clone)]
struct DraftFile {
    /// As on disk. `None` for a new file.
    bytes: Option<Vec<u8>>,
    source: Source,
    /// In the order of their offsets, which are those of `source`.
    additions: Vec<Addition>,
}

#[derive(Clone)]
struct Addition {
    at: usize,
    text: String,
    contract: Option<Inferred>,
}

/// A place in a file as it is on disk.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Origin {
    pub path: PathBuf,
    pub at: usize,
}

impl DraftFile {
    fn read(path: &Path) -> Result<DraftFile, String> {
        let bytes = match std::fs::read(path) {
            Ok(bytes) => Some(bytes),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(format!("cannot read {}: {error}", path.display())),
        };
        Ok(DraftFile {
            source: Source::decode(bytes.as_deref().unwrap_or_default()),
            bytes,
            additions: Vec::new(),
        })
    }

    /// The offset in `source` of one in the edited text, and the addition that it lies in.
    fn origin(&self, mut offset: usize) -> (usize, Option<&Addition>) {
        for addition in &self.additions {
            match offset.checked_sub(addition.at) {
                None => break,
                Some(past) if past < addition.text.len() => return (addition.at, Some(addition)),
                Some(_) => offset -= addition.text.len(),
            }
        }
        (offset, None)
    }

    fn edited_source(&self) -> Source {
        let edit = |it: &Addition| TextEdit {
            range: it.at..it.at,
            replacement: it.text.clone(),
        };
        let edited = text::apply(
            self.source.text(),
            self.additions.iter().map(edit).collect(),
        );
        Source::new(edited).with_encoding(self.source.encoding())
    }

    fn old_bytes(&self) -> &[u8] {
        self.bytes.as_deref().unwrap_or_default()
    }

    fn new_bytes(&self) -> Vec<u8> {
        let additions = self.additions.iter().map(|it| (it.at, &*it.text));
        Source::insert_into(self.old_bytes(), additions)
    }
}

impl Draft {
    /// Where an offset in the edited text of `path` lies on disk.
    pub fn origin(&self, path: &Path, offset: usize) -> Origin {
        let path = real_path(path);
        let at = self
            .files
            .get(&path)
            .map_or(offset, |it| it.origin(offset).0);
        Origin { path, at }
    }

    /// The contract that was added at an offset in the edited text of `path`.
    pub fn contract_at(&self, path: &Path, offset: usize) -> Option<&Inferred> {
        let (_, addition) = self.files.get(&real_path(path))?.origin(offset);
        addition?.contract.as_ref()
    }

    /// The text of `path` on disk.
    pub fn original(&mut self, path: &Path) -> Result<&Source, String> {
        Ok(&self.file(&real_path(path))?.source)
    }

    fn file(&mut self, path: &Path) -> Result<&mut DraftFile, String> {
        use std::collections::btree_map::Entry;
        Ok(match self.files.entry(path.to_owned()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(DraftFile::read(path)?),
        })
    }

    pub fn has(&self, place: &Origin, text: &str) -> bool {
        let mut additions = self
            .files
            .get(&place.path)
            .into_iter()
            .flat_map(|it| &it.additions);
        additions.any(|it| it.at == place.at && it.text == text)
    }

    /// Adds `text` after any other at that place, unless it is there already.
    pub fn add(
        &mut self,
        place: &Origin,
        text: &str,
        contract: Option<&Inferred>,
    ) -> Result<(), String> {
        if self.has(place, text) {
            return Ok(());
        }
        let file = self.file(&place.path)?;
        if !file.source.text().is_char_boundary(place.at) {
            return Err(changed(&place.path));
        }
        let addition = Addition {
            at: place.at,
            text: text.to_owned(),
            contract: contract.cloned(),
        };
        let index = file.additions.partition_point(|it| it.at <= place.at);
        file.additions.insert(index, addition);
        Ok(())
    }

    /// Removes the contract from one file.
    pub fn retract(&mut self, path: &Path, contract: &Inferred) {
        if let Some(file) = self.files.get_mut(&real_path(path)) {
            file.additions
                .retain(|it| it.contract.as_ref() != Some(contract));
        }
    }

    /// Forgets the files that only make room for contracts, if no contract is left in `header`.
    pub fn drop_unless_used(&mut self, header: &Path, settings: &Path) {
        let mut additions = self
            .files
            .get(&real_path(header))
            .into_iter()
            .flat_map(|it| &it.additions);
        if !additions.any(|it| it.contract.is_some()) {
            self.files.remove(&real_path(header));
            self.files.remove(&real_path(settings));
        }
    }

    fn changed_files(&self) -> impl Iterator<Item = (&PathBuf, &DraftFile)> {
        self.files.iter().filter(|it| !it.1.additions.is_empty())
    }

    /// How many contracts have been added, and to how many files.
    pub fn counts(&self) -> (usize, usize) {
        let additions = self.files.values().flat_map(|it| &it.additions);
        let contracts = additions.filter(|it| it.contract.is_some());
        (contracts.count(), self.changed_files().count())
    }

    /// A unified diff of the files' own bytes, for `patch -p1` or `git apply` in the current folder.
    pub fn diff(&self) -> Result<Vec<u8>, String> {
        fn lines(bytes: &[u8]) -> Vec<&[u8]> {
            bytes.split_inclusive(|it| *it == b'\n').collect()
        }
        let mut output = Vec::new();
        let current = real_path(&std::env::current_dir().map_err(|error| error.to_string())?);
        for (path, file) in self.changed_files() {
            let (name, new) = (paths::relative(&current, path), file.new_bytes());
            // A tab tells `patch` where a name with blanks ends.
            let name = if name.contains(' ') {
                name + "\t"
            } else {
                name
            };
            let old_name = file
                .bytes
                .as_ref()
                .map_or("/dev/null".to_owned(), |_| format!("a/{name}"));
            let (old, new) = (lines(file.old_bytes()), lines(&new));
            let diff = TextDiff::configure()
                .newline_terminated(true)
                .diff_slices(&old, &new);
            let written = diff
                .unified_diff()
                .header(&old_name, &format!("b/{name}"))
                .to_writer(&mut output);
            written.map_err(|error| error.to_string())?;
        }
        Ok(output)
    }

    /// No file is replaced before all the new ones are on the disk.
    pub fn write(&self) -> Result<(), String> {
        // A new contract header must be in place before the settings name it.
        let mut files = Vec::from_iter(self.changed_files());
        files.sort_by_key(|it| it.1.additions.iter().all(|it| it.contract.is_none()));
        let mut staged = Vec::new();
        for (path, file) in files {
            if DraftFile::read(path)?.bytes != file.bytes {
                return Err(changed(path));
            }
            let new = output_file::stage(path, &file.new_bytes());
            staged.push((
                path,
                new.map_err(|error| cannot_write(path, &error) + "; no file was changed")?,
            ));
        }
        staged
            .into_iter()
            .try_for_each(|(path, new)| new.commit().map_err(|error| cannot_write(path, &error)))
    }
}

fn changed(path: &Path) -> String {
    format!(
        "{} changed during the analysis; no file was written",
        paths::shorten(path).display()
    )
}

fn cannot_write(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}", paths::shorten(path).display())
}

/// The disk as it would be after a draft was written.
pub struct Preview(BTreeMap<PathBuf, Source>);

impl Preview {
    pub fn of(draft: &Draft) -> Preview {
        Preview(
            draft
                .changed_files()
                .map(|it| (it.0.clone(), it.1.edited_source()))
                .collect(),
        )
    }
}

impl Files for Preview {
    fn read(&self, path: &Path) -> io::Result<Source> {
        let edited = (!self.0.is_empty()).then(|| self.0.get(&real_path(path)));
        edited
            .flatten()
            .cloned()
            .map_or_else(|| Disk.read(path), Ok)
    }
}
