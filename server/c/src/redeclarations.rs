//! A name's declarations one by one, which `functions` and `globals` have merged.

use crate::marks::Loans;
use crate::parser::{ItemContext, Parser, Scopes};
use crate::{ItemId, Span, Type, Unit};
use loophead_preprocess::{Symbol, Token};

impl Unit {
    /// The items that declare a function, a variable or a typedef of this name, in order.
    pub fn declarations_of(&self, name: &str) -> impl Iterator<Item = ItemId> {
        self.file.items_declaring(Symbol::new(name))
    }

    /// The functions and variables of one item: the span of each name, and its type as written there.
    pub fn declared_in(&self, item: ItemId) -> Vec<(Span, Type)> {
        let context = ItemContext {
            file: &self.file,
            sources: &self.sources,
            item,
            pack: &self.item(item).pack,
            indentation: &|_| None,
            asides: &[],
            first_token: 0,
            loans: &Loans::default(),
        };
        let external = Parser::new(context, self.tokens(item), &mut Scopes::default()).external();
        let declared = external.declarations.declared.into_iter();
        declared.map(|it| (it.span, it.ty)).collect()
    }

    /// The item's tokens. Their own spans may be outdated; `source_span` gives the present ones.
    pub fn tokens(&self, item: ItemId) -> &[Token] {
        self.item(item).tokens()
    }
}
