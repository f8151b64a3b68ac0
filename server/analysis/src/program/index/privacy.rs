//! Which functions, variables and fields only the code in sight can reach.

use std::sync::Arc;

use loophead_c::{Name, RecordKey};
use loophead_lower::{GlobalFacts, Member, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use super::doubts::Doubts;
use super::outline::is_exposed;
use super::{Defined, Id, Parts, Variable};
use crate::program::cache::{Key, digest};

pub(in crate::program) struct Privacy {
    /// By function: only code in sight can name it.
    pub is_in_sight: Vec<bool>,
    /// By function: all its calls are in sight, since its address is not taken either.
    pub is_private: Vec<bool>,
    /// By function: its calls may reach another definition.
    pub is_replaceable: Vec<bool>,
    pub addressed: FxHashSet<Symbol>,
    exposed: FxHashSet<Symbol>,
    /// The names of the functions that are called, but not defined.
    pub called_outside: FxHashSet<Name>,
    /// The external names whose address is taken, other than those of the functions in sight.
    pub addressed_outside: FxHashSet<Name>,
    pub globals: FxHashMap<Symbol, KnownGlobal>,
    private_records: FxHashSet<RecordKey>,
    addressed_members: FxHashSet<Member>,
    /// Nothing runs but what `main` and the exposed functions call.
    pub is_closed: bool,
    /// `main`, if it runs once and before any other function in sight.
    pub first: Option<Id>,
    /// The function that starts a closed program, if it finds each variable at its initial value.
    pub start: Option<Id>,
}

pub(in crate::program) struct KnownGlobal {
    pub variable: Arc<Variable>,
    pub facts: GlobalFacts,
    pub digest: Key,
}

pub(super) fn is_main(symbol: &Symbol) -> bool {
    symbol.unit.is_none() && &*symbol.name == "main"
}

impl Privacy {
    pub(super) fn new(
        parts: &Parts,
        doubts: &Doubts,
        defined_twice: &FxHashSet<Symbol>,
    ) -> Privacy {
        let in_code = || parts.functions.iter().map(|defined| defined.outline.uses());
        let all_uses = || {
            in_code().chain(
                parts
                    .variables
                    .iter()
                    .map(|variable| &variable.initial.uses),
            )
        };
        let addressed: FxHashSet<Symbol> = all_uses()
            .flat_map(|uses| &uses.addressed)
            .cloned()
            .collect();
        let written: FxHashSet<&Symbol> = in_code().flat_map(|uses| &uses.written).collect();
        let is_hidden = |symbol: &Symbol| doubts.is_in_sight(symbol) && !addressed.contains(symbol);

        let is_replaceable = |it: &Defined| {
            it.function.attributes.weak
                || doubts.renamed.contains(&it.outline.symbol)
                || defined_twice.contains(&it.outline.symbol)
                || it.function.name.contains('#')
        };
        let is_in_sight = |it: &Defined| {
            doubts.is_in_sight(&it.outline.symbol)
                && !is_main(&it.outline.symbol)
                && !is_exposed(&it.function.attributes)
                && !is_replaceable(it)
        };
        let is_private = |it: &Defined| is_in_sight(it) && !addressed.contains(&it.outline.symbol);
        let mut private_records: FxHashSet<RecordKey> = FxHashSet::default();
        if doubts.open_units.is_empty()
            && !doubts.fields_may_change
            && !all_uses().any(|uses| uses.has_gaps)
        {
            private_records.extend(in_code().flat_map(|uses| &uses.private_records));
            all_uses()
                .flat_map(|uses| uses.spoiled_records.iter().chain(&uses.header_records))
                .chain(&doubts.open_records)
                .for_each(|record| _ = private_records.remove(record));
        }
        let first = first_to_run(parts, &addressed);
        Privacy {
            is_in_sight: parts.functions.iter().map(is_in_sight).collect(),
            is_private: parts.functions.iter().map(is_private).collect(),
            is_replaceable: parts.functions.iter().map(is_replaceable).collect(),
            globals: known_globals(parts.variables, &is_hidden, &written),
            called_outside: in_code()
                .flat_map(|uses| &uses.called)
                .filter(|it| !parts.by_symbol.contains_key(it))
                .map(|it| it.name.clone())
                .collect(),
            addressed_outside: addressed
                .iter()
                .filter(|it| it.unit.is_none() && !parts.by_symbol.contains_key(it))
                .map(|it| it.name.clone())
                .collect(),
            private_records,
            addressed_members: all_uses()
                .flat_map(|uses| &uses.addressed_members)
                .copied()
                .collect(),
            is_closed: doubts.is_closed,
            first,
            start: first.filter(|id| {
                let symbol = &parts.functions[*id].outline.symbol;
                is_hidden(symbol) && !defined_twice.contains(symbol)
            }),
            exposed: doubts.exposed.iter().cloned().collect(),
            addressed,
        }
    }

    /// Whether the field gets its values only from assignments in sight, copies and zeroing.
    pub fn is_private_member(&self, member: &Member) -> bool {
        !member.is_array
            && self.private_records.contains(&member.record)
            && !self.is_addressed_member(member)
    }

    pub fn is_addressed_member(&self, member: &Member) -> bool {
        self.addressed_members.contains(member)
    }

    pub fn is_private_record(&self, record: &RecordKey) -> bool {
        self.private_records.contains(record)
    }

    /// Whether this program's own text may make a pointer to it.
    pub fn is_pointed_at(&self, symbol: &Symbol) -> bool {
        self.addressed.contains(symbol) || self.exposed.contains(symbol)
    }

    pub fn hidden(&self, symbol: &Symbol) -> Option<&Variable> {
        self.globals
            .get(symbol)
            .filter(|known| known.facts.hidden)
            .map(|known| &*known.variable)
    }
}

fn first_to_run(parts: &Parts, addressed: &FxHashSet<Symbol>) -> Option<Id> {
    let (symbol, id) = parts.by_symbol.iter().find(|(symbol, _)| is_main(symbol))?;
    let runs_earlier = |it: &Defined| {
        it.function.attributes.constructor || it.outline.uses().called.contains(symbol)
    };
    // A table in a section such as `.init_array` lists constructors too.
    let lists_functions = |it: &Arc<Variable>| {
        let mut listed = it.initial.uses.addressed.iter();
        it.is_exposed && listed.any(|symbol| parts.by_symbol.contains_key(symbol))
    };
    let is_first = !addressed.contains(symbol)
        && !parts.functions.iter().any(runs_earlier)
        && !parts.variables.iter().any(lists_functions);
    is_first.then_some(*id)
}

/// Nothing is known of a variable with several definitions.
fn known_globals(
    variables: &[Arc<Variable>],
    is_hidden: &dyn Fn(&Symbol) -> bool,
    written: &FxHashSet<&Symbol>,
) -> FxHashMap<Symbol, KnownGlobal> {
    let mut definitions: FxHashMap<&Symbol, usize> = FxHashMap::default();
    variables
        .iter()
        .for_each(|variable| *definitions.entry(&variable.symbol).or_default() += 1);
    let known = variables
        .iter()
        .filter(|variable| definitions[&variable.symbol] == 1)
        .map(|variable| {
            let hidden = is_hidden(&variable.symbol) && !variable.is_exposed;
            let is_constant = variable.is_fixed || (hidden && !written.contains(&variable.symbol));
            let facts = GlobalFacts {
                constant: variable.initial.content.clone().filter(|_| is_constant),
                hidden,
                size: variable.size,
            };
            let digest = digest(&(is_constant.then_some(variable.key), hidden, variable.size));
            (
                variable.symbol.clone(),
                KnownGlobal {
                    variable: variable.clone(),
                    facts,
                    digest,
                },
            )
        });
    known.collect()
}
