//! `loophead compare`.

use anstyle::Style;
use loophead_ide::text::one_line;
use loophead_ide::{
    AdoptButtons, Document, Progress, Row, Table, comparison_page, comparison_table,
    is_comparison_page,
};
use loophead_ide::{Comparison, Detail, FileResults, Status, Verdict};

use super::{Outcome, Runner, cancelled, select};
use crate::arguments::{Compare, Format, TableFormat};
use crate::output_file::{Kind, OutputFile};
use crate::report::{self, FileReport, SourceFile};
use crate::terminal::{self, BOLD, FACT, FAINT, pad, paint, verdict_style, width};

const TITLES: [&str; 6] = [
    "strategy",
    "invariant",
    "proved",
    "alarms",
    "iterations",
    "time",
];
/// The columns before this one hold words, and the others numbers.
const FIRST_NUMBER: usize = 2;

const PAGE: Kind = Kind {
    name: "a page from `loophead compare`",
    recognises: is_comparison_page,
};

pub fn compare(arguments: &Compare) -> Result<Outcome, String> {
    let claim = |path| OutputFile::claim(path, &PAGE);
    let output = arguments.html.as_deref().map(claim).transpose()?;
    let runner = Runner::new(&arguments.options, false, Detail::Hints, Format::Json)?;
    let (document, mut results, view) = runner.open(&arguments.file)?;
    let progress = Progress {
        view: view.as_ref(),
        ..Progress::default()
    };
    let function = arguments.function.as_deref();
    select(&mut results.functions, function, &arguments.file)?;
    let report = FileReport::new(&arguments.file, &document, results.clone());

    let mut comparisons = Vec::new();
    for found in &results.functions {
        let is_wanted = function.is_some() || !found.loops.is_empty();
        if is_wanted && !matches!(found.status, Status::Skipped(_)) {
            let comparison = (runner.host).compare(&document, &found.name, &progress);
            comparisons.extend(comparison.map_err(cancelled)?);
        }
    }
    if comparisons.is_empty() {
        terminal::note("there is no loop to compare the strategies on");
    }
    match arguments.format {
        TableFormat::Text => {
            report::tell_remarks(std::slice::from_ref(&report));
            terminal::print(&tables(&document, &report.file, &comparisons))?;
        }
        TableFormat::Json => {
            let runs = comparisons.iter().flat_map(|comparison| &comparison.runs);
            let functions = runs.map(|run| run.results.clone()).collect();
            let results = FileResults {
                functions,
                ..results
            };
            let report = FileReport::new(&arguments.file, &document, results);
            report::print(Format::Json, &[report], &[], &[], false)?;
        }
    }
    if let Some(output) = output {
        output.write(&comparison_page(
            &document,
            &comparisons,
            None,
            AdoptButtons::Hidden,
        ))?;
    }
    Ok(Outcome::NoAlarm)
}

/// One table for each loop, or for a function that has none.
fn tables(document: &Document, file: &SourceFile, comparisons: &[Comparison]) -> String {
    let mut tables = Vec::new();
    for comparison in comparisons {
        let plots = comparison.plots.iter();
        let mut offsets: Vec<_> = plots.map(|plot| Some(plot.header.start)).collect();
        offsets.dedup();
        offsets.resize(offsets.len().max(1), None);
        for offset in offsets {
            let table = comparison_table(document, comparison, offset);
            tables.push(format!("{}\n{}", heading(file, &table), grid(&table.rows)));
        }
    }
    tables.join("\n")
}

fn heading(file: &SourceFile, table: &Table) -> String {
    let mut parts = vec![paint(BOLD, &table.function)];
    if let Some(header) = &table.header {
        parts.push(paint(FAINT, file.place(header.start)));
        parts.push(paint(Style::new(), one_line(&file.text()[header.clone()])));
    }
    parts.join("  ")
}

fn grid(rows: &[Row]) -> String {
    let best = rows.iter().map(|row| row.proved).max().unwrap_or(0);
    let mut lines = vec![TITLES.map(|title| paint(FAINT, title))];
    lines.extend(rows.iter().map(|row| cells(row, best)));
    let widest = |column: usize| lines.iter().map(|line| width(&line[column])).max();
    let widths: Vec<usize> = (0..TITLES.len()).filter_map(widest).collect();
    let aligned = |(column, cell): (usize, &String)| match column < FIRST_NUMBER {
        true => pad(cell, widths[column]),
        false => " ".repeat(widths[column] - width(cell)) + cell,
    };
    let line = |cells: &[String; 6]| {
        let cells: Vec<String> = cells.iter().enumerate().map(aligned).collect();
        format!("  {}\n", cells.join("   "))
    };
    lines.iter().map(line).collect()
}

fn cells(row: &Row, best: usize) -> [String; 6] {
    let standing = if row.proved == best {
        Verdict::Proved
    } else {
        Verdict::Warning
    };
    [
        row.strategy.name().to_owned(),
        paint(FACT, &row.invariant),
        paint(
            verdict_style(standing),
            format!("{} of {}", row.proved, row.checks),
        ),
        row.alarms.to_string(),
        row.iterations.to_string(),
        format!("{:.1} ms", row.time.as_secs_f64() * 1e3),
    ]
}
