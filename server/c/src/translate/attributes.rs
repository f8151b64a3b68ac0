//! GCC's and Clang's attributes, the macros that stand for them, and array parameters.

use super::Subject;
use super::text::{self, call};
use crate::Type;
use loophead_preprocess::{Token, known::*};

/// Whether the attribute, without its underscores, states where a pointer's object ends.
pub(crate) fn states_extent(name: &str) -> bool {
    let stem = name.strip_suffix("_or_null").unwrap_or(name);
    matches!(stem, "counted_by" | "sized_by" | "ended_by")
}

/// Whether the attribute, without its underscores, speaks of a function's parameters by number.
pub(crate) fn numbers_parameters(name: &str) -> bool {
    matches!(name, "alloc_size" | "access" | "null_terminated_string_arg")
}

/// Translates `counted_by` and its kin.
pub(crate) fn extent(tokens: &[Token], subject: Subject, is_big_endian: bool) -> Option<String> {
    let (name, arguments) = call(tokens)?;
    let name = name.trim_matches('_');
    let stem = name.strip_suffix("_or_null");
    let condition = match (stem.unwrap_or(name), &arguments[..]) {
        ("counted_by" | "counted_by_ptr", [size]) => subject.holds(size, false),
        ("counted_by_le", [size]) if !is_big_endian => subject.holds(size, false),
        ("counted_by_be", [size]) if is_big_endian => subject.holds(size, false),
        ("sized_by", [size]) => subject.holds(size, true),
        ("ended_by", [end]) => subject.ends_at(end),
        ("null_terminated", []) | ("terminated_by", [[Token { text: ZERO, .. }]]) => {
            return Some(subject.clause(&subject.is_string()?, true));
        }
        _ => None,
    };
    Some(subject.clause(&condition?, stem.is_some()))
}

/// What a function's other attributes say of its result.
#[derive(Clone, Copy, Default)]
pub(crate) struct ResultAttributes {
    /// `malloc`.
    pub is_fresh: bool,
    /// `returns_nonnull`.
    pub is_never_null: bool,
}

/// Translates an attribute that numbers `parameters`, from 1.
pub(crate) fn of_function(
    tokens: &[Token],
    parameters: &[Subject],
    result: (&Type, ResultAttributes),
) -> Option<String> {
    let (name, arguments) = call(tokens)?;
    let parameter = |number: &[Token]| {
        let number: usize = text::spell(number).parse().ok()?;
        parameters.get(number.checked_sub(1)?)
    };
    let size = |number: &[Token]| Some(parameter(number).filter(|it| !it.ty.is_pointer())?.name);
    match (name.trim_matches('_'), &arguments[..]) {
        ("alloc_size", [_] | [_, _]) if result.0.is_pointer() || result.0.is_unknown() => {
            let factors: Option<Vec<_>> = arguments.iter().map(|it| size(it)).collect();
            let bytes = factors?.join(" * ");
            let mut text = match result.1.is_never_null {
                true => format!("ensures result != 0 && bytes(result) >= {bytes}"),
                false => format!("ensures result == 0 || bytes(result) >= {bytes}"),
            };
            let element = result.0.pointee();
            if result.1.is_fresh && element.is_some_and(|it| it.is_void() || it.size() == Some(1)) {
                text += &format!("; allocates result[0 .. {bytes}]");
            }
            Some(text)
        }
        ("access", [mode, pointer, count]) => {
            let count = Token {
                text: loophead_preprocess::Symbol::new(size(count)?),
                ..mode[0]
            };
            let pointer = parameter(pointer)?;
            Some(pointer.clause(&pointer.holds(&[count], false)?, false))
        }
        ("null_terminated_string_arg", [string]) => {
            let string = parameter(string)?;
            Some(string.clause(&string.is_string()?, true))
        }
        _ => None,
    }
}

/// Translates the `lengths` in `m[h][w]`. If a row has no fixed size, the clause counts bytes.
pub(crate) fn array_parameter(lengths: &[&[Token]], subject: Subject) -> Option<String> {
    let mut element = subject.ty.pointee()?;
    if element.size().is_some() || element.as_array().is_none() {
        return Some(subject.clause(&subject.holds(lengths.first()?, false)?, false));
    }
    for _ in 1..lengths.len() {
        element = element.as_array()?.0;
    }
    let factors = lengths.iter().map(|it| text::factor(it));
    let size = Some(element.size()?).filter(|it| *it != 1);
    let bytes = Vec::from_iter(factors.chain(size.map(|it| it.to_string()))).join(" * ");
    Some(subject.clause(&format!("bytes({}) >= {bytes}", subject.name), false))
}
