//! Gaps: the stretches of a function that were not understood, such as a half-typed statement.
//!
//! The MIR's spans count each gap as one token. So typing inside a gap leaves the MIR as it was,
//! unless that changes what the gap may do, and every result computed from the MIR stays valid.

use std::collections::BTreeSet;

use loophead_c::{Span, limits::Reason};

use super::Mir;

#[derive(Clone, Debug, Default)]
pub struct Gaps {
    /// Each gap's span in real tokens, and why it was not understood.
    pub reasons: Vec<(Span, Reason)>,
    /// Sorted and disjoint.
    folds: Vec<Fold>,
}

#[derive(Clone, Copy, Debug)]
struct Fold {
    real: Span,
    /// The one token that stands for it.
    token: u32,
}

impl Gaps {
    /// Rewrites the MIR's spans. Where one of them starts or ends inside a gap, that splits the
    /// gap.
    pub(crate) fn fold_in(mir: &mut Mir, reasons: Vec<(Span, Reason)>) -> Gaps {
        if reasons.is_empty() {
            return Gaps::default();
        }
        let whole = || reasons.iter().map(|gap| gap.0);
        let all = mir.spans().map(|span| *span).chain(whole());
        let mut ends: Vec<u32> = all.flat_map(|span| [span.start, span.end]).collect();
        ends.sort_unstable();
        ends.dedup();
        let pieces = whole().flat_map(|gap| {
            let pairs = ends[ends.partition_point(|end| *end < gap.start)..].array_windows();
            let pieces = pairs.map(|&[start, end]| Span { start, end });
            pieces.take_while(move |piece| piece.end <= gap.end)
        });
        let spans: BTreeSet<Span> = pieces.collect();
        let mut removed = 0;
        let folds = spans.into_iter().map(|real| {
            let token = real.start - removed;
            removed += real.end - real.start - 1;
            Fold { real, token }
        });
        let folds = folds.collect();
        let gaps = Gaps { reasons, folds };
        mir.spans().for_each(|span| *span = gaps.fold(*span));
        gaps
    }

    /// From real tokens to the MIR's.
    pub fn fold(&self, span: Span) -> Span {
        let [start, end] = [span.start, span.end].map(|at| {
            let before = self.folds.partition_point(|fold| fold.real.start < at);
            let last = self.folds[..before].last();
            last.map_or(at, |it| it.token + 1 + at.saturating_sub(it.real.end))
        });
        Span { start, end }
    }

    /// From the MIR's tokens to real ones.
    pub fn unfold(&self, span: Span) -> Span {
        let [start, end] = [span.start, span.end].map(|at| {
            let last = self.folds[..self.count_before(at)].last();
            last.map_or(at, |it| it.real.end + (at - it.token - 1))
        });
        Span { start, end }
    }

    /// The real tokens of one of the MIR's spans, cut at each gap. Parts may be empty.
    pub(crate) fn understood_parts(&self, span: Span) -> impl Iterator<Item = Span> {
        let real = self.unfold(span);
        let inside = &self.folds[self.count_before(span.start)..self.count_before(span.end)];
        let starts = [real.start].into_iter();
        let starts = starts.chain(inside.iter().map(|fold| fold.real.end));
        let ends = inside.iter().map(|fold| fold.real.start).chain([real.end]);
        starts.zip(ends).map(|(start, end)| Span { start, end })
    }

    fn count_before(&self, token: u32) -> usize {
        self.folds.partition_point(|fold| fold.token < token)
    }
}

impl Mir {
    fn spans(&mut self) -> impl Iterator<Item = &mut Span> {
        let of_loops = self.loops.iter_mut().flat_map(|it| {
            let always = [&mut it.keyword, &mut it.header, &mut it.whole];
            always.into_iter().chain(&mut it.body)
        });
        let of_sites = self.sites.iter_mut().map(|site| &mut site.location.span);
        of_sites.chain(of_loops)
    }
}
