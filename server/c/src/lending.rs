//! Finds the annotations that repeated declarations lend to the real ones.
//!
//! A type holds its annotations, and is copied wherever it is used. So a unit that borrows any is
//! read twice: once to find the loans, and once with them.

use crate::annotation::merged;
use crate::declarations::{Binding, ItemDeclarations, Tag};
use crate::file_scope::FileScope;
use crate::item::PlacedItem;
use crate::items::ItemReader;
use crate::marks::{Borrower, Loans, Mark};
use crate::parser::unplaced_note;
use crate::{
    Annotation, AnnotationId, ArrayLength, ItemId, Record, RecordDefinition, Span, Type, TypeKind,
};
use loophead_preprocess::{self as preprocess, Symbol};
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// What the contract headers leave in a unit, beside the annotations. No edit moves their text.
#[derive(Default)]
pub(crate) struct Lent {
    pub places: Vec<(AnnotationId, preprocess::Span)>,
    pub notes: Vec<(preprocess::Span, String)>,
}

struct Lending<'a> {
    sources: &'a preprocess::Unit,
    /// The unit's last item, from which all that it declares itself can be seen.
    last_item: ItemId,
    loans: Loans,
    lent: Lent,
    handled: FxHashSet<Mark>,
}

/// Reads the contract headers after the unit's `items`. That spoils `file`.
pub(crate) fn loans(
    file: &mut FileScope,
    items: usize,
    sources: &preprocess::Unit,
) -> (Loans, Lent) {
    let mut lending = Lending {
        sources,
        last_item: ItemId(items.saturating_sub(1) as u32),
        loans: Loans::default(),
        lent: Lent::default(),
        handled: FxHashSet::default(),
    };
    for (ty, annotation) in &file.findings.of_declared_records {
        lending.lend_to_record(ty, annotation);
    }
    let headers = &sources.contract_headers;
    let reader = ItemReader {
        sources,
        tokens: &Arc::new(headers.tokens.clone()),
        asides: &headers.asides,
        loans: &Loans::default(),
        first_item: items.max(1),
    };
    reader.read(file, |file, id, item, it| lending.take(file, id, item, it));
    for (index, aside) in headers.asides.iter().enumerate() {
        if !lending.handled.contains(&Mark::Aside(index))
            && !sources.file(aside.span.file).is_system
        {
            lending
                .lent
                .notes
                .extend(unplaced_note(aside).map(|it| (aside.span, it)));
        }
    }
    (lending.loans, lending.lent)
}

impl Lending<'_> {
    fn take(
        &mut self,
        file: &mut FileScope,
        id: ItemId,
        item: &PlacedItem,
        mut repeated: ItemDeclarations,
    ) {
        let findings = std::mem::take(&mut repeated.findings);
        let asides = &self.sources.contract_headers.asides;
        let place = |mark| match mark {
            Mark::Aside(index) => asides[index].span,
            Mark::Attribute(_, span) | Mark::Brackets(_, span) => item.source_span(span),
        };
        let places = findings.marks.iter().map(|it| (it.0, place(it.1)));
        self.lent.places.extend(places);
        self.handled.extend(findings.handled);
        let whole = item.source_span(Span::of(0..item.item.range.len()));
        let is_known = |name| {
            file.name(name, self.last_item).is_some() || file.tag(name, self.last_item).is_some()
        };
        let declares_known = repeated.declared.iter().any(|it| is_known(it.name))
            || repeated.names.iter().any(|it| is_known(it.0))
            || repeated.tags.iter().any(|it| is_known(it.0));
        if declares_known {
            let notes = findings.notes.into_iter().map(|it| (place(it.0), it.1));
            self.lent.notes.extend(notes);
        }
        if let Some(reason) = &repeated.error {
            let tokens = item.first_token..item.first_token + item.item.range.len();
            let own = Vec::from_iter(
                (0..asides.len()).filter(|it| tokens.contains(&asides[*it].anchor())),
            );
            // Without the unit's macros and types, a declaration that is meant for another file may not read.
            if !own.is_empty()
                && item
                    .item
                    .identifiers()
                    .any(|it| file.function(it.as_str()).is_some())
            {
                self.lent.notes.push((
                    whole,
                    format!(
                        "{}; the contract of this declaration is not used",
                        reason.text
                    ),
                ));
            }
            self.handled.extend(own.into_iter().map(Mark::Aside));
        }
        for name in self.lend(file, &repeated, &findings.of_declared_records) {
            let message = format!(
                "`{name}` is declared differently in the code, so its contract here is not used"
            );
            self.lent.notes.push((whole, message));
        }
        // The header's own types serve its later declarations. Those of the unit stay as they are.
        repeated.names.retain(|it| file.name(it.0, id).is_none());
        repeated.tags.retain(|it| file.tag(it.0, id).is_none());
        repeated.declared.clear();
        file.add(id, repeated);
    }

    /// Lends what one item states, and returns the names on which it disagrees with the unit.
    fn lend(
        &mut self,
        file: &FileScope,
        repeated: &ItemDeclarations,
        of_records: &[(Type, Arc<Annotation>)],
    ) -> Vec<String> {
        let mut disagreements = Vec::new();
        let last_item = self.last_item;
        let real_type = |name: Symbol| match file.name(name, last_item)? {
            Binding::Typedef(ty) | Binding::Global(_, ty) | Binding::Function(_, ty) => Some(ty),
            Binding::Enumerator(..) | Binding::Local(_) => None,
        };
        let typedefs = repeated
            .names
            .iter()
            .filter_map(|(name, binding)| match binding {
                Binding::Typedef(ty) => Some((*name, ty)),
                _ => None,
            });
        let real_record = |record: &Record| {
            let mut names = typedefs
                .clone()
                .filter(|it| it.1.as_record().is_some_and(|it| **it == *record));
            let tag = record
                .tag
                .as_ref()
                .and_then(|it| file.tag(Symbol::new(it), last_item));
            match tag {
                Some(Tag::Record(ty)) => Some(ty),
                _ => names.find_map(|it| real_type(it.0)),
            }
        };
        let variables = repeated
            .declared
            .iter()
            .map(|it| (it.name, &it.ty, &it.annotations[..]));
        for (name, ty, annotations) in
            variables.chain(typedefs.clone().map(|it| (it.0, it.1, &[][..])))
        {
            let Some(real) =
                real_type(name).filter(|_| ty.is_annotated() || !annotations.is_empty())
            else {
                continue;
            };
            if agrees(ty, real) {
                let loan = self.loans.entry(Borrower::Name(name)).or_default();
                loan.annotations = merged(&loan.annotations, annotations);
                loan.types.push(ty.clone());
            } else if is_known_to_unit(ty, file, last_item) {
                disagreements.push(name.to_string());
            }
        }
        for (ty, annotation) in of_records {
            let real = ty.as_record().and_then(|it| real_record(it));
            self.lend_to_record(real.unwrap_or(ty), annotation);
        }
        for definition in &repeated.records {
            let is_annotated = !definition.annotations.is_empty()
                || definition.fields.iter().any(|it| it.ty.is_annotated());
            if let Some(record) = definition.fields.first().map(|it| &it.owner)
                && let Some(real) = real_record(record).filter(|_| is_annotated)
                && !self.lend_definition(definition, real)
            {
                let name = typedefs.clone().next().filter(|_| record.tag.is_none());
                disagreements.push(name.map_or(format!("{record:?}"), |it| it.0.to_string()));
            }
        }
        disagreements
    }

    fn lend_to_record(&mut self, ty: &Type, annotation: &Arc<Annotation>) {
        if let Some(record) = ty.as_record() {
            let loan = self.loans.entry(Borrower::Record(record.key)).or_default();
            loan.annotations = merged(&loan.annotations, std::slice::from_ref(annotation));
        }
    }

    /// A repeated definition may leave fields out. Returns false if it has one that `real` lacks.
    fn lend_definition(&mut self, repeated: &RecordDefinition, real: &Type) -> bool {
        let Some((key, definition)) = real
            .as_record()
            .and_then(|it| Some((it.key, it.definition()?)))
        else {
            return real.as_record().is_some();
        };
        let named = repeated
            .fields
            .iter()
            .filter_map(|it| Some((it.name.as_ref()?, &it.ty)));
        let is_real = |(name, ty)| {
            definition
                .fields
                .iter()
                .any(|it| it.name.as_ref() == Some(name) && agrees(ty, &it.ty))
        };
        if !named.clone().all(is_real) {
            return false;
        }
        for (name, ty) in named.filter(|it| it.1.is_annotated()) {
            let field = Borrower::Field(key, Symbol::new(name));
            self.loans.entry(field).or_default().types.push(ty.clone());
        }
        repeated
            .annotations
            .iter()
            .for_each(|it| self.lend_to_record(real, it));
        true
    }
}

/// Whether a contract for one type makes sense for the other. Qualifiers do not matter to that, and
/// a record is known by its tag.
fn agrees(repeated: &Type, real: &Type) -> bool {
    match (repeated.kind(), real.kind()) {
        (TypeKind::Unknown, TypeKind::Unknown) => true,
        (TypeKind::Pointer(left), TypeKind::Pointer(right)) => agrees(left, right),
        (
            TypeKind::Array(_, ArrayLength::Fixed(left)),
            TypeKind::Array(_, ArrayLength::Fixed(right)),
        ) if left != right => false,
        (TypeKind::Array(left, _), TypeKind::Array(right, _)) => agrees(left, right),
        (TypeKind::Record(left), TypeKind::Record(right)) => {
            left.tag == right.tag && (left.tag.is_some() || left.size() == right.size())
        }
        (TypeKind::Function(left), TypeKind::Function(right)) => {
            let is_silent = [left, right]
                .iter()
                .any(|it| !it.prototyped && it.parameters.is_empty());
            let mut pairs = left.parameters.iter().zip(&right.parameters);
            let are_alike = (left.variadic, left.parameters.len())
                == (right.variadic, right.parameters.len())
                && pairs.all(|(left, right)| agrees(&left.ty, &right.ty));
            (is_silent || are_alike) && agrees(&left.result, &right.result)
        }
        _ => repeated.is_compatible(real),
    }
}

/// Whether the unit knows all the types that `ty` names. If not, the declaration is meant for another file.
fn is_known_to_unit(ty: &Type, file: &FileScope, last_item: ItemId) -> bool {
    let is_known = |it: &Arc<Record>| {
        it.tag
            .as_ref()
            .is_none_or(|tag| file.tag(Symbol::new(tag), last_item).is_some())
    };
    let mut records = Vec::new();
    ty.add_records(&mut records);
    !ty.involves_unknown() && records.iter().all(is_known)
}
