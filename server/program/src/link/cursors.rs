//! The pointers in memory that may be at their object's end: cursors, which some function moves as
//! `s->next++` does, and those that no function uses as one whole object.

use loophead_mir::{PointerUses, Shared, StoredPointer};
use rustc_hash::{FxHashMap, FxHashSet};

use super::visibility::Visibility;
use crate::imports::Surroundings;
use crate::index::Index;

pub(crate) struct Cursors {
    moved: FxHashSet<StoredPointer>,
    /// End pointers, and buffers that may be empty.
    unchecked: FxHashSet<StoredPointer>,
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

fn is_addressed(pointer: &StoredPointer, visibility: &Visibility) -> bool {
    match &pointer.state {
        Shared::Member(member) => member.is_array || visibility.addressed_members.contains(member),
        _ => may_have_other_names(pointer, visibility),
    }
}

/// Whether the program has no need for the pointer to point at an element.
fn is_no_object(pointer: &StoredPointer, uses: PointerUses) -> bool {
    use PointerUses as Is;
    let is_named = pointer.state != Shared::Memory;
    let is_end = is_named && uses.contains(Is::COMPUTED | Is::COMPARED);
    let is_buffer = uses.contains(Is::INDEXED) || (is_named && !uses.contains(Is::TO_RECORD));
    !uses.contains(Is::DEREFERENCED) && (is_end || (is_buffer && !uses.contains(Is::PASSED_ON)))
}

/// The one name of a pointer whose address is taken: `*p` may be any of those with its type.
fn common_name(pointer: &StoredPointer, visibility: &Visibility) -> StoredPointer {
    let state = match is_addressed(pointer, visibility) {
        true => Shared::Memory,
        false => pointer.state.clone(),
    };
    StoredPointer { state, ..*pointer }
}

impl Cursors {
    pub fn new(index: &Index, visibility: &Visibility, surroundings: &Surroundings) -> Cursors {
        let (mut all, mut moved) = (FxHashMap::<_, PointerUses>::default(), FxHashSet::default());
        let own = index.all_uses().flat_map(|it| &it.pointers);
        for (pointer, uses) in own.chain(&surroundings.pointers) {
            *all.entry(common_name(pointer, visibility)).or_default() |= *uses;
            moved.extend(uses.contains(PointerUses::MOVED).then(|| pointer.clone()));
        }
        all.retain(|pointer, uses| is_no_object(pointer, *uses));
        let aliased = moved
            .iter()
            .filter(|it| may_have_other_names(it, visibility));
        Cursors {
            aliased_sizes: aliased.map(|it| it.element_size).collect(),
            unchecked: all.into_keys().collect(),
            moved,
        }
    }

    pub fn contains(&self, pointer: &StoredPointer, visibility: &Visibility) -> bool {
        let behind_a_pointer = StoredPointer {
            state: Shared::Memory,
            ..*pointer
        };
        match pointer.state {
            _ if self.unchecked.contains(&common_name(pointer, visibility)) => true,
            Shared::Memory => self.aliased_sizes.contains(&pointer.element_size),
            _ => {
                self.moved.contains(pointer)
                    || (self.moved.contains(&behind_a_pointer)
                        && may_have_other_names(pointer, visibility))
            }
        }
    }
}
