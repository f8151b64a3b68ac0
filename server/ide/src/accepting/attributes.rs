//! States a field's count as `counted_by`, where that is known to compile.

use loophead_c::{Annotated, Span, Unit};
use loophead_contracts::stated::{Binary, Expression, ExpressionKind, Function};
use loophead_preprocess::{self as preprocess, Flags, known::*};

use super::conditions::Condition;
use super::declarations::Declaration;

const PLAIN: &str = "counted_by";
const NULLABLE: &str = "counted_by_or_null";

/// The attribute that says `count(items) >= cap`, perhaps after `items == 0 ||`, with the field and its count.
fn counted(condition: &Expression) -> Option<(&'static str, &str, &str)> {
    if let [test, rest] = condition.parts(Binary::Or)[..] {
        let (_, field, count) = counted(rest)?;
        return (test.to_string() == format!("{field} == 0")).then_some((NULLABLE, field, count));
    }
    let (call, count) = match &condition.kind {
        ExpressionKind::Binary(Binary::AtLeast, operands) => (&operands[0], &operands[1]),
        ExpressionKind::Binary(Binary::AtMost, operands) => (&operands[1], &operands[0]),
        _ => return None,
    };
    match call.as_call()? {
        (Function::Count, [field]) => Some((PLAIN, field.as_name()?, count.as_name()?)),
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
    let (attribute, field, count) = counted(&condition.expression)?;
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
    let is_proven = |is_macro: bool| {
        // A macro that the project defines compiles wherever its sibling does.
        let is_alike =
            |it: &&Precedent| it.is_macro == is_macro && (is_macro || it.attribute == attribute);
        count_at < name
            && precedents
                .iter()
                .filter(is_alike)
                .any(|it| is_array || !it.is_on_array)
    };
    let has_macro = defines_before(unit, &format!("__{attribute}"), span);
    if has_macro && (is_array || is_preferred || is_proven(true)) {
        return Some((span, format!(" __{attribute}({count})")));
    }
    let text = format!(" __attribute__(({attribute}({count})))");
    (is_preferred || is_proven(false)).then_some((span, text))
}

/// A `counted_by` that the unit has already.
struct Precedent {
    attribute: &'static str,
    is_macro: bool,
    is_on_array: bool,
}

fn precedents(unit: &Unit) -> Vec<Precedent> {
    let precedents = unit.annotations().filter_map(|(annotation, subject)| {
        let (name, _) = annotation.quote.split_once('(')?;
        let attribute = [PLAIN, NULLABLE]
            .into_iter()
            .find(|it| *it == name.trim_matches('_'))?;
        let Annotated::Record(record) = subject else {
            return None;
        };
        let definition = record.as_record()?.definition()?;
        let field = definition
            .fields
            .iter()
            .find(|it| it.name == annotation.field)?;
        Some(Precedent {
            attribute,
            is_macro: name.strip_prefix("__") == Some(attribute),
            is_on_array: field.ty.as_array().is_some(),
        })
    });
    precedents.collect()
}

/// Whether the file of `span` defines the macro above it, itself or in a header that it includes.
fn defines_before(unit: &Unit, name: &str, span: preprocess::Span) -> bool {
    let sources = unit.preprocessed();
    let definition = format!("define {name}(");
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
