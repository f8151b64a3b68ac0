//! Following an edit of the main file without reading all of it again.
//!
//! A run leaves checkpoints. These are places where no macro call is open, so that the whole state
//! fits in a few numbers. After an edit, reading resumes at the last checkpoint before the change.
//! It stops at the first checkpoint after the change that it reaches in the same state as the old
//! run did.

use std::ops::Range;
use std::sync::Arc;

use crate::engine::{Engine, SharedCaches};
use crate::history::{Checkpoint, CheckpointKind};
use crate::{Aside, FileId, Files, Kept, Note, Source, Span, Token, Unit, limits};

/// One run of old tokens, and what replaces it.
#[derive(Clone, Debug)]
pub struct Splice {
    /// Indices into the tokens as they were before the edit.
    pub removed: Range<usize>,
    /// Their spans refer to the new text.
    pub inserted: Vec<Token>,
}

#[derive(Clone, Debug)]
pub struct Edit {
    /// The splices are in order and do not overlap. The first covers the edit. The others cover
    /// later uses of `__LINE__` whose value has changed.
    pub splices: Vec<Splice>,
    /// What to add to the main-file spans of old tokens that follow the first splice.
    pub shift: i32,
    /// An aside, or the text between one and the next token, may have changed.
    pub touches_asides: bool,
}

impl Edit {
    /// Turns the tokens from before the edit into those that a full run would give.
    pub fn apply(&self, tokens: &mut Vec<Token>) {
        let later = self
            .splices
            .first()
            .map_or(tokens.len(), |first| first.removed.end);
        for token in &mut tokens[later..] {
            token.span = token.span.shifted(self.shift);
        }
        for splice in self.splices.iter().rev() {
            tokens.splice(splice.removed.clone(), splice.inserted.iter().copied());
        }
    }
}

/// The edit may affect text far from it, as a changed `#define` does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NeedsFullRun;

impl Unit {
    /// Takes the main file's new text and preprocesses only around what changed. It assumes that no
    /// header has changed. On failure the unit is left untouched.
    pub fn edit(&mut self, source: Source, files: &dyn Files) -> Result<Edit, NeedsFullRun> {
        let old = &self.file(FileId::MAIN).source;
        if old.encoding() != source.encoding() || source.text().len() > limits::FILE_BYTES {
            return Err(NeedsFullRun);
        }
        let kept = source.kept_from(old);
        let change = TextChange::between(old.text().as_bytes(), source.text().as_bytes(), kept);
        let checkpoints = &self.history.checkpoints;
        let before = checkpoints.partition_point(|checkpoint| checkpoint.offset <= change.start);
        let first = last_resumable(&checkpoints[..before])?;

        let caches = SharedCaches::default();
        let mut replay = Replay {
            engine: Engine::for_replay(self, source.clone(), &caches, files),
            old: self,
            shift: change.shift,
            reached: 0,
            token_shift: 0,
            checkpoints: Vec::with_capacity(checkpoints.len() + 8),
            splices: Vec::new(),
            reread: Vec::new(),
            asides: Vec::with_capacity(self.asides.len()),
            touches_asides: false,
        };
        replay.reread_from(first, change.old_end)?;
        while change.moves_lines
            && let Some(user) = replay.next_line_use()
        {
            let start = last_resumable(&checkpoints[..user])?;
            replay.reread_from(start, checkpoints[user].offset)?;
        }
        replay.keep_until(checkpoints.len());
        let (unit, edit) = replay.finish(source)?;
        *self = unit;
        Ok(edit)
    }
}

fn last_resumable(checkpoints: &[Checkpoint]) -> Result<usize, NeedsFullRun> {
    let is_resumable = |checkpoint: &Checkpoint| {
        matches!(
            checkpoint.reading.kind,
            CheckpointKind::AfterToken | CheckpointKind::LineStart
        )
    };
    checkpoints
        .iter()
        .rposition(is_resumable)
        .ok_or(NeedsFullRun)
}

/// The smallest range outside which two texts agree.
struct TextChange {
    start: u32,
    old_end: u32,
    shift: i32,
    moves_lines: bool,
}

impl TextChange {
    fn between(old: &[u8], new: &[u8], kept: Kept) -> TextChange {
        // Whole blocks are compared first, because that is many times faster.
        const BLOCK: usize = 512;
        let [left, right] = [old, new].map(|text| text[kept.start..].chunks_exact(BLOCK));
        let blocks = kept.start + count_equal(left, right) * BLOCK;
        let start = blocks + count_equal(old[blocks..].iter(), new[blocks..].iter());
        let known = kept.end.min(old.len().min(new.len()) - start);
        let [old, new] = [old, new].map(|text| &text[start..text.len() - known]);
        let blocks = count_equal(old.rchunks_exact(BLOCK), new.rchunks_exact(BLOCK)) * BLOCK;
        let (old, new) = (&old[..old.len() - blocks], &new[..new.len() - blocks]);
        let suffix = count_equal(old.iter().rev(), new.iter().rev());
        let lines = |text| memchr::memchr_iter(b'\n', text).count();
        TextChange {
            start: start as u32,
            old_end: (start + old.len() - suffix) as u32,
            shift: new.len() as i32 - old.len() as i32,
            moves_lines: lines(old) != lines(new),
        }
    }
}

fn count_equal<T: PartialEq>(
    left: impl Iterator<Item = T>,
    right: impl Iterator<Item = T>,
) -> usize {
    left.zip(right)
        .take_while(|(left, right)| left == right)
        .count()
}

/// Builds the new history from stretches that are kept and stretches that are read again.
struct Replay<'a> {
    engine: Engine<'a>,
    old: &'a Unit,
    shift: i32,
    /// How many old checkpoints have been kept or replaced.
    reached: usize,
    token_shift: i32,
    checkpoints: Vec<Checkpoint>,
    splices: Vec<Splice>,
    /// For each splice, the bytes of old text that were read again.
    reread: Vec<Range<u32>>,
    asides: Vec<Aside>,
    touches_asides: bool,
}

impl Replay<'_> {
    fn keep_until(&mut self, end: usize) {
        let shift = if self.splices.is_empty() {
            0
        } else {
            self.shift
        };
        let (before, kept) = self.old.history.checkpoints[..end].split_at(self.reached);
        let from = before.last().map_or(0, |it| it.asides);
        let to = kept.last().map_or(from, |it| it.asides);
        let earlier = self.asides.len() as u32;
        let asides = self.old.asides[from as usize..to as usize].iter();
        self.asides.extend(asides.map(|old| Aside {
            position: old.position.wrapping_add_signed(self.token_shift as isize),
            span: old.span.shifted(shift),
            ..old.clone()
        }));
        self.checkpoints.extend(kept.iter().map(|old| Checkpoint {
            offset: old.offset.wrapping_add_signed(shift),
            tokens: old.tokens.wrapping_add_signed(self.token_shift),
            asides: old.asides - from + earlier,
            ..*old
        }));
        self.reached = end;
    }

    fn next_line_use(&self) -> Option<usize> {
        let later = &self.old.history.checkpoints[self.reached..];
        Some(
            self.reached
                + later
                    .iter()
                    .position(|checkpoint| checkpoint.follows_line_use)?,
        )
    }

    /// Reads the new text from the old checkpoint `first`, until it reaches an old checkpoint in
    /// the same state as before. That checkpoint's old offset must be at least `past`.
    fn reread_from(&mut self, first: usize, past: u32) -> Result<(), NeedsFullRun> {
        if first + 1 < self.reached {
            return Err(NeedsFullRun);
        }
        self.keep_until(first + 1);
        let old = &self.old.history.checkpoints;
        let start = *self.checkpoints.last().ok_or(NeedsFullRun)?;
        self.engine.resume(start);
        let last = loop {
            let mut met = self.engine.next_checkpoint().ok_or(NeedsFullRun)?;
            met.tokens += start.tokens;
            met.asides += start.asides;
            self.checkpoints.push(met);
            if let Some(last) = self.counterpart(met, past) {
                break last;
            }
        };
        let removed = old[first].tokens as usize..old[last].tokens as usize;
        let (inserted, asides) = self.engine.take_output();
        let position = start.tokens as usize;
        self.touches_asides |= !asides.is_empty()
            || old[first].asides < old[last].asides
            || self.asides.last().is_some_and(|it| it.position == position);
        self.asides.extend(asides.into_iter().map(|it| Aside {
            position: it.position + position,
            ..it
        }));
        self.token_shift += inserted.len() as i32 - removed.len() as i32;
        self.splices.push(Splice { removed, inserted });
        self.reread.push(old[first].offset..old[last].offset);
        self.reached = last + 1;
        Ok(())
    }

    /// Returns the index of the old checkpoint that has the same place and state as `met`. The old
    /// tokens after it are still right.
    fn counterpart(&self, met: Checkpoint, past: u32) -> Option<usize> {
        let offset = met
            .offset
            .checked_add_signed(-self.shift)
            .filter(|&offset| offset >= past)?;
        let later = &self.old.history.checkpoints[self.reached..];
        let first = later.partition_point(|old| old.offset < offset);
        let mut candidates = later[first..].iter().take_while(|old| old.offset == offset);
        Some(self.reached + first + candidates.position(|old| old.reading == met.reading)?)
    }

    /// Moves a span of the old text to the new text. Returns `None` if it was in a stretch that has
    /// been read again.
    fn carry(&self, span: Span) -> Option<Span> {
        if span.file != FileId::MAIN || span.start < self.reread[0].start {
            return Some(span);
        }
        let is_replaced = self
            .reread
            .iter()
            .any(|stretch| stretch.contains(&span.start));
        (!is_replaced).then(|| span.shifted(self.shift))
    }

    /// Moves indices of the old tokens to the new. Returns `None` if a splice touches them.
    fn carry_tokens(&self, tokens: &Range<usize>) -> Option<Range<usize>> {
        let mut moved = tokens.clone();
        for Splice { removed, inserted } in &self.splices {
            if removed.end < tokens.start {
                let shift = |at: usize| at + inserted.len() - removed.len();
                moved = shift(moved.start)..shift(moved.end);
            } else if removed.start <= tokens.end {
                return None;
            }
        }
        Some(moved)
    }

    fn finish(mut self, source: Source) -> Result<(Unit, Edit), NeedsFullRun> {
        let mut unit = self.old.clone();
        if !unit.doubted.is_empty() {
            for doubted in Arc::make_mut(&mut unit.doubted) {
                doubted.tokens = self.carry_tokens(&doubted.tokens).ok_or(NeedsFullRun)?;
            }
        }
        unit.files[0].source = source;
        for file in &mut unit.files {
            file.included_at = file.included_at.and_then(|span| self.carry(span));
        }

        let carry_note = |note: Note| {
            Some(Note {
                span: self.carry(note.span)?,
                ..note
            })
        };
        unit.notes = unit.notes.into_iter().filter_map(carry_note).collect();
        unit.skipped = unit
            .skipped
            .into_iter()
            .filter_map(|span| self.carry(span))
            .collect();
        unit.has_openmp |= self.engine.state.unit.has_openmp;
        unit.notes.append(&mut self.engine.state.unit.notes);
        unit.skipped.append(&mut self.engine.state.unit.skipped);
        if unit.notes.len() >= limits::NOTES {
            return Err(NeedsFullRun);
        }
        unit.sort_notes();
        unit.skipped.sort();
        unit.asides = self.asides.into();
        unit.history.checkpoints = Arc::new(self.checkpoints);
        Ok((
            unit,
            Edit {
                splices: self.splices,
                shift: self.shift,
                touches_asides: self.touches_asides,
            },
        ))
    }
}
