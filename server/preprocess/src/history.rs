//! What a run of the preprocessor records, so that an edit can be followed without a full run.

use std::sync::Arc;

use crate::macro_table::MacroTable;

/// Where in the main file a checkpoint stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum CheckpointKind {
    /// It is just after a `;` or a brace. Nothing typed there can become a part of that token.
    AfterToken,
    /// It is at the start of the file, or of the line after a directive.
    LineStart,
    /// It is at the `#` of a directive. Reading may stop here but cannot resume here, because a `(`
    /// typed before the `#` could turn an earlier name into a macro call.
    BeforeDirective,
    End,
}

/// The preprocessor's state at a checkpoint. The same text, read from an equal state, gives the
/// same tokens.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ReadingState {
    pub kind: CheckpointKind,
    /// The version of the macro table. It also grows with each other change that outlasts its line,
    /// such as an `#include` or a use of `__COUNTER__`.
    pub version: u32,
    /// The open conditionals, as a 1 bit followed by one bit for each. That bit is set if the
    /// conditional has reached its `#else`.
    pub conditionals: u32,
    /// Whether a `//@ assert` comment is allowed here.
    pub statement_may_start: bool,
}

/// A place in the main file where no macro call is open.
#[derive(Clone, Copy)]
pub(crate) struct Checkpoint {
    pub offset: u32,
    /// How many tokens were output before it.
    pub tokens: u32,
    /// How many asides come before it.
    pub asides: u32,
    pub reading: ReadingState,
    /// `__LINE__` was used between the previous checkpoint and this one.
    pub follows_line_use: bool,
}

#[derive(Clone, Default)]
pub(crate) struct History {
    pub macros: MacroTable,
    /// This is empty if every edit needs a full run.
    pub checkpoints: Arc<Vec<Checkpoint>>,
    pub has_line_directives: bool,
}
