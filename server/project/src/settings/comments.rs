//! The `// loophead:` comments that hold settings, whose grammar is in grammar/comments.ebnf.

use std::ops::Range;

use loophead_preprocess::{Kept, contract_comment_end, starts_clause};

use super::names::unknown;
use super::scanner::{Piece, Scanner};
use super::{Choice, Mistake, parse_domain, parse_strategy, parse_thresholds};

pub const MARKER: &str = "loophead:";
const KEYS: [&str; 5] = ["strategy", "domain", "thresholds", "ignore", "off"];

/// What the comments of one file say.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Comments {
    functions: Vec<FunctionComment>,
    /// The lines whose alarms are silenced.
    ignored_lines: Vec<Range<usize>>,
    mistakes: Vec<Mistake>,
    /// `loophead:` occurs somewhere in the text, though perhaps only in a string.
    is_marked: bool,
}

/// A comment with settings for the function below it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FunctionComment {
    /// The settings' own text, from after `loophead:` to any remark.
    pub range: Range<usize>,
    pub choice: Choice,
    pub off: bool,
    /// The comment applies to a function whose definition starts at or before this offset.
    reach: usize,
}

impl Comments {
    /// Does as `scan` for an edited text. `kept` gives the whole lines that are unchanged since
    /// `self` was scanned.
    pub fn rescan(&self, text: &str, kept: Kept) -> Comments {
        match self.is_marked || text[kept.start..text.len() - kept.end].contains(MARKER) {
            true => Comments::scan(text),
            false => Comments::default(),
        }
    }

    pub fn scan(text: &str) -> Comments {
        let mut comments = Comments {
            is_marked: text.contains(MARKER),
            ..Comments::default()
        };
        if !comments.is_marked {
            return comments;
        }
        let mut scanner = Scanner::new(text);
        let (mut after_code, mut contract_end) = (false, 0);
        while let Some((piece, range)) = scanner.next() {
            match piece {
                Piece::Newline => after_code = false,
                Piece::Code => after_code = true,
                _ if range.start < contract_end => {}
                Piece::LineComment | Piece::BlockComment => {
                    let site = CommentSite {
                        text,
                        after_code,
                        rest: &scanner,
                    };
                    contract_end = contract_comment_end(text, range.clone()).unwrap_or(0);
                    let is_contract = |it: &Range<usize>| {
                        contract_end > 0 && (it.is_empty() || starts_clause(&text[it.clone()]))
                    };
                    if let Some(settings) =
                        site.settings_in(piece, range).filter(|it| !is_contract(it))
                    {
                        comments.read(settings, &site);
                    }
                }
            }
        }
        comments
    }

    /// The comments above the function whose definition is `definition`, in order.
    pub fn above(&self, definition: &Range<usize>) -> impl Iterator<Item = &FunctionComment> {
        let start = definition.start;
        let first = self.functions.partition_point(|it| it.reach < start);
        let candidates = self.functions[first..].iter();
        candidates.take_while(move |comment| comment.range.end <= start)
    }

    pub fn function_comments(&self) -> &[FunctionComment] {
        &self.functions
    }

    /// Whether an alarm on `range` is silenced.
    pub fn ignores(&self, range: &Range<usize>) -> bool {
        let lines = &self.ignored_lines;
        let first = lines.partition_point(|line| line.end < range.start);
        lines.get(first).is_some_and(|line| line.start <= range.end)
    }

    pub fn mistakes(&self) -> &[Mistake] {
        &self.mistakes
    }

    fn read(&mut self, range: Range<usize>, site: &CommentSite) {
        let mut comment = FunctionComment {
            range: range.clone(),
            ..FunctionComment::default()
        };
        let settings = split_settings(site.text, range.clone());
        if settings.is_empty() {
            let keys = KEYS.join(", ");
            let message = format!("`{MARKER}` needs a setting or a contract; the keys are {keys}");
            self.mistakes.push(Mistake { range, message });
        }
        let mut settings_end = comment.range.start;
        for range in settings {
            let end = range.end;
            let setting = &site.text[range.clone()];
            match comment.set(setting) {
                Ok(SettingKind::Setting) => {}
                Ok(SettingKind::Off) => break,
                Ok(SettingKind::Ignore) => {
                    self.ignored_lines.push(site.line_to_ignore(range.start));
                    break;
                }
                Err(_) if starts_clause(setting) => {
                    let message = format!("a contract needs a `{MARKER}` comment of its own");
                    self.mistakes.push(Mistake { range, message });
                    // What is written over the settings must spare the contract.
                    comment.range.end = settings_end;
                    break;
                }
                Err(message)
                    if settings_end == comment.range.start && is_misspelt_clause(setting) =>
                {
                    let message = format!(
                        "{message}; a contract starts with a word such as requires, ensures, invariant or input"
                    );
                    self.mistakes.push(Mistake { range, message });
                    return;
                }
                Err(message) => self.mistakes.push(Mistake { range, message }),
            }
            settings_end = end;
        }
        if let Err(message) = comment.choice.validate() {
            let range = comment.range.clone();
            self.mistakes.push(Mistake { range, message });
            comment.choice.domain = None;
        }
        if comment.off || comment.choice != Choice::default() {
            // Consecutive comments apply to the same function, so the text after them is scanned
            // only once.
            let shared = self.functions.last().map(|last| last.reach);
            let shared = shared.filter(|&reach| reach > comment.range.end);
            comment.reach = shared.unwrap_or_else(|| site.reach());
            self.functions.push(comment);
        }
    }
}

/// Whether a comment that starts with this unknown word is more like `require n > 0` than a setting.
fn is_misspelt_clause(first: &str) -> bool {
    !first.contains('=') && !KEYS.contains(&first)
}

/// What one setting turned out to be. The rest of a comment after `ignore` or `off` is free text.
enum SettingKind {
    Setting,
    Ignore,
    Off,
}

impl FunctionComment {
    fn set(&mut self, setting: &str) -> Result<SettingKind, String> {
        let (key, value) = setting.split_once('=').unwrap_or((setting, ""));
        let value = value.trim().trim_end_matches(',');
        match key.trim().trim_end_matches([':', ',', '.', ';']) {
            "strategy" => self.choice.strategy = Some(parse_strategy(value)?),
            "domain" => self.choice.domain = Some(parse_domain(value)?),
            "thresholds" => self.choice.thresholds = Some(parse_thresholds(value)?),
            "ignore" | "off" if setting.contains('=') => {
                return Err(format!("`{key}` takes no value"));
            }
            "ignore" => return Ok(SettingKind::Ignore),
            "off" => {
                self.off = true;
                return Ok(SettingKind::Off);
            }
            key => return Err(unknown("key", "keys", key, KEYS)),
        }
        Ok(SettingKind::Setting)
    }
}

/// Splits at blanks, except those around `=` and inside a list of numbers.
fn split_settings(text: &str, range: Range<usize>) -> Vec<Range<usize>> {
    let mut settings: Vec<Range<usize>> = Vec::new();
    let mut at = range.start;
    for word in text[range].split_whitespace() {
        let start = at + text[at..].find(word).unwrap_or(0);
        at = start + word.len();
        let continues = |last: &str| {
            let is_number = word.starts_with(|first: char| first.is_ascii_digit() || first == '-');
            last.ends_with('=') || word.starts_with('=') || (last.ends_with(',') && is_number)
        };
        match settings.last_mut() {
            Some(last) if continues(&text[last.clone()]) => last.end = at,
            _ => settings.push(start..at),
        }
    }
    settings
}

/// Where a comment stands.
struct CommentSite<'a> {
    text: &'a str,
    after_code: bool,
    rest: &'a Scanner<'a>,
}

impl CommentSite<'_> {
    /// Returns the part of a comment that holds settings, if it is a `loophead:` comment and no
    /// contract.
    fn settings_in(&self, piece: Piece, comment: Range<usize>) -> Option<Range<usize>> {
        let whole = &self.text[comment.clone()];
        let mut body = &whole[2..];
        if piece == Piece::LineComment && self.after_code {
            // A line can have only one `//` comment, so ours may follow other text, as in
            // `f(); // NOLINT // loophead: ignore`.
            let ours = |&(at, _): &(usize, &str)| whole[at + 2..].trim().starts_with(MARKER);
            body = &whole[whole.match_indices("//").find(ours)?.0 + 2..];
        }
        let after_marker = body.trim_start().strip_prefix(MARKER)?;
        let start = comment.end - after_marker.len();
        let ends = ["--", "//", "*/", "\n"].map(|end| after_marker.find(end));
        let length = ends.into_iter().flatten().min();
        let settings = &after_marker[..length.unwrap_or(after_marker.len())];
        Some(start..start + settings.trim_end().len())
    }

    /// The comment's own line, or the next line of code if the comment stands alone.
    fn line_to_ignore(&self, comment: usize) -> Range<usize> {
        let next_code = || self.rest.clone().find(|(piece, _)| *piece == Piece::Code);
        let code = (!self.after_code).then(next_code).flatten();
        let at = code.map_or(comment, |(_, range)| range.start);
        let start = self.text[..at].rfind('\n').map_or(0, |end| end + 1);
        let length = self.text[at..].find('\n');
        start..length.map_or(self.text.len(), |length| at + length)
    }

    /// Returns the last offset at which the function below the comment can start. That is the next
    /// `;` or brace, or the first blank line after some code. It is not simply the next code,
    /// because macros that expand to nothing may come first.
    fn reach(&self) -> usize {
        let (mut in_directive, mut in_declaration, mut line_is_blank) = (false, false, false);
        for (piece, range) in self.rest.clone() {
            match (piece, &self.text.as_bytes()[range.clone()]) {
                (Piece::Newline, _) if in_declaration && line_is_blank => return range.start,
                (Piece::Newline, _) => in_directive = false,
                (Piece::Code, _) if in_directive => {}
                (Piece::Code, b"#") => in_directive = true,
                (Piece::Code, b";" | b"{" | b"}") => return range.start,
                (Piece::Code, _) => in_declaration = true,
                _ => {}
            }
            line_is_blank = piece == Piece::Newline;
        }
        self.text.len()
    }
}
