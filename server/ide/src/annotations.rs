//! Writes a loop's facts into the text, for Frama-C or for `assert`.

use loophead_analysis::{Bounds, Facts, Loop, Number};

use crate::Document;
use crate::text::{TextEdit, indentation, insert_before, line_at, line_break, starts_line};

/// Valid names in C that ACSL takes for types.
const ACSL_TYPES: [&str; 3] = ["boolean", "integer", "real"];

/// Sums of a few multiples of values up to this cannot overflow or wrap.
const SMALL: i128 = 1 << 15;

/// `/*@ loop invariant …; */` before the loop, where ACSL allows one and there is none yet.
pub fn acsl_annotation(document: &Document, found: &Loop) -> Option<TextEdit> {
    let text = document.text();
    if found.in_macro || found.body.is_none() || is_annotated(&text[..found.range.start]) {
        return None;
    }
    let codes = comparisons(&found.at_test);
    let codes = codes.filter(|code| !names(code).any(|name| ACSL_TYPES.contains(&name)));
    let invariant = match found.at_test.reachable {
        true => conjunction(codes)?,
        false => "\\false".to_owned(),
    };
    let comment = format!("/*@ loop invariant {invariant}; */");
    Some(insert_before(text, found.range.start, &comment))
}

/// Frama-C allows a loop one annotation.
fn is_annotated(before: &str) -> bool {
    let before = before.trim_end();
    let comment = match before.ends_with("*/") {
        true => &before[before.rfind("/*").unwrap_or(0)..],
        false => before.lines().last().unwrap_or_default().trim_start(),
    };
    (comment.starts_with("/*@") || comment.starts_with("//@")) && comment.contains("loop ")
}

/// An `assert` of what holds at the top of the body, with the header that declares it.
pub(crate) fn assertion(document: &Document, found: &Loop) -> Option<Vec<TextEdit>> {
    let text = document.text();
    let body = found.body.as_ref().filter(|_| !found.in_macro)?;
    let is_faithful = |code: &&str| means_the_same_in_c(code, &found.in_body);
    let condition = conjunction(comparisons(&found.in_body).filter(is_faithful))?;
    let statement = format!("assert({condition});");
    if text[body.clone()].contains(&statement) {
        return None;
    }
    let mut edits = Vec::from_iter(include_assert_header(text));
    if text[body.clone()].starts_with('{') {
        let inside = &text[body.start + 1..body.end];
        let first = body.end - inside.trim_start().len();
        edits.push(insert_before(text, first, &statement));
    } else if starts_line(text, body.start) {
        let (next_line, outer) = (line_break(text), indentation(text, found.range.start));
        edits.push(TextEdit::insert(found.header.end, " {".to_owned()));
        edits.push(insert_before(text, body.start, &statement));
        edits.push(TextEdit::insert(body.end, format!("{next_line}{outer}}}")));
    } else {
        edits.push(TextEdit::insert(body.start, format!("{{ {statement} ")));
        edits.push(TextEdit::insert(body.end, " }".to_owned()));
    }
    Some(edits)
}

/// Beside the first `#include` if that precedes any conditional, so that feature macros stay first.
fn include_assert_header(text: &str) -> Option<TextEdit> {
    if text.contains("<assert.h>") {
        return None;
    }
    let is_open = |at: &usize| starts_line(text, *at) && !text[..*at].contains("#if");
    let first_include = text.find("#include").filter(is_open);
    let at = first_include.map_or(0, |at| line_at(text, at).start);
    let line = format!("#include <assert.h>{}", line_break(text));
    Some(TextEdit::insert(at, line))
}

/// Facts are about mathematical integers. In C a sum can wrap, and a negative value that meets an
/// unsigned one turns into a large one.
fn means_the_same_in_c(code: &str, facts: &Facts) -> bool {
    let bounds_of = |name| facts.bounds.iter().find(|bounds| bounds.name == name);
    let within = |bound: Option<Number>, limit: i128| match bound {
        Some(Number::Integer(value)) => (0..=limit).contains(&value),
        _ => false,
    };
    let is_small = |it: &Bounds| within(it.min, SMALL) && within(it.max, SMALL);
    let operators = code.replace("->", ".");
    let mut bounds = names(code).map(bounds_of);
    if names(code).count() == 1 {
        true
    } else if operators.contains('-') {
        false
    } else if operators.contains(['+', '*']) {
        bounds.all(|it| it.is_some_and(is_small))
    } else {
        bounds.flatten().all(|it| within(it.min, i128::MAX))
    }
}

fn comparisons(facts: &Facts) -> impl Iterator<Item = &str> {
    let codes = facts.facts.iter().filter_map(|fact| fact.code.as_deref());
    codes.flat_map(|code| code.split(" && "))
}

/// The variables that `code` names, each with its fields.
fn names(code: &str) -> impl Iterator<Item = &str> {
    let words = code.split([' ', '*', '(', ')']);
    words.filter(|word| word.starts_with(|first: char| first.is_alphabetic() || first == '_'))
}

fn conjunction<'a>(codes: impl Iterator<Item = &'a str>) -> Option<String> {
    let codes: Vec<&str> = codes.collect();
    (!codes.is_empty()).then(|| codes.join(" && "))
}
