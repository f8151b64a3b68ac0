//! Structures and unions.

use crate::{Annotations, Name, Type};
use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock, Weak};

use serde::{Deserialize, Serialize};

/// A structure or union type. Two of them are equal if their keys are.
pub struct Record {
    pub key: RecordKey,
    pub tag: Option<Name>,
    pub is_union: bool,
    pub(crate) completion: OnceLock<Completion>,
}

/// Identifies a record across units and edits. It is a hash of the tag, or of the identifiers
/// between the braces if there is no tag. Different local types with one tag share a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct RecordKey(pub u64);

pub(crate) struct Completion {
    pub size: Option<u64>,
    pub alignment: u32,
    /// This is weak because a member's type may point back at the record. The unit or the body owns
    /// the definition.
    pub definition: Weak<RecordDefinition>,
}

#[derive(Debug)]
pub struct RecordDefinition {
    /// The fields are in order. Unnamed bit-fields are left out, and an anonymous member is a field
    /// with no name.
    pub fields: Vec<Arc<Field>>,
    /// Its invariants and inputs, in terms of the fields' names.
    pub annotations: Annotations,
    /// `struct list`, or with no tag the first name that is declared with it.
    pub name: Option<Name>,
    pub in_system_header: bool,
    /// The record is defined in the main file, and not in a header that other files may share.
    pub in_main_file: bool,
    /// The file that holds the definition.
    pub file: Arc<std::path::Path>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Field {
    pub name: Option<Name>,
    pub ty: Type,
    pub owner: Arc<Record>,
    /// The position in the owner's `fields`.
    pub index: u32,
    pub is_last: bool,
    /// The offset in bytes from the start of the owner. It is `None` after a member of unknown
    /// size.
    pub offset: Option<u64>,
    pub bit_field: Option<BitField>,
}

/// A bit-field starts at bit `shift` (0 to 7, from the least significant) of the byte at its offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BitField {
    pub shift: u32,
    pub width: u32,
}

impl Record {
    /// Returns `None` if the type is incomplete, or if the unit or body that defines it has been
    /// dropped.
    pub fn definition(&self) -> Option<Arc<RecordDefinition>> {
        self.completion.get()?.definition.upgrade()
    }

    pub fn size(&self) -> Option<u64> {
        self.completion.get()?.size
    }

    pub(crate) fn alignment(&self) -> u32 {
        self.completion.get().map_or(1, |it| it.alignment)
    }
}

impl PartialEq for Record {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for Record {}

impl Hash for Record {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key.hash(state);
    }
}

impl std::fmt::Debug for Record {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let keyword = if self.is_union { "union" } else { "struct" };
        write!(
            formatter,
            "{keyword} {}",
            self.tag.as_deref().unwrap_or("<unnamed>")
        )
    }
}
