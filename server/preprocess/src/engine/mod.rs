//! The main loop: takes tokens from the open files, obeys directives and expands macros.

mod annotation;
mod arguments;
mod asides;
mod checkpoints;
mod conditional;
mod directive;
mod doubts;
mod expand;
mod expression;
mod include;
mod preamble;
mod segments;
mod special;
mod substitute;
mod trigraphs;

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::header::HeaderCache;
use crate::history::{Checkpoint, CheckpointKind};
use crate::macro_table::MacroTable;
use crate::macros::Macro;
use crate::reader::Reader;
use crate::source::too_large;
use crate::{
    Aside, FileId, Files, Flags, Note, NoteKind, Source, Span, Symbol, Token, TokenKind, Unit,
    known, limits,
};
use conditional::Conditional;
use doubts::Doubts;
use expand::Expansion;
use include::Includes;
pub(crate) use preamble::Preamble;
use segments::SegmentCache;
use special::LineCounter;

/// The work on headers that translation units share.
#[derive(Default)]
pub(crate) struct SharedCaches {
    headers: HeaderCache,
    segments: SegmentCache,
}

impl SharedCaches {
    pub fn clear(&self) {
        self.headers.clear();
        self.segments.clear();
    }
}

/// The state that lasts from one line to the next.
#[derive(Clone)]
pub(crate) struct State {
    pub unit: Unit,
    output: Vec<Token>,
    asides: Vec<Aside>,
    macros: MacroTable,
    pushed_macros: FxHashMap<Symbol, Vec<Option<Arc<Macro>>>>,
    conditionals: Vec<Conditional>,
    includes: Includes,
    doubts: Doubts,
    counter: u32,
    checkpoints: Vec<Checkpoint>,
    /// `__LINE__` was used in the main file since the last checkpoint.
    used_line: bool,
    statement_may_start: bool,
    /// Something happened that checkpoints do not record, so every edit of this unit needs a full
    /// run.
    needs_full_runs: bool,
    /// How many tokens have been handled so far. The limits on tokens apply to this count.
    work: usize,
}

impl State {
    fn new(unit: Unit) -> State {
        State {
            includes: Includes::new(&unit.options),
            unit,
            output: Vec::new(),
            asides: Vec::new(),
            macros: MacroTable::default(),
            pushed_macros: FxHashMap::default(),
            conditionals: Vec::new(),
            doubts: Doubts::default(),
            counter: 0,
            checkpoints: Vec::new(),
            used_line: false,
            statement_may_start: false,
            needs_full_runs: false,
            work: 0,
        }
    }
}

/// A file being read.
struct Frame {
    file: FileId,
    reader: Reader,
    /// The index of the folder in which `#include_next` starts its search.
    next_folder: Option<usize>,
    /// How many conditionals were open when the file was entered.
    outer_conditionals: usize,
    /// How many of its own conditionals have been open at once, at most.
    conditional_depth: usize,
    lines: LineCounter,
}

impl Frame {
    fn new(file: FileId, reader: Reader) -> Frame {
        Frame {
            file,
            reader,
            next_folder: None,
            outer_conditionals: 0,
            conditional_depth: 0,
            lines: LineCounter::default(),
        }
    }
}

pub(crate) struct Engine<'a> {
    pub state: State,
    caches: &'a SharedCaches,
    files: &'a dyn Files,
    frame: Frame,
    includers: Vec<Frame>,
    /// The tokens of an unclosed macro call, in reverse order. They will be read again as ordinary
    /// text.
    unread: Vec<Token>,
    /// The `#` of a main-file directive that has been read but not obeyed. Obeying it is a separate
    /// step, so that a replay can stop at the checkpoint before it.
    next_directive: Option<Token>,
    expansion: Expansion,
    /// Part of an old unit is being read again after an edit. Any lasting change, such as a
    /// `#define`, then forces a full run.
    is_replay: bool,
    is_finished: bool,
}

impl<'a> Engine<'a> {
    fn new(state: State, offset: u32, caches: &'a SharedCaches, files: &'a dyn Files) -> Self {
        let source = state.unit.file(FileId::MAIN).source.clone();
        let fits = source.text().len() <= limits::FILE_BYTES;
        let reader = if fits {
            Reader::main(source, offset, true)
        } else {
            Reader::main(Source::default(), 0, true)
        };
        let mut engine = Engine {
            state,
            caches,
            files,
            frame: Frame::new(FileId::MAIN, reader),
            includers: Vec::new(),
            unread: Vec::new(),
            next_directive: None,
            expansion: Expansion::default(),
            is_replay: false,
            is_finished: false,
        };
        if !fits {
            engine.give_up(Span::default(), too_large());
        }
        engine
    }

    pub fn at_start(unit: Unit, caches: &'a SharedCaches, files: &'a dyn Files) -> Self {
        let mut engine = Engine::new(State::new(unit), 0, caches, files);
        engine.define_special_macros();
        engine.enter_predefined_macros();
        engine.leave_includes();
        engine.checkpoint(CheckpointKind::LineStart, 0);
        engine
    }

    pub fn finish(mut self) -> (Unit, Vec<Token>) {
        while !self.is_finished {
            self.step();
        }
        self.end_choices(0);
        let (output, asides) = self.take_output();
        let state = &mut self.state;
        if !state.needs_full_runs {
            state.checkpoints.shrink_to_fit();
            state.unit.history.macros = state.macros.clone();
            state.unit.history.checkpoints = Arc::new(std::mem::take(&mut state.checkpoints));
        }
        self.read_contract_headers();
        let mut unit = self.state.unit;
        unit.asides = asides.into();
        unit.sort_notes();
        (unit, output)
    }

    /// Handles one token, macro use or directive of the main file, with all that it includes.
    #[inline]
    fn step(&mut self) {
        if let Some(hash) = self.next_directive {
            return self.main_directive(hash);
        }
        let is_fresh = self.unread.is_empty();
        let Some(token) = self.next_from_file() else {
            self.close_conditionals();
            self.checkpoint(CheckpointKind::End, self.main_source().text().len() as u32);
            self.is_finished = true;
            return;
        };
        if token.starts_directive() {
            self.expansion.forget_layout();
            self.checkpoint(CheckpointKind::BeforeDirective, token.span.start);
            self.next_directive = Some(token);
            return;
        }
        self.text(token);
        if is_fresh
            && matches!(
                token.text,
                known::SEMICOLON | known::OPEN_BRACE | known::CLOSE_BRACE
            )
        {
            self.checkpoint(CheckpointKind::AfterToken, token.span.end);
        }
        self.leave_includes();
    }

    fn main_directive(&mut self, hash: Token) {
        self.next_directive = None;
        self.directive(hash);
        self.leave_includes();
        if let Some(offset) = self.frame.reader.line_break() {
            self.checkpoint(CheckpointKind::LineStart, offset);
        }
    }

    /// Reads all open headers to their ends.
    #[inline]
    fn leave_includes(&mut self) {
        self.read_headers_above(0);
    }

    /// Reads on until only `depth` headers are open.
    #[inline]
    fn read_headers_above(&mut self, depth: usize) {
        while self.includers.len() > depth && !self.is_finished {
            self.read_segment();
            if self.includers.len() > depth && !self.is_finished {
                self.step_in_header();
            }
        }
    }

    #[inline]
    fn is_in_header(&self) -> bool {
        !self.includers.is_empty() && !self.is_finished
    }

    fn step_in_header(&mut self) {
        match self.next_from_file() {
            Some(token) if token.starts_directive() => self.directive(token),
            Some(token) => self.text(token),
            None => self.leave_file(),
        }
    }

    #[inline]
    fn text(&mut self, token: Token) {
        self.noting_doubts(token, |this| this.expand_or_emit(token));
    }

    #[inline]
    fn expand_or_emit(&mut self, token: Token) {
        let is_macro =
            token.kind == TokenKind::Identifier && self.state.macros.get(token.text).is_some();
        if is_macro || token.has(Flags::ANNOTATION_MACRO) {
            self.expand_use(token);
        } else if token.has(Flags::ANNOTATION) {
            self.comment(token);
        } else {
            let token = self.expansion.lay_out(token);
            self.emit(token);
        }
    }

    #[inline]
    fn emit(&mut self, mut token: Token) {
        if matches!(token.kind, TokenKind::String | TokenKind::Character) {
            token.text = trigraphs::replace(token.text, &self.state.unit.options.dialect);
        }
        self.state.statement_may_start = annotation::may_precede_statement(&token);
        self.state.output.push(token);
    }

    #[inline]
    fn next_from_file(&mut self) -> Option<Token> {
        let token = self.unread.pop().or_else(|| self.frame.reader.next())?;
        self.state.work += 1;
        if self.state.work > limits::UNIT_TOKENS {
            self.stop_for_length(token.span);
            return None;
        }
        Some(token)
    }

    fn peek_in_file(&self) -> Option<&Token> {
        self.unread.last().or(self.frame.reader.peek())
    }

    #[cold]
    fn stop_for_length(&mut self, span: Span) {
        let limit = limits::UNIT_TOKENS;
        self.give_up(
            span,
            format!("the rest is not read: the file passes the limit of {limit} tokens"),
        );
    }

    /// Ends the whole run at a limit.
    fn give_up(&mut self, span: Span, message: String) {
        if !self.is_finished {
            self.state.unit.notes.push(Note {
                kind: NoteKind::Limit,
                span,
                message,
            });
        }
        self.require_full_runs();
        self.is_finished = true;
    }

    /// Records that something happened for which neither checkpoints nor segments can account.
    fn require_full_runs(&mut self) {
        self.state.needs_full_runs = true;
        self.abandon_recording();
    }

    fn note(&mut self, kind: NoteKind, span: Span, message: impl Into<String>) {
        self.abandon_recording();
        let notes = &mut self.state.unit.notes;
        if notes.len() >= limits::NOTES || self.is_finished {
            self.state.needs_full_runs = true;
            // Past the limit, the latest note on a missing header and the latest on a limit are
            // still kept. They tell the analysis how far down the file code may be missing.
            if self.is_finished || !matches!(kind, NoteKind::MissingHeader | NoteKind::Limit) {
                return;
            }
            notes
                .extract_if(limits::NOTES.., |it| it.kind == kind)
                .for_each(drop);
        }
        let note = Note {
            kind,
            span,
            message: message.into(),
        };
        if !notes.contains(&note) {
            notes.push(note);
        }
    }

    /// Must be called before a change that outlasts its line, such as an `#include`. Returns false
    /// during a replay, when the change must not be made.
    #[must_use]
    fn begin_lasting_change(&mut self) -> bool {
        self.abandon_recording();
        self.begin_definition()
    }

    /// Does as `begin_lasting_change` for a `#define` or `#undef`, which a segment's record can
    /// hold.
    #[must_use]
    fn begin_definition(&mut self) -> bool {
        self.state.macros.version += 1;
        self.state.needs_full_runs |= self.is_replay;
        !self.is_replay
    }

    fn main_source(&self) -> &Source {
        &self.state.unit.file(FileId::MAIN).source
    }

    fn current_path(&self) -> &Path {
        &self.state.unit.file(self.frame.file).path
    }
}
