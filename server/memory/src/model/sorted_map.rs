//! A map for the few entries of a state: cheap to clone, to scan and to compare.

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SortedMap<Key, Value>(Vec<(Key, Value)>);

impl<Key, Value> Default for SortedMap<Key, Value> {
    fn default() -> Self {
        SortedMap(Vec::new())
    }
}

impl<Key: Ord + Copy, Value> SortedMap<Key, Value> {
    fn position(&self, key: &Key) -> Result<usize, usize> {
        self.0.binary_search_by(|entry| entry.0.cmp(key))
    }

    pub fn get(&self, key: &Key) -> Option<&Value> {
        Some(&self.0[self.position(key).ok()?].1)
    }

    pub fn get_mut(&mut self, key: &Key) -> Option<&mut Value> {
        let position = self.position(key).ok()?;
        Some(&mut self.0[position].1)
    }

    pub fn contains(&self, key: &Key) -> bool {
        self.position(key).is_ok()
    }

    pub fn insert(&mut self, key: Key, value: Value) {
        match self.position(&key) {
            Ok(position) => self.0[position].1 = value,
            Err(position) => self.0.insert(position, (key, value)),
        }
    }

    pub fn remove(&mut self, key: &Key) -> Option<Value> {
        Some(self.0.remove(self.position(key).ok()?).1)
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&Key, &mut Value) -> bool) {
        self.0.retain_mut(|(key, value)| keep(key, value));
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (Key, &Value)> {
        self.0.iter().map(|(key, value)| (*key, value))
    }

    pub fn keys(&self) -> impl Iterator<Item = Key> {
        self.0.iter().map(|entry| entry.0)
    }

    /// Keeps the entries that `other` has too.
    pub fn intersect(&mut self, other: &Self)
    where
        Value: PartialEq,
    {
        self.retain(|key, value| other.get(key) == Some(value));
    }
}

impl<Key: Ord + Copy> SortedMap<Key, ()> {
    pub fn unite(&mut self, other: &Self) {
        other.keys().for_each(|key| self.insert(key, ()));
    }
}
