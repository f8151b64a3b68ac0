//! The order in which files are visited. It decides how long a run takes, and never what it finds.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::{Condvar, Mutex, PoisonError};

use loophead_program::{ProjectLinks, locked};

/// One thread's turn with one file.
pub(super) struct Visit {
    pub file: usize,
    /// The exports to summarise. If there are none, the file is to be reported on.
    pub exports: Vec<usize>,
    /// No later visit to the file follows.
    pub is_last: bool,
}

pub(super) struct Schedule {
    state: Mutex<State>,
    changed: Condvar,
    /// How many files have work.
    pub total: usize,
}

/// The file waits for nothing, it has been visited, the greatest height that is ready, and its size.
type Priority = (bool, bool, usize, usize, Reverse<usize>);

#[derive(Default)]
struct State {
    files: Vec<FileState>,
    exports: Vec<ExportState>,
    /// It may list a file several times, and one that has nothing to do.
    queue: BinaryHeap<Priority>,
    busy: usize,
    done: usize,
    is_stopped: bool,
}

#[derive(Clone, Default)]
struct FileState {
    size: usize,
    ready: Vec<usize>,
    /// How many of its exports are wanted and not yet ready.
    unready: usize,
    /// If it is yet to be reported on: how many of its imports are not summarised.
    awaited: Option<usize>,
    is_begun: bool,
    is_busy: bool,
}

#[derive(Clone, Default)]
struct ExportState {
    file: usize,
    height: usize,
    awaited: usize,
    /// The exports and the files that wait for it.
    dependants: Vec<usize>,
    importers: Vec<usize>,
}

impl Schedule {
    /// Summarises all that the `users` import, and then reports on them if they `are_reported`.
    pub fn new(
        links: &ProjectLinks,
        (users, are_reported): (&[usize], bool),
        is_summarised: impl Fn(usize) -> bool,
        size: impl Fn(usize) -> usize,
    ) -> Schedule {
        let mut state = State::default();
        state
            .exports
            .resize(links.exports.len(), ExportState::default());
        state
            .files
            .extend((0..links.files.len()).map(|file| FileState {
                size: size(file),
                ..FileState::default()
            }));
        let mut waiting = Vec::new();
        for &file in users {
            let imports = links.files[file].imports.iter().map(|it| it.export);
            let imports = Vec::from_iter(imports.filter(|it| !is_summarised(*it)));
            if are_reported && state.files[file].awaited.replace(imports.len()).is_none() {
                imports
                    .iter()
                    .for_each(|it| state.exports[*it].importers.push(file));
            }
            waiting.extend(imports);
        }
        let mut is_seen = vec![false; links.exports.len()];
        while let Some(export) = waiting.pop() {
            if std::mem::replace(&mut is_seen[export], true) {
                continue;
            }
            let needs = links.exports[export].needs.iter().map(|it| it.export);
            for need in needs.filter(|it| !is_summarised(*it)) {
                state.exports[export].awaited += 1;
                state.exports[need].dependants.push(export);
                waiting.push(need);
            }
            let file = links.exports[export].file;
            state.exports[export].file = file;
            state.exports[export].height = links.exports[export].height;
            match state.exports[export].awaited {
                0 => state.files[file].ready.push(export),
                _ => state.files[file].unready += 1,
            }
        }
        (0..state.files.len()).for_each(|file| state.offer(file));
        Schedule {
            total: state.files.iter().filter(|it| !it.is_done()).count(),
            state: Mutex::new(state),
            changed: Condvar::new(),
        }
    }

    /// Waits for a visit. `None` once there are no more.
    pub fn next(&self) -> Option<Visit> {
        let mut state = locked(&self.state);
        while !state.is_stopped {
            if let Some(visit) = state.take() {
                return Some(visit);
            }
            if state.busy == 0 {
                break;
            }
            state = self
                .changed
                .wait(state)
                .unwrap_or_else(PoisonError::into_inner);
        }
        None
    }

    /// Ends a visit, and says how many files are done.
    pub fn complete(&self, visit: &Visit) -> usize {
        let mut state = locked(&self.state);
        for &export in &visit.exports {
            let ExportState {
                dependants,
                importers,
                ..
            } = std::mem::take(&mut state.exports[export]);
            for dependant in dependants {
                state.exports[dependant].awaited -= 1;
                if let ExportState {
                    awaited: 0, file, ..
                } = state.exports[dependant]
                {
                    state.files[file].unready -= 1;
                    state.files[file].ready.push(dependant);
                    state.offer(file);
                }
            }
            for file in importers {
                state.files[file].awaited = state.files[file].awaited.map(|it| it - 1);
                state.offer(file);
            }
        }
        state.files[visit.file].is_busy = false;
        state.offer(visit.file);
        state.busy -= 1;
        state.done += usize::from(visit.is_last);
        self.changed.notify_all();
        state.done
    }

    pub fn stop(&self) {
        locked(&self.state).is_stopped = true;
        self.changed.notify_all();
    }
}

impl FileState {
    fn is_done(&self) -> bool {
        self.ready.is_empty() && self.unready == 0 && self.awaited.is_none()
    }

    fn has_work(&self) -> bool {
        !self.is_busy && (!self.ready.is_empty() || (self.awaited == Some(0) && self.unready == 0))
    }
}

impl State {
    /// A file that can be finished comes first, the largest so that no core is left alone with one at
    /// the end. Otherwise the longest chain of calls is worked on, which leaves the fewest files half done.
    fn offer(&mut self, number: usize) {
        let file = &self.files[number];
        if file.has_work() {
            let is_free = file.unready == 0 && file.awaited.is_none_or(|it| it == 0);
            let heights = file.ready.iter().map(|it| self.exports[*it].height);
            let height = heights.max().filter(|_| !is_free).unwrap_or(0);
            self.queue
                .push((is_free, file.is_begun, height, file.size, Reverse(number)));
        }
    }

    fn take(&mut self) -> Option<Visit> {
        let mut offered = std::iter::from_fn(|| Some(self.queue.pop()?.4.0));
        let number = offered.find(|it| self.files[*it].has_work())?;
        let file = &mut self.files[number];
        let exports = std::mem::take(&mut file.ready);
        if exports.is_empty() {
            file.awaited = None;
        }
        (file.is_begun, file.is_busy) = (true, true);
        self.busy += 1;
        Some(Visit {
            file: number,
            exports,
            is_last: file.is_done(),
        })
    }
}
