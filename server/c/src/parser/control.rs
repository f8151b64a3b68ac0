//! The statements that contain others: blocks, `if`, `switch` and the loops.

use super::body::JumpTargets;
use super::{Parsed, Parser};
use crate::limits::Reason;
use crate::outline::{Outline, Piece, PieceKind};
use crate::{Expr, Loop, Span, Statement, StatementKind};
use loophead_preprocess::known::*;
use std::ops::Range;

fn new_loop(keyword: Piece, header: Piece, test: Option<Expr>, body: Statement) -> Box<Loop> {
    Box::new(Loop {
        tests_first: keyword.kind != PieceKind::Do,
        test,
        step: None,
        body,
        keyword: Span::of(keyword.start..keyword.start + 1),
        header: Span::of(header.start..header.end),
        is_macro: keyword.kind == PieceKind::UnknownHeader,
    })
}

impl Parser<'_> {
    pub(super) fn structured_statement(&mut self, outline: &Outline) -> Statement {
        let range = outline.tokens();
        match self.nested(|parser| Ok(parser.scoped(|parser| parser.structure(outline)))) {
            Ok(kind) => Statement {
                kind,
                span: Span::of(range),
            },
            Err(error) => {
                // The whole function is refused, because a `goto` could enter this statement by a
                // label that was never read.
                self.refuse_function(error.reason.clone());
                self.broken_statement(range, error.reason)
            }
        }
    }

    pub(super) fn refuse_function(&mut self, reason: impl Into<Reason>) {
        if let Some(function) = &mut self.function {
            function.refusal.get_or_insert(reason.into());
        }
    }

    fn structure(&mut self, outline: &Outline) -> StatementKind {
        match outline {
            Outline::Block(..) | Outline::Simple(_) => {
                StatementKind::Block(self.block_contents(outline))
            }
            Outline::If(branches, otherwise) => self.if_chain(branches, otherwise.as_deref()),
            Outline::Headed(header, body) => match header.kind {
                PieceKind::For => self.for_loop(*header, body),
                PieceKind::Switch => self.switch(*header, body),
                _ => self.while_loop(*header, body),
            },
            Outline::Do {
                keyword,
                body,
                tail,
            } => self.do_loop(*keyword, body, *tail),
        }
    }

    /// Reads `range` with `read`, or else gives a broken expression.
    fn clause(
        &mut self,
        range: Range<usize>,
        read: impl FnOnce(&mut Self) -> Parsed<Expr>,
    ) -> Expr {
        let checkpoint = self.checkpoint();
        let result = self.within(range.clone(), |parser| {
            read(parser).and_then(|expr| parser.expect_end().map(|()| expr))
        });
        result.unwrap_or_else(|error| {
            self.roll_back(checkpoint);
            self.broken_expression(range, error.reason)
        })
    }

    fn test(&mut self) -> Parsed<Expr> {
        self.expression_value()
            .and_then(|test| self.require_scalar(test))
    }

    /// The parenthesised expression after a header's keyword.
    #[inline(never)]
    fn condition(&mut self, header: Piece) -> Expr {
        self.clause(header.start..header.end, |parser| {
            parser.at += 1;
            parser.parenthesized(Self::test)
        })
    }

    #[inline(never)]
    fn if_chain(
        &mut self,
        branches: &[(Piece, Outline)],
        otherwise: Option<&Outline>,
    ) -> StatementKind {
        let branches = branches
            .iter()
            .map(|(header, then)| (self.condition(*header), self.substatement(then)))
            .collect();
        StatementKind::If {
            branches,
            otherwise: otherwise.map(|it| Box::new(self.substatement(it))),
        }
    }

    #[inline(never)]
    fn switch(&mut self, header: Piece, body: &Outline) -> StatementKind {
        let value = self.condition(header);
        let value = self.promoted(value);
        let jumps = JumpTargets {
            switch: Some(value.ty.clone()),
            ..self.jumps()
        };
        let body = Box::new(self.with_jumps(jumps, |parser| parser.substatement(body)));
        StatementKind::Switch { value, body }
    }

    fn loop_body(&mut self, body: &Outline) -> Statement {
        self.with_jumps(
            JumpTargets {
                in_loop: true,
                ..self.jumps()
            },
            |parser| parser.substatement(body),
        )
    }

    #[inline(never)]
    fn while_loop(&mut self, header: Piece, body: &Outline) -> StatementKind {
        let test = if header.kind == PieceKind::While {
            self.condition(header)
        } else {
            self.unknown_header(header)
        };
        StatementKind::Loop(new_loop(header, header, Some(test), self.loop_body(body)))
    }

    fn unknown_header(&mut self, header: Piece) -> Expr {
        let first = self.all_tokens[header.start].text;
        if self.starts_specifiers(header.start) && self.text_at(header.end - 1) == CLOSE_PAREN {
            // This is a nested function, and any later call could use it to change the enclosing
            // function's locals.
            self.refuse_function("nested functions are not supported");
        }
        let reason = format!("the statement that starts with `{first}` is not understood");
        self.broken_expression(header.start..header.end, reason.into())
    }

    #[inline(never)]
    fn do_loop(&mut self, keyword: Piece, body: &Outline, mut tail: Piece) -> StatementKind {
        let body = self.loop_body(body);
        while tail.start < tail.end && self.text_at(tail.start) == COMMENT_ASSERT {
            tail.start = crate::pragma::end(self.tokens, tail.start) + 1;
        }
        tail.end -= usize::from(tail.start < tail.end && self.text_at(tail.end - 1) == SEMICOLON);
        let test = if tail.start < tail.end {
            self.condition(tail)
        } else {
            tail = keyword;
            self.broken_expression(
                keyword.start..keyword.end,
                "this `do` has no `while`".into(),
            )
        };
        StatementKind::Loop(new_loop(keyword, tail, Some(test), body))
    }

    #[inline(never)]
    fn for_loop(&mut self, header: Piece, body: &Outline) -> StatementKind {
        let mut statements = Vec::new();
        let mut clauses = self.for_clauses(header).into_iter();
        let first = clauses.next().filter(|_| clauses.len() > 0);
        if let Some(first) = &first {
            self.simple_statements(
                Piece {
                    kind: PieceKind::Simple,
                    start: first.start,
                    end: first.end + 1,
                },
                &mut statements,
            );
        }
        let is_closed =
            crate::brackets::after_match(self.tokens, header.start + 1) == Some(header.end);
        let (test, step) =
            match (clauses.next(), clauses.next(), clauses.next()) {
                (Some(test), Some(step), None) if is_closed => {
                    let step = step.start..step.end - 1;
                    let test = (!test.is_empty()).then(|| self.clause(test, Self::test));
                    (
                        test,
                        (!step.is_empty()).then(|| self.clause(step, Self::expression_value)),
                    )
                }
                _ => {
                    let rest = first.map_or(header.start, |first| first.end)..header.end;
                    (
                        Some(self.broken_expression(
                            rest,
                            "the header of this `for` is incomplete".into(),
                        )),
                        None,
                    )
                }
            };
        let mut the_loop = new_loop(header, header, test, self.loop_body(body));
        the_loop.step = step;
        if statements.is_empty() {
            return StatementKind::Loop(the_loop);
        }
        statements.push(Statement {
            kind: StatementKind::Loop(the_loop),
            span: self.span_from(header.start),
        });
        StatementKind::Block(statements)
    }

    /// Splits what follows `for (` at its semicolons.
    fn for_clauses(&self, header: Piece) -> Vec<Range<usize>> {
        if header.end < header.start + 2 || self.text_at(header.start + 1) != OPEN_PAREN {
            return Vec::new();
        }
        let (mut clauses, mut start, mut braces) = (Vec::new(), header.start + 2, 0usize);
        for at in header.start + 2..header.end {
            match self.text_at(at) {
                OPEN_BRACE => braces += 1,
                CLOSE_BRACE => braces = braces.saturating_sub(1),
                SEMICOLON if braces == 0 => clauses.push(std::mem::replace(&mut start, at + 1)..at),
                _ => {}
            }
        }
        clauses.push(start..header.end);
        clauses
    }
}
