//! The words that can come next in a `// loophead:` comment.
//!
//! It reads the text as it is now, so an answer never waits for an analysis.

mod declaration;
mod words;

use loophead_c::{Type, Unit};
use loophead_preprocess::{contract_comment_end, contract_text, starts_clause};
use loophead_project::settings::{MARKER, Piece, Scanner};
use loophead_strategies::{DomainChoice, Strategy};

use crate::results::Bytes;
use declaration::Declared;
pub use words::domain_explanation;

/// A comment's marker is looked for this far back, so that asking outside one costs nothing.
const LONGEST_COMMENT: usize = 8192;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CompletionKind {
    Keyword,
    Function,
    Parameter,
    Field,
    Setting,
    Value,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Completion {
    pub word: String,
    pub kind: CompletionKind,
    /// How it is written or declared, as in `count(p)`.
    pub form: String,
    /// Empty for the program's own names.
    pub documentation: &'static str,
}

/// The part of a word that is typed before `offset`, and what may replace it, the likeliest first.
/// `unit` is a recent parse of the text, which knows the fields of its types.
pub fn completions(
    text: &str,
    offset: usize,
    unit: Option<&Unit>,
) -> Option<(Bytes, Vec<Completion>)> {
    let comment = comment_before(text, offset)?;
    let typed = text.get(comment.start..offset)?;
    let found = |before: &str, words| Some((comment.start + before.len()..offset, words));
    let before = typed.trim_end_matches(is_in_word);
    let Some(lead) = contract_so_far(before) else {
        let before = typed.trim_end_matches(|it| is_in_word(it) || it == '-');
        let settings = before
            .rsplit_once(MARKER)
            .filter(|_| offset <= comment.end)?
            .1;
        return found(before, in_settings(settings.trim_end())?);
    };
    if lead.is_empty() {
        return found(before, [words::clauses(), words::settings()].concat());
    }
    let clause = lead.rsplit(';').next()?.trim();
    let is_after_guard =
        clause.ends_with(':') && clause.starts_with("when") && !clause.contains('?');
    if clause.is_empty() || is_after_guard {
        return found(before, words::clauses());
    }
    let names = declaration::names_beside(text, &comment);
    let owner = clause.strip_suffix("->");
    let owner = owner.or_else(|| clause.strip_suffix('.').filter(|it| !it.ends_with('.')));
    match owner {
        Some(owner) => found(before, fields_of(owner, &names, unit?)?),
        None => found(before, operands(clause, names)?),
    }
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// The last comment with a marker before `offset`.
fn comment_before(text: &str, offset: usize) -> Option<Bytes> {
    let nearby = text.floor_char_boundary(offset.saturating_sub(LONGEST_COMMENT));
    let marker = nearby + text.get(nearby..offset)?.rfind(MARKER)?;
    let typed = &text[marker..offset];
    let line = typed.rsplit('\n').next()?;
    let may_be_inside = match text[..marker].trim_end().chars().next_back()? {
        '*' => !typed.contains("*/"),
        '/' => line == typed || line.trim_start().starts_with("//"),
        _ => false,
    };
    let scan = || Scanner::new(text).find(|(_, range)| range.end > marker);
    let (piece, comment) = may_be_inside.then(scan)??;
    (piece != Piece::Code).then_some(comment)
}

/// The clauses of `comment` on one line, if a word that came next would be a part of them.
fn contract_so_far(comment: &str) -> Option<String> {
    // This word can stand for an operand, and can also start a clause on a new line.
    const NEXT: &str = "input";
    let longer = [comment, NEXT].concat();
    let end = contract_comment_end(&longer, Scanner::new(&longer).next()?.1)?;
    let clauses = contract_text(longer.get(..end).filter(|it| *it == longer)?);
    let clauses = clauses.strip_suffix(NEXT)?;
    // After `requires` at the end of a line, it stands for the operand.
    let unfinished = clauses.strip_suffix("; ").filter(|it| {
        let last = it.rsplit([' ', ';']).next().unwrap_or_default();
        ![NEXT, "stable"].contains(&last) && words::is_clause(last)
    });
    Some(unfinished.unwrap_or(clauses).to_owned())
}

fn in_settings(before: &str) -> Option<Vec<Completion>> {
    let mut typed = before.split(|it| !is_in_word(it));
    let is_remark = before.contains("--") || typed.any(|word| word == "ignore" || word == "off");
    if is_remark || starts_clause(before) {
        return None;
    }
    let Some(key) = before.strip_suffix('=') else {
        return Some(words::settings());
    };
    let value = |name, documentation| words::word(CompletionKind::Value, (name, documentation));
    let strategies = Strategy::all().map(|it| value(it.name(), it.explanation()));
    let domains = DomainChoice::all().map(|it| value(it.name(), domain_explanation(it)));
    match key.trim_end().rsplit(|it| !is_in_word(it)).next()? {
        "strategy" => Some(strategies.collect()),
        "domain" => Some(domains.collect()),
        _ => None,
    }
}

/// What can start an operand at the end of `clause`. `None` where an operator must come first.
fn operands(clause: &str, names: Vec<Declared>) -> Option<Vec<Completion>> {
    let last = clause.rsplit(|it| !is_in_word(it)).next()?;
    if clause.ends_with([')', ']']) || !(last.is_empty() || words::is_clause(last)) {
        return None;
    }
    let mut typed = clause.split(|it| !is_in_word(it));
    let is_on_return = typed.any(|word| matches!(word, "ensures" | "allocates" | "input"));
    let names = names.into_iter().map(|it| Completion {
        word: it.name,
        kind: it.kind,
        form: it.code,
        documentation: "",
    });
    Some(names.chain(words::operands(is_on_return)).collect())
}

/// The fields of the access path that ends `code`, such as `s->head`.
fn fields_of(code: &str, names: &[Declared], unit: &Unit) -> Option<Vec<Completion>> {
    let code = code.replace("->", ".");
    let path = code.rsplit(|it| !is_in_word(it) && it != '.').next()?;
    let mut steps = path.split('.');
    let first = steps.next()?;
    let mut ty = match names.iter().find(|it| it.name == first) {
        Some(declared) => unit.type_named(&declared.base)?,
        None => unit.global(first)?.ty.clone(),
    };
    for step in steps {
        ty = fields(&ty).into_iter().find(|it| it.0 == step)?.1;
    }
    let field = |(word, _)| Completion {
        word,
        kind: CompletionKind::Field,
        form: String::new(),
        documentation: "",
    };
    Some(fields(&ty).into_iter().map(field).collect())
}

/// The fields of a record or of a pointer's target, with those of its anonymous members.
fn fields(ty: &Type) -> Vec<(String, Type)> {
    let record = ty.pointee().unwrap_or(ty).as_record();
    let definition = record.and_then(|it| it.definition());
    let own = definition.iter().flat_map(|it| &it.fields);
    let named = own.flat_map(|field| match &field.name {
        Some(name) => vec![(name.to_string(), field.ty.clone())],
        None => fields(&field.ty),
    });
    named.collect()
}
