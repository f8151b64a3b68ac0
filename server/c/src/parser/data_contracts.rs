//! The annotations of records and variables, and those that a declaration borrows.

use super::Parser;
use super::declarator::Declarator;
use crate::annotation::merged;
use crate::layout::Member;
use crate::marks::{Borrower, Mark};
use crate::translate::{Role, Subject, text};
use crate::{Annotation, Annotations, Name, Record, Type};
use loophead_preprocess::{AsideKind, Symbol, known::*};
use std::ops::Range;
use std::sync::Arc;

/// A mark on a field, which waits until the whole record has been read.
pub(super) struct FieldMark {
    pub mark: Mark,
    pub name: Name,
    pub ty: Type,
}

/// Where a record's definition stands.
pub(super) struct RecordSite {
    /// The first token of the declaration.
    pub start: usize,
    pub braces: Range<usize>,
    pub is_typedef: bool,
}

fn name_of(record: &Record, declared: Option<Symbol>) -> Name {
    match (&record.tag, declared) {
        (None, Some(name)) => name.as_str().into(),
        _ => format!("{record:?}").into(),
    }
}

impl Parser<'_> {
    /// The cursor is after the record's specifier.
    pub(super) fn record_name(&self, record: &Record) -> Option<Name> {
        let declared = self.name_at(self.after_stars(self.at));
        (record.tag.is_some() || declared.is_some()).then(|| name_of(record, declared))
    }

    fn data_annotation(
        &mut self,
        mark: Mark,
        owner: &Name,
        subject: Option<Subject>,
        own_names: &[&str],
    ) -> Option<Annotation> {
        let tokens = self.folded(mark, own_names);
        let text = match self.aside(mark).map(|it| it.kind) {
            Some(AsideKind::Comment) => Some(text::spell(&tokens)),
            // It is left for the note on what stands above no function.
            Some(AsideKind::Acsl) => return None,
            _ => self.of_subject(&tokens, subject?),
        };
        if text.is_none() {
            self.refuse_mark(mark, None, owner);
        }
        Some(Annotation::new(owner, text?, &self.quote(mark)))
    }

    pub(super) fn variable_annotations(&mut self, declarator: &Declarator) -> Annotations {
        let marks = &declarator.decorations.marks;
        let Some(name) = declarator.name.filter(|_| !marks.is_empty()) else {
            return Annotations::default();
        };
        let subject = Subject {
            name: name.as_str(),
            ty: &declarator.ty,
            role: Role::Data,
        };
        let owner = subject.name.into();
        let stated = marks.iter().filter_map(|&mark| {
            let annotation = self.data_annotation(mark, &owner, Some(subject), &[subject.name])?;
            Some(self.state(mark, annotation))
        });
        merged(&Annotations::default(), &Vec::from_iter(stated))
    }

    /// Takes the marks above the record, and those of its fields, which are `field_marks` from
    /// `first_mark` on. The cursor is after the record's specifier.
    pub(super) fn record_annotations(
        &mut self,
        record: &Record,
        members: &[Member],
        site: &RecordSite,
        first_mark: usize,
    ) -> Annotations {
        // The fields of an anonymous member belong to the record around it.
        if record.tag.is_none() && self.peek() == SEMICOLON && self.record_depth > 0 {
            // Nothing says which member of a union is in use.
            let own = self.field_marks.split_off(first_mark).into_iter();
            let (kept, refused): (Vec<_>, _) =
                own.partition(|it| !record.is_union || self.clause_word(it.mark).is_some());
            self.field_marks.extend(kept);
            refused
                .iter()
                .for_each(|it| self.refuse_mark(it.mark, None, &it.name));
            return Annotations::default();
        }
        let declared = self.name_at(self.after_stars(self.at));
        let names = Vec::from_iter(members.iter().filter_map(|it| it.name.as_deref()));
        let fields = self.field_marks.split_off(first_mark);
        let mut comments = self.asides_in(site.start..site.braces.end);
        comments.retain(|&mark| {
            let variable = declared.filter(|it| !site.is_typedef && !names.contains(&it.as_str()));
            fields.iter().all(|it| it.mark != mark)
                && self.describes_record(
                    mark,
                    variable.filter(|_| self.anchor(mark) <= site.braces.start),
                )
        });
        let on_fields = fields.iter().map(|it| (it.mark, Some(it)));
        let mut stated = Vec::new();
        for (mark, field) in comments.into_iter().map(|it| (it, None)).chain(on_fields) {
            let owner = name_of(record, declared);
            let subject = field.map(|it| Subject {
                name: &it.name,
                ty: &it.ty,
                role: Role::Data,
            });
            if record.is_union && self.clause_word(mark).is_none() {
                self.refuse_mark(mark, None, &owner);
            } else if let Some(annotation) = self.data_annotation(mark, &owner, subject, &names) {
                let field = field.map(|it| it.name.clone());
                stated.push(self.state(
                    mark,
                    Annotation {
                        field,
                        ..annotation
                    },
                ));
            }
        }
        merged(
            &self.lent_annotations(Borrower::Record(record.key)),
            &stated,
        )
    }

    /// Whether a mark is a comment on a record, and not on the `variable` that is declared with it.
    fn describes_record(&self, mark: Mark, variable: Option<Symbol>) -> bool {
        let tokens = self.tokens_of(mark);
        let names_variable = |name| tokens.len() == 1 || tokens.iter().any(|it| it.text == name);
        matches!(
            self.clause_word(mark),
            Some("invariant" | "input" | "stable")
        ) && !variable.is_some_and(names_variable)
    }

    /// Takes the comments above `struct s;` or `typedef struct s name;`, for the definition of `s`.
    pub(super) fn annotate_declared_record(
        &mut self,
        ty: &Type,
        name: Option<Symbol>,
        marks: &[Mark],
    ) {
        let Some(record) = ty.as_record() else {
            return;
        };
        for &mark in marks {
            if self.describes_record(mark, None)
                && let Some(annotation) =
                    self.data_annotation(mark, &name_of(record, name), None, &[])
            {
                let annotation: Arc<Annotation> = self.state(mark, annotation);
                self.findings
                    .of_declared_records
                    .push((ty.clone(), annotation));
            }
        }
    }

    pub(super) fn lent_annotations(&self, borrower: Borrower) -> Annotations {
        let loan = self.context.loans.get(&borrower);
        loan.map(|it| it.annotations.clone()).unwrap_or_default()
    }

    /// Gives `ty` the annotations of the functions in the declarations that repeat it.
    pub(super) fn borrow_into(&self, ty: &mut Type, borrower: Borrower) {
        for lender in self
            .context
            .loans
            .get(&borrower)
            .iter()
            .flat_map(|it| &it.types)
        {
            *ty = ty.with_annotations_of(lender);
        }
    }
}
