//! The pointers in memory that some function moves, as `s->next++` does. They may be at their object's end.

use loophead_mir::{Shared, StoredPointer};
use rustc_hash::FxHashSet;

use super::visibility::Visibility;
use crate::index::Index;

pub(crate) struct Cursors {
    moved: FxHashSet<StoredPointer>,
    /// The element sizes of those that may have another name, as `*p` may be `s->next`.
    aliased_sizes: FxHashSet<i128>,
}

fn may_have_other_names(pointer: &StoredPointer, visibility: &Visibility) -> bool {
    match &pointer.state {
        Shared::Global(symbol, _) => visibility.pointed_at.contains(symbol),
        // An array decays, and a pointer to a structure may be cast to one to its first field.
        Shared::Member(member) => {
            member.is_array || member.position == 0 || visibility.addressed_members.contains(member)
        }
        Shared::Memory => true,
    }
}

impl Cursors {
    pub fn new(index: &Index, visibility: &Visibility) -> Cursors {
        let moved = FxHashSet::from_iter(index.uses().flat_map(|it| &it.moved).cloned());
        let aliased = moved
            .iter()
            .filter(|it| may_have_other_names(it, visibility));
        Cursors {
            aliased_sizes: aliased.map(|it| it.element_size).collect(),
            moved,
        }
    }

    pub fn contains(&self, pointer: &StoredPointer, visibility: &Visibility) -> bool {
        let behind_a_pointer = StoredPointer {
            state: Shared::Memory,
            ..*pointer
        };
        match pointer.state {
            Shared::Memory => self.aliased_sizes.contains(&pointer.element_size),
            _ => {
                self.moved.contains(pointer)
                    || (self.moved.contains(&behind_a_pointer)
                        && may_have_other_names(pointer, visibility))
            }
        }
    }
}
