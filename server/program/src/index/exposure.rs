//! What one file lays open to code that is not analysed.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_c::{ItemId, Linkage, Name, RecordKey, Type, TypeKind, Unit};
use loophead_mir::{Symbol, UnitId};
use loophead_preprocess::{FileId, Note, NoteKind};
use rustc_hash::FxHashSet;

use super::definitions::symbol_of;
use super::signs::Signs;

#[derive(Default, Hash)]
pub(crate) struct Exposure {
    /// It is a header opened by itself, or was not read to its end. Any of its names may have other uses.
    pub is_open: bool,
    /// Names with uses that the MIR does not show.
    pub exposed: BTreeSet<Symbol>,
    /// The `static` names that a header that was not found may use.
    pub above_missing_header: BTreeSet<Symbol>,
    /// Functions that this file gives an `asm` name. Their C name may mean another function in other files.
    pub renamed: BTreeSet<Symbol>,
    /// The structure types whose layout other code must know.
    pub open_records: BTreeSet<RecordKey>,
    /// Code that was not read may write any field.
    pub fields_may_change: bool,
    /// The functions that it declares and does not define, and whether a system header does so.
    pub imports: Vec<(Name, bool)>,
    /// What the file shows outside its functions' bodies.
    pub signs: Signs,
    /// The names of the variables of which each of OpenMP's threads has its own.
    pub thread_private: Vec<Name>,
}

impl Exposure {
    /// `with_gaps` are the file's functions that contain code that was not understood.
    pub fn of(unit: &Unit, id: UnitId, is_linked: bool, with_gaps: &[ItemId]) -> Exposure {
        let sources = unit.preprocessed();
        let extension = sources.file(FileId::MAIN).path.extension();
        let broken = || unit.broken_items().iter().map(|broken| broken.item);
        let declared = unit.functions().iter().filter(|it| !it.defined);
        let has_note = |kind| sources.notes.iter().any(|note| note.kind == kind);
        let declarations = unit.globals().iter().map(|it| it.item);
        let declarations = declarations
            .chain(declared.clone().map(|it| it.item))
            .chain(broken());
        let own = declarations.filter(|item| unit.in_main_file(*item));
        let mut exposure = Exposure {
            signs: Signs::of_names(own.flat_map(|item| unit.mentions(item))),
            thread_private: unit.openmp_names("threadprivate"),
            is_open: extension.is_some_and(|it| it != "c" && it != "i")
                || has_note(NoteKind::Limit),
            fields_may_change: broken().any(|item| unit.in_main_file(item)),
            imports: declared
                .map(|it| (it.name.clone(), unit.in_system_header(it.item)))
                .collect(),
            ..Exposure::default()
        };
        let symbol =
            |name: &Name| symbol_of(unit, id, name).unwrap_or_else(|| Symbol::external(name));
        // A file need not declare the target of `alias`, `weakref` or an `asm` name.
        let of_functions = unit.functions().iter().map(|it| &it.attributes);
        let attributes = of_functions.chain(unit.globals().iter().map(|it| &it.attributes));
        let targets = attributes.flat_map(|it| it.alias.iter().chain(&it.assembler_name));
        let in_broken_code = broken().flat_map(|item| unit.mentions(item));
        exposure
            .exposed
            .extend(targets.chain(in_broken_code).map(symbol));
        // OpenMP's `declare` names functions that the compiler calls.
        let for_openmp = unit.openmp_names("declare");
        let functions = for_openmp.iter().filter(|it| unit.function(it).is_some());
        exposure.exposed.extend(functions.map(symbol));
        exposure.add_missing_headers(unit, id);
        exposure.add_own_records(unit);
        if is_linked {
            exposure.add_linked(unit, id, with_gaps);
        }
        exposure
    }

    pub fn libraries(&self) -> FxHashSet<&Name> {
        self.imports
            .iter()
            .filter(|it| it.1)
            .map(|it| &it.0)
            .collect()
    }

    /// A header that was not found may hold code that uses whatever is declared above it.
    fn add_missing_headers(&mut self, unit: &Unit, id: UnitId) {
        let sources = unit.preprocessed();
        let is_missing = |note: &&Note| note.kind == NoteKind::MissingHeader;
        let Some(last) = sources.notes.iter().rfind(is_missing) else {
            return;
        };
        let start_of = |item| {
            sources
                .in_main_file(unit.source_span(item, unit.item_span(item)))
                .start
        };
        let above = unit
            .items()
            .take_while(|item| start_of(*item) < sources.in_main_file(last.span).start);
        for item in above.filter(|item| !unit.in_system_header(*item)) {
            let names = unit.mentions(item).iter();
            let symbols = names.filter_map(|name| symbol_of(unit, id, name));
            self.above_missing_header
                .extend(symbols.filter(|symbol| symbol.unit.is_some()));
            self.fields_may_change |= unit.in_main_file(item);
        }
    }

    /// A header's functions may take the file's structures as opaque handles. But a prototype in the
    /// file itself, such as `void load(struct ring *);`, describes code that knows their fields.
    fn add_own_records(&mut self, unit: &Unit) {
        let functions = unit.functions().iter();
        let imported = functions.filter(|it| {
            !it.defined && it.linkage == Linkage::External && unit.in_main_file(it.item)
        });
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
    }

    /// What matters only to the other files of a program.
    fn add_linked(&mut self, unit: &Unit, id: UnitId, with_gaps: &[ItemId]) {
        // A name that unread code uses without a declaration may be another file's.
        let is_unclear = |item: &ItemId| unit.has_missing_header() && !unit.in_system_header(*item);
        let unclear = unit
            .items()
            .filter(is_unclear)
            .chain(with_gaps.iter().copied());
        let undeclared = unclear
            .flat_map(|item| unit.mentions(item))
            .filter(|name| symbol_of(unit, id, name).is_none());
        self.exposed.extend(undeclared.map(Symbol::external));
        let functions = unit.functions().iter();
        let renamed = functions
            .clone()
            .filter(|it| it.attributes.assembler_name.is_some());
        self.renamed
            .extend(renamed.map(|it| Symbol::new(&it.name, it.linkage, id)));
        // Another file may have its own definition of a type that this one takes from a header.
        let functions = functions.map(|it| (&it.ty, it.item));
        let declared = functions.chain(unit.globals().iter().map(|it| (&it.ty, it.item)));
        let types = declared
            .filter(|it| !unit.in_system_header(it.1))
            .map(|it| it.0);
        self.open_records.extend(records_in(types, false));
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
