//! The code that may use the program's names and types out of sight.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_c::{Linkage, Name, RecordKey, Type, TypeKind, Unit};
use loophead_lower::Symbol;
use loophead_preprocess::{FileId, NoteKind};
use rustc_hash::FxHashSet;

use super::outline::symbol_of;
use super::privacy::is_main;
use super::{Defined, Variable};

/// The compiler or the C library uses a program's own definition of these. Calls of `assert` and
/// `assume` from other files are not seen as calls.
const RUNTIME_NAMES: &str = "memcpy memmove memset memcmp strlen abort putchar puts assert assume \
    malloc calloc realloc free aligned_alloc memalign posix_memalign \
    optind opterr optopt optarg environ timezone daylight tzname signgam getdate_err \
    error_message_count program_invocation_name program_invocation_short_name";
/// A C library for a bare machine leaves these to the program, under a leading `_`.
const SYSTEM_CALLS: &str = "close execve exit fini fork fstat getpid gettimeofday init isatty kill link \
    lseek open putchar read sbrk start stat times unlink wait write";

#[derive(Default, Hash)]
pub(super) struct Doubts {
    /// All of the program is here, and it starts at `main`.
    pub is_closed: bool,
    /// Headers opened by themselves, and files that were not read to their end.
    pub open_units: BTreeSet<u32>,
    pub exposed: BTreeSet<Symbol>,
    /// Functions that one of several files knows by an `asm` name. The others mean another function.
    pub renamed: BTreeSet<Symbol>,
    pub open_records: BTreeSet<RecordKey>,
    pub fields_may_change: bool,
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
            doubts.add_other_names(unit, number, units.len() > 1);
            let names = broken().flat_map(|item| unit.mentions(item));
            doubts
                .exposed
                .extend(names.filter_map(|name| symbol_of(unit, number, name)));
            doubts.fields_may_change |= broken().any(|item| unit.in_main_file(item));
            doubts.add_missing_headers(unit, number, functions, variables);
            doubts.add_open_records(unit, units.len() > 1);
            if is_whole {
                doubts.add_linked_names(unit, number, functions);
            }
        }
        let has_main = functions
            .iter()
            .any(|defined| is_main(&defined.outline.symbol));
        doubts.is_closed = is_whole && has_main && doubts.open_units.is_empty();
        doubts
    }

    /// The targets of `alias`, `weakref` and `asm` names, which this file need not declare.
    fn add_other_names(&mut self, unit: &Unit, number: usize, is_linked: bool) {
        let of_functions = unit.functions().iter().map(|it| &it.attributes);
        let attributes = of_functions.chain(unit.globals().iter().map(|it| &it.attributes));
        let targets = attributes.flat_map(|it| it.alias.iter().chain(&it.assembler_name));
        self.exposed.extend(targets.map(|name| {
            symbol_of(unit, number, name).unwrap_or_else(|| Symbol::new(name, Linkage::External, 0))
        }));
        let functions = unit.functions().iter();
        let renamed = functions.filter(|it| is_linked && it.attributes.assembler_name.is_some());
        self.renamed
            .extend(renamed.map(|it| Symbol::new(&it.name, it.linkage, number as u32)));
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

    /// The external names that only the linker connects with their uses.
    fn add_linked_names(&mut self, unit: &Unit, number: usize, functions: &[Defined]) {
        let with_gaps = functions
            .iter()
            .filter(|it| it.unit == number && it.outline.uses().has_gaps);
        let unclear = with_gaps
            .map(|it| it.function.item)
            .chain(unit.broken_items().iter().map(|broken| broken.item))
            .chain(
                unit.items()
                    .filter(|item| unit.has_missing_header() && !unit.in_system_header(*item)),
            );
        let undeclared = unclear
            .flat_map(|item| unit.mentions(item))
            .filter(|name| symbol_of(unit, number, name).is_none());
        let is_called = |name: &Name| {
            let symbol = Symbol::new(name, Linkage::External, 0);
            functions
                .iter()
                .any(|it| it.outline.uses().called.contains(&symbol))
        };
        let functions = unit.functions().iter().map(|it| (&it.name, it.defined));
        let variables = unit.globals().iter().map(|it| (&it.name, it.defined));
        let replacements = functions
            .chain(variables)
            .filter(|(name, defined)| *defined && is_used_by_runtime(name, &is_called));
        let names = undeclared.chain(replacements.map(|it| it.0));
        self.exposed
            .extend(names.map(|name| Symbol::new(name, Linkage::External, 0)));
    }

    /// The structure types that code out of sight must know the layout of.
    fn add_open_records(&mut self, unit: &Unit, is_linked: bool) {
        // What a header declares may take them as opaque handles, but the file's own prototypes
        // describe code that was written for these very fields.
        let imported = unit
            .functions()
            .iter()
            .filter(|it| !it.defined && it.linkage == Linkage::External)
            .filter(|it| unit.in_main_file(it.item));
        let filled_elsewhere = unit.globals().iter().filter(|it| {
            let attributes = &it.attributes;
            (!it.defined && unit.in_main_file(it.item))
                || attributes.section
                || attributes.weak
                || attributes.alias.is_some()
        });
        let types = imported
            .map(|it| &it.ty)
            .chain(filled_elsewhere.map(|it| &it.ty));
        self.open_records.extend(records_in(types, true));
        if is_linked {
            // Another file may have its own definition of a type that this one takes from a header.
            let functions = unit.functions().iter().map(|it| (&it.ty, it.item));
            let variables = unit.globals().iter().map(|it| (&it.ty, it.item));
            let declared = functions
                .chain(variables)
                .filter(|it| !unit.in_system_header(it.1));
            self.open_records
                .extend(records_in(declared.map(|it| it.0), false));
        }
    }

    pub fn is_in_sight(&self, symbol: &Symbol) -> bool {
        let is_confined = symbol
            .unit
            .map_or(self.is_closed, |unit| !self.open_units.contains(&unit));
        is_confined && !self.exposed.contains(symbol)
    }
}

/// Names that start with `_` belong to the implementation, which calls hooks such as `_write`.
/// Libraries also mark their internals so. Those are the ones that the program calls itself.
fn is_used_by_runtime(name: &Name, is_called: &dyn Fn(&Name) -> bool) -> bool {
    let is_among = |names: &str, name: &str| names.split(' ').any(|known| known == name);
    match name.strip_prefix('_') {
        Some(rest) if rest.starts_with('_') => !rest.starts_with("_VERIFIER_"),
        Some(rest) => {
            let hook = rest.strip_suffix("_r").unwrap_or(rest);
            is_among(SYSTEM_CALLS, hook) || is_among(RUNTIME_NAMES, hook) || !is_called(name)
        }
        None => is_among(RUNTIME_NAMES, name),
    }
}

/// The structures that `types` lead to: those defined in the opened file, or those in its headers.
fn records_in<'a>(types: impl Iterator<Item = &'a Type>, in_main_file: bool) -> Vec<RecordKey> {
    let mut waiting: Vec<Type> = types.cloned().collect();
    let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
    while let Some(ty) = waiting.pop() {
        match ty.kind() {
            TypeKind::Pointer(inner) | TypeKind::Array(inner, _) => waiting.push(inner.clone()),
            TypeKind::Function(function) => {
                waiting.push(function.result.clone());
                waiting.extend(function.parameters.iter().map(|it| it.ty.clone()));
            }
            TypeKind::Record(record) if seen.insert(Arc::as_ptr(record)) => {
                if let Some(definition) = record.definition() {
                    found.extend((definition.in_main_file == in_main_file).then_some(record.key));
                    waiting.extend(definition.fields.iter().map(|it| it.ty.clone()));
                }
            }
            _ => {}
        }
    }
    found
}
