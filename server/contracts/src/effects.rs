//! What a call may read and write (mod/ref).

use std::collections::{BTreeMap, BTreeSet};

use loophead_c::AnnotationId;
use loophead_ir::Expr;

use crate::{AliasClass, Scalar, Symbol};
use serde::{Deserialize, Serialize};

/// What a call may change.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Effects {
    /// It may run code that is not seen, or synchronise with other threads.
    pub anything: bool,
    /// It may do so on a path that never returns, which changes nothing for the code after the call.
    pub anything_before_stopping: bool,
    pub reads_memory: bool,
    pub writes: BTreeSet<Write>,
    /// The pointer parameters that it neither stores, returns, nor passes to code that is not seen.
    pub borrows: BTreeSet<u32>,
    /// It may unlock a mutex that its caller holds.
    pub unlocks: bool,
    pub pointers: PointerEffects,
    /// The stated invariants that it takes to hold on entry, each with the parameter that points at
    /// the object, if one does.
    pub relies_on: BTreeSet<(AnnotationId, Option<u32>)>,
}

/// What a function takes for granted of its pointers' objects, and whose lives it ends. A type is
/// named by the size of its elements, and 0 stands for any.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct PointerEffects {
    /// The function was not analysed, so it may use any argument as its type allows.
    pub are_unknown: bool,
    /// How many parameters it declares. Any further argument is read by `va_arg`.
    pub parameters: u32,
    /// By parameter: the part of its object that is accessed with no check.
    pub uses: BTreeMap<u32, ObjectUse>,
    /// Its result is not checked to point at a whole object.
    pub may_return_the_end: bool,
    /// The parameters through which it accesses memory.
    pub accesses: BTreeSet<u32>,
    /// The types that it accesses through other pointers than its parameters.
    /// Each comes with the field that held the pointer, if that is known.
    pub follows: BTreeSet<(i128, Option<Field>)>,
    /// The parameters that it stores in memory that outlasts the call, each with the type that it
    /// stores it as.
    pub keeps: BTreeSet<(u32, i128)>,
    /// The types of the other pointers from outside that it stores there.
    pub copies: BTreeSet<i128>,
    /// The parameters whose objects its result may lead into, each with the result's type.
    pub returns: BTreeSet<(u32, i128)>,
    pub frees: BTreeSet<Freed>,
    pub always_frees: BTreeSet<u32>,
    /// The parameters such as `char **out` through which it may read before it has stored.
    pub reads_first: BTreeSet<u32>,
    /// Those through which it may not store, each with the results that it then gives, if known.
    pub leaves_unset: BTreeMap<u32, Option<BTreeSet<i128>>>,
    pub allocates: Option<Allocation>,
    /// Its result is null, or lies in the object of this parameter.
    pub result_lies_with: Option<u32>,
}

/// The result is null, or the start of a new block to which no other pointer leads.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Allocation {
    /// Its bytes, where `Var(n)` is the `n`th parameter, and the parameters' types.
    pub size: Option<(Expr, Vec<Option<Scalar>>)>,
    pub is_zeroed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ObjectUse {
    /// Counted from where the pointer points.
    pub bytes: i128,
    pub element_size: i128,
    /// No test of a count or of an end guards the use.
    pub is_sure: bool,
}

/// A pointer in the object that a parameter points at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Field {
    pub parameter: u32,
    pub offset: i128,
    pub class: AliasClass,
}

/// An object whose life a call may end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Freed {
    Parameter(u32),
    /// Any that has this type and that some pointer in memory leads to.
    Elsewhere(i128),
    /// The same, but the pointer in this field leads to none of them on return.
    Replaced {
        size: i128,
        field: Field,
        /// It is only the object that this pointer led to on entry.
        is_original: bool,
    },
}

impl ObjectUse {
    pub fn join(self, other: ObjectUse) -> ObjectUse {
        ObjectUse {
            bytes: self.bytes.max(other.bytes),
            element_size: self.element_size.max(other.element_size),
            is_sure: self.is_sure || other.is_sure,
        }
    }
}

impl PointerEffects {
    pub fn add_use(&mut self, parameter: u32, new: ObjectUse) {
        let known = self.uses.entry(parameter).or_insert(new);
        *known = known.join(new);
    }

    pub fn leave_unset(&mut self, parameter: u32, results: Option<BTreeSet<i128>>) {
        let known = self
            .leaves_unset
            .entry(parameter)
            .or_insert(results.clone());
        // A recursion such as `return f(out) + 1` would add a result in each round.
        let all = known.take().zip(results).map(|(old, new)| &old | &new);
        *known = all.filter(|it| it.len() <= 16);
    }

    /// Takes in what one more round of a recursion does.
    pub fn absorb(&mut self, more: &PointerEffects) {
        more.uses.iter().for_each(|it| self.add_use(*it.0, *it.1));
        self.may_return_the_end |= more.may_return_the_end;
        self.accesses.extend(&more.accesses);
        // A recursion such as `walk(p + 1)` would add a field in each round.
        self.follows
            .extend(more.follows.iter().map(|it| (it.0, None)));
        self.keeps.extend(&more.keeps);
        self.reads_first.extend(&more.reads_first);
        for (parameter, results) in &more.leaves_unset {
            self.leave_unset(*parameter, results.clone());
        }
        self.copies.extend(&more.copies);
        self.returns.extend(&more.returns);
        self.frees.extend(more.frees.iter().map(|it| match *it {
            Freed::Replaced { size, .. } => Freed::Elsewhere(size),
            other => other,
        }));
    }
}

impl Effects {
    /// Whether it may write before where the parameter points, as after `container_of`.
    pub fn writes_before(&self, parameter: u32) -> bool {
        let mut through = self
            .writes
            .iter()
            .filter(|it| it.to == Destination::Parameter(parameter));
        through.any(|it| it.bytes.is_some_and(|it| it.0 < 0))
    }

    /// What must be assumed of a function that has not been lowered yet.
    pub fn unknown() -> Effects {
        Effects {
            anything: true,
            reads_memory: true,
            pointers: PointerEffects {
                are_unknown: true,
                ..PointerEffects::default()
            },
            ..Effects::default()
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Write {
    pub to: Destination,
    /// The half-open range of byte offsets that is written, if it is constant.
    pub bytes: Option<(i128, i128)>,
    pub class: AliasClass,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Destination {
    Global(Symbol),
    /// The object that this parameter points into.
    Parameter(u32),
    /// Anything that some pointer leads to.
    Elsewhere,
}
