//! The analyses that a request starts for itself, beside the scheduler's.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use loophead_ide::Cancelled;
use loophead_ide::{Detail, Host, Progress};
use tower_lsp::jsonrpc::{Error, Result};

use super::document::OpenDocument;
use super::lock;
use super::workspace::Workspace;

/// Runs extra analyses off the protocol's thread, and stops them if the request is cancelled.
pub async fn in_background<T: Send + 'static>(
    workspace: &Arc<Workspace>,
    open: &OpenDocument,
    work: impl FnOnce(&Host, &Progress) -> std::result::Result<T, Cancelled> + Send + 'static,
) -> Result<T> {
    let everywhere = lock(&workspace.switch).clone();
    let switches = open.state().switches.clone();
    let view = open.state().outlook.view().cloned();
    let guard = CancelOnDrop(Arc::default());
    let (workspace, cancel) = (workspace.clone(), guard.0.clone());
    let task = tokio::task::spawn_blocking(move || {
        let switches = |function: &str| switches.of(function).or(&everywhere);
        work(
            &workspace.host,
            &Progress {
                switches: &switches,
                cancel: &cancel,
                // The same as the scheduler's, so that its work is found in the cache.
                detail: Detail::Editor,
                view: view.as_ref(),
                ..Progress::default()
            },
        )
    });
    let outcome = task.await.map_err(|_| Error::internal_error())?;
    outcome.map_err(|Cancelled| Error::request_cancelled())
}

struct CancelOnDrop(Arc<AtomicBool>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}
