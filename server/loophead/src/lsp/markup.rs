//! Markdown in the two forms that clients take.

use tower_lsp::lsp_types::{MarkupContent, MarkupKind};

pub fn markdown(value: String) -> MarkupContent {
    MarkupContent {
        kind: MarkupKind::Markdown,
        value,
    }
}

/// Drops emphasis and escapes, which occur only outside code.
pub fn plain_text(markdown: &str) -> MarkupContent {
    let mut plain = String::new();
    let mut in_code = false;
    let mut letters = markdown.chars();
    while let Some(letter) = letters.next() {
        in_code ^= letter == '`';
        match letter {
            '*' if !in_code => {}
            '\\' if !in_code => plain.extend(letters.next()),
            _ => plain.push(letter),
        }
    }
    MarkupContent {
        kind: MarkupKind::PlainText,
        value: plain,
    }
}
