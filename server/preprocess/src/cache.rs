//! A map of bounded size that threads share.

use std::borrow::Borrow;
use std::hash::Hash;
use std::sync::Mutex;

use rustc_hash::FxHashMap;

use crate::sync::lock;

/// Roughly how many bytes each generation may hold.
pub(crate) const GENERATION_BYTES: usize = 10 << 20;

/// Keeps two generations of entries, and drops an entry that is not used for a whole generation.
pub(crate) struct Cache<K, V>(Mutex<Generations<K, V>>);

struct Generations<K, V> {
    young: FxHashMap<K, Entry<V>>,
    young_bytes: usize,
    old: FxHashMap<K, Entry<V>>,
}

struct Entry<V> {
    value: V,
    bytes: usize,
}

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Cache(Mutex::new(Generations {
            young: FxHashMap::default(),
            young_bytes: 0,
            old: FxHashMap::default(),
        }))
    }
}

impl<K: Hash + Eq, V: Clone> Cache<K, V> {
    pub fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        let mut generations = lock(&self.0);
        if let Some(entry) = generations.young.get(key) {
            return Some(entry.value.clone());
        }
        let (key, entry) = generations.old.remove_entry(key)?;
        let value = entry.value.clone();
        generations.insert(key, entry);
        Some(value)
    }

    pub fn clear(&self) {
        let Cache(empty) = Cache::default();
        std::mem::swap(&mut *lock(&self.0), &mut *lock(&empty));
    }

    /// `heap_bytes` is the memory that the value keeps alive.
    pub fn insert(&self, key: K, value: V, heap_bytes: usize) {
        let bytes = size_of::<(K, Entry<V>)>() + heap_bytes;
        lock(&self.0).insert(key, Entry { value, bytes });
    }
}

impl<K: Hash + Eq, V> Generations<K, V> {
    fn insert(&mut self, key: K, entry: Entry<V>) {
        if self.young_bytes > GENERATION_BYTES {
            self.old = std::mem::take(&mut self.young);
            self.young_bytes = 0;
        }
        self.young_bytes += entry.bytes;
        if let Some(replaced) = self.young.insert(key, entry) {
            self.young_bytes -= replaced.bytes;
        }
    }
}
