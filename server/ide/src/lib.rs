//! Internal: hints, hovers, diagnostics and actions as plain data.
//!
//! A [`Host`] opens a file as a [`Document`] and analyses it. Each feature is then a function of
//! the document and one function's results. Positions are byte offsets into the document's text.

mod actions;
mod annotations;
mod comparison;
mod diagnostics;
mod document;
mod hints;
mod host;
mod hover;
mod lens;
mod loops;
pub mod text;

pub use actions::{Action, Effect, actions, pin, switch_actions};
pub use annotations::acsl_annotations;
pub use comparison::{
    AdoptButtons, Row, Table, comparison_page, comparison_table, is_comparison_page,
};
pub use diagnostics::{Diagnostic, Severity, diagnostics, file_diagnostics};
pub use document::{Document, Standing};
pub use hints::{Hint, HintKind, HintSettings, hints};
pub use host::{Host, Progress};
pub use hover::{Hover, hover};
pub use lens::{Lens, lens};
pub use text::TextEdit;
