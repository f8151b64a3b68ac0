//! Writes a loop's facts into the text, for Frama-C or for `assert`.

use loophead_function::facts::{Bounds, Number};
use loophead_project::settings::{Piece, Scanner};

use crate::Document;
use crate::loops::written_loops;
use crate::results::{Bytes, Facts, FunctionResults, Loop};
use crate::text::{TextEdit, indentation, insert_before, line_break, starts_line};

/// Valid names in C that ACSL takes for types.
const ACSL_TYPES: [&str; 5] = ["boolean", "integer", "real", "set", "sign"];

/// Sums of a few multiples of values up to this cannot overflow or wrap.
const SMALL: i128 = 1 << 15;

/// `/*@ loop invariant …; */` before each loop, where ACSL allows one and there is none yet.
pub fn acsl_annotations(document: &Document, function: &FunctionResults) -> Vec<TextEdit> {
    let loops = written_loops(function);
    loops
        .filter_map(|found| acsl_annotation(document, function, found))
        .collect()
}

pub(crate) fn acsl_annotation(
    document: &Document,
    function: &FunctionResults,
    found: &Loop,
) -> Option<TextEdit> {
    let text = document.text();
    let before = text.get(function.range.start..found.range.start)?;
    if found.body.is_none() || ends_with_annotation(before) {
        return None;
    }
    let codes = comparisons(&found.at_test);
    let codes = codes.filter(|code| !words(code).any(|word| ACSL_TYPES.contains(&word)));
    let invariant = match found.at_test.reachable {
        true => conjunction(codes)?,
        false => "\\false".to_owned(),
    };
    let comment = format!("/*@ loop invariant {invariant}; */");
    Some(insert_before(text, found.range.start, &comment))
}

/// Frama-C allows a loop one annotation, whatever other comments stand between the two.
fn ends_with_annotation(before: &str) -> bool {
    let mut is_annotated = false;
    for (piece, range) in Scanner::new(before) {
        let text = &before[range];
        match piece {
            Piece::Code => is_annotated = false,
            Piece::Newline => {}
            _ => is_annotated |= text[2..].starts_with('@') && text.contains("loop "),
        }
    }
    is_annotated
}

/// An `assert` of what holds at the top of the body, with the header that declares it.
pub(crate) fn assertion(document: &Document, found: &Loop) -> Option<Vec<TextEdit>> {
    let text = document.text();
    let body = found.body.as_ref()?;
    let header = text.get(found.header.clone())?;
    let is_faithful =
        |code: &&str| means_the_same_in_c(code, &found.in_body) && is_safe_to_read(code, header);
    let condition = conjunction(comparisons(&found.in_body).filter(is_faithful))?;
    let statement = format!("assert({condition});");
    if text[body.clone()].contains(&statement) {
        return None;
    }
    let mut edits = Vec::from_iter(include_assert_header(text));
    if text[body.clone()].starts_with('{') {
        edits.push(first_in_block(text, body, &statement));
    } else if !can_be_braced(text.get(found.header.end..body.end)?) {
        return None;
    } else if starts_line(text, body.start) {
        let (next_line, outer) = (line_break(text), indentation(text, found.range.start));
        let end = after_line_comment(text, body.end);
        edits.push(TextEdit::insert(found.header.end, " {".to_owned()));
        edits.push(insert_before(text, body.start, &statement));
        edits.push(TextEdit::insert(end, format!("{next_line}{outer}}}")));
    } else {
        edits.push(TextEdit::insert(body.start, format!("{{ {statement} ")));
        edits.push(TextEdit::insert(body.end, " }".to_owned()));
    }
    Some(edits)
}

fn first_in_block(text: &str, block: &Bytes, statement: &str) -> TextEdit {
    let start = after_line_comment(text, block.start + 1);
    let first = text.len() - text[start..].trim_start().len();
    insert_before(text, first, statement)
}

/// Steps over a `//` comment that follows `offset`, so that it stays with its line.
fn after_line_comment(text: &str, offset: usize) -> usize {
    match Scanner::new(&text[offset..]).next() {
        Some((Piece::LineComment, comment)) => offset + comment.end,
        _ => offset,
    }
}

/// A brace must not land in one arm of an `#if`, or take in the rest of a macro of several statements.
fn can_be_braced(statement: &str) -> bool {
    let has_directive = Scanner::new(statement).any(|(_, range)| &statement[range] == "#");
    !has_directive && statement.ends_with([';', '}'])
}

/// After the directives that open the file, so that feature macros and `NDEBUG` stay before it.
fn include_assert_header(text: &str) -> Option<TextEdit> {
    let (mut at, mut depth) = (0, 0_usize);
    let mut line: Vec<&str> = Vec::new();
    for (piece, range) in Scanner::new(text) {
        match piece {
            Piece::Code if line.is_empty() && &text[range.clone()] != "#" => break,
            Piece::Code => line.push(&text[range]),
            Piece::Newline if !line.is_empty() => {
                match line[1..] {
                    ["include", "<", "assert", ".", "h", ">"] => return None,
                    ["if" | "ifdef" | "ifndef", ..] => depth += 1,
                    ["endif", ..] => depth = depth.saturating_sub(1),
                    _ => {}
                }
                if depth == 0 {
                    at = range.end;
                }
                line.clear();
            }
            _ => {}
        }
    }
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
        let mut sides: Vec<Option<&Bounds>> = bounds.collect();
        if operators.contains('>') {
            sides.reverse();
        }
        // Every unsigned variable has bounds, so one with none may be negative.
        let may_mix_signs = !code.contains("==") && matches!(sides[..], [None, Some(_)]);
        !may_mix_signs && sides.iter().flatten().all(|it| within(it.min, i128::MAX))
    }
}

/// A pointer may be null, unless the loop's header has just read the same thing through it.
fn is_safe_to_read(code: &str, header: &str) -> bool {
    let is_in_header = |path: &str| {
        let mut places = header.match_indices(path);
        places.any(|(at, _)| !header[..at].ends_with(|it| is_in_word(it) || it == '.' || it == '>'))
    };
    code.split(' ').all(|term| {
        let product = term.split_once('*');
        let product = product.filter(|(factor, _)| factor.parse::<i128>().is_ok());
        let path = product.map_or(term, |(_, path)| path);
        !(path.contains(['*', '[']) || path.contains("->")) || is_in_header(path)
    })
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|letter| !is_in_word(letter))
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
