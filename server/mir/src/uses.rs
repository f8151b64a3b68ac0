//! What a function or an initialiser does with the program's names, by its syntax alone.

use std::collections::{BTreeMap, BTreeSet};

use loophead_c::RecordKey;

use crate::{Flows, Member, StoredPointer, Symbol};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Uses {
    pub called: BTreeSet<Symbol>,
    /// Functions and variables whose address is taken, or that code not understood mentions.
    /// Indexing an array does not take its address; passing it does.
    pub addressed: BTreeSet<Symbol>,
    /// Functions whose address is taken in more than one place.
    pub addressed_again: BTreeSet<Symbol>,
    pub read: BTreeSet<Symbol>,
    pub written: BTreeSet<Symbol>,
    pub pointers: BTreeMap<StoredPointer, PointerUses>,
    /// The structure types that this `.c` file defines, and whose integer fields are assigned by
    /// name.
    pub private_records: BTreeSet<RecordKey>,
    /// Structure types whose fields can have no invariant, because their objects may get content
    /// other than by assignment to fields, copying and zeroing: through a cast, a union, or as an
    /// uninitialised array.
    pub spoiled_records: BTreeSet<RecordKey>,
    /// The spoiled types whose pointer fields have been followed, to spoil what they lead to as
    /// well.
    pub(crate) exposed_records: BTreeSet<RecordKey>,
    /// The structure types from headers whose integer fields are used. One may have the same key as
    /// a type that a `.c` file defines with the same tag or members, which is then not private to
    /// it.
    pub header_records: BTreeSet<RecordKey>,
    pub addressed_members: BTreeSet<Member>,
    pub hazards: crate::Hazards,
    pub calls_through_pointer: bool,
    pub flows: Flows,
    /// Some of the code was not understood, and may write any field.
    pub has_gaps: bool,
    pub team: TeamUses,
}

/// What a function does in the regions that a team of OpenMP's threads runs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct TeamUses {
    pub has_region: bool,
    /// The functions that it calls there, or takes the address of.
    pub functions: BTreeSet<Symbol>,
    pub calls_through_pointer: bool,
    /// It has a directive that is meant for a team which a caller starts.
    pub is_orphaned: bool,
}

bitflags::bitflags! {
    /// What code does with a pointer that is kept in memory, such as `s->next`.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct PointerUses: u8 {
        /// `s->next++`.
        const MOVED = 1;
        /// `s->next = a + n`.
        const COMPUTED = 1 << 1;
        /// `*s->next`.
        const DEREFERENCED = 1 << 2;
        /// `s->next[i]`.
        const INDEXED = 1 << 3;
        /// `f(s->next)`, `return s->next` or `t->last = s->next`.
        const PASSED_ON = 1 << 4;
        /// `p < s->next`.
        const COMPARED = 1 << 5;
        /// It is assigned, and points at a structure or an array.
        const TO_RECORD = 1 << 6;
    }
}
