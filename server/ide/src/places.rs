//! Finds a report's tokens in the text as it now stands.

use loophead_c::{Location, Span};
use loophead_mir::{Code, Symbol};
use loophead_preprocess::FileId;
use loophead_program::{Index, Reported};
use loophead_triage::Anchor;

const LONGEST_QUOTE: usize = 60;

/// Whether the reader sees other text there: that of a macro's use, or of an `#include`.
pub(crate) fn in_macro(code: Code, span: Span) -> bool {
    let (item, span) = (code.function.item, code.gaps.unfold(span));
    code.unit.in_macro_body(item, span) || code.unit.source_span(item, span).file != FileId::MAIN
}

/// The text on one short line, with nothing in it that would end a quotation.
pub(crate) fn quote(code: Code, span: Span) -> String {
    let (item, span) = (code.function.item, code.gaps.unfold(span));
    let text = code.unit.source_text(item, span);
    let line = Vec::from_iter(text.split_whitespace())
        .join(" ")
        .replace('`', "'");
    match line.char_indices().nth(LONGEST_QUOTE) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line,
    }
}

/// The definition of `symbol` that is nearest to the reported function.
fn definition(
    Reported {
        index, function, ..
    }: &Reported,
    symbol: &Symbol,
) -> Option<usize> {
    let own = index.unit_of(*function);
    index
        .definitions(symbol)
        .min_by_key(|it| index.unit_of(*it) != own)
}

/// Whether `symbol` is private to another file than that of the reported function.
pub(crate) fn is_out_of_scope(reported: &Reported, symbol: &Symbol) -> bool {
    let own = reported.index.unit_of(reported.function);
    symbol.unit.is_some() && !reported.index.units_knowing(symbol).any(|it| it == own)
}

/// Like [`quote`], for the code of any function.
pub(crate) fn quote_in(reported: &Reported, function: &Symbol, span: Span) -> Option<String> {
    Some(quote(
        reported.index.code(definition(reported, function)?),
        span,
    ))
}

/// Like [`quote`], for the code at a place in this file.
pub(crate) fn quote_at(reported: &Reported, anchor: &Anchor) -> String {
    match anchor {
        Anchor::Here(span) => quote(reported.index.code(reported.function), *span),
        Anchor::InFunction(name, span) => quote_in(reported, name, *span).unwrap_or_default(),
        _ => String::new(),
    }
}

/// The name of a function's definition in the reported file, or else of its first declaration there.
pub(crate) fn declaration_of_function(reported: &Reported, name: &str) -> Option<Location> {
    let unit = reported.index.code(reported.function).unit;
    unit.function(name).map(|it| unit.locate(it.item, it.span))
}

/// Where a link from one of the function's checks leads.
pub(crate) fn locate(reported: &Reported, anchor: &Anchor) -> Option<Location> {
    let Reported {
        index, function, ..
    } = reported;
    let own = index.unit_of(*function);
    let inside = |function, span| {
        let code = index.code(function);
        (
            index.unit_of(function),
            code.unit.locate(code.function.item, code.gaps.unfold(span)),
        )
    };
    let (unit, location) = match anchor {
        Anchor::Here(span) => inside(*function, *span),
        Anchor::InFunction(symbol, span) => inside(definition(reported, symbol)?, *span),
        Anchor::Global(symbol) => declaration(index, *function, symbol)?,
        Anchor::Contract(id) => {
            let mut units = [own].into_iter().chain(0..index.units.len());
            units.find_map(|it| Some((it, index.units[it].locate_annotation(*id)?)))?
        }
        Anchor::Elsewhere(location) => return Some(location.clone()),
    };
    Some(Location {
        in_main_file: location.in_main_file && unit == own,
        ..location
    })
}

/// The declaration of a variable that is nearest to `function`, among those that give its size.
fn declaration(index: &Index, function: usize, symbol: &Symbol) -> Option<(usize, Location)> {
    let (own, code) = (index.unit_of(function), index.code(function));
    let declarations = index.units_knowing(symbol);
    let declarations =
        declarations.filter_map(|it| Some((it, index.units[it].global(&symbol.name)?)));
    // Prefer a declaration that gives the size, which `extern int t[];` does not.
    let nearest =
        declarations.min_by_key(|(unit, it)| (!it.defined && it.ty.size().is_none(), *unit != own));
    let Some((unit, global)) = nearest else {
        let span = index.declared_in(function, symbol)?;
        return Some((own, code.unit.locate(code.function.item, span)));
    };
    Some((unit, index.units[unit].locate(global.item, global.span)))
}
