//! Makes a file's outline.

use std::collections::{BTreeMap, BTreeSet};

use loophead_c::{Attributes, Global, Linkage, Location, Name, Unit};
use loophead_memory::has_library_model;
use loophead_mir::{Flows, Holder, Shared, StoredPointer, Symbol};

use super::outline::{
    Contracts, Definition, Function, Import, Meaning, Node, Outline, Shape, Target, Variable,
    VariableUse,
};
use crate::database::Database;
use crate::index::Id;
use crate::link::{is_built_in, possibly_called};
use crate::shared::Starts;

/// A file's database, with the numbers that its outline gives to names.
struct Outliner<'a> {
    db: &'a Database<'a>,
    unit: &'a Unit,
    imports: Vec<Import>,
    variables: Vec<VariableUse>,
}

/// What follows from a function's callees.
#[derive(Clone, Default)]
struct Closure {
    needs: BTreeSet<u32>,
    never_returns: bool,
}

impl Outline {
    /// `db` holds one file.
    pub(crate) fn of(db: &Database) -> Outline {
        let _phase = tracing::trace_span!("outline").entered();
        let unit = &db.index.units[0];
        let outliner = Outliner {
            db,
            unit,
            imports: imports(db, unit),
            variables: variables(db, unit),
        };
        let starts = Starts::of(db);
        let functions = Vec::from_iter(db.index.ids().map(|id| outliner.node(id)));
        let callbacks = db.index.signs().flat_map(|it| &it.callbacks);
        let callbacks = callbacks.filter_map(|(receiver, callback)| {
            (outliner.target(receiver)).zip(outliner.target(callback.as_ref()?))
        });
        let flows = db.index.all_uses().map(|it| &it.flows);
        let beliefs = db.index.beliefs(|it| it.unit().is_none());
        Outline {
            definitions: outliner.definitions(&outliner.closures(&functions)),
            pointers: pointers(db),
            flows: flows
                .filter(|it| **it != Flows::default())
                .cloned()
                .collect(),
            holders: holders(db),
            beliefs: beliefs
                .map(|it| (it.0.clone(), it.1.clone(), it.2))
                .collect(),
            addressed: outliner.targets(db.index.all_uses().flat_map(|it| &it.addressed)),
            run_unbound: run_unbound(db, unit),
            threads: outliner.targets(starts.threads.iter().copied()),
            handlers: outliner.targets(starts.handlers.iter().copied()),
            starts_unnamed: starts.has_unnamed_thread,
            callbacks: callbacks.collect(),
            functions,
            imports: outliner.imports,
            variables: outliner.variables,
        }
    }
}

/// The place, as another file links to it.
fn elsewhere(location: Location) -> Location {
    Location {
        in_main_file: false,
        ..location
    }
}

/// Whether another file's definition of the function would count. One of the C library keeps its
/// model, whoever defines it.
pub(crate) fn may_be_imported(unit: &Unit, name: &Name) -> bool {
    let keeps_its_meaning = unit.function(name).is_some_and(|declared| {
        let signature = declared.ty.as_function();
        let has_model = || signature.is_some_and(|it| has_library_model(name, it));
        declared.attributes.is_renamed()
            || (unit.in_system_header(declared.item) && (declared.defined || has_model()))
    });
    !(keeps_its_meaning || is_built_in(name))
}

fn contracts(unit: &Unit, name: &Name) -> Contracts {
    let Some(function) = unit.function(name) else {
        return Contracts {
            has_own: unit
                .global(name)
                .is_some_and(|it| !it.annotations.is_empty()),
            ..Contracts::default()
        };
    };
    let mut found = Contracts {
        has_own: function.annotations.iter().any(|it| !it.is_customary),
        ..Contracts::default()
    };
    let parameters = function
        .ty
        .as_function()
        .into_iter()
        .flat_map(|it| &it.parameters);
    for (place, parameter) in (0..u64::BITS).zip(parameters) {
        let record = parameter.ty.pointee().unwrap_or(&parameter.ty).as_record();
        match record.and_then(|it| it.definition()) {
            Some(it) if it.annotations.is_empty() => found.plain |= 1 << place,
            Some(_) => found.described |= 1 << place,
            None => {}
        }
    }
    found
}

fn imports(db: &Database, unit: &Unit) -> Vec<Import> {
    let is_import = |symbol: &&Symbol| {
        symbol.unit.is_none()
            && !db.links.visibility.by_symbol.contains_key(symbol)
            && unit.global(&symbol.name).is_none()
            && may_be_imported(unit, &symbol.name)
    };
    let named = db.index.all_uses();
    let named = BTreeSet::from_iter(named.flat_map(|it| it.called.iter().chain(&it.addressed)));
    let named = named.into_iter().filter(is_import);
    let mut calls: BTreeMap<&Symbol, Vec<Shape>> = named.map(|it| (it, Vec::new())).collect();
    let bodies = db.index.functions.iter().flat_map(|it| &it.mir);
    let instructions = bodies.flat_map(|mir| mir.instructions());
    for (callee, call) in instructions.filter_map(|it| it.as_direct_call()) {
        if let Some(shapes) = calls.get_mut(callee) {
            shapes.extend(Some(Shape::of_call(call)).filter(|it| !shapes.contains(it)));
        }
    }
    let import = |(symbol, calls): (&Symbol, _)| Import {
        name: symbol.name.clone(),
        calls,
        contracts: contracts(unit, &symbol.name),
    };
    calls.into_iter().map(import).collect()
}

fn run_unbound(db: &Database, unit: &Unit) -> Vec<Symbol> {
    let defined = db.index.functions.iter().map(|it| &it.symbol);
    let namesakes = defined.filter(|it| !may_be_imported(unit, &it.name));
    let exposed = db.index.exposures().flat_map(|it| &it.exposed);
    let external = namesakes.chain(exposed).filter(|it| it.unit.is_none());
    external.cloned().collect()
}

fn variables(db: &Database, unit: &Unit) -> Vec<VariableUse> {
    let used = db.index.all_uses();
    let used = used.flat_map(|it| it.read.iter().chain(&it.written).chain(&it.addressed));
    let used = used.filter(|it| it.unit.is_none() && unit.function(&it.name).is_none());
    let used = BTreeSet::from_iter(used.map(|it| &it.name));
    let declared = unit.globals().iter();
    let declared =
        declared.filter(|it| it.linkage == Linkage::External && !unit.in_system_header(it.item));
    let names = BTreeSet::from_iter(declared.map(|it| &it.name).chain(used.iter().copied()));
    let variable = |name: &Name| {
        let declared = unit.global(name);
        (!declared.is_some_and(|it| it.attributes.is_renamed())).then(|| VariableUse {
            name: name.clone(),
            size: declared.and_then(|it| it.ty.size()),
            is_defined: declared.is_some_and(|it| it.defined),
            is_used: used.contains(name),
            has_invariant: contracts(unit, name).has_own,
        })
    };
    names.into_iter().filter_map(variable).collect()
}

fn holders(db: &Database) -> BTreeMap<Holder, bool> {
    let (mut all, bodies) = (
        BTreeMap::new(),
        db.index.functions.iter().flat_map(|it| &it.mir),
    );
    for (holder, changes) in bodies.flat_map(|it| &*it.holders) {
        if holder.unit().is_none() {
            *all.entry(holder.clone()).or_default() |= changes;
        }
    }
    all
}

fn pointers(db: &Database) -> Vec<(StoredPointer, u8)> {
    let mut all: BTreeMap<&StoredPointer, u8> = BTreeMap::new();
    for (pointer, uses) in db.index.all_uses().flat_map(|it| &it.pointers) {
        if matches!(
            pointer.state,
            Shared::Member(_) | Shared::Global(Symbol { unit: None, .. }, _)
        ) {
            *all.entry(pointer).or_default() |= uses.bits();
        }
    }
    all.into_iter().map(|it| (it.0.clone(), it.1)).collect()
}

impl Outliner<'_> {
    fn target(&self, symbol: &Symbol) -> Option<Target> {
        let own = self.db.links.visibility.by_symbol.get(symbol);
        let import = || {
            let place = self
                .imports
                .binary_search_by(|it| it.name.cmp(&symbol.name));
            let place = place.ok().filter(|_| symbol.unit.is_none())?;
            Some(Target::Import(place as u32))
        };
        own.map(|id| Target::Own(*id as u32)).or_else(import)
    }

    fn targets<'s>(&self, symbols: impl Iterator<Item = &'s Symbol>) -> Vec<Target> {
        Vec::from_iter(BTreeSet::from_iter(
            symbols.filter_map(|it| self.target(it)),
        ))
    }

    fn node(&self, id: Id) -> Node {
        let (function, visibility) = (&self.db.index.functions[id], &self.db.links.visibility);
        let uses = function.uses();
        let is_const = |it: &&Symbol| {
            let declared = self.unit.global(&it.name).map(|it| &it.ty);
            let mut layers = std::iter::successors(declared, |ty| Some(ty.as_array()?.0));
            layers.any(|it| it.qualifiers.is_const)
        };
        let pointed_at = uses.addressed.iter().filter(|it| !is_const(it));
        let place = |symbol: &Symbol| {
            let variables = symbol.unit.is_none().then_some(&self.variables)?;
            Some(
                variables
                    .binary_search_by(|it| it.name.cmp(&symbol.name))
                    .ok()? as u32,
            )
        };
        let stored = self.db.links.pointer_calls.targets_in(uses);
        Node {
            name: function.symbol.name.clone(),
            callees: self.targets(possibly_called(uses, visibility).into_iter().chain(stored)),
            calls_through_pointer: uses.calls_through_pointer || uses.has_gaps,
            starts_thread: Starts::is_in(function),
            installs_handler: Starts::has_handler_in(function),
            writes: uses.written.iter().filter_map(place).collect(),
            points_at: pointed_at.filter_map(place).collect(),
        }
    }

    /// By component of the call graph.
    fn closures(&self, nodes: &[Node]) -> Vec<Closure> {
        let (db, mut closures) = (self.db, Vec::<Closure>::new());
        let (graph, visibility) = (&db.links.graph, &db.links.visibility);
        for component in &graph.components {
            let callees = component.members.iter().flat_map(|id| &nodes[*id].callees);
            let own = callees.filter_map(|it| match it {
                Target::Import(import) => Some(import),
                Target::Own(_) => None,
            });
            let below = component.below.iter().flat_map(|it| &closures[*it].needs);
            let stops = |callee: &Symbol| {
                let id = visibility.by_symbol.get(callee);
                let closure = id.and_then(|id| closures.get(graph.component_of[*id]));
                closure.is_some_and(|it| it.never_returns)
            };
            let never_returns = |id: &Id| {
                let mir = db.mir(*id).ok().filter(|it| !it.uses.has_gaps);
                !visibility.functions[*id].is_replaceable
                    && mir.is_some_and(|it| !it.reaches_return(stops))
            };
            closures.push(Closure {
                needs: own.chain(below).copied().collect(),
                never_returns: component.members.iter().all(never_returns),
            });
        }
        closures
    }

    fn definitions(&self, closures: &[Closure]) -> Vec<Definition> {
        let (unit, mut definitions) = (self.unit, Vec::new());
        let mut add = |name: &Name, attributes: &Attributes, is_exclusive, node, meaning| {
            definitions.push(Definition {
                name: attributes.assembler_name.as_ref().unwrap_or(name).clone(),
                is_weak: attributes.weak,
                is_exclusive: is_exclusive && !attributes.weak,
                node,
                contracts: contracts(unit, name),
                meaning: if attributes.is_renamed() {
                    Meaning::Unknown
                } else {
                    meaning
                },
            })
        };
        // Each file that includes a header's `inline` function has its own copy.
        let functions = unit.functions().iter().filter(|it| {
            (it.defined || it.attributes.alias.is_some())
                && it.linkage == Linkage::External
                && (!it.inline || unit.in_main_file(it.item))
        });
        for function in functions {
            let symbol = Symbol::external(&function.name);
            let id = self.db.links.visibility.by_symbol.get(&symbol).copied();
            let meaning = id.and_then(|id| self.function(id, closures));
            let (node, meaning) = (id.map(|it| it as u32), meaning.unwrap_or(Meaning::Unknown));
            add(
                &function.name,
                &function.attributes,
                !function.inline,
                node,
                meaning,
            );
        }
        let globals = unit
            .globals()
            .iter()
            .filter(|it| it.linkage == Linkage::External);
        for global in globals.filter(|it| it.defined || it.attributes.alias.is_some()) {
            let meaning = self
                .variable(global)
                .map_or(Meaning::Unknown, Meaning::Variable);
            add(
                &global.name,
                &global.attributes,
                global.initializer.is_some(),
                None,
                meaning,
            );
        }
        definitions
    }

    fn function(&self, id: Id, closures: &[Closure]) -> Option<Meaning> {
        let (db, graph) = (self.db, &self.db.links.graph);
        let mir = db.mir(id).ok().filter(|it| !it.is_overridden())?;
        let is_replaceable = db.links.visibility.functions[id].is_replaceable;
        let (closure, is_sure) = (
            &closures[graph.component_of[id]],
            !db.doubts.contains_key(&id),
        );
        let annotations = db.index.code(id).function.annotations.iter();
        let annotations = annotations
            .filter_map(|it| Some((it.id, elsewhere(self.unit.locate_annotation(it.id)?))));
        (!is_replaceable).then(|| {
            Meaning::Function(Function {
                shape: Shape::of_definition(mir),
                needs: is_sure.then(|| closure.needs.iter().copied().collect()),
                never_returns: is_sure && closure.never_returns,
                stated: mir.contract.clone(),
                annotations: annotations.collect(),
            })
        })
    }

    fn variable(&self, global: &Global) -> Option<Variable> {
        let doubts = &self.db.index.files[0].doubts;
        (!doubts.of_definitions.contains_key(&global.name)).then_some(())?;
        let visibility = &self.db.links.visibility;
        let variable = visibility.variable(&Symbol::external(&global.name))?;
        // A call through a table of functions would need summaries that the user does not wait for.
        let is_plain = variable.is_fixed && variable.initial.uses.addressed.is_empty();
        let content = variable.initial.content.clone().filter(|_| is_plain);
        Some(Variable {
            size: variable.size,
            constant: content.map(|it| (variable.key, it)),
            location: elsewhere(self.unit.locate(global.item, global.span)),
        })
    }
}
