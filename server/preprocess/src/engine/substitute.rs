//! Building a macro's replacement: parameters, `#`, `##` and `__VA_OPT__` (C11 6.10.3.1 to 3).

use super::Engine;
use super::arguments::Call;
use super::expand::ExpansionLimit;
use crate::lexer::Lexer;
use crate::macros::{PartKind, ReplacementPart};
use crate::{Flags, NoteKind, Source, Span, Symbol, Token, TokenKind, known, limits};

/// Towards the limits on tokens, each this many bytes made by `#` or `##` count as one token.
const BYTES_PER_TOKEN: usize = 4;

impl Engine<'_> {
    pub(super) fn substitute(
        &mut self,
        parts: &[ReplacementPart],
        call: &mut Call,
        output: &mut Vec<Token>,
    ) -> Result<(), ExpansionLimit> {
        let mut is_pasting = false;
        let mut has_left_operand = false;
        // If a part gives no tokens, the space before it passes to the next part.
        let mut space = Flags::NONE;
        for (index, part) in parts.iter().enumerate() {
            let follows_comma =
                is_pasting && is_comma_before_variadic(&parts[index - 1], part, call);
            if follows_comma && call.omits_variadic {
                output.pop();
            }
            let start = output.len();
            self.append(&part.kind, is_pasting || part.pastes_next, call, output)?;
            self.charge(output.len() - start + 1)?;
            let is_empty = output.len() == start;
            if !is_pasting {
                space = space | part.space;
            }
            if !is_empty && !follows_comma {
                output[start].flags =
                    output[start].flags.without(Flags::LAYOUT) | std::mem::take(&mut space);
                if is_pasting && has_left_operand {
                    self.paste(output, start, call.span)?;
                }
            }
            has_left_operand = !is_empty || (is_pasting && has_left_operand && !follows_comma);
            is_pasting = part.pastes_next;
        }
        Ok(())
    }

    #[inline]
    fn append(
        &mut self,
        kind: &PartKind,
        as_written: bool,
        call: &mut Call,
        output: &mut Vec<Token>,
    ) -> Result<(), ExpansionLimit> {
        match kind {
            PartKind::Token(token) => {
                output.push(Token {
                    flags: token.flags | Flags::MACRO_BODY,
                    span: call.span,
                    ..*token
                });
            }
            PartKind::Parameter(index) => {
                let tokens = if as_written {
                    call.written(*index)
                } else {
                    self.expanded_argument(call, *index)?
                };
                output.extend(tokens.iter().map(|token| Token {
                    flags: token.flags.without(Flags::LINE_START | Flags::COLUMN_ZERO)
                        | Flags::MACRO_ARGUMENT,
                    ..*token
                }));
            }
            PartKind::Stringized(operand) => {
                let mut tokens = Vec::new();
                self.append(operand, true, call, &mut tokens)?;
                self.charge_bytes(tokens.iter().map(|token| token.written().len()).sum())?;
                output.push(stringize(&tokens, call.span));
            }
            PartKind::Optional(parts) => {
                if !self
                    .expanded_argument(call, call.arguments.len() - 1)?
                    .is_empty()
                {
                    self.substitute(parts, call, output)?;
                }
            }
        }
        Ok(())
    }

    fn expanded_argument<'c>(
        &mut self,
        call: &'c mut Call,
        index: usize,
    ) -> Result<&'c [Token], ExpansionLimit> {
        if call.arguments[index].expanded.is_none() {
            call.arguments[index].expanded = Some(self.expand_isolated(call.written(index))?);
        }
        Ok(call.arguments[index]
            .expanded
            .as_deref()
            .unwrap_or_default())
    }

    fn charge_bytes(&mut self, length: usize) -> Result<(), ExpansionLimit> {
        if length > limits::MADE_TOKEN_BYTES {
            return Err(ExpansionLimit::TokenLength);
        }
        self.charge(length / BYTES_PER_TOKEN)
    }

    /// Joins the token at `index` to the one before it.
    fn paste(
        &mut self,
        output: &mut Vec<Token>,
        index: usize,
        span: Span,
    ) -> Result<(), ExpansionLimit> {
        let (left, right) = (output[index - 1], output[index]);
        let text = [left.written(), right.written()].concat();
        self.charge_bytes(text.len())?;
        let length = text.len();
        match Lexer::whole(Source::new(text)).next() {
            Some(joined)
                if joined.span.range() == (0..length) && joined.kind != TokenKind::Invalid =>
            {
                let flags = joined.flags.only(Flags::DIGRAPH)
                    | left.flags.only(Flags::SPACE_BEFORE | Flags::FROM_LINE)
                    | right.flags.only(Flags::FROM_LINE)
                    | Flags::MACRO_BODY;
                output[index - 1] = Token {
                    flags,
                    span,
                    ..joined
                };
                output.remove(index);
            }
            _ => {
                let message = format!(
                    "pasting `{}` and `{}` does not give one token",
                    left.text, right.text
                );
                self.note(NoteKind::Malformed, span, message);
            }
        }
        Ok(())
    }
}

/// Whether the parts are GNU C's `, ## __VA_ARGS__`. It pastes nothing, and drops the comma if the
/// variable arguments are omitted.
fn is_comma_before_variadic(left: &ReplacementPart, right: &ReplacementPart, call: &Call) -> bool {
    matches!(
        left.kind,
        PartKind::Token(Token {
            text: known::COMMA,
            ..
        })
    ) && matches!(right.kind, PartKind::Parameter(index) if call.is_variadic && index + 1 == call.arguments.len())
}

fn stringize(tokens: &[Token], span: Span) -> Token {
    let mut text = String::from('"');
    let mut flags = Flags::MACRO_BODY;
    for (index, token) in tokens.iter().enumerate() {
        if index > 0 && token.has(Flags::SPACE_BEFORE) {
            text.push(' ');
        }
        match token.kind {
            TokenKind::Invalid if token.written() == "\\" && index + 1 < tokens.len() => {
                text.push('\\')
            }
            TokenKind::Identifier => text.push_str(token.written()),
            _ => push_escaped(&mut text, token.written()),
        }
        flags = flags | token.flags.only(Flags::FROM_LINE);
    }
    text.push('"');
    Token {
        kind: TokenKind::String,
        flags,
        text: Symbol::new(&text),
        span,
    }
}

pub(super) fn push_escaped(literal: &mut String, text: &str) {
    for character in text.chars() {
        if matches!(character, '"' | '\\') {
            literal.push('\\');
        }
        literal.push(character);
    }
}
