//! `loophead/comparison`: what each strategy would give for one function.

use std::sync::Arc;

use loophead_ide::{self as ide, AdoptButtons};
use serde::{Deserialize, Serialize};
use tower_lsp::jsonrpc::Result;

use super::background::in_background;
use super::target::{Place, Target, failure};
use super::workspace::Workspace;

#[derive(Deserialize)]
pub struct Parameters {
    #[serde(flatten)]
    pub target: Target,
    pub page: Option<Page>,
}

/// Which HTML page to add, if any.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Page {
    Plain,
    WithButtons,
}

#[derive(Serialize)]
pub struct Comparison {
    pub function: String,
    strategy: &'static str,
    domain: &'static str,
    pub rows: Vec<Row>,
    #[serde(skip_serializing_if = "Option::is_none")]
    html: Option<String>,
}

#[derive(Serialize)]
pub struct Row {
    pub strategy: &'static str,
    description: &'static str,
    invariant: String,
    proved: usize,
    checks: usize,
    iterations: u64,
}

impl Comparison {
    pub fn summary(&self) -> String {
        let rows: Vec<String> = self.rows.iter().map(Row::summary).collect();
        format!("Strategies for {}\n{}", self.function, rows.join("\n"))
    }
}

impl Row {
    fn new(row: ide::Row) -> Row {
        Row {
            strategy: row.strategy.name(),
            description: row.strategy.explanation(),
            invariant: row.invariant,
            proved: row.proved,
            checks: row.checks,
            iterations: row.iterations,
        }
    }

    pub fn summary(&self) -> String {
        let Row {
            strategy,
            invariant,
            proved,
            checks,
            ..
        } = self;
        let iterations = ide::text::counted(self.iterations, "iteration");
        format!("{strategy}: {invariant} · {proved} of {checks} proved · {iterations}")
    }
}

pub async fn compare(
    workspace: &Arc<Workspace>,
    target: &Target,
    page: Option<Page>,
) -> Result<Comparison> {
    let Place {
        open,
        document,
        heading,
        cursor,
    } = target.place(workspace).await?;
    let comparison = in_background(workspace, &open, move |host, progress| {
        let Some(runs) = host.compare(&document, &heading.name, progress)? else {
            return Ok(None);
        };
        let current =
            document.function_settings(Some(&heading.range), &(progress.switches)(&heading.name));
        let table = ide::comparison_table(&document, &runs, cursor);
        let html = page.map(|page| {
            let buttons = match page {
                Page::Plain => AdoptButtons::Hidden,
                Page::WithButtons => AdoptButtons::Shown,
            };
            ide::comparison_page(&document, &[runs], cursor, buttons)
        });
        Ok(Some(Comparison {
            function: heading.name,
            strategy: current.strategy.name(),
            domain: current.domain.name(),
            rows: table.rows.into_iter().map(Row::new).collect(),
            html,
        }))
    });
    comparison
        .await?
        .ok_or_else(|| failure("this function is not analysed"))
}
