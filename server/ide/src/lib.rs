//! Internal: all wording. Hints, hovers, diagnostics and actions, as plain data.
//!
//! A [`Host`] opens a file as a [`Document`] and analyses it. Each feature is then a function of
//! the document and one function's results. Positions are byte offsets into the document's text.

mod accepting;
mod actions;
mod annotations;
mod comparison;
mod completion;
mod diagnostics;
mod document;
mod finished;
mod fixes;
mod hints;
mod host;
mod hover;
mod invariants;
mod lens;
mod loops;
mod places;
mod project;
mod readings;
mod results;
pub mod text;
mod view;
mod wording;

pub use accepting::{
    Acceptance, Inferred, Insertion, Owners, Refusal, Style, accept, contract_actions,
};
pub use actions::{Action, Effect, actions, pin, switch_actions};
pub use annotations::acsl_annotations;
pub use comparison::{
    AdoptButtons, Comparison, Row, Table, compare, comparison_page, comparison_table,
    is_comparison_page,
};
pub use completion::{Completion, CompletionKind, completions, domain_explanation};
pub use diagnostics::{Diagnostic, Severity, diagnostics, file_diagnostics};
pub use document::{Document, Input, Standing};
pub use finished::{Finished, Wording, analyse};
pub use hints::{Hint, HintKind, HintSettings, hints};
pub use host::{Host, Progress};
pub use hover::{Hover, hover};
pub use invariants::{Described, described, invariant_actions, invariant_hints, invariant_hover};
pub use lens::{Lens, lens, waiting_lens};
pub use loophead_c::Location;
pub use loophead_function::FunctionSettings;
pub use loophead_function::facts::{Bounds, Number};
pub use loophead_mir::CheckKind;
pub use loophead_program::{
    Analyser, Detail, FunctionPlace, InferredInvariant, OutsideNames, Provisional, Request,
    SettingsLookup, Status, Store, poll,
};
pub use loophead_strategies::{Cancelled, DomainChoice, DomainKind, Strategy};
pub use loophead_triage::Verdict;
pub use project::{Project, ProjectRequest, Stage, Step, Watch};
pub use results::*;
pub use text::TextEdit;
pub use view::View;
