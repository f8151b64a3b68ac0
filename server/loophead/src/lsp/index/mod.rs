//! Indexes the projects in the background, and keeps what follows from them up to date.
//!
//! Each change leads to a new pass over all the projects, which finds the work of earlier ones in
//! the store.

mod closed;
mod inbox;
mod pass;
mod plan;
mod progress;
mod readings;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use loophead_ide::{Host, Store};
use tower_lsp::lsp_types::MessageType;

pub use self::closed::ClosedFiles;
use self::inbox::Ticket;
pub use self::inbox::{Change, Inbox};
use self::pass::Pass;
use self::plan::{Inputs, Plan};
use self::progress::Activity;
use self::readings::{Readings, Stamps};
use super::outlook::{Indexed, Outlook};
use super::workspace::Workspace;

const POLLING_INTERVAL: Duration = Duration::from_secs(1);
/// In a large tree, looking at the disk takes one part in this many of the time.
const POLLING_SHARE: u32 = 25;

struct Indexer {
    workspace: Arc<Workspace>,
    store: Arc<Store>,
    /// It has threads of its own, so that typing never queues behind it.
    host: Option<Arc<Host>>,
    plan: Option<(Inputs, Plan)>,
    stamps: Stamps,
    /// Lasts from the first pass after a change to the first that is not cancelled.
    activity: Option<Activity>,
    has_finished_once: bool,
    /// The least since the last pass, as other work can hold this thread up for long.
    polling_cost: Option<Duration>,
}

/// The life of the indexing thread.
pub fn run(workspace: Arc<Workspace>, store: Store) {
    // On Linux this holds for one thread, and for those that it starts. Elsewhere it would slow
    // the whole process.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(15);
    let mut indexer = Indexer {
        workspace,
        store: Arc::new(store.or_in_memory()),
        host: None,
        plan: None,
        stamps: Stamps::default(),
        activity: None,
        has_finished_once: false,
        polling_cost: None,
    };
    loop {
        let outcome = catch_unwind(AssertUnwindSafe(|| indexer.step()));
        let internal = |_| Err("an internal error, which the server's log describes".to_owned());
        if let Err(cause) = outcome.unwrap_or_else(internal) {
            indexer.give_up(&cause);
        }
    }
}

/// All the cores where typing has the higher priority, and else all but one.
fn threads() -> usize {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    (cores - usize::from(!cfg!(target_os = "linux"))).max(1)
}

impl Indexer {
    /// Runs the next pass, or looks at the disk if none is due.
    fn step(&mut self) -> Result<(), String> {
        let inbox = &self.workspace.index;
        let rest = self.polling_cost.unwrap_or_default() * POLLING_SHARE;
        if !inbox.wait(rest.max(POLLING_INTERVAL)) {
            self.give_memory_back();
            self.poll_disk();
            return Ok(());
        }
        self.workspace.scheduler.wait_until_idle();
        let ticket = inbox.take();
        self.polling_cost = None;
        self.pass(&ticket)
    }

    fn pass(&mut self, ticket: &Ticket) -> Result<(), String> {
        let (workspace, mut documents) = (&self.workspace, self.workspace.documents());
        documents.retain(|it| it.is_file);
        let inputs = Inputs::of(workspace, &documents);
        self.plan
            .take_if(|it| ticket.has_new_layout || it.0 != inputs);
        let (_, plan) = self.plan.get_or_insert_with(|| {
            let plan = Plan::new(workspace.host.builds(), &inputs);
            (inputs, plan)
        });
        if plan.has_work() {
            let start = || Activity::start(workspace, self.has_finished_once);
            self.activity.get_or_insert_with(start);
        }
        let host = match self.host.take() {
            Some(host) => host,
            None => Arc::new(Host::new(Some(threads()))?),
        };
        let open = Vec::from_iter(
            documents
                .into_iter()
                .map(|it| (it.clone(), Indexed::of(&it))),
        );
        let texts = open
            .iter()
            .map(|it| (it.0.path.clone(), it.1.source.clone()));
        let files = Arc::new(Readings::new(texts.collect()));
        let pass = Pass {
            workspace,
            host: self.host.insert(host),
            store: &self.store,
            ticket,
            activity: self.activity.as_ref(),
            open: &open,
            files: &files,
        };
        if pass.run(plan).is_ok() {
            self.stamps = files.take_stamps();
            self.has_finished_once |= self.activity.take().is_some();
        }
        Ok(())
    }

    /// Until the next change, each open file is analysed alone.
    fn give_up(&mut self, cause: &str) {
        (self.plan, self.activity) = (None, None);
        let message = format!("Loophead could not index the project: {cause}");
        self.workspace.peer.show_once(MessageType::ERROR, message);
        for document in self.workspace.documents() {
            if document.state().look_out(Outlook::Alone) {
                self.workspace.scheduler.run_later(&document);
            }
        }
    }

    /// The allocator keeps what a thread has freed until that thread works again, which an idle
    /// one never does.
    fn give_memory_back(&mut self) {
        let collect = |host: &Host| {
            host.release();
            host.install(|| rayon::broadcast(|_| mimalloc::collect(true)));
        };
        if self
            .workspace
            .has_closed_documents
            .swap(false, Ordering::Relaxed)
        {
            collect(&self.workspace.host);
        }
        if let Some(host) = self.host.as_ref().filter(|_| self.polling_cost.is_none()) {
            collect(host);
            mimalloc::collect(true);
        }
    }

    /// Not every editor watches files, and none does outside its workspace.
    fn poll_disk(&mut self) {
        let (Some((inputs, plan)), start) = (&mut self.plan, Instant::now()) else {
            return;
        };
        let now = Plan::new(self.workspace.host.builds(), inputs);
        if std::mem::replace(plan, now) != *plan || self.stamps.may_have_changed() {
            self.workspace.index.post(Change::Text);
        }
        self.polling_cost = self.polling_cost.into_iter().chain([start.elapsed()]).min();
    }
}
