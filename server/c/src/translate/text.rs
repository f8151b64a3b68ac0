//! Splitting tokens, and spelling them as a contract's text.

use loophead_preprocess::{Flags, Token, known::*};

pub(crate) fn is_word_part(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The names and numbers in a contract's text.
pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|it| !is_word_part(it))
        .filter(|it| !it.is_empty())
}

pub(crate) fn spell(tokens: &[Token]) -> String {
    let mut text = String::new();
    for token in tokens {
        let spelling = token.text.as_str();
        let joins = |class: fn(char) -> bool| text.ends_with(class) && spelling.starts_with(class);
        let is_apart = !text.is_empty() && token.has(Flags::SPACE_BEFORE);
        if is_apart || joins(is_word_part) || joins(|it| "+-&|<>=".contains(it)) {
            text.push(' ');
        }
        text.push_str(spelling);
    }
    text
}

/// The tokens that no bracket encloses, with their indices. An opening bracket is among them.
pub(crate) fn outermost(tokens: &[Token]) -> impl Iterator<Item = (usize, &'static str)> {
    let mut depth = 0;
    tokens.iter().enumerate().filter_map(move |(at, token)| {
        let is_outermost = depth == 0;
        match token.text {
            OPEN_PAREN | OPEN_BRACKET => depth += 1,
            CLOSE_PAREN | CLOSE_BRACKET => depth -= 1,
            _ => {}
        }
        is_outermost.then(|| (at, token.text.as_str()))
    })
}

/// The parts between the outermost uses of `separator`.
pub(crate) fn split<'a>(tokens: &'a [Token], separator: &str) -> Vec<&'a [Token]> {
    let cuts = outermost(tokens).filter(|it| it.1 == separator);
    let mut from = 0;
    let part = |end| &tokens[std::mem::replace(&mut from, end + 1)..end];
    cuts.map(|it| it.0)
        .chain([tokens.len()])
        .map(part)
        .collect()
}

/// What stands between the parentheses, if one pair encloses all the tokens.
pub(crate) fn parenthesized(tokens: &[Token]) -> Option<&[Token]> {
    let [first, inner @ .., last] = tokens else {
        return None;
    };
    let is_enclosed = (first.text, last.text) == (OPEN_PAREN, CLOSE_PAREN);
    (is_enclosed && outermost(tokens).count() == 1).then_some(inner)
}

/// The name and the arguments of `name` or `name(a, b)`. No argument is empty.
pub(crate) fn call(tokens: &[Token]) -> Option<(&'static str, Vec<&[Token]>)> {
    let (name, rest) = tokens.split_first()?;
    let arguments = match rest {
        [] => Vec::new(),
        _ => split(parenthesized(rest)?, ","),
    };
    let is_complete = arguments.iter().all(|it| !it.is_empty());
    is_complete.then(|| (name.text.as_str(), arguments))
}

/// Spells an operand, in parentheses if it holds an operator that is not among `tighter`.
fn operand(tokens: &[Token], tighter: &str) -> String {
    let is_tight = |word: &str| {
        word.starts_with(|it| is_word_part(it) || "([.".contains(it))
            || tighter.split(' ').any(|it| it == word)
    };
    match outermost(tokens).all(|it| is_tight(it.1)) {
        true => spell(tokens),
        false => format!("({})", spell(tokens)),
    }
}

/// Spells one side of a comparison.
pub(crate) fn compared(tokens: &[Token]) -> String {
    operand(tokens, "-> * / % + - << >>")
}

/// Spells one factor of a product.
pub(crate) fn factor(tokens: &[Token]) -> String {
    operand(tokens, "-> *")
}
