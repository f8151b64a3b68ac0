//! `workspace/executeCommand`. A command answers, with a sentence, once its effect can be seen.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use loophead_ide::{DomainChoice, Strategy};
use loophead_project::settings::Choice;
use serde_json::Value;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::request::{ApplyWorkspaceEdit, ShowMessageRequest};
use tower_lsp::lsp_types::*;

use super::document::{OpenDocument, State};
use super::switches::FileSwitches;
use super::target::{Place, Scope, Target, failure};
use super::workspace::Workspace;
use super::{comparison, lock};

pub const SWITCH: &str = "loophead.switch";
pub const RESET: &str = "loophead.reset";
pub const PICK: &str = "loophead.pick";
pub const COMPARE: &str = "loophead.compare";
const NEXT: &str = "loophead.next";
const PIN: &str = "loophead.pin";
const TOGGLE_HINTS: &str = "loophead.toggleHints";
pub const ALL: [&str; 7] = [SWITCH, NEXT, RESET, PIN, PICK, COMPARE, TOGGLE_HINTS];

pub async fn execute(workspace: &Arc<Workspace>, call: ExecuteCommandParams) -> Result<String> {
    let target = match call.arguments.into_iter().next() {
        None | Some(Value::Null) => Target::default(),
        Some(argument) => serde_json::from_value(argument)
            .map_err(|error| Error::invalid_params(error.to_string()))?,
    };
    match call.command.as_str() {
        SWITCH => {
            let choice = target.choice()?;
            Subject::of(workspace, &target)
                .await?
                .switch(workspace, choice)
                .await
        }
        NEXT => {
            let subject = Subject::of(workspace, &target).await?;
            let next = next_strategy(&subject.current(workspace));
            subject.switch(workspace, next).await
        }
        RESET => Ok(Subject::of(workspace, &target)
            .await?
            .reset(workspace)
            .await),
        PIN => pin(workspace, target.place(workspace).await?).await,
        PICK => pick(workspace, &target).await,
        COMPARE => {
            let table = comparison::compare(workspace, &target, None)
                .await?
                .summary();
            workspace.peer.show(MessageType::INFO, table.clone());
            Ok(table)
        }
        TOGGLE_HINTS => {
            let were_hidden = workspace.hides_hints.fetch_not(Ordering::Relaxed);
            workspace.peer.refresh_hints();
            Ok(format!(
                "Loophead's hints are {}",
                if were_hidden { "on" } else { "off" }
            ))
        }
        other => Err(Error::invalid_params(format!(
            "unknown command `{other}`; the commands are {}",
            ALL.join(", ")
        ))),
    }
}

/// What a switch applies to.
enum Subject {
    Function(Place),
    File(Arc<OpenDocument>),
    Workspace,
}

impl Subject {
    async fn of(workspace: &Workspace, target: &Target) -> Result<Subject> {
        Ok(match target.scope {
            Scope::Function => Subject::Function(target.place(workspace).await?),
            Scope::File => Subject::File(target.document(workspace)?),
            Scope::Workspace => Subject::Workspace,
        })
    }

    fn name(&self) -> &str {
        match self {
            Subject::Function(place) => &place.heading.name,
            Subject::File(_) => "this file",
            Subject::Workspace => "the workspace",
        }
    }

    fn current(&self, workspace: &Workspace) -> Choice {
        let everywhere = lock(&workspace.switch).clone();
        match self {
            Subject::Function(Place {
                open,
                document,
                heading,
                ..
            }) => {
                let switch = open.state().switches.of(&heading.name).or(&everywhere);
                let settings = document.function_settings(Some(&heading.range), &switch);
                Choice::of(settings.strategy, settings.domain)
            }
            Subject::File(open) => {
                let state = open.state();
                let configured = state
                    .last_parse
                    .as_ref()
                    .map(|it| it.settings.choice.clone());
                state
                    .switches
                    .file
                    .or(&everywhere)
                    .or(&configured.unwrap_or_default())
            }
            Subject::Workspace => everywhere,
        }
    }

    async fn switch(&self, workspace: &Workspace, choice: Choice) -> Result<String> {
        // Every list offers `policy`, so choosing it must work: it brings its own domain.
        if choice.domain.is_some() {
            let outcome = choice.or(&self.current(workspace));
            outcome.validate().map_err(failure)?;
        }
        if let Subject::Workspace = self {
            let mut everywhere = lock(&workspace.switch);
            *everywhere = choice.or(&everywhere);
        }
        self.update(workspace, |switches| match self {
            Subject::Function(place) => switches.switch_function(&place.heading, &choice),
            Subject::File(_) => {
                switches.yield_to(&choice);
                switches.file = choice.or(&switches.file);
            }
            Subject::Workspace => switches.yield_to(&choice),
        })
        .await;
        let strategy = choice.strategy.map(|it| format!("strategy {}", it.name()));
        let domain = choice.domain.map(|it| format!("domain {}", it.name()));
        let parts: Vec<String> = strategy.into_iter().chain(domain).collect();
        Ok(format!(
            "Switched {} to {}",
            self.name(),
            parts.join(" and ")
        ))
    }

    async fn reset(&self, workspace: &Workspace) -> String {
        if let Subject::Workspace = self {
            *lock(&workspace.switch) = Choice::default();
        }
        self.update(workspace, |switches| match self {
            Subject::Function(place) => switches.reset_function(&place.heading.name),
            Subject::File(_) | Subject::Workspace => *switches = FileSwitches::default(),
        })
        .await;
        format!("Undid the switches of {}", self.name())
    }

    /// Changes the switches of each file concerned, and waits for the new results.
    async fn update(&self, workspace: &Workspace, change: impl Fn(&mut FileSwitches)) {
        let documents = match self {
            Subject::Function(Place { open, .. }) | Subject::File(open) => vec![open.clone()],
            Subject::Workspace => {
                lock(&workspace.closed_switches)
                    .values_mut()
                    .for_each(&change);
                workspace.documents()
            }
        };
        for open in &documents {
            let mut state = open.state();
            change(&mut state.switches);
            state.invalidate();
            drop(state);
            workspace.scheduler.run_now(open);
        }
        for open in &documents {
            open.wait(|state| (state.is_settled || state.is_closed).then_some(()))
                .await;
        }
    }
}

fn only_strategy(strategy: Strategy) -> Choice {
    Choice {
        strategy: Some(strategy),
        ..Choice::default()
    }
}

/// Passes over those that cannot work in the present domain.
fn next_strategy(current: &Choice) -> Choice {
    let now = current.strategy.unwrap_or_default();
    let domain: DomainChoice = current.domain.unwrap_or_default();
    let mut later = Strategy::all().cycle().skip_while(|&it| it != now).skip(1);
    only_strategy(
        later
            .find(|&it| Choice::of(it, domain).validate().is_ok())
            .unwrap_or(now),
    )
}

async fn pin(workspace: &Workspace, place: Place) -> Result<String> {
    let (open, name) = (&place.open, &place.heading.name);
    if !workspace.peer.can().apply_edits {
        return Err(failure(
            "this editor does not let a command edit text; use the code action",
        ));
    }
    let edit_for = |state: &mut State| {
        let snapshot = state.current()?;
        let edits = loophead_ide::pin(&snapshot.document, snapshot.function(name)?.results());
        let is_needed = !edits.is_empty();
        Some(is_needed.then(|| {
            workspace
                .peer
                .workspace_edit(open.identifier(state), &state.text, edits)
        }))
    };
    let Some(edit) = open.ask(edit_for).await? else {
        return Ok(format!("The comment above {name} says so already"));
    };
    let label = Some("Pin strategy".to_owned());
    match workspace
        .peer
        .ask::<ApplyWorkspaceEdit>(ApplyWorkspaceEditParams { label, edit })
        .await
    {
        Ok(Ok(response)) if response.applied => Ok(format!("Pinned the strategy of {name}")),
        _ => Err(failure("the editor did not insert the comment")),
    }
}

/// The picker of a client that has none of its own.
async fn pick(workspace: &Arc<Workspace>, target: &Target) -> Result<String> {
    let comparison = comparison::compare(workspace, target, None).await?;
    let item = |row: &comparison::Row| MessageActionItem {
        title: row.summary(),
        properties: Default::default(),
    };
    let question = ShowMessageRequestParams {
        typ: MessageType::INFO,
        message: format!("Strategy for {}", comparison.function),
        actions: Some(comparison.rows.iter().map(item).collect()),
    };
    let answer = workspace.peer.ask::<ShowMessageRequest>(question).await;
    let title = answer
        .ok()
        .and_then(Result::ok)
        .flatten()
        .map(|item| item.title);
    let Some(row) = comparison
        .rows
        .iter()
        .find(|row| Some(row.summary()) == title)
    else {
        return Ok("Nothing was switched".to_owned());
    };
    let target = Target {
        function: Some(comparison.function.clone()),
        strategy: Some(row.strategy.to_owned()),
        ..target.clone()
    };
    Subject::of(workspace, &target)
        .await?
        .switch(workspace, target.choice()?)
        .await
}
