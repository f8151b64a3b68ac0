//! A unit's annotations, and the names that their texts may use.

use crate::declarations::Binding;
use crate::parser::{ItemContext, Parser, Scopes};
use crate::{Annotated, Annotation, AnnotationId, ItemId, Location, Type, Unit};
use loophead_preprocess::{Flags, Symbol, Token, TokenKind};
use std::sync::Arc;

/// The place from which all of the file's scope can be seen.
const END_OF_FILE: ItemId = ItemId(u32::MAX);

impl Unit {
    /// Every annotation in the unit, with what it describes.
    pub fn annotations(&self) -> impl Iterator<Item = (&Arc<Annotation>, Annotated)> {
        self.functions().iter().flat_map(|function| {
            let annotations = function.annotations.iter();
            annotations.map(|it| (it, Annotated::Function(function.ty.clone())))
        })
    }

    pub fn locate_annotation(&self, id: AnnotationId) -> Option<Location> {
        let mut functions = self.functions().iter();
        let function = functions.find(|it| it.annotations.iter().any(|it| it.id == id))?;
        Some(self.locate(function.item, function.span))
    }

    /// The value of an enumerator at file scope.
    pub fn constant(&self, name: &str) -> Option<i128> {
        match self.file.name(Symbol::new(name), END_OF_FILE)? {
            Binding::Enumerator(value, _) => *value,
            _ => None,
        }
    }

    /// The type that words and stars name at file scope, as in `struct s *` or `unsigned long`.
    pub fn type_named(&self, text: &str) -> Option<Type> {
        let token = |word: &str| Token {
            kind: match word {
                "*" => TokenKind::Punctuator,
                _ => TokenKind::Identifier,
            },
            flags: Flags::NONE,
            text: Symbol::new(word),
            span: Default::default(),
        };
        let tokens = Vec::from_iter(text.replace('*', " * ").split_whitespace().map(token));
        let context = ItemContext {
            file: &self.file,
            sources: &self.sources,
            item: END_OF_FILE,
            pack: &Default::default(),
            indentation: &|_| None,
        };
        Parser::new(context, &tokens, &mut Scopes::default()).whole_type_name()
    }
}
