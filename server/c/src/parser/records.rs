//! `struct` and `union` specifiers.

use super::attributes::Decorations;
use super::data_contracts::{FieldMark, RecordSite};
use super::declarator::DeclaratorForm;
use super::specifiers::Specifiers;
use super::{Parsed, Parser};
use crate::brackets::{after_match, starts_definition};
use crate::declarations::Tag;
use crate::keywords::{self, Keyword};
use crate::layout::{Layout, Member};
use crate::marks::Borrower;
use crate::pack::Pack;
use crate::types::Completion;
use crate::{Annotations, Field, Qualifiers, Record, RecordDefinition, RecordKey, Type, TypeKind};
use loophead_preprocess::{FileId, Symbol, TokenKind, known::*};
use std::sync::{Arc, OnceLock};

fn new_record(tag: Option<Symbol>, is_union: bool, name_hash: u64) -> Type {
    let record = Record {
        key: RecordKey(name_hash ^ u64::from(is_union)),
        tag: tag.map(|tag| tag.as_str().into()),
        is_union,
        completion: OnceLock::new(),
    };
    Type::new(TypeKind::Record(Arc::new(record)), None, 1)
}

impl Parser<'_> {
    /// Reads what follows `struct` or `union`. `uncertain` says that an unknown word came first, as
    /// in `__packed struct`. The declaration begins at `start`.
    pub(super) fn record_specifier(
        &mut self,
        is_union: bool,
        uncertain: bool,
        start: usize,
        is_typedef: bool,
    ) -> Parsed<Type> {
        let mut decorations = Box::new(Decorations {
            unknown_word: uncertain,
            ..Decorations::default()
        });
        self.attributes(&mut decorations)?;
        if self.name_at(self.at).is_some()
            && self.name_at(self.at + 1).is_some()
            && self.text_at(self.at + 2) == OPEN_BRACE
        {
            self.unknown_word(self.at + 1, &mut decorations);
        }
        let tag = self.eat_name();
        if self.peek() != OPEN_BRACE {
            let tag = tag.ok_or_else(|| self.expected("a tag or `{`"))?;
            return Ok(self.tagged_record(tag, is_union, self.peek() == SEMICOLON));
        }
        let open = self.at;
        let ty = match tag {
            Some(tag) => self.record_to_define(tag, is_union),
            None => new_record(None, is_union, self.hash_of_member_words()),
        };
        let first_mark = self.field_marks.len();
        self.record_depth += 1;
        let members = self.nested(Self::members);
        self.record_depth -= 1;
        let mut members = members.inspect_err(|_| self.field_marks.truncate(first_mark))?;
        let close = self.at;
        self.attributes(&mut decorations)?;
        while self.decoration_before_name(&mut decorations) {}
        // In `struct s {...} PACKED;` the last word is more likely a macro than a variable.
        decorations.unknown_layout |= self.header_is_missing()
            && self.text_at(self.at + 1) == SEMICOLON
            && self
                .name_at(self.at)
                .is_some_and(|name| name.as_str().to_ascii_lowercase().contains("packed"));
        if let Some(record) = ty.as_record() {
            for member in members
                .iter_mut()
                .filter(|it| it.ty.function_within().is_some())
            {
                let name = Symbol::new(member.name.as_deref().unwrap_or_default());
                self.borrow_into(&mut member.ty, Borrower::Field(record.key, name));
            }
            let site = RecordSite {
                start,
                braces: open..close,
                is_typedef,
            };
            let annotations = self.record_annotations(record, &members, &site, first_mark);
            self.complete(record, members, &decorations, site.braces, annotations);
        }
        let ty = ty.qualified(Qualifiers {
            may_alias: decorations.may_alias,
            ..Qualifiers::default()
        });
        if let Some(tag) = tag.filter(|_| decorations.may_alias) {
            self.bind_tag(tag, Tag::Record(ty.clone()));
        }
        Ok(ty)
    }

    fn tagged_record(&mut self, tag: Symbol, is_union: bool, in_this_scope: bool) -> Type {
        match self.lookup_tag(tag) {
            Some((Tag::Record(ty), depth))
                if (!in_this_scope || depth == self.scopes.depth)
                    && ty.as_record().is_some_and(|it| it.is_union == is_union) =>
            {
                ty.clone()
            }
            _ => self.declare_record(tag, is_union),
        }
    }

    fn declare_record(&mut self, tag: Symbol, is_union: bool) -> Type {
        let ty = new_record(Some(tag), is_union, tag.stable_hash());
        self.bind_tag(tag, Tag::Record(ty.clone()));
        ty
    }

    fn record_to_define(&mut self, tag: Symbol, is_union: bool) -> Type {
        let ty = self.tagged_record(tag, is_union, true);
        let is_redefinition = ty
            .as_record()
            .is_some_and(|it| it.completion.get().is_some());
        if is_redefinition {
            self.declare_record(tag, is_union)
        } else {
            ty
        }
    }

    fn hash_of_member_words(&self) -> u64 {
        let end = after_match(self.tokens, self.at).unwrap_or(self.at);
        let words = self.tokens[self.at..end]
            .iter()
            .filter(|it| it.kind == TokenKind::Identifier);
        words.fold(0, |hash, word| {
            xxhash_rust::xxh3::xxh3_64_with_seed(&word.text.stable_hash().to_le_bytes(), hash)
        })
    }

    fn members(&mut self) -> Parsed<Vec<Member>> {
        let mut members = Vec::new();
        self.expect(OPEN_BRACE)?;
        loop {
            self.skip_pragmas();
            if self.eat(CLOSE_BRACE) {
                return Ok(members);
            }
            if self.at_end()
                || keywords::starts_statement(self.peek())
                || starts_definition(self.tokens, self.at)
            {
                return Err(self.expected("`}`"));
            }
            let start = self.at;
            if let Err(error) = self.member_declaration(&mut members) {
                if error.is_too_deep {
                    return Err(error);
                }
                members.push(self.unknown_member());
                self.skip_broken_member(start);
            }
        }
    }

    /// Makes a placeholder for members that could not be read.
    fn unknown_member(&self) -> Member {
        Member {
            name: None,
            ty: self.types.unknown.clone(),
            width: None,
            packed: false,
            aligned: 0,
            uncertain: true,
        }
    }

    fn skip_broken_member(&mut self, start: usize) {
        if self.at > start && self.starts_line(self.at) {
            return;
        }
        while !self.at_end() && self.peek() != CLOSE_BRACE && !self.eat(SEMICOLON) {
            let group = (self.peek() == OPEN_BRACE).then(|| after_match(self.tokens, self.at));
            self.at = group.flatten().unwrap_or(self.at + 1);
            if starts_definition(self.tokens, self.at) {
                return;
            }
        }
    }

    fn member_declaration(&mut self, members: &mut Vec<Member>) -> Parsed<()> {
        if self.eat(SEMICOLON) {
            return Ok(());
        }
        if self.eat(MISSING_HEADER) {
            members.push(self.unknown_member());
            return Ok(());
        }
        if self.keyword() == Some(Keyword::StaticAssert) {
            return self.static_assertion();
        }
        let specifiers = self.specifiers(false)?;
        if !specifiers.words.has_type() && self.text_at(self.at + 1) == OPEN_PAREN {
            return Err(self.expected("a member"));
        }
        if self.peek() == SEMICOLON {
            members.extend(self.anonymous_member(&specifiers));
        } else {
            members.push(self.member_declarator(&specifiers)?);
            while self.eat(COMMA) {
                members.push(self.member_declarator(&specifiers)?);
            }
        }
        if self.peek() == CLOSE_BRACE {
            Ok(())
        } else {
            self.expect(SEMICOLON)
        }
    }

    fn anonymous_member(&self, specifiers: &Specifiers) -> Option<Member> {
        let (ty, decorations) = (&specifiers.ty, &specifiers.words.decorations);
        let is_written_out = self.name_at(self.at - 1).is_none();
        let is_member = match ty.as_record() {
            Some(record) => {
                (record.tag.is_none() && is_written_out) || self.types.target.microsoft_bit_fields
            }
            None => ty.is_unknown(),
        };
        is_member.then(|| member(None, ty.clone(), None, decorations))
    }

    fn member_declarator(&mut self, specifiers: &Specifiers) -> Parsed<Member> {
        let form = if self.peek() == COLON {
            DeclaratorForm::MaybeNamed
        } else {
            DeclaratorForm::Named
        };
        let mut declarator = self.declarator(specifiers, form)?;
        let mut width = None;
        if self.eat(COLON) {
            let written = self.constant()?.and_then(|width| u32::try_from(width).ok());
            declarator
                .decorations
                .marks
                .extend(self.asides_of_declarator(self.at));
            self.attributes(&mut declarator.decorations)?;
            width = written.filter(|&width| {
                declarator
                    .ty
                    .as_integer()
                    .is_some_and(|it| width <= it.bits)
            });
            width = width.filter(|&width| width > 0 || declarator.name.is_none());
            if width.is_none() {
                declarator.ty = self.types.unknown.clone();
            }
        }
        for &mark in &declarator.decorations.marks {
            self.field_marks
                .extend(declarator.name.map(|name| FieldMark {
                    mark,
                    name: name.as_str().into(),
                    ty: declarator.ty.clone(),
                }));
        }
        Ok(member(
            declarator.name,
            declarator.object_type(),
            width,
            &declarator.decorations,
        ))
    }

    fn complete(
        &mut self,
        record: &Arc<Record>,
        members: Vec<Member>,
        decorations: &Decorations,
        braces: std::ops::Range<usize>,
        annotations: Annotations,
    ) {
        let mut state = self.context.pack.clone();
        state.advance(&self.tokens[..braces.end]);
        let pack = match state.current {
            Pack::Limit(limit) => Some(limit),
            _ => self
                .dialect()
                .pack_struct
                .map(u32::from)
                .filter(|&limit| limit > 0),
        };
        let microsoft = decorations
            .microsoft_layout
            .unwrap_or(self.types.target.microsoft_bit_fields);
        let mut layout = Layout::new(self.types.target, record.is_union, microsoft, pack);
        let mut fields = Vec::with_capacity(members.len());
        let count = members.len();
        for (position, mut member) in members.into_iter().enumerate() {
            member.packed |= decorations.packed;
            member.uncertain |= decorations.layout_is_uncertain() || state.current == Pack::Unknown;
            let (offset, bit_field) = layout.place(&member);
            if member.name.is_some() || member.width.is_none() {
                fields.push(Arc::new(Field {
                    name: member.name,
                    ty: member.ty,
                    owner: record.clone(),
                    index: fields.len() as u32,
                    is_last: position + 1 == count,
                    offset: offset.or((position == 0).then_some(0)),
                    bit_field,
                }));
            }
        }
        let file = self.tokens[braces.start].span.file;
        let definition = Arc::new(RecordDefinition {
            fields,
            annotations,
            name: self.record_name(record),
            in_system_header: self.context.sources.file(file).is_system,
            in_main_file: file == FileId::MAIN,
            file: self.context.sources.file(file).path.clone(),
        });
        let (size, alignment) = layout.finish(decorations.aligned);
        // A nested definition of the same tag may have completed it already.
        record.completion.get_or_init(|| Completion {
            size,
            alignment,
            definition: Arc::downgrade(&definition),
        });
        self.records.push(definition);
    }
}

fn member(name: Option<Symbol>, ty: Type, width: Option<u32>, decorations: &Decorations) -> Member {
    Member {
        name: name.map(|name| name.as_str().into()),
        ty,
        width,
        packed: decorations.packed,
        aligned: decorations.aligned,
        uncertain: decorations.layout_is_uncertain(),
    }
}
