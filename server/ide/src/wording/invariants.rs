//! An invariant in a few words, for a hint.

use loophead_contracts::stated::{self, Binary, ClauseKind, Expression, ExpressionKind, Function};

/// `holds len + 1` for `count(text) > len`, or `text holds len + 1` with its subject.
pub(crate) fn phrase(condition: &str, has_subject: bool) -> String {
    let clause = stated::parse(&format!("invariant {condition}"))
        .ok()
        .and_then(|mut it| it.pop());
    let Some(ClauseKind::Invariant(condition)) = clause.map(|it| it.kind) else {
        return signs(condition);
    };
    match of_pointer(&condition) {
        Some((subject, words)) if has_subject => format!("{subject} {words}"),
        Some((_, words)) => words,
        None => signs(&condition.to_string()),
    }
}

fn signs(code: &str) -> String {
    let pairs = [
        (" <= ", " ≤ "),
        (" >= ", " ≥ "),
        (" == ", " = "),
        (" != ", " ≠ "),
        (" && ", ", "),
        (" || ", " or "),
    ];
    // A comma would hide which of `&&` and `||` binds first.
    let is_clear = |it: &&(&str, &str)| it.0 != " && " || !code.contains(['|', '(']);
    pairs
        .iter()
        .filter(is_clear)
        .fold(code.to_owned(), |text, it| text.replace(it.0, it.1))
}

/// The pointer or array that a condition describes, and what it says of it.
fn of_pointer(condition: &Expression) -> Option<(&str, String)> {
    if let Some((Function::String, [pointer])) = condition.as_call() {
        return Some((pointer.as_name()?, "is a string".to_owned()));
    }
    let ExpressionKind::Binary(operator, operands) = &condition.kind else {
        return None;
    };
    let (call, size) = match (operator, &**operands) {
        (Binary::Or, [test, rest]) => {
            let (subject, words) = of_pointer(rest)?;
            let is_null = test.to_string() == format!("{subject} == 0");
            return is_null.then(|| (subject, format!("{words}, or is null")));
        }
        (Binary::AtLeast, [call, size]) | (Binary::AtMost, [size, call]) => {
            (call, size.to_string())
        }
        (Binary::Greater, [call, size]) | (Binary::Less, [size, call]) => {
            let is_plain = !size.to_string().contains(['<', '&', '|', '^', '?'])
                && !size.to_string().contains(">>");
            (call, is_plain.then(|| format!("{size} + 1"))?)
        }
        _ => return None,
    };
    match call.as_call()? {
        (Function::Count, [pointer]) => Some((pointer.as_name()?, format!("holds {size}"))),
        (Function::Bytes, [pointer]) => Some((pointer.as_name()?, format!("holds {size} bytes"))),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_size_or_a_string_is_said_in_words() {
        for (condition, words) in [
            ("count(text) > len", "holds len + 1"),
            (
                "px == 0 || bytes(px) >= 3 * w * h",
                "holds 3 * w * h bytes, or is null",
            ),
            ("cap == 0 || count(v) >= cap", "cap = 0 or count(v) ≥ cap"),
            ("count(v) > n << 1", "count(v) > n << 1"),
            ("string(name)", "is a string"),
            ("0 <= used && used <= cap", "0 ≤ used, used ≤ cap"),
        ] {
            assert_eq!(phrase(condition, false), words);
        }
        assert_eq!(phrase("cap <= count(items)", true), "items holds cap");
    }
}
