//! A contract's text as tokens.

use super::error::{Mistake, SyntaxError};
use super::syntax::Span;

/// Bounds the depth of a tree such as `a + a + …`, which is walked by recursion.
const MOST_TOKENS: usize = 1024;
/// Longer ones come before their prefixes.
const PUNCTUATORS: &str = "<<= >>= .. -> << >> <= >= == != && || ++ -- += -= *= /= %= &= |= ^= \
    ( ) [ ] . , ; : ? + - * / % < > & | ^ ! ~ =";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Word,
    Number(i128),
    Punctuator,
    End,
}

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    start: usize,
}

impl Token<'_> {
    pub fn span(&self) -> Span {
        self.start..self.start + self.text.len()
    }
}

pub(super) struct Tokens<'a> {
    /// The last is the end.
    all: Vec<Token<'a>>,
    next: usize,
}

impl<'a> Tokens<'a> {
    pub fn of(text: &'a str) -> Result<Tokens<'a>, SyntaxError> {
        let (mut all, mut rest) = (Vec::new(), text);
        loop {
            rest = rest.trim_start();
            let token = first_token(rest, text.len() - rest.len())?;
            if all.len() == MOST_TOKENS {
                return Err(Mistake::TooLong.at(token.span()));
            }
            all.push(token);
            if token.kind == Kind::End {
                return Ok(Tokens { all, next: 0 });
            }
            rest = &rest[token.text.len()..];
        }
    }

    pub fn ahead(&self, distance: usize) -> Token<'a> {
        self.all[(self.next + distance).min(self.all.len() - 1)]
    }

    pub fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    pub fn take(&mut self) -> Token<'a> {
        let token = self.peek();
        self.next += usize::from(token.kind != Kind::End);
        token
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let is_there = self.peek().text == text;
        self.next += usize::from(is_there);
        is_there
    }

    /// Takes the token that `quoted` spells between backquotes.
    pub fn expect(&mut self, quoted: &'static str) -> Result<(), SyntaxError> {
        match self.eat(quoted.trim_matches('`')) {
            true => Ok(()),
            false => Err(self.unexpected(quoted)),
        }
    }

    pub fn word(&mut self, what: &'static str) -> Result<&'a str, SyntaxError> {
        match self.peek().kind {
            Kind::Word => Ok(self.take().text),
            _ => Err(self.unexpected(what)),
        }
    }

    pub fn unexpected(&self, needed: &'static str) -> SyntaxError {
        let token = self.peek();
        let assigns = token.text.ends_with('=') && !["<=", ">=", "==", "!="].contains(&token.text);
        let mistake = match token.kind {
            Kind::End => Mistake::Expected(needed, None),
            _ if assigns || ["++", "--"].contains(&token.text) => {
                Mistake::SideEffect(token.text.into())
            }
            _ => Mistake::Expected(needed, Some(token.text.into())),
        };
        mistake.at(token.span())
    }

    /// From `start` to the end of the last token that was taken.
    pub fn span_from(&self, start: usize) -> Span {
        start..self.all[self.next.saturating_sub(1)].span().end
    }
}

fn first_token(rest: &str, start: usize) -> Result<Token<'_>, SyntaxError> {
    let token = |kind, length| Token {
        kind,
        text: &rest[..length],
        start,
    };
    let number = |value: Option<i128>, length: usize| match value {
        Some(value) => Ok(token(Kind::Number(value), length)),
        None => Err(Mistake::BadNumber(rest[..length].into()).at(start..start + length)),
    };
    let word_length = |text: &str| {
        let end = text.find(|it: char| !it.is_alphanumeric() && it != '_');
        end.unwrap_or(text.len())
    };
    let word = word_length(rest);
    match rest.chars().next() {
        None => Ok(token(Kind::End, 0)),
        Some('0'..='9') => match rest[word..].strip_prefix('.') {
            Some(fraction) if !fraction.starts_with('.') => {
                number(None, word + 1 + word_length(fraction))
            }
            _ => number(integer(&rest[..word]), word),
        },
        Some('\'') => {
            let first = if rest.starts_with("'\\") { 3 } else { 1 };
            let close = rest.get(first..).and_then(|it| it.find('\''));
            let length = close.map_or(rest.len(), |it| first + it + 1);
            number(close.and_then(|_| character(&rest[1..length - 1])), length)
        }
        Some(_) if word > 0 => Ok(token(Kind::Word, word)),
        Some(other) => match PUNCTUATORS.split(' ').find(|it| rest.starts_with(it)) {
            Some(punctuator) => Ok(token(Kind::Punctuator, punctuator.len())),
            None => Err(Mistake::StrayCharacter(other).at(start..start + other.len_utf8())),
        },
    }
}

fn integer(text: &str) -> Option<i128> {
    let digits = text.trim_end_matches(['u', 'U', 'l', 'L']);
    let (digits, radix) = match digits.split_at_checked(2) {
        Some(("0x" | "0X", rest)) => (rest, 16),
        Some(("0b" | "0B", rest)) => (rest, 2),
        _ if digits.starts_with('0') => (digits, 8),
        _ => (digits, 10),
    };
    u64::from_str_radix(digits, radix).ok().map(i128::from)
}

/// The value of what stands between the quotes of a character constant. Past ASCII that would
/// depend on the target.
fn character(text: &str) -> Option<i128> {
    let value = match text.as_bytes() {
        [plain] => *plain,
        [b'\\', b'x', ..] => u8::from_str_radix(&text[2..], 16).ok()?,
        [b'\\', b'0'..=b'7', ..] => u8::from_str_radix(&text[1..], 8).ok()?,
        [b'\\', own @ (b'\\' | b'\'' | b'"' | b'?')] => *own,
        [b'\\', letter] => 7 + b"abtnvfr".iter().position(|it| it == letter)? as u8,
        _ => return None,
    };
    value.is_ascii().then_some(value.into())
}
