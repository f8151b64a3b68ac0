//! The numbers that a condition speaks of.

use std::sync::Arc;

use crate::{AliasClass, Member, Scalar, Symbol};
use loophead_ir::Range;
use serde::{Deserialize, Serialize};

/// An object that both a function and its caller can name.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Root {
    Global(Symbol),
    /// What the pointer led to on entry (for the result, on return). Offset 0 is where it pointed.
    Pointee(Arc<AccessPath>),
    /// In a structure's invariant: the object that it is about.
    Object,
}

/// A scalar that both a function and its caller can name: `n`, `result`, `p->next->len`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum AccessPath {
    Parameter(u32, Scalar),
    Result(Scalar),
    Memory {
        root: Root,
        offset: i128,
        scalar: Scalar,
        class: AliasClass,
    },
    /// In an invariant: the variable or field that it is about.
    Subject,
    /// A pointer to a part of an object, as the array in `string(s->name)` is.
    Address {
        root: Root,
        offset: i128,
        array: Option<ArrayField>,
    },
    /// The `k` of `all(k, 0, n, p[k] < 16)`. A condition that mentions it holds for every value.
    Index,
    /// `array[k]`, or a field of it, for that `k`.
    Element {
        array: Arc<AccessPath>,
        stride: i128,
        offset: i128,
        scalar: Scalar,
        class: AliasClass,
    },
    /// Two pointers, for [`Measure::AreSeparate`].
    Pair(Arc<[AccessPath; 2]>),
}

/// A field that is an array, and so must not be overrun into its neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ArrayField {
    pub member: Member,
    pub bytes: i128,
    pub is_last: bool,
}

/// What a term says of its scalar. All but the first describe a pointer, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Measure {
    Value,
    /// Zero for a null pointer.
    Address,
    /// How much of its object lies before it.
    BytesBefore,
    /// How much of its object lies from it to the end.
    Bytes,
    /// For a result that lies in an argument's object: its distance from that argument.
    Offset,
    /// The distance to the first NUL.
    Strlen,
    /// 1 for a null pointer, and else 0.
    IsNull,
    /// 1 if the pointers lead to different objects, and else 0.
    AreSeparate,
    /// 1 if no number or pointer that is wider than a byte overlaps its string, and else 0.
    IsText,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Moment {
    Entry,
    Return,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Term {
    pub measure: Measure,
    pub path: AccessPath,
    pub moment: Moment,
}

impl AccessPath {
    /// Visits this path and those that it is reached through, outermost first.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a AccessPath)) {
        visit(self);
        match self {
            AccessPath::Memory { root, .. } | AccessPath::Address { root, .. } => {
                if let Root::Pointee(pointer) = root {
                    pointer.walk(visit);
                }
            }
            AccessPath::Element { array, .. } => array.walk(visit),
            AccessPath::Pair(pair) => pair.iter().for_each(|it| it.walk(visit)),
            _ => {}
        }
    }

    /// The object that it lies in or points into, with no further pointer followed, and the bytes of
    /// that object which it speaks of.
    pub fn extent(&self) -> Option<(&Root, (i128, i128))> {
        match self {
            AccessPath::Memory {
                root,
                offset,
                scalar,
                ..
            } => Some((root, (*offset, offset + scalar.bytes()))),
            AccessPath::Address {
                root,
                offset,
                array,
            } => Some((
                root,
                (*offset, array.map_or(i128::MAX, |it| offset + it.bytes)),
            )),
            _ => None,
        }
    }
}

impl Term {
    /// The value of an invariant's subject.
    pub const SUBJECT: Term = Term::on_entry(Measure::Value, AccessPath::Subject);

    pub const fn on_entry(measure: Measure, path: AccessPath) -> Term {
        Term {
            measure,
            path,
            moment: Moment::Entry,
        }
    }

    pub fn on_return(measure: Measure, path: AccessPath) -> Term {
        Term {
            measure,
            path,
            moment: Moment::Return,
        }
    }

    /// Whether it measures a pointer's object.
    pub fn is_extent(&self) -> bool {
        matches!(self.measure, Measure::Bytes | Measure::BytesBefore)
    }

    /// Whether it is 1 where one object does not overlap some other.
    pub fn is_separation(&self) -> bool {
        matches!(self.measure, Measure::AreSeparate | Measure::IsText)
    }

    pub fn is_parameter(&self, measure: Measure) -> bool {
        self.measure == measure && matches!(self.path, AccessPath::Parameter(..))
    }

    pub fn is_result(&self, measure: Measure) -> bool {
        self.measure == measure && matches!(self.path, AccessPath::Result(_))
    }

    fn scalar(&self) -> Option<Scalar> {
        match self.path {
            AccessPath::Parameter(_, scalar)
            | AccessPath::Result(scalar)
            | AccessPath::Memory { scalar, .. }
            | AccessPath::Element { scalar, .. } => Some(scalar),
            _ => None,
        }
    }

    /// For a scalar's value: the range of its type.
    pub fn declared_range(&self) -> Option<Range> {
        Some(
            self.scalar()
                .filter(|_| self.measure == Measure::Value)?
                .range(),
        )
    }

    /// Whether sums with other terms mean something, as they do not for a float or an address.
    pub fn is_integer(&self) -> bool {
        match self.measure {
            Measure::Value => self.scalar().is_none_or(Scalar::is_integer),
            measure => measure != Measure::Address,
        }
    }
}
