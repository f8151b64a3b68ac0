//! `#if` and its family (C11 6.10.1).

use super::Engine;
use super::directive::Directive;
use super::expand::ExpansionLimit;
use super::expression::evaluate;
use crate::{Doubt, FileId, Flags, NoteKind, Span, Symbol, Token, TokenKind, known, limits};

/// An `#if` whose `#endif` has not been reached.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Conditional {
    pub span: Span,
    pub is_in_else: bool,
}

impl Engine<'_> {
    pub(super) fn open_conditional(&mut self, directive: &Directive) {
        if self.state.conditionals.len() >= limits::CONDITIONAL_DEPTH {
            let limit = limits::CONDITIONAL_DEPTH;
            let message =
                format!("the rest is not read: conditionals nest deeper than the limit of {limit}");
            return self.give_up(directive.span, message);
        }
        self.state.conditionals.push(Conditional {
            span: directive.span,
            is_in_else: false,
        });
        let depth = self
            .state
            .conditionals
            .len()
            .saturating_sub(self.frame.outer_conditionals);
        self.frame.conditional_depth = self.frame.conditional_depth.max(depth);
        if !self.holds(directive) {
            self.skip_groups(directive.span, false);
        }
    }

    pub(super) fn end_taken_group(&mut self, directive: &Directive) {
        if self.state.conditionals.len() <= self.frame.outer_conditionals {
            let message = format!("`#{}` has no `#if`", directive.name);
            self.note(NoteKind::Malformed, directive.span, message);
        } else if self.enter_next_group(directive) {
            self.skip_groups(directive.span, true);
        }
    }

    /// Records a directive that ends a group. Returns whether another group follows.
    fn enter_next_group(&mut self, directive: &Directive) -> bool {
        self.end_group(directive.name == "endif");
        let Some(mut open) = self.state.conditionals.pop() else {
            return false;
        };
        if directive.name == "endif" {
            return false;
        }
        if open.is_in_else {
            self.note(
                NoteKind::Malformed,
                directive.span,
                format!("`#{}` follows `#else`", directive.name),
            );
        }
        open.is_in_else |= directive.name == "else";
        self.state.conditionals.push(open);
        true
    }

    /// Skips to the first group that is taken, or past the `#endif`.
    fn skip_groups(&mut self, mut opening: Span, was_taken: bool) {
        loop {
            let reader = self.frame.reader.clone();
            let Some(directive) = self.skip_group() else {
                // The `#endif` may not have been typed yet. The group is kept, so that the rest of
                // the file is still analysed.
                self.frame.reader = reader;
                self.require_full_runs();
                return;
            };
            self.record_skipped(opening, directive.span);
            self.note_skipped(reader, directive.span.start);
            self.renew_deadline();
            if !self.enter_next_group(&directive) || (!was_taken && self.holds(&directive)) {
                return;
            }
            opening = directive.span;
        }
    }

    /// Skips one group, and returns the directive that ends it.
    fn skip_group(&mut self) -> Option<Directive> {
        let mut depth = 0_usize;
        loop {
            let hash = self.frame.reader.next()?;
            self.state.work += 1;
            let name = self.frame.reader.peek()?;
            if !hash.starts_directive() || name.has(Flags::LINE_START) {
                continue;
            }
            match name.text.as_str() {
                "if" | "ifdef" | "ifndef" => depth += 1,
                "elif" | "elifdef" | "elifndef" | "else" | "endif" if depth == 0 => {
                    return Some(self.read_directive(hash));
                }
                "endif" => depth -= 1,
                _ => {}
            }
        }
    }

    fn record_skipped(&mut self, opening: Span, closing: Span) {
        if self.frame.file == FileId::MAIN {
            self.state.unit.skipped.push(Span {
                start: opening.end,
                end: closing.start,
                ..opening
            });
        }
    }

    /// Reports and closes the conditionals that are still open at the end of the current file.
    pub(super) fn close_conditionals(&mut self) {
        for open in self
            .state
            .conditionals
            .split_off(self.frame.outer_conditionals)
        {
            self.state.needs_full_runs |= self.frame.file == FileId::MAIN;
            self.note(
                NoteKind::Malformed,
                open.span,
                "this conditional has no `#endif`",
            );
        }
    }

    fn holds(&mut self, directive: &Directive) -> bool {
        // A replay does not know which doubts held at its place.
        self.state.needs_full_runs |= self.is_replay && self.state.unit.has_missing_header;
        let (mark, mut doubt) = (self.state.macros.sightings.len(), Doubt::default());
        let holds = match directive.name {
            "else" => true,
            "if" | "elif" => self.expression_holds(directive, &mut doubt),
            name => self.macro_name(directive).is_some_and(|tested| {
                doubt = self.doubt_of_condition(&directive.operands[..1]);
                self.is_defined(tested) != name.ends_with("ndef")
            }),
        };
        doubt.add(&self.doubt_of_lookups(mark));
        let mut names = directive
            .operands
            .iter()
            .filter(|it| it.kind == TokenKind::Identifier && it.text != known::DEFINED);
        if !doubt.is_empty()
            && let (Some(only), None) = (names.next(), names.next())
            && holds
            && self.is_include_guard(only.text)
        {
            doubt = Doubt::default();
        }
        self.note_test(holds, &doubt);
        holds
    }

    fn expression_holds(&mut self, directive: &Directive, doubt: &mut Doubt) -> bool {
        let (kind, problem) = match self.isolated(&directive.operands, Self::expand_condition) {
            Err(limit) => (
                NoteKind::Limit,
                format!("it passes the limit of {}", limit.describe()),
            ),
            Ok(tokens) => {
                *doubt = self.doubt_of_condition(&tokens);
                match evaluate(&tokens, &self.state.unit.options) {
                    Ok(holds) => return holds,
                    Err(problem) => problem,
                }
            }
        };
        self.note(
            kind,
            directive.span,
            format!("this condition is taken as false: {problem}"),
        );
        false
    }

    fn expand_condition(&mut self) -> Result<Vec<Token>, ExpansionLimit> {
        let mut tokens = Vec::new();
        while let Some(mut token) = self.next_expanded()? {
            if token.text == known::DEFINED {
                token = match self.operand_of_defined() {
                    Some(name) if self.is_defined(name) => {
                        token.respelled(TokenKind::Number, known::ONE)
                    }
                    // The name counts as 0 too, and shows what the value depends on.
                    Some(name) if self.may_be_defined(name) => {
                        token.respelled(TokenKind::Identifier, name)
                    }
                    Some(_) => token.respelled(TokenKind::Number, known::ZERO),
                    None => token.respelled(TokenKind::Invalid, token.text),
                };
            }
            tokens.push(token);
        }
        Ok(tokens)
    }

    fn operand_of_defined(&mut self) -> Option<Symbol> {
        let mut name = self.expansion.next()?;
        if name.text == known::OPEN_PAREN {
            name = self.expansion.next()?;
            self.expansion
                .next()
                .filter(|close| close.text == known::CLOSE_PAREN)?;
        }
        (name.kind == TokenKind::Identifier).then_some(name.text)
    }

    pub(super) fn is_defined(&mut self, name: Symbol) -> bool {
        let unit = &self.state.unit;
        self.state.macros.get(name).is_some()
            || (name == known::NO_INLINE
                && unit.options.dialect.no_library_inlining
                && unit.file(self.frame.file).is_system)
    }
}
