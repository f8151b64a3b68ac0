//! Tokens, and where they come from.

use std::ops::{BitOr, Range};

use crate::Symbol;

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
    /// Keywords too.
    Identifier,
    /// A preprocessing number, which need not be a valid constant.
    Number,
    /// With its prefix and quotes.
    Character,
    /// With its prefix and quotes. In a narrow literal of a Latin-1 file, a byte beyond ASCII is
    /// spelled as an octal escape, so a spelling's UTF-8 bytes are always the compiler's.
    String,
    /// Digraphs have the usual spelling.
    Punctuator,
    /// A stray character, an unterminated literal, or a macro use that could not be expanded.
    Invalid,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Flags(u16);

impl Flags {
    pub const NONE: Flags = Flags(0);
    pub const SPACE_BEFORE: Flags = Flags(1);
    /// The first token on its line, or the first that a macro use in that place gave.
    pub const LINE_START: Flags = Flags(1 << 1);
    /// As `LINE_START`, and not indented.
    pub const COLUMN_ZERO: Flags = Flags(1 << 2);
    /// From a macro's body: the span is the whole use that the user wrote.
    pub const MACRO_BODY: Flags = Flags(1 << 3);
    /// Passed through a macro's parameter.
    pub const MACRO_ARGUMENT: Flags = Flags(1 << 4);
    /// Made from `__LINE__`, perhaps by pasting or stringising.
    pub const FROM_LINE: Flags = Flags(1 << 5);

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
}
