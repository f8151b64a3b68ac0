//! What a call may read and write (mod/ref).

use std::collections::BTreeSet;

use loophead_mir::{AliasClass, Symbol};

/// What a call may change.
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
    /// The half-open range of byte offsets that is written, if it is constant.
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
