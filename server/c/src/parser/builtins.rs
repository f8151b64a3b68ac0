//! Built-in forms such as `_Generic` and `__builtin_offsetof`, which look like calls but take types
//! or are evaluated at compile time.

use super::{Parsed, Parser};
use crate::keywords::Keyword;
use crate::{Expr, ExprKind, Span, Type};
use loophead_preprocess::known::*;

impl Parser<'_> {
    pub(super) fn special_form(&mut self, keyword: Keyword) -> Parsed<Expr> {
        let read = match keyword {
            Keyword::Generic => Self::generic_selection,
            Keyword::ChooseExpr => Self::chosen_expression,
            Keyword::Offsetof => Self::offset_of,
            Keyword::VaArg => Self::variadic_argument,
            Keyword::TypesCompatible => Self::types_compatible,
            Keyword::IsConstant => Self::is_constant,
            Keyword::ConvertVector => Self::converted_vector,
            _ => return Err(self.expected("an expression")),
        };
        let start = self.at;
        self.at += 1;
        let mut result = self.parenthesized(read)?;
        if !matches!(keyword, Keyword::Generic | Keyword::ChooseExpr) {
            result.span = self.span_from(start);
        }
        Ok(result)
    }

    fn generic_selection(&mut self) -> Parsed<Expr> {
        let subject = self.assignment_value()?;
        let mut is_unclear = subject.ty.involves_unknown();
        let (mut matches, mut default) = (Vec::new(), None);
        while self.eat(COMMA) {
            let is_default = self.keyword() == Some(Keyword::Default);
            self.at += usize::from(is_default);
            let ty = if is_default {
                None
            } else {
                Some(self.type_name()?)
            };
            self.expect(COLON)?;
            let result = self.assignment()?;
            match ty {
                None => default = Some(result),
                Some(ty) if ty.involves_unknown() => is_unclear = true,
                Some(ty)
                    if ty.qualifiers == Default::default() && ty.is_compatible(&subject.ty) =>
                {
                    matches.push(result)
                }
                Some(_) => {}
            }
        }
        // Several associations can match, since an integer type is compatible with each enumeration
        // that is based on it.
        is_unclear |= matches.len() > 1;
        // Compilers disagree on the type of a bit-field.
        is_unclear |= subject.bit_width().is_some();
        let chosen = matches
            .into_iter()
            .next()
            .or(default)
            .filter(|_| !is_unclear);
        chosen.ok_or_else(|| self.error("it is unclear which association `_Generic` selects"))
    }

    fn chosen_expression(&mut self) -> Parsed<Expr> {
        let test = self
            .constant()?
            .ok_or_else(|| self.error("the choice depends on an unknown constant"))?;
        self.expect(COMMA)?;
        let then = self.assignment()?;
        self.expect(COMMA)?;
        let otherwise = self.assignment()?;
        Ok(if test != 0 { then } else { otherwise })
    }

    /// Reads `offsetof(type, member)` as `(size_t)&((type *)0)->member`, which folds to a constant.
    fn offset_of(&mut self) -> Parsed<Expr> {
        let (start, span) = (self.at, self.span_from(self.at));
        let ty = self.type_name()?;
        self.expect(COMMA)?;
        let null = self.convert(self.int_constant(0, span), &self.types.pointer(ty));
        let name = self.expect_name()?;
        let member = self.member(self.dereference(null, span)?, name, span)?;
        let member = self.postfix(member, start)?;
        let offset = self.convert(self.address_of(member, span)?, self.types.size());
        Ok(
            if offset.as_integer().is_some() || self.may_have_effects(start) {
                offset
            } else {
                self.size_constant(None, span)
            },
        )
    }

    /// Whether the tokens from `start` to the cursor could assign or call.
    fn may_have_effects(&self, start: usize) -> bool {
        let is_effect = |text: loophead_preprocess::Symbol| {
            matches!(text, INCREMENT | DECREMENT | OPEN_PAREN) || text.as_str().ends_with('=')
        };
        self.tokens[start..self.at]
            .iter()
            .any(|token| is_effect(token.text))
    }

    fn expression_and_type(&mut self) -> Parsed<(Expr, Type)> {
        let operand = self.assignment()?;
        self.expect(COMMA)?;
        Ok((operand, self.type_name()?.unqualified()))
    }

    fn variadic_argument(&mut self) -> Parsed<Expr> {
        let mark = self.pending_lengths.len();
        let (list, ty) = self.expression_and_type()?;
        let is_indirect = list.ty.is_pointer() || list.ty.as_array().is_some();
        let list = if is_indirect { self.value(list) } else { list };
        let argument = Expr::new(ExprKind::VaArg(Box::new(list)), ty, Span::default());
        Ok(self.after_lengths(mark, argument))
    }

    fn converted_vector(&mut self) -> Parsed<Expr> {
        let (vector, ty) = self.expression_and_type()?;
        self.explicit_conversion(self.value(vector), &ty, Span::default())
    }

    fn types_compatible(&mut self) -> Parsed<Expr> {
        let left = self.type_name()?;
        self.expect(COMMA)?;
        let right = self.type_name()?;
        let is_known = !left.involves_unknown() && !right.involves_unknown();
        Ok(self.truth_if(is_known, left.is_compatible(&right)))
    }

    /// Reads `__builtin_constant_p`. An optimiser may find constants that folding does not, so the
    /// result is 0 only where C demands a constant, and is unknown elsewhere.
    fn is_constant(&mut self) -> Parsed<Expr> {
        let operand = self.assignment()?;
        let is_constant = matches!(
            operand.kind,
            ExprKind::Integer(_) | ExprKind::Float(_) | ExprKind::String(_)
        );
        let is_known = is_constant || (self.needs_constant && !operand.ty.is_unknown());
        Ok(self.truth_if(is_known, is_constant))
    }

    fn truth_if(&self, is_known: bool, truth: bool) -> Expr {
        let kind = if is_known {
            ExprKind::Integer(truth.into())
        } else {
            ExprKind::Opaque
        };
        Expr::new(kind, self.types.int().clone(), Span::default())
    }
}
