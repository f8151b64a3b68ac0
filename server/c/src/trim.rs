//! A unit that is kept only to be quoted from. Most of a whole unit is its headers.

use crate::declarations::{Binding, Tag};
use crate::item::{Item, ItemCaches, PlacedItem};
use crate::{Function, ItemId, Unit};
use rustc_hash::FxHashSet;
use std::sync::Arc;

impl Unit {
    /// Keeps the variables and the chosen functions, with their types, and the places of those and
    /// of the annotations. The functions and items get new ids. Nothing can be parsed afterwards, and the unit
    /// cannot be updated. It must have no clone.
    pub fn trim(&mut self, is_kept: impl Fn(&Function) -> bool) {
        self.settle_annotations();
        let records = self.records_of(&is_kept);
        let file = Arc::get_mut(&mut self.file).expect("a unit that is trimmed has no clone");
        file.trim(&is_kept);
        file.records
            .retain(|it| records.contains(&Arc::as_ptr(it).addr()));
        Arc::make_mut(&mut self.sources).forget_history();
        // A table's initialiser may be most of the file, and only its name is quoted.
        let globals = file
            .globals
            .iter_mut()
            .map(|it| (&mut it.item, it.span.end));
        let functions = file.functions.iter_mut().map(|it| (&mut it.item, u32::MAX));
        let shortened = |(number, (id, end)): (u32, (&mut ItemId, u32))| {
            let placed = &self.items[std::mem::replace(id, ItemId(number)).0 as usize];
            PlacedItem {
                item: placed.item.start(end.max(1) as usize),
                ..*placed
            }
        };
        self.items = Arc::new((0..).zip(globals.chain(functions)).map(shortened).collect());
        (self.unbalanced, self.digests) = Default::default();
    }

    /// The addresses of the structure definitions that the chosen functions may depend on: those
    /// that their fingerprints cover, and those of all variables.
    fn records_of(&self, is_chosen: impl Fn(&Function) -> bool) -> FxHashSet<usize> {
        let mut waiting = Vec::new();
        for function in self.functions().iter().filter(|it| is_chosen(it)) {
            function.ty.add_records(&mut waiting);
            for name in self.item(function.item).identifiers() {
                if let Some(Binding::Typedef(ty)) = self.file.name(name, function.item) {
                    ty.add_records(&mut waiting);
                }
                if let Some(Tag::Record(ty)) = self.file.tag(name, function.item) {
                    ty.add_records(&mut waiting);
                }
            }
        }
        for global in self.globals() {
            global.ty.add_records(&mut waiting);
        }
        let mut found = FxHashSet::default();
        while let Some(record) = waiting.pop() {
            let definition = record.definition();
            let definition = definition.filter(|it| found.insert(Arc::as_ptr(it).addr()));
            for field in definition.iter().flat_map(|it| &it.fields) {
                field.ty.add_records(&mut waiting);
            }
        }
        found
    }
}

impl Item {
    /// A copy of the first tokens, which does not keep the unit's buffer alive.
    fn start(&self, length: usize) -> Arc<Item> {
        let tokens = Vec::from_iter(self.tokens().iter().take(length).copied());
        Arc::new(Item {
            range: 0..tokens.len(),
            buffer: Arc::new(tokens),
            pack: self.pack.clone(),
            definition: None,
            last_parse: None,
            caches: ItemCaches::default(),
        })
    }
}
