//! Messages to the client, from any thread.

use std::collections::HashSet;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use serde_json::json;
use tokio::runtime::Handle;
use tokio::sync::Semaphore;
use tokio::task::JoinHandle;
use tower_lsp::lsp_types::notification::{self, Notification};
use tower_lsp::lsp_types::request::{self, Request};
use tower_lsp::lsp_types::*;
use tower_lsp::{Client, jsonrpc};

use super::capabilities::Abilities;
use super::text::Text;
use super::{lock, transport};

/// A client that never answers must not make requests pile up.
const MOST_UNANSWERED_REFRESHES: usize = 256;

pub struct Peer {
    client: Client,
    pub runtime: Handle,
    abilities: OnceLock<Abilities>,
    refreshes: Arc<Semaphore>,
    progress_tokens: AtomicU32,
    shown: Mutex<HashSet<String>>,
}

impl Peer {
    pub fn new(client: Client) -> Peer {
        Peer {
            client,
            runtime: Handle::current(),
            abilities: OnceLock::new(),
            refreshes: Arc::new(Semaphore::new(MOST_UNANSWERED_REFRESHES)),
            progress_tokens: AtomicU32::new(0),
            shown: Mutex::default(),
        }
    }

    pub fn learn(&self, abilities: Abilities) {
        self.abilities.get_or_init(|| abilities);
    }

    pub fn can(&self) -> Abilities {
        self.abilities.get().copied().unwrap_or_default()
    }

    /// Written at once, so notifications sent under a lock keep their order.
    pub fn notify<N: Notification>(&self, parameters: N::Params) {
        transport::send(&json!({"jsonrpc": "2.0", "method": N::METHOD, "params": parameters}));
    }

    pub fn show(&self, typ: MessageType, message: String) {
        self.notify::<notification::ShowMessage>(ShowMessageParams { typ, message });
    }

    /// For a message that each pass of the indexer would repeat.
    pub fn show_once(&self, typ: MessageType, message: String) {
        if lock(&self.shown).insert(message.clone()) {
            self.show(typ, message);
        }
    }

    /// A task of its own awaits the reply, because tower-lsp panics if nobody does.
    pub fn ask<R>(&self, parameters: R::Params) -> JoinHandle<jsonrpc::Result<R::Result>>
    where
        R: Request<Params: Send, Result: Send> + 'static,
    {
        let client = self.client.clone();
        self.runtime
            .spawn(async move { client.send_request::<R>(parameters).await })
    }

    pub fn refresh_hints(&self) {
        if self.can().refresh_hints {
            self.refresh::<request::InlayHintRefreshRequest>();
        }
    }

    pub fn refresh_lenses(&self) {
        if self.can().refresh_lenses {
            self.refresh::<request::CodeLensRefresh>();
        }
    }

    fn refresh<R: Request<Params = (), Result = ()> + 'static>(&self) {
        let Ok(permit) = self.refreshes.clone().try_acquire_owned() else {
            return;
        };
        // `send_request` would write `"params": null`, which JSON-RPC does not allow.
        let mut client = self.client.clone();
        let request = jsonrpc::Request::build(R::METHOD)
            .id(client.next_request_id())
            .finish();
        self.runtime.spawn(async move {
            _ = tower_service::Service::call(&mut client, request).await;
            drop(permit);
        });
    }

    /// `None` if the client shows no progress. The report ends when it is dropped.
    pub async fn begin_progress(&self, message: String) -> Option<ProgressReport<'_>> {
        if !self.can().progress {
            return None;
        }
        let number = self.progress_tokens.fetch_add(1, Ordering::Relaxed);
        let token = ProgressToken::String(format!("loophead/{number}"));
        let parameters = WorkDoneProgressCreateParams {
            token: token.clone(),
        };
        self.ask::<request::WorkDoneProgressCreate>(parameters)
            .await
            .ok()?
            .ok()?;
        let report = ProgressReport { peer: self, token };
        report.send(WorkDoneProgress::Begin(WorkDoneProgressBegin {
            title: "Loophead".to_owned(),
            message: Some(message),
            percentage: Some(0),
            cancellable: None,
        }));
        Some(report)
    }

    /// Edits to one version of a document, in the safest form that the client knows.
    pub fn workspace_edit(
        &self,
        document: VersionedTextDocumentIdentifier,
        text: &Text,
        edits: Vec<loophead_ide::TextEdit>,
    ) -> WorkspaceEdit {
        let document = OptionalVersionedTextDocumentIdentifier::new(document.uri, document.version);
        self.edit_of_files(vec![(document, text.edits(edits))])
    }

    pub fn edit_of_files(
        &self,
        files: Vec<(OptionalVersionedTextDocumentIdentifier, Vec<TextEdit>)>,
    ) -> WorkspaceEdit {
        if !self.can().versioned_edits {
            return WorkspaceEdit::new(files.into_iter().map(|it| (it.0.uri, it.1)).collect());
        }
        let edit = |(text_document, edits): (_, Vec<_>)| TextDocumentEdit {
            text_document,
            edits: edits.into_iter().map(OneOf::Left).collect(),
        };
        WorkspaceEdit {
            document_changes: Some(DocumentChanges::Edits(
                files.into_iter().map(edit).collect(),
            )),
            ..Default::default()
        }
    }
}

pub struct ProgressReport<'a> {
    peer: &'a Peer,
    token: ProgressToken,
}

impl ProgressReport<'_> {
    pub fn update(&self, percentage: u32, message: Option<String>) {
        let percentage = Some(percentage);
        self.send(WorkDoneProgress::Report(WorkDoneProgressReport {
            percentage,
            message,
            ..Default::default()
        }));
    }

    fn send(&self, progress: WorkDoneProgress) {
        let (token, value) = (self.token.clone(), ProgressParamsValue::WorkDone(progress));
        self.peer
            .notify::<notification::Progress>(ProgressParams { token, value });
    }
}

impl Drop for ProgressReport<'_> {
    fn drop(&mut self) {
        self.send(WorkDoneProgress::End(WorkDoneProgressEnd::default()));
    }
}
