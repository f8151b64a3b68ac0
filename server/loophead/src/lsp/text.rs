//! A document's text, addressed by the protocol's lines and UTF-16 columns.

use std::ops::Range;

use tower_lsp::lsp_types::{self as lsp, Position};

use super::edit::Edit;

/// The table of lines is patched, not rebuilt, so a keystroke in a huge file stays cheap.
#[derive(Clone, Debug, PartialEq)]
pub struct Text {
    content: String,
    line_starts: Vec<usize>,
}

impl Text {
    pub fn new(content: String) -> Text {
        let starts = line_starts(&content, 0..content.len());
        let line_starts = std::iter::once(0).chain(starts).collect();
        Text {
            content,
            line_starts,
        }
    }

    pub fn as_str(&self) -> &str {
        &self.content
    }

    /// A position past the end of its line, or of the text, means that end.
    pub fn offset(&self, position: Position) -> usize {
        let Some(&start) = self.line_starts.get(position.line as usize) else {
            return self.content.len();
        };
        let mut column = 0;
        for (index, character) in self.content[start..].char_indices() {
            column += character.len_utf16();
            if column > position.character as usize || matches!(character, '\r' | '\n') {
                return start + index;
            }
        }
        self.content.len()
    }

    pub fn bytes(&self, range: lsp::Range) -> Range<usize> {
        let (start, end) = (self.offset(range.start), self.offset(range.end));
        start.min(end)..start.max(end)
    }

    pub fn edits(&self, edits: Vec<loophead_ide::TextEdit>) -> Vec<lsp::TextEdit> {
        let convert =
            |it: loophead_ide::TextEdit| lsp::TextEdit::new(self.range(&it.range), it.replacement);
        edits.into_iter().map(convert).collect()
    }

    pub fn position(&self, offset: usize) -> Position {
        let offset = self.content.floor_char_boundary(offset);
        let line = self.line_starts.partition_point(|&start| start <= offset) - 1;
        let before = self.content[self.line_starts[line]..offset].trim_end_matches('\r');
        Position::new(line as u32, before.encode_utf16().count() as u32)
    }

    pub fn range(&self, bytes: &Range<usize>) -> lsp::Range {
        lsp::Range::new(self.position(bytes.start), self.position(bytes.end))
    }

    /// Replaces a range, or everything. Returns the least edit that has the same effect.
    pub fn replace(&mut self, range: Option<lsp::Range>, new: &str) -> Edit {
        let bytes = range.map_or(0..self.content.len(), |range| self.bytes(range));
        let (prefix, suffix) = common_ends(&self.content[bytes.clone()], new);
        let removed = bytes.start + prefix..bytes.end - suffix;
        let inserted = &new[prefix..new.len() - suffix];
        self.content.replace_range(removed.clone(), inserted);
        self.patch_lines(&removed, inserted.len());
        Edit::new(removed, inserted)
    }

    fn patch_lines(&mut self, removed: &Range<usize>, inserted: usize) {
        // The byte before the edit is scanned again, as the edit may join or split a CRLF.
        let from = removed.start.saturating_sub(1);
        let first = self.line_starts.partition_point(|&start| start <= from);
        let last = self
            .line_starts
            .partition_point(|&start| start <= removed.end);
        for start in &mut self.line_starts[last..] {
            *start = *start - removed.len() + inserted;
        }
        let starts = line_starts(&self.content, from..removed.start + inserted);
        self.line_starts.splice(first..last, starts);
    }
}

/// The starts of the lines whose preceding line break ends within `part`.
fn line_starts(text: &str, part: Range<usize>) -> impl Iterator<Item = usize> {
    let bytes = text.as_bytes();
    memchr::memchr2_iter(b'\n', b'\r', &bytes[part.clone()])
        .map(move |index| part.start + index + 1)
        .filter(move |&start| bytes[start - 1] == b'\n' || bytes.get(start) != Some(&b'\n'))
}

/// The lengths of what two texts share at their start and, apart from that, at their end.
fn common_ends(old: &str, new: &str) -> (usize, usize) {
    let same = |(left, right): &(u8, u8)| left == right;
    let prefix = old.floor_char_boundary(old.bytes().zip(new.bytes()).take_while(same).count());
    let (old, new) = (&old[prefix..], &new[prefix..]);
    let suffix = old
        .bytes()
        .rev()
        .zip(new.bytes().rev())
        .take_while(same)
        .count();
    (
        prefix,
        old.len() - old.ceil_char_boundary(old.len() - suffix),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_columns_in_utf16() {
        let text = Text::new("a😀é=1\r\nb\rc".into());
        assert_eq!(text.offset(Position::new(0, 4)), 7);
        assert_eq!(text.position(7), Position::new(0, 4));
        assert_eq!(
            text.offset(Position::new(0, 2)),
            1,
            "inside a surrogate pair"
        );
        assert_eq!(text.offset(Position::new(0, 99)), 9, "past the line");
        assert_eq!(text.offset(Position::new(2, 0)), 13, "after a lone CR");
        assert_eq!(text.offset(Position::new(9, 0)), 14, "past the text");
    }

    #[test]
    fn patched_lines_equal_fresh_ones() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut text = Text::new(String::new());
        for _ in 0..5000 {
            let mut position = || Position::new(random.u32(0..6), random.u32(0..4));
            let range = lsp::Range::new(position(), position());
            let range = (random.u8(0..4) > 0).then_some(range);
            let pieces = ["\r", "\n", "a", "é", "è", "😀"];
            let new: String = (0..random.usize(0..8))
                .map(|_| pieces[random.usize(..6)])
                .collect();
            let mut expected = text.content.clone();
            expected.replace_range(
                range.map_or(0..expected.len(), |range| text.bytes(range)),
                &new,
            );
            text.replace(range, &new);
            assert_eq!(text, Text::new(expected));
        }
    }
}
