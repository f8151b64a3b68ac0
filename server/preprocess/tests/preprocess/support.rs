//! Preprocessing snippets, with headers held in memory.

use std::io;
use std::path::Path;
use std::sync::Arc;

use loophead_preprocess::{Files, NoteKind, Options, Preprocessor, Source, Token, Unit};

pub const MAIN: &str = "/project/main.c";

/// Paths and their text.
pub struct Memory<'a>(pub &'a [(&'a str, &'a str)]);

impl Files for Memory<'_> {
    fn read(&self, path: &Path) -> io::Result<Source> {
        let found = self.0.iter().find(|(name, _)| Path::new(name) == path);
        Ok(Source::new(found.ok_or(io::ErrorKind::NotFound)?.1))
    }
}

pub fn run_with(source: Source, headers: &[(&str, &str)], options: Options) -> (Unit, Vec<Token>) {
    Preprocessor::default().run(
        Path::new(MAIN),
        source,
        &Arc::new(options),
        &Memory(headers),
    )
}

pub fn run(text: &str) -> (Unit, Vec<Token>) {
    run_with(Source::new(text), &[], Options::default())
}

pub fn spelled(tokens: &[Token]) -> String {
    tokens
        .iter()
        .map(|token| token.text.as_str())
        .collect::<Vec<_>>()
        .join(" ")
}

pub fn note_kinds(unit: &Unit) -> Vec<NoteKind> {
    unit.notes.iter().map(|note| note.kind).collect()
}

/// `text` gives the tokens `expected` and no note.
#[track_caller]
pub fn check(text: &str, expected: &str) {
    let (unit, tokens) = run(text);
    assert_eq!(spelled(&tokens), expected);
    assert_eq!(unit.notes, []);
}

/// `text` gives the tokens `expected` and one note, which says `message`.
#[track_caller]
pub fn check_noted(text: &str, expected: &str, message: &str) {
    let (unit, tokens) = run(text);
    assert_eq!(spelled(&tokens), expected);
    assert!(
        matches!(&unit.notes[..], [note] if note.message.contains(message)),
        "{:?}",
        unit.notes
    );
}
