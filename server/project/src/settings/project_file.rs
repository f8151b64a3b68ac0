//! `loophead.toml`.

use std::io;
use std::path::{Path, PathBuf};

use ignore::gitignore::{Gitignore, GitignoreBuilder};
use loophead_preprocess::{Files, Source, normalize_path};
use serde::Deserialize;
use toml::Spanned;

use super::names::in_order;
use super::{Choice, Mistake, Settings, parse_domain, parse_strategy};

#[derive(Clone, Debug)]
pub struct ProjectFile {
    pub path: PathBuf,
    pub settings: Settings,
    exclude: Gitignore,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProjectFileError {
    pub path: PathBuf,
    pub source: Source,
    pub mistake: Mistake,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct Keys {
    strategy: Option<Spanned<String>>,
    domain: Option<Spanned<String>>,
    thresholds: Option<Vec<i64>>,
    target: Option<Spanned<String>>,
    strict: Option<bool>,
    include_paths: Vec<PathBuf>,
    defines: Vec<Spanned<String>>,
    exclude: Vec<Spanned<String>>,
    contracts: Vec<Spanned<String>>,
}

impl ProjectFile {
    pub const NAME: &str = "loophead.toml";

    /// Finds the `loophead.toml` in the folder of `file`, or in the closest folder above. `file`
    /// must be absolute.
    pub fn nearest(
        file: &Path,
        files: &dyn Files,
    ) -> Result<Option<ProjectFile>, ProjectFileError> {
        for folder in file.ancestors().skip(1) {
            let path = folder.join(Self::NAME);
            let (source, outcome) = match files.read(&path) {
                Ok(source) => (source.clone(), Self::parse(folder, source.text(), files)),
                Err(error) if is_absent(&error, &path) => continue,
                Err(error) => {
                    let message = format!("cannot read the file: {error}");
                    let range = 0..0;
                    (Source::default(), Err(Mistake { range, message }))
                }
            };
            return outcome.map(Some).map_err(|mistake| ProjectFileError {
                path,
                source,
                mistake,
            });
        }
        Ok(None)
    }

    pub(super) fn parse(
        folder: &Path,
        text: &str,
        files: &dyn Files,
    ) -> Result<ProjectFile, Mistake> {
        let keys: Keys = toml::from_str(text).map_err(|error| explain(&error, text))?;
        let defines = keys.defines.iter().map(|name| value(name, define_flag));
        let include_paths = keys.include_paths.iter().map(|path| folder.join(path));
        let header = |name: &str| {
            let path = normalize_path(&folder.join(name));
            match files.read(&path) {
                Ok(_) => Ok(path),
                Err(error) => Err(format!(
                    "cannot read the contract header {}: {error}",
                    path.display()
                )),
            }
        };
        let contract_headers = keys.contracts.iter().map(|name| value(name, header));
        Ok(ProjectFile {
            path: folder.join(Self::NAME),
            settings: Settings {
                choice: keys.choice()?,
                strict: keys.strict,
                target: optional_value(&keys.target, str::parse)?,
                include_paths: include_paths.collect(),
                flags: defines.collect::<Result<_, _>>()?,
                contract_headers: contract_headers.collect::<Result<_, _>>()?,
                ..Settings::default()
            },
            exclude: keys.exclude(folder)?,
        })
    }

    /// Whether an `exclude` pattern matches `file`, which must be absolute.
    pub fn excludes(&self, file: &Path) -> bool {
        let folder = self.path.parent().unwrap_or(Path::new(""));
        file.strip_prefix(folder).is_ok_and(|inside| {
            let found = self.exclude.matched_path_or_any_parents(inside, false);
            found.is_ignore()
        })
    }
}

impl Keys {
    fn choice(&self) -> Result<Choice, Mistake> {
        let widen = |list: &Vec<i64>| in_order(list.iter().copied().map(i128::from).collect());
        let choice = Choice {
            strategy: optional_value(&self.strategy, parse_strategy)?,
            domain: optional_value(&self.domain, parse_domain)?,
            thresholds: self.thresholds.as_ref().map(widen),
        };
        optional_value(&self.domain, |_| choice.validate())?;
        Ok(choice)
    }

    fn exclude(&self, folder: &Path) -> Result<Gitignore, Mistake> {
        let mut builder = GitignoreBuilder::new(folder);
        builder.allow_unclosed_class(false);
        for pattern in &self.exclude {
            value(pattern, |pattern| {
                // People write `./vendor`, which `.gitignore` spells `/vendor`.
                let anchored = pattern.strip_prefix("./").map(|rest| format!("/{rest}"));
                let added = builder.add_line(None, anchored.as_deref().unwrap_or(pattern));
                added.map(drop).map_err(|error| error.to_string())
            })?;
        }
        builder.build().map_err(|error| Mistake {
            range: 0..0,
            message: error.to_string(),
        })
    }
}

/// Words a TOML error. It points out look-alike blanks and quotes, which come with text pasted from
/// a web page.
fn explain(error: &toml::de::Error, text: &str) -> Mistake {
    let range = error.span().unwrap_or_default();
    let mut message = error.message().replace("unknown field", "unknown key");
    let start = text.floor_char_boundary(range.start);
    let line_start = text[..start].rfind('\n').map_or(0, |end| end + 1);
    let line = text[line_start..].lines().next().unwrap_or_default();
    let is_lookalike =
        |it: &char| !it.is_ascii() && (it.is_whitespace() || "‘’“”\u{200b}".contains(*it));
    if let Some(lookalike) = line.chars().find(is_lookalike) {
        let code = u32::from(lookalike);
        message += &format!("; the line holds U+{code:04X}, which is no plain blank or quote");
    }
    Mistake { range, message }
}

/// Whether the error means that there is no settings file. A folder that may not be searched counts
/// as having none. A dangling link does not, since the user meant it to be read.
fn is_absent(error: &io::Error, path: &Path) -> bool {
    let is_dangling = path.is_symlink() && !path.exists();
    !is_dangling && (error.kind() == io::ErrorKind::NotFound || !path.exists())
}

fn define_flag(definition: &str) -> Result<String, String> {
    if definition.starts_with(|first: char| first.is_alphabetic() || first == '_') {
        return Ok(format!("-D{definition}"));
    }
    Err(format!(
        "`{definition}` does not define a macro; write `NAME` or `NAME=VALUE`"
    ))
}

fn value<T>(
    text: &Spanned<String>,
    parse: impl FnOnce(&str) -> Result<T, String>,
) -> Result<T, Mistake> {
    parse(text.get_ref()).map_err(|message| Mistake {
        range: text.span(),
        message,
    })
}

fn optional_value<T>(
    text: &Option<Spanned<String>>,
    parse: impl FnOnce(&str) -> Result<T, String>,
) -> Result<Option<T>, Mistake> {
    text.as_ref().map(|text| value(text, parse)).transpose()
}
