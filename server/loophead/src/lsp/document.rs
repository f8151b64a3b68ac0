//! A document that the client has open, with what has been found in it so far.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Instant, SystemTime};

use loophead_ide::Document;
use loophead_ide::{Bytes, Finished};
use loophead_preprocess::{Disk, Encoding, Files, Kept, Source};
use tokio::sync::Notify;
use tower_lsp::lsp_types::{TextDocumentContentChangeEvent, Url, VersionedTextDocumentIdentifier};

use super::dependencies::Dependencies;
use super::lock;
use super::outlook::{Lag, Outlook};
use super::shown::ShownHints;
use super::snapshot::Snapshot;
use super::switches::FileSwitches;
use super::text::Text;

/// Stands for a byte-order mark. The preprocessor would drop that, and so move every offset.
const BLANKED_MARK: &str = "   ";

pub struct OpenDocument {
    pub uri: Url,
    /// Made up for a document that is not a file.
    pub path: PathBuf,
    pub is_file: bool,
    pub dependencies: Dependencies,
    /// When the file was last saved, and how.
    saved: Mutex<Option<(SystemTime, Encoding)>>,
    state: Mutex<State>,
    changed: Notify,
}

pub struct State {
    pub text: Text,
    pub version: i32,
    pub switches: FileSwitches,
    pub shown: ShownHints,
    pub outlook: Outlook,
    /// The last analysis that was finished.
    pub settled: Option<Snapshot>,
    /// Later ones that were not, newest first. They have the functions that came first.
    pub unfinished: Vec<Snapshot>,
    /// Where the next parse starts from.
    pub last_parse: Option<Arc<Document>>,
    /// There is nothing left to do for the present text and settings.
    pub is_settled: bool,
    pub is_closed: bool,
    /// What the user sees, and last changed, to be analysed first.
    pub visible: Option<Bytes>,
    pub last_edit: Option<Bytes>,
    /// The client says what is visible, so the ranges of its requests need not.
    pub reports_visible: bool,
    /// Stops the job that is at work on this document.
    pub cancel: Arc<AtomicBool>,
    source: Option<Source>,
    /// The last `source`, and how much of it the edits since have left alone.
    outdated_source: Option<(Source, Kept)>,
}

impl OpenDocument {
    pub fn new(uri: Url, path: PathBuf, is_file: bool, state: State) -> OpenDocument {
        OpenDocument {
            uri,
            path,
            is_file,
            dependencies: Dependencies::default(),
            saved: Mutex::default(),
            state: Mutex::new(state),
            changed: Notify::new(),
        }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub fn identifier(&self, state: &State) -> VersionedTextDocumentIdentifier {
        VersionedTextDocumentIdentifier::new(self.uri.clone(), state.version)
    }

    /// The present text, as the preprocessor wants it.
    pub fn source(&self) -> Source {
        let saved = self.saved_encoding().unwrap_or_default();
        let source = self.state().source();
        let is_damaged =
            saved == Encoding::Latin1 && source.text().contains(char::REPLACEMENT_CHARACTER);
        source.with_encoding(if is_damaged { Encoding::Damaged } else { saved })
    }

    /// Reads the file once after each save.
    fn saved_encoding(&self) -> Option<Encoding> {
        let time = self.path.metadata().ok()?.modified().ok()?;
        let mut saved = lock(&self.saved);
        if saved.is_none_or(|known| known.0 != time) {
            *saved = Some((time, Disk.read(&self.path).ok()?.encoding()));
        }
        saved.map(|known| known.1)
    }

    /// Wakes those who `wait`.
    pub fn announce(&self) {
        self.changed.notify_waiters();
    }

    /// Calls `attempt` now and after each change, until it has an answer.
    pub async fn wait<T>(&self, mut attempt: impl FnMut(&mut State) -> Option<T>) -> T {
        loop {
            let changed = self.changed.notified();
            if let Some(answer) = attempt(&mut self.state()) {
                return answer;
            }
            changed.await;
        }
    }

    /// Like `wait`, for a question about the present text. Gives up when the text changes, or when
    /// no more results will come.
    pub async fn ask<T>(
        &self,
        mut attempt: impl FnMut(&mut State) -> Option<T>,
    ) -> Result<T, Unanswered> {
        let version = self.state().version;
        self.wait(|state| {
            if state.is_closed || state.version != version {
                return Some(Err(Unanswered::TextChanged));
            }
            attempt(state)
                .map(Ok)
                .or(state.is_settled.then_some(Err(Unanswered::NoResults)))
        })
        .await
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unanswered {
    TextChanged,
    NoResults,
}

impl State {
    pub fn new(text: String, version: i32, switches: FileSwitches) -> State {
        State {
            text: Text::new(text),
            version,
            switches,
            shown: ShownHints::default(),
            outlook: Outlook::default(),
            settled: None,
            unfinished: Vec::new(),
            last_parse: None,
            is_settled: false,
            is_closed: false,
            visible: None,
            last_edit: None,
            reports_visible: false,
            cancel: Arc::default(),
            source: None,
            outdated_source: None,
        }
    }

    pub fn apply(&mut self, change: &TextDocumentContentChangeEvent) {
        let edit = self.text.replace(change.range, &change.text);
        if edit.is_empty() {
            return;
        }
        self.outdate_source(edit.new_text());
        self.switches.follow(&edit);
        self.shown.follow(&edit, Instant::now());
        self.visible = self.visible.as_ref().map(|visible| edit.cover(visible));
        self.last_edit = Some(edit.new_text());
        for snapshot in self.settled.iter_mut().chain(&mut self.unfinished) {
            snapshot.edits.push(edit.clone());
        }
    }

    /// Marks all results as outdated, and stops work on more of them.
    pub fn invalidate(&mut self) {
        self.is_settled = false;
        self.interrupt();
        for snapshot in self.settled.iter_mut().chain(&mut self.unfinished) {
            snapshot.is_current = false;
        }
    }

    /// Takes what the indexer has found. Returns whether the results are now outdated.
    pub fn look_out(&mut self, outlook: Outlook) -> bool {
        // A header imports nothing, but shows the invariants of what it declares.
        let key = |it: &Outlook| it.view().map(|it| (it.key(), it.invariants().clone()));
        let is_exact = |it: &Snapshot| match self.is_settled {
            true => it.provisional().is_none_or(|it| it.proofs.is_empty()),
            false => matches!(it.lag, Lag::Nothing),
        };
        // An analysis that is still parsing has not looked at the outlook yet.
        let is_outdated =
            key(&outlook) != key(&self.outlook) || !self.current().is_none_or(is_exact);
        self.outlook = outlook;
        if is_outdated {
            self.invalidate();
        }
        is_outdated
    }

    pub fn interrupt(&self) {
        self.cancel.store(true, Ordering::Relaxed);
    }

    fn outdate_source(&mut self, changed: Bytes) {
        let (start, end) = (changed.start, self.text.as_str().len() - changed.end);
        if let Some(source) = self.source.take() {
            let had_mark = source.text().starts_with(BLANKED_MARK);
            self.outdated_source = (!had_mark).then_some((source, Kept { start, end }));
        } else if let Some((_, kept)) = &mut self.outdated_source {
            (kept.start, kept.end) = (kept.start.min(start), kept.end.min(end));
        }
    }

    fn source(&mut self) -> Source {
        let text = self.text.as_str();
        let convert = || match (text.strip_prefix('\u{feff}'), self.outdated_source.take()) {
            (Some(rest), _) => Source::new([BLANKED_MARK, rest].concat()),
            (None, Some((earlier, kept))) => earlier.edited(text, kept),
            (None, None) => Source::new(text),
        };
        self.source.get_or_insert_with(convert).clone()
    }

    /// The newest first.
    pub fn snapshots(&self) -> impl Iterator<Item = &Snapshot> {
        self.unfinished.iter().chain(&self.settled)
    }

    pub fn current(&self) -> Option<&Snapshot> {
        self.snapshots().find(|snapshot| snapshot.is_current)
    }

    /// Once the user has edited, whatever results there are must do.
    pub fn has_results_for(&self, part: &Bytes) -> bool {
        let is_enough = |early: &Snapshot| match early.is_current {
            true => early.covers(part),
            false => !early.functions.is_empty(),
        };
        self.settled.is_some() || self.unfinished.iter().any(is_enough)
    }

    /// Makes room for a new analysis. Returns what is no longer needed, to be freed unlocked.
    pub fn begin(&mut self, snapshot: Snapshot) -> Vec<Snapshot> {
        let mut outdated = std::mem::replace(&mut self.unfinished, vec![snapshot]);
        let useful = outdated
            .iter()
            .position(|earlier| !earlier.functions.is_empty());
        self.unfinished
            .extend(useful.map(|index| outdated.remove(index)));
        outdated
    }

    /// Each function's newest results, current or not. Its place, not its name, identifies it.
    pub fn functions(&self) -> Vec<(&Snapshot, &Finished)> {
        let mut found = Vec::new();
        let mut taken: Vec<Bytes> = Vec::new();
        for snapshot in self.snapshots() {
            let newer = taken.len();
            for function in &snapshot.functions {
                let place = snapshot.shift().cover(&function.range);
                if !taken[..newer].iter().any(|other| overlaps(other, &place)) {
                    taken.push(place);
                    found.push((snapshot, function));
                }
            }
        }
        found
    }
}

fn overlaps(first: &Bytes, second: &Bytes) -> bool {
    first.start < second.end && second.start < first.end
}

#[cfg(test)]
mod tests {
    use tower_lsp::lsp_types::{Position, Range};

    use super::*;

    #[test]
    fn an_edited_source_equals_a_fresh_one() {
        let mut random = fastrand::Rng::with_seed(2);
        let open = |text: &str| State::new(text.to_owned(), 0, FileSwitches::default());
        let (mut state, mut earlier, mut spared) = (open(""), Source::default(), 0);
        for _ in 0..5000 {
            let start = Position::new(random.u32(0..6), random.u32(0..4));
            let end = Position::new(start.line + random.u32(0..2), random.u32(0..4));
            let pieces = ["\r", "\n", "\n", "a", "é", "\u{feff}"];
            let text = (0..random.usize(0..5)).map(|_| pieces[random.usize(..6)]);
            state.apply(&TextDocumentContentChangeEvent {
                range: Some(Range::new(start, end)),
                range_length: None,
                text: text.collect(),
            });
            if random.bool() {
                let source = state.source();
                assert_eq!(source, open(state.text.as_str()).source());
                let (text, kept) = (source.text(), source.kept_from(&earlier));
                assert!(earlier.text().starts_with(&text[..kept.start]));
                assert!(earlier.text().ends_with(&text[text.len() - kept.end..]));
                spared += kept.start.min(kept.end);
                earlier = source;
            }
        }
        assert!(spared > 0);
    }
}
