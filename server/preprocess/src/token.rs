//! Tokens, and where they come from.

use std::ops::{BitOr, Range};

use crate::{Symbol, known};

/// An index into [`crate::Unit::files`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub u32);

impl FileId {
    pub const MAIN: FileId = FileId(0);
}

/// A byte range of a file's decoded text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// Where the span is after an edit above it has moved the main file's text.
    pub fn shifted(self, shift: i32) -> Span {
        if self.file != FileId::MAIN {
            return self;
        }
        let [start, end] = [self.start, self.end].map(|at| at.wrapping_add_signed(shift));
        Span { start, end, ..self }
    }

    /// The smallest span that covers both, or `self` if they are in different files.
    pub fn cover(self, other: Span) -> Span {
        if self.file != other.file {
            return self;
        }
        Span {
            file: self.file,
            start: self.start.min(other.start),
            end: self.end.max(other.end),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TokenKind {
    /// A name or a keyword.
    Identifier,
    /// A preprocessing number, which need not be a valid constant.
    Number,
    /// The spelling includes the prefix and the quotes.
    Character,
    /// The spelling includes the prefix and the quotes. In a narrow literal of a Latin-1 file, each
    /// byte beyond ASCII is spelled as an octal escape. So the spelling always stands for the bytes
    /// that a compiler would see.
    String,
    /// A digraph is given the usual spelling, so `<:` becomes `[`.
    Punctuator,
    /// A stray character, an unterminated literal, or a macro use that could not be expanded.
    Invalid,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Flags(u16);

impl Flags {
    pub const NONE: Flags = Flags(0);
    pub const SPACE_BEFORE: Flags = Flags(1);
    /// The token is the first on its line, or the first in the expansion of a macro use that is.
    pub const LINE_START: Flags = Flags(1 << 1);
    /// The token starts a line that is not indented.
    pub const COLUMN_ZERO: Flags = Flags(1 << 2);
    /// The token comes from a macro's body. Its span is the whole macro use that the user wrote.
    pub const MACRO_BODY: Flags = Flags(1 << 3);
    /// The token was passed to a macro as a part of an argument.
    pub const MACRO_ARGUMENT: Flags = Flags(1 << 4);
    /// The token was made from `__LINE__`, perhaps by `#` or `##`.
    pub const FROM_LINE: Flags = Flags(1 << 5);
    /// A macro's name met inside its own expansion, which is never expanded again (C11 6.10.3.4).
    pub(crate) const NEVER_EXPAND: Flags = Flags(1 << 6);
    pub(crate) const DIGRAPH: Flags = Flags(1 << 7);
    /// The token stands for a whole comment that holds an assertion or a contract.
    pub(crate) const ANNOTATION: Flags = Flags(1 << 8);
    /// The token names an annotation, such as `__counted_by`, even if no macro does.
    pub(crate) const ANNOTATION_MACRO: Flags = Flags(1 << 9);
    /// The three flags that say where a token stands on its line.
    pub(crate) const LAYOUT: Flags = Flags(0b111);

    #[inline]
    pub(crate) fn only(self, kept: Flags) -> Flags {
        Flags(self.0 & kept.0)
    }

    #[inline]
    pub(crate) fn without(self, removed: Flags) -> Flags {
        Flags(self.0 & !removed.0)
    }

    #[inline]
    pub fn intersects(self, other: Flags) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOr for Flags {
    type Output = Flags;

    #[inline]
    fn bitor(self, other: Flags) -> Flags {
        Flags(self.0 | other.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub kind: TokenKind,
    pub flags: Flags,
    pub text: Symbol,
    pub span: Span,
}

impl Token {
    #[inline]
    pub fn has(&self, flags: Flags) -> bool {
        self.flags.intersects(flags)
    }

    /// Returns a token with a new kind and spelling, and with this one's span and layout.
    pub(crate) fn respelled(self, kind: TokenKind, text: Symbol) -> Token {
        let flags = self.flags.without(Flags::DIGRAPH | Flags::ANNOTATION);
        Token {
            kind,
            flags,
            text,
            ..self
        }
    }

    #[inline]
    pub(crate) fn starts_directive(&self) -> bool {
        self.text == known::HASH && self.has(Flags::LINE_START)
    }

    /// The spelling as the user wrote it, digraphs included.
    pub(crate) fn written(&self) -> &'static str {
        match self.text {
            text if !self.has(Flags::DIGRAPH) => text.as_str(),
            known::OPEN_BRACKET => "<:",
            known::CLOSE_BRACKET => ":>",
            known::OPEN_BRACE => "<%",
            known::CLOSE_BRACE => "%>",
            known::HASH => "%:",
            _ => "%:%:",
        }
    }
}

/// The tokens' spellings, with one space wherever there was any.
pub(crate) fn spell(tokens: &[Token]) -> String {
    let mut text = String::new();
    for token in tokens {
        if token.has(Flags::SPACE_BEFORE) && !text.is_empty() {
            text.push(' ');
        }
        text.push_str(token.written());
    }
    text
}
