//! The source text of one function, as messages quote it. The inside of each gap is left out, so
//! that results do not depend on it.

use std::ops::Range;

use loophead_c::{Function, Span, Unit};
use loophead_preprocess::FileId;

use crate::Gaps;

/// Its methods take and give the MIR's spans, in which a gap is one token.
#[derive(Clone, Copy)]
pub struct Code<'a> {
    pub unit: &'a Unit,
    pub function: &'a Function,
    pub gaps: &'a Gaps,
}

impl Code<'_> {
    pub fn whole(&self) -> Span {
        self.gaps.fold(self.unit.item_span(self.function.item))
    }

    pub fn name_span(&self) -> Span {
        self.gaps.fold(self.function.span)
    }

    /// Where a span is in the unit's own file.
    pub fn bytes(&self, span: Span) -> Range<usize> {
        self.bytes_of_unfolded(self.gaps.unfold(span))
    }

    /// The same for a span of real tokens. What an `#include` inside the function brings in is
    /// placed at the function's name.
    pub fn bytes_of_unfolded(&self, span: Span) -> Range<usize> {
        let mut places = [span, self.function.span]
            .into_iter()
            .map(|it| self.unit.source_span(self.function.item, it));
        places
            .find(|place| place.file == FileId::MAIN)
            .map_or(0..0, |place| place.range())
    }

    /// The tokens after preprocessing. An empty span stands for the token next to it.
    pub fn text(&self, span: Span) -> String {
        let end = span.end.max(span.start + 1);
        let mut text = String::new();
        let parts = self.gaps.understood_parts(Span { end, ..span });
        for (index, part) in parts.enumerate() {
            text.extend((index > 0).then_some('…'));
            if part.start < part.end {
                text += &self.unit.expanded_text(self.function.item, part);
            }
        }
        text
    }
}
