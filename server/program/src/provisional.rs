//! The results of one file that the rest of its project may still change.
//!
//! A file that is analysed alone takes an undefined function to do anything, so its proofs and
//! errors mostly stand. But the function's definition can add a check at the call, or show that
//! the call never returns and so refute a warning. Another file can also start a thread in this one.

use loophead_c::{Name, Unit};
use loophead_ir::reachable;
use loophead_mir::{Instruction, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::index::{Id, Index};
use crate::project::may_be_imported;

/// The external names that a file uses, but for its own functions.
pub type OutsideNames = FxHashSet<Name>;

/// Functions, by name.
#[derive(Default)]
pub struct Provisional {
    /// Those that may lose a proof, or gain a check.
    pub proofs: FxHashSet<Name>,
    /// Those of them that may also lose a warning.
    pub warnings: FxHashSet<Name>,
}

impl Index {
    pub fn outside_names(&self) -> OutsideNames {
        let defined = self.defined();
        let outside = self.ids().flat_map(|id| self.outside(id, &defined));
        outside.cloned().collect()
    }

    /// `indexed` are the names that have been looked up in the project, once it has an index.
    pub fn provisional(&self, indexed: Option<&OutsideNames>) -> Provisional {
        let defined = self.defined();
        let is_awaited = |id: Id, name: &Name| {
            indexed.is_none_or(|it| !it.contains(name))
                && may_be_elsewhere(self.code(id).unit, name)
        };
        let users = Vec::from_iter(self.ids().filter(|id| {
            self.outside(*id, &defined)
                .any(|name| is_awaited(*id, name))
        }));
        let loaders = self
            .ids()
            .filter(|id| indexed.is_none() && self.has_load(*id));
        Provisional {
            proofs: self.affected_by(loaders.chain(users.iter().copied()).collect(), &defined),
            warnings: self.affected_by(users, &defined),
        }
    }

    /// In a whole program, any function's results may depend on its callers elsewhere.
    pub fn all_provisional(&self) -> Provisional {
        let proofs = FxHashSet::from_iter(self.ids().map(|id| self.code(id).function.name.clone()));
        Provisional {
            warnings: proofs.clone(),
            proofs,
        }
    }

    fn defined(&self) -> FxHashMap<&Symbol, Id> {
        self.ids()
            .map(|id| (&self.functions[id].symbol, id))
            .collect()
    }

    fn used(&self, id: Id) -> impl Iterator<Item = &Symbol> {
        let uses = self.functions[id].uses();
        [&uses.called, &uses.addressed, &uses.read, &uses.written]
            .into_iter()
            .flatten()
    }

    fn outside(&self, id: Id, defined: &FxHashMap<&Symbol, Id>) -> impl Iterator<Item = &Name> {
        let undefined = self
            .used(id)
            .filter(|it| it.unit.is_none() && !defined.contains_key(it));
        undefined.map(|it| &it.name)
    }

    fn has_load(&self, id: Id) -> bool {
        let mut instructions = self.functions[id]
            .mir
            .iter()
            .flat_map(|it| it.instructions());
        instructions.any(|it| matches!(it, Instruction::Load(_)))
    }

    /// The `seeds` and their callers, and the private functions that are analysed for those.
    fn affected_by(&self, seeds: Vec<Id>, defined: &FxHashMap<&Symbol, Id>) -> FxHashSet<Name> {
        if seeds.is_empty() {
            return FxHashSet::default();
        }
        let count = self.functions.len();
        let callees = |id: Id| self.used(id).filter_map(|it| defined.get(it).copied());
        let (mut callers, mut private_callees) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        for (caller, callee) in self
            .ids()
            .flat_map(|id| callees(id).map(move |it| (id, it)))
        {
            callers[callee].push(caller);
            if self.functions[callee].symbol.unit.is_some() {
                private_callees[caller].push(callee);
            }
        }
        let is_above = reachable(count, seeds, |id| &callers[id]);
        let above = self.ids().filter(|id| is_above[*id]);
        let is_affected = reachable(count, above, |id| &private_callees[id]);
        let affected = self.ids().filter(|id| is_affected[*id]);
        affected
            .map(|id| self.code(id).function.name.clone())
            .collect()
    }
}

fn may_be_elsewhere(unit: &Unit, name: &Name) -> bool {
    match unit.global(name) {
        Some(variable) => !variable.defined,
        None => may_be_imported(unit, name),
    }
}
