//! Inlay hints.
//!
//! They never wait for a new analysis: they answer from the last, moved through the edits since.
//! Only a document that has no results yet makes them wait.

use std::sync::Arc;
use std::time::Instant;

use loophead_ide::Bytes;
use loophead_ide::text::touches;
use loophead_ide::{self as ide, HintSettings};
use tower_lsp::lsp_types::*;

use super::document::{OpenDocument, State};
use super::markup::markdown;
use super::snapshot::Snapshot;
use super::text::Text;
use super::workspace::Workspace;

/// A request for more lines than this is for the whole file, and says nothing of what is visible.
const MOST_VISIBLE_LINES: u32 = 600;

pub async fn hints(
    workspace: &Arc<Workspace>,
    open: &Arc<OpenDocument>,
    range: Range,
) -> Vec<InlayHint> {
    if !workspace.shows_hints() {
        return Vec::new();
    }
    let (asked, reported) = {
        let state = open.state();
        (
            state.text.bytes(range),
            state.visible.clone().filter(|_| state.reports_visible),
        )
    };
    if reported.is_none() && range.end.line.saturating_sub(range.start.line) <= MOST_VISIBLE_LINES {
        workspace.focus(open, asked.clone());
    }
    let awaited = reported.unwrap_or_else(|| asked.clone());
    let settings = workspace.settings(open).hints;
    let answer = open.ask(|state| {
        let mut found = state
            .has_results_for(&awaited)
            .then(|| hints_in(state, &asked, &settings))?;
        if workspace.peer.can().steady_hints
            && let Some(end) = state.shown.fill_in(&mut found, &asked, Instant::now())
        {
            refresh_at(workspace, end);
        }
        Some(
            found
                .into_iter()
                .map(|hint| inlay_hint(&state.text, hint))
                .collect(),
        )
    });
    answer.await.unwrap_or_default()
}

fn refresh_at(workspace: &Arc<Workspace>, time: Instant) {
    let workspace = workspace.clone();
    tokio::spawn(async move {
        tokio::time::sleep_until(time.into()).await;
        workspace.peer.refresh_hints();
    });
}

/// In order, with their offsets in the present text.
fn hints_in(state: &State, part: &Bytes, settings: &HintSettings) -> Vec<ide::Hint> {
    let moved = |snapshot: &Snapshot, hint: ide::Hint| {
        let offset = snapshot.shift().line_end(hint.offset)?;
        touches(&(offset..offset), part).then_some(ide::Hint { offset, ..hint })
    };
    let mut found = Vec::new();
    for (snapshot, function) in state.functions() {
        let shift = snapshot.shift();
        // A hint ends a line, which may go on after its function.
        let last_line = ide::text::line_at(snapshot.document.text(), function.range.end);
        if !touches(
            &shift.cover(&(function.range.start..last_line.end.max(function.range.end))),
            part,
        ) {
            continue;
        }
        let hints = ide::hints(&snapshot.document, function.results(), settings);
        found.extend(hints.into_iter().filter_map(|it| moved(snapshot, it)));
    }
    if let Some(snapshot) = &state.settled {
        let hints = ide::invariant_hints(&snapshot.document, &snapshot.described, settings);
        found.extend(hints.into_iter().filter_map(|it| moved(snapshot, it)));
    }
    found.sort_by_key(|hint| hint.offset);
    found
}

fn inlay_hint(text: &Text, hint: ide::Hint) -> InlayHint {
    InlayHint {
        position: text.position(hint.offset),
        label: hint.label.into(),
        kind: None,
        text_edits: None,
        tooltip: hint.tooltip.map(|text| markdown(text).into()),
        padding_left: Some(true),
        padding_right: None,
        data: None,
    }
}
