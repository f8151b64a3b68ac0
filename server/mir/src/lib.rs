//! Internal: typed C to MIR, which is blocks of loads, stores and calls.
//!
//! [`Mir::of`] settles what C means: control flow, conversions and order of evaluation. It depends
//! on nothing but the function itself, and leaves open what memory holds and what callees do.

mod beliefs;
mod body;
mod build;
mod code;
mod constants;
mod flows;
mod hazards;
mod source;
mod uses;

pub use beliefs::*;
pub use body::*;
pub use build::{
    ClaimResolver, InitialValue, Mistake, contract_mistakes, declarer, doubts_in_initialisers,
    is_handle,
};
pub use code::Code;
pub use constants::{Constants, Item};
pub use flows::{Buffer, Callee, Flows, PointerCall, Returns, Signature, Source};
pub use hazards::Hazards;
pub use loophead_contracts::{
    AliasClass, CheckKind, Family, Member, Scalar, Shared, StoredPointer, Symbol, UnitId, hull,
};
pub use source::{Declared, Gap, Location, Operation, contains};
pub use uses::{PointerUses, TeamUses, Uses};
