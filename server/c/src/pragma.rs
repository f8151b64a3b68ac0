//! The pragmas that the preprocessor passes on, each as a marker with operands in parentheses.

use crate::brackets::after_match;
use loophead_preprocess::{Symbol, Token, known::*};

pub(crate) fn is_marker(text: Symbol) -> bool {
    matches!(text, PRAGMA_PACK | PRAGMA_WEAK | PRAGMA_OPENMP)
}

pub(crate) fn end(tokens: &[Token], start: usize) -> usize {
    after_match(tokens, start + 1).unwrap_or(start + 1)
}

/// Whether a pragma among `tokens` has an effect on other items.
pub(crate) fn reaches_beyond(tokens: &[Token]) -> bool {
    tokens
        .iter()
        .any(|token| matches!(token.text, PRAGMA_PACK | PRAGMA_WEAK))
}

/// Returns `name` and `target` of each `#pragma weak name = target`. The target is optional.
pub(crate) fn weak_names(tokens: &[Token]) -> impl Iterator<Item = (Symbol, Option<Symbol>)> {
    tokens
        .windows(4)
        .filter(|it| it[0].text == PRAGMA_WEAK)
        .map(|it| {
            let target = Some(it[3].text).filter(|text| *text != CLOSE_PAREN);
            (it[2].text, target)
        })
}
