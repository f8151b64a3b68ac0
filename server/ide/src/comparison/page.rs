//! The comparison as one HTML page, with no script and nothing to fetch.

use super::canvas::{Iterate, Plot};
use super::plot::{Extent, STEPS, bounds_chart, marker, plane_chart};
use super::runs::Comparison;
use super::table::{Row, loop_index, row};
use crate::Document;
use crate::text::{html, one_line};

/// How every page starts. Pages that users have kept are recognised by it.
const OPENING: &str = r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Strategies compared: "#;
const STYLE: &str = include_str!("page.css");
/// More charts than this would bury the comparison.
const MOST_VARIABLES: usize = 3;

/// Whether each strategy gets a `<button data-strategy="NAME">`, for an editor to listen to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AdoptButtons {
    Shown,
    Hidden,
}

/// Draws the innermost loop around `offset`, or every loop if there is no offset.
pub fn comparison_page(
    document: &Document,
    comparisons: &[Comparison],
    offset: Option<usize>,
    buttons: AdoptButtons,
) -> String {
    let mut sections = String::new();
    for comparison in comparisons {
        let loops = match offset {
            Some(_) => vec![loop_index(comparison, offset)],
            None => (0..comparison.plots.len().max(1)).collect(),
        };
        for index in loops {
            let section = Section {
                document,
                comparison,
                index,
                buttons,
            };
            sections += &section.html();
        }
    }
    let file = document.path.file_name().unwrap_or_default();
    let file = html(&file.to_string_lossy());
    format!(
        r#"{OPENING}{file}</title>
<style>
{STYLE}</style>
</head>
<body>
<h1>Strategies compared <span class="quiet">{file}</span></h1>
<p class="quiet">Each strategy guesses what holds at the head of a loop, step by step, until the guess
survives another turn. Every result is true; a tighter one can prove more.</p>
{sections}</body>
</html>
"#
    )
}

/// One loop of one function.
struct Section<'a> {
    document: &'a Document,
    comparison: &'a Comparison,
    index: usize,
    buttons: AdoptButtons,
}

impl Section<'_> {
    fn html(&self) -> String {
        let runs = &self.comparison.runs;
        let rows: Vec<Row> = runs
            .iter()
            .map(|it| row(self.document, it, self.index))
            .collect();
        let plot = self.comparison.plots.get(self.index);
        let cards = plot.map(|plot| self.cards(plot, &rows)).unwrap_or_default();
        let (heading, table) = (self.heading(plot), self.table(&rows));
        format!("<section>\n{heading}\n{table}\n{cards}</section>\n")
    }

    fn heading(&self, plot: Option<&Plot>) -> String {
        let function = self.comparison.runs.first().map(|run| &run.results.name);
        let function = html(function.map_or("", String::as_str));
        let Some(plot) = plot else {
            return format!("<h2>{function}</h2>");
        };
        let text = self.document.text();
        let line = text[..plot.header.start].matches('\n').count() + 1;
        let header = html(&one_line(&text[plot.header.clone()]));
        format!(
            r#"<h2>{function} <span class="quiet">line {line}</span> <code>{header}</code></h2>"#
        )
    }

    fn table(&self, rows: &[Row]) -> String {
        let best = rows.iter().map(|row| row.proved).max();
        let line = |row: &Row| {
            format!(
                "<tr><th scope=\"row\">{}</th><td><code>{}</code></td><td>{}</td>\
                 <td>{}</td><td>{:.1} ms</td><td>{}</td></tr>\n",
                row.strategy.name(),
                html(&row.invariant),
                score(row, best == Some(row.proved)),
                row.iterations,
                row.time.as_secs_f64() * 1e3,
                self.button(row),
            )
        };
        let titles = ["Strategy", "Invariant", "Proved", "Iterations", "Time", ""];
        let titles = titles.map(|title| format!("<th>{title}</th>")).concat();
        let lines: String = rows.iter().map(line).collect();
        format!("<table>\n<thead><tr>{titles}</tr></thead>\n<tbody>\n{lines}</tbody>\n</table>")
    }

    fn button(&self, row: &Row) -> String {
        let name = row.strategy.name();
        match self.buttons {
            AdoptButtons::Shown => format!(r#"<button data-strategy="{name}">Adopt</button>"#),
            AdoptButtons::Hidden => String::new(),
        }
    }

    fn traces(&self) -> impl Iterator<Item = &[Iterate]> {
        let runs = self.comparison.runs.iter();
        runs.map(|run| run.traces.get(self.index).map_or(&[][..], Vec::as_slice))
    }

    fn cards(&self, plot: &Plot, rows: &[Row]) -> String {
        // A variable that no strategy ever bounds would only fill its charts.
        let is_ever_bounded = |&variable: &usize| {
            let mut bounds = self
                .traces()
                .flatten()
                .filter_map(|it| it.bounds.get(variable));
            bounds.any(|&bounds| bounds != (None, None))
        };
        let variables = (0..plot.variables.len())
            .filter(is_ever_bounded)
            .take(MOST_VARIABLES);
        let extents =
            variables.map(|variable| (variable, Extent::of(self.traces().flatten(), variable)));
        let extents: Vec<(usize, Extent)> = extents.collect();
        let card = |(row, trace): (&Row, &[Iterate])| {
            format!(
                "<article>\n<header><h3>{}</h3>{}</header>\n\
                 <p class=\"quiet\">{}</p>\n<div>{}</div>\n<footer><code>{}</code></footer>\n\
                 </article>\n",
                row.strategy.name(),
                self.button(row),
                html(row.strategy.explanation()),
                charts(plot, trace, &extents),
                html(&row.invariant),
            )
        };
        let cards: String = rows.iter().zip(self.traces()).map(card).collect();
        format!("{}\n<div class=\"cards\">\n{cards}</div>\n", legend())
    }
}

fn charts(plot: &Plot, trace: &[Iterate], extents: &[(usize, Extent)]) -> String {
    if trace.is_empty() {
        return r#"<p class="quiet">No steps to draw.</p>"#.to_owned();
    }
    let bounds = extents
        .iter()
        .map(|(index, extent)| bounds_chart(trace, *index, &plot.variables[*index], extent));
    let is_drawn = |variable| extents.iter().any(|(index, _)| *index == variable);
    let plane = plot
        .plane
        .iter()
        .filter(|plane| is_drawn(plane.x) && is_drawn(plane.y));
    let plane = plane.map(|plane| plane_chart(trace, plane, &plot.variables));
    bounds.chain(plane).collect()
}

fn score(row: &Row, is_best: bool) -> String {
    if row.checks == 0 {
        return r#"<span class="quiet">no checks</span>"#.to_owned();
    }
    let class = if is_best { "best" } else { "worse" };
    format!(
        r#"<span class="score {class}">{} of {}</span>"#,
        row.proved, row.checks
    )
}

fn legend() -> String {
    let entry = |step| {
        let marker = marker(step, 6.0, 6.0);
        format!(r#"<li><svg viewBox="0 0 12 12" aria-hidden="true">{marker}</svg>{step}</li>"#)
    };
    format!(r#"<ul class="legend">{}</ul>"#, STEPS.map(entry).concat())
}

pub fn is_comparison_page(text: &str) -> bool {
    text.replace('\r', "").starts_with(OPENING)
}
