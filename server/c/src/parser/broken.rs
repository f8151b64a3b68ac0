//! Describes code that was not understood, and finds where to go on.

use super::{Parser, SyntaxError};
use crate::brackets::after_group;
use crate::declarations::Binding;
use crate::keywords::Keyword;
use crate::limits::Reason;
use crate::{Broken, Expr, ExprKind, Span, Statement, StatementKind};
use loophead_preprocess::{Symbol, Token, TokenKind, known::*};
use std::ops::Range;

/// The punctuators that neither assign nor take an address.
#[rustfmt::skip]
const READING_PUNCTUATORS: [Symbol; 29] = [
    OPEN_PAREN, CLOSE_PAREN, OPEN_BRACKET, CLOSE_BRACKET, COMMA, SEMICOLON, COLON, QUESTION, DOT,
    ARROW, PLUS, MINUS, STAR, SLASH, PERCENT, PIPE, CARET, TILDE, BANG, LESS, GREATER, LESS_EQUAL,
    GREATER_EQUAL, EQUAL, NOT_EQUAL, AND, OR, SHIFT_LEFT, SHIFT_RIGHT,
];

/// The state to restore if the attempt to parse that starts here fails.
#[derive(Clone, Copy, Default)]
pub(super) struct Checkpoint {
    placed_labels: usize,
    pending_lengths: usize,
}

fn add<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}

fn note_binding(binding: &Binding, broken: &mut Broken) {
    match binding {
        Binding::Local(local) => add(&mut broken.locals, *local),
        Binding::Global(name, _) => add(&mut broken.globals, name.clone()),
        Binding::Function(name, _) => add(&mut broken.functions, name.clone()),
        Binding::Typedef(_) | Binding::Enumerator(..) => {}
    }
}

impl Parser<'_> {
    pub(super) fn checkpoint(&self) -> Checkpoint {
        let placed_labels = self
            .function
            .as_ref()
            .map_or(0, |it| it.placed_labels.len());
        Checkpoint {
            placed_labels,
            pending_lengths: self.pending_lengths.len(),
        }
    }

    pub(super) fn roll_back(&mut self, checkpoint: Checkpoint) {
        self.pending_lengths.truncate(checkpoint.pending_lengths);
        if let Some(function) = &mut self.function {
            for label in function.placed_labels.drain(checkpoint.placed_labels..) {
                function.labels[label.0 as usize].defined = false;
            }
        }
    }

    pub(super) fn broken_statement(&mut self, range: Range<usize>, reason: Reason) -> Statement {
        let mut broken = self.broken(range.clone(), reason);
        if range.clone().all(|at| self.only_reads(at)) {
            // Code that only reads cannot change an arithmetic local. A pointer stays on the list,
            // since a call such as `f(p)` may write through it.
            broken
                .locals
                .retain(|local| !self.scopes.locals[local.0 as usize].ty.is_arithmetic());
        }
        Statement {
            span: Span::of(range),
            kind: StatementKind::Broken(broken),
        }
    }

    /// Whether the token is sure not to help change or declare a variable, or to take its address.
    fn only_reads(&self, at: usize) -> bool {
        let token = self.all_tokens[at];
        match (token.kind, crate::keywords::reserved(token.text)) {
            (_, Some(keyword)) => keyword == Keyword::Return,
            (TokenKind::Number | TokenKind::String, _) => true,
            (TokenKind::Identifier, _) => match self.lookup(token.text) {
                Some(binding) => !matches!(binding, Binding::Typedef(_)),
                None => self.all_tokens[..at]
                    .last()
                    .is_some_and(|it| matches!(it.text, DOT | ARROW)),
            },
            _ => READING_PUNCTUATORS.contains(&token.text),
        }
    }

    pub(super) fn broken_expression(&mut self, range: Range<usize>, reason: Reason) -> Expr {
        let span = Span::of(range.clone());
        Expr::new(
            ExprKind::Broken(self.broken(range, reason)),
            self.types.unknown.clone(),
            span,
        )
    }

    fn broken(&mut self, range: Range<usize>, reason: Reason) -> Box<Broken> {
        self.refuse_broken_openmp();
        let mut broken = Box::new(Broken {
            reason,
            ..Broken::default()
        });
        let mut after_goto = false;
        for at in range {
            let token = self.all_tokens[at];
            after_goto &= token.text != SEMICOLON;
            match crate::keywords::reserved(token.text) {
                Some(Keyword::Goto) => (after_goto, broken.may_jump) = (true, true),
                Some(Keyword::Break | Keyword::Continue | Keyword::Return) => {
                    broken.may_jump = true
                }
                None if token.kind == TokenKind::Identifier => {
                    self.note_mention(at, after_goto, &mut broken)
                }
                None if token.text == MISSING_HEADER => self.mention_all_in_scope(&mut broken),
                // A macro that could not be expanded may hide anything.
                None if token.kind == TokenKind::Invalid
                    && token.text.as_str().starts_with(char::is_alphabetic) =>
                {
                    broken.may_jump = true;
                }
                _ => {}
            }
        }
        broken
    }

    fn mention_all_in_scope(&self, broken: &mut Broken) {
        broken.may_jump = true;
        for binding in self.scopes.names.iter().map(|it| it.1) {
            note_binding(binding, broken);
        }
    }

    /// Whether the name at `at` follows a `&` that may take its address.
    fn follows_address_operator(&self, at: usize) -> bool {
        let mut before = self.all_tokens[..at]
            .iter()
            .rev()
            .skip_while(|token| token.text == OPEN_PAREN);
        let is_operand = |token: &Token| {
            token.kind == TokenKind::Number
                || matches!(
                    self.lookup(token.text),
                    Some(Binding::Local(_) | Binding::Global(..))
                )
        };
        before.next().is_some_and(|token| token.text == AMPERSAND)
            && !before.next().is_some_and(is_operand)
    }

    fn note_mention(&mut self, at: usize, after_goto: bool, broken: &mut Broken) {
        let name = self.all_tokens[at].text;
        let is_address = self.all_tokens[at - 1].text == AND && self.lookup(name).is_none();
        if let Some(binding) = self.lookup(name) {
            note_binding(binding, broken);
            if let Binding::Local(local) = *binding
                && self.follows_address_operator(at)
            {
                self.local_mut(local).addressed_by_broken_code = true;
            }
        }
        if let Some(label) = (after_goto || is_address)
            .then(|| self.label(name))
            .flatten()
        {
            self.mark_label(label, |label| label.address_taken |= is_address);
            broken.labels.extend(after_goto.then_some(label));
        }
    }

    /// Where the operand that starts at `at` ends: at a `,`, `;` or `)` outside brackets.
    pub(super) fn operand_end(&self, mut at: usize) -> usize {
        let mut brackets_match = true;
        while at < self.tokens.len() && self.text_at(at) != SEMICOLON {
            match self.text_at(at) {
                COMMA | CLOSE_PAREN if brackets_match => break,
                OPEN_PAREN | OPEN_BRACKET | OPEN_BRACE if brackets_match => {
                    match after_group(self.tokens, at, 0) {
                        Some(end) => at = end - 1,
                        None => brackets_match = false,
                    }
                }
                _ => {}
            }
            at += 1;
        }
        at
    }

    pub(super) fn skip_broken_operand(&mut self, start: usize, error: &SyntaxError) {
        self.at = self
            .resumption(start, error)
            .unwrap_or(usize::MAX)
            .min(self.operand_end(start));
    }

    /// Where the next statement seems to start, if what began at `start` was left unfinished.
    pub(super) fn resumption(&self, start: usize, error: &SyntaxError) -> Option<usize> {
        let is_invalid = self.kind_at(error.at) == Some(TokenKind::Invalid);
        let at = error.at + usize::from(is_invalid);
        let could_start = self.kind_at(at) == Some(TokenKind::Identifier)
            || matches!(self.text_at(at), STAR | INCREMENT | DECREMENT);
        (self.starts_line(at) && could_start && at >= start).then_some(at)
    }
}
