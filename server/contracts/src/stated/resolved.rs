//! Stated contracts with their names resolved.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_c::{AnnotationId, Name};
use loophead_ir::{BinaryOp, Comparison, Cond, Expr, Var};
use serde::{Deserialize, Serialize};

use crate::{AccessPath, Condition, Measure, Root, Write};

/// What a message says of a contract, and how it finds it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Quote {
    pub annotation: AnnotationId,
    /// `clear`, or `struct list`.
    pub owner: Name,
    /// As it was written: `counted_by(cap)`.
    pub text: Arc<str>,
    /// In the language of contracts: `count(mem) >= cap`.
    pub condition: Arc<str>,
}

/// One of the conditions that `&&` joins in a clause. Each is checked by itself, so that an alarm
/// quotes the one that is broken.
///
/// A term's moment applies to its whole path: on return, `l->items` is the pointer that `l` then holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Conjunct {
    pub holds: Condition,
    pub quote: Arc<Quote>,
    /// It comes from a plain `a[n]`, which promises nothing, so what leans on it is conditional.
    pub is_customary: bool,
    pub basis: Basis,
    /// The paths in it that may change between any two reads.
    pub volatile: Vec<AccessPath>,
}

/// Why a conjunct is taken to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Basis {
    Stated,
    /// It is inferred, and every function that could break it keeps it.
    Proved,
    /// It is inferred, and what leans on it is conditional.
    Believed,
}

/// All that the declarations of a function, or of a pointer to one, state.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct FunctionContract {
    pub requires: Vec<Arc<Conjunct>>,
    pub ensures: Vec<Arc<Conjunct>>,
    /// The parameters that are outside input. `None` stands for the result.
    pub inputs: BTreeSet<Option<u32>>,
    /// All that it may write, if that is stated, and the first clause that says so.
    pub writes: Option<(BTreeSet<Write>, Arc<Quote>)>,
    /// The parameters that it frees, each with whether it always does.
    pub frees: BTreeSet<(u32, bool)>,
    /// Its result is null or a new block, of the size that this one of `ensures` gives.
    pub allocates: Option<Arc<Conjunct>>,
}

/// The stated invariant of a structure type, or of some variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Invariant {
    /// The size of the structure.
    pub bytes: Option<i128>,
    pub conjuncts: Vec<Arc<Conjunct>>,
}

/// The least room that a conjunct gives a pointer.
pub struct StatedSize<'a> {
    pub pointer: &'a AccessPath,
    /// Over the conjunct's terms.
    pub bytes: &'a Expr,
}

impl Conjunct {
    /// Whether it says the same as `other`, and as firmly.
    pub fn implies(&self, other: &Conjunct) -> bool {
        self.holds == other.holds && self.is_customary <= other.is_customary
    }

    /// Whether some path in it, or one that such a path is reached through, `is_chosen`.
    pub fn mentions(&self, is_chosen: impl Fn(&AccessPath) -> bool) -> bool {
        let mut found = false;
        for term in self.holds.terms() {
            term.path.walk(&mut |path| found |= is_chosen(path));
        }
        found
    }

    /// Whether it speaks of any of these bytes of `root`.
    pub fn bears_on(&self, root: &Root, (start, end): (i128, i128)) -> bool {
        self.mentions(|path| {
            let extent = path.extent().filter(|it| it.0 == root);
            extent.is_some_and(|(_, own)| own.0 < end && start < own.1)
        })
    }

    /// Whether it speaks of the elements of an array.
    pub fn is_quantified(&self) -> bool {
        self.mentions(|path| *path == AccessPath::Index)
    }

    /// The path of the term that `value` is, if that has this measure.
    fn measured(&self, value: &Expr, measure: Measure) -> Option<&AccessPath> {
        let term = &self.holds.terms()[value.as_var()?.index()];
        (term.measure == measure).then_some(&term.path)
    }

    /// For `p == 0 || rest`: the pointer, and the rest.
    pub fn unless_null(&self) -> Option<(&AccessPath, &Cond)> {
        let Cond::Or(parts) = self.holds.formula() else {
            return None;
        };
        let null_pointer = |part: &Cond| match part {
            Cond::Compare(Comparison::NotEqual, sides) if sides.1 == Expr::ZERO => {
                self.measured(&sides.0, Measure::IsNull)
            }
            _ => None,
        };
        let [first, second] = parts.as_array()?;
        let mut orders = [(first, second), (second, first)].into_iter();
        orders.find_map(|(test, rest)| Some((null_pointer(test)?, rest)))
    }

    /// The pairs of pointers that it puts in one object, as `p <= end` does, unless one is null.
    pub fn ranges(&self) -> impl Iterator<Item = [&AccessPath; 2]> {
        let whole = self.unless_null().map_or(self.holds.formula(), |it| it.1);
        whole.conjuncts().iter().filter_map(|part| {
            let Cond::Compare(Comparison::Equal, sides) = part else {
                return None;
            };
            let Expr::Binary(BinaryOp::Sub, before) = &sides.1 else {
                return None;
            };
            let [high, low] =
                [&before.0, &before.1].map(|it| self.measured(it, Measure::BytesBefore));
            Some([low?, high?])
        })
    }

    /// Whether it states how far a chosen pointer may go, which replaces C's custom of one object.
    pub fn bounds(&self, is_chosen: impl Fn(&AccessPath) -> bool) -> bool {
        let mut pointers = self
            .ranges()
            .flatten()
            .chain(self.size().map(|it| it.pointer));
        !self.is_customary && self.basis == Basis::Stated && pointers.any(is_chosen)
    }

    /// The pointer whose size it states, or that it states to be a string.
    pub fn buffer(&self) -> Option<&AccessPath> {
        let string = self
            .holds
            .terms()
            .iter()
            .find(|it| it.measure == Measure::Strlen);
        self.size()
            .map(|it| it.pointer)
            .or(string.map(|it| &it.path))
    }

    /// Whether it speaks of where its object lies or how large that is, which a copy does not inherit.
    pub fn depends_on_place(&self) -> bool {
        self.holds
            .terms()
            .iter()
            .any(|term| match (&term.path, term.measure) {
                (_, Measure::Strlen) => false,
                (AccessPath::Address { array, .. }, Measure::Bytes) => {
                    array.is_none_or(|it| it.is_last)
                }
                (path, _) => matches!(path, AccessPath::Address { .. }),
            })
    }

    /// The size in `count(p) >= n`, or in `p == 0 || count(p) >= n`.
    pub fn size(&self) -> Option<StatedSize<'_>> {
        let (nullable, bound) = self.unless_null().unzip();
        let bound = bound.unwrap_or(self.holds.formula());
        bound.conjuncts().iter().find_map(|part| {
            let Cond::Compare(Comparison::LessOrEqual, sides) = part else {
                return None;
            };
            let pointer = self.measured(&sides.1, Measure::Bytes)?;
            let is_extent = |var: Var| self.holds.terms()[var.index()].is_extent();
            (nullable.is_none_or(|it| it == pointer) && !sides.0.any_var(is_extent)).then_some(
                StatedSize {
                    pointer,
                    bytes: &sides.0,
                },
            )
        })
    }
}

impl FunctionContract {
    /// Whether it states how much the parameter points at.
    pub fn counts(&self, parameter: u32) -> bool {
        let is_it =
            |it: &AccessPath| matches!(it, AccessPath::Parameter(own, _) if *own == parameter);
        self.requires.iter().any(|it| it.bounds(is_it))
    }

    pub fn speaks_of_result(&self) -> bool {
        let is_result = |it: &AccessPath| matches!(it, AccessPath::Result(_));
        self.ensures.iter().any(|it| it.mentions(is_result))
    }

    /// The parameter whose object the result points into. Of `start <= result && result <= end`, it is
    /// `start`.
    pub fn result_lies_with(&self) -> Option<u32> {
        let ranges = self.ensures.iter().flat_map(|it| it.ranges());
        let partners = ranges.filter_map(|range| match range {
            [AccessPath::Parameter(index, _), AccessPath::Result(_)] => Some((0, *index)),
            [AccessPath::Result(_), AccessPath::Parameter(index, _)] => Some((1, *index)),
            _ => None,
        });
        Some(partners.min()?.1)
    }

    /// Adds the conditions and inputs of another declaration of the function.
    pub fn absorb(&mut self, other: &FunctionContract) {
        for (own, more) in [
            (&mut self.requires, &other.requires),
            (&mut self.ensures, &other.ensures),
        ] {
            for conjunct in more {
                if !own.iter().any(|it| it.implies(conjunct)) {
                    own.retain(|it| !conjunct.implies(it));
                    own.push(conjunct.clone());
                }
            }
        }
        self.inputs.extend(&other.inputs);
    }
}
