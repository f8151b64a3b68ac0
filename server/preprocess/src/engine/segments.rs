//! Reusing the work done on a header when another translation unit includes it.
//!
//! A *segment* is the part of a header from one `#include` or `#pragma` to the next. The first time
//! that one is read, its output is recorded with the macros that it looked up and those that it
//! defined. Whenever those lookups would give the same answers, the record stands in for reading it.
//! Includes are always obeyed afresh, so a record never depends on another file's text or existence.
//!
//! A record is exact only if the segment used no state but that of [`SegmentKey`] and the macros.
//! Whatever reads or changes other state must call [`Engine::abandon_recording`].

use std::path::Path;
use std::sync::Arc;

use smallvec::SmallVec;

use super::Engine;
use super::conditional::Conditional;
use crate::built_in::INCLUDE_MACROS;
use crate::cache::{Cache, GENERATION_BYTES};
use crate::header::ContentKey;
use crate::macro_table::MacroAccesses;
use crate::{Aside, Dialect, FileId, Flags, Span, Target, Token, limits};

/// How many records of one segment are kept, for different definitions of the macros that it uses.
const VARIANTS: usize = 8;
const LARGEST_RECORD_BYTES: usize = GENERATION_BYTES / 2;

/// Holds each segment's records, the latest first.
pub(super) type SegmentCache = Cache<SegmentKey, Arc<[Arc<Segment>]>>;

/// Everything but the macros that decides how a segment is read.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct SegmentKey {
    content: ContentKey,
    path: Arc<Path>,
    is_system: bool,
    dialect: Dialect,
    target: Target,
    start: Boundary,
}

/// The state at one end of a segment.
#[derive(PartialEq, Eq, Hash)]
struct Boundary {
    /// The index of the header's next token.
    position: usize,
    /// The header's own open conditionals. Their spans name no file, since each unit numbers its own.
    conditionals: SmallVec<[Conditional; 4]>,
    statement_may_start: bool,
    layout: Flags,
}

pub(super) struct Segment {
    macros: MacroAccesses,
    /// All of these lie in the header itself, since a macro's body takes the span of its use.
    output: Box<[Token]>,
    /// Their positions count from the start of `output`.
    asides: Box<[Aside]>,
    end: Boundary,
    work: usize,
    /// How many of the header's conditionals were open at once, at most.
    conditional_depth: usize,
    bytes: usize,
}

fn in_file(conditional: &Conditional, file: FileId) -> Conditional {
    Conditional {
        span: Span {
            file,
            ..conditional.span
        },
        ..*conditional
    }
}

impl Engine<'_> {
    /// Reads the current header up to its next `#include` or `#pragma`, or to its end.
    pub(super) fn read_segment(&mut self) {
        if self.is_at_segment_end() {
            return;
        }
        let Some(key) = self.segment_key() else {
            return self.scan_segment();
        };
        let known = self.caches.segments.get(&key).unwrap_or_default();
        if let Some(segment) = known.iter().find(|segment| self.can_reuse(segment)) {
            return self.reuse(segment);
        }
        if let Some(segment) = self.record_segment() {
            let others = known.iter().take(VARIANTS - 1).cloned();
            let all: Arc<[_]> = std::iter::once(Arc::new(segment)).chain(others).collect();
            let bytes = all.iter().map(|segment| segment.bytes).sum();
            self.caches.segments.insert(key, all, bytes);
        }
    }

    /// Keeps the segment that is being read out of the cache.
    pub(super) fn abandon_recording(&mut self) {
        self.state.macros.abandon_trace();
    }

    fn is_at_segment_end(&self) -> bool {
        let Some((header, position)) = self.frame.reader.place_in_header() else {
            return true;
        };
        self.unread.is_empty()
            && match &header.tokens[position..] {
                [] => true,
                [hash, name, ..] if hash.starts_directive() => matches!(
                    name.text.as_str(),
                    "include" | "include_next" | "import" | "pragma" | INCLUDE_MACROS
                ),
                _ => false,
            }
    }

    fn scan_segment(&mut self) {
        while self.is_in_header() && !self.is_at_segment_end() {
            self.step_in_header();
        }
    }

    fn segment_key(&self) -> Option<SegmentKey> {
        let unit = &self.state.unit;
        // A record does not tell what would change if a missing header defined a macro.
        if !self.unread.is_empty() || self.frame.lines.is_renumbered() || unit.has_missing_header {
            return None;
        }
        let file = unit.file(self.frame.file);
        Some(SegmentKey {
            content: self.frame.reader.place_in_header()?.0.key,
            path: file.path.clone(),
            is_system: file.is_system,
            dialect: unit.options.dialect,
            target: unit.options.target,
            start: self.boundary()?,
        })
    }

    fn boundary(&self) -> Option<Boundary> {
        let own = self
            .state
            .conditionals
            .get(self.frame.outer_conditionals..)?;
        Some(Boundary {
            position: self.frame.reader.place_in_header()?.1,
            conditionals: own.iter().map(|it| in_file(it, FileId::MAIN)).collect(),
            statement_may_start: self.state.statement_may_start,
            layout: self.expansion.layout,
        })
    }

    /// Reads the segment, and returns its record if it can have one.
    fn record_segment(&mut self) -> Option<Segment> {
        let (first_token, earlier_work) = (self.state.output.len(), self.state.work);
        let first_aside = self.state.asides.len();
        self.state.macros.start_trace();
        self.scan_segment();
        let macros = self.state.macros.finish_trace()?;
        let output = &self.state.output[first_token..];
        let asides = self.state.asides[first_aside..].iter();
        let aside_bytes =
            |it: &Aside| size_of::<Aside>() + it.quote.len() + size_of_val(&*it.tokens);
        let bytes = size_of::<Segment>()
            + macros.bytes()
            + size_of_val(output)
            + asides.clone().map(aside_bytes).sum::<usize>();
        if bytes > LARGEST_RECORD_BYTES {
            return None;
        }
        Some(Segment {
            macros,
            output: output.into(),
            asides: asides
                .map(|it| Aside {
                    position: it.position - first_token,
                    ..it.clone()
                })
                .collect(),
            end: self.boundary()?,
            work: self.state.work - earlier_work,
            conditional_depth: self.frame.conditional_depth,
            bytes,
        })
    }

    /// A segment that would pass a limit is read again, so that the note comes at the right place.
    fn can_reuse(&mut self, segment: &Segment) -> bool {
        self.state.work + segment.work <= limits::UNIT_TOKENS
            && self.frame.outer_conditionals + segment.conditional_depth
                <= limits::CONDITIONAL_DEPTH
            && self.state.macros.agrees_with(&segment.macros)
    }

    fn reuse(&mut self, segment: &Segment) {
        let (state, frame, end) = (&mut self.state, &mut self.frame, &segment.end);
        state.macros.apply(&segment.macros);
        state
            .asides
            .extend(segment.asides.iter().map(|aside| Aside {
                position: aside.position + state.output.len(),
                span: Span {
                    file: frame.file,
                    ..aside.span
                },
                ..aside.clone()
            }));
        state
            .output
            .extend(segment.output.iter().map(|&token| Token {
                span: Span {
                    file: frame.file,
                    ..token.span
                },
                ..token
            }));
        state.work += segment.work;
        state.conditionals.truncate(frame.outer_conditionals);
        state
            .conditionals
            .extend(end.conditionals.iter().map(|it| in_file(it, frame.file)));
        state.statement_may_start = end.statement_may_start;
        self.expansion.layout = end.layout;
        frame.reader.seek(end.position);
    }
}
