//! Shows the user how far indexing has come.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;

use crate::lsp::workspace::Workspace;

/// After the first, a pass is shown only if it lasts this long.
const PATIENCE: Duration = Duration::from_secs(1);
const REPORT_INTERVAL: Duration = Duration::from_millis(200);

/// The report ends when this is dropped.
pub struct Activity(watch::Sender<(String, u32)>);

impl Activity {
    pub fn start(workspace: &Arc<Workspace>, is_update: bool) -> Activity {
        let (sender, mut steps) = watch::channel((String::new(), 0));
        let (runtime, workspace) = (&workspace.peer.runtime, workspace.clone());
        runtime.spawn(async move {
            if is_update {
                tokio::time::sleep(PATIENCE).await;
                if steps.has_changed().is_err() {
                    return;
                }
            }
            let Some(report) = workspace.peer.begin_progress("indexing".to_owned()).await else {
                return;
            };
            let mut most = 0;
            while steps.changed().await.is_ok() {
                let (message, percentage) = steps.borrow().clone();
                // A pass that starts again must not move the bar back.
                most = percentage.max(most);
                report.update(most, Some(message));
                tokio::time::sleep(REPORT_INTERVAL).await;
            }
        });
        Activity(sender)
    }

    pub fn show(&self, message: String, percentage: u32) {
        self.0.send_replace((message, percentage));
    }
}
