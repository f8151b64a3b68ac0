//! What one round of checking says of a file's contracts.

use std::path::{Path, PathBuf};

use loophead_ide::{
    FileResults, Inferred, Input, Insertion, NoteKind, Owners, Refusal, Style, accept,
};
use loophead_project::settings::ProjectFile;

use super::contract_header::ContractHeader;
use super::draft::{Draft, Origin};
use crate::commands::runner::Runner;
use crate::output_file::is_writable;
use crate::paths;
use crate::report::SourceFile;

pub struct Findings {
    pub proposals: Vec<(Inferred, Result<Insertion, Refusal>)>,
    /// The added contracts that the file does not understand, each with the path that it is in.
    pub mistakes: Vec<((PathBuf, Inferred), String)>,
    pub alarms: Vec<Alarm>,
    pub contract_header: Option<ContractHeader>,
}

pub struct Alarm {
    pub origin: Origin,
    length: usize,
    /// Where it is once the draft is written.
    pub edited_place: String,
    pub message: String,
}

impl Alarm {
    /// The same in every round.
    pub fn key(&self) -> (Origin, usize) {
        (self.origin.clone(), self.length)
    }
}

impl Findings {
    pub fn of(
        runner: &Runner,
        input: &Input,
        results: &FileResults,
        draft: &Draft,
        prefers_attributes: bool,
    ) -> Findings {
        let notes = results
            .notes
            .iter()
            .filter(|it| it.kind == NoteKind::Contract);
        let mistakes = notes.filter_map(|note| {
            let header = note.in_header.as_ref();
            let (path, bytes) =
                header.map_or((&*input.path, &note.range), |it| (&it.path, &it.bytes));
            let contract = draft.contract_at(path, bytes.start)?.clone();
            let why = format!(
                "in {}, {}",
                paths::shorten(&input.path).display(),
                note.message
            );
            Some(((draft.origin(path, 0).path, contract), why))
        });
        let file = SourceFile::new(paths::shorten(&input.path), input.source.clone());
        let alarms = results
            .checks()
            .filter(|it| it.verdict.is_alarm() && input.is_alarm(it));
        let alarms = alarms.map(|check| Alarm {
            origin: draft.origin(&input.path, check.range.start),
            length: check.range.len(),
            edited_place: file.place(check.range.start),
            message: check.message.clone(),
        });
        Findings {
            proposals: proposals(runner, input, results, prefers_attributes),
            mistakes: mistakes.collect(),
            alarms: alarms.collect(),
            contract_header: ContractHeader::of(input, &runner.host),
        }
    }
}

fn proposals(
    runner: &Runner,
    input: &Input,
    results: &FileResults,
    prefers_attributes: bool,
) -> Vec<(Inferred, Result<Insertion, Refusal>)> {
    let contracts = Inferred::of_file(results);
    if contracts.is_empty() {
        return Vec::new();
    }
    let files = &*runner.files;
    let unit = runner.host.parse(input, files);
    let owners = Owners::of(&unit);
    let settings = ProjectFile::nearest(&input.path, files).ok().flatten();
    let is_excluded = |path: &Path| settings.as_ref().is_some_and(|it| it.excludes(path));
    let style = Style {
        prefers_attributes,
        may_edit: &|path| is_writable(path) && !is_excluded(path),
    };
    let propose = |contract| {
        let insertion = accept(&owners, &contract, &style);
        (contract, insertion)
    };
    contracts.into_iter().map(propose).collect()
}
