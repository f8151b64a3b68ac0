//! ACSL's `requires` and `ensures`. A formula is split at its weakest operator, and so on down.

use super::text::{self, call, outermost, parenthesized, split};
use loophead_preprocess::{Token, TokenKind, known::*};

/// Bounds the recursion, and the text that chains of comparisons repeat.
const MOST_TOKENS: usize = 512;
const LONGEST_TEXT: usize = 8192;

/// The text, or the word that is not understood.
type Translated = Result<String, &'static str>;

/// Whether the clause is of a kind that can say something about bounds.
pub(crate) fn bears_on_bounds(clause: &[Token]) -> bool {
    let words = Vec::from_iter(clause.iter().take(2).map(|it| it.text.as_str()));
    matches!(
        words[..],
        ["requires" | "ensures" | "behavior", ..]
            | ["check" | "admit", "requires" | "ensures"]
            | ["global" | "type", "invariant"]
    )
}

pub(crate) fn translate(clause: &[Token]) -> Translated {
    let (keyword, mut formula) = clause.split_first().ok_or(";")?;
    let keyword = keyword.text.as_str();
    if !matches!(keyword, "requires" | "ensures") || formula.len() > MOST_TOKENS {
        return Err(keyword);
    }
    // A clause may have names, as in `requires room: \valid(p);`.
    while let [_, Token { text: COLON, .. }, rest @ ..] = formula {
        formula = rest;
    }
    Ok(format!("{keyword} {}", translated(formula)?))
}

fn translated(formula: &[Token]) -> Translated {
    // A quantifier reaches to the end, so no operator after it splits the formula.
    let binder = outermost(formula).find(|it| matches!(it.1, "\\forall" | "\\exists" | "\\let"));
    let head = &formula[..binder.map_or(formula.len(), |it| it.0)];
    if let Some((0, word)) = binder {
        return all(formula).unwrap_or(Err(word));
    }
    let around = |operator: &str| {
        let (at, _) = outermost(head).find(|it| it.1 == operator)?;
        Some((&formula[..at], &formula[at + 1..]))
    };
    let text = if let Some((test, branches)) = around("?") {
        let [then, otherwise] = split(branches, ":")[..] else {
            return Err("?");
        };
        let [test, then, otherwise] = [test, then, otherwise].map(translated);
        format!("({} ? {} : {})", test?, then?, otherwise?)
    } else if let Some((left, right)) = around("<==>") {
        let (left, right) = (translated(left)?, translated(right)?);
        format!("((({left}) && ({right})) || (!({left}) && !({right})))")
    } else if let Some((premise, conclusion)) = around("==>") {
        format!("!({}) || {}", translated(premise)?, translated(conclusion)?)
    } else if let Some((left, right)) = around("||") {
        format!("{} || {}", translated(left)?, translated(right)?)
    } else if let Some((left, right)) = around("&&") {
        format!("{} && {}", translated(left)?, translated(right)?)
    } else {
        let links = comparisons(formula).into_iter();
        let links =
            links.map(|(left, it, right)| Ok(format!("{} {it} {}", term(left)?, term(right)?)));
        match links.collect::<Result<Vec<_>, &str>>()? {
            links if links.is_empty() => term(formula)?,
            links => links.join(" && "),
        }
    };
    (text.len() <= LONGEST_TEXT).then_some(text).ok_or("(")
}

type Comparison<'a> = (&'a [Token], &'static str, &'a [Token]);

/// The links of a chain such as `0 <= i < n`.
fn comparisons(formula: &[Token]) -> Vec<Comparison<'_>> {
    let is_comparison = |it: &(usize, &str)| matches!(it.1, "<" | "<=" | ">" | ">=" | "==" | "!=");
    let operators = Vec::from_iter(outermost(formula).filter(is_comparison));
    let link = |(index, &(at, operator)): (usize, &(usize, &'static str))| {
        let start = operators[..index].last().map_or(0, |it| it.0 + 1);
        let end = operators.get(index + 1).map_or(formula.len(), |it| it.0);
        (&formula[start..at], operator, &formula[at + 1..end])
    };
    operators.iter().enumerate().map(link).collect()
}

/// Translates `\forall integer k; from <= k < to ==> condition`.
fn all(formula: &[Token]) -> Option<Translated> {
    let binders = formula.iter().position(|it| it.text == SEMICOLON)?;
    let ([quantifier, types @ .., index], body) = (&formula[..binders], &formula[binders + 1..])
    else {
        return None;
    };
    let (arrow, _) = outermost(body).find(|it| it.1 == "==>")?;
    let range = parenthesized(&body[..arrow]).unwrap_or(&body[..arrow]);
    let links = Vec::from_iter(split(range, "&&").into_iter().flat_map(comparisons));
    let [
        (from, first @ ("<" | "<="), [low]),
        ([high], last @ ("<" | "<="), to),
    ] = links[..]
    else {
        return None;
    };
    let is_simple = quantifier.text.as_str() == "\\forall"
        && types.iter().all(|it| it.kind == TokenKind::Identifier)
        && [low, high].iter().all(|it| it.text == index.text)
        && split(range, "&&")
            .iter()
            .all(|it| !comparisons(it).is_empty())
        && outermost(range).all(|it| !matches!(it.1, "||" | "?" | "<==>"));
    is_simple.then(|| {
        let from = if first == "<" {
            successor(from)?
        } else {
            term(from)?
        };
        let to = if last == "<=" {
            successor(to)?
        } else {
            term(to)?
        };
        let condition = translated(&body[arrow + 1..])?;
        Ok(format!("all({}, {from}, {to}, {condition})", index.text))
    })
}

/// Whether the term can stand before ` + 1` without parentheses.
fn is_sum(tokens: &[Token]) -> bool {
    outermost(tokens).all(|it| !matches!(it.1, "<<" | ">>" | "&" | "|" | "^" | "?"))
}

fn successor(tokens: &[Token]) -> Translated {
    let tokens = parenthesized(tokens).unwrap_or(tokens);
    match tokens {
        _ if !is_sum(tokens) => Ok(format!("({}) + 1", translated(tokens)?)),
        [
            start @ ..,
            last,
            Token { text: MINUS, .. },
            Token { text: ONE, .. },
        ] if last.kind != TokenKind::Punctuator || last.text == CLOSE_PAREN => {
            term(&tokens[..=start.len()])
        }
        _ => Ok(format!("{} + 1", term(tokens)?)),
    }
}

/// Translates an expression that has no logical operator and no comparison outside brackets.
fn term(tokens: &[Token]) -> Translated {
    let starts = Vec::from_iter(outermost(tokens).map(|it| it.0).chain([tokens.len()]));
    let mut pieces = starts.windows(2).map(|it| it[0]..it[1]).peekable();
    let mut parts = Vec::new();
    while let Some(piece) = pieces.next() {
        let first = tokens[piece.start];
        let is_name = first.kind == TokenKind::Identifier && first.text.as_str() != "sizeof";
        let arguments = pieces.next_if(|it| is_name && tokens[it.start].text == OPEN_PAREN);
        let text = match (&tokens[piece.clone()], arguments) {
            (_, Some(arguments)) => function(&tokens[piece.start..arguments.end])?,
            ([_, inner @ .., last], _) if matches!(last.text, CLOSE_PAREN | CLOSE_BRACKET) => {
                format!("{}{}{}", first.text, translated(inner)?, last.text)
            }
            ([_], _) => match first.text.as_str() {
                "\\result" => "result".to_owned(),
                "\\null" | "\\false" => "0".to_owned(),
                "\\true" => "1".to_owned(),
                word if word.starts_with('\\') || word == ".." => return Err(word),
                word => word.to_owned(),
            },
            _ => return Err(first.text.as_str()),
        };
        parts.push(Token {
            text: loophead_preprocess::Symbol::new(&text),
            ..first
        });
    }
    Ok(match is_sum(tokens) {
        true => text::spell(&parts),
        false => format!("({})", text::spell(&parts)),
    })
}

fn function(tokens: &[Token]) -> Translated {
    let (name, arguments) = call(tokens).ok_or(tokens[0].text.as_str())?;
    let each = |translate: fn(&[Token]) -> Translated| {
        let arguments = arguments.iter().map(|it| translate(it));
        arguments.collect::<Result<Vec<_>, _>>()
    };
    let own = match (name, &arguments[..]) {
        ("\\valid" | "\\valid_read", [set]) => return valid(set),
        ("\\separated", [_, _, ..]) => {
            let pointers = each(|it| term(Elements::of(it).pointer))?;
            let pairs = pointers.iter().enumerate().flat_map(|(index, first)| {
                let later = pointers[index + 1..].iter();
                later.map(move |second| format!("separate({first}, {second})"))
            });
            return Ok(format!("({})", Vec::from_iter(pairs).join(" && ")));
        }
        ("\\at", [value, [label]]) if matches!(label.text.as_str(), "Pre" | "Old") => {
            return Ok(format!("old({})", translated(value)?));
        }
        ("valid_string" | "valid_read_string", [_]) | ("valid_read_nstring", [_, _]) => "string",
        ("\\old" | "strlen", [_]) | ("\\min" | "\\max", [_, _]) => name.trim_start_matches('\\'),
        _ => return Err(name),
    };
    Ok(format!("{own}({})", each(translated)?.join(", ")))
}

/// A set of pointers: `p`, `p + (first .. last)` or `&p[first .. last]`.
struct Elements<'a> {
    pointer: &'a [Token],
    range: Option<[&'a [Token]; 2]>,
    /// The pointer was cast to `char *`.
    are_bytes: bool,
}

impl Elements<'_> {
    fn of(set: &[Token]) -> Elements<'_> {
        let (at, bracket) = outermost(set).last().unwrap_or_default();
        let inner = set.get(at + 1..set.len().saturating_sub(1));
        let range = inner.and_then(|it| <[_; 2]>::try_from(split(it, "..")).ok());
        let (pointer, range) = match (&set[..at], bracket, range) {
            ([pointer @ .., Token { text: PLUS, .. }], "(", Some(_))
            | (
                [
                    Token {
                        text: AMPERSAND, ..
                    },
                    pointer @ ..,
                ],
                "[",
                Some(_),
            ) => (pointer, range),
            _ => (set, None),
        };
        let pointer = parenthesized(pointer).unwrap_or(pointer);
        let end = outermost(pointer).nth(1).map_or(0, |it| it.0);
        let are_bytes = parenthesized(&pointer[..end]).is_some_and(|cast| {
            matches!(cast, [.., byte, Token { text: STAR, .. }] if matches!(byte.text.as_str(), "char" | "uint8_t"))
        }) && outermost(pointer).all(|it| !matches!(it.1, "+" | "-"));
        Elements {
            pointer: if are_bytes { &pointer[end..] } else { pointer },
            range,
            are_bytes,
        }
    }
}

fn valid(set: &[Token]) -> Translated {
    let Elements {
        pointer,
        range,
        are_bytes,
    } = Elements::of(set);
    let (measure, pointer) = (if are_bytes { "bytes" } else { "count" }, term(pointer)?);
    let condition = match range {
        None => format!("{measure}({pointer}) >= 1"),
        Some([[Token { text: ZERO, .. }], last]) if !last.is_empty() => {
            format!("{measure}({pointer}) >= {}", successor(last)?)
        }
        Some([first, last]) if !are_bytes && !first.is_empty() && !last.is_empty() => {
            let (first, end) = (term(first)?, successor(last)?);
            format!("{end} <= {first} || count({pointer} + ({first})) >= {end} - ({first})")
        }
        Some(_) => return Err(".."),
    };
    Ok(format!("({condition})"))
}
