//! Hints, hovers and lenses.
//!
//! Hints and hovers never wait for a new analysis: they answer from the last, moved through the
//! edits since. Only a document that has no results yet makes them wait.

use std::sync::Arc;
use std::time::Instant;

use loophead_analysis::{Bytes, FunctionResults};
use loophead_ide::text::touches;
use loophead_ide::{self as ide, HintSettings};
use tower_lsp::lsp_types::*;

use super::capabilities::Abilities;
use super::commands;
use super::document::{OpenDocument, Snapshot, State, Unanswered};
use super::target::Target;
use super::text::Text;
use super::workspace::Workspace;

/// A request for more lines than this is for the whole file, and says nothing of what is visible.
const MOST_VISIBLE_LINES: u32 = 600;
const OUTDATED: &str = "*From before the last change; checking again.*";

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
        let mut found =
            has_results_for(state, &awaited).then(|| hints_in(state, &asked, &settings))?;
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

/// Once the user has edited, whatever results there are must do.
fn has_results_for(state: &State, part: &Bytes) -> bool {
    let is_enough = |early: &Snapshot| match early.is_current {
        true => early.covers(part),
        false => !early.functions.is_empty(),
    };
    state.settled.is_some() || state.unfinished.iter().any(is_enough)
}

/// In order, with their offsets in the present text.
fn hints_in(state: &State, part: &Bytes, settings: &HintSettings) -> Vec<ide::Hint> {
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
        for hint in ide::hints(&snapshot.document, function, settings) {
            let offset = shift
                .line_end(hint.offset)
                .filter(|&offset| touches(&(offset..offset), part));
            found.extend(offset.map(|offset| ide::Hint { offset, ..hint }));
        }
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

pub async fn hover(
    workspace: &Workspace,
    open: &Arc<OpenDocument>,
    position: Position,
) -> Option<Hover> {
    let (offset, has_results) = {
        let state = open.state();
        let offset = state.text.offset(position);
        (offset, has_results_for(&state, &(offset..offset)))
    };
    if !has_results {
        workspace.focus(open, offset..offset);
    }
    let answer = open.ask(|state| {
        has_results_for(state, &(offset..offset))
            .then(|| hover_at(state, offset, workspace.peer.can()))
    });
    let (range, text) = answer.await.ok()??;
    let contents = match workspace.peer.can().plain_text_hovers {
        true => MarkupContent {
            kind: MarkupKind::PlainText,
            value: plain_text(&text),
        },
        false => markdown(text),
    };
    Some(Hover {
        contents: HoverContents::Markup(contents),
        range,
    })
}

fn hover_at(state: &State, offset: usize, client: Abilities) -> Option<(Option<Range>, String)> {
    state
        .functions()
        .into_iter()
        .find_map(|(snapshot, function)| {
            let origin = snapshot
                .shift()
                .origin(offset)
                .filter(|it| function.range.contains(it))?;
            let hover = match snapshot.is_current {
                true if client.diagnostics_in_hovers => {
                    hover_beside_alarms(&snapshot.document, function, origin)
                }
                true => ide::hover(&snapshot.document, function, origin),
                false => outdated_hover(&snapshot.document, function, origin),
            }?;
            let range = snapshot.shift().range(&hover.range);
            Some((range.map(|range| state.text.range(&range)), hover.markdown))
        })
}

/// Leaves out a check of which the hover would only repeat the alarm.
fn hover_beside_alarms(
    document: &ide::Document,
    function: &FunctionResults,
    offset: usize,
) -> Option<ide::Hover> {
    let mut rest = function.clone();
    rest.checks
        .retain(|check| check.missing.is_some() || !document.is_alarm(check));
    ide::hover(document, &rest, offset)
}

/// A proof about an earlier text is no proof, so only the rest is shown.
fn outdated_hover(
    document: &ide::Document,
    function: &FunctionResults,
    offset: usize,
) -> Option<ide::Hover> {
    let range = ide::hover(document, function, offset)?.range;
    let mut unproved = FunctionResults {
        name_range: 0..0,
        ..function.clone()
    };
    unproved.checks.retain(|check| !check.verdict.is_safe());
    let markdown = match ide::hover(document, &unproved, offset) {
        Some(rest) => format!("{}\n\n{OUTDATED}", rest.markdown),
        None => "*Checking again after the last change.*".to_owned(),
    };
    Some(ide::Hover { range, markdown })
}

fn markdown(value: String) -> MarkupContent {
    MarkupContent {
        kind: MarkupKind::Markdown,
        value,
    }
}

/// Drops emphasis and escapes, which occur only outside code.
fn plain_text(markdown: &str) -> String {
    let mut plain = String::new();
    let mut in_code = false;
    let mut letters = markdown.chars();
    while let Some(letter) = letters.next() {
        in_code ^= letter == '`';
        match letter {
            '*' if !in_code => {}
            '\\' if !in_code => plain.extend(letters.next()),
            _ => plain.push(letter),
        }
    }
    plain
}

/// Lenses count proofs, so they wait for current results. The client keeps the old ones meanwhile.
pub async fn lenses(
    workspace: &Workspace,
    open: &OpenDocument,
) -> Result<Vec<CodeLens>, Unanswered> {
    if workspace.settings(open).hides_lenses {
        return Ok(Vec::new());
    }
    let lens = |state: &State, (snapshot, function): (&Snapshot, &FunctionResults)| {
        let lens = ide::lens(&snapshot.document, function);
        // Above the return type, where that has a line of its own.
        let start = state
            .text
            .position(function.range.start.min(lens.range.start));
        let command = Target::function(open, &function.name).command(lens.title, commands::PICK);
        CodeLens {
            range: Range::new(start, start),
            command: Some(command),
            data: None,
        }
    };
    open.ask(|state| {
        state.is_settled.then(|| {
            state
                .functions()
                .into_iter()
                .map(|it| lens(state, it))
                .collect()
        })
    })
    .await
}
