//! All that linking needs of one file. It is small, and is kept on disk.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use loophead_c::{Attributes, Global, Linkage, Location, Name, Unit};
use loophead_memory::has_library_model;
use loophead_mir::{Call, Constants, Mir, Scalar, Symbol};
use serde::{Deserialize, Serialize};

use crate::cache::Key;
use crate::database::Database;
use crate::index::Id;
use crate::link::{is_built_in, possibly_called};
use crate::shared::Starts;

#[derive(Default, Serialize, Deserialize)]
pub struct Outline {
    /// The external names that it defines.
    pub(super) definitions: Vec<Definition>,
    /// The external functions that it uses and does not define, in the order of their names.
    pub(super) imports: Vec<Import>,
    /// The external variables that it uses or declares, in the order of their names.
    pub(super) variables: Vec<VariableUse>,
    pub(super) functions: Vec<Node>,
    /// The functions whose address it takes.
    pub(super) addressed: Vec<Target>,
    /// The functions that it runs as threads, and as handlers.
    pub(super) threads: Vec<Target>,
    pub(super) handlers: Vec<Target>,
    /// It runs a function as a thread that it does not name.
    pub(super) starts_unnamed: bool,
    /// Each function that is given a callback by name, with that callback.
    pub(super) callbacks: Vec<(Target, Target)>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Definition {
    pub name: Name,
    pub is_weak: bool,
    /// No other file of a program can define the name, as it can after a tentative `int n;`.
    pub is_exclusive: bool,
    /// For a function, its place in [`Outline::functions`].
    pub node: Option<u32>,
    pub meaning: Meaning,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Meaning {
    Function {
        shape: Shape,
        /// The imports that it or its callees may call.
        needs: Vec<u32>,
    },
    Variable(Variable),
    /// It is an alias, is not understood, or depends on a missing header.
    Unknown,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Variable {
    pub size: Option<u64>,
    /// Its content if that never changes, and a digest of it.
    pub constant: Option<(Key, Arc<Constants>)>,
    pub location: Location,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Import {
    pub name: Name,
    /// The ways in which it is called.
    pub calls: Vec<Shape>,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct VariableUse {
    pub name: Name,
    /// As it is declared.
    pub size: Option<u64>,
    pub is_defined: bool,
    pub is_used: bool,
}

/// One function in the call graph.
#[derive(Serialize, Deserialize)]
pub(super) struct Node {
    pub name: Name,
    pub callees: Vec<Target>,
    pub calls_through_pointer: bool,
    pub starts_thread: bool,
    pub installs_handler: bool,
    /// The places in [`Outline::variables`] of those that it writes, or makes a pointer to.
    pub writes: Vec<u32>,
}

/// A place in [`Outline::functions`] or in [`Outline::imports`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Target {
    Own(u32),
    Import(u32),
}

/// The values that pass into and out of a function. `None` stands for what is not a scalar.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Shape {
    parameters: Vec<Option<Scalar>>,
    result: Option<Scalar>,
}

impl Shape {
    fn of_definition(mir: &Mir) -> Shape {
        let parameters = mir.parameters.iter().map(|it| Some(it.as_ref()?.scalar));
        Shape {
            parameters: parameters.collect(),
            result: mir.result,
        }
    }

    fn of_call(call: &Call) -> Shape {
        let arguments = call.arguments.iter().map(|it| Some(it.value.as_ref()?.1));
        Shape {
            parameters: arguments.collect(),
            result: call.result.map(|it| it.1),
        }
    }

    /// Whether a function of this shape gets the values that `call` passes, and gives what it takes.
    pub fn accepts(&self, call: &Shape) -> bool {
        let bits = |it: &Option<Scalar>| it.and_then(Scalar::bits);
        let mut pairs = self.parameters.iter().zip(&call.parameters);
        self.parameters.len() <= call.parameters.len()
            && pairs.all(|it| it.0 == it.1 || (bits(it.0).is_some() && bits(it.0) == bits(it.1)))
            && (call.result.is_none() || call.result == self.result)
    }
}

/// A file's database, with the numbers that its outline gives to names.
struct Outliner<'a> {
    db: &'a Database<'a>,
    unit: &'a Unit,
    imports: Vec<Import>,
    variables: Vec<VariableUse>,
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
        Outline {
            definitions: outliner.definitions(&functions),
            addressed: outliner.targets(db.index.all_uses().flat_map(|it| &it.addressed)),
            threads: outliner.targets(starts.threads.iter().copied()),
            handlers: outliner.targets(starts.handlers.iter().copied()),
            starts_unnamed: starts.has_unnamed_thread,
            callbacks: callbacks.collect(),
            functions,
            imports: outliner.imports,
            variables: outliner.variables,
        }
    }

    pub fn has_main(&self) -> bool {
        self.definitions.iter().any(|it| &*it.name == "main")
    }
}

fn is_renamed(attributes: &Attributes) -> bool {
    attributes.assembler_name.is_some() || attributes.alias.is_some()
}

/// A function of the C library keeps its model, whoever defines it.
fn imports(db: &Database, unit: &Unit) -> Vec<Import> {
    let is_import = |symbol: &&Symbol| {
        let keeps_its_meaning = unit.function(&symbol.name).is_some_and(|declared| {
            let signature = declared.ty.as_function();
            let has_model = || signature.is_some_and(|it| has_library_model(&declared.name, it));
            is_renamed(&declared.attributes)
                || (unit.in_system_header(declared.item) && (declared.defined || has_model()))
        });
        symbol.unit.is_none()
            && !db.links.visibility.by_symbol.contains_key(symbol)
            && unit.global(&symbol.name).is_none()
            && !(keeps_its_meaning || is_built_in(&symbol.name))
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
    };
    calls.into_iter().map(import).collect()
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
        (!declared.is_some_and(|it| is_renamed(&it.attributes))).then(|| VariableUse {
            name: name.clone(),
            size: declared.and_then(|it| it.ty.size()),
            is_defined: declared.is_some_and(|it| it.defined),
            is_used: used.contains(name),
        })
    };
    names.into_iter().filter_map(variable).collect()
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
        let written = uses.written.iter().chain(pointed_at);
        let written = written.filter(|it| it.unit.is_none());
        let place = |symbol: &Symbol| {
            let variables = &self.variables;
            Some(
                variables
                    .binary_search_by(|it| it.name.cmp(&symbol.name))
                    .ok()? as u32,
            )
        };
        Node {
            name: function.symbol.name.clone(),
            callees: self.targets(possibly_called(uses, visibility).into_iter()),
            calls_through_pointer: uses.calls_through_pointer || uses.has_gaps,
            starts_thread: Starts::is_in(function),
            installs_handler: Starts::has_handler_in(function),
            writes: written.filter_map(place).collect(),
        }
    }

    fn definitions(&self, nodes: &[Node]) -> Vec<Definition> {
        let (unit, mut definitions) = (self.unit, Vec::new());
        let mut add = |name: &Name, attributes: &Attributes, is_exclusive, node, meaning| {
            definitions.push(Definition {
                name: attributes.assembler_name.as_ref().unwrap_or(name).clone(),
                is_weak: attributes.weak,
                is_exclusive: is_exclusive && !attributes.weak,
                node,
                meaning: if is_renamed(attributes) {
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
            let meaning = id.and_then(|id| self.function(id, nodes));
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

    fn function(&self, id: Id, nodes: &[Node]) -> Option<Meaning> {
        let (db, graph) = (self.db, &self.db.links.graph);
        let mir = db.mir(id).ok().filter(|it| !it.is_overridden())?;
        let is_replaceable = db.links.visibility.functions[id].is_replaceable;
        (!is_replaceable && !db.doubts.contains_key(&id)).then_some(())?;
        let is_below = graph.with_all_below([graph.component_of[id]]);
        let below = db
            .index
            .ids()
            .filter(|it| is_below[graph.component_of[*it]]);
        let needs = below
            .flat_map(|it| &nodes[it].callees)
            .filter_map(|it| match it {
                Target::Import(import) => Some(*import),
                Target::Own(_) => None,
            });
        Some(Meaning::Function {
            shape: Shape::of_definition(mir),
            needs: Vec::from_iter(BTreeSet::from_iter(needs)),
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
            location: Location {
                in_main_file: false,
                ..self.unit.locate(global.item, global.span)
            },
        })
    }
}
