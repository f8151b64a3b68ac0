//! What lowering is told of the rest of the program, and how work that rests on it is remembered.
//!
//! Lowering is a function of the code and of the answers to its questions. So a result is kept
//! with the questions that it asked, and is good again whenever they get the same answers.

use std::cell::RefCell;
use std::hash::Hash;
use std::sync::{Arc, LazyLock, OnceLock};

use loophead_ir::{Cond, Range};
use loophead_lower::{Effects, GlobalFacts, Shared, StoredPointer, Summary, Symbol, World};
use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::Xxh3Default;

use super::cache::{Cache, Key, Table, Visit, digest};
use super::index::{Id, Links};
use super::shared::SharedState;
use crate::Cancelled;

/// How many lists of questions are kept for one piece of work.
const MOST_VARIANTS: usize = 4;

#[derive(Clone)]
pub(super) struct Published {
    pub summary: Arc<Summary>,
    pub digest: Key,
}

impl Published {
    pub fn new(summary: Summary) -> Published {
        Published {
            digest: digest(&summary),
            summary: Arc::new(summary),
        }
    }

    /// For a function that may do anything.
    pub fn opaque() -> &'static Published {
        static OPAQUE: LazyLock<Published> = LazyLock::new(|| {
            Published::new(Summary {
                may_stop: true,
                ..only_effects(Effects::unknown())
            })
        });
        &OPAQUE
    }
}

pub(super) fn only_effects(effects: Effects) -> Summary {
    Summary {
        effects,
        inputs: Vec::new(),
        outputs: Vec::new(),
        ensures: Cond::TRUE,
        may_stop: false,
        requires: Vec::new(),
        inline: None,
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Question {
    Summary(Symbol),
    Global(Symbol),
    IsMoved(StoredPointer),
    Invariant(Shared),
    IsRacy(Shared),
    IsWatched(Shared),
}

/// The program as the functions of one component see it.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub links: &'a Links,
    pub component: usize,
    /// By function. Those of the components below are there.
    pub summaries: &'a [OnceLock<Published>],
    /// Whether those of the component itself are, and were before any of its functions was lowered.
    pub knows_itself: bool,
    pub shared: &'a SharedState,
}

impl<'a> View<'a> {
    fn published(&self, function: &Symbol) -> Option<&'a Published> {
        let id = *self.links.by_symbol.get(function)?;
        let component = self.links.graph.component_of[id];
        let is_ready = match component == self.component {
            true => self.knows_itself,
            false => self.awaits(self.component, component),
        };
        let known = self.offered(id).filter(|_| is_ready);
        Some(known.unwrap_or(Published::opaque()))
    }

    fn offered(&self, id: Id) -> Option<&'a Published> {
        self.summaries[id]
            .get()
            .filter(|_| !self.links.privacy.is_replaceable[id])
    }

    /// Whether `user` calls into `used`, perhaps from a copied body. Others may be ready by luck.
    fn awaits(&self, user: usize, used: usize) -> bool {
        let components = &self.links.graph.components;
        let is_copied = |index: usize| {
            self.offered(components[index].members[0])
                .is_some_and(|it| it.summary.inline.is_some())
        };
        let below = &components[user].below;
        below.binary_search(&used).is_ok()
            || below
                .iter()
                .any(|&other| other > used && is_copied(other) && self.awaits(other, used))
    }

    fn key(&self, base: Key, questions: &[Question]) -> Key {
        let mut hasher = Xxh3Default::new();
        (base, self.has_threads()).hash(&mut hasher);
        for question in questions {
            match question {
                Question::Summary(function) => self
                    .published(function)
                    .map(|it| it.digest)
                    .hash(&mut hasher),
                Question::Global(variable) => self
                    .links
                    .privacy
                    .globals
                    .get(variable)
                    .map(|it| it.digest)
                    .hash(&mut hasher),
                Question::IsMoved(pointer) => self.is_moved(pointer).hash(&mut hasher),
                Question::Invariant(state) => self.invariant(state).hash(&mut hasher),
                Question::IsWatched(state) => self.is_watched(state).hash(&mut hasher),
                Question::IsRacy(state) => self.is_racy(state).hash(&mut hasher),
            }
        }
        hasher.digest128()
    }

    /// The result of `compute`, and its key. `base` covers all that it reads but the world.
    pub fn remember<T: Clone>(
        &self,
        (cache, visit): (&Cache, Visit),
        table: &Table<T>,
        base: Key,
        compute: impl FnOnce(&dyn World) -> Result<T, Cancelled>,
    ) -> Result<(Key, T), Cancelled> {
        let variants = cache.questions.get(base, visit).unwrap_or_default();
        for questions in variants.iter() {
            let key = self.key(base ^ questions.digest, &questions.asked);
            if let Some(value) = table.get(key, visit) {
                return Ok((key, value));
            }
        }
        let recorder = Recorder {
            view: self,
            asked: RefCell::default(),
        };
        let value = compute(&recorder)?;
        let asked: Vec<Question> = recorder.asked.into_inner().1;
        let questions = Questions {
            digest: digest(&asked),
            asked: asked.into(),
        };
        let key = self.key(base ^ questions.digest, &questions.asked);
        let others = variants
            .iter()
            .filter(|other| other.digest != questions.digest);
        let variants = [&questions].into_iter().chain(others).take(MOST_VARIANTS);
        cache
            .questions
            .insert(base, visit, variants.cloned().collect());
        Ok((key, table.insert(key, visit, value)))
    }
}

#[derive(Clone)]
pub(super) struct Questions {
    digest: Key,
    asked: Arc<[Question]>,
}

impl World for View<'_> {
    fn summary(&self, function: &Symbol) -> Option<Arc<Summary>> {
        self.published(function)
            .map(|published| published.summary.clone())
    }

    fn global(&self, variable: &Symbol) -> GlobalFacts {
        self.links
            .privacy
            .globals
            .get(variable)
            .map(|known| known.facts.clone())
            .unwrap_or_default()
    }

    fn is_moved(&self, pointer: &StoredPointer) -> bool {
        self.links.cursors.contains(pointer, &self.links.privacy)
    }

    fn invariant(&self, state: &Shared) -> Option<Range> {
        self.shared.invariant(state, &self.links.privacy)
    }

    fn has_threads(&self) -> bool {
        self.shared.has_threads()
    }

    fn is_racy(&self, state: &Shared) -> bool {
        self.shared.is_racy(state, self.component)
    }

    fn is_watched(&self, state: &Shared) -> bool {
        self.shared.is_watched(state, &self.links.privacy)
    }
}

struct Recorder<'a> {
    view: &'a View<'a>,
    /// As a set, and in order.
    asked: RefCell<(FxHashSet<Question>, Vec<Question>)>,
}

impl Recorder<'_> {
    fn ask(&self, question: Question) -> &View<'_> {
        let (seen, asked) = &mut *self.asked.borrow_mut();
        if !seen.contains(&question) {
            seen.insert(question.clone());
            asked.push(question);
        }
        self.view
    }
}

impl World for Recorder<'_> {
    fn summary(&self, function: &Symbol) -> Option<Arc<Summary>> {
        self.ask(Question::Summary(function.clone()))
            .summary(function)
    }

    fn global(&self, variable: &Symbol) -> GlobalFacts {
        self.ask(Question::Global(variable.clone()))
            .global(variable)
    }

    fn is_moved(&self, pointer: &StoredPointer) -> bool {
        self.ask(Question::IsMoved(pointer.clone()))
            .is_moved(pointer)
    }

    fn invariant(&self, state: &Shared) -> Option<Range> {
        self.ask(Question::Invariant(state.clone()))
            .invariant(state)
    }

    fn has_threads(&self) -> bool {
        self.view.has_threads()
    }

    fn is_racy(&self, state: &Shared) -> bool {
        self.ask(Question::IsRacy(state.clone())).is_racy(state)
    }

    fn is_watched(&self, state: &Shared) -> bool {
        self.ask(Question::IsWatched(state.clone()))
            .is_watched(state)
    }
}
