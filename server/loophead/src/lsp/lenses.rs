//! The code lens over each function.

use loophead_ide as ide;
use loophead_ide::Finished;
use tower_lsp::lsp_types::{CodeLens, Range};

use super::commands;
use super::document::{OpenDocument, Snapshot, State, Unanswered};
use super::target::Target;
use super::workspace::Workspace;

/// Lenses count proofs, so they wait for current results. The client keeps the old ones meanwhile.
pub async fn lenses(
    workspace: &Workspace,
    open: &OpenDocument,
) -> Result<Vec<CodeLens>, Unanswered> {
    if workspace.settings(open).hides_lenses {
        return Ok(Vec::new());
    }
    let lens = |state: &State, (snapshot, function): (&Snapshot, &Finished)| {
        let lens = ide::lens(&snapshot.document, &function.only_checks());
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
    open.ask(|state| {
        state.is_settled.then(|| {
            state
                .functions()
                .into_iter()
                .map(|it| lens(state, it))
                .collect()
        })
    })
    .await
}
