//! The protocol's methods. Each does its bookkeeping before it first waits, so they act in order.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use loophead_ide::Host;
use serde::Deserialize;
use serde_json::Value;
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::request::{RegisterCapability, WorkspaceConfiguration};
use tower_lsp::lsp_types::*;
use tower_lsp::{Client, LanguageServer};

use super::capabilities::{self, Abilities};
use super::comparison::{self, Comparison};
use super::index::Change;
use super::peer::Peer;
use super::target::failure;
use super::workspace::Workspace;
use super::{actions, commands, completion, hints, hover, lenses, lock, transport};

/// How long the first analysis waits for settings that the client has promised.
const SETTINGS_PATIENCE: Duration = Duration::from_secs(2);

pub struct Server {
    workspace: Arc<Workspace>,
    /// The folder of the results on disk.
    cache: Option<PathBuf>,
    /// Counts requests for settings, so that a late answer cannot replace a newer one.
    settings_requests: AtomicU64,
}

#[derive(Deserialize)]
pub struct VisibleRange {
    uri: Url,
    range: Range,
}

impl Server {
    pub fn new(client: Client, host: Host, cache: Option<PathBuf>) -> Server {
        Server {
            workspace: Arc::new(Workspace::new(host, Peer::new(client))),
            cache,
            settings_requests: AtomicU64::new(0),
        }
    }

    pub async fn comparison(&self, parameters: comparison::Parameters) -> Result<Comparison> {
        comparison::compare(&self.workspace, &parameters.target, parameters.page).await
    }

    pub async fn visible_range(&self, visible: VisibleRange) {
        if let Some(open) = self.workspace.document(&visible.uri) {
            let mut state = open.state();
            state.reports_visible = true;
            let part = state.text.bytes(visible.range);
            drop(state);
            self.workspace.focus(&open, part);
        }
    }

    async fn pull_settings(&self) {
        let Workspace {
            peer,
            configuration,
            ..
        } = &*self.workspace;
        if !peer.can().give_settings {
            return;
        }
        let number = self.settings_requests.fetch_add(1, Ordering::Relaxed) + 1;
        let items = lock(configuration).questions();
        let answers = peer.ask::<WorkspaceConfiguration>(ConfigurationParams {
            items: items.clone(),
        });
        if let Ok(Ok(answers)) = answers.await
            && number == self.settings_requests.load(Ordering::Relaxed)
        {
            let pairs = items.iter().zip(answers);
            self.workspace
                .configure(|it| pairs.for_each(|(item, answer)| it.accept(item, answer)));
        }
    }
}

#[tower_lsp::async_trait]
impl LanguageServer for Server {
    async fn initialize(&self, parameters: InitializeParams) -> Result<InitializeResult> {
        let abilities = Abilities::of(&parameters);
        self.workspace.peer.learn(abilities);
        self.workspace
            .start(self.cache.clone())
            .map_err(|error| failure(format!("cannot start a thread: {error}")))?;
        parameters
            .process_id
            .into_iter()
            .for_each(transport::exit_with);
        let folders = parameters.workspace_folders.unwrap_or_default().into_iter();
        self.workspace.load_settings(|configuration| {
            configuration.initial = parameters.initialization_options.unwrap_or_default();
            for uri in parameters
                .root_uri
                .into_iter()
                .chain(folders.map(|folder| folder.uri))
            {
                configuration.add_folder(uri);
            }
        });
        Ok(InitializeResult {
            capabilities: capabilities::offered(abilities),
            server_info: Some(ServerInfo {
                name: "loophead".to_owned(),
                version: Some(env!("CARGO_PKG_VERSION").to_owned()),
            }),
        })
    }

    async fn initialized(&self, _: InitializedParams) {
        let Workspace {
            peer, scheduler, ..
        } = &*self.workspace;
        let registrations = peer.can().registrations();
        if !registrations.is_empty() {
            peer.ask::<RegisterCapability>(RegistrationParams { registrations });
        }
        // Results under the wrong settings would flash up and go.
        scheduler.pause(true);
        let mut pull = std::pin::pin!(self.pull_settings());
        let is_late = tokio::time::timeout(SETTINGS_PATIENCE, &mut pull)
            .await
            .is_err();
        scheduler.pause(false);
        self.workspace.index.post(Change::Documents);
        if is_late {
            pull.await;
        }
    }

    async fn shutdown(&self) -> Result<()> {
        self.workspace.stop();
        Ok(())
    }

    async fn did_open(&self, parameters: DidOpenTextDocumentParams) {
        self.workspace.open(parameters.text_document);
    }

    async fn did_change(&self, parameters: DidChangeTextDocumentParams) {
        self.workspace.change(parameters);
    }

    async fn did_close(&self, parameters: DidCloseTextDocumentParams) {
        self.workspace.close(parameters.text_document.uri);
    }

    async fn did_change_configuration(&self, parameters: DidChangeConfigurationParams) {
        self.workspace
            .configure(|configuration| configuration.pushed = parameters.settings);
        self.pull_settings().await;
    }

    async fn did_change_workspace_folders(&self, parameters: DidChangeWorkspaceFoldersParams) {
        self.workspace.configure(|configuration| {
            parameters
                .event
                .removed
                .iter()
                .for_each(|folder| configuration.remove_folder(&folder.uri));
            parameters
                .event
                .added
                .into_iter()
                .for_each(|folder| configuration.add_folder(folder.uri));
        });
        self.pull_settings().await;
    }

    async fn did_change_watched_files(&self, parameters: DidChangeWatchedFilesParams) {
        for change in parameters.changes {
            if let Ok(path) = change.uri.to_file_path() {
                self.workspace.file_changed(&path, change.typ);
            }
        }
    }

    async fn inlay_hint(&self, parameters: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
        let Some(open) = self.workspace.document(&parameters.text_document.uri) else {
            return Ok(None);
        };
        Ok(Some(
            hints::hints(&self.workspace, &open, parameters.range).await,
        ))
    }

    async fn hover(&self, parameters: HoverParams) -> Result<Option<Hover>> {
        let place = parameters.text_document_position_params;
        let Some(open) = self.workspace.document(&place.text_document.uri) else {
            return Ok(None);
        };
        Ok(hover::hover(&self.workspace, &open, place.position).await)
    }

    async fn completion(&self, parameters: CompletionParams) -> Result<Option<CompletionResponse>> {
        let place = parameters.text_document_position;
        let open = self.workspace.document(&place.text_document.uri);
        Ok(open.and_then(|open| completion::complete(&open, place.position)))
    }

    async fn code_lens(&self, parameters: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
        let Some(open) = self.workspace.document(&parameters.text_document.uri) else {
            return Ok(None);
        };
        Ok(Some(lenses::lenses(&self.workspace, &open).await?))
    }

    async fn code_action(
        &self,
        parameters: CodeActionParams,
    ) -> Result<Option<CodeActionResponse>> {
        let Some(open) = self.workspace.document(&parameters.text_document.uri) else {
            return Ok(None);
        };
        actions::actions(&self.workspace, &open, parameters)
            .await
            .map(Some)
    }

    async fn execute_command(&self, parameters: ExecuteCommandParams) -> Result<Option<Value>> {
        Ok(Some(
            commands::execute(&self.workspace, parameters).await?.into(),
        ))
    }
}
