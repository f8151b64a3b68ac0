//! What the memory model asks about the rest of the program, and work that rests on the answers.
//!
//! A function's graph depends on its MIR and on those answers alone. So a result is kept with its
//! transcript of questions and answers, and is good again whenever they are answered alike.

use std::cell::RefCell;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex};

use loophead_contracts::{Guarantee, Promise};
use loophead_memory::{Environment, GlobalFacts, LibraryUse, Pointees, Summary};
use loophead_mir::{Callee, Holder, Inferred, Shared, StoredPointer, Symbol};
use loophead_strategies::Cancelled;
use rustc_hash::FxHashMap;

use crate::cache::{Key, VERSIONS, Visit, digest, locked};

/// One for each method of [`Environment`].
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Question {
    Summary(Symbol),
    Promise(Callee),
    Pointees(Callee, usize),
    Global(Symbol),
    IsMoved(StoredPointer),
    Invariant(Shared),
    Inferred(Holder),
    LibraryUse,
    IsCallbackBesideFree(Symbol),
    HasThreads,
    IsRacy(Shared),
    IsWatched(Shared),
}

#[derive(Clone, PartialEq, Hash)]
pub(crate) enum Answer {
    Unknown,
    Truth(bool),
    Summary(Digested<Summary>),
    Promise(Arc<Promise>),
    Pointees(Arc<Pointees>),
    Global(Digested<GlobalFacts>),
    Invariant(Arc<Guarantee>),
    Inferred(Digested<Inferred>),
    LibraryUse(Digested<LibraryUse>),
}

/// A large value that is compared and hashed by its digest.
#[derive(Default)]
pub(crate) struct Digested<T> {
    pub value: Arc<T>,
    pub digest: Key,
}

impl<T> Clone for Digested<T> {
    fn clone(&self) -> Self {
        Digested {
            value: self.value.clone(),
            digest: self.digest,
        }
    }
}

impl<T: Hash> From<T> for Digested<T> {
    fn from(value: T) -> Self {
        Digested {
            digest: digest(&value),
            value: Arc::new(value),
        }
    }
}

impl<T> PartialEq for Digested<T> {
    fn eq(&self, other: &Self) -> bool {
        self.digest == other.digest
    }
}

impl<T> Hash for Digested<T> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.digest.hash(hasher);
    }
}

pub(crate) type Transcript = Arc<[(Question, Answer)]>;

/// An [`Environment`] that gets its answers from a closure.
#[derive(Clone, Copy)]
pub(crate) struct Answers<'a>(pub &'a dyn Fn(&Question) -> Answer);

impl Answers<'_> {
    pub fn record<T>(self, work: impl FnOnce(Answers) -> T) -> (Transcript, T) {
        let asked = RefCell::new(FxHashMap::default());
        let value = work(Answers(&|question| {
            let known = asked.borrow().get(question).cloned();
            known.unwrap_or_else(|| {
                let answer = self.0(question);
                asked.borrow_mut().insert(question.clone(), answer.clone());
                answer
            })
        }));
        (asked.into_inner().into_iter().collect(), value)
    }

    /// A cached result whose transcript gets the same answers now, or else the result of `compute`.
    /// `inputs` must cover all else that `compute` reads.
    pub fn remember<T: Send + Sync + 'static>(
        self,
        visit: Visit,
        inputs: &impl Hash,
        compute: impl FnOnce() -> Result<(Transcript, T), Cancelled>,
    ) -> Result<Arc<T>, Cancelled> {
        // The most recently used first.
        let versions = visit.get_or(inputs, || {
            Ok(Mutex::new(Vec::<(Transcript, Arc<T>)>::new()))
        })?;
        let mut known = locked(&versions);

        if let Some(place) = known.iter().position(|it| self.agree_with(&it.0)) {
            known[..=place].rotate_right(1);
            return Ok(known[0].1.clone());
        }
        drop(known);
        let (transcript, value) = compute()?;
        let (value, mut known) = (Arc::new(value), locked(&versions));
        known.truncate(VERSIONS - 1);
        known.insert(0, (transcript, value.clone()));
        Ok(value)
    }

    pub fn agree_with(self, transcript: &Transcript) -> bool {
        transcript.iter().all(|it| self.0(&it.0) == it.1)
    }

    fn is_so(&self, question: Question) -> bool {
        self.0(&question) != Answer::Truth(false)
    }
}

impl Environment for Answers<'_> {
    fn summary(&self, function: &Symbol) -> Option<Arc<Summary>> {
        match self.0(&Question::Summary(function.clone())) {
            Answer::Summary(summary) => Some(summary.value),
            _ => None,
        }
    }

    fn promise(&self, callee: &Callee) -> Option<Arc<Promise>> {
        match self.0(&Question::Promise(callee.clone())) {
            Answer::Promise(promise) => Some(promise),
            _ => None,
        }
    }

    fn pointees(&self, pointer: &Callee, arity: usize) -> Option<Arc<Pointees>> {
        match self.0(&Question::Pointees(pointer.clone(), arity)) {
            Answer::Pointees(known) => Some(known),
            _ => None,
        }
    }

    fn global(&self, variable: &Symbol) -> GlobalFacts {
        match self.0(&Question::Global(variable.clone())) {
            Answer::Global(facts) => GlobalFacts::clone(&facts.value),
            _ => GlobalFacts::default(),
        }
    }

    fn invariant(&self, state: &Shared) -> Option<Arc<Guarantee>> {
        match self.0(&Question::Invariant(state.clone())) {
            Answer::Invariant(condition) => Some(condition),
            _ => None,
        }
    }

    fn inferred(&self, holder: &Holder) -> Option<Arc<Inferred>> {
        match self.0(&Question::Inferred(holder.clone())) {
            Answer::Inferred(invariants) => Some(invariants.value),
            _ => None,
        }
    }

    fn is_moved(&self, pointer: &StoredPointer) -> bool {
        self.is_so(Question::IsMoved(pointer.clone()))
    }

    fn library_use(&self) -> Arc<LibraryUse> {
        match self.0(&Question::LibraryUse) {
            Answer::LibraryUse(known) => known.value,
            _ => Arc::default(),
        }
    }

    fn is_callback_beside_free(&self, function: &Symbol) -> bool {
        self.is_so(Question::IsCallbackBesideFree(function.clone()))
    }

    fn has_threads(&self) -> bool {
        self.is_so(Question::HasThreads)
    }

    fn is_racy(&self, state: &Shared) -> bool {
        self.is_so(Question::IsRacy(state.clone()))
    }

    fn is_watched(&self, state: &Shared) -> bool {
        self.is_so(Question::IsWatched(state.clone()))
    }
}
