//! The alarms that are published for files that are not open.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use loophead_project::real_path;
use tower_lsp::lsp_types::notification::PublishDiagnostics;
use tower_lsp::lsp_types::{Diagnostic, PublishDiagnosticsParams, Url};

use crate::lsp::peer::Peer;

/// Files are known by their real paths. A client keeps what was last published for a URI, so the
/// indexer and an open document must never both speak for one file.
#[derive(Default)]
pub struct ClosedFiles {
    open: HashMap<Url, PathBuf>,
    /// The files to report on while they are closed.
    wanted: HashSet<PathBuf>,
    published: HashMap<PathBuf, Published>,
}

struct Published {
    uri: Url,
    /// `None` for what an open document left behind.
    diagnostics: Option<Vec<Diagnostic>>,
}

impl Published {
    fn withdraw(&self, peer: &Peer) {
        if self.diagnostics.as_ref().is_none_or(|it| !it.is_empty()) {
            send(peer, &self.uri, Vec::new());
        }
    }
}

fn send(peer: &Peer, uri: &Url, diagnostics: Vec<Diagnostic>) {
    peer.notify::<PublishDiagnostics>(PublishDiagnosticsParams::new(
        uri.clone(),
        diagnostics,
        None,
    ));
}

impl ClosedFiles {
    /// The file's alarms stay until the document's own replace them.
    pub fn open(&mut self, peer: &Peer, uri: &Url, file: Option<&Path>) {
        let Some(real) = file.map(real_path) else {
            return;
        };
        if let Some(published) = self.published.remove(&real).filter(|it| it.uri != *uri) {
            published.withdraw(peer);
        }
        self.open.insert(uri.clone(), real);
    }

    /// The alarms of a saved text stay until the indexer's replace them, so that the list of
    /// problems does not flicker as the user steps through it.
    pub fn close(&mut self, peer: &Peer, uri: Url, is_saved: bool) {
        match self
            .open
            .remove(&uri)
            .filter(|real| is_saved && self.is_due(real))
        {
            Some(real) => {
                _ = self.published.insert(
                    real,
                    Published {
                        uri,
                        diagnostics: None,
                    },
                )
            }
            None => send(peer, &uri, Vec::new()),
        }
    }

    /// Withdraws the alarms of all other files.
    pub(super) fn want(&mut self, peer: &Peer, wanted: HashSet<PathBuf>) {
        let unwanted = self.published.extract_if(|real, _| !wanted.contains(real));
        unwanted.for_each(|(_, published)| published.withdraw(peer));
        self.wanted = wanted;
    }

    pub(super) fn is_due(&self, real: &Path) -> bool {
        self.wanted.contains(real) && !self.open.values().any(|it| it == real)
    }

    pub(super) fn publish(
        &mut self,
        peer: &Peer,
        real: &Path,
        uri: Url,
        diagnostics: Vec<Diagnostic>,
    ) {
        if !self.is_due(real) {
            return;
        }
        let shown = match self.published.remove(real) {
            Some(earlier) if earlier.uri == uri => earlier.diagnostics,
            earlier => {
                earlier.inspect(|it| it.withdraw(peer));
                Some(Vec::new())
            }
        };
        if shown.as_ref() != Some(&diagnostics) {
            send(peer, &uri, diagnostics.clone());
        }
        let published = Published {
            uri,
            diagnostics: Some(diagnostics),
        };
        self.published.insert(real.to_owned(), published);
    }
}
