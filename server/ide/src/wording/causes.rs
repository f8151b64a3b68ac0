//! The words for why a check is open, and for what would settle it.

use loophead_memory::{End, Source};
use loophead_mir::{Declared, Duty, Operation};
use loophead_program::Reported;
use loophead_triage::{AccessValues, Anchor, Finding, Link, Values};

use super::contracts::quoted;
use crate::places::{declaration_of_function, locate, quote_at};
use crate::results::Cause;

/// What a pointer is not known to have.
#[derive(Clone, Copy, PartialEq)]
enum Lack {
    Size,
    Nul,
}

/// `missing` is what could not be shown, where the check's values tell that.
pub(crate) fn of(finding: &Finding, missing: Option<&str>, reported: &Reported) -> Cause {
    let function = &reported.index.code(reported.function).function.name;
    let linked = |is_chosen: fn(&Link) -> bool| {
        let link = finding.links.iter().find(|it| is_chosen(&it.1));
        let here = Anchor::Here(finding.span);
        locate(reported, link.map_or(&here, |it| &it.0))
    };
    let (text, remedy) = match (&finding.values, &finding.origin) {
        (Values::Access(access), _) if let Operation::Unmodelled { function, .. } = &access.operation => (
            format!("what `{function}` does through its pointers is not known here"),
            format!("give `{function}` a constant format or a contract, or ignore the line"),
        ),
        (values, Some(origin)) => return of_pointer(origin, lack(values), reported),
        (Values::Access(access), None) => of_access(access, function),
        (Values::Lifetime(End::Unset), _) => (
            format!("a pointer in `{function}` may be used before it is set"),
            "give it a value where it is declared or allocated".to_owned(),
        ),
        (Values::Lifetime(_), _) => (
            format!("`{function}` may use or leave behind a pointer to an object that has ended"),
            "set each pointer to null once its object is freed, or state that the pointers are `separate`".to_owned(),
        ),
        (Values::Contract(Duty::Requires, quote), _) => (
            format!("a call of `{}` is not shown to keep {}", quote.owner, quoted(quote)),
            "test for it before the call, or require it of this function's callers".to_owned(),
        ),
        (Values::Contract(_, quote), _) => (
            format!("`{function}` is not shown to keep {} of `{}`", quoted(quote), quote.owner),
            "test for it before this code, or state a weaker contract".to_owned(),
        ),
        (Values::UncheckedCalls(_), _) => (
            "a function is run with no check of its requirements, as by a library, through a pointer or round a long recursion".to_owned(),
            "state them with `requires`, on the function and on the pointer's type".to_owned(),
        ),
        (Values::Promise(promise), _) => (
            format!("`{function}` is not shown to keep `{}` of `{}`", promise.text, promise.owner.name),
            "state the size of what it returns from, or ignore the line".to_owned(),
        ),
        (Values::Precondition(texts), _) if !texts.is_empty() => (
            format!("a call is not shown to keep `{}`", texts.join("` and `")),
            "test for it before the call, or require it of this function's callers".to_owned(),
        ),
        (Values::Unknown, _) => (
            format!("the analysis of `{function}` did not finish"),
            "split the function".to_owned(),
        ),
        _ => (
            missing.map_or_else(
                || "it fails only after an earlier alarm".to_owned(),
                |it| format!("in `{function}`, it is not shown {it}"),
            ),
            "test for it before this code, or state it as a contract".to_owned(),
        ),
    };
    Cause {
        text,
        remedy,
        location: linked(|it| matches!(it, Link::End(_) | Link::Contract | Link::EarlierAlarm)),
    }
}

fn lack(values: &Values) -> Lack {
    match values {
        Values::Access(it) if matches!(it.operation, Operation::Scan { .. }) => Lack::Nul,
        Values::Precondition(texts) if texts.iter().any(|it| it.contains("string(")) => Lack::Nul,
        _ => Lack::Size,
    }
}

fn of_access(access: &AccessValues, function: &str) -> (String, String) {
    let Some(object) = &access.object else {
        return (
            format!(
                "a pointer in `{function}` is made from a number, or may lead to too many objects"
            ),
            "compute it from one pointer whose size is known".to_owned(),
        );
    };
    let name = match (&object.name, &object.declared) {
        (_, Some(Declared::Stated(quote))) => format!("the memory that {} states", quoted(quote)),
        (Some(name), _) => format!("`{name}`"),
        (None, _) => "a block".to_owned(),
    };
    let (lacks, remedy) = match access.operation {
        Operation::Scan { .. } => ("ends the string in", "store a NUL in it before it is read"),
        _ if access.operation.is_call() => ("keeps the length within", "test the length first"),
        _ => (
            "keeps the index within",
            "test the index first, or state the range of what it is read from",
        ),
    };
    (
        format!("nothing that is known in `{function}` {lacks} {name}"),
        remedy.to_owned(),
    )
}

fn of_pointer((source, place): &(Source, Anchor), lack: Lack, reported: &Reported) -> Cause {
    let code = reported.index.code(reported.function);
    let function = &code.function.name;
    let condition = |pointer: &str| match lack {
        Lack::Size => format!("count({pointer}) >= …"),
        Lack::Nul => format!("string({pointer})"),
    };
    let state = |clause: &str, pointer: &str, owner: &str| {
        format!("state `{clause} {}` above `{owner}`", condition(pointer))
    };
    let (pointer, remedy, declared) = match source {
        Source::Parameter(name) => (
            format!("what `{name}` of `{function}` points at"),
            state("requires", name, function),
            Some(code.unit.locate(code.function.item, code.function.span)),
        ),
        Source::Field(field) => {
            let owner = code.unit.name_of_record(&field.owner);
            let owner = owner.unwrap_or_else(|| format!("{:?}", field.owner).into());
            let name = field.name.as_deref().unwrap_or_default();
            let pointer = format!("what `{name}` of `{owner}` points at");
            (pointer, state("invariant", name, &owner), None)
        }
        Source::Variable(symbol) => (
            format!("what `{}` points at", symbol.name),
            state("invariant", &symbol.name, &symbol.name),
            locate(reported, &Anchor::Global(symbol.clone())),
        ),
        Source::Result(Some(callee)) => (
            format!("what `{}` returns", callee.name),
            state("ensures", "result", &callee.name),
            declaration_of_function(reported, &callee.name),
        ),
        Source::Result(None) => (
            format!("what `{}` returns", quote_at(reported, place)),
            format!("state `ensures {}` above the function pointer", condition("result")),
            None,
        ),
        Source::Element => (
            format!("what `{}` points at in `{function}`", quote_at(reported, place)),
            "pass the pointer to a function that requires it, or keep it in a structure that states it".to_owned(),
            None,
        ),
    };
    Cause {
        text: match lack {
            Lack::Size => format!("the size of {pointer} is not known"),
            Lack::Nul => format!("{pointer} is not known to be a string"),
        },
        remedy,
        location: declared.or_else(|| locate(reported, place)),
    }
}
