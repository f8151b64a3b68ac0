//! Reads each file by itself. Later phases need its syntax only to quote from it.

mod definitions;
mod doubts;
mod exposure;
mod file;
mod signs;

use std::sync::Arc;

use loophead_c::{FunctionId, Name, Span, Unit};
use loophead_mir::{Belief, Code, Holder, Symbol, Uses};

pub(crate) use self::definitions::{FunctionEntry, Variable, is_exposed};
pub(crate) use self::exposure::Exposure;
pub use self::file::FileIndex;
pub(crate) use self::file::path_of;
use self::file::subject;
pub(crate) use self::signs::{HandlerName, Signs, Timing};
use crate::cache::{Key, digest};

/// A place in [`Index::functions`]. It holds for one run; a function's lasting name is its [`Symbol`].
pub(crate) type Id = usize;

/// One file, or all those of a whole program.
#[derive(Default)]
pub struct Index {
    pub units: Vec<Unit>,
    /// By unit.
    pub(crate) files: Vec<Arc<FileIndex>>,
    pub(crate) functions: Vec<Arc<FunctionEntry>>,
    /// By function: its unit, and its place there.
    homes: Vec<(usize, FunctionId)>,
    pub(crate) variables: Vec<Arc<Variable>>,
}

impl Index {
    pub(crate) fn new(files: Vec<Arc<FileIndex>>) -> Index {
        let mut index = Index::default();
        for (number, file) in files.iter().enumerate() {
            index.units.push(file.unit.clone());
            index.variables.extend(file.variables.iter().cloned());
            for (id, entry) in &file.functions {
                index.homes.push((number, *id));
                index.functions.push(entry.clone());
            }
        }
        Index { files, ..index }
    }

    pub fn unit_of(&self, function: Id) -> usize {
        self.homes[function].0
    }

    pub fn code(&self, function: Id) -> Code<'_> {
        let (unit, id) = (&self.units[self.unit_of(function)], self.homes[function].1);
        Code {
            unit,
            function: &unit.functions()[id.0 as usize],
            gaps: &self.functions[function].gaps,
        }
    }

    /// The functions of this name. There is one, unless the program would not link.
    pub fn definitions(&self, symbol: &Symbol) -> impl Iterator<Item = Id> {
        self.ids()
            .filter(move |id| self.functions[*id].symbol == *symbol)
    }

    /// The units in which the symbol's name may stand for it.
    pub fn units_knowing(&self, symbol: &Symbol) -> impl Iterator<Item = usize> {
        (0..self.files.len()).filter(|unit| symbol.unit.is_none_or(|it| it == self.files[*unit].id))
    }

    /// Where the function's body declares a `static` or `extern` variable, in the function's real tokens.
    pub fn declared_in(&self, function: Id, variable: &Symbol) -> Option<Span> {
        let mut declared = self.functions[function].declared.iter();
        Some(declared.find(|it| it.0 == variable.name)?.1)
    }

    pub(crate) fn ids(&self) -> std::ops::Range<Id> {
        0..self.functions.len()
    }

    pub(crate) fn subject(&self, function: Id) -> u64 {
        subject(
            self.files[self.unit_of(function)].id,
            self.code(function).function.item,
        )
    }

    pub(crate) fn reported(&self) -> impl Iterator<Item = Id> {
        self.ids().filter(|id| self.functions[*id].is_reported)
    }

    pub(crate) fn exposures(&self) -> impl Iterator<Item = &Exposure> {
        self.files.iter().map(|it| &it.exposure)
    }

    pub(crate) fn signs(&self) -> impl Iterator<Item = &Signs> {
        let of_functions = self.functions.iter().map(|it| &it.signs);
        of_functions.chain(self.exposures().map(|it| &it.signs))
    }

    /// What each function uses, in the order of `functions`.
    pub(crate) fn uses(&self) -> impl Iterator<Item = &Uses> {
        self.functions.iter().map(|it| it.uses())
    }

    /// What the functions and the variables' initialisers use.
    pub(crate) fn all_uses(&self) -> impl Iterator<Item = &Uses> {
        let in_initialisers = self.variables.iter().map(|it| &it.initial.uses);
        self.uses().chain(in_initialisers)
    }

    /// What the functions and initialisers believe of the chosen holders, each with its function or
    /// variable, and how many lines show it.
    pub(crate) fn beliefs(
        &self,
        is_chosen: impl Fn(&Holder) -> bool,
    ) -> impl Iterator<Item = (&Belief, &Name, u32)> {
        let bodies = self.functions.iter().flat_map(|it| &it.mir);
        let of_variables = self.variables.iter();
        let of_variables = of_variables.map(|it| (&it.initial.beliefs, &it.symbol));
        let all = bodies
            .map(|it| (&it.beliefs, &it.symbol))
            .chain(of_variables);
        let all =
            all.flat_map(|(beliefs, owner)| beliefs.iter().map(|it| (&it.0, &owner.name, it.1)));
        all.filter(move |it| it.0.holder().is_some_and(&is_chosen))
    }

    /// A digest of all that linking depends on.
    pub(crate) fn link_key(&self) -> Key {
        let functions = self
            .ids()
            .map(|id| (self.functions[id].link_key, self.unit_of(id)));
        let variables = self.variables.iter().map(|it| it.key);
        // Volatile pointers are followed through the functions' bodies.
        let has_volatile_pointers = self.uses().any(|it| it.hazards.volatile_pointers);
        let bodies = self.functions.iter().filter(|_| has_volatile_pointers);
        digest(&(
            Vec::from_iter(bodies.map(|it| it.key)),
            Vec::from_iter(self.files.iter().map(|it| (it.id, &it.exposure))),
            Vec::from_iter(functions),
            Vec::from_iter(variables),
        ))
    }
}
