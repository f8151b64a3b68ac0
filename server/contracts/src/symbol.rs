//! Names that mean the same in every function of a project.

use loophead_c::{Linkage, Name};
use serde::{Deserialize, Serialize};

use crate::Member;

/// Names a translation unit, whatever other files the project has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct UnitId(pub u64);

/// A function or a variable with static storage, named uniquely in the whole program.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Symbol {
    pub name: Name,
    /// The unit that a `static` name belongs to.
    pub unit: Option<UnitId>,
}

impl Symbol {
    pub fn external(name: &Name) -> Symbol {
        Symbol {
            name: name.clone(),
            unit: None,
        }
    }

    pub fn new(name: &Name, linkage: Linkage, unit: UnitId) -> Symbol {
        Symbol {
            name: name.clone(),
            unit: (linkage == Linkage::Internal).then_some(unit),
        }
    }
}

/// State that outlives a call.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Shared {
    /// A variable, all the elements of an array, or one field in all of them.
    Global(Symbol, Option<Member>),
    /// A field, in every object of its structure type.
    Member(Member),
    /// Whatever a pointer leads to that is not accessed as a field.
    Memory,
}

/// A pointer that is kept in state that outlives a call.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct StoredPointer {
    pub state: Shared,
    /// The size of what it points at. In [`Shared::Memory`], this tells a `char *` from an `int *`.
    pub element_size: i128,
}
