//! The rest of a project, as one of its files sees it.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use loophead_program::{FileIndex, Imports, InferredInvariant, Key};
use loophead_strategies::Cancelled;
use loophead_triage::{Finding, Violation};

use crate::document::Input;

/// Like [`loophead_program::Follow`], with a flag that cancels it.
pub(crate) type Follower = dyn Fn(&Violation, (usize, &mut usize), &AtomicBool) -> Result<Option<Finding>, Cancelled>
    + Send
    + Sync;

/// It stays usable while the file is edited, and is cheap to clone.
#[derive(Clone)]
pub struct View {
    pub(crate) key: Key,
    pub(crate) version: Key,
    pub(crate) others: Others,
    pub(crate) invariants: Arc<[InferredInvariant]>,
}

#[derive(Clone)]
pub(crate) enum Others {
    Project(Arc<Imports>, Arc<Follower>),
    Program {
        files: Arc<[Arc<FileIndex>]>,
        inputs: Arc<[Input]>,
        /// The file's own place among them.
        place: usize,
    },
}

impl View {
    /// See [`crate::Project::invariants`].
    pub fn invariants(&self) -> &Arc<[InferredInvariant]> {
        &self.invariants
    }

    /// It changes whenever what the file takes from the others may have.
    pub fn key(&self) -> u128 {
        self.key
    }

    /// It also changes with the file's own text, headers and settings.
    pub fn version(&self) -> u128 {
        self.version
    }
}
