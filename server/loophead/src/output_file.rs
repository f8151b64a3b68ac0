//! The files that commands write. Each is replaced whole or not at all, and only by its own kind.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use loophead_preprocess::{Disk, Files};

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
        if !path.is_file() {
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

/// Writes a file beside `path`, and renames it over `path` once it is on the disk.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    // Opening it first honours a file that is read-only.
    let permissions = match File::options().write(true).open(path) {
        // A device or a pipe, such as `/dev/stdout`, has no content to keep.
        Ok(mut old) if !old.metadata()?.is_file() => return old.write_all(text.as_bytes()),
        Ok(old) => Some(old.metadata()?.permissions()),
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    let folder = path.parent().unwrap_or(path);
    if let Ok(target) = fs::read_link(path) {
        return replace(&folder.join(target), text);
    }
    let mut new = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    if let Some(permissions) = permissions {
        new.as_file().set_permissions(permissions)?;
    }
    new.as_file_mut().write_all(text.as_bytes())?;
    new.as_file().sync_all()?;
    new.persist(path)?;
    Ok(())
}
