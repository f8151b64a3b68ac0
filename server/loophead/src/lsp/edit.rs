//! Carries places from the text that was analysed to the text as it is now, and back.

use std::ops::Range;

#[derive(Clone, Debug)]
pub struct Edit {
    removed: Range<usize>,
    inserted: usize,
    /// How much of the inserted text stands before its first line break.
    inserted_on_line: usize,
}

impl Edit {
    pub fn new(removed: Range<usize>, inserted: &str) -> Edit {
        Edit {
            removed,
            inserted: inserted.len(),
            inserted_on_line: inserted.find(['\r', '\n']).unwrap_or(inserted.len()),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.removed.is_empty() && self.inserted == 0
    }

    pub fn new_text(&self) -> Range<usize> {
        self.removed.start..self.removed.start + self.inserted
    }

    /// Whether the text just before `offset` is gone.
    pub fn removes_up_to(&self, offset: usize) -> bool {
        self.removed.start < offset && offset <= self.removed.end
    }

    fn shift(&self, offset: usize) -> usize {
        offset - self.removed.len() + self.inserted
    }

    /// Where the end of a line is now: after what is typed there, and before a new line break.
    pub fn line_end(&self, offset: usize) -> Option<usize> {
        if offset < self.removed.start
            || (offset == self.removed.start && offset < self.removed.end)
        {
            Some(offset)
        } else if offset == self.removed.end {
            Some(self.removed.start + self.inserted_on_line)
        } else {
            (offset > self.removed.end).then(|| self.shift(offset))
        }
    }

    /// Where a range is now, grown over any new text that touches it.
    pub fn cover(&self, range: &Range<usize>) -> Range<usize> {
        let start = match range.start > self.removed.end {
            true => self.shift(range.start),
            false => range.start.min(self.removed.start),
        };
        let end = match range.end < self.removed.start {
            true => range.end,
            false => self.shift(range.end.max(self.removed.end)),
        };
        start..end
    }

    /// Where a range is now, unless the edit took one of its ends away.
    fn range(&self, range: &Range<usize>) -> Option<Range<usize>> {
        if range.start >= self.removed.end {
            Some(self.shift(range.start)..self.shift(range.end))
        } else if range.end <= self.removed.start {
            Some(range.clone())
        } else {
            let encloses = range.start <= self.removed.start && self.removed.end <= range.end;
            encloses.then(|| range.start..self.shift(range.end))
        }
    }

    /// Where a character was before, unless it is new.
    fn origin(&self, offset: usize) -> Option<usize> {
        match offset.checked_sub(self.removed.start) {
            None => Some(offset),
            Some(distance) => Some(self.removed.end + distance.checked_sub(self.inserted)?),
        }
    }
}

/// The edits since some version, oldest first.
#[derive(Clone, Copy)]
pub struct Shift<'a>(pub &'a [Edit]);

impl Shift<'_> {
    pub fn line_end(self, offset: usize) -> Option<usize> {
        self.0
            .iter()
            .try_fold(offset, |offset, edit| edit.line_end(offset))
    }

    pub fn range(self, range: &Range<usize>) -> Option<Range<usize>> {
        self.0
            .iter()
            .try_fold(range.clone(), |range, edit| edit.range(&range))
    }

    pub fn cover(self, range: &Range<usize>) -> Range<usize> {
        self.0
            .iter()
            .fold(range.clone(), |range, edit| edit.cover(&range))
    }

    pub fn origin(self, offset: usize) -> Option<usize> {
        self.0
            .iter()
            .rev()
            .try_fold(offset, |offset, edit| edit.origin(offset))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_end_follows_typing_but_not_a_new_line() {
        assert_eq!(Edit::new(5..5, " {").line_end(5), Some(7));
        assert_eq!(Edit::new(5..5, "\n    ").line_end(5), Some(5));
        assert_eq!(Edit::new(4..5, "").line_end(5), Some(4));
        assert_eq!(Edit::new(0..9, "").line_end(5), None);
    }

    #[test]
    fn new_text_has_no_origin() {
        let edit = Edit::new(2..4, "abc");
        let origins: Vec<_> = (1..6).map(|offset| edit.origin(offset)).collect();
        assert_eq!(origins, [Some(1), None, None, None, Some(4)]);
    }
}
