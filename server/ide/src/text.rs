//! Small jobs on text: lines, edits, wording and escaping.

use crate::results::Bytes;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TextEdit {
    pub range: Bytes,
    pub replacement: String,
}

impl TextEdit {
    pub(crate) fn insert(at: usize, replacement: String) -> TextEdit {
        let range = at..at;
        TextEdit { range, replacement }
    }
}

/// The text after edits that do not overlap.
pub fn apply(text: &str, mut edits: Vec<TextEdit>) -> String {
    edits.sort_by_key(|edit| edit.range.start);
    let mut edited = String::new();
    let mut done = 0;
    for edit in edits {
        edited += &text[done..edit.range.start];
        edited += &edit.replacement;
        done = edit.range.end;
    }
    edited + &text[done..]
}

/// The line that holds `offset`, without its trailing blanks and line break.
pub fn line_at(text: &str, offset: usize) -> Bytes {
    let start = text[..offset].rfind('\n').map_or(0, |end| end + 1);
    let line = text[start..].lines().next().unwrap_or_default();
    start..start + line.trim_end().len()
}

pub(crate) fn indentation(text: &str, offset: usize) -> &str {
    let line = &text[line_at(text, offset)];
    &line[..line.len() - line.trim_start().len()]
}

pub(crate) fn starts_line(text: &str, offset: usize) -> bool {
    text[line_at(text, offset).start..offset].trim().is_empty()
}

pub fn line_break(text: &str) -> &'static str {
    match text.find('\n') {
        Some(end) if text[..end].ends_with('\r') => "\r\n",
        _ => "\n",
    }
}

/// Puts `comment` on a line of its own above `offset`, or inline if code comes before that.
pub(crate) fn insert_before(text: &str, offset: usize, comment: &str) -> TextEdit {
    let separator = match starts_line(text, offset) {
        true => format!("{}{}", line_break(text), indentation(text, offset)),
        false => " ".to_owned(),
    };
    TextEdit::insert(offset, format!("{comment}{separator}"))
}

/// A `loophead:` comment for the declaration that starts at `start`.
pub(crate) fn comment_above(
    text: &str,
    start: usize,
    words: &str,
    takes_line_comments: bool,
) -> TextEdit {
    let line = line_at(text, start);
    // Macros that expand to nothing may stand between the line's start and the declaration's.
    let shares_line = text[line.start..start].contains([';', '{', '}', '/']);
    let first = line.end - text[line].trim_start().len();
    let at = if shares_line { start } else { first };
    let comment = match takes_line_comments && starts_line(text, at) {
        true => format!("// loophead: {words}"),
        false => format!("/* loophead: {words} */"),
    };
    insert_before(text, at, &comment)
}

/// The end of the line that holds `offset`, or `offset` itself if that end is inside a comment or
/// is spliced to the next line.
pub(crate) fn end_of_code_line(text: &str, offset: usize) -> usize {
    let line_end = line_at(text, offset).end.max(offset);
    let rest = &text[offset..line_end];
    let opens_comment = rest.rfind("/*") > rest.rfind("*/");
    if opens_comment || rest.ends_with('\\') {
        offset
    } else {
        line_end
    }
}

/// A cursor at either end of a range is in it.
pub fn touches(first: &Bytes, second: &Bytes) -> bool {
    first.start <= second.end && second.start <= first.end
}

/// "1 error", "2 errors".
pub fn counted(count: impl std::fmt::Display, noun: &str) -> String {
    let count = count.to_string();
    let ending = if count == "1" { "" } else { "s" };
    format!("{count} {noun}{ending}")
}

/// With each run of blanks and line breaks as one space.
pub fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Fit for an element's content and for a quoted attribute.
pub(crate) fn html(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('"', "&quot;");
    text.replace('<', "&lt;").replace('>', "&gt;")
}

/// Markdown that shows `code` as it is.
pub(crate) fn markdown_code(code: &str) -> String {
    let code = code.replace(['\n', '\r'], " ");
    let longest_run = code.split(|letter| letter != '`').map(str::len).max();
    match longest_run.unwrap_or(0) {
        0 => format!("`{code}`"),
        length => format!("{fence} {code} {fence}", fence = "`".repeat(length + 1)),
    }
}

/// Markdown for a message that has code between backticks. Nothing else in it becomes markup.
pub(crate) fn markdown(message: &str) -> String {
    let mut markdown = String::new();
    for (index, part) in message.split('`').enumerate() {
        if index % 2 == 1 && !part.is_empty() {
            markdown += &markdown_code(part);
            continue;
        }
        if part.is_empty() && markdown.ends_with('`') {
            markdown.push(' ');
        }
        for letter in part.chars() {
            if "\\*_[]<>&#|~$".contains(letter) {
                markdown.push('\\');
            }
            markdown.push(if letter.is_control() { ' ' } else { letter });
        }
    }
    markdown.trim_end().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_users_text_never_becomes_markup() {
        assert_eq!(markdown("`a[*p]` is <b>"), r"`a[*p]` is \<b\>");
        let escaped = markdown("`f(\"`[x](command:run)`\")`");
        assert_eq!(escaped, r#"`f("`\[x\](command:run)`")`"#);
        assert_eq!(markdown("`a``[x](y)`"), "`a` `[x](y)`");
        assert_eq!(markdown_code("a`\n``b"), "``` a` ``b ```");
    }
}
