//! What lowering asks about the rest of the program, and the terms in which functions describe
//! themselves to their callers.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_c::{Linkage, Name};
use loophead_ir::{Cond, Range};

use crate::{AliasClass, CheckKey, CheckKind, Constants, Flow, Member, Scalar};

/// A function or a variable with static storage, named uniquely in the whole program.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol {
    pub name: Name,
    /// The number of the unit that a `static` name belongs to.
    pub unit: Option<u32>,
}

impl Symbol {
    pub fn new(name: &Name, linkage: Linkage, unit: u32) -> Symbol {
        Symbol {
            name: name.clone(),
            unit: (linkage == Linkage::Internal).then_some(unit),
        }
    }
}

/// The rest of the program. Each default is the answer that is always sound.
pub trait World {
    /// `None` for a function whose body is not seen. A library model may then stand for it.
    fn summary(&self, _function: &Symbol) -> Option<Arc<Summary>> {
        None
    }

    fn global(&self, _variable: &Symbol) -> GlobalFacts {
        GlobalFacts::default()
    }

    /// Whether code in sight moves the pointer, perhaps to the end of its object.
    fn is_moved(&self, _pointer: &StoredPointer) -> bool {
        true
    }

    /// A range that holds whenever the state is read afresh. Where there is one,
    /// [`crate::Lowered::stores`] lists the values that must stay inside it.
    fn invariant(&self, _state: &Shared) -> Option<Range> {
        None
    }

    /// Whether [`crate::Lowered::shared_accesses`] is wanted, and `is_racy` may be true.
    fn has_threads(&self) -> bool {
        false
    }

    /// Whether another thread or a signal handler may change the state between any two reads.
    /// If not, it is still forgotten at each lock, unlock and unknown call.
    fn is_racy(&self, _state: &Shared) -> bool {
        false
    }

    /// Whether other code may read the state at any moment, so that each store must keep its invariant.
    fn is_watched(&self, _state: &Shared) -> bool {
        false
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct GlobalFacts {
    /// Its content, if nothing ever changes it.
    pub constant: Option<Arc<Constants>>,
    /// No pointer leads to it, so only code that names it can change it.
    pub hidden: bool,
    /// Its size in bytes, where another unit knows more than the declaration in this one.
    pub size: Option<u64>,
}

/// State that outlives a call.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Shared {
    /// A variable, all the elements of an array, or one field in all of them.
    Global(Symbol, Option<Member>),
    /// A field, in every object of its structure type.
    Member(Member),
    /// Whatever a pointer leads to that is not accessed as a field.
    Memory,
}

/// A pointer that is kept in state that outlives a call.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StoredPointer {
    pub state: Shared,
    /// The size of what it points at, which tells apart some of those in [`Shared::Memory`].
    pub element_size: i128,
}

/// An object that both a function and its caller can name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Root {
    Global(Symbol),
    /// What the pointer led to on entry (for the result, on return). Offset 0 is where it pointed.
    Pointee(Arc<Slot>),
}

/// A scalar that both a function and its caller can name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    Parameter(u32, Scalar),
    Result(Scalar),
    Memory {
        root: Root,
        offset: i128,
        scalar: Scalar,
        class: AliasClass,
    },
}

/// A number that describes a slot. All but the first describe a pointer, in bytes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Quantity {
    Value(Slot),
    /// Zero for a null pointer.
    Address(Slot),
    /// How much of its object lies before it.
    RoomBefore(Slot),
    RoomAfter(Slot),
    /// The distance to the first NUL.
    StringLength(Slot),
}

impl Quantity {
    pub fn slot(&self) -> &Slot {
        let (Quantity::Value(slot)
        | Quantity::Address(slot)
        | Quantity::RoomBefore(slot)
        | Quantity::RoomAfter(slot)
        | Quantity::StringLength(slot)) = self;
        slot
    }
}

/// What a call may change. Lowering finds this by itself.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Effects {
    /// It may run code that is not seen, or synchronise with other threads.
    pub anything: bool,
    pub reads_memory: bool,
    pub writes: BTreeSet<Write>,
    /// The pointer parameters that it neither stores, returns, nor passes to code that is not seen.
    pub borrows: BTreeSet<u32>,
    /// It may unlock a mutex that its caller holds.
    pub unlocks: bool,
}

impl Effects {
    /// What must be assumed of a function that has not been lowered yet.
    pub fn unknown() -> Effects {
        Effects {
            anything: true,
            reads_memory: true,
            ..Effects::default()
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Write {
    pub to: Destination,
    /// The bytes from the first to before the second, where they are constant.
    pub bytes: Option<(i128, i128)>,
    pub class: AliasClass,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Destination {
    Global(Symbol),
    /// The object that this parameter points into.
    Parameter(u32),
    /// Anything that some pointer leads to.
    Elsewhere,
}

/// All that a caller knows of a function.
///
/// In its conditions, `Var(n)` stands for the `n`th of `inputs` followed by `outputs`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Summary {
    pub effects: Effects,
    /// Values on entry. Each call observes them: see [`crate::CallInfo::inputs`].
    pub inputs: Vec<Quantity>,
    /// Values on return.
    pub outputs: Vec<Quantity>,
    /// Holds on return. False if the function never returns.
    pub ensures: Cond,
    /// Its own code may end the program, in more cases than `ensures` rules out.
    pub may_stop: bool,
    /// Each becomes a check in the caller, unless the body is copied there.
    pub requires: Vec<Requirement>,
    pub inline: Option<Inline>,
}

/// A condition on entry under which one of a function's checks holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Requirement {
    pub check: CheckKey,
    pub kind: CheckKind,
    pub holds: Cond,
    /// For each way to break it: what makes the check fail, apart from what it takes to get there.
    pub causes: Vec<Cond>,
}

/// The body of a small function, to be copied into its callers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Inline {
    /// From [`crate::Lowered::inlinable`].
    pub body: Arc<Flow>,
    /// Checks that hold for any caller, and need no copy.
    pub settled: BTreeSet<CheckKey>,
}
