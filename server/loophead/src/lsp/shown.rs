//! Keeps hints in place while the user types.
//!
//! A half-typed statement may do anything to the variables that it names, so without this its
//! loop's hint would come and go with each key.

use std::time::{Duration, Instant};

use loophead_ide::Bytes;
use loophead_ide::Hint;
use loophead_ide::text::touches;

use super::edit::Edit;

/// After this long without a key, only the hints of the present text are shown.
const PAUSE: Duration = Duration::from_millis(1500);

/// The hints that the client was last given, at their places in the present text.
#[derive(Default)]
pub struct ShownHints {
    hints: Vec<Hint>,
    typing_ends: Option<Instant>,
    /// When the client will next be told to ask again.
    refresh: Option<Instant>,
}

impl ShownHints {
    pub fn follow(&mut self, edit: &Edit, now: Instant) {
        self.typing_ends = Some(now + PAUSE);
        self.hints.retain_mut(|hint| {
            let moved = edit
                .line_end(hint.offset)
                .filter(|_| !edit.removes_up_to(hint.offset));
            moved.map(|offset| hint.offset = offset).is_some()
        });
    }

    /// Adds to `found`, the sorted hints of `part`, those that typing has made vanish.
    /// Returns when to make the client ask again, so that they go, unless that is arranged already.
    pub fn fill_in(
        &mut self,
        found: &mut Vec<Hint>,
        part: &Bytes,
        now: Instant,
    ) -> Option<Instant> {
        let typing_ends = self.typing_ends.filter(|&end| now < end);
        let is_inside = |hint: &mut Hint| touches(&(hint.offset..hint.offset), part);
        let mut vanished: Vec<Hint> = self.hints.extract_if(.., is_inside).collect();
        vanished.retain(|old| {
            typing_ends.is_some()
                && found
                    .binary_search_by_key(&old.offset, |it| it.offset)
                    .is_err()
        });
        let is_arranged = self.refresh.is_some_and(|time| now < time);
        let refresh = typing_ends.filter(|_| !vanished.is_empty() && !is_arranged);
        self.refresh = refresh.or(self.refresh);
        found.append(&mut vanished);
        found.sort_by_key(|hint| hint.offset);
        self.hints.extend_from_slice(found);
        refresh
    }
}

#[cfg(test)]
mod tests {
    use loophead_ide::HintKind;

    use super::*;

    fn hint(offset: usize, label: &str) -> Hint {
        Hint {
            offset,
            kind: HintKind::LoopHead,
            label: label.to_owned(),
            tooltip: None,
        }
    }

    #[test]
    fn a_vanished_hint_stays_until_typing_pauses() {
        let (mut shown, start, all) = (ShownHints::default(), Instant::now(), 0..99);
        shown.fill_in(
            &mut vec![hint(10, "lost"), hint(20, "old"), hint(30, "deleted")],
            &all,
            start,
        );
        shown.follow(&Edit::new(25..30, ""), start);
        shown.follow(&Edit::new(0..0, "ab"), start);

        let mut found = vec![hint(22, "new")];
        let end = shown.fill_in(&mut found, &all, start).unwrap();
        assert_eq!(found, [hint(12, "lost"), hint(22, "new")]);
        assert_eq!(
            shown.fill_in(&mut Vec::new(), &all, start),
            None,
            "one refresh serves"
        );

        let mut found = vec![hint(22, "new")];
        assert_eq!(shown.fill_in(&mut found, &all, end), None);
        assert_eq!(found, [hint(22, "new")]);
    }
}
