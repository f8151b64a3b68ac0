//! The code lens over each function.

use std::time::Duration;

use loophead_ide as ide;
use loophead_ide::Finished;
use tower_lsp::lsp_types::{CodeLens, Range};

use super::commands;
use super::document::{OpenDocument, State, Unanswered};
use super::snapshot::Snapshot;
use super::target::Target;
use super::workspace::Workspace;

/// How long a request waits for the index, so that a quick one makes no lens flicker.
const INDEX_PATIENCE: Duration = Duration::from_secs(1);

/// Lenses count proofs, so they wait for current results. The client keeps the old ones meanwhile.
pub async fn lenses(
    workspace: &Workspace,
    open: &OpenDocument,
) -> Result<Vec<CodeLens>, Unanswered> {
    if workspace.settings(open).hides_lenses {
        return Ok(Vec::new());
    }
    let lens = |state: &State, (snapshot, function): (&Snapshot, &Finished)| {
        let lens = match snapshot.awaits_index(function) {
            true => ide::waiting_lens(&function.only_checks()),
            false => ide::lens(&snapshot.document, &function.only_checks()),
        };
        // Above the return type, where that has a line of its own.
        let start = state
            .text
            .position(function.range.start.min(lens.range.start));
        let command = Target::function(open, function.name()).command(lens.title, commands::PICK);
        CodeLens {
            range: Range::new(start, start),
            command: Some(command),
            data: None,
        }
    };
    let version = open.state().version;
    let is_final = |state: &mut State| {
        let is_waiting = |it: &(&Snapshot, &Finished)| it.0.awaits_index(it.1);
        match state.is_closed || state.version != version {
            true => Some(Err(Unanswered::TextChanged)),
            false => {
                (state.is_settled && !state.functions().iter().any(is_waiting)).then_some(Ok(()))
            }
        }
    };
    tokio::time::timeout(INDEX_PATIENCE, open.wait(is_final))
        .await
        .unwrap_or(Ok(()))?;
    open.ask(|state| {
        let lenses = || {
            state
                .functions()
                .into_iter()
                .map(|it| lens(state, it))
                .collect()
        };
        state.is_settled.then(lenses)
    })
    .await
}
