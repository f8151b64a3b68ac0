//! Links the files of a project by their outlines, with no syntax or MIR in memory.
//!
//! Each file is then analysed by itself, with the [`crate::Imports`] that this finds for it.

mod cycles;
mod export;
mod flows;
mod invariants;
mod outline;
mod outlining;
mod resolution;
mod rivals;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use loophead_c::{AnnotationId, Location, Name};
use loophead_memory::GlobalFacts;
use loophead_mir::{PointerUses, StoredPointer, Symbol};
use rustc_hash::FxHashMap;

pub use self::export::{Binding, Export};
pub use self::invariants::{ProjectInvariants, Trial};
pub use self::outline::Outline;
use self::outline::{Meaning, Target, VariableUse};
pub(crate) use self::outlining::may_be_imported;
pub use self::resolution::OutlinedFile;
use self::resolution::{Definer, Resolved, Resolver};
use crate::cache::{Key, digest};
use crate::imports::{
    Conflict, Difference, Import, ImportedVariable, Imports, Inherited, Surroundings, early_summary,
};
use crate::inference::InferredInvariant;
use crate::questions::Digested;

pub struct ProjectLinks {
    pub files: Vec<FileLinks>,
    pub exports: Vec<Export>,
    /// Those of the headers' structures and the external variables, once they are adopted.
    pub invariants: Arc<[InferredInvariant]>,
}

pub struct FileLinks {
    surroundings: Digested<Surroundings>,
    inherited: Digested<Inherited>,
    /// Where its imports' contracts are written. That moves with any edit above them, so it is no
    /// part of the key.
    pub contracts: Arc<BTreeMap<AnnotationId, Location>>,
    pub imports: Vec<Binding>,
    /// Places in [`ProjectLinks::exports`].
    pub exports: Vec<usize>,
}

impl FileLinks {
    /// A digest of all that the file takes from the others, but for their summaries.
    pub fn key(&self) -> Key {
        digest(&(&self.surroundings, &self.inherited))
    }

    /// `key` must cover the `functions`, and the text that following a call into one may read.
    pub fn with<'a>(&self, functions: impl Iterator<Item = Import<'a>>, key: Key) -> Imports {
        Imports {
            contracts: self.contracts.clone(),
            inherited: self.inherited.clone(),
            ..Imports::new(&self.surroundings, functions, key)
        }
    }
}

impl ProjectLinks {
    pub fn new(files: &[OutlinedFile]) -> ProjectLinks {
        let _phase = tracing::trace_span!("link").entered();
        let resolver = Resolver::new(files);
        let rivals = rivals::find(files, &resolver).into_iter();
        let mut all = Vec::from_iter(rivals.map(|rivals| Surroundings {
            rivals,
            ..Surroundings::default()
        }));
        share_pointer_uses(files, &mut all);
        flows::share(files, &mut all);
        let mut exports = Exports::default();
        // By file and import.
        let mut bindings: Vec<Vec<Option<Binding>>> = Vec::new();
        let mut all_contracts = Vec::new();
        for (user, file) in files.iter().enumerate() {
            let mut contracts = BTreeMap::new();
            let bind = |import: &outline::Import| {
                let found = resolver.resolve(user, &import.name)?;
                let Meaning::Function(function) = &found.definition.meaning else {
                    return None;
                };
                if !import.calls.iter().all(|call| function.shape.accepts(call)) {
                    all[user].conflicts.push(conflict(
                        files,
                        (found.file, found.definition),
                        Difference::Types,
                    ));
                    return None;
                }
                let is_sure = found.is_sure && function.needs.is_some();
                let early = early_summary(
                    &import.name,
                    &function.stated,
                    function.never_returns,
                    is_sure,
                );
                all[user]
                    .early
                    .extend(early.map(|it| (import.name.clone(), it)));
                contracts.extend(function.annotations.iter().cloned());
                let needs = function.needs.as_ref()?;
                let is_called = all[found.file].exported.entry(import.name.clone());
                *is_called.or_default() |= !file.is_guest;
                Some(Binding {
                    export: exports.add(&found, needs, !file.is_guest),
                    is_sure: found.is_sure,
                })
            };
            let bound = Vec::from_iter(file.outline.imports.iter().map(bind));
            // A call that is bound to no definition still runs one of them.
            let imports = file.outline.imports.iter().zip(&bound);
            for (import, _) in imports.filter(|it| it.1.is_none() && !file.is_guest) {
                for (definer, _) in resolver.candidates(user, &import.name) {
                    all[definer]
                        .unchecked
                        .insert(Symbol::external(&import.name));
                }
            }
            bindings.push(bound);
            all_contracts.push(Arc::new(contracts));
            let unseen = unseen_contracts(file.outline, &all[user], |it| {
                resolver.candidates(user, it).collect()
            });
            let unseen = unseen.into_iter().map(|it| conflict(files, it.0, it.1));
            all[user].conflicts.extend(unseen);
            for variable in file.outline.variables.iter().filter(|it| !it.is_defined) {
                if let Some(found) = resolver.resolve(user, &variable.name) {
                    import_variable(files, variable, &found, &mut all[user]);
                }
            }
        }
        let (mut exports, users) = exports.with_needs(&bindings);
        for (export, import) in cycles::cut(&mut exports, &users) {
            let cut = (exports[export].name.clone(), exports[import].name.clone());
            all[exports[import].file]
                .unchecked
                .insert(Symbol::external(&cut.1));
            all[exports[export].file].cuts.push(cut);
        }
        all.iter_mut().for_each(|it| it.cuts.sort());
        let links = all.into_iter().zip(bindings).zip(all_contracts);
        let mut files =
            Vec::from_iter(
                links.map(|((surroundings, bindings), contracts)| FileLinks {
                    contracts,
                    surroundings: surroundings.into(),
                    inherited: Digested::default(),
                    imports: bindings.into_iter().flatten().collect(),
                    exports: Vec::new(),
                }),
            );
        for (number, export) in exports.iter().enumerate() {
            files[export.file].exports.push(number);
        }
        ProjectLinks {
            files,
            exports,
            invariants: Arc::default(),
        }
    }

    /// Gives each file the invariants of what it uses.
    pub fn adopt(&mut self, invariants: ProjectInvariants) {
        self.invariants = invariants.described.into();
        for (file, inherited) in self.files.iter_mut().zip(invariants.by_file) {
            file.inherited = inherited.into();
        }
    }
}

/// The exported functions, as they are found.
#[derive(Default)]
struct Exports<'a> {
    numbers: FxHashMap<(usize, &'a Name), usize>,
    /// Each one's file and name, the imports that it needs, and how many files use it.
    found: Vec<(usize, &'a Name, &'a [u32], usize)>,
}

impl<'a> Exports<'a> {
    fn add(&mut self, used: &Resolved<'a>, needs: &'a [u32], is_counted: bool) -> usize {
        let (file, name) = (used.file, &used.definition.name);
        let number = *self.numbers.entry((file, name)).or_insert_with(|| {
            self.found.push((file, name, needs, 0));
            self.found.len() - 1
        });
        self.found[number].3 += usize::from(is_counted);
        number
    }

    /// The exports, and how many files use each.
    fn with_needs(self, bindings: &[Vec<Option<Binding>>]) -> (Vec<Export>, Vec<usize>) {
        let export = |(file, name, needs, users): (usize, &Name, &[u32], usize)| {
            let needs = needs.iter().filter_map(|it| bindings[file][*it as usize]);
            let (name, needs) = (name.clone(), needs.collect());
            (
                Export {
                    file,
                    name,
                    needs,
                    height: 0,
                },
                users,
            )
        };
        self.found.into_iter().map(export).unzip()
    }
}

/// The contracts that other files assume, and that this file cannot check since it does not see them.
fn unseen_contracts<'a>(
    outline: &Outline,
    surroundings: &Surroundings,
    definers: impl Fn(&Name) -> Vec<Definer<'a>>,
) -> Vec<(Definer<'a>, Difference)> {
    let mut found = Vec::new();
    for (place, import) in (0..).zip(&outline.imports) {
        let is_checked = import.contracts.has_own
            || (surroundings.early.contains_key(&import.name)
                && !outline.addressed.contains(&Target::Import(place)));
        found.extend(definers(&import.name).into_iter().find_map(|definer| {
            let stated = definer.1.contracts;
            let requires = match &definer.1.meaning {
                Meaning::Function(it) => {
                    it.stated.as_ref().is_some_and(|it| !it.requires.is_empty())
                }
                _ => true,
            };
            match stated.described & import.contracts.plain {
                0 => (stated.has_own && requires && !is_checked)
                    .then_some((definer, Difference::Contract)),
                _ => Some((definer, Difference::Invariant)),
            }
        }));
    }
    let nodes = outline.functions.iter();
    let written = BTreeSet::from_iter(nodes.flat_map(|it| it.writes.iter().chain(&it.points_at)));
    let written = written
        .into_iter()
        .map(|it| &outline.variables[*it as usize]);
    for variable in written.filter(|it| !it.has_invariant) {
        let definer = definers(&variable.name)
            .into_iter()
            .find(|it| it.1.contracts.has_own);
        found.extend(definer.map(|it| (it, Difference::Invariant)));
    }
    found
}

/// One file may move a pointer that another follows, and both must agree on who checks it.
fn share_pointer_uses(files: &[OutlinedFile], all: &mut [Surroundings]) {
    let mut uses: FxHashMap<&StoredPointer, u8> = FxHashMap::default();
    let members = files.iter().filter(|it| !it.is_guest);
    for (pointer, bits) in members.flat_map(|it| &it.outline.pointers) {
        *uses.entry(pointer).or_default() |= bits;
    }
    for (file, surroundings) in files.iter().zip(all) {
        let further = file.outline.pointers.iter().filter_map(|(pointer, own)| {
            let further = PointerUses::from_bits_truncate(uses.get(pointer)? & !own);
            (!further.is_empty()).then(|| (pointer.clone(), further))
        });
        surroundings.pointers = further.collect();
    }
}

fn conflict(
    files: &[OutlinedFile],
    (file, definition): Definer,
    difference: Difference,
) -> Conflict {
    Conflict {
        name: definition.name.clone(),
        home: files[file].path.into(),
        difference,
    }
}

fn import_variable(
    files: &[OutlinedFile],
    declared: &VariableUse,
    found: &Resolved,
    surroundings: &mut Surroundings,
) {
    let Meaning::Variable(defined) = &found.definition.meaning else {
        return;
    };
    let sizes = declared.size.filter(|it| *it > 0).zip(defined.size);
    if let Some((_, size)) = sizes.filter(|it| it.0 != it.1) {
        let conflict = conflict(
            files,
            (found.file, found.definition),
            Difference::Size(size),
        );
        surroundings.conflicts.push(conflict);
    }
    if !declared.is_used {
        return;
    }
    let constant = defined.constant.as_ref().filter(|_| found.is_sure);
    let facts = GlobalFacts {
        constant: constant.map(|it| it.1.clone()),
        size: defined.size,
        may_be_unlinked: !found.is_sure,
        ..GlobalFacts::default()
    };
    let facts = Digested {
        digest: digest(&(constant.map(|it| it.0), facts.size, facts.may_be_unlinked)),
        value: Arc::new(facts),
    };
    let gives_size = declared.size.is_none_or(|it| Some(it) > defined.size);
    let definition = gives_size.then(|| defined.location.clone());
    let variables = &mut surroundings.variables;
    variables.insert(
        declared.name.clone(),
        ImportedVariable { facts, definition },
    );
}
