//! Names, literals and parenthesised expressions.

use super::{Parsed, Parser};
use crate::declarations::Binding;
use crate::keywords::Keyword;
use crate::{ArrayLength, Expr, ExprKind, Qualifiers, Rank, Span, Type, literal};
use loophead_preprocess::{Symbol, TokenKind, known::*};

impl Parser<'_> {
    pub(super) fn primary(&mut self) -> Parsed<Expr> {
        if self.peek() != OPEN_PAREN {
            return self.leaf();
        }
        if self.text_at(self.at + 1) == OPEN_BRACE {
            return self.parenthesized(Self::statement_expression);
        }
        self.parenthesized(Self::expression)
    }

    #[inline(never)]
    fn leaf(&mut self) -> Parsed<Expr> {
        let (start, text) = (self.at, self.peek());
        let found = match self.kind_at(start) {
            Some(TokenKind::Identifier) => match self.keyword() {
                Some(keyword) => return self.keyword_expression(keyword),
                None => Some(self.resolve(text)),
            },
            Some(TokenKind::Number) => {
                literal::number(text.as_str(), self.types, self.dialect().standard)
            }
            Some(TokenKind::Character) => literal::character(text.as_str(), self.types),
            Some(TokenKind::String) => return self.string(),
            _ if text == AND => return self.label_address(),
            _ => return Err(self.expected("an expression")),
        };
        let (kind, ty) = found.ok_or_else(|| self.expected("a valid constant"))?;
        self.at += 1;
        Ok(Expr::new(kind, ty, self.span_from(start)))
    }

    fn resolve(&self, name: Symbol) -> (ExprKind, Type) {
        match self.lookup(name) {
            Some(Binding::Local(local)) => (
                ExprKind::Local(*local),
                self.scopes.locals[local.0 as usize].ty.clone(),
            ),
            Some(Binding::Global(name, ty)) => (ExprKind::Global(name.clone()), ty.clone()),
            Some(Binding::Function(name, ty)) => (ExprKind::Function(name.clone()), ty.clone()),
            Some(Binding::Enumerator(value, ty)) => (
                value.map_or(ExprKind::Opaque, ExprKind::Integer),
                ty.clone(),
            ),
            Some(Binding::Typedef(_)) | None => (
                ExprKind::Undeclared(name.as_str().into()),
                self.types.unknown.clone(),
            ),
        }
    }

    fn keyword_expression(&mut self, keyword: Keyword) -> Parsed<Expr> {
        let start = self.at;
        let span = Span::of(start..start + 1);
        let leaf = match keyword {
            Keyword::True | Keyword::False => {
                // If a header is missing, it probably defines `true` and `false` as macros for
                // plain integers.
                let ty = if self.header_is_missing() {
                    self.types.int()
                } else {
                    self.types.integer(Rank::Bool, false)
                };
                Expr::new(
                    ExprKind::Integer((keyword == Keyword::True).into()),
                    ty.clone(),
                    span,
                )
            }
            Keyword::Nullptr => self.convert(
                self.int_constant(0, span),
                &self.types.pointer(self.types.void.clone()),
            ),
            Keyword::FunctionName => {
                let name = self.function.as_ref().map_or("", |function| &function.name);
                let element = self.types.char().clone().qualified(Qualifiers {
                    is_const: true,
                    ..Qualifiers::default()
                });
                string_of(name.bytes().map(u32::from).collect(), element, span)
            }
            _ => return self.special_form(keyword),
        };
        self.at += 1;
        Ok(leaf)
    }

    fn string(&mut self) -> Parsed<Expr> {
        let start = self.at;
        while self.kind_at(self.at) == Some(TokenKind::String) {
            self.at += 1;
        }
        let pieces = || {
            self.tokens[start..self.at]
                .iter()
                .map(|it| literal::unquote(it.text.as_str()))
        };
        let prefix = pieces()
            .map(|(prefix, _)| prefix)
            .find(|prefix| !prefix.is_empty());
        let mut units = Vec::new();
        let element = literal::element_type(prefix.unwrap_or(""), self.types).filter(|element| {
            let size = element.size().unwrap_or(1);
            pieces().all(|(_, content)| literal::decode(content, size, &mut units).is_some())
        });
        let element =
            element.ok_or_else(|| self.error("the string has an invalid escape or prefix"))?;
        if self.is_undeclared(self.at) && !self.starts_line(self.at) {
            return Ok(self.string_with_unknown_macro(element.clone(), start));
        }
        Ok(string_of(units, element.clone(), self.span_from(start)))
    }

    /// Reads a concatenation with an unknown macro, such as `"%" PRIu64 "\n"`, as a string of
    /// unknown length.
    fn string_with_unknown_macro(&mut self, element: Type, start: usize) -> Expr {
        while self.kind_at(self.at) == Some(TokenKind::String) || self.is_undeclared(self.at) {
            self.at += 1;
        }
        let span = self.span_from(start);
        let array = Type::array(element, ArrayLength::Unknown);
        let address = Expr::new(ExprKind::Opaque, self.types.pointer(array.clone()), span);
        Expr::new(ExprKind::Deref(Box::new(address)), array, span)
    }

    fn label_address(&mut self) -> Parsed<Expr> {
        let start = self.at;
        self.at += 1;
        let name = self.expect_name()?;
        let label = self
            .label(name)
            .ok_or_else(|| self.error("a label's address is taken outside a function"))?;
        self.mark_label(label, |label| label.address_taken = true);
        Ok(Expr::new(
            ExprKind::LabelAddress(label),
            self.types.pointer(self.types.void.clone()),
            self.span_from(start),
        ))
    }

    pub(super) fn int_constant(&self, value: i128, span: Span) -> Expr {
        Expr::new(ExprKind::Integer(value), self.types.int().clone(), span)
    }
}

fn string_of(units: Vec<u32>, element: Type, span: Span) -> Expr {
    let ty = Type::array(element, ArrayLength::Fixed(units.len() as u64 + 1));
    Expr::new(ExprKind::String(units.into()), ty, span)
}
