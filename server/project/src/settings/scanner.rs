//! Tells the comments of C text from its code and its string literals.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Piece {
    LineComment,
    BlockComment,
    Newline,
    /// A literal, a word or a punctuation mark.
    Code,
}

/// Yields the comments, line breaks and code of a text, and skips blanks.
#[derive(Clone)]
pub struct Scanner<'a> {
    text: &'a [u8],
    at: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Scanner<'a> {
        let text = text.as_bytes();
        Scanner { text, at: 0 }
    }

    fn rest(&self) -> &'a [u8] {
        &self.text[self.at..]
    }

    /// Steps over a backslash that joins two lines.
    fn skip_splice(&mut self) -> bool {
        match self.rest() {
            [b'\\', b'\n', ..] => self.at += 2,
            [b'\\', b'\r', b'\n', ..] => self.at += 3,
            _ => return false,
        }
        true
    }

    fn at_line_end(&self) -> bool {
        matches!(self.rest(), [] | [b'\n', ..] | [b'\r', b'\n', ..])
    }

    fn line_comment(&mut self) -> Piece {
        while !self.at_line_end() {
            if !self.skip_splice() {
                self.at += 1;
            }
        }
        Piece::LineComment
    }

    fn block_comment(&mut self) -> Piece {
        let end = self.rest()[2..].windows(2).position(|pair| pair == b"*/");
        self.at = end.map_or(self.text.len(), |end| self.at + end + 4);
        Piece::BlockComment
    }

    /// A literal that is never closed ends with its line, as in `#error don't`.
    fn literal(&mut self, quote: u8) -> Piece {
        self.at += 1;
        while !self.at_line_end() {
            if self.skip_splice() {
                continue;
            }
            let byte = self.text[self.at];
            let length = if byte == b'\\' { 2 } else { 1 };
            self.at = self.text.len().min(self.at + length);
            if byte == quote {
                break;
            }
        }
        Piece::Code
    }

    fn word_or_mark(&mut self, first: u8) -> Piece {
        let in_word = |byte: u8| {
            let separates_digits = byte == b'\'' && first.is_ascii_digit();
            byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii() || separates_digits
        };
        let length = self.rest().iter().take_while(|&&byte| in_word(byte));
        self.at += length.count().max(1);
        Piece::Code
    }
}

impl Iterator for Scanner<'_> {
    type Item = (Piece, Range<usize>);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if self.skip_splice() {
                continue;
            }
            let start = self.at;
            let piece = match *self.rest() {
                [] => return None,
                [b' ' | b'\t' | b'\r' | 0x0b | 0x0c, ..] => {
                    self.at += 1;
                    continue;
                }
                [b'\n', ..] => {
                    self.at += 1;
                    Piece::Newline
                }
                [b'/', b'/', ..] => self.line_comment(),
                [b'/', b'*', ..] => self.block_comment(),
                [quote @ (b'"' | b'\''), ..] => self.literal(quote),
                [first, ..] => self.word_or_mark(first),
            };
            return Some((piece, start..self.at));
        }
    }
}
