//! One function's text, as its findings may know it: without the inside of its gaps.

use loophead_c::{Function, Span, Unit};
use loophead_lower::Gaps;

/// Its spans are those of the function's flow.
#[derive(Clone, Copy)]
pub(crate) struct Code<'a> {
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
