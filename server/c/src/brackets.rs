//! Bracket matching on tokens, and where top-level items end when the brackets do not match.

use crate::keywords::{self, Keyword};
use loophead_preprocess::{Flags, Token, TokenKind, known::*};

/// How far `starts_definition` looks for the end of a function's header.
const HEADER_TOKENS: usize = 256;

/// The index after the bracket that closes the one at `open`, counting brackets of its kind only.
pub(crate) fn after_match(tokens: &[Token], open: usize) -> Option<usize> {
    let opener = tokens.get(open)?.text;
    let closer = match opener {
        OPEN_PAREN => CLOSE_PAREN,
        OPEN_BRACKET => CLOSE_BRACKET,
        OPEN_BRACE => CLOSE_BRACE,
        _ => return None,
    };
    let mut depth = 0usize;
    let length = tokens[open..].iter().position(|token| {
        depth = depth + usize::from(token.text == opener) - usize::from(token.text == closer);
        depth == 0
    })?;
    Some(open + length + 1)
}

/// Returns the index after the bracketed group that opens at `open`, if it could be a part of one
/// statement. Its brackets must pair up, and it may hold no statement keyword and at most
/// `semicolons` semicolons. Statement expressions and structure definitions inside it may hold
/// anything.
pub(crate) fn after_group(tokens: &[Token], open: usize, mut semicolons: usize) -> Option<usize> {
    let mut closers = smallvec::SmallVec::<[_; 16]>::new();
    let mut record_depth = None;
    let mut at = open;
    loop {
        let text = tokens.get(at)?.text;
        match text {
            OPEN_BRACE
                if record_depth.take().is_some()
                    || (at > open && tokens[at - 1].text == OPEN_PAREN) =>
            {
                at = after_match(tokens, at)? - 1;
            }
            OPEN_PAREN => closers.push(CLOSE_PAREN),
            OPEN_BRACKET => closers.push(CLOSE_BRACKET),
            OPEN_BRACE => closers.push(CLOSE_BRACE),
            CLOSE_PAREN | CLOSE_BRACKET | CLOSE_BRACE => {
                closers.pop().filter(|&closer| closer == text)?;
                record_depth = record_depth.filter(|&depth| depth <= closers.len());
            }
            SEMICOLON => semicolons = semicolons.checked_sub(1)?,
            _ => match keywords::reserved(text) {
                Some(Keyword::Struct | Keyword::Union) => record_depth = Some(closers.len()),
                Some(keyword) if keyword.starts_statement() => return None,
                _ => {}
            },
        }
        at += 1;
        if closers.is_empty() {
            return Some(at);
        }
    }
}

pub(crate) fn braces_balance(tokens: &[Token]) -> bool {
    let depth = tokens
        .iter()
        .try_fold(0usize, |depth, token| match token.text {
            OPEN_BRACE => Some(depth + 1),
            CLOSE_BRACE => depth.checked_sub(1),
            _ => Some(depth),
        });
    depth == Some(0)
}

/// Whether an unindented `type name(...) {` starts at `at`.
pub(crate) fn starts_definition(tokens: &[Token], at: usize) -> bool {
    if !tokens
        .get(at)
        .is_some_and(|token| token.has(Flags::COLUMN_ZERO))
    {
        return false;
    }
    let header = &tokens[at..tokens.len().min(at + HEADER_TOKENS)];
    let is_word = |token: &&Token| {
        (token.kind == TokenKind::Identifier && !keywords::starts_statement(token.text))
            || token.text == STAR
    };
    let words = header.iter().take_while(is_word).count();
    words >= 2
        && header[0].kind == TokenKind::Identifier
        && keywords::reserved(header[words - 1].text).is_none()
        && header
            .get(words)
            .is_some_and(|token| token.text == OPEN_PAREN)
        && after_match(header, words)
            .and_then(|end| header.get(end))
            .is_some_and(|it| it.text == OPEN_BRACE)
}

/// Returns the end of the function that starts `tokens`, whose body opens at `open`. If a `}` is
/// missing, the body ends at the first unindented `}` that no statement follows, or else at the
/// next definition.
pub(crate) fn function_end(tokens: &[Token], open: usize) -> usize {
    let mut depth = 0usize;
    let mut unindented_end = None;
    for (at, token) in tokens.iter().enumerate().skip(open) {
        let unindented = token.has(Flags::COLUMN_ZERO);
        match token.text {
            OPEN_BRACE => depth += 1,
            CLOSE_BRACE if depth == 1 && unindented => return at + 1,
            CLOSE_BRACE if depth == 1 => return surplus_end(tokens, at + 1).unwrap_or(at + 1),
            CLOSE_BRACE => {
                depth -= 1;
                if unindented_end.is_none()
                    && unindented
                    && could_follow_function(&tokens[at + 1..])
                {
                    unindented_end = Some(at + 1);
                }
            }
            _ if unindented && starts_definition(tokens, at) => {
                return unindented_end.unwrap_or(at);
            }
            _ => {}
        }
    }
    unindented_end.unwrap_or(tokens.len())
}

fn could_follow_function(sequel: &[Token]) -> bool {
    match sequel {
        [] => true,
        [_, second, ..] if second.text == COLON => false,
        [first, ..] => {
            first.has(Flags::COLUMN_ZERO)
                && first.kind == TokenKind::Identifier
                && !keywords::starts_statement(first.text)
        }
    }
}

/// Returns the true end of a function that one `}` too many has closed just before `from`. That is
/// so if indented text follows, up to an unindented `}` that closes nothing.
fn surplus_end(tokens: &[Token], from: usize) -> Option<usize> {
    if !tokens[0].has(Flags::COLUMN_ZERO) {
        return None;
    }
    let is_label = |at: usize| tokens.get(at + 1).is_some_and(|next| next.text == COLON);
    let last =
        (from..tokens.len()).find(|&at| tokens[at].has(Flags::COLUMN_ZERO) && !is_label(at))?;
    let count = |text| {
        tokens[from..=last]
            .iter()
            .filter(|token| token.text == text)
            .count()
    };
    (tokens[last].text == CLOSE_BRACE && count(CLOSE_BRACE) > count(OPEN_BRACE)).then_some(last + 1)
}

/// Returns the end of the item that starts `tokens` and has a syntax error at `failed_at`.
pub(crate) fn broken_item_end(tokens: &[Token], failed_at: usize) -> usize {
    let mut depth = 0usize;
    for (at, token) in tokens.iter().enumerate() {
        let starts_line = at >= failed_at
            && depth == 0
            && token.has(Flags::COLUMN_ZERO)
            && token.kind == TokenKind::Identifier;
        if at > 0 && (starts_line || starts_definition(tokens, at)) {
            return at;
        }
        match token.text {
            OPEN_BRACE
                if depth == 0
                    && at > 0
                    && at >= failed_at
                    && tokens[at - 1].text == CLOSE_PAREN =>
            {
                return function_end(tokens, at);
            }
            OPEN_BRACE => depth += 1,
            CLOSE_BRACE | SEMICOLON if depth == 0 && at >= failed_at => return at + 1,
            CLOSE_BRACE => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    tokens.len()
}

/// Whether a parse of the whole file would end the function at the last of `tokens`. `next` is the
/// item after it, and all other items are assumed to have balanced braces.
pub(crate) fn ends_before(tokens: &[Token], open: usize, next: &[Token]) -> bool {
    let is_unindented = |token: Option<&Token>| token.is_some_and(|it| it.has(Flags::COLUMN_ZERO));
    let is_closed = tokens.last().is_some_and(|last| last.text == CLOSE_BRACE);
    is_closed
        && function_end(tokens, open) == tokens.len()
        && (braces_balance(tokens)
            || (is_unindented(tokens.first())
                && is_unindented(tokens.last())
                && next.len() != 1
                && could_follow_function(next)))
}
