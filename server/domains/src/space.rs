//! What all states of one analysis share.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use loophead_ir::{Var, Variables};

/// The domains, weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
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

    pub fn from_name(name: &str) -> Option<DomainKind> {
        DomainKind::ALL.into_iter().find(|kind| kind.name() == name)
    }
}

/// The variables, the domain, and a count of the work done. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Space(Arc<Choice>);

#[derive(Debug)]
struct Choice {
    shared: Arc<Shared>,
    kind: DomainKind,
    /// Sorted. `None` stands for every variable.
    related: Option<Vec<Var>>,
}

#[derive(Debug)]
struct Shared {
    variables: Variables,
    steps: AtomicU64,
}

impl Space {
    pub fn new(variables: &Variables, kind: DomainKind) -> Space {
        let shared = Arc::new(Shared {
            variables: variables.clone(),
            steps: AtomicU64::new(0),
        });
        Space(Arc::new(Choice {
            shared,
            kind,
            related: None,
        }))
    }

    /// The same variables and step count in another domain, which may relate all variables.
    pub fn with_kind(&self, kind: DomainKind) -> Space {
        Space(Arc::new(Choice {
            shared: self.0.shared.clone(),
            kind,
            related: None,
        }))
    }

    /// The same domain and step count, keeping relations only among `vars`.
    pub fn relating_only(&self, vars: impl IntoIterator<Item = Var>) -> Space {
        let mut related: Vec<Var> = vars.into_iter().collect();
        related.sort();
        Space(Arc::new(Choice {
            shared: self.0.shared.clone(),
            kind: self.kind(),
            related: Some(related),
        }))
    }

    pub fn kind(&self) -> DomainKind {
        self.0.kind
    }

    pub fn variables(&self) -> &Variables {
        &self.0.shared.variables
    }

    /// The work done so far on states of this space and of those derived from it.
    /// A step is about one statement applied to intervals.
    pub fn steps(&self) -> u64 {
        self.0.shared.steps.load(Ordering::Relaxed)
    }
}
