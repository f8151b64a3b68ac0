//! Decides which document is analysed next.
//!
//! One document is analysed at a time, on all cores. The one that the user has just touched goes
//! first and interrupts any other, which later resumes from the analyser's cache.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use super::document::OpenDocument;
use super::lock;

#[derive(Default)]
pub struct Scheduler {
    queue: Mutex<Queue>,
    has_work: Condvar,
    is_idle: Condvar,
}

#[derive(Default)]
struct Queue {
    waiting: VecDeque<Arc<OpenDocument>>,
    running: Option<Arc<OpenDocument>>,
    is_paused: bool,
}

impl Scheduler {
    pub fn run_now(&self, document: &Arc<OpenDocument>) {
        let mut queue = lock(&self.queue);
        queue.waiting.retain(|other| !Arc::ptr_eq(other, document));
        if let Some(other) = queue.running.take().filter(|it| !Arc::ptr_eq(it, document)) {
            other.state().interrupt();
            queue
                .waiting
                .retain(|waiting| !Arc::ptr_eq(waiting, &other));
            queue.waiting.push_front(other);
        }
        queue.waiting.push_front(document.clone());
        self.has_work.notify_one();
    }

    pub fn run_later(&self, document: &Arc<OpenDocument>) {
        let mut queue = lock(&self.queue);
        if !queue
            .waiting
            .iter()
            .any(|other| Arc::ptr_eq(other, document))
        {
            queue.waiting.push_back(document.clone());
        }
        self.has_work.notify_one();
    }

    pub fn pause(&self, is_paused: bool) {
        lock(&self.queue).is_paused = is_paused;
        self.has_work.notify_one();
    }

    /// Waits until every document has its results.
    pub fn wait_until_idle(&self) {
        let is_busy =
            |it: &mut Queue| it.is_paused || it.running.is_some() || !it.waiting.is_empty();
        drop(self.is_idle.wait_while(lock(&self.queue), is_busy));
    }

    /// Waits for a document, and gives it a new flag by which its job can be interrupted.
    pub fn next(&self) -> Arc<OpenDocument> {
        let mut queue = lock(&self.queue);
        queue.running = None;
        loop {
            if !queue.is_paused
                && let Some(document) = queue.waiting.pop_front()
            {
                document.state().cancel = Arc::default();
                queue.running = Some(document.clone());
                return document;
            }
            self.is_idle.notify_all();
            queue = self
                .has_work
                .wait(queue)
                .unwrap_or_else(PoisonError::into_inner);
        }
    }
}
