//! Hovers. Like hints, they answer from the last results, and say so if those are outdated.

use std::sync::Arc;

use loophead_analysis::FunctionResults;
use loophead_ide as ide;
use tower_lsp::lsp_types::*;

use super::capabilities::Abilities;
use super::document::{OpenDocument, State};
use super::markup::{markdown, plain_text};
use super::workspace::Workspace;

const OUTDATED: &str = "*From before the last change; checking again.*";

pub async fn hover(
    workspace: &Workspace,
    open: &Arc<OpenDocument>,
    position: Position,
) -> Option<Hover> {
    let (offset, has_results) = {
        let state = open.state();
        let offset = state.text.offset(position);
        (offset, state.has_results_for(&(offset..offset)))
    };
    if !has_results {
        workspace.focus(open, offset..offset);
    }
    let answer = open.ask(|state| {
        state
            .has_results_for(&(offset..offset))
            .then(|| hover_at(state, offset, workspace.peer.can()))
    });
    let (range, text) = answer.await.ok()??;
    let contents = match workspace.peer.can().plain_text_hovers {
        true => plain_text(&text),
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
            let function = function.results();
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
