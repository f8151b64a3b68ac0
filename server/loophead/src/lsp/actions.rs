//! Code actions. Those that switch are commands, which any client can run.

use std::sync::Arc;

use loophead_ide::text::touches;
use loophead_ide::{self as ide, Action, Document, Effect};
use loophead_ide::{Bytes, Check, Finished, FunctionResults};
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::*;

use super::background::in_background;
use super::document::{OpenDocument, State, Unanswered};
use super::target::Target;
use super::workspace::Workspace;
use super::{acceptances, commands};

/// Each remedy is found by trying the strategies, so a wide selection gets only the first few.
const MOST_REMEDIES: usize = 3;

pub async fn actions(
    workspace: &Arc<Workspace>,
    open: &Arc<OpenDocument>,
    parameters: CodeActionParams,
) -> Result<CodeActionResponse> {
    let context = &parameters.context;
    let wants_fixes = wants(context, &CodeActionKind::QUICKFIX);
    if !wants_fixes && !wants(context, &CodeActionKind::REFACTOR) {
        return Ok(Vec::new());
    }
    let (version, selection) = {
        let state = open.state();
        (state.version, state.text.bytes(parameters.range))
    };
    let (document, function) = match open.ask(|state| function_at(state, &selection)).await {
        Ok(Some(found)) => found,
        Ok(None) => return Ok(outside_functions(workspace, open, context, &selection)),
        Err(Unanswered::NoResults) => return Ok(Vec::new()),
        Err(changed) => return Err(changed.into()),
    };
    let results = function.results().clone();
    let is_selected = |check: &Check| touches(&check.range, &selection) && document.is_alarm(check);
    let alarms = Vec::from_iter(
        results
            .checks
            .iter()
            .filter(|it| wants_fixes && is_selected(it))
            .cloned(),
    );
    let acceptances = ide::contract_actions(&document, &results, &selection, &acceptances::STYLE);
    let accepting = acceptances::convert(workspace, acceptances);
    let actions = if alarms.is_empty() {
        ide::actions(&document, &results, &selection)
    } else {
        in_background(workspace, open, move |host, progress| {
            let mut results = function.results().clone();
            function.add_fixes(
                &mut results,
                |range| touches(range, &selection),
                progress.cancel,
            )?;
            let remedies = alarms
                .iter()
                .take(MOST_REMEDIES)
                .map(|it| host.remedy(&document, &results, it, progress));
            let others = ide::actions(&document, &results, &selection)
                .into_iter()
                .map(Ok);
            remedies
                .filter_map(std::result::Result::transpose)
                .chain(others)
                .collect()
        })
        .await?
    };
    let state = open.state();
    if state.version != version {
        return Err(Unanswered::TextChanged.into());
    }
    let menu = Menu {
        workspace,
        open,
        state: &state,
        context,
        function: &results,
    };
    Ok(menu.list(actions, accepting, parameters.range.start))
}

/// Those on a field or a variable, if its results are current.
fn outside_functions(
    workspace: &Workspace,
    open: &OpenDocument,
    context: &CodeActionContext,
    selection: &Bytes,
) -> CodeActionResponse {
    let state = open.state();
    let is_wanted =
        wants(context, &CodeActionKind::REFACTOR) && workspace.peer.can().action_literals;
    let Some(snapshot) = state
        .settled
        .as_ref()
        .filter(|it| is_wanted && it.is_current)
    else {
        return Vec::new();
    };
    let offers = ide::invariant_actions(
        &snapshot.document,
        &snapshot.described,
        selection,
        &acceptances::STYLE,
    );
    drop(state);
    acceptances::convert(workspace, offers)
        .into_iter()
        .map(Into::into)
        .collect()
}

/// `None` until it is known whether there is a function here, and what its results are.
fn function_at(state: &State, selection: &Bytes) -> Option<Option<(Arc<Document>, Finished)>> {
    let snapshot = state.current()?;
    let selected = || {
        snapshot
            .outline
            .iter()
            .find(|heading| touches(&heading.range, selection))
    };
    let Some(heading) = snapshot.heading_at(selection.start).or_else(selected) else {
        return Some(None);
    };
    Some(Some((
        snapshot.document.clone(),
        snapshot.function(&heading.name)?.clone(),
    )))
}

fn wants(context: &CodeActionContext, kind: &CodeActionKind) -> bool {
    let covers = |asked: &CodeActionKind| asked == kind || *asked == CodeActionKind::EMPTY;
    context
        .only
        .as_ref()
        .is_none_or(|kinds| kinds.iter().any(covers))
}

struct Menu<'a> {
    workspace: &'a Workspace,
    open: &'a OpenDocument,
    state: &'a State,
    context: &'a CodeActionContext,
    function: &'a FunctionResults,
}

impl Menu<'_> {
    fn list(
        &self,
        actions: Vec<Action>,
        accepting: Vec<CodeAction>,
        cursor: Position,
    ) -> CodeActionResponse {
        let mut list: Vec<CodeAction> = actions.into_iter().map(|it| self.convert(it)).collect();
        list.extend(accepting);
        // Offered unasked, these would light the editor's bulb on every line.
        if self.context.trigger_kind != Some(CodeActionTriggerKind::AUTOMATIC) {
            list.extend(
                ide::switch_actions(self.function)
                    .into_iter()
                    .map(|it| self.convert(it)),
            );
            list.extend(self.further_commands(cursor));
        }
        list.retain(|action| {
            action
                .kind
                .as_ref()
                .is_some_and(|kind| wants(self.context, kind))
        });
        if self.workspace.peer.can().action_literals {
            return list.into_iter().map(Into::into).collect();
        }
        let commands = list.into_iter().filter(|action| action.edit.is_none());
        commands
            .filter_map(|action| Some(action.command?.into()))
            .collect()
    }

    fn target(&self) -> Target {
        Target::function(self.open, &self.function.name)
    }

    fn further_commands(&self, cursor: Position) -> Vec<CodeAction> {
        let here = Target {
            position: Some(cursor),
            ..self.target()
        };
        let mut commands = vec![here.command("Compare strategies".to_owned(), commands::COMPARE)];
        if self.state.switches.has_function(&self.function.name) {
            commands.push(
                self.target()
                    .command("Reset strategy and domain".to_owned(), commands::RESET),
            );
        }
        let action = |command: Command| CodeAction {
            title: command.title.clone(),
            kind: Some(CodeActionKind::REFACTOR),
            command: Some(command),
            ..CodeAction::default()
        };
        commands.into_iter().map(action).collect()
    }

    fn convert(&self, action: Action) -> CodeAction {
        let text = &self.state.text;
        let alarm = action.alarm.map(|alarm| text.range(&alarm));
        let is_fixed =
            |it: &&Diagnostic| Some(it.range) == alarm && it.source.as_deref() == Some("loophead");
        let fixed: Vec<_> = self
            .context
            .diagnostics
            .iter()
            .filter(is_fixed)
            .cloned()
            .collect();
        let (edit, command) = match action.effect {
            Effect::Edit(edits) => {
                let identifier = self.open.identifier(self.state);
                (
                    Some(self.workspace.peer.workspace_edit(identifier, text, edits)),
                    None,
                )
            }
            Effect::Switch(choice) => (
                None,
                Some(
                    self.target()
                        .with(&choice)
                        .command(action.title.clone(), commands::SWITCH),
                ),
            ),
        };
        CodeAction {
            title: action.title,
            kind: Some(if alarm.is_some() {
                CodeActionKind::QUICKFIX
            } else {
                CodeActionKind::REFACTOR
            }),
            diagnostics: (!fixed.is_empty()).then_some(fixed),
            is_preferred: action.proves.then_some(true),
            edit,
            command,
            ..CodeAction::default()
        }
    }
}
