//! One analysis of one document, from its text to its published diagnostics.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, MutexGuard};
use std::time::Duration;

use loophead_ide::text::touches;
use loophead_ide::{Bytes, Cancelled, FileResults, Finished};
use loophead_ide::{Detail, Document, Progress};
use loophead_preprocess::Files;
use loophead_project::DATABASE_NAMES;
use loophead_project::settings::Choice;

use super::diagnostics::Report;
use super::document::{OpenDocument, State};
use super::lock;
use super::outlook::Outlook;
use super::snapshot::{Heading, Snapshot};
use super::workspace::Workspace;

/// How long a job runs before its early results are shown, and between later showings.
const PATIENCE: Duration = Duration::from_millis(100);
const REPORT_INTERVAL: Duration = Duration::from_millis(400);

struct Job {
    workspace: Arc<Workspace>,
    open: Arc<OpenDocument>,
    cancel: Arc<AtomicBool>,
    functions: AtomicUsize,
    functions_done: AtomicUsize,
    has_unshown_results: AtomicBool,
    has_ended: AtomicBool,
}

pub fn run(workspace: &Arc<Workspace>, open: &Arc<OpenDocument>) {
    let state = open.state();
    if state.is_closed || state.is_settled {
        return;
    }
    let job = Arc::new(Job {
        workspace: workspace.clone(),
        open: open.clone(),
        cancel: state.cancel.clone(),
        functions: AtomicUsize::new(0),
        functions_done: AtomicUsize::new(0),
        has_unshown_results: AtomicBool::new(false),
        has_ended: AtomicBool::new(false),
    });
    drop(state);
    workspace
        .peer
        .runtime
        .spawn(job.clone().report_while_running());
    let outcome = catch_unwind(AssertUnwindSafe(|| job.work()));
    job.has_ended.store(true, Ordering::Relaxed);
    let cause = match outcome {
        Ok(Ok(()) | Err(Stop::Cancelled)) => return,
        Ok(Err(Stop::Failed(cause))) => cause,
        Err(_) => "an internal error, which the server's log describes".to_owned(),
    };
    open.state().last_parse = None;
    _ = job.settle(None, Report::failure(&cause));
}

enum Stop {
    Cancelled,
    Failed(String),
}

impl From<Cancelled> for Stop {
    fn from(_: Cancelled) -> Stop {
        Stop::Cancelled
    }
}

impl Job {
    /// The document's state, unless it has moved on. Results are stored only through this.
    fn state(&self) -> Result<MutexGuard<'_, State>, Cancelled> {
        let state = self.open.state();
        if self.cancel.load(Ordering::Relaxed) {
            Err(Cancelled)
        } else {
            Ok(state)
        }
    }

    fn work(&self) -> Result<(), Stop> {
        if matches!(self.state()?.outlook, Outlook::Unknown) {
            let outlook = Outlook::at_first(&self.workspace, &self.open);
            let mut state = self.state()?;
            if matches!(state.outlook, Outlook::Unknown) {
                state.outlook = outlook;
            }
        }
        if self.state()?.current().is_none() {
            self.parse()?;
        }
        let state = self.state()?;
        let parsed = state.current().ok_or(Cancelled)?;
        let (document, outline) = (parsed.document.clone(), parsed.outline.clone());
        let lag = parsed.lag.clone();
        drop(state);
        if document.excluded {
            return Ok(self.settle(None, Report::default())?);
        }
        self.functions.store(outline.len(), Ordering::Relaxed);
        let results = self.analyse(&document)?;
        let view = self.state()?.outlook.view().cloned();
        let mut snapshot = Snapshot::new(document, outline, results.functions.clone(), lag);
        snapshot.described =
            loophead_ide::described(&snapshot.document, &results.invariants, view.as_ref());
        let open = self.workspace.documents();
        let report = Report::new(&snapshot, &results, &|path| {
            self.open.dependencies.source(path, &open)
        });
        Ok(self.settle(Some(snapshot), report)?)
    }

    fn parse(&self) -> Result<(), Stop> {
        let document = Arc::new(self.read_and_parse().map_err(Stop::Failed)?);
        let outline: Arc<[Heading]> = outline(&document).into();
        let mut state = self.open.state();
        // Even if the user has typed on, the next parse is cheaper from here.
        let _superseded = state.last_parse.replace(document.clone());
        drop(state);
        let comments_count = *lock(&self.workspace.switch) == Choice::default();
        let is_whole_program = self.workspace.settings(&self.open).project.is_whole_program;
        let mut state = self.state()?;
        let before = state
            .snapshots()
            .next()
            .map(|it| it.outline.clone())
            .unwrap_or_default();
        state.switches.reattach(&outline, &before);
        if comments_count {
            state.switches.drop_pinned(&document, &outline);
        }
        let lag = state.outlook.lag(&document.source, is_whole_program);
        let _outdated = state.begin(Snapshot::new(document, outline, Vec::new(), lag));
        drop(state);
        self.open.announce();
        Ok(())
    }

    fn read_and_parse(&self) -> Result<Document, String> {
        let previous = self.open.state().last_parse.clone();
        let settings = &self.workspace.settings(&self.open).project.analysis;
        let open = self.workspace.documents();
        let files = self.open.dependencies.record(&open);
        let host = &self.workspace.host;
        let parsed = host.open(
            &self.open.path,
            self.open.source(),
            settings,
            &files,
            previous.as_deref(),
        );
        if let (Err(_), Some(database)) = (&parsed, &settings.database) {
            // Makes them dependencies, so that we try again when the database is put right.
            _ = files.read(database);
            _ = DATABASE_NAMES.map(|name| files.read(&database.join(name)));
        }
        parsed
    }

    fn analyse(&self, document: &Document) -> Result<FileResults<Finished>, Cancelled> {
        let everywhere = lock(&self.workspace.switch).clone();
        let state = self.state()?;
        let switches = state.switches.clone();
        let first: Vec<Bytes> = state
            .last_edit
            .iter()
            .chain(&state.visible)
            .cloned()
            .collect();
        let has_results = state.settled.is_some();
        let view = state.outlook.view().cloned();
        drop(state);
        let on_function = |function: Finished| {
            self.functions_done.fetch_add(1, Ordering::Relaxed);
            if !has_results || first.iter().any(|part| touches(part, &function.range)) {
                _ = self.show_early(function);
            }
        };
        let progress = Progress {
            switches: &|function| switches.of(function).or(&everywhere),
            cancel: &self.cancel,
            detail: Detail::Editor,
            first: &first,
            on_function: Some(&on_function),
            view: view.as_ref(),
        };
        self.workspace.host.analyse(document, &progress)
    }

    fn show_early(&self, function: Finished) -> Result<(), Cancelled> {
        let mut state = self.state()?;
        let snapshot = state.unfinished.first_mut().ok_or(Cancelled)?;
        if snapshot.add(function) {
            drop(state);
            self.has_unshown_results.store(true, Ordering::Relaxed);
            self.open.announce();
        }
        Ok(())
    }

    fn settle(&self, snapshot: Option<Snapshot>, report: Report) -> Result<(), Cancelled> {
        let peer = &self.workspace.peer;
        let mut state = self.state()?;
        let outdated = (
            std::mem::replace(&mut state.settled, snapshot),
            std::mem::take(&mut state.unfinished),
        );
        state.is_settled = true;
        report.publish(peer, self.open.identifier(&state), &state.text);
        let was_edited = state.last_edit.take().is_some();
        drop(state);
        self.open.announce();
        peer.refresh_hints();
        // After an edit clients ask for lenses unprompted, and that request waits for this moment.
        if !was_edited {
            peer.refresh_lenses();
        }
        drop(outdated);
        Ok(())
    }

    /// Shows a long job's early hints and its progress. A short job is over before this begins.
    async fn report_while_running(self: Arc<Self>) {
        let peer = &self.workspace.peer;
        let still_runs_after = async |delay| {
            tokio::time::sleep(delay).await;
            let runs = !self.has_ended.load(Ordering::Relaxed);
            if runs && self.has_unshown_results.swap(false, Ordering::Relaxed) {
                peer.refresh_hints();
            }
            runs
        };
        if !still_runs_after(PATIENCE).await || !still_runs_after(REPORT_INTERVAL).await {
            return;
        }
        let name = self
            .open
            .path
            .file_name()
            .unwrap_or_default()
            .display()
            .to_string();
        let report = peer.begin_progress(format!("analysing {name}")).await;
        while still_runs_after(REPORT_INTERVAL).await {
            let total = self.functions.load(Ordering::Relaxed).max(1);
            let percentage = (100 * self.functions_done.load(Ordering::Relaxed) / total).min(100);
            report
                .iter()
                .for_each(|report| report.update(percentage as u32, None));
        }
    }
}

fn outline(document: &Document) -> Vec<Heading> {
    let unit = &document.unit;
    let own = unit
        .functions()
        .iter()
        .filter(|it| it.defined && unit.in_main_file(it.item));
    let headings = own.map(|function| Heading {
        name: function.name.to_string(),
        name_range: unit.locate(function.item, function.span).bytes,
        range: unit
            .locate(function.item, unit.item_span(function.item))
            .bytes,
    });
    headings.collect()
}
