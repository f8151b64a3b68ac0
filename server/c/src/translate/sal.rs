//! Microsoft's SAL. A macro's name is a row of words, and each word adds one thing to its meaning.

use super::text::{self, call};
use super::{Role, Subject};
use loophead_preprocess::Token;

const ELEMENTS: &str = "reads writes updates size count cap ecount";
const BYTES: &str = "bytes byte bytecount bytecap bcount";
const OTHER_BOUNDS: &str = "z range satisfies terminated buffer bytebuffer by";
/// The words that say nothing about sizes.
const FILLERS: &str = "all full readable writable c";

fn lists(list: &str, word: &str) -> bool {
    list.split(' ').any(|it| it == word)
}

/// Whether an annotation macro, or one among its arguments, says anything about bounds.
pub(crate) fn bears_on_bounds(tokens: &[Token]) -> bool {
    let names = tokens.iter().map(|it| it.text.as_str());
    let mut words = names
        .filter(|it| it.starts_with('_'))
        .flat_map(|it| it.split('_'));
    words.any(|word| {
        [ELEMENTS, BYTES, OTHER_BOUNDS]
            .iter()
            .any(|it| lists(it, word))
    })
}

/// The condition of `_Success_(condition)`, without which a function promises nothing.
pub(crate) fn success(tokens: &[Token]) -> Option<&[Token]> {
    match call(tokens)? {
        ("_Success_", arguments) if arguments.len() == 1 => Some(arguments[0]),
        _ => None,
    }
}

pub(crate) fn translate(tokens: &[Token], subject: Subject) -> Option<String> {
    let (name, arguments) = call(tokens)?;
    let words = Vec::from_iter(name.trim_matches('_').split('_'));
    let (name, role) = (subject.name, subject.role);
    let within = |value: &str| range(value, &arguments);
    match (&words[..], role, &arguments[..]) {
        (["Pre", "satisfies"], Role::Parameter | Role::Result, [condition]) => {
            Some(format!("requires {}", text::spell(condition)))
        }
        (["Post", "satisfies"], Role::Parameter | Role::Result, [condition]) => {
            Some(format!("ensures {}", text::spell(condition)))
        }
        (["In", "range"], Role::Parameter, _)
        | (["Ret" | "Out", "range"], Role::Result, _)
        | (["Field", "range"], Role::Data, _) => Some(subject.clause(&within(name)?, false)),
        (["Deref", "in", "range"], Role::Parameter, _) => {
            Some(subject.clause(&within(&format!("*{name}"))?, true))
        }
        (["Deref", "out", "range"], Role::Parameter, _) => Some(format!(
            "ensures {name} == 0 || ({})",
            within(&format!("*{name}"))?
        )),
        (["Null", "terminated"], _, []) => Some(subject.clause(&subject.is_string()?, true)),
        (
            [
                "In" | "Out" | "Inout" | "Pre" | "in" | "out" | "inout",
                rest @ ..,
            ],
            Role::Parameter,
            _,
        )
        | (["Ret" | "Post", rest @ ..], Role::Result, _)
        | (["Field" | "field", rest @ ..], Role::Data, _) => {
            buffer(words[0], rest, &arguments, subject)
        }
        _ => None,
    }
}

/// The arguments are two bounds, or an operator and a bound.
fn range(value: &str, arguments: &[&[Token]]) -> Option<String> {
    let [low, high] = arguments else {
        return None;
    };
    let high = text::compared(high);
    Some(match text::spell(low) {
        operator if lists("< <= > >= == !=", &operator) => format!("{value} {operator} {high}"),
        _ => format!("{} <= {value} && {value} <= {high}", text::compared(low)),
    })
}

fn buffer(
    family: &str,
    words: &[&str],
    arguments: &[&[Token]],
    subject: Subject,
) -> Option<String> {
    let has = |list: &str| words.iter().any(|it| lists(list, it));
    let known = [ELEMENTS, BYTES, FILLERS, "z opt maybenull to ptr part or"];
    if !words
        .iter()
        .all(|word| known.iter().any(|it| lists(it, word)))
    {
        return None;
    }
    let mut conditions = Vec::new();
    match arguments {
        [] if !has(ELEMENTS) && !has(BYTES) => {}
        [end] if has("ptr") => conditions.push(subject.ends_at(end)?),
        [most] if has("or") => {
            let condition = format!("string({}, {})", subject.name, text::spell(most));
            return Some(subject.clause(&condition, has("opt")));
        }
        [size] => conditions.push(subject.holds(size, has(BYTES))?),
        [size, used] if has("to part") => {
            conditions.push(subject.holds(size, has(BYTES))?);
            if subject.role == Role::Data {
                conditions.push(format!(
                    "{} <= {}",
                    text::compared(used),
                    text::compared(size)
                ));
            }
        }
        _ => return None,
    }
    // An output is a string only once the call has succeeded.
    if has("z") && !family.eq_ignore_ascii_case("out") {
        conditions.push(subject.is_string()?);
    }
    let may_be_null = has("opt maybenull") || family == "Post";
    (!conditions.is_empty()).then(|| subject.clause(&conditions.join(" && "), may_be_null))
}
