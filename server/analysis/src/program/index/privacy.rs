//! Which functions, variables and fields only the code in sight can reach.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_c::{Name, RecordKey, Unit};
use loophead_lower::{GlobalFacts, Member, Symbol};
use loophead_preprocess::{FileId, NoteKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::outline::{is_exposed, symbol_of};
use super::{Defined, Id, Parts, Variable};
use crate::program::cache::{Key, digest};

/// The code that may use the program's names out of sight.
#[derive(Default, Hash)]
pub(super) struct Doubts {
    /// All of the program is here, and it starts at `main`.
    is_closed: bool,
    /// Headers opened by themselves, and files that were not read to their end.
    open_units: BTreeSet<u32>,
    exposed: BTreeSet<Symbol>,
    fields_may_change: bool,
}

pub(in crate::program) struct Privacy {
    /// By function: only code in sight can name it.
    pub is_in_sight: Vec<bool>,
    /// By function: all its calls are in sight, since its address is not taken either.
    pub is_private: Vec<bool>,
    /// By function: its calls may reach another definition.
    pub is_replaceable: Vec<bool>,
    pub addressed: FxHashSet<Symbol>,
    /// The names of the functions that are called, but not defined.
    pub called_outside: FxHashSet<Name>,
    pub globals: FxHashMap<Symbol, KnownGlobal>,
    private_records: FxHashSet<RecordKey>,
    addressed_members: FxHashSet<Member>,
    /// Nothing runs but what `main` and the exposed functions call.
    pub is_closed: bool,
    /// The function that starts a closed program, if it finds each variable at its initial value.
    pub start: Option<Id>,
}

pub(in crate::program) struct KnownGlobal {
    pub variable: Arc<Variable>,
    pub facts: GlobalFacts,
    pub digest: Key,
}

impl Doubts {
    pub fn of(
        units: &[Unit],
        functions: &[Defined],
        variables: &[Arc<Variable>],
        is_whole: bool,
    ) -> Doubts {
        let mut doubts = Doubts::default();
        for (number, unit) in units.iter().enumerate() {
            let sources = unit.preprocessed();
            let is_header = sources
                .file(FileId::MAIN)
                .path
                .extension()
                .is_some_and(|it| it != "c" && it != "i");
            if is_header
                || sources
                    .notes
                    .iter()
                    .any(|note| note.kind == NoteKind::Limit)
            {
                doubts.open_units.insert(number as u32);
            }
            let broken = || unit.broken_items().iter().map(|broken| broken.item);
            let attributes = unit
                .functions()
                .iter()
                .map(|it| &it.attributes)
                .chain(unit.globals().iter().map(|it| &it.attributes));
            let other_names = attributes.flat_map(|it| {
                it.alias
                    .iter()
                    .chain(it.assembler_name.iter().filter(|_| is_whole))
            });
            let names = broken()
                .flat_map(|item| unit.mentions(item))
                .chain(other_names);
            doubts
                .exposed
                .extend(names.filter_map(|name| symbol_of(unit, number, name)));
            doubts.fields_may_change |= broken().any(|item| unit.in_main_file(item));
            doubts.add_missing_headers(unit, number, functions, variables);
        }
        let has_main = functions
            .iter()
            .any(|defined| is_main(&defined.outline.symbol));
        doubts.is_closed = is_whole && has_main && doubts.open_units.is_empty();
        doubts
    }

    /// A header that was not found may hold code that uses whatever is declared above it.
    fn add_missing_headers(
        &mut self,
        unit: &Unit,
        number: usize,
        functions: &[Defined],
        variables: &[Arc<Variable>],
    ) {
        let sources = unit.preprocessed();
        let Some(last) = sources
            .notes
            .iter()
            .rfind(|note| note.kind == NoteKind::MissingHeader)
        else {
            return;
        };
        let place = sources.in_main_file(last.span).start;
        let is_above = |item: &_| {
            sources
                .in_main_file(unit.source_span(*item, unit.item_span(*item)))
                .start
                < place
        };
        let above: Vec<_> = unit
            .items()
            .take_while(is_above)
            .filter(|item| !unit.in_system_header(*item))
            .collect();
        let is_defined = |symbol: &Symbol| {
            functions.iter().any(|it| it.outline.symbol == *symbol)
                || variables.iter().any(|it| it.symbol == *symbol)
        };
        let symbols = above
            .iter()
            .flat_map(|item| unit.mentions(*item))
            .filter_map(|name| symbol_of(unit, number, name));
        self.exposed
            .extend(symbols.filter(|symbol| symbol.unit.is_some() && is_defined(symbol)));
        self.fields_may_change |= above.iter().any(|item| unit.in_main_file(*item));
    }

    fn is_in_sight(&self, symbol: &Symbol) -> bool {
        let is_confined = symbol
            .unit
            .map_or(self.is_closed, |unit| !self.open_units.contains(&unit));
        is_confined && !self.exposed.contains(symbol)
    }
}

pub(in crate::program) fn is_main(symbol: &Symbol) -> bool {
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
                .flat_map(|uses| &uses.spoiled_records)
                .for_each(|record| _ = private_records.remove(record));
        }
        let main = parts
            .by_symbol
            .iter()
            .find(|(symbol, _)| is_main(symbol))
            .filter(|(symbol, _)| {
                let runs_earlier = |it: &Defined| {
                    it.function.attributes.constructor || it.outline.uses().called.contains(symbol)
                };
                is_hidden(symbol)
                    && !defined_twice.contains(symbol)
                    && !parts.functions.iter().any(runs_earlier)
            });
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
            private_records,
            addressed_members: all_uses()
                .flat_map(|uses| &uses.addressed_members)
                .copied()
                .collect(),
            is_closed: doubts.is_closed,
            start: main.map(|(_, id)| *id),
            addressed,
        }
    }

    /// Whether the field gets its values only from assignments in sight, copies and zeroing.
    pub fn is_private_member(&self, member: &Member) -> bool {
        !member.is_array
            && self.private_records.contains(&member.record)
            && !self.addressed_members.contains(member)
    }

    pub fn is_private_record(&self, record: &RecordKey) -> bool {
        self.private_records.contains(record)
    }

    pub fn hidden(&self, symbol: &Symbol) -> Option<&Variable> {
        self.globals
            .get(symbol)
            .filter(|known| known.facts.hidden)
            .map(|known| &*known.variable)
    }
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
