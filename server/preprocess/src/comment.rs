//! Which comments mean something, how far they reach, and what text they hold.

use std::ops::Range;

const MARKER: &str = "loophead:";

/// The words with which a contract's clause can start.
pub(crate) const CLAUSE_WORDS: [&str; 13] = [
    "requires",
    "ensures",
    "invariant",
    "input",
    "reads",
    "writes",
    "allocates",
    "frees",
    "keeps",
    "stable",
    "let",
    "does",
    "when",
];

/// The words that start a clause of ACSL's contracts for functions and data.
const ACSL_WORDS: &str = "requires ensures assigns allocates frees terminates decreases exits \
    behavior complete disjoint check admit global type";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum CommentKind {
    /// `//@ assert`.
    Assertion,
    /// `// loophead: requires`.
    Contract,
    /// `/*@ requires`.
    Acsl,
}

fn is_word_part(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '$')
}

fn first_word(text: &str) -> &str {
    &text[..text.find(|it| !is_word_part(it)).unwrap_or(text.len())]
}

/// Whether the text after `loophead:` is a contract, as opposed to a setting.
pub fn starts_clause(text: &str) -> bool {
    CLAUSE_WORDS.contains(&first_word(text.trim_start()))
}

fn starts_acsl_clause(text: &str) -> bool {
    ACSL_WORDS.split(' ').any(|it| it == first_word(text))
}

/// The kind of the comment with which `text` starts, unless it is an ordinary one.
pub(crate) fn kind_of(text: &str) -> Option<CommentKind> {
    let is_block = text.starts_with("/*");
    let body = text.strip_prefix(if is_block { "/*" } else { "//" })?;
    let is_blank = |it: char| it.is_whitespace() && (is_block || it != '\n');
    if body.starts_with('@') {
        let body = body.trim_start_matches(|it| is_blank(it) || it == '@');
        return match first_word(body) {
            "assert" => Some(CommentKind::Assertion),
            _ => starts_acsl_clause(body).then_some(CommentKind::Acsl),
        };
    }
    let is_contract = match is_block {
        true => {
            let body = &body[..memchr::memmem::find(body.as_bytes(), b"*/").unwrap_or(body.len())];
            body.contains(MARKER)
                && body
                    .lines()
                    .any(|it| Line::of(it.trim_start_matches('*')).starts_contract())
        }
        false => {
            let marked = body
                .trim_start_matches(|it| is_blank(it) || it == '/')
                .strip_prefix(MARKER);
            marked.is_some_and(|it| starts_clause(first_word(it.trim_start_matches(is_blank))))
        }
    };
    (is_contract || (is_block && starts_with_contract(body))).then_some(CommentKind::Contract)
}

/// Whether a block comment starts with the marker and a clause, perhaps on the line below it.
fn starts_with_contract(body: &str) -> bool {
    let is_margin = |it: char| it.is_whitespace() || it == '*';
    let clauses = body.trim_start_matches(is_margin).strip_prefix(MARKER);
    clauses.is_some_and(|it| starts_clause(it.trim_start_matches(is_margin)))
}

/// If the comment at `comment` holds a contract, returns where that ends. A contract in a `//`
/// comment can go on in those below it.
pub fn contract_comment_end(text: &str, comment: Range<usize>) -> Option<usize> {
    let first = &text[comment.clone()];
    let kind = kind_of(first).filter(|it| *it != CommentKind::Assertion)?;
    let (mut end, mut progress) = (comment.end, Progress::default());
    if first.starts_with("/*") {
        return Some(end);
    }
    progress.add(Line::of(first).text);
    for whole in text[end..].split('\n').skip(1) {
        let written = whole.trim_start();
        let goes_on = match kind {
            CommentKind::Acsl => {
                written.starts_with("//@") && kind_of(written) != Some(CommentKind::Assertion)
            }
            _ => written.starts_with("//") && progress.goes_on_in(&Line::of(written)),
        };
        if !goes_on || whole.trim_end().ends_with('\\') {
            break;
        }
        progress.add(Line::of(written).text);
        end += 1 + whole.len();
    }
    Some(end)
}

/// One line of a contract comment.
struct Line<'a> {
    /// Without the margin, the marker and any remark.
    text: &'a str,
    has_marker: bool,
    is_indented: bool,
}

impl Line<'_> {
    fn starts_contract(&self) -> bool {
        self.has_marker && starts_clause(self.text)
    }

    fn of(written: &str) -> Line<'_> {
        let written = written.trim();
        let body = match written.strip_prefix('/') {
            Some(rest) if rest.starts_with(['/', '*']) => {
                rest.trim_start_matches(if rest.starts_with('/') { '/' } else { '*' })
            }
            // The star of `*p` is no margin.
            _ => match written.strip_prefix('*') {
                Some(rest) if rest.chars().next().is_none_or(char::is_whitespace) => rest,
                _ => written,
            },
        };
        let marked = body.trim_start().strip_prefix(MARKER);
        let text = marked.unwrap_or(body);
        let remarks = [" --", "\t--", "//"].map(|it| text.find(it));
        Line {
            text: text[..remarks.into_iter().flatten().min().unwrap_or(text.len())].trim(),
            has_marker: marked.is_some(),
            is_indented: body.starts_with("  ") || body.starts_with('\t'),
        }
    }
}

/// What the lines so far leave unfinished.
#[derive(Default)]
struct Progress {
    brackets: isize,
    last: Option<char>,
}

impl Progress {
    fn add(&mut self, text: &str) {
        self.brackets += text.matches(['(', '[']).count() as isize;
        self.brackets -= text.matches([')', ']']).count() as isize;
        self.last = text.chars().next_back().or(self.last);
    }

    fn is_open(&self) -> bool {
        self.brackets > 0 || self.last.is_some_and(|it| "&|+-*/%<>=,?:!".contains(it))
    }

    fn goes_on_in(&self, line: &Line) -> bool {
        match starts_clause(line.text) {
            true => !line.has_marker && (line.is_indented || self.is_open()),
            false if line.text.is_empty() => false,
            false => self.is_open() || line.text.starts_with("&&") || line.text.starts_with("||"),
        }
    }
}

/// The clauses of a contract comment, on one line.
pub fn contract_text(comment: &str) -> String {
    let closed = comment
        .strip_suffix("*/")
        .filter(|_| comment.starts_with("/*"));
    let comment = closed.map_or(comment, |it| it.trim_end_matches('*'));
    let (mut text, mut progress) = (String::new(), Progress::default());
    // Where prose or settings come first, each contract has its marker and ends as in `//` comments.
    let is_among_prose = closed.is_some() && !starts_with_contract(&comment[2..]);
    let mut is_inside = false;
    for line in comment.lines().map(Line::of) {
        is_inside =
            !is_among_prose || line.starts_contract() || (is_inside && progress.goes_on_in(&line));
        if !is_inside {
            continue;
        }
        let line = line.text.trim_end_matches('\\');
        let is_complete = !progress.is_open() && progress.last.is_some_and(|it| it != ';');
        if is_complete && starts_clause(line) {
            text.push(';');
        }
        for word in line.split_whitespace() {
            text.extend([if text.is_empty() { "" } else { " " }, word]);
        }
        progress.add(line);
    }
    text
}

/// The clauses of an ACSL comment, each with its bytes in `comment` and on one line. All from the
/// first `behavior` on counts as one.
pub(crate) fn acsl_clauses(comment: &str) -> Vec<(Range<usize>, String)> {
    let closed = comment
        .strip_suffix("*/")
        .filter(|_| comment.starts_with("/*"));
    let mut text = " ".repeat(2);
    // Margins and inner comments become blanks, so that each byte keeps its place.
    for line in closed.unwrap_or(comment)[2..].split_inclusive('\n') {
        let line = line.replacen("//@", "   ", 1).replace('@', " ");
        let code = line.split("//").next().unwrap_or_default();
        text.extend([code, &" ".repeat(line.len() - code.len())]);
    }
    let ends = text.match_indices(';').map(|it| it.0);
    let ends = ends.filter(|&at| starts_acsl_clause(text[at + 1..].trim_start()));
    let last = text.trim_end().trim_end_matches(';').len();
    let (mut clauses, mut from) = (Vec::new(), 0);
    for end in ends.chain([last]) {
        let start = end - text[from..end].trim_start().len();
        let words = Vec::from_iter(text[start..end].split_whitespace());
        clauses.push((start..end, words.join(" ")));
        if first_word(&text[start..]) == "behavior" {
            break;
        }
        from = end + 1;
    }
    clauses
}
