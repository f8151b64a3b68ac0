//! What one file takes from the other files of its project.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use loophead_c::{AnnotationId, Location, Name};
use loophead_contracts::stated::FunctionContract;
use loophead_contracts::{
    Assumption, Assumptions, Condition, Contract, Effects, Guarantee, Promise,
};
use loophead_memory::{GlobalFacts, Summary};
use loophead_mir::{Callee, Claim, PointerUses, StoredPointer, Symbol};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::cache::{Key, digest};
use crate::questions::Digested;

/// All that follows from linking, which needs no function to be analysed.
#[derive(Default, Hash)]
pub struct Surroundings {
    /// The file's functions that other files want a summary of, and whether one of the project's
    /// own files does.
    pub(crate) exported: BTreeMap<Name, bool>,
    /// Where files recurse into each other: an exported function, and an import that neither it nor
    /// any of its callees may see.
    pub(crate) cuts: Vec<(Name, Name)>,
    pub(crate) variables: BTreeMap<Name, ImportedVariable>,
    /// What is known of some imports with no analysis, for where their summaries cannot be waited for.
    pub(crate) early: BTreeMap<Name, Digested<Summary>>,
    /// What only other files do with the pointers that this one keeps in memory.
    pub(crate) pointers: BTreeMap<StoredPointer, PointerUses>,
    /// What the project believes of the results of the functions and pointers that this file uses.
    pub(crate) promises: BTreeMap<Callee, Option<Arc<Promise>>>,
    /// The file is one of the project's own, so what follows takes its code into account.
    pub(crate) is_member: bool,
    /// Its functions that the project may run with no call that is checked against their summaries.
    pub(crate) unchecked: BTreeSet<Symbol>,
    /// The pointers whose calls in this file are listed instead.
    pub(crate) listed_pointers: BTreeSet<Callee>,
    pub(crate) rivals: Rivals,
    pub conflicts: Vec<Conflict>,
}

#[derive(Hash)]
pub(crate) struct ImportedVariable {
    pub facts: Digested<GlobalFacts>,
    /// Where it gets its size, if the file's own declaration does not say.
    pub definition: Option<Location>,
}

/// The invariants that the project infers for what the file uses.
#[derive(Default, Hash)]
pub(crate) struct Inherited {
    pub claims: Vec<Claim>,
    /// The file's own beliefs went into them, so it infers more only for what no other file can name.
    pub is_complete: bool,
}

/// The threads and handlers that other files start.
#[derive(Default, Hash)]
pub(crate) struct Rivals {
    /// Such a thread may run some function of this file.
    pub has_threads: bool,
    /// The functions of this file that such a handler may run.
    pub handlers: BTreeSet<Name>,
    /// The thread or handler starts here, and does not merely call in.
    pub starts_here: bool,
    /// The external variables that another file may write while this one runs, and whether a
    /// handler is involved.
    pub written: BTreeMap<Name, bool>,
}

/// A declaration that disagrees with the definition in another file.
#[derive(Hash)]
pub struct Conflict {
    pub name: Name,
    pub home: Arc<Path>,
    pub difference: Difference,
}

#[derive(Clone, Copy, Hash)]
pub enum Difference {
    /// The variable is defined with this size.
    Size(u64),
    /// The function is defined with other types than it is called with.
    Types,
    /// Only the other file sees the function's contract, and some use here cannot be checked against it.
    Contract,
    /// Only the other file sees the invariant of the variable, or of a structure that the function takes.
    Invariant,
}

/// A function's summary, in the form in which it leaves its file.
#[derive(Clone, Serialize, Deserialize)]
pub struct Exported {
    bytes: Vec<u8>,
    pub digest: Key,
    /// A call may break a precondition, and its alarm then depends on the function's text.
    pub has_preconditions: bool,
}

impl Exported {
    pub(crate) fn of(summary: &Summary) -> Option<Exported> {
        let mut summary = summary.clone();
        let contract = &mut summary.contract;
        let of_preconditions = contract.requires.iter_mut().map(|it| &mut it.assumes);
        let of_postcondition = contract.ensures.provided.iter_mut().map(|it| &mut it.1);
        let of_promise = contract.promise.iter_mut().map(|it| &mut it.1);
        of_preconditions
            .chain(of_postcondition)
            .chain(of_promise)
            .for_each(unplace);
        let bytes = postcard::to_stdvec(&summary).ok()?;
        Some(Exported {
            digest: digest(&bytes),
            has_preconditions: !summary.contract.requires.is_empty(),
            bytes,
        })
    }
}

/// Names each assumption by its function alone. No other file can quote its code, and an edit that
/// only moves the code then changes nothing for the callers.
fn unplace(assumptions: &mut Assumptions) {
    let unplaced = Vec::from_iter(assumptions.iter().map(|it| Assumption {
        span: None,
        ..it.clone()
    }));
    *assumptions = unplaced.iter().collect();
}

/// A function of another file, as one file uses it.
pub struct Import<'a> {
    pub name: &'a Name,
    pub exported: &'a Exported,
    /// The two files are known to be linked.
    pub is_sure: bool,
}

#[derive(Default)]
pub struct Imports {
    pub(crate) surroundings: Digested<Surroundings>,
    pub(crate) inherited: Digested<Inherited>,
    pub(crate) functions: FxHashMap<Name, Digested<Summary>>,
    pub(crate) contracts: Arc<BTreeMap<AnnotationId, Location>>,
    /// A digest of all this, and of all that following a call into another file may read.
    pub(crate) key: Key,
}

impl Imports {
    pub(crate) fn new<'a>(
        surroundings: &Digested<Surroundings>,
        functions: impl Iterator<Item = Import<'a>>,
        key: Key,
    ) -> Imports {
        let decode = |it: Import| {
            let mut summary: Summary = postcard::from_bytes(&it.exported.bytes).ok()?;
            if !it.is_sure {
                summary = if_linked(summary.contract, it.name).into();
            }
            let (value, digest) = (Arc::new(summary), digest(&(it.exported.digest, it.is_sure)));
            Some((it.name.clone(), Digested { value, digest }))
        };
        Imports {
            surroundings: surroundings.clone(),
            functions: functions.filter_map(decode).collect(),
            key,
            ..Imports::default()
        }
    }

    pub fn surroundings(&self) -> &Surroundings {
        &self.surroundings.value
    }
}

/// A function that may do anything, but for what it states and whether it returns. `None` if that
/// says nothing.
pub(crate) fn early_summary(
    name: &Name,
    stated: &Option<Arc<FunctionContract>>,
    never_returns: bool,
    is_sure: bool,
) -> Option<Digested<Summary>> {
    (stated.is_some() || never_returns).then_some(())?;
    let contract = Contract {
        stated: stated.clone(),
        ensures: Condition::constant(!never_returns).into(),
        may_stop: true,
        effects: Effects::unknown(),
        ..Contract::default()
    };
    let contract = if is_sure {
        contract
    } else {
        if_linked(contract, name)
    };
    Some(Summary::from(contract).into())
}

/// The contract of a function that the program may not be linked with. Its postcondition holds
/// only if it is. No such condition can be put on its effects, so it may do anything.
fn if_linked(contract: Contract, name: &Name) -> Contract {
    let mut assumes = Assumptions::from_iter(contract.ensures.assumes());
    assumes.add(&Assumption::is_linked(Symbol::external(name)));
    let strongest = Some(contract.ensures.strongest()).filter(|it| !it.is_true());
    let (mut effects, own) = (Effects::unknown(), &contract.effects);
    effects.unlocks = own.unlocks;
    effects.pointers.frees.clone_from(&own.pointers.frees);
    effects.pointers.may_return_the_end = own.pointers.may_return_the_end;
    let required = contract.stated.as_ref().map(|it| FunctionContract {
        requires: it.requires.clone(),
        ..FunctionContract::default()
    });
    let promise = contract.promise.clone().map(|(promise, mut assumes)| {
        assumes.add(&Assumption::is_linked(Symbol::external(name)));
        (promise, assumes)
    });
    Contract {
        promise,
        stated: required.map(Arc::new),
        ensures: Guarantee {
            provided: strongest.map(|it| (it.clone(), assumes)),
            ..Guarantee::default()
        },
        may_stop: true,
        effects,
        ..contract
    }
}
