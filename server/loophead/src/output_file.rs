//! The files that commands write. Each is replaced whole or not at all, and only by its own kind.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::{Path, PathBuf};

use loophead_preprocess::{Disk, Files};
use same_file::Handle;
use tempfile::NamedTempFile;

/// A kind of file that a command writes.
pub struct Kind {
    /// As in "it is not a baseline".
    pub name: &'static str,
    /// Whether a file's text is of this kind.
    pub recognises: fn(&str) -> bool,
}

/// A path that holds nothing which the user could lose.
pub struct OutputFile(PathBuf);

impl OutputFile {
    /// Call it before the analysis, so that a refusal is quick.
    pub fn claim(path: &Path, kind: &Kind) -> Result<OutputFile, String> {
        let file = OutputFile(path.to_owned());
        if path.is_dir() {
            return Err(file.cannot_write("it is a folder"));
        }
        if !path.is_file() || own_stream(path).is_some() {
            return Ok(file);
        }
        let source = Disk.read(path).map_err(|error| file.cannot_write(error))?;
        // `mktemp` makes an empty file to write to, but an empty `a.c` is the first of `*.c`.
        let is_c = path.extension().is_some_and(|it| it == "c" || it == "h");
        if (source.text().is_empty() && !is_c) || (kind.recognises)(source.text()) {
            return Ok(file);
        }
        Err(file.cannot_write(format!(
            "it exists, and is not {}; name another file, or delete this one first",
            kind.name
        )))
    }

    pub fn write(&self, text: &str) -> Result<(), String> {
        replace(&self.0, text).map_err(|error| self.cannot_write(error))
    }

    fn cannot_write(&self, cause: impl std::fmt::Display) -> String {
        format!("cannot write {}: {cause}", self.0.display())
    }
}

/// Standard output or error, if `path` names what it is redirected to, as `/dev/stdout` does.
fn own_stream(path: &Path) -> Option<Handle> {
    // Opening a named pipe to read it would block.
    let named = path.is_file().then(|| Handle::from_path(path))?.ok()?;
    let mut streams = [Handle::stdout(), Handle::stderr()].into_iter().flatten();
    streams.find(|stream| *stream == named)
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    if let Some(mut stream) = own_stream(path) {
        return stream.as_file_mut().write_all(text.as_bytes());
    }
    // A device or a pipe has no content to keep.
    if path.exists() && !path.is_file() {
        return File::options()
            .write(true)
            .open(path)?
            .write_all(text.as_bytes());
    }
    stage(path, text.as_bytes())?.commit()
}

pub fn is_writable(path: &Path) -> bool {
    path.metadata().is_ok_and(|it| !it.permissions().readonly())
}

/// A file's new content, which is on the disk beside it. Dropping it leaves the file as it was.
pub struct Staged {
    new: NamedTempFile,
    path: PathBuf,
}

impl Staged {
    pub fn commit(self) -> io::Result<()> {
        self.new.persist(self.path)?;
        Ok(())
    }
}

pub fn stage(path: &Path, bytes: &[u8]) -> io::Result<Staged> {
    // Opening it first honours a file that is read-only.
    let (path, old) = match File::options().write(true).open(path) {
        Ok(old) => (fs::canonicalize(path)?, Some(old.metadata()?)),
        Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
        Err(_) => match fs::read_link(path) {
            Ok(target) => return stage(&path.with_file_name(target), bytes),
            Err(_) => (path.to_owned(), None),
        },
    };
    let folder = path.parent().unwrap_or(&path);
    let mut new = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    if let Some(old) = old {
        // Only root may give a file away. Anyone else becomes its owner.
        #[cfg(unix)]
        let _ = fchown(new.as_file(), Some(old.uid()), Some(old.gid()));
        new.as_file().set_permissions(old.permissions())?;
    }
    new.as_file_mut().write_all(bytes)?;
    new.as_file().sync_all()?;
    Ok(Staged { new, path })
}
