//! A unit that is kept only to be quoted from. Most of a whole unit is its headers.

use crate::item::{Item, ItemCaches, PlacedItem};
use crate::{Function, ItemId, Unit};
use rustc_hash::FxHashMap;
use std::sync::Arc;

impl Unit {
    /// Keeps the variables and the chosen functions, with their types, and the places of those and
    /// of the annotations. The functions get new ids. Nothing can be parsed afterwards, and the unit
    /// cannot be updated. It must have no clone.
    pub fn trim(&mut self, is_kept: impl Fn(&Function) -> bool) {
        self.settle_annotations();
        let file = Arc::get_mut(&mut self.file).expect("a unit that is trimmed has no clone");
        file.trim(&is_kept);
        Arc::make_mut(&mut self.sources).forget_history();
        // A table's initialiser may be most of the file, and only its name is quoted.
        let globals = self.globals().iter().map(|it| (it.item, it.span.end));
        let functions = self.functions().iter();
        let mut lengths: FxHashMap<ItemId, usize> = FxHashMap::default();
        for (item, end) in globals.chain(functions.map(|it| (it.item, u32::MAX))) {
            let length = lengths.entry(item).or_insert(1);
            *length = (*length).max(end as usize);
        }
        let Some(first) = self.items.first() else {
            return;
        };
        let stand_in = first.item.start(1);
        let trimmed = |(id, placed): (ItemId, &PlacedItem)| PlacedItem {
            item: lengths
                .get(&id)
                .map_or_else(|| stand_in.clone(), |length| placed.item.start(*length)),
            ..*placed
        };
        self.items = Arc::new(self.items().zip(self.items.iter()).map(trimmed).collect());
        self.digests = Arc::default();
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
