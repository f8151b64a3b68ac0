//! `//@ assert e;` comments, which come out as `__loophead_assert ( e ) ;`.

use super::Engine;
use crate::lexer::Lexer;
use crate::macros::parenthesis_step;
use crate::{Flags, NoteKind, Span, Token, TokenKind, known};

const OPENER: &str = "//@";
const BLOCK_CLOSER: &str = "*/";

#[inline]
pub(super) fn may_precede_statement(token: &Token) -> bool {
    matches!(
        token.text,
        known::SEMICOLON
            | known::OPEN_BRACE
            | known::CLOSE_BRACE
            | known::COLON
            | known::CLOSE_PAREN
            | known::ELSE
            | known::DO
    )
}

impl Engine<'_> {
    pub(super) fn annotation(&mut self, comment: Token) {
        self.expansion.forget_layout();
        if !self.state.statement_may_start {
            return self.refuse_annotation(comment.span, "no statement can stand here");
        }
        for clause in self
            .annotation_tokens(comment)
            .split_inclusive(|token| token.text == known::SEMICOLON)
        {
            if let Err(problem) = self.assertion(clause) {
                self.refuse_annotation(
                    clause[0].span.cover(clause[clause.len() - 1].span),
                    problem,
                );
            }
        }
    }

    pub(super) fn refuse_annotation(&mut self, span: Span, problem: &str) {
        self.note(
            NoteKind::Unsupported,
            span,
            format!("this annotation is not checked: {problem}"),
        );
    }

    fn annotation_tokens(&self, comment: Token) -> Vec<Token> {
        let source = &self.state.unit.file(comment.span.file).source;
        let mut range = comment.span.range();
        let text = &source.text()[range.clone()];
        if !text.starts_with(OPENER) && text.ends_with(BLOCK_CLOSER) {
            range.end -= BLOCK_CLOSER.len();
        }
        range.start += OPENER.len();
        Lexer::new(source.clone(), comment.span.file, range, false)
            .filter(|token| token.text.as_str() != "@")
            .map(|token| Token {
                flags: token.flags.without(Flags::LINE_START | Flags::COLUMN_ZERO),
                ..token
            })
            .collect()
    }

    fn assertion(&mut self, clause: &[Token]) -> Result<(), &'static str> {
        let (keyword, mut condition, semicolon) = match clause {
            [keyword, condition @ .., semicolon]
                if keyword.text.as_str() == "assert" && semicolon.text == known::SEMICOLON =>
            {
                (*keyword, condition, *semicolon)
            }
            _ => return Err("only `assert condition;` is understood"),
        };
        // ACSL lets an assertion have a name, as in `assert in_range: i < n;`.
        if let [
            _,
            Token {
                text: known::COLON, ..
            },
            rest @ ..,
        ] = condition
        {
            condition = rest;
        }
        self.renew_deadline();
        let condition = self.expand_operands(condition, keyword.span);
        check_condition(&condition)?;
        let condition = unchain_comparisons(&condition)?;
        self.emit(keyword.respelled(TokenKind::Identifier, known::COMMENT_ASSERT));
        self.emit(keyword.respelled(TokenKind::Punctuator, known::OPEN_PAREN));
        self.state.output.extend(condition);
        self.emit(semicolon.respelled(TokenKind::Punctuator, known::CLOSE_PAREN));
        self.emit(semicolon);
        Ok(())
    }
}

/// Rejects a condition that would break the syntax of the code around it, or that has a side
/// effect.
fn check_condition(tokens: &[Token]) -> Result<(), &'static str> {
    let mut depth = 0;
    let mut previous = known::EMPTY;
    for token in tokens {
        depth += parenthesis_step(token);
        let text = token.text.as_str();
        let is_implication =
            token.text == known::GREATER && matches!(previous, known::EQUAL | known::ASSIGN);
        if depth < 0
            || token.kind == TokenKind::Invalid
            || is_implication
            || matches!(text, "{" | "}" | ";")
        {
            return Err(NOT_C);
        }
        let assigns = text.ends_with('=') && !matches!(text, "==" | "!=" | "<=" | ">=");
        if assigns || matches!(text, "++" | "--") {
            return Err("it has a side effect");
        }
        previous = token.text;
    }
    if tokens.is_empty() || depth != 0 {
        Err(NOT_C)
    } else {
        Ok(())
    }
}

const NOT_C: &str = "it is not a C expression";

/// Rewrites `a <= b < c` as `a <= b && b < c`, which is what ACSL means by it. In C it would
/// compare 0 or 1 with `c`, and could be proved for the wrong reason.
fn unchain_comparisons(tokens: &[Token]) -> Result<Vec<Token>, &'static str> {
    let mut output: Vec<Token> = Vec::with_capacity(tokens.len());
    // `operand` is where the right operand of the latest comparison starts. `outer` saves it for
    // each open bracket.
    let mut operand = None;
    let mut outer = Vec::new();
    for &token in tokens {
        match token.text.as_str() {
            "(" | "[" => outer.push(operand.take()),
            ")" | "]" => operand = outer.pop().flatten(),
            "&&" | "||" | "?" | ":" | "," => operand = None,
            "<" | "<=" | ">" | ">=" | "==" => {
                if let Some(start) = operand {
                    let end = output.len();
                    output.push(token.respelled(TokenKind::Punctuator, known::AND));
                    output.extend_from_within(start..end);
                }
                operand = Some(output.len() + 1);
            }
            _ => {}
        }
        output.push(token);
        if output.len() > 4 * tokens.len() {
            return Err("its chains of comparisons nest too deeply");
        }
    }
    Ok(output)
}
