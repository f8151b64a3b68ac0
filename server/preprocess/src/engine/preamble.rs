//! Saving the state after a file's leading directives, and starting from it.

use std::sync::Arc;

use super::{Engine, SharedCaches, State};
use crate::{FileId, Files, Options, Source, Token};

/// The state after a file's preamble, which is the run of directives with which it starts.
pub(crate) struct Preamble {
    state: State,
    /// How much of the main file the state covers.
    length: u32,
}

impl Preamble {
    pub fn fits(&self, source: &Source, options: &Arc<Options>, files: &dyn Files) -> bool {
        let unit = &self.state.unit;
        let old = &unit.file(FileId::MAIN).source;
        unit.options == *options
            && old.encoding() == source.encoding()
            && source
                .text()
                .starts_with(&old.text()[..self.length as usize])
            && unit.headers_are_current(files)
    }
}

impl<'a> Engine<'a> {
    pub fn after_preamble(
        preamble: &Preamble,
        source: Source,
        caches: &'a SharedCaches,
        files: &'a dyn Files,
    ) -> Self {
        let mut state = preamble.state.clone();
        state.unit.files[0].source = source;
        Engine::new(state, preamble.length, caches, files)
    }

    /// Obeys the directives that come next, and returns the state after them if it can be reused.
    pub fn read_preamble(&mut self) -> Option<Preamble> {
        let mut length = None;
        while !self.is_finished
            && self
                .frame
                .reader
                .peek()
                .is_some_and(Token::starts_directive)
        {
            self.step();
            if let Some(hash) = self.next_directive {
                self.main_directive(hash);
            }
            length = self.frame.reader.line_break();
        }
        let is_reusable =
            !self.state.needs_full_runs && !self.state.unit.history.has_line_directives;
        let length = length.filter(|_| is_reusable)?;
        Some(Preamble {
            state: self.state.clone(),
            length,
        })
    }
}
