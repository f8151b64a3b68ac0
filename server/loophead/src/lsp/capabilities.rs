//! What the client can do, and what the server offers.

use loophead_ide::{DomainChoice, Strategy, domain_explanation};
use loophead_project::DATABASE_NAMES;
use loophead_project::settings::ProjectFile;
use serde_json::{Value, json};
use tower_lsp::lsp_types::*;

use super::{commands, completion};

#[derive(Clone, Copy, Debug, Default)]
pub struct Abilities {
    pub apply_edits: bool,
    pub versioned_edits: bool,
    pub action_literals: bool,
    pub plain_text_hovers: bool,
    pub refresh_hints: bool,
    pub refresh_lenses: bool,
    pub progress: bool,
    pub give_settings: bool,
    pub register_for_settings: bool,
    pub register_for_files: bool,
    pub status_notifications: bool,
    pub diagnostics_in_hovers: bool,
    pub steady_hints: bool,
}

impl Abilities {
    pub fn of(parameters: &InitializeParams) -> Abilities {
        let all = json!(parameters.capabilities);
        let has = |pointer| all.pointer(pointer) == Some(&Value::Bool(true));
        let hover_formats = all
            .pointer("/textDocument/hover/contentFormat")
            .and_then(Value::as_array);
        let options = parameters.initialization_options.as_ref();
        let asks_for = |key: &str| options.is_some_and(|options| options[key] == true);
        let refresh_hints = has("/workspace/inlayHint/refreshSupport");
        Abilities {
            apply_edits: has("/workspace/applyEdit"),
            versioned_edits: has("/workspace/workspaceEdit/documentChanges"),
            action_literals: all
                .pointer("/textDocument/codeAction/codeActionLiteralSupport")
                .is_some(),
            plain_text_hovers: hover_formats
                .is_some_and(|formats| formats.first() != Some(&json!("markdown"))),
            refresh_hints,
            refresh_lenses: has("/workspace/codeLens/refreshSupport"),
            progress: has("/window/workDoneProgress"),
            give_settings: has("/workspace/configuration"),
            register_for_settings: has("/workspace/didChangeConfiguration/dynamicRegistration"),
            register_for_files: has("/workspace/didChangeWatchedFiles/dynamicRegistration"),
            status_notifications: asks_for("statusNotifications"),
            diagnostics_in_hovers: asks_for("diagnosticsInHovers"),
            steady_hints: asks_for("steadyHints") && refresh_hints,
        }
    }

    pub fn registrations(self) -> Vec<Registration> {
        let pattern = format!(
            "**/{{*.c,*.h,.gitignore,{},{}}}",
            ProjectFile::NAME,
            DATABASE_NAMES.join(",")
        );
        let files = json!({"watchers": [{"globPattern": pattern}]});
        let wanted = [
            (
                self.register_for_settings,
                "workspace/didChangeConfiguration",
                json!({}),
            ),
            (
                self.register_for_files,
                "workspace/didChangeWatchedFiles",
                files,
            ),
        ];
        let registration = |(is_possible, method, options): (bool, &str, Value)| {
            is_possible.then(|| Registration {
                id: method.to_owned(),
                method: method.to_owned(),
                register_options: Some(options),
            })
        };
        wanted.into_iter().filter_map(registration).collect()
    }
}

pub fn offered(client: Abilities) -> ServerCapabilities {
    let synchronisation = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::INCREMENTAL),
        ..Default::default()
    };
    let actions = CodeActionOptions {
        code_action_kinds: Some(vec![CodeActionKind::QUICKFIX, CodeActionKind::REFACTOR]),
        ..Default::default()
    };
    ServerCapabilities {
        position_encoding: Some(PositionEncodingKind::UTF16),
        text_document_sync: Some(synchronisation.into()),
        hover_provider: Some(true.into()),
        completion_provider: Some(CompletionOptions {
            trigger_characters: Some(completion::TRIGGERS.map(String::from).into()),
            ..Default::default()
        }),
        inlay_hint_provider: Some(OneOf::Left(true)),
        code_lens_provider: Some(CodeLensOptions {
            resolve_provider: None,
        }),
        code_action_provider: Some(if client.action_literals {
            actions.into()
        } else {
            true.into()
        }),
        execute_command_provider: Some(ExecuteCommandOptions {
            commands: commands::ALL.map(String::from).into(),
            ..Default::default()
        }),
        workspace: Some(WorkspaceServerCapabilities {
            workspace_folders: Some(WorkspaceFoldersServerCapabilities {
                supported: Some(true),
                change_notifications: Some(OneOf::Left(true)),
            }),
            file_operations: None,
        }),
        experimental: Some(json!({"loophead": choices()})),
        ..Default::default()
    }
}

/// Lets clients list the strategies and domains without knowing them.
fn choices() -> Value {
    let choice = |name, description| json!({"name": name, "description": description});
    let strategies = Strategy::all().map(|it| choice(it.name(), it.explanation()));
    let domains = DomainChoice::all().map(|it| choice(it.name(), domain_explanation(it)));
    json!({"strategies": strategies.collect::<Value>(), "domains": domains.collect::<Value>()})
}
