//! What limits the results of a whole file.

use loophead_c::{Unit, limits};
use loophead_preprocess as preprocess;

use crate::{Note, NoteKind};

pub(crate) fn of_file(unit: &Unit) -> Vec<Note> {
    let sources = unit.preprocessed();
    let from_directives = sources.notes.iter().filter_map(|note| {
        let kind = match note.kind {
            preprocess::NoteKind::MissingHeader => NoteKind::MissingHeader,
            preprocess::NoteKind::Limit | preprocess::NoteKind::Unsupported => NoteKind::Limit,
            preprocess::NoteKind::ErrorDirective | preprocess::NoteKind::Malformed => {
                NoteKind::BrokenCode
            }
            preprocess::NoteKind::WarningDirective => return None,
        };
        let span = sources.in_main_file(note.span);
        Some(Note {
            kind,
            range: span.start as usize..span.end as usize,
            message: note.message.clone(),
        })
    });
    let broken = unit
        .broken_items()
        .iter()
        .filter(|broken| unit.in_main_file(broken.item));
    let from_declarations = broken.map(|broken| Note {
        kind: kind_of_unread(&broken.reason),
        range: unit.locate(broken.item, unit.item_span(broken.item)).bytes,
        message: format!("{}; this declaration is left out", broken.reason),
    });
    from_directives.chain(from_declarations).collect()
}

/// An editor leaves broken code to the compiler, but only we know of our limits.
pub(crate) fn kind_of_unread(reason: &str) -> NoteKind {
    match limits::is_refusal(reason) {
        true => NoteKind::Limit,
        false => NoteKind::BrokenCode,
    }
}
