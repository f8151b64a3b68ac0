//! Reads a row of top-level items.

use crate::ItemId;
use crate::declarations::ItemDeclarations;
use crate::file_scope::FileScope;
use crate::item::{Item, ItemCaches, PlacedItem};
use crate::marks::Loans;
use crate::pack::PackState;
use crate::parser::{ItemContext, Parser, Scopes};
use crate::pragma;
use loophead_preprocess::{self as preprocess, Aside, Token};
use std::sync::Arc;

/// The tokens of a unit, or those of its contract headers.
pub(crate) struct ItemReader<'a> {
    pub sources: &'a preprocess::Unit,
    pub tokens: &'a Arc<Vec<Token>>,
    pub asides: &'a [Aside],
    pub loans: &'a Loans,
    /// The number of the first item.
    pub first_item: usize,
}

impl ItemReader<'_> {
    /// Reads all the items. `declare` puts what each declares into the file's scope.
    pub fn read(
        &self,
        file: &mut FileScope,
        mut declare: impl FnMut(&mut FileScope, ItemId, &PlacedItem, ItemDeclarations),
    ) -> Vec<PlacedItem> {
        let mut items = Vec::new();
        let mut pack = Arc::new(PackState::default());
        let mut scopes = Scopes::default();
        let mut start = 0;
        while start < self.tokens.len() {
            let id = ItemId((self.first_item + items.len()) as u32);
            let context = ItemContext {
                file,
                sources: self.sources,
                item: id,
                pack: &pack,
                indentation: &|_| None,
                asides: self.asides,
                first_token: start,
                loans: self.loans,
            };
            let external = Parser::new(context, &self.tokens[start..], &mut scopes).external();
            let item = Arc::new(Item {
                buffer: self.tokens.clone(),
                range: start..start + external.length,
                pack: pack.clone(),
                definition: external.definition,
                last_parse: None,
                caches: ItemCaches::default(),
            });
            if pragma::reaches_beyond(item.tokens()) {
                Arc::make_mut(&mut pack).advance(item.tokens());
            }
            let placed = PlacedItem {
                item,
                first_token: start,
                shift: 0,
            };
            declare(file, id, &placed, external.declarations);
            items.push(placed);
            start += external.length;
        }
        items
    }
}
