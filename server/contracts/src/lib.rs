//! Internal: the one language in which functions and state are described.
//!
//! A [`Condition`] is a formula over [`Term`]s, such as `bytes(p) >= 4 * n`. Preconditions,
//! postconditions, calling contexts and invariants are all conditions.

mod access;
mod assumption;
mod condition;
mod contract;
mod effects;
mod hull;
mod promise;
pub mod stated;
mod symbol;
mod term;

pub use access::{AliasClass, Family, Member, Scalar, hull};
pub use assumption::{Assumption, AssumptionKind, Assumptions, Guarantee};
pub use condition::Condition;
pub use contract::{CheckKind, Contract, FailureCase, Precondition};
pub use effects::{
    Allocation, Destination, Effects, Field, Freed, ObjectUse, PointerEffects, Write,
};
pub use hull::Conjunction;
pub use promise::{Claim, Product, Promise};
pub use symbol::{Shared, StoredPointer, Symbol, UnitId};
pub use term::{AccessPath, ArrayField, Measure, Moment, Root, Term};
