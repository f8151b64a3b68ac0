//! The code actions that accept contracts, which may edit a header.

use loophead_ide::{Acceptance, Insertion, Style, TextEdit};
use loophead_preprocess::normalize_path;
use tower_lsp::lsp_types::{
    self as lsp, CodeAction, CodeActionKind, OptionalVersionedTextDocumentIdentifier, Url,
};

use super::text::Text;
use super::workspace::Workspace;

/// A document that is not saved yet may be edited too.
pub const STYLE: Style = Style {
    prefers_attributes: false,
    may_edit: &|path| !path.exists() || crate::output_file::is_writable(path),
};

/// No document's state may be locked.
pub fn convert(workspace: &Workspace, acceptances: Vec<Acceptance>) -> Vec<CodeAction> {
    let action = |Acceptance {
                      title,
                      mut insertions,
                  }| {
        insertions.sort_by(|first, second| first.path.cmp(&second.path));
        let files = insertions.chunk_by(|first, second| first.path == second.path);
        let files: Option<_> = files.map(|it| file_edit(workspace, it)).collect();
        Some(CodeAction {
            title,
            kind: Some(CodeActionKind::REFACTOR),
            edit: Some(workspace.peer.edit_of_files(files?)),
            ..CodeAction::default()
        })
    };
    acceptances.into_iter().filter_map(action).collect()
}

/// `None` if the file is open, and has changed since it was analysed.
fn file_edit(
    workspace: &Workspace,
    insertions: &[Insertion],
) -> Option<(OptionalVersionedTextDocumentIdentifier, Vec<lsp::TextEdit>)> {
    let Insertion { path, source, .. } = insertions.first()?;
    let edit = |it: &Insertion| TextEdit {
        range: it.at..it.at,
        replacement: it.text.clone(),
    };
    let edits = insertions.iter().map(edit).collect();
    let mut documents = workspace.documents().into_iter();
    let Some(open) = documents.find(|it| normalize_path(&it.path) == **path) else {
        let uri = Url::from_file_path(path).ok()?;
        let edits = Text::new(source.text().to_owned()).edits(edits);
        return Some((
            OptionalVersionedTextDocumentIdentifier { uri, version: None },
            edits,
        ));
    };
    let is_current = open.source().text() == source.text();
    let state = open.state();
    let identifier = OptionalVersionedTextDocumentIdentifier::new(open.uri.clone(), state.version);
    is_current.then(|| (identifier, state.text.edits(edits)))
}
