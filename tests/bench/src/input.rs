//! C files with the flags that they need.

use std::path::{Path, PathBuf};
use std::str::FromStr;

#[derive(Clone)]
pub struct Input {
    pub files: Vec<PathBuf>,
    pub flags: Vec<String>,
}

impl FromStr for Input {
    type Err = String;

    fn from_str(text: &str) -> Result<Input, String> {
        let words = shlex::split(text).ok_or("a quote is not closed")?;
        let (flags, files): (Vec<String>, Vec<String>) =
            words.into_iter().partition(|word| word.starts_with('-'));
        let files = files
            .iter()
            .map(|file| named_by(Path::new(file)).map_err(|error| format!("{file}: {error}")));
        let files = files.collect::<Result<Vec<_>, _>>()?.concat();
        if files.is_empty() {
            Err("it names no file".into())
        } else {
            Ok(Input { files, flags })
        }
    }
}

/// The file itself, or those that a folder's compilation database lists.
fn named_by(path: &Path) -> std::io::Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.canonicalize()?]);
    }
    let database = std::fs::read(path.join("compile_commands.json"))?;
    let entries: Vec<serde_json::Value> = serde_json::from_slice(&database)?;
    let file = |entry: &serde_json::Value| {
        let parts = ["directory", "file"].map(|key| entry[key].as_str().unwrap_or_default());
        path.join(parts[0]).join(parts[1]).canonicalize()
    };
    entries.iter().map(file).collect()
}

impl Input {
    pub fn file(path: &Path) -> Input {
        Input {
            files: vec![path.to_owned()],
            flags: Vec::new(),
        }
    }

    /// The files of a folder's compilation database.
    pub fn listed_in(folder: &Path) -> std::io::Result<Input> {
        Ok(Input {
            files: named_by(folder)?,
            flags: Vec::new(),
        })
    }

    /// The innermost folder that holds all the files.
    fn folder(&self) -> &Path {
        let mut folders = self.files[0].ancestors().skip(1);
        let folder = folders.find(|folder| self.files.iter().all(|it| it.starts_with(folder)));
        folder.unwrap_or(&self.files[0])
    }

    pub fn name(&self) -> String {
        let named = if self.files.len() == 1 {
            &self.files[0]
        } else {
            self.folder()
        };
        let mut names = named.iter().rev().filter(|name| *name != "src");
        names.next().unwrap_or_default().display().to_string()
    }

    /// A file's path, from the folder that holds them all.
    pub fn shortened(&self, file: &str) -> String {
        let file = Path::new(file);
        file.strip_prefix(self.folder())
            .unwrap_or(file)
            .display()
            .to_string()
    }

    pub fn each_file(&self) -> impl Iterator<Item = Input> {
        self.files.iter().map(|file| Input {
            files: vec![file.clone()],
            flags: self.flags.clone(),
        })
    }

    /// A copy of the first file in `folder`, with this text. It still finds the original's headers.
    pub fn copied(&self, folder: &Path, text: &str) -> std::io::Result<Input> {
        let copy = folder.join(self.files[0].file_name().unwrap_or_default());
        std::fs::write(&copy, text)?;
        let beside = self.files[0]
            .parent()
            .map(|parent| format!("-I{}", parent.display()));
        Ok(Input {
            files: vec![copy],
            flags: self.flags.iter().cloned().chain(beside).collect(),
        })
    }

    pub fn text(&self) -> std::io::Result<String> {
        Ok(String::from_utf8_lossy(&std::fs::read(&self.files[0])?).into_owned())
    }
}
