//! What one round of checking says of a file's contracts.

use std::collections::BTreeSet;
use std::path::PathBuf;

use loophead_ide::{FileResults, Inferred, Input, NoteKind};

use super::draft::{Draft, Origin};
use crate::paths;
use crate::report::SourceFile;

pub struct Findings {
    pub input: Input,
    /// The functions that it defines.
    pub functions: BTreeSet<String>,
    pub contracts: BTreeSet<Inferred>,
    /// The added contracts that the file does not understand, each with the path that it is in.
    pub mistakes: Vec<((PathBuf, Inferred), String)>,
    pub alarms: Vec<Alarm>,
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
    pub fn of(input: &Input, results: &FileResults, draft: &Draft) -> Findings {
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
            input: input.clone(),
            functions: results.functions.iter().map(|it| it.name.clone()).collect(),
            contracts: Inferred::of_file(results),
            mistakes: mistakes.collect(),
            alarms: alarms.collect(),
        }
    }
}
