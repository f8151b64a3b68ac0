//! What a proof or a fact takes for granted without proving it.

use std::collections::BTreeSet;

use crate::Symbol;
use loophead_c::{Name, Span};
use serde::{Deserialize, Serialize};

use crate::{Condition, Term};

/// More assumptions of one kind in one function than this are named together.
const MOST_NAMED: usize = 3;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Assumption {
    /// For an inferred contract, its owner, which may also be a variable or `struct list`.
    pub function: Symbol,
    pub kind: AssumptionKind,
    /// The code in that function. `None` stands for all of its kind there.
    pub span: Option<Span>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum AssumptionKind {
    /// An earlier access or division, which is not proved, is safe.
    Check,
    /// A signed operation does not overflow.
    Overflow,
    /// The same, where it only adds a small constant. Hints may assume this.
    Step,
    /// The same, where the code's own constants or loops are bound to make it overflow.
    DrivenOverflow,
    /// Another file's definition, which is not known to be linked, is the one in the program.
    Linked,
    /// The function's callers keep this inferred contract: `count(a) >= n`.
    Requires(Name),
    /// The function, or the pointer to one, keeps this inferred contract: `string(result)`.
    Ensures(Name),
    /// The writers of a structure or a variable keep this inferred contract: `used <= cap`.
    Invariant(Name),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Assumptions(BTreeSet<Assumption>);

impl Assumption {
    /// That the program has the project's definition of this function or variable.
    pub fn is_linked(definition: Symbol) -> Assumption {
        Assumption {
            function: definition,
            kind: AssumptionKind::Linked,
            span: None,
        }
    }
}

impl AssumptionKind {
    pub fn is_overflow(&self) -> bool {
        matches!(self, Self::Overflow | Self::Step | Self::DrivenOverflow)
    }
}

impl Assumptions {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Assumption> {
        self.0.iter()
    }

    pub fn has(&self, kind: AssumptionKind) -> bool {
        self.iter().any(|it| it.kind == kind)
    }

    pub fn are_all(&self, kind: AssumptionKind) -> bool {
        self.iter().all(|it| it.kind == kind)
    }

    pub fn add(&mut self, new: &Assumption) {
        let all = Assumption {
            span: None,
            ..new.clone()
        };
        if !self.0.contains(&all) && self.0.insert(new.clone()) {
            let is_alike = |it: &Assumption| (&it.function, &it.kind) == (&all.function, &all.kind);
            if new.span.is_none() || self.iter().filter(|it| is_alike(it)).count() > MOST_NAMED {
                self.0.retain(|it| !is_alike(it));
                self.0.insert(all);
            }
        }
    }

    pub fn unite(&mut self, other: &Assumptions) {
        other.iter().for_each(|it| self.add(it));
    }
}

impl<'a> FromIterator<&'a Assumption> for Assumptions {
    fn from_iter<All: IntoIterator<Item = &'a Assumption>>(all: All) -> Assumptions {
        let mut set = Assumptions::default();
        all.into_iter().for_each(|it| set.add(it));
        set
    }
}

/// A fact that passes from one function to another: a postcondition, a calling context or an
/// invariant. Part of it may hold only under assumptions.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Guarantee {
    /// Holds in every execution.
    pub sure: Condition,
    /// A stronger condition, and what it takes for granted.
    pub provided: Option<(Condition, Assumptions)>,
}

impl From<Condition> for Guarantee {
    fn from(sure: Condition) -> Guarantee {
        Guarantee {
            sure,
            provided: None,
        }
    }
}

impl Guarantee {
    /// `assumes` is asked for only if `strongest` adds to `sure`. A condition that is false only under
    /// assumptions is left out, since it would hide all the code that relies on it.
    pub fn new(
        sure: Condition,
        strongest: Condition,
        assumes: impl FnOnce() -> Assumptions,
    ) -> Guarantee {
        let adds =
            strongest != sure && !strongest.is_true() && strongest != Condition::constant(false);
        let provided = adds.then(|| (strongest, assumes()));
        Guarantee {
            sure,
            provided: provided.filter(|it| !it.1.is_empty()),
        }
    }

    pub fn strongest(&self) -> &Condition {
        self.provided.as_ref().map_or(&self.sure, |it| &it.0)
    }

    pub fn assumes(&self) -> impl Iterator<Item = &Assumption> {
        self.provided.iter().flat_map(|it| it.1.iter())
    }

    /// The terms that it mentions, each once.
    pub fn terms(&self) -> impl Iterator<Item = &Term> + Clone {
        let sure = self.sure.terms();
        let further = self.strongest().terms().iter();
        sure.iter().chain(further.filter(|it| !sure.contains(it)))
    }

    /// What holds wherever either does. Both are conjunctions over `terms`.
    pub fn hull(&self, other: &Guarantee, terms: &[Term]) -> Guarantee {
        let sure = self.sure.hull(&other.sure, terms);
        if self.provided.is_none() && other.provided.is_none() {
            return sure.into();
        }
        let strongest = self.strongest().hull(other.strongest(), terms);
        Guarantee::new(sure, strongest, || {
            self.assumes().chain(other.assumes()).collect()
        })
    }
}
