//! One version of a document, with what has been found in it.

use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

use loophead_ide::text::touches;
use loophead_ide::{Bytes, Described, Document, Finished, Provisional};

use super::edit::{Edit, Shift};
use super::outlook::Lag;

/// A function's place in a parsed text.
#[derive(Clone, Debug)]
pub struct Heading {
    pub name: String,
    pub name_range: Bytes,
    pub range: Bytes,
}

/// One version of the text, parsed, and the functions that have been analysed in it.
pub struct Snapshot {
    pub document: Arc<Document>,
    pub outline: Arc<[Heading]>,
    pub functions: Vec<Finished>,
    /// The fields and variables that have an inferred invariant, once the analysis is finished.
    pub described: Vec<Described>,
    /// The names of the functions that were added one by one.
    finished: HashSet<String>,
    /// The edits since.
    pub edits: Vec<Edit>,
    /// Neither the text nor anything else has changed since.
    pub is_current: bool,
    /// What the project's index lacked when the analysis began.
    pub lag: Lag,
    provisional: OnceLock<Provisional>,
}

impl Snapshot {
    pub fn new(
        document: Arc<Document>,
        outline: Arc<[Heading]>,
        functions: Vec<Finished>,
        lag: Lag,
    ) -> Snapshot {
        Snapshot {
            document,
            outline,
            functions,
            described: Vec::new(),
            finished: HashSet::new(),
            edits: Vec::new(),
            is_current: true,
            lag,
            provisional: OnceLock::new(),
        }
    }

    /// The results that are held back for the project's index. `None` if there are no results.
    pub fn provisional(&self) -> Option<&Provisional> {
        let function = self.functions.first()?;
        Some(
            self.provisional
                .get_or_init(|| self.lag.provisional(function)),
        )
    }

    /// Whether the index may yet change the function's proofs.
    pub fn awaits_index(&self, function: &Finished) -> bool {
        self.provisional()
            .is_some_and(|it| it.proofs.contains(function.name()))
    }

    pub fn shift(&self) -> Shift<'_> {
        Shift(&self.edits)
    }

    /// The function on whose lines `offset` lies.
    pub fn heading_at(&self, offset: usize) -> Option<&Heading> {
        let text = self.document.text();
        let is_on_its_lines = |heading: &&Heading| {
            let gap = offset.min(heading.range.end)..offset.max(heading.range.start);
            text.get(gap).is_some_and(|gap| !gap.contains('\n'))
        };
        let inside = self
            .outline
            .iter()
            .find(|heading| heading.range.contains(&offset));
        inside.or_else(|| self.outline.iter().find(is_on_its_lines))
    }

    pub fn function(&self, name: &str) -> Option<&Finished> {
        self.functions.iter().find(|it| it.name() == name)
    }

    /// Returns whether the function is new, which it need not be in a resumed analysis.
    pub fn add(&mut self, function: Finished) -> bool {
        let is_new = self.finished.insert(function.name().to_owned());
        if is_new {
            self.functions.push(function);
        }
        is_new
    }

    /// Whether every function that overlaps `part` has been added.
    pub fn covers(&self, part: &Bytes) -> bool {
        // From the end, where an unfinished one is met soonest.
        let mut wanted = self
            .outline
            .iter()
            .rev()
            .filter(|it| touches(&it.range, part));
        wanted.all(|heading| self.finished.contains(&heading.name))
    }
}
