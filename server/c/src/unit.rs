//! A translation unit.

use crate::*;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// An immutable snapshot of one file with its headers. Cloning is cheap.
#[derive(Clone)]
pub struct Unit {}

/// Where a span lies in the user's text. Tokens from a macro's body lie at the macro's use.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    pub path: Arc<Path>,
    pub in_main_file: bool,
    pub bytes: Range<usize>,
}

#[allow(unused_variables)]
impl Unit {
    /// Every declared function, in order of first declaration.
    pub fn functions(&self) -> &[Function] {
        todo!()
    }
    pub fn function(&self, name: &str) -> Option<&Function> {
        todo!()
    }
    /// File-scope variables, in order of first declaration.
    pub fn globals(&self) -> &[Global] {
        todo!()
    }
    pub fn global(&self, name: &str) -> Option<&Global> {
        todo!()
    }
    /// Resolves an `ExprKind::Global` that occurs in `body`.
    pub fn global_in<'a>(&'a self, body: &'a Body, name: &str) -> Option<&'a Global> {
        todo!()
    }
    /// Parsed on first use. `None` if the function is only declared.
    pub fn body(&self, function: FunctionId) -> Option<&Arc<Body>> {
        todo!()
    }
    /// Changes with the function's tokens and the declarations they use, not with its position.
    pub fn fingerprint(&self, function: FunctionId) -> u128 {
        todo!()
    }
    pub fn items(&self) -> impl Iterator<Item = ItemId> {
        (0..0).map(ItemId)
    }
    /// The distinct identifiers among the item's tokens.
    pub fn mentions(&self, item: ItemId) -> &[Name] {
        todo!()
    }
    pub fn broken_items(&self) -> &[BrokenItem] {
        todo!()
    }
    pub fn in_main_file(&self, item: ItemId) -> bool {
        todo!()
    }
    pub fn in_system_header(&self, item: ItemId) -> bool {
        todo!()
    }
    /// All of the item's tokens.
    pub fn item_span(&self, item: ItemId) -> Span {
        todo!()
    }
    pub fn locate(&self, item: ItemId, span: Span) -> Location {
        todo!()
    }
    /// Whether the span's first token comes from a macro's body, as opposed to its arguments.
    pub fn in_macro_body(&self, item: ItemId, span: Span) -> bool {
        todo!()
    }
    /// The text as the user wrote it.
    pub fn source_text(&self, item: ItemId, span: Span) -> &str {
        todo!()
    }
    /// The tokens after preprocessing, as text.
    pub fn expanded_text(&self, item: ItemId, span: Span) -> String {
        todo!()
    }
    pub fn has_missing_header(&self) -> bool {
        todo!()
    }
    pub fn int_type(&self) -> &Type {
        todo!()
    }
    pub fn size_type(&self) -> &Type {
        todo!()
    }
    pub fn ptrdiff_type(&self) -> &Type {
        todo!()
    }
    pub fn char_type(&self) -> &Type {
        todo!()
    }
}
