//! Cuts a block's tokens into pieces: braces, headers such as `if (...)`, labels and simple
//! statements.

use crate::brackets::{after_group, after_match};
use crate::keywords::{self, Keyword};
use loophead_preprocess::{Flags, Symbol, Token, TokenKind, known::*};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PieceKind {
    Open,
    Close,
    If,
    Else,
    While,
    For,
    Switch,
    /// Unknown text that governs a statement, such as `list_for_each(p, head)` when that macro is
    /// not defined.
    UnknownHeader,
    Do,
    /// The `while (...);` that ends a `do`.
    DoTail,
    /// A label, attribute, pragma or assertion comment: it belongs to the statement after it.
    Prefix,
    /// A declaration, an expression or a jump, with its `;` if it has one.
    Simple,
    /// Marks a place where the syntax had to be repaired, and says why.
    Fault(&'static str),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Piece {
    pub kind: PieceKind,
    pub start: usize,
    pub end: usize,
}

pub(super) struct Cutter<'a> {
    pub tokens: &'a [Token],
    pub is_declared: &'a dyn Fn(Symbol) -> bool,
}

impl Cutter<'_> {
    pub fn cut(&self, mut start: usize) -> Vec<Piece> {
        let mut pieces = Vec::new();
        while start < self.tokens.len() {
            let (kind, end) = self.piece_at(start);
            pieces.push(Piece { kind, start, end });
            start = end;
        }
        pieces
    }

    fn text(&self, at: usize) -> Symbol {
        self.tokens.get(at).map_or(EMPTY, |token| token.text)
    }

    fn piece_at(&self, start: usize) -> (PieceKind, usize) {
        let next = start + 1;
        match (self.text(start), keywords::reserved(self.text(start))) {
            (OPEN_BRACE, _) => (PieceKind::Open, next),
            (CLOSE_BRACE, _) => (PieceKind::Close, next),
            (MISSING_HEADER, _) => (PieceKind::Simple, next),
            (_, Some(Keyword::Else)) => (PieceKind::Else, next),
            (_, Some(Keyword::Do)) => (PieceKind::Do, next),
            (_, Some(Keyword::If)) => (PieceKind::If, self.header_end(next, 0)),
            (_, Some(Keyword::While)) => (PieceKind::While, self.header_end(next, 0)),
            (_, Some(Keyword::Switch)) => (PieceKind::Switch, self.header_end(next, 0)),
            (_, Some(Keyword::For)) => (PieceKind::For, self.header_end(next, 2)),
            (_, Some(Keyword::Case | Keyword::Default)) => (PieceKind::Prefix, self.case_end(next)),
            (COMMENT_ASSERT, _) => (PieceKind::Prefix, self.simple_end(start)),
            (text, _) if crate::pragma::is_marker(text) => {
                (PieceKind::Prefix, crate::pragma::end(self.tokens, start))
            }
            (_, None)
                if self.tokens[start].kind == TokenKind::Identifier && self.text(next) == COLON =>
            {
                (PieceKind::Prefix, next + 1)
            }
            _ => self.other_piece(start),
        }
    }

    fn other_piece(&self, start: usize) -> (PieceKind, usize) {
        if let Some(end) = self
            .attribute_end(start)
            .filter(|&end| self.starts_structure(end))
        {
            return (PieceKind::Prefix, end);
        }
        if let Some(end) = self.unquoted_assembly_end(start) {
            return (PieceKind::Simple, end);
        }
        if let Some(end) = self.macro_header_end(start) {
            return (PieceKind::UnknownHeader, end);
        }
        let end = self.simple_end(start);
        let governs_block = self.text(end - 1) != SEMICOLON && self.text(end) == OPEN_BRACE;
        (
            if governs_block {
                PieceKind::UnknownHeader
            } else {
                PieceKind::Simple
            },
            end,
        )
    }

    fn starts_structure(&self, at: usize) -> bool {
        matches!(self.text(at), OPEN_BRACE | CLOSE_BRACE)
            || keywords::starts_statement(self.text(at))
    }

    fn attribute_end(&self, start: usize) -> Option<usize> {
        match keywords::reserved(self.text(start)) {
            Some(Keyword::Attribute) => after_group(self.tokens, start + 1, 0),
            _ if self.text(start) == OPEN_BRACKET => after_group(self.tokens, start, 0),
            _ => None,
        }
    }

    /// The end of Microsoft's `__asm { ... }`, or of its `__asm` that takes the rest of the line.
    fn unquoted_assembly_end(&self, start: usize) -> Option<usize> {
        if keywords::reserved(self.text(start)) != Some(Keyword::Asm) {
            return None;
        }
        let next = self.tokens.get(start + 1)?;
        if next.text == OPEN_BRACE {
            return after_match(self.tokens, start + 1);
        }
        let is_instruction = next.kind == TokenKind::Identifier
            && keywords::word(next.text).is_none()
            && self.text(start + 2) != OPEN_PAREN;
        let ends = |&at: &usize| {
            self.tokens[at].has(Flags::LINE_START)
                || matches!(self.text(at), SEMICOLON | CLOSE_BRACE)
        };
        (start + 2..self.tokens.len())
            .find(ends)
            .filter(|_| is_instruction)
    }

    /// The end of `NAME(...)`, where the name is undeclared and a statement follows at once.
    fn macro_header_end(&self, start: usize) -> Option<usize> {
        let name = &self.tokens[start];
        let is_call = name.kind == TokenKind::Identifier && self.text(start + 1) == OPEN_PAREN;
        if !is_call || keywords::word(name.text).is_some() || (self.is_declared)(name.text) {
            return None;
        }
        let end = after_group(self.tokens, start + 1, 0)?;
        let next = self.tokens.get(end)?;
        let starts_statement = match keywords::reserved(next.text) {
            Some(keyword) => {
                keyword.starts_statement() && !matches!(keyword, Keyword::Else | Keyword::Case)
            }
            None => next.kind == TokenKind::Identifier || next.text == OPEN_BRACE,
        };
        starts_statement.then_some(end)
    }

    /// Returns the end of the `(...)` after `if`, `while`, `for` or `switch`. If it is not closed,
    /// it ends with its line.
    fn header_end(&self, open: usize, semicolons: usize) -> usize {
        if self.text(open) == OPEN_PAREN
            && let Some(end) = after_group(self.tokens, open, semicolons)
        {
            return end;
        }
        let ends = |&at: &usize| {
            let continues =
                matches!(self.text(at - 1), AND | OR | COMMA) || matches!(self.text(at), AND | OR);
            self.starts_structure(at) || (self.tokens[at].has(Flags::LINE_START) && !continues)
        };
        (open..self.tokens.len())
            .find(ends)
            .unwrap_or(self.tokens.len())
    }

    fn case_end(&self, start: usize) -> usize {
        let mut questions = 0usize;
        let mut at = start;
        while at < self.tokens.len() && !self.starts_structure(at) && self.text(at) != SEMICOLON {
            match self.text(at) {
                OPEN_PAREN => match after_group(self.tokens, at, 0) {
                    Some(end) => at = end - 1,
                    None => break,
                },
                QUESTION => questions += 1,
                COLON if questions == 0 => return at + 1,
                COLON => questions -= 1,
                _ => {}
            }
            at += 1;
        }
        (start..at)
            .find(|&at| self.tokens[at].has(Flags::LINE_START))
            .unwrap_or(at)
    }

    fn simple_end(&self, start: usize) -> usize {
        let (mut in_record_head, mut groups_match, mut open_lists) = (false, true, 0usize);
        let mut at = start;
        while let Some(token) = self.tokens.get(at) {
            let mut group_end = None;
            match token.text {
                SEMICOLON => return at + 1,
                OPEN_BRACE if in_record_head => {
                    in_record_head = false;
                    group_end = after_match(self.tokens, at).filter(|&end| end < self.tokens.len());
                }
                OPEN_PAREN | OPEN_BRACKET | OPEN_BRACE => {
                    group_end = groups_match
                        .then(|| after_group(self.tokens, at, 0))
                        .flatten();
                    groups_match = group_end.is_some();
                    if token.text == OPEN_BRACE && !groups_match {
                        if open_lists == 0 && self.text(at - 1) != ASSIGN {
                            return at;
                        }
                        open_lists += 1;
                    }
                }
                CLOSE_BRACE if open_lists == 0 => return at,
                CLOSE_BRACE => open_lists -= 1,
                ASSIGN => in_record_head = false,
                text => match keywords::reserved(text) {
                    Some(Keyword::Struct | Keyword::Union) => in_record_head = true,
                    Some(keyword) if at > start && self.interrupts(keyword, at) => return at,
                    _ => {}
                },
            }
            at = group_end.unwrap_or(at + 1);
        }
        at
    }

    fn interrupts(&self, keyword: Keyword, at: usize) -> bool {
        let is_asm_goto = keyword == Keyword::Goto && self.text(at + 1) == OPEN_PAREN;
        (keyword.starts_statement() || keyword == Keyword::Default) && !is_asm_goto
    }
}
