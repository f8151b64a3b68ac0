//! The value of an `#if` expression, in `intmax_t` and `uintmax_t`.

use super::special::unquoted;
use crate::{NoteKind, Options, Standard, Symbol, Token, TokenKind, known, limits};

type ConditionError = (NoteKind, String);

pub(super) fn evaluate(tokens: &[Token], options: &Options) -> Result<bool, ConditionError> {
    let mut parser = Parser {
        tokens,
        options,
        depth: 0,
    };
    let value = parser.expression(COMMA, true)?;
    match parser.tokens.first() {
        None => Ok(value.is_true()),
        extra => Err(unexpected(extra)),
    }
}

fn unexpected(token: Option<&Token>) -> ConditionError {
    let message = match token {
        Some(token) => format!("`{}` is not expected here", token.text),
        None => "it is incomplete".to_owned(),
    };
    (NoteKind::Malformed, message)
}

#[derive(Clone, Copy)]
struct Value {
    bits: u64,
    is_unsigned: bool,
}

impl Value {
    fn signed(value: impl Into<i64>) -> Value {
        Value {
            bits: value.into() as u64,
            is_unsigned: false,
        }
    }

    fn is_true(self) -> bool {
        self.bits != 0
    }

    fn exact(self, as_unsigned: bool) -> i128 {
        if as_unsigned {
            self.bits.into()
        } else {
            (self.bits as i64).into()
        }
    }
}

const COMMA: u8 = 1;
const CONDITIONAL: u8 = 2;
const UNARY: u8 = 13;

fn precedence(operator: Symbol) -> Option<u8> {
    Some(match operator {
        known::COMMA => COMMA,
        known::QUESTION => CONDITIONAL,
        known::OR => 3,
        known::AND => 4,
        known::PIPE => 5,
        known::CARET => 6,
        known::AMPERSAND => 7,
        known::EQUAL | known::NOT_EQUAL => 8,
        known::LESS | known::GREATER | known::LESS_EQUAL | known::GREATER_EQUAL => 9,
        known::SHIFT_LEFT | known::SHIFT_RIGHT => 10,
        known::PLUS | known::MINUS => 11,
        known::STAR | known::SLASH | known::PERCENT => 12,
        _ => return None,
    })
}

struct Parser<'a> {
    tokens: &'a [Token],
    options: &'a Options,
    depth: usize,
}

impl Parser<'_> {
    /// `is_evaluated` is false on the side that `&&`, `||` or `?:` leaves out.
    fn expression(&mut self, lowest: u8, is_evaluated: bool) -> Result<Value, ConditionError> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            return Err((
                NoteKind::Limit,
                format!("it nests deeper than the limit of {}", limits::NESTING),
            ));
        }
        let mut left = self.operand(is_evaluated)?;
        while let [operator, rest @ ..] = self.tokens
            && let Some(level) = precedence(operator.text).filter(|&level| level >= lowest)
        {
            self.tokens = rest;
            if level == CONDITIONAL {
                left = self.choice(left.is_true(), is_evaluated)?;
                continue;
            }
            let is_decided = operator.text
                == if left.is_true() {
                    known::OR
                } else {
                    known::AND
                };
            let right = self.expression(level + 1, is_evaluated && !is_decided)?;
            if is_evaluated
                && !right.is_true()
                && matches!(operator.text, known::SLASH | known::PERCENT)
            {
                return Err((NoteKind::Malformed, "it divides by zero".to_owned()));
            }
            left = apply(operator.text, left, right);
        }
        self.depth -= 1;
        Ok(left)
    }

    fn choice(&mut self, condition: bool, is_evaluated: bool) -> Result<Value, ConditionError> {
        let first = self.expression(COMMA, is_evaluated && condition)?;
        self.expect(known::COLON)?;
        let second = self.expression(CONDITIONAL, is_evaluated && !condition)?;
        Ok(Value {
            bits: if condition { first.bits } else { second.bits },
            is_unsigned: first.is_unsigned || second.is_unsigned,
        })
    }

    fn expect(&mut self, text: Symbol) -> Result<(), ConditionError> {
        match self.tokens.split_off_first() {
            Some(token) if token.text == text => Ok(()),
            other => Err(unexpected(other)),
        }
    }

    fn operand(&mut self, is_evaluated: bool) -> Result<Value, ConditionError> {
        let token = self
            .tokens
            .split_off_first()
            .ok_or_else(|| unexpected(None))?;
        let value = match (token.kind, token.text) {
            (TokenKind::Number, text) => integer(text.as_str()),
            (TokenKind::Character, _) => character(token, self.options),
            (TokenKind::Identifier, name) => Some(Value::signed(
                name.as_str() == "true" && self.options.dialect.standard >= Standard::C23,
            )),
            (_, known::OPEN_PAREN) => {
                let inner = self.expression(COMMA, is_evaluated)?;
                self.expect(known::CLOSE_PAREN)?;
                Some(inner)
            }
            (_, known::PLUS | known::MINUS | known::TILDE | known::BANG) => {
                let value = self.expression(UNARY, is_evaluated)?;
                Some(match token.text {
                    known::MINUS => Value {
                        bits: value.bits.wrapping_neg(),
                        ..value
                    },
                    known::TILDE => Value {
                        bits: !value.bits,
                        ..value
                    },
                    known::BANG => Value::signed(!value.is_true()),
                    _ => value,
                })
            }
            _ => None,
        };
        value.ok_or_else(|| unexpected(Some(token)))
    }
}

fn apply(operator: Symbol, left: Value, right: Value) -> Value {
    let is_unsigned = left.is_unsigned || right.is_unsigned;
    let (first, second) = (left.exact(is_unsigned), right.exact(is_unsigned));
    let number = |result: i128| Value {
        bits: result as u64,
        is_unsigned,
    };
    match operator {
        known::OR => Value::signed(left.is_true() || right.is_true()),
        known::AND => Value::signed(left.is_true() && right.is_true()),
        known::EQUAL => Value::signed(first == second),
        known::NOT_EQUAL => Value::signed(first != second),
        known::LESS => Value::signed(first < second),
        known::GREATER => Value::signed(first > second),
        known::LESS_EQUAL => Value::signed(first <= second),
        known::GREATER_EQUAL => Value::signed(first >= second),
        known::SHIFT_LEFT => shift_left(left, right.exact(right.is_unsigned)),
        known::SHIFT_RIGHT => shift_left(left, -right.exact(right.is_unsigned)),
        known::PIPE => number(first | second),
        known::CARET => number(first ^ second),
        known::AMPERSAND => number(first & second),
        known::PLUS => number(first + second),
        known::MINUS => number(first - second),
        known::STAR => number(first.wrapping_mul(second)),
        known::SLASH => number(first.checked_div(second).unwrap_or(0)),
        known::PERCENT => number(first.checked_rem(second).unwrap_or(0)),
        _ => right,
    }
}

/// As in GCC, a negative count shifts the other way.
fn shift_left(value: Value, count: i128) -> Value {
    let (exact, distance) = (value.exact(value.is_unsigned), count.abs().min(64));
    let result = if count < 0 {
        exact >> distance
    } else {
        exact << distance
    };
    Value {
        bits: result as u64,
        ..value
    }
}

fn integer(text: &str) -> Option<Value> {
    let text = text.to_ascii_lowercase().replace('\'', "");
    let number = text.trim_end_matches(['u', 'l']);
    let (digits, radix) = match number.as_bytes() {
        [b'0', b'x', ..] => (&number[2..], 16),
        [b'0', b'b', ..] => (&number[2..], 2),
        [b'0', ..] => (number, 8),
        _ => (number, 10),
    };
    let bits = u64::from_str_radix(digits, radix).ok()?;
    Some(Value {
        bits,
        is_unsigned: text.contains('u') || i64::try_from(bits).is_err(),
    })
}

fn character(token: &Token, options: &Options) -> Option<Value> {
    let prefix = token.text.as_str().split('\'').next()?;
    let codes = character_codes(unquoted(token), prefix.is_empty())?;
    let target = &options.target;
    Some(match (prefix, &codes[..]) {
        (_, []) => return None,
        ("", &[code]) if target.char_is_signed => Value::signed(code as i8),
        ("", &[code]) => Value {
            bits: (code as u8).into(),
            is_unsigned: true,
        },
        ("", _) => {
            Value::signed(codes.iter().fold(0, |value, code| value << 8 | code & 0xff) as i32)
        }
        ("L", &[.., code]) if target.wchar_is_signed => Value::signed(code as i32),
        (_, &[.., code]) => Value {
            bits: code.into(),
            is_unsigned: true,
        },
    })
}

fn character_codes(mut text: &str, is_narrow: bool) -> Option<Vec<u32>> {
    let mut codes = Vec::new();
    while let Some(first) = text.chars().next() {
        let (written, rest) = text.split_at(first.len_utf8());
        text = rest;
        match first {
            '\\' => codes.push(escape(&mut text)?),
            _ if is_narrow => codes.extend(written.bytes().map(u32::from)),
            _ => codes.push(first.into()),
        }
    }
    Some(codes)
}

/// Reads what follows a backslash.
fn escape(text: &mut &str) -> Option<u32> {
    let first = text.chars().next()?;
    let rest = &text[first.len_utf8()..];
    let (digits, radix, longest) = match first {
        '0'..='7' => (*text, 8, 3),
        'x' | 'U' => (rest, 16, 8),
        'u' => (rest, 16, 4),
        _ => {
            *text = rest;
            let control = "abtnvfr".find(first).map(|index| 7 + index as u32);
            return Some(control.unwrap_or(if first == 'e' { 27 } else { first.into() }));
        }
    };
    let length = digits
        .chars()
        .take(longest)
        .take_while(|digit| digit.is_digit(radix))
        .count();
    *text = &digits[length..];
    u32::from_str_radix(&digits[..length], radix).ok()
}
