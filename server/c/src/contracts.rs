//! A unit's annotations, and the names that their texts may use.

use crate::declarations::Binding;
use crate::lending::Lent;
use crate::marks::{Findings, Mark, StatedInBody};
use crate::parser::{ItemContext, Parser, Scopes, misplaced_note, unplaced_note};
use crate::translate::attributes::states_extent;
use crate::{
    Annotated, Annotation, AnnotationId, Function, Global, ItemId, Location, RecordDefinition,
    Type, TypeKind, Unit,
};
use loophead_preprocess::{self as preprocess, Aside, Flags, Symbol, Token, TokenKind};
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// Lists the annotations in these types, and those of these variables and records.
fn listed<'a>(
    types: impl Iterator<Item = &'a Type>,
    globals: &'a [Global],
    records: &'a [Arc<RecordDefinition>],
) -> Vec<(&'a Arc<Annotation>, Annotated)> {
    let mut all = Vec::new();
    let fields = records.iter().flat_map(|it| &it.fields).map(|it| &it.ty);
    for ty in types.chain(globals.iter().map(|it| &it.ty)).chain(fields) {
        ty.visit_annotations(&mut |it, function| {
            all.push((it, Annotated::Function(function.clone())))
        });
    }
    for global in globals {
        let annotations = global.annotations.iter();
        all.extend(annotations.map(|it| (it, Annotated::Variable(global.name.clone()))));
    }
    for definition in records {
        let annotations = definition.annotations.iter();
        all.extend(
            annotations.filter_map(|it| Some((it, Annotated::Record(type_of(definition)?)))),
        );
    }
    all
}

/// `None` if it has no fields.
fn type_of(definition: &RecordDefinition) -> Option<Type> {
    let record = definition.fields.first()?.owner.clone();
    Some(Type::new(TypeKind::Record(record), None, 1))
}

impl Unit {
    /// The structures and unions that are defined at file scope.
    pub fn record_types(&self) -> impl Iterator<Item = Type> {
        self.file.records.iter().filter_map(|it| type_of(it))
    }

    /// Every annotation in the unit, once, with what it describes.
    pub fn annotations(&self) -> impl Iterator<Item = (&Arc<Annotation>, Annotated)> {
        let types = self.functions().iter().map(|it| &it.ty);
        let outside = listed(
            types.chain(self.file.typedefs().map(|it| it.1)),
            self.globals(),
            &self.file.records,
        );
        let inside = self.stated_in_bodies().flat_map(|it| &it.annotations);
        let all = outside
            .into_iter()
            .chain(inside.map(|it| (&it.0, it.1.clone())));
        let mut seen = FxHashSet::default();
        all.filter(move |it| seen.insert(it.0.id))
    }

    /// Whether anything is stated of a structure or a variable at file scope.
    pub fn has_annotated_data(&self) -> bool {
        self.file
            .records
            .iter()
            .any(|it| !it.annotations.is_empty())
            || self.globals().iter().any(|it| !it.annotations.is_empty())
    }

    /// Where the annotation is first written, as bytes of one of the files in `preprocessed`.
    pub fn annotation_span(&self, id: AnnotationId) -> Option<preprocess::Span> {
        let mut marks = self.findings().flat_map(|it| &it.marks);
        let own = marks.find(|it| it.0 == id).map(|it| self.mark_span(it.1));
        own.or_else(|| Some(self.lent.places.iter().find(|it| it.0 == id)?.1))
    }

    /// Works out each annotation's place, so that the tokens which it is written in can go.
    pub(crate) fn settle_annotations(&mut self) {
        let marks = self.findings().flat_map(|it| &it.marks);
        let own = marks.map(|it| (it.0, self.mark_span(it.1)));
        self.lent = Arc::new(Lent {
            places: own.chain(self.lent.places.iter().copied()).collect(),
            ..Lent::default()
        });
    }

    pub fn locate_annotation(&self, id: AnnotationId) -> Option<Location> {
        Some(self.location(self.annotation_span(id)?))
    }

    /// Why some comments and annotations give no contract. Those in system headers are left out.
    pub fn unused_annotations(&self) -> Vec<(preprocess::Span, String)> {
        let all = Vec::from_iter(self.findings());
        let is_handled = |mark: &Mark| all.iter().any(|it| it.handled.contains(mark));
        let asides = (0..self.sources.asides.len()).map(Mark::Aside);
        let marks = asides.chain(all.iter().flat_map(|it| it.attributes.iter().copied()));
        let unplaced = marks.filter(|it| !is_handled(it)).filter_map(|mark| {
            let message = match mark {
                Mark::Aside(index) => unplaced_note(&self.sources.asides[index])?,
                Mark::Attribute(item, span) | Mark::Brackets(item, span) => {
                    misplaced_note(&self.expanded_text(item, span))
                }
            };
            Some((mark, message))
        });
        let own = all.iter().flat_map(|it| it.notes.clone()).chain(unplaced);
        let own = own.map(|(mark, message)| (self.mark_span(mark), message));
        let mut notes = Vec::from_iter(own.chain(self.lent.notes.clone()));
        notes.retain(|it| !self.sources.file(it.0.file).is_system);
        notes.sort();
        notes.dedup();
        notes
    }

    fn mark_span(&self, mark: Mark) -> preprocess::Span {
        match mark {
            Mark::Aside(index) => self.sources.asides[index].span,
            Mark::Attribute(item, span) | Mark::Brackets(item, span) => {
                self.source_span(item, span)
            }
        }
    }

    fn findings(&self) -> impl Iterator<Item = &Findings> {
        let inside = self.stated_in_bodies().map(|it| &it.findings);
        std::iter::once(&self.file.findings).chain(inside)
    }

    /// The asides that stand among the item's tokens.
    pub(crate) fn asides_of(&self, item: ItemId) -> &[Aside] {
        let (asides, placed) = (&self.sources.asides, self.placed(item));
        let before = |at| asides.partition_point(|it| it.anchor() < placed.first_token + at);
        &asides[before(0)..before(placed.item.range.len())]
    }

    fn stated_in_bodies(&self) -> impl Iterator<Item = &StatedInBody> {
        let defined = self.functions().iter().filter(|it| it.defined);
        defined.filter_map(|function| {
            let cache = &self.item(function.item).caches.stated_in_body;
            cache
                .get_or_init(|| self.stated_in_body(function))
                .as_deref()
        })
    }

    /// A body is parsed for this only if it shows a sign of a contract.
    fn stated_in_body(&self, function: &Function) -> Option<Box<StatedInBody>> {
        let placed = self.placed(function.item);
        let body_at = placed.first_token + placed.item.definition?.body_at;
        let is_sign = |name: &str| states_extent(name) || name == "alloc_size";
        let has_sign = self
            .asides_of(function.item)
            .iter()
            .any(|it| it.anchor() > body_at)
            || self
                .mentions(function.item)
                .iter()
                .any(|it| is_sign(it.trim_matches('_')));
        let (body, findings) = has_sign.then(|| self.read_body(function.id))??;
        let types = body.locals.iter().map(|it| &it.ty);
        let annotations = listed(types, &body.globals, &body.records).into_iter();
        Some(Box::new(StatedInBody {
            findings,
            annotations: annotations.map(|it| (it.0.clone(), it.1)).collect(),
            _records: body.records,
        }))
    }

    /// The value of an enumerator at file scope.
    pub fn constant(&self, name: &str) -> Option<i128> {
        match self.file.name(Symbol::new(name), ItemId::END)? {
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
            item: ItemId::END,
            pack: &Default::default(),
            indentation: &|_| None,
            asides: &[],
            first_token: 0,
            loans: &Default::default(),
        };
        Parser::new(context, &tokens, &mut Scopes::default()).whole_type_name()
    }
}
