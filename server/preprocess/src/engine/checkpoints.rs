//! Leaving checkpoints, and resuming from them.

use super::conditional::Conditional;
use super::{Engine, SharedCaches, State};
use crate::history::{Checkpoint, CheckpointKind, ReadingState};
use crate::reader::Reader;
use crate::{Aside, FileId, Files, Source, Span, Token, Unit};

impl<'a> Engine<'a> {
    #[inline]
    pub(super) fn checkpoint(&mut self, kind: CheckpointKind, offset: u32) {
        let state = &mut self.state;
        if state.conditionals.len() >= u32::BITS as usize {
            return;
        }
        let bit = |bits, open: &Conditional| bits << 1 | u32::from(open.is_in_else);
        let reading = ReadingState {
            kind,
            version: state.macros.version,
            conditionals: state.conditionals.iter().fold(1, bit),
            statement_may_start: state.statement_may_start,
        };
        state.checkpoints.push(Checkpoint {
            offset,
            tokens: state.output.len() as u32,
            asides: state.asides.len() as u32,
            reading,
            follows_line_use: std::mem::take(&mut state.used_line),
        });
    }

    /// Makes an engine that reads parts of `source` again, using the macros of `old`.
    pub fn for_replay(
        old: &Unit,
        source: Source,
        caches: &'a SharedCaches,
        files: &'a dyn Files,
    ) -> Self {
        let mut unit = Unit::new(
            old.file(FileId::MAIN).path.clone(),
            source,
            old.options.clone(),
        );
        unit.history.has_line_directives = old.history.has_line_directives;
        unit.has_missing_header = old.has_missing_header;
        let state = State {
            macros: old.history.macros.clone(),
            ..State::new(unit)
        };
        let end = state.unit.file(FileId::MAIN).source.text().len() as u32;
        Engine {
            is_replay: true,
            ..Engine::new(state, end, caches, files)
        }
    }

    pub fn resume(
        &mut self,
        Checkpoint {
            offset, reading, ..
        }: Checkpoint,
    ) {
        let at_line_start = reading.kind == CheckpointKind::LineStart;
        self.frame.reader = Reader::main(self.main_source().clone(), offset, at_line_start);
        self.state.macros.version = reading.version;
        self.state.statement_may_start = reading.statement_may_start;
        let conditional = |bit| Conditional {
            span: Span::default(),
            is_in_else: reading.conditionals >> bit & 1 == 1,
        };
        self.state.conditionals = (0..reading.conditionals.ilog2())
            .rev()
            .map(conditional)
            .collect();
        self.next_directive = None;
    }

    /// Reads up to the next checkpoint. Returns `None` if the edit turns out to need a full run.
    pub fn next_checkpoint(&mut self) -> Option<Checkpoint> {
        while self.state.checkpoints.is_empty() && !self.is_finished && !self.state.needs_full_runs
        {
            self.step();
        }
        self.state
            .checkpoints
            .pop()
            .filter(|_| !self.state.needs_full_runs)
    }

    pub fn take_output(&mut self) -> (Vec<Token>, Vec<Aside>) {
        let State { output, asides, .. } = &mut self.state;
        (std::mem::take(output), std::mem::take(asides))
    }
}
