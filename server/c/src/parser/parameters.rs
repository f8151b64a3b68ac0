//! Parameter lists.

use super::declarator::{Declarator, DeclaratorForm};
use super::function_contracts::FunctionMark;
use super::guesses::looks_reserved;
use super::{Parsed, Parser};
use crate::brackets::after_match;
use crate::marks::Mark;
use crate::{LocalId, Parameter, Span, Type, TypeKind};
use loophead_preprocess::{Standard, known::*};

#[derive(Default)]
pub(super) struct ParameterList {
    pub locals: Vec<LocalId>,
    pub marks: Vec<FunctionMark>,
    pub variadic: bool,
    pub prototyped: bool,
}

impl Parser<'_> {
    pub(super) fn parameter_of(&self, local: LocalId) -> Parameter {
        let local = &self.scopes.locals[local.0 as usize];
        Parameter {
            name: local.name.clone(),
            ty: local.ty.unqualified(),
        }
    }

    pub(super) fn prototype(&mut self) -> Parsed<ParameterList> {
        let outer = std::mem::replace(&mut self.in_prototype, true);
        let list = self.scoped(|parser| parser.parenthesized(Self::parameters));
        self.in_prototype = outer;
        list
    }

    /// Declares the parameters in the current scope.
    pub(super) fn parameters(&mut self) -> Parsed<ParameterList> {
        let is_name_list = self.is_name_list(self.at);
        let is_empty = self.peek() == CLOSE_PAREN;
        let prototyped = !is_name_list && (!is_empty || self.dialect().standard >= Standard::C23);
        let mut list = ParameterList {
            prototyped,
            ..ParameterList::default()
        };
        if is_empty {
            return Ok(list);
        }
        loop {
            if self.eat(ELLIPSIS) {
                list.variadic = true;
                break;
            }
            let local = if is_name_list {
                Some(self.listed_name()?)
            } else {
                self.parameter(list.locals.len(), &mut list.marks)?
            };
            list.locals.extend(local);
            if !self.eat(COMMA) {
                break;
            }
        }
        Ok(list)
    }

    fn listed_name(&mut self) -> Parsed<LocalId> {
        let name = self.expect_name()?;
        // If a header is missing, the word in `f(VOID)` or `f(HANDLE)` is more likely a type than a
        // parameter's name.
        let is_doubtful = self.header_is_missing() && looks_reserved(name);
        let ty = if is_doubtful {
            &self.types.unknown
        } else {
            self.types.int()
        };
        Ok(self.add_local(Some(name), ty.clone(), self.span_from(self.at - 1)))
    }

    /// Reads one parameter. Returns `None` for the `void` in `f(void)`.
    fn parameter(
        &mut self,
        position: usize,
        marks: &mut Vec<FunctionMark>,
    ) -> Parsed<Option<LocalId>> {
        let start = self.at;
        let specifiers = self.specifiers(false)?;
        if self.at == start {
            return Err(self.expected("a parameter"));
        }
        let declarator = self.declarator(&specifiers, DeclaratorForm::MaybeNamed)?;
        if declarator.ty.is_void() && declarator.name.is_none() {
            return Ok(None);
        }
        let (name, span) = (declarator.name, declarator.span);
        let own = declarator.decorations.marks.iter().copied();
        let own = own.chain(self.brackets_mark(&declarator));
        marks.extend(own.map(|it| (Some(position), it)));
        let ty = self.adjusted_parameter(*declarator);
        Ok(Some(self.add_local(name, ty, span)))
    }

    /// The brackets of an array parameter. In a system header, only those with `static` count.
    fn brackets_mark(&self, declarator: &Declarator) -> Option<Mark> {
        let open = declarator.brackets_at?;
        let mut end = open;
        while self.text_at(end) == OPEN_BRACKET && !self.starts_attribute(end) {
            end = after_match(self.tokens, end)?;
        }
        let (sources, file) = (self.context.sources, self.tokens[open].span.file);
        let counts =
            !sources.file(file).is_system || (declarator.brackets.0 && !sources.is_library(file));
        counts.then(|| Mark::Brackets(self.context.item, Span::of(open..end)))
    }

    /// Gives a parameter of an old-style definition the type that is declared for it.
    pub(super) fn type_parameter(&mut self, local: LocalId, declarator: Declarator) {
        let span = declarator.span;
        let ty = self.adjusted_parameter(declarator);
        let local = self.local_mut(local);
        (local.ty, local.span) = (ty, span);
    }

    /// A parameter that is declared as an array or a function is a pointer (C11 6.7.6.3).
    fn adjusted_parameter(&self, declarator: Declarator) -> Type {
        let (_, qualifiers) = declarator.brackets;
        match declarator.ty.kind() {
            TypeKind::Array(element, _) => {
                self.types.pointer(element.clone()).qualified(qualifiers)
            }
            TypeKind::Function(_) => self.types.pointer(declarator.ty),
            _ => declarator.ty,
        }
    }
}
