//! Hovers. Like hints, they answer from the last results, and say so if those are outdated.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use loophead_ide as ide;
use loophead_ide::{Cancelled, Finished, FunctionResults};
use tower_lsp::lsp_types::*;

use super::background::in_background;
use super::capabilities::Abilities;
use super::document::{OpenDocument, State};
use super::edit::{Edit, Shift};
use super::markup::{markdown, plain_text};
use super::snapshot::Snapshot;
use super::workspace::Workspace;

/// Why results may change: a remark to stand under a hover, and one to stand alone.
type Caveat = [&'static str; 2];

const OUTDATED: Caveat = [
    "*From before the last change; checking again.*",
    "*Checking again after the last change.*",
];
const INDEXING: Caveat = [
    "*Other files may change this; they are being indexed.*",
    "*Waiting for the project's other files to be indexed.*",
];

pub async fn hover(
    workspace: &Arc<Workspace>,
    open: &Arc<OpenDocument>,
    position: Position,
) -> Option<Hover> {
    let (version, offset, has_results) = {
        let state = open.state();
        let offset = state.text.offset(position);
        (
            state.version,
            offset,
            state.has_results_for(&(offset..offset)),
        )
    };
    if !has_results {
        workspace.focus(open, offset..offset);
    }
    let found = open.ask(|state| {
        let is_inside = |it: &Snapshot| it.heading_at(offset).is_some();
        // The invariants come last, and outside functions there is nothing else to show.
        let is_ready = state.settled.is_some() || state.snapshots().any(is_inside);
        (is_ready && state.has_results_for(&(offset..offset)))
            .then(|| (of_invariant(state, offset), subject(state, offset)))
    });
    let (
        ide::Hover {
            range,
            markdown: text,
        },
        edits,
    ) = match found.await.ok()? {
        (Some(hover), _) => hover,
        (None, subject) => {
            let ((subject, edits), client) = (subject?, workspace.peer.can());
            let hover = in_background(workspace, open, move |_, progress| {
                subject.hover(client, progress.cancel)
            });
            (hover.await.ok()??, edits)
        }
    };
    let state = Some(open.state()).filter(|state| state.version == version)?;
    let range = Shift(&edits)
        .range(&range)
        .map(|range| state.text.range(&range));
    let contents = match workspace.peer.can().plain_text_hovers {
        true => plain_text(&text),
        false => markdown(text),
    };
    Some(Hover {
        contents: HoverContents::Markup(contents),
        range,
    })
}

/// The hover on a field or a variable, and the edits since.
fn of_invariant(state: &State, offset: usize) -> Option<(ide::Hover, Vec<Edit>)> {
    let snapshot = state.settled.as_ref()?;
    let mut hover = ide::invariant_hover(&snapshot.described, snapshot.shift().origin(offset)?)?;
    if !snapshot.is_current {
        hover.markdown += &format!("\n\n{}", OUTDATED[0]);
    }
    Some((hover, snapshot.edits.clone()))
}

/// A place in the text that a function was last analysed in.
struct Subject {
    document: Arc<ide::Document>,
    function: Finished,
    offset: usize,
    caveat: Option<Caveat>,
}

/// Also gives the edits since that text.
fn subject(state: &State, offset: usize) -> Option<(Subject, Vec<Edit>)> {
    state
        .functions()
        .into_iter()
        .find_map(|(snapshot, function)| {
            let subject = Subject {
                offset: snapshot
                    .shift()
                    .origin(offset)
                    .filter(|it| function.range.contains(it))?,
                document: snapshot.document.clone(),
                function: function.clone(),
                caveat: match snapshot.is_current {
                    true => snapshot.awaits_index(function).then_some(INDEXING),
                    false => Some(OUTDATED),
                },
            };
            Some((subject, snapshot.edits.clone()))
        })
}

impl Subject {
    fn hover(
        &self,
        client: Abilities,
        cancel: &AtomicBool,
    ) -> Result<Option<ide::Hover>, Cancelled> {
        let function = &self
            .function
            .explained(|range| range.contains(&self.offset), cancel)?;
        Ok(match self.caveat {
            None if client.diagnostics_in_hovers => {
                hover_beside_alarms(&self.document, function, self.offset)
            }
            None => ide::hover(&self.document, function, self.offset),
            Some(caveat) => doubtful_hover(&self.document, function, self.offset, caveat),
        })
    }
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

/// A proof that may be withdrawn is no proof, so only the rest is shown.
fn doubtful_hover(
    document: &ide::Document,
    function: &FunctionResults,
    offset: usize,
    [below, alone]: Caveat,
) -> Option<ide::Hover> {
    let range = ide::hover(document, function, offset)?.range;
    let mut unproved = FunctionResults {
        name_range: 0..0,
        ..function.clone()
    };
    unproved.checks.retain(|check| !check.verdict.is_safe());
    let markdown = match ide::hover(document, &unproved, offset) {
        Some(rest) => format!("{}\n\n{below}", rest.markdown),
        None => alone.to_owned(),
    };
    Some(ide::Hover { range, markdown })
}
