//! The alarms that a project has accepted, named by their text so that lines may move.

use std::collections::BTreeMap;

use std::path::{Path, PathBuf};

use loophead_ide::Host;

use loophead_ide::text::{line_at, one_line};
use loophead_preprocess::{Disk, Files};
use serde::{Deserialize, Serialize};

use crate::output_file::Kind;
use crate::paths;
use crate::report::{FileReport, Finding, Silence, json};

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    alarms: Vec<Entry>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Entry {
    /// From the baseline's own folder.
    path: String,
    function: String,
    kind: String,
    code: String,
    /// The text of the line, which tells apart alarms that agree in all else.
    context: String,
}

impl Entry {
    fn key(&self) -> [String; 4] {
        let code = self.code.replace(' ', "");
        [
            self.path.clone(),
            self.function.clone(),
            self.kind.clone(),
            code,
        ]
    }
}

pub struct Baseline {
    folder: PathBuf,
    entries: Vec<Entry>,
}

impl Baseline {
    pub const KIND: Kind = Kind {
        name: "a baseline that this Loophead reads",
        recognises: |text| parse(text).is_ok(),
    };

    pub fn read(path: &Path) -> Result<Baseline, String> {
        let entries = Disk.read(path).map_err(|error| error.to_string());
        let entries = entries.and_then(|source| parse(source.text()));
        let entries = entries.map_err(|cause| {
            let path = path.display();
            format!("cannot use the baseline {path}: {cause}; --write-baseline writes one")
        })?;
        let folder = folder_of(path);
        Ok(Baseline { folder, entries })
    }

    /// Of all the alarms in `reports`, for a file at `path`.
    pub fn of(path: &Path, reports: &mut [FileReport]) -> Baseline {
        let folder = folder_of(path);
        let alarms = reports.iter_mut().flat_map(|it| alarms(&folder, it));
        let mut entries: Vec<Entry> = alarms.map(|(entry, _)| entry).collect();
        entries.sort();
        Baseline { folder, entries }
    }

    pub fn to_text(&self) -> Result<String, String> {
        json::to_text(&Stored {
            version: VERSION,
            alarms: self.entries.clone(),
        })
    }

    /// Each entry silences one alarm at most, so a copy of an old fault is new.
    pub fn silence(&self, reports: &mut [FileReport]) {
        let mut contexts: BTreeMap<_, Vec<&str>> = BTreeMap::new();
        for entry in &self.entries {
            contexts
                .entry(entry.key())
                .or_default()
                .push(&entry.context);
        }
        let alarms = reports.iter_mut().flat_map(|it| alarms(&self.folder, it));
        let mut alarms: Vec<_> = alarms.collect();
        for needs_same_line in [true, false] {
            alarms.retain_mut(|(entry, finding)| {
                let unused = contexts.entry(entry.key()).or_default();
                let fits = |context: &&str| !needs_same_line || *context == entry.context;
                let Some(index) = unused.iter().position(fits) else {
                    return true;
                };
                unused.swap_remove(index);
                finding.verdict = finding.verdict.silenced();
                finding.silenced = Some(Silence::Baseline);
                false
            });
        }
    }
}

fn parse(text: &str) -> Result<Vec<Entry>, String> {
    let value: serde_json::Value = serde_json::from_str(text).map_err(|it| it.to_string())?;
    if let Some(version) = value.get("version").filter(|&version| version != VERSION) {
        return Err(format!(
            "it has version {version}, and this Loophead reads version {VERSION}"
        ));
    }
    let stored = Stored::deserialize(value).map_err(|error| error.to_string())?;
    Ok(stored.alarms)
}

fn folder_of(file: &Path) -> PathBuf {
    let file = Host::absolute(file);
    let folder = file.parent().unwrap_or(&file);
    folder.canonicalize().unwrap_or_else(|_| folder.to_owned())
}

fn alarms<'a>(folder: &Path, report: &'a mut FileReport) -> Vec<(Entry, &'a mut Finding)> {
    let name = report.file.path.file_name().unwrap_or_default();
    let path = paths::relative(folder, &folder_of(&report.file.path).join(name));
    let text = report.file.text();
    let mut alarms = Vec::new();
    for function in &mut report.functions {
        for finding in function
            .findings
            .iter_mut()
            .filter(|it| it.verdict.is_alarm())
        {
            let range = &finding.check.range;
            let entry = Entry {
                path: path.clone(),
                function: function.results.name.clone(),
                kind: finding.check.kind.name().to_owned(),
                code: one_line(&text[range.clone()]),
                context: one_line(&text[line_at(text, range.start)]),
            };
            alarms.push((entry, finding));
        }
    }
    alarms
}
