//! The declarations at file scope, each with the item from which it can be seen.

use crate::annotation::merged;
use crate::declarations::{Binding, Declaration, ItemDeclarations, Tag};
use crate::marks::Findings;
use crate::name_space::NameSpace;
use crate::type_table::TypeTable;
use crate::types::{merged_signature, more_complete};
use crate::{
    Annotations, Attributes, BrokenItem, Function, FunctionId, Global, ItemId, Linkage, Name,
    RecordDefinition, RecordKey, Type,
};
use loophead_preprocess::Symbol;
use rustc_hash::FxHashMap;
use std::mem::discriminant;
use std::sync::Arc;

/// Aliases may form a cycle.
const LONGEST_ALIAS_CHAIN: usize = 16;

pub(crate) struct FileScope {
    pub types: TypeTable,
    pub functions: Vec<Function>,
    pub globals: Vec<Global>,
    pub broken_items: Vec<BrokenItem>,
    pub findings: Findings,
    /// Each declaration of a name, in the order of the items.
    origins: Vec<(ItemId, Symbol)>,
    /// A name has several entries only in an invalid program, which declares it as different kinds
    /// of thing.
    names: NameSpace<Binding, ItemId>,
    tags: NameSpace<Tag, ItemId>,
    /// What is left of the typedefs after [`FileScope::trim`], for messages.
    record_names: FxHashMap<RecordKey, Symbol>,
    function_ids: FxHashMap<Name, FunctionId>,
    global_indices: FxHashMap<Name, usize>,
    /// How many definitions there are of each function that has more than one.
    definition_counts: FxHashMap<Symbol, usize>,
    /// Keeps the definitions of the file's structures alive.
    pub records: Vec<Arc<RecordDefinition>>,
}

impl FileScope {
    pub fn new(types: TypeTable) -> Self {
        Self {
            types,
            functions: Vec::new(),
            globals: Vec::new(),
            broken_items: Vec::new(),
            findings: Findings::default(),
            origins: Vec::new(),
            names: NameSpace::default(),
            tags: NameSpace::default(),
            record_names: FxHashMap::default(),
            function_ids: FxHashMap::default(),
            global_indices: FxHashMap::default(),
            definition_counts: FxHashMap::default(),
            records: Vec::new(),
        }
    }

    pub fn name(&self, name: Symbol, from: ItemId) -> Option<&Binding> {
        self.names.visible_from(name, from)
    }

    /// The names that the item declares, or declares again.
    pub fn names_from(&self, item: ItemId) -> impl Iterator<Item = Symbol> {
        let rest = &self.origins[self.origins.partition_point(|it| it.0 < item)..];
        rest.iter()
            .take_while(move |it| it.0 == item)
            .map(|it| it.1)
    }

    pub fn items_declaring(&self, name: Symbol) -> impl Iterator<Item = ItemId> {
        let origins = self.origins.iter();
        origins.filter(move |it| it.1 == name).map(|it| it.0)
    }

    pub fn typedefs(&self) -> impl Iterator<Item = (Symbol, &Type)> {
        self.names
            .iter()
            .filter_map(|(name, binding)| match binding {
                Binding::Typedef(ty) => Some((name, ty)),
                _ => None,
            })
    }

    /// The structures with no tag that a typedef names.
    fn named_records(&self) -> impl Iterator<Item = (RecordKey, Symbol)> {
        let all = self
            .typedefs()
            .filter_map(|(name, ty)| Some((ty.as_record()?, name)));
        all.filter(|it| it.0.tag.is_none())
            .map(|(record, name)| (record.key, name))
    }

    pub fn name_of_record(&self, key: RecordKey) -> Option<Symbol> {
        let found = || self.named_records().find(|it| it.0 == key).map(|it| it.1);
        self.record_names.get(&key).copied().or_else(found)
    }

    pub fn tag(&self, name: Symbol, from: ItemId) -> Option<&Tag> {
        self.tags.visible_from(name, from)
    }

    pub fn function(&self, name: &str) -> Option<&Function> {
        Some(&self.functions[self.function_ids.get(name)?.0 as usize])
    }

    pub fn global(&self, name: &str) -> Option<&Global> {
        Some(&self.globals[*self.global_indices.get(name)?])
    }

    pub fn add(&mut self, item: ItemId, declarations: ItemDeclarations) {
        let names = declarations.names.iter().map(|it| it.0);
        let names = names.chain(declarations.declared.iter().map(|it| it.name));
        self.origins.extend(names.map(|name| (item, name)));
        for (name, binding) in declarations.names {
            self.names.insert(name, binding, item);
        }
        for (name, tag) in declarations.tags {
            self.tags.insert(name, tag, item);
        }
        self.records.extend(declarations.records);
        self.findings.append(declarations.findings);
        for declared in declarations.declared {
            if declared.ty.as_function().is_some() {
                self.add_function(item, declared);
            } else {
                self.add_global(item, declared);
            }
        }
        self.broken_items
            .extend(declarations.error.map(|reason| BrokenItem { item, reason }));
    }

    /// See [`crate::Unit::trim`].
    pub fn trim(&mut self, is_kept: &dyn Fn(&Function) -> bool) {
        self.functions.retain(is_kept);
        self.functions.shrink_to_fit();
        self.function_ids = FxHashMap::default();
        for (id, function) in (0..).map(FunctionId).zip(&mut self.functions) {
            function.id = id;
            self.function_ids.insert(function.name.clone(), id);
        }
        let initializers = self.globals.iter_mut().flat_map(|it| &mut it.initializer);
        initializers.for_each(|it| *it = crate::Initializer::Unknown(Vec::new()));
        self.broken_items.clear();
        for (key, name) in Vec::from_iter(self.named_records()) {
            self.record_names.entry(key).or_insert(name);
        }
        (self.findings, self.origins, self.names, self.tags) = Default::default();
    }

    /// Obeys `#pragma weak name = target`, which may stand before or after their declarations.
    pub fn make_weak(&mut self, name: Symbol, target: Option<Symbol>) {
        if let Some(attributes) = self.attributes_mut(name) {
            attributes.merge(Attributes {
                weak: true,
                alias: target.map(|it| it.as_str().into()),
                ..Attributes::default()
            });
        }
        // Other files can reach the target through the alias, even if this file does not declare
        // the alias.
        if let Some(attributes) = target.and_then(|it| self.attributes_mut(it)) {
            attributes.used = true;
        }
    }

    /// Gives each other name of a function that function's contract.
    pub fn annotate_aliases(&mut self) {
        for index in 0..self.functions.len() {
            let target_of = |function: &Function| {
                let Attributes {
                    alias,
                    assembler_name,
                    ..
                } = &function.attributes;
                self.function(alias.as_ref().or(assembler_name.as_ref())?)
            };
            let alias = &self.functions[index];
            let targets = std::iter::successors(target_of(alias), |it| target_of(it));
            let annotated = targets
                .take(LONGEST_ALIAS_CHAIN)
                .filter(|it| it.ty.is_annotated());
            for target in Vec::from_iter(annotated.map(|it| it.ty.clone())) {
                let alias = &mut self.functions[index];
                alias.ty = alias.ty.with_annotations_of(&target);
                alias.annotations = annotations_in(&alias.ty);
                let binding = Binding::Function(alias.name.clone(), alias.ty.clone());
                let (name, item) = (Symbol::new(&alias.name), alias.item);
                self.bind(name, item, binding);
            }
        }
    }

    fn attributes_mut(&mut self, name: Symbol) -> Option<&mut Attributes> {
        Some(match self.function_ids.get(name.as_str()) {
            Some(id) => &mut self.functions[id.0 as usize].attributes,
            None => &mut self.globals[*self.global_indices.get(name.as_str())?].attributes,
        })
    }

    /// A repeated declaration replaces the earlier binding, so that code above it also sees the
    /// more complete type.
    fn bind(&mut self, name: Symbol, item: ItemId, binding: Binding) {
        match self.names.get_mut(name) {
            Some(last) if discriminant(last) == discriminant(&binding) => *last = binding,
            _ => self.names.insert(name, binding, item),
        }
    }

    fn add_function(&mut self, item: ItemId, declared: Declaration) {
        let name: Name = declared.name.as_str().into();
        let id = match self.function(&name) {
            None => self.new_function(name, item, &declared),
            // An unknown macro, as in `TEST(a, b) {...}`, looks like many definitions of one
            // function.
            Some(earlier) if earlier.defined && declared.defines && !earlier.inline => {
                let count = self.definition_counts.entry(declared.name).or_insert(1);
                *count += 1;
                let name = format!("{name}#{count}");
                self.new_function(name.into(), item, &declared);
                return;
            }
            Some(earlier) => earlier.id,
        };
        let function = &mut self.functions[id.0 as usize];
        function.ty = merged_signature(&function.ty, &declared.ty);
        function.annotations = annotations_in(&function.ty);
        function.inline |= declared.inline;
        function.attributes.merge(declared.attributes);
        if declared.linkage == Linkage::Internal {
            function.linkage = Linkage::Internal;
        }
        if declared.defines {
            (function.defined, function.item, function.span) = (true, item, declared.span);
        }
        let binding = Binding::Function(function.name.clone(), function.ty.clone());
        self.bind(declared.name, item, binding);
    }

    fn new_function(&mut self, name: Name, item: ItemId, declared: &Declaration) -> FunctionId {
        let id = FunctionId(self.functions.len() as u32);
        self.function_ids.insert(name.clone(), id);
        self.functions.push(Function {
            id,
            name,
            ty: declared.ty.clone(),
            linkage: declared.linkage,
            inline: declared.inline,
            defined: declared.defines,
            attributes: declared.attributes.clone(),
            annotations: annotations_in(&declared.ty),
            item,
            span: declared.span,
        });
        id
    }

    fn add_global(&mut self, item: ItemId, declared: Declaration) {
        let symbol = declared.name;
        let new = declared.into_global(symbol.as_str().into(), item);
        let index = *self
            .global_indices
            .entry(new.name.clone())
            .or_insert(self.globals.len());
        match self.globals.get_mut(index) {
            Some(global) => global.redeclare(new),
            None => self.globals.push(new),
        }
        let global = &self.globals[index];
        self.bind(
            symbol,
            item,
            Binding::Global(global.name.clone(), global.ty.clone()),
        );
    }
}

fn annotations_in(function: &Type) -> Annotations {
    let function = function.as_function();
    function
        .map(|it| it.annotations.clone())
        .unwrap_or_default()
}

impl Global {
    fn redeclare(&mut self, later: Global) {
        self.ty = more_complete(&self.ty, &later.ty)
            .with_annotations_of(&later.ty)
            .with_annotations_of(&self.ty)
            .qualified(self.ty.qualifiers);
        self.annotations = merged(&self.annotations, &later.annotations);
        self.attributes.merge(later.attributes);
        if later.linkage == Linkage::Internal {
            self.linkage = Linkage::Internal;
        }
        if later.initializer.is_some() || (later.defined && !self.defined) {
            (self.defined, self.item, self.span) = (true, later.item, later.span);
            self.initializer = later.initializer;
        }
    }
}

impl Attributes {
    /// The name stands for another symbol than its own.
    pub fn is_renamed(&self) -> bool {
        self.alias.is_some() || self.assembler_name.is_some()
    }

    fn merge(&mut self, other: Attributes) {
        self.noreturn |= other.noreturn;
        self.returns_twice |= other.returns_twice;
        self.pure |= other.pure;
        self.constant |= other.constant;
        self.weak |= other.weak;
        self.used |= other.used;
        self.section |= other.section;
        self.constructor |= other.constructor;
        self.interrupt |= other.interrupt;
        self.alias = self.alias.take().or(other.alias);
        self.assembler_name = self.assembler_name.take().or(other.assembler_name);
    }
}
