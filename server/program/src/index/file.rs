//! One file's functions and variables.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use loophead_c::{Function, FunctionId, ItemId, Linkage, Unit};
use loophead_mir::{UnitId, Uses};
use loophead_preprocess::FileId;
use loophead_strategies::Cancelled;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::definitions::{FunctionEntry, Variable, is_exposed};
use super::doubts::OwnDoubts;
use super::exposure::Exposure;
use crate::cache::{Visit, digest};
use crate::guard::poll;

pub struct FileIndex {
    pub unit: Unit,
    pub(crate) id: UnitId,
    pub(crate) exposure: Exposure,
    /// The functions that may run or are reported: all but the headers' unused ones.
    pub(crate) functions: Vec<(FunctionId, Arc<FunctionEntry>)>,
    /// The variables with static storage that it defines.
    pub(crate) variables: Vec<Arc<Variable>>,
    pub(crate) doubts: OwnDoubts,
}

pub(crate) fn path_of(unit: &Unit) -> &Path {
    &unit.preprocessed().file(FileId::MAIN).path
}

/// Tells apart the definitions of a program, for the cache to count their versions.
pub(super) fn subject(unit: UnitId, item: ItemId) -> u64 {
    digest(&(unit, item)) as u64
}

impl FileIndex {
    /// `is_joined` says that the file will share an [`super::Index`] with others.
    pub(crate) fn new(
        unit: Unit,
        is_joined: bool,
        visit: Visit,
        cancel: &AtomicBool,
    ) -> Result<FileIndex, Cancelled> {
        let _phase = tracing::trace_span!("index").entered();
        let id = UnitId(digest(&path_of(&unit)) as u64);
        let globals = unit.globals().iter();
        let defined = globals.filter(|it| it.defined || it.attributes.alias.is_some());
        let variables = defined.map(|global| {
            let visit = visit.about(subject(id, global.item));
            visit.get_or(&(unit.global_fingerprint(global), id), || {
                Ok(Variable::new(&unit, id, global, &[]))
            })
        });
        let mut variables = variables.collect::<Result<Vec<_>, Cancelled>>()?;
        let functions = gather(&unit, &variables, &|function| {
            let read = || poll(cancel).map(|()| FunctionEntry::new(&unit, id, function));
            let visit = visit.about(subject(id, function.item));
            visit.get_or(&(unit.fingerprint(function.id), id), read)
        })?;
        let with_gaps = functions.iter().filter(|it| it.1.uses().has_gaps);
        let with_gaps = Vec::from_iter(with_gaps.map(|it| it.0.item));
        variables.extend(functions.iter().flat_map(|it| &it.1.statics).cloned());
        Ok(FileIndex {
            id,
            exposure: Exposure::of(&unit, id, is_joined, &with_gaps),
            functions: functions.into_iter().map(|it| (it.0.id, it.1)).collect(),
            variables,
            doubts: OwnDoubts::of(&unit, id),
            unit,
        })
    }

    /// Lets go of the syntax that no message can quote.
    pub(crate) fn trimmed(mut self) -> FileIndex {
        let entries = || self.functions.iter().map(|it| &*it.1);
        let in_initialisers = self.variables.iter().map(|it| &it.initial.uses);
        let uses = entries().map(FunctionEntry::uses).chain(in_initialisers);
        let used = uses.flat_map(|it| it.called.iter().chain(&it.addressed));
        let named = entries().map(|it| &it.symbol).chain(used);
        let named: FxHashSet<&str> = named.map(|it| &*it.name).collect();
        self.exposure.imports.retain(|it| named.contains(&*it.0));
        self.exposure.imports.shrink_to_fit();
        self.unit.trim(|function| named.contains(&*function.name));
        for (id, entry) in &mut self.functions {
            let function = self.unit.function(&entry.symbol.name);
            *id = function.expect("an indexed function is kept").id;
        }
        self
    }

    /// How many tokens its functions have.
    pub(crate) fn tokens(&self) -> usize {
        let item = |id: FunctionId| self.unit.functions()[id.0 as usize].item;
        let spans = self.functions.iter();
        spans
            .map(|it| self.unit.item_span(item(it.0)).end as usize)
            .sum()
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
