//! States a field's count as `counted_by`, where that is known to compile.

use loophead_c::{Annotated, Span, Unit};
use loophead_contracts::stated::{Binary, Expression, ExpressionKind, Function};
use loophead_preprocess::{self as preprocess, Flags, known::*};

use super::conditions::Condition;
use super::declarations::Declaration;

const MACRO: &str = "__counted_by";

/// The field and its count in `count(items) >= cap`.
fn counted(condition: &Expression) -> Option<(&str, &str)> {
    let (call, count) = match &condition.kind {
        ExpressionKind::Binary(Binary::AtLeast, operands) => (&operands[0], &operands[1]),
        ExpressionKind::Binary(Binary::AtMost, operands) => (&operands[1], &operands[0]),
        _ => return None,
    };
    match call.as_call()? {
        (Function::Count, [field]) => field.as_name().zip(count.as_name()),
        _ => None,
    }
}

/// The token that the attribute follows, and its text. Compilers took it on a flexible array before
/// they took it on a pointer, and some want the count declared first.
pub(super) fn counted_by(
    unit: &Unit,
    record: &Declaration,
    condition: &Condition,
    is_preferred: bool,
) -> Option<(preprocess::Span, String)> {
    let (field, count) = counted(&condition.expression)?;
    let (name, count_at) = (record.field(unit, field)?, record.field(unit, count)?);
    let tokens = &unit.tokens(record.item)[name as usize..];
    let after = Vec::from_iter(tokens[1..].iter().take(3).map(|it| it.text));
    let length = match after[..] {
        [SEMICOLON | COMMA, ..] => 1,
        [OPEN_BRACKET, CLOSE_BRACKET, SEMICOLON] => 3,
        _ => return None,
    };
    if tokens[..=length]
        .iter()
        .any(|it| it.has(Flags::MACRO_BODY | Flags::MACRO_ARGUMENT))
    {
        return None;
    }
    let (is_array, end) = (length > 1, name + length as u32);
    let span = unit.source_span(
        record.item,
        Span {
            start: end - 1,
            end,
        },
    );
    let precedents = precedents(unit);
    // A second count would not compile, even where the first is a macro that this build defines away.
    let text = unit.preprocessed().file(span.file).source.text();
    if !text
        .get(span.end as usize..)?
        .trim_start()
        .starts_with([';', ','])
    {
        return None;
    }
    let is_proven = |is_macro| {
        let mut alike = precedents.iter().filter(|it| it.is_macro == is_macro);
        count_at < name && alike.any(|it| is_array || !it.is_on_array)
    };
    let has_macro = defines_macro_before(unit, span);
    if has_macro && (is_array || is_preferred || is_proven(true)) {
        return Some((span, format!(" {MACRO}({count})")));
    }
    let attribute = format!(" __attribute__((counted_by({count})))");
    (is_preferred || is_proven(false)).then_some((span, attribute))
}

/// A `counted_by` that the unit has already.
struct Precedent {
    is_macro: bool,
    is_on_array: bool,
}

fn precedents(unit: &Unit) -> Vec<Precedent> {
    let precedents = unit.annotations().filter_map(|(annotation, subject)| {
        let (name, _) = annotation.quote.split_once('(')?;
        let (Annotated::Record(record), "counted_by") = (subject, name.trim_matches('_')) else {
            return None;
        };
        let definition = record.as_record()?.definition()?;
        let field = definition
            .fields
            .iter()
            .find(|it| it.name == annotation.field)?;
        Some(Precedent {
            is_macro: name == MACRO,
            is_on_array: field.ty.as_array().is_some(),
        })
    });
    precedents.collect()
}

/// Whether the file of `span` defines the macro above it, itself or in a header that it includes.
fn defines_macro_before(unit: &Unit, span: preprocess::Span) -> bool {
    let sources = unit.preprocessed();
    let definition = format!("define {MACRO}(");
    (0..)
        .map(preprocess::FileId)
        .zip(&sources.files)
        .any(|(id, file)| {
            let Some(start) = file.source.text().find(&definition) else {
                return false;
            };
            let includes =
                std::iter::successors(file.included_at, |it| sources.file(it.file).included_at);
            let mut places = includes
                .map(|it| (it.file, it.start))
                .chain([(id, start as u32)]);
            places.any(|(file, start)| file == span.file && start < span.start)
        })
}
