//! From spans of tokens back to the user's text.

use crate::{ItemId, Span, Unit};
use loophead_preprocess::{self as preprocess, FileId, Flags};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// Where a span lies in the user's text. Tokens from a macro's body lie at the macro's use.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Location {
    pub path: Arc<Path>,
    pub in_main_file: bool,
    pub bytes: Range<usize>,
}

impl Unit {
    pub fn in_main_file(&self, item: ItemId) -> bool {
        self.item(item).tokens()[0].span.file == FileId::MAIN
    }

    pub fn in_system_header(&self, item: ItemId) -> bool {
        self.sources
            .file(self.item(item).tokens()[0].span.file)
            .is_system
    }

    /// All of the item's tokens.
    pub fn item_span(&self, item: ItemId) -> Span {
        Span::of(0..self.item(item).tokens().len())
    }

    /// The span as bytes of one of the files in `preprocessed`.
    pub fn source_span(&self, item: ItemId, span: Span) -> preprocess::Span {
        self.placed(item).source_span(span)
    }

    pub fn locate(&self, item: ItemId, span: Span) -> Location {
        self.location(self.source_span(item, span))
    }

    pub fn location(&self, span: preprocess::Span) -> Location {
        Location {
            path: self.sources.file(span.file).path.clone(),
            in_main_file: span.file == FileId::MAIN,
            bytes: span.range(),
        }
    }

    /// Whether the span's first token comes from a macro's body, as opposed to its arguments.
    pub fn in_macro_body(&self, item: ItemId, span: Span) -> bool {
        self.item(item).tokens_in(span)[0].has(Flags::MACRO_BODY)
    }

    /// The text as the user wrote it.
    pub fn source_text(&self, item: ItemId, span: Span) -> &str {
        let span = self.source_span(item, span);
        self.sources
            .file(span.file)
            .source
            .text()
            .get(span.range())
            .unwrap_or("")
    }

    /// The tokens after preprocessing, as text.
    pub fn expanded_text(&self, item: ItemId, span: Span) -> String {
        let mut text = String::new();
        for token in self.item(item).tokens_in(span) {
            let is_word = |it: char| it.is_alphanumeric() || it == '_';
            let would_join = text.ends_with(is_word) && token.text.as_str().starts_with(is_word);
            if would_join
                || (!text.is_empty() && token.has(Flags::SPACE_BEFORE | Flags::LINE_START))
            {
                text.push(' ');
            }
            text.push_str(token.text.as_str());
        }
        text
    }
}
