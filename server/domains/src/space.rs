//! What all states of one analysis share.

use std::cell::Cell;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use loophead_ir::{Sort, Var, Variables};
use serde::{Deserialize, Serialize};

use crate::values::Interval;
use crate::values::tables::Tables;

thread_local!(static STEPS_OF_THREAD: Cell<u64> = const { Cell::new(0) });

/// The steps that this thread has counted, in all spaces. Other threads that share a space do not disturb it.
#[inline]
pub(crate) fn steps_of_thread() -> u64 {
    STEPS_OF_THREAD.get()
}

/// The domains, weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum DomainKind {
    Intervals,
    Octagons,
    Polyhedra,
}

impl DomainKind {
    pub const ALL: [DomainKind; 3] = [
        DomainKind::Intervals,
        DomainKind::Octagons,
        DomainKind::Polyhedra,
    ];

    /// The name that users write.
    pub fn name(self) -> &'static str {
        match self {
            DomainKind::Intervals => "intervals",
            DomainKind::Octagons => "octagons",
            DomainKind::Polyhedra => "polyhedra",
        }
    }
}

/// The variables, the domain, and a count of the work done. Cheap to clone.
#[derive(Clone)]
pub struct Space(Arc<Setup>);

struct Setup {
    shared: Arc<Shared>,
    kind: DomainKind,
    /// The sorted variables that may be related. `None` stands for all of them.
    related: Option<Vec<Var>>,
}

struct Shared {
    variables: Variables,
    steps: AtomicU64,
    tables: Tables,
}

impl Space {
    pub fn new(variables: &Variables, kind: DomainKind) -> Space {
        let shared = Shared {
            variables: variables.clone(),
            steps: AtomicU64::new(0),
            tables: Tables::default(),
        };
        Space(Arc::new(Setup {
            shared: Arc::new(shared),
            kind,
            related: None,
        }))
    }

    fn derive(&self, kind: DomainKind, related: Option<Vec<Var>>) -> Space {
        Space(Arc::new(Setup {
            shared: self.0.shared.clone(),
            kind,
            related,
        }))
    }

    /// The same variables and step count in another domain, which may relate all variables.
    pub fn with_kind(&self, kind: DomainKind) -> Space {
        self.derive(kind, None)
    }

    /// The same domain and step count, keeping relations only among `vars`.
    pub fn relating_only(&self, vars: impl IntoIterator<Item = Var>) -> Space {
        let mut related: Vec<Var> = vars.into_iter().collect();
        related.sort();
        self.derive(self.kind(), Some(related))
    }

    pub fn kind(&self) -> DomainKind {
        self.0.kind
    }

    pub fn variables(&self) -> &Variables {
        &self.0.shared.variables
    }

    /// The work done so far on states of this space and of those derived from it, by one thread.
    /// A step is about one statement applied to intervals.
    pub fn steps(&self) -> u64 {
        self.0.shared.steps.load(Ordering::Relaxed)
    }

    #[inline]
    pub(crate) fn count_steps(&self, steps: usize) {
        self.0
            .shared
            .steps
            .store(self.steps() + steps as u64, Ordering::Relaxed);
        STEPS_OF_THREAD.set(steps_of_thread() + steps as u64);
    }

    pub(crate) fn tables(&self) -> &Tables {
        &self.0.shared.tables
    }

    /// Whether states of the two spaces can be combined as they are.
    pub(crate) fn is_like(&self, other: &Space) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || self.kind() == other.kind()
                && self.variables().len() == other.variables().len()
                && self.0.related == other.0.related
    }

    /// Whether the two are derived from one space.
    pub(crate) fn has_variables_of(&self, other: &Space) -> bool {
        Arc::ptr_eq(&self.0.shared, &other.0.shared)
    }

    /// Whether every pack that is valid in `other` is valid in this space too.
    pub(crate) fn relates_all_of(&self, other: &Space) -> bool {
        self.kind() == other.kind() && self.0.related.is_none()
    }

    /// An extra variable, which holds the old value of `x` during an assignment such as
    /// `x = x + y`.
    pub(crate) fn scratch(&self) -> Var {
        Var(self.variables().len() as u32)
    }

    #[inline]
    pub(crate) fn declared(&self, var: Var) -> Interval {
        if var < self.scratch() {
            self.variables().range(var).into()
        } else {
            Interval::ALL
        }
    }

    pub(crate) fn sort(&self, var: Var) -> Sort {
        if var < self.scratch() {
            self.variables().sort(var)
        } else {
            Sort::Integer
        }
    }

    pub(crate) fn is_relational(&self) -> bool {
        self.kind() != DomainKind::Intervals
    }

    /// The domain that tracks `var`. Floats are related only by their order, for which octagons suffice.
    pub(crate) fn kind_of(&self, var: Var) -> DomainKind {
        let is_left_out =
            |related: &Vec<Var>| var < self.scratch() && related.binary_search(&var).is_err();
        if !self.is_relational() || self.0.related.as_ref().is_some_and(is_left_out) {
            return DomainKind::Intervals;
        }
        match self.sort(var) {
            Sort::Integer => self.kind(),
            Sort::Float => DomainKind::Octagons,
            Sort::Tag => DomainKind::Intervals,
        }
    }
}

impl fmt::Debug for Space {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(
            out,
            "{} over {} variables",
            self.kind().name(),
            self.variables().len()
        )
    }
}
