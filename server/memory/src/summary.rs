//! What a function publishes to its callers.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_contracts::Contract;
use loophead_ir::Site;
use loophead_mir::{Mir, TypeNames};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// All that a caller knows of a function.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Summary {
    pub contract: Contract,
    /// Only the callers in its own file get this.
    #[serde(skip)]
    pub inline: Option<Inline>,
    /// They too have a meaning only in its own file.
    #[serde(skip)]
    pub cast_types: TypeNames,
    /// It is analysed again in its calling contexts, so callers must record the inputs of each
    /// call.
    pub wants_contexts: bool,
}

impl From<Contract> for Summary {
    fn from(contract: Contract) -> Summary {
        Summary {
            contract,
            inline: None,
            cast_types: TypeNames::new(),
            wants_contexts: false,
        }
    }
}

/// The body of a small function, to be inlined in its callers in place of its contract.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Inline {
    pub body: Arc<Mir>,
    /// The obligations that callers need not repeat.
    pub discharged: BTreeSet<CheckKey>,
    /// Those that it lists as its own checks until its callers have proved them.
    pub listed: BTreeSet<CheckKey>,
}

/// Names a check so that a caller can find it again after inlining: the sites of the calls that
/// lead to it, its own site, and its number among that site's checks.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CheckKey(pub(crate) SmallVec<[u32; 4]>);

impl CheckKey {
    /// Names a precondition by its place in a contract. No check has such a key.
    pub fn of_precondition(number: usize) -> CheckKey {
        CheckKey(smallvec::smallvec![number as u32])
    }

    /// For the check of a precondition, even in an inlined body: its index in the callee's
    /// contract.
    pub fn precondition(&self) -> Option<usize> {
        Some(*self.0.last()? as usize)
    }

    /// The key that this check has where its function is inlined at `call`.
    pub fn inlined_at(&self, call: Site) -> CheckKey {
        CheckKey([call.0].into_iter().chain(self.0.iter().copied()).collect())
    }

    /// For a check made on behalf of a callee: the site of the call.
    pub fn call(&self) -> Site {
        Site(self.0[0])
    }
}
