//! Reads each file by itself. Later phases need its syntax only to quote from it.

mod definitions;
mod exposure;
mod signs;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use loophead_c::{Function, FunctionId, ItemId, Linkage, Unit};
use loophead_mir::{Code, Symbol, UnitId, Uses};
use loophead_preprocess::FileId;
use loophead_strategies::Cancelled;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

pub(crate) use self::definitions::{FunctionEntry, Variable, is_exposed, symbol_of};
pub(crate) use self::exposure::Exposure;
pub(crate) use self::signs::{HandlerName, Signs, Timing};
use crate::cache::{Key, Visit, digest};
use crate::guard::poll;

/// A place in [`Index::functions`]. It holds for one run; a function's lasting name is its [`Symbol`].
pub(crate) type Id = usize;

#[derive(Default)]
pub struct Index {
    pub units: Vec<Unit>,
    /// By unit.
    pub(crate) files: Vec<(UnitId, Exposure)>,
    /// The functions that may run or are reported: all but the headers' unused ones.
    pub(crate) functions: Vec<Arc<FunctionEntry>>,
    /// By function: its unit, and its place there.
    homes: Vec<(usize, FunctionId)>,
    /// The variables with static storage that the program defines.
    pub(crate) variables: Vec<Arc<Variable>>,
}

pub(crate) fn path_of(unit: &Unit) -> &Path {
    &unit.preprocessed().file(FileId::MAIN).path
}

/// Tells apart the definitions of a program, for the cache to count their versions.
fn subject(unit: usize, item: ItemId) -> u64 {
    digest(&(unit, item)) as u64
}

impl Index {
    pub(crate) fn new(
        units: &[Unit],
        visit: Visit,
        cancel: &AtomicBool,
    ) -> Result<Index, Cancelled> {
        let _phase = tracing::trace_span!("index").entered();
        let mut index = Index {
            units: units.to_vec(),
            ..Index::default()
        };
        let is_linked = units.len() > 1;
        for (number, unit) in units.iter().enumerate() {
            // Files that are analysed alone all have one id, and so share the work on their headers.
            let namesakes = || {
                units[..number]
                    .iter()
                    .filter(|it| path_of(it) == path_of(unit))
                    .count()
            };
            let id = UnitId(if is_linked {
                digest(&(path_of(unit), namesakes())) as u64
            } else {
                0
            });
            let globals = unit.globals().iter();
            let defined = globals.filter(|it| it.defined || it.attributes.alias.is_some());
            let variables = defined.map(|global| {
                let visit = visit.about(subject(number, global.item));
                visit.get_or(&(unit.global_fingerprint(global), id), || {
                    Ok(Variable::new(unit, id, global, &[]))
                })
            });
            let variables = variables.collect::<Result<Vec<_>, Cancelled>>()?;
            let functions = gather(unit, &variables, &|function| {
                let read = || poll(cancel).map(|()| FunctionEntry::new(unit, id, function));
                let visit = visit.about(subject(number, function.item));
                visit.get_or(&(unit.fingerprint(function.id), id), read)
            })?;
            let with_gaps = functions
                .iter()
                .filter(|it| it.1.uses().has_gaps)
                .map(|it| it.0.item);
            index.files.push((
                id,
                Exposure::of(unit, id, is_linked, &Vec::from_iter(with_gaps)),
            ));
            index.variables.extend(variables);
            for (function, entry) in functions {
                index.variables.extend(entry.statics.iter().cloned());
                index.homes.push((number, function.id));
                index.functions.push(entry);
            }
        }
        Ok(index)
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
        (0..self.files.len()).filter(|unit| symbol.unit.is_none_or(|it| it == self.files[*unit].0))
    }

    pub(crate) fn ids(&self) -> std::ops::Range<Id> {
        0..self.functions.len()
    }

    pub(crate) fn subject(&self, function: Id) -> u64 {
        subject(self.unit_of(function), self.code(function).function.item)
    }

    pub(crate) fn reported(&self) -> impl Iterator<Item = Id> {
        self.ids().filter(|id| self.functions[*id].is_reported)
    }

    pub(crate) fn exposures(&self) -> impl Iterator<Item = &Exposure> {
        self.files.iter().map(|it| &it.1)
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
            &self.files,
            Vec::from_iter(functions),
            Vec::from_iter(variables),
        ))
    }
}

type Read<'a> = &'a (dyn Fn(&Function) -> Result<Arc<FunctionEntry>, Cancelled> + Sync);

/// The unit's own functions, those of its headers that others could call, and all that these use.
fn gather<'a>(
    unit: &'a Unit,
    variables: &[Arc<Variable>],
    read: Read,
) -> Result<Vec<(&'a Function, Arc<FunctionEntry>)>, Cancelled> {
    let defined = unit.functions().iter().filter(|function| function.defined);
    let (mut wanted, unused): (Vec<_>, Vec<_>) = defined.partition(|it| {
        let is_exported =
            it.linkage == Linkage::External && !(it.inline && unit.in_system_header(it.item));
        unit.in_main_file(it.item) || is_exported || is_exposed(&it.attributes)
    });
    let mut unused: FxHashMap<&str, &Function> =
        unused.into_iter().map(|it| (&*it.name, it)).collect();
    let broken = unit.broken_items().iter();
    let in_broken_code = broken.flat_map(|it| unit.mentions(it.item));
    let attributes = unit.functions().iter().map(|it| &it.attributes);
    let aliased = attributes.filter_map(|it| it.alias.as_ref());
    wanted.extend(
        in_broken_code
            .chain(aliased)
            .filter_map(|name| unused.remove(&**name)),
    );
    let mut take_used = |uses: &Uses, wanted: &mut Vec<&'a Function>| {
        if !unused.is_empty() {
            let named = uses.called.iter().chain(&uses.addressed);
            wanted.extend(named.filter_map(|symbol| unused.remove(&*symbol.name)));
        }
    };
    variables
        .iter()
        .for_each(|it| take_used(&it.initial.uses, &mut wanted));
    let mut found = Vec::new();
    while !wanted.is_empty() {
        let fresh = std::mem::take(&mut wanted)
            .into_par_iter()
            .map(|it| Ok((it, read(it)?)));
        for (function, entry) in fresh.collect::<Result<Vec<_>, _>>()? {
            take_used(entry.uses(), &mut wanted);
            entry
                .statics
                .iter()
                .for_each(|it| take_used(&it.initial.uses, &mut wanted));
            found.push((function, entry));
        }
    }
    found.sort_by_key(|it| it.0.item);
    Ok(found)
}
