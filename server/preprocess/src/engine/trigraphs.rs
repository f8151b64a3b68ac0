//! Trigraphs inside literals, where they silently change a length or a value (C11 5.2.1.1).
//! Trigraphs elsewhere are not replaced. In code they give a syntax error, and a `??/` at the end
//! of a `//` comment does not continue it.

use crate::{Dialect, Standard, Symbol};

const TRIGRAPHS: [(&str, &str); 9] = [
    ("??=", "#"),
    ("??(", "["),
    ("??)", "]"),
    ("??<", "{"),
    ("??>", "}"),
    ("??/", "\\"),
    ("??!", "|"),
    ("??-", "~"),
    ("??'", "^"),
];

pub(super) fn replace(literal: Symbol, dialect: &Dialect) -> Symbol {
    let has_trigraphs = dialect.strict_iso && dialect.standard < Standard::C23;
    if !has_trigraphs || !literal.as_str().contains("??") {
        return literal;
    }
    let replace_one =
        |text: String, (trigraph, meaning): (&str, &str)| text.replace(trigraph, meaning);
    Symbol::new(&TRIGRAPHS.into_iter().fold(literal.to_string(), replace_one))
}
