//! What a run leaves behind, so that an edit can be followed without another.

use std::sync::Arc;

use crate::macro_table::MacroTable;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum CheckpointKind {
    /// Just past a `;` or a brace, neither of which can join with what follows.
    AfterToken,
    /// At the start of the file, or of the line after a directive.
    LineStart,
    /// At a `#`. Not a place to resume, since a `(` typed here could call a macro named before it.
    BeforeDirective,
    End,
}

/// All that decides how the text after a checkpoint is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ReadingState {
    pub kind: CheckpointKind,
    /// Counts the lasting changes so far: definitions, includes, `__COUNTER__` and the like.
    pub version: u32,
    /// A leading 1, then a bit for each open conditional: whether it is in its `#else`.
    pub conditionals: u32,
    pub statement_may_start: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Checkpoint {
    pub offset: u32,
    /// How many tokens came out before it.
    pub tokens: u32,
    pub reading: ReadingState,
    /// `__LINE__` was used since the checkpoint before.
    pub follows_line_use: bool,
}

#[derive(Clone, Default)]
pub(crate) struct History {
    pub macros: MacroTable,
    /// Empty if every edit needs a full run.
    pub checkpoints: Arc<Vec<Checkpoint>>,
    pub has_line_directives: bool,
}
