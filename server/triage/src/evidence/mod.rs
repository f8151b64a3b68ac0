//! Where an offending bound comes from.
//!
//! An alarm needs evidence: the value that breaks a check must be reached by the code's own
//! constants, loops, arithmetic and tests, or by outside input. The search starts from "the check
//! fails", as a linear goal, and walks the graph backwards. Assignments rewrite the goal, and the
//! tests passed on the way bound it. There is evidence once the goal is a constant that still
//! fails, on a path that the certified states allow. A parameter, an unknown value, or a counter
//! that nothing stops ends the path with none.
//!
//! Nothing here can make a proof wrong: it only decides whether an unproved check is an alarm.

mod atoms;
mod goals;
mod limits;
mod loops;
mod path;
mod search;
mod source;
mod unfold;
mod unknowns;

use loophead_ir::Site;

pub use search::EvidenceSearch;

/// A step on the way to the offending value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clue {
    Test(Site),
    /// What a library function promises of outside input.
    Promise(Site),
    Input(Site),
    /// What a stated contract allows, such as `used == cap` by `used <= cap`.
    Contract,
    Assignment(Site),
    /// Unsigned or narrow arithmetic wraps round, in this assignment or else in the check itself.
    Wrap(Option<Site>),
    /// The top of a narrow type, for a value that is no parameter. It counts only in a near miss,
    /// such as a byte that indexes 255 elements.
    Type,
    /// An inequality that a loop keeps.
    Invariant,
    /// An equality that a loop keeps, or arithmetic in the check itself.
    Derived,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Evidence {
    /// By how much the bound is passed: at least 1.
    pub excess: i128,
    /// Nearest to the check first.
    pub clues: Vec<Clue>,
}

impl Evidence {
    /// The statement that the offending bound starts from. Two failures that share it have one cause.
    pub fn cause(&self) -> Option<Clue> {
        let clues = self.clues.iter().rev();
        clues.copied().find(|clue| clue.site().is_some())
    }

    pub fn tests(&self) -> usize {
        let clues = self.clues.iter();
        clues.filter(|clue| matches!(clue, Clue::Test(_))).count()
    }

    pub fn wraps(&self) -> bool {
        self.clues.iter().any(|clue| matches!(clue, Clue::Wrap(_)))
    }
}

impl Clue {
    pub fn site(self) -> Option<Site> {
        match self {
            Clue::Test(site) | Clue::Promise(site) | Clue::Input(site) => Some(site),
            Clue::Assignment(site) => Some(site),
            Clue::Wrap(site) => site,
            Clue::Contract | Clue::Type | Clue::Invariant | Clue::Derived => None,
        }
    }
}
