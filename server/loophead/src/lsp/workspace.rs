//! Everything that the server knows, and what a change to one part means for the others.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use dashmap::DashMap;
use loophead_ide::{Bytes, Host, Store};
use loophead_preprocess::{Disk, Files};
use loophead_project::DATABASE_NAMES;
use loophead_project::settings::Choice;
use tower_lsp::lsp_types::*;

use super::dependencies::Poll;
use super::document::{OpenDocument, State};
use super::index::{self, Change, ClosedFiles, Inbox};
use super::outlook::Outlook;
use super::peer::Peer;
use super::scheduler::Scheduler;
use super::settings::{Configuration, EditorSettings};
use super::switches::FileSwitches;
use super::{STACK_BYTES, job, lock};

const POLLING_INTERVAL: Duration = Duration::from_secs(1);

pub struct Workspace {
    pub host: Host,
    pub peer: Peer,
    pub scheduler: Scheduler,
    pub index: Inbox,
    pub closed: Mutex<ClosedFiles>,
    pub configuration: Mutex<Configuration>,
    /// The switch for the whole workspace.
    pub switch: Mutex<Choice>,
    /// Editors close a file as soon as its tab goes, but its switches should outlast that.
    pub closed_switches: Mutex<HashMap<Url, FileSwitches>>,
    pub hides_hints: AtomicBool,
    /// The memory that they took has yet to go back to the system.
    pub has_closed_documents: AtomicBool,
    documents: DashMap<Url, Arc<OpenDocument>>,
}

impl Workspace {
    pub fn new(host: Host, peer: Peer) -> Workspace {
        Workspace {
            host,
            peer,
            scheduler: Scheduler::default(),
            index: Inbox::default(),
            closed: Mutex::default(),
            configuration: Mutex::default(),
            switch: Mutex::default(),
            closed_switches: Mutex::default(),
            hides_hints: AtomicBool::new(false),
            has_closed_documents: AtomicBool::new(false),
            documents: DashMap::new(),
        }
    }

    /// Starts the threads that analyse documents, watch the disk and index the projects.
    pub fn start(self: &Arc<Self>, cache: Option<PathBuf>) -> std::io::Result<()> {
        self.spawn("scheduler", |workspace| {
            loop {
                job::run(&workspace, &workspace.scheduler.next())
            }
        })?;
        self.spawn("watcher", |workspace| {
            loop {
                workspace.poll_disk()
            }
        })?;
        self.spawn("indexer", |workspace| {
            index::run(workspace, Store::new(cache))
        })
    }

    fn spawn(
        self: &Arc<Self>,
        name: &str,
        life: impl FnOnce(Arc<Workspace>) + Send + 'static,
    ) -> std::io::Result<()> {
        let (thread, workspace) = (std::thread::Builder::new().name(name.into()), self.clone());
        thread
            .stack_size(STACK_BYTES)
            .spawn(|| life(workspace))
            .map(drop)
    }

    /// Ends all work, and every request that waits for it.
    pub fn stop(&self) {
        self.scheduler.pause(true);
        self.index.post(Change::Settings);
        for document in self.documents() {
            self.retire(&document.uri);
        }
    }

    pub fn document(&self, uri: &Url) -> Option<Arc<OpenDocument>> {
        self.documents.get(uri).map(|entry| entry.clone())
    }

    pub fn documents(&self) -> Vec<Arc<OpenDocument>> {
        self.documents.iter().map(|entry| entry.clone()).collect()
    }

    pub fn settings(&self, document: &OpenDocument) -> Arc<EditorSettings> {
        lock(&self.configuration).for_file(&document.path)
    }

    pub fn shows_hints(&self) -> bool {
        !self.hides_hints.load(Ordering::Relaxed)
    }

    pub fn open(&self, item: TextDocumentItem) {
        self.retire(&item.uri);
        let file = item
            .uri
            .scheme()
            .eq("file")
            .then(|| item.uri.to_file_path().ok())
            .flatten();
        let file = file.filter(|path| path.file_name().is_some());
        let path = file.clone().unwrap_or_else(|| self.untitled_path());
        let switches = lock(&self.closed_switches)
            .remove(&item.uri)
            .unwrap_or_default();
        let state = State::new(item.text, item.version, switches);
        let document = Arc::new(OpenDocument::new(
            item.uri.clone(),
            path,
            file.is_some(),
            state,
        ));
        lock(&self.closed).open(&self.peer, &item.uri, file.as_deref());
        self.documents.insert(item.uri, document.clone());
        self.scheduler.run_now(&document);
        self.text_changed(&document, Change::Documents);
    }

    /// A buffer that is not a file gets the headers and settings of the first workspace folder.
    fn untitled_path(&self) -> PathBuf {
        let folder = lock(&self.configuration).first_folder();
        Host::absolute(&folder.unwrap_or_default().join("untitled buffer.c"))
    }

    pub fn change(&self, parameters: DidChangeTextDocumentParams) {
        let Some(document) = self.document(&parameters.text_document.uri) else {
            return;
        };
        let mut state = document.state();
        state.invalidate();
        state.version = parameters.text_document.version;
        for change in &parameters.content_changes {
            state.apply(change);
        }
        drop(state);
        self.scheduler.run_now(&document);
        document.announce();
        self.text_changed(&document, Change::Text);
    }

    /// Puts a part of the document first. Until the document has results, that is worth a restart.
    pub fn focus(&self, document: &Arc<OpenDocument>, part: Bytes) {
        let mut state = document.state();
        let is_new = state.visible.replace(part.clone()).as_ref() != Some(&part);
        let is_awaited = state.settled.is_none() && !state.is_settled;
        let must_reorder =
            is_new && is_awaited && state.current().is_some_and(|it| !it.covers(&part));
        if must_reorder {
            state.interrupt();
            drop(state);
            self.scheduler.run_now(document);
        }
    }

    pub fn close(self: &Arc<Self>, uri: Url) {
        let Some(document) = self.document(&uri) else {
            return;
        };
        let is_reported = document.state().is_settled;
        self.retire(&uri);
        let is_saved = || {
            Disk.read(&document.path)
                .is_ok_and(|it| it == document.source())
        };
        lock(&self.closed).close(&self.peer, uri, is_reported && is_saved());
        self.text_changed(&document, Change::Documents);
        // Freeing a large file's results takes long, and a deep stack.
        let workspace = self.clone();
        self.peer.runtime.spawn_blocking(move || {
            workspace.host.forget(&document.path);
            drop(document);
            workspace
                .has_closed_documents
                .store(true, Ordering::Relaxed);
        });
    }

    fn retire(&self, uri: &Url) -> Option<Arc<OpenDocument>> {
        let (uri, document) = self.documents.remove(uri)?;
        let mut state = document.state();
        state.invalidate();
        state.is_closed = true;
        let switches = std::mem::take(&mut state.switches).without_places();
        drop(state);
        if document.is_file && !switches.is_empty() {
            lock(&self.closed_switches).insert(uri, switches);
        }
        document.announce();
        Some(document)
    }

    fn text_changed(&self, document: &OpenDocument, change: Change) {
        if document.is_file {
            self.index.post(change);
        }
        let is_reader = |other: &Arc<OpenDocument>| {
            other.uri != document.uri && other.dependencies.may_include(&document.path)
        };
        self.invalidate(self.documents().into_iter().filter(is_reader));
    }

    pub fn file_changed(&self, path: &Path, kind: FileChangeType) {
        let is_code = path.extension().is_some_and(|it| it == "c" || it == "h");
        self.index
            .post(match is_code && kind == FileChangeType::CHANGED {
                true => Change::Text,
                false => Change::Layout,
            });
        let is_database = DATABASE_NAMES.iter().any(|name| path.ends_with(name));
        let is_reader = |it: &Arc<OpenDocument>| is_database || it.dependencies.may_include(path);
        self.invalidate(self.documents().into_iter().filter(is_reader));
    }

    pub fn invalidate(&self, documents: impl IntoIterator<Item = Arc<OpenDocument>>) {
        for document in documents {
            document.state().invalidate();
            self.scheduler.run_later(&document);
        }
    }

    /// Applies `change`, and tells the user of new mistakes. Returns whether results may differ.
    pub fn load_settings(&self, change: impl FnOnce(&mut Configuration)) -> bool {
        let mut configuration = lock(&self.configuration);
        let earlier = configuration.projects();
        change(&mut configuration);
        for problem in configuration.resolve() {
            self.peer.show(
                MessageType::WARNING,
                format!("Loophead settings: {problem}"),
            );
        }
        configuration.projects() != earlier
    }

    /// Applies `change`, and then whatever it means for each open document and for the index.
    pub fn configure(&self, change: impl FnOnce(&mut Configuration)) {
        let documents = self.documents();
        let before: Vec<_> = documents.iter().map(|it| self.settings(it)).collect();
        if self.load_settings(change) {
            self.index.post(Change::Settings);
        }
        for (document, before) in documents.into_iter().zip(before) {
            let now = self.settings(&document);
            let mut state = document.state();
            if now.project != before.project {
                state.outlook = Outlook::Unknown;
            }
            if now != before {
                state.invalidate();
                drop(state);
                self.scheduler.run_later(&document);
            }
        }
        // Only now, so that the pass finds each outlook reset.
        self.index.post(Change::Documents);
    }

    fn poll_disk(&self) {
        std::thread::sleep(POLLING_INTERVAL);
        let open = self.documents();
        let mut poll = Poll::new(&open);
        let is_outdated = |document: &&Arc<OpenDocument>| {
            let state = document.state();
            let parsed = state.current().map(|snapshot| snapshot.document.clone());
            let is_settled = state.is_settled;
            drop(state);
            let has_other_flags =
                || parsed.is_some_and(|parsed| self.host.build_has_changed(&parsed));
            is_settled && (document.dependencies.have_changed(&mut poll) || has_other_flags())
        };
        self.invalidate(open.iter().filter(is_outdated).cloned());
    }
}
