//! What a function or an initialiser does with the program's names, by its syntax alone.

use std::collections::BTreeSet;

use loophead_c::RecordKey;

use crate::{Member, StoredPointer, Symbol};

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
    /// The pointers in memory that it moves, as in `s->next++`.
    pub moved: BTreeSet<StoredPointer>,
    /// Structure types of the opened file with fields that are assigned by name.
    pub private_records: BTreeSet<RecordKey>,
    /// Structure types whose objects may get their content in other ways than by assignment to
    /// fields, copying and zeroing: through a cast, a union, or as an uninitialised array.
    pub spoiled_records: BTreeSet<RecordKey>,
    /// The types that are spoiled together with all that their pointers lead to.
    pub(crate) exposed_records: BTreeSet<RecordKey>,
    /// Structure types of headers with integer fields that are used. One may have the key of another
    /// type, which a `.c` file defines with the same tag or the same members.
    pub header_records: BTreeSet<RecordKey>,
    pub addressed_members: BTreeSet<Member>,
    pub calls_through_pointer: bool,
    /// Some of the code was not understood, and may write any field.
    pub has_gaps: bool,
}
