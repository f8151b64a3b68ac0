//! What the program's uses of the C library mean for all of its functions.

use loophead_memory::LibraryUse;
use loophead_mir::{Channels, Hazards};

use super::visibility::Visibility;
use crate::index::Index;

const EXIT_REGISTRARS: [&str; 4] = ["atexit", "at_quick_exit", "on_exit", "__cxa_atexit"];

pub(super) fn library_use(index: &Index, visibility: &Visibility) -> LibraryUse {
    let hazards = index
        .uses()
        .map(|it| it.hazards)
        .fold(Hazards::default(), Hazards::or);
    let (mut channels, mut known) = (Channels::new(), None);
    while hazards.volatile_pointers && known != Some(channels.len()) {
        known = Some(channels.len());
        for (function, seen) in index.functions.iter().zip(&visibility.functions) {
            if let Ok(mir) = &function.mir {
                if seen.is_addressed {
                    mir.join_indirect_channels(&mut channels);
                }
                mir.volatile_pointers(&mut channels);
            }
        }
    }
    let mut named = index
        .all_uses()
        .flat_map(|it| it.called.iter().chain(&it.addressed));
    LibraryUse {
        hazards,
        channels,
        has_exit_handlers: named.any(|it| EXIT_REGISTRARS.contains(&&*it.name)),
    }
}
