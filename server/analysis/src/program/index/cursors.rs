//! The pointers in memory that some function in sight moves.

use loophead_lower::{Shared, StoredPointer};
use rustc_hash::FxHashSet;

use super::{Parts, Privacy};

pub(in crate::program) struct Cursors {
    moved: FxHashSet<StoredPointer>,
    /// The element sizes of those that may have another name, as `*p` may be `s->next`.
    aliased_sizes: FxHashSet<i128>,
}

fn may_have_other_names(pointer: &StoredPointer, privacy: &Privacy) -> bool {
    match &pointer.state {
        Shared::Global(symbol, _) => privacy.is_pointed_at(symbol),
        // An array decays, and a pointer to a structure may be cast to one to its first field.
        Shared::Member(member) => {
            member.is_array || member.position == 0 || privacy.is_addressed_member(member)
        }
        Shared::Memory => true,
    }
}

impl Cursors {
    pub(super) fn new(parts: &Parts, privacy: &Privacy) -> Cursors {
        let uses = parts.functions.iter().map(|it| it.outline.uses());
        let moved: FxHashSet<StoredPointer> = uses.flat_map(|it| &it.moved).cloned().collect();
        let aliased = moved.iter().filter(|it| may_have_other_names(it, privacy));
        Cursors {
            aliased_sizes: aliased.map(|it| it.element_size).collect(),
            moved,
        }
    }

    pub fn contains(&self, pointer: &StoredPointer, privacy: &Privacy) -> bool {
        let is_behind_a_pointer = || {
            self.moved.contains(&StoredPointer {
                state: Shared::Memory,
                ..*pointer
            })
        };
        match pointer.state {
            Shared::Memory => self.aliased_sizes.contains(&pointer.element_size),
            _ => {
                self.moved.contains(pointer)
                    || (is_behind_a_pointer() && may_have_other_names(pointer, privacy))
            }
        }
    }
}
