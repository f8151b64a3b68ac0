//! How and where a pointer comes to dangle.

use loophead_ir::Site;

/// Why a pointer may lead to no live object. A join keeps the least, which allows the fewest proofs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum End {
    /// A block was freed through another pointer, which may have led to the same one.
    Aliased,
    /// The function is called from out of sight, at any time before or after a `free`.
    Callback,
    /// A callee may free it, though it may lead to no block.
    NoBlock,
    /// It has not been set.
    Unset,
    /// `realloc` has moved its block, unless that failed.
    Moved,
    Freed,
    /// Its object was a local variable.
    OutOfScope,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ending {
    pub how: End,
    pub site: Site,
    /// It has happened on every path that leads here.
    pub is_sure: bool,
}

impl Ending {
    pub(crate) fn maybe(how: End, site: Site) -> Ending {
        Ending {
            how,
            site,
            is_sure: false,
        }
    }

    pub(crate) fn join(first: Option<Ending>, second: Option<Ending>) -> Option<Ending> {
        let is_sure = [first, second].map(|it| it.is_some_and(|it| it.is_sure)) == [true; 2];
        let least = first.into_iter().chain(second).min()?;
        // Whether a block has moved depends on which call it was.
        let is_sure = is_sure && (least.how != End::Moved || first == second);
        Some(Ending { is_sure, ..least })
    }
}
