//! Infers the invariants of structures and variables: propose widely, and keep what checks.
//!
//! `evidence` sorts the code's beliefs, `proposals` makes claims of them, and `selection` keeps
//! those that the writers bear out. A file does so for what only it can name, and its project for the rest.

mod candidate;
mod evidence;
mod proposals;
mod selection;

use loophead_c::{Name, RecordKey};
use loophead_mir::Claim;
use serde::{Deserialize, Serialize};

pub(crate) use self::candidate::Candidate;
pub(crate) use self::proposals::propose;
pub use self::selection::Attempt;
pub(crate) use self::selection::select;

/// An invariant that nobody wrote.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct InferredInvariant {
    /// `struct list`, the name that a structure with no tag is declared with, or a variable.
    pub owner: Name,
    /// `None` for a variable.
    pub record: Option<RecordKey>,
    /// One conjunct in the language of contracts.
    pub text: Name,
    /// The fields or variables that it names, the one that it is mainly about first.
    pub names: Vec<Name>,
    /// No other code can break it and every writer keeps it, so no proof is conditional on it.
    pub is_proved: bool,
    /// The functions that write what it names, and keep it or allocate what it describes.
    pub established_by: Vec<Name>,
    pub relied_on_by: Vec<Name>,
    /// The other functions that write what it names.
    pub may_be_broken_by: Vec<Name>,
}

impl InferredInvariant {
    /// It lists no functions.
    pub(crate) fn of(claim: &Claim) -> InferredInvariant {
        let holder = claim.holder();
        InferredInvariant {
            owner: holder.name().clone(),
            record: holder.as_record().map(|it| it.key),
            text: claim.text(true).into(),
            names: claim.slots().iter().map(|it| it.name.clone()).collect(),
            is_proved: false,
            established_by: Vec::new(),
            relied_on_by: Vec::new(),
            may_be_broken_by: Vec::new(),
        }
    }

    pub(crate) fn of_candidate(candidate: &Candidate) -> InferredInvariant {
        let (kept, doubted): (Vec<_>, Vec<_>) = (candidate.writers.iter())
            .partition(|it| *it.1 == 0 || candidate.established_by.contains(it.0));
        InferredInvariant {
            established_by: kept.into_iter().map(|it| it.0.clone()).collect(),
            relied_on_by: candidate.uses.functions.iter().cloned().collect(),
            may_be_broken_by: doubted.into_iter().map(|it| it.0.clone()).collect(),
            ..InferredInvariant::of(&candidate.claim)
        }
    }
}
