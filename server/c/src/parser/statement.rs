//! Blocks, and the statements that contain no other statement.

use super::{Parsed, Parser};
use crate::brackets::after_match;
use crate::keywords::Keyword;
use crate::outline::{LastParse, Outline, Piece, PieceKind};
use crate::{Expr, ExprKind, Span, Statement, StatementKind};
use loophead_preprocess::known::*;

impl Parser<'_> {
    /// The statements of a block, read in the current scope.
    pub(super) fn block_contents(&mut self, outline: &Outline) -> Vec<Statement> {
        let children = match outline {
            Outline::Block(_, children) => children,
            other => std::slice::from_ref(other),
        };
        let mut statements = Vec::with_capacity(children.len());
        let mut children = children.iter();
        while let Some(child) = children.next() {
            self.block_item(child, &mut children, &mut statements);
        }
        self.at = outline.tokens().end;
        statements
    }

    /// Reads one child of a block. An OpenMP directive also takes its statement from `rest`.
    #[inline]
    pub(super) fn block_item(
        &mut self,
        child: &Outline,
        rest: &mut std::slice::Iter<Outline>,
        out: &mut Vec<Statement>,
    ) {
        match child {
            Outline::Simple(piece) if self.is_openmp(*piece) => self.construct(*piece, rest, out),
            Outline::Simple(piece) => self.simple_statements(*piece, out),
            _ => {
                out.extend(self.hidden_case(child.tokens().start));
                out.push(self.structured_statement(child));
            }
        }
    }

    /// Returns a `case` label of unknown value if the code at `start` might hide one. Inside a
    /// `switch`, a missing header might, and so might an unknown macro such as `CASE(1):`.
    fn hidden_case(&self, start: usize) -> Option<Statement> {
        let is_possible = self.header_is_missing()
            && (self.is_undeclared(start) || self.text_at(start) == MISSING_HEADER)
            && self.jumps().switch.is_some();
        is_possible.then(|| Statement {
            kind: StatementKind::Case(None),
            span: Span::of(start..start + 1),
        })
    }

    /// Reads the body of an `if`, a `switch` or a loop.
    pub(super) fn substatement(&mut self, outline: &Outline) -> Statement {
        let Outline::Simple(_) = outline else {
            return self.structured_statement(outline);
        };
        let mut statements = self.scoped(|parser| parser.block_contents(outline));
        let is_alone = statements.len() == 1;
        let only =
            statements.pop_if(|it| is_alone && !matches!(it.kind, StatementKind::Declare(..)));
        only.unwrap_or(Statement {
            kind: StatementKind::Block(statements),
            span: Span::of(outline.tokens()),
        })
    }

    pub(super) fn simple_statements(&mut self, piece: Piece, out: &mut Vec<Statement>) {
        if let PieceKind::Fault(reason) = piece.kind {
            // A fault has no tokens of its own, so it is shown at the one before.
            let span = Span::of(piece.end - 1..piece.end);
            return out.push(Statement {
                span,
                ..self.broken_statement(piece.start..piece.end, reason.into())
            });
        }
        self.within(piece.start..piece.end, |parser| {
            while !parser.at_end() {
                let (start, checkpoint) = (parser.at, parser.checkpoint());
                if let Err(error) = parser.simple_statement(piece.kind, out) {
                    parser.roll_back(checkpoint);
                    out.extend(parser.hidden_case(start));
                    parser.at = parser.resumption(start + 1, &error).unwrap_or(piece.end);
                    out.push(parser.broken_statement(start..parser.at, error.reason));
                }
            }
        });
    }

    fn simple_statement(&mut self, piece: PieceKind, out: &mut Vec<Statement>) -> Parsed<()> {
        let start = self.at;
        self.skip_statement_prefixes()?;
        let kind = match self.keyword() {
            _ if self.at_end() || self.eat(SEMICOLON) => return Ok(()),
            Some(Keyword::Case | Keyword::Default) => self.case_label(out)?,
            _ if piece == PieceKind::Prefix && self.text_at(self.at + 1) == COLON => {
                self.named_label()?
            }
            Some(Keyword::StaticAssert) => return self.static_assertion(),
            Some(Keyword::LocalLabel) => return self.local_labels(),
            _ if self.starts_declaration() => return self.declaration(out),
            keyword => {
                let kind = self.action(keyword)?;
                self.expect(SEMICOLON)?;
                kind
            }
        };
        out.push(Statement {
            kind,
            span: self.span_from(start),
        });
        Ok(())
    }

    /// Steps over pragmas, `__extension__`, and attributes that belong to no declaration.
    #[inline(never)]
    fn skip_statement_prefixes(&mut self) -> Parsed<()> {
        self.skip_pragmas();
        while self.keyword() == Some(Keyword::Extension) {
            self.at += 1;
        }
        let start = self.at;
        while self.starts_attribute(self.at) {
            self.at += usize::from(self.peek() != OPEN_BRACKET);
            self.skip_group()?;
        }
        if self.at > start && self.starts_declaration() {
            self.at = start;
        }
        Ok(())
    }

    fn action(&mut self, keyword: Option<Keyword>) -> Parsed<StatementKind> {
        match keyword {
            Some(Keyword::Asm) => self.asm_statement(),
            Some(
                keyword @ (Keyword::Goto | Keyword::Break | Keyword::Continue | Keyword::Return),
            ) => self.jump(keyword),
            _ => self.expression_value().map(StatementKind::Expression),
        }
    }

    #[inline(never)]
    fn jump(&mut self, keyword: Keyword) -> Parsed<StatementKind> {
        self.at += 1;
        let jumps = self.jumps();
        Ok(match keyword {
            Keyword::Goto if self.eat(STAR) => {
                StatementKind::ComputedGoto(self.expression_value()?)
            }
            Keyword::Goto => StatementKind::Goto(self.label_reference()?),
            Keyword::Break if jumps.in_loop || jumps.switch.is_some() => StatementKind::Break,
            Keyword::Continue if jumps.in_loop => StatementKind::Continue,
            Keyword::Return if self.peek() == SEMICOLON => StatementKind::Return(None),
            Keyword::Return => {
                let value = self.expression_value()?;
                let result = self
                    .function
                    .as_ref()
                    .map_or(&self.types.void, |it| &it.result);
                let value = if result.is_void() {
                    self.convert(value, result)
                } else {
                    self.assigned(value, result)?
                };
                StatementKind::Return(Some(value))
            }
            _ => return Err(self.error("there is no loop to leave")),
        })
    }

    pub(super) fn label_reference(&mut self) -> Parsed<crate::LabelId> {
        let name = self.expect_name()?;
        self.label(name)
            .ok_or_else(|| self.error("a label is used outside a function"))
    }

    fn named_label(&mut self) -> Parsed<StatementKind> {
        let label = self.label_reference()?;
        self.expect(COLON)?;
        if let Some(function) = &mut self.function {
            if std::mem::replace(&mut function.labels[label.0 as usize].defined, true) {
                return Err(self.error("the label is defined twice"));
            }
            function.placed_labels.push(label);
        }
        Ok(StatementKind::Label(label))
    }

    fn local_labels(&mut self) -> Parsed<()> {
        self.at += 1;
        while let (Some(name), Some(function)) = (self.eat_name(), &mut self.function) {
            self.scopes
                .labels
                .insert(name, function.new_label(name), self.scopes.depth);
            self.eat(COMMA);
        }
        self.expect(SEMICOLON)
    }

    /// Reads a `case` or `default` label. If that fails, the `switch` can still jump here, so a
    /// label of unknown value is put before the broken statement.
    #[inline(never)]
    fn case_label(&mut self, out: &mut Vec<Statement>) -> Parsed<StatementKind> {
        let start = self.at;
        let ty = self
            .jumps()
            .switch
            .ok_or_else(|| self.error("this label is in no `switch`"))?;
        let is_default = self.keyword() == Some(Keyword::Default);
        self.at += 1;
        let kind = if is_default {
            Ok(StatementKind::Default)
        } else {
            self.case_values(&ty)
        };
        kind.and_then(|kind| self.expect(COLON).map(|()| kind))
            .inspect_err(|_| {
                out.push(Statement {
                    kind: StatementKind::Case(None),
                    span: self.span_from(start),
                });
            })
    }

    fn case_values(&mut self, ty: &crate::Type) -> Parsed<StatementKind> {
        let first = self.constant()?;
        let last = if self.eat(ELLIPSIS) {
            self.constant()?
        } else {
            first
        };
        let converted = |value: Option<i128>| ty.as_integer()?.convert(value?);
        Ok(StatementKind::Case(
            converted(first)
                .zip(converted(last))
                .map(|(first, last)| first..=last),
        ))
    }

    /// Reads the block of GNU C's statement expression `({ ... })`.
    #[inline(never)]
    pub(super) fn statement_expression(&mut self) -> Parsed<Expr> {
        let open = self.at;
        let end = after_match(self.tokens, open).filter(|_| self.function.is_some());
        let end = end.ok_or_else(|| self.expected("an expression"))?;
        let outline = self.within(open..end, |parser| {
            parser.outline(open, &mut LastParse::default())
        });
        let outline = outline.map_err(|reason| self.error(reason))?;
        let needs_constant = std::mem::take(&mut self.needs_constant);
        let statements =
            self.nested(|parser| Ok(parser.scoped(|parser| parser.block_contents(&outline))));
        self.needs_constant = needs_constant;
        let mut statements = statements?;
        let result = match statements.pop() {
            Some(Statement {
                kind: StatementKind::Expression(value),
                ..
            }) => Some(value),
            Some(Statement {
                kind: StatementKind::Broken(broken),
                span,
            }) => Some(Expr::new(
                ExprKind::Broken(broken),
                self.types.unknown.clone(),
                span,
            )),
            other => {
                statements.extend(other);
                None
            }
        };
        let ty = result
            .as_ref()
            .map_or(&self.types.void, |it| &it.ty)
            .clone();
        Ok(Expr::new(
            ExprKind::Statements(statements, result.map(Box::new)),
            ty,
            Span::of(open..end),
        ))
    }
}
