//! The strategies side by side, as data.

use std::time::Duration;

use loophead_strategies::Strategy;

use super::runs::{Comparison, Run};
use crate::Document;
use crate::lens::proved;
use crate::results::{Bytes, Facts};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table {
    pub function: String,
    /// The header of the loop whose invariants the rows give. `None` if there is no loop.
    pub header: Option<Bytes>,
    pub rows: Vec<Row>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    pub strategy: Strategy,
    pub invariant: String,
    /// This and the figures that follow count the whole function, not just the loop.
    pub proved: usize,
    pub checks: usize,
    pub alarms: usize,
    pub iterations: u64,
    pub time: Duration,
}

/// Speaks of the innermost loop around `offset`, or else of the function's first.
pub fn comparison_table(
    document: &Document,
    comparison: &Comparison,
    offset: Option<usize>,
) -> Table {
    let index = loop_index(comparison, offset);
    let function = comparison.runs.first().map(|run| &run.results);
    let found = function.and_then(|function| function.loops.get(index));
    let rows = comparison.runs.iter();
    Table {
        function: function.map(|it| it.name.clone()).unwrap_or_default(),
        header: found.map(|found| found.header.clone()),
        rows: rows.map(|run| row(document, run, index)).collect(),
    }
}

pub(super) fn loop_index(comparison: &Comparison, offset: Option<usize>) -> usize {
    let around = |(run, offset): (&Run, usize)| {
        let mut loops = run.results.loops.iter();
        loops.rposition(|found| found.range.contains(&offset))
    };
    let found = comparison.runs.first().zip(offset).and_then(around);
    found.unwrap_or(0)
}

pub(super) fn row(document: &Document, run: &Run, loop_index: usize) -> Row {
    let results = &run.results;
    let invariant = results.loops.get(loop_index);
    Row {
        strategy: results.strategy,
        invariant: invariant.map_or("no loop".to_owned(), |it| facts_text(&it.at_test)),
        proved: proved(results),
        checks: results.checks.len(),
        alarms: document.count_alarms(results),
        iterations: results.iterations,
        time: run.time,
    }
}

fn facts_text(facts: &Facts) -> String {
    let text = Some(facts.text()).filter(|text| !text.is_empty());
    text.unwrap_or_else(|| "nothing known".to_owned())
}
