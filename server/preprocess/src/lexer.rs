//! Text to preprocessing tokens (C11 5.1.1.2, phases 2 and 3).

use std::borrow::Cow;
use std::fmt::Write;
use std::ops::Range;

use crate::aside::is_annotation_macro;
use crate::{Encoding, FileId, Flags, Source, Span, Symbol, Token, TokenKind, comment, known};

#[derive(Clone)]
pub(crate) struct Lexer {
    source: Source,
    file: FileId,
    position: usize,
    end: usize,
    at_line_start: bool,
    /// The offset just after the first line break between the latest token and the one before it.
    line_break: Option<u32>,
}

impl Lexer {
    pub fn new(source: Source, file: FileId, range: Range<usize>, at_line_start: bool) -> Lexer {
        Lexer {
            source,
            file,
            position: range.start,
            end: range.end,
            at_line_start,
            line_break: None,
        }
    }

    pub fn whole(source: Source) -> Lexer {
        let range = 0..source.text().len();
        Lexer::new(source, FileId::MAIN, range, true)
    }

    pub fn line_break(&self) -> Option<u32> {
        self.line_break
    }
}

impl Iterator for Lexer {
    type Item = Token;

    fn next(&mut self) -> Option<Token> {
        let text = self.source.text();
        let scanner = Scanner {
            bytes: &text.as_bytes()[..self.end],
        };
        let gap = scanner.gap(self.position, &text[..self.end]);
        let start = gap.end;
        self.line_break = gap.line_break;
        self.position = start;
        if start >= self.end {
            return None;
        }
        let mut flags = Flags::NONE;
        if std::mem::take(&mut self.at_line_start) || gap.line_break.is_some() {
            flags = Flags::LINE_START | Flags::SPACE_BEFORE;
            if start == 0 || scanner.bytes[start - 1] == b'\n' {
                flags = flags | Flags::COLUMN_ZERO;
            }
        } else if gap.has_space {
            flags = Flags::SPACE_BEFORE;
        }
        let (lexeme, mut end) = scanner.token(start);
        let (kind, text) = match lexeme {
            Lexeme::Spelled(kind) => (
                kind,
                intern(&text[start..end], kind, self.source.encoding()),
            ),
            Lexeme::PlainIdentifier => {
                let name = &text[start..end];
                if name.starts_with('_') && is_annotation_macro(name) {
                    flags = flags | Flags::ANNOTATION_MACRO;
                }
                (TokenKind::Identifier, Symbol::new(name))
            }
            Lexeme::Punctuator(symbol) => (TokenKind::Punctuator, symbol),
            Lexeme::Digraph(symbol) => {
                flags = flags | Flags::DIGRAPH;
                (TokenKind::Punctuator, symbol)
            }
            Lexeme::Annotation => {
                flags = flags | Flags::ANNOTATION;
                end = comment::contract_comment_end(&text[..self.end], start..end).unwrap_or(end);
                (TokenKind::Invalid, known::COMMENT_ASSERT)
            }
            Lexeme::UnclosedComment => (TokenKind::Invalid, Symbol::new("/*")),
        };
        self.position = end;
        let span = Span {
            file: self.file,
            start: start as u32,
            end: end as u32,
        };
        Some(Token {
            kind,
            flags,
            text,
            span,
        })
    }
}

fn intern(written: &str, kind: TokenKind, encoding: Encoding) -> Symbol {
    let text = without_splices(written);
    if kind == TokenKind::Identifier && text.contains('\\') {
        return Symbol::new(&without_universal_names(&text));
    }
    let is_narrow_literal = matches!(kind, TokenKind::String | TokenKind::Character)
        && !text.starts_with(['L', 'U'])
        && (!text.starts_with('u') || text.starts_with("u8"));
    let is_one_byte = |character: char| match encoding {
        Encoding::Latin1 => !character.is_ascii(),
        Encoding::Damaged => character == char::REPLACEMENT_CHARACTER,
        Encoding::Unicode => false,
    };
    if !is_narrow_literal || text.is_ascii() || !text.contains(is_one_byte) {
        return Symbol::new(&text);
    }
    let mut escaped = String::new();
    for character in text.chars() {
        if is_one_byte(character) {
            let byte = match *encoding.encode(character.encode_utf8(&mut [0; 4])) {
                [byte] => byte,
                _ => u8::MAX,
            };
            let _ = write!(escaped, "\\{byte:o}");
        } else {
            escaped.push(character);
        }
    }
    Symbol::new(&escaped)
}

/// `caf\u00e9` and `café` are one name (C11 6.4.3). An escape that names no letter stays as it is.
fn without_universal_names(identifier: &str) -> String {
    let decode = |escape: &str| {
        let end = if escape.starts_with('U') { 9 } else { 5 };
        let code = u32::from_str_radix(escape.get(1..end)?, 16).ok()?;
        let letter = char::from_u32(code).filter(|letter| !letter.is_ascii())?;
        Some(format!("{letter}{}", &escape[end..]))
    };
    let mut parts = identifier.split('\\');
    let mut name = parts.next().unwrap_or_default().to_owned();
    name.extend(parts.map(|escape| decode(escape).unwrap_or_else(|| format!("\\{escape}"))));
    name
}

fn without_splices(written: &str) -> Cow<'_, str> {
    let bytes = written.as_bytes();
    if !bytes.contains(&b'\\') {
        return Cow::Borrowed(written);
    }
    let mut text = String::new();
    let mut copied = 0;
    for at in memchr::memchr_iter(b'\\', bytes) {
        if let Some(end) = (Scanner { bytes }).splice_end(at) {
            text.push_str(&written[copied..at]);
            copied = end;
        }
    }
    Cow::Owned(text + &written[copied..])
}

enum Lexeme {
    Spelled(TokenKind),
    /// An identifier that has no line splice or escape to remove.
    PlainIdentifier,
    Punctuator(Symbol),
    Digraph(Symbol),
    Annotation,
    UnclosedComment,
}

/// The white space and comments before a token.
struct Gap {
    end: usize,
    has_space: bool,
    line_break: Option<u32>,
}

/// Finds where tokens and comments end. It steps over line splices (a backslash and a line break)
/// wherever they occur.
#[derive(Clone, Copy)]
struct Scanner<'a> {
    bytes: &'a [u8],
}

/// Code pasted from a web page often has no-break spaces, and Clang reads them as blanks.
const NO_BREAK_SPACE: &[u8] = "\u{a0}".as_bytes();

#[inline]
const fn continues_identifier(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$' || !byte.is_ascii()
}

/// Tells for each byte whether it is ASCII and continues an identifier.
const PLAIN_LETTERS: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0;
    while byte < 0x80 {
        table[byte as usize] = continues_identifier(byte);
        byte += 1;
    }
    table
};

impl Scanner<'_> {
    /// Returns the end of the line splice that starts at `backslash`, if one does. Like GCC, it
    /// allows blanks before the line break.
    fn splice_end(self, backslash: usize) -> Option<usize> {
        let rest = &self.bytes[backslash + 1..];
        let blanks = rest
            .iter()
            .position(|byte| !matches!(byte, b' ' | b'\t' | b'\r'))?;
        (rest[blanks] == b'\n').then_some(backslash + blanks + 2)
    }

    /// The next byte and the position after it. The text's end reads as a line break.
    #[inline]
    fn read(self, mut at: usize) -> (u8, usize) {
        loop {
            match self.bytes.get(at) {
                None => return (b'\n', at),
                Some(b'\\') => match self.splice_end(at) {
                    Some(end) => at = end,
                    None => return (b'\\', at + 1),
                },
                Some(0xc2) if self.bytes[at..].starts_with(NO_BREAK_SPACE) => {
                    return (b' ', at + 2);
                }
                Some(&byte) => return (byte, at + 1),
            }
        }
    }

    #[inline]
    fn gap(self, start: usize, text: &str) -> Gap {
        let mut gap = Gap {
            end: start,
            has_space: false,
            line_break: None,
        };
        while let Some(&byte) = self.bytes.get(gap.end) {
            let next = match byte {
                b' ' | b'\t' | b'\r' | 0x0b | 0x0c | 0x1a | 0 => Some(gap.end + 1),
                b'\n' => {
                    gap.line_break.get_or_insert(gap.end as u32 + 1);
                    Some(gap.end + 1)
                }
                0xc2 if self.bytes[gap.end..].starts_with(NO_BREAK_SPACE) => Some(gap.end + 2),
                b'\\' => self.splice_end(gap.end),
                b'/' if comment::kind_of(&text[gap.end..]).is_none() => self.comment_end(gap.end),
                _ => None,
            };
            let Some(next) = next else { break };
            gap.has_space |= byte != b'\\';
            gap.end = next;
        }
        gap
    }

    /// Returns the end of the comment that starts at `slash`, or `None` if none starts there or it
    /// is never closed.
    fn comment_end(self, slash: usize) -> Option<usize> {
        match self.read(slash + 1) {
            (b'/', body) => Some(self.line_end(body)),
            (b'*', body) => memchr::memchr_iter(b'*', &self.bytes[body..]).find_map(|star| {
                let (byte, end) = self.read(body + star + 1);
                (byte == b'/').then_some(end)
            }),
            _ => None,
        }
    }

    fn line_end(self, mut at: usize) -> usize {
        while let Some(offset) = memchr::memchr2(b'\n', b'\\', &self.bytes[at..]) {
            at += offset;
            if self.bytes[at] == b'\n' {
                return at;
            }
            at = self.splice_end(at).unwrap_or(at + 1);
        }
        self.bytes.len()
    }

    #[inline]
    fn token(self, start: usize) -> (Lexeme, usize) {
        let (first, second) = (self.bytes[start], start + 1);
        match first {
            b'0'..=b'9' => self.number(second),
            b'.' if self.read(second).0.is_ascii_digit() => self.number(second),
            b'"' | b'\'' => self.literal(first, second),
            b'/' if matches!(self.read(second).0, b'/' | b'*') => match self.comment_end(start) {
                Some(end) => (Lexeme::Annotation, end),
                None => (Lexeme::UnclosedComment, self.bytes.len()),
            },
            _ if continues_identifier(first) || self.starts_universal_name(start) => {
                self.identifier(start)
            }
            _ => self.punctuator(first, second),
        }
    }

    fn starts_universal_name(self, at: usize) -> bool {
        matches!(self.bytes[at..], [b'\\', b'u' | b'U', digit, ..] if digit.is_ascii_hexdigit())
    }

    #[inline]
    fn identifier(self, start: usize) -> (Lexeme, usize) {
        let is_plain = |byte: &&u8| PLAIN_LETTERS[usize::from(**byte)];
        let plain_end = start + self.bytes[start..].iter().take_while(is_plain).count();
        let mut end = plain_end;
        loop {
            let (byte, next) = self.read(end);
            if continues_identifier(byte) || (byte == b'\\' && self.starts_universal_name(next - 1))
            {
                end = next;
            } else if matches!(byte, b'"' | b'\'')
                && matches!(&self.bytes[start..end], b"L" | b"u" | b"U" | b"u8")
            {
                return self.literal(byte, next);
            } else if end == plain_end {
                return (Lexeme::PlainIdentifier, end);
            } else {
                return (Lexeme::Spelled(TokenKind::Identifier), end);
            }
        }
    }

    fn number(self, mut end: usize) -> (Lexeme, usize) {
        loop {
            let (byte, next) = self.read(end);
            let is_part = match byte {
                b'+' | b'-' => matches!(self.bytes[end - 1], b'e' | b'E' | b'p' | b'P'),
                // This is C23's digit separator, as in `1'000`. It is safe in all versions, since
                // no valid C has a character constant straight after a number.
                b'\'' => self.read(next).0.is_ascii_hexdigit(),
                _ => byte == b'.' || continues_identifier(byte),
            };
            if !is_part {
                return (Lexeme::Spelled(TokenKind::Number), end);
            }
            end = next;
        }
    }

    /// An unterminated literal ends with its line.
    fn literal(self, quote: u8, mut end: usize) -> (Lexeme, usize) {
        let kind = if quote == b'"' {
            TokenKind::String
        } else {
            TokenKind::Character
        };
        let mut is_escaped = false;
        loop {
            let (byte, next) = self.read(end);
            if matches!(byte, b'\n' | b'\r') {
                return (Lexeme::Spelled(TokenKind::Invalid), end);
            }
            if byte == quote && !is_escaped {
                return (Lexeme::Spelled(kind), next);
            }
            is_escaped = byte == b'\\' && !is_escaped;
            end = next;
        }
    }

    #[inline]
    fn punctuator(self, first: u8, one: usize) -> (Lexeme, usize) {
        use Lexeme::{Digraph, Punctuator};
        let (second, two) = self.read(one);
        let (third, three) = self.read(two);
        match (first, second, third) {
            (b'.', b'.', b'.') => (Punctuator(known::ELLIPSIS), three),
            (b'<', b'<', b'=') => (Punctuator(known::SHIFT_LEFT_ASSIGN), three),
            (b'>', b'>', b'=') => (Punctuator(known::SHIFT_RIGHT_ASSIGN), three),
            (b'%', b':', b'%') if self.read(three).0 == b':' => {
                (Digraph(known::HASH_HASH), self.read(three).1)
            }
            (b'%', b':', _) => (Digraph(known::HASH), two),
            (b'<', b':', _) => (Digraph(known::OPEN_BRACKET), two),
            (b':', b'>', _) => (Digraph(known::CLOSE_BRACKET), two),
            (b'<', b'%', _) => (Digraph(known::OPEN_BRACE), two),
            (b'%', b'>', _) => (Digraph(known::CLOSE_BRACE), two),
            _ => match two_byte_punctuator([first, second]) {
                Some(symbol) => (Punctuator(symbol), two),
                None => {
                    let stray = Lexeme::Spelled(TokenKind::Invalid);
                    (one_byte_punctuator(first).map_or(stray, Punctuator), one)
                }
            },
        }
    }
}

#[inline]
fn two_byte_punctuator(bytes: [u8; 2]) -> Option<Symbol> {
    Some(match &bytes {
        b"->" => known::ARROW,
        b"<=" => known::LESS_EQUAL,
        b">=" => known::GREATER_EQUAL,
        b"==" => known::EQUAL,
        b"!=" => known::NOT_EQUAL,
        b"&&" => known::AND,
        b"||" => known::OR,
        b"<<" => known::SHIFT_LEFT,
        b">>" => known::SHIFT_RIGHT,
        b"++" => known::INCREMENT,
        b"--" => known::DECREMENT,
        b"+=" => known::PLUS_ASSIGN,
        b"-=" => known::MINUS_ASSIGN,
        b"*=" => known::STAR_ASSIGN,
        b"/=" => known::SLASH_ASSIGN,
        b"%=" => known::PERCENT_ASSIGN,
        b"&=" => known::AMPERSAND_ASSIGN,
        b"|=" => known::PIPE_ASSIGN,
        b"^=" => known::CARET_ASSIGN,
        b"##" => known::HASH_HASH,
        _ => return None,
    })
}

#[inline]
fn one_byte_punctuator(byte: u8) -> Option<Symbol> {
    Some(match byte {
        b'(' => known::OPEN_PAREN,
        b')' => known::CLOSE_PAREN,
        b'[' => known::OPEN_BRACKET,
        b']' => known::CLOSE_BRACKET,
        b'{' => known::OPEN_BRACE,
        b'}' => known::CLOSE_BRACE,
        b',' => known::COMMA,
        b';' => known::SEMICOLON,
        b':' => known::COLON,
        b'?' => known::QUESTION,
        b'.' => known::DOT,
        b'+' => known::PLUS,
        b'-' => known::MINUS,
        b'*' => known::STAR,
        b'/' => known::SLASH,
        b'%' => known::PERCENT,
        b'&' => known::AMPERSAND,
        b'|' => known::PIPE,
        b'^' => known::CARET,
        b'~' => known::TILDE,
        b'!' => known::BANG,
        b'<' => known::LESS,
        b'>' => known::GREATER,
        b'=' => known::ASSIGN,
        b'#' => known::HASH,
        _ => return None,
    })
}
