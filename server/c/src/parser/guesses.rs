//! Tells declarations from expressions, and guesses the part that an undeclared word plays.

use super::Parser;
use crate::brackets::after_group;
use crate::declarations::Binding;
use crate::keywords::Keyword;
use loophead_preprocess::{Symbol, TokenKind, known::*};

/// How many unknown words in a row are looked past.
const LOOKAHEAD: usize = 16;

/// What an identifier that is not a typedef name means among a declaration's specifiers.
pub(super) enum IdentifierRole {
    /// A vendor's keyword or a macro, which ends before this index.
    Decoration(usize),
    UnknownType,
    Declarator,
}

/// Whether the name looks like a vendor's keyword or a macro, as `__far` and `EXPORT` do.
pub(super) fn looks_reserved(name: Symbol) -> bool {
    let name = name.as_str();
    name.starts_with('_') || (name.len() > 1 && !name.contains(|it: char| it.is_ascii_lowercase()))
}

impl Parser<'_> {
    pub(super) fn is_undeclared(&self, at: usize) -> bool {
        self.name_at(at)
            .is_some_and(|name| self.lookup(name).is_none())
            && self.keyword_at(at).is_none()
    }

    fn is_known_type(&self, at: usize) -> bool {
        match self.keyword_at(at) {
            Some(keyword) => keyword.names_type(),
            None => self
                .name_at(at)
                .is_some_and(|name| matches!(self.lookup(name), Some(Binding::Typedef(_)))),
        }
    }

    fn is_modifier(&self, at: usize) -> bool {
        self.keyword_at(at).is_some_and(Keyword::is_modifier)
    }

    pub(super) fn starts_specifiers(&self, at: usize) -> bool {
        self.is_known_type(at) || self.is_modifier(at)
    }

    pub(super) fn after_stars(&self, mut at: usize) -> usize {
        while self.text_at(at) == STAR || self.is_modifier(at) {
            at += 1;
        }
        at
    }

    /// Whether a type name starts at `at`. This is asked inside parentheses, where an expression
    /// could stand too.
    pub(super) fn starts_type_name(&self, at: usize) -> bool {
        if !self.is_undeclared(at) {
            return self.starts_specifiers(at);
        }
        let end = self.after_stars(at + 1);
        self.starts_specifiers(at + 1)
            || self.name_at(at + 1).is_some()
            || (end > at + 1 && matches!(self.text_at(end), CLOSE_PAREN | COMMA))
    }

    /// Whether `(NAME)`, with an undeclared name at `at`, casts what follows.
    pub(super) fn is_unknown_cast(&self, at: usize) -> bool {
        if self.text_at(at + 1) != CLOSE_PAREN || !self.is_undeclared(at) {
            return false;
        }
        match self.text_at(at + 2) {
            OPEN_PAREN | OPEN_BRACE | BANG | TILDE => true,
            // `(NAME)&x` could be a cast or a bitwise and. The cast is the sound choice, because it
            // lets the address of `x` escape.
            AMPERSAND => {
                let operand = (at + 3..)
                    .find(|&at| self.text_at(at) != OPEN_PAREN)
                    .unwrap_or(at);
                let binding = self.lookup(self.text_at(operand));
                matches!(
                    binding,
                    Some(Binding::Local(_) | Binding::Global(..) | Binding::Function(..))
                )
            }
            INCREMENT | DECREMENT => self.name_at(at + 3).is_some(),
            _ => self
                .kind_at(at + 2)
                .is_some_and(|kind| kind != TokenKind::Punctuator),
        }
    }

    /// Whether the cursor is on the `+`, `-` or `*` of `(NAME) - x`, with an undeclared name.
    pub(super) fn may_follow_unknown_cast(&self) -> bool {
        let Some(before) = self.at.checked_sub(4) else {
            return false;
        };
        matches!(self.peek(), PLUS | MINUS | STAR)
            && self.kind_at(before) == Some(TokenKind::Punctuator)
            && self.text_at(before + 1) == OPEN_PAREN
            && self.is_undeclared(before + 2)
            && self.text_at(before + 3) == CLOSE_PAREN
    }

    /// Whether the statement that starts at the cursor is a declaration.
    pub(super) fn starts_declaration(&self) -> bool {
        if !self.is_undeclared(self.at) {
            return self.starts_specifiers(self.at) || self.starts_attribute(self.at);
        }
        let next = self.at + 1;
        if self.text_at(next) == OPEN_PAREN {
            let is_pointer_declarator = self.text_at(next + 1) == STAR
                && self.is_undeclared(next + 2)
                && self.text_at(next + 3) == CLOSE_PAREN
                && matches!(self.text_at(next + 4), OPEN_PAREN | OPEN_BRACKET);
            return is_pointer_declarator || self.annotation_with_arguments(self.at).is_some();
        }
        let name = self.after_stars(next);
        !self.starts_line(next) && (self.starts_specifiers(next) || self.name_at(name).is_some())
    }

    /// The end of `NAME(...)`, if a declaration goes on after it on the same line.
    fn annotation_with_arguments(&self, at: usize) -> Option<usize> {
        let end = after_group(self.tokens, at + 1, 0)?;
        let goes_on = self.kind_at(end) == Some(TokenKind::Identifier)
            && !self.starts_line(end)
            && !self.starts_attribute(end)
            && self.keyword_at(end) != Some(Keyword::Asm);
        (goes_on && !self.is_old_style_header(at + 1, end)).then_some(end)
    }

    /// Whether `open..end` is a list of names, and the next declaration declares one of them.
    pub(super) fn is_old_style_header(&self, open: usize, end: usize) -> bool {
        let names = &self.tokens[open + 1..end - 1];
        let declaration = self.tokens[end..]
            .iter()
            .take_while(|it| !matches!(it.text, SEMICOLON | OPEN_BRACE));
        self.is_name_list(open + 1)
            && declaration.take(4 * LOOKAHEAD).any(|token| {
                token.kind == TokenKind::Identifier
                    && names.iter().any(|name| name.text == token.text)
            })
    }

    /// Whether an old-style parameter list such as `a, b)` starts at `at`.
    pub(super) fn is_name_list(&self, mut at: usize) -> bool {
        while self.name_at(at).is_some() && !self.starts_specifiers(at) {
            if self.text_at(at + 1) != COMMA {
                return self.text_at(at + 1) == CLOSE_PAREN;
            }
            at += 2;
        }
        false
    }

    /// Guesses the role of the identifier at the cursor, when no type has been named yet.
    /// `name_expected` is false where a declarator may be abstract.
    pub(super) fn role_before_type(&self, name_expected: bool) -> IdentifierRole {
        let next = self.at + 1;
        if !self.is_undeclared(self.at) {
            return IdentifierRole::Declarator;
        }
        if self.text_at(next) == OPEN_PAREN && self.text_at(next + 1) != STAR {
            return self
                .annotation_with_arguments(self.at)
                .map_or(IdentifierRole::Declarator, IdentifierRole::Decoration);
        }
        let is_filler = |&at: &usize| self.is_modifier(at) || self.is_undeclared(at);
        if (next..next + LOOKAHEAD)
            .find(|at| !is_filler(at))
            .is_some_and(|at| self.is_known_type(at))
        {
            return IdentifierRole::Decoration(next);
        }
        let name_follows = matches!(self.text_at(next), STAR | OPEN_PAREN)
            || self.name_at(next).is_some()
            || (self.is_modifier(next) && !self.starts_attribute(next));
        if name_follows || !name_expected {
            IdentifierRole::UnknownType
        } else {
            IdentifierRole::Declarator
        }
    }

    /// Whether the identifier at the cursor, which follows a type or a `*`, is a vendor's keyword
    /// rather than the declared name.
    pub(super) fn is_decoration_before_name(&self) -> bool {
        let (name, next) = (self.peek(), self.at + 1);
        let continues = match self.name_at(next) {
            Some(_) if self.keyword_at(next) == Some(Keyword::Asm) => false,
            Some(following) if looks_reserved(following) => {
                let is_function =
                    self.text_at(next + 1) == OPEN_PAREN && !following.as_str().starts_with("__");
                looks_reserved(name) && (is_function || name.as_str().starts_with("__"))
                    || matches!(name.as_str(), "far" | "near" | "interrupt")
            }
            Some(_) => true,
            None => {
                self.text_at(next) == STAR
                    || (self.starts_specifiers(next) && !self.starts_attribute(next))
            }
        };
        continues
            && self.is_undeclared(self.at)
            && (looks_reserved(name) || !self.starts_line(next))
    }
}
