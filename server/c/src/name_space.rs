//! One of C's name spaces (C11 6.2.3), in which a later declaration hides an earlier one.

use loophead_preprocess::Symbol;
use rustc_hash::FxHashMap;

/// A declaration's `Level` is the depth of its scope, or the item that holds it. No declaration has
/// a lower level than the one before it.
pub(crate) struct NameSpace<T, Level> {
    entries: Vec<Entry<T, Level>>,
    /// The index of each name's latest entry.
    latest: FxHashMap<Symbol, u32>,
}

struct Entry<T, Level> {
    name: Symbol,
    value: T,
    level: Level,
    /// The index of the entry that this one hides.
    hidden: Option<u32>,
}

impl<T, Level> Default for NameSpace<T, Level> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            latest: FxHashMap::default(),
        }
    }
}

impl<T, Level: Copy + Ord> NameSpace<T, Level> {
    /// Returns the latest declaration of `name`, with its level.
    pub fn get(&self, name: Symbol) -> Option<(&T, Level)> {
        let entry = &self.entries[*self.latest.get(&name)? as usize];
        Some((&entry.value, entry.level))
    }

    pub fn get_mut(&mut self, name: Symbol) -> Option<&mut T> {
        Some(&mut self.entries[*self.latest.get(&name)? as usize].value)
    }

    /// Returns the latest declaration of `name` whose level is at most `level`.
    pub fn visible_from(&self, name: Symbol, level: Level) -> Option<&T> {
        let mut entry = &self.entries[*self.latest.get(&name)? as usize];
        while entry.level > level {
            entry = &self.entries[entry.hidden? as usize];
        }
        Some(&entry.value)
    }

    pub fn insert(&mut self, name: Symbol, value: T, level: Level) {
        let hidden = self.latest.insert(name, self.entries.len() as u32);
        self.entries.push(Entry {
            name,
            value,
            level,
            hidden,
        });
    }

    /// Removes the declarations from `level` up, and passes each to `on_exit`.
    pub fn leave(&mut self, level: Level, mut on_exit: impl FnMut(T)) {
        while let Some(entry) = self.entries.pop_if(|entry| entry.level >= level) {
            match entry.hidden {
                Some(index) => self.latest.insert(entry.name, index),
                None => self.latest.remove(&entry.name),
            };
            on_exit(entry.value);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (Symbol, &T)> {
        self.entries.iter().map(|entry| (entry.name, &entry.value))
    }

    /// Removes all declarations, and returns them in order.
    pub fn drain(&mut self) -> impl Iterator<Item = (Symbol, T)> {
        for entry in &self.entries {
            self.latest.remove(&entry.name);
        }
        self.entries
            .drain(..)
            .map(|entry| (entry.name, entry.value))
    }
}
