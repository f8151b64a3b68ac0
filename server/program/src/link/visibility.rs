//! External visibility: which functions, variables and fields only the analysed code can reach.

use std::sync::Arc;

use loophead_c::{Name, RecordKey};
use loophead_memory::GlobalFacts;
use loophead_mir::{Member, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use super::runtime::is_used_by_runtime;
use crate::cache::digest;
use crate::index::{Exposure, FunctionEntry, HandlerName, Id, Index, Variable, is_exposed};
use crate::questions::Digested;

pub(crate) struct Visibility {
    pub by_symbol: FxHashMap<Symbol, Id>,
    pub functions: Vec<FunctionVisibility>,
    pub globals: FxHashMap<Symbol, (Arc<Variable>, Digested<GlobalFacts>)>,
    /// The names of the functions that are called, but not defined.
    pub called_outside: FxHashSet<Name>,
    /// The external names whose address is taken, other than those of the defined functions.
    pub addressed_outside: FxHashSet<Name>,
    /// The names that the program's own text may make a pointer to.
    pub pointed_at: FxHashSet<Symbol>,
    /// The structure types whose fields get their values only from assignments, copies and zeroing.
    pub private_records: FxHashSet<RecordKey>,
    pub addressed_members: FxHashSet<Member>,
    /// All of the program is here. Nothing runs but what `main` and the exposed functions call.
    pub is_closed: bool,
    /// `main`, if it runs once and before any other function of the program.
    pub first: Option<Id>,
    /// `first`, if it also finds each variable at its initial value.
    pub start: Option<Id>,
}

#[derive(Clone, Copy)]
pub(crate) struct FunctionVisibility {
    /// Only the analysed code can name it.
    pub is_internal: bool,
    pub is_addressed: bool,
    /// Its attributes or its name show that an interrupt runs it.
    pub is_interrupt: bool,
    /// It runs with no call that names it: at the start, at the end, on an interrupt or by its `asm` name.
    pub is_run_implicitly: bool,
    /// Its calls may reach another definition.
    pub is_replaceable: bool,
}

impl FunctionVisibility {
    /// All its calls are known.
    pub fn is_private(self) -> bool {
        self.is_internal && !self.is_addressed
    }
}

impl Visibility {
    pub fn new(index: &Index, is_whole_program: bool) -> Visibility {
        let (mut by_symbol, mut replaceable) = (FxHashMap::default(), FxHashSet::default());
        for (id, FunctionEntry { symbol, .. }) in index.functions.iter().map(|it| &**it).enumerate()
        {
            let is_second = *by_symbol.entry(symbol.clone()).or_insert(id) != id;
            // A unit names its own second definition of `f` as `f#2`.
            let first_name = symbol.name.split_once('#').map(|it| Name::from(it.0));
            if is_second || first_name.is_some() {
                replaceable.insert(symbol.clone());
                replaceable.extend(first_name.map(|name| Symbol { name, ..*symbol }));
            }
        }

        replaceable.extend(index.exposures().flat_map(|it| &it.renamed).cloned());

        let addressed: FxHashSet<&Symbol> = index.all_uses().flat_map(|it| &it.addressed).collect();
        let called: FxHashSet<&Symbol> = index.uses().flat_map(|it| &it.called).collect();
        let exposed = exposed(index, is_whole_program, &called);
        let main = Symbol::external(&"main".into());
        let is_closed = is_whole_program
            && by_symbol.contains_key(&main)
            && index.exposures().all(|it| !it.is_open);
        let is_internal = |symbol: &Symbol| {
            let is_confined = |unit| {
                !index
                    .files
                    .iter()
                    .any(|it| it.id == unit && it.exposure.is_open)
            };
            symbol.unit.map_or(is_closed, is_confined) && !exposed.contains(symbol)
        };
        let is_hidden = |symbol: &Symbol| is_internal(symbol) && !addressed.contains(symbol);
        let functions = index.functions.iter().map(|it| {
            let is_replaceable = it.attributes.weak || replaceable.contains(&it.symbol);
            let is_addressed = addressed.contains(&it.symbol);
            let may_be_installed = it.symbol.unit.is_none() || is_addressed;
            let is_interrupt = it.attributes.interrupt
                || match it.signs.handler_name {
                    Some(HandlerName::Certain) => may_be_installed || !called.contains(&it.symbol),
                    Some(HandlerName::Likely) => may_be_installed && !called.contains(&it.symbol),
                    None => false,
                };
            FunctionVisibility {
                is_internal: is_internal(&it.symbol)
                    && it.symbol != main
                    && !is_exposed(&it.attributes)
                    && !is_interrupt
                    && !is_replaceable,
                is_addressed,
                is_interrupt,
                is_run_implicitly: is_interrupt
                    || it.attributes.constructor
                    || it.attributes.is_renamed(),
                is_replaceable,
            }
        });
        // A table in a section such as `.init_array` lists constructors too.
        let tables = index.variables.iter().filter(|it| it.is_exposed);
        let mut tables = tables.flat_map(|it| &it.initial.uses.addressed);
        let has_constructors = index.functions.iter().any(|it| it.attributes.constructor)
            || tables.any(|symbol| by_symbol.contains_key(symbol));
        let runs_first = !has_constructors && !addressed.contains(&main) && !called.contains(&main);
        let first = by_symbol.get(&main).copied().filter(|_| runs_first);
        let undefined =
            |symbol: &&Symbol| (!by_symbol.contains_key(symbol)).then(|| symbol.name.clone());
        let external = addressed.iter().filter(|it| it.unit.is_none());
        let members = index.all_uses().flat_map(|it| &it.addressed_members);
        Visibility {
            functions: functions.collect(),
            globals: known_globals(index, &is_hidden),
            called_outside: called.iter().filter_map(undefined).collect(),
            addressed_outside: external.filter_map(undefined).collect(),
            private_records: private_records(index),
            addressed_members: members.copied().collect(),
            is_closed,
            first,
            start: first.filter(|_| is_hidden(&main) && !replaceable.contains(&main)),
            pointed_at: addressed.union(&exposed).copied().cloned().collect(),
            by_symbol,
        }
    }

    pub fn is_private_member(&self, member: &Member) -> bool {
        !member.is_array
            && self.private_records.contains(&member.record)
            && !self.addressed_members.contains(member)
    }

    pub fn variable(&self, symbol: &Symbol) -> Option<&Variable> {
        Some(&self.globals.get(symbol)?.0)
    }

    /// The variable, if only code that names it can change it.
    pub fn hidden(&self, symbol: &Symbol) -> Option<&Variable> {
        Some(&self.globals.get(symbol).filter(|it| it.1.value.hidden)?.0)
    }
}

/// The names with uses that no MIR shows.
fn exposed<'a>(
    index: &'a Index,
    is_whole_program: bool,
    called: &FxHashSet<&Symbol>,
) -> FxHashSet<&'a Symbol> {
    let functions = index.functions.iter().map(|it| &it.symbol);
    let defined = functions.chain(index.variables.iter().map(|it| &it.symbol));
    let reached = defined.filter(|symbol| match symbol.unit {
        Some(_) => index
            .exposures()
            .any(|it| it.above_missing_header.contains(symbol)),
        None => is_whole_program && is_used_by_runtime(&symbol.name, || called.contains(symbol)),
    });
    let named = index.exposures().flat_map(|it| &it.exposed);
    reached.chain(named).collect()
}

fn private_records(index: &Index) -> FxHashSet<RecordKey> {
    let is_unread = |it: &Exposure| it.is_open || it.fields_may_change;
    if index.exposures().any(is_unread) || index.all_uses().any(|it| it.has_gaps) {
        return FxHashSet::default();
    }
    let assigned = index.uses().flat_map(|it| &it.private_records);
    let mut records: FxHashSet<RecordKey> = assigned.copied().collect();
    let spoiled = index
        .all_uses()
        .flat_map(|it| it.spoiled_records.iter().chain(&it.header_records));
    for record in spoiled.chain(index.exposures().flat_map(|it| &it.open_records)) {
        records.remove(record);
    }
    records
}

/// Nothing is known of a variable with several definitions.
fn known_globals(
    index: &Index,
    is_hidden: &dyn Fn(&Symbol) -> bool,
) -> FxHashMap<Symbol, (Arc<Variable>, Digested<GlobalFacts>)> {
    let written: FxHashSet<&Symbol> = index.uses().flat_map(|it| &it.written).collect();
    let mut definitions: FxHashMap<&Symbol, usize> = FxHashMap::default();
    for variable in &index.variables {
        *definitions.entry(&variable.symbol).or_default() += 1;
    }
    let known = index
        .variables
        .iter()
        .filter(|it| definitions[&it.symbol] == 1)
        .map(|variable| {
            let hidden = is_hidden(&variable.symbol) && !variable.is_exposed;
            let size = variable.size;
            let is_constant = variable.is_fixed || (hidden && !written.contains(&variable.symbol));
            let constant = variable.initial.content.clone().filter(|_| is_constant);
            let facts = Digested {
                value: Arc::new(GlobalFacts {
                    constant,
                    hidden,
                    size,
                    may_be_unlinked: false,
                }),
                digest: digest(&(is_constant.then_some(variable.key), hidden, size)),
            };
            (variable.symbol.clone(), (variable.clone(), facts))
        });
    known.collect()
}
