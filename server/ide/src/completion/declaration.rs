//! The names that the declaration below a comment brings into its contract.
//!
//! They are read from the text alone, since the declaration may be newer than the last parse.

use loophead_project::settings::{Piece, Scanner};

use super::{CompletionKind, is_in_word};
use crate::results::Bytes;
use crate::text::one_line;

/// Bounds the work on a declaration that is not closed yet.
const MOST_TOKENS: usize = 4096;
const QUALIFIERS: &str = "const volatile restrict __restrict register static extern typedef \
    struct union enum";
const BASIC_TYPES: &str = "void char short int long float double signed unsigned bool _Bool";

pub(super) struct Declared {
    pub name: String,
    pub kind: CompletionKind,
    /// The whole declaration, as in `const struct list *l`.
    pub code: String,
    /// The words of its type, as in `const struct list`.
    pub base: String,
}

#[derive(Clone)]
struct Token<'a> {
    text: &'a str,
    range: Bytes,
    /// How many brackets are open around it. A bracket does not count itself.
    depth: i32,
}

/// The parameters or fields below `comment`, and the fields of the structure that it stands in.
pub(super) fn names_beside(text: &str, comment: &Bytes) -> Vec<Declared> {
    let below = Vec::from_iter(tokens(text, comment.end).take(MOST_TOKENS));
    let is_end = |it: &Token| it.depth < 0 || (it.depth == 0 && ";{=".contains(it.text));
    let end = below.iter().position(is_end).unwrap_or(below.len());
    let (head, rest) = below.split_at(end);
    let mut names = if rest.first().is_some_and(|it| it.text == "{") && names_record(head) {
        members(text, rest, ";", CompletionKind::Field)
    } else {
        let lists = (1..head.len()).filter(|&at| head[at].text == "(" && head[at].depth == 0);
        let lists = lists.filter(|&at| !head[at - 1].text.starts_with("__"));
        // Of `API(int) f(int n)` the last list is the one that declares something.
        let mut lists = lists.map(|at| members(text, &head[at..], ",", CompletionKind::Parameter));
        let parameters = lists.rfind(|it| !it.is_empty());
        parameters.unwrap_or_else(|| declared(text, head, CompletionKind::Parameter))
    };
    for field in enclosing_fields(text, comment.start) {
        names.retain(|it| it.name != field.name);
        names.push(field);
    }
    names
}

/// The code from `start` on, without directives.
fn tokens(text: &str, start: usize) -> impl Iterator<Item = Token<'_>> {
    let (mut depth, mut in_directive) = (0, false);
    Scanner::new(&text[start..]).filter_map(move |(piece, range)| {
        let range = start + range.start..start + range.end;
        let text = text.get(range.clone())?;
        in_directive = piece != Piece::Newline && (in_directive || text == "#");
        if piece != Piece::Code || in_directive {
            return None;
        }
        depth -= i32::from(matches!(text, ")" | "]" | "}"));
        let token = Token { text, range, depth };
        depth += i32::from(matches!(text, "(" | "[" | "{"));
        Some(token)
    })
}

/// Whether a brace after `head` opens a structure, and not the body of `struct s *f(void)`.
fn names_record(head: &[Token]) -> bool {
    let mut outer = head.iter().rev().filter(|it| it.depth == 0);
    let keyword = outer.position(|it| matches!(it.text, "struct" | "union"));
    keyword.is_some_and(|at| at == 0 || head[head.len() - 1].text != ")")
}

fn enclosing_fields(text: &str, offset: usize) -> Vec<Declared> {
    // Where each open brace is, if it opens a structure.
    let (mut open, mut head) = (Vec::new(), Vec::new());
    for token in tokens(text, 0).take_while(|it| it.range.start < offset) {
        match token.text {
            "{" => open.push(names_record(&head).then_some(token.range.start)),
            "}" => drop(open.pop()),
            ";" => {}
            _ => {
                let depth = token.depth - open.len() as i32;
                head.push(Token { depth, ..token });
                continue;
            }
        }
        head.clear();
    }
    let body = open.pop().flatten().into_iter();
    let body = Vec::from_iter(body.flat_map(|start| tokens(text, start).take(MOST_TOKENS)));
    members(text, &body, ";", CompletionKind::Field)
}

/// What is declared inside the bracket that `list` starts with.
fn members(text: &str, list: &[Token], separator: &str, kind: CompletionKind) -> Vec<Declared> {
    let Some((bracket, rest)) = list.split_first() else {
        return Vec::new();
    };
    let length = rest
        .iter()
        .take_while(|it| it.depth > bracket.depth)
        .count();
    let parts = rest[..length].split(|it| it.depth == bracket.depth + 1 && it.text == separator);
    parts.flat_map(|it| declared(text, it, kind)).collect()
}

/// The names in one declaration, such as `size_t used, cap`.
fn declared(text: &str, declaration: &[Token], kind: CompletionKind) -> Vec<Declared> {
    let (Some(first), Some(last)) = (declaration.first(), declaration.last()) else {
        return Vec::new();
    };
    let is_word = |it: &Token| {
        it.text
            .starts_with(|it: char| is_in_word(it) && !it.is_numeric())
    };
    let is_in = |list: &str, it: &Token| list.split(' ').any(|word| word == it.text);
    let mut base = None;
    let mut names = Vec::new();
    for declarator in declaration.split(|it| it.depth == first.depth && it.text == ",") {
        let text_at = |at: usize| declarator.get(at).map_or("", |it| it.text);
        // Of `void (*handler)(int)` only `handler` counts, and of `__counted_by(n)` nothing.
        let is_pointed = |at: usize| at > 1 && [text_at(at - 2), text_at(at - 1)] == ["(", "*"];
        let is_call = |at: usize| text_at(at + 1) == "(" && text_at(at + 2) != "*";
        let words = declarator.iter().enumerate().filter(|&(at, it)| {
            let is_outer = it.depth == first.depth || is_pointed(at);
            is_word(it) && is_outer && !is_call(at)
        });
        let words = Vec::from_iter(words.map(|it| it.1));
        let Some((name, before)) = words.split_last() else {
            continue;
        };
        // With no type before it, the word is the type, as in `f(const size_t)`.
        let has_type = base.is_some() || before.iter().any(|it| !is_in(QUALIFIERS, it));
        let has_body = declarator.iter().any(|it| it.text == "}");
        if !(has_type || has_body) || is_in(QUALIFIERS, name) || is_in(BASIC_TYPES, name) {
            continue;
        }
        let spelt = || Vec::from_iter(before.iter().map(|it| it.text)).join(" ");
        names.push(Declared {
            name: name.text.to_owned(),
            kind,
            code: one_line(&text[first.range.start..last.range.end]),
            base: base.get_or_insert_with(spelt).clone(),
        });
    }
    names
}
