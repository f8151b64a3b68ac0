//! A project, checked file by file with what its other files define.
//!
//! 1. `reading` outlines each file, and the outlines are linked. `trials` of the functions that write
//!    them then decide the invariants of the structures and variables that files share.
//! 2. `summaries` makes the summary of each function that another file uses, callees first.
//! 3. `checking` reports on a file once all its imports are summarised.
//!
//! Each step looks in the store first, under a digest of all that it would read. The `schedule`
//! interleaves the last two, so that few files need be in memory, among the `sessions`.

mod checking;
mod reading;
mod schedule;
mod sessions;
mod summaries;
mod texts;
mod trials;
mod whole;

use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, OnceLock};

use loophead_preprocess::Files;
use loophead_program::{Key, ProjectLinks, Store, poll};
use loophead_project::Member;
use loophead_project::settings::Settings;
use loophead_strategies::Cancelled;
use loophead_triage::Finding;
use rustc_hash::FxHashMap;

use self::sessions::Sessions;
use self::summaries::{Record, Summarised};
use self::texts::Texts;
use crate::document::Input;
use crate::finished::Wording;
use crate::host::{Host, Progress};
use crate::results::Note;

pub struct ProjectRequest<'a> {
    pub host: Arc<Host>,
    pub store: Arc<Store>,
    pub members: &'a [Member],
    /// The user's own. They win over each file's `loophead.toml`.
    pub settings: Settings,
    pub files: Arc<dyn Files + Send>,
    pub is_whole_program: bool,
    pub wording: Wording,
}

/// How a caller follows the work on a project, and ends it.
#[derive(Clone, Copy)]
pub struct Watch<'a> {
    pub cancel: &'a AtomicBool,
    pub on_step: &'a (dyn Fn(Step) + Sync),
}

/// How many files have come through a stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    pub stage: Stage,
    pub done: usize,
    pub total: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Reading,
    Analysing,
}

impl Default for Watch<'_> {
    fn default() -> Self {
        Watch {
            cancel: Progress::default().cancel,
            on_step: &|_| {},
        }
    }
}

impl Watch<'_> {
    fn poll(&self) -> Result<(), Cancelled> {
        poll(self.cancel)
    }

    fn step(&self, stage: Stage, done: usize, total: usize) {
        (self.on_step)(Step { stage, done, total });
    }
}

/// One state of a project's files, which are numbered as its members are. After any change, index
/// it again. Its methods must not be called on a host's threads.
pub struct Project {
    context: Context,
    /// Each file, or why it cannot be analysed.
    files: Vec<Result<File, String>>,
    links: ProjectLinks,
    /// By export.
    summaries: Vec<OnceLock<Summarised>>,
    /// By call that was followed into another file: its alarm, and how many calls were looked into.
    followed: Mutex<FxHashMap<Key, (Option<Finding>, usize)>>,
}

/// What the work on any file needs.
struct Context {
    host: Arc<Host>,
    store: Arc<Store>,
    texts: Texts,
    is_whole_program: bool,
    wording: Wording,
    sessions: Sessions,
}

struct File {
    input: Input,
    /// A digest of its path, text, headers, flags and settings.
    key: Key,
    /// Those that need no other file and no analysis.
    notes: Vec<Note>,
    has_main: bool,
    record: Record,
}

impl Project {
    /// Why the file cannot be analysed, if it cannot. It then lends nothing to the others.
    pub fn failure(&self, file: usize) -> Option<&str> {
        self.files[file].as_ref().err().map(String::as_str)
    }

    /// False if that was asked for, but some file cannot be read.
    pub fn is_whole_program(&self) -> bool {
        self.context.is_whole_program
    }

    /// How many files define `main`.
    pub fn programs(&self) -> usize {
        self.files.iter().flatten().filter(|it| it.has_main).count()
    }

    /// Every path that was read or looked for.
    pub fn headers(&self) -> Vec<PathBuf> {
        self.context.texts.paths()
    }

    /// Drops the parsed files, and the work on them that is not in the store.
    pub fn release(&self) {
        self.context.sessions.clear();
    }

    fn file(&self, file: usize) -> &File {
        let file = self.files[file].as_ref();
        file.expect("a file that failed has an empty outline, and so is never visited")
    }
}
