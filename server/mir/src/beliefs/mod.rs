//! What code shows that it believes of structures and variables, and the claims made from that.
//!
//! A belief is read off the syntax, and proves nothing. It only proposes an invariant.

mod claim;
mod polynomial;
mod slot;

use std::sync::Arc;

use loophead_c::Name;
use serde::{Deserialize, Serialize};

pub use self::claim::{Claim, Initial};
pub use self::polynomial::Polynomial;
pub use self::slot::{Holder, RecordName, Shape, Slot};

/// Those of one function or initialiser, each with roughly how many lines show it.
pub type Beliefs = Arc<[(Belief, u32)]>;

/// The slots of one belief lie in one object, or are all variables.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Belief {
    Stores(Slot, Provenance),
    /// `s->items = malloc(n * 4); s->cap = n;` gives `items` the bytes `4 * cap`.
    Allocates(Slot, Polynomial<Slot>),
    /// A static object starts with these values, and with zeros in its other slots.
    Starts(Vec<(Slot, Initial)>),
    /// `s->items[i]`, `*s->at` or `s->items + n`.
    Offsets(Slot),
    /// `s->items[i]`, where `i < s->used`. The limit counts elements.
    StaysBelow(Slot, Polynomial<Slot>),
    /// `s->items[s->head]`, with no test of `head`.
    IsIndexedBy(Slot, Polynomial<Slot>),
    /// `s->table[byte]`, where the index may be any number below this.
    Needs(Slot, i128),
    /// A `void *` is cast to a pointer to this many bytes. The type's name is given if every file
    /// that sees the slot can use it.
    IsCast(Slot, i128, Option<Name>),
    Compares(Slot, Slot),
    /// A test such as `s->selected < 0` takes it that the slot may have this value.
    Admits(Slot, i128),
    /// Such a structure is laid over a buffer, so no store need have given it its values.
    IsOverlaid(Holder),
    /// Its bytes are written as another type, where no check can follow them.
    IsPunned(Holder),
    /// An access or an assertion is safe if the claim holds.
    ReliesOn(Claim, Confidence),
}

/// Where a stored value comes from.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Provenance {
    /// Zero is also the null pointer.
    Constant(i128),
    Literal,
    /// An object of this many bytes.
    Object(i128),
    /// A new block whose size varies.
    Block,
    /// A parameter or a call's result, of which a contract can speak.
    Given,
    Memory,
    /// Arithmetic, as in `s->used++`.
    Computed,
}

/// How far a claim can be trusted where some writer is not shown to keep it.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub enum Confidence {
    /// Not at all.
    #[default]
    Guess,
    /// Only if that writer stores what it is given.
    Likely,
    /// The code that relies on it is wrong without it.
    Firm,
}

impl Belief {
    /// What it is about. `None` if it names nothing.
    pub fn holder(&self) -> Option<&Holder> {
        use Belief::*;
        Some(match self {
            Stores(slot, _)
            | Allocates(slot, _)
            | Offsets(slot)
            | StaysBelow(slot, _)
            | IsIndexedBy(slot, _)
            | Needs(slot, _)
            | IsCast(slot, ..)
            | Admits(slot, _)
            | Compares(slot, _) => &slot.holder,
            Starts(values) => &values.first()?.0.holder,
            IsOverlaid(holder) | IsPunned(holder) => holder,
            ReliesOn(claim, _) => claim.holder(),
        })
    }
}
