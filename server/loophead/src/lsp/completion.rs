//! Completion inside `// loophead:` comments.

use loophead_ide::{Completion, CompletionKind, completions};
use tower_lsp::lsp_types::*;

use super::document::OpenDocument;

/// Editors do not complete words in a comment unless one of these is typed.
pub const TRIGGERS: [&str; 6] = [" ", ":", "(", "=", ">", "."];

pub fn complete(open: &OpenDocument, position: Position) -> Option<CompletionResponse> {
    let state = open.state();
    let unit = state.last_parse.as_ref().map(|it| &it.unit);
    let (typed, words) = completions(state.text.as_str(), state.text.offset(position), unit)?;
    let range = state.text.range(&typed);
    let item = |(place, completion): (usize, Completion)| CompletionItem {
        text_edit: Some(TextEdit::new(range, completion.word.clone()).into()),
        label: completion.word,
        kind: Some(match completion.kind {
            CompletionKind::Keyword => CompletionItemKind::KEYWORD,
            CompletionKind::Function => CompletionItemKind::FUNCTION,
            CompletionKind::Parameter => CompletionItemKind::VARIABLE,
            CompletionKind::Field => CompletionItemKind::FIELD,
            CompletionKind::Setting => CompletionItemKind::PROPERTY,
            CompletionKind::Value => CompletionItemKind::ENUM_MEMBER,
        }),
        detail: Some(completion.form).filter(|it| !it.is_empty()),
        documentation: Some(completion.documentation.to_owned())
            .filter(|it| !it.is_empty())
            .map(Documentation::String),
        sort_text: Some(format!("{place:04}")),
        ..CompletionItem::default()
    };
    Some(Vec::from_iter(words.into_iter().enumerate().map(item)).into())
}
