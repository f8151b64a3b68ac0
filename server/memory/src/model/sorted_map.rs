//! A map for the few entries of a state: cheap to clone, to scan and to compare.

use std::rc::Rc;

/// Clones share their entries until one of them changes. An empty map may have none to share.
#[derive(Clone, Debug)]
pub struct SortedMap<Key, Value>(Option<Rc<Vec<(Key, Value)>>>);

impl<Key, Value> Default for SortedMap<Key, Value> {
    fn default() -> Self {
        SortedMap(None)
    }
}

impl<Key: Ord + Copy, Value: Clone + Eq> PartialEq for SortedMap<Key, Value> {
    fn eq(&self, other: &Self) -> bool {
        self.shares_entries_with(other) || self.entries() == other.entries()
    }
}

impl<Key: Ord + Copy, Value: Clone + Eq> Eq for SortedMap<Key, Value> {}

impl<Key: Ord + Copy, Value: Clone + Eq> SortedMap<Key, Value> {
    fn entries(&self) -> &[(Key, Value)] {
        self.0.as_ref().map_or(&[], |it| it)
    }

    fn entries_mut(&mut self) -> &mut Vec<(Key, Value)> {
        Rc::make_mut(self.0.get_or_insert_default())
    }

    fn shares_entries_with(&self, other: &Self) -> bool {
        std::ptr::eq(self.entries(), other.entries())
    }

    fn position(&self, key: &Key) -> Result<usize, usize> {
        self.entries().binary_search_by(|entry| entry.0.cmp(key))
    }

    pub fn get(&self, key: &Key) -> Option<&Value> {
        Some(&self.entries()[self.position(key).ok()?].1)
    }

    pub fn get_mut(&mut self, key: &Key) -> Option<&mut Value> {
        let position = self.position(key).ok()?;
        Some(&mut self.entries_mut()[position].1)
    }

    pub fn contains(&self, key: &Key) -> bool {
        self.position(key).is_ok()
    }

    pub fn insert(&mut self, key: Key, value: Value) {
        match self.position(&key) {
            Ok(position) if self.entries()[position].1 == value => {}
            Ok(position) => self.entries_mut()[position].1 = value,
            Err(position) => self.entries_mut().insert(position, (key, value)),
        }
    }

    pub fn remove(&mut self, key: &Key) -> Option<Value> {
        let position = self.position(key).ok()?;
        Some(self.entries_mut().remove(position).1)
    }

    pub fn retain(&mut self, keep: impl Fn(&Key, &Value) -> bool) {
        if !self.entries().iter().all(|it| keep(&it.0, &it.1)) {
            self.entries_mut().retain(|it| keep(&it.0, &it.1));
        }
    }

    pub fn retain_mut(&mut self, mut keep: impl FnMut(&Key, &mut Value) -> bool) {
        if self.len() > 0 {
            self.entries_mut()
                .retain_mut(|(key, value)| keep(key, value));
        }
    }

    /// Changes the values that are chosen, and gives their keys.
    pub fn update(
        &mut self,
        is_chosen: impl Fn(&Value) -> bool,
        mut change: impl FnMut(&mut Value),
    ) -> Vec<Key> {
        let chosen = Vec::from_iter(self.iter().filter(|it| is_chosen(it.1)).map(|it| it.0));
        for key in &chosen {
            self.get_mut(key).into_iter().for_each(&mut change);
        }
        chosen
    }

    pub fn len(&self) -> usize {
        self.entries().len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (Key, &Value)> {
        self.entries().iter().map(|(key, value)| (*key, value))
    }

    pub fn keys(&self) -> impl Iterator<Item = Key> {
        self.entries().iter().map(|entry| entry.0)
    }

    /// Keeps the entries that `other` has too.
    pub fn intersect(&mut self, other: &Self) {
        self.retain(|key, value| other.get(key) == Some(value));
    }

    /// Adds the entries of `other` whose keys this one lacks.
    pub fn unite(&mut self, other: &Self) {
        if !self.shares_entries_with(other) {
            for (key, value) in other.iter() {
                if !self.contains(&key) {
                    self.insert(key, value.clone());
                }
            }
        }
    }
}
