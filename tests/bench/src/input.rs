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
        let files = files.iter().map(|file| {
            Path::new(file)
                .canonicalize()
                .map_err(|error| format!("{file}: {error}"))
        });
        let files: Vec<PathBuf> = files.collect::<Result<_, _>>()?;
        if files.is_empty() {
            Err("it names no file".into())
        } else {
            Ok(Input { files, flags })
        }
    }
}

impl Input {
    pub fn file(path: &Path) -> Input {
        Input {
            files: vec![path.to_owned()],
            flags: Vec::new(),
        }
    }

    pub fn name(&self) -> String {
        let named = if self.files.len() == 1 {
            Some(&*self.files[0])
        } else {
            self.files[0].parent()
        };
        named
            .and_then(Path::file_name)
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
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
